"""Nelder and Mead's search, which needs no slopes.

A rate has kinks where worst cases tie, and a simplex collapses on them before it is at the minimum.
So it is set up again and again, turned at random, until that gains nothing.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from pepkit.optimize.box import Box, Parameters
from pepkit.optimize.estimates import Estimator
from pepkit.optimize.local.watch import Outcome, Watch
from pepkit.sdp.floats import Array

_FIRST_EDGE = 0.2  # times a parameter's size
_ROUND, _IN_ALL = 40, 200  # estimates for each parameter
_UNDEFINED = np.finfo(float).max ** 0.5


class _RanAway(Exception):
    pass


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
    if not (count := len(free := box.free)):
        return Outcome(best, "settled")
    low, high, x = (array[free] for array in (*box.limits, np.array(start, float)))
    sizes = np.minimum(np.maximum(np.abs(x), box.typical_sizes[free]), high - low)
    low, high, x = low / sizes, high / sizes, x / sizes

    def loss(point: Array) -> float:
        nonlocal best
        moved = dict(zip(free.tolist(), map(Fraction, (sizes * point).tolist()), strict=True))
        parameters = box.inside(moved.get(j, value) for j, value in enumerate(start))
        if (found := estimate(parameters, accuracy / 10, watch.tick)) is None:
            return float(_UNDEFINED)
        if found.merit < best.merit:
            watch.found(best := found)
            if box.has_run_away(best.parameters):
                raise _RanAway
        return -found.gain(first)

    random, edge, left = np.random.default_rng(0), _FIRST_EDGE, estimates_per_parameter * count
    while left > 0:
        edges = edge * np.linalg.qr(random.normal(size=(count, count)))[0]
        edges = np.where((low <= x + edges) & (x + edges <= high), edges, -edges)
        options = {
            "initial_simplex": np.vstack([x, x + edges]),
            "fatol": accuracy,
            "xatol": accuracy**0.5,
            "maxfev": min(left, _ROUND * max(count, count**2 // 3)),
        }
        before, bounds = best, np.column_stack([low, high])
        try:
            ended = minimize(loss, x, method="Nelder-Mead", bounds=bounds, options=options)
        except _RanAway:
            return Outcome(best, "runaway")
        if best.gain(before) <= accuracy and ended.success:
            return Outcome(best, "settled")
        size = max(1, np.abs(ended.x).max())  # an open range may have led far from the start
        edge = np.clip(np.abs(ended.x - x).max(), 10 * accuracy**0.5, _FIRST_EDGE * size / 2)
        x, left = ended.x, left - ended.nfev
    return Outcome(best, "unsettled")
