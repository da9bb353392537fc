"""The proof of one inequality: the hypotheses at its steps, and calls of the verified checker."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

from flint import fmpq

from pepkit.coq import formulas
from pepkit.coq.algebra import Atoms, Equations, Fact
from pepkit.coq.classes import Consequence, Operator, Sample
from pepkit.coq.formulas import ZERO_VECTOR, Formula, at_most, below, equal, listed, norm2, refusal
from pepkit.coq.identity import Identity
from pepkit.coq.reading import BASE_POWER, STEP_COUNT, Moment
from pepkit.coq.signs import Signs
from pepkit.coq.statement import Claim, Membership, Resolvent, Statement
from pepkit.kernel.algebra import gram_matrix
from pepkit.kernel.linear import ONE, Span, Vector, combine
from pepkit.kernel.ratio import SEQUENCE, Scalar
from pepkit.theorem.formulas import K, scalar_term

Multipliers = Sequence[tuple[Fact, Scalar]]


@dataclass
class Document:
    """What all parts of one file share."""

    statement: Statement
    #: The definitions of the checker's inputs, which go before the theorem.
    arguments: list[str] = field(default_factory=list)
    #: The functions of k that the proof has defined.
    unfolded: list[str] = field(default_factory=list)
    _numbers: Iterator[int] = field(default_factory=lambda: count(1))

    def define(self, name: str, value: object) -> str:
        self.unfolded.append(name)
        return f"pose ({name} := fun k : nat => {value})."

    def hypothesis(self) -> str:
        return f"F{next(self._numbers)}_"


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def asserted(name: str, claim: object, proof: Sequence[str]) -> list[str]:
    return [f"assert ({name} : {claim}). {{", *indented(proof), "}"]


class Workspace:
    """Gathers facts about one `moment`, and writes the tactics that draw conclusions from them."""

    def __init__(self, document: Document, moment: Moment) -> None:
        self.document, self.statement, self.moment = document, document.statement, moment
        self.reader, self.atoms = self.statement.reader.at(moment), Atoms()
        self._scalars = list(self._variables())
        self.signs = Signs([formula.arguments[1] for formula in self._scalars])
        #: The tactics that come before, and after, the hypotheses are taken at these steps.
        self.opening: list[str] = []
        self._lines: list[str] = []
        self._taken: dict[str, list[str]] = {}
        self._premises: list[Fact] = []
        self._scalar_equations: list[Fact] = []
        self._lemmas: dict[Formula, str] = {}
        self._facts: list[Fact] = []
        self._samples: dict[Operator, list[Sample]] = defaultdict(list)
        self._resolvents: list[Resolvent] = []
        self._vectors, self._values = Equations(), Equations()
        for proof, claim in self.statement.region.items():
            self.premise(Fact(claim, proof))

    def _variables(self) -> Iterator[Formula]:
        statement, moment = self.statement, self.moment
        if moment.window:
            yield from (STEP_COUNT, BASE_POWER)[: 1 + (statement.domain.base is not None)]
        yield from (statement.meanings[symbol] for symbol in statement.tree.symbols)
        if (sequence := statement.tree.sequence) is not None:
            for lag in range(min(moment.k + moment.window, len(SEQUENCE))):
                yield self.reader.formula(sequence.term.at(K.earlier(lag)), "")

    def premise(self, fact: Fact) -> None:
        """A fact about scalars, from which signs may follow."""
        excess = self.atoms.excess(fact.claim).constant
        self._premises.append(fact)
        self.signs.assume(len(self._premises) - 1, excess, fact.claim.head == "Below")

    def scalar_equation(self, fact: Fact, index: int) -> None:
        """An equation `polynomial = 0` that defines the variable with this index."""
        left, right = fact.claim.arguments
        self.premise(Fact(at_most(left, right), f"(Req_le _ _ {fact.proof})"))
        self.premise(Fact(at_most(right, left), f"(Req_le _ _ (eq_sym {fact.proof}))"))
        self._scalar_equations.append(fact)
        self.signs.add_equation(index, self.atoms.excess(fact.claim).constant)

    def taken(self, proof: str, conjuncts: int = 1) -> list[str]:
        """Names for the parts of a fact about these steps, once it is in the kernel's variables."""
        if proof not in self._taken:
            self._taken[proof] = [self.document.hypothesis() for _ in range(conjuncts)]
        return self._taken[proof]

    def take_steps(self, oldest: int, with_oldest_answers: bool = False) -> None:
        """All that the statement says of the steps after the `oldest`, and of the measure there."""
        for proof, claim in self.statement.givens:
            self._learn(claim, self.applied(proof))
        for k in range(oldest, self.moment.k + 1):
            for phase in self.statement.phases:
                first, last = phase.steps.first, phase.steps.last
                is_over = last is not None and (self.moment.window or last < k)
                is_whole = k > oldest or phase.is_of_measure
                if k < first or is_over or not (is_whole or with_oldest_answers):
                    continue
                reader = phase.reader.at(self.moment, k)
                claims = [
                    c for fact in phase.steps.facts for c in self.statement.claims(fact, reader)
                ]
                names = self.taken(f"({phase.name} {self.moment.step(k)} ltac:(lia))", len(claims))
                for claim, name in zip(claims, names, strict=True):
                    if is_whole or isinstance(claim, Membership):
                        self._learn(claim, name)

    def _learn(self, claim: Claim, proof: str) -> None:
        if isinstance(claim, Resolvent):
            self._resolvents.append(claim)
            claim = claim.equation
        elif isinstance(claim, Membership):
            operator, sample = claim.operator, Sample(claim.x, claim.u, proof)
            if not operator.is_map:
                self._samples[operator].append(sample)
                for rule in (name for name in operator.properties if name.endswith("vanishes")):
                    self._learn(*self.rule(operator, rule, [sample]))
                return
            claim = equal(operator.sample_at(claim.x).u, claim.u)
        self._facts.append(Fact(claim, proof))
        left, right = claim.arguments
        if claim.head == "Same":
            self._vectors.add(Fact(claim, proof), *map(self.atoms.vector, (right - left, left)))
        elif claim.head == "Equal":
            values = (self.atoms.expression(side).values for side in (right - left, left))
            self._values.add(Fact(claim, proof), *values)

    def assumed(self, value: Formula, is_equation: bool) -> tuple[Fact, int]:
        """The hypothesis that this is 0 or at least 0, and the sign with which it has the value."""
        wanted = self.atoms.expression(value)
        for fact in self._facts:
            if fact.claim.head == ("Equal" if is_equation else "AtMost"):
                for sign in (1, -1)[: 1 + is_equation]:
                    rest = wanted.plus(fmpq(-sign), self.atoms.excess(fact.claim))
                    if not (rest.values or rest.constant or gram_matrix(rest)):
                        return fact, sign
        return Fact(equal(value, value), f"(eq_refl {value.argument})"), 1  # it says 0 = 0

    def sample(self, operator: Operator, x: Formula, u: Formula | None = None) -> Sample:
        """The one that the hypotheses have, or with no `u`, any that they have at that point."""
        if operator.is_map:
            return operator.sample_at(x)
        for same in (Formula.__eq__, self._same):
            for sample in self._samples[operator]:
                if same(sample.x, x) and (u is None or same(sample.u, u)):
                    return sample
        raise refusal(
            f"its proof takes a sample of {operator.name} that its statement does not have"
        )

    def applied(self, consequence: Consequence, hypothesis: str = "") -> str:
        words = [consequence.lemma.format(hypothesis), *map(self.lemma, consequence.conditions)]
        return f"({' '.join(words)})" if " " in " ".join(words) else words[0]

    def rule(self, operator: Operator, name: str, samples: Sequence[Sample]) -> Fact:
        if (own := operator.properties.get(name)) is None:
            raise refusal(f"a rule of the class {operator.member.kind} has no Coq definition yet")
        p, q = samples[0], samples[-1]
        proof = f"({self.applied(own.rule, own.name)} {_arguments([p, q][: 1 + own.pairwise])})"
        return Fact(own.claim(p, q), proof)

    def combined(self, operator: Operator, terms: Iterable[tuple[Scalar, Sample]]) -> Sample:
        """A combination of samples of a linear operator."""
        linear = operator.properties["norm"].name
        total = Sample(ZERO_VECTOR, ZERO_VECTOR, f"(linear_zero {linear})")
        for weight, p in terms:
            a = self.reader.formula(scalar_term(weight, self.statement.domain), "")
            arguments = f"{a.argument} {p.x.argument} {p.u.argument} _ _ eq_refl {total.proof}"
            total = Sample(
                a * p.x + total.x, a * p.u + total.u, f"(linear_add {linear} {arguments})"
            )
        return total

    def lemma(self, claim: Formula) -> str:
        """Proves a claim on scalars, or an equation between vectors, and gives it a name."""
        if claim not in self._lemmas:
            if claim.head == "Same":
                left, right = claim.arguments
                proof = [
                    "apply same_vector.",
                    self._check(at_most(norm2(left - right), formulas.ZERO)),
                ]
            else:
                proof = [self._check(claim)]
            self._lemmas[claim] = name = self.document.hypothesis()
            self._lines += asserted(name, claim, proof)
        return self._lemmas[claim]

    def _reduced(self, vector: Formula) -> Vector:
        return self._vectors.reduced(self.atoms.vector(vector))

    def _same(self, first: Formula, second: Formula) -> bool:
        return not self._reduced(first - second)

    def _coincidences(self) -> Iterator[tuple[Formula, str]]:
        """The equations that the kernel takes for granted: equal questions get equal answers."""
        seen: dict[tuple[str, frozenset[tuple[int, Scalar]]], Formula] = {}
        for own in [*self.atoms.vectors, *self.atoms.numbers]:
            head, point = own.arguments
            if point is not None:
                first = seen.setdefault((head, frozenset(self._reduced(point).items())), own)
                if own != first and not self._are_equal(own, first):
                    same = self.lemma(equal(point, first.arguments[1]))
                    yield equal(own, first), f"(f_equal {head} {same})"
        for resolvent in self._resolvents:
            yield from self._same_resolvents(resolvent)
        for operator in self.statement.operators.values():
            if operator.adjoint is not None:
                yield from self._linear_relations(operator)
                yield from self._linear_relations(operator.transposed)

    def _are_equal(self, first: Formula, second: Formula) -> bool:
        if first.sort == "V":
            return self._same(first, second)
        return not self._values.reduced(self.atoms.expression(first - second).values)

    def _samples_of(self, operator: Operator) -> list[Sample]:
        if not operator.is_map:
            return self._samples[operator]
        answers = (own.arguments for own in self.atoms.vectors)
        return [operator.sample_at(x) for head, x in answers if head == operator.answer]

    def _same_resolvents(self, resolvent: Resolvent) -> Iterator[tuple[Formula, str]]:
        operator, a = resolvent.sample.operator, resolvent.step
        own = next((own for own in operator.properties.values() if own.monotone), None)
        if own is None or own.monotone is None:
            return
        p = self.sample(operator, resolvent.sample.x, resolvent.sample.u)
        for q in self._samples_of(operator):
            claim = equal(p.x + a * p.u, q.x + a * q.u)
            if self._same(*claim.arguments) and not self._same(p.x, q.x):
                monotone, mu = own.monotone
                words = [self.applied(monotone, own.name), self.lemma(at_most(formulas.ZERO, mu))]
                words += [a.argument, _arguments([p, q]), self.lemma(below(formulas.ZERO, a))]
                both = f"(resolvent_unique {' '.join(words)} {self.lemma(claim)})"
                yield equal(p.u, q.u), f"(proj2 {both})"
                yield equal(p.x, q.x), f"(proj1 {both})"

    def _linear_relations(self, operator: Operator) -> Iterator[tuple[Formula, str]]:
        span, independent = Span(), list[Sample]()
        for p in self._samples_of(operator):
            if (weights := span.weights(x := self._reduced(p.x))) is None:
                span.add(x)
                independent.append(p)
                continue
            terms = [(ONE, p), *((-c, independent[i]) for i, c in weights.items())]
            if combine((c, self._reduced(q.u)) for c, q in terms):
                total, linear = self.combined(operator, terms), operator.properties["norm"].name
                null = self.lemma(equal(total.x, ZERO_VECTOR))
                yield (
                    equal(total.u, ZERO_VECTOR),
                    f"(linear_null {linear} _ _ {total.proof} {null})",
                )
                return  # the span may have changed

    def conclude(
        self,
        goal: Formula,
        factor: Scalar = ONE,
        multipliers: Multipliers = (),
        given: Sequence[tuple[Scalar, Vector]] = (),
    ) -> str:
        """The tactic that proves the goal, if `factor` times it is that sum plus squares."""
        for claim in (goal, *(fact.claim for fact, _ in multipliers)):
            self.atoms.excess(claim)
        known = None
        while known != len(self._facts):
            known = len(self._facts)
            for claim, proof in self._coincidences():
                self._learn(claim, proof)
        return self._check(goal, factor, multipliers, given)

    def _check(
        self,
        goal: Formula,
        factor: Scalar = ONE,
        multipliers: Multipliers = (),
        given: Sequence[tuple[Scalar, Vector]] = (),
    ) -> str:
        identity = Identity(self.atoms, self.signs, self._premises, goal, factor)
        for fact, weight in multipliers:
            identity.subtract(fact, weight)
        for weight, vector in given:
            identity.subtract_square(weight, vector)
        identity.finish(self._values, self._vectors, self._scalar_equations)
        name = f"argument{len(self.document.arguments) + 1}_"
        self.document.arguments.append(f"Definition {name} := {identity.argument()}.")
        proofs = listed(f"By {fact.proof}" for fact in identity.facts)
        vectors = listed(own.argument for own in self.atoms.vectors)
        numbers = listed(own.argument for own in self.atoms.numbers)
        return f"certify E {name} {listed(self._scalars)} {vectors} {numbers} {proofs}."

    def script(self, *closing: str) -> list[str]:
        """All tactics. The goal and the hypotheses are first written in the kernel's variables."""
        lines, taken = list(self.opening), {p: own for p, own in self._taken.items() if own}
        if taken:
            lines.append(f"generalize {' '.join(taken)}.")
        if unfolded := self.document.unfolded:
            lines.append(f"cbv beta delta [{' '.join(unfolded)}].")
        start = ["Hstart_"] if self.statement.tree.sequence and not self.moment.window else []
        if self.moment.window or start:
            rewrites = ["Nat.sub_0_r", *start, *self.moment.rewrites]
            lines += ["cbn [Nat.sub].", f"rewrite ?{', ?'.join(rewrites)}."]
        if taken:
            patterns = (f"({' & '.join(own)})" if own[1:] else own[0] for own in taken.values())
            lines.append(f"intros {' '.join(patterns)}.")
        return [*lines, *self._lines, *closing]


def _arguments(samples: Sequence[Sample]) -> str:
    points = [part.argument for p in samples for part in (p.x, p.u)]
    return " ".join([*points, *(p.proof for p in samples)])
