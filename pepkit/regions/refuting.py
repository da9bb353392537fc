"""The search for an n and a point of the region at which a claim fails."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import islice, product
from typing import NamedTuple

from flint import fmpq

from pepkit.certificate.rate import bound_at
from pepkit.certify.result import Result
from pepkit.errors import InputError
from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Bound, Theorem
from pepkit.kernel.ratio import SYMBOLS, Ratio, Scalar, ratio
from pepkit.rationals import Number, exact, simplest_between, to_fraction
from pepkit.regions.points import Point, named, point_text, points_of, survey, value_at
from pepkit.regions.rates import TrueRates
from pepkit.signs.cells import Spread, at_shares

_FIRST_STEPS = 1, 2
_EARLY_STEPS, _LATER_STEPS = (4, 8), (3, 6, 12, 16)
_FAR_STEPS = 24, 40, 64  # as long as the rate gains on the claim
_FARTHEST = 128  # where a closed form says that the claim fails
#: How near an open end to look; on a half-line, that is at 1e4, 1e8 and 1e14.
_NEARNESS = fmpq(1, 10**4), fmpq(1, 10**8), fmpq(1, 10**14)
_ACROSS_CELLS = at_shares(fmpq(1, 2), fmpq(1, 100), fmpq(99, 100))
_MOST_POINTS = 40  # of one kind
_SUSPECTS = 2  # the points with the least room, which are followed to larger n
_HALVINGS = 24  # of the stride, on the way to the point with the least room


class Excess(NamedTuple):
    """A rate above the claim. It refutes the claim unless the class's inequalities are relaxed."""

    n: int
    point: Point
    result: Result


class _Found(Exception):
    def __init__(self, excess: Excess) -> None:
        self.excess = excess


class Refuter:
    """`theorems` state the claim, if it has their form. `horizon` is its one n, if it has one."""

    def __init__(
        self, rates: TrueRates, claim: Number, theorems: Sequence[Theorem], horizon: int | None
    ) -> None:
        self._theorems = theorems
        self._excess: Excess | None = None
        self._rates, self._claim, self._domain = rates, claim, rates.domain
        self._first = _FIRST_STEPS if horizon is None else (horizon,)
        self._is_for_all_n = horizon is None
        #: The rate as a share of the claim, by n and the point.
        self._shares: dict[tuple[int, Point], Fraction] = {}

    def _claimed(self, n: int, point: Point) -> Fraction:
        try:
            return self._rates.scheme.claim_at(self._claim, n, named(self._domain, point))[1]
        except InputError as error:
            where = f"n = {n}, {point_text(self._domain, point)}"
            raise type(error)(f"at {where}, which is in the region: {error}") from None

    def _share(self, n: int, point: Point) -> Fraction:
        """Raises `_Found` if it is above 1."""
        if (n, point) not in self._shares:
            claimed = self._claimed(n, point)
            result = self._rates.at(n, point, claimed)
            rate = Fraction(0) if result is None or result.lower is None else result.lower
            if result is not None and result.lower is not None and rate > claimed:
                for earlier in range(1, min(n, _LATER_STEPS[-1])) if self._is_for_all_n else ():
                    self._share(earlier, point)
                raise _Found(Excess(n, point, result))
            self._shares[n, point] = rate / claimed if claimed > 0 else Fraction(0)
        return self._shares[n, point]

    def _visit(self, points: Iterable[Point], steps: Sequence[int]) -> None:
        chosen = _thinned(list(dict.fromkeys(points)))
        for n in steps:
            for point in chosen:
                self._share(n, point)

    def quickly(self) -> Excess | None:
        """At small n and a few points: all over, at the ends, and where the claim dips."""
        with self._until_found():
            self._visit(survey(self._domain), self._first)
            for domain, claim in self._formulas(self._first[0]):
                self._visit(
                    points_of(domain, _near_ends(_NEARNESS[1]), _slopes(claim)), self._first[:1]
                )
            self._along_steps(_EARLY_STEPS)
        return self._excess

    def at_first_steps(self) -> Excess | None:
        """Ever nearer the ends, and where the claim is below a fit of the true rate."""
        with self._until_found():
            first = self._first[0]
            for nearness in _NEARNESS:
                self._visit(points_of(self._domain, _near_ends(nearness)), [first])
            for n in self._first:
                self._visit(self._where_formulas_fail(n), [n])
            self._climb(first, self._suspects(first)[0])
        return self._excess

    def at_later_steps(self) -> Excess | None:
        with self._until_found():
            self._visit(self._suspects(self._first[0]), self._first)
            self._along_steps(_LATER_STEPS)
            self._far()
        return self._excess

    def by_closed_form(self, rate: Bound, points: Sequence[Point]) -> Excess | None:
        """At the first n at which what seems to be the true rate at these points tops the claim."""
        theorem = Theorem(self._rates.scheme.recurrence, rate)
        trials = product(range(1, _FARTHEST + 1), points[:_SUSPECTS])
        above = (
            (n, point)
            for n, point in trials
            if to_fraction(bound_at(theorem, n, list(point))) > self._claimed(n, point)
        )
        with self._until_found():
            for n, point in islice(above, 1):
                self._share(n, point)
        return self._excess

    @contextmanager
    def _until_found(self) -> Iterator[None]:
        try:
            yield
        except _Found as found:
            self._excess = found.excess

    def _formulas(self, n: int) -> Iterator[tuple[Domain, Scalar]]:
        """The claim at this n in the symbols, on each part of the region where it has one form."""
        for theorem in self._theorems:
            yield theorem.recurrence.domain, theorem.bound.at(n, theorem.recurrence.domain)

    def _where_formulas_fail(self, n: int) -> Iterator[Point]:
        """Where a fit of the true rate exceeds the claim, be that the thinnest of slivers."""
        for domain, claim in self._formulas(n):
            for rate in self._rates.formulas(n):
                for point in points_of(domain, _ACROSS_CELLS, [claim - rate]):
                    with suppress(ZeroDivisionError):
                        if value_at(rate - claim, point) > 0:
                            yield point

    def _suspects(self, n: int) -> list[Point]:
        """The points with the least room at this n, and those that lose it fastest."""
        shares = {point: share for (own, point), share in self._shares.items() if own == n}
        first = {point: self._shares.get((1, point)) or Fraction(1) for point in shares}
        tightest = sorted(shares, key=lambda point: -shares[point])
        rising = sorted(shares, key=lambda point: -shares[point] / first[point])
        return list(dict.fromkeys([*tightest[:_SUSPECTS], *rising[:_SUSPECTS]]))

    def _along_steps(self, steps: Sequence[int]) -> None:
        for n in steps if self._is_for_all_n else ():
            last = max(own for own, _ in self._shares if own < n)
            self._visit(self._suspects(last), [n])

    def _far(self) -> None:
        earlier, last = _LATER_STEPS[-2:]
        for n in _FAR_STEPS if self._is_for_all_n else ():
            points = [point for own, point in self._shares if own == last]
            gains = {p: self._share(last, p) / (self._share(earlier, p) or 1) for p in points}
            if gains[point := max(points, key=lambda p: gains[p])] <= 1 + Fraction(1, 1000):
                return
            self._share(n, point)
            earlier, last = last, n

    def _climb(self, n: int, point: Point) -> None:
        """Toward the point with the least room, along the axes, in ever shorter strides."""
        strides = [max(abs(x), fmpq(1, 8)) / 4 for x in point]
        for _ in range(_HALVINGS // len(point)):
            moves = (
                _moved(point, i, s * stride) for i, stride in enumerate(strides) for s in (1, -1)
            )
            best = max(
                filter(self._domain.contains, [point, *moves]), key=lambda p: self._share(n, p)
            )
            if best == point:
                strides = [stride / 3 for stride in strides]
            point = best


def _moved(point: Point, axis: int, stride: fmpq) -> Point:
    ends = sorted(
        to_fraction(point[axis] + stride * share) for share in (fmpq(9, 10), fmpq(11, 10))
    )
    return (*point[:axis], exact(simplest_between(*ends)), *point[axis + 1 :])


def _slopes(claim: Scalar) -> list[Scalar]:
    """The claim's derivatives, but for a square below: where they vanish, it may have a dip."""
    if not isinstance(claim, Ratio):
        return []
    top, bottom = claim.top, claim.bottom
    return [
        claim,
        *(ratio(top.derivative(i) * bottom - top * bottom.derivative(i)) for i in SYMBOLS),
    ]


def _near_ends(nearness: fmpq) -> Spread:
    return at_shares(nearness, 1 - nearness, fmpq(1, 2))


def _thinned(points: Sequence[Point]) -> Sequence[Point]:
    return points[:: len(points) // _MOST_POINTS + 1]
