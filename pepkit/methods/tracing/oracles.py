"""The oracles that a step calls while it is traced.

They record three kinds of call. Sums, line searches and the other steps are built from those by the
same code as in a `Problem`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

from pepkit.errors import InputError
from pepkit.kernel.classes import Kind
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.recurrence import Call, Combination, Name
from pepkit.methods.settings import USAGE, Access, is_implicit
from pepkit.methods.tracing.points import NoAttribute, TracedPoint
from pepkit.methods.tracing.stage import Stage
from pepkit.model.algebra import Expression, Point
from pepkit.model.space import Label
from pepkit.model.steps import FunctionOracle
from pepkit.model.sums import Oracle
from pepkit.rationals import Number


@dataclass(frozen=True)
class _Sample:
    """The parts of a call, as far as a step uses them."""

    oracle: TracedOperator
    name: Name
    #: The point of the state at which it was made only because no sample was known there.
    fresh_at: str | None = None

    @property
    def u(self) -> TracedPoint:
        stage = self.oracle.stage
        if self.fresh_at is not None:
            stage.tracer.wanted.add((self.oracle.name, self.fresh_at))
        return stage.point(self.name.part("u"))

    @property
    def f(self) -> Expression:
        values: Any = {} if self.oracle.kind.vanishes else {self.name.part("f"): ONE}
        return Expression((), values, ZERO, self.oracle.stage)


class TracedOperator(Oracle):
    #: A float step is not matched with earlier samples, which belong to other steps here.
    samples = ()

    def __init__(
        self, stage: Stage, name: str, kind: Kind, access: Access | None, is_adjoint: bool = False
    ) -> None:
        leaf: Any = self
        super().__init__(stage, {leaf: ONE})
        self.stage, self.kind = stage, kind
        self._name, self._access, self._is_adjoint = name, access, is_adjoint
        #: The point of each sample that this stage can use, in their order.
        self.known: list[tuple[Combination, Name]] = []
        #: The last resolvent, if the measure may ask for it.
        self.last_resolvent: Name | None = None

    @property
    def name(self) -> str:
        return self._name

    def _require(self, implicit: bool) -> None:
        if self._access is not None and implicit != is_implicit(self._access):
            asked = {True: ("gradient", "prox"), False: ("apply", "resolvent")}
            other = USAGE[asked[self.kind.is_function][implicit]].format(self._name)
            raise InputError(
                f"in this setting a step can ask for {USAGE[self._access].format(self._name)}, "
                f"but not for {other}; with classes in place of its name, it can ask for anything"
            )

    def _called(self, x: Point, step: Any = None, answer: Any = None) -> Name:
        call = Call("", self._name, x.vector, step, answer, self._is_adjoint)  # type: ignore[arg-type]
        name = Name(self.stage.calls.add(call))
        self.known.append((call.argument if step is None else {name.part("x"): ONE}, name))
        return name

    def __call__(self, x: Point, *, label: Label = None) -> Point:
        self._require(implicit=False)
        x = self.stage.admit(x)
        name = next((p for at, p in self.known if p.lag is None and at == x.vector), None)
        return self.stage.point((name or self._called(x)).part("u"))

    def resolvent(self, y: Point, step: Number = 1, *, label: Label = None) -> Point:
        self._require(implicit=True)
        y, size = self.stage.admit(y), self.stage.number(step, "the step")
        if not self.stage.is_positive(size):
            call = "prox" if self.kind.is_function else "resolvent"
            raise InputError(f"the step of {self._name}.{call} must be positive")
        return self.stage.point(self._called(y, size).part("x"))

    def record(self, x: Point, u: Point, label: Label = None) -> _Sample:
        answer = self.stage.admit(u).vector
        return _Sample(self, self._called(self.stage.admit(x), answer=answer))

    def sample_at(self, x: Point, label: Label = None) -> _Sample:
        """The first sample at x, made now if there is none."""
        x, tracer = self.stage.admit(x), self.stage.tracer
        point = next((name for name in x.vector if name.text in tracer.state), None)
        if x.vector != {point: ONE} or self.kind.single_valued:
            point = None
        if name := next((name for at, name in self.known if at == x.vector), None):
            return self._fresh.get(name) or _Sample(self, name)
        if point is not None and (carrier := tracer.carried.get((self._name, point.text))):
            return self.record(x, self.stage.point(Name(carrier, point.lag)))
        name = self._called(x)
        self._fresh[name] = _Sample(self, name, None if point is None else point.text)
        return self._fresh[name]

    @cached_property
    def _fresh(self) -> dict[Name, _Sample]:
        return {}

    @cached_property
    def adjoint(self) -> Oracle:
        if self.kind.linearity != "linear":
            self.__getattr__("adjoint")
        if (sign := self.kind.adjoint_sign) is not None:
            return self if sign > 0 else -self
        other = TracedOperator(self.stage, self._name, self.kind, None, is_adjoint=True)
        vars(other)["adjoint"] = self
        return other

    @property
    def T(self) -> Oracle:
        return self.adjoint

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("T", "adjoint"):
            why = "only a linear operator has an adjoint"
        elif name in ("centre", "displacement", "partition"):
            why = "only a Problem has that; write a function of n that builds one"
        elif hasattr(FunctionOracle, name):
            why = (
                f"it is no function, and offers {self._name}(x) and {self._name}.resolvent(y, step)"
            )
        else:
            why = "no oracle has that"
        raise NoAttribute(f"{self._name} is {self.kind}, and has no .{name}: {why}")


class TracedFunction(TracedOperator, FunctionOracle):
    pass
