"""From a program to its scaled SDP, with all that is needed to find the way back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from pepkit.errors import InfeasibleError
from pepkit.kernel.linear import Report, silent
from pepkit.kernel.program import Family, Program
from pepkit.sdp import matrices, quadratic, settings
from pepkit.sdp.basis import Basis
from pepkit.sdp.exponents import Coefficients, equilibrated, unit_exponent
from pepkit.sdp.floats import NOTHING, TINY, Array, to_exact, to_float
from pepkit.sdp.low_rank import Sdp
from pepkit.sdp.rays import Ray, idle_rows
from pepkit.sdp.rows import Row, Selection, constraints, objective
from pepkit.sdp.unknowns import Unknowns


@dataclass(frozen=True, eq=False)
class Scaled:
    """The SDP's row i is rows[i] over 2^row_exponents[i], and likewise for the rest.

    Bounded coordinate j is 2^(basis.exponents[j] + unit) times the SDP's. After those, the SDP has
    the coordinates of `matrices`.
    """

    program: Program
    basis: Basis
    sdp: Sdp
    rows: list[Row]
    row_exponents: Array
    objective: Row
    objective_exponent: int
    unknowns: Unknowns
    columns: dict[int, int]  # the exponent of each unknown that the SDP has, in its order
    unit: int
    ray: Ray | None = None

    def value(self, scaled: float) -> fmpq:
        """The measure that a value of the SDP's objective stands for."""
        return to_exact(scaled, self.objective_exponent)


def scale(
    program: Program, basis: Basis, select: Selection = Family.pairs, report: Report = silent
) -> Scaled:
    """The SDP with the selected interpolation inequalities."""
    scaled = _in_floats(Unknowns(program, basis), select, report)
    report()
    return _without_idle_rows(_without_constant_rows(scaled))


def _in_floats(unknowns: Unknowns, select: Selection, report: Report) -> Scaled:
    """Every row in floats. One that is a mere constant has the exponent NOTHING."""
    groups = list(constraints(unknowns, select, report))
    rows, parts = [row for group, _ in groups for row in group], [part for _, part in groups]
    goal, goal_part = objective(unknowns, report)
    kept = unknowns.independent([row.unknowns for row in (*rows, goal)])
    report()
    coefficients = Coefficients.of([*rows, goal], kept)
    quadratic_sizes = np.concatenate([part.exponent for part in (*parts, goal_part)])
    sizes, columns = equilibrated(coefficients, quadratic_sizes, len(kept))
    E = coefficients.dense(sizes, columns)
    unit = unit_exponent(rows, sizes[:-1])
    exponents = np.where(sizes == NOTHING, NOTHING, sizes + 2 * unit)[:-1]
    diagonal = matrices.diagonal_sizes(rows, exponents)
    exponents = matrices.row_sizes(rows, exponents, diagonal)
    goal_exponent = 0 if sizes[-1] == NOTHING else int(sizes[-1]) + 2 * unit
    b = [
        to_float(row.constant, -exponent) if row.constant else 0.0
        for row, exponent in zip(rows, exponents.tolist(), strict=True)
    ]
    dimension = len(unknowns.basis.bounded)
    sdp = Sdp(
        A=quadratic.stacked(parts, dimension),
        E=E[:-1],
        b=np.array(b),
        equality=np.array([row.equality for row in rows], bool),
        C=quadratic.matrix_of(goal_part, dimension),
        c=E[-1],
        offset=to_float(goal.constant, -goal_exponent),
    )
    sdp = matrices.with_slack_matrices(sdp, rows, exponents, diagonal)
    sized = dict(zip(kept, (columns + 2 * unit).tolist(), strict=True))
    program, basis = unknowns.program, unknowns.basis
    return Scaled(program, basis, sdp, rows, exponents, goal, goal_exponent, unknowns, sized, unit)


def _with_rows(scaled: Scaled, kept: Array) -> Scaled:
    sdp, rows = scaled.sdp, np.flatnonzero(kept)
    if kept.all():
        return scaled
    return replace(
        scaled,
        sdp=replace(
            sdp, A=sdp.A.chosen(rows), E=sdp.E[rows], b=sdp.b[rows], equality=sdp.equality[rows]
        ),
        rows=[scaled.rows[i] for i in rows],
        row_exponents=scaled.row_exponents[rows],
    )


def _without_constant_rows(scaled: Scaled) -> Scaled:
    constant = scaled.row_exponents == NOTHING
    for row in (scaled.rows[i] for i in np.flatnonzero(constant)):
        if row.constant < 0 or (row.equality and row.constant):
            raise InfeasibleError(f"the problem is infeasible: {str(row.source)!r} can never hold")
    return _with_rows(scaled, ~constant)


def without_repeated_rows(scaled: Scaled) -> Scaled:
    """An assumption that is a multiple of an earlier row only makes the solver's work larger.

    Two affine functions are taken for the same if they agree at a few random points.
    """
    sdp, random = scaled.sdp, np.random.default_rng(0)
    assumed = np.array([isinstance(row.origin, str) for row in scaled.rows], bool)
    if assumed.sum() <= 1:
        return scaled
    X = random.standard_normal((settings.PROBES, sdp.A.dimension, 1))
    F = random.standard_normal((settings.PROBES, len(sdp.c)))
    values = np.transpose(list(map(sdp.rows_at, X, F)))
    values /= np.linalg.norm(values, axis=1, keepdims=True) + TINY
    values[sdp.equality] *= 2 * np.sign(values[sdp.equality, :1])  # unlike any inequality's
    kept = ~assumed
    kept[np.unique(values.round(settings.SAME_DIGITS), axis=0, return_index=True)[1]] = True
    return _with_rows(scaled, kept)


def _without_idle_rows(scaled: Scaled) -> Scaled:
    """See `rays`. Unknowns that only the idle rows told apart go with them."""
    sdp, columns = scaled.sdp, scaled.columns
    if not any(map(scaled.unknowns.product_of, columns)):
        return scaled
    idle, direction = idle_rows(sdp.E, sdp.c, sdp.equality)
    if not idle.any():
        return scaled
    rest = _with_rows(scaled, ~idle)
    needed = set(rest.unknowns.independent([row.unknowns for row in (*rest.rows, rest.objective)]))
    mask = np.array([j in needed for j in columns], bool)
    return replace(
        rest,
        sdp=replace(rest.sdp, E=rest.sdp.E[:, mask], c=sdp.c[mask]),
        columns={j: size for j, size in columns.items() if j in needed},
        ray=Ray(direction, sdp, idle, columns),
    )
