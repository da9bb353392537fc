"""A method with its numbers as floats, and no limit on n."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

from pepkit.errors import InputError
from pepkit.inputs.methods import MethodLike, definition_of, formula_variables, given_steps
from pepkit.inputs.parameters import evaluated
from pepkit.iterate.arguments import both_parameters, real, whole
from pepkit.iterate.steps import StepSource, step_source
from pepkit.iterate.vectors import Block, Vector, to_point, to_vector, to_vector_like
from pepkit.methods.arguments import checked_parameters
from pepkit.methods.definition import Definition
from pepkit.methods.method import Method
from pepkit.methods.operators import checked_operators
from pepkit.methods.settings import Setting
from pepkit.model.rules import kernel_of


@dataclass(frozen=True)
class _Schedule:
    """`steps(k)` and `steps[k - 1]`, as a user's step has them in a proof."""

    source: StepSource
    n: int

    def __call__(self, k: int) -> Any:
        if not 1 <= k <= self.n:
            raise InputError(f"there are steps for k = 1..{self.n}, but none for {k}")
        return self.source(k)

    def __getitem__(self, index: int | slice) -> Any:
        k = range(1, self.n + 1)[index]
        return tuple(map(self.source, k)) if isinstance(k, range) else self.source(k)

    def __len__(self) -> int:
        return self.n


class _Scaling:
    """An oracle for a vector in a `Block` of its own, which turns scalars into floats."""

    def __init__(self, oracle: Any) -> None:
        self._oracle = oracle

    def __call__(self, x: Block) -> Block:
        return Block([self._oracle(x.parts[0])], tuple)

    def resolvent(self, y: Block, step: Any = 1) -> Block:
        return Block([self._oracle.resolvent(y.parts[0], float(step))], tuple)

    gradient, prox = __call__, resolvent


class Midway(NamedTuple):
    """A start for a run: every point of the state, as it is after so many steps."""

    state: Mapping[str, Any]
    steps: int = 0


@dataclass(frozen=True)
class Plan:
    definition: Definition
    setting: Setting
    n: int
    parameters: Mapping[str, float]
    steps: StepSource
    #: The oracles that are linear, and so may map to another space.
    linear: Collection[str] = ()
    midway: Midway | None = None

    @cached_property
    def free(self) -> list[int]:
        """Where in the state the points are that the user starts."""
        return [self.definition.state.index(point) for point in self.definition.free_points]

    @property
    def is_general(self) -> bool:
        """Whether the setting does not say how each oracle is asked, from one start."""
        return None in self.setting.oracles.values() or len(self.free) > 1

    def begin(self, start: Vector) -> Sequence[Vector]:
        """The state before the first step. Several points that begin anywhere are one `Block`."""
        if self.midway is not None:
            return [to_vector(x, "the start") for x in self.midway.state.values()]
        names = self.definition.free_points
        if len(names) > 1 and not (isinstance(start, Block) and len(start.parts) == len(names)):
            raise InputError(f"{self.definition.name} starts from a tuple ({', '.join(names)})")
        points = start.parts if len(names) > 1 else [start]
        state = self.definition.begin(points, {**self.parameters, "n": self.n})
        if self.setting.start is None and self.definition.recurrence is None:
            return state
        return [to_vector(to_point(x, copy=False), "the start") for x in state]

    def point(self, state: Sequence[Vector], start: Vector) -> Vector:
        """The part of the state that has the shape of the start."""
        return Block([state[i] for i in self.free], start.make) if len(self.free) > 1 else state[0]

    def states(self, oracles: Sequence[Any], start: Vector, n: int) -> Iterator[Sequence[Vector]]:
        """A fresh run of the verified recursion, good for n steps."""
        definition, values = self.definition, {**self.parameters, "n": n, "steps": self.steps}
        state = self.begin(start)
        if (done := self.midway.steps if self.midway else 0) or definition.is_own:
            schedule = _Schedule(self.steps, self.n + done)
            return self._own(oracles, state, values | {"steps": schedule})
        if not (definition.rounds or definition.rounds_at):
            return definition.states(oracles, state, values, int)
        # These multiply by Fractions, which numpy would carry as objects.
        boxed, boxes = [_Scaling(oracle) for oracle in oracles], [Block([x], tuple) for x in state]
        run = definition.states(boxed, boxes, values, int)
        return ([x.parts[0] for x in state] for state in run)

    def _own(
        self, oracles: Sequence[Any], first: Sequence[Vector], values: Mapping[str, Any]
    ) -> Iterator[Sequence[Vector]]:
        """A user's step gets copies, so that `x -= ...` means on arrays what it does in a proof."""
        definition, state = self.definition, first
        values = definition.for_one_run(values, int)

        def copied(points: Sequence[Vector], what: str) -> list[Vector]:
            return [
                to_vector_like(to_point(x, copy=False), model, f"{what} {name}")
                for name, x, model in zip(definition.state, points, first, strict=True)
            ]

        for k in count(1 + (self.midway.steps if self.midway else 0)):
            new = definition.advance(oracles, k, copied(state, "the point"), values)
            yield (state := copied(new, "the new"))


def _number(value: Fraction, name: str, is_own: bool) -> float:
    """A user's step may count or index with a whole parameter."""
    number = real(value, name)
    return int(value) if is_own and value.denominator == 1 else number


def make_plan(
    method: MethodLike | Method, n: int | None, given: dict[str, Any], steps: Any
) -> Plan:
    if isinstance(method, Method):
        for name, value in {"n": n, **given, "steps": steps}.items():
            if value is not None:
                raise InputError(f"{name} is already fixed by {method!r}")
        definition, n, given = method.definition, method.n, dict(method.parameters)
        steps = method.steps if definition.steps != "none" else None
    else:
        definition = definition_of(method)
        steps = given_steps(definition, steps, given)
    if (setting := definition.setting) is None:
        raise InputError(
            f"{definition.place}{definition.name} builds a Problem, which cannot run on arrays; "
            "write its step as an @algorithm"
        )
    exact = checked_parameters(definition, evaluated(definition, given)[0])
    if setting.family in ("fixed-point", "proximal"):
        both_parameters(setting.own(exact))
    elif definition.rounds or definition.rounds_at:
        setting.classes(exact)  # their coefficients make sense only within the class
    if n is not None:
        n = whole(n, definition.least_n, "n")
    n, source = step_source(definition, steps, n, formula_variables(definition, exact))
    floats = {name: _number(value, name, definition.is_own) for name, value in exact.items()}
    classes = checked_operators(definition, exact) if None in setting.oracles.values() else {}
    linear = [name for name, kind in classes.items() if kernel_of(kind).linearity == "linear"]
    return Plan(definition, setting, whole(n, definition.least_n, "n"), floats, source, linear)
