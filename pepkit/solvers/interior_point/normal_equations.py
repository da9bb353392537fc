"""Solves (A A* + diagonal) y + E F = r, E' y = t for an SDP of many blocks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import qr, solve_triangular

from pepkit.kernel.linear import Report
from pepkit.sdp.blocks import BlockSdp
from pepkit.sdp.floats import Array
from pepkit.sdp.precision import is_long, like, solved
from pepkit.solvers import settings
from pepkit.solvers.interior_point.cholesky import Triangle, cholesky

Solve = Callable[[Array, Array], tuple[Array, Array]]


def factored(sdp: BlockSdp, diagonal: Array, orthogonal: bool, report: Report) -> Solve:
    """`orthogonal` is slower, and does not square the condition number. Raises `LinAlgError`."""
    if not len(diagonal):
        return lambda r, t: (r, t)
    if orthogonal:
        return _by_qr(sdp, diagonal)
    M = like(sdp.b, np.zeros((len(diagonal),) * 2))
    np.fill_diagonal(M, diagonal)
    for terms in sdp.A:
        everywhere = len(terms.rows) == len(M)
        M[slice(None) if everywhere else np.ix_(terms.rows, terms.rows)] += terms.inner_products(
            report
        )
    if is_long(M):
        return _by_elimination(M, sdp.E)
    scale, Q, T = _row_scale(M.diagonal(), sdp.E)
    M *= scale
    M *= scale[:, None]
    M += Q @ Q.T
    np.fill_diagonal(M, M.diagonal() * (1 + 4 * np.finfo(float).eps))
    L = cholesky(len(M), lambda rows, columns: M[rows, columns], lambda _: report())
    if L is None:
        raise np.linalg.LinAlgError
    return _by_factor(L, scale, Q, T)


def _by_elimination(M: Array, E: Array) -> Solve:
    system = np.block([[M, E], [E.T, np.zeros((E.shape[1],) * 2)]])

    def solve(r: Array, t: Array) -> tuple[Array, Array]:
        both = solved(system, np.concatenate([r, t]))
        return both[: len(r)], both[len(r) :]

    return solve


def _row_scale(squares: Array, E: Array) -> tuple[Array, Array, Array]:
    """A scale for each row, and the QR factors of the scaled E."""
    least = squares[squares > 0].min(initial=1.0)  # an equality may have free values alone
    scale = 1 / np.sqrt(np.maximum(squares, least))
    Q, T = np.linalg.qr(E * scale[:, None])
    return scale, Q, T


def _by_qr(sdp: BlockSdp, diagonal: Array) -> Solve:
    count = len(diagonal)
    if count * (count + sum(terms.order**2 // 2 for terms in sdp.A)) > settings.MOST_QR_ENTRIES:
        raise np.linalg.LinAlgError
    parts = [np.diag(np.sqrt(diagonal))]
    for terms in sdp.A:
        parts.append(np.zeros((count, terms.order * (terms.order + 1) // 2)))
        parts[-1][terms.rows] = terms.flattened()
    B = np.hstack(parts)
    scale, Q, T = _row_scale((B * B).sum(axis=1), sdp.E)
    R = qr(np.hstack([B * scale[:, None], Q]).T, mode="r", check_finite=False)[0]
    return _by_factor(Triangle([slice(0, count)], [[np.asfortranarray(R[:count].T)]]), scale, Q, T)


def _by_factor(L: Triangle, scale: Array, Q: Array, T: Array) -> Solve:
    """L L' is the scaled matrix plus Q Q', which is definite even if a row has no A_i."""

    def lower(matrix: Array, right: Array, transposed: bool = False) -> Array:
        if not right.size:
            return right
        found = solve_triangular(matrix, right, int(transposed), lower=True, check_finite=False)
        return np.asarray(found)

    H, K = np.linalg.qr(L.solve(Q) if Q.size else Q)

    def solve(r: Array, t: Array) -> tuple[Array, Array]:
        along = lower(T.T, t)
        half = L.solve(scale * r + Q @ along)
        excess = H.T @ half - lower(K.T, along)
        F = lower(T.T, lower(K.T, excess, True), True)
        return scale * L.solve_transposed(half - H @ excess), F

    return solve
