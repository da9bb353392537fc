"""The proof of a rate certificate: each condition by the checker, and then the induction."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pepkit.coq import formulas
from pepkit.coq.algebra import Fact
from pepkit.coq.calls import MEASURE, Calls, above_minimum, adjoint_identity
from pepkit.coq.formulas import ZERO, Formula, at_most, below, real, refusal, whole
from pepkit.coq.reading import BASE_POWER, OFFSET, STEP_COUNT, Moment, Reader, linear_exponent
from pepkit.coq.signs import ChangesSign
from pepkit.coq.workspace import Document, Workspace, asserted, indented
from pepkit.kernel import inequalities, signs
from pepkit.kernel.inequalities import Inequality
from pepkit.kernel.linear import ONE, combine
from pepkit.kernel.lyapunov import Argument, Bound, Cases, Proof, Theorem
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    Scalar,
    coefficients,
    parts,
    power,
    ratio,
    variable,
)
from pepkit.theorem import terms
from pepkit.theorem.formulas import K, bound_term, expanded, power_term, scalar_term

_MOST_EARLY_STEPS = 40  # that get proofs of their own, as a coefficient changes its sign there


def proof_of(
    document: Document, theorem: Theorem, proof: Proof | Cases, cases: Sequence[Fact] = ()
) -> list[str]:
    if isinstance(proof, Proof):
        return _Induction(document, theorem, proof, cases).lines()
    domain, name = theorem.recurrence.domain, document.hypothesis()
    reader = document.statement.reader.at(Moment(0))
    line = reader.formula(expanded(proof.polynomial, domain), "")
    lines = [f"destruct (Rle_lt_dec 0 {line.argument}) as [{name}|{name}]."]
    claims = at_most(ZERO, line), below(line, ZERO)
    for claim, (part, own) in zip(claims, proof.branches(theorem), strict=True):
        lines += ["{", *indented(proof_of(document, part, own, [*cases, Fact(claim, name)])), "}"]
    return lines


class _Root(NamedTuple):
    """A base or a decay, as the power of a root that the statement writes."""

    root: Formula
    order: int

    @property
    def whole(self) -> Formula:
        return self.root**self.order


class _Induction:
    def __init__(
        self, document: Document, theorem: Theorem, proof: Proof, cases: Sequence[Fact]
    ) -> None:
        self.document, self.theorem, self.proof, self.cases = document, theorem, proof, cases
        self.statement, self.domain = document.statement, theorem.recurrence.domain
        self.calls = Calls(self.statement, theorem.recurrence, proof.probes)
        #: For formulas in which k is still a letter.
        self.generic = replace(self.statement.reader, steps={}, brackets=False)
        self.best = isinstance(self.statement.tree.conclusion.measure, terms.Best)
        self.unfolded = [MEASURE] * self.best + [f"{name}_" for name in proof.functions]
        #: Whether what holds of every term of the sequence has been proved by now.
        self.knows_sequence = False

    def _scalar(self, value: Scalar, reader: Reader | None = None) -> Formula:
        return (reader or self.generic).formula(scalar_term(value, self.domain), "")

    def _root(self, base: Scalar) -> _Root:
        term = power_term(base, self.domain, K)
        assert isinstance(term, terms.Power)
        return _Root(self.generic.formula(term.base, ""), linear_exponent(term.exponent)[1])

    def _at(self, value: Scalar, moment: Moment) -> Scalar:
        return value if moment.window else self.domain.at(value, moment.k)

    def _lemmas(self, name: str, moment: Moment) -> Iterator[signs.Lemma]:
        def moved(derivation: signs.Derivation) -> signs.Derivation:
            if isinstance(derivation, signs.Split):
                cases = map(moved, (derivation.nonnegative, derivation.negative))
                line = self._at(derivation.polynomial, moment)
                return signs.Split(line, *cases)
            sides = derivation.terms, derivation.divisor
            return signs.Identity(
                *([[(self._at(f, moment), e) for f, e in term] for term in side] for side in sides)
            )

        for lemma in self.proof.arguments.get(name, Argument()).lemmas:
            fact = lemma.fact._replace(polynomial=self._at(lemma.fact.polynomial, moment))
            yield signs.Lemma(fact, moved(lemma.derivation))

    def _workspace(self, moment: Moment, first: int = 0) -> Workspace:
        """With all that the kernel knows of the variables at that moment, or from `first` on."""
        space = Workspace(self.document, moment)
        for fact in self.cases:
            space.premise(fact)
        space.signs.add_lemmas(self._lemmas("region", Moment(0)))
        if moment.window:
            self._know_steps(space, dict.fromkeys([first, moment.k]))
        for lag in range(min(moment.k + 1, len(SEQUENCE))) if self.knows_sequence else ():
            if lag < min(moment.k, len(SEQUENCE) - 1):
                self._know_root(space, lag)
                self._know_rise(space, lag, f"(Hrises_ {moment.step(moment.k - lag)} ltac:(lia))")
            self._know_invariants(space, lag, f"(Hinvariants_ {moment.step(moment.k - lag)})")
        return space

    def _know_steps(self, space: Workspace, firsts: Sequence[int] | dict[int, None]) -> None:
        k = space.moment.step(space.moment.k)
        space.opening.append(f"destruct (named (INR {k})) as [{STEP_COUNT} Hk_].")
        space.signs.least[STEP] = ONE * space.moment.k
        for first in firsts:
            proof = f"(steps_at_least Hk_ {first} ltac:(lia))"
            space.premise(Fact(at_most(whole(first), STEP_COUNT), proof))
        if (base := self.domain.base) is None:
            return
        written = self._root(base).whole
        space.opening.append(f"destruct (named ({written.argument} ^ {k})) as [{BASE_POWER} Ht_].")
        for first in dict.fromkeys([0, *firsts]):
            proof = f"(power_at_least Ht_ Hbase_ {first} ltac:(lia))"
            space.premise(Fact(at_most(written**first, BASE_POWER), proof))
        t = variable(POWER)
        positive = signs.Identity([[(t - 1, 1)], []])
        space.signs.add_lemmas([signs.Lemma(signs.Fact(t, strict=True), positive)])
        if not self.domain.symbols and base > 1:  # type: ignore[operator]
            space.signs.least[POWER] = power(base, space.moment.k)

    def _polynomial(self, value: Scalar, reader: Reader) -> Formula:
        return reader.formula(expanded(value, self.domain), "")

    def _invariants(self, reader: Reader) -> list[Formula]:
        return [
            (below if fact.strict else at_most)(ZERO, self._polynomial(fact.polynomial, reader))
            for fact in self.proof.invariants
        ] or [at_most(ZERO, ZERO)]

    def _equation(self, reader: Reader) -> list[Formula]:
        """The coefficients of the sequence's equation, from the leading one down."""
        assert self.domain.sequence is not None
        own = coefficients(parts(self.domain.sequence.equation)[0], SEQUENCE[0])
        return [self._polynomial(ratio(entry), reader) for entry in reversed(own)]

    def _rise(self, reader: Reader) -> Formula:
        """That the equation's polynomial rises at the latest term, which is its largest root."""
        lead, middle, *rest = self._equation(reader)
        term = self._polynomial(variable(SEQUENCE[0]), reader)
        return at_most(ZERO, formulas.TWO * lead * term + middle) if rest else below(ZERO, lead)

    def _know_root(self, space: Workspace, lag: int) -> None:
        sequence, k = self.statement.tree.sequence, space.moment.k - lag
        assert sequence is not None
        claim = space.reader.at(space.moment, k).numeric_claim(sequence.equation)
        proof = f"(proj1 (Hroot_ {space.moment.step(k)} ltac:(lia)))"
        space.scalar_equation(Fact(claim, *space.taken(proof)), SEQUENCE[lag])

    def _know_rise(self, space: Workspace, lag: int, proof: str) -> None:
        claim = self._rise(space.reader.at(space.moment, space.moment.k - lag))
        space.premise(Fact(claim, *space.taken(proof)))

    def _know_invariants(self, space: Workspace, lag: int, proof: str) -> None:
        claims = self._invariants(space.reader.at(space.moment, space.moment.k - lag))
        for fact in map(Fact, claims, space.taken(proof, len(claims))):
            space.premise(fact)

    def _sequence(self) -> list[str]:
        """By induction every term meets the invariants, and its polynomial rises there."""
        invariants = " /\\ ".join(map(str, self._invariants(self.generic)))
        rises, step = self._rise(self.generic), Moment(1, True).step(1)
        lead, *lower = self._equation(self.generic)
        lines = [f"pose (invariants_ := fun k : nat => {invariants})."]
        lines += [f"pose (rises_ := fun k : nat => {rises})."]
        lines += [f"pose (lead_ := fun k : nat => {below(ZERO, lead)})."]
        unfolded = ["invariants_", "rises_", "lead_"]

        def each(space: Workspace, claims: Sequence[Formula]) -> list[str]:
            closing = [
                line for claim in claims[:-1] for line in ("split. {", space.conclude(claim), "}")
            ]
            return space.script(*closing, space.conclude(claims[-1]), unfolded=unfolded)

        space = self._workspace(Moment(1, True), 1)
        self._know_invariants(space, 1, "Hbefore_")
        space.signs.add_lemmas(self._lemmas("sequence", space.moment))
        proof = each(space, [below(ZERO, self._equation(space.reader)[0])])
        body = [f"intros {OFFSET} Hbefore_.", *asserted("Hlead_", f"lead_ {step}", proof)]
        if len(lower) == 1:
            body.append("exact Hlead_.")
        else:
            abc = " ".join(f"((fun k : nat => {own}) {step})" for own in (lead, *lower))
            root = f"(Hroot_ {step} ltac:(lia))"
            body.append(f"refine (largest_rises {abc} {root} _ Hlead_). intro. cbv beta. ring.")
        lines += asserted("Hrise_", f"forall {OFFSET}, invariants_ {OFFSET} -> rises_ {step}", body)

        first, later = self._workspace(Moment(0)), self._workspace(Moment(1, True), 1)
        self._know_root(later, 0)
        self._know_rise(later, 0, f"(Hrise_ {OFFSET} Hbefore_)")
        self._know_invariants(later, 1, "Hbefore_")
        for name in ("sequence", "invariants"):
            later.signs.add_lemmas(self._lemmas(name, later.moment))
        body = [f"induction k as [|{OFFSET} Hbefore_]."]
        for space in (first, later):
            body += ["{", *indented(each(space, self._invariants(space.reader))), "}"]
        lines += asserted("Hinvariants_", "forall k, invariants_ k", body)
        self.knows_sequence, self.unfolded = True, [*self.unfolded, *unfolded]
        body = ["intros [|k] ?; [lia | apply Hrise_, Hinvariants_]."]
        return lines + asserted("Hrises_", "forall k, (1 <= k)%nat -> rises_ k", body)

    def _fact(self, inequality: Inequality, space: Workspace) -> tuple[Fact, int]:
        """The inequality, and the sign with which it is the kernel's."""
        (about, rule, direction), calls, k = inequality, self.calls, space.moment.k
        lag = about[0].lag or 0
        if rule in (inequalities.MEASURE, inequalities.EARLIER):
            first, step = self.theorem.recurrence.measured_from, space.moment.step
            proof, above = (
                f"(least_measure {MEASURE} {first} {step(k - lag)})",
                self._measure(space, lag),
            )
            if rule == inequalities.EARLIER:
                proof = f"(least_earlier {MEASURE} {first} {step(k - lag - 1)} ltac:(lia))"
                above = calls.least(space.reader, lag + 1)
            return Fact(at_most(calls.least(space.reader, lag), above), *space.taken(proof)), 1
        if not rule and len(about) == 1 and (assumption := calls.assumption(about[0], k)):
            return calls.assumed(assumption, lag, space)
        operators, samples = zip(*(calls.sample(name, space) for name in about), strict=True)
        if rule == inequalities.MINIMUM:
            kinds = self.theorem.recurrence.operators.values()
            return above_minimum(space, samples[0].x, all(kind.smoothness for kind in kinds)), 1
        if operators[0].adjoint is None:
            return space.rule(operators[0], rule, samples), 1
        forward = calls.operator_of(about[0], k)
        sides = [
            [p for own, p in zip(operators, samples, strict=True) if (own is forward) == side]
            for side in (True, False)
        ]
        if not direction:
            i, j = map(int, rule.removeprefix("adjoint[").removesuffix("]").split(","))
            return adjoint_identity(forward, samples[i].x, sides[1][j].x), 1
        operator, own = (forward, sides[0]) if rule == "norm" else (forward.transposed, sides[1])
        weights = (self._at(entry, space.moment) for entry in direction)
        return space.rule(
            operator, "norm", [space.combined(operator, zip(weights, own, strict=True))]
        ), 1

    def _measure(self, space: Workspace, lag: int = 0) -> Formula:
        measure = self.statement.tree.conclusion.measure
        reader = space.reader.at(space.moment, space.moment.k - lag)
        return reader.formula(measure.term if isinstance(measure, terms.Best) else measure, "Q")

    def _bounded(self, space: Workspace) -> Formula:
        return self.calls.least(space.reader) if self.best else self._measure(space)

    def _conclude(self, name: str, space: Workspace, goal: Formula, factor: Scalar = ONE) -> str:
        argument, moment = self.proof.arguments.get(name, Argument()), space.moment
        multipliers = []
        for inequality, weight in argument.multipliers:
            fact, sign = self._fact(inequality, space)
            multipliers.append((fact, sign * self._at(weight, moment)))
        squares = []
        for weight, vector in argument.squares:
            named = (
                (c, self.calls.formula(own, moment.k, space.reader)) for own, c in vector.items()
            )
            entries = combine((self._at(c, moment), space.atoms.vector(own)) for c, own in named)
            squares.append((self._at(weight, moment), entries))
        return space.conclude(goal, self._at(factor, moment), multipliers, squares)

    def _condition(self, name: str, moment: Moment, oldest: int, first: int = 0) -> Workspace:
        space = self._workspace(moment, first)
        space.signs.add_lemmas(self._lemmas(name, moment))
        space.take_steps(oldest, self.calls.implies_calls)
        return space

    def _function(self, name: str, space: Workspace, lag: int = 0) -> Formula:
        """The same formula as its definition has, at that step."""
        reader = space.reader.at(space.moment, space.moment.k - lag)
        return self.calls.quadratic(self.proof.functions[name], self._general_step, reader)

    @property
    def _general_step(self) -> int:
        """One at which no name of a Lyapunov function reaches back to the first steps."""
        return self.proof.start + 1

    def _onward(
        self,
        name: str,
        first: int,
        window: int,
        shift: int,
        prove: Callable[[Workspace], list[str]],
    ) -> list[str]:
        """For the goal `forall k, first - shift <= k -> ...`, which is about the step k + shift."""
        lines, k = ["intros k Hfirst_."], first
        first_steps = len(self.theorem.recurrence.first_steps)
        while k < first + _MOST_EARLY_STEPS:
            if not self.calls.implies_calls or k - window > first_steps:
                written = len(self.document.arguments)
                with suppress(ChangesSign):
                    space = self._condition(name, Moment(k, True), k - window, first)
                    script = prove(space)
                    offset = f"exists {OFFSET}, k = {space.moment.step(k - shift)}"
                    solved = f"(exists (k - {k - shift})%nat; lia)"
                    return [*lines, f"assert ({offset}) as [{OFFSET} ->] by {solved}.", *script]
                del self.document.arguments[written:]
            lines.append(f"destruct (Nat.eq_dec k {k - shift}) as [->|?]. {{")
            lines += [*indented(prove(self._condition(name, Moment(k), k - window))), "}"]
            k += 1
        raise refusal(f"a coefficient of its proof changes its sign after step {k}")

    def _decreasing(self, name: str, decay: Formula) -> list[str]:
        """That the function is at most decay^k times what it may be at the start."""
        start, initial = self.proof.start, self.statement.tree.conclusion.initial
        assert initial is not None

        def allowed(reader: Reader) -> Formula:
            constant = self._scalar(self.proof.constant)
            return constant * reader.formula(initial, "Q") if name == "V" else real(ZERO)

        def decreases(space: Workspace) -> list[str]:
            goal = at_most(self._function(name, space), decay * self._function(name, space, 1))
            return space.script(
                self._conclude(f"{name} decrease", space, goal), unfolded=self.unfolded
            )

        space = self._condition(f"{name} base", Moment(start), 0)
        goal = at_most(self._function(name, space), decay**start * allowed(space.reader))
        base = space.script(self._conclude(f"{name} base", space, goal), unfolded=self.unfolded)
        step = self._onward(f"{name} decrease", start + 1, self.proof.history + 1, 1, decreases)
        claim = f"{name}_ k <= {decay.argument} ^ k * {allowed(self.generic).argument}"
        body = [f"apply (geometric {name}_ _ _ _ Hdecay_).", "{", *indented(base), "}", *step]
        return asserted(f"H{name}_", f"forall k, ({start} <= k)%nat -> {claim}", body)

    def _measured(self) -> list[str]:
        proof, ratio_ = self.proof, self.theorem.bound.ratio
        has_two = proof.weight is not None

        def claims(reader: Reader, measure: Formula, V: Formula, U: Formula) -> list[Formula]:
            b = reader.formula(bound_term(Bound(ratio_), self.domain), "")
            w = self._scalar(proof.weight, reader) if has_two else ZERO
            main = at_most(self._scalar(proof.constant) * measure, b * (V + w * U))
            return [at_most(ZERO, b), at_most(ZERO, w), main]

        def prove(space: Workspace) -> list[str]:
            U = self._function("U", space) if has_two else real(ZERO)
            b, w, main = claims(space.reader, self._bounded(space), self._function("V", space), U)
            closing = self._conclude("measure", space, main, 1 / ratio_)
            split = f"refine (conj {space.lemma(b)} (conj {space.lemma(w)} _))."
            return space.script(split, closing, unfolded=self.unfolded)

        first, measure = max(proof.start, 1), self.statement.tree.conclusion.measure
        bounded = (
            self.calls.least(self.generic) if self.best else self.generic.formula(measure, "Q")
        )
        V, U = formulas.atom("Q", "V_ k"), formulas.atom("Q", "U_ k") if has_two else real(ZERO)
        stated = " /\\ ".join(map(str, claims(self.generic, bounded, V, U)))
        body = self._onward("measure", first, proof.history, 0, prove)
        claim = f"forall k, ({first} <= k)%nat -> let n := k in {stated}"
        return asserted("Hmeasure_", claim, ["cbv zeta.", *body])

    def _at_one_n(self, n: int, factor: Scalar) -> list[str]:
        space = self._condition(f"n={n}", Moment(n), 0)
        goal = at_most(self._bounded(space), self.statement.allowed(space.reader))
        return space.script(self._conclude(f"n={n}", space, goal, factor), unfolded=self.unfolded)

    def lines(self) -> list[str]:
        proof, bound, horizon = self.proof, self.theorem.bound, self.theorem.horizon
        lines, region = list[str](), self._workspace(Moment(0))

        def on_region(name: str, claim: Formula) -> None:
            space = self._workspace(Moment(0))
            lines.extend(asserted(name, claim, space.script(space.conclude(claim))))

        if self.domain.base is not None:
            on_region("Hbase_", at_most(formulas.ONE, self._root(self.domain.base).whole))
        decay = self._root(bound.decay)
        if horizon is None:
            on_region("Hdecay_", at_most(ZERO, decay.whole))
            on_region("Hconstant_", below(ZERO, self._scalar(proof.constant)))
        if self.domain.sequence is not None:
            lines += self._sequence()
        if self.best:
            lines.append(self.calls.measure_definition())
        if horizon is not None:
            return [*lines, *self.calls.towards_best(), *self._at_one_n(horizon, proof.constant)]
        for name, function in proof.functions.items():
            formula = self.calls.quadratic(function, self._general_step, self.generic)
            lines.append(f"pose ({name}_ := fun k : nat => {formula}).")
        for name in proof.functions:
            lines += self._decreasing(name, decay.whole)
        lines += [*self._measured(), "intros n Hn_.", *self.calls.towards_best()]
        for n in range(1, proof.start):
            body = self._at_one_n(n, proof.constant / bound.ratio)
            lines += [f"destruct (Nat.eq_dec n {n}) as [->|?]. {{", *indented(body), "}"]
        U = (
            "(HU_ n ltac:(lia))"
            if "U" in proof.functions
            else "(Req_le _ _ (eq_sym (Rmult_0_r _)))"
        )
        both = f"(lyapunov Hconstant_ (Hmeasure_ n ltac:(lia)) (HV_ n ltac:(lia)) {U})"
        powers = (
            f"rewrite <- (pow_mult {decay.root.argument} {decay.order} n), ?Nat.mul_1_l, ?pow1."
        )
        return [*lines, f"apply (Rle_trans _ _ _ {both}).", powers, "apply Req_le. ring."]
