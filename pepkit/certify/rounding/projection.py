"""From an estimate to exact multipliers or an exact solution, inside a given face.

The numbers are rounded, and a few of them are then solved for, so that the face's linear equations
hold exactly. What is returned is feasible.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepkit.certify.rounding.equations import Equations
from pepkit.kernel import linear
from pepkit.kernel.linear import ZERO, Report, Vector, silent
from pepkit.kernel.semidefinite import is_semidefinite
from pepkit.rationals import exponent2
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Conic, Form, Solution
from pepkit.sdp.precision import exact_value
from pepkit.sdp.reductions import Restriction
from pepkit.sdp.subspace import Subspace
from pepkit.solvers.estimates import Estimate


@dataclass(frozen=True)
class Near:
    """The value of an unknown, and the base-2 logarithm of its unit in the scaled SDP."""

    value: fmpq
    unit: int

    def blended(self, share: fmpq, other: Near) -> Near:
        return Near(self.value + share * (other.value - self.value), self.unit)

    def rounded(self, places: int) -> fmpq:
        grid = fmpq(10) ** (math.floor(self.unit * math.log10(2)) - places)
        return (self.value / grid + fmpq(1, 2)).floor() * grid


def _near(number: Any, unit: int) -> Near:
    return Near(exact_value(number) * fmpq(2) ** unit, unit)


def multipliers_near(scaling: Scaling, estimate: Estimate) -> dict[Hashable, Near]:
    """By the index of the row."""
    pairs = zip(scaling.rows.items(), estimate.y.tolist(), strict=True)
    return {i: _near(y, scaling.objective - size) for (i, size), y in pairs}


def solution_near(scaling: Scaling, estimate: Estimate) -> dict[Hashable, Near]:
    """By the index of a free value, or the cell of X."""
    pairs, sizes = zip(scaling.values.items(), estimate.F.tolist(), strict=True), scaling.units
    near: dict[Hashable, Near] = {j: _near(value, size) for (j, size), value in pairs}
    for span, X in zip(scaling.spans, estimate.X, strict=True):
        for i, row in zip(span, X.tolist(), strict=True):
            for j, entry in zip(range(span.start, i + 1), row, strict=False):
                near[i, j] = _near(entry, sizes.coordinates[i] + sizes.coordinates[j])
    return near


def is_block_semidefinite(conic: Conic, matrix: Sequence[Vector]) -> bool:
    return all(map(is_semidefinite, conic.diagonal_blocks(matrix)))


def is_dual_feasible(conic: Conic, multipliers: Vector) -> bool:
    if any(y < 0 and i not in conic.equalities for i, y in multipliers.items()):
        return False
    total = conic.lagrangian(multipliers)
    return not total.values and is_block_semidefinite(conic, conic.slack(total))


def exact_multipliers(
    conic: Conic,
    near: Mapping[Any, Near],
    places: Sequence[int],
    kernel: Subspace | None = None,
    report: Report = silent,
) -> Vector | None:
    """Dual feasible multipliers on the rows in `near`, whose slack vanishes on `kernel`.

    They are rounded to the first number of places that works.
    """
    forms = [*(conic.rows[i] for i in near), conic.objective]
    by_equation: dict[Hashable, Vector] = {}
    for k, column in enumerate(_dual_columns(forms, kernel, report)):
        for equation, entry in column.items():
            by_equation.setdefault(equation, {})[k] = entry
    rows = list(by_equation.values())
    constants = [row.pop(len(near), ZERO) for row in rows]
    freedom = [
        y.unit if i in conic.equalities or not y.value else exponent2(y.value)
        for i, y in near.items()
    ]
    equations = Equations(rows, constants, freedom, report)
    for count in places:
        report()
        if (found := equations.solved([y.rounded(count) for y in near.values()])) is None:
            return None
        multipliers = {i: y for i, y in zip(near, found, strict=True) if y}
        if is_dual_feasible(conic, multipliers):
            return multipliers
    return None


def _dual_columns(
    forms: Sequence[Form], kernel: Subspace | None, report: Report
) -> list[dict[Hashable, fmpq]]:
    """What a multiplier of 1 on each form adds to the free values, and to 2 S times the kernel."""
    columns: list[dict[Hashable, fmpq]] = [dict(form.values.items()) for form in forms]
    if kernel is not None and kernel.dimension:
        factors = [v for form in forms for _, *pair in form.products for v in pair]
        images = iter(linear.product(factors, kernel.columns, kernel.dimension, report))
        for form, column in zip(forms, columns, strict=True):
            report()
            by_axis: dict[int, Vector] = {}
            for weight, a, b in form.products:
                for other in (b, a):
                    for axis, entry in next(images).items():
                        linear.add_multiple(by_axis.setdefault(axis, {}), weight * entry, other)
            column.update(((k, j), x) for k, row in by_axis.items() for j, x in row.items())
    return columns


def exact_solution(
    face: Restriction, near: Mapping[Any, Near], places: Sequence[int], report: Report = silent
) -> Solution | None:
    """A feasible point in the face, rounded to the first number of places that works."""
    conic, pivots = face.after, list(face.face.basis)
    unknowns: dict[Any, Near] = {j: value for j, value in near.items() if isinstance(j, int)}
    for span in conic.spans:
        unknowns |= {(i, j): near[pivots[i], pivots[j]] for i in span for j in span if j <= i}
    index = {key: position for position, key in enumerate(unknowns)}
    tight = [conic.rows[i] for i in sorted(conic.equalities)]
    rows = []
    for form in tight:
        report()
        entries = [*form.cells().items(), *form.values.items()]
        rows.append({index[key]: x for key, x in entries if key in index})
    freedom = [z.unit for z in unknowns.values()]
    equations = Equations(rows, [form.constant for form in tight], freedom, report)
    for count in places:
        report()
        if (found := equations.solved([z.rounded(count) for z in unknowns.values()])) is None:
            return None
        solution = Solution([{} for _ in pivots], {})
        for key, entry in zip(unknowns, found, strict=True):
            if entry and isinstance(key, int):
                solution.values[key] = entry
            elif entry:
                solution.matrix[key[0]][key[1]] = solution.matrix[key[1]][key[0]] = entry
        feasible = is_block_semidefinite(conic, solution.matrix)
        if feasible and min(solution.evaluate(conic.rows), default=ZERO) >= 0:
            return face.back(solution)
    return None
