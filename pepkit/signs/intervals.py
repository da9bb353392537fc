"""A polynomial in the Bernstein basis of an interval whose ends may depend on other variables.

Between the ends g1 = a x - l >= 0 and g2 = u - b x >= 0, the variable is x = (u g1 + l g2) / w with
w = b g1 + a g2 = a u - b l. So w^d p is a sum of the products g1^i g2^(d-i), with coefficients that
have no x. If those are not negative, neither is p. A missing end is the constant 1 >= 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from flint import fmpq

from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.ratio import Ratio, Scalar, coefficients, ratio
from pepkit.kernel.signs import POSITIVE, Fact, Facts
from pepkit.rationals import exact

_GROWTH = 8  # of the point at which a half-line is cut, each time


class End(NamedTuple):
    """The fact `slope * x + offset >= 0`."""

    fact: Fact
    slope: Scalar
    offset: Scalar

    @staticmethod
    def of(fact: Fact, index: int) -> End:
        offset, slope = map(ratio, coefficients(fact.polynomial.top, index))
        return End(fact, slope, offset)


NO_END = End(Fact(ONE, strict=True), ZERO, ONE)


@dataclass(frozen=True)
class Interval:
    #: Of the variable x.
    index: int
    lower: End
    upper: End

    @property
    def width(self) -> Scalar:
        """The w above."""
        return self.lower.slope * self.upper.offset - self.upper.slope * self.lower.offset

    def bernstein(self, polynomial: Ratio) -> list[Scalar]:
        """The coefficient of g1^i g2^(d-i) in w^d p, for i = 0..d."""
        numerator = [-self.lower.offset, self.upper.offset]
        denominator = [self.lower.slope, -self.upper.slope]
        *lower, highest = map(ratio, coefficients(polynomial.top, self.index))
        total, raised = [highest], [ONE]
        for entry in reversed(lower):
            raised = _times(raised, denominator)
            total = [a + entry * b for a, b in zip(_times(total, numerator), raised, strict=True)]
        return total

    def cut(self, depth: int) -> Scalar:
        """A polynomial that is 0 in the middle, or some way along a half-line, and rises with x."""
        first, second = self.lower, self.upper
        if second is NO_END:
            return first.fact.polynomial - first.slope * fmpq(_GROWTH) ** depth
        if first is NO_END:
            return -second.slope * fmpq(_GROWTH) ** depth - second.fact.polynomial
        middle = -second.slope * first.fact.polynomial - first.slope * second.fact.polynomial
        return middle / abs(middle.top.leading_coefficient())

    def halves(self, cut: Scalar) -> tuple[Interval, Interval]:
        """Where the cut is at least 0, and where it is negative."""
        above, below = End.of(Fact(cut), self.index), End.of(Fact(-cut, strict=True), self.index)
        return replace(self, lower=above), replace(self, upper=below)


def _times(first: Sequence[Scalar], line: Sequence[Scalar]) -> list[Scalar]:
    padded = [ZERO, *first, ZERO]
    return [padded[i + 1] * line[0] + padded[i] * line[1] for i in range(len(first) + 1)]


def intervals(index: int, bounds: Sequence[Fact], facts: Facts) -> Iterator[Interval]:
    """The ways to confine a variable by those of the bounds that are linear in it."""
    ends = [End.of(f, index) for f in bounds if f.polynomial.top.degrees()[index] == 1]
    lower, upper = (
        _tightest([end for end in ends if facts.holds(side * end.slope, POSITIVE)])
        for side in (1, -1)
    )
    for pair in product(lower or [NO_END], upper or [NO_END]):
        yield Interval(index, *pair)


def _tightest(ends: Sequence[End]) -> list[End]:
    """Those that depend on other variables, and then the best of the numbers."""
    moving = [end for end in ends if isinstance(end.slope, Ratio) or isinstance(end.offset, Ratio)]
    fixed = [end for end in ends if end not in moving]
    fixed.sort(key=lambda end: (end.offset / abs(exact(end.slope)), not end.fact.strict))
    return [*moving, *fixed[:1]]
