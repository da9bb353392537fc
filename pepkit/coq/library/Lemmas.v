From Pepkit Require Import Space Classes Checker.
From Coq Require Import Arith ZArith Reals List Lra Lia.
Open Scope R_scope.

Ltac orient := repeat match goal with
  | |- context [<<?a, ?b>>] => tryif constr_eq a b then fail else
      match goal with |- context [<<b, a>>] => rewrite (inner_sym _ b a) end end.

Ltac bilinear := expand; orient.

Lemma vanishing a b c : (forall t, 0 < t < 1 -> a <= b + t * c) -> a <= b.
Proof.
  intro H. destruct (Rle_lt_dec a b) as [|G]; [easy|].
  pose proof (Rle_abs c). pose proof (Rabs_pos c).
  set (t := (a - b) / (2 * (a - b) + Rabs c)).
  assert (t * (2 * (a - b) + Rabs c) = a - b) by (unfold t; field; lra).
  assert (0 < t) by nra. assert (T : 0 < t < 1) by nra. specialize (H t T). nra.
Qed.

Lemma monotone_modulus {E : space} {A : operator E} : monotone A -> strongly_monotone 0 A.
Proof. intros H x u y v P Q. rewrite Rmult_0_l. auto. Qed.

Lemma comonotone_modulus {E : space} {rho} {A : operator E} :
  comonotone rho A -> 0 <= rho -> strongly_monotone 0 A.
Proof.
  intros H ? x u y v P Q. specialize (H x u y v P Q).
  pose proof (inner_nonneg _ (u - v)). unfold norm2 in *. nra.
Qed.

Lemma cocoercive_rule {E : space} {beta} {T : E -> E} : cocoercive beta T -> comonotone beta (graph T).
Proof. intros H x u y v -> ->. apply H. Qed.

Lemma lipschitz_rule {E : space} {L} {T : E -> E} : lipschitz L T ->
  forall x u y v, graph T x u -> graph T y v -> norm2 (u - v) <= L ^ 2 * norm2 (x - y).
Proof. intros H x u y v -> ->. apply H. Qed.

Lemma averaged_rule {E : space} {theta} {T : E -> E} : averaged theta T ->
  forall x u y v, graph T x u -> graph T y v ->
  norm2 (u - v - (1 - theta) * (x - y)) <= theta ^ 2 * norm2 (x - y).
Proof.
  intros (N & H & D) x u y v -> ->. rewrite !D.
  apply Rle_trans with (theta ^ 2 * norm2 (N x - N y)); [right; expand; ring|].
  specialize (H x y). nra.
Qed.

Lemma resolvent_unique {E : space} {mu} {A : operator E} : strongly_monotone mu A -> 0 <= mu ->
  forall a x u y v, A x u -> A y v -> 0 < a -> (x + a * u = y + a * v)%V -> x = y /\ u = v.
Proof.
  intros H ? a x u y v P Q ? S. specialize (H x u y v P Q).
  assert (N : norm2 (x - y) + 2 * a * <<u - v, x - y>> + a * a * norm2 (u - v) = 0).
  { transitivity (norm2 (x + a * u - (y + a * v))); [bilinear; ring | rewrite S; expand; ring]. }
  pose proof (inner_nonneg _ (x - y)). pose proof (inner_nonneg _ (u - v)).
  assert (0 <= <<u - v, x - y>>) by (unfold norm2 in H; nra). assert (0 < a * a) by nra.
  split; apply same_vector; unfold norm2 in *; nra.
Qed.

Lemma convex_modulus {E : space} {f : extended E} : convex f -> strongly_convex 0 f.
Proof. intros H x y t X Y T. destruct (H x y t X Y T). split; [easy | lra]. Qed.

Lemma convex_rule {E : space} {mu} {f : extended E} : strongly_convex mu f ->
  forall x u y v, subgradient f x u -> subgradient f y v ->
  f y + <<v, x - y>> + mu / 2 * norm2 (x - y) <= f x.
Proof.
  intros H x u y v [X _] [Y S]. apply vanishing with (mu / 2 * norm2 (x - y)). intros t T.
  destruct (H x y t X Y T) as [Z C]. specialize (S _ Z).
  replace <<v, t * x + (1 - t) * y - y>> with (t * <<v, x - y>>) in S by (expand; ring).
  apply Rmult_le_reg_l with t; lra.
Qed.

Lemma subgradient_modulus {E : space} (f : extended E) : strongly_monotone 0 (subgradient f).
Proof. intros x u y v [X P] [Y Q]. generalize (P y Y) (Q x X). expand. lra. Qed.

Lemma indicator_rule {E : space} {f : extended E} : indicator f ->
  forall x u, subgradient f x u -> f x = 0.
Proof. intros H x u [X _]. auto. Qed.

Lemma lipschitz_function_rule {E : space} {M} {f : extended E} : lipschitz_function M f ->
  forall x u, subgradient f x u -> norm2 u <= M ^ 2.
Proof.
  intros [D H] x u [_ S]. generalize (S _ (D (x + u)%V)) (H (x + u)%V x).
  replace (norm2 (x + u - x)) with (norm2 u) by (expand; ring).
  replace <<u, x + u - x>> with (norm2 u) by (expand; ring).
  pose proof (inner_nonneg _ u) as U. fold (norm2 u) in U. intros.
  assert (norm2 u ^ 2 <= M ^ 2 * norm2 u) by nra. destruct U; nra.
Qed.

Lemma diameter_rule {E : space} {D} {f : extended E} : diameter_at_most D f ->
  forall x u y v, subgradient f x u -> subgradient f y v -> norm2 (x - y) <= D ^ 2.
Proof. intros H x u y v [X _] [Y _]. auto. Qed.

Lemma norm_rule {E : space} {M} {g : E -> E} : norm_at_most M g ->
  forall x u, graph g x u -> norm2 u <= M ^ 2.
Proof. intros H x u ->. apply H. Qed.

Lemma smooth_convex_curvature {E : space} {L f} {g : E -> E} :
  smooth_convex L f g -> curvature_between 0 L f g.
Proof. intros H x y. specialize (H x y). lra. Qed.

(* The interpolation inequality, from the lower bound at y and the upper bound at x. *)
Lemma curvature_rule {E : space} {mu L f} {g : E -> E} : curvature_between mu L f g -> mu < L ->
  forall x u y v, graph g x u -> graph g y v ->
  f y + <<v, x - y>> + mu / 2 * norm2 (x - y) + 1 / (2 * (L - mu)) * norm2 (u - v - mu * (x - y))
  <= f x.
Proof.
  intros H ? x u y v -> ->. set (z := (x - 1 / (L - mu) * (g x - g y - mu * (x - y)))%V).
  destruct (H y z) as [Y _], (H x z) as [_ X].
  apply Rle_trans with (f y + <<g y, z - y>> + mu / 2 * norm2 (z - y)
                        - <<g x, z - x>> - L / 2 * norm2 (z - x)); [right | lra].
  unfold z. bilinear. field. lra.
Qed.

Lemma curvature_modulus {E : space} {mu L f} {g : E -> E} :
  curvature_between mu L f g -> strongly_monotone mu (graph g).
Proof. intros H x u y v -> ->. generalize (H x y) (H y x). bilinear. lra. Qed.

Definition below_quadratic {E : space} L (f : E -> R) (g : E -> E) :=
  forall x y, f y <= f x + <<g x, y - x>> + L / 2 * norm2 (y - x).

Lemma curvature_below {E : space} {mu L f} {g : E -> E} :
  curvature_between mu L f g -> below_quadratic L f g.
Proof. intros H x y. specialize (H x y). lra. Qed.

Lemma sum_below {E : space} {L M f h} {g d : E -> E} : below_quadratic L f g -> below_quadratic M h d ->
  below_quadratic (L + M) (fun x => f x + h x) (fun x => g x + d x)%V.
Proof. intros F H x y. generalize (F x y) (H x y). expand. lra. Qed.

Lemma above_minimum {E : space} {L f s} {g : E -> E} : below_quadratic L f g -> minimiser f s ->
  0 < L -> forall x, f s + 1 / (2 * L) * norm2 (g x) <= f x.
Proof.
  intros H S ? x. generalize (H x (x - 1 / L * g x)%V) (S (x - 1 / L * g x)%V).
  enough (<<g x, x - 1 / L * g x - x>> + L / 2 * norm2 (x - 1 / L * g x - x) =
          - (1 / (2 * L) * norm2 (g x))) by lra.
  expand. field. lra.
Qed.

Lemma smooth_fermat {E : space} {L f s} {g : E -> E} :
  below_quadratic L f g -> minimiser f s -> g s = zero.
Proof.
  intros H S. apply inner_definite, Rle_antisym; [|apply inner_nonneg].
  apply vanishing with (L / 2 * norm2 (g s)). intros t T. apply Rmult_le_reg_l with t; [easy|].
  generalize (H s (s - t * g s)%V) (S (s - t * g s)%V). expand. lra.
Qed.

Lemma nonsmooth_fermat {E : space} {h : extended E} {s} :
  minimiser_on (domain h) (fun x => h x) s -> subgradient h s zero.
Proof. intros [D S]. split; [easy|]. intros y Y. specialize (S y Y). expand. lra. Qed.

Lemma composite_fermat {E : space} {L mu f F s} {g : E -> E} {h : extended E} :
  below_quadratic L f g -> strongly_convex mu h -> minimiser_on (domain h) F s ->
  (forall x, F x = f x + h x) -> 0 <= mu -> subgradient h s (- g s)%V.
Proof.
  intros H C [D S] Sum ?. split; [easy|]. intros y Y.
  apply vanishing with (L / 2 * norm2 (y - s)). intros t T. apply Rmult_le_reg_l with t; [easy|].
  destruct (C y s t Y D T) as [Z B]. generalize (S _ Z) (H s (t * y + (1 - t) * s)%V). rewrite !Sum.
  assert (0 <= mu / 2 * t * (1 - t) * norm2 (y - s))
    by (repeat apply Rmult_le_pos; try apply inner_nonneg; lra).
  expand. lra.
Qed.

Lemma adjoint_bounded {E : space} {L} {M N : E -> E} : bounded_linear L M N -> bounded_linear L N M.
Proof.
  intros [A B]. split; [intros; now rewrite inner_sym, <- A, inner_sym|]. intro y.
  assert (D : norm2 (N y) = <<M (N y), y>>) by now rewrite A.
  pose proof (inner_nonneg _ (M (N y) - L ^ 2 * y)) as S. specialize (B (N y)).
  pose proof (inner_nonneg _ (N y)). pose proof (inner_nonneg _ y).
  destruct (Req_dec L 0) as [->|].
  - assert (Z : M (N y) = zero) by (apply inner_definite, Rle_antisym; [unfold norm2 in B; lra | apply inner_nonneg]).
    rewrite D, Z. expand. lra.
  - apply Rmult_le_reg_l with (L ^ 2); [nra|]. revert S. expand.
    rewrite (inner_sym _ y (M _)), <- D. lra.
Qed.

Lemma linear_add {E : space} {L} {M N : E -> E} : bounded_linear L M N ->
  forall a x u y v, graph M x u -> graph M y v -> graph M (a * x + y)%V (a * u + v)%V.
Proof.
  intros [A _] a x u y v -> ->. apply same_vector. unfold norm2.
  generalize (a * M x + M y - M (a * x + y))%V at 2. intro z. expand. rewrite !A. expand. lra.
Qed.

Lemma linear_zero {E : space} {L} {M N : E -> E} : bounded_linear L M N -> graph M zero zero.
Proof. intros [A _]. symmetry. apply inner_definite. now rewrite A, inner_zero. Qed.

Lemma linear_rule {E : space} {L} {M N : E -> E} : bounded_linear L M N ->
  forall x u, graph M x u -> norm2 u <= L ^ 2 * norm2 x.
Proof. intros [_ B] x u ->. apply B. Qed.

Lemma linear_null {E : space} {L} {M N : E -> E} : bounded_linear L M N ->
  forall x u, graph M x u -> x = zero -> u = zero.
Proof. intros H x u -> ->. symmetry. apply (linear_zero H). Qed.

Lemma largest_rises {p s} a b c : largest_root p s -> (forall r, p r = a * r ^ 2 + b * r + c) ->
  0 < a -> 0 <= 2 * a * s + b.
Proof.
  intros [S H] P ?. assert (O : - b / a - s <= s) by (apply H; rewrite <- S, !P; field; lra).
  replace (2 * a * s + b) with (a * (s - (- b / a - s))) by (field; lra). nra.
Qed.

Lemma named (x : R) : exists y, y = x.
Proof. now exists x. Qed.

Lemma steps_at_least {K k} : K = INR k -> forall first, (first <= k)%nat -> INR first <= K.
Proof. intros -> first. apply le_INR. Qed.

Lemma earlier_step {K k} : K = INR k -> forall m lag, (lag + m = k)%nat -> INR m = K - INR lag.
Proof. intros -> m lag <-. rewrite plus_INR. ring. Qed.

Lemma power_at_least {t base k} : t = base ^ k -> 1 <= base ->
  forall first, (first <= k)%nat -> base ^ first <= t.
Proof. intros -> ? first. now apply Rle_pow. Qed.

Lemma power_in_terms {t root order k} : t = (root ^ order) ^ k -> 1 <= root ^ order ->
  forall e times up down, (e + order * down = order * k * times + up)%nat ->
  root ^ e = t ^ times * root ^ up / (root ^ order) ^ down.
Proof.
  intros -> ? e times up down H. assert ((root ^ order) ^ down <> 0) by (apply pow_nonzero; lra).
  rewrite <- (pow_mult root order k), <- (pow_mult root _ times), <- pow_add, <- H, pow_add, pow_mult.
  now field.
Qed.

Lemma geometric (V : nat -> R) decay B first : 0 <= decay -> V first <= decay ^ first * B ->
  (forall k, (first <= k)%nat -> V (S k) <= decay * V k) ->
  forall k, (first <= k)%nat -> V k <= decay ^ k * B.
Proof. intros ? ? H. induction 1 as [|k K]; [easy|]. specialize (H k K). cbn. nra. Qed.

Lemma lyapunov {C b w m V U I D} : 0 < C -> 0 <= b /\ 0 <= w /\ C * m <= b * (V + w * U) ->
  V <= D * (C * I) -> U <= D * 0 -> m <= b * D * I.
Proof.
  intros ? (? & ? & ?) ? ?. assert (V + w * U <= C * I * D) by nra. apply Rmult_le_reg_l with C; nra.
Qed.

(* The least of m first, ..., m n. *)
Fixpoint least (m : nat -> R) (first n : nat) : R :=
  match n with
  | O => m O
  | S k => if Nat.leb first k then Rmin (least m first k) (m n) else m n
  end.

Lemma least_measure m first k : least m first k <= m k.
Proof. destruct k; cbn; [lra|]. destruct (Nat.leb first k); [apply Rmin_r | lra]. Qed.

Lemma least_earlier m first k : (first <= k)%nat -> least m first (S k) <= least m first k.
Proof. intros H%Nat.leb_le. cbn. rewrite H. apply Rmin_l. Qed.

Lemma least_below m first n k : (first <= k <= n)%nat -> least m first n <= m k.
Proof.
  intros [F H]. induction H; [apply least_measure|].
  eapply Rle_trans; [apply least_earlier; lia | eassumption].
Qed.

Lemma least_attained m first n B : (first <= n)%nat -> least m first n <= B ->
  exists k, (first <= k <= n)%nat /\ m k <= B.
Proof.
  induction n as [|n IH]; cbn; [now exists O|]. intro.
  destruct (Nat.leb_spec first n); [apply Rmin_case|]; intro; [|now exists (S n) ..].
  destruct IH as (k & ? & ?); [easy ..|]. exists k. split; [lia | easy].
Qed.
