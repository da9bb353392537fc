"""Results as points over what was swept, and the choice of a figure's axes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Protocol

from pepkit.errors import InputError, excerpt
from pepkit.methods.method import Method
from pepkit.plot._canvas import plain, symbol
from pepkit.rationals import decimal_text, short_text
from pepkit.report.titles import title

_FEW_LINES = 6  # up to here, a longer axis is no reason to give up n
_MOST_LINES = 10  # matplotlib has as many colours


class Bounded(Protocol):
    """A result, a certificate or a row of a sweep."""

    @property
    def method(self) -> Method | None: ...
    @property
    def lower(self) -> Fraction | None: ...
    @property
    def upper(self) -> Fraction | None: ...


@dataclass(frozen=True)
class Entry:
    result: Bounded
    method: Method
    #: The user's label, if the results came in a dict.
    group: str | None
    #: n and the parameters.
    at: Mapping[str, Fraction]

    @property
    def subject(self) -> tuple[str | None, ...]:
        """What entries share if only their numbers differ."""
        method = self.method
        return self.group, method.name, method.measure, method.initial, method.iterate

    def fixed(self, axes: Sequence[str]) -> tuple[object, ...]:
        return *self.subject, *(item for item in self.at.items() if item[0] not in axes)


def entries_of(results: Any) -> list[Entry]:
    entries = []
    for name, group in results.items() if isinstance(results, Mapping) else [(None, results)]:
        for result in group if isinstance(group, Iterable) else [group]:
            if not isinstance(method := getattr(result, "method", None), Method):
                if getattr(result, "status", None) == "failed":
                    continue
                raise InputError("rates takes results of methods, or the rows of a sweep")
            at = {"n": Fraction(method.n), **getattr(result, "parameters", {}), **method.parameters}
            at = {key: x for key, x in at.items() if key not in getattr(result, "derived", ())}
            if getattr(result, "n", 0) is None:  # a row for all n
                del at["n"]
            entries.append(Entry(result, method, None if name is None else str(name), at))
    if all(getattr(entry.result, "status", None) == "failed" for entry in entries):
        raise InputError("there are no results to plot")
    if len({"n" in entry.at for entry in entries}) > 1:
        raise InputError("rates takes either results at one n, or rows for all n")
    counts = _counts(entries)
    is_repeated = len({entry.fixed([]) for entry in entries}) < len(entries)
    return list(map(_with_step, entries)) if is_repeated and "n" not in counts else entries


def _with_step(entry: Entry) -> Entry:
    """Results of `verify` have a constant step in their steps, and not among their parameters."""
    steps = entry.method.steps
    if len(set(steps)) != 1 or isinstance(steps[0], tuple):
        return entry
    return replace(entry, at={"step": steps[0], **entry.at})


def _counts(entries: Iterable[Entry]) -> dict[str, int]:
    """The number of values of each thing that was swept."""
    values = defaultdict(set)
    for entry in entries:
        for name, value in entry.at.items():
            values[entry.subject, name].add(value)
    by_size = sorted(values.items(), key=lambda item: len(item[1]))
    return {name: len(found) for (_, name), found in by_size if len(found) > 1}


def chosen_axes(entries: Sequence[Entry], x: str | None, y: str | None) -> list[str]:
    """One name for lines, or two for a heat map."""
    counts = _counts(entries)
    shared = [name for name in entries[0].at if all(name in entry.at for entry in entries)]
    for name in (x, y):
        if name is not None and name not in shared:
            raise InputError(f"an axis must be one of {', '.join(shared)}, not {excerpt(name)}")
    swept = [name for name in shared if name in counts]
    if y is not None:
        if x is None or x == y:
            raise InputError("a heat map needs two different axes, x and y")
        if len({entry.fixed([x, y]) for entry in entries}) > 1:
            raise InputError(f"a heat map takes one method, of which only {x} and {y} vary")
        return [x, y]
    if x is not None or not swept:
        if not shared:
            raise InputError("there is no parameter to plot against")
        return [x or shared[0]]
    if "n" in swept and len({entry.fixed(["n"]) for entry in entries}) <= _FEW_LINES:
        return ["n"]
    is_plane = len(swept) == 2 and len({entry.fixed(swept) for entry in entries}) == 1
    if is_plane and ("n" not in swept or min(counts.values()) > _MOST_LINES):
        return swept
    return [max(swept, key=counts.__getitem__)]


def curves(entries: Iterable[Entry], x: str) -> list[list[Entry]]:
    """A curve for each method and set of other values. An x that comes again starts another."""
    found = defaultdict(list)
    seen: Counter[object] = Counter()
    for entry in entries:
        key = entry.fixed([x])
        seen[key, entry.at[x]] += 1
        found[key, seen[key, entry.at[x]]].append(entry)
    return [sorted(curve, key=lambda entry: entry.at[x]) for curve in found.values()]


def _number_text(value: Fraction) -> str:
    """A decimal if it is short and exact, like the numbers on the axes."""
    decimal = decimal_text(value, 4)
    return decimal if "e" not in decimal and Fraction(decimal) == value else short_text(value)


def label(entry: Entry, others: Iterable[Entry], axes: Sequence[str]) -> str:
    """The method's name, and whatever is not its default or tells it from the others."""
    method, definition = entry.method, entry.method.definition
    peers = [other for other in others if other.group == entry.group]
    parts = [plain(title(definition) if entry.group is None else entry.group)]
    for what, usual in definition.default_choices.items():
        choice = getattr(method, what)
        if choice != usual and (entry.group is None or len(peers) > 1):
            parts.append(f"{what}: {choice}")
    for name, value in entry.at.items():
        default = definition.default_n if name == "n" else definition.parameters.get(name)
        differs = any(other.at.get(name, value) != value for other in peers)
        if name not in axes and (differs or (entry.group is None and value != default)):
            parts.append(f"{symbol(name)} = {_number_text(value)}")
    return ", ".join(parts)
