"""The calls of a step, and the names that they get."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import chain, count
from typing import TypeVar

from pepkit.errors import LimitError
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
from pepkit.limits import MAX_VECTORS

Part = TypeVar("Part", Step, Quantity)


class Words:
    """A word for each call, the same at every step, and unlike any of the user's."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._given: dict[Hashable, str] = {}
        self._unused = chain("wvpqrs", (f"w{i}" for i in count(2)))

    def __call__(self, key: Hashable, *preferred: str) -> str:
        if key not in self._given:
            words = chain(preferred, self._unused)
            self._given[key] = next(word for word in words if word not in self._taken)
            self._taken.add(self._given[key])
        return self._given[key]


class Calls:
    """The calls of one step, or of the measure or the initial error, in their order."""

    def __init__(
        self, words: Callable[..., str], part: str, merges: Callable[[Call], bool] | None
    ) -> None:
        #: Whether a call that is made twice has one answer. None keeps every call as it was made.
        self._merges = merges
        self._words, self._part = words, part
        self.made: list[Call | Free] = []
        self._alike: dict[Hashable, list[Call | Free]] = {}

    def word(self, name: str) -> str:
        """For an assumption, such as `search1` for "search 1"."""
        word = (
            name.replace(" ", "_")
            if self._part == "step"
            else f"{self._part} {name}".replace(" ", "_")
        )
        return self._words((self._part, name), re.sub(r"_(?=\d)", "", word))

    def add(self, call: Call | Free) -> str:
        """The call's name. The name that it comes with is ignored."""
        if len(self.made) >= MAX_VECTORS:
            raise LimitError(f"the problem is past the limit of {MAX_VECTORS} points")
        if isinstance(call, Free):
            alike = self._alike.setdefault(None, [])
            call = Free(self._words((self._part, len(alike)), "e"))
        else:
            form = call.operator, call.step is None, call.answer is None, call.adjoint
            alike = self._alike.setdefault(form, [])
            for earlier in alike if self._merges and self._merges(call) else ():
                if replace(call, name=earlier.name) == earlier:
                    return earlier.name
            name = self._words((self._part, form, len(alike)))
            call = Call(name, call.operator, call.argument, call.step, call.answer, call.adjoint)
        alike.append(call)
        self.made.append(call)
        return call.name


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
    scalar: Callable[[Scalar], Scalar],
    points: Mapping[str, str],
) -> Part:
    """The same with other coefficients, and other names for its calls and for points of the state.

    `name_of` sees each new call in turn. If it gives an earlier call's name, the two become one.
    """
    names, calls = dict(points), {}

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
    if isinstance(part, Quantity):
        return Quantity(list(calls.values()), quadratic(part.value), assumptions)
    state = {points.get(point, point): combination(c) for point, c in part.state.items()}
    return Step(list(calls.values()), state, assumptions)
