From Coq Require Import Arith ZArith Reals List Lra Lia.
Import ListNotations.  Open Scope R_scope.

(* A real inner-product space, of any dimension. *)
Record space := {
  vector :> Type;  zero : vector;  add : vector -> vector -> vector;
  scale : R -> vector -> vector;  inner : vector -> vector -> R;
  add_assoc x y z : add x (add y z) = add (add x y) z;  add_comm x y : add x y = add y x;
  add_zero x : add x zero = x;  add_opposite x : add x (scale (-1) x) = zero;
  scale_one x : scale 1 x = x;  scale_scale a b x : scale a (scale b x) = scale (a * b) x;
  scale_add a x y : scale a (add x y) = add (scale a x) (scale a y);
  scale_plus a b x : scale (a + b) x = add (scale a x) (scale b x);
  inner_sym x y : inner x y = inner y x;  inner_add x y z : inner (add x y) z = inner x z + inner y z;
  inner_scale a x y : inner (scale a x) y = a * inner x y;
  inner_nonneg x : 0 <= inner x x;  inner_definite x : inner x x = 0 -> x = zero }.
Declare Scope vector_scope.  Delimit Scope vector_scope with V.  Bind Scope vector_scope with vector.
Arguments zero {_}.  Arguments add {_}.  Arguments scale {_}.  Arguments inner {_}.
Notation "x + y" := (add x y) : vector_scope.  Notation "a * x" := (scale a%R x) : vector_scope.
Notation "- x" := (scale (-1) x) : vector_scope.  Notation "x - y" := (x + - y)%V : vector_scope.
Notation "<< x , y >>" := (inner x%V y%V).
Definition norm2 {E : space} (x : E) := <<x, x>>.
Arguments norm2 {E} x%V.
