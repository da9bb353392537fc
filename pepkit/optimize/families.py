"""The three things that can be optimised: a method's steps, its parameters, or a function's."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice, product
from os import PathLike
from typing import Any

from pepkit.errors import InputError
from pepkit.inputs.methods import definition_of, method
from pepkit.inputs.parameters import listed
from pepkit.methods.arguments import CHOICES
from pepkit.methods.catalogue import CATALOGUE, checked_n
from pepkit.methods.definition import Definition
from pepkit.methods.method import Method, Steps
from pepkit.model.problem import Problem
from pepkit.optimize.box import (
    Box,
    Interval,
    Parameters,
    checked_box,
    checked_start,
    is_list,
    middle,
    named_box,
)
from pepkit.optimize.family import Family, Subjects
from pepkit.optimize.memory import require_memory

_CHOICES = "steps", *CHOICES  # options that are not numbers


def family_of(
    subject: Any, n: Any, over: Any, start: Any, bounds: Any, options: Mapping[str, Any]
) -> Family:
    """What `optimize` is asked to search."""
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(subject, Method):
        if n is not None:
            raise InputError("n goes with a method's name, not with a Method")
        subject, n, given, start = _unpacked(subject, over, given, start)
    if not (isinstance(subject, str | Definition | PathLike) or callable(subject)):
        raise InputError(f"expected a method's name or a function, not {type(subject).__name__}")
    if over is None and _takes_a_tuple(subject):
        if given:
            raise InputError(f"{next(iter(given))} goes with a method's name, not with a function")
        return of_function(subject, n, start, bounds)
    definition = definition_of(subject)
    if over is None:
        return of_steps(definition, n, start, bounds, given)
    if bounds is not None:
        raise InputError("bounds are for steps; a parameter's range goes in over")
    return of_parameters(definition, n, named_box(definition, over, start, given), given)


def _unpacked(
    made: Method, over: Any, given: dict[str, Any], start: Any
) -> tuple[Definition, int, dict[str, Any], Any]:
    """A method's own values stand for all that is neither given nor optimised."""
    own: dict[str, Any] = {
        **made.parameters,
        **{what: getattr(made, what) for what in CHOICES},
    }
    tuned = over if isinstance(over, Mapping) else {}
    if over is None:
        start = (made.steps or None) if start is None else start
    elif made.steps and "step" not in tuned:
        own["steps"] = made.steps
    kept = {name: value for name, value in own.items() if name not in tuned and value is not None}
    return made.definition, made.n, kept | given, start


def _takes_a_tuple(subject: Any) -> bool:
    """Whether this is a function of all its parameters at once, and no `build(n, *, step)`."""
    if isinstance(subject, Definition) or not callable(subject):
        return False
    try:
        arguments = inspect.signature(subject).parameters
    except ValueError:
        return True
    named = [a for a in arguments.values() if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
    if named and (named[0].name == "n" or named[0].kind == named[0].KEYWORD_ONLY):
        return False
    return all(a.default is not a.empty for a in named[1:])


def combinations(parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the values, where some parameters have several."""
    choices = []
    for name, value in parameters.items():
        values = listed(value) if isinstance(value, str) else value
        choices.append(list(values) if is_list(values) and name not in _CHOICES else [value])
        if not choices[-1]:
            raise InputError(f"{name} needs at least one value")
    return [dict(zip(parameters, values, strict=True)) for values in product(*choices)]


def _distinct(methods: Sequence[Method]) -> list[Method]:
    return list({(*m.parameters.items(), m.steps): m for m in methods}.values())


def _rows(flat: Parameters, n: int) -> Steps:
    entries = iter(flat)
    return tuple(tuple(islice(entries, k + 1)) for k in range(n))


def _of_methods(methods: Sequence[Method], start: Parameters, box: Sequence[Interval]) -> Family:
    """The steps of these methods. For a list of steps, the start's length is n."""
    is_matrix = methods[0].definition.steps == "matrix"
    n = methods[0].n if is_matrix else len(start)
    arranged: Callable[[Parameters], Steps] = partial(_rows, n=n) if is_matrix else tuple

    def subjects(flat: Parameters) -> Subjects:
        return [replace(each, n=n, steps=arranged(flat)) for each in methods]

    def shorter(length: int) -> Family:
        return _of_methods(methods, start[:length], box[:length])

    return Family(start, box, subjects, arranged, shorter=None if is_matrix else shorter)


def _without_steps(definition: Definition) -> InputError:
    options = definition.setting.options if definition.setting else ()
    own = [name for name in (*definition.parameters, *definition.optional) if name not in options]
    named = ", ".join(entry.name for entry in CATALOGUE.values() if entry.steps != "none")
    advice = (
        f"name the parameters to tune, as in --over {own[0]}=0:2" if own else f"these have: {named}"
    )
    return InputError(f"{definition.name} has no steps to optimise; {advice}")


def of_steps(
    definition: Definition, n: Any, start: Any, bounds: Any, options: Mapping[str, Any]
) -> Family:
    """Each of a method's n steps, or each entry of its matrix."""
    if definition.steps == "none":
        raise _without_steps(definition)
    if "steps" in options or ("step" in options and "step" not in definition.parameters):
        raise InputError("optimize finds the steps; to begin from your own, give start")
    if n is None and start is None:
        raise InputError(f"optimising {definition.name} needs n, the number of steps")
    settings, is_matrix = combinations(options), definition.steps == "matrix"
    if n is not None:
        n = checked_n(definition, n)
        require_memory(n * n // 2, n, n * (n + 1) // 2 if is_matrix else n, len(settings))

    def averaging(k: int, j: int) -> Fraction:
        return Fraction(j == k, 2)

    neutral = definition.default_steps or (averaging if is_matrix else "1/2")
    first = method(definition, n, steps=neutral if start is None else start, **settings[0])
    methods = [method(definition, first.n, steps=first.steps, **setting) for setting in settings]
    flat = [h for row in first.steps for h in row] if is_matrix else first.steps
    box = checked_box(bounds, len(flat))
    return _of_methods(_distinct(methods), checked_start(flat, box, start is not None), box)


def of_parameters(definition: Definition, n: Any, box: Box, options: Mapping[str, Any]) -> Family:
    settings = combinations(options)
    if n is not None:
        require_memory(checked_n(definition, n) ** 2 // 2, n, len(box.start), len(settings))

    def subjects(values: Parameters) -> Subjects:
        tuned = box.named(values)
        return _distinct([method(definition, n, **setting, **tuned) for setting in settings])

    return Family(box.start, box.bounds, subjects, names=box.names)


def of_function(function: Callable[[Any], Any], n: Any, start: Any, bounds: Any) -> Family:
    """A user's function. Without `start`, it begins in the middle of the bounds, or near 1/2."""
    if n is not None and (isinstance(n, bool) or not hasattr(n, "__index__") or n < 0):
        raise InputError("n, the number of the function's parameters, must be a whole number")
    bounds = list(bounds) if is_list(bounds) else bounds
    if start is not None:
        start = list(start) if is_list(start) else [start] * (1 if n is None else n)
        if n is not None and n != len(start):
            raise InputError(f"n = {n}, but start has {len(start)} values")
        n = len(start)
    elif n is None:
        if not (is_list(bounds) and any(map(is_list, bounds))):
            raise InputError("a function needs start, or n: the number of its parameters")
        n = len(bounds)
    require_memory(0, 0, n, 1)
    box = checked_box(bounds, n)

    def subjects(parameters: Parameters) -> Subjects:
        try:
            built = function(parameters)
        except TypeError:  # numpy's functions take no fractions
            built = function(tuple(map(float, parameters)))
        items = list(built) if is_list(built) else [built]
        if not items or not all(isinstance(item, Method | Problem) for item in items):
            raise InputError(
                "the function must return a Method or a Problem, or a list of them, "
                f"not {type(items[0] if items else built).__name__}"
            )
        return items

    first = checked_start(map(middle, box) if start is None else start, box, True)
    return Family(first, box, subjects)
