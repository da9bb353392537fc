"""The least factor rho, and then the least C, for which the bound C * rho^n can be proved.

Floats find both, and the exact stage runs only on short numbers near them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from pepkit.certificate.proofs import MAX_HISTORY
from pepkit.clock import Progress
from pepkit.divergence import Search
from pepkit.kernel.linear import ONE
from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.recurrence import Recurrence
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.closed_form import short_numbers
from pepkit.lyapunov.ladder import is_stationary
from pepkit.lyapunov.pencil import Pencil
from pepkit.lyapunov.probes import NOWHERE, STATE
from pepkit.lyapunov.prover import Found, Prover
from pepkit.lyapunov.solving import NOISE
from pepkit.rationals import exact, square_root, to_fraction

#: Of the last interval around the factor. Near 1 it is at most this share of 1 - rho.
_WIDTH, _SHARE = 1e-7, 1e-4
_SLOWEST = 1 - 2.0**-30  # the largest factor that is tried
#: Above this, floats cannot tell a linear rate from a sublinear one, and exact arithmetic is asked.
DOUBTFUL = 0.999
_GROWTH = 8  # of the interval, when the floats' factor turns out to be too low
#: A secant misses by about the curvature times the product of its two distances from the root.
_CURVATURE, _CAUTION = 10, 0.15
_MOST_REMEMBERED = 6  # calls
_LONG_DENOMINATOR = 10**4  # a factor with a longer one has been rounded
_LONGEST_ATTAINED = 10**7  # the denominator of a lower bound that is tried as the factor
_BRACKETS = 0, 1, 2, 16, 256  # of a factor that may be above 1
_BETTER = 1e-3  # a longer memory must gain this share of the constant, as it lengthens the proof


def _geometric(factor: Fraction | float) -> Bound:
    return Bound(ONE, exact(factor))


def _short_of_root(violations: list[tuple[float, float]]) -> float | None:
    """Just before the secant through the last two reaches 0, since nothing is learnt past it."""
    if len(violations) < 2:
        return None
    (a, at_a), (b, at_b) = violations[-2:]
    stride = at_b * (b - a) / (at_a - at_b)
    return b + stride * (1 - min(_CAUTION, _CURVATURE * (b + stride - a)))


class Family:
    """What floats say of one ansatz, at any factor."""

    def __init__(self, prover: Prover, memory: int) -> None:
        recurrence = prover.recurrence
        # The norm of a linear operator says most about differences of the state's points.
        is_linear = any(kind.linearity for kind in recurrence.operators.values())
        self.prover = prover
        self.ansatz = Ansatz(recurrence, memory=memory, probing=STATE if is_linear else NOWHERE)

    @cached_property
    def _pencil(self) -> Pencil | None:
        return Pencil(self.ansatz) if is_stationary(self.ansatz.recurrence) else None

    @cached_property
    def slowest(self) -> Found | None:
        """A proof with a factor just below 1."""
        return self.prover.multiple(self.ansatz, _geometric(_SLOWEST))

    def violation(self, factor: float) -> float:
        """At most `NOISE` if the factor seems provable; NaN if that is all that is known."""
        self.prover.progress("estimating the factor")
        if self._pencil is not None:
            return self._pencil.violation(factor)
        holds = self.prover.seems_provable(self.ansatz, _geometric(factor), scalable=True)
        return 0.0 if holds else math.nan

    def constant(self, factor: Fraction) -> Fraction | None:
        if self._pencil is None:
            return self.prover.least_constant(self.ansatz, _geometric(factor))
        least = self._pencil.constant(float(factor))
        return Fraction(least) if 0 < least < math.inf else None

    def least_factor(self, high: float, width: float, low: float = 0.0) -> float | None:
        """A factor that seems provable, within the width of the least. None if `high` does not.

        Below the least factor the violation falls smoothly to 0, so secants point to it.
        """
        if not self.violation(high) <= NOISE:
            return None
        outside, trusted = list[tuple[float, float]](), True
        while high - low > (near := min(width, (abs(1 - high) + width) * _SHARE)):
            aim = _short_of_root(outside) if trusted else None
            if aim is None or aim > high + near:
                trial = (low + high) / 2
            else:
                trial = min(max(aim, low + 0.9 * near), high - 0.9 * near)
            if (found := self.violation(trial)) <= NOISE:
                high, trusted = trial, False
            else:
                low, trusted = trial, found < (outside[-1][1] if outside else math.inf) * 0.6
                outside += [(trial, found)] if math.isfinite(found) else []
        return high


def estimated_factor(recurrence: Recurrence, width: float, progress: Progress) -> float:
    """About the least provable rho in C * rho^n, by floats alone.

    Above 1 it says how fast the method may diverge, which shows an optimiser the way back.
    """
    family = Family(Prover(recurrence, progress), 1)
    for low, high in pairwise(_BRACKETS):
        if (found := family.least_factor(high, width * high, low)) is not None:
            return found
    growth = Search(recurrence, progress).factor_at_least
    return math.inf if growth is None or growth <= 1 else _BRACKETS[-1] + float(growth)


def _with_more_memory(family: Family, factor: float) -> tuple[Family, float]:
    """A longer memory is worth a search if it beats the shorter one."""
    longer = Family(family.prover, family.ansatz.memory + 1)
    trial = factor - min(10 * _WIDTH, (1 - factor) / 100)
    is_possible = trial > 0 and longer.ansatz.history <= MAX_HISTORY
    better = longer.least_factor(trial, _WIDTH) if is_possible else None
    return (family, factor) if better is None else (longer, better)


def _may_be_attained(at_least: Fraction) -> bool:
    """A lower bound that only approaches an irrational factor is long, or is a rounded decimal."""
    if square_root(at_least) ** 2 == at_least:
        return at_least.denominator <= _LONGEST_ATTAINED**2
    return at_least.denominator <= _LONGEST_ATTAINED and 10**30 % at_least.denominator > 0


def _candidates(factor: float, at_least: Fraction) -> Iterator[Fraction]:
    """Short numbers near the floats' factor, and then ever further above it."""
    places = max(-1 - round(math.log10(_WIDTH)), 3 - math.floor(math.log10(1 - factor)), 1)
    stride = Fraction(min(_WIDTH, (1 - factor) * _SHARE))
    low, high = Fraction(factor) - 2 * stride, Fraction(factor) + stride / 2
    if at_least >= low and _may_be_attained(at_least):
        yield at_least
    yield from short_numbers(max(low - _GROWTH * stride, Fraction(0)), high)
    while high < _SLOWEST:
        yield from short_numbers(max(low, Fraction(0)), high)
        for end in (Fraction(factor) - stride, high):
            if 0 < (decimal := Fraction(math.ceil(end * 10**places), 10**places)) < 1:
                yield decimal
        high += (_GROWTH - 1) * (high - Fraction(factor))


def _at_factor(families: list[Family], factor: Fraction) -> Found | None:
    """From the first family that about reaches the least constant."""
    constants = [(c, family) for family in families if (c := family.constant(factor)) is not None]
    if not constants:
        return None
    least = min(constant for constant, _ in constants)
    constant, family = next(item for item in constants if item[0] <= least * (1 + _BETTER))
    return family.prover.least_multiple(family.ansatz, _geometric(factor), constant)


def linear_bound(prover: Prover, at_least: Fraction | None = None, memory: int = 1) -> Found | None:
    """None if no linear rate can be proved with a V that looks back on about so many steps.

    `at_least` is a known lower bound on the factor. It often is the factor, which saves the search.
    """
    if at_least is not None and at_least >= 1:
        return None
    family = first = Family(prover, memory)
    factor = (low := float(at_least or 0)) + _WIDTH
    if not (0 < low < DOUBTFUL and first.violation(factor) <= NOISE):
        least = first.least_factor(_SLOWEST, _WIDTH, min(low, DOUBTFUL))
        if least is None or (least > DOUBTFUL and first.slowest is None):
            return None
        family, factor = _with_more_memory(first, least)
    families, candidates = [Family(prover, 0), family], _candidates(factor, at_least or Fraction(0))
    for candidate in dict.fromkeys(c for c in candidates if c >= (at_least or 0)):
        if found := _at_factor(families, candidate):
            return prover.keep(found)
    return None if first.slowest is None else prover.keep(first.slowest)


def with_long_memory(prover: Prover, at_least: Fraction | None) -> Found | None:
    """Close to where it cycles, a method may take several steps to show any progress."""
    assert prover.recurrence.step is not None
    is_small = MAX_HISTORY * len(prover.recurrence.step.calls) <= _MOST_REMEMBERED
    is_likely = at_least is not None and at_least <= DOUBTFUL
    return linear_bound(prover, at_least, MAX_HISTORY) if is_small and is_likely else None


def is_rounded_factor(found: Found, at_least: Fraction | None) -> bool:
    """Whether the least factor may be a long fraction that linear operators do not show."""
    factor = to_fraction(found.bound.decay)
    return factor.denominator > _LONG_DENOMINATOR and factor - (at_least or 0) > 100 * _WIDTH
