"""Hundreds of digits from a solution in floats, by Newton's method on the optimality conditions.

On a known face they are equations: the tight rows vanish at X = Z Z', S Z = 0, and the free values
cancel. Their residual is computed in long numbers and their Jacobian in floats, so each step gains
about ten digits at little cost. Solutions are seldom unique; the shortest step picks one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from flint import arb, ctx
from scipy.linalg import eigh

from pepkit.clock import Effort, Progress
from pepkit.sdp.blocks import BlockSdp, Scaling
from pepkit.sdp.floats import Array
from pepkit.sdp.precision import floats, lengthened, times
from pepkit.solvers import settings
from pepkit.solvers.estimates import Estimate, Face, Range


class _Conditions:
    """The unknowns are the factors Z, the free values and the multipliers of the tight rows."""

    def __init__(self, sdp: BlockSdp, face: Face) -> None:
        self.tight = np.flatnonzero(~face.slack)
        # Where a row and its multiplier both vanish, asking that of their sum keeps each at zero.
        self.idle = 1.0 * (sdp.signed & ~face.support)[self.tight]
        self.shapes = [part.echelon.shape[::-1] for part in face.primal]
        sizes = [order * rank for order, rank in self.shapes] + [len(sdp.c), len(self.tight)]
        self.parts = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
        self.size = sum(sizes)

    def start(self, estimate: Estimate) -> Array:
        factors = []
        for X, (order, rank) in zip(estimate.X, self.shapes, strict=True):
            squares, axes = np.linalg.eigh(X)
            factors.append((axes * np.sqrt(np.abs(squares)))[:, order - rank :].ravel())
        return np.concatenate([*factors, estimate.F, estimate.y[self.tight]])

    def split(self, sdp: BlockSdp, z: Array) -> tuple[list[Array], Array, Array]:
        y = 0 * sdp.b
        y[self.tight] = z[self.parts[-1]]
        factors = [z[part].reshape(shape) for part, shape in zip(self.parts, self.shapes)]  # noqa: B905
        return factors, z[self.parts[-2]], y

    def residual(self, sdp: BlockSdp, z: Array) -> Array:
        """The gradient of the Lagrangian."""
        factors, F, y = self.split(sdp, z)
        rows, stationary = times(sdp.E, F) + sdp.b, []
        for terms, C, Z in zip(sdp.A, sdp.C, factors, strict=True):
            left, right = times(terms.left, Z), times(terms.right, Z)
            if Z.size:
                rows[terms.rows] += terms.summed((left * right).sum(axis=1))
            weights = y[terms.owners, None]
            both = times(terms.left.T, weights * right) + times(terms.right.T, weights * left)
            stationary.append((both + 2 * times(C, Z)).ravel())
        tight = rows[self.tight] + self.idle * y[self.tight]
        return np.concatenate([*stationary, sdp.c + times(sdp.E.T, y), tight])

    def jacobian(self, sdp: BlockSdp, z: Array) -> Array:
        """Its lower triangle."""
        factors, _, y = self.split(sdp, z)
        J, last = np.zeros((self.size, self.size)), self.parts[-1]
        for terms, S, Z, part in zip(sdp.A, sdp.slack(y), factors, self.parts, strict=False):
            a, b = terms.left, terms.right
            by_term = a[:, :, None] * (b @ Z)[:, None] + b[:, :, None] * (a @ Z)[:, None]
            by_row = np.zeros((len(y), Z.size))
            by_row[terms.rows] = terms.summed(by_term.reshape(len(a), Z.size))
            J[part, part], J[last, part] = np.kron(-2 * S, np.eye(Z.shape[1])), by_row[self.tight]
        J[last, self.parts[-2]], J[last, last] = sdp.E[self.tight], np.diag(self.idle)
        return J


def _polished(
    sdp: BlockSdp, conditions: _Conditions, z: Array, progress: Progress
) -> tuple[Array, Array, Array] | None:
    """The best floats, by Levenberg and Marquardt's method, and the Jacobian's eigensystem."""
    previous = np.inf
    for _ in range(settings.POLISHING_STEPS):
        progress(Effort("refining the solution", 1000 + 2e-4 * conditions.size**3))
        residual = conditions.residual(sdp, z)
        error = np.abs(residual).max() / max(1.0, np.abs(z).max()) ** 2
        if not error < previous:
            return None
        values, vectors = eigh(conditions.jacobian(sdp, z), driver="evd", check_finite=False)
        if error < settings.POLISHED:
            regular = np.abs(values) > settings.SINGULAR * np.abs(values).max()
            return z, values[regular], vectors[:, regular]
        damping = max(error, settings.SINGULAR)
        z = z - vectors @ (values / (values**2 + damping**2) * (residual @ vectors))
        previous = 10 * error
    return None


def _is_optimal(sdp: BlockSdp, conditions: _Conditions, z: Array) -> bool:
    factors, F, y = conditions.split(sdp, z)
    rows = sdp.rows_at([Z @ Z.T for Z in factors], F)
    lowest = [np.linalg.eigvalsh(S)[0] for S in sdp.slack(y)]
    signs = np.concatenate([rows[sdp.signed], y[sdp.signed], lowest])
    return bool(signs.min(initial=0) > -settings.SINGULAR * max(1.0, np.abs(z).max()) ** 2)


def refined(
    scaling: Scaling, estimate: Estimate, face: Face, progress: Progress
) -> Iterator[Estimate]:
    """The solution to ever more digits, or nothing if the face is wrong."""
    conditions = _Conditions(sdp := scaling.in_floats, face)
    if not 0 < conditions.size <= settings.MOST_UNKNOWNS:
        return
    found = _polished(sdp, conditions, conditions.start(estimate), progress)
    if found is None or not _is_optimal(sdp, conditions, found[0]):
        return
    z, values, vectors = found
    cost = 1000 + 3 * sum(terms.left.size for terms in sdp.A)  # of a residual in long numbers
    for digits in settings.REFINED_DIGITS:
        with ctx.workprec(4 * (digits + 2 * settings.GUARD_DIGITS)):
            sdp, z, previous = scaling.in_long_numbers(), lengthened(z), arb(1)
            while True:
                progress(Effort(f"refining the solution to {digits} digits", cost))
                residual = lengthened(conditions.residual(sdp, z))
                error = max(abs(entry) for entry in residual).mid()
                if error < arb(10) ** -(digits + settings.GUARD_DIGITS):
                    break
                if not error * settings.LEAST_GAIN < previous:
                    return
                step = vectors @ (floats(residual / error) @ vectors / values)
                z, previous = lengthened(z - step * error), error
            factors, F, y = conditions.split(sdp, z)
            X = [times(Z, Z.T) for Z in factors]
            try:
                primal = list(map(Range.of, X, [part.pivots for part in face.primal]))
                dual = list(map(Range.of, sdp.slack(y), [part.pivots for part in face.dual]))
            except np.linalg.LinAlgError:
                return
            better = replace(face, primal=primal, dual=dual, places=(digits,))
            value = float(sdp.dual(y))
        yield Estimate(X, F, y, value, value, 10.0**-digits, 0.0, face=better)
