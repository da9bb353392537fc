"""A short formula that lies above a positive function on a region, where none fits it exactly.

It is a number times powers of the distances from the region's open ends, such as 3/(h*(2-h)^2). A
few values of the function suggest it, so it is a guess.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from flint import fmpq

from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.ratio import Scalar
from pepkit.lyapunov.closed_form import short_numbers
from pepkit.lyapunov.orthant import Axis, region_of
from pepkit.lyapunov.prover import SLACK
from pepkit.rationals import exact, simplest_between, to_fraction
from pepkit.regions.points import Point, survey, value_at

#: About the function's value. None where it has none.
Estimate = Callable[[Point], Fraction | None]

_NEAR, _NEARER = fmpq(1, 16), fmpq(1, 64)  # to an end, where the function shows its order
_ORDER_ERROR = 0.35  # a slope this much above a whole number is taken for that number
_MARGINS = Fraction(11, 10), Fraction(8, 5)  # for what lies between the points, and beyond them


def envelope(domain: Domain, estimate: Estimate) -> Scalar | None:
    """None if the function has no value somewhere."""
    region, estimate = region_of(domain), cache(estimate)
    if len(region.axes) < len(domain.symbols):
        return None
    points = survey(domain)
    if not all(map(estimate, points)):
        return None

    def along(axis: Axis, distance: fmpq) -> Point:
        middle = {other.index: ONE / 2 for other in region.axes}
        return tuple(region.at(middle | {axis.index: distance}).at_symbols)

    def order(near: Point, nearer: Point) -> int:
        """The power of the distance at which the function grows toward an end."""
        if not all(domain.contains(point) and estimate(point) for point in (near, nearer)):
            return 0
        points.extend((near, nearer))
        growth = (estimate(nearer) or 1) / (estimate(near) or 1)
        return math.ceil(math.log(growth, float(_NEAR / _NEARER)) - _ORDER_ERROR)

    shape: Scalar = ONE
    for axis in region.axes:
        start = 0
        if not domain.contains(along(axis, ZERO)):
            start = order(along(axis, _NEAR), along(axis, _NEARER))
        shape /= axis.distance**start
        if not axis.bounded:
            far = order(along(axis, 1 / _NEAR), along(axis, 1 / _NEARER))
            shape *= (1 + axis.distance) ** (start + far)
        elif not domain.contains(along(axis, ONE)):
            shape /= (1 - axis.distance) ** order(along(axis, 1 - _NEAR), along(axis, 1 - _NEARER))
    if not all(scales := [value_at(shape, point) for point in points]):
        return None
    shares = [(estimate(p) or 0) / to_fraction(s) for p, s in zip(points, scales, strict=True)]
    most = max(shares)
    fits = short_numbers(most * (1 - SLACK), min(shares) * (1 + SLACK))
    if min(shares) > most * (1 - SLACK) and (constant := next(fits, None)):
        return exact(constant) * shape
    return exact(simplest_between(*(most * margin for margin in _MARGINS))) * shape
