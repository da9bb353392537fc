"""The numbers that a user's method computes with."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from pepkit.rationals import rational

#: A float that is written with at most this many digits was typed, not computed.
_TYPED_DIGITS = 12


def is_short(value: Fraction, bits: int = 53) -> bool:
    """Whether a fraction is too simple to be what rounding to a float of so many bits left."""
    if abs(value.numerator) * value.denominator <= 2 ** (bits * 3 // 4):
        return True
    places = value.denominator.bit_length()
    if pow(10, places, value.denominator):
        return False
    figures = abs(value.numerator) * 10**places // value.denominator
    while figures % 10 == 0:
        figures //= 10
    return bool(figures < 10**_TYPED_DIGITS)


def may_be_rounded(value: Fraction) -> bool:
    """Whether a number is too long to have been typed. A float32 leaves the shortest that are."""
    return not is_short(value, 24)


def float_bits(value: Any) -> int:
    return {2: 11, 4: 24}.get(getattr(value, "itemsize", 8), 53)


def is_rounded_float(value: Any) -> bool:
    """Whether this is a float such as sqrt(2), and not one such as 0.1 or 1/3."""
    if not isinstance(value, numbers.Real) or isinstance(value, numbers.Rational):
        return False
    if not math.isfinite(value):
        return False
    meant = rational(value)
    if abs(meant.numerator) * meant.denominator <= 2 ** (float_bits(value) * 3 // 4):
        return False
    return not (is_short(meant) and Decimal(str(value)) == meant)


def _operand(value: Any) -> Any:
    if isinstance(value, Fraction):
        return Fraction(value)
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return rational(value) if math.isfinite(value) and not is_rounded_float(value) else value


def _closed(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    def apply(left: Any, right: Any) -> Any:
        if not (isinstance(left, numbers.Real) and isinstance(right, numbers.Real)):
            return NotImplemented
        result = operation(_operand(left), _operand(right))
        return Exact(result) if isinstance(result, numbers.Rational) else result

    return apply, lambda right, left: apply(left, right)


def _divide(top: Any, bottom: Any) -> Any:
    if not bottom:
        raise ZeroDivisionError("division by zero")
    return top / bottom


def _power(base: Any, exponent: Any) -> Any:
    """A square root stays exact if it is rational."""
    if isinstance(base, Fraction) and base > 0 and getattr(exponent, "denominator", 0) == 2:
        root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
        if root**2 == base:
            return root**exponent.numerator
    return base**exponent


def _through_float(function: Callable[[float], float]) -> Callable[[Any], float]:
    return lambda self: function(self)


class Exact(Fraction):
    """k, n or a parameter. It stays exact beside 0.5, and a whole one serves as an index."""

    __slots__ = ()

    __add__, __radd__ = _closed(operator.add)
    __sub__, __rsub__ = _closed(operator.sub)
    __mul__, __rmul__ = _closed(operator.mul)
    __truediv__, __rtruediv__ = _closed(_divide)
    __floordiv__, __rfloordiv__ = _closed(operator.floordiv)
    __mod__, __rmod__ = _closed(operator.mod)
    __pow__, __rpow__ = _closed(_power)

    # numpy's functions look for these on a number that they do not know.
    exp, log, log2, log10, sin, cos, tan = map(
        _through_float, (math.exp, math.log, math.log2, math.log10, math.sin, math.cos, math.tan)
    )

    def sqrt(self) -> Any:
        root = self ** Fraction(1, 2)
        return root if isinstance(root, Exact) else math.sqrt(self)

    def __neg__(self) -> Exact:
        return Exact(-self.numerator, self.denominator)

    def __index__(self) -> int:
        if self.denominator != 1:
            raise TypeError(f"{self} is not a whole number")
        return self.numerator

    def __and__(self, other: Any) -> Exact:
        return Exact(operator.index(self) & operator.index(other))

    def bit_length(self) -> int:
        return operator.index(self).bit_length()

    def __format__(self, specification: str) -> str:
        if not specification:
            return str(self)
        return format(self.numerator if self.denominator == 1 else float(self), specification)

    def __repr__(self) -> str:
        return str(self)
