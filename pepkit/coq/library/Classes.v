From Pepkit Require Import Space.
From Coq Require Import Reals List.
Open Scope R_scope.

(* A set-valued operator is a relation: A x u says that u is in A(x). *)
Definition operator (E : space) := E -> E -> Prop.

Definition graph {E : space} (T : E -> E) : operator E := fun x u => u = T x.

Definition monotone {E : space} (A : operator E) :=
  forall x u y v, A x u -> A y v -> 0 <= <<u - v, x - y>>.

Definition strongly_monotone {E : space} mu (A : operator E) :=
  forall x u y v, A x u -> A y v -> mu * norm2 (x - y) <= <<u - v, x - y>>.

Definition comonotone {E : space} rho (A : operator E) :=
  forall x u y v, A x u -> A y v -> rho * norm2 (u - v) <= <<u - v, x - y>>.

Definition lipschitz {E : space} L (T : E -> E) :=
  forall x y, norm2 (T x - T y) <= L ^ 2 * norm2 (x - y).

Definition cocoercive {E : space} beta (T : E -> E) :=
  forall x y, beta * norm2 (T x - T y) <= <<T x - T y, x - y>>.

Definition averaged {E : space} theta (T : E -> E) :=
  exists N, lipschitz 1 N /\ forall x, T x = ((1 - theta) * x + theta * N x)%V.

(* M is linear, of norm at most L, and N is its adjoint. *)
Definition bounded_linear {E : space} L (M N : E -> E) :=
  (forall x y, <<M x, y>> = <<x, N y>>) /\ forall x, norm2 (M x) <= L ^ 2 * norm2 x.

(* A function that is +infinity outside its domain. *)
Record extended (E : space) := { domain : E -> Prop;  value :> E -> R }.
Arguments domain {E}.

Definition subgradient {E : space} (f : extended E) : operator E :=
  fun x u => domain f x /\ forall y, domain f y -> f x + <<u, y - x>> <= f y.

Definition convex {E : space} (f : extended E) :=
  forall x y t, domain f x -> domain f y -> 0 < t < 1 ->
  let z := (t * x + (1 - t) * y)%V in domain f z /\ f z <= t * f x + (1 - t) * f y.

Definition strongly_convex {E : space} mu (f : extended E) :=
  forall x y t, domain f x -> domain f y -> 0 < t < 1 ->
  let z := (t * x + (1 - t) * y)%V in
  domain f z /\ f z <= t * f x + (1 - t) * f y - mu / 2 * t * (1 - t) * norm2 (x - y).

Definition indicator {E : space} (f : extended E) := forall x, domain f x -> f x = 0.

Definition lipschitz_function {E : space} M (f : extended E) :=
  (forall x, domain f x) /\ forall x y, (f x - f y) ^ 2 <= M ^ 2 * norm2 (x - y).

Definition diameter_at_most {E : space} D (f : extended E) :=
  forall x y, domain f x -> domain f y -> norm2 (x - y) <= D ^ 2.

Definition norm_at_most {E : space} M (g : E -> E) := forall x, norm2 (g x) <= M ^ 2.

(* f lies above its tangents and below the quadratic. So g is its gradient. *)
Definition smooth_convex {E : space} L (f : E -> R) (g : E -> E) :=
  forall x y, 0 <= f y - f x - <<g x, y - x>> <= L / 2 * norm2 (y - x).

(* f lies between two quadratics that touch it. So g is its gradient. *)
Definition curvature_between {E : space} mu L (f : E -> R) (g : E -> E) :=
  forall x y, mu / 2 * norm2 (y - x) <= f y - f x - <<g x, y - x>> <= L / 2 * norm2 (y - x).

Definition smooth_strongly_convex {E : space} L mu := @curvature_between E mu L.

Definition smooth {E : space} L := @curvature_between E (- L) L.

Definition minimiser {E : space} (F : E -> R) x := forall y, F x <= F y.

Definition minimiser_on {E : space} (C : E -> Prop) (F : E -> R) x :=
  C x /\ forall y, C y -> F x <= F y.

Definition largest_root (p : R -> R) s := p s = 0 /\ forall r, p r = 0 -> r <= s.

(* The values at k = first, first + 1, ... *)
Definition table (first : nat) (values : list R) (k : nat) := nth (k - first) values 0.
