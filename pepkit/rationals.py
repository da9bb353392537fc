"""Exact numbers: reading them, rounding them and printing them.

Users see `Fraction`; the arithmetic runs on flint's `fmpq`. Long integers are converted to and from
text by flint, because `int` refuses more than 4300 digits.
"""

import math
import numbers
import re
import sys
from decimal import MAX_EMAX, MIN_EMIN, ROUND_05UP, Context, Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from flint import fmpq, fmpz

from pepkit.errors import InputError, LimitError, excerpt
from pepkit.limits import MAX_DIGITS

Number = int | float | str | Fraction | Decimal
Direction = Literal["down", "nearest", "up"]

_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_LOG10_2 = math.log10(2)
_READABLE_DIGITS = 4200  # by default Python reads no integer of more than 4300 digits


class Rounding(NamedTuple):
    """A float, as it prints, and the rational that stands for it in the problem."""

    given: str
    used: Fraction


def rational(value: Any, what: str = "the number") -> Fraction:
    """`value` as an exact rational. A float means the simplest fraction that rounds to it."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, fmpq):
        return to_fraction(value)
    if isinstance(value, str | Decimal):
        return to_fraction(parse(str(value), what))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if (stored := binary_float(value, what)) is None:
        raise InputError(f"{what} must be a real number, not {type(value).__name__}")
    return _simplest_rounding_to(*stored)


def exact(value: Any) -> fmpq:
    """`rational`, as an `fmpq`."""
    if isinstance(value, fmpq):
        return value
    fraction = value if type(value) is int else rational(value, "a coefficient")
    return fmpq(fraction.numerator, fraction.denominator)


class _Formattable(Fraction):
    """A `Fraction` that takes a float's format, such as `.4g`. Python 3.12's own does."""

    __slots__ = ()

    def __repr__(self) -> str:
        return repr(Fraction(self))

    def __format__(self, spec: str) -> str:
        if not spec or spec[-1] not in "eEfFgG%":
            return format(str(self), spec)
        places = int(match[1]) if (match := re.search(r"\.([0-9]+)", spec)) else 6
        spec = spec if match else f"{spec[:-1]}.{places}{spec[-1]}"
        # Rounding to 05UP at a few more digits leaves the final rounding that of the exact value.
        length = places + digits(self) + 5
        context = Context(length, ROUND_05UP, MIN_EMIN, MAX_EMAX)
        number = context.divide(Decimal(self.numerator), Decimal(self.denominator))
        significant = places + (max(number.adjusted() + 3, 0) if spec[-1] in "fF%" else 1)
        if significant > sys.float_info.dig or abs(number.adjusted()) >= sys.float_info.max_10_exp:
            return format(number, spec)
        return format(float(number), spec)  # a float writes exponents the way that users know


_Shown = _Formattable if sys.version_info < (3, 12) else Fraction


def to_fraction(value: fmpq) -> Fraction:
    """`value` as users get it: `f"{value:.4g}"` works on every Python that pepkit supports."""
    return _Shown(int(value.p), int(value.q))


def parse(text: str, what: str = "the number", max_digits: int = MAX_DIGITS) -> fmpq:
    """Read `1/20`, `0.05` or `5e-2`."""
    top, slash, bottom = text.replace("\N{MINUS SIGN}", "-").partition("/")
    parts = [_DECIMAL.fullmatch(part.strip()) for part in ([top, bottom] if slash else [top])]
    values = [_decimal(match, what, max_digits) for match in parts if match]
    if len(values) < len(parts):
        raise InputError(f"{what} must be a number such as 1/20 or 0.05, not {excerpt(text)}")
    if slash and not values[1]:
        raise InputError(f"{what} divides by zero: {excerpt(text)}")
    return values[0] / values[1] if slash else values[0]


def _decimal(match: re.Match[str], what: str, max_digits: int) -> fmpq:
    sign, whole, decimals, exponent = match.groups("")
    if len(exponent) > 12 or abs(int(exponent or 0)) + len(whole + decimals) > max_digits:
        raise LimitError(f"{what} is past the limit of {max_digits} digits, exponent included")
    value = fmpz(whole + decimals) * fmpq(10) ** (int(exponent or 0) - len(decimals))
    return -value if sign == "-" else value


def binary_float(value: Any, what: str = "the number") -> tuple[Fraction, int] | None:
    """The exact value and the bits of a float of Python, numpy, mpmath or sympy; else None."""
    if isinstance(value, numbers.Rational):
        return None
    if type(value).__name__ in ("Float", "mpf") and hasattr(value, "_mpf_"):
        sign, mantissa, exponent, length = value._mpf_
        if length < 0:
            raise InputError(f"{what} must be finite, not {value}")
        bits = max(value._prec if hasattr(value, "_prec") else value.context.prec, length)
        if (abs(exponent + length) + bits) * _LOG10_2 > MAX_DIGITS:
            raise LimitError(f"{what} is past the limit of {MAX_DIGITS} digits, exponent included")
        return int(-mantissa if sign else mantissa) * Fraction(2) ** exponent, bits
    if not isinstance(value, numbers.Real):
        return None
    if not math.isfinite(value):
        raise InputError(f"{what} must be finite, not {value}")
    if type(value).__module__ == "numpy":
        ratio = value.as_integer_ratio()  # type: ignore[attr-defined]
        return Fraction(*ratio), sys.modules["numpy"].finfo(type(value)).nmant + 1
    return Fraction(float(value)), sys.float_info.mant_dig


def _simplest_rounding_to(centre: Fraction, bits: int) -> Fraction:
    if centre.denominator == 1:
        return centre
    size = abs(centre)
    half_gap = Fraction(2) ** (size.numerator.bit_length() - size.denominator.bit_length() - bits)
    below = half_gap / 2 if size.numerator == 1 else half_gap  # floats are denser under 2^k
    simplest = simplest_between(size - below, size + half_gap)
    return simplest if centre > 0 else -simplest


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest denominator in [low, high]."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    a, b, c, d = low.numerator, low.denominator, high.numerator, high.denominator
    p, q, previous_p, previous_q = 1, 0, 0, 1
    while (ceiling := -(-a // b)) * d > c:  # no integer in between: next continued-fraction term
        whole = a // b
        p, q, previous_p, previous_q = whole * p + previous_p, whole * q + previous_q, p, q
        a, b, c, d = d, c - whole * d, b, a - whole * b
    return Fraction(ceiling * p + previous_p, ceiling * q + previous_q)


def digits(value: Fraction | fmpq) -> int:
    """About how many decimal digits the longer of numerator and denominator has."""
    bits = max(value.numerator.bit_length(), value.denominator.bit_length())
    return int(bits * _LOG10_2) + 1


def require_digits(value: Fraction, what: str) -> Fraction:
    """`value`, if it is within the limit on the digits of a user's number."""
    if digits(value) > MAX_DIGITS + 1:
        raise LimitError(f"{what} is past the limit of {MAX_DIGITS} digits, exponent included")
    return value


def exponent2(value: fmpq) -> int:
    """log2 |value| to within one, whatever the range of floats."""
    return int(value.p.bit_length() - value.q.bit_length())


def square_root(value: Fraction, places: int = 16) -> Fraction:
    """The square root: exact if rational, else rounded down to `places` significant digits or more.

    Integer arithmetic only, so that every machine gets the same fraction.
    """
    product = value.numerator * value.denominator
    if (root := math.isqrt(product)) ** 2 == product:
        return Fraction(root, value.denominator)
    scale = 10 ** (places + (value.denominator // value.numerator).bit_length() // 6)
    return Fraction(math.isqrt(value.numerator * scale**2 // value.denominator), scale)


def _scientific(value: fmpq, significant: int, direction: Direction) -> tuple[fmpz, int]:
    """(m, e) with m 10^e a rounding of `value`, and m of `significant` digits."""
    power = math.floor((exponent2(value) - 1) * _LOG10_2) - significant + 1
    scaled, limit = value * fmpq(10) ** -power, 10**significant
    while abs(scaled) >= limit:
        scaled, power = scaled / 10, power + 1
    if direction == "up":
        return scaled.ceil(), power
    return (scaled if direction == "down" else scaled + fmpq(1, 2)).floor(), power


def rounded(value: fmpq, significant: int, direction: Direction = "nearest") -> fmpq:
    """`value` rounded to a decimal of `significant` digits."""
    if not value:
        return value
    mantissa, power = _scientific(value, significant, direction)
    return mantissa * fmpq(10) ** power


def decimal_text(
    value: Fraction | fmpq, significant: int = 10, direction: Direction = "nearest"
) -> str:
    """A decimal for people to read, at any magnitude."""
    if not value:
        return "0"
    mantissa, power = _scientific(exact(value), significant, direction)
    figures = str(abs(mantissa))
    point = len(figures) + power
    figures, sign = figures.rstrip("0"), "-" if mantissa < 0 else ""
    if -4 < point <= 0:
        return f"{sign}0.{'0' * -point}{figures}"
    if 0 < point <= 12:
        return sign + f"{figures[:point].ljust(point, '0')}.{figures[point:]}".rstrip(".")
    return sign + f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{point - 1}"


def exact_text(value: Fraction | fmpq) -> str:
    """The exact value: `p/q`, or a decimal where that is much shorter."""
    number = exact(value)
    ratio = str(number)
    places = number.q.bit_length()
    if len(ratio) <= 12 or pow(10, places, int(number.q)):
        return ratio
    decimal = decimal_text(number, len(ratio) + places)
    return decimal if len(decimal) < len(ratio) else ratio


def short_text(value: Fraction | fmpq) -> str:
    """The exact value if it is short, else a decimal marked as approximate."""
    text = exact_text(value)
    return text if len(text) <= 24 else f"~{decimal_text(value)}"


def bound_text(bound: Fraction | None, outward: Direction) -> str | None:
    """The bound as `Fraction` reads it: exact, or rounded outward if it is too long for that."""
    if bound is None:
        return None
    return (
        decimal_text(bound, 40, outward) if digits(bound) > _READABLE_DIGITS else str(exact(bound))
    )
