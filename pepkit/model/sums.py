"""What operators, functions and their weighted sums have in common."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from pepkit.errors import InputError
from pepkit.kernel.algebra import Scalar, is_constant
from pepkit.kernel.classes import Kind
from pepkit.kernel.linear import ZERO
from pepkit.model.algebra import Point
from pepkit.model.floats import read
from pepkit.model.rules import Sample, kernel_of
from pepkit.model.space import Label, Space
from pepkit.rationals import Number, exact_text


class Term(Protocol):
    """One declared operator. Sums and steps are built from these calls, and from the space's."""

    kind: Kind

    @property
    def name(self) -> str: ...
    @property
    def samples(self) -> Sequence[Sample]: ...
    def __call__(self, x: Point, *, label: Label = None) -> Point: ...
    def resolvent(self, y: Point, step: Number = 1, *, label: Label = None) -> Point: ...
    def record(self, x: Point, u: Point, label: Label = None) -> Any: ...
    def sample_at(self, x: Point, label: Label = None) -> Any: ...


def _weighted_name(weight: Scalar, name: str) -> str:
    if weight == 1:
        return name
    return f"{exact_text(weight)} {name}" if is_constant(weight) else f"a multiple of {name}"


class Oracle:
    """A weighted sum of declared operators. A call samples each of them."""

    __array_ufunc__ = None  # so that a numpy scalar on the left defers to us

    def __init__(self, space: Space, terms: Mapping[Term, Scalar]) -> None:
        self.terms = terms
        self._space = space
        self._resolvents: dict[tuple[Point, Scalar], Point] = {}

    @property
    def name(self) -> str:
        named = (_weighted_name(weight, A.name) for A, weight in self.terms.items())
        return " + ".join(named).replace("+ -", "- ")

    @property
    def monotone(self) -> bool:
        """Whether that is known from the classes. For functions it means convex."""
        return self._is_positive_sum and all(
            kernel_of(A.kind).modulus is not None for A in self.terms
        )

    @property
    def _is_positive_sum(self) -> bool:
        return all(map(self._space.is_positive, self.terms.values()))

    def __call__(self, x: Point, *, label: Label = None) -> Point:
        x = self._space.admit(x)
        return sum((weight * A(x, label=label) for A, weight in self.terms.items()), 0 * x)

    def record(self, x: Point, u: Point, label: Label = None) -> Any:
        """State that u is in the sum at x: the last term answers with what the others leave."""
        x, rest = self._space.admit(x), self._space.admit(u)
        # A set-valued term can answer with anything, so it is best left to last.
        *others, last = sorted(self.terms, key=lambda A: not A.kind.single_valued)
        for A in others:
            rest = rest - self.terms[A] * A(x, label=label)
        last.record(x, rest / self.terms[last], label)

    def resolvent(self, y: Point, step: Number = 1, *, label: Label = None) -> Point:
        """The x with y - x in step * A(x)."""
        y = self._space.admit(y)
        size = self._step(y, step)
        (A, weight), *others = self.terms.items()
        if self._is_positive_sum and not others:
            return A.resolvent(y, size * weight, label=label)
        if not (self.monotone and (y, size) in self._resolvents):
            x = self._resolvents[y, size] = y + self._space.new_vector()
            self.record(x, (y - x) / size, label)
        return self._resolvents[y, size]

    def inverse(self, u: Point, *, label: Label = None) -> Point:
        """An x with u in A(x), which assumes that there is one."""
        x = self._space.origin + self._space.new_vector()
        self.record(x, self._space.admit(u), label)
        return x

    def _positive(self, step: Number) -> Scalar:
        if not self._space.is_positive(size := self._space.number(step, "the step")):
            raise InputError("a resolvent's step must be positive")
        return size

    def _step(self, y: Point, step: Number) -> Scalar:
        """A float step is moved to match the forward step that made y, if rounding parted them."""
        reading = read(step, "the resolvent's step")
        (A, weight), *_ = self.terms.items()
        for first in A.samples[:1] if reading.precision and reading.value > 0 else ():
            for index, entry in first.u.vector.items():
                moved = y.vector.get(index, ZERO) - first.x.vector.get(index, ZERO)
                matching = moved / (weight * entry)
                if matching != reading.value and reading.is_near(matching):
                    self._space.note(reading.moved_to(matching).roundings)
                    return matching
        return self._positive(step)

    def _combined(self, other: Oracle, terms: Iterable[tuple[Term, Scalar]]) -> Any:
        weights: dict[Term, Scalar] = {}
        for A, weight in terms:
            weights[A] = weights.get(A, ZERO) + weight
        if not (weights := {A: weight for A, weight in weights.items() if weight}):
            return 0
        return self._sum_type(other)(self._space, weights)

    def _sum_type(self, other: Oracle) -> type[Oracle]:
        return Oracle

    def __add__(self, other: Oracle | int) -> Any:
        if isinstance(other, int) and other == 0:  # the start of sum()
            return self
        if not isinstance(other, Oracle):
            raise InputError(f"an operator can be added to an operator, not {type(other).__name__}")
        if other._space is not self._space:
            raise InputError("operators of two different problems cannot be added")
        return self._combined(other, (*self.terms.items(), *other.terms.items()))

    __radd__ = __add__

    def __sub__(self, other: Oracle) -> Any:
        return self + -other

    def __rsub__(self, other: int) -> Any:
        return -self + other

    def __neg__(self) -> Any:
        return self * -1

    def __mul__(self, factor: Number) -> Any:
        if isinstance(factor, Point | Oracle):
            raise InputError("an operator is applied as A(x), and multiplied by numbers only")
        scale = self._space.number(factor, "the weight of an operator")
        return self._combined(self, ((A, scale * weight) for A, weight in self.terms.items()))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Any:
        if not (value := self._space.number(divisor, "the weight of an operator")):
            raise InputError("division by zero")
        return self * (1 / value)

    def __repr__(self) -> str:
        return f"<{self.name}>"


def expectation(outcomes: Iterable[Any], probabilities: Iterable[Number] | None = None) -> Any:
    """The mean of points, expressions or functions; uniform, unless probabilities are given."""
    items = list(outcomes)
    if not items:
        raise InputError("expectation needs at least one outcome")
    if probabilities is None:
        return sum(items) / len(items)
    given = list(probabilities)
    if len(given) != len(items):
        raise InputError(f"there are {len(items)} outcomes, but {len(given)} probabilities")
    readings = [read(number, "a probability") for number in given]
    miss = abs(1 - sum(reading.value for reading in readings))
    if miss > 2 * sum(r.precision for r in readings) or min(r.value for r in readings) < 0:
        raise InputError("probabilities must be at least 0, and add up to 1")
    return sum(item * probability for item, probability in zip(items, given, strict=True))
