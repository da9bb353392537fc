"""The proof of a rate certificate: each condition by the checker, and then the induction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

from pepkit.coq import formulas
from pepkit.coq.algebra import Fact
from pepkit.coq.calls import MEASURE, Calls
from pepkit.coq.formulas import ZERO, Formula, at_most, below, real, refusal
from pepkit.coq.reading import OFFSET, Moment, Reader
from pepkit.coq.signs import ChangesSign
from pepkit.coq.variables import Variables
from pepkit.coq.workspace import Document, Workspace, asserted, indented
from pepkit.kernel.linear import ONE, combine
from pepkit.kernel.lyapunov import Argument, Bound, Cases, Proof, Theorem
from pepkit.kernel.ratio import (
    Scalar,
)
from pepkit.theorem import terms
from pepkit.theorem.formulas import bound_term, expanded, scalar_term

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


class _Induction:
    def __init__(
        self, document: Document, theorem: Theorem, proof: Proof, cases: Sequence[Fact]
    ) -> None:
        self.document, self.theorem, self.proof = document, theorem, proof
        self.statement, self.domain = document.statement, theorem.recurrence.domain
        self.calls = Calls(self.statement, theorem.recurrence, proof.probes)
        self.variables = Variables(document, proof, cases)
        self.generic = self.variables.generic
        self.best = isinstance(self.statement.tree.conclusion.measure, terms.Best)
        document.unfolded = []

    def _scalar(self, value: Scalar, reader: Reader | None = None) -> Formula:
        return (reader or self.generic).formula(scalar_term(value, self.domain), "")

    def _bounded(self, space: Workspace) -> Formula:
        return self.calls.least(space.reader) if self.best else self.calls.measure(space)

    def _conclude(self, name: str, space: Workspace, goal: Formula, factor: Scalar = ONE) -> str:
        argument, moment = self.proof.arguments.get(name, Argument()), space.moment
        multipliers = []
        for inequality, weight in argument.multipliers:
            fact, sign = self.calls.inequality(inequality, space)
            multipliers.append((fact, sign * self.variables.at(weight, moment)))
        squares = []
        for weight, vector in argument.squares:
            named = (
                (c, self.calls.formula(own, moment.k, space.reader)) for own, c in vector.items()
            )
            entries = combine(
                (self.variables.at(c, moment), space.atoms.vector(own)) for c, own in named
            )
            squares.append((self.variables.at(weight, moment), entries))
        return space.conclude(goal, self.variables.at(factor, moment), multipliers, squares)

    def _condition(self, name: str, moment: Moment, oldest: int, first: int = 0) -> Workspace:
        space = self.variables.workspace(moment, first)
        space.signs.add_lemmas(self.variables.lemmas(name, moment))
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
            return space.script(self._conclude(f"{name} decrease", space, goal))

        space = self._condition(f"{name} base", Moment(start), 0)
        goal = at_most(self._function(name, space), decay**start * allowed(space.reader))
        base = space.script(self._conclude(f"{name} base", space, goal))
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
            return space.script(split, closing)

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
        return space.script(self._conclude(f"n={n}", space, goal, factor))

    def lines(self) -> list[str]:
        proof, bound, horizon = self.proof, self.theorem.bound, self.theorem.horizon
        lines: list[str] = []

        def on_region(name: str, claim: Formula) -> None:
            space = self.variables.workspace(Moment(0))
            lines.extend(asserted(name, claim, space.script(space.conclude(claim))))

        if self.domain.base is not None:
            on_region("Hbase_", at_most(formulas.ONE, self.variables.root(self.domain.base).whole))
        decay = self.variables.root(bound.decay)
        if horizon is None:
            on_region("Hdecay_", at_most(ZERO, decay.whole))
            on_region("Hconstant_", below(ZERO, self._scalar(proof.constant)))
        if self.domain.sequence is not None:
            lines += self.variables.sequence()
        if self.best:
            lines.append(self.document.define(MEASURE, self.calls.generic_measure))
        if horizon is not None:
            return [*lines, *self.calls.towards_best(), *self._at_one_n(horizon, proof.constant)]
        for name, function in proof.functions.items():
            formula = self.calls.quadratic(function, self._general_step, self.generic)
            lines.append(self.document.define(f"{name}_", formula))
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
