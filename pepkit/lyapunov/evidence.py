"""The true rates at single n. They refute a claim and suggest a theorem, and never prove one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction

from pepkit.certify.result import Result
from pepkit.certify.verification import verify
from pepkit.clock import Budget, Clock, OutOfTime
from pepkit.methods.method import Method
from pepkit.rationals import Number, simplest_between

FIRST = range(1, 9)  # the n at which a closed form is fitted to the rates, and compared with them
EXCEPTIONS = 2  # so many of them may lie below the formula that the later ones follow
_TOL = "1e-10"  # so close, a simple fraction between the bounds is no accident
_ROUGH_TOL = "1e-4"
_SHOWN, _ALWAYS_SHOWN = (1, 2, 4, 8, 16), 4
_MOST_CALLS = 32  # in a run whose rate is only looked at; a longer one takes seconds
#: The work for one n. Most take a small part of it, and the theorem does not rest on any.
_PATIENCE, _CLAIM_PATIENCE = 1e6, 3e7
_DEAR = 2e5  # after a rate that took this much work, no longer run is looked at
_SHORT = Fraction(1, 20)  # a fraction p/q is no accident in an interval narrower than this / q^2


def short_fraction(low: Fraction, high: Fraction) -> Fraction | None:
    """The fraction that a number in this narrow interval may well be."""
    simplest = simplest_between(low, high)
    return simplest if simplest.denominator**2 * (high - low) <= _SHORT else None


def _width(result: Result) -> float | Fraction:
    return math.inf if result.gap is None else result.gap


def _log(value: Fraction) -> float:
    return math.log(value.numerator) - math.log(value.denominator)


class Evidence:
    """`at` gives the method at one n, and each of its steps makes so many `calls`."""

    def __init__(self, at: Callable[[int], Method], calls: int, clock: Clock) -> None:
        self._at, self.clock = at, clock
        #: The n that the table of true rates may have.
        self.shown = [n for n in _SHOWN if n <= _ALWAYS_SHOWN or n * calls <= _MOST_CALLS]
        #: The sharpest result so far at each n.
        self.results: dict[int, Result] = {}
        #: What each n has taken so far.
        self.work: Counter[int] = Counter()

    def _verify(self, n: int, tol: str, claim: Number | None = None) -> Result:
        self.clock(f"the true rate at n = {n}")
        patience = _PATIENCE if claim is None else _CLAIM_PATIENCE
        budget = Budget(Clock(self.clock.deadline), patience)
        result = verify(self._at(n), claim=claim, tol=tol, progress=budget)
        self.work[n] += round(patience - budget.work)
        if result.verdict != "refuted" and self.clock.remaining < 0:
            raise OutOfTime
        if (known := self.results.get(n)) is None or _width(result) <= _width(known):
            self.results[n] = result
        return result

    def against(self, claim: Number, n: int) -> Result | None:
        """The result at this n, if it shows the rate to be above the claim."""
        result = self._verify(n, _ROUGH_TOL, claim)
        low, claimed = result.lower, result.claim
        return result if low is not None and claimed is not None and low > claimed else None

    def _is_dear(self, n: int) -> bool:
        return n >= _ALWAYS_SHOWN and self.work[n] > _DEAR

    def rate(self, n: int) -> Fraction:
        """About the rate."""
        result = self.results.get(n) or self._verify(n, _ROUGH_TOL)
        return result.lower or Fraction(0)

    def table(self) -> dict[int, Fraction]:
        """About the rates at the n that are `shown`, as far as they are quick to find."""
        rates = {}
        for n in self.shown:
            rate = self.rate(n)
            if n <= _ALWAYS_SHOWN or _width(self.results[n]) < 1:
                rates[n] = rate
            if self._is_dear(n):
                break
        return rates

    def short_rates(self) -> Iterator[tuple[int, Fraction]]:
        """The rates at the first n, for as long as they fall and seem to be short fractions."""
        for n in FIRST:
            result = self.results.get(n)
            if result is None or not _width(result) <= Fraction(_TOL):
                result = self._verify(n, _TOL)
            low, high = result.lower, result.upper
            rate = None if low is None or high is None else short_fraction(low, high)
            if n > EXCEPTIONS and not (rate and rate < self.rate(n - 1)):
                return
            if rate:
                yield n, rate
            if self._is_dear(n):
                return

    def allows(self, n: int, value: Fraction) -> bool:
        result = self.results.get(n) or self._verify(n, _ROUGH_TOL)
        return result.lower is not None and result.lower <= value <= (result.upper or value)

    def exactly(self, n: int) -> Fraction | None:
        """The rate, if its two bounds can be made equal."""
        result = self.results[n]
        if not result.exact:
            result = self._verify(n, "0")
        return result.upper if result.exact else None

    def order(self) -> float:
        """The p for which c/(n + s)^p goes through the rates at three n; 0 if they do not fall."""
        steps, rates = zip(*list(self.table().items())[-3:], strict=True)
        if not rates[0] > rates[1] > rates[2] > 0:
            return 0.0
        (a, b, c), (x, y, z) = steps, map(_log, rates)
        shifts = [s / 10 for s in range(-9, 81)]
        shift = min(
            shifts,
            key=lambda s: abs(
                (x - y) / math.log((b + s) / (a + s)) - (y - z) / math.log((c + s) / (b + s))
            ),
        )
        fitted, seen = ((y - z) / math.log((c + s) / (b + s)) for s in (shift, 0))
        return min(fitted, max(seen, 2))  # rates that begin to fall late can fit any high order

    def shift(self, order: int) -> float:
        """The s for which c/(n + s)^order goes through the rates at the last two of them."""
        *_, a, b = self.table()
        if not self.rate(a) > self.rate(b) > 0:
            return 0.0
        growth = math.exp((_log(self.rate(a)) - _log(self.rate(b))) / order)
        return (b - growth * a) / (growth - 1)
