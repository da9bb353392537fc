"""The native solver: a primal-dual interior-point method that uses the inequalities' low rank."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from pepkit.machine import blas_threads
from pepkit.sdp.low_rank import Hint, Sdp
from pepkit.solvers import settings
from pepkit.solvers.interior_point.newton import Iterate, Newton, Step, advanced
from pepkit.solvers.interior_point.preconditioner import Preconditioner, factor_bytes
from pepkit.solvers.interior_point.schur import Precision

Report = Callable[[str], None]


def _data_bytes(rows: int, dimension: int, terms: int) -> int:
    """Some copies of the inequalities' factors and coefficients, and the Krylov vectors."""
    vectors = settings.KRYLOV_VECTORS * (2 * rows + dimension**2)
    return 8 * (rows * dimension * (5 * terms + 1) + vectors)


def memory_needed(rows: int, dimension: int, terms: int) -> int:
    """Bytes at the peak, if the worst case has half the full rank."""
    factored = min(rows, round(settings.PLANNED_SHARE * dimension * (dimension + 1) / 2))
    return _data_bytes(rows, dimension, terms) + factor_bytes(factored, Precision.DOUBLE)


def _start(sdp: Sdp) -> Iterate:
    G, s = settings.START_PRIMAL
    S, y = settings.START_DUAL_WITH_VALUES if len(sdp.c) else settings.START_DUAL
    d, signed = sdp.A.dimension, 1.0 * ~sdp.equality
    R, spectrum = np.eye(d) * (G / S) ** 0.25, np.full(d, math.sqrt(G * S))
    return Iterate(R, spectrum, np.zeros(len(sdp.c)), y * signed, s * signed)


def _step(
    newton: Newton, preconditioner: Preconditioner, least_mu: float, report: Report
) -> tuple[Step, float, float] | None:
    """The step from the cheapest preconditioner that gives an accurate one, or from the best."""
    found = None
    while True:
        if krylov := preconditioner.krylov(newton.system, report):
            found = newton.best_step(krylov, least_mu)
            if found[0].error < settings.FAILED_ROW_ERROR:
                preconditioner.after_success(newton.system, krylov)
                return found
        if not preconditioner.after_failure(newton.system, krylov):
            return found
        del krylov  # or two factors would be in memory at once


def iterates(
    sdp: Sdp,
    tol: float,
    memory: float = math.inf,
    report: Report = lambda _: None,
    feasible: bool = False,
) -> Iterator[Hint]:
    """Ever better hints, down to a relative gap somewhat below `tol`, or until floats give out.

    The gap is not pushed lower than needed: the room that is left makes the hints provable.
    `report` is called often within an iteration, with a few words on its stage. If the primal
    hints must be `feasible`, the gap waits for that, since it is hard to reach at a small gap.
    """
    terms = max((len(block.terms) for block in sdp.A.blocks), default=0)
    preconditioner = Preconditioner(sdp, memory - _data_bytes(sdp.A.count, sdp.A.dimension, terms))
    at: Iterate | None = _start(sdp)
    stalls, largest = 0, 0.0
    for _ in range(settings.MAX_ITERATIONS):
        if at is None:
            return
        hint = sdp.hint(at.R * np.sqrt(at.spectrum), at.F, at.y)
        yield hint
        size = max(np.abs(hint.X).max() ** 2, np.abs(hint.y).max(initial=0), abs(hint.primal))
        if not (sdp.A.count and size < settings.DIVERGED and stalls < settings.MAX_STALLS):
            return
        with np.errstate(all="ignore"):
            newton = Newton(sdp, at)
            gap = max(tol, settings.LEAST_GAP) * (abs(hint.dual) + settings.LEAST_GAP)
            least_mu = settings.GAP_SHARE * gap / newton.degree
            waits = feasible and hint.gap < settings.WAITING_GAP and not newton.is_feasible
            floor = max(least_mu, settings.WAITING_SHARE * newton.mu * waits)
            if (found := _step(newton, preconditioner, floor, report)) is None:
                return
            step, primal, dual = found
            at, arrived = advanced(at, *found), newton.mu < settings.GAIN * least_mu
            del newton
        # Short steps are no stall while the iterate grows towards a solution far larger than it.
        short = max(primal, dual) < settings.SHORT_STEP and size < settings.GAIN * largest
        largest = max(size, largest)
        stalls = stalls + 1 if short or arrived or step.error > settings.USELESS_ROW_ERROR else 0


def solution(sdp: Sdp, tol: float, progress: Report = lambda _: None) -> Hint:
    """The first iterate that is feasible and optimal to within `tol`, or else the last one."""
    with blas_threads(sdp.A.count):
        for hint in iterates(sdp, tol):
            progress("solving")
            if hint.gap <= tol and sdp.rows_at(hint.X, hint.F).min(initial=0) > -tol:
                break
    return hint
