"""How many rows of the Schur complement to factor, and in which precision.

Factoring k rows costs k^3, and each row left out costs Krylov iterations. The count follows the
iterations that the last step took, so it depends on no clock, and a machine repeats its results.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from pepkit.sdp.floats import Array
from pepkit.sdp.low_rank import Sdp
from pepkit.solvers import settings
from pepkit.solvers.interior_point.cholesky import stored_entries
from pepkit.solvers.interior_point.krylov import Krylov, System
from pepkit.solvers.interior_point.schur import Precision, Schur, long_axes


def factor_bytes(rows: int, precision: Precision) -> int:
    if precision is Precision.ORTHOGONAL:
        return 16 * rows * rows
    return (4 if precision is Precision.SINGLE else 8) * stored_entries(rows)


class Preconditioner:
    """The choice for one solve, whose factor may take `memory` bytes."""

    def __init__(self, sdp: Sdp, memory: float) -> None:
        self._sdp, self._memory, self._count = sdp, memory, sdp.A.count
        self._least = min(
            self._count, max(settings.PARTIAL_FROM, settings.ROWS_PER_DIMENSION * sdp.A.dimension)
        )
        self.rows = self._least
        self._through_samples = True
        small = self._count <= settings.PARTIAL_FROM
        self.precision = Precision.DOUBLE if small else Precision.SINGLE

    @cached_property
    def _essential(self) -> Array:
        """The equalities, and enough rows to determine the free variables."""
        E, essential = self._sdp.E, self._sdp.equality.copy()
        if E.shape[1]:
            essential[qr(E.T, mode="r", pivoting=True)[1][: E.shape[1]]] = True
        return essential

    @property
    def _affordable(self) -> int:
        """The Krylov iterations in a step at which more rows and fewer cost about the same."""
        affordable = settings.FREE_ITERATIONS + self.rows // settings.ROWS_PER_ITERATION
        return min(affordable, settings.KRYLOV_VECTORS)

    def _kept(self, system: System) -> Array:
        """The rows whose diagonal is smallest beside their size."""
        if self.rows == self._count:
            return np.arange(self._count)
        sizes, diagonal = system.A.sizes(), system.diagonal
        # A tight row in the free variables alone has no size, and is stiffer than any other.
        looseness = np.where(sizes > 0, diagonal / sizes, np.where(diagonal < 1, 0, np.inf))
        rows = max(self.rows, int(self._essential.sum()))
        return np.sort(np.argsort(np.where(self._essential, -1.0, looseness))[:rows])

    def krylov(self, system: System, report: Callable[[str], None]) -> Krylov | None:
        """A solver for the system, or None if the factorisation breaks down."""
        kept = self._kept(system)
        schur = Schur.factored(
            system.A.chosen(kept),
            system.diagonal[kept],
            system.E[kept],
            self.precision,
            lambda share: report(f"factoring {len(kept)} rows, {share:.0%}"),
        )
        if schur is None:
            return None
        limit = settings.REFINEMENTS + 2 * self._affordable * (len(kept) < self._count)
        if self.precision is Precision.SINGLE:
            system = replace(system, A=system.A.approximate(np.float32))
        elif len(kept) < self._count and self._through_samples:
            system = replace(system, A=system.A.approximate(np.float64))
        passes = 1 if self.precision is Precision.SINGLE else settings.PASSES
        return Krylov(system, kept, schur, limit, passes, lambda: report("solving"))

    def _resize(self, factor: float) -> bool:
        """Whether the count changed. It stays within the memory."""
        wanted = min(self._count, max(self._least, round(self.rows * factor)))
        sizes = range(1, wanted + 1)
        fitting = bisect(sizes, self._memory, key=lambda rows: factor_bytes(rows, self.precision))
        before, self.rows = self.rows, max(fitting, self._least)
        return self.rows != before

    def _raise_precision(self) -> bool:
        if self.precision is Precision.SINGLE:
            self.precision = Precision.DOUBLE
            self._resize(1.0)
            return True
        fits = factor_bytes(self.rows, Precision.ORTHOGONAL) <= self._memory
        if self.precision is not Precision.ORTHOGONAL and fits:
            self.precision = Precision.ORTHOGONAL
            return True
        return False

    def _qr_is_cheap(self, system: System) -> bool:
        """Beside Cholesky's method, as it is for a worst case of low rank."""
        fits = factor_bytes(self.rows, Precision.ORTHOGONAL) <= self._memory
        _, rank = long_axes(system.A, system.diagonal)
        return fits and rank * system.A.dimension < self.rows / 2

    def _leave_samples(self, system: System, rounding: float) -> bool:
        """Whether the rows must from now on be applied one by one; see `sdp.differences`."""
        matters = self.precision is not Precision.SINGLE and rounding > settings.NOTICEABLE_ERROR
        if not (matters and self._through_samples and self.rows < self._count):
            return False
        weights = system.weights[: self._count]
        lost = np.linalg.norm(system.A.sizes(through_samples=True) * weights)
        kept = np.linalg.norm(system.A.sizes() * weights)
        self._through_samples = bool(lost <= settings.HARMLESS_CANCELLATION * kept)
        return not self._through_samples

    def after_success(self, system: System, krylov: Krylov) -> None:
        self._leave_samples(system, krylov.rounding)
        if self.precision is Precision.SINGLE and krylov.rounding > settings.LAST_SINGLE_ERROR:
            self._raise_precision()
        elif krylov.iterations > self._affordable:
            self._resize(settings.GROW)
        elif krylov.iterations < self._affordable / 2:
            self._resize(settings.SHRINK)

    def after_failure(self, system: System, krylov: Krylov | None) -> bool:
        """Whether there is anything better to try."""
        if krylov is None and self.precision is Precision.DOUBLE and not self._qr_is_cheap(system):
            self.precision = Precision.SHIFTED
            return True
        if krylov is not None and self._leave_samples(system, krylov.rounding):
            return True
        imprecise = krylov is None or krylov.rounding > settings.ROUNDING_ERROR
        if imprecise and self._raise_precision():
            return True
        return self._resize(settings.GROW_AFTER_FAILURE) or self._raise_precision()
