"""The sign of a polynomial in k, or in one power base^k, at all whole steps from some k on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq, fmpq_poly

from pepkit.errors import LimitError
from pepkit.kernel.ratio import POWER, STEP, Polynomial, coefficients, power
from pepkit.rationals import rounded

_MAX_INTERVALS = 2000
_INTERVAL_DIGITS = 40  # the ends of an interval are rounded outward, to keep base^k short


@dataclass(frozen=True)
class WholeSteps:
    """The values of k for k = first, first + 1, ...; or those of t = base^k, for a base above 1."""

    first: int
    base: fmpq | None = None

    @property
    def index(self) -> int:
        """Of the variable that takes these values."""
        return STEP if self.base is None else POWER

    def at(self, k: int) -> fmpq:
        return fmpq(k) if self.base is None else power(self.base, k)

    def not_positive(self, polynomial: Polynomial) -> Iterator[tuple[int, fmpq]]:
        """Each step at which a polynomial in this one variable is 0 or less, with its value.

        By Descartes' rule, a polynomial with no negative coefficient is positive for x >= 0. That
        passes over whole intervals, and at last over a half-line. Only steps that no interval
        covers are evaluated.
        """
        p = fmpq_poly([c.leading_coefficient() for c in coefficients(polynomial, self.index)])
        k, stride = self.first, 1
        for _ in range(_MAX_INTERVALS):
            low = rounded(self.at(k), _INTERVAL_DIGITS, "down")
            onward = p(fmpq_poly([low, 1]))
            if _plainly_positive(onward):
                return
            while stride and not _positive_up_to(
                onward, rounded(self.at(k + stride), _INTERVAL_DIGITS, "up") - low
            ):
                stride //= 2
            if not stride and (value := p(self.at(k))) <= 0:
                yield k, value
            k, stride = k + stride + 1, 2 * stride + 1
        raise LimitError(
            f"the sign of a polynomial is past the limit of {_MAX_INTERVALS} intervals"
        )

    def first_zero(self, polynomial: Polynomial) -> int | None:
        return next((k for k, _ in self.not_positive(polynomial**2)), None)

    def first_negative(self, polynomial: Polynomial) -> int | None:
        if not polynomial:
            return None
        return next((k for k, value in self.not_positive(polynomial) if value), None)


def _plainly_positive(polynomial: fmpq_poly) -> bool:
    return bool(polynomial[0] > 0 and min(polynomial.numer().coeffs()) >= 0)


def _positive_up_to(polynomial: fmpq_poly, end: fmpq) -> bool:
    """A sufficient test on [0, end], by the signs in (1 + x)^degree p(end / (1 + x))."""
    reverse = fmpq_poly(polynomial(fmpq_poly([0, end])).coeffs()[::-1])
    return bool(polynomial[0] > 0) and _plainly_positive(reverse(fmpq_poly([1, 1])))
