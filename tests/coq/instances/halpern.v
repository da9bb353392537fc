Definition ys := orbit (fun k y => 1 / (INR k + 1) * 3 + INR k / (INR k + 1) * - y) 3.

Goal forall n, (1 <= n)%nat -> (2 * ys n) ^ 2 <= 4 / (INR n + 1) ^ 2 * 9.
Proof.
  intros n N.
  generalize (rate line Ropp 0 ys reflection_nonexpansive Ropp_0 (orbit_step _ _) n N).
  on_line. change (ys 0) with 3. lra.
Qed.
