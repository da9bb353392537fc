"""The names that the calls of a step get while it is traced."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from itertools import chain, count

from pepkit.errors import LimitError
from pepkit.kernel.recurrence import (
    Call,
    Free,
)
from pepkit.limits import MAX_VECTORS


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
