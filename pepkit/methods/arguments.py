"""The validation of a method's n, parameters, steps, measure and start."""

import numbers
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from pepkit.errors import InputError, LimitError, excerpt
from pepkit.limits import MAX_N, MAX_POWER_DIGITS, MAX_ROUNDED_N
from pepkit.methods.definition import Definition, signature_of
from pepkit.methods.settings import Iterate
from pepkit.methods.tracing.symbols import Symbolic, Undecided
from pepkit.rationals import digits, rational, require_digits, short_text

Steps = tuple[Any, ...]  # of Fractions, or for a matrix of rows of them: row k has k entries
#: The options that are names, and no numbers.
CHOICES = ("measure", "initial", "iterate")


def checked_n(definition: Definition, n: object) -> int:
    if isinstance(n, bool) or not isinstance(n, numbers.Integral):
        raise InputError(f"n must be a whole number, not {type(n).__name__}")
    if int(n) > (most := MAX_ROUNDED_N if definition.rounds else MAX_N):
        raise LimitError(f"n is past the limit of {most}")
    if int(n) < definition.least_n:
        raise InputError(f"{definition.name} needs n >= {definition.least_n}")
    if definition.build is not None and "n" not in definition.keywords and n != 1:
        raise InputError(f"{definition.place}{definition.name} has no argument n")
    return int(n)


def twin_option(definition: Definition) -> str | None:
    """Park and Ryu's two settings take each other's option, through gamma = 1 + 2 mu."""
    twin = {"fixed-point": "mu", "proximal": "gamma"}.get(definition.family)
    return None if twin in (*definition.parameters, *definition.optional) else twin


def _require_known(definition: Definition, name: str) -> None:
    known = (*definition.parameters, *definition.optional)
    if name not in (*known, twin_option(definition)):
        hint = f"it has {', '.join(known) or 'none'}"
        if definition.place and name in definition.state:
            hint = "that is a point of its state; parameters come after a * in the signature"
        elif definition.horizon_first and name == signature_of(definition.build)[0][0]:
            hint = "its first argument receives n; parameters come after a * in the signature"
        raise InputError(
            f"{definition.place}{definition.name} has no parameter {excerpt(name)}; {hint}"
        )


def _require(name: str, value: Any, limit: int, words: str, holds: Callable[..., bool]) -> None:
    with suppress(Undecided):
        if holds(value, limit):
            return
    if isinstance(value, Symbolic):
        raise InputError(f"{name} must be {words}, and that is not shown on the whole region")
    raise InputError(f"{name} must be {words}, not {short_text(value)}")


def checked_parameters(definition: Definition, given: Mapping[str, Any]) -> dict[str, Any]:
    """All of the method's parameters, exact or symbolic. None stands for one that was not given."""
    given = {name: value for name, value in given.items() if value is not None}
    for name in given:
        _require_known(definition, name)
    values = {name: x if isinstance(x, Symbolic) else _number(x, name) for name, x in given.items()}
    twin = twin_option(definition)
    setting = definition.setting
    # The options of a user's own classes may mean anything, and those classes check them.
    options = (*setting.options, twin) if setting and setting.family != "own" else ()
    for name, least in (("gamma", 1), ("mu", 0)):
        if name in options and name in values:
            _require(name, values[name], least, f"at least {least}", operator.ge)
    if twin in values:
        if "gamma" in values and "mu" in values:
            raise InputError("give gamma or mu, not both: gamma = 1 + 2 mu")
        if twin == "mu":
            values["gamma"] = 1 + 2 * values.pop("mu")
        else:
            values["mu"] = (values.pop("gamma") - 1) / 2
    complete = {}
    for name, default in definition.parameters.items():
        if (value := values.get(name, default)) is None:
            raise InputError(f"{definition.place}{definition.name} needs the parameter {name}")
        if name in definition.positive or (name == "L" and name in options):
            _require(name, value, 0, "positive", operator.gt)
        complete[name] = value
    return complete | {name: values[name] for name in definition.optional if name in values}


def require_short_powers(n: int, parameters: Mapping[str, Fraction]) -> None:
    for key, value in parameters.items():
        if n * digits(value) > MAX_POWER_DIGITS:
            raise LimitError(f"n times the digits of {key} is past the limit of {MAX_POWER_DIGITS}")


def checked_steps(definition: Definition, n: int, steps: Sequence[Any]) -> Steps:
    if definition.steps == "none":
        if len(steps):
            raise InputError(f"{definition.name} takes no steps")
        return ()
    if len(steps) != n:
        noun = "rows of steps" if definition.steps == "matrix" else "steps"
        raise InputError(f"n = {n} needs {n} {noun}, but there are {len(steps)}")
    if definition.steps == "matrix":
        for k, row in enumerate(steps, 1):
            if not isinstance(row, list | tuple) or len(row) != k:
                raise InputError(f"row {k} of the steps must have {k} entries")
        return tuple(tuple(_number(h, f"row {k}") for h in row) for k, row in enumerate(steps, 1))
    values = tuple(_number(step, f"step {k}") for k, step in enumerate(steps, 1))
    for k, step in enumerate(values, 1):
        if definition.positive_steps and step <= 0:
            raise InputError(f"step {k} of {definition.name} must be positive: {short_text(step)}")
    return values


def _number(value: Any, what: str) -> Fraction:
    number = require_digits(rational(value, what), what)
    return number if type(number) is Fraction else Fraction(number)


def checked_choice(definition: Definition, what: str, choice: object) -> str | None:
    """The name of the "measure", the "initial" error or the "iterate"; for None, the default."""
    if what == "iterate":
        return checked_iterate(definition, choice)
    if choice is None:
        return definition.default_choices[what]
    if (setting := definition.setting) is None:
        raise InputError(f"{definition.place}{definition.name} sets its own {what}, in its Problem")
    choices = setting.measures if what == "measure" else setting.initials
    if not isinstance(choice, str) or choice not in choices:
        found = excerpt(choice) if isinstance(choice, str) else f"a {type(choice).__name__}"
        raise InputError(
            f"the {what} of {definition.name} must be {' or '.join(choices)}, not {found}"
        )
    return choice


def checked_iterate(definition: Definition, choice: object) -> Iterate:
    """Whether the measure is taken at the last iterate, or at the best. None is the last."""
    if choice is None or choice == "last":
        return "last"
    if choice != "best":
        raise InputError(f"the iterate must be last or best, not {excerpt(choice)}")
    if definition.setting is None:
        raise InputError(
            f"{definition.place}{definition.name} sets its own measure; for the best iterate, "
            "give the measure at each of them to maximize"
        )
    return "best"
