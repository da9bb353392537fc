"""A user's method that is a plain function, which builds a problem."""

import inspect
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from pepkit.errors import InputError
from pepkit.methods.arguments import CHOICES
from pepkit.methods.definition import Definition, signature_of
from pepkit.methods.user_code import complaint, name_of
from pepkit.rationals import exact_text, rational

_REQUIRED = inspect.Parameter.empty


def keyword_fields(
    function: Any, keywords: Mapping[str, Any]
) -> tuple[dict[str, Fraction | None], dict[str, Any]]:
    """The parameters with their defaults, and what else the keywords say about the method.

    A keyword whose default is no number, such as a flag, is left to the function.
    """
    for reserved in CHOICES:
        if keywords.get(reserved) is _REQUIRED:
            raise complaint(function, f"a parameter cannot be named {reserved}: that is an option")
    parameters: dict[str, Fraction | None] = {}
    fields: dict[str, Any] = {"optional": (), "flags": {}}
    for name, default in keywords.items():
        if name == "steps":
            fields["steps"] = "list"
            if isinstance(default, str | int | float | Fraction):
                is_text = isinstance(default, str)
                fields["default_steps"] = default if is_text else exact_text(rational(default))
        elif name == "n":
            fields["default_n"] = default if type(default) is int else None
        elif default is _REQUIRED:
            parameters[name] = None
        elif default is None:
            fields["optional"] += (name,)
            fields["flags"][name] = None
        else:
            try:
                parameters[name] = rational(default)
            except InputError:
                fields["flags"][name] = default
    return parameters, fields


def from_builder(build: Callable[..., Any]) -> Definition:
    """The method of a function `build(n, *, step, ...)` that returns a `Problem`."""
    try:
        arguments = list(inspect.signature(build).parameters.values())
    except (TypeError, ValueError):
        raise InputError(f"{name_of(build)} is neither an algorithm nor a function of n") from None
    named = [a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
    positional, _ = signature_of(build)
    if "k" in positional[1:-1] and "n" not in positional:
        example = '@pepkit.algorithm("smooth-convex")'
        raise complaint(build, f"{name_of(build)} looks like one step; put {example} above it")
    keywords = {argument.name: argument.default for argument in named}
    # The horizon comes first, under any name, unless that argument has a default of its own.
    horizon = "n" if "n" in keywords else None
    if horizon is None and positional and keywords[positional[0]] is _REQUIRED:
        horizon = positional[0]
        keywords["n"] = keywords.pop(horizon)
    parameters, fields = keyword_fields(build, keywords)
    if "n" not in keywords:
        fields["default_n"] = 1
    return Definition(
        name_of(build),
        None,
        parameters,
        build=build,
        keywords=tuple(keywords),
        horizon_first=horizon is not None and positional[:1] == [horizon],
        least_n=0,
        **fields,
    )
