"""Exact coefficients: rational numbers, and rational functions of a few variables.

A `Scalar` that is constant is always a plain `fmpq`, so that algebra without variables stays quick.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from pepkit.errors import LimitError

Polynomial: TypeAlias = fmpq_mpoly

#: The variables by their index: the step's number k, a power t = base^k, the symbols that stand
#: for parameters, and the terms s_k, s_(k-1), ... of a sequence.
STEP, POWER, SYMBOLS, SEQUENCE = 0, 1, range(2, 5), range(5, 11)
RING = fmpq_mpoly_ctx.get(("k", "t", "a", "b", "c", "s0", "s1", "s2", "s3", "s4", "s5"), "lex")

_MAX_DEGREE = 400
_MAX_BITS = 2**22  # of a polynomial's coefficients together, and of a power of a number


class Ratio:
    """top / bottom, in lowest terms, with a monic bottom, and not constant. `ratio` makes one."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Polynomial, bottom: Polynomial) -> None:
        self.top, self.bottom = top, bottom

    def __add__(self, other: Any) -> Scalar:
        if isinstance(other, Ratio):
            if self.bottom == other.bottom:
                return ratio(self.top + other.top, self.bottom)
            top = self.top * other.bottom + other.top * self.bottom
            return ratio(top, self.bottom * other.bottom)
        if isinstance(other, int | fmpq):
            return Ratio(self.top + other * self.bottom, self.bottom)
        return NotImplemented

    def __mul__(self, other: Any) -> Scalar:
        if isinstance(other, Ratio):
            return ratio(self.top * other.top, self.bottom * other.bottom)
        if isinstance(other, int | fmpq):
            return Ratio(self.top * other, self.bottom) if other else fmpq(0)
        return NotImplemented

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Any) -> Scalar:
        return self + -other

    def __rsub__(self, other: Any) -> Scalar:
        return -self + other

    def __truediv__(self, other: Any) -> Scalar:
        return self * (fmpq(1) / other)

    def __rtruediv__(self, other: Any) -> Scalar:
        lead = self.top.leading_coefficient()
        return Ratio(self.bottom / lead, self.top / lead) * other

    def __pow__(self, exponent: int) -> Scalar:
        if abs(exponent) * max(self.top.total_degree(), self.bottom.total_degree()) > _MAX_DEGREE:
            raise LimitError(f"a rational function is past the limit of degree {_MAX_DEGREE}")
        raised = ratio(self.top ** abs(exponent), self.bottom ** abs(exponent))
        return raised if exponent >= 0 else 1 / raised

    def height_bits(self) -> int:
        """About how much room it takes, as `fmpq.height_bits` says of a number."""
        return sum(c.height_bits() + 1 for part in (self.top, self.bottom) for c in part.coeffs())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash((self.top.degrees(), self.bottom.degrees(), self.top.coefficient(0).p))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_terms, (self.top.to_dict(), self.bottom.to_dict())

    def __repr__(self) -> str:
        return f"({self.top})" if self.bottom.is_one() else f"({self.top})/({self.bottom})"


Scalar: TypeAlias = fmpq | Ratio


def ratio(top: Polynomial, bottom: Polynomial | None = None) -> Scalar:
    """The quotient of two polynomials; or, with no bottom, the polynomial as a `Scalar`."""
    if bottom is None:
        bottom = top.context().constant(1)
    elif not bottom.is_one():
        common = top.gcd(bottom) * bottom.leading_coefficient()
        top, bottom = top / common, bottom / common
    if top.is_constant() and bottom.is_one():
        return top.leading_coefficient()
    for part in (top, bottom):
        bits = len(part) * part.leading_coefficient().height_bits()
        if part.total_degree() > _MAX_DEGREE or bits > _MAX_BITS:
            raise LimitError(
                f"a rational function is past the limit of degree {_MAX_DEGREE} or {_MAX_BITS} bits"
            )
    return Ratio(top, bottom)


def _from_terms(top: Mapping[Any, fmpq], bottom: Mapping[Any, fmpq]) -> Ratio:
    return Ratio(RING.from_dict(top), RING.from_dict(bottom))


def variable(index: int) -> Scalar:
    return ratio(RING.gen(index))


def parts(value: Scalar) -> tuple[Polynomial, Polynomial]:
    """The numerator and the denominator."""
    if isinstance(value, Ratio):
        return value.top, value.bottom
    return RING.constant(value), RING.constant(1)


def variables_of(value: Scalar) -> set[int]:
    return {i for part in parts(value) for i, degree in enumerate(part.degrees()) if degree > 0}


def power(base: Scalar, exponent: int) -> Scalar:
    if isinstance(base, fmpq) and abs(exponent) * (base.height_bits() - 1) > _MAX_BITS:
        raise LimitError(f"a power with exponent {exponent} is past the limit of {_MAX_BITS} bits")
    return base**exponent


def coefficients(polynomial: Polynomial, index: int) -> list[Polynomial]:
    """Of the powers 0, 1, 2, ... of one variable, as polynomials in the others."""
    groups: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, entry in polynomial.terms():
        groups[int(powers[index])][(*powers[:index], 0, *powers[index + 1 :])] = entry
    return [polynomial.context().from_dict(groups[i]) for i in range(max(groups, default=-1) + 1)]


def composed(polynomial: Polynomial, values: Mapping[int, Scalar]) -> Scalar:
    """The polynomial with the variables of these indices replaced, all at once."""
    ring, degrees = polynomial.context(), polynomial.degrees()
    images = list(ring.gens())
    for index, value in values.items():
        if not isinstance(value, Ratio):
            images[index] = ring.constant(value)
        elif value.bottom.is_one():
            images[index] = value.top
        elif degrees[index] > 0:
            total: Scalar = fmpq(0)
            for coefficient in reversed(coefficients(polynomial, index)):
                total = total * value + composed(coefficient, values)
            return total
    return ratio(polynomial.compose(*images))


def substituted(value: Scalar, values: Mapping[int, Scalar]) -> Scalar:
    """`composed`, for a quotient. Raises `ZeroDivisionError` if its denominator becomes 0."""
    if not isinstance(value, Ratio):
        return value
    return composed(value.top, values) / composed(value.bottom, values)
