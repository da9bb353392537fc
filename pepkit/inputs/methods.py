"""A method from whatever names it, with steps in any form."""

import os
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from pepkit.errors import InputError, excerpt
from pepkit.inputs import source
from pepkit.inputs.parameters import evaluated, listed, taken_symbols
from pepkit.inputs.parameters import formula_variables as formula_variables
from pepkit.inputs.steps import resolve_steps
from pepkit.methods import arguments, catalogue
from pepkit.methods.algorithm import Algorithm
from pepkit.methods.builder import from_builder
from pepkit.methods.definition import Definition
from pepkit.methods.method import Method

__all__ = ["method"]

#: A name, `FILE.py:NAME`, an algorithm, or a function of n that returns a `Problem`.
MethodLike = str | Definition | Callable[..., Any]


def definition_of(subject: MethodLike) -> Definition:
    """What the user means by a method. A file is run each time."""
    if isinstance(subject, os.PathLike):
        subject = os.fsdecode(subject)
    if isinstance(subject, str) and (reference := source.split_reference(subject)):
        subject = source.load(*reference)
    if isinstance(subject, str) and ":" in subject:
        raise InputError(f"unknown method {excerpt(subject)}; write your own as FILE.py:NAME")
    if isinstance(subject, partial) and isinstance(subject.func, Algorithm) and not subject.args:
        return subject.func.with_defaults(subject.keywords)
    if isinstance(subject, str | Definition):
        return catalogue.definition_of(subject)
    if not callable(subject):
        raise InputError(
            "expected a method's name, an algorithm or a function that returns a Problem, "
            f"not {type(subject).__name__}"
        )
    return from_builder(subject)


def given_steps(definition: Definition, steps: Any, parameters: dict[str, Any]) -> Any:
    """`steps`, or the constant `step`, which is taken out of the parameters."""
    if definition.steps == "none" or "step" in (*definition.parameters, *definition.optional):
        return steps
    if (step := parameters.pop("step", None)) is None:
        return steps
    if steps is not None:
        raise InputError("give step or steps, not both")
    if isinstance(step, list | tuple) or (isinstance(step, str) and listed(step)[1:]):
        raise InputError(f"the step of {definition.name} is one number; a sequence goes in steps")
    return step


def method(
    name: MethodLike,
    /,
    n: int | None = None,
    *,
    steps: Any = None,
    measure: str | None = None,
    initial: str | None = None,
    iterate: str | None = None,
    **parameters: Any,
) -> Method:
    """A method with n steps and the given parameters, such as `gamma="11/10"`.

    `name` is that of the catalogue, an algorithm, a function that returns a `Problem`, or
    `"FILE.py:NAME"`. `steps` is a formula in k, a number, a list or array, a file, or a function of
    k. With a list or a file, n may be left out. A parameter is a number, or a formula in the others
    such as `"1/L"`; None counts as not given. A further name in a formula gets its value in the
    same way. `iterate="best"` bounds the least measure over k = 0..n, and not the last.
    """
    definition = definition_of(name)
    steps = given_steps(definition, steps, parameters)
    options = {**parameters, "measure": measure, "initial": initial, "iterate": iterate}
    return method_at(definition, n, steps, options, taken_symbols(definition, steps, options))


def method_at(
    definition: Definition,
    n: int | None,
    steps: Any,
    options: Mapping[str, Any],
    symbols: Mapping[str, Fraction],
) -> Method:
    """`method`, where the formulas may also use these names."""
    parameters = dict(options)
    choices = {key: parameters.pop(key, None) for key in arguments.CHOICES}
    if n is not None:
        n = arguments.checked_n(definition, n)
    numbers, rounded_numbers = evaluated(definition, parameters, symbols)
    values, rounded = arguments.checked_parameters(definition, numbers), bool(rounded_numbers)
    arguments.require_short_powers(n or 0, values)
    if steps is None:
        steps = definition.default_steps
        if steps is None and definition.steps != "none" and n != 0:
            raise InputError(f"{definition.name} needs steps: a formula in k, a list or a file")
        if n is None and (n := definition.default_n) is None:
            raise InputError(f"{definition.name} needs n, the number of steps")
        if steps is None:
            return Method(definition, n, values, (), rounded, symbols=symbols, **choices)
    if definition.steps == "none":
        hint = "; its constant step size is the parameter step" if "step" in values else ""
        raise InputError(f"{definition.name} takes no steps{hint}")
    variables = {**formula_variables(definition, values), **symbols}
    steps, inexact = resolve_steps(
        steps, n=n, matrix=definition.steps == "matrix", variables=variables
    )
    return Method(
        definition, len(steps), values, steps, rounded or inexact, symbols=symbols, **choices
    )
