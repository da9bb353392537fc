"""The inequalities and matrices that a proof adds up: a symbol for each, and what it stands for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from flint import fmpq

from pepkit.kernel.algebra import Matrix, Sample
from pepkit.kernel.bounds import Triangle
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.program import Family, Graph, Pair, Program
from pepkit.report.basis import Basis
from pepkit.theorem.classes import inequality
from pepkit.theorem.printers import numerals
from pepkit.theorem.printers.blocks import Block, Formula, Math, Paragraph, listed
from pepkit.theorem.printers.numerals import Numeral
from pepkit.theorem.printers.tex import TeX, label, text
from pepkit.theorem.symbols import legible
from pepkit.theorem.terms import Applied, Listed, Markup, Relation, Symbol, Term

Weighted = list[tuple[fmpq, Term]]

_MOST_INEQUALITIES = 6  # more are given by their common form
_AND_SO_ON = Paragraph(["and so on, as the full export has it."])
_BY_THE_CLASS = Paragraph(["By the definition of the class, the run satisfies"])


def _symbol(family: Family, labels: Sequence[str]) -> str:
    rule = f",{text(legible(family.rule.name))}" if family.rule.name else ""
    places = ",".join(map(label, labels[: 1 + family.rule.pairwise]))
    return f"I^{{{label(family.graph.name)}{rule}}}_{{{places}}}"


class Premises:
    """Collects what the weighted sums use, so that each is stated once before them."""

    def __init__(self, program: Program, basis: Basis, numeral: Numeral, most: int | None) -> None:
        self.program, self.basis, self.most = program, basis, most
        self.numeral, self.printer = numeral, TeX(numeral)
        self._pairs: dict[str, tuple[Family, Pair]] = {}
        self._conditions: dict[str, str] = {}
        self._matrices: dict[str, str] = {}
        self._weights: list[Triangle] = []

    def terms(self, multipliers: Mapping[str, fmpq], matrices: Mapping[str, Triangle]) -> Weighted:
        terms: Weighted = []
        for name, multiplier in multipliers.items():
            if not multiplier:
                continue
            if name not in self.program.conditions and (found := self.program.find(name)):
                family, pair = found
                symbol = _symbol(family, [family.graph.samples[i].label for i in pair])
                self._pairs[symbol] = found
            else:
                symbol = self._conditions[name] = f"H_{{{text(legible(name))}}}"
            terms.append((multiplier, Markup(symbol)))
        for name, weights in matrices.items():
            symbol = self._matrices.setdefault(name, f"P^{{({len(self._matrices) + 1})}}")
            self._weights.append(weights)
            terms.append((ONE, Markup(rf"\langle W^{{({len(self._weights)})}}, {symbol}\rangle")))
        return terms

    def blocks(self) -> Iterator[Block]:
        if self._pairs:
            yield from self._inequalities()
        for assumed, words in ((False, "The classes also require"), (True, "By assumption,")):
            names = [n for n in self._conditions if (n in self.program.assumptions) == assumed]
            if names:
                yield Paragraph([words])
                yield from map(self._condition, names[: self.most])
                yield from [_AND_SO_ON] if len(names[: self.most]) < len(names) else []
        for name, symbol in self._matrices.items():
            reason = "by assumption" if name in self.program.assumed_matrices else "by its class"
            words = f" ({legible(name)}) is positive semidefinite {reason}. Its entries are"
            yield Paragraph(["The symmetric matrix ", Math(symbol), words])
            yield from self._entries(symbol, self.program.matrices[name])
        for number, weights in enumerate(self._weights, 1):
            yield from self._weight_matrix(f"W^{{({number})}}", weights)

    def _condition(self, name: str) -> Formula:
        item = self.program.conditions[name]
        side = self.printer.term(self.basis.naming.expression(item.expression))
        sign = "=" if item.equality else r"\ge"
        return Formula(f"{self._conditions[name]} =\n{side}\n{sign} 0")

    def _entries(self, symbol: str, matrix: Matrix) -> Iterator[Block]:
        places = [(i, j) for i, row in enumerate(matrix) for j in range(len(row))]
        for i, j in places[: self.most]:
            entry = self.printer.term(self.basis.naming.expression(matrix[i][j]))
            yield Formula(f"{symbol}_{{{i + 1},{j + 1}}} =\n{entry}")
        if len(places[: self.most]) < len(places):
            yield _AND_SO_ON

    def _weight_matrix(self, symbol: str, weights: Triangle) -> Iterator[Block]:
        checked = (
            " is symmetric, and the exact check has shown that its inner product with that matrix "
            "is nonnegative in every run."
        )
        if self.most is not None and len(weights) * (len(weights) + 1) // 2 > self.most:
            yield Paragraph([Math(symbol), f"{checked} The full export prints it."])
            return
        yield Paragraph([Math(symbol), f"{checked} The rows of its lower triangle are"])
        printer = TeX(numerals.alike((x for row in weights for x in row.values()), self.numeral))
        for i, row in enumerate(weights):
            yield Formula(listed(f"{{{printer.number(row.get(j, ZERO))}}}" for j in range(i + 1)))

    def _parts(self, p: Sample) -> list[Term]:
        """The sample's point, answer and value."""
        x, u = self.basis.samples[p]
        return [x.term, u.term, self.basis.naming.sample_values[p] if p.f.values else ZERO]

    def _inequality(self, symbol: str, family: Family, p: list[Term], q: list[Term]) -> str:
        left = inequality(family.rule, [*p[:2], *q[:2]], [p[-1], q[-1]])
        return f"{symbol} =\n{self.printer.term(left)}\n\\ge 0"

    def _inequalities(self) -> Iterator[Block]:
        if len(self._pairs) <= _MOST_INEQUALITIES:
            yield _BY_THE_CLASS
            for symbol, (family, pair) in self._pairs.items():
                p, q = (self._parts(family.graph.samples[i]) for i in pair)
                yield Formula(self._inequality(symbol, family, p, q))
            return
        families = dict.fromkeys(family for family, _ in self._pairs.values())
        for graph in dict.fromkeys(family.graph for family in families):
            yield _BY_THE_CLASS
            yield from self._common_forms(graph, [f for f in families if f.graph is graph])

    def _common_forms(self, graph: Graph, families: list[Family]) -> Iterator[Block]:
        size = 3 if any(family.rule.template.values for family in families) else 2
        table = {p.label: self._parts(p)[:size] for p in graph.samples}
        pattern, exceptions = _pattern(table)
        # Other letters than the method's own x and u, which have subscripts too.
        p: list[Term] = pattern or [Symbol(name, "p") for name in "abf"[:size]]
        q = [_relabelled(term, "p", "q") for term in p]
        for family in families:
            ending = "," if exceptions or not pattern or family is not families[-1] else "."
            yield Formula(self._inequality(_symbol(family, "pq"), family, p, q) + ending)
        if not pattern:
            letters, *rows = (
                ", ".join(map(self.printer.math, row)) for row in (p, *table.values())
            )
            yield Paragraph(
                ["where ", Math(f"({letters})"), " is, for each label ", Math("p"), ","]
            )
            entries = zip(map(label, table), rows, strict=True)
            yield Formula(listed(rf"{key}\colon ({row})" for key, row in entries))
        elif exceptions:
            yield Paragraph(["where ", self.printer.math(Listed(tuple(exceptions))), "."])


def _relabelled(term: Term, old: str, new: str) -> Term:
    if isinstance(term, Applied):
        return replace(term, point=_relabelled(term.point, old, new))
    is_labelled = isinstance(term, Symbol) and term.index == old
    return replace(term, index=new) if isinstance(term, Symbol) and is_labelled else term


def _pattern(table: dict[str, list[Term]]) -> tuple[list[Term], list[Relation]]:
    """The terms of sample p, if they only differ by their label, and what they are at a solution.

    A solution's point must fit too. Its answer may have a name of its own, such as 0.
    """
    last = next((own for own in reversed(table) if not own.startswith("*")), None)
    terms = [term for row in table.values() for term in row]
    if last is None or any(_relabelled(term, x, "") != term for term in terms for x in "pq"):
        return [], []
    pattern, exceptions = [_relabelled(term, last, "p") for term in table[last]], []
    for own, row in table.items():
        for place, (general, term) in enumerate(zip(pattern, row, strict=True)):
            if (expected := _relabelled(general, "p", own)) != term:
                if place != 1 or not own.startswith("*") or expected == general:
                    return [], []
                exceptions.append(Relation(expected, "=", term))
    return pattern, exceptions
