"""A simple formula through the rates at the first few n: a guess at the theorem."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from flint import fmpq

from pepkit.kernel import linear
from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.ratio import POWER, STEP, variable
from pepkit.kernel.signs import POSITIVE
from pepkit.lyapunov.evidence import EXCEPTIONS, FIRST, Evidence, short_fraction
from pepkit.model.linear_systems import solve
from pepkit.rationals import exact, square_root

_CONFIRMATIONS = 3  # rates that a formula must meet, beyond those that determine it
_NEARLY = 1e-3  # as nearly as rough rates can show


def short_numbers(low: Fraction, high: Fraction) -> Iterator[Fraction]:
    """The fraction, or the square of one, that a number in this narrow interval may well be."""
    for exponent, ends in ((1, (low, high)), (2, (square_root(low), square_root(high)))):
        if (simplest := short_fraction(*ends)) is not None and simplest**exponent > low:
            yield simplest**exponent


def _fits(rates: Mapping[int, fmpq], domain: Domain) -> Iterator[Bound]:
    """Rational functions of k, or of base^k, that go through the rates and tend to 0."""
    t = variable(STEP if domain.base is None else POWER)
    points = [(domain.at(t, n), rate) for n, rate in rates.items()]
    for size in range(1, len(rates) - _CONFIRMATIONS):
        for above in range((size + 1) // 2):
            below = size - above  # top(t) = rate * bottom(t), for a monic bottom of this degree
            rows = [
                linear.sparse(
                    [*(x**i for i in range(above + 1)), *(-r * x**i for i in range(below))]
                )
                for x, r in points
            ]
            found = solve(rows, [r * x**below for x, r in points], size + 1)
            if found is not None:
                top = sum(found.get(i, 0) * t**i for i in range(above + 1))
                bottom = sum(found.get(above + 1 + i, 0) * t**i for i in range(below)) + t**below
                yield Bound(top / bottom)


def geometric_form(evidence: Evidence) -> Bound | None:
    """C rho^n, if that gives the first rates. They soon get long, so two of them determine it."""
    first, second, third = map(evidence.rate, (1, 2, 3))
    if not 0 < second < first or abs(first * third / second**2 - 1) > _NEARLY:
        return None
    if (start := evidence.exactly(1)) is None:
        return None
    following = start**2 if evidence.allows(2, start**2) else evidence.exactly(2)
    if following is None or not evidence.allows(3, following**2 / start):
        return None
    return Bound(exact(start**2 / following), exact(following / start))


def rational_form(evidence: Evidence, domain: Domain) -> Bound | None:
    """The simplest rational function that tends to 0, and gives the rates or is above them."""
    known = evidence.short_rates()
    for steps in (FIRST[skipped:] for skipped in range(EXCEPTIONS + 1)):
        rates = {n: exact(known[n]) for n in steps if n in known}
        for guess in _fits(rates, domain) if len(rates) == len(steps) else ():
            if (
                domain.facts(1, True).holds(guess.ratio, POSITIVE)
                and all(guess.at(n, domain) == rate for n, rate in rates.items())
                and all(guess.at(n, domain) >= exact(evidence.rate(n)) for n in FIRST)
            ):
                return guess
    return None
