"""The Newton system, solved by generalised conjugate residuals.

The preconditioner factors the Schur complement of some rows only. Near a solution the others are
either slack, or tight only because the factored ones are; either way the diagonal s / y is most of
what remains of them, and a few iterations make up the rest. The same iterations make up for a
factor in single precision.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pepkit.kernel.linear import Report
from pepkit.sdp.floats import Array
from pepkit.sdp.low_rank import LowRank
from pepkit.solvers.interior_point.schur import Schur
from pepkit.solvers.settings import KRYLOV_VECTORS, ROUNDING_ERROR


@dataclass(frozen=True, eq=False)
class System:
    """A(G) + diagonal y + E F = r and E' y = t, where G = A*(y). Errors count times `weights`."""

    A: LowRank
    diagonal: Array
    E: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Solution:
    y: Array
    F: Array
    G: Array
    #: What is left of r, and the largest weighted error.
    residual: Array
    error: float


class Krylov:
    """Solves for one right side after another, each from what the earlier ones found.

    A vector holds y, F and G in a row. Its image is its weighted left side.
    """

    def __init__(
        self, system: System, kept: Array, schur: Schur, limit: int, passes: int, report: Report
    ) -> None:
        self.system, self.kept, self._schur = system, kept, schur
        self._limit, self._passes, self._report = limit, passes, report
        A, size = system.A, len(system.weights)
        self.partial = len(kept) < A.count
        self._others = np.ones(A.count, bool)
        self._others[kept] = False
        self._inverse = np.divide(1, system.diagonal, out=np.zeros(A.count), where=self._others)
        self._point, self._image = np.zeros(size + A.dimension**2), np.zeros(size)
        room = min(KRYLOV_VECTORS, 4 * limit)
        self._vectors, self._images = np.empty((room, len(self._point))), np.empty((room, size))
        self._count = self.iterations = 0
        #: The largest share of a residual that the factor left on its own rows.
        self.rounding = 0.0

    def _preconditioned(self, error: Array, others_too: bool) -> tuple[Array, Array]:
        """One block Gauss-Seidel sweep, over the other rows and then the factored ones.

        The two parts cancel along the worst case. What rounding leaves there would be magnified by
        the next sweep, so the factored rows are solved again while that is large.
        """
        system, count = self.system, self.system.A.count
        A, E, weights = system.A, system.E, system.weights
        y, F, G, image = np.zeros(count), np.zeros(E.shape[1]), np.zeros((1, 1)), np.zeros(1)

        def left_side() -> Array:
            return np.asarray(weights * np.concatenate([A(G) + system.diagonal * y + E @ F, y @ E]))

        if others_too and self.partial:
            y = error[:count] / weights[:count] * self._inverse
            G = A.adjoint(y)
            image = left_side()
        for _ in range(self._passes):
            right, own = (error - image) / weights, np.zeros(count)
            own[self.kept], more = self._schur.solve(right[self.kept], right[count:])
            y, F, G = y + own, F + more, G + A.adjoint(own)
            image = left_side()
            if self._left_over(image, error) < ROUNDING_ERROR / 4:
                break
        return np.concatenate([y, F, G.ravel()]), image

    def _left_over(self, image: Array, error: Array) -> float:
        left = (image - error)[self.kept]
        return _finite(np.sqrt((left @ left) / (error @ error)))

    def _extend(self, error: Array) -> bool:
        """Add a vector whose image is orthogonal to the earlier ones'."""
        k = self._count
        vector, image = self._preconditioned(error, others_too=True)
        self.rounding = max(self.rounding, self._left_over(image, error))
        overlaps = self._images[:k] @ image
        image -= overlaps @ self._images[:k]
        if not 0 < (length := np.sqrt(image @ image)) < np.inf:
            return False
        self._vectors[k] = (vector - overlaps @ self._vectors[:k]) / length
        self._images[k] = image / length
        self._count, self.iterations = k + 1, self.iterations + 1
        return True

    def solve(self, r: Array, t: Array, allowed: float) -> Solution:
        """A solution whose weighted errors are all below `allowed`, if the limit permits."""
        A, weights = self.system.A, self.system.weights
        right = weights * np.concatenate([r, t])
        vector, image = self._preconditioned(right - self._image, others_too=False)
        error = right - self._image - image
        shares = list(self._images[: self._count] @ error)
        error -= shares @ self._images[: self._count]
        for _ in range(self._limit):
            self._report()
            if self._count == len(self._vectors):  # start afresh
                vector, shares, self._count = vector + shares @ self._vectors, [], 0
            if not (np.abs(error).max() > allowed and self._extend(error)):
                break
            shares.append(error @ self._images[self._count - 1])
            error -= shares[-1] * self._images[self._count - 1]
        self._point = self._point + vector + shares @ self._vectors[: self._count]
        self._image = right - error
        y, F, G = np.split(self._point, [A.count, len(weights)])
        worst = _finite(np.abs(error).max())
        return Solution(y, F, G.reshape(A.dimension, -1), (error / weights)[: A.count], worst)


def _finite(size: float) -> float:
    """Infinity in place of NaN, which no comparison would catch."""
    return float(size) if size < np.inf else np.inf
