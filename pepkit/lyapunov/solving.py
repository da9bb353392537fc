"""Exact solutions of a program's equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import fmpq

from pepkit.certify.conic import feasible_point, optimal_point
from pepkit.clock import Budget, OutOfWork, Progress
from pepkit.kernel import linear
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.lyapunov import degrees
from pepkit.lyapunov.program import CONSTANT, UNIT, Coefficient, Equations, Row, Unknown
from pepkit.lyapunov.screening import Centre, violation
from pepkit.sdp.conic import Conic, Form, Product

Solution = dict[Unknown, fmpq]

#: The work for one program. Most take a twentieth of it, and a hard one may be hopeless.
_PATIENCE = 12e6
#: To prove a program infeasible takes long and serves nothing, so floats may say that it is.
_HOPELESS = 1e-5
_ONE_COLUMN = -1


def _parametrised(rows: Sequence[Row], unknowns: Sequence[Unknown]) -> dict[Unknown, Vector] | None:
    """Each unknown in free values and `_ONE_COLUMN`, so that the rows vanish. UNIT comes last."""
    column = {unknown: j for j, unknown in enumerate(unknowns)}
    matrix = linear.dense([{column[x]: e for x, e in row.items()} for row in rows], len(unknowns))
    echelon, rank = matrix.rref()
    solved = {min(row): row for row in map(linear.sparse, echelon.tolist()[:rank])}
    if column[UNIT] in solved:
        return None
    free = {j: i for i, j in enumerate(j for j in range(len(unknowns)) if j not in solved)}
    free[column[UNIT]] = _ONE_COLUMN
    return {
        x: {free[i]: -e for i, e in solved[j].items() if i != j} if j in solved else {free[j]: ONE}
        for x, j in column.items()
    }


def _conic(equations: Equations, cost: Row) -> tuple[Conic, dict[Unknown, Vector]] | None:
    """Equations with no Gram entry are solved exactly, which spares the solver their condition."""
    entries, blocks = degrees.gram_entries(equations.monomials), degrees.blocks(equations.monomials)
    used = dict.fromkeys(x for row in equations.rows.values() for x in row)
    if UNIT not in used:
        return None
    unknowns = sorted(used, key=lambda x: (x == UNIT, not isinstance(x, Coefficient)))
    rows = [row for place, row in equations.rows.items() if place not in entries]
    if (affine := _parametrised(rows, unknowns)) is None:
        return None

    def form(row: Row, products: Sequence[Product] = ()) -> Form:
        values = linear.combine((entry, affine.get(x, {})) for x, entry in row.items())
        constant = values.pop(_ONE_COLUMN, ZERO)
        return Form(tuple(products), values, constant)

    axis = {m: {i: ONE} for i, m in enumerate(m for block in blocks for m in block)}
    equalities = [
        form(
            equations.rows.get(place, {}),
            [(fmpq(-1 - (a != b and a.vector == b.vector)), axis[a], axis[b]) for a, b in pairs],
        )
        for place, pairs in entries.items()
    ]
    signs = [form({x: ONE}) for x in unknowns if not isinstance(x, Coefficient)]
    if any(sign.constant < 0 for sign in signs if not sign.values):
        return None
    conic = Conic(
        tuple(map(len, blocks)),
        (*equalities, *(sign for sign in signs if sign.values)),
        frozenset(range(len(equalities))),
        form({x: -entry for x, entry in cost.items()}),
    )
    return conic, affine


def seems_solvable(equations: Equations, tolerance: float) -> bool:
    """The opinion of a solver in floats, which is ten times as quick as `solve`."""
    posed = _conic(degrees.reduced(equations), {})
    return posed is not None and not violation(posed[0]) > tolerance


def _independent_parts(equations: Equations) -> list[Equations]:
    """A condition that shares no unknown is solved alone: if it is tight, it spares the others."""
    shared = {
        place.condition
        for place, row in equations.rows.items()
        if any(isinstance(x, Coefficient) or x == CONSTANT for x in row)
    }
    needed = dict.fromkeys(place.condition for place, row in equations.rows.items() if UNIT in row)
    alone = [name for name in needed if name not in shared]  # zero solves any other
    return [
        Equations(
            {place: row for place, row in equations.rows.items() if place.condition in names},
            [monomial for monomial in equations.monomials if monomial.condition in names],
        )
        for names in (shared, *({name} for name in alone))
        if names
    ]


def _solved(equations: Equations, cost: Row, tol: fmpq, progress: Progress) -> Solution | None:
    progress("solving for a Lyapunov function")
    if (posed := _conic(degrees.reduced(equations), cost)) is None:
        return None
    conic, affine = posed
    centre = Centre.of(conic)
    if centre.violation > _HOPELESS:
        return None
    if conic.objective.values:
        point = optimal_point(conic, tol, progress)
    else:
        point = centre.rounded() or feasible_point(conic, progress)
    if point is None:
        return None
    values = point.values | {_ONE_COLUMN: ONE}
    return {x: value for x, vector in affine.items() if (value := linear.dot(vector, values))}


def solve(
    equations: Equations,
    progress: Progress,
    cost: Mapping[Unknown, fmpq] | None = None,
    tol: fmpq = ZERO,
    *,
    patience: float = _PATIENCE,
) -> Solution | None:
    """A solution in short numbers; with a cost, one within `tol` of the least. Or None."""
    budget = Budget(progress, patience)
    solution: Solution = {}
    try:
        for part in [equations] if cost else _independent_parts(equations):
            if (found := _solved(part, dict(cost or {}), tol, budget)) is None:
                return None
            solution |= found
    except OutOfWork:
        if budget.work >= 0:  # it is a caller's budget that is spent
            raise
        return None
    return solution
