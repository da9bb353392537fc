"""A program's constraints as rows: an exact linear part, and a quadratic part in floats."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from pepkit.kernel.algebra import Expression
from pepkit.kernel.linear import ONE, ZERO, Report, Vector
from pepkit.kernel.program import Family, Pair, Program
from pepkit.sdp import quadratic
from pepkit.sdp.basis import Basis
from pepkit.sdp.floats import NOTHING
from pepkit.sdp.quadratic import Quadratics
from pepkit.sdp.unknowns import Unknowns

Selection = Callable[[Family], Iterable[Pair]]


class Entry(NamedTuple):
    """Of a matrix inequality M >= 0. Its row says that M equals a semidefinite matrix there."""

    matrix: str
    i: int
    j: int

    def __str__(self) -> str:
        return f"{self.matrix}[{self.i},{self.j}]"


#: What a row stands for: an inequality's name, an entry of a matrix, or a measure's index.
Source = str | Entry | int


def single_rows(program: Program) -> dict[Source, Expression]:
    """Every row that is in no family. Several measures are rows, each above the least of them."""
    rows: dict[Source, Expression] = {
        name: item.expression for name, item in program.conditions.items()
    }
    for name, matrix in program.matrices.items():
        rows |= {Entry(name, i, j): e for i, row in enumerate(matrix) for j, e in enumerate(row)}
    for index, measure in enumerate(program.measures if len(program.measures) > 1 else ()):
        rows[index] = replace(measure, values=measure.values | {program.value_count: -ONE})
    return rows


def is_equality(program: Program, source: Source) -> bool:
    if isinstance(source, str):
        return source in program.conditions and program.conditions[source].equality
    return isinstance(source, Entry)


def is_homogeneous(program: Program) -> bool:
    """Whether it has no constants. Any run can then be scaled, so the rate is 0 or infinite."""
    rows = [*single_rows(program).values(), *(family.rule.template for family in program.families)]
    return not any(row.constant for row in (*rows, *program.measures))


def row_count(program: Program) -> int:
    entries = sum(len(row) for matrix in program.matrices.values() for row in matrix)
    return sum(map(len, program.families)) + len(program.conditions) + entries


@dataclass(slots=True, eq=False)
class Row:
    """One constraint. An interpolation inequality is given by its family, as naming it is slow."""

    origin: Source | Family
    constant: fmpq
    unknowns: Vector
    equality: bool = False
    pair: Pair = (0, 0)

    @property
    def source(self) -> Source:
        return self.origin.name_of(self.pair) if isinstance(self.origin, Family) else self.origin


def _expressed(expressions: Sequence[Expression], basis: Basis, report: Report) -> list[Expression]:
    """In the new coordinates. A factor that several of them share is expressed once."""
    factors = {id(v): v for e in expressions for _, *pair in e.products for v in pair}
    new = dict(zip(factors, basis.express(list(factors.values()), report), strict=True))
    return [
        replace(e, products=tuple((w, new[id(a)], new[id(b)]) for w, a, b in e.products))
        for e in expressions
    ]


def constraints(
    unknowns: Unknowns, select: Selection, report: Report
) -> Iterator[tuple[list[Row], Quadratics]]:
    """In groups of the same shape: each family's selected pairs, then the other constraints."""
    program, basis = unknowns.program, unknowns.basis
    vectors = {graph: basis.express(graph.vectors, report) for graph in program.graphs}
    for family in program.families:
        if pairs := list(select(family)):
            constant, own = family.rule.template.constant, vectors[family.graph]
            free = unknowns.in_family(family, own, pairs, report)
            rows = [Row(family, constant, f, pair=p) for p, f in zip(pairs, free, strict=True)]
            yield rows, quadratic.of_family(family, own, pairs, basis, report)
    singles = single_rows(program)
    expressions = _expressed(list(singles.values()), basis, report)
    rows = [
        Row(source, e.constant, unknowns.in_expression(e), is_equality(program, source))
        for source, e in zip(singles, expressions, strict=True)
    ]
    for members, quadratics in quadratic.of_expressions(expressions, basis, report):
        yield [rows[i] for i in members], quadratics


def objective(unknowns: Unknowns, report: Report) -> tuple[Row, Quadratics]:
    """The one measure, or an unknown that lies below all of them."""
    if len(measures := unknowns.program.measures) > 1:
        return Row("", ZERO, {unknowns.least_measure: ONE}), Quadratics([], np.array([NOTHING]))
    (measure,) = _expressed(measures, unknowns.basis, report)
    ((_, quadratics),) = quadratic.of_expressions([measure], unknowns.basis, report)
    return Row("", measure.constant, unknowns.in_expression(measure)), quadratics
