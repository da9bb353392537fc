"""Ever better estimates for an exact SDP: in floats first, and in long numbers where they fail."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import ctx

from pepkit.clock import Effort, Progress
from pepkit.machine import blas_threads
from pepkit.sdp.blocks import BlockSdp, Scaling
from pepkit.sdp.precision import is_long
from pepkit.solvers import settings
from pepkit.solvers.estimates import Estimate, Face, limiting_face
from pepkit.solvers.interior_point.any_precision import Iterate, Newton
from pepkit.solvers.refinement import refined


def estimates(
    scaling: Scaling, homogeneous: bool, progress: Progress, long_numbers: bool = True
) -> Iterator[Estimate]:
    """Stop reading when one is good enough. Now and then an estimate comes with its face.

    Without `long_numbers`, the path is followed in floats only.
    """
    if not (scaling.spans or scaling.in_floats.signed.any()):
        # Only linear equations are left, and rounding solves those from any start.
        F, y = np.zeros(len(scaling.values)), np.zeros(len(scaling.rows))
        yield Estimate([], F, y, 0.0, 0.0, 1.0, 1.0, True, True, True, True, final=True)
        return
    last, primal, dual, solved = None, homogeneous, homogeneous, False
    for last in _path(scaling.in_floats, homogeneous, progress):
        primal, dual = primal or last.primal_feasible, dual or last.dual_feasible
        yield last
    if last is not None and last.face is not None:
        for estimate in refined(scaling, last, last.face, progress):
            # Without strict complementarity, Newton's method may end just outside the cones.
            solved = last.face.strict and estimate.gap <= 10.0 ** -settings.REFINED_DIGITS[-1]
            yield estimate
    cost = settings.LEAST_LONG_ITERATIONS * _long_cost(scaling.in_floats, settings.LONG_STOPS[0])
    if long_numbers and not (solved and primal and dual) and cost <= settings.LONG_BUDGET:
        with ctx.workprec(_bits(settings.LONG_STOPS[-1])):
            sdp = scaling.in_long_numbers()
        yield from _path(sdp, homogeneous, progress)


def memory_needed(rows: int, order: int) -> int:
    """Bytes at the peak: copies of the normal equations, and the rows in exact numbers."""
    return 32 * rows**2 + 400 * rows * order


def _bits(mu: float) -> int:
    """The normal equations have a condition number of about 1 / mu^2."""
    return 144 + int(2 * abs(math.log2(mu)))


def _long_cost(sdp: BlockSdp, mu: float) -> float:
    """About the microseconds of one iteration in long numbers: flint's products, then calls."""
    size = len(sdp.b) + len(sdp.c)
    products = 2 * size**3 + sum((len(t.rows) * t.order) ** 2 / 2 for t in sdp.A)
    calls = 4 * size**2 + sum(len(t.left) * t.order * (t.order + 30) + 4000 for t in sdp.A)
    return 0.012 * products * _bits(mu) / 256 + 0.4 * calls


def _float_cost(sdp: BlockSdp) -> float:
    """The same in floats: numpy's calls, the normal equations, and their factor."""
    calls = 1000 + 700 * len(sdp.A)
    entries = sum(len(t.left) * (len(t.left) + 30 * t.order) for t in sdp.A)
    return calls + 0.015 * entries + 2e-5 * (len(sdp.b) + len(sdp.c)) ** 3


def _path(sdp: BlockSdp, homogeneous: bool, progress: Progress) -> Iterator[Estimate]:
    long = is_long(sdp.b)
    stops = list(settings.LONG_STOPS if long else settings.FLOAT_STOPS)
    stage = ("finding the face" if homogeneous else "solving") + " in high precision" * long
    at: Iterate | None = Iterate.start(sdp, 1.0 if homogeneous else settings.BLOCK_START)
    history: list[tuple[float, Iterate]] = []
    mu, spent = 1.0, 0.0
    while at is not None:
        cost = _long_cost(sdp, mu) if long else _float_cost(sdp)
        progress(Effort(f"{stage}, {len(sdp.b)} constraints, iteration {len(history) + 1}", cost))
        with ctx.workprec(_bits(mu)), blas_threads(len(sdp.b)), np.errstate(all="ignore"):
            newton = Newton(sdp, at)
            if not 0 < (mu := newton.mu) < math.inf:
                return
            history.append((mu, at))
            estimate, at = _estimate(newton), None
            spent += cost if long else 0.0
            in_range = long or abs(estimate.value) < settings.BLOCK_DIVERGED
            if mu > stops[-1] and spent < settings.LONG_BUDGET and in_range and _moves(history):
                with suppress(np.linalg.LinAlgError):  # the precision has given out
                    at, reach = newton.advance(homogeneous)
                    primal, dual = (length > settings.INTERIOR_STEP for length in reach)
                    estimate = replace(estimate, primal_interior=primal, dual_interior=dual)
            if at is None or mu <= stops[0]:
                stops = [stop for stop in stops if stop < mu]
                estimate = replace(estimate, final=at is None or long, face=_face(history))
        yield estimate


def _moves(history: list[tuple[float, Iterate]]) -> bool:
    """A rising mu is no stall: the iterates may be growing towards a solution far outside."""
    recent = [mu for mu, _ in history[-settings.BLOCK_STALLS :]]
    stalled = len(recent) == settings.BLOCK_STALLS and max(recent) < 2 * min(recent)
    return not stalled and len(history) < settings.BLOCK_ITERATIONS


def _estimate(newton: Newton) -> Estimate:
    at, (primal, dual) = newton.at, newton.values
    gap = max(abs(float(dual - primal)), newton.mu * newton.degree)
    feasible = newton.primal_feasible, newton.dual_feasible
    return Estimate(
        at.primal_matrices, at.F, at.y, float(dual), float(primal), gap, newton.mu, *feasible
    )


def _face(history: list[tuple[float, Iterate]]) -> Face | None:
    mu, now = history[-1]
    for earlier_mu, earlier in reversed(history):
        if earlier_mu >= mu * max(settings.TREND, mu**-0.25):
            with suppress(np.linalg.LinAlgError):
                return limiting_face(now, earlier, mu / earlier_mu)
            break
    return None
