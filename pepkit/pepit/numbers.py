"""The rational that a computed float stands for."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from flint import fmpq

from pepkit.kernel.linear import ZERO
from pepkit.rationals import parse

#: The relative error that a few dozen operations on floats leave.
NOISE = 16 * 2.0**-52

_CHANCE = 1e-4  # that an arbitrary number passes for a simple one
_ORDINARY = 3  # powers of ten, past which a number is taken to be in other units
_DIGITS = 16  # of a number that is not simple
_DENOMINATORS = np.arange(1, 25)  # of the ratio between two related numbers
_LARGEST_NUMERATOR = 1000
_QUARTERS = np.array([-4, 4, -2, 2, -8, 8, -1, 1])
_SPREAD = 100  # between a sum and its terms; beyond it the sum would lose too many digits
_LARGEST_ERROR = 1e-11  # relative, at which a number may still be taken for another's relative


@lru_cache(maxsize=4096)
def simple(value: float, error: float) -> fmpq | None:
    """A fraction or decimal within `error` that is too short to be there by chance, or None."""
    if not value:
        return ZERO
    if error > _CHANCE * abs(value):
        return None
    top, bottom = value.as_integer_ratio()
    p, q, previous_p, previous_q = 1, 0, 0, 1
    while bottom:  # the convergents of the continued fraction
        whole, top, bottom = top // bottom, bottom, top % bottom
        p, q, previous_p, previous_q = whole * p + previous_p, whole * q + previous_q, p, q
        if q > 2**200 or q * q * error > _CHANCE:
            break
        if abs(p / q - value) <= error:
            return fmpq(p, q)
    places = math.floor(math.log10(abs(value))) - math.ceil(
        math.log10(2 * error / _CHANCE + 5e-324)
    )
    text = f"{value:.{max(places, 0)}e}"
    return parse(text) if places >= 0 and abs(float(text) - value) <= error else None


def plainly(value: float, error: float = 0.0) -> fmpq | None:
    """`simple`, first at the float's own precision, then at the error of a cancellation."""
    found = _in_any_unit(value, NOISE * abs(value))
    return _in_any_unit(value, error) if found is None and error > NOISE * abs(value) else found


def _in_any_unit(value: float, error: float) -> fmpq | None:
    """A short number, or one times a large or small power of ten: 1/3e9 is as plain as 1/3."""
    if (found := simple(value, error)) is not None or not value:
        return found
    power = math.floor(math.log10(abs(value)))
    if not _ORDINARY < abs(power) < sys.float_info.max_10_exp:
        return None
    found = simple(value / 10.0**power, error / 10.0**power)
    return None if found is None else found * fmpq(10) ** power


@dataclass(eq=False)
class Numbers:
    """Reads floats, and remembers which it had to round."""

    #: The rational that was used for each float with no simple reading.
    rounded: dict[float, fmpq] = field(default_factory=dict)
    _bases: list[fmpq] = field(default_factory=list)
    _floats: list[float] = field(default_factory=list)

    def read(self, value: float, error: float = 0.0) -> fmpq:
        """The simple reading, or else a rounding that is noted."""
        if (found := plainly(value, error)) is None:
            found = self.approximate(value, error)
            self.rounded.setdefault(value, found)
        return found

    def approximate(self, value: float, error: float = 0.0) -> fmpq:
        """A rounding that keeps the relations between a, -2a, 1/a and 1 - a exact."""
        relative = min(max(NOISE, error / abs(value)), _LARGEST_ERROR)
        with np.errstate(over="ignore", invalid="ignore"):
            # A square root obeys many relations, and its rounding few. The plainest one is kept.
            if (found := self._multiple(value, relative, 1)) is not None:
                return found
            found = self._shifted(value, relative)
            found = found or self._multiple(value, relative, _LARGEST_NUMERATOR)
        found = found or parse(f"{value:.{_DIGITS - 1}e}")
        self._bases += [abs(found), 1 / abs(found)]
        self._floats += [abs(value), 1 / abs(value)]
        return found

    def _multiple(self, value: float, relative: float, largest: int) -> fmpq | None:
        """The earliest known number that fits, times a fraction with no term above `largest`."""
        tops = np.outer(abs(value) / np.array(self._floats), _DENOMINATORS[:largest])
        fits = (np.abs(tops - tops.round()) < relative * tops) & (tops.round() <= largest)
        for i, j in np.argwhere(fits)[:1]:
            ratio = fmpq(round(math.copysign(tops[i, j], value)), int(_DENOMINATORS[j]))
            return ratio * self._bases[i]
        return None

    def _shifted(self, value: float, relative: float) -> fmpq | None:
        """A small multiple of a known number, plus a whole number of quarters."""
        terms = np.outer(self._floats, _QUARTERS) / 4
        rests, sizes = 4 * (value - terms), np.abs(terms / value)
        fits = np.abs(rests - rests.round()) < 4 * relative * (abs(value) + np.abs(terms))
        fits &= (np.abs(rests) <= _LARGEST_NUMERATOR) & (sizes > 1 / _SPREAD) & (sizes < _SPREAD)
        for i, j in np.argwhere(fits)[:1]:
            return (round(rests[i, j]) + int(_QUARTERS[j]) * self._bases[i]) / 4
        return None
