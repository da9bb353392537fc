"""Powers of two for the rows and the free variables, so that all are of size about one.

The basis has fixed the size of each quadratic part. The free variables follow the rows that they
stand in, rows without a quadratic part follow their variables, and the constants set the unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pepkit.sdp.floats import NOTHING, Array, exponent_of, power2, split
from pepkit.sdp.rows import Row


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A sparse matrix. Entry k, in rows[k] and columns[k], is mantissas[k] 2^exponents[k]."""

    rows: Array
    columns: Array
    mantissas: Array
    exponents: Array

    @staticmethod
    def of(rows: Sequence[Row], unknowns: Sequence[int]) -> Coefficients:
        """The coefficients of these unknowns, with mantissas of size about one."""
        place = {j: position for position, j in enumerate(unknowns)}
        entries = [
            (i, place[j], *split(entry))
            for i, row in enumerate(rows)
            for j, entry in row.unknowns.items()
            if j in place
        ]
        i, j, mantissas, exponents = np.reshape(entries, (-1, 4)).T
        return Coefficients(i.astype(int), j.astype(int), 2 * mantissas, exponents.astype(int) - 1)

    def dense(self, row_exponents: Array, column_exponents: Array) -> Array:
        """With each row divided, and each column multiplied, by its power of two."""
        matrix = np.zeros((len(row_exponents), len(column_exponents)))
        exponents = self.exponents + column_exponents[self.columns] - row_exponents[self.rows]
        matrix[self.rows, self.columns] = self.mantissas * power2(exponents)
        return matrix


def _row_sizes(E: Coefficients, quadratic: Array, columns: Array) -> Array:
    """The size of a row's quadratic part, or else of its largest term of known size."""
    linear, known = np.full(len(quadratic), NOTHING), columns[E.columns] != NOTHING
    np.maximum.at(linear, E.rows[known], (E.exponents + columns[E.columns])[known])
    return np.where(quadratic == NOTHING, linear, quadratic)


def equilibrated(E: Coefficients, quadratic: Array, width: int) -> tuple[Array, Array]:
    """The exponents of the rows and of the variables, from those of the rows' quadratic parts.

    A variable is taken to be as large as the smallest part that it stands beside. The last row
    is the objective: its quadratic part is not bounded by its variables, and sets no size.
    """
    columns, sizes = np.full(width, NOTHING), np.append(quadratic[:-1], NOTHING)
    while (open_ := columns[E.columns] == NOTHING).any():
        usable = open_ & (sizes[E.rows] != NOTHING)
        if usable.any():
            columns[E.columns[usable]] = -NOTHING
            np.minimum.at(columns, E.columns[usable], (sizes[E.rows] - E.exponents)[usable])
        else:
            columns[E.columns[open_][0]] = 0
        sizes = _row_sizes(E, sizes, columns)
    return _row_sizes(E, quadratic, columns), columns


def unit_exponent(rows: Sequence[Row], sizes: Array) -> int:
    """log2 of a run's overall size, which the assumptions' constants set."""
    ratios = [
        exponent_of(row.constant) - size
        for row, size in zip(rows, sizes.tolist(), strict=True)
        if row.constant and size != NOTHING and not isinstance(row.origin, int)
    ]
    return round(float(np.median(ratios)) / 2) if ratios else 0
