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
from pepkit.rationals import exact, square_root, to_fraction

_NEARLY = 1e-3  # as nearly as rough rates can show


def short_numbers(low: Fraction, high: Fraction) -> Iterator[Fraction]:
    """The fraction, or the square of one, that a number in this narrow interval may well be."""
    for exponent, ends in ((1, (low, high)), (2, (square_root(low), square_root(high)))):
        if (simplest := short_fraction(*ends)) is not None and simplest**exponent > low:
            yield simplest**exponent


def _fits(rates: Mapping[int, fmpq], domain: Domain) -> Iterator[Bound]:
    """Rational functions of k, or base^k, that tend to 0 and meet more rates than they must."""
    t = variable(STEP if domain.base is None else POWER)
    points = [(domain.at(t, n), rate) for n, rate in rates.items()]
    for size in range(1, len(rates) - 1):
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
    """The simplest rational function that tends to 0, and gives the rates or is above them.

    Sharp rates are dear, so it is fitted to as few as will do, and compared with the rough table.
    """

    def agrees(guess: Bound, first: int) -> bool:
        steps = sorted({*evidence.table(), *evidence.results})
        values = {n: to_fraction(guess.at(n, domain)) for n in steps}
        return all(
            value >= evidence.rate(n) if n < first else evidence.allows(n, value)
            for n, value in values.items()
        )

    known: dict[int, fmpq] = {}
    for last, rate in evidence.short_rates():
        known[last] = exact(rate)
        for first in FIRST[: EXCEPTIONS + 1]:
            rates = {n: rate for n, rate in known.items() if n >= first}
            for guess in _fits(rates, domain):
                if domain.facts(1, True).holds(guess.ratio, POSITIVE) and agrees(guess, first):
                    return guess
    return None
