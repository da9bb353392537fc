"""A program's constraints as rows: an exact linear part, and a quadratic part in floats."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from pepkit.kernel.linear import ONE, ZERO, Report, Vector
from pepkit.kernel.program import Family, Pair
from pepkit.sdp import quadratic
from pepkit.sdp.floats import NOTHING
from pepkit.sdp.quadratic import Quadratics
from pepkit.sdp.unknowns import Unknowns

Selection = Callable[[Family], Iterable[Pair]]


@dataclass(slots=True, eq=False)
class Row:
    """One constraint: an interpolation inequality, an assumption's name, or a measure's index."""

    source: tuple[Family, Pair] | str | int
    constant: fmpq
    unknowns: Vector
    equality: bool = False

    @property
    def name(self) -> str:
        if isinstance(self.source, tuple):
            return self.source[0].name_of(self.source[1])
        return str(self.source)


def constraints(
    unknowns: Unknowns, select: Selection, report: Report
) -> Iterator[tuple[list[Row], Quadratics]]:
    """In groups of the same shape: each family's selected pairs, then each other constraint."""
    program, basis = unknowns.program, unknowns.basis
    vectors = {graph: basis.express(graph.vectors, report) for graph in program.graphs}
    for family in program.families:
        if pairs := list(select(family)):
            constant, own = family.rule.template.constant, vectors[family.graph]
            free = unknowns.in_family(family, own, pairs, report)
            rows = [Row((family, p), constant, f) for p, f in zip(pairs, free, strict=True)]
            yield rows, quadratic.of_family(family, own, pairs, basis, report)
    for name, item in program.conditions.items():
        report()
        e = item.expression
        row = Row(name, e.constant, unknowns.in_expression(e), item.equality)
        yield [row], quadratic.of_expression(e, basis)
    for index, e in enumerate(program.measures if len(program.measures) > 1 else ()):
        row = Row(index, e.constant, unknowns.below_measure(e))
        yield [row], quadratic.of_expression(e, basis)


def objective(unknowns: Unknowns) -> tuple[Row, Quadratics]:
    """The one measure, or an unknown that lies below all of them."""
    measure, *others = unknowns.program.measures
    if others:
        return Row("", ZERO, {unknowns.least_measure: ONE}), Quadratics([], np.array([NOTHING]))
    row = Row("", measure.constant, unknowns.in_expression(measure))
    return row, quadratic.of_expression(measure, unknowns.basis)
