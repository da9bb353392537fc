(* The real line, and some members of the classes on it. *)
Definition line : space.
Proof.
  refine (Build_space R 0 Rplus Rmult Rmult _ _ _ _ _ _ _ _ _ _ _ _ _); intros; try ring; nra.
Defined.

Ltac on_line := unfold norm2; cbn [vector add scale inner zero line domain value].

Fixpoint orbit {A} (step : nat -> A -> A) (start : A) k :=
  match k with O => start | S j => step k (orbit step start j) end.

Lemma orbit_step {A} step (start : A) k : (1 <= k)%nat ->
  orbit step start k = step k (orbit step start (k - 1)).
Proof. destruct k; [lia|]. intros _. cbn. now rewrite Nat.sub_0_r. Qed.

Lemma reflection_nonexpansive : @lipschitz line 1 Ropp.
Proof. intros x y. on_line. lra. Qed.

Lemma parabola_smooth : @smooth_convex line 1 (fun x => x * x / 2) (fun x => x).
Proof. intros x y. on_line. pose proof (Rle_0_sqr (y - x)). unfold Rsqr in *. lra. Qed.

Lemma parabola_least : @minimiser line (fun x => x * x / 2) 0.
Proof. intro y. nra. Qed.

Definition half_line := Build_extended line (fun x => 1 <= x) (fun _ => 0).

Lemma half_line_convex : convex half_line.
Proof. intros x y t. unfold half_line. on_line. nra. Qed.
