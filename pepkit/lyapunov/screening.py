"""Quick opinions in floats on a small SDP, by Clarabel. They steer the search and prove nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import clarabel
import numpy as np
from flint import fmpq
from scipy import sparse

from pepkit.certify.rounding.projection import exact_solution, solution_near
from pepkit.sdp.blocks import BlockSdp, Scaling
from pepkit.sdp.conic import Conic, Solution
from pepkit.sdp.floats import Array, to_exact
from pepkit.sdp.reductions import Restriction
from pepkit.sdp.subspace import Subspace
from pepkit.solvers.estimates import Estimate

_ACCURACY = 1e-11  # about the best that an interior-point method reaches in floats
_ITERATIONS = 45  # a well-posed program takes 10 to 30
_EXTRA_PLACES = 0, 1, 3, 6  # beyond those of the room, for rounding that the equations magnify


def triangle(matrices: Array) -> Array:
    """Symmetric matrices as vectors whose dot products are traces, in Clarabel's order."""
    i, j = np.tril_indices(matrices.shape[-1])
    return np.asarray(matrices[..., i, j] * np.where(i == j, 1, math.sqrt(2)))


def _square(vector: Array, size: int) -> Array:
    i, j = np.tril_indices(size)
    matrix = np.zeros((size, size))
    matrix[i, j] = matrix[j, i] = vector / np.where(i == j, 1, math.sqrt(2))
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
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _ACCURACY
        settings.chordal_decomposition_enable = False
        zero, A = sparse.csc_matrix((len(cost), len(cost))), sparse.csc_matrix(self.A)
        return clarabel.DefaultSolver(zero, cost, A, self.b, cones, settings).solve()

    def least(self, cost: Array) -> float:
        """The least cost . x. Infinite if no x is feasible, and NaN if the solver has no opinion.

        It has none if it is still moving at its last iteration. The constraints can then be nearly
        met at a cost that is far below the least.
        """
        found = self._minimised(cost)
        return _opinion(found) if found.iterations < _ITERATIONS else math.nan

    def least_violation(self) -> tuple[Array, float]:
        """The x and the least t >= -1 for which b - A x + t I lies in the cones.

        t is negative if there is room, infinite if the equalities fail, and NaN for no opinion.
        """
        A, (height, width) = sparse.coo_array(self.A), self.A.shape
        ones = [np.ones(self._signed + 1), *(triangle(np.eye(size)) for size in self.blocks)]
        identity, below = np.concatenate(ones), np.arange(self.zeros, height + 1)
        rows = np.append(A.row + (A.row >= self.zeros), below[identity != 0])
        columns = np.append(A.col, np.full(len(rows) - A.nnz, width))
        entries = np.append(A.data, -identity[identity != 0])
        widened = sparse.csc_matrix((entries, (rows, columns)), (height + 1, width + 1))
        cones = self._replace(A=widened, b=np.insert(self.b, self.zeros, 1))
        found = cones._minimised(np.eye(1, width + 1, width)[0])
        return np.array(found.x)[:-1], _opinion(found)


def _opinion(found: Any) -> float:
    if "Solved" in (status := str(found.status)):
        return float(found.obj_val)
    return math.inf if "PrimalInfeasible" in status else math.nan


@dataclass(frozen=True)
class Centre:
    """The point of an SDP that lies deepest in its cones, or least outside them."""

    scaling: Scaling
    point: Array
    #: As `Cones.least_violation` gives it, in scaled units.
    violation: float

    @staticmethod
    def of(conic: Conic) -> Centre:
        scaling = Scaling.of(conic)
        return Centre(scaling, *Cones.of(scaling.in_floats).least_violation())

    @property
    def values(self) -> dict[int, float]:
        """The free values, in the program's own units. Those that are left out are zero."""
        pairs = zip(self.scaling.values.items(), self.point.tolist(), strict=False)
        return {j: math.ldexp(value, size) for (j, size), value in pairs}

    def rounded(self) -> Solution | None:
        """An exact feasible point in short numbers, if there is room to round."""
        if not self.violation < -_ACCURACY:
            return None
        conic, sizes = self.scaling.conic, [len(span) for span in self.scaling.spans]
        ends = np.cumsum([len(self.scaling.values), *(n * (n + 1) // 2 for n in sizes)])
        values, *triangles = np.split(self.point, ends[:-1])
        X = list(map(_square, triangles, sizes))
        estimate = Estimate(X, values, np.zeros(0), 0.0, 0.0, 0.0, -self.violation, True, False)
        places = [math.ceil(-math.log10(-self.violation)) + more for more in _EXTRA_PLACES]
        everywhere = Restriction(conic, Subspace.of_coordinates(range(conic.order), conic.order))
        return exact_solution(everywhere, solution_near(self.scaling, estimate), places)


def violation(conic: Conic) -> float:
    return Centre.of(conic).violation


class Optimum(NamedTuple):
    #: About the largest objective; None if the SDP is infeasible, or the solver has no opinion.
    value: fmpq | None
    settled: bool


def optimum(conic: Conic) -> Optimum:
    scaling = Scaling.of(conic)
    sdp = scaling.in_floats
    least = Cones.of(sdp).least(-np.concatenate([sdp.c, *map(triangle, sdp.C)]))
    value = to_exact(sdp.offset - least, scaling.objective) if math.isfinite(least) else None
    return Optimum(value, not math.isnan(least))
