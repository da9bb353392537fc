"""The Schur complement of a Newton step, from the low rank of the inequalities.

<sym(a b'), sym(c d')> = ((a.c)(b.d) + (a.d)(b.c)) / 2, so the matrix is a few products of thin
matrices, multiplied entry by entry. Only one triangle is formed, in blocks that stay in cache.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.linalg import blas, lapack

from pepkit.sdp.floats import Array
from pepkit.sdp.low_rank import LowRank, Terms, chosen_rows
from pepkit.solvers import settings
from pepkit.solvers.interior_point.cholesky import Triangle, cholesky

_QR_WORK = 2**34  # operations between two reports
_QR_ROWS, _QR_BLOCK = 8, 32  # rows of the matrices in one call, and LAPACK's block size

Report = Callable[[float], None]


class Precision(IntEnum):
    """How the matrix is factored. Each way copes with more than the one before."""

    SINGLE = 0
    DOUBLE = 1
    #: Double, with a diagonal that outweighs larger rounding errors.
    SHIFTED = 2
    #: QR of the constraints themselves, which does not square their condition number.
    ORTHOGONAL = 3


def _pieces(A: LowRank, span: slice, dtype: type) -> list[tuple[slice, Terms]]:
    """The rows of the span in small pieces, numbered from its start.

    The factors are scaled by 2^(-1/4), which puts the formula's 1/2 into every product.
    """
    pieces: list[tuple[slice, Terms]] = []
    for block in A.blocks:
        start, stop = max(block.rows.start, span.start), min(block.rows.stop, span.stop)
        for first in range(start, stop, settings.CACHE_BLOCK):
            last = min(first + settings.CACHE_BLOCK, stop)
            own = slice(first - block.rows.start, last - block.rows.start)
            terms = []
            for a, b in chosen_rows(block.terms, own):
                left = np.multiply(a, 2**-0.25, dtype=dtype)
                terms.append((left, left if a is b else np.multiply(b, 2**-0.25, dtype=dtype)))
            pieces.append((slice(first - span.start, last - span.start), terms))
    return pieces


def _inner_products(first: Terms, second: Terms) -> Array | float:
    total: Array | float = 0.0
    for a, b in first:
        for c, d in second:
            term = a @ c.T
            if a is b and c is d:
                term *= term
                term *= 2
            elif a is b or c is d:
                term *= b @ d.T
                term *= -2
            else:
                term *= b @ d.T
                crossed = a @ d.T
                crossed *= b @ c.T
                term += crossed
            if not isinstance(total, float):
                term += total
            total = term
    return total


def _cholesky(A: LowRank, diagonal: Array, precision: Precision, report: Report) -> Triangle | None:
    dtype = np.float32 if precision is Precision.SINGLE else np.float64
    shift = settings.LARGE_SHIFT if precision is Precision.SHIFTED else settings.SHIFT
    growth = 1 + shift * np.finfo(dtype).eps

    def entries(rows: slice, columns: slice) -> Array:
        M: Array = np.empty((rows.stop - rows.start, columns.stop - columns.start), dtype)
        down = _pieces(A, rows, dtype)
        across = down if rows == columns else _pieces(A, columns, dtype)
        for i, (these, first) in enumerate(down):
            for those, second in across[i if rows == columns else 0 :]:
                M[these, those] = _inner_products(first, second)
        if rows == columns:
            np.fill_diagonal(M, (M.diagonal() + diagonal[rows]) * growth)
        return M

    return cholesky(A.count, entries, report)


def _upper_row(A: LowRank, i: int) -> Array:
    """Row i of each matrix from its diagonal on, weighted so that dot products are traces."""
    entries = np.zeros((A.count, A.dimension - i))
    for block in A.blocks:
        for a, b in block.terms:
            term = a[:, i, None] * b[:, i:] + b[:, i, None] * a[:, i:]
            entries[block.rows] += -term if a is b else term
    entries[:, 0] *= 0.5
    entries[:, 1:] *= 0.5**0.5
    return entries


def long_axes(A: LowRank, diagonal: Array) -> tuple[Array, int]:
    """The principal axes of the rows' factors, and how many of them are long beside the diagonal.

    Near a solution those span the worst case. Only their rounding errors can swamp the diagonal.
    """
    spread = np.zeros((A.dimension, A.dimension))
    roots = np.sqrt(np.maximum(diagonal, diagonal[diagonal > 0].min(initial=1)))
    for block in A.blocks:
        for a, b in block.terms:
            for factor in [a] if a is b else [a, b]:
                spread += (factor.T / roots[block.rows]) @ factor
    if A.count <= settings.PARTIAL_FROM or not np.isfinite(spread).all():
        return np.eye(A.dimension), A.dimension
    squares, axes = np.linalg.eigh(spread / A.count)
    return axes[:, ::-1], int(np.sum(squares > settings.LONG_AXIS))


def _qr(A: LowRank, diagonal: Array, report: Report) -> Triangle | None:
    """Cholesky's factor of what lies in the short axes, updated by the rows of the long ones."""
    axes, rank = long_axes(A, diagonal)
    diagonal = diagonal + settings.LEAST_PIVOT * (1 + diagonal.max())
    short = A.congruent(axes[:, rank:])
    if rank < A.dimension and (L := _cholesky(short, diagonal, Precision.SHIFTED, report)):
        A, R = A.congruent(axes), L.transposed()
        del L
    else:
        rank, R = A.dimension, np.diag(np.sqrt(diagonal)).T
    stride = min(_QR_ROWS, 1 + _QR_WORK // (2 * A.count**2 * A.dimension))
    for first in range(0, rank, stride):
        report(first / rank)
        B = np.hstack([_upper_row(A, i) for i in range(rank)[first : first + stride]]).T
        R, *_ = lapack.dtpqrt(0, min(_QR_BLOCK, A.count), R, B, overwrite_a=1, overwrite_b=1)
    if not np.isfinite(R.diagonal()).all():
        return None
    return Triangle([slice(0, A.count)], [[np.asfortranarray(R.T)]])


@dataclass(frozen=True, eq=False)
class Schur:
    """Solves (A A* + diagonal) y + E F = r, E' y = t, as L L' = A A* + diagonal, Q R = L^-1 E."""

    L: Triangle
    Q: Array
    R: Array

    @staticmethod
    def factored(
        A: LowRank, diagonal: Array, E: Array, precision: Precision, report: Report
    ) -> Schur | None:
        """None if the system is singular at this precision."""
        if precision is Precision.ORTHOGONAL:
            L = _qr(A, diagonal, report)
        else:
            L = _cholesky(A, diagonal, precision, report)
        if L is None:
            return None
        Q, R = np.linalg.qr(L.solve(E)) if E.shape[1] else (E, E[:0])
        return Schur(L, Q, R) if len(R) == E.shape[1] and R.diagonal().all() else None

    def solve(self, r: Array, t: Array) -> tuple[Array, Array]:
        half, F = self.L.solve(r), t
        if len(t):
            excess = self.Q.T @ half - blas.dtrsv(self.R, t, trans=1)
            half, F = half - self.Q @ excess, blas.dtrsv(self.R, excess)
        return self.L.solve_transposed(half), F
