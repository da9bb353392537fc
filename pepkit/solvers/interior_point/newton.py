"""One step of the interior-point method, computed in the Nesterov-Todd scaled space."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pepkit.sdp.floats import Array
from pepkit.sdp.low_rank import Sdp
from pepkit.solvers import settings
from pepkit.solvers.interior_point.krylov import Krylov, System


@dataclass(frozen=True, eq=False)
class Iterate:
    """R^-1 G R^-T = R' S R = diag(spectrum). `s` holds the rows' slacks."""

    R: Array
    spectrum: Array
    F: Array
    y: Array
    s: Array


@dataclass(frozen=True, eq=False)
class Step:
    G: Array
    S: Array
    F: Array
    y: Array
    s: Array
    #: The largest error of a row beside its slack.
    error: float


def _least_eigenvalue(matrix: Array) -> float:
    """In single precision, since a step length needs two digits."""
    if not (size := float(np.abs(matrix).max())) < np.inf:
        return -np.inf
    single = (matrix / (size or 1.0)).astype(np.float32)
    return size * float(lapack.ssyevr(single.T, compute_v=0, range="I", il=1, iu=1, lower=1)[0][0])


class Newton:
    """The Newton system at one iterate."""

    def __init__(self, sdp: Sdp, at: Iterate) -> None:
        self.at, self.signed = at, ~sdp.equality
        A, C = sdp.A.congruent(at.R), at.R.T @ sdp.C @ at.R
        self.primal_residual = A.diagonal(at.spectrum) + sdp.E @ at.F + sdp.b - at.s
        self.dual_residual = -(C + C.T) / 2 - A.adjoint(at.y) - np.diag(at.spectrum)
        self.free_residual = -sdp.c - at.y @ sdp.E
        self.inverse_y = np.divide(1, at.y, out=np.zeros_like(at.y), where=self.signed)
        self.degree = len(at.spectrum) + int(self.signed.sum())
        self.mu = float(at.spectrum @ at.spectrum + at.s @ at.y) / self.degree
        slacks = np.where(self.signed, at.s, self.mu / (1 + np.abs(at.y).max(initial=0)))
        weights = 1 / np.concatenate([slacks, self.mu * sdp.column_sizes])
        self.system = System(A, at.s * self.inverse_y, sdp.E, weights)

    @property
    def is_feasible(self) -> bool:
        """Whether the primal inequalities hold, with half of their slack to spare."""
        residual, signed = self.primal_residual, self.signed
        least = (self.at.s + 2 * residual)[signed].min(initial=1)
        return bool(least > np.abs(residual[~signed]).max(initial=0))

    def direction(
        self, krylov: Krylov, matrix_target: Array, vector_target: Array, allowed: float
    ) -> Step:
        """The step that removes the residuals, with dG + dS and y ds + s dy as targeted.

        A row's error is taken out of its slack as far as that is harmless, which keeps the
        iterates feasible.
        """
        base, start = vector_target * self.inverse_y, matrix_target - self.dual_residual
        right = base - self.primal_residual - krylov.system.A(start)
        found = krylov.solve(right, self.free_residual, allowed)
        G, harmless = start + found.G, settings.ROW_ERROR * self.at.s
        s = base - self.system.diagonal * found.y - np.clip(found.residual, -harmless, harmless)
        return Step(G, matrix_target - G, found.F, found.y, s, found.error)

    def lengths(self, step: Step) -> tuple[float, float]:
        """How far the primal and the dual part can go before they leave their cones."""
        root = 1 / np.sqrt(self.at.spectrum)

        def length(matrix: Array, change: Array, vector: Array) -> float:
            rates = change[self.signed] / vector[self.signed]
            if not np.isfinite(rates).all():
                return 0.0
            least = min(_least_eigenvalue(root[:, None] * matrix * root), rates.min(initial=0))
            return 1 / max(-least, 1 / settings.LONGEST_STEP)

        return length(step.G, step.s, self.at.s), length(step.S, step.y, self.at.y)

    def _divided(self, product: Array) -> Array:
        """The X with diag(spectrum) X + X diag(spectrum) = product + product'."""
        spectrum = self.at.spectrum
        return np.asarray((product + product.T) / (spectrum[:, None] + spectrum))

    def _recentring(self, step: Step, p: float, d: float, centre: float) -> tuple[Array, Array]:
        """Gondzio's correction: what would bring a longer step's products back near the centre."""
        low, high = (centre * end for end in settings.NEIGHBOURHOOD)

        def pull(products: Array) -> Array:
            return np.asarray(np.maximum(np.clip(products, low, high) - products, -high))

        factor, extra = settings.ASPIRATION
        p, d = min(1.0, factor * p + extra), min(1.0, factor * d + extra)
        v = np.diag(self.at.spectrum)
        sides = v + p * step.G, v + d * step.S
        G, S = ((side / centre**0.5).astype(np.float32) for side in sides)
        product = G @ S  # a mere heuristic, so single precision will do
        values, vectors, _ = lapack.ssyevd((product + product.T) / 2, lower=1)
        matrix = self._divided((vectors * pull(centre * values.astype(float))) @ vectors.T)
        return matrix, pull((self.at.s + p * step.s) * (self.at.y + d * step.y))

    def best_step(self, krylov: Krylov, least_mu: float) -> tuple[Step, float, float]:
        """Mehrotra's step with Gondzio's correctors, and the primal and dual step lengths."""
        s, y, v = self.at.s, self.at.y, np.diag(self.at.spectrum)
        allowed = settings.PREDICTOR_ROW_ERROR if krylov.partial else np.inf
        step = self.direction(krylov, -v, -s * y, allowed)
        p, d = (min(1.0, length) for length in self.lengths(step))
        reached = np.vdot(v + p * step.G, v + d * step.S) + (s + p * step.s) @ (y + d * step.y)
        centre = self.mu * float(np.clip(reached / self.degree / self.mu, 0, 1)) ** 3
        centre = max(centre, min(least_mu, self.mu))
        matrix = np.diag(centre / self.at.spectrum) - v - self._divided(step.G @ step.S)
        vector = centre - s * y - step.s * step.y
        step = self.direction(krylov, matrix, vector, settings.ROW_ERROR)
        p, d = self.lengths(step)
        correctors = 1 + len(krylov.kept) // settings.ROWS_PER_CORRECTOR
        for _ in range(min(correctors, settings.MAX_CORRECTORS)):
            if not 0 < min(p, d) < settings.LONG_STEP or step.error > settings.FAILED_ROW_ERROR:
                break
            more = self._recentring(step, p, d, centre)
            matrix, vector = matrix + more[0], vector + more[1]
            other = self.direction(krylov, matrix, vector, settings.ROW_ERROR)
            p2, d2 = self.lengths(other)
            gain = min(p2, 1) * min(d2, 1) / (min(p, 1) * min(d, 1))
            if gain < settings.CORRECTOR_GAIN or other.error > settings.FAILED_ROW_ERROR:
                break
            step, p, d = other, p2, d2
        fraction = float(np.interp(min(p, d), (0, 1), settings.STEP_FRACTION))
        return step, min(1.0, fraction * p), min(1.0, fraction * d)


def advanced(at: Iterate, step: Step, primal: float, dual: float) -> Iterate | None:
    """The next iterate, or None if rounding has taken it out of the cone."""
    v = np.diag(at.spectrum)
    try:
        L = np.linalg.cholesky(v + primal * step.G)
        squares, rotation = np.linalg.eigh(L.T @ (v + dual * step.S) @ L)
    except np.linalg.LinAlgError:
        return None
    if not (squares.min() > 0 and np.isfinite(step.y).all()):
        return None
    spectrum = np.sqrt(squares)
    R = at.R @ (L @ rotation / np.sqrt(spectrum))
    return Iterate(
        R, spectrum, at.F + primal * step.F, at.y + dual * step.y, at.s + primal * step.s
    )
