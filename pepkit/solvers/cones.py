"""A small SDP in floats, solved by Clarabel. Its answers steer a search and prove nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from pepkit.sdp.blocks import BlockSdp
from pepkit.sdp.floats import Array

ACCURACY = 1e-11  # about the best that an interior-point method reaches in floats
_ITERATIONS = 45  # a well-posed program takes 10 to 30


@cache
def _lower_half(size: int) -> tuple[Array, Array, Array]:
    """The row, the column and the weight of each entry, in Clarabel's order."""
    i, j = np.tril_indices(size)
    return i, j, np.where(i == j, 1, math.sqrt(2))


def triangle(matrices: Array) -> Array:
    """Symmetric matrices as vectors whose dot products are traces."""
    i, j, weights = _lower_half(matrices.shape[-1])
    return np.asarray(matrices[..., i, j] * weights)


def square(vector: Array, size: int) -> Array:
    i, j, weights = _lower_half(size)
    matrix = np.zeros((size, size))
    matrix[i, j] = matrix[j, i] = vector / weights
    return matrix


class Cones(NamedTuple):
    """The constraint that b - A x is 0 in its first rows, the triangles of semidefinite blocks in
    its last, and not negative in those between."""

    A: Any
    b: Array
    zeros: int
    blocks: Sequence[int]

    @staticmethod
    def of(sdp: BlockSdp) -> Cones:
        """Over the free values and the triangles of X."""
        parts = [sdp.E]
        for terms in sdp.A:
            parts.append(np.zeros((len(sdp.b), terms.order * (terms.order + 1) // 2)))
            parts[-1][terms.rows] = terms.flattened()
        order = np.argsort(sdp.signed, kind="stable")
        rows = sparse.csr_array(np.hstack(parts)[order])
        cells = rows.shape[1] - len(sdp.c)
        A = -sparse.vstack([rows, sparse.eye_array(cells, rows.shape[1], k=len(sdp.c))])
        b = np.append(sdp.b[order], np.zeros(cells))
        return Cones(A, b, int((~sdp.signed).sum()), [terms.order for terms in sdp.A])

    @property
    def _signed(self) -> int:
        return len(self.b) - self.zeros - sum(size * (size + 1) // 2 for size in self.blocks)

    def _minimised(self, cost: Array) -> Any:
        cones = [clarabel.ZeroConeT(self.zeros), clarabel.NonnegativeConeT(self._signed)]
        cones += [clarabel.PSDTriangleConeT(size) for size in self.blocks]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, _ITERATIONS
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = ACCURACY
        settings.chordal_decomposition_enable = False
        zero, A = sparse.csc_matrix((len(cost), len(cost))), sparse.csc_matrix(self.A)
        return clarabel.DefaultSolver(zero, cost, A, self.b, cones, settings).solve()

    def least(self, cost: Array, *, rough: bool = False) -> float:
        """The least cost . x. Infinite if no x is feasible, and NaN if the solver has no opinion.

        It has none if it is still moving at its last iteration. The constraints can then be nearly
        met at a cost that is far below the least, which is the `rough` answer.
        """
        found = self._minimised(cost)
        if rough and math.isnan(_opinion(found)):
            return float(cost @ found.x)
        return _opinion(found) if rough or found.iterations < _ITERATIONS else math.nan

    def least_violation(self) -> tuple[Array, float]:
        """The x and the least t >= -1 for which b - A x + t I lies in the cones.

        t is negative if there is room, infinite if the equalities fail, and NaN for no opinion.
        """
        ones = [np.ones(self._signed + 1), *(triangle(np.eye(size)) for size in self.blocks)]
        identity = self.zeros + np.flatnonzero(np.concatenate(ones))
        # A gets a row for t >= -1 and a column for t. scipy's stacking costs as much as a solve.
        A, (height, width) = sparse.csc_matrix(self.A), self.A.shape
        entries = np.append(A.data, -np.ones(len(identity)))
        rows = np.append(A.indices + (A.indices >= self.zeros), identity)
        starts = np.r_[A.indptr, len(rows)]
        widened = sparse.csc_matrix((entries, rows, starts), (height + 1, width + 1))
        cones = self._replace(A=widened, b=np.insert(self.b, self.zeros, 1))
        found = cones._minimised(np.eye(1, width + 1, width)[0])
        return np.array(found.x)[:-1], _opinion(found)


def _opinion(found: Any) -> float:
    if "Solved" in (status := str(found.status)):
        return float(found.obj_val)
    return math.inf if "PrimalInfeasible" in status else math.nan
