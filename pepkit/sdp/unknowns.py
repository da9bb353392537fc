"""The free variables of the SDP, exactly: function values, and products with free directions.

Each puts one linear equality on the multipliers, which a certificate must meet exactly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from pepkit.kernel import linear
from pepkit.kernel.algebra import Expression
from pepkit.kernel.linear import ZERO, Report, Vector, add_multiple, apply
from pepkit.kernel.program import Family, Pair, Program
from pepkit.sdp.balls import is_solution
from pepkit.sdp.basis import Basis
from pepkit.sdp.floats import NOTHING


def _gram(rows: Sequence[Vector], width: int) -> list[Vector]:
    """The columns' inner products. They depend on each other as the columns do, in fewer rows."""
    gram: list[Vector] = [{} for _ in range(width)]
    for row in rows:
        for j, first in row.items():
            target = gram[j]
            for k, second in row.items():
                target[k] = target.get(k, ZERO) + first * second
    return gram


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Numbers the unknowns: the function values, the least measure, then the products."""

    program: Program
    basis: Basis

    @property
    def least_measure(self) -> int:
        return self.program.value_count

    def product_of(self, unknown: int) -> Pair | None:
        """(free coordinate, other coordinate) if the unknown is an inner product."""
        if unknown <= self.least_measure:
            return None
        return divmod(unknown - self.least_measure - 1, self.program.dimension)

    @cached_property
    def _free(self) -> set[int]:
        return {j for j, exponent in enumerate(self.basis.exponents) if exponent == NOTHING}

    def _add_products(self, row: Vector, weight: fmpq, a: Vector, b: Vector) -> None:
        free, first, d = self._free, self.least_measure + 1, self.program.dimension
        for one, other in ((a, b), (b, a)):
            for j in sorted(one.keys() & free):
                # Between two free coordinates, the smaller leads; both orders count once.
                terms = {first + j * d + k: x for k, x in other.items() if k not in free or k > j}
                add_multiple(row, weight * one[j], terms)

    def in_expression(self, expression: Expression) -> Vector:
        """The expression must be in the new coordinates."""
        row = dict(expression.values)
        for product in expression.products:
            self._add_products(row, *product)
        return row

    def in_family(
        self, family: Family, vectors: list[Vector], pairs: Sequence[Pair], report: Report
    ) -> list[Vector]:
        """`vectors` are the graph's, in the new coordinates."""
        template, samples = family.rule.template, family.graph.samples
        rows = [
            apply(template.values, [samples[i].f.values, samples[j].f.values])
            if template.values
            else {}
            for i, j in pairs
        ]
        exponents = self.basis.exponents
        free = [{j: v for j, v in vector.items() if exponents[j] == NOTHING} for vector in vectors]
        kinds = list(
            {repr(free[i : i + 2]): free[i : i + 2] for i in range(0, len(free), 2)}.values()
        )
        for weight, a, b in template.products:
            if any(apply(factor, p + q) for factor in (a, b) for p in kinds for q in kinds):
                for row, (i, j) in zip(rows, pairs, strict=True):
                    report()
                    four = vectors[2 * i : 2 * i + 2] + vectors[2 * j : 2 * j + 2]
                    self._add_products(row, weight, apply(a, four), apply(b, four))
        return rows

    def independent(self, rows: Sequence[Vector]) -> list[int]:
        """Enough unknowns to span the rest, which are set to zero: first those at a solution."""
        at_solution = {
            index
            for graph in self.program.graphs
            for sample in filter(is_solution, graph.samples)
            for index in sample.f.values
        }
        used = {unknown for row in rows for unknown in row}
        order = sorted(used, key=lambda j: (j > self.least_measure, j in at_solution, -j))
        place = {unknown: position for position, unknown in enumerate(order)}
        placed = [{place[j]: entry for j, entry in row.items()} for row in rows if row]
        if sum(len(row) ** 2 for row in placed) < len(placed) * len(order):
            placed = _gram(placed, len(order))
        return [order[position] for position in linear.independent_columns(placed, len(order))]
