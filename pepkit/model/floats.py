"""What a user's floats are taken to mean.

In floats, w and 1 - w need not add up to 1. Taken literally, w x + (1 - w) y then depends on where
the origin is, and the worst case is infinite. So each point and expression remembers its float
weights. When their total misses 0 or 1 by no more than their rounding errors, one of them is moved.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from flint import fmpq

from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.kernel.ratio import Ratio
from pepkit.rationals import Rounding, binary_float, exact, rational, simplest_between, to_fraction

_ROUNDING_ERRORS = 8  # how many units in the last place a short calculation may have lost
# A fraction p/q is short if p q has at most this share of a float's bits. A double then lies that
# near a short fraction by accident about once in 100000 times.
_SHORT_SHARE = Fraction(3, 5)

#: Free vectors, or values, that a translation moves together. A total weight is a sum over one.
Shift = Set[int]


def lowered_by(margin: Fraction) -> Rounding:
    """How a problem records that its measure was lowered: as the only rounding of a 0."""
    return Rounding("0", -margin)


def margin(rounded: Iterable[Rounding]) -> Fraction:
    """The largest multiple of a free vector's squared norm that was taken from the measure."""
    return max((abs(item.used) for item in rounded if item.given == "0"), default=Fraction(0))


@dataclass(frozen=True)
class Reading:
    """A number as the problem uses it. `precision` is 0 if it was given exactly."""

    value: fmpq
    precision: fmpq = ZERO
    given: str = ""
    rounded: bool = False
    short: bool = True

    @property
    def roundings(self) -> tuple[Rounding, ...]:
        return (Rounding(self.given, to_fraction(self.value)),) if self.rounded else ()

    def moved_to(self, value: fmpq) -> Reading:
        return replace(self, value=value, rounded=True)

    def is_near(self, value: fmpq) -> bool:
        """Whether `value` may be what was meant."""
        return bool(abs(value - self.value) <= _ROUNDING_ERRORS * self.precision * abs(value))


def is_symbolic(number: Any) -> bool:
    """Whether it is a kernel scalar with symbols, or a tracer's number that stands for a scalar."""
    return hasattr(type(number), "as_scalar") or isinstance(number, Ratio)


def read(number: Any, what: str = "a coefficient") -> Reading:
    """A float is a short fraction within a few rounding errors, else the simplest that fits it."""
    if type(number) is int or isinstance(number, fmpq):
        return Reading(fmpq(number))
    if is_symbolic(number):
        return Reading(number.as_scalar() if hasattr(number, "as_scalar") else number)
    value = rational(number, what)
    if (stored := binary_float(number, what)) is None:
        return Reading(exact(value))
    centre, bits = stored
    precision = Fraction(2, 2**bits)
    given = str(number)
    if centre.denominator > 1:
        reach = abs(centre) * precision * min(_ROUNDING_ERRORS, bits // 6)  # less in a float16
        near = simplest_between(centre - reach, centre + reach)
        if (near.numerator * near.denominator).bit_length() <= _SHORT_SHARE * bits:
            return Reading(exact(near), exact(precision), given, rounded=near != value)
    literal = value in (centre, rational(given, what))
    return Reading(exact(value), exact(precision), given, rounded=not literal, short=literal)


@dataclass(frozen=True)
class _Weight:
    """One term of a combination, `scale * reading * base`, or `scale / reading * base`."""

    reading: Reading
    divides: bool
    base: Any
    coefficients: Vector  # of the base
    scale: fmpq = ONE
    settled: bool = False  # part of a total that is already right

    @property
    def factor(self) -> fmpq:
        return 1 / self.reading.value if self.divides else self.reading.value

    def share(self, shift: Shift) -> fmpq:
        return self.scale * self.factor * total(self.coefficients, shift)


def total(coefficients: Vector, shift: Shift) -> fmpq:
    return sum((coefficients[index] for index in coefficients.keys() & shift), ZERO)


@dataclass(frozen=True)
class Floats:
    """The floats behind a point or an expression: the final ones, and weights that may yet move."""

    final: Mapping[Rounding, None]  # a set that keeps its order
    weights: tuple[_Weight, ...] = ()

    def finished(self) -> Floats:
        return self._with_final(self.weights, ()) if self.weights else self

    def _with_final(self, done: Iterable[_Weight], kept: Iterable[_Weight]) -> Floats:
        added = dict.fromkeys(item for weight in done for item in weight.reading.roundings)
        return Floats({**self.final, **added}, tuple(kept))

    def plus(self, other: Floats) -> Floats:
        if self is EXACT or other is EXACT:
            return other if self is EXACT else self
        return Floats({**self.final, **other.final}, self.weights + other.weights)

    def scaled(self, factor: fmpq) -> Floats:
        if factor == 1 or not self.weights:
            return self
        return self._with_final(
            (weight for weight in self.weights if weight.settled),
            (replace(w, scale=w.scale * factor) for w in self.weights if not w.settled),
        )

    def weighted(
        self, reading: Reading, divides: bool, base: Any, row: Vector, shifts: Sequence[Shift]
    ) -> Floats:
        """With one more float, which multiplies or divides `base`, whose coefficients are `row`."""
        weight = _Weight(reading, divides, base, row)
        if any(weight.share(shift) for shift in shifts):
            return Floats(self.final, (*self.weights, weight))
        return self._with_final([weight], self.weights)

    def balanced(self, row: Vector, shift: Shift) -> tuple[Floats, fmpq, Any]:
        """Settle the weights if the total over `shift` is 0 or 1 but for rounding.

        Also returns a factor and a base, whose product the caller must add.
        """
        shares = [(weight, share) for weight in self.weights if (share := weight.share(shift))]
        if all(weight.settled for weight, _ in shares):
            return self, ZERO, None
        actual = total(row, shift)
        target = int(2 * actual > 1)
        miss = target - actual
        size = max(sum(abs(share) for _, share in shares), target)
        precision = max(weight.reading.precision for weight, _ in shares)
        if abs(miss) > (_ROUNDING_ERRORS + len(shares)) * precision * size:
            return self, ZERO, None
        # A weight keeps at least half of its digits. A short one moves only if no other can.
        movable = [pair for pair in shares if (miss / pair[1]) ** 2 <= pair[0].reading.precision]
        if not movable:
            return self, ZERO, None
        chosen, share = min(movable, key=lambda pair: (pair[0].reading.short, -abs(pair[1])))
        reading, ratio = chosen.reading, 1 + miss / share
        if miss:
            reading = reading.moved_to(reading.value * (1 / ratio if chosen.divides else ratio))
        kept = [weight for weight in self.weights if not weight.share(shift)]
        # It stays movable, since a later term may be too small to take up its own error.
        kept.append(replace(chosen, reading=reading, settled=True))
        floats = self._with_final((weight for weight, _ in shares if weight is not chosen), kept)
        return floats, (ratio - 1) * chosen.scale * chosen.factor, chosen.base


EXACT = Floats({})


def floats_of(reading: Reading) -> Floats:
    return Floats(dict.fromkeys(reading.roundings)) if reading.rounded else EXACT
