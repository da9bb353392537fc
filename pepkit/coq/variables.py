"""What a proof for all n knows of its scalars: the region, k, base^k and a sequence's terms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from pepkit.coq import formulas
from pepkit.coq.algebra import Fact
from pepkit.coq.formulas import ZERO, Formula, at_most, below, whole
from pepkit.coq.reading import BASE_POWER, OFFSET, STEP_COUNT, Moment, Reader, linear_exponent
from pepkit.coq.workspace import Document, Workspace, asserted, indented
from pepkit.kernel import signs
from pepkit.kernel.linear import ONE
from pepkit.kernel.lyapunov import Argument, Proof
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
from pepkit.theorem.formulas import K, expanded, power_term


class Root(NamedTuple):
    """A base or a decay, as the power of a root that the statement writes."""

    root: Formula
    order: int

    @property
    def whole(self) -> Formula:
        return self.root**self.order


class Variables:
    """Makes workspaces that know what `Domain.facts` says, in one of a proof's `cases`."""

    def __init__(self, document: Document, proof: Proof, cases: Sequence[Fact]) -> None:
        self.document, self.proof, self.cases = document, proof, cases
        self.statement, self.domain = document.statement, document.statement.domain
        #: For formulas in which k is still a letter.
        self.generic = replace(self.statement.reader, steps={}, brackets=False)
        self._knows_sequence = False

    def root(self, base: Scalar) -> Root:
        term = power_term(base, self.domain, K)
        assert isinstance(term, terms.Power)
        return Root(self.generic.formula(term.base, ""), linear_exponent(term.exponent)[1])

    def at(self, value: Scalar, moment: Moment) -> Scalar:
        return value if moment.window else self.domain.at(value, moment.k)

    def lemmas(self, name: str, moment: Moment) -> Iterator[signs.Lemma]:
        def moved(derivation: signs.Derivation) -> signs.Derivation:
            if isinstance(derivation, signs.Split):
                cases = map(moved, (derivation.nonnegative, derivation.negative))
                line = self.at(derivation.polynomial, moment)
                return signs.Split(line, *cases)
            sides = derivation.terms, derivation.divisor
            return signs.Identity(
                *([[(self.at(f, moment), e) for f, e in term] for term in side] for side in sides)
            )

        for lemma in self.proof.arguments.get(name, Argument()).lemmas:
            fact = lemma.fact._replace(polynomial=self.at(lemma.fact.polynomial, moment))
            yield signs.Lemma(fact, moved(lemma.derivation))

    def workspace(self, moment: Moment, first: int = 0) -> Workspace:
        """With all that the kernel knows of the variables at that moment, or from `first` on."""
        space = Workspace(self.document, moment)
        for fact in self.cases:
            space.premise(fact)
        space.signs.add_lemmas(self.lemmas("region", Moment(0)))
        if moment.window:
            self._know_steps(space, sorted({first, moment.k}))
        for lag in range(min(moment.k + 1, len(SEQUENCE))) if self._knows_sequence else ():
            if lag < min(moment.k, len(SEQUENCE) - 1):
                self._know_root(space, lag)
                self._know_rise(space, lag, f"(Hrises_ {moment.step(moment.k - lag)} ltac:(lia))")
            self._know_invariants(space, lag, f"(Hinvariants_ {moment.step(moment.k - lag)})")
        return space

    def _know_steps(self, space: Workspace, firsts: Sequence[int]) -> None:
        k = space.moment.step(space.moment.k)
        space.opening.append(f"destruct (named (INR {k})) as [{STEP_COUNT} Hk_].")
        space.signs.least[STEP] = ONE * space.moment.k
        for first in firsts:
            proof = f"(steps_at_least Hk_ {first} ltac:(lia))"
            space.premise(Fact(at_most(whole(first), STEP_COUNT), proof))
        if (base := self.domain.base) is None:
            return
        written = self.root(base).whole
        space.opening.append(f"destruct (named ({written.argument} ^ {k})) as [{BASE_POWER} Ht_].")
        for first in dict.fromkeys([0, *firsts]):
            proof = f"(power_at_least Ht_ Hbase_ {first} ltac:(lia))"
            space.premise(Fact(at_most(written**first, BASE_POWER), proof))
        t = variable(POWER)
        positive = signs.Identity([[(t - 1, 1)], []])
        space.signs.add_lemmas([signs.Lemma(signs.Fact(t, strict=True), positive)])
        if isinstance(base, fmpq) and base > 1:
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

    def sequence(self) -> list[str]:
        """By induction every term meets the invariants, and its polynomial rises there."""
        invariants = " /\\ ".join(map(str, self._invariants(self.generic)))
        rises, step = self._rise(self.generic), Moment(1, True).step(1)
        lead, *lower = self._equation(self.generic)
        functions = {"invariants_": invariants, "rises_": rises, "lead_": below(ZERO, lead)}
        lines = [self.document.define(*function) for function in functions.items()]

        def each(space: Workspace, claims: Sequence[Formula]) -> list[str]:
            closing = [
                line for claim in claims[:-1] for line in ("split. {", space.conclude(claim), "}")
            ]
            return space.script(*closing, space.conclude(claims[-1]))

        space = self.workspace(Moment(1, True), 1)
        self._know_invariants(space, 1, "Hbefore_")
        space.signs.add_lemmas(self.lemmas("sequence", space.moment))
        proof = each(space, [below(ZERO, self._equation(space.reader)[0])])
        body = [f"intros {OFFSET} Hbefore_.", *asserted("Hlead_", f"lead_ {step}", proof)]
        if len(lower) == 1:
            body.append("exact Hlead_.")
        else:
            abc = " ".join(f"((fun k : nat => {own}) {step})" for own in (lead, *lower))
            root = f"(Hroot_ {step} ltac:(lia))"
            body.append(f"refine (largest_rises {abc} {root} _ Hlead_). intro. cbv beta. ring.")
        lines += asserted("Hrise_", f"forall {OFFSET}, invariants_ {OFFSET} -> rises_ {step}", body)

        first, later = self.workspace(Moment(0)), self.workspace(Moment(1, True), 1)
        self._know_root(later, 0)
        self._know_rise(later, 0, f"(Hrise_ {OFFSET} Hbefore_)")
        self._know_invariants(later, 1, "Hbefore_")
        for name in ("sequence", "invariants"):
            later.signs.add_lemmas(self.lemmas(name, later.moment))
        body = [f"induction k as [|{OFFSET} Hbefore_]."]
        for space in (first, later):
            body += ["{", *indented(each(space, self._invariants(space.reader))), "}"]
        lines += asserted("Hinvariants_", "forall k, invariants_ k", body)
        self._knows_sequence = True
        body = ["intros [|k] ?; [lia | apply Hrise_, Hinvariants_]."]
        return lines + asserted("Hrises_", "forall k, (1 <= k)%nat -> rises_ k", body)
