"""Two runs of a method can drift together, at no cost to the distance between them.

Let both start at one point, on linear operators strictly inside their classes. Any multiple of that
common run can be added to a witness, on an axis of its own. The inequalities that it makes strict
can then never matter, and those left compare each point with its twin: n rows for the n^2.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from flint import fmpq

from pepkit.kernel import linear
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ONE, ZERO, Report, combine
from pepkit.kernel.program import Family, Graph, Pair, Program
from pepkit.rationals import rounded
from pepkit.sdp.floats import to_exact, to_float
from pepkit.sdp.subspace import Subspace

#: Where a slope lies in its interval. At a simpler place, a step may land on the solution.
_POSITION = 3 / 7
_SLOPE_DIGITS = 2, 6, 15


@dataclass(frozen=True, eq=False)
class Drift:
    """The common run, on a line. It leaves the assumptions and the measures as they are."""

    run: LowerProof
    #: The inequalities that it leaves as they are too, with the assumptions.
    tight: frozenset[str]
    #: What it adds to each other inequality.
    growth: dict[tuple[Family, int, int], fmpq]

    def added_to(self, program: Program, run: LowerProof, report: Report) -> LowerProof:
        """A run that meets the tight inequalities, with enough drift to meet all."""
        amount = ZERO
        for family in program.families:
            for (i, j), value in _values(family, run, report):
                if value < 0 and (family, i, j) in self.growth:
                    amount = max(amount, -value / self.growth[family, i, j])
        if not amount:
            return run
        amount, axis = rounded(2 * amount, 1, "up"), len(run.axes)
        coordinates = [
            own | {axis: common[0]} if common else own
            for own, common in zip(run.coordinates, self.run.coordinates, strict=True)
        ]
        values = combine([(ONE, run.values), (amount, self.run.values)])
        return LowerProof(run.bound, [*run.axes, amount], coordinates, values)


def drift(program: Program, report: Report) -> Drift | None:
    """None unless linear operators give such a run."""
    slopes = {graph: c for graph in program.graphs if (c := _inner_slope(graph)) is not None}
    fixed = [*(item.expression for item in program.conditions.values()), *program.measures]
    if program.matrices or len(slopes) < len(program.graphs):
        return None
    equations = [vector for e in fixed for _, *pair in e.products for vector in pair]
    for graph, slope in slopes.items():
        equations += [combine([(ONE, p.u.vector), (-slope, p.x.vector)]) for p in graph.samples]
    report()
    solutions = Subspace.spanned(equations, range(program.dimension)[::-1]).complement()
    position = combine((fmpq(k), vector) for k, vector in enumerate(solutions.vectors, 1))
    values = {
        j: slope * linear.dot(p.x.vector, position) ** 2 / 2
        for graph, slope in slopes.items()
        for p in graph.samples
        for j in p.f.values
    }
    coordinates = [linear.sparse([position.get(j, ZERO)]) for j in range(program.dimension)]
    run = LowerProof(ZERO, [ONE], coordinates, {j: f for j, f in values.items() if f})
    if any(run.evaluate(e) != e.constant for e in fixed):
        return None
    tight, growth = set(program.conditions), {}
    for family in program.families:
        for (i, j), value in _values(family, run, report):
            if (added := value - family.rule.template.constant) < 0:
                return None
            if added:
                growth[family, i, j] = added
            else:
                tight.add(family.name_of((i, j)))
    return Drift(run, frozenset(tight), growth) if growth else None


def _values(family: Family, run: LowerProof, report: Report) -> Iterator[tuple[Pair, fmpq]]:
    """Each inequality's left side in the run, from the inner products of the samples."""
    points = linear.product(family.graph.vectors, run.coordinates, len(run.axes), report)
    weighted = linear.transpose([run.weighted(point) for point in points], len(run.axes))
    gram = linear.product(points, weighted, len(points), report)
    f = [linear.dot(p.f.values, run.values) for p in family.graph.samples]
    template = family.rule.template
    entries = [(a, b, x) for a, row in enumerate(family.rule.matrix) for b, x in row.items()]
    for i, j in family.pairs():
        report()
        at = 2 * i, 2 * i + 1, 2 * j, 2 * j + 1
        rest = template.constant + linear.dot(template.values, {0: f[i], 1: f[j]})
        yield (i, j), sum((x * gram[at[a]].get(at[b], ZERO) for a, b, x in entries), rest)


def _inner_slope(graph: Graph) -> fmpq | None:
    """A c for which u = c x, or f = c x^2 / 2, meets the class's inequalities strictly."""
    polynomials = []  # in c, between the samples at 1 and at 0
    for rule in graph.kind.rules:
        for a in (0, 2) if rule.pairwise else (0,):
            middle = 2 * rule.entry(a, a + 1) + rule.template.values.get(a // 2, ZERO) / 2
            polynomials.append((rule.entry(a + 1, a + 1), middle, rule.entry(a, a)))
    roots = sorted({z.real for p in polynomials for z in np.roots([to_float(x) for x in p])})
    reach = max(map(abs, roots), default=0.0) or 1.0
    ends = [-2 * reach, *roots, 2 * reach]
    for digits in _SLOPE_DIGITS:
        for low, high in pairwise(ends):
            c = rounded(to_exact(low + _POSITION * (high - low)), digits)
            if all(square * c * c + middle * c + last > 0 for square, middle, last in polynomials):
                return c
    return None
