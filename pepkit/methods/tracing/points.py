"""The points that a step computes with while it is traced."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

from pepkit.errors import InputError
from pepkit.kernel.algebra import added, scaled
from pepkit.kernel.linear import ONE
from pepkit.kernel.ratio import Scalar
from pepkit.model.algebra import Point
from pepkit.model.floats import EXACT

if TYPE_CHECKING:
    from pepkit.methods.tracing.stage import Stage

LINEAR = "a step must be linear in the points"


def _refusal(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise InputError(message)

    return refuse


_nonlinear = _refusal(f"{LINEAR}: it may add them and multiply them by numbers, nothing else")
_branch = _refusal("a step cannot branch on a point's value, only on k, n and the parameters")


class NoAttribute(InputError, AttributeError):
    """Libraries probe for attributes, and must get the answer that they expect."""


class TracedPoint(Point):
    """A combination of the state before a step and of the step's answers, by their names."""

    __slots__ = ()
    space: Stage
    vector: Any

    def __init__(self, vector: Any, stage: Stage) -> None:
        self.vector, self.space, self.floats = vector, stage, EXACT

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise NoAttribute(f"{LINEAR}, which are no arrays here and have no .{name}")

    def _with(self, sign: Scalar, other: Any) -> TracedPoint:
        if type(other) is not TracedPoint:
            if isinstance(other, numbers.Real) and other == 0:  # the start of sum()
                return self
            raise InputError(f"{LINEAR}: only a point can be added to a point")
        stage = self.space
        if other.space is stage:
            return TracedPoint(added(self.vector, sign, other.vector), stage)
        stage = stage.latest
        return TracedPoint(added(stage.own(self), sign, stage.own(other)), stage)

    def __add__(self, other: Any) -> TracedPoint:
        return self._with(ONE, other)

    def __sub__(self, other: Any) -> TracedPoint:
        return self._with(-ONE, other)

    def __rsub__(self, other: Any) -> TracedPoint:
        return (-self)._with(ONE, other)

    def __neg__(self) -> TracedPoint:
        return TracedPoint(scaled(self.vector, -ONE), self.space)

    def __mul__(self, factor: Any) -> TracedPoint:
        return TracedPoint(scaled(self.vector, self.space.number(factor)), self.space)

    def __truediv__(self, divisor: Any) -> TracedPoint:
        return TracedPoint(scaled(self.vector, self.space.reciprocal(divisor)), self.space)

    def copy(self) -> TracedPoint:
        return self

    __radd__, __rmul__, __pos__, __copy__ = __add__, __mul__, copy, copy
    __hash__ = object.__hash__
    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _branch
    __rtruediv__ = __pow__ = __rpow__ = __matmul__ = __rmatmul__ = __abs__ = _nonlinear
    __float__ = __getitem__ = __array__ = _nonlinear

    def __repr__(self) -> str:
        return "<a point of the step>"
