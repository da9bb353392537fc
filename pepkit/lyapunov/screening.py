"""Quick opinions in floats on a small SDP, by Clarabel. They steer the search and prove nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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
_ITERATIONS = 60  # a program with room takes 10 to 25
_EXTRA_PLACES = 0, 1, 3, 6  # beyond those of the room, for rounding that the equations magnify


def _minimised(cost: Array, A: Array, b: Array, zeros: int, blocks: Sequence[int]) -> Any:
    """Clarabel's result for the least cost . x with b - A x in a cone.

    The first rows are `zeros`, the last are the triangles of semidefinite `blocks`, and those
    between are not negative.
    """
    signed = len(b) - zeros - sum(size * (size + 1) // 2 for size in blocks)
    cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(signed)]
    cones += [clarabel.PSDTriangleConeT(size) for size in blocks]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.chordal_decomposition_enable = False, 1, False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _ACCURACY
    settings.max_iter = _ITERATIONS
    quadratic = sparse.csc_matrix((len(cost), len(cost)))
    return clarabel.DefaultSolver(quadratic, cost, sparse.csc_matrix(A), b, cones, settings).solve()


def triangle(matrices: Array) -> Array:
    """Symmetric matrices as vectors whose dot products are traces, in Clarabel's order."""
    i, j = np.tril_indices(matrices.shape[-1])
    return np.asarray(matrices[..., i, j] * np.where(i == j, 1, math.sqrt(2)))


def least_cost(cost: Array, A: Array, b: Array, zeros: int, blocks: Sequence[int]) -> float | None:
    """With the cones of `_minimised`. None if it seems to be infeasible or unbounded."""
    found = _minimised(cost, A, b, zeros, blocks)
    return float(found.obj_val) if "Solved" in str(found.status) else None


def least_violation(A: Array, b: Array, zeros: int, blocks: Sequence[int]) -> tuple[Array, float]:
    """The x and the least t >= -1 for which b - A x + t I lies in the cones of `_minimised`.

    t is negative if there is room, infinite if the equalities fail, and NaN for no opinion.
    """
    identity = np.concatenate([np.zeros(0), *(triangle(np.eye(size)) for size in blocks)])
    signs = np.ones(len(b) - zeros - len(identity))
    last = np.eye(1, A.shape[1] + 1, A.shape[1])[0]
    A = np.column_stack([A, -np.concatenate([np.zeros(zeros), signs, identity])])
    found = _minimised(last, np.insert(A, zeros, -last, 0), np.insert(b, zeros, 1), zeros, blocks)
    status, point = str(found.status), np.array(found.x)
    unsolved = math.inf if "PrimalInfeasible" in status else math.nan
    return point[:-1], float(point[-1]) if "Solved" in status else unsolved


def _square(vector: Array, size: int) -> Array:
    i, j = np.tril_indices(size)
    matrix = np.zeros((size, size))
    matrix[i, j] = matrix[j, i] = vector / np.where(i == j, 1, math.sqrt(2))
    return matrix


def _constraints(sdp: BlockSdp) -> tuple[Array, Array, int, list[int]]:
    """As `_minimised` takes them, over the free values and the triangles of X."""
    parts = [sdp.E]
    for terms in sdp.A:
        parts.append(np.zeros((len(sdp.b), terms.order * (terms.order + 1) // 2)))
        parts[-1][terms.rows] = terms.flattened()
    order = np.argsort(sdp.signed, kind="stable")
    rows = np.hstack(parts)[order]
    cells = rows.shape[1] - len(sdp.c)
    A = -np.vstack([rows, np.eye(cells, rows.shape[1], len(sdp.c))])
    b = np.append(sdp.b[order], np.zeros(cells))
    return A, b, int((~sdp.signed).sum()), [terms.order for terms in sdp.A]


@dataclass(frozen=True)
class Centre:
    """The point of an SDP that lies deepest in its cones, or least outside them."""

    scaling: Scaling
    point: Array
    #: As `least_violation` gives it, in scaled units.
    violation: float

    @staticmethod
    def of(conic: Conic) -> Centre:
        scaling = Scaling.of(conic)
        return Centre(scaling, *least_violation(*_constraints(scaling.in_floats)))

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


def optimum(conic: Conic) -> fmpq | None:
    """About the largest objective. None if the SDP seems to be infeasible or unbounded."""
    scaling = Scaling.of(conic)
    sdp = scaling.in_floats
    least = least_cost(-np.concatenate([sdp.c, *map(triangle, sdp.C)]), *_constraints(sdp))
    return None if least is None else to_exact(sdp.offset - least, scaling.objective)
