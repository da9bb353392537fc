"""Degree counting: the monomials and multipliers that the equations force to be zero.

The leading terms of a Lyapunov argument cancel, so the squares have a lower degree than they seem
to. An equation that holds no Gram entry off the diagonal is linear in unknowns of known sign, and
a linear program finds those that all such equations keep at zero. A zero on the diagonal takes its
row along, which frees more equations of such entries, and so on.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.optimize import linprog

from pepkit.kernel import linear
from pepkit.lyapunov.equations import UNIT, Equations, Monomial, Place, Unknown, has_any_sign

Signed = Unknown | Monomial


def blocks(monomials: Sequence[Monomial]) -> list[list[Monomial]]:
    grouped = defaultdict(list)
    for monomial in monomials:
        grouped[monomial.condition, monomial.parity].append(monomial)
    return list(grouped.values())


def gram_entries(monomials: Sequence[Monomial]) -> dict[Place, list[tuple[Monomial, Monomial]]]:
    """The entries of the Gram matrices that add up to each coefficient."""
    entries = defaultdict(list)
    for block in blocks(monomials):
        for a, b in combinations_with_replacement(block, 2):
            j, i = sorted((a.vector, b.vector))
            entries[Place(a.condition, i, j, (a.power + b.power) // 2)].append((a, b))
    return entries


def without(equations: Equations, zeros: Collection[Signed]) -> Equations:
    rows = {
        place: rest
        for place, row in equations.rows.items()
        if (rest := {x: entry for x, entry in row.items() if x not in zeros})
    }
    return Equations(rows, [m for m in equations.monomials if m not in zeros])


def _linear_rows(equations: Equations) -> Iterator[Mapping[Signed, fmpq]]:
    entries = gram_entries(equations.monomials)
    for place in dict.fromkeys([*equations.rows, *entries]):
        if all(a == b for a, b in entries.get(place, ())):
            row: dict[Signed, fmpq] = {a: fmpq(-1) for a, _ in entries.get(place, ())}
            row.update(equations.rows.get(place, {}).items())
            yield row


def _forced_zeros(rows: Sequence[Mapping[Signed, fmpq]]) -> set[Signed]:
    """A hint only: a wrong one loses a proof, and makes no wrong one."""
    unknowns = list(dict.fromkeys(x for row in rows for x in row))
    free = [x for x in unknowns if has_any_sign(x)]
    signed = [x for x in unknowns if not has_any_sign(x)]
    column = {x: j for j, x in enumerate([*free, *signed])}
    matrix = linear.dense([{column[x]: e for x, e in row.items()} for row in rows], len(column))
    echelon, rank = matrix.rref()
    rest = [row[len(free) :] for row in echelon.tolist()[:rank] if not any(row[: len(free)])]
    one_sided = [row for row in rest if min(row) >= 0]  # each has a pivot of 1
    if one_sided or not rest:
        return {x for row in one_sided for x, entry in zip(signed, row, strict=True) if entry}
    A = np.array([[int(e.p) / int(e.q) if e else 0.0 for e in row] for row in rest])
    for _ in range(4):
        for axis in (0, 1):
            sizes = np.abs(A).max(axis=axis, keepdims=True)
            A /= np.sqrt(np.where(sizes > 0, sizes, 1))
    # x = capped + rest: on a cone, the most that the capped parts reach is 1 for each or 0
    count = len(signed)
    found = linprog(
        [-1.0] * count + [0.0] * count,
        A_eq=sparse.csr_matrix(np.hstack([A, A])),
        b_eq=np.zeros(len(A)),
        bounds=[(0, 1)] * count + [(0, None)] * count,
    )
    return (
        set() if found.x is None else {x for x, v in zip(signed, found.x, strict=False) if v < 0.5}
    )


def _evident_zeros(rows: Sequence[Mapping[Signed, fmpq]]) -> set[Signed]:
    """From rows with one unknown, or whose terms have one sign. They need no elimination."""
    zeros: set[Signed] = set()
    for row in rows:
        one_sided = not any(map(has_any_sign, row)) and len({e > 0 for e in row.values()}) == 1
        if one_sided or len(row) == 1:
            zeros.update(row)
    return zeros


def reduced(equations: Equations) -> Equations:
    """Without what must be zero. If that includes UNIT, there is no solution: nothing is left."""
    while zeros := _evident_zeros(rows := list(_linear_rows(equations))) or _forced_zeros(rows):
        if UNIT in zeros:
            return Equations()
        equations = without(equations, zeros)
    return equations
