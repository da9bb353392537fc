"""A Cholesky factor in square tiles.

Only one triangle is stored, which halves the memory. And no call to BLAS takes long, so a large
factorisation reports progress and can be interrupted.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import blas, lapack

from pepkit.sdp.floats import Array
from pepkit.solvers.settings import TILE

#: The entries in these rows and columns. Of a tile on the diagonal, the upper triangle suffices.
Entries = Callable[[slice, slice], Array]


def _spans(order: int) -> list[slice]:
    count = 1 if order <= 2 * TILE else -(-order // TILE)
    return [slice(*ends) for ends in pairwise(order * i // count for i in range(count + 1))]


def stored_entries(order: int) -> int:
    return order * (order + int(_spans(order)[0].stop)) // 2


@dataclass(frozen=True, eq=False)
class Triangle:
    """A lower triangular matrix L. Tile (i, j) has the rows spans[i] and the columns spans[j]."""

    spans: list[slice]
    tiles: list[list[Array]]

    def transposed(self) -> Array:
        """L' in one piece, in Fortran's order."""
        whole = np.zeros((self.spans[-1].stop,) * 2, order="F")
        for rows, (*before, corner) in zip(self.spans, self.tiles, strict=True):
            for columns, tile in zip(self.spans, [*before, np.tril(corner)], strict=False):
                whole[columns, rows] = tile.T
        return whole

    def solve(self, right: Array) -> Array:
        """L^-1 right, for a vector or a matrix."""
        parts: list[Array] = []
        for span, (*before, corner) in zip(self.spans, self.tiles, strict=True):
            part = right[span].astype(corner.dtype)
            for tile, known in zip(before, parts, strict=True):
                part = _less_product(part, tile, known, transposed=False)
            parts.append(_divided(corner, part, transposed=False))
        return np.concatenate(parts, dtype=float)

    def solve_transposed(self, right: Array) -> Array:
        """L'^-1 right."""
        rest = right.astype(self.tiles[0][0].dtype)
        for span, (*before, corner) in zip(self.spans[::-1], self.tiles[::-1], strict=True):
            rest[span] = _divided(corner, rest[span], transposed=True)
            for earlier, tile in zip(self.spans, before, strict=False):
                rest[earlier] = _less_product(rest[earlier], tile, rest[span], transposed=True)
        return rest.astype(float)


def _less_product(total: Array, tile: Array, right: Array, transposed: bool) -> Array:
    """In scipy's BLAS, which has the threads."""
    gemv, gemm = blas.get_blas_funcs(("gemv", "gemm"), (tile,))
    if right.ndim == 1:
        return np.asarray(gemv(-1.0, tile, right, 1.0, total, trans=transposed))
    return np.asarray(gemm(-1.0, tile, right, 1.0, total, trans_a=transposed))


def _divided(corner: Array, right: Array, transposed: bool) -> Array:
    trsv, trsm = blas.get_blas_funcs(("trsv", "trsm"), (corner,))
    if right.ndim == 1:
        return np.asarray(trsv(corner, right, lower=1, trans=transposed))
    return np.asarray(trsm(1.0, corner, right, lower=1, trans_a=transposed))


def cholesky(order: int, entries: Entries, report: Callable[[float], None]) -> Triangle | None:
    """The factor, or None if the matrix is not positive definite. `report` gets the share done."""
    spans = _spans(order)
    tiles: list[list[Array]] = []
    for i, rows in enumerate(spans):
        row: list[Array] = []
        tiles.append(row)
        for j, columns in enumerate(spans[: i + 1]):
            tile = entries(columns, rows).T
            gemm, syrk, trsm = blas.get_blas_funcs(("gemm", "syrk", "trsm"), (tile,))
            for own, other in zip(row, tiles[j][:j], strict=True):
                report((i**3 + 3 * j**2) / len(spans) ** 3)
                if j < i:
                    tile = gemm(-1.0, own, other, 1.0, tile, trans_b=1, overwrite_c=1)
                else:
                    tile = syrk(-1.0, own, 1.0, tile, lower=1, overwrite_c=1)
            if j < i:
                tile = trsm(1.0, tiles[j][j], tile, side=1, lower=1, trans_a=1, overwrite_b=1)
            else:
                potrf = lapack.get_lapack_funcs("potrf", (tile,))
                tile, failure = potrf(tile, lower=1, clean=0, overwrite_a=1)
                if failure:
                    return None
            row.append(tile)
    return Triangle(spans, tiles)
