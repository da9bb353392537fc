"""Parts of a region, for a bound whose formula changes inside it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from pepkit import signs
from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import SYMBOLS, Ratio, Scalar, ratio, variable
from pepkit.kernel.signs import NONNEGATIVE, Fact, Facts
from pepkit.regions.points import Point, points_of, value_at


def _implies(region: Iterable[Fact], fact: Fact) -> bool:
    return signs.holds(Facts().given(region), fact.polynomial, fact.signs)


def within(domain: Domain, facts: Sequence[Fact]) -> Domain | None:
    """Where the facts hold too, with no inequality that the others imply. None if that is empty."""
    if not facts:
        return domain
    region = [*domain.region, *facts]
    for fact in reversed(list(region)):
        if _implies([other for other in region if other is not fact], fact):
            region = [other for other in region if other is not fact]
    part = replace(domain, region=tuple(region))
    return next((replace(part, example=point) for point in points_of(part)), None)


def walls(domain: Domain, difference: Scalar) -> Iterator[Scalar]:
    """The factors by which two formulas may change places inside the region."""
    for factor, exponent in difference.top.factor()[1] if isinstance(difference, Ratio) else ():
        wall = ratio(factor)
        if exponent % 2 and not any(signs.holds_on(domain, s * wall, NONNEGATIVE) for s in (1, -1)):
            yield wall


def side_of(wall: Scalar, points: Sequence[Point]) -> Iterator[Fact]:
    """The side that has all the points, if one has."""
    for side in (wall, -wall):
        if all(value_at(side, point) >= 0 for point in points):
            yield Fact(side)
            return


def box_around(points: Sequence[Point]) -> list[Fact]:
    axes = zip(map(variable, SYMBOLS), zip(*points, strict=True), strict=False)
    return [Fact(end) for x, values in axes for end in (x - min(values), max(values) - x)]


def is_covered(domain: Domain, parts: Sequence[Domain]) -> bool:
    """Whether the kernel's signs show that each point of the region lies in one of the parts.

    Each wall of a part has two sides, and every choice of sides must lie within one part.
    """
    own = {fact.polynomial for part in parts for fact in part.region if fact not in domain.region}
    cuts = [wall for wall in own if -wall not in own or repr(wall) < repr(-wall)]
    return all(
        any(all(_implies([*domain.region, *sides], f) for f in part.region) for part in parts)
        for sides in product(*((Fact(wall), Fact(-wall, strict=True)) for wall in cuts))
    )


def uncovered(domain: Domain, parts: Sequence[Domain]) -> Domain | None:
    """What the parts leave of the region, or all of it if that is no single piece; or None."""
    if is_covered(domain, parts):
        return None
    cuts = {fact for part in parts for fact in part.region if fact not in domain.region}
    return within(domain, [Fact(-fact.polynomial) for fact in cuts]) if len(cuts) == 1 else domain
