"""The tracer: it runs a step or a measure once on formal points, and keeps what that did."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeVar

from pepkit.errors import InputError
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE
from pepkit.kernel.ratio import SEQUENCE, Ratio, Scalar, variables_of
from pepkit.kernel.recurrence import (
    SOLUTION,
    Call,
    Combination,
    Free,
    Name,
    Quadratic,
    Quantity,
    Recurrence,
    Step,
)
from pepkit.kernel.signs import NONNEGATIVE, POSITIVE, Facts, Signs
from pepkit.methods import user_code
from pepkit.methods.definition import Definition
from pepkit.methods.operators import checked_operators
from pepkit.methods.scalars import Exact, may_be_rounded
from pepkit.methods.settings import Errors, Measure
from pepkit.methods.tracing.calls import (
    Part,
    at_solution,
    doubled,
    last_resolvent,
    looks_back,
    rewritten,
    sample_at,
    scalars_of,
)
from pepkit.methods.tracing.naming import Calls, Words
from pepkit.methods.tracing.oracles import TracedFunction, TracedOperator
from pepkit.methods.tracing.points import TracedPoint
from pepkit.methods.tracing.stage import Stage
from pepkit.methods.tracing.symbols import Undecided
from pepkit.methods.tracing.translation import at_start
from pepkit.methods.tracing.variables import Variables
from pepkit.model.algebra import Expression
from pepkit.model.rules import kernel_of
from pepkit.rationals import to_fraction

Values = Mapping[str, Any]
Result = TypeVar("Result")
#: After a point's name, in the arguments of a measure: its place at a stated solution.
STAR = "_star"
#: Before a point's name: the same point of the second run.
OTHER = "other_"


class Tracer:
    """Reads the parts of one method, which share their names for calls."""

    def __init__(
        self, definition: Definition, errors: Errors, values: Values, variables: Variables | None
    ) -> None:
        assert definition.setting is not None
        self.definition, self.setting, self._values = definition, definition.setting, values
        self.errors, self.solution = errors, errors.solution
        #: At one n there are none, and every call stays as it was made: files rely on their labels.
        self.variables = variables or Variables(Domain(), Facts.holds)
        self._merges = None if variables is None else self.has_one_answer
        classes = checked_operators(definition, values)
        self.operators = {name: kernel_of(kind) for name, kind in classes.items()}
        self.class_roundings = [
            item for kind in classes.values() for item in getattr(kind, "roundings", ())
        ]
        self._require_defined()
        self.words = Words([*self.operators, *definition.state])
        #: Whether a step may use the points of earlier ones, as a fixed-step method does.
        self.remembers = definition.steps == "matrix"
        #: For a set-valued operator and a point of the state, the further point that holds the
        #: answer that the last step found there. `wanted` are those that some step has asked for.
        self.carried: dict[tuple[str, str], str] = {}
        self.wanted: set[tuple[str, str]] = set()
        #: Some coefficient was a float such as sqrt(2), and stands here as a nearby rational.
        self.rounded = False
        self.stages = 0
        self.stage: Stage
        self.optimality: list[Call | Free] = []
        self.start: dict[str, Combination] = {}

    def _require_defined(self) -> None:
        for name, kind in self.operators.items():
            for value, strict in kind.requirements:
                is_open = isinstance(value, Ratio)
                if is_open and not self.variables.proves(
                    value, POSITIVE if strict else NONNEGATIVE
                ):
                    raise Undecided(
                        f"the class of {name}, {kind.name}, is not shown to be defined on the "
                        "whole region"
                    )

    @property
    def state(self) -> tuple[str, ...]:
        return (*self.definition.state, *self.carried.values())

    def has_one_answer(self, call: Call) -> bool:
        kind = self.operators[call.operator]
        if call.step is not None:
            return kind.modulus is not None
        return call.answer is not None or kind.single_valued

    def has_sign(self, value: Scalar, signs: Signs) -> bool:
        """The sign of a term of the sequence takes an induction, so it is left to the checker."""
        if isinstance(value, Ratio) and variables_of(value).intersection(SEQUENCE):
            return True
        return bool(self.variables.decide(value, signs))

    def settled(self, read: Callable[[], Result]) -> Result:
        """What `read` gives, once the state carries each answer that a later step asks for."""
        while True:
            self._read_start(self._values)
            self._read_optimality(self._values)
            result = read()
            if not (missing := sorted(self.wanted - self.carried.keys())):
                return result
            self.carried |= {pair: self.words(pair, "g", "g2", "g3") for pair in missing}

    def _begin(self, part: str, lag: int) -> dict[str, TracedOperator]:
        calls = Calls(self.words, part, self._merges)
        self.stage = Stage(self, calls, Name(self.definition.state[0], lag))
        self.stages += 1
        accesses = self.setting.oracles.values() if part == "step" else [None] * len(self.operators)
        return {
            name: (TracedFunction if kind.is_function else TracedOperator)(
                self.stage, name, kind, access
            )
            for (name, kind), access in zip(self.operators.items(), accesses, strict=True)
        }

    def _points(self, lag: int, mark: str = "") -> dict[str, TracedPoint]:
        return {point: self.stage.point(Name(point + mark, lag)) for point in self.definition.state}

    def _end(self, part: Step | Quantity) -> None:
        stage = self.stage
        if (stage.float_error or stage.rounded) and not self.rounded:
            numbers = (entry for entry in scalars_of(part) if not isinstance(entry, Ratio))
            self.rounded = any(may_be_rounded(to_fraction(entry)) for entry in numbers)

    def _read_start(self, values: Values) -> None:
        definition, free = self.definition, self.definition.free_points
        state = definition.state
        self.translation = at_start(dict.fromkeys(state), self.solution == "fixed-point")
        self._begin("start", 0)
        points = definition.begin([self.stage.point(Name(point)) for point in free], values)
        self.start = {p: self.stage.admit(x).vector for p, x in zip(state, points, strict=True)}
        for point in free:
            if self.start.pop(point) != {Name(point): ONE}:
                raise user_code.complaint(
                    self.setting.start, f"{point} begins anywhere, so it must be returned as it is"
                )
        starts = {point: self.start.get(point) for point in state}
        self.translation = at_start(starts, self.solution == "fixed-point")

    def _stated_points(self) -> dict[str, Name]:
        """By the arguments' names. The point that is named after the iterate is `*` itself."""
        arguments = user_code.arguments_of(self.setting.optimality)
        stems = [name.removesuffix(STAR) for name in arguments if name.endswith(STAR)]
        iterate = self.definition.state[0]
        return {p + STAR: SOLUTION if p == iterate else Name(f"{p}*", None) for p in stems}

    def _read_optimality(self, values: Values) -> None:
        if (function := self.setting.optimality) is None:
            return
        oracles, stage = self._begin("solution", 0), self.stage
        points = {name: stage.point(place) for name, place in self._stated_points().items()}
        user_code.call_by_name(function, {**values, **oracles, **points})
        if stage.assumptions.scalar or not stage.calls.made:
            raise user_code.complaint(
                function, "a solution is stated by calls alone, as in f.record(x_star, -y_star)"
            )
        free = [Free(name.text) for name in self._stated_points().values() if name != SOLUTION]
        self.optimality = [*free, *at_solution(stage.calls.made)]

    def step(self, k: Any, values: Values) -> Step:
        oracles, stage = self._begin("step", 1), self.stage
        before = list(self._points(1).values())
        after = self.definition.advance(list(oracles.values()), k, before, values)
        with user_code.returned_by(self.definition.step, k):
            new = dict(zip(self.definition.state, map(stage.admit, after), strict=True))
            for (name, point), carrier in self.carried.items():
                new[carrier] = oracles[name].sample_at(new[point]).u
        state = {point: x.vector for point, x in new.items()}
        step = Step(stage.calls.made, state, stage.stated_assumptions())
        self._end(step)
        return step

    def quantity(
        self,
        part: Literal["measure", "initial"],
        k: Any,
        values: Values,
        after: Sequence[Step] = (),
        earlier: Sequence[Step] = (),
    ) -> Quantity:
        """The measure or the initial error, in what all the steps that it may come `after` share.

        At one n, the last resolvent may be that of an `earlier` step.
        """
        error: Measure = getattr(self.errors, part)
        oracles, stage = self._begin(part, 0), self.stage
        for oracle in oracles.values():
            self._recall(oracle, after)
            for lag, step in enumerate(reversed(earlier)):
                if oracle.last_resolvent is None and (name := last_resolvent(step)):
                    oracle.last_resolvent = name.earlier(lag)
                if oracle.last_resolvent is not None or not error.needs_step:
                    break
        points, solution = self._points(0), self._solution_points()
        if error.is_generic:
            asked = list(oracles.values())
            scope: dict[str, Any] = {"oracles": asked, "state": points, "solution": solution}
            scope["x"] = points[self.definition.state[0]]
            scope["advance"] = lambda x: self.definition.advance(asked, k + 1, [x], values)[0]
            scope = {**values, **solution, **scope}
        else:
            scope = {**self.definition.flags, **values, "k": k, **solution, **oracles, **points}
        value = user_code.call_by_name(error.function, scope)
        with user_code.returned_by(error.function):
            if not isinstance(value, Expression) or not (value.products or value.values):
                noun = "a measure" if part == "measure" else "an initial error"
                found = "a constant" if isinstance(value, Expression) else user_code.noun(value)
                raise InputError(
                    f"{noun} returns an expression, such as pk.norm2(x - star), but "
                    f"{user_code.name_of(error.function)} returns {found}"
                )
            quantity = Quantity(
                stage.calls.made, stage.quadratic(value), stage.stated_assumptions()
            )
        self._end(quantity)
        return quantity

    def _solution_points(self) -> dict[str, TracedPoint]:
        """`star`, and its like, by the names under which a measure asks for them."""
        if self.solution == "none":
            points = {OTHER + point: x for point, x in self._points(0, "'").items()}
        elif self.solution == "stated":
            points = {name: self.stage.point(p) for name, p in self._stated_points().items()}
        else:
            return {"star": self.stage.point(SOLUTION)}
        first = points.get(self.definition.state[0] + STAR)
        return {"star": next(iter(points.values())) if first is None else first, **points}

    def _recall(self, oracle: TracedOperator, steps: Sequence[Step]) -> None:
        """Give the oracle its samples at the solution, and those that each of the steps ends on."""
        for call in self.optimality:
            if isinstance(call, Call) and call.operator == oracle.name:
                sampled = oracle.adjoint if call.adjoint else oracle
                name = Name(call.name, None)
                at = call.argument if call.step is None else {name.part("x"): ONE}
                sampled.known.append((at, name))  # type: ignore[attr-defined]
        if self.solution not in ("stated", "none"):
            oracle.known.append(({SOLUTION: ONE}, Name(f"{oracle.name}*", None)))
        if not steps or oracle.kind.single_valued:
            return
        lasts = {last_resolvent(step) for step in steps}
        oracle.last_resolvent = lasts.pop() if len(lasts) == 1 else None
        for point in self.definition.state:
            names = {sample_at(step, oracle.name, point) for step in steps}
            if len(names) == 1 and (found := names.pop()) is not None:
                oracle.known.append(({Name(point): ONE}, Name(found)))
                if self.solution == "none":
                    oracle.known.append(({Name(f"{point}'"): ONE}, Name(f"{found}'")))

    def first_measured(self, measure: Quantity, values: Values | None = None) -> int:
        """0; or 1, if at k = 0 the measure has no meaning or would ask more of the start.

        With `values`, a measure that depends on k is compared with its own result at k = 0.
        """
        evaluated = (c for c in measure.calls if isinstance(c, Call) and c.step is None)
        asks_domain = any(not self.has_one_answer(call) for call in evaluated)
        is_last = self.errors.iterate == "last"
        # The last iterate's value is not looked at before the end, but its calls are made.
        if looks_back(replace(measure, value=Quadratic()) if is_last else measure):
            return 1
        if asks_domain and is_last:
            return 1
        if values is None or "k" not in user_code.arguments_of(self.errors.measure.function):
            return 0
        try:
            return int(not self.agrees(measure, self.quantity("measure", Exact(0), values), 0))
        except InputError:
            return 1

    def agrees(self, general: Part, concrete: Part, at: int | Callable[[Scalar], Scalar]) -> bool:
        """Whether the first, at this k or with this substitution, makes the calls of the second."""
        calls = Calls(self.words, "step" if isinstance(general, Step) else "measure", self._merges)
        scalar = partial(self.variables.domain.at, k=at) if isinstance(at, int) else at
        try:
            return rewritten(general, calls.add, scalar) == rewritten(concrete, lambda c: c.name)
        except ZeroDivisionError:
            return False

    def recurrence(
        self,
        first_steps: Sequence[Step],
        step: Step | None,
        measure: Quantity,
        initial: Quantity,
        measured_from: int,
    ) -> Recurrence:
        state, start = list(self.state), dict(self.start)
        if self.solution == "none":
            twins = {point: f"{point}'" for point in state}
            first_steps = [doubled(early, twins) for early in first_steps]
            step = None if step is None else doubled(step, twins)
            state, start = [*state, *twins.values()], dict(doubled(Step([], start), twins).state)
        return Recurrence(
            self.variables.domain,
            self.operators,
            self.solution,
            state,
            start,
            first_steps,
            step,
            measure,
            initial,
            self.optimality,
            self.errors.iterate,
            measured_from,
        )
