"""A recurrence as a step again, to run on numbers or arrays without the code that it came from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from pepkit.errors import InputError
from pepkit.kernel.linear import ONE
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import Call, Combination, Name, Recurrence, Step
from pepkit.methods.definition import Definition
from pepkit.methods.measures import own_setting
from pepkit.methods.settings import SOLUTIONS, FixedClasses, Measure, Notation
from pepkit.rationals import to_fraction


def _combined(known: Mapping[Name, Any], combination: Combination, number: Any) -> Any:
    if not combination.keys() <= known.keys():
        raise InputError("a step that was read from its coefficients can only evaluate and resolve")
    terms = [known[name] if w == 1 else number(w) * known[name] for name, w in combination.items()]
    return sum(terms[1:], terms[0]) if terms else 0 * next(iter(known.values()))


def _as_float(value: Scalar) -> float:
    return float(to_fraction(value))


@dataclass(frozen=True)
class Replay:
    """The function `step(*oracles, k, *state)` that these steps are the coefficients of."""

    oracles: Sequence[str]
    state: Sequence[str]
    steps: Sequence[Step]

    def __call__(self, *arguments: Any) -> Any:
        oracles = dict(zip(self.oracles, arguments, strict=False))
        k, *points = arguments[len(oracles) :]
        number = _as_float if type(k) is int else to_fraction  # on arrays, k is an int
        known = {Name(name, 1): x for name, x in zip(self.state, points, strict=True)}
        if not 1 <= k <= len(self.steps):
            raise InputError(f"the coefficients are for n = {len(self.steps)}")
        step = self.steps[int(k) - 1]
        for call in step.calls:
            if not isinstance(call, Call) or call.answer is not None:
                continue
            oracle = oracles[call.operator].T if call.adjoint else oracles[call.operator]
            x = _combined(known, call.argument, number)
            if call.step is None:
                known[Name(call.name).part("u")] = oracle(x)
            else:
                known[Name(call.name).part("x")] = oracle.resolvent(x, number(call.step))
        new = tuple(_combined(known, step.state[name], number) for name in self.state)
        return new if len(new) > 1 else new[0]


def replayed(definition: Definition, recurrence: Recurrence) -> Definition:
    """The method, with the recurrence in place of its code. Of two runs, it is the first."""
    steps = [
        replace(step, calls=[call for call in step.calls if not call.name.endswith("'")])
        for step in recurrence.first_steps
    ]
    step = Replay(list(recurrence.operators), definition.state, steps)
    return Definition(definition.name, definition.setting, {}, definition.notation, step)


class _Stored(Definition):
    """A method of which a certificate gives the recurrence, and nothing else."""

    recurrence: Recurrence

    @property
    def free_points(self) -> tuple[str, ...]:
        return tuple(point for point in self.state if point not in self.recurrence.start)

    def begin(self, points: Sequence[Any], values: Mapping[str, Any]) -> tuple[Any, ...]:
        known = {Name(name): x for name, x in zip(self.free_points, points, strict=True)}
        starts = (self.recurrence.start.get(point, {Name(point): ONE}) for point in self.state)
        return tuple(_combined(known, start, to_fraction) for start in starts)


def stored_definition(recurrence: Recurrence, name: str, measure: str, initial: str) -> Definition:
    """The method with this recurrence. The three names are for headings, and prove nothing."""
    oracles, is_paired = tuple(recurrence.operators), recurrence.solution == "none"
    state = tuple(p for p in recurrence.state if not (is_paired and p.endswith("'")))
    if not state or state[0] != recurrence.state[0]:
        raise InputError("the state must begin with a point of the first run")
    solution = next((k for k, v in SOLUTIONS.items() if v == recurrence.solution), "zero")
    setting = replace(
        own_setting(oracles, FixedClasses(recurrence.operators), {}, solution),
        measures={measure: Measure(_is_stored)},
        initials={initial: Measure(_is_stored)},
    )
    stored = _Stored(
        name,
        setting,
        {},
        Notation(oracles, state, None, f"{state[0]}*"),
        recurrence=recurrence,
        default_measure=measure,
        default_initial=initial,
        least_n=0,
    )
    return replace(stored, step=replayed(stored, recurrence).step)


def _is_stored() -> NoReturn:
    raise InputError("a certificate holds a measure at one n, and not the code that it came from")
