"""A primal-dual interior-point method for many blocks, in floats or in long numbers.

Each step is taken in the Nesterov-Todd scaled space, where X and S are both near one diagonal
matrix. Targets, step lengths and the scaling need only relative accuracy there, so they are always
floats. Only the residuals and the linear equations need the precision of the data, and up to a
condition number that floats can bear, the residuals alone do.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pepkit.kernel.linear import Report
from pepkit.sdp.blocks import BlockSdp
from pepkit.sdp.floats import Array
from pepkit.sdp.precision import floats, is_long, lengthened, like, sandwiched, solved, times
from pepkit.solvers import settings
from pepkit.solvers.interior_point.normal_equations import Solve, factored


@dataclass(frozen=True, eq=False)
class Step:
    """A change of the scaled X and S, the free values, the multipliers and the rows' slacks."""

    X: list[Array]
    S: list[Array]
    F: Array
    y: Array
    s: Array


@dataclass(frozen=True, eq=False)
class Iterate:
    """The true matrices are R X R' and R^-T S R^-1, block by block."""

    R: list[Array]
    X: list[Array]
    S: list[Array]
    F: Array
    y: Array
    s: Array
    #: Whether Cholesky's factor of the normal equations has stopped being accurate enough.
    degenerate: bool = False

    @staticmethod
    def start(sdp: BlockSdp, size: float) -> Iterate:
        eyes = [like(sdp.b, np.eye(terms.order)) for terms in sdp.A]
        scaled, ones = [size * eye for eye in eyes], like(sdp.b, size * sdp.signed)
        return Iterate(eyes, scaled, scaled, like(sdp.b, np.zeros(len(sdp.c))), ones, ones)

    def lengthened(self) -> Iterate:
        R, X, S = (list(map(lengthened, blocks)) for blocks in (self.R, self.X, self.S))
        F, y, s = map(lengthened, (self.F, self.y, self.s))
        return Iterate(R, X, S, F, y, s, self.degenerate)

    @cached_property
    def primal_matrices(self) -> list[Array]:
        return list(map(sandwiched, self.R, self.X))

    def dual_matrices(self) -> list[Array]:
        inverses = (solved(R.T, np.eye(len(R))) for R in self.R)
        return list(map(sandwiched, inverses, self.S))


class Newton:
    """The Newton system at one iterate. With `in_floats`, `sdp` serves for the residuals only."""

    def __init__(self, sdp: BlockSdp, at: Iterate, in_floats: BlockSdp | None = None) -> None:
        self.at, self.signed, self._is_mixed = at, sdp.signed, in_floats is not None
        self.free_residual = -sdp.c - times(sdp.E.T, at.y)
        if in_floats is None:
            self.sdp = sdp.congruent(at.R)
            self.primal_residual = self.sdp.rows_at(at.X, at.F) - at.s
            self.dual_residual = [R - S for R, S in zip(self.sdp.slack(at.y), at.S, strict=True)]
            self.values = self.sdp.primal(at.X, at.F), sdp.dual(at.y)
        else:
            self.sdp = in_floats.congruent(list(map(floats, at.R)))
            self.primal_residual = floats(sdp.rows_at(at.primal_matrices, at.F) - at.s)
            blocks = zip(at.R, sdp.slack(at.y), at.S, strict=True)
            self.dual_residual = [floats(sandwiched(R.T, slack) - S) for R, slack, S in blocks]
            self.free_residual = floats(self.free_residual)
            self.values = sdp.primal(at.primal_matrices, at.F), sdp.dual(at.y)
        self.spectra = [floats(X.diagonal()) for X in at.X]
        self.s, self.y = floats(at.s), floats(at.y)
        self.degree = sum(map(len, self.spectra)) + int(self.signed.sum())
        self.mu = float(sum(v @ v for v in self.spectra) + self.s @ self.y) / max(self.degree, 1)
        self.inverse_y = np.divide(1, self.y, out=np.zeros_like(self.y), where=self.signed)
        self.ratio = self.s * self.inverse_y
        self.slacks = np.where(self.signed, self.s, self.mu / (1 + np.abs(self.y)))

    @property
    def primal_feasible(self) -> bool:
        return bool(
            (np.abs(floats(self.primal_residual)) <= settings.FEASIBLE_RESIDUAL * self.slacks).all()
        )

    @property
    def dual_feasible(self) -> bool:
        pairs = zip(self.dual_residual, self.spectra, strict=True)
        inside = all(
            np.linalg.norm(floats(R)) <= settings.FEASIBLE_RESIDUAL * v.min() for R, v in pairs
        )
        return inside and bool(
            (np.abs(floats(self.free_residual)) <= settings.FEASIBLE_RESIDUAL * self.mu).all()
        )

    def _direction(
        self, solve: Solve, matrices: list[Array], vector: Array, share: float
    ) -> tuple[Step, float]:
        """The step that removes this share of the residuals, with dX + dS and y ds + s dy as given.

        Also its largest error in a row, beside that row's slack.
        """
        sdp, base = self.sdp, vector * self.inverse_y
        X = [T - share * R for T, R in zip(matrices, self.dual_residual, strict=True)]
        y, F = like(sdp.b, np.zeros(len(base))), like(sdp.b, np.zeros(len(sdp.c)))
        error, free = 0.0, share * self.free_residual
        for attempt in range(1 if is_long(y) else settings.BLOCK_REFINEMENTS + 1):
            rows = base - share * self.primal_residual - sdp.quadratic(X)
            if attempt:
                rows -= self.ratio * y + sdp.E @ F
                free = share * self.free_residual - sdp.E.T @ y
                error = np.abs(np.r_[rows / self.slacks, free / self.mu]).max(initial=0)
                if error < settings.ACCURATE_STEP or attempt == settings.BLOCK_REFINEMENTS:
                    break
            more_y, more_F = solve(rows, free)
            y, F = y + more_y, F + more_F
            X = [block + terms.adjoint(more_y) for block, terms in zip(X, sdp.A, strict=True)]
        S = [T - block for T, block in zip(matrices, X, strict=True)]
        return Step(X, S, F, y, base - self.ratio * y), float(error)

    def lengths(self, step: Step) -> tuple[float, float]:
        """How far the primal and the dual part can go before they leave their cones."""

        def length(matrices: list[Array], change: Array, vector: Array) -> float:
            least = (floats(change)[self.signed] / vector[self.signed]).min(initial=0)
            for matrix, v in zip(matrices, self.spectra, strict=True):
                relative = floats(matrix) / np.sqrt(np.outer(v, v))
                least = min(least, np.linalg.eigvalsh(relative)[0])
            return float(1 / max(-least, 1e-3))

        return length(step.X, step.s, self.s), length(step.S, step.y, self.y)

    def _mehrotra(
        self, solve: Solve, in_step: bool, least_mu: float
    ) -> tuple[Step, tuple[float, float], float]:
        targets = [-np.diag(v) for v in self.spectra]
        guess, error = self._direction(solve, targets, -self.s * self.y, 1.0)
        reach = self.lengths(guess)
        centring = max((1 - min(*reach, 1.0)) ** 2, min(least_mu / self.mu, 1.0))
        for block, (v, X, S) in enumerate(zip(self.spectra, guess.X, guess.S, strict=True)):
            cross = floats(X) @ floats(S)
            targets[block] += np.diag(centring * self.mu / v) - (cross + cross.T) / (v[:, None] + v)
        vector = centring * self.mu - self.s * self.y - floats(guess.s) * floats(guess.y)
        step, second = self._direction(solve, targets, vector, 1 - centring if in_step else 1.0)
        return step, reach, max(error, second)

    def advance(
        self, in_step: bool, least_mu: float, report: Report
    ) -> tuple[Iterate, tuple[float, float]]:
        """The next iterate, and how far each side could go on a step that removes all residuals.

        With `in_step` the residuals shrink just as fast as mu. On a homogeneous problem the
        iterates then stay bounded even if a side has no interior. Raises `LinAlgError` at the end
        of the precision.
        """
        degenerate = self.at.degenerate
        try:
            solve = factored(self.sdp, self.ratio, degenerate, report)
            step, reach, error = self._mehrotra(solve, in_step, least_mu)
        except np.linalg.LinAlgError:
            error = np.inf
        if not error < 10 * settings.ACCURATE_STEP and not (degenerate or is_long(self.sdp.b)):
            degenerate, solve = True, factored(self.sdp, self.ratio, True, report)
            step, reach, error = self._mehrotra(solve, in_step, least_mu)
        # In thin room X is huge, so the rows' errors pass their slacks. The multipliers gain still.
        if not error < (np.inf if self._is_mixed else 1):
            raise np.linalg.LinAlgError
        primal, dual = self.lengths(step)
        fraction = 0.75 + 0.23 * min(primal, dual, 1.0)
        primal, dual = min(1.0, fraction * primal), min(1.0, fraction * dual)
        if in_step:
            primal = dual = min(primal, dual)
        return replace(_moved(self.at, step, primal, dual), degenerate=degenerate), reach


def _moved(at: Iterate, step: Step, primal: float, dual: float) -> Iterate:
    Rs, Xs, Ss = [], [], []
    for R, X, S, dX, dS in zip(at.R, at.X, at.S, step.X, step.S, strict=True):
        X, S = X + primal * dX, S + dual * dS
        L = np.linalg.cholesky(floats(X))
        squares, rotation = np.linalg.eigh(L.T @ floats(S) @ L)
        if not squares[0] > 0:
            raise np.linalg.LinAlgError
        change = like(R, L @ rotation / squares**0.25)
        Rs.append(times(R, change))
        Xs.append(sandwiched(solved(change, np.eye(len(R))), X))
        Ss.append(sandwiched(change.T, S))
    F, y, s = at.F + primal * step.F, at.y + dual * step.y, at.s + primal * step.s
    return Iterate(Rs, Xs, Ss, like(F, F), like(y, y), like(s, s))
