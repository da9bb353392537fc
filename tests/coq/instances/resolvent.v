Goal forall mu n, 0 < mu -> (1 <= n)%nat -> ((/ (1 + mu)) ^ n) ^ 2 <= (1 / (1 + mu)) ^ (2 * n).
Proof.
  intros mu n M N. set (x k := (/ (1 + mu)) ^ k).
  unshelve epose proof (rate line mu (fun x u => u = mu * x) 0 x (fun k => mu * x k) M _ _ _ n N) as H.
  - intros a u b v -> ->. on_line. lra.
  - on_line. ring.
  - intros [|k] ?; [lia|]. split; [easy|]. unfold x. cbn. rewrite Nat.sub_0_r. field. lra.
  - revert H. unfold x. on_line. rewrite pow_O. lra.
Qed.
