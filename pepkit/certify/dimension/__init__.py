"""A worst case in fewer dimensions, still exact.

An interior-point method ends amid all worst cases, in the highest dimension that any of them has.
To find the lowest is a hard problem, so this is a search; what it finds has passed the checker.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from flint import fmpq

from pepkit.certify.dimension.constraints import constraints
from pepkit.certify.dimension.fitting import Budget, fitted
from pepkit.certify.dimension.rounding import Rounder
from pepkit.certify.rounding.runs import reaching
from pepkit.errors import InvalidCertificate, LimitError
from pepkit.kernel.bounds import LowerProof, check_lower
from pepkit.kernel.program import Program
from pepkit.machine import blas_threads
from pepkit.sdp.floats import Array

_OPERATIONS = 2e10  # a few seconds
_STARTS = 8  # for each dimension that can be drawn
_DRAWABLE = 3
_MOST_ENTRIES = 10**7  # constraints times dimension


def lowest(program: Program, proof: LowerProof, least: fmpq) -> LowerProof:
    """A checked run that reaches `least`, in the lowest dimension found. At worst the given one."""
    count = sum(map(len, program.families)) + len(program.conditions)
    count += sum(len(matrix) ** 2 for matrix in program.matrices.values())
    if len(proof.axes) < 2 or count * len(proof.axes) > _MOST_ENTRIES:
        return proof
    with blas_threads(0), np.errstate(all="ignore"):
        try:
            return _Search(program, proof, least).run()
        except (np.linalg.LinAlgError, LimitError):  # the run is past the range of floats
            return proof


def _on_principal_axes(Y: Array) -> Array:
    axes, sizes, _ = np.linalg.svd(Y, full_matrices=False)
    return np.asarray(axes * sizes)


class _Search:
    def __init__(self, program: Program, proof: LowerProof, least: fmpq) -> None:
        self.program, self.least, self.best = program, least, proof
        self.problem = constraints(program, proof, least)
        self.rounder, self.budget = Rounder(proof, self.problem), Budget(_OPERATIONS)
        self.random = np.random.default_rng(0)

    def run(self) -> LowerProof:
        """Up from a line until a dimension works, then down from the run that was found."""
        found, rank = np.diag(self.problem.sizes), 1
        while rank < len(found):
            if (fitting := self._first_exact(self._projections(found, rank))) is not None:
                found = fitting
                break
            rank = rank + 1 if rank <= _DRAWABLE else rank * 3 // 2
        while found.shape[1] > 1:
            if (fitting := self._first_exact([_on_principal_axes(found)[:, :-1]])) is None:
                break
            found = fitting
        return self.best

    def _projections(self, Y: Array, rank: int) -> Iterator[Array]:
        """On the principal axes, then on random ones: a mix of worst cases is seldom one."""
        Y = _on_principal_axes(Y)
        for attempt in range(_STARTS if rank <= _DRAWABLE else 1):
            shape = Y.shape[1], rank
            start = (
                Y @ np.linalg.qr(self.random.normal(size=shape) if attempt else np.eye(*shape))[0]
            )
            yield start * (np.linalg.norm(Y) / np.linalg.norm(start))

    def _first_exact(self, starts: Iterable[Array]) -> Array | None:
        for start in starts:
            if self.budget.left < 0:
                break
            if (found := fitted(self.problem, start, self.budget)) is None:
                continue
            if any(map(self._offer, self.rounder.runs(*found))):
                return found[0]
            self.budget.left -= _OPERATIONS / 30
        return None

    def _offer(self, run: LowerProof) -> bool:
        run = reaching(self.program, run.axes, run.coordinates, run.values, exactly=True)
        if run.bound < self.least:
            return False
        try:
            check_lower(self.program, run)
        except InvalidCertificate:
            return False
        self.best = run
        return True
