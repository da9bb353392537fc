"""A change of variables that makes a region, with all its steps, the set where each y_i >= 0.

A variable with one bound becomes its distance from it. One with two becomes the ratio of its
distances from them, so that both ends of an interval are ends of an axis, where whole monomials
vanish. A bound may depend on the variables before it. An inequality that is no such bound gets a
coordinate of its own, which an equation ties to the others.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import permutations, product

from flint import fmpq

from pepkit import signs
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.ratio import (
    RING,
    SYMBOLS,
    Polynomial,
    Scalar,
    coefficients,
    parts,
    ratio,
    substituted,
    variable,
    variables_of,
)
from pepkit.kernel.signs import NONNEGATIVE


@dataclass(frozen=True)
class Axis:
    """The variable is origin + unit * y; or, if it is `bounded`, origin + unit * y/(1 + y).

    The coordinate y takes the variable's own index in the ring.
    """

    index: int
    origin: Scalar
    unit: Scalar = ONE
    bounded: bool = False
    #: A bounded axis may have y / stretch in the place of y.
    stretch: Scalar = ONE

    @property
    def distance(self) -> Scalar:
        return (variable(self.index) - self.origin) / self.unit

    @property
    def coordinate(self) -> Scalar:
        return self.stretch * self.distance / (1 - self.distance if self.bounded else ONE)

    def polynomials(self, degree: int) -> list[Scalar]:
        """A basis of those of this degree, none of them negative: powers, or Bernstein's."""
        rest = 1 - self.distance if self.bounded else ONE
        return [self.distance**i * rest ** (degree - i) for i in range(degree + 1)]


@dataclass(frozen=True)
class Orthant:
    #: The origin and the unit of each may depend on the variables of those before it.
    axes: tuple[Axis, ...] = ()
    #: Polynomials that are at least 0, and polynomials that are 0, besides.
    inequalities: tuple[Scalar, ...] = ()
    equations: tuple[Scalar, ...] = ()
    #: The coordinates of a point of the region. Those left out are 0.
    example: Mapping[int, fmpq] = field(default_factory=dict)
    #: The axes that are held at a `distance`, by their index.
    fixed: Mapping[int, fmpq] = field(default_factory=dict)

    @cached_property
    def images(self) -> dict[int, Scalar]:
        """Each variable in the coordinates."""
        images: dict[int, Scalar] = {}
        for axis in self.axes:
            y = variable(axis.index) / substituted(axis.stretch, images)
            distance = self.fixed.get(axis.index, y / (1 + y) if axis.bounded else y)
            origin, unit = substituted(axis.origin, images), substituted(axis.unit, images)
            images[axis.index] = origin + unit * distance
        return images

    @property
    def inside(self) -> list[fmpq]:
        """All coordinates of the example at the first step, where no denominator is 0."""
        return [self.example.get(index, ZERO) for index in range(RING.nvars())]

    @property
    def at_symbols(self) -> list[Scalar]:
        """The symbols in their own order: numbers, if every axis is fixed."""
        return [self.images[index] for index in SYMBOLS if index in self.images]

    def at(self, distances: Mapping[int, fmpq]) -> Orthant:
        return replace(self, fixed=distances)

    def inward(self, value: Scalar) -> Scalar:
        """A function of the variables, as a function of the coordinates."""
        return substituted(value, {i: self.images[i] for i in variables_of(value)})

    @cached_property
    def further(self) -> dict[int, Scalar]:
        """The inequalities that the axes do not imply, each by the index of its own coordinate."""
        spare = (i for i in reversed(range(RING.nvars())) if i not in self.images)
        needed = (g for g in self.inequalities if not is_plainly_nonnegative(self.inward(g)))
        return dict(zip(spare, needed, strict=False))

    def outward(self, value: Scalar) -> Scalar:
        """The inverse of `inward`."""
        coordinates = {axis.index: axis.coordinate for axis in self.axes} | self.further
        return substituted(value, {i: coordinates[i] for i in variables_of(value)})

    @cached_property
    def relations(self) -> list[Polynomial]:
        """The polynomials in the coordinates that are 0."""
        tied = (variable(i) - self.inward(g) for i, g in self.further.items())
        return [parts(zero)[0] for zero in (*tied, *map(self.inward, self.equations))]


def is_plainly_nonnegative(value: Scalar) -> bool:
    """Whether its coefficients show it, where no variable is negative."""
    return all(c > 0 for part in parts(value) for c in part.coeffs())


def common_denominator(values: Iterable[Scalar]) -> Polynomial:
    common = RING.constant(1)
    for value in set(values):
        bottom = parts(value)[1]
        common *= bottom / common.gcd(bottom)
    return common


def at_example(value: Scalar, domain: Domain) -> fmpq:
    """A number, if the value has no variable but the symbols."""
    return substituted(value, dict(zip(SYMBOLS, domain.example, strict=False)))


def _ends(domain: Domain) -> Iterator[tuple[int, int, Scalar]]:
    """A symbol's index, 1 or -1, and a function of the others that it is above or below."""
    tops = (parts(fact.polynomial)[0] for fact in domain.region)
    for factor in dict.fromkeys(ratio(f) for top in tops for f, _ in top.factor()[1]):
        seen = at_example(factor, domain)
        sides = (s for s in (1, -1) if s * seen >= 0)
        side = next((s for s in sides if signs.holds_on(domain, s * factor, NONNEGATIVE)), None)
        for index in sorted(variables_of(factor)) if side else ():
            rest, *slopes = map(ratio, coefficients(parts(side * factor)[0], index))
            if len(slopes) == 1 and (slope := signs.sign_on(domain, slopes[0])):
                yield index, slope, -rest / slopes[0]


def _axes(domain: Domain, order: Sequence[int], ends: list[tuple[int, int, Scalar]]) -> list[Axis]:
    """Each symbol between its nearest bounds in those before it, up to the first that has none."""
    axes: list[Axis] = []
    for place, index in enumerate(order):
        usable = [e for e in ends if e[0] == index and variables_of(e[2]) <= set(order[:place])]
        usable.sort(key=lambda e: e[1] * at_example(e[2], domain))
        nearest = {side: end for _, side, end in usable}
        low, high = nearest.get(1), nearest.get(-1)
        if low is not None and high is not None:
            axes.append(Axis(index, low, high - low, bounded=True))
        elif low is not None:
            axes.append(Axis(index, low))
        elif high is not None:
            axes.append(Axis(index, high, -ONE))
        else:
            break
    return axes


@lru_cache(maxsize=64)
def region_of(domain: Domain) -> Orthant:
    """The symbols, in the order that leaves the fewest further inequalities.

    If a symbol has no bound on either side there are fewer axes than symbols, and no more to it.
    """
    ends, count = list(_ends(domain)), len(domain.symbols)
    choices = [tuple(_axes(domain, order, ends)) for order in permutations(SYMBOLS[:count])]
    stated = tuple(fact.polynomial for fact in domain.region)
    whole = [Orthant(axes, stated) for axes in choices if len(axes) == count]
    if not whole:
        return Orthant(max(choices, key=len))
    best = min(whole, key=lambda orthant: len(orthant.further))
    shares = {axis.index: (at_example(axis.distance, domain), axis.bounded) for axis in best.axes}
    example = {i: u / (1 - u) if bounded and u != 1 else u for i, (u, bounded) in shares.items()}
    return replace(best, example=example)


def grid(
    domain: Domain, shares: Sequence[fmpq], lengths: Sequence[fmpq]
) -> Iterator[dict[int, fmpq]]:
    """The points of the region at these distances along its bounded axes, and along the rest."""
    region = region_of(domain)
    for own in product(*(shares if axis.bounded else lengths for axis in region.axes)):
        distances = {axis.index: value for axis, value in zip(region.axes, own, strict=True)}
        with suppress(ZeroDivisionError):
            if domain.contains(region.at(distances).at_symbols):
                yield distances
