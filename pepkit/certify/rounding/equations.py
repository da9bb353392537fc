"""Meeting linear equations exactly, by moving as few of the rounded unknowns as possible."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq
from scipy.linalg import qr

from pepkit.kernel import linear
from pepkit.kernel.algebra import Expression
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ONE, ZERO, Report, Vector, apply, combine
from pepkit.model import linear_systems
from pepkit.sdp.conic import submatrix
from pepkit.sdp.floats import Rows, to_float

_STABLE_PIVOT = 0.03  # beside its row's largest entry: a smaller one would magnify the error


class Equations:
    """Each is `row . z + constant = 0`.

    An equation with an unknown of its own, as for each entry of a matrix inequality, is solved for
    that. The others share a square system.
    """

    def __init__(
        self, rows: list[Vector], constants: list[fmpq], freedom: list[int], report: Report
    ) -> None:
        """`freedom` is the base-2 logarithm of how far each unknown can move unharmed."""
        self._rows, self._constants = rows, constants
        table, columns = (
            Rows.of(rows, freedom, report).mantissa,
            linear.transpose(rows, len(freedom)),
        )
        self._own = {
            i: j
            for j, column in enumerate(columns)
            for i in column
            if len(column) == 1 and abs(table[i, j]) > _STABLE_PIVOT
        }
        shared = [i for i, row in enumerate(rows) if row and i not in self._own]
        self._pivots: list[int] = []
        self._square: list[int] = []
        if shared:
            used = sorted({j for i in shared for j in rows[i]})
            order = [used[k] for k in qr(table[np.ix_(shared, used)], mode="r", pivoting=True)[1]]
            report()
            independent = linear.independent_columns(submatrix(rows, shared, order), len(order))
            self._pivots = [order[k] for k in independent]
            report()
            transposed = submatrix(columns, self._pivots, shared)
            self._square = [shared[k] for k in linear.independent_columns(transposed, len(shared))]

    def solved(self, near: list[fmpq]) -> list[fmpq] | None:
        """None if the equations have no solution."""
        z = linear.sparse(near)

        def error(i: int) -> fmpq:
            return linear.dot(self._rows[i], z) + self._constants[i]

        if any(missed := list(map(error, self._square))):
            system = linear.dense(submatrix(self._rows, self._square, self._pivots), len(missed))
            change = system.solve(linear.dense([{0: entry} for entry in missed], 1)).entries()
            linear.add_multiple(z, -ONE, dict(zip(self._pivots, change, strict=True)))
        for i, j in self._own.items():
            z[j] = z.get(j, ZERO) - error(i) / self._rows[i][j]
        if any(map(error, range(len(self._rows)))):
            return None
        return [z.get(j, ZERO) for j in range(len(near))]


def with_zeros(run: LowerProof, zeros: Sequence[Expression], fixed: int = 0) -> LowerProof:
    """The run, moved so that these are zero: each is linear in the values and the axes' weights.

    The first `fixed` axes keep theirs.
    """
    if not any(errors := [-run.evaluate(zero) for zero in zeros]):
        return run
    rank, rows = len(run.axes), []
    for zero in zeros:
        row = {rank + j: w * (run.values.get(j) or ONE) for j, w in zero.values.items()}
        for weight, a, b in zero.products:
            left, right = apply(a, run.coordinates), apply(b, run.coordinates)
            shared = (k for k in left.keys() & right if k >= fixed)
            linear.add_multiple(row, weight, {k: left[k] * right[k] for k in shared})
        rows.append(row)
    change = small_solution(rows, errors, 1 + max(max(row, default=0) for row in rows)) or {}
    moved = {
        j - rank: c * (run.values.get(j - rank) or ONE) for j, c in change.items() if j >= rank
    }
    axes = [weight + change.get(axis, ZERO) for axis, weight in enumerate(run.axes)]
    return replace(run, axes=axes, values=combine([(ONE, run.values), (ONE, moved)]))


def small_solution(rows: list[Vector], targets: list[fmpq], width: int) -> Vector | None:
    """A solution in few unknowns, which pivoting chooses so that it is small."""
    floats = np.zeros((len(rows), width))
    for i, row in enumerate(rows):
        largest = max(map(abs, row.values()), default=ONE)
        floats[i, list(row)] = [to_float(entry / largest) for entry in row.values()]
    order = qr(floats, mode="r", pivoting=True)[1].tolist()
    place = {j: i for i, j in enumerate(order)}
    found = linear_systems.solve(
        [{place[j]: e for j, e in row.items()} for row in rows], targets, width
    )
    return None if found is None else {order[i]: entry for i, entry in found.items()}
