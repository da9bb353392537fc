Goal forall h n, 0 < h <= 1 -> (1 <= n)%nat -> ((1 - h) ^ n) ^ 2 / 2 <= 1 / (4 * INR n * h + 2).
Proof.
  intros h n [A B] N.
  assert (H : forall k, (1 <= k)%nat -> (1 - h) ^ k = (1 - h) ^ (k - 1) + -1 * (h * (1 - h) ^ (k - 1))).
  { intros [|k] ?; [lia|]. cbn. rewrite Nat.sub_0_r. ring. }
  generalize (rate line h _ _ 0 (fun k => (1 - h) ^ k) A B parabola_smooth parabola_least H n N).
  on_line. rewrite pow_O. lra.
Qed.
