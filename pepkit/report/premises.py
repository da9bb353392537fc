"""The inequalities and matrices that a proof adds up: a symbol for each, and what it stands for."""

from collections.abc import Iterator, Mapping

from flint import fmpq

from pepkit.kernel.algebra import Matrix
from pepkit.kernel.bounds import Triangle
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.program import Family, Graph, Pair, Program
from pepkit.report import tex
from pepkit.report.names import Names
from pepkit.report.sums import inequality
from pepkit.report.tex import Block, Formula, Math, Numeral, Paragraph, Term

_MOST_INEQUALITIES = 6  # more are given by their common form


def _symbol(family: Family, labels: list[str]) -> str:
    rule = f",{tex.text(family.rule.name)}" if family.rule.name else ""
    places = ",".join(labels[: 1 + family.rule.pairwise])
    return f"I^{{{tex.name(family.graph.name)}{rule}}}_{{{places}}}"


class Premises:
    """Collects what the weighted sums use, so that each is stated once before them."""

    def __init__(self, program: Program, names: Names, numeral: Numeral, most: int | None) -> None:
        self.program, self.names, self.numeral, self.most = program, names, numeral, most
        self._pairs: dict[str, tuple[Family, Pair, str]] = {}
        self._conditions: dict[str, str] = {}
        self._matrices: dict[str, str] = {}
        self._weights: list[Triangle] = []

    def terms(
        self, multipliers: Mapping[str, fmpq], matrices: Mapping[str, Triangle]
    ) -> list[Term]:
        terms: list[Term] = []
        for name, multiplier in multipliers.items():
            if not multiplier:
                continue
            if name not in self.program.conditions and (found := self.program.find(name)):
                family, pair = found
                symbol = _symbol(family, [tex.name(family.graph.samples[i].label) for i in pair])
                self._pairs[symbol] = family, pair, symbol
            else:
                symbol = self._conditions[name] = f"H_{{{tex.text(name)}}}"
            terms.append((multiplier, [symbol]))
        for name, weights in matrices.items():
            symbol = self._matrices.setdefault(name, f"P^{{({len(self._matrices) + 1})}}")
            self._weights.append(weights)
            terms.append((ONE, [rf"\langle W^{{({len(self._weights)})}}, {symbol}\rangle"]))
        return terms

    def blocks(self) -> Iterator[Block]:
        if self._pairs:
            yield from self._inequalities(list(self._pairs.values()))
        for assumed, words in ((False, "The classes also require"), (True, "By assumption,")):
            names = [n for n in self._conditions if (n in self.program.assumptions) == assumed]
            if names:
                yield Paragraph([words])
                yield from map(Formula, tex.abridged([*map(self._condition, names)], self.most))
        for name, symbol in self._matrices.items():
            reason = "by assumption" if name in self.program.assumed_matrices else "by its class"
            words = f" ({name}) is positive semidefinite {reason}. Its entries are"
            yield Paragraph(["The symmetric matrix ", Math(symbol), words])
            yield from self._entries(symbol, self.program.matrices[name])
        for number, weights in enumerate(self._weights, 1):
            yield from self._weight_matrix(f"W^{{({number})}}", weights)

    def _condition(self, name: str) -> list[str]:
        item = self.program.conditions[name]
        side = self.names.expression(item.expression, self.numeral)
        return [f"{self._conditions[name]} =", *side, "= 0" if item.equality else r"\ge 0"]

    def _entries(self, symbol: str, matrix: Matrix) -> Iterator[Block]:
        places = [(i, j) for i, row in enumerate(matrix) for j in range(len(row))]
        for i, j in places[: self.most]:
            entry = self.names.expression(matrix[i][j], self.numeral)
            yield Formula([f"{symbol}_{{{i + 1},{j + 1}}} =", *entry])
        if places[self.most or len(places) :]:
            yield Paragraph(["and so on, as the full export has it."])

    def _weight_matrix(self, symbol: str, weights: Triangle) -> Iterator[Block]:
        checked = (
            " is symmetric, and the exact check has shown that its inner product with that matrix "
            "is nonnegative in every run."
        )
        if self.most is not None and len(weights) * (len(weights) + 1) // 2 > self.most:
            yield Paragraph([Math(symbol), f"{checked} The full export prints it."])
            return
        yield Paragraph([Math(symbol), f"{checked} The rows of its lower triangle are"])
        numeral = tex.alike((x for row in weights for x in row.values()), self.numeral)
        for i, row in enumerate(weights):
            entries = ([f"{{{tex.signed(row.get(j, ZERO), numeral)}}}"] for j in range(i + 1))
            yield Formula(tex.listed(entries))

    def _inequalities(self, used: list[tuple[Family, Pair, str]]) -> Iterator[Block]:
        if len(used) <= _MOST_INEQUALITIES:
            yield Paragraph(["By the definition of the class, the run satisfies"])
            for family, pair, symbol in used:
                samples = [family.graph.samples[i] for i in pair]
                vectors = [named.symbol for p in samples for named in self.names.samples[p]]
                values = [self.names.value_at(family.graph, p) for p in samples]
                left = inequality(family.rule, vectors, values, self.numeral)
                yield Formula([f"{symbol} =", *left, r"\ge 0"])
            return
        families = dict.fromkeys(family for family, _, _ in used)
        for graph in dict.fromkeys(family.graph for family in families):
            yield Paragraph(["By the definition of the class, the run satisfies"])
            yield from self._common_forms(graph, [f for f in families if f.graph is graph])

    def _common_forms(self, graph: Graph, families: list[Family]) -> Iterator[Block]:
        has_values = any(family.rule.template.values for family in families)
        table = {
            p.label: [named.symbol for named in self.names.samples[p]]
            + [self.names.value_at(graph, p)] * has_values
            for p in graph.samples
        }
        pattern, exceptions = _pattern(table)
        # Other letters than the method's own x and u, which have subscripts too.
        letters = pattern or ["a_p", "b_p", "f_p"]
        p, q = letters, [x.replace("_{p}", "_{q}") if pattern else x[:-1] + "q" for x in letters]
        for family in families:
            left = inequality(family.rule, [*p[:2], *q[:2]], [p[-1], q[-1]], self.numeral)
            ending = "," if exceptions or not pattern or family is not families[-1] else "."
            yield Formula([f"{_symbol(family, ['p', 'q'])} =", *left, rf"\ge 0{ending}"])
        if not pattern:
            triple = Math(f"({', '.join(letters[: 2 + has_values])})")
            yield Paragraph(["where ", triple, " is, for each label ", Math("p"), ","])
            entries = ([rf"{tex.name(k)}\colon ({', '.join(row)})"] for k, row in table.items())
            yield Formula(tex.listed(entries))
        elif exceptions:
            yield Paragraph(["where ", Math(r",\ ".join(exceptions)), "."])


def _pattern(table: dict[str, list[str]]) -> tuple[list[str], list[str]]:
    """The symbols of sample p, if they only differ by their label, and what they are at a solution.

    A solution's point must fit too. Its answer may have a name of its own, such as 0.
    """

    def filled(symbol: str, label: str) -> str:
        return symbol.replace("_{p}", f"_{{{tex.name(label).strip()}}}")

    last = next((label for label in reversed(table) if not label.startswith("*")), None)
    if last is None or any("_{p}" in s or "_{q}" in s for row in table.values() for s in row):
        return [], []
    pattern = [symbol.replace(f"_{{{tex.name(last)}}}", "_{p}") for symbol in table[last]]
    exceptions = []
    for label, row in table.items():
        for place, (general, symbol) in enumerate(zip(pattern, row, strict=True)):
            if filled(general, label) != symbol.replace(" }", "}"):
                if place != 1 or not label.startswith("*") or "_{p}" not in general:
                    return [], []
                exceptions.append(f"{filled(general, label)} = {symbol}")
    return pattern, exceptions
