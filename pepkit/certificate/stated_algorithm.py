"""A user's algorithm, to and from JSON.

Version 2 holds a named setting and the coefficients of the steps. Version 3 holds any recurrence.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from flint import fmpq

from pepkit.certificate.fields import Field
from pepkit.certificate.recurrences import Limits, Reader, encode_recurrence
from pepkit.certificate.stated_program import decode_numbers, encode_numbers
from pepkit.errors import InputError, LimitError, excerpt
from pepkit.kernel.linear import ZERO
from pepkit.kernel.recurrence import Call, Combination, Name, Step
from pepkit.limits import MAX_N, MAX_VECTORS
from pepkit.methods.catalogue import SETTINGS
from pepkit.methods.definition import Definition
from pepkit.methods.method import Method
from pepkit.methods.replay import Replay, stored_definition
from pepkit.methods.settings import Notation, Setting, is_implicit
from pepkit.methods.tracing.calls import is_plain
from pepkit.methods.tracing.one_n import MAX_STATE, require_size, require_work
from pepkit.methods.user_code import is_name
from pepkit.rationals import exact_text

#: One value for all the steps of a phase, or one for each of them.
Coefficient = list[fmpq]


def fits_a_setting(method: Method) -> bool:
    """Whether version 2 can state the algorithm."""
    setting, recurrence = method.definition.setting, method.recurrence
    assert setting is not None and recurrence is not None
    preset = SETTINGS.get(setting.name)
    return (
        preset is not None
        and setting.measures[str(method.measure)] == preset.measures.get(str(method.measure))
        and setting.initials[str(method.initial)] == preset.initials.get(str(method.initial))
        and (setting.start, setting.optimality, method.iterate) == (None, None, "last")
        and tuple(recurrence.state) == method.definition.state
        and all(map(is_plain, recurrence.first_steps))
    )


def _encode_coefficient(values: Sequence[fmpq]) -> str | list[str]:
    is_constant = all(value == values[0] for value in values)
    return exact_text(values[0]) if is_constant else [exact_text(value) for value in values]


def _answer(call: Call) -> Name:
    return Name(call.name).part("u" if call.step is None else "x")


def _encode_phase(steps: Sequence[Any], state: Sequence[str]) -> dict[str, Any]:
    """Consecutive steps that call the same oracles in the same order."""
    known = [*(Name(point, 1) for point in state), *map(_answer, steps[0].calls)]
    indices = {name: index for index, name in enumerate(known)}

    def combination(by_step: Sequence[Combination]) -> dict[str, Any]:
        used = sorted({indices[name] for weights in by_step for name in weights})
        return {str(i): _encode_coefficient([c.get(known[i], ZERO) for c in by_step]) for i in used}

    calls = []
    for same in zip(*(step.calls for step in steps), strict=True):
        calls.append({"oracle": same[0].operator, "at": combination([c.argument for c in same])})
        if same[0].step is not None:
            calls[-1]["step"] = _encode_coefficient([call.step for call in same])
    new = [combination([step.state[point] for step in steps]) for point in state]
    return {"length": len(steps), "calls": calls, "state": new}


def encode_algorithm(method: Method) -> tuple[dict[str, Any], int]:
    """With its version. Its own parameters are left out: no checker could confirm them."""
    recurrence, setting = method.recurrence, method.definition.setting
    assert recurrence is not None and setting is not None
    errors = {"measure": method.measure, "initial": method.initial}
    if not fits_a_setting(method):
        stated = encode_recurrence(recurrence)
        return {"algorithm": method.name, "n": method.n, **errors, "recurrence": stated}, 3
    phases = groupby(recurrence.first_steps, lambda step: [call.name for call in step.calls])
    return {
        "algorithm": method.name,
        "setting": setting.name,
        "n": method.n,
        "parameters": encode_numbers(setting.own(method.parameters)),
        **errors,
        "oracles": list(recurrence.operators),
        "state": list(recurrence.state),
        "phases": [_encode_phase(list(steps), recurrence.state) for _, steps in phases],
    }, 2


def _decode_coefficient(field: Field, length: int) -> Coefficient:
    if not isinstance(field.value, list):
        return [field.number()]
    if len(items := field.items(MAX_N)) != length:
        field.fail(f"must have one number for each of the phase's {length} steps")
    return [item.number() for item in items]


def _decode_combination(
    field: Field, known: Sequence[Name], length: int
) -> dict[Name, Coefficient]:
    combination = {}
    for key, member in field.members():
        canonical = key.isascii() and key.isdigit() and len(key) < 9 and str(int(key)) == key
        if not canonical or int(key) >= len(known):
            field.fail(f"has the index {excerpt(key)}, which is not below {len(known)}")
        combination[int(key)] = _decode_coefficient(member, length)
    return {known[index]: combination[index] for index in sorted(combination)}


class _Phase:
    """The coefficients of consecutive steps, as the file lists them."""

    def __init__(
        self, field: Field, setting: Setting, oracles: Sequence[str], state: Sequence[str]
    ) -> None:
        self.length = length = field.only("length", "calls", "state")["length"].count(MAX_N)
        if not length:
            field["length"].fail("must be at least 1")
        accesses = dict(zip(oracles, setting.oracles.values(), strict=True))
        known = [Name(point, 1) for point in state]
        self.calls: list[tuple[str, dict[Name, Coefficient], Coefficient | None]] = []
        for position, item in enumerate(field["calls"].items(MAX_VECTORS)):
            if (name := item["oracle"].text()) not in oracles:
                item["oracle"].fail(f"must be {' or '.join(oracles)}")
            is_resolvent = is_implicit(accesses[name])
            item.only("oracle", "at", *(["step"] if is_resolvent else []))
            step = _decode_coefficient(item["step"], length) if is_resolvent else None
            self.calls.append((name, _decode_combination(item["at"], known, length), step))
            known.append(Name(str(position)).part("x" if is_resolvent else "u"))
        if len(items := field["state"].items(MAX_STATE)) != len(state):
            field["state"].fail(
                f"must have one combination for each of the state's {len(state)} points"
            )
        self.state = {
            p: _decode_combination(c, known, length) for p, c in zip(state, items, strict=True)
        }
        self.terms = sum(map(len, (*self.state.values(), *(at for _, at, _ in self.calls))))

    def step(self, offset: int) -> Step:
        def value(coefficient: Coefficient) -> fmpq:
            return coefficient[offset if len(coefficient) > 1 else 0]

        def weights(combination: dict[Name, Coefficient]) -> Combination:
            return {name: value(c) for name, c in combination.items() if value(c)}

        calls = [
            Call(str(position), oracle, weights(at), None if step is None else value(step))
            for position, (oracle, at, step) in enumerate(self.calls)
        ]
        return Step(calls, {point: weights(c) for point, c in self.state.items()})


def _name(field: Field) -> str:
    if not is_name(field.text()):
        field.fail("must be a short name, as Python writes one")
    return field.text()


def _require_calls(count: int) -> None:
    if count > MAX_VECTORS:
        raise LimitError(f"the statement is past the limit of {MAX_VECTORS} calls")


def _require_length(field: Field, steps: int) -> int:
    if (n := field["n"].count(MAX_N)) != steps:
        raise InputError(f"n = {n}, but the coefficients are for {steps}")
    return n


def _decode_in_setting(field: Field) -> Method:
    keys = "algorithm setting n parameters measure initial oracles state phases rounded"
    if (setting := SETTINGS.get(field.only(*keys.split())["setting"].text())) is None:
        field["setting"].fail(f"must be one of {', '.join(SETTINGS)}")
    oracles, state = (
        tuple(map(_name, field[key].items(MAX_STATE))) for key in ("oracles", "state")
    )
    if len(oracles) != len(setting.oracles):
        field["oracles"].fail(f"must name the {len(setting.oracles)} of {setting.name}")
    if not state or len({*oracles, *state}) < len(oracles + state):
        field["state"].fail("must have at least one name, and none that is used already")
    phases = [_Phase(item, setting, oracles, state) for item in field["phases"].items(MAX_N)]
    _require_calls(calls := sum(phase.length * len(phase.calls) for phase in phases))
    require_work(sum(phase.length * phase.terms for phase in phases), calls)
    if (parameters := decode_numbers(field["parameters"])).keys() != setting.options.keys():
        field["parameters"].fail(f"must be those of {setting.name}: {', '.join(setting.options)}")
    n = _require_length(field, sum(phase.length for phase in phases))
    steps = [phase.step(offset) for phase in phases for offset in range(phase.length)]
    notation = Notation(oracles, state, None, f"{state[0]}*")
    step = Replay(oracles, state, steps)
    definition = Definition(
        _name(field["algorithm"]), setting, setting.options, notation, step, least_n=0
    )
    measure, initial = field["measure"].text(), field["initial"].text()
    return Method(definition, n, parameters, (), False, measure, initial)


def _decode_recurrence(field: Field) -> Method:
    field.only("algorithm", "n", "measure", "initial", "recurrence", "rounded")
    recurrence = Reader(field["recurrence"], Limits(MAX_VECTORS, MAX_N)).recurrence
    domain = recurrence.domain
    if recurrence.step is not None or domain.symbols or domain.sequence:
        field["recurrence"].fail("must list each of its steps, with numbers for their coefficients")
    _require_calls(sum(len(part.calls) for part in recurrence.parts))
    require_size(recurrence.state, recurrence.first_steps)
    names = (_name(field[key]) for key in ("algorithm", "measure", "initial"))
    definition = stored_definition(recurrence, *names)
    n = _require_length(field, len(recurrence.first_steps))
    return Method(definition, n, {}, iterate=recurrence.iterate)


def decode_algorithm(field: Field, version: int) -> Method:
    is_general = version > 2 and "recurrence" in field
    return _decode_recurrence(field) if is_general else _decode_in_setting(field)
