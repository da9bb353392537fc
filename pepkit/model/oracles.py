"""Operators and functions inside a problem. Each call records a sample of the graph.

An answer is written as a known point plus a new free vector. That loses no generality, and it
keeps the coefficients short. Stored witnesses depend on it: see docs/certificates.md.
"""

from __future__ import annotations

from functools import cached_property

from flint import fmpq

from pepkit.errors import InputError, LimitError
from pepkit.kernel.classes import Kind
from pepkit.kernel.linear import ONE, Span, Vector, apply
from pepkit.kernel.program import Graph
from pepkit.limits import MAX_VECTORS
from pepkit.model.algebra import Expression, Point, as_expression
from pepkit.model.assumptions import checked_name
from pepkit.model.partition import Blocks
from pepkit.model.rules import Sample, kernel_of
from pepkit.model.space import Label, Space
from pepkit.model.steps import FunctionOracle
from pepkit.model.sums import Oracle
from pepkit.rationals import Number, exact


class Operator(Oracle):
    """An unknown member of a class. Made by `Problem.declare`."""

    #: Set for the classes that have them: a ball's centre, the least x - T x, and the blocks.
    centre: Point
    displacement: Point
    partition: Blocks

    def __init__(self, space: Space, kind: Kind, name: str) -> None:
        super().__init__(space, {self: ONE})
        self.kind = kind
        self.samples: list[Sample] = []
        self.extra: dict[str, tuple[Point, ...]] = {}
        self._name = name
        self._labels: set[str] = set()
        self._at: dict[Point, Sample] = {}

    @property
    def name(self) -> str:
        return self._name

    def __call__(self, x: Point, *, label: Label = None) -> Point:
        """A(x), which assumes that x is in the domain.

        A set-valued operator may answer each call with a different element.
        """
        x = self._space.admit(x)
        if self.kind.single_valued and x in self._at:
            return self._at[x].u
        return self.record(x, self._answer(x), label).u

    def _answer(self, x: Point) -> Point:
        if not self.samples:
            return self._space.first_answer(not self.kind.is_function)
        first, slope = self.samples[0], self.kind.only_slope
        return first.u + (self._space.new_vector() if slope is None else slope * (x - first.x))

    def sample_at(self, x: Point, label: Label = None) -> Sample:
        """The first sample at x, made now if there is none."""
        if x not in self._at:
            self(x, label=label)
        return self._at[x]

    def is_sampled_at(self, x: Point) -> bool:
        return x in self._at

    def resolvent(self, y: Point, step: Number = 1, *, label: Label = None) -> Point:
        """The x with y - x in step * A(x)."""
        y = self._space.admit(y)
        size = self._step(y, step)
        modulus = self.kind.modulus if self.monotone else None
        if modulus is not None and (known := self._known_resolvent(y, size)) is not None:
            return known
        if not self.samples:
            x = y + self._space.new_vector()
        else:
            first, slope = self.samples[0], self.kind.only_slope
            offset = y - first.x - size * first.u
            if slope is not None and self._space.is_nonnegative(slope):
                x = first.x + offset / (1 + size * exact(slope))
            else:
                centre = first.x + offset / (2 + 2 * size * exact(modulus or 0))
                x = centre + self._space.new_vector()
        self.record(x, (y - x) / size, label)
        self._resolvents[y, size] = x
        return x

    def _known_resolvent(self, y: Point, step: fmpq) -> Point | None:
        """A monotone operator's resolvent is single-valued, so an earlier sample may answer."""
        if (y, step) in self._resolvents:
            return self._resolvents[y, step]
        top = max(y.vector, default=0)
        for p in self.samples:
            if (top in p.x.vector or top in p.u.vector) and p.x + step * p.u == y:
                return p.x
        return None

    def record(self, x: Point, u: Point, label: Label = None) -> Sample:
        """State that u is in A(x)."""
        x, u = self._space.take(x), self._space.take(u)
        if len(self.samples) >= MAX_VECTORS:
            raise LimitError(f"{self.name} is past the limit of {MAX_VECTORS} samples")
        if label is None:
            label = sum(not text.startswith("*") for text in self._labels)
            while str(label) in self._labels:
                label += 1
        text = checked_name(str(label), "a sample")
        if text in self._labels:
            raise InputError(f"{self.name} already has a sample labelled {text!r}")
        sample = Sample(x, u, self._value_at(x), text)
        self._labels.add(text)
        self.samples.append(sample)
        self._at.setdefault(x, sample)
        return sample

    def _value_at(self, x: Point) -> Expression:
        return as_expression(0)

    def graph(self) -> Graph:
        return Graph(self.name, kernel_of(self.kind), tuple(self.samples), dict(self.extra))

    def __repr__(self) -> str:
        return f"<{self.name}: {self.kind}>"


class Function(Operator, FunctionOracle):
    """An unknown function of a class. As an operator it is its subdifferential."""

    def __init__(self, space: Space, kind: Kind, name: str) -> None:
        super().__init__(space, kind, name)
        self._values: set[int] = set()
        space.value_shifts.append(self._values)

    def _value_at(self, x: Point) -> Expression:
        if self.kind.vanishes:
            return as_expression(0)
        if x in self._at:
            return self._at[x].f
        value = self._space.new_value()
        self._values.update(value.values)
        return value


class _Linearity(Operator):
    """At a combination of earlier points, the answer is the same combination of their answers."""

    def __init__(self, space: Space, kind: Kind, name: str) -> None:
        super().__init__(space, kind, name)
        self._span = Span()
        self._answers: list[Vector] = []

    def _coordinates(self, x: Point) -> Vector:
        """A quadratic's gradient is affine: one more coordinate makes the weights add up to 1."""
        return x.vector | {-1: ONE} if self.kind.linearity == "affine" else x.vector

    def _answer(self, x: Point) -> Point:
        if (weights := self._span.weights(self._coordinates(x))) is not None:
            return Point(apply(weights, self._answers), self._space)
        if self.kind.linearity == "affine":
            return super()._answer(x)
        slope = self.kind.only_slope
        return self._space.new_vector() if slope is None else slope * x

    def record(self, x: Point, u: Point, label: Label = None) -> Sample:
        sample = super().record(x, u, label)
        if self._span.add(self._coordinates(sample.x)):
            self._answers.append(sample.u.vector)
        return sample


class QuadraticFunction(_Linearity, Function):
    pass


class LinearOperator(_Linearity):
    """An unknown linear operator. Its adjoint is `M.adjoint`, or `M.T`."""

    @cached_property
    def adjoint(self) -> Oracle:
        if sign := self.kind.adjoint_sign:
            return self if sign > 0 else -self
        other = LinearOperator(self._space, self.kind, f"{self.name}'")
        vars(other)["adjoint"] = self
        return other

    @property
    def T(self) -> Oracle:
        return self.adjoint

    def graph(self) -> Graph:
        other = vars(self).get("adjoint")
        if isinstance(other, LinearOperator) and other is not self and other.samples:
            self.extra["adjoint x"] = tuple(p.x for p in other.samples)
            self.extra["adjoint u"] = tuple(p.u for p in other.samples)
        return super().graph()


def oracle_for(space: Space, kind: Kind, name: str) -> Operator:
    if kernel_of(kind).linearity:
        return (QuadraticFunction if kind.is_function else LinearOperator)(space, kind, name)
    return (Function if kind.is_function else Operator)(space, kind, name)
