"""What can be read off the calls of a step or a measure, and the same calls in other terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from pepkit.kernel.linear import ONE, combine
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import (
    Call,
    Combination,
    Free,
    Name,
    Quadratic,
    Quantity,
    Step,
)

Part = TypeVar("Part", Step, Quantity)


def combinations_of(part: Step | Quantity) -> list[Combination]:
    """All those in it, with the combinations of values."""
    calls = [call for call in part.calls if isinstance(call, Call)]
    found = [c.argument for c in calls] + [c.answer for c in calls if c.answer is not None]
    found += part.state.values() if isinstance(part, Step) else ()
    for value in _quadratics(part):
        found += [*(vector for _, *pair in value.products for vector in pair), value.values]
    return found


def scalars_of(part: Step | Quantity) -> list[Scalar]:
    found = [entry for combination in combinations_of(part) for entry in combination.values()]
    found += [c.step for c in part.calls if isinstance(c, Call) and c.step is not None]
    for value in _quadratics(part):
        found += [*(weight for weight, _, _ in value.products), value.constant]
    return found


def _quadratics(part: Step | Quantity) -> list[Quadratic]:
    stated = [assumption.value for assumption in part.assumptions]
    return stated if isinstance(part, Step) else [*stated, part.value]


def is_plain(step: Step) -> bool:
    """Whether it only evaluates operators and takes their resolvents."""
    return not step.assumptions and all(
        isinstance(call, Call) and call.answer is None and not call.adjoint for call in step.calls
    )


def rewritten(
    part: Part,
    name_of: Callable[[Call | Free], str],
    scalar: Callable[[Scalar], Scalar] = lambda value: value,
    points: Mapping[str, str] | None = None,
) -> Part:
    """The same with other coefficients, and other names for its calls and for points of the state.

    `name_of` sees each new call in turn. If it gives an earlier call's name, the two become one.
    """
    names, calls = dict(points or {}), dict[str, Call | Free]()

    def renamed(name: Name) -> Name:
        word, dot, letter = name.text.partition(".")
        return Name(names.get(word, word) + dot + letter, name.lag)

    def combination(terms: Combination) -> Combination:
        return combine((scalar(entry), {renamed(name): ONE}) for name, entry in terms.items())

    def quadratic(value: Quadratic) -> Quadratic:
        products = [(scalar(w), combination(a), combination(b)) for w, a, b in value.products]
        kept = [product for product in products if all(product)]
        return Quadratic(kept, combination(value.values), scalar(value.constant))

    for call in part.calls:
        if isinstance(call, Call):
            step = None if call.step is None else scalar(call.step)
            answer = None if call.answer is None else combination(call.answer)
            call = replace(call, argument=combination(call.argument), step=step, answer=answer)
        name = names[call.name] = name_of(call)
        calls.setdefault(name, replace(call, name=name))
    assumptions = [replace(item, value=quadratic(item.value)) for item in part.assumptions]
    changed: dict[str, Any] = {"calls": list(calls.values()), "assumptions": assumptions}
    if isinstance(part, Quantity):
        changed["value"] = quadratic(part.value)
    else:
        changed["state"] = {names.get(p, p): combination(c) for p, c in part.state.items()}
    return replace(part, **changed)


def looks_back(quantity: Quantity) -> bool:
    """Whether it uses a sample that a step made."""
    own = {call.name for call in quantity.calls}
    names = (name for combination in combinations_of(quantity) for name in combination)
    parts = (name.text.partition(".") for name in names if name.lag is not None)
    return any(letter and word not in own for word, _, letter in parts)


def at_solution(calls: Sequence[Call | Free]) -> list[Call | Free]:
    """The same calls as part of the solution: their names end in `*`, and no name has a lag."""

    def fixed(combination: Combination) -> Combination:
        return {Name(name.text, None): weight for name, weight in combination.items()}

    return [
        replace(call, argument=fixed(call.argument), answer=call.answer and fixed(call.answer))
        if isinstance(call, Call)
        else call
        for call in rewritten(Step(calls, {}), lambda call: f"{call.name}*").calls
    ]


def last_resolvent(step: Step) -> Name | None:
    resolvents = [c for c in step.calls if isinstance(c, Call) and c.step is not None]
    return Name(resolvents[-1].name) if resolvents else None


def sample_at(step: Step, operator: str, point: str) -> str | None:
    """The step's first sample of the operator at this point of the new state."""
    for call in step.calls:
        if isinstance(call, Call) and call.operator == operator:
            at = call.argument if call.step is None else {Name(call.name).part("x"): ONE}
            if at == step.state[point]:
                return call.name
    return None


def doubled(step: Step, twins: Mapping[str, str]) -> Step:
    """The step of two runs side by side."""
    other = rewritten(step, lambda call: f"{call.name}'", points=twins)
    assumed = [replace(item, name=f"{item.name}'") for item in other.assumptions]
    return Step(
        [*step.calls, *other.calls], {**step.state, **other.state}, [*step.assumptions, *assumed]
    )
