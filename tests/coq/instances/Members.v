(* Each definition has a member, and is not met by everything. *)
Definition times (a : R) : line -> line := fun x => a * x.
Definition parabola (a : R) : line -> R := fun x => a * x * x / 2.
Definition everywhere (f : R -> R) := Build_extended line (fun _ => True) f.

Ltac unfolded := unfold smooth, smooth_strongly_convex, curvature_between, smooth_convex, monotone,
  strongly_monotone, comonotone, lipschitz, cocoercive, bounded_linear, convex, strongly_convex,
  lipschitz_function, diameter_at_most, norm_at_most, indicator, graph, times, parabola, everywhere,
  half_line; on_line.
Ltac squares x y := pose proof (Rle_0_sqr (x - y)); unfold Rsqr in *; nra.
Ltac of_graph := unfolded; let x := fresh in let y := fresh "y" in intros x ? y ? -> ->; squares x y.
Ltac of_map := unfolded; let x := fresh in let y := fresh "y" in intros x y; squares x y.
Ltac not_of_graph := unfolded; let H := fresh in intro H; specialize (H 1 _ 0 _ eq_refl eq_refl); lra.
Ltac not_of_map := unfolded; let H := fresh in intro H; specialize (H 1 0); lra.

Goal monotone (graph (times 0)) /\ ~ monotone (graph (times (-1/9))).
Proof. split; [of_graph | not_of_graph]. Qed.
Goal strongly_monotone 2 (graph (times 2)) /\ ~ strongly_monotone 2 (graph (times (19/10))).
Proof. split; [of_graph | not_of_graph]. Qed.
Goal comonotone (-1/2) (graph (times (-2))) /\ ~ comonotone (-1/2) (graph (times (-19/10))).
Proof. split; [of_graph | not_of_graph]. Qed.
Goal lipschitz 2 (times (-2)) /\ ~ lipschitz 2 (times (21/10)).
Proof. split; [of_map | not_of_map]. Qed.
Goal cocoercive 2 (times (1/2)) /\ ~ cocoercive 2 (times (6/10)).
Proof. split; [of_map | not_of_map]. Qed.
Goal smooth 2 (parabola (-2)) (times (-2)) /\ ~ smooth 2 (parabola (-21/10)) (times (-21/10)).
Proof. split; [of_map | not_of_map]. Qed.
Goal smooth_convex 2 (parabola 2) (times 2) /\ ~ smooth_convex 2 (parabola 2) (times 3).
Proof. split; [of_map | not_of_map]. Qed.
Goal smooth_strongly_convex 3 2 (parabola 2) (times 2) /\ ~ smooth_strongly_convex 3 2 (parabola 1) (times 1).
Proof. split; [of_map | not_of_map]. Qed.
Goal averaged (1/4) (times (1/2)).
Proof. exists Ropp. split; [apply reflection_nonexpansive | intro; unfolded; lra]. Qed.
Goal bounded_linear 2 (times 2) (times 2) /\ ~ bounded_linear 2 (times 2) (times 1).
Proof. unfolded. split; [split; intros; lra | intros [H _]; specialize (H 1 1); lra]. Qed.
Goal strongly_convex 2 (everywhere (parabola 2)) /\ ~ strongly_convex 2 (everywhere (parabola 1)).
Proof.
  unfolded. split; [split; [easy | lra] | intro H; specialize (H 1 0 (1/2) I I); lra].
Qed.
Goal indicator half_line /\ ~ diameter_at_most 1 half_line.
Proof. unfolded. split; [easy | intro H; specialize (H 1 3); lra]. Qed.
Goal diameter_at_most 1 (Build_extended line (fun x => 0 <= x <= 1) (fun _ => 0)).
Proof. unfolded. intros. nra. Qed.
Goal lipschitz_function 2 (everywhere (times 2)) /\ ~ lipschitz_function 2 (everywhere (times 3)).
Proof. unfolded. split; [split; intros; [easy | lra] | intros [_ H]; specialize (H 1 0); lra]. Qed.
Goal @norm_at_most line 2 (fun _ => 2) /\ ~ norm_at_most 2 (times 1).
Proof. unfolded. split; [intros; lra | intro H; specialize (H 3); lra]. Qed.
