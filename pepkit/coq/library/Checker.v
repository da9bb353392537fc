From Pepkit Require Import Space.
From Coq Require Import Arith ZArith Reals List Lra Lia.
Import ListNotations.
Open Scope R_scope.

(* A checker for "this claim is a weighted sum of those claims and of squares", and the proof that
   it is right. It runs inside Coq, on numbers that the theorem's proof supplies. *)

Section Vectors.
Context {E : space}.
Implicit Types x y z : E.

Lemma inner_add_r x y z : <<z, x + y>> = <<z, x>> + <<z, y>>.
Proof. now rewrite inner_sym, inner_add, (inner_sym _ x), (inner_sym _ y). Qed.

Lemma inner_scale_r a x y : <<y, a * x>> = a * <<y, x>>.
Proof. now rewrite inner_sym, inner_scale, (inner_sym _ x). Qed.

Lemma inner_zero x : <<zero, x>> = 0.
Proof. rewrite <- (add_opposite _ x), inner_add, inner_scale. ring. Qed.

Lemma inner_zero_r x : <<x, zero>> = 0.
Proof. now rewrite inner_sym, inner_zero. Qed.

Lemma same_vector x y : norm2 (x - y) <= 0 -> x = y.
Proof.
  intro H. assert (D : (x - y)%V = zero).
  { apply inner_definite, Rle_antisym; [exact H | apply inner_nonneg]. }
  rewrite <- (add_zero _ y), <- D, (add_comm _ x), add_assoc, add_opposite, add_comm.
  now rewrite add_zero.
Qed.
End Vectors.

Ltac expand := unfold norm2 in *;
  repeat rewrite ?inner_add, ?inner_add_r, ?inner_scale, ?inner_scale_r, ?inner_zero, ?inner_zero_r.

(* Polynomials with whole coefficients. Horner p q is p + x q, where x is the first variable and
   p has only the later ones. *)
Inductive poly := Const (z : Z) | Horner (p q : poly).

Fixpoint poly_at (xs : list R) (p : poly) : R :=
  match p with Const z => IZR z | Horner p q => poly_at (tl xs) p + hd 0 xs * poly_at xs q end.

Fixpoint poly_shift a p :=
  match p with Const b => Const (a + b) | Horner p q => Horner (poly_shift a p) q end.

Fixpoint poly_add p q :=
  match p, q with
  | Const a, _ => poly_shift a q
  | _, Const b => poly_shift b p
  | Horner p1 p2, Horner q1 q2 => Horner (poly_add p1 q1) (poly_add p2 q2)
  end.

Fixpoint poly_scale a p :=
  match p with Const b => Const (a * b) | Horner p q => Horner (poly_scale a p) (poly_scale a q) end.

Fixpoint poly_mul p q :=
  match p with
  | Const 0 => Const 0
  | Const a => poly_scale a q
  | Horner p1 p2 =>
      poly_add ((fix each q := match q with
                  | Const b => Horner (poly_scale b p1) (Const 0)
                  | Horner q1 q2 => Horner (poly_mul p1 q1) (each q2) end) q)
               (Horner (Const 0) (poly_mul p2 q))
  end.

Fixpoint poly_null p :=
  match p with Const z => Z.eqb z 0 | Horner p q => if poly_null p then poly_null q else false end.

Definition poly_same p q := poly_null (poly_add p (poly_scale (-1) q)).

Lemma poly_shift_ok a p : forall xs, poly_at xs (poly_shift a p) = IZR a + poly_at xs p.
Proof. induction p; intro; cbn; [apply plus_IZR | rewrite IHp1; ring]. Qed.

Lemma poly_add_ok p : forall q xs, poly_at xs (poly_add p q) = poly_at xs p + poly_at xs q.
Proof.
  induction p; intros q xs; [apply poly_shift_ok|].
  destruct q; cbn; rewrite ?poly_shift_ok, ?IHp1, ?IHp2; ring.
Qed.

Lemma poly_scale_ok a p : forall xs, poly_at xs (poly_scale a p) = IZR a * poly_at xs p.
Proof. induction p; intro; cbn; [apply mult_IZR | rewrite IHp1, IHp2; ring]. Qed.

Lemma poly_mul_ok p : forall q xs, poly_at xs (poly_mul p q) = poly_at xs p * poly_at xs q.
Proof.
  induction p as [a|p1 IH1 p2 IH2]; intros q xs.
  - destruct a; [cbn; ring | apply poly_scale_ok ..].
  - cbn [poly_mul]. rewrite poly_add_ok. cbn [poly_at]. rewrite IH2.
    match goal with |- ?a + _ = _ => enough (a = poly_at (tl xs) p1 * poly_at xs q) as -> by ring end.
    induction q; cbn [poly_at]; rewrite ?poly_scale_ok, ?IH1, ?IHq2; ring.
Qed.

Lemma poly_null_ok p : forall xs, poly_null p = true -> poly_at xs p = 0.
Proof.
  induction p; cbn; intros xs H; [now apply Z.eqb_eq in H as -> |].
  destruct (poly_null p1); [rewrite IHp1, IHp2 by easy; ring | easy].
Qed.

Lemma poly_same_ok xs p q : poly_same p q = true -> poly_at xs p = poly_at xs q.
Proof. intro H. apply (poly_null_ok _ xs) in H. rewrite poly_add_ok, poly_scale_ok in H. lra. Qed.

(* A number by its digits in base 16. *)
Inductive digits := Digits (d : Number.uint).
Definition digits_of (d : digits) := let (d) := d in d.
Declare Scope digits_scope.  Bind Scope digits_scope with digits.
Number Notation digits Digits digits_of : digits_scope.
Definition long (d : digits) := Z.of_num_uint (digits_of d).

(* A sign is a polynomial that is at least 0, and whether it is even positive. *)
Definition sign := (poly * bool)%type.
Definition above (strict : bool) (x : R) := if strict then 0 < x else 0 <= x.
Definition sign_holds xs (s : sign) := above (snd s) (poly_at xs (fst s)).
Definition no_sign : sign := (Const 0, false).

Fixpoint lookup (known : list (Z * sign)) (i : Z) : sign :=
  match known with [] => (Const 1, true) | (j, s) :: rest => if Z.eqb i j then s else lookup rest i end.

Definition signs_hold xs known := forall i, sign_holds xs (lookup known i).

(* A rational function. Its denominator is a number times some of the known positive polynomials. *)
Inductive coef := Coef (top : poly) (bottom : positive) (poles : list Z).

(* Formulas. Those of the statement are written in these words, which mean exactly the same. *)
Inductive scalar :=
  | Int (z : Z) | Frac (z : Z) (p : positive) | Whole (n : Z) | Var (i : Z)
  | Add (a b : scalar) | Sub (a b : scalar) | Mul (a b : scalar) | Opp (a : scalar)
  | Div (a b : scalar) (inverse : coef) | Pow (a : scalar) (n : Z).

Inductive linear :=
  | VZero | VAtom (i : Z) | VAdd (u v : linear) | VSub (u v : linear)
  | VMul (a : scalar) (v : linear) | VOpp (v : linear).

Inductive quadratic :=
  | QScalar (a : scalar) | QAtom (i : Z) | QInner (u v : linear) | QNorm2 (v : linear)
  | QAdd (p q : quadratic) | QSub (p q : quadratic) | QMul (a : scalar) (q : quadratic)
  | QOpp (q : quadratic).

Inductive claim :=
  | AtMost (p q : quadratic) | Below (p q : quadratic) | Equal (p q : quadratic) | Same (u v : linear).

(* Why a polynomial has a sign. *)
Inductive reason :=
  | Known (i : Z) | Numeral (z : Z) | Squared (p : poly) | Plus (a b : reason) | Times (a b : reason)
  | Cancel (p : poly) (divisor product : reason)
  | Cases (p : poly) (i : Z) (nonnegative negative : reason)
  | Assumed (p : poly) (fact : Z) (factor : reason) (bottom : positive) (poles : list Z).

Inductive weight := Weight (top : reason) (bottom : positive) (poles : list Z).
Inductive entry := Entry (i : Z) (c : coef).

(* What is at least 0, if the facts hold. *)
Inductive summand :=
  | Inequality (fact : Z) (w : weight) | Equation (fact : Z) (c : coef)
  | Along (fact : Z) (v : list entry) | Modulo (fact : Z) (c : coef) (row column : Z)
  | Square (w : weight) (v : list entry).

Fixpoint without (i : Z) (l : list Z) : option (list Z) :=
  match l with
  | [] => None
  | j :: r => if Z.eqb i j then Some r else option_map (cons j) (without i r)
  end.

(* The two lists without what they have in common. *)
Fixpoint apart (a b : list Z) : list Z * list Z :=
  match a with
  | [] => ([], b)
  | i :: r => match without i b with
              | Some b' => apart r b'
              | None => let (a', b') := apart r b in (i :: a', b')
              end
  end.

Fixpoint update {A} (blank : A) (f : A -> A) (i : nat) (l : list A) : list A :=
  match i with
  | O => f (hd blank l) :: tl l
  | S i => hd blank l :: update blank f i (tl l)
  end.

Fixpoint total {A} (g : nat -> A -> R) (l : list A) : R :=
  match l with [] => 0 | a :: r => g O a + total (fun i => g (S i)) r end.

Lemma total_update {A} (blank : A) f x i : forall g l, (forall j, g j blank = 0) ->
  (forall a, g i (f a) = g i a + x) -> total g (update blank f i l) = total g l + x.
Proof.
  induction i; intros g [|a l] B F; cbn; rewrite ?F, ?IHi, ?B by auto; cbn; ring.
Qed.

Lemma total_null {A} (null : A -> bool) l : forall g,
  (forall i a, null a = true -> g i a = 0) -> forallb null l = true -> total g l = 0.
Proof.
  induction l; cbn; intros g G H; [easy|]. apply andb_prop in H as [].
  rewrite G, IHl by auto. ring.
Qed.

Definition item {A} (i : Z) (l : list A) (blank : A) := nth (Z.to_nat i) l blank.
Definition no_fact := AtMost (QScalar (Int 0)) (QScalar (Int 0)).

Section Normalise.
Variable known : list (Z * sign).

Definition pole i := let (p, strict) := lookup known i in if strict then p else Const 1.
Definition with_poles poles p := fold_right (fun i => poly_mul (pole i)) p poles.
Definition number z := Coef (Const z) 1 [].
Definition coef_null (c : coef) := let (p, _, _) := c in poly_null p.
Definition coef_opp (c : coef) := let (p, d, l) := c in Coef (poly_scale (-1) p) d l.

Definition coef_mul (a b : coef) :=
  let (p, d, l) := a in let (q, e, m) := b in Coef (poly_mul p q) (d * e) (l ++ m).

Definition coef_add a b :=
  if coef_null a then b else if coef_null b then a else
  let (p, d, l) := a in let (q, e, m) := b in
  let (d', e') := if Pos.eqb d e then (xH, xH) else snd (Pos.ggcd d e) in
  let (l', m') := apart l m in
  Coef (poly_add (with_poles m' (poly_scale (Zpos e') p)) (with_poles l' (poly_scale (Zpos d') q)))
       (e' * d) (l ++ m').

Fixpoint unknown (i : nat) :=
  match i with O => Horner (Const 0) (Const 1) | S i => Horner (unknown i) (Const 0) end.

Fixpoint coef_of (s : scalar) : coef :=
  match s with
  | Int z => number z
  | Frac z p => Coef (Const z) p []
  | Whole n => number (Z.of_nat (Z.to_nat n))
  | Var i => Coef (unknown (Z.to_nat i)) 1 []
  | Add a b => coef_add (coef_of a) (coef_of b)
  | Sub a b => coef_add (coef_of a) (coef_opp (coef_of b))
  | Mul a b => coef_mul (coef_of a) (coef_of b)
  | Opp a => coef_opp (coef_of a)
  | Div a _ inverse => coef_mul (coef_of a) inverse
  | Pow a n => Nat.iter (Z.to_nat n) (coef_mul (coef_of a)) (number 1)
  end.

(* Each stated inverse must be one. That also shows that nothing is divided by 0. *)
Fixpoint scalar_valid (s : scalar) : bool :=
  match s with
  | Add a b | Sub a b | Mul a b => scalar_valid a && scalar_valid b
  | Opp a | Pow a _ => scalar_valid a
  | Div a b inverse => scalar_valid a && (scalar_valid b &&
                       coef_null (coef_add (coef_mul (coef_of b) inverse) (number (-1))))
  | _ => true
  end%bool.

Fixpoint linear_valid (v : linear) : bool :=
  match v with
  | VAdd u v | VSub u v => linear_valid u && linear_valid v
  | VMul a v => scalar_valid a && linear_valid v
  | VOpp v => linear_valid v
  | _ => true
  end%bool.

Fixpoint quadratic_valid (q : quadratic) : bool :=
  match q with
  | QScalar a => scalar_valid a
  | QAtom _ => true
  | QInner u v => linear_valid u && linear_valid v
  | QNorm2 v => linear_valid v
  | QAdd p q | QSub p q => quadratic_valid p && quadratic_valid q
  | QMul a q => scalar_valid a && quadratic_valid q
  | QOpp q => quadratic_valid q
  end%bool.

(* c times the vector, before the rest. *)
Fixpoint entries (c : coef) (v : linear) (rest : list entry) : list entry :=
  match v with
  | VZero => rest
  | VAtom i => Entry i c :: rest
  | VAdd u v => entries c u (entries c v rest)
  | VSub u v => entries c u (entries (coef_opp c) v rest)
  | VMul a v => entries (coef_mul c (coef_of a)) v rest
  | VOpp v => entries (coef_opp c) v rest
  end.

(* Row 0 of a table is for the constant and the numbers. Row i + 1 is for products with vector i. *)
Definition put row column c : list (list coef) -> list (list coef) :=
  update [] (update (number 0) (coef_add c) column) row.

Definition put_row i c v table :=
  fold_right (fun '(Entry j e) => put (S (Z.to_nat (Z.min i j))) (Z.to_nat (Z.max i j)) (coef_mul c e))
             table v.

Definition put_inner u v table := fold_right (fun '(Entry i c) => put_row i c v) table u.

Fixpoint put_square c v table :=
  match v with
  | [] => table
  | Entry i e :: r => let w := coef_mul c e in
      put_row i w [Entry i e] (put_row i (coef_mul (number 2) w) r (put_square c r table))
  end.

Fixpoint put_form c (q : quadratic) table :=
  match q with
  | QScalar a => put 0 0 (coef_mul c (coef_of a)) table
  | QAtom i => put 0 (S (Z.to_nat i)) c table
  | QInner u v => put_inner (entries c u []) (entries (number 1) v []) table
  | QNorm2 v => put_square c (entries (number 1) v []) table
  | QAdd p q => put_form c p (put_form c q table)
  | QSub p q => put_form c p (put_form (coef_opp c) q table)
  | QMul a q => put_form (coef_mul c (coef_of a)) q table
  | QOpp q => put_form (coef_opp c) q table
  end.

Definition table_null := forallb (forallb coef_null).
End Normalise.

(* The claim as "this is at least 0", and whether it is even positive. *)
Definition excess (c : claim) : quadratic * bool :=
  match c with
  | AtMost p q | Equal p q => (QSub q p, false)
  | Below p q => (QSub q p, true)
  | Same _ _ => (QScalar (Int 0), false)
  end.

Section Check.
Variable facts : list claim.

(* A reason that is wrong shows only that 0 is at least 0. *)
Fixpoint shown (known : list (Z * sign)) (r : reason) : sign :=
  match r with
  | Known i => lookup known i
  | Numeral (Zpos p) => (Const (Zpos p), true)
  | Numeral _ => no_sign
  | Squared p => (poly_mul p p, false)
  | Plus a b => let (p, s) := shown known a in let (q, t) := shown known b in (poly_add p q, orb s t)
  | Times a b => let (p, s) := shown known a in let (q, t) := shown known b in (poly_mul p q, andb s t)
  | Cancel p a b => let (d, s) := shown known a in let (q, t) := shown known b in
      if andb (orb s t) (poly_same (poly_mul p d) q) then (p, t) else no_sign
  | Cases d i a b =>
      let (p, s) := shown ((i, (d, false)) :: known) a in
      let (q, t) := shown ((i, (poly_scale (-1) d, true)) :: known) b in
      if poly_same p q then (p, andb s t) else no_sign
  | Assumed p i a bottom poles =>
      let (d, s) := shown known a in let (q, t) := excess (item i facts no_fact) in
      if andb (quadratic_valid known q) (table_null
           (put_form known (Coef d bottom poles) q (put known 0 0 (coef_opp (Coef p 1 [])) [])))
      then (p, andb s t) else no_sign
  end.

Definition learn := fold_left (fun known '(i, r) => (i, shown known r) :: known).
Definition weight_of known (w : weight) := let (r, bottom, poles) := w in Coef (fst (shown known r)) bottom poles.
Definition is_positive known (w : weight) := let (r, _, _) := w in snd (shown known r).

Definition put_summand known (s : summand) table :=
  match s with
  | Inequality i w => let q := fst (excess (item i facts no_fact)) in
      if quadratic_valid known q then put_form known (weight_of known w) q table else table
  | Equation i c => match item i facts no_fact with
      | Equal p q => if quadratic_valid known (QSub q p) then put_form known c (QSub q p) table else table
      | _ => table end
  | Along i w => match item i facts no_fact with
      | Same u v => if linear_valid known (VSub v u)
                    then put_inner known (entries known (number 1) (VSub v u) []) w table else table
      | _ => table end
  | Modulo i c row column => match item i facts no_fact with
      | Equal (QScalar a) (QScalar b) => if scalar_valid known (Sub b a)
          then put known (Z.to_nat row) (Z.to_nat column) (coef_mul c (coef_of known (Sub b a))) table
          else table
      | _ => table end
  | Square w v => put_square known (weight_of known w) v table
  end.

(* factor * goal = constant + summands, with a positive factor. *)
Definition check signs (goal : claim) (factor constant : weight) (summands : list summand) : bool :=
  let known := learn signs [] in
  let (q, strict) := excess goal in
  match goal with Equal _ _ | Same _ _ => false | _ =>
    is_positive known factor && (implb strict (is_positive known constant) && (quadratic_valid known q &&
    table_null (put_form known (coef_opp (weight_of known factor)) q
      (put known 0 0 (weight_of known constant) (fold_right (put_summand known) [] summands)))))
  end%bool.
End Check.

Section Meaning.
Context {E : space}.
Variables (xs : list R) (vectors : list E) (numbers : list R).

Fixpoint scalar_at (s : scalar) : R :=
  match s with
  | Int z => IZR z
  | Frac z p => IZR z / IZR (Zpos p)
  | Whole n => INR (Z.to_nat n)
  | Var i => item i xs 0
  | Add a b => scalar_at a + scalar_at b
  | Sub a b => scalar_at a - scalar_at b
  | Mul a b => scalar_at a * scalar_at b
  | Opp a => - scalar_at a
  | Div a b _ => scalar_at a / scalar_at b
  | Pow a n => scalar_at a ^ Z.to_nat n
  end.

Fixpoint linear_at (v : linear) : E :=
  match v with
  | VZero => zero
  | VAtom i => item i vectors zero
  | VAdd u v => linear_at u + linear_at v
  | VSub u v => linear_at u - linear_at v
  | VMul a v => scalar_at a * linear_at v
  | VOpp v => - linear_at v
  end%V.

Fixpoint quadratic_at (q : quadratic) : R :=
  match q with
  | QScalar a => scalar_at a
  | QAtom i => item i numbers 0
  | QInner u v => <<linear_at u, linear_at v>>
  | QNorm2 v => norm2 (linear_at v)
  | QAdd p q => quadratic_at p + quadratic_at q
  | QSub p q => quadratic_at p - quadratic_at q
  | QMul a q => scalar_at a * quadratic_at q
  | QOpp q => - quadratic_at q
  end.

Definition holds (c : claim) : Prop :=
  match c with
  | AtMost p q => quadratic_at p <= quadratic_at q
  | Below p q => quadratic_at p < quadratic_at q
  | Equal p q => quadratic_at p = quadratic_at q
  | Same u v => linear_at u = linear_at v
  end.

Section Tables.
Variables (known : list (Z * sign)) (known_holds : signs_hold xs known).

Definition poles_at := fold_right (fun i x => poly_at xs (pole known i) * x) 1.
Definition coef_at (c : coef) := let (p, d, l) := c in poly_at xs p / (IZR (Zpos d) * poles_at l).

Lemma poles_positive l : 0 < poles_at l.
Proof.
  induction l as [|i l]; cbn; [lra|]. apply Rmult_lt_0_compat; [|easy].
  specialize (known_holds i). unfold pole. destruct (lookup known i) as [p []]; [easy | cbn; lra].
Qed.

Lemma bottom_positive d : 0 < IZR (Zpos d).
Proof. now apply IZR_lt. Qed.

Ltac fractions := field; repeat split; apply Rgt_not_eq;
  first [apply poles_positive | apply bottom_positive].

Lemma poles_app l m : poles_at (l ++ m) = poles_at l * poles_at m.
Proof. induction l; cbn; [ring | fold poles_at; rewrite IHl; ring]. Qed.

Lemma with_poles_ok l p : poly_at xs (with_poles known l p) = poles_at l * poly_at xs p.
Proof. induction l; cbn; [ring | rewrite poly_mul_ok; unfold with_poles in IHl; rewrite IHl; unfold poles_at; ring]. Qed.

Lemma without_ok i l : forall r, without i l = Some r -> poles_at l = poles_at (i :: r).
Proof.
  induction l as [|j l IH]; cbn; [easy|]. intros r. destruct (Z.eqb_spec i j); [congruence|].
  destruct (without i l); [|easy]. intros [= <-]. fold poles_at. rewrite (IH _ eq_refl). cbn. ring.
Qed.

Lemma apart_ok l : forall m,
  poles_at l * poles_at (snd (apart l m)) = poles_at m * poles_at (fst (apart l m)).
Proof.
  induction l as [|i l IH]; intro m; [cbn; ring|]. cbn [apart].
  destruct (without i m) as [r|] eqn:W.
  - rewrite (without_ok _ _ _ W). cbn. fold poles_at. now rewrite !Rmult_assoc, IH.
  - specialize (IH m). destruct (apart l m). cbn in *. fold poles_at. rewrite Rmult_assoc, IH. ring.
Qed.

Lemma number_ok z : coef_at (number z) = IZR z.
Proof. cbn. field. Qed.

Lemma coef_null_ok c : coef_null c = true -> coef_at c = 0.
Proof. destruct c. cbn. intros ->%(poly_null_ok _ xs). fractions. Qed.

Lemma coef_opp_ok c : coef_at (coef_opp c) = - coef_at c.
Proof. destruct c. cbn [coef_opp coef_at]. rewrite poly_scale_ok. fractions. Qed.

Lemma coef_mul_ok a b : coef_at (coef_mul a b) = coef_at a * coef_at b.
Proof.
  destruct a, b. cbn [coef_mul coef_at]. rewrite poly_mul_ok, poles_app, Pos2Z.inj_mul, mult_IZR.
  fractions.
Qed.

Lemma coef_add_ok a b : coef_at (coef_add known a b) = coef_at a + coef_at b.
Proof.
  unfold coef_add. destruct (coef_null a) eqn:A; [rewrite (coef_null_ok a A); ring|].
  destruct (coef_null b) eqn:B; [rewrite (coef_null_ok b B); ring|].
  destruct a as [p d l], b as [q e m]. set (parts := if Pos.eqb d e then _ else _).
  assert (G : exists g, d = (g * fst parts)%positive /\ e = (g * snd parts)%positive).
  { subst parts. destruct (Pos.eqb_spec d e); [exists d; cbn; lia|].
    generalize (Pos.ggcd_correct_divisors d e). destruct (Pos.ggcd d e) as (g, (d', e')). now exists g. }
  clearbody parts. destruct parts as [d' e'], G as (g & -> & ->).
  generalize (apart_ok l m). destruct (apart l m) as [l' m']. cbn [fst snd coef_at]. intro P.
  rewrite poly_add_ok, !with_poles_ok, !poly_scale_ok, poles_app, !Pos2Z.inj_mul, !mult_IZR.
  replace (poles_at l') with (poles_at l * poles_at m' / poles_at m) by (rewrite P; fractions).
  fractions.
Qed.

Lemma unknown_ok i : forall ys, poly_at ys (unknown i) = nth i ys 0.
Proof. induction i; intros []; cbn; rewrite ?IHi; try destruct i; cbn; ring. Qed.

Ltac coefs := repeat rewrite ?coef_add_ok, ?coef_mul_ok, ?coef_opp_ok, ?number_ok in *.
Ltac valid := repeat match goal with
  | H : andb _ _ = true |- _ => apply andb_prop in H as [] end.

Lemma coef_of_ok s : scalar_valid known s = true -> coef_at (coef_of known s) = scalar_at s.
Proof.
  induction s; cbn [scalar_valid coef_of scalar_at]; intro; valid; coefs;
    rewrite ?IHs, ?IHs1, ?IHs2 by easy; try easy.
  - cbn. fractions.
  - symmetry. apply INR_IZR_INZ.
  - cbn. rewrite unknown_ok. unfold item. field.
  - apply coef_null_ok in H1. coefs. rewrite IHs2 in H1 by easy.
    assert (N : scalar_at s2 <> 0) by nra. unfold Rdiv. f_equal.
    apply (Rmult_eq_reg_l (scalar_at s2)); [rewrite Rinv_r by easy; lra | easy].
  - induction (Z.to_nat n) as [|m IH]; [apply number_ok|].
    cbn [Nat.iter nat_rect pow]. coefs. rewrite IHs by easy. f_equal. exact IH.
Qed.

Fixpoint entries_at (v : list entry) : E :=
  match v with [] => zero | Entry i c :: r => coef_at c * item i vectors zero + entries_at r end%V.

Lemma entries_ok v y : forall c rest, linear_valid known v = true ->
  <<entries_at (entries known c v rest), y>> = coef_at c * <<linear_at v, y>> + <<entries_at rest, y>>.
Proof.
  induction v; cbn [linear_valid entries linear_at entries_at]; intros; valid;
    rewrite ?IHv, ?IHv1, ?IHv2 by easy; coefs; rewrite ?coef_of_ok by easy; expand; ring.
Qed.

Lemma entries_inner c u v : linear_valid known u = true -> linear_valid known v = true ->
  <<entries_at (entries known c u []), entries_at (entries known (number 1) v [])>> =
  coef_at c * <<linear_at u, linear_at v>>.
Proof.
  intros. rewrite entries_ok, (inner_sym _ (linear_at u)), entries_ok, number_ok by easy.
  cbn. rewrite !inner_zero, inner_sym. ring.
Qed.

Definition cell row column : R :=
  match row, column with
  | O, O => 1
  | O, S j => nth j numbers 0
  | S i, j => <<nth i vectors zero, nth j vectors zero>>
  end.

Definition table_at := total (fun i => total (fun j c => coef_at c * cell i j)).

Lemma put_ok i j c t : table_at (put known i j c t) = table_at t + coef_at c * cell i j.
Proof. apply total_update; [easy|]. intro. apply total_update; intros; coefs; ring. Qed.

Lemma put_row_ok i c v t :
  table_at (put_row known i c v t) = table_at t + coef_at c * <<item i vectors zero, entries_at v>>.
Proof.
  unfold put_row. induction v as [|[j e] v IH]; cbn [fold_right entries_at]; expand; [ring|].
  rewrite put_ok, IH. coefs. unfold cell, item.
  destruct (Z.le_ge_cases i j); [rewrite Z.min_l, Z.max_r by easy; ring|].
  rewrite Z.min_r, Z.max_l, (inner_sym _ (nth (Z.to_nat j) _ _)) by easy. ring.
Qed.

Lemma put_inner_ok u v t :
  table_at (put_inner known u v t) = table_at t + <<entries_at u, entries_at v>>.
Proof.
  unfold put_inner. induction u as [|[i c] u IH]; cbn [fold_right entries_at]; expand; [ring|].
  rewrite put_row_ok, IH. ring.
Qed.

Lemma put_square_ok c v t :
  table_at (put_square known c v t) = table_at t + coef_at c * <<entries_at v, entries_at v>>.
Proof.
  induction v as [|[i e] v IH]; cbn [put_square entries_at]; [expand; ring|].
  rewrite !put_row_ok, IH. cbn [entries_at]. coefs. expand.
  rewrite (inner_sym _ (entries_at v) (item _ _ _)). ring.
Qed.

Lemma put_form_ok q : forall c t, quadratic_valid known q = true ->
  table_at (put_form known c q t) = table_at t + coef_at c * quadratic_at q.
Proof.
  induction q; cbn [quadratic_valid put_form quadratic_at]; intros; valid;
    rewrite ?IHq, ?IHq1, ?IHq2, ?put_ok, ?put_inner_ok, ?put_square_ok, ?entries_inner by easy;
    coefs; rewrite ?coef_of_ok by easy; unfold cell, item, norm2; ring.
Qed.

Lemma table_null_ok t : table_null t = true -> table_at t = 0.
Proof. apply total_null. intros i row. apply total_null. intros j c ->%coef_null_ok. ring. Qed.

Lemma coef_above s p d l : above s (poly_at xs p) -> above s (coef_at (Coef p d l)).
Proof.
  pose proof (Rinv_0_lt_compat _ (Rmult_lt_0_compat _ _ (bottom_positive d) (poles_positive l))).
  destruct s; cbn; unfold Rdiv; nra.
Qed.
End Tables.

Fixpoint all_hold (facts : list claim) : Prop :=
  match facts with [] => True | c :: r => holds c /\ all_hold r end.

Variables (facts : list claim) (facts_hold : all_hold facts).

Lemma fact_holds i : holds (item i facts no_fact).
Proof.
  unfold item. generalize (Z.to_nat i). induction facts as [|c r IH]; intros [|n]; cbn; try lra.
  - apply facts_hold.
  - apply IH, facts_hold.
Qed.

Lemma excess_ok c : holds c -> above (snd (excess c)) (quadratic_at (fst (excess c))).
Proof. destruct c; cbn; lra. Qed.

Lemma above_nonneg s x : above s x -> 0 <= x.
Proof. destruct s; cbn; lra. Qed.

Lemma signs_cons i s known : sign_holds xs s -> signs_hold xs known -> signs_hold xs ((i, s) :: known).
Proof. intros ? ? j. cbn. now destruct (Z.eqb j i). Qed.

Lemma shown_ok r : forall known, signs_hold xs known -> sign_holds xs (shown facts known r).
Proof.
  assert (N : sign_holds xs no_sign) by (cbn; lra).
  induction r; intros known K; cbn [shown].
  4-6: specialize (IHr1 _ K); specialize (IHr2 _ K);
    destruct (shown facts known r1) as [a s], (shown facts known r2) as [b t].
  - apply K.
  - destruct z; [easy | apply bottom_positive | easy].
  - cbn. rewrite poly_mul_ok. nra.
  - destruct s, t; cbn in *; rewrite poly_add_ok; lra.
  - destruct s, t; cbn in *; rewrite poly_mul_ok; nra.
  - destruct (poly_same _ _) eqn:S; [|now rewrite Bool.andb_false_r].
    apply (poly_same_ok xs) in S. rewrite poly_mul_ok in S. destruct s, t; cbn in *; nra.
  - generalize (fun H => IHr1 _ (signs_cons i (p, false) _ H K))
               (fun H => IHr2 _ (signs_cons i (poly_scale (-1) p, true) _ H K)).
    destruct (shown facts _ r1) as [a s], (shown facts _ r2) as [b t].
    destruct (poly_same a b) eqn:S; [|easy]. apply (poly_same_ok xs) in S.
    unfold sign_holds. cbn [fst snd]. rewrite poly_scale_ok. destruct s, t; cbn; lra.
  - specialize (IHr _ K). destruct (shown facts known r) as [d s].
    apply (coef_above known K s d bottom poles) in IHr.
    generalize (excess_ok _ (fact_holds fact)). destruct (excess _) as [q t]. intro Q.
    destruct (quadratic_valid known q) eqn:V; [|easy]. destruct (table_null _) eqn:T; [|easy].
    apply (table_null_ok known K) in T. rewrite put_form_ok, put_ok, coef_opp_ok in T by easy.
    replace (coef_at known (Coef p 1 [])) with (poly_at xs p) in T by (cbn; field).
    revert IHr T. generalize (coef_at known (Coef d bottom poles)). destruct s, t; cbn in *; intros; nra.
Qed.

Lemma learn_ok signs : forall known, signs_hold xs known -> signs_hold xs (learn facts signs known).
Proof. induction signs as [|[i r] signs IH]; [easy|]. intros. apply IH, signs_cons; auto using shown_ok. Qed.

Lemma weight_ok known w : signs_hold xs known ->
  above (is_positive facts known w) (coef_at known (weight_of facts known w)).
Proof. intro K. destruct w. now apply coef_above, shown_ok. Qed.

Lemma summand_ok known s t : signs_hold xs known ->
  table_at known t <= table_at known (put_summand facts known s t).
Proof.
  intro K. pose proof (fun w => above_nonneg _ _ (weight_ok known w K)) as W.
  destruct s; cbn [put_summand]; try pose proof (fact_holds fact) as F.
  - apply excess_ok, above_nonneg in F. destruct (quadratic_valid _ _) eqn:V; [|lra].
    rewrite put_form_ok by easy. specialize (W w). nra.
  - destruct (item _ _ _); try lra. destruct (quadratic_valid _ _) eqn:V; [|lra].
    rewrite put_form_ok by easy. cbn in *. rewrite F. lra.
  - destruct (item _ _ _); try lra. destruct (linear_valid _ _) eqn:V; [|lra].
    rewrite put_inner_ok, entries_ok by easy. cbn [holds linear_at entries_at] in *.
    rewrite F. expand. lra.
  - destruct (item _ _ _) as [| |[] []|]; try lra. destruct (scalar_valid _ _) eqn:V; [|lra].
    rewrite put_ok, coef_mul_ok, coef_of_ok by easy. cbn in F. cbn [scalar_at]. rewrite F. lra.
  - rewrite put_square_ok by easy. specialize (W w). pose proof (inner_nonneg _ (entries_at known v)). nra.
Qed.

Theorem check_ok signs goal factor constant summands :
  check facts signs goal factor constant summands = true -> holds goal.
Proof.
  unfold check. assert (K : signs_hold xs (learn facts signs [])) by (apply learn_ok; intro; cbn; lra).
  revert K. generalize (learn facts signs []). intros known K.
  assert (S : 0 <= table_at known (fold_right (put_summand facts known) [] summands)).
  { induction summands; [cbn; lra | eapply Rle_trans; [eassumption | now apply summand_ok]]. }
  pose proof (weight_ok known factor K) as F. pose proof (weight_ok known constant K) as C.
  destruct goal; cbn [excess]; try easy; intros (P & (Q & (V & T)%andb_prop)%andb_prop)%andb_prop;
    apply (table_null_ok known K) in T; rewrite put_form_ok, put_ok, coef_opp_ok in T by easy;
    rewrite P in F; destruct (is_positive facts known constant); try easy;
    cbn [above holds quadratic_at cell] in *; nra.
Qed.
End Meaning.

Record argument := Argument { goal_of : claim;  facts_of : list claim;  signs_of : list (Z * reason);
  factor_of : weight;  constant_of : weight;  summands_of : list summand }.

Record evidence := By { proposition : Prop;  its_proof : proposition }.
Arguments By {_}.

Lemma argument_ok {E : space} xs (vectors : list E) numbers a proofs :
  map (holds xs vectors numbers) (facts_of a) = map proposition proofs ->
  check (facts_of a) (signs_of a) (goal_of a) (factor_of a) (constant_of a) (summands_of a) = true ->
  holds xs vectors numbers (goal_of a).
Proof.
  intro H. apply check_ok. revert proofs H.
  induction (facts_of a) as [|c r IH]; intros [|[P p] proofs]; try easy.
  intros [= H1 H2]. split; [now rewrite H1 | now apply (IH proofs)].
Qed.

(* Three steps are put off until Qed, where Coq's kernel makes them: that the goal and the facts are
   what the argument's descriptions mean, and that the checker answers true. *)
Tactic Notation "certify" constr(E) constr(a) uconstr(xs) uconstr(vs) uconstr(ns) uconstr(proofs) :=
  change_no_check (@holds E xs vs ns (goal_of a)); refine (argument_ok _ _ _ a proofs _ _);
  [match goal with |- ?facts = _ => exact_no_check (eq_refl facts) end
  | vm_cast_no_check (eq_refl true)].
