"""Values of the symbols at which to look at a method."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from itertools import islice

from flint import fmpq

from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import SYMBOLS, Scalar, substituted
from pepkit.rationals import exact_text, to_fraction
from pepkit.signs.cells import MIDDLE, Spread, at_shares, sample_points

#: A value for each symbol, in the domain's order.
Point = tuple[fmpq, ...]

_MOST_POINTS = 2000
#: By the number of symbols, the shares of each axis that a survey visits. The middle comes first.
_SURVEY = {
    1: (fmpq(1, 2), fmpq(1, 16), fmpq(31, 32), fmpq(1, 4), fmpq(3, 4)),
    2: (fmpq(1, 2), fmpq(1, 12), fmpq(15, 16)),
    3: (fmpq(1, 3), fmpq(9, 10)),
}


def points_of(
    domain: Domain, spread: Spread = MIDDLE, landmarks: Iterable[Scalar] = ()
) -> list[Point]:
    indices = SYMBOLS[: len(domain.symbols)]
    found = islice(sample_points(domain.region, indices, landmarks, spread), _MOST_POINTS)
    return [tuple(point[index] for index in indices) for point in found]


def survey(domain: Domain) -> list[Point]:
    """A few points all over the region, its closed ends among them."""
    return points_of(domain, at_shares(*_SURVEY[len(domain.symbols)]))


def values_at(point: Point) -> dict[int, fmpq]:
    """For `substituted`."""
    return dict(zip(SYMBOLS, point, strict=False))


def value_at(formula: Scalar, point: Point) -> fmpq:
    """Of a formula in the symbols alone."""
    return substituted(formula, values_at(point))


def named(domain: Domain, point: Point) -> dict[str, Fraction]:
    return dict(zip(domain.symbols, map(to_fraction, point), strict=True))


def point_text(domain: Domain, point: Point) -> str:
    return ", ".join(f"{name} = {exact_text(x)}" for name, x in named(domain, point).items())
