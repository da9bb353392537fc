"""One method, with all its numbers filled in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, NoReturn

from pepkit.errors import InputError
from pepkit.kernel.ratio import Ratio, Scalar
from pepkit.kernel.recurrence import Call, Recurrence, Step
from pepkit.methods import arguments, user_code
from pepkit.methods.arguments import Steps as Steps
from pepkit.methods.definition import Definition
from pepkit.methods.replay import replayed
from pepkit.methods.scalars import Exact, may_be_rounded
from pepkit.methods.settings import Iterate, Notation
from pepkit.methods.tracing.calls import is_plain, scalars_of
from pepkit.methods.tracing.one_n import Schedule, Traced, trace_steps
from pepkit.methods.tracing.translation import imbalance
from pepkit.methods.unrolling import queried_point, unrolled
from pepkit.model.problem import Problem
from pepkit.rationals import Rounding, decimal_text, to_fraction


class _ReadOnly(dict[str, Fraction]):
    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a method's parameters cannot be changed; make another with pepkit.method")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _ReadOnly, (dict(self),)


@dataclass(frozen=True)
class Method:
    """A method with its n, parameters, steps, measure and start. Made by `pepkit.method`.

    The fields are checked against each other whenever one is made, and never change afterwards, so
    that they describe the problem that is solved.
    """

    definition: Definition = field(repr=False)
    n: int
    parameters: Mapping[str, Fraction]
    steps: Steps = ()
    #: Some step or parameter was irrational, or a long float, and stands here as a nearby rational.
    rounded: bool = False
    #: By name, such as "distance". None for a function that builds its own problem.
    measure: str | None = None
    initial: str | None = None
    #: "best" bounds the least measure over k = 0..n.
    iterate: Iterate = "last"
    #: Further names that its formulas used, and that a claim may use: symbols, at their values.
    symbols: Mapping[str, Fraction] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        definition = self.definition
        n = arguments.checked_n(definition, self.n)
        parameters = arguments.checked_parameters(definition, self.parameters)
        arguments.require_short_powers(n, parameters)
        iterate, stored = arguments.checked_iterate(definition, self.iterate), definition.recurrence
        if stored is not None and (len(stored.first_steps), stored.iterate) != (n, iterate):
            raise InputError(
                f"the coefficients are for n = {len(stored.first_steps)} "
                f"and the {stored.iterate} iterate"
            )
        vars(self).update(
            n=n,
            parameters=_ReadOnly(parameters),
            steps=arguments.checked_steps(definition, n, self.steps),
            measure=arguments.checked_choice(definition, "measure", self.measure),
            initial=arguments.checked_choice(definition, "initial", self.initial),
            iterate=iterate,
        )

    @property
    def name(self) -> str:
        """The catalogue's name, or that of the user's function."""
        return self.definition.name

    def _values(self, kind: type) -> dict[str, Any]:
        steps = self.steps if self.definition.steps == "matrix" else map(kind, self.steps)
        values = {name: kind(value) for name, value in self.parameters.items()}
        return values | {
            "n": self.n if kind is Fraction else kind(self.n),
            "steps": Schedule(steps),
        }

    @cached_property
    def _traced(self) -> Traced:
        definition = self.definition
        if definition.recurrence is not None:
            return Traced(definition.recurrence, rounded=False)
        assert definition.setting and self.measure and self.initial
        errors = definition.setting.errors(self.measure, self.initial, self.iterate)
        kind = Exact if definition.is_own else Fraction
        return trace_steps(definition, errors, self._values(kind), self.n, kind)

    @property
    def recurrence(self) -> Recurrence | None:
        """Its n steps as data, read once: problem, theorem and file share them.

        None for a function that builds its own problem.
        """
        return None if self.definition.setting is None else self._traced.recurrence

    @property
    def notation(self) -> Notation | None:
        notation, recurrence = self.definition.notation, self.recurrence
        if notation is None or recurrence is None or not self.definition.is_own:
            return notation
        return replace(notation, query=queried_point(recurrence), half_steps=False)

    @property
    def is_rounded(self) -> bool:
        """Whether the theorem is about rationals that stand for irrational coefficients."""
        definition = self.definition
        if self.rounded or definition.rounds_itself(self.parameters):
            return True
        if not definition.is_own or definition.setting is None:
            return False
        return self._traced.rounded or bool(definition.sequence and self.long_numbers())

    def _numbers(self) -> Iterator[tuple[str, Sequence[Fraction]]]:
        """What the method was given, or for an algorithm what its certificate states, by name."""
        setting = self.definition.setting
        if setting is not None and self.definition.is_own:
            yield from ((name, [value]) for name, value in setting.own(self.parameters).items())
            yield from _coefficients(self._traced.recurrence)
            return
        yield from ((name, [value]) for name, value in self.parameters.items())
        if self.definition.steps == "matrix":
            yield from ((f"row {k}", row) for k, row in enumerate(self.steps, 1))
        else:
            yield from ((f"step {k}", [step]) for k, step in enumerate(self.steps, 1))

    def long_numbers(self) -> list[str]:
        """The parameters, steps and coefficients that are long enough to have been rounded."""
        long = (name for name, values in self._numbers() if any(map(may_be_rounded, values)))
        return list(dict.fromkeys(long))

    def _roundings(self) -> list[Rounding]:
        if not self.is_rounded:
            return []
        values = [value for _, values in self._numbers() for value in values]
        if self.definition.rounds_itself(self.parameters):
            values += [
                abs(x) for _, values in _coefficients(self._traced.recurrence) for x in values
            ]
        long = dict.fromkeys(filter(may_be_rounded, values))
        return [Rounding(decimal_text(value, 16), value) for value in long]

    def _calls(self) -> list[Any]:
        """The step of each oracle call, which is None for an evaluation."""
        steps = self._traced.recurrence.first_steps
        return [call.step for step in steps for call in step.calls if isinstance(call, Call)]

    @property
    def minimax(self) -> Fraction | None:
        """The best rate of any `minimax_scope` with as many oracle calls, if it is known."""
        setting = self.definition.setting
        if setting is None or setting.minimax is None or self.measure != "residual":
            return None
        measure, initial, _, iterate = setting.errors(self.measure, str(self.initial), self.iterate)
        is_usual = measure.is_generic and initial.is_generic and setting.start is None
        steps = self._traced.recurrence.first_steps
        if not is_usual or iterate == "best" or setting.optimality or not all(map(is_plain, steps)):
            return None
        calls = self._calls()
        if setting.family == "proximal" and (not calls or any(step != 1 for step in calls)):
            return None
        return Fraction(setting.minimax(len(calls), **setting.own(self.parameters)))

    @property
    def minimax_scope(self) -> str:
        """What `minimax` is the best of. Longer resolvent steps do better."""
        calls = self.n if self.recurrence is None else len(self._calls())
        count = "" if calls == self.n else f"{calls} "
        if self.definition.family == "proximal":
            return f"deterministic method with {count}unit resolvent steps"
        return "deterministic method" + (f" with {count}calls of the operator" if count else "")

    @property
    def unbounded_hint(self) -> str | None:
        """The likely cause, if the rate is infinite. None for a function that builds a problem."""
        if (recurrence := self.recurrence) is None:
            return None
        if self.definition.is_own and (place := imbalance(recurrence)):
            cause = f"{place}, so the method depends on where the origin is."
            if recurrence.start and self.definition.setting and not self.definition.setting.start:
                cause += " Every point of the state begins at the start, and none at zero."
            return cause
        return f"On this class, the initial {self.initial} does not bound the final {self.measure}."

    def iterates(self, oracles: Sequence[Any], start: Any) -> Iterator[Any]:
        """The first point of the state after each of the n steps, with exact coefficients.

        `start` is a point, or a tuple if several points begin anywhere.
        """
        definition = self.definition
        if definition.setting is None:
            raise InputError(f"{self.name} builds a Problem; only an algorithm has steps to run")
        points = start if len(definition.free_points) > 1 else [start]
        values = self._values(Fraction)
        state = definition.begin(points, values)
        if definition.is_own:
            definition = replayed(definition, self._traced.recurrence)
        states = definition.states(oracles, state, values, Fraction)
        return (state[0] for state in islice(states, self.n))

    def problem(self) -> Problem:
        """A new `Problem` whose worst case is this method's rate."""
        recurrence, notation = self.recurrence, self.notation
        pep = unrolled(recurrence, notation) if recurrence and notation else self._built()
        if recurrence is not None:
            pep.note_rounded(self._traced.class_roundings)
        pep.note_rounded(self._roundings())
        return pep

    def _built(self) -> Problem:
        definition = self.definition
        assert definition.build is not None
        keywords = definition.chosen(self._values(Exact) | {"n": self.n})
        horizon = [keywords.pop("n")] if definition.horizon_first else []
        pep = user_code.call(definition.build, horizon, keywords)
        if not isinstance(pep, Problem):
            found = "nothing" if pep is None else type(pep).__name__
            place = user_code.returns_at(definition.build)
            raise InputError(f"{place}{self.name} must return a Problem, but returns {found}")
        try:
            pep.program()
        except InputError as error:
            raise type(error)(f"{user_code.returns_at(definition.build)}{error}") from None
        return pep

    def __repr__(self) -> str:
        given = "".join(f", {name}={value}" for name, value in self.parameters.items())
        for key, default in self.definition.default_choices.items():
            if getattr(self, key) != default:
                given += f", {key}={getattr(self, key)}"
        return f"<Method {self.name}, n={self.n}{given}>"


def _coefficients(recurrence: Recurrence) -> Iterator[tuple[str, Sequence[Fraction]]]:
    """The numbers in a recurrence, with the part of it that they belong to."""

    def numbers(entries: Iterable[Scalar | None]) -> list[Fraction]:
        return [to_fraction(x) for x in entries if x is not None and not isinstance(x, Ratio)]

    for step in recurrence.first_steps:
        for call in step.calls:
            if isinstance(call, Call):
                weights = [*call.argument.values(), *(call.answer or {}).values()]
                yield f"the weights in the argument of {call.operator}", numbers(weights)
                yield f"the step of {call.operator}", numbers([call.step])
        for name, combination in step.state.items():
            yield f"the weights in {name}_k", numbers(combination.values())
        yield "the assumptions", numbers(scalars_of(Step((), {}, step.assumptions)))
    yield "the measure", numbers(scalars_of(recurrence.measure))
    yield "the initial error", numbers(scalars_of(recurrence.initial))
