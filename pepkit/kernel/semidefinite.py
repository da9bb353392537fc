"""An exact test of positive semidefiniteness that avoids exact elimination's huge numbers.

The kernel is split off exactly. What is left is nonsingular, so if it is semidefinite it is a sum
of squares with short coefficients plus a diagonally dominant rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isqrt
from operator import mul

from flint import fmpq, fmpz_mat

from pepkit.errors import LimitError
from pepkit.kernel import linear
from pepkit.kernel.linear import ZERO, Report, Vector, silent
from pepkit.rationals import exponent2

_MAX_WORK = 2**37  # size^3 times bits


@dataclass(frozen=True)
class Core:
    """The symmetric matrix is lift' matrix lift, and `matrix` is nonsingular."""

    matrix: list[Vector]
    lift: list[Vector]
    pivots: list[int]

    def kernel(self, size: int) -> list[Vector]:
        columns = linear.transpose(self.lift, size)
        return [
            {j: linear.ONE} | {self.pivots[k]: -entry for k, entry in columns[j].items()}
            for j in sorted(set(range(size)) - set(self.pivots))
        ]


@dataclass
class Face:
    """A subspace that is known to hold the range of a semidefinite matrix M. At first, all."""

    basis: list[Vector] | None = None

    def restricted(self, matrix: Sequence[Vector]) -> Sequence[Vector]:
        """If this is semidefinite, then <matrix, M> >= 0."""
        if self.basis is None:
            return matrix
        half = linear.product(self.basis, matrix, len(matrix))
        return linear.product(half, linear.transpose(self.basis, len(matrix)), len(self.basis))

    def narrow(self, matrix: Sequence[Vector]) -> bool:
        """Go on to the matrix's kernel. False, and no change, unless it is semidefinite here."""
        core = nonsingular_core(inside := self.restricted(matrix))
        if core is None or dominated_squares(core.matrix) is None:
            return False
        kernel = core.kernel(len(inside))
        self.basis = (
            kernel if self.basis is None else linear.product(kernel, self.basis, len(matrix))
        )
        return True


def is_semidefinite(matrix: Sequence[Vector], report: Report = silent) -> bool:
    """Whether the symmetric matrix is positive semidefinite. True is always proved."""
    core = nonsingular_core(matrix)
    return core is not None and dominated_squares(core.matrix, report) is not None


def nonsingular_core(matrix: Sequence[Vector]) -> Core | None:
    used = [i for i, row in enumerate(matrix) if row]

    def block(rows: Sequence[int], columns: Sequence[int]) -> list[Vector]:
        return [linear.sparse(matrix[i].get(j, ZERO) for j in columns) for i in rows]

    pivots = [used[j] for j in linear.independent_columns(block(used, used), len(used))]
    rest = sorted(set(used) - set(pivots))
    core, lift = block(pivots, pivots), [{pivot: linear.ONE} for pivot in pivots]
    if rest:
        square = linear.dense(core, len(pivots))
        try:
            solution = square.solve(linear.dense(block(pivots, rest), len(rest)))
        except ZeroDivisionError:
            return None
        dependence = [linear.sparse(row) for row in solution.tolist()]
        if linear.product(block(rest, pivots), dependence, len(rest)) != block(rest, rest):
            return None
        for row, extra in zip(lift, dependence, strict=True):
            row.update((rest[j], entry) for j, entry in extra.items())
    return Core(core, lift, pivots)


def dominated_squares(
    matrix: Sequence[Vector], report: Report = silent
) -> tuple[list[list[int]], list[int]] | None:
    """(L, s) such that [matrix_ij 2^(s_i + s_j)] - L L' is diagonally dominant, or None."""
    size = len(matrix)
    if any(row.get(i, ZERO) <= 0 for i, row in enumerate(matrix)):
        return None
    bits = 64
    while size**3 * bits <= _MAX_WORK and bits <= 2**16:
        shifts = [bits - exponent2(row[i]) // 2 for i, row in enumerate(matrix)]
        floors = [
            [_floor(row.get(j, ZERO), shifts[i] + shifts[j]) for j in range(i + 1)]
            for i, row in enumerate(matrix)
        ]
        margin = 4 * size << bits  # more than the factor's rounding can take away
        if (factor := _cholesky(floors, -margin, report)) is not None:
            return (factor, shifts) if _rest_is_dominant(floors, factor) else None
        if _cholesky(floors, margin, report) is None:
            return None
        bits *= 2
    raise LimitError(f"a slack matrix of order {size} at {bits} bits is past the limit on work")


def _floor(value: fmpq, shift: int) -> int:
    return int((value.p << max(shift, 0)) // (value.q << max(-shift, 0)))


def _cholesky(triangle: list[list[int]], offset: int, report: Report) -> list[list[int]] | None:
    """A rounded Cholesky factor of the matrix plus offset I. Only a guess: nothing rests on it."""
    factor: list[list[int]] = []
    for entries in triangle:
        report()
        row: list[int] = []
        for entry, above in zip(entries, factor, strict=False):
            row.append((entry - sum(map(mul, row, above))) // above[-1])
            if row[-1] ** 2 > 2 * entries[-1]:
                return None
        pivot = entries[-1] + offset - sum(map(mul, row, row))
        if pivot <= 0:
            return None
        factor.append([*row, isqrt(pivot)])
    return factor


def _rest_is_dominant(floors: list[list[int]], factor: list[list[int]]) -> bool:
    """Flooring lowered each entry by less than 1, so a diagonal surplus of `size` covers it."""
    size = len(floors)
    L = fmpz_mat([row + [0] * (size - len(row)) for row in factor])
    whole = fmpz_mat(
        [row + [below[i] for below in floors[i + 1 :]] for i, row in enumerate(floors)]
    )
    rest = (whole - L * L.transpose()).tolist()
    return all(row[i] >= size + sum(map(abs, row[:i] + row[i + 1 :])) for i, row in enumerate(rest))
