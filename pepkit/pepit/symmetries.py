"""Moves of the leaves that change no constraint: translations, tilts, shifts of the values.

They are why weights must sum to 1. A problem that misses one by a rounding error is unbounded.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flint import fmpq

from pepkit.kernel import linear
from pepkit.kernel.linear import ZERO, Vector, dot
from pepkit.model import linear_systems
from pepkit.pepit.numbers import NOISE, plainly
from pepkit.sdp.floats import Array, to_exact, to_float

_NULL = 64 * NOISE  # a singular value below this, of rows and columns of length 1, is zero
_INDEPENDENT = 1e-6  # a smaller pivot is a rounding error
_LARGEST_REPAIR = 1e-11  # relative to a point's largest term


@dataclass(frozen=True, eq=False)
class Symmetry:
    #: It moves this leaf by 1, and the own leaves of the other symmetries not at all.
    leaf: int
    #: Only approximate, unless it is simple.
    exact: Vector
    floats: Array
    is_simple: bool


def symmetries(rows: Array, scales: Array) -> list[Symmetry]:
    """A basis of the vectors to which the rows are orthogonal, up to rounding errors."""
    rows = rows[rows.any(axis=1)] / scales
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    sizes = np.abs(rows).max(axis=0, initial=0)
    sizes[sizes < _NULL] = 1  # a column of rounding errors must not be magnified
    count = rows.shape[1]
    _, singular, right = np.linalg.svd(np.vstack([rows / sizes, np.zeros((count, count))]), False)
    sizes = sizes * scales
    rank = int(np.sum(singular > _NULL * singular[0]))
    null = right[rank:].copy()
    leaves: list[int] = []
    for leaf in reversed(range(count)):  # late leaves, so that a translation is one of the basis
        done = len(leaves)
        if done < len(null) and np.abs(null[done:, leaf]).max() > _INDEPENDENT:
            best = done + np.abs(null[done:, leaf]).argmax()
            null[[done, best]] = null[[best, done]]
            pivot = null[done] / null[done, leaf]
            null -= np.outer(null[:, leaf], pivot)
            null[done] = pivot
            leaves.append(leaf)
    accuracy = NOISE * (singular[0] / singular[rank - 1] if rank else 1)
    found = []
    for leaf, row in zip(leaves, null, strict=False):
        error = accuracy * np.abs(row).max() * (1 + np.abs(row)) * sizes[leaf] / sizes
        floats = row * sizes[leaf] / sizes
        support = [int(j) for j in np.flatnonzero(np.abs(floats) > error)]
        readings = {j: plainly(floats[j], error[j]) for j in support}
        exact = {j: to_exact(floats[j]) if r is None else r for j, r in readings.items()}
        floats[:] = 0
        floats[support] = [to_float(exact[j]) for j in support]
        found.append(Symmetry(leaf, exact, floats, all(r is not None for r in readings.values())))
    return found


def repair(
    point: Array, terms: list[Vector], sizes: list[float], read: list[fmpq], moves: list[Symmetry]
) -> list[fmpq]:
    """Nearly these coefficients, with which each simple symmetry moves the point as it should.

    The earliest coefficients are the ones that change.
    """
    rows, deficits = [], []
    for move in moves:
        shift, error = (
            float(point @ move.floats),
            _NULL * float(np.abs(point) @ np.abs(move.floats)),
        )
        target = ZERO if abs(shift) <= error else plainly(shift, error)
        if move.is_simple and target is not None:
            rows.append(linear.sparse(dot(term, move.exact) for term in terms))
            deficits.append(target - dot(rows[-1], linear.sparse(read)))
    changes = (any(deficits) and linear_systems.solve(rows, deficits, len(terms))) or {}
    limit = _LARGEST_REPAIR * max(abs(to_float(c)) * s for c, s in zip(read, sizes, strict=True))
    if any(abs(to_float(change)) * sizes[i] > limit for i, change in changes.items()):
        return read
    return [c + changes.get(i, ZERO) for i, c in enumerate(read)]


class Dependences:
    """Keeps the rank of the rows that no symmetry changes, and so keeps every symmetry.

    An irrational one, such as a tilt that moves the iterates by a step size, has no exact value
    to hold the rows to. The first independent rows define it.
    """

    def __init__(self, scales: Array) -> None:
        self._scales = scales
        self._rows: dict[int, Vector] = {}  # in echelon form: each is 1 at its key

    def excess(self, row: Vector) -> Vector:
        """What to take from the row if it is a combination of earlier ones, but for rounding."""
        rest = dict(row)
        for pivot, earlier in self._rows.items():
            linear.add_multiple(rest, -rest.get(pivot, ZERO), earlier)
        sizes = self._sizes(rest)
        if not rest or max(sizes.values()) <= _NULL * max(self._sizes(row).values()):
            return rest
        pivot = max(rest, key=lambda leaf: (sizes[leaf], leaf))
        self._rows[pivot] = {leaf: entry / rest[pivot] for leaf, entry in rest.items()}
        return {}

    def _sizes(self, row: Vector) -> dict[int, float]:
        return {leaf: abs(to_float(entry)) / self._scales[leaf] for leaf, entry in row.items()}
