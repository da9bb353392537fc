"""Exact solutions of a program's equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from pepkit.certify.conic import feasible_point
from pepkit.clock import Progress, within
from pepkit.kernel import linear, lyapunov
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.lyapunov import degrees
from pepkit.lyapunov.equations import UNIT, Equations, Row, Square, Tie, Unknown, has_any_sign
from pepkit.lyapunov.screening import Centre, violation
from pepkit.sdp.conic import Conic, Form, Product

Solution = dict[Unknown, fmpq]

#: The work for one program. Most take a twentieth of it, and a hard one may be hopeless.
_PATIENCE = 12e6
#: To prove a program infeasible takes long and serves nothing, so floats may say that it is.
_HOPELESS = 1e-5
#: Stands for the number 1 among the free values.
ONE_COLUMN = -1


class Solved(NamedTuple):
    """The unknowns that are not zero, and the squares that the conditions then add up to."""

    solution: Solution
    squares: list[Square]


def _parametrised(rows: Sequence[Row], unknowns: Sequence[Unknown]) -> dict[Unknown, Vector] | None:
    """Each unknown in free values and `ONE_COLUMN`, so that the rows vanish. UNIT comes last."""
    column = {unknown: j for j, unknown in enumerate(unknowns)}
    matrix = linear.dense([{column[x]: e for x, e in row.items()} for row in rows], len(unknowns))
    echelon, rank = matrix.rref()
    solved = {min(row): row for row in map(linear.sparse, echelon.tolist()[:rank])}
    if column[UNIT] in solved:
        return None
    free = {j: i for i, j in enumerate(j for j in range(len(unknowns)) if j not in solved)}
    free[column[UNIT]] = ONE_COLUMN
    return {
        x: {free[i]: -e for i, e in solved[j].items() if i != j} if j in solved else {free[j]: ONE}
        for x, j in column.items()
    }


def posed(
    equations: Equations, cost: Mapping[Unknown, fmpq]
) -> tuple[Conic, dict[Unknown, Vector]] | None:
    """The SDP of least cost, and each unknown in its free values. None if plainly infeasible.

    Equations with no Gram entry are solved exactly, which spares the solver their condition.
    """
    entries, blocks = degrees.gram_entries(equations.monomials), degrees.blocks(equations.monomials)
    used = dict.fromkeys(x for row in equations.rows.values() for x in row)
    if UNIT not in used:
        return None
    unknowns = sorted(used, key=lambda x: (x == UNIT, not has_any_sign(x), not isinstance(x, Tie)))
    rows = [row for place, row in equations.rows.items() if place not in entries]
    if (affine := _parametrised(rows, unknowns)) is None:
        return None

    def form(row: Mapping[Unknown, fmpq], products: Sequence[Product] = ()) -> Form:
        values = linear.combine((entry, affine.get(x, {})) for x, entry in row.items())
        constant = values.pop(ONE_COLUMN, ZERO)
        return Form(tuple(products), values, constant)

    axis = {m: {i: ONE} for i, m in enumerate(m for block in blocks for m in block)}
    equalities = [
        form(
            equations.rows.get(place, {}),
            [(fmpq(-1 - (a != b and a.vector == b.vector)), axis[a], axis[b]) for a, b in pairs],
        )
        for place, pairs in entries.items()
    ]
    signs = [form({x: ONE}) for x in unknowns if not has_any_sign(x)]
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
    stated = posed(degrees.reduced(equations), {})
    return stated is not None and not violation(stated[0]) > tolerance


def independent_parts(equations: Equations) -> list[Equations]:
    """Conditions that share no unknown are solved apart: if one is tight, it spares the others."""
    unknowns: dict[str, set[Unknown]] = {}
    for place, row in equations.rows.items():
        unknowns.setdefault(place.condition, set()).update(row)
    parts: list[tuple[set[str], set[Unknown]]] = []
    for name, own in unknowns.items():
        linked = [part for part in parts if part[1] & own - {UNIT}]
        joined = {name}.union(*(n for n, _ in linked)), own.union(*(x for _, x in linked))
        parts = [*(part for part in parts if part not in linked), joined]
    return [
        Equations(
            {place: row for place, row in equations.rows.items() if place.condition in names},
            [monomial for monomial in equations.monomials if monomial.condition in names],
        )
        for names, own in parts
        if UNIT in own  # zero solves any other
    ]


def _solved(equations: Equations, progress: Progress) -> Solved | None:
    progress("solving for a Lyapunov function")
    equations = degrees.reduced(equations)
    if (stated := posed(equations, {})) is None:
        return None
    conic, affine = stated
    centre = Centre.of(conic)
    if centre.violation > _HOPELESS:
        return None
    if (point := centre.rounded() or feasible_point(conic, progress)) is None:
        return None
    values = point.values | {ONE_COLUMN: ONE}
    monomials = [m for block in degrees.blocks(equations.monomials) for m in block]
    squares = lyapunov.squares({i: row for i, row in enumerate(point.matrix) if row})
    return Solved(
        {x: value for x, vector in affine.items() if (value := linear.dot(vector, values))},
        [(weight, {monomials[i]: e for i, e in vector.items()}) for weight, vector in squares],
    )


def solve_with_squares(
    equations: Equations, progress: Progress, patience: float = _PATIENCE
) -> Solved | None:
    """In short numbers. None if there is no solution, or none is found with this much work."""
    total = Solved({}, [])
    with within(progress, patience) as budget:
        for part in independent_parts(equations):
            if (found := _solved(part, budget)) is None:
                return None
            total = Solved(total.solution | found.solution, total.squares + found.squares)
        return total if total.solution else None
    return None


def solve(
    equations: Equations, progress: Progress, *, patience: float = _PATIENCE
) -> Solution | None:
    found = solve_with_squares(equations, progress, patience)
    return None if found is None else found.solution
