"""The inequalities of the solver's classes, on symbolic vectors and with symbolic parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import MISSING, fields
from typing import Any

import sympy

from pepkit.errors import InputError
from pepkit.kernel.linear import ONE, ZERO
from pepkit.model.algebra import Expression, Point
from pepkit.model.rules import FunctionClass, OperatorClass, Sample
from pepkit.symbolic.algebra import Inequality, Quadratic, Scalar, Vector, inner, scalar


class _Point(Point):
    """A symbolic vector that the model's `inner` accepts, and hands back unexpanded."""

    def __init__(self, vector: Vector) -> None:
        super().__init__({0: vector}, None)

    def _plus(self, sign: Any, other: Any) -> _Point:
        term = other.vector[0] if isinstance(other, _Point) else Vector.of(other)
        return _Point(self.vector[0] + term * sign)

    def __mul__(self, factor: Scalar) -> _Point:
        return _Point(self.vector[0] * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar) -> _Point:
        return _Point(self.vector[0] / divisor)


def _member(kind: type[OperatorClass], parameters: dict[str, Scalar]) -> OperatorClass:
    defaults = {field.name: field.default for field in fields(kind)}
    complete = defaults | parameters
    if len(complete) > len(defaults) or any(value is MISSING for value in complete.values()):
        raise InputError(f"the parameters of {kind.__name__} are: {', '.join(defaults) or 'none'}")
    exact = {name: scalar(value) for name, value in complete.items() if value is not None}
    if all(value.is_Rational for value in exact.values()):
        return kind(**exact)
    member = object.__new__(kind)  # the constructor takes rationals only
    for name, value in (complete | exact).items():
        object.__setattr__(member, name, value)
    return member


def class_inequality(
    kind: type[OperatorClass], p: Sequence[Any], q: Sequence[Any], /, **parameters: Scalar
) -> Inequality:
    """The inequality that a class states between two samples, by running the class's own code.

    A sample is (x, u) with u in A(x), or for a function (x, u, f) with a subgradient and a value.
    For instance `class_inequality(StronglyMonotone, (x, u), (y, v), mu=mu)`.
    """
    if not (isinstance(kind, type) and issubclass(kind, OperatorClass)):
        raise InputError("class_inequality takes a class itself, such as Lipschitz, then L=...")
    if kind.inequality is OperatorClass.inequality:
        raise InputError(f"{kind.__name__} is not described by an inequality between two samples")
    shape = ("x", "u", "f") if issubclass(kind, FunctionClass) else ("x", "u")
    if not all(isinstance(sample, tuple | list) and len(sample) == len(shape) for sample in (p, q)):
        raise InputError(f"a sample of {kind.__name__} is ({', '.join(shape)})")
    values = [Quadratic.of(sample[2] if len(sample) == 3 else 0) for sample in (p, q)]
    first, second = (
        Sample(_Point(Vector.of(x)), _Point(Vector.of(u)), Expression((), {i: ONE}, ZERO, None))
        for i, (x, u, *_) in enumerate((p, q))
    )
    member = _member(kind, parameters)
    try:
        constraint = member.inequality(first, second)
    except InputError as error:
        if not any(isinstance(value, sympy.Expr) for value in member.parameters.values()):
            raise
        raise InputError(
            f"{kind.__name__} scales an inner product by a parameter, which must then be a number; "
            "for a symbol, write the inequality with inner and norm2"
        ) from error
    stated = constraint.expression
    slack = Quadratic.of(stated.constant)
    for weight, left, right in stated.products:
        slack += inner(left[0], right[0]) * weight
    for i, weight in stated.values.items():
        slack += values[i] * weight
    return Inequality(slack, constraint.equality)
