"""A method's parameters as a user gives them: numbers, or formulas in the other parameters."""

import os
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from pepkit.errors import InputError, LimitError, excerpt
from pepkit.inputs.formula import UNSIGNED, Formula
from pepkit.methods.arguments import CHOICES, twin_option
from pepkit.methods.definition import Definition
from pepkit.methods.scalars import is_rounded_float
from pepkit.methods.tracing.symbols import Symbolic, reworded
from pepkit.rationals import exact, rational

_DASHED_RANGE = re.compile(rf"{UNSIGNED}-{UNSIGNED}")


def listed(text: str) -> list[str]:
    """The values between commas. A comma in parentheses belongs to its formula."""
    depths = accumulate((c == "(") - (c == ")") for c in text)
    commas = [i for i, depth in enumerate(depths) if text[i] == "," and depth <= 0]
    return [text[start + 1 : end] for start, end in pairwise([-1, *commas, len(text)])]


def is_formula(value: Any) -> bool:
    """Whether this is text, and neither a number nor a slip such as `0-0.4` for a range."""
    if not isinstance(value, str) or _DASHED_RANGE.fullmatch(value.strip()):
        return False
    try:
        rational(value)
    except InputError as error:
        return not isinstance(error, LimitError)
    return False


def words_in(given: Any) -> set[str]:
    """The names in a formula, or in a list of them."""
    if isinstance(given, list | tuple):
        return set().union(*map(words_in, given))
    if not isinstance(given, str) or os.path.isfile(given):
        return set()
    return Formula.words(given)


def symbol_names(definition: Definition, steps: Any, options: Mapping[str, Any]) -> list[str]:
    """The options that are no parameters but occur in a formula, as a and b do in `a/(k+b)`."""
    own = {*definition.parameters, *definition.optional, twin_option(definition), *CHOICES, *"jkn"}
    others = [name for name, x in options.items() if name not in own and x is not None]
    formulas = [x for name, x in options.items() if name not in CHOICES]
    return [name for name in others if name in words_in([steps, *formulas])]


def taken_symbols(
    definition: Definition, steps: Any, options: dict[str, Any]
) -> dict[str, Fraction]:
    """The values of the `symbol_names`, which are taken out of the options."""
    names = symbol_names(definition, steps, options)
    return {name: rational(options.pop(name), name) for name in names}


def formula_variables(definition: Definition, values: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that a formula may use. Park and Ryu's settings have both gamma and mu."""
    if twin_option(definition) is None:
        return dict(values)
    if "gamma" in values:
        return {**values, "mu": (values["gamma"] - 1) / 2}
    return {**values, "gamma": 1 + 2 * values["mu"]} if "mu" in values else dict(values)


def formula_of(
    definition: Definition, name: str, text: str, symbols: Iterable[str] = ()
) -> Formula:
    names = [*definition.parameters, *definition.optional, twin_option(definition)]
    try:
        return Formula(text, [*(other for other in names if other not in (None, name)), *symbols])
    except InputError as error:
        cause = str(error)
        if re.search(r"\b[nk]\b", text):
            cause = "it is the same for every n and k, which belong in the step, or in steps"
        raise type(error)(
            f"{name} must be a number such as 1/20 or 0.05, or a formula in the other parameters, "
            f"not {excerpt(text)}: {cause}"
        ) from None


def evaluated(
    definition: Definition, given: Mapping[str, Any], symbols: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], set[Fraction]]:
    """The parameters with a value for each formula, and those values that were rounded.

    The formulas may also use the `symbols`, which are numbers or are symbolic.
    """
    symbols = symbols or {}
    values = {name: value for name, value in given.items() if value is not None}
    rounded = {rational(value) for value in values.values() if is_rounded_float(value)}
    texts = {name: text for name, text in values.items() if is_formula(text)}
    waiting = {name: formula_of(definition, name, text, symbols) for name, text in texts.items()}
    replaced = ("gamma", "mu") if twin_option(definition) in values else ()
    defaults = {k: v for k, v in definition.parameters.items() if k not in replaced}
    while waiting:
        known = {
            name: x if isinstance(x, Symbolic) else rational(x, name)
            for name, x in (defaults | values).items()
            if name not in waiting and x is not None
        }
        variables = {**formula_variables(definition, known), **symbols}
        name = next((k for k in waiting if waiting[k].names <= variables.keys()), None)
        if name is None:
            name, formula = next(iter(waiting.items()))
            needed = min(formula.names - variables.keys())
            raise InputError(f"the formula for {name} needs a value of {needed}")
        try:
            values[name], is_rounded = _value(waiting.pop(name), variables)
        except InputError as error:
            raise reworded(error, f"{name} = {excerpt(given[name])}: {error}") from None
        if is_rounded:
            rounded.add(values[name])
    return values, rounded


def _value(formula: Formula, variables: Mapping[str, Any]) -> tuple[Any, bool]:
    """The value, and whether it was rounded."""
    if any(isinstance(variables[name], Symbolic) for name in formula.names):
        return formula.over(variables), False
    return formula.evaluate({name: exact(variables[name]) for name in formula.names})
