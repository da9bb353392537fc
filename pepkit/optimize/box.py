"""Where a search may go and where it begins, from a user's bounds and starting values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from pepkit.errors import InputError, LimitError, excerpt
from pepkit.inputs.entries import located
from pepkit.methods.arguments import CHOICES
from pepkit.methods.definition import Definition
from pepkit.rationals import rational, short_text
from pepkit.sdp.floats import Array

Parameters = tuple[Fraction, ...]
Interval = tuple[Fraction | None, Fraction | None]

_RANGE = 10**100  # the search moves in floats
_RUNAWAY = 1e6  # times a parameter's first size


@dataclass(frozen=True, eq=False)
class Box:
    start: Parameters
    bounds: Sequence[Interval]
    #: The parameters' names, if they have any.
    names: tuple[str, ...] = field(default=(), kw_only=True)

    def named(self, parameters: Parameters) -> dict[str, Any]:
        return dict(zip(self.names, parameters, strict=False))

    def inside(self, parameters: Iterable[Fraction]) -> Parameters:
        return tuple(map(clipped, parameters, self.bounds))

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        low = [-np.inf if end is None else float(end) for end, _ in self.bounds]
        high = [np.inf if end is None else float(end) for _, end in self.bounds]
        return np.array(low), np.array(high)

    @cached_property
    def free(self) -> Array:
        """The indices of the parameters that their bounds allow to move."""
        return np.flatnonzero(np.less(*self.limits))

    @cached_property
    def typical_sizes(self) -> Array:
        """Each parameter's size: that of its start, or else of the others."""
        sizes = np.abs(np.array(self.start, float))
        return np.where(sizes > 0, sizes, sizes.max(initial=0) / 2 or 1)

    def has_run_away(self, parameters: Parameters) -> bool:
        x, (low, high) = np.array(parameters, float), self.limits
        unbounded = ~np.isfinite(np.where(x > 0, high, low))
        return bool((unbounded & (np.abs(x) > _RUNAWAY * self.typical_sizes)).any())


def clipped(value: Fraction, interval: Interval) -> Fraction:
    low, high = interval
    value = value if low is None else max(value, low)
    return value if high is None else min(value, high)


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _number(value: Any, what: str) -> Fraction:
    number = rational(value, what)
    if number and not Fraction(1, _RANGE) <= abs(number) <= _RANGE:
        raise LimitError(f"{what} must be 0, or between 1e-100 and 1e100 in size")
    return number


def checked_interval(pair: Any) -> Interval:
    if not is_list(pair) or len(ends := list(pair)) != 2:
        raise InputError("bounds must be (low, high), or one such pair for each parameter")
    low, high = (
        None if end is None or end == infinity else _number(end, "a bound")
        for end, infinity in zip(ends, (-float("inf"), float("inf")), strict=True)
    )
    if low is not None and high is not None and low > high:
        raise InputError(f"the bounds are reversed: {short_text(low)} > {short_text(high)}")
    return low, high


def checked_box(bounds: Any, count: int) -> list[Interval]:
    given = list(bounds) if is_list(bounds) else (None, None) if bounds is None else ()
    if not any(map(is_list, given)):
        return [checked_interval(given)] * count
    if len(given) != count:
        raise InputError(f"there are {count} parameters, but {len(given)} pairs of bounds")
    return [checked_interval(pair) for pair in given]


def checked_start(
    start: Iterable[Any], box: Sequence[Interval], given: bool, names: Sequence[str] = ()
) -> Parameters:
    values = [_number(value, "a starting value") for value in start]
    for k, (value, interval) in enumerate(zip(values, box, strict=True), 1):
        if given and clipped(value, interval) != value:
            which = f"of {names[k - 1]}" if names else k
            raise InputError(f"starting value {which}, {short_text(value)}, is outside its bounds")
    return tuple(map(clipped, values, box))


def middle(interval: Interval, usual: Fraction | None = None) -> Fraction:
    """A start strictly inside: the middle, or with an open end `usual` or 1/2 if that is inside."""
    low, high = interval
    if low is not None and high is not None:
        return (low + high) / 2
    for value in (usual, Fraction(1, 2)):
        if value is not None and clipped(value, interval) == value and value not in interval:
            return value
    end = high if low is None else low
    assert end is not None
    return end + max(abs(end), Fraction(1)) * (-1 if low is None else 1) / 2


def _named_start(start: Any, names: Sequence[str]) -> Mapping[str, Any]:
    if start is None or isinstance(start, Mapping):
        if unknown := [name for name in start or () if name not in names]:
            raise InputError(f"start names {excerpt(unknown[0])}, which is not in over")
        return start or {}
    values = list(start) if is_list(start) else [start]
    if len(values) != len(names):
        raise InputError(f"start needs a value for each of {', '.join(names)}")
    return dict(zip(names, values, strict=True))


def named_box(definition: Definition, over: Any, start: Any, options: Mapping[str, Any]) -> Box:
    """The parameters that `over` names, each in its interval. `options` are those that stay."""
    if not (isinstance(over, Mapping) and over and all(isinstance(name, str) for name in over)):
        raise InputError('over must give each parameter a range, as in {"step": (0, 2)}')
    names, box = tuple(over), []
    for name in names:
        if name in ("n", "steps", *CHOICES):
            raise InputError(f"{name} cannot be in over, which takes a method's parameters")
        if name in options:
            raise InputError(f"{name} is both given and in over; to begin from a value, give start")
        with located(f"the range of {name}"):
            box.append(checked_interval(over[name]))
    given = _named_start(start, names)
    first = (
        given.get(name, middle(interval, definition.parameters.get(name)))
        for name, interval in zip(names, box, strict=True)
    )
    return Box(checked_start(first, box, True, names), box, names=names)
