(* x^2 / 2 over x >= 1, from 5. The first step reaches 1, where the subgradient is -1. *)
Definition thetas := orbit (fun _ t => (1 + sqrt (1 + 4 * t ^ 2)) / 2) 1.
Definition xs (k : nat) := match k with O => 5 | _ => 1 end.
Definition ys (k : nat) := match k with O => 5 | S j =>
  (thetas k + thetas j - 1) / thetas k * 1 + -1 * ((thetas j - 1) / thetas k * xs j) end.

Goal forall n, (1 <= n)%nat -> exists gap, gap <= 2 / (INR n + 1) ^ 2 * 16 /\ gap = xs n ^ 2 / 2 - 1 / 2.
Proof.
  intros n N.
  unshelve epose proof (rate line thetas _ _ half_line 1 ys xs (fun _ => -1) eq_refl _
                          parabola_smooth half_line_convex _ eq_refl _ n N) as H.
  - intros k K. unfold thetas. rewrite (orbit_step _ _ k K). generalize (orbit
      (fun _ t => (1 + sqrt (1 + 4 * t ^ 2)) / 2) 1 (k - 1)). intro t.
    pose proof (sqrt_pos (1 + 4 * t ^ 2)). assert (S := sqrt_sqrt (1 + 4 * t ^ 2) ltac:(nra)).
    split; [lra | intros; nra].
  - unfold minimiser_on, half_line. on_line. split; intros; nra.
  - intros [|k] ?; [lia|]. cbn [Nat.sub]. rewrite Nat.sub_0_r. unfold subgradient, half_line.
    on_line. cbn [xs]. repeat split; intros; lra.
  - eexists. split; [|reflexivity]. revert H. unfold half_line. on_line. cbn [xs]. lra.
Qed.
