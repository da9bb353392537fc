"""Points, quadratic expressions in them, and constraints, with exact coefficients.

A point is a combination of free vectors. An expression is affine in their Gram matrix and in the
free values. It keeps its inner products unexpanded, so that their low rank survives.

A coefficient is a scalar: a rational, or a rational function of `k` and of symbols (`ratio.py`).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Rational
from typing import Any

from flint import fmpq

from pepkit.kernel.linear import ONE, ZERO, Vector, add_multiple, combine

Scalar = Any  # `ratio.Scalar`. Where a problem has no symbols, its users may compare it.
Product = tuple[Scalar, Vector, Vector]  # weight * <left, right>


def is_constant(value: Scalar) -> bool:
    """Whether the scalar is a number. Only a number can be compared."""
    return isinstance(value, fmpq | Rational)


def scaled(vector: Vector, factor: Scalar) -> Vector:
    return {index: factor * entry for index, entry in vector.items()} if factor else {}


def added(first: Vector, factor: Scalar, second: Vector) -> Vector:
    """first + factor * second."""
    total = dict(first)
    add_multiple(total, factor, second)
    return total


class Point:
    """A vector in an inner-product space of any dimension."""

    __slots__ = ("vector",)

    def __init__(self, vector: Vector) -> None:
        self.vector = vector

    def inner(self, other: Point) -> Expression:
        return sum_of_inner([(self, other)])

    def __add__(self, other: Point) -> Point:
        return Point(added(self.vector, ONE, other.vector))

    def __sub__(self, other: Point) -> Point:
        return Point(added(self.vector, -ONE, other.vector))

    def __mul__(self, factor: Scalar) -> Point:
        return Point(scaled(self.vector, factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar) -> Point:
        return Point(scaled(self.vector, ONE / divisor))

    def __neg__(self) -> Point:
        return Point(scaled(self.vector, -ONE))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and self.vector == other.vector

    def __hash__(self) -> int:
        top = max(self.vector, default=-1)
        return hash((top, len(self.vector), self.vector.get(top, ZERO).height_bits()))


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """A real number: inner products, free values and a constant. Comparing gives a constraint."""

    products: tuple[Product, ...]
    values: Vector
    constant: Scalar

    def plus(self, factor: Scalar, other: Expression | Scalar) -> Expression:
        """self + factor * other."""
        if not isinstance(other, Expression):
            return Expression(self.products, self.values, self.constant + factor * other)
        return Expression(
            self.products + tuple((factor * w, a, b) for w, a, b in other.products if factor),
            added(self.values, factor, other.values),
            self.constant + factor * other.constant,
        )

    def __add__(self, other: Expression | Scalar) -> Expression:
        return self.plus(ONE, other)

    def __sub__(self, other: Expression | Scalar) -> Expression:
        return self.plus(-ONE, other)

    def __mul__(self, factor: Scalar) -> Expression:
        return NOTHING.plus(factor, self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar) -> Expression:
        return NOTHING.plus(ONE / divisor, self)

    def __neg__(self) -> Expression:
        return NOTHING.plus(-ONE, self)

    def __ge__(self, other: Expression | Scalar) -> Constraint:
        return Constraint(self - other)

    def __le__(self, other: Expression | Scalar) -> Constraint:
        return Constraint(_minus(other, self))

    def equals(self, other: Expression | Scalar) -> Constraint:
        return Constraint(_minus(other, self), equality=True)


NOTHING = Expression((), {}, ZERO)
#: A symmetric matrix, by its lower triangle: row i has i + 1 entries.
Matrix = tuple[tuple[Expression, ...], ...]


@dataclass(frozen=True, eq=False)
class Constraint:
    """`expression >= 0`, or `expression == 0`."""

    expression: Expression
    equality: bool = False


@dataclass(frozen=True, eq=False)
class Sample:
    """A point of the graph: `u` is in A(x), or is a subgradient at `x`, where the value is `f`."""

    x: Point
    u: Point
    f: Expression
    label: str = ""


def _minus(left: Expression | Scalar, right: Expression) -> Expression:
    return left.plus(-ONE, right) if isinstance(left, Expression) else -right + left


def inner(u: Point, v: Point) -> Expression:
    return u.inner(v)


def norm2(u: Point) -> Expression:
    return u.inner(u)


def sum_of_inner(pairs: Iterable[tuple[Point, Point]]) -> Expression:
    products = tuple((ONE, u.vector, v.vector) for u, v in pairs if u.vector and v.vector)
    return Expression(products, {}, ZERO)


def gram(*factors: tuple[Sequence[Point], Sequence[Point]]) -> Matrix:
    """The lower triangle of the sum of A'B over the pairs (A, B), whose columns are the points."""
    return tuple(
        tuple(sum_of_inner((a[i], b[j]) for a, b in factors) for j in range(i + 1))
        for i in range(len(factors[0][0]))
    )


def gram_matrix(expression: Expression) -> dict[int, Vector]:
    """The nonzero rows of the symmetric matrix of the products."""
    terms: dict[int, list[tuple[Scalar, Vector]]] = {}
    for weight, a, b in expression.products:
        for left, right in ((a, b), (b, a)):
            for i, entry in left.items():
                terms.setdefault(i, []).append((weight * entry / 2, right))
    return {i: row for i, own in terms.items() if (row := combine(own))}
