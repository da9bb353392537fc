"""Exact solutions of a program's equations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from pepkit.certify.conic import feasible_point
from pepkit.clock import Effort, Progress, within
from pepkit.kernel import linear, lyapunov
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.lyapunov import degrees
from pepkit.lyapunov.degrees import Signed
from pepkit.lyapunov.equations import (
    CONSTANT,
    UNIT,
    Equations,
    Monomial,
    Place,
    Row,
    Square,
    Tie,
    Unknown,
    has_any_sign,
)
from pepkit.lyapunov.screening import Centre, optimum
from pepkit.rationals import rounded
from pepkit.sdp.conic import Conic, Form, Product
from pepkit.sdp.conic import Solution as ConicSolution
from pepkit.sdp.floats import to_float

Solution = dict[Unknown, fmpq]

#: The work for one program. Most take a twentieth of it, and a hard one may be hopeless.
_PATIENCE = 12e6
#: To prove a program infeasible takes long and serves nothing, so floats may say that it is.
_HOPELESS = 1e-5
#: A violation below this may be the error of a solver in floats.
NOISE = 1e-9
#: With this much room no term is forced to be 0. With none, such a term is left at about the root
#: of the solver's accuracy.
_ROOM, _VANISHING = 1e-9, 1e-5
_DOUBTFUL_SHARE = 1 / 20  # of the patience, for equations that fail without their small terms
#: A multiple of the floats' least constant at which a solution is sought, and its most violation.
_GENEROUS, _DOUBTFUL = 2, 1e-6
_ROW_WORK = 150  # of a solve in floats, beside the fourth power of each block's size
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


class Centred(NamedTuple):
    """Equations, their SDP as `posed` gives it, and the point deepest inside that."""

    equations: Equations
    conic: Conic
    affine: dict[Unknown, Vector]
    centre: Centre

    @property
    def monomials(self) -> list[Monomial]:
        return [m for block in degrees.blocks(self.equations.monomials) for m in block]

    @property
    def vanishing(self) -> set[Signed]:
        """What is about 0 at the centre, and so is 0 in every solution."""
        values, units = self.centre.values | {ONE_COLUMN: 1.0}, self.centre.scaling.units
        sizes: dict[Signed, float] = dict(zip(self.monomials, self.centre.diagonal, strict=True))
        for x, vector in self.affine.items():
            free = {j: entry for j, entry in vector.items() if j != ONE_COLUMN}
            if free and not has_any_sign(x):
                unit = units.of_form(Form((), free, vector.get(ONE_COLUMN, ZERO)))
                sizes[x] = sum(to_float(e, -unit) * values.get(j, 0) for j, e in vector.items())
        return {x for x, size in sizes.items() if size < _VANISHING}

    def solved(self, point: ConicSolution) -> Solved:
        values, monomials = point.values | {ONE_COLUMN: ONE}, self.monomials
        squares = lyapunov.squares({i: row for i, row in enumerate(point.matrix) if row})
        return Solved(
            {x: value for x, own in self.affine.items() if (value := linear.dot(own, values))},
            [(weight, {monomials[i]: e for i, e in own.items()}) for weight, own in squares],
        )


def narrowing(equations: Equations, progress: Progress) -> Iterator[Centred | None]:
    """The equations, with ever fewer of the terms that must be 0. Last None, if they then fail.

    Such terms leave no room to round a solution. They also let floats nearly solve equations that
    have no solution. Leaving terms out can lose a proof, but never makes a wrong one.
    """
    while (stated := posed(equations := degrees.reduced(equations), {})) is not None:
        centred = Centred(equations, *stated, Centre.of(stated[0]))
        if centred.centre.violation > _HOPELESS:
            break
        yield centred
        if centred.centre.violation < -_ROOM or not (vanishing := centred.vanishing):
            return
        equations, conic = degrees.without(equations, vanishing), centred.conic
        work = _ROW_WORK * len(conic.rows) + sum(size**4 for size in conic.blocks)
        progress(Effort("leaving out the terms that must vanish", work))
    yield None


def seems_solvable(equations: Equations) -> bool:
    """The opinion of a solver in floats, which is ten times as quick as `solve`."""
    stated = posed(degrees.reduced(equations), {})
    return stated is not None and not Centre.of(stated[0]).violation > NOISE


def _least(equations: Equations, *, rough: bool) -> fmpq | None:
    stated = posed(equations, {CONSTANT: ONE})
    largest = None if stated is None else optimum(stated[0], rough=rough)
    return None if largest is None or largest >= 0 else -largest


def least_constant(equations: Equations, progress: Progress) -> fmpq | None:
    """About the least `CONSTANT`, by floats. None if there seems to be no solution.

    Terms that must vanish make the first answer too low, so they are found at a generous constant.
    """
    equations = degrees.reduced(equations)
    if (rough := _least(equations, rough=True)) is None:
        return None
    fixing = Place(CONSTANT, -1, -1, 0)
    row: Row = {CONSTANT: ONE, UNIT: -rounded(_GENEROUS * rough, 2, "up")}
    *_, last = narrowing(Equations(equations.rows | {fixing: row}, equations.monomials), progress)
    if last is None or last.centre.violation > _DOUBTFUL:
        return None
    rows = {place: row for place, row in last.equations.rows.items() if place != fixing}
    return _least(Equations(rows, last.equations.monomials), rough=True)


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


def _solved(equations: Equations, progress: Progress, patience: float) -> Solved | None:
    progress("solving for a Lyapunov function")
    last = None
    for centred in narrowing(equations, progress):
        if centred is None:  # floats were deceived, or else a small term was needed after all
            patience *= _DOUBTFUL_SHARE
        elif (point := (last := centred).centre.rounded()) is not None:
            return last.solved(point)
    with within(progress, patience) as budget:
        if last is not None and (point := feasible_point(last.conic, budget)) is not None:
            return last.solved(point)
    return None


def solve_with_squares(
    equations: Equations, progress: Progress, patience: float = _PATIENCE
) -> Solved | None:
    """In short numbers. None if there is no solution, or none is found with this much work."""
    total = Solved({}, [])
    with within(progress, patience) as budget:
        for part in independent_parts(equations):
            if (found := _solved(part, budget, patience)) is None:
                return None
            total = Solved(total.solution | found.solution, total.squares + found.squares)
        return total if total.solution else None
    return None


def solve(
    equations: Equations, progress: Progress, *, patience: float = _PATIENCE
) -> Solution | None:
    found = solve_with_squares(equations, progress, patience)
    return None if found is None else found.solution
