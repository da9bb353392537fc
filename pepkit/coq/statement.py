"""The statement of the Coq theorem, printed from the tree that every other format prints."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pepkit.coq.classes import Consequence, Operator
from pepkit.coq.formulas import (
    ZERO,
    ZERO_VECTOR,
    Formula,
    added,
    at_most,
    atom,
    equal,
    listed,
    number,
    refusal,
    variable,
)
from pepkit.coq.reading import Moment, Names, Reader, linear_exponent
from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import SYMBOLS
from pepkit.theorem import terms, tree
from pepkit.theorem.classes import is_built_in
from pepkit.theorem.formulas import K, power_term
from pepkit.theorem.from_recurrence import zero_sum
from pepkit.theorem.naming import Naming
from pepkit.theorem.notation import Notation
from pepkit.theorem.terms import TAU, Applied, Inclusion, Relation, Symbol, Term
from pepkit.theorem.wording import is_minimiser

_WIDTH = 100


@dataclass(frozen=True)
class Membership:
    """That u is an answer of the operator at x."""

    operator: Operator
    x: Formula
    u: Formula

    def __str__(self) -> str:
        return self.operator.inclusion(self.x, self.u)


@dataclass(frozen=True)
class Resolvent:
    """The equation that gives x + step * u, for an answer u of the operator at x."""

    equation: Formula
    sample: Membership
    step: Formula

    def __str__(self) -> str:
        return str(self.equation)


Claim = Formula | Membership | Resolvent


@dataclass(frozen=True)
class Phase:
    """The hypothesis that some facts hold at each of some steps."""

    name: str
    steps: tree.Steps
    reader: Reader
    is_of_measure: bool


@dataclass
class Hypotheses:
    """In the order of the statement: the name of each in the proof, and its text."""

    texts: dict[str, str] = field(default_factory=dict)

    def add(self, text: object, name: str = "") -> str:
        name = name or f"H{len(self.texts) + 1}_"
        self.texts[name] = str(text)
        return name


def _links(relation: Relation) -> Iterator[Relation]:
    """Of a chain."""
    left: object = relation.left
    if isinstance(left, Relation):
        yield from _links(left)
        relation = replace(relation, left=left.right)
    yield relation


class Statement:
    """A tree in Coq's words, with all that a proof needs to know of its hypotheses."""

    def __init__(self, stated: tree.Statement, domain: Domain) -> None:
        self.tree, self.domain, self.hypotheses = stated, domain, Hypotheses()
        self.names = Names()
        self.meanings: dict[Term, Formula] = {
            symbol: variable(self.names.symbol(symbol, "R"), index)
            for symbol, index in zip(stated.symbols, SYMBOLS, strict=False)
        }
        if stated.bounds is not None:
            self.meanings[TAU] = number(stated.bounds.upper)
        self.reader = self._reader()
        #: With their proofs: the claims on the symbols alone, and the others about no step.
        self.region: dict[str, Formula] = {}
        self.givens: list[tuple[Consequence, Claim]] = []
        for link in (link for chain in stated.region for link in _links(chain)):
            claim = self.reader.numeric_claim(link)
            self.region[self.hypotheses.add(claim)] = claim
        if stated.sequence is not None:
            self._sequence(stated.sequence)
        self.operators = {
            member.operator: Operator(member, self.reader, stated.is_written_out)
            for member in stated.members
        }
        for operator in self.operators.values():
            for own in operator.properties.values():
                self.hypotheses.add(own.text, own.name)
        if isinstance(stated.names, Naming):
            for value in (*stated.names.values, *stated.names.sample_values.values()):
                if isinstance(value, Symbol):
                    self.names.symbol(value, "R")
        if any(isinstance(fact, tree.Semidefinite) for fact in stated.facts):
            raise refusal("an assumption that a matrix is semidefinite has no Coq definition yet")
        for fact in dict.fromkeys([*self._solution(), *self._samples(), *stated.facts]):
            readers = self.reader, self.reader.at(Moment(0))
            for text, claim in zip(*(self.claims(fact, own) for own in readers), strict=True):
                self.givens.append((Consequence(self.hypotheses.add(text)), claim))
        self.phases = [self._phase(steps) for steps in stated.steps]
        self.text = self._text()

    def _reader(self) -> Reader:
        stated, order, sequence = self.tree, 1, None
        if self.domain.base is not None:
            power = power_term(self.domain.base, self.domain, K)
            assert isinstance(power, terms.Power)
            order = linear_exponent(power.exponent)[1]
        if stated.sequence is not None:
            sequence = stated.sequence.term.name, stated.sequence.start.right
        steps = {} if stated.n is None else {"n": stated.n}
        return Reader(self.names, self.meanings, sequence, order, steps=steps, brackets=True)

    def _sequence(self, sequence: tree.Numbers) -> None:
        self.names.symbol(sequence.term, "R")
        self.hypotheses.add(self.reader.numeric_claim(sequence.start), "Hstart_")
        root = self.names.of("root", "r")
        reader = replace(self.reader, meanings={**self.meanings, sequence.term: variable(root)})
        polynomial = f"(fun {root} => {reader.formula(sequence.equation.left, '')})"
        term = self.reader.formula(sequence.term, "")
        self.hypotheses.add(
            f"(forall k, (1 <= k)%nat -> largest_root {polynomial} {term})", "Hroot_"
        )

    def _samples(self) -> Iterator[tree.Fact]:
        for member in self.tree.members:
            for fact in member.facts:
                if isinstance(fact, Inclusion):
                    yield fact
                elif isinstance(fact, tree.Sampled):
                    if isinstance(fact.value, Symbol):
                        raise refusal(
                            "a function of the user's own class has two values at a point"
                        )
                    yield Inclusion(fact.answer, member.operator, fact.point, False)

    def _solution(self) -> list[tree.Fact]:
        """A minimiser is stated as that, and the proof derives the rule of Fermat if it can."""
        solution, members, notation = self.tree.solution, self.tree.members, self.tree.names
        self.minimiser: Formula | None = None
        if solution is None:
            return []
        assert isinstance(notation, Notation)
        is_plain = is_minimiser(solution.kind, members) and all(
            is_built_in(m.kind) for m in members
        )
        if is_plain or solution.kind == "minimiser":
            self._minimiser(star := self.reader.formula(solution.point, "V"))
            if is_plain and not any(fact in self.tree.facts for fact in zero_sum(notation)):
                self._fermat(star, solution.point)
                return []
        if solution.kind in ("zero", "minimiser") and len(members) > 1:
            return zero_sum(notation)
        answer = solution.point if solution.kind == "fixed-point" else terms.ZERO
        return [Inclusion(answer, member.operator, solution.point, False) for member in members]

    def total(self, x: Formula) -> Formula:
        """The sum of the functions."""
        return added(operator.value(x) for operator in self.operators.values())

    def _minimiser(self, star: Formula) -> None:
        self.minimiser, z = star, atom("V", self.names.of("any point", "z"))
        domains = [f"domain {own.name}" for own in self.operators.values() if own.has_domain]
        function = f"(fun {z} => {self.total(z)})"
        if len(self.operators) == 1:
            function = next(iter(self.operators.values())).name
        text = "minimiser"
        if len(domains) > 1:
            text += f"_on (fun {z} => " + " /\\ ".join(f"{own} {z}" for own in domains) + ")"
        elif domains:
            text += f"_on ({domains[0]})"
        self.hypotheses.add(f"{text} {function} {star}", "Hminimiser_")

    def smooth_part(self, x: Formula) -> tuple[str, Formula, Formula] | None:
        """That the sum of the smooth functions is below its quadratics, its L, and its gradient."""
        found = [
            (own.smooth[0].format(own.name), own.smooth[1], operator.sample_at(x).u)
            for operator in self.operators.values()
            for own in [own for own in operator.properties.values() if own.smooth][:1]
            if own.smooth
        ]
        if not found:
            return None
        proof, curvature, gradient = found[0]
        for other, L, own in found[1:]:
            proof, curvature, gradient = (
                f"(sum_below {proof} {other})",
                curvature + L,
                gradient + own,
            )
        return proof, curvature, gradient

    def _fermat(self, star: Formula, point: Symbol) -> None:
        smooth = self.smooth_part(star)
        nonsmooth = next((own for own in self.operators.values() if own.has_domain), None)
        if nonsmooth is None:
            assert smooth is not None
            proof = Consequence(f"smooth_fermat {smooth[0]} Hminimiser_")
            self.givens.append((proof, equal(smooth[2], ZERO_VECTOR)))
            return
        answer, proof = ZERO_VECTOR, Consequence("nonsmooth_fermat Hminimiser_")
        if smooth is not None:
            own = next(own for own in nonsmooth.properties.values() if own.convex)
            assert own.convex is not None
            lemma = f"composite_fermat {smooth[0]} {own.convex[0].format(own.name)} Hminimiser_"
            answer, conditions = -smooth[2], (at_most(ZERO, own.convex[1]),)
            proof = Consequence(f"{lemma} ltac:(intro; cbv beta; ring)", conditions)
        self.meanings[Applied("subgradient", nonsmooth.member.operator, point, self._is_bare)] = (
            answer
        )
        self.givens.append((proof, Membership(nonsmooth, star, answer)))

    @property
    def _is_bare(self) -> bool:
        return isinstance(self.tree.names, Notation) and self.tree.names.bare

    def claims(self, fact: tree.Fact, reader: Reader) -> Iterator[Claim]:
        match fact:
            case Relation():
                yield reader.claim(fact)
            case Inclusion(answer, symbol, point):
                operator = self.operators[symbol]
                x, u = reader.formula(point, "V"), reader.formula(answer, "V")
                if not operator.is_map or u != operator.sample_at(x).u:
                    yield Membership(operator, x, u)
            case tree.Resolved(inclusion, step, argument):
                x, u = (reader.formula(term, "V") for term in (inclusion.point, inclusion.answer))
                yield from self.claims(inclusion, reader)
                size = reader.formula(step, "")
                moved = x + (u if terms.is_number(step, 1) else size * u)
                claim = equal(moved, reader.formula(argument, "V"))
                yield Resolvent(claim, Membership(self.operators[inclusion.operator], x, u), size)

    def _phase(self, steps: tree.Steps) -> Phase:
        tables = [fact for fact in steps.facts if isinstance(fact, tree.Table)]
        reader = replace(self.reader, tables={t.symbol: (steps.first, t.values) for t in tables})
        lines = [f"let {self._table(table, steps.first)} in" for table in tables]
        last = "" if steps.last is None else f" <= {steps.last}"
        lines.append(f"forall k, ({steps.first} <= k{last})%nat ->")
        claims = [str(claim) for fact in steps.facts for claim in self.claims(fact, reader)]
        text = "\n ".join(lines) + "\n   " + (" /\\\n   ".join(claims) or "True")
        notation = self.tree.names
        assert isinstance(notation, Notation)
        is_of_measure = steps.facts == notation.at(K).facts(notation.recurrence.measure)
        is_of_measure &= steps is self.tree.steps[-1]
        return Phase(self.hypotheses.add(f"({text})"), steps, reader, is_of_measure)

    def _table(self, table: tree.Table, first: int) -> str:
        name, values = (
            self.names.symbol(table.symbol),
            [self.reader.formula(v, "") for v in table.values],
        )
        if len(values) > 1:
            return f"{name} := table {first} ({listed(values)})"
        return f"{name}{' (k : nat)' * bool(table.symbol.index)} := {values[0]}"

    def allowed(self, reader: Reader) -> Formula:
        """The right side of the conclusion."""
        conclusion = self.tree.conclusion
        if conclusion.initial is None:
            return reader.formula(conclusion.bound, "Q")
        return reader.formula(conclusion.bound, "") * reader.formula(conclusion.initial, "Q")

    def _conclusion(self) -> str:
        measure, n, allowed = self.tree.conclusion.measure, self.tree.n, self.allowed(self.reader)
        opening = "forall n, (1 <= n)%nat ->\n" if n is None and self.tree.bounds is None else ""
        if isinstance(measure, terms.Best):
            opening += f"exists k, ({measure.first} <= k <= {n or 'n'})%nat /\\ "
            measure = measure.term
        return f"{opening}{at_most(smallest(measure, self.reader), allowed)}"

    def _text(self) -> str:
        lines = [f"{text} ->" for text in self.hypotheses.texts.values()] + [self._conclusion()]
        #: What the theorem ranges over. A proof has no more than these.
        self.variables = dict(self.names.types)
        groups: dict[str, list[str]] = {}
        for name, type_ in self.variables.items():
            groups.setdefault(type_, []).append(name)
        self.variables = {name: type_ for type_, names in groups.items() for name in names}
        # No line breaks at a tilde.
        binders = " ".join(
            f"({' '.join(names)}~:~{type_.replace(' ', '~')})" for type_, names in groups.items()
        )
        body = "\n".join([f"forall (E : space) {binders},", *lines])
        return "\n".join(_wrapped(line) for line in body.splitlines()).replace("~", " ") + "."


def smallest(measure: Term, reader: Reader) -> Formula:
    """The measure, or the least of several."""
    first, *others = measure.terms if isinstance(measure, terms.Least) else (measure,)
    own = reader.formula(first, "Q")
    if not others:
        return own
    return atom("Q", f"Rmin {own.argument} {smallest(terms.Least(tuple(others)), reader).argument}")


def _wrapped(line: str) -> str:
    indent = "  " + " " * (len(line) - len(line.lstrip()))
    return textwrap.fill(
        line.strip(),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
