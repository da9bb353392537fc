"""Exact numbers in LaTeX."""

from collections.abc import Callable, Iterable

from flint import fmpq

from pepkit.rationals import decimal_text, exact_text, rounded

#: Writes a positive number.
Numeral = Callable[[fmpq], str]

_LONGEST_DECIMAL = 24
_LONGEST_FRACTION_LINE = 16
_PLAIN_DENOMINATOR = 100  # up to here 3/20 reads better than 0.15


def decimal(written: str, tail: str = "") -> str:
    mantissa, _, exponent = written.partition("e")
    return mantissa + tail + (rf"\cdot 10^{{{exponent}}}" if exponent else "")


def exact_decimal(value: fmpq) -> str | None:
    """The value as a decimal, if a short one equals it."""
    is_short = rounded(value, _LONGEST_DECIMAL) == value
    return decimal_text(value, _LONGEST_DECIMAL) if is_short else None


def short(value: fmpq) -> str | None:
    """The exact value, if it is short enough to stand in a formula."""
    if value < 0:
        return (size := short(-value)) and f"-{size}"
    top, _, bottom = exact_text(value).partition("/")
    written = exact_decimal(value) if value.q > _PLAIN_DENOMINATOR else None
    if written and len(written) <= len(top + bottom):
        top, bottom = written, ""
    if not bottom:
        return decimal(top) if len(top) <= _LONGEST_DECIMAL else None
    fits = max(len(top), len(bottom)) <= _LONGEST_FRACTION_LINE
    return rf"\frac{{{top}}}{{{bottom}}}" if fits else None


def leading_digits(value: fmpq) -> str:
    """A decimal that is cut, not rounded, so that its dots are true."""
    cut = decimal_text(value, 10, "down" if value > 0 else "up")
    mantissa, e, exponent = cut.partition("e")
    figures = len(mantissa.lstrip("-0.").replace(".", ""))
    mantissa += ("" if "." in mantissa else ".") + "0" * (10 - figures)
    return decimal(mantissa + e + exponent, r"\ldots ")


def abbreviated(value: fmpq) -> str:
    return short(value) or leading_digits(value)


def in_decimals(numeral: Numeral) -> Numeral:
    """A numeral that prefers a short exact decimal."""
    return lambda value: decimal(d) if (d := exact_decimal(value)) else numeral(value)


def alike(values: Iterable[fmpq], numeral: Numeral) -> Numeral:
    """A numeral that sets all as decimals if some look rounded: not 0.116 beside 7/125."""
    sizes = [abs(value) for value in values]
    if all(map(exact_decimal, sizes)) and any(size.q % 25 == 0 for size in sizes):
        return in_decimals(numeral)
    return numeral


def signed(value: fmpq, numeral: Numeral) -> str:
    return f"-{numeral(-value)}" if value < 0 else numeral(value)
