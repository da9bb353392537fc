"""A simple formula through the rates at the first few n: a guess at the theorem."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from flint import fmpq, fmpq_poly

from pepkit.certificate.lyapunov.ratio import Ratio, Variable
from pepkit.certificate.lyapunov.recurrence import Bound
from pepkit.kernel import linear
from pepkit.lyapunov.evidence import EXCEPTIONS, FIRST, Evidence
from pepkit.model import linear_systems
from pepkit.rationals import exact

_CONFIRMATIONS = 3  # rates that a formula must meet, beyond those that determine it
_NEARLY = 1e-3  # as nearly as rough rates can show


def _fits(rates: Mapping[int, fmpq], variable: Variable) -> Iterator[Bound]:
    for size in range(1, len(rates) - _CONFIRMATIONS):
        for above in range(size + 1):
            below = size - above  # top(t) = rate * bottom(t), for a monic bottom of this degree
            points = [(variable.at(n), rate) for n, rate in rates.items()]
            rows = [
                linear.sparse(
                    [*(t**i for i in range(above + 1)), *(-r * t**i for i in range(below))]
                )
                for t, r in points
            ]
            found = linear_systems.solve(rows, [r * t**below for t, r in points], size + 1)
            if found is not None:
                entries = [found.get(i, 0) for i in range(size + 1)]
                top, bottom = entries[: above + 1], [*entries[above + 1 :], 1]
                yield Bound(Ratio(fmpq_poly(top), fmpq_poly(bottom)), fmpq(1))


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
    return Bound(Ratio(exact(start**2 / following)), exact(following / start))


def rational_form(evidence: Evidence, variable: Variable) -> Bound | None:
    """The simplest rational function of t that tends to 0, and gives the rates or is above them."""
    known = evidence.short_rates()
    for steps in (FIRST[skipped:] for skipped in range(EXCEPTIONS + 1)):
        rates = {n: exact(known[n]) for n in steps if n in known}
        for guess in _fits(rates, variable) if len(rates) == len(steps) else ():
            top, bottom = guess.ratio.top, guess.ratio.bottom
            if (
                top.degree() < bottom.degree()
                and variable.first_not_positive(top * bottom, 1) is None
                and all(guess.at(n, variable) == rate for n, rate in rates.items())
                and all(guess.at(n, variable) >= exact(evidence.rate(n)) for n in FIRST)
            ):
                return guess
    return None
