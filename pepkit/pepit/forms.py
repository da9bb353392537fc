"""PEPit's expressions, as arrays of floats.

PEPit calls its free vectors and free numbers leaves, and numbers each kind from 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pepkit.pepit.numbers import NOISE
from pepkit.sdp.floats import Array


@dataclass(frozen=True, eq=False)
class Form:
    """constant + values . F + the sum of entries[k] <leaf rows[k], leaf columns[k]>."""

    rows: Any
    columns: Any
    entries: Array
    values: dict[int, float]
    constant: float

    @staticmethod
    def of(expression: Any) -> Form:
        rows, columns, entries, values, constant = [], [], [], {}, 0.0
        for key, weight in expression.decomposition_dict.items():
            if type(key) is tuple:
                rows.append(key[0].counter)
                columns.append(key[1].counter)
                entries.append(weight)
            elif isinstance(key, int):
                constant = float(weight)
            elif weight:
                values[key.counter] = float(weight)
        indices = np.array(rows, np.int32), np.array(columns, np.int32)
        return Form(*indices, np.array(entries, float), values, constant)

    def __mul__(self, factor: float) -> Form:
        values = {leaf: factor * weight for leaf, weight in self.values.items()}
        return Form(self.rows, self.columns, factor * self.entries, values, factor * self.constant)

    def __sub__(self, other: Form) -> Form:
        leaves = sorted(self.values.keys() | other.values.keys())
        return Form(
            np.r_[self.rows, other.rows],
            np.r_[self.columns, other.columns],
            np.r_[self.entries, -other.entries],
            {j: w for j in leaves if (w := self.values.get(j, 0.0) - other.values.get(j, 0.0))},
            self.constant - other.constant,
        )

    def difference(self, other: Form) -> Form:
        """`self - other`, without the coefficients in which they differ by a rounding error."""
        own, others = self.terms, other.terms
        pairs = {key: (own.get(key, 0.0), others.get(key, 0.0)) for key in own | others}
        gaps = {key: a - b for key, (a, b) in pairs.items() if abs(a - b) > NOISE * abs(a)}
        products = {key: gap for key, gap in gaps.items() if len(key) == 2}
        rows, columns = np.array(list(products), np.int32).reshape(-1, 2).T
        values = {key[0]: gap for key, gap in gaps.items() if len(key) == 1}
        return Form(rows, columns, np.array(list(products.values())), values, gaps.get((), 0.0))

    @property
    def terms(self) -> dict[tuple[int, ...], float]:
        """The nonzero coefficients by their leaves: two for a product, one for a value."""
        found: dict[tuple[int, ...], float] = {(j,): w for j, w in self.values.items()}
        products = zip(
            self.rows.tolist(), self.columns.tolist(), self.entries.tolist(), strict=True
        )
        for i, j, entry in products:
            key = (i, j) if i < j else (j, i)
            found[key] = found.get(key, 0.0) + entry
        return {key: weight for key, weight in (found | {(): self.constant}).items() if weight}

    @property
    def numbers(self) -> Array:
        return np.concatenate([self.entries, [*self.values.values(), self.constant]])

    @property
    def dimension(self) -> int:
        return 1 + int(max(self.rows.max(initial=-1), self.columns.max(initial=-1)))

    def matrix(self, dimension: int) -> Array:
        """The symmetric matrix of the quadratic part."""
        flat = np.bincount(self.rows * dimension + self.columns, self.entries, dimension**2)
        square = flat.reshape(dimension, dimension)
        return np.asarray((square + square.T) / 2)

    def linear(self, value_count: int) -> Array:
        return dense(self.values, value_count)


def dense(weights: dict[int, float], length: int) -> Array:
    vector = np.zeros(length)
    vector[list(weights)] = list(weights.values())
    return vector
