"""The operations of a formula. A value stays an exact `fmpq` while it can, then becomes a ball."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

from flint import arb, ctx, fmpq, fmpz

from pepkit.errors import InputError, LimitError
from pepkit.limits import MAX_CERTIFICATE_DIGITS, MAX_DIGITS
from pepkit.methods.scalars import Exact
from pepkit.methods.tracing.symbols import NotRational
from pepkit.rationals import digits, rounded, to_fraction

Value = Any  # fmpq or arb

SIGNIFICANT = 16
_PRECISIONS = (128, 1024, 16384)
_MAX_BITS = MAX_CERTIFICATE_DIGITS * 10 // 3
_TOO_LONG = f"a value is past the limit of {MAX_CERTIFICATE_DIGITS} digits inside the formula"


class _Imprecise(Exception):
    """A ball is too wide to decide something."""


def _exact(ball: Value) -> fmpq:
    mantissa, exponent = ball.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def bounded(value: Value) -> Value:
    """`value`, unless computing on with it could take very long."""
    if isinstance(value, fmpq):
        if digits(value) > MAX_CERTIFICATE_DIGITS:
            raise LimitError(_TOO_LONG)
    elif not value.is_finite():
        raise _Imprecise
    elif (size := value.abs_upper()) != 0:
        mantissa, exponent = size.man_exp()
        if abs(exponent + mantissa.bit_length()) > _MAX_BITS:
            raise LimitError(_TOO_LONG)
    return value


def _settled(value: Value, candidate: fmpq) -> bool:
    """Whether the value is `candidate`. What no precision tells apart from it counts as equal."""
    if isinstance(value, fmpq):
        return bool(value == candidate)
    if not (value - candidate).contains(0):
        return False
    if ctx.prec < _PRECISIONS[-1] or not value.rad() < arb(10) ** -MAX_DIGITS:
        raise _Imprecise
    return True


def _sign(value: Value) -> int:
    return 0 if _settled(value, fmpq(0)) else 1 if value > 0 else -1


def _divide(top: Value, bottom: Value) -> Value:
    if not _sign(bottom):
        raise InputError("division by zero")
    return top / bottom


def _power(base: Value, exponent: Value) -> Value:
    whole = isinstance(exponent, fmpq) and exponent.q == 1
    if not (sign := _sign(base)):
        if _sign(exponent) < 0:
            raise InputError("division by zero")
        return fmpq(0 if _sign(exponent) else 1)
    if sign < 0 and not whole:
        raise InputError("a root or fractional power of a negative number")
    if isinstance(base, fmpq) and abs(base) == 1:
        return base if whole and exponent.p % 2 else fmpq(1)
    if isinstance(base, fmpq) and isinstance(exponent, fmpq) and exponent.q <= _MAX_BITS:
        degree = int(exponent.q)
        root = base if whole else fmpq(base.p.root(degree), base.q.root(degree))
        if root**degree == base:
            if abs(exponent.p) * max(root.height_bits() - 1, 1) > _MAX_BITS:
                raise LimitError(_TOO_LONG)
            return root ** int(exponent.p)
    if abs(arb(abs(base)).log() * exponent) > _MAX_BITS:
        raise LimitError(_TOO_LONG)
    return arb(base) ** exponent


def _log(value: Value, base: Value = None) -> Value:
    if _sign(value) <= 0:
        raise InputError("the logarithm of a number that is not positive")
    if base is None:
        return fmpq(0) if isinstance(value, fmpq) and value == 1 else arb(value).log()
    result = _divide(_log(value), _log(base))
    if isinstance(value, fmpq) and isinstance(base, fmpq):
        whole = (arb(result) + fmpq(1, 2)).mid().floor().unique_fmpz()
        if abs(whole) <= value.height_bits() and _power(base, fmpq(whole)) == value:
            return fmpq(whole)
    return result


def _floor(value: Value) -> fmpq:
    if isinstance(value, fmpq):
        return fmpq(value.floor())
    nearest = fmpq((_exact(value.mid()) + fmpq(1, 2)).floor()) if abs(value) > 0.25 else fmpq(0)
    if not value.rad() < 0.25:
        raise _Imprecise
    return nearest if _settled(value, nearest) or value > nearest else nearest - 1


def _analytic(name: str, at_zero: int) -> Callable[[Value], Value]:
    def function(value: Value) -> Value:
        if isinstance(value, fmpq) and not value:
            return fmpq(at_zero)
        if name in ("exp", "sinh", "cosh") and abs(value) > _MAX_BITS:
            raise LimitError(_TOO_LONG)
        return getattr(arb(value), name)()

    return function


def _larger(first: Value, second: Value) -> Value:
    return first if _sign(first - second) >= 0 else second


def _factorial(value: Value) -> fmpq:
    if not isinstance(value, fmpq) or value.q != 1 or value < 0:
        raise InputError("the factorial of something other than 0, 1, 2, ...")
    if value > MAX_CERTIFICATE_DIGITS:
        raise LimitError(_TOO_LONG)
    return fmpq(fmpz.fac_ui(int(value.p)))


OPERATORS: dict[str, Callable[[Value, Value], Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "^": _power,
}
CONSTANTS: dict[str, Callable[[], Value]] = {"pi": arb.pi, "e": arb.const_e}
#: Each function with the least and the greatest number of its arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Value], int, int]] = {
    "sqrt": (lambda x: _power(x, fmpq(1, 2)), 1, 1),
    "pow": (_power, 2, 2),
    "log": (_log, 1, 2),
    "ln": (_log, 1, 1),
    "log2": (lambda x: _log(x, fmpq(2)), 1, 1),
    "log10": (lambda x: _log(x, fmpq(10)), 1, 1),
    **{name: (_analytic(name, 1), 1, 1) for name in ("exp", "cos", "cosh")},
    **{name: (_analytic(name, 0), 1, 1) for name in ("sin", "tan", "atan", "sinh", "tanh")},
    "abs": (abs, 1, 1),
    "floor": (_floor, 1, 1),
    "ceil": (lambda x: -_floor(-x), 1, 1),
    "mod": (lambda x, y: x - y * _floor(_divide(x, y)), 2, 2),
    "max": (lambda *xs: reduce(_larger, xs), 2, 100),
    "min": (lambda *xs: -reduce(_larger, (-x for x in xs)), 2, 100),
    "factorial": (_factorial, 1, 1),
    # What Python prints around a number.
    **dict.fromkeys(("Fraction", "Rational"), (lambda p, q=1: _divide(p, fmpq(1) * q), 1, 2)),
    **dict.fromkeys(("Decimal", "float", "float64", "float32", "int64"), (lambda x: x, 1, 1)),
}


def to_rational(compute: Callable[[], Value]) -> tuple[Fraction, bool]:
    """The value, and whether it was rounded. The rounding is correct, so machines agree on it."""
    for precision in _PRECISIONS:
        with ctx.workprec(precision):
            try:
                value = compute()
                if isinstance(value, fmpq):
                    return to_fraction(value), False
                if not _sign(value):
                    return Fraction(0), True
            except _Imprecise:
                continue
            low, high = (_exact(end) for end in (value.lower(), value.upper()))
            # Rounding twice also settles a value that lies exactly between two decimals.
            if (close := rounded(low, 2 * SIGNIFICANT)) == rounded(high, 2 * SIGNIFICANT):
                return to_fraction(rounded(close, SIGNIFICANT)), True
    raise InputError(f"the value is undefined, or cannot be found to {SIGNIFICANT} digits")


def enclosure(compute: Callable[[], Value], significant: int) -> tuple[Fraction, Fraction]:
    """Decimals of so many digits below and above the value. A rational is both of its bounds."""
    for precision in _PRECISIONS:
        with ctx.workprec(precision + 4 * significant):
            try:
                value = compute()
                if isinstance(value, fmpq):
                    return to_fraction(value), to_fraction(value)
            except _Imprecise:
                continue
            if value.rel_accuracy_bits() >= 4 * significant or precision == _PRECISIONS[-1]:
                low = rounded(_exact(value.lower()), significant, "down")
                high = rounded(_exact(value.upper()), significant, "up")
                return to_fraction(low), to_fraction(high)
    raise InputError(f"the value is undefined, or cannot be found to {significant} digits")


_ON_SYMBOLS: dict[Any, Callable[..., Any]] = {
    **{same: same for same in (operator.add, operator.sub, operator.mul, operator.neg)},
    _divide: operator.truediv,
    _power: operator.pow,
    FUNCTIONS["sqrt"][0]: lambda value: value ** Fraction(1, 2),
    abs: abs,
    FUNCTIONS["max"][0]: lambda *xs: reduce(lambda x, y: (x + y + abs(x - y)) / 2, xs),
    FUNCTIONS["min"][0]: lambda *xs: reduce(lambda x, y: (x + y - abs(x - y)) / 2, xs),
}


def plain_value(value: Any) -> Any:
    if isinstance(value, arb):
        raise NotRational("it has an irrational number")
    return Exact(to_fraction(value)) if isinstance(value, fmpq) else value


def on_symbols(function: Callable[..., Value], arguments: list[Any]) -> Any:
    """The function of arguments among which one is no number, if it is an arithmetic operation."""
    if function not in _ON_SYMBOLS:
        raise NotRational("only + - * / ^ and exact roots can be applied to k, n or a symbol")
    try:
        return _ON_SYMBOLS[function](*map(plain_value, arguments))
    except ZeroDivisionError:
        raise InputError("division by zero") from None
