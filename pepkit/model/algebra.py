"""The kernel's points and expressions, as a user writes them.

On top of the exact algebra they read floats, know their problem, and say what is wrong with an
operation that is not linear.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn, Self

from flint import fmpq

from pepkit import rationals
from pepkit.errors import InputError
from pepkit.kernel import algebra as kernel
from pepkit.kernel.algebra import NOTHING, Scalar, added, scaled
from pepkit.kernel.linear import ONE, Vector
from pepkit.model.floats import EXACT, Floats, Shift, floats_of, read
from pepkit.model.nonlinear import Unknown
from pepkit.rationals import Rounding

Number = rationals.Number | Scalar


def _shared_space(first: object, second: object) -> object:
    if first is not second and first is not None and second is not None:
        raise InputError("points and expressions of two different problems cannot be combined")
    return second if first is None else first


class _Combination(Unknown):
    """What points and expressions share: sums and multiples, with the care that floats need."""

    __slots__ = ()
    space: Any
    floats: Floats

    @property
    def _row(self) -> Vector:
        """The coefficients that a translation acts on."""
        raise NotImplementedError

    @property
    def _shifts(self) -> Sequence[Shift]:
        raise NotImplementedError

    def _added(self, factor: fmpq, other: Any, floats: Floats) -> Self:
        raise NotImplementedError

    def _multiple(self, factor: fmpq, floats: Floats) -> Self:
        raise NotImplementedError

    def _plus(self, sign: fmpq, other: Self) -> Self:
        return self._added(sign, other, self.floats.plus(other.floats.scaled(sign)))._balanced()

    def _times(self, number: Number, divides: bool = False) -> Self:
        if isinstance(number, _Combination):
            self._refuse(f"{'dividing' if divides else 'multiplying'} by {number.noun}")
        reading = read(number)
        if divides and not reading.value:
            raise InputError("division by zero")
        factor = 1 / reading.value if divides else reading.value
        floats = self.floats.scaled(factor)
        if reading.precision:
            floats = floats.weighted(reading, divides, self.plain(), self._row, self._shifts)
        # A lone weight near 1 may be the first term of several, so only a sum is balanced.
        multiple = self._multiple(factor, floats)
        return multiple._balanced() if len(floats.weights) > 1 else multiple

    def _balanced(self) -> Self:
        result = self
        for shift in self._shifts if self.floats.weights else ():
            floats, factor, base = result.floats.balanced(result._row, shift)
            if base is not None:
                result = result._added(factor, base, floats)
        return result

    def final(self) -> tuple[Self, Iterable[Rounding]]:
        """`plain`, once a lone weight has had its turn to move; and the rounded floats."""
        balanced = self._balanced()
        return balanced.plain(), balanced.floats.finished().final

    def plain(self) -> Self:
        """The same with every coefficient final: no later arithmetic will move one."""
        return self if self.floats is EXACT else self._multiple(ONE, EXACT)

    def __pos__(self) -> Self:
        return self

    def __neg__(self) -> Self:
        return self * -1  # type: ignore[operator, return-value]

    def __truediv__(self, divisor: Number) -> Self:
        return self._times(divisor, divides=True)


class Point(_Combination, kernel.Point):
    """A vector in a space of any dimension. Add points, and multiply them by numbers."""

    __slots__ = ("floats", "space")
    noun = "a point"

    def __init__(self, vector: Vector, space: object = None, floats: Floats = EXACT) -> None:
        self.vector = vector
        self.space = space
        self.floats = floats

    @property
    def _row(self) -> Vector:
        return self.vector

    @property
    def _shifts(self) -> Sequence[Shift]:
        return getattr(self.space, "point_shifts", ())

    def _added(self, factor: fmpq, other: Point, floats: Floats) -> Any:
        space = _shared_space(self.space, other.space)
        return Point(added(self.vector, factor, other.vector), space, floats)

    def _multiple(self, factor: fmpq, floats: Floats) -> Any:
        return Point(scaled(self.vector, factor), self.space, floats)

    def _term(self, other: object) -> Point:
        if isinstance(other, Point):
            return other
        if isinstance(other, kernel.Point):
            return Point(other.vector)
        if isinstance(other, int | float) and other == 0:  # the start of sum()
            return self * 0
        raise InputError(f"only a point can be added to a point, not {type(other).__name__}")

    def inner(self, other: kernel.Point) -> Expression:
        return inner(self, other)

    def __add__(self, other: kernel.Point | int) -> Point:
        return self._plus(ONE, self._term(other))

    __radd__ = __add__

    def __sub__(self, other: kernel.Point | int) -> Point:
        return self._plus(-ONE, self._term(other))

    def __rsub__(self, other: int) -> Point:
        return self._term(other) - self

    def __mul__(self, factor: Number) -> Point:
        if isinstance(factor, Point):
            raise InputError("write inner(u, v) for the product of two points")
        return self._times(factor)

    __rmul__ = __mul__

    def __pow__(self, _: object) -> NoReturn:
        raise InputError("write norm2(u) for the squared norm of a point")

    def __le__(self, _: object) -> NoReturn:
        raise InputError(
            "a point is not a number, and a method cannot branch on one; "
            "for an assumption take norm2(u), inner(u, v) or f.value(x)"
        )

    __ge__ = __lt__ = __gt__ = __le__

    def __eq__(self, other: object) -> bool:
        same = kernel.Point.__eq__(self, other)
        return same and self.space is getattr(other, "space", None)

    __hash__ = kernel.Point.__hash__

    def __repr__(self) -> str:
        return f"<Point over {len(self.vector)} free vectors; result.evaluate gives coordinates>"


@dataclass(frozen=True, eq=False, repr=False)
class Expression(_Combination, kernel.Expression):
    """A real number that depends on the run: inner products, function values and a constant."""

    space: object = None
    floats: Floats = field(default_factory=lambda: EXACT)

    noun = "an expression"

    @property
    def _row(self) -> Vector:
        return self.values

    @property
    def _shifts(self) -> Sequence[Shift]:
        return getattr(self.space, "value_shifts", ())

    def _added(self, factor: fmpq, other: Expression, floats: Floats) -> Any:
        return _wrapped(self.plus(factor, other), _shared_space(self.space, other.space), floats)

    def _multiple(self, factor: fmpq, floats: Floats) -> Any:
        return _wrapped(NOTHING.plus(factor, self), self.space, floats)

    def __add__(self, other: kernel.Expression | Number) -> Expression:
        return self._plus(ONE, as_expression(other))

    __radd__ = __add__

    def __sub__(self, other: kernel.Expression | Number) -> Expression:
        return self._plus(-ONE, as_expression(other))

    def __rsub__(self, other: Number) -> Expression:
        return as_expression(other) - self

    def __mul__(self, factor: Number) -> Expression:
        if isinstance(factor, Expression | Point):
            raise InputError(
                "an expression can only be multiplied by a number: anything else is not linear, "
                "as is a step size that depends on the run"
            )
        return self._times(factor)

    __rmul__ = __mul__

    def __ge__(self, other: kernel.Expression | Number) -> Constraint:
        return Constraint(self - other)

    def __le__(self, other: kernel.Expression | Number) -> Constraint:
        return Constraint(as_expression(other) - self)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return Constraint(as_expression(other) - self, equality=True)

    def __lt__(self, _: object) -> NoReturn:
        raise InputError(
            "expressions compare with <=, >= and == only, and a method cannot branch on one; "
            "for the least of several measures write maximize(first, second)"
        )

    __gt__ = __lt__

    def __repr__(self) -> str:
        return f"<Expression of {len(self.products)} inner products, {len(self.values)} values>"


@dataclass(frozen=True, eq=False)
class Constraint(kernel.Constraint):
    """`expression >= 0`, or `expression == 0`."""

    expression: Expression

    def __bool__(self) -> NoReturn:
        raise InputError(
            "a constraint has no truth value, so a method cannot branch on one; "
            "give each comparison to assume() alone"
        )


def _wrapped(exact: kernel.Expression, space: object, floats: Floats) -> Expression:
    return Expression(exact.products, exact.values, exact.constant, space, floats)


def as_expression(value: kernel.Expression | Number) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, kernel.Expression):
        return _wrapped(value, None, EXACT)
    if isinstance(value, kernel.Point):
        raise InputError("a point is not a number; take norm2(u) or inner(u, v)")
    reading = read(value)
    return Expression((), {}, reading.value, None, floats_of(reading))


def inner(u: kernel.Point, v: kernel.Point) -> Expression:
    """The inner product <u, v>."""
    if not (isinstance(u, kernel.Point) and isinstance(v, kernel.Point)):
        raise InputError("inner and norm2 take points")
    left, right = (p if isinstance(p, Point) else Point(p.vector) for p in (u, v))
    floats = left.floats.plus(right.floats).finished()
    return _wrapped(kernel.Point.inner(u, v), _shared_space(left.space, right.space), floats)


def norm2(u: kernel.Point) -> Expression:
    """The squared norm |u|^2."""
    return inner(u, u)
