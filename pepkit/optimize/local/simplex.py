"""Nelder and Mead's search, which needs no slopes.

A rate has kinks where worst cases tie, and a simplex collapses on them before it is at the minimum.
So it is set up again and again, turned at random, until that gains nothing.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from pepkit.optimize.box import Box, Parameters
from pepkit.optimize.estimates import Candidate, Estimator
from pepkit.optimize.local.watch import Outcome, Watch
from pepkit.sdp.floats import Array

_FIRST_EDGE = 0.2  # times a parameter's size
_LEAST_SIZE = 0.2  # of a parameter near 0, beside its typical size
_ROUND, _IN_ALL = 40, 200  # estimates for each parameter
_UNDEFINED = np.finfo(float).max ** 0.5


class _RanAway(Exception):
    pass


def _mirrored(x: Array, low: Array, high: Array) -> Array:
    """Back into the box. Clipping would flatten the simplex against a bound, such as the step 0."""
    x = np.where(x < low, 2 * low - x, x)
    return np.asarray(np.clip(np.where(x > high, 2 * high - x, x), low, high))


def descend(
    box: Box,
    estimate: Estimator,
    start: Parameters,
    accuracy: float,
    watch: Watch,
    estimates_per_parameter: int = _IN_ALL,
) -> Outcome | None:
    """A local minimum, to about this relative accuracy. None if the start has no finite rate."""
    from scipy.optimize import minimize  # slow to load, and seldom needed

    if (first := estimate(start, accuracy / 10, watch.tick)) is None:
        return None
    watch.found(best := first)
    count = len(free := box.free)
    low, high = (ends[free] for ends in box.limits)

    def loss(move: Array, before: Candidate, x: Array, sizes: Array) -> float:
        nonlocal best
        if not move.any():
            return 0.0
        point = map(Fraction, _mirrored(x + sizes * move, low, high).tolist())
        moved = dict(zip(free.tolist(), point, strict=True))
        parameters = box.inside(moved.get(j, value) for j, value in enumerate(start))
        if (found := estimate(parameters, accuracy / 10, watch.tick)) is None:
            return float(_UNDEFINED)
        if found.merit < best.merit:
            watch.found(best := found)
            if box.has_run_away(best.parameters):
                raise _RanAway
        return -found.gain(before)

    random, edge, left = np.random.default_rng(0), _FIRST_EDGE, estimates_per_parameter * count
    is_stuck = False
    while left > 0:
        before, x = best, np.array(best.parameters, float)[free]
        sizes = np.minimum(np.maximum(abs(x), _LEAST_SIZE * box.typical_sizes[free]), high - low)
        turned = np.linalg.qr(random.normal(size=(count, count)))[0]
        # In a corner of the box, the way out may be along an edge.
        edges = _FIRST_EDGE * np.eye(count) if is_stuck else edge * turned
        options = {
            "initial_simplex": np.vstack([0 * x, edges]),
            "fatol": accuracy,
            "xatol": accuracy**0.5,
            "maxfev": min(left, _ROUND * max(count, count**2 // 3)),
        }
        try:
            ended = minimize(loss, 0 * x, (before, x, sizes), "Nelder-Mead", options=options)
        except _RanAway:
            return Outcome(best, "runaway")
        was_stuck, is_stuck = is_stuck, best.gain(before) <= accuracy
        is_cornered = count > 1 and (np.minimum(x - low, high - x) < edge * sizes).any()
        if is_stuck and (was_stuck or not is_cornered):
            return Outcome(best, "settled")
        edge, left = np.clip(abs(ended.x).max(), 10 * accuracy**0.5, _FIRST_EDGE), left - ended.nfev
    return Outcome(best, "unsettled" if count else "settled")
