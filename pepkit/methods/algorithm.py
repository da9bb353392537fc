"""A user's own method: `@algorithm` on one step, and the decorators that complete it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from pepkit.errors import InputError, excerpt
from pepkit.methods.arguments import CHOICES
from pepkit.methods.builder import keyword_fields
from pepkit.methods.catalogue import SETTINGS, lookup
from pepkit.methods.definition import Definition, define, signature_of
from pepkit.methods.measures import DISTANCE, own_setting
from pepkit.methods.operators import checked_operators
from pepkit.methods.settings import SOLUTIONS, FixedClasses, Measure, Setting, require_classes
from pepkit.methods.tracing.tracer import OTHER, STAR
from pepkit.methods.user_code import (
    LONGEST_NAME,
    arguments_of,
    complaint,
    is_name,
    name_of,
    require_known,
)
from pepkit.model.rules import kernel_of
from pepkit.rationals import rational

Function = TypeVar("Function", bound=Callable[..., Any])
#: A setting's name; the oracles' classes by name; or a function from class options to those.
Classes = str | Mapping[str, Any] | Callable[..., Mapping[str, Any]]

_REQUIRED = inspect.Parameter.empty
_OPTIONS = ("n", "steps", *CHOICES)
_SPELLINGS = {"minimizer": "minimiser", "fixed-point": "fixed point"}


class Algorithm(Definition):
    """What `@algorithm` makes of a step. It can still be called, as from a measure."""

    setting: Setting
    step: Callable[..., Any]

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.step(*arguments, **keywords)

    def measure(self, function: Function) -> Function:
        """Decorate a measure: a function that returns an expression, such as `norm2(x - star)`.

        It asks by name for oracles, points of the state, `star`, `k` and parameters. Its own name
        is its name for `measure=`, and the first one given is the default.
        """
        self._change(measures=self._with(self.setting.measures, function))
        return function

    def initial(self, function: Function) -> Function:
        """Decorate an initial error, which is written like a `measure` and taken at k = 0."""
        self._change(initials=self._with(self.setting.initials, function))
        return function

    def start(self, function: Function) -> Function:
        """Decorate a function that returns the state at k = 0.

        It asks by name for the points of the state that begin anywhere, and for parameters.
        """
        self._require_function(function, [*self.state, *self._numbers])
        if not arguments_of(function).keys() & set(self.state):
            raise complaint(function, f"a start takes some of the points {', '.join(self.state)}")
        self._change(start=function)
        return function

    def solution(self, function: Function) -> Function:
        """Decorate a function that states the solution, such as a saddle point, with `record`.

        It asks by name for oracles and parameters. Each argument whose name ends in `_star` is a
        point of the solution, which measures can then ask for too.
        """
        if self.setting.solution != "zero":
            raise complaint(function, f"the solution of {self.name} is a {self.setting.solution}")
        points = self._star_names(function)
        self._require_function(function, [*self._oracles, *points, *self._numbers])
        if not points:
            raise complaint(function, f"a solution takes its points by names such as x{STAR}")
        self._change(optimality=function)
        return function

    @property
    def _oracles(self) -> tuple[str, ...]:
        assert self.notation is not None
        return self.notation.oracles

    @property
    def _numbers(self) -> list[str]:
        return list(dict.fromkeys([*self.parameters, *self.keywords, "n"]))

    @staticmethod
    def _star_names(function: Any) -> list[str]:
        return [n for n in arguments_of(function) if n.endswith(STAR)] if callable(function) else []

    def _require_function(self, function: Any, known: list[str]) -> None:
        if not callable(function) or isinstance(function, Definition) or inspect.isclass(function):
            raise InputError(f"the decorators of {self.name} go on a function, with no arguments")
        require_known(function, known)

    def _with(self, errors: Mapping[str, Measure], function: Any) -> dict[str, Measure]:
        """The user's own come first, in their order."""
        others = [OTHER + p for p in self.state] if self.setting.solution == "other run" else []
        points = [*self.state, "star", *self._star_names(function), *others]
        self._require_function(function, [*self._oracles, *points, "k", *self._numbers])
        own = {name: error for name, error in errors.items() if error.text is None}
        own[name_of(function)] = Measure(function)
        return own | {name: error for name, error in errors.items() if name not in own}

    def _change(self, **fields: Any) -> None:
        setting = replace(self.setting, **fields)
        measure, initial = next(iter(setting.measures)), next(iter(setting.initials))
        vars(self).update(setting=setting, default_measure=measure, default_initial=initial)

    def with_defaults(self, values: Mapping[str, Any]) -> Algorithm:
        """What `functools.partial` means by these keywords."""
        for name in values.keys() - self.keywords:
            raise complaint(self.step, f"{self.name} has no argument {name} after its *")
        return _algorithm_of(partial(self.step, **values), self.setting)


def _options_of(kinds: Callable[..., Any]) -> dict[str, Fraction | None]:
    options: dict[str, Fraction | None] = {}
    for name, argument in arguments_of(kinds).items():
        if name in _OPTIONS or argument.kind == argument.POSITIONAL_ONLY:
            raise complaint(kinds, f"{name} cannot be an option of the classes")
        if argument.default is _REQUIRED:
            options[name] = None
        elif argument.default is not None and not isinstance(argument.default, bool):
            options[name] = rational(argument.default, f"the default of {name}")
    return options


def _setting_for(step: Any, kinds: Callable[..., Any], solution: str) -> Setting:
    """The oracles are the arguments before k. Classes that need no option are checked at once."""
    positional, _ = signature_of(step)
    options = _options_of(kinds)
    try:
        known = None if None in options.values() else kinds(**options)
        require_classes(known)
    except Exception:  # the defaults may not be meant for use; if they are, this comes up again
        known = None
    if "k" not in positional and known is None:
        raise complaint(step, "a step takes its oracles, then k, then the points of its state")
    count = positional.index("k") if "k" in positional else len(known or ())
    setting = own_setting(positional[:count], kinds, options, solution)
    if known is not None and not all(kernel_of(kind).is_function for kind in known.values()):
        return replace(setting, measures={"distance": DISTANCE}, initials={"distance": DISTANCE})
    return setting


def _require_step(step: Any) -> None:
    if not callable(step) or isinstance(step, Definition) or inspect.isclass(step):
        raise InputError("algorithm goes on a function of (oracles, k, x, ..., *, parameters)")
    if inspect.isgeneratorfunction(step):
        raise complaint(step, "an algorithm is one step: it returns the new state, with no yield")


def _require_signature(step: Any, setting: Setting) -> None:
    usual = f"({', '.join(setting.oracles) or 'oracles'}, k, x, ..., *, parameters)"
    positional, _ = signature_of(step)
    for argument in inspect.signature(step).parameters.values():
        if argument.kind == argument.VAR_POSITIONAL:
            raise complaint(step, f"each point of the state needs a name, not *{argument.name}")
        if argument.name in positional and argument.default is not _REQUIRED:
            raise complaint(step, f"{argument.name} is a parameter only after a *, as in {usual}")
        if not is_name(argument.name):
            raise complaint(step, f"an argument's name is longer than {LONGEST_NAME} characters")
    oracles = len(setting.oracles)
    misplaced = "k" in positional and positional.index("k") != oracles
    if not oracles or len(positional) < oracles + 2 or misplaced:
        kind = "an" if setting.family == "own" else f"a {setting.name}"
        raise complaint(step, f"{kind} algorithm takes {usual}, not ({', '.join(positional)})")


def _algorithm_of(step: Callable[..., Any], setting: Setting) -> Algorithm:
    _require_signature(step, setting)
    positional, keywords = signature_of(step)
    own, fields = keyword_fields(step, keywords)
    defaults = {k: v for k, v in own.items() if v is not None or k not in setting.options}
    fields["optional"] = tuple(k for k in fields["optional"] if k not in setting.options)
    least_n = 1 if setting.family == "proximal" else 0
    made = define(name_of(step), setting, step, parameters=defaults, least_n=least_n, **fields)
    assert made.notation is not None
    notation = replace(made.notation, oracles=tuple(positional[: len(setting.oracles)]))
    result = Algorithm(**vars(replace(made, notation=notation)))
    vars(result).update(__name__=made.name, __doc__=step.__doc__)
    return result


def _let_pickle_find(step: Any, kinds: Any) -> None:
    """Under a decorator, the function's name is about to go to the algorithm that holds it."""
    is_top_level = inspect.isfunction(step) and step.__qualname__ == step.__name__
    if is_top_level and step.__globals__.get(step.__name__) is not step:
        step.__qualname__ += ".step"
        if getattr(kinds, "__qualname__", None) == "<lambda>":
            kinds.__qualname__ = f"{step.__name__}.setting.kinds"


def algorithm(
    setting: Classes, solution: str | None = None
) -> Callable[[Callable[..., Any]], Algorithm]:
    """Make a method of one step, for `verify`, `sweep`, `optimize`, `rate` and `iterate.run`.

        @algorithm("smooth-convex")
        def heavy_ball(f, k, x, previous, *, alpha, beta=0):
            return x - alpha * f.gradient(x) + beta * (x - previous), x

    `setting` is a name; or the oracles' classes by name, as in `{"A": Monotone()}`; or a function
    from class options to those. With classes, `solution` is "zero" of the sum, "minimiser", "each",
    "fixed point" or "other run".

    The arguments are the oracles, then k = 1..n, then the points of the state, which all begin at
    the start. It returns the new state. Keyword-only arguments are parameters; `n`, `steps` and the
    class options receive those. The result has the decorators `measure`, `initial`, `start` and
    `solution`.
    """
    if callable(setting) and "k" in signature_of(setting)[0]:
        example = '@algorithm("smooth-convex")'
        raise complaint(
            setting, f"name a setting, as in {example}, or give classes: {', '.join(SETTINGS)}"
        )
    if isinstance(setting, str):
        preset = lookup(SETTINGS, setting, "setting")
        if solution not in (None, preset.solution):
            raise InputError(f"{setting} has its own solution; for another, give the classes")
    else:
        kind = _SPELLINGS.get(str(solution), solution or "zero")
        if not isinstance(kind, str) or kind not in SOLUTIONS:
            raise InputError(f"the solution is {' or '.join(SOLUTIONS)}, not {excerpt(solution)}")
        if not callable(setting):
            require_classes(setting)
        kinds = setting if callable(setting) else FixedClasses(dict(setting))

    def decorate(step: Callable[..., Any]) -> Algorithm:
        _require_step(step)
        chosen = preset if isinstance(setting, str) else _setting_for(step, kinds, kind)
        made = _algorithm_of(step, chosen)
        if not chosen.options:
            checked_operators(made, {})
        _let_pickle_find(step, chosen.kinds)
        return made

    return decorate
