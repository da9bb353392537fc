"""Some steps of a recurrence, with every point written in free vectors.

Each oracle answer is a new free vector unless earlier answers determine it, so every real run is an
instance of this one, and what is proved of it holds for them all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple, TypeVar

from pepkit.errors import InvalidCertificate
from pepkit.kernel.algebra import Expression
from pepkit.kernel.linear import ONE, Span, Vector, apply, combine
from pepkit.kernel.ratio import Ratio, Scalar, ratio
from pepkit.kernel.recurrence import (
    LEAST,
    SOLUTION,
    Assumption,
    Call,
    Combination,
    Free,
    Name,
    Quadratic,
    Recurrence,
)
from pepkit.kernel.signs import ANY, NONZERO, POSITIVE, Requirement, Signs

Entry = TypeVar("Entry")


class Owner(NamedTuple):
    """What a sample is a sample of."""

    operator: str
    adjoint: bool = False


class Run:
    """Steps 1 to k from the start; or, given a `window`, that many steps from any state.

    A window stands for every last step from k on, and its coefficients are functions of that step.
    The `probes` are further calls, which a proof may make after each step.
    """

    def __init__(
        self, recurrence: Recurrence, k: int, window: int | None = None, probes: Sequence[Call] = ()
    ) -> None:
        self.recurrence, self.k, self.window = recurrence, k, window
        self.vectors: dict[Name, Vector] = {}
        self.values: dict[Name, Vector] = {}
        self.samples: dict[Name, Owner] = {}
        #: What the steps assume, by its name and lag. Its own names count back from there.
        self.assumptions: dict[Name, Assumption] = {}
        #: What must hold of the coefficients for all this to be defined. It grows with each use.
        self.requirements: dict[Requirement, None] = {}
        self._indices = count()
        self._spans: dict[Owner, tuple[Span, list[Vector]]] = defaultdict(lambda: (Span(), []))

        oldest = k if window is None else window
        if window is not None and (
            k - window < len(recurrence.first_steps) or recurrence.step is None
        ):
            raise InvalidCertificate("the induction starts among the first steps, which differ")
        _require_own_names(recurrence, probes)
        if recurrence.solution != "none":
            self.vectors[SOLUTION] = self._free()
        self._call(recurrence.solution_calls, None)
        start = recurrence.start if window is None else {}
        for point in recurrence.state:
            given = self.vector(start[point], oldest) if point in start else self._free()
            _define(self.vectors, Name(point, oldest), given)
        if window is None:
            self._call(recurrence.initial.calls, oldest, recurrence.initial.assumptions)
        self._measure(oldest, probes)
        for lag in reversed(range(oldest)):
            step = recurrence.step_at(k - lag)
            self._call(step.calls, lag, step.assumptions)
            state = {point: self.vector(step.state[point], lag) for point in recurrence.state}
            for point, vector in state.items():
                _define(self.vectors, Name(point, lag), vector)
            self._measure(lag, probes)

    def _free(self) -> Vector:
        return {next(self._indices): ONE}

    def _measure(self, lag: int, probes: Sequence[Call]) -> None:
        """A window cannot look back past its first state, so it leaves out the calls that do."""
        recurrence = self.recurrence
        if self.k - lag >= recurrence.measured_from:
            for call in recurrence.measure.calls:
                if self.window is None or self.defines(_names(call), lag):
                    self._call([call], lag)
            self._call([], lag, recurrence.measure.assumptions)
            if recurrence.iterate == "best":
                self.values[LEAST.earlier(lag)] = self._free()
                if self.window is None or self.defines(recurrence.measure.value.names, lag):
                    self.form(recurrence.measure.value, lag)  # each one has to be defined
        for probe in probes:
            kind = _find(recurrence.operators, probe.operator)
            if not kind.is_total or probe.step is not None or probe.answer is not None:
                raise InvalidCertificate("a probe may only evaluate what is defined everywhere")
            if self.defines(probe.argument, lag) and not self._has_pole(probe.argument, lag):
                self._call([probe], lag)

    def _has_pole(self, combination: Combination, lag: int) -> bool:
        domain = self.recurrence.domain
        bottoms = (ratio(c.bottom) for c in combination.values() if isinstance(c, Ratio))
        return self.window is None and not all(domain.at(b, self.k - lag) for b in bottoms)

    def _call(
        self, calls: Sequence[Call | Free], lag: int | None, assumptions: Sequence[Assumption] = ()
    ) -> None:
        for call in calls:
            name = Name(call.name, lag)
            if isinstance(call, Free):
                _define(self.vectors, name, self._free())
                continue
            kind = _find(self.recurrence.operators, call.operator)
            if call.adjoint and kind.linearity != "linear":
                raise InvalidCertificate(f"{call.operator} is not linear, so it has no adjoint")
            owner = Owner(call.operator, call.adjoint)
            x, u = self._sample(call, owner, lag)
            known = (self.values[p.part("f")] for p in self._samples_of(owner) if self._x(p) == x)
            f = {} if kind.vanishes else next(known, None)
            _define(self.samples, name, owner)
            self.vectors[name.part("x")], self.vectors[name.part("u")] = x, u
            self.values[name.part("f")] = self._free() if f is None else f
            span, answers = self._spans[owner]
            if kind.linearity and span.add(_lifted(x, kind.linearity)):
                answers.append(u)
        for assumption in assumptions:
            _define(self.assumptions, Name(assumption.name, lag), assumption)
            if self.defines(assumption.value.names, lag or 0):
                self.form(assumption.value, lag or 0)

    def _sample(self, call: Call, owner: Owner, lag: int | None) -> tuple[Vector, Vector]:
        """The call's point and answer."""
        kind, argument = self.recurrence.operators[call.operator], self.vector(call.argument, lag)
        earlier = [(self._x(p), self.vectors[p.part("u")]) for p in self._samples_of(owner)]
        if call.step is not None:
            step = self.scalar(call.step, lag)
            self.require(step, POSITIVE, f"the step of the resolvent {call.name}", lag or 0)
            for x, u in earlier if kind.modulus is not None else ():  # monotone, so it is unique
                if combine([(ONE, x), (step, u)]) == argument:
                    return x, u
            u = self._free()
            return combine([(ONE, argument), (-step, u)]), u
        if call.answer is not None:
            return argument, self.vector(call.answer, lag)
        for x, u in earlier if kind.single_valued else ():
            if x == argument:
                return x, u
        span, answers = self._spans[owner]
        weights = span.weights(_lifted(argument, kind.linearity)) if kind.linearity else None
        if weights is None:
            return argument, self._free()
        for weight in weights.values():
            self.require(weight, ANY, f"a weight in the answer of {call.operator}")
        return argument, apply(weights, answers)

    def _samples_of(self, owner: Owner) -> list[Name]:
        return [name for name, own in self.samples.items() if own == owner]

    def _x(self, sample: Name) -> Vector:
        return self.vectors[sample.part("x")]

    def require(self, value: Scalar, signs: Signs, what: str, lag: int = 0) -> None:
        self.requirements[Requirement(value, signs, what, lag)] = None

    def scalar(self, value: Scalar, lag: int | None = 0) -> Scalar:
        """The coefficient at step k - lag, which is required to have no pole there."""
        if not isinstance(value, Ratio):
            return value
        domain = self.recurrence.domain
        if lag is None:
            value, lag = domain.parameter(value, "a coefficient at the solution"), 0
        shifted = domain.earlier(value, lag)
        if self.window is not None:
            self.require(1 / ratio(shifted.bottom), ANY, "a coefficient", lag)
            return shifted
        if not (bottom := domain.at(ratio(shifted.bottom), self.k)):
            raise InvalidCertificate(f"a coefficient has a pole at k = {self.k - lag}")
        self.require(bottom, NONZERO, "the denominator of a coefficient")
        return domain.at(shifted, self.k)

    def defines(self, names: Iterable[Name], lag: int = 0) -> bool:
        shifted = (name.earlier(lag) for name in names)
        return all(name in self.vectors or name in self.values for name in shifted)

    def _combined(
        self, table: Mapping[Name, Vector], terms: Combination, lag: int | None
    ) -> Vector:
        return combine(
            (self.scalar(entry, lag), _find(table, name.earlier(lag or 0)))
            for name, entry in terms.items()
        )

    def vector(self, combination: Combination, lag: int | None = 0) -> Vector:
        return self._combined(self.vectors, combination, lag)

    def form(self, quadratic: Quadratic, lag: int = 0) -> Expression:
        """The quadratic at step k - lag, in the free vectors and free values."""
        products = tuple(
            (self.scalar(weight, lag), self.vector(a, lag), self.vector(b, lag))
            for weight, a, b in quadratic.products
        )
        values = self._combined(self.values, quadratic.values, lag)
        return Expression(products, values, self.scalar(quadratic.constant, lag))


def _require_own_names(recurrence: Recurrence, probes: Sequence[Call]) -> None:
    """Or a probe could stand in for a call of the measure that a window leaves out."""
    taken = {call.name for part in recurrence.parts for call in part.calls}
    if clash := next((probe.name for probe in probes if probe.name in taken), None):
        raise InvalidCertificate(f"the probe {clash} has the name of a call")


def _names(call: Call | Free) -> list[Name]:
    return [] if isinstance(call, Free) else [*call.argument, *(call.answer or ())]


def _lifted(x: Vector, linearity: str) -> Vector:
    """An affine map keeps the combinations whose weights add up to 1: a coordinate counts them."""
    return x | {-1: ONE} if linearity == "affine" else x


def _define(table: dict[Name, Entry], name: Name, entry: Entry) -> None:
    if name in table:
        raise InvalidCertificate(f"{name} is defined twice")
    table[name] = entry


def _find(table: Mapping[Name, Entry] | Mapping[str, Entry], name: Name | str) -> Entry:
    if name not in table:
        raise InvalidCertificate(f"{name} is used where it is not defined")
    return table[name]  # type: ignore[index]
