"""From an exact Gram matrix to coordinates of vectors that have it, or nearly."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import ctx, fmpq

from pepkit.clock import Progress
from pepkit.kernel import linear
from pepkit.kernel.linear import ONE, Vector
from pepkit.rationals import exponent2
from pepkit.sdp.precision import exact_value, lengthened

Factor = tuple[list[fmpq], list[Vector]]  # the weights of the axes, and each vector's coordinates


def exact_factor(gram: Sequence[Vector], progress: Progress) -> Factor:
    """By LDL'. There are as many axes as the rank, and their numbers grow with it."""
    rest, axes, columns = [dict(row) for row in gram], [], []
    for j, row in enumerate(rest):
        progress("factoring the Gram matrix")
        if row:
            axes.append(pivot := row[j])
            columns.append({i: entry / pivot for i, entry in row.items()})
            for i, entry in row.items():
                if i != j:
                    linear.add_multiple(rest[i], -entry, columns[-1])
    return axes, linear.transpose(columns, len(gram))


def rounded_factor(gram: Sequence[Vector], digits: int, progress: Progress) -> Factor | None:
    """Cholesky's factor, each row to this many digits. None if the matrix is not definite."""
    size = len(gram)
    if not all(gram):
        return None
    with ctx.workprec(7 * digits):
        rest = lengthened(np.array(linear.dense(gram, size).tolist(), object).reshape(size, size))
        coordinates: list[Vector] = [{} for _ in gram]
        for j in range(size):
            progress("factoring the Gram matrix")
            if not rest[0, 0] > 0:
                return None
            column = lengthened(rest[0] / rest[0, 0].sqrt())
            rest = (rest - np.outer(column, column))[1:, 1:]
            rest[:1, :1] = lengthened(rest[:1, :1])
            for i, entry in enumerate(column.tolist(), j):
                grid = fmpq(10) ** (exponent2(gram[i][i]) * 3 // 20 - digits)
                if short := (exact_value(entry) / grid + fmpq(1, 2)).floor():
                    coordinates[i][j] = short * grid
    return [ONE] * size, coordinates
