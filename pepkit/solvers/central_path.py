"""Ever better estimates for an exact SDP: in floats first, and in long numbers where they fail."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import ctx

from pepkit.clock import Effort, Heartbeat, Progress
from pepkit.machine import blas_threads
from pepkit.sdp.blocks import BlockSdp, Scaling
from pepkit.sdp.precision import is_long
from pepkit.solvers import settings
from pepkit.solvers.estimates import Estimate, Face, limiting_face
from pepkit.solvers.interior_point.any_precision import Iterate, Newton
from pepkit.solvers.refinement import refined

History = list[tuple[float, Iterate]]  # each iterate with its mu


def estimates(
    scaling: Scaling, homogeneous: bool, progress: Progress, long_numbers: bool = True
) -> Iterator[Estimate]:
    """Stop reading when one is good enough. Now and then an estimate comes with its face.

    The path is followed in floats. A side that stays infeasible may have room of 1e-16, as rounded
    coefficients leave, and a tiny value has no digits yet. The second half is then repeated with
    long residuals. Newton's method adds digits on the face. Last, with `long_numbers`, all is done
    again in those.
    """
    if not (scaling.spans or scaling.in_floats.signed.any()):
        # Only linear equations are left, and rounding solves those from any start.
        F, y = np.zeros(len(scaling.values)), np.zeros(len(scaling.rows))
        yield Estimate([], F, y, 0.0, 0.0, 1.0, 1.0, True, True, True, True, final=True)
        return
    sdp, history = scaling.in_floats, History()
    start = Iterate.start(sdp, 1.0 if homogeneous else settings.BLOCK_START)
    last, primal, dual, solved = None, homogeneous, homogeneous, False
    for last in _path(sdp, start, homogeneous, progress, history):
        primal, dual = primal or last.primal_feasible, dual or last.dual_feasible
        yield last
    midway = next((at for mu, at in history if mu <= settings.FLOAT_STOPS[0]), None)
    unit = 1.0 if homogeneous or last is None else _unit_of_gap(last)
    if midway is not None and (unit < 1 or not (primal and dual)):
        with ctx.workprec(_bits(unit * settings.FLOAT_STOPS[-1])):
            precise, midway = scaling.in_long_numbers(), midway.lengthened()
        for estimate in _path(precise, midway, False, progress, History(), sdp, unit):
            primal, dual = primal or estimate.primal_feasible, dual or estimate.dual_feasible
            yield estimate
    if last is not None and last.face is not None:
        for estimate in refined(scaling, last, last.face, progress):
            # Without strict complementarity, Newton's method may end just outside the cones.
            solved = last.face.strict and estimate.gap <= 10.0 ** -settings.REFINED_DIGITS[-1]
            yield estimate
    cost = settings.LEAST_LONG_ITERATIONS * _long_cost(sdp, settings.LONG_STOPS[0])
    if long_numbers and not (solved and primal and dual) and cost <= settings.LONG_BUDGET:
        with ctx.workprec(_bits(settings.LONG_STOPS[-1])):
            precise, start = scaling.in_long_numbers(), start.lengthened()
        yield from _path(precise, start, homogeneous, progress, History())


def _unit_of_gap(last: Estimate) -> float:
    """The value, if it is not 0 but so small that floats ended short of its digits. Else 1."""
    size = abs(last.value)
    is_short = settings.WAITING_BLOCK_GAP * size < last.gap < settings.WAITING_GAP * size
    return min(size, 1.0) if is_short and last.room <= settings.FLOAT_STOPS[-1] else 1.0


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
    if is_long(sdp.b):  # the residuals
        calls += 3 * sum(t.left.size + 10 * t.order**2 for t in sdp.A)
    return calls + 0.015 * entries + 2e-5 * (len(sdp.b) + len(sdp.c)) ** 3


def _path(
    sdp: BlockSdp,
    start: Iterate,
    homogeneous: bool,
    progress: Progress,
    history: History,
    in_floats: BlockSdp | None = None,
    unit: float = 1.0,
) -> Iterator[Estimate]:
    """The iterates, which it adds to `history`. The steps are taken `in_floats`, if given."""
    long = is_long(sdp.b) and in_floats is None
    stops = [unit * mu for mu in (settings.LONG_STOPS if long else settings.FLOAT_STOPS)]
    stage = "finding the face" if homogeneous else "solving"
    if is_long(sdp.b):
        stage += " in high precision" if long else " with precise residuals"
    at: Iterate | None = start
    mu, spent, report = 1.0, 0.0, Heartbeat(progress, stage)
    while at is not None:
        cost = _long_cost(sdp, mu) if long else _float_cost(sdp)
        report.enter(
            Effort(f"{stage}, {len(sdp.b)} constraints, iteration {len(history) + 1}", cost)
        )
        with ctx.workprec(_bits(mu)), blas_threads(len(sdp.b)), np.errstate(all="ignore"):
            newton = Newton(sdp, at, in_floats)
            if not 0 < (mu := newton.mu) < math.inf:
                return
            history.append((mu, at))
            estimate, at = _estimate(newton), None
            spent += cost if long else 0.0
            in_range = long or abs(estimate.value) < settings.BLOCK_DIVERGED
            if mu > stops[-1] and spent < settings.LONG_BUDGET and in_range and _moves(history):
                # Floats can solve for the steps into thin room only while the gap waits.
                is_inside = estimate.primal_feasible and estimate.dual_feasible
                waits = in_floats is not None and not is_inside
                least_gap = settings.WAITING_BLOCK_GAP * abs(estimate.value) if waits else 0.0
                with suppress(np.linalg.LinAlgError):  # the precision has given out
                    at, reach = newton.advance(homogeneous, least_gap / newton.degree, report)
                    primal, dual = (length > settings.INTERIOR_STEP for length in reach)
                    estimate = replace(estimate, primal_interior=primal, dual_interior=dual)
            if at is None or mu <= stops[0]:
                stops = [stop for stop in stops if stop < mu]
                estimate = replace(estimate, final=at is None or long, face=_face(history))
        yield estimate


def _moves(history: History) -> bool:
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


def _face(history: History) -> Face | None:
    mu, now = history[-1]
    for earlier_mu, earlier in reversed(history):
        if earlier_mu >= mu * max(settings.TREND, mu**-0.25):
            with suppress(np.linalg.LinAlgError):
                return limiting_face(now, earlier, mu / earlier_mu)
            break
    return None
