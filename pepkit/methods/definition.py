"""What a method is: a step in a setting, or a function that builds a problem."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import Any, Literal

from pepkit.errors import InputError
from pepkit.kernel.recurrence import Recurrence
from pepkit.methods import user_code
from pepkit.methods.defined_sequence import Sequence as DefinedSequence
from pepkit.methods.settings import Notation, Parameters, Setting
from pepkit.model.algebra import Point


def signature_of(function: Any) -> tuple[list[str], dict[str, Any]]:
    """The positional arguments, and the keyword-only ones with their defaults."""
    arguments = inspect.signature(function).parameters.values()
    return (
        [a.name for a in arguments if a.kind in (a.POSITIONAL_ONLY, a.POSITIONAL_OR_KEYWORD)],
        {a.name: a.default for a in arguments if a.kind == a.KEYWORD_ONLY},
    )


@dataclass(frozen=True, eq=False, repr=False)
class Definition:
    """A method before its n and its parameters are chosen. It has a `step` or a `build`."""

    name: str
    #: None if `build` sets up the whole problem.
    setting: Setting | None
    #: Each parameter's default, the setting's options first; None if it must be given.
    parameters: Mapping[str, Fraction | None]
    notation: Notation | None = None

    #: `step(*oracles, k, *state, **keywords)` gives the next state.
    step: Callable[..., Any] | None = None
    #: `build(**keywords)` gives a `Problem`.
    build: Callable[..., Any] | None = None
    #: For a method from a certificate: all that the file states, so that nothing is traced.
    recurrence: Recurrence | None = None
    #: What the body takes by name: parameters, `n`, and `steps`, a function of k.
    keywords: tuple[str, ...] = ()
    #: Whether `build` takes n by position.
    horizon_first: bool = False
    #: Parameters that are passed only when they are given.
    optional: tuple[str, ...] = ()
    #: The keywords that are no parameters, with their defaults.
    flags: Mapping[str, Any] = field(default_factory=dict)
    #: The keyword that receives a sequence, and that sequence.
    sequence: tuple[str, DefinedSequence] | None = None
    #: The values -> keywords that are made anew for each run: rounded coefficients, which the
    #: step takes one after another, or a list in which it keeps every answer.
    fresh: Callable[[Mapping[str, Any]], dict[str, Any]] | None = None

    default_measure: str | None = None
    default_initial: str | None = None
    source: str = ""
    #: In plain text, for the list of methods. A theorem is read from the coefficients instead.
    recursion: str | None = None
    least_n: int = 1
    #: For a statement about one step, such as a contraction factor, n may be left out.
    default_n: int | None = None
    steps: Literal["none", "list", "matrix"] = "none"
    #: A formula, for when no steps are given.
    default_steps: str | None = None
    positive_steps: bool = False
    #: The parameters that must be positive.
    positive: tuple[str, ...] = ()
    #: Whether the body always rounds irrational coefficients, so that the theorem is about those.
    rounds: bool = False
    #: Whether it does so for these parameters.
    rounds_at: Callable[[Parameters], bool] | None = None

    @property
    def family(self) -> str:
        return "own" if self.setting is None else self.setting.family

    @property
    def default_choices(self) -> dict[str, str | None]:
        return {"measure": self.default_measure, "initial": self.default_initial, "iterate": "last"}

    @property
    def is_own(self) -> bool:
        """Whether the method is a user's, with no recursion in words."""
        return self.recursion is None

    @property
    def state(self) -> tuple[str, ...]:
        return () if self.notation is None else self.notation.state

    @property
    def free_points(self) -> tuple[str, ...]:
        """The points of the state that begin anywhere."""
        if self.setting is None or self.setting.start is None:
            return self.state[:1]
        return tuple(p for p in user_code.arguments_of(self.setting.start) if p in self.state)

    @cached_property
    def place(self) -> str:
        """`my.py:3: ` for a user's method, to put before a complaint about it."""
        body = self.step or self.build
        return "" if body is None else user_code.defined_at(body)

    def rounds_itself(self, parameters: Parameters) -> bool:
        return self.rounds or (self.rounds_at is not None and self.rounds_at(parameters))

    def chosen(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the values that the body takes."""
        return {name: values[name] for name in self.keywords if name in values}

    def for_one_run(self, values: Mapping[str, Any], kind: Callable[..., Any]) -> dict[str, Any]:
        """The values, with what a run uses up. The terms of a sequence are numbers of this kind."""
        if self.fresh is not None:
            return {**values, **self.fresh(values)}
        if self.sequence is None:
            return dict(values)
        name, sequence = self.sequence
        return {**values, name: sequence.terms(values, kind)}

    def begin(self, points: Sequence[Any], values: Mapping[str, Any]) -> tuple[Any, ...]:
        """The state before the first step, from the `free_points`."""
        if self.setting is None or (start := self.setting.start) is None:
            return (points[0],) * len(self.state)
        scope = {**self.flags, **values, **dict(zip(self.free_points, points, strict=True))}
        return self._as_state(user_code.call_by_name(start, scope), start, "its start", points[0])

    def advance(
        self, oracles: Sequence[Any], k: Any, state: Sequence[Any], values: Mapping[str, Any]
    ) -> tuple[Any, ...]:
        """The state after step k. `values` has the parameters, and `n` and `steps` if needed."""
        assert self.step is not None
        result = user_code.call(self.step, (*oracles, k, *state), self.chosen(values), k)
        return self._as_state(result, self.step, "the step", state[0])

    def _as_state(self, result: Any, function: Any, what: str, model: Any) -> tuple[Any, ...]:
        points, names = tuple(result) if isinstance(result, tuple | list) else (result,), self.state
        if result is None or len(points) != len(names):
            size = f"{len(names)} points" if len(names) > 1 else "1 point"
            found = "nothing" if result is None else len(points)
            fault = f"{size} ({', '.join(names)}), but {what} returns {found}"
        elif isinstance(model, Point) and not all(isinstance(x, Point) for x in points):
            name, x = next(
                p for p in zip(names, points, strict=True) if not isinstance(p[1], Point)
            )
            fault = f"only points, but {what} returns {user_code.noun(x)} for {name}"
        else:
            return points
        place = user_code.returns_at(function)
        raise user_code.with_place(InputError(f"{place}the state of {self.name} has {fault}"))

    def states(
        self, oracles: Sequence[Any], state: Sequence[Any], values: Mapping[str, Any], kind: type
    ) -> Iterator[Sequence[Any]]:
        """The state after step k = 1, 2, ..., where k is a number of this `kind`.

        This is the quick way for the catalogue. A user's step goes through `advance`.
        """
        assert self.step is not None
        step, keywords = self.step, self.chosen(self.for_one_run(values, kind))
        is_lone = len(state) == 1
        for k in count(1):
            result = step(*oracles, kind(k), *state, **keywords)
            state = (result,) if is_lone else result
            yield state

    def __deepcopy__(self, _: object) -> Definition:
        return self

    def __repr__(self) -> str:
        where = "" if self.setting is None else f" ({self.setting.name})"
        return f"<method {self.name}{where}, with {', '.join(self.parameters) or 'no parameters'}>"


def define(
    name: str,
    setting: Setting,
    step: Callable[..., Any],
    *,
    parameters: Mapping[str, Any] | None = None,
    query: str | None = None,
    solution: str | None = None,
    last_label: str | None = None,
    measure: str | None = None,
    initial: str | None = None,
    **fields: Any,
) -> Definition:
    """The method with this step. Its signature gives the names of its state.

    `parameters` are its own, with their defaults, or other defaults for the setting's options.
    """
    positional, keywords = signature_of(step)
    state = tuple(positional[len(setting.oracles) + 1 :])
    defaults = {**setting.options, **(parameters or {})}
    if "steps" in keywords:
        fields.setdefault("steps", "list")
    sequences = [item for item in keywords.items() if isinstance(item[1], DefinedSequence)]
    if len(sequences) > 1:
        raise user_code.complaint(step, "a method can have one sequence, not several")
    return Definition(
        name,
        setting,
        {key: None if value is None else Fraction(value) for key, value in defaults.items()},
        Notation(
            tuple(setting.oracles),
            state,
            query or state[0],
            solution or f"{state[0]}*",
            last_label=last_label,
        ),
        step,
        keywords=tuple(keywords),
        sequence=next(iter(sequences), None),
        default_measure=measure or next(iter(setting.measures)),
        default_initial=initial or next(iter(setting.initials)),
        **fields,
    )
