Definition ys := orbit (fun _ y => 1/2 * y + 1/2 * - y) 3.

Goal (2 * ys 3) ^ 2 <= 27/64 * 9.
Proof.
  generalize (rate line Ropp 0 ys reflection_nonexpansive Ropp_0 (fun k K => orbit_step _ _ k (proj1 K))).
  on_line. change (ys 0) with 3. lra.
Qed.
