"""What a method is run on: its oracles, their classes, a solution, and ways to measure progress."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from pepkit.errors import InputError
from pepkit.kernel.classes import Kind
from pepkit.kernel.recurrence import Solution
from pepkit.methods import user_code
from pepkit.model.rules import OperatorClass

Parameters = Mapping[str, Fraction]
Iterate = Literal["last", "best"]
#: How a step asks an oracle.
Access = Literal["apply", "gradient", "resolvent", "prox"]
USAGE = {
    "apply": "{}(x)",
    "gradient": "{}.gradient(x)",
    "resolvent": "{}.resolvent(y, step)",
    "prox": "{}.prox(y, step)",
}
#: What a run can be compared with, by the user's name for it and by the kernel's.
SOLUTIONS: Mapping[str, Solution] = {
    "zero": "zero",
    "minimiser": "minimiser",
    "each": "each",
    "fixed point": "fixed-point",
    "other run": "none",
}


def is_implicit(access: Access | None) -> bool:
    return access in ("resolvent", "prox")


@dataclass(frozen=True)
class Notation:
    """The names in which a method's witness is written."""

    oracles: tuple[str, ...]
    #: The points that a step carries over. The first is the iterate.
    state: tuple[str, ...]
    #: The point of each step's first evaluation, if it has a name.
    query: str | None
    solution: str
    #: Whether the later evaluations have names too, such as x_{k+1/2}.
    half_steps: bool = True
    #: The label of the samples that the last measure takes, if it is not by their step.
    last_label: str | None = None

    @property
    def objective(self) -> str:
        """The one function, or a letter for the sum of several."""
        unused = (name for name in ("F", "G", "H", "Phi") if name not in self.oracles)
        return self.oracles[0] if len(self.oracles) == 1 else next(unused, "Psi")


@dataclass(frozen=True)
class Measure:
    """A measure or an initial error: a function that asks by name for what it needs."""

    function: Callable[..., Any]
    #: For one of pepkit's, in words, with {x} for the iterate, {A} for the first oracle, {F} for
    #: their sum, and {star}. Certificates of versions 1 and 2 name a measure by this.
    text: str | None = None
    #: Whether it serves any method, and so asks for `oracles` and `x` and not for a method's names.
    is_generic: bool = False
    #: Whether it is made of the last step's answers, and so has no meaning at the start.
    needs_step: bool = False
    #: For a measure that compares with a zero where the setting has two runs: the initial error.
    distance: Measure | None = None


class Errors(NamedTuple):
    """What one theorem compares."""

    measure: Measure
    initial: Measure
    solution: Solution
    iterate: Iterate


@dataclass(frozen=True)
class Setting:
    """A kind of problem, such as minimising a smooth convex function."""

    name: str
    family: str
    #: In words, with {0}, {1}, ... for the oracles, {F} for their sum and {star} for the solution.
    text: str
    #: None for an oracle that a step may ask for anything that its class offers.
    oracles: Mapping[str, Access | None]
    #: The parameters of the classes, with their defaults; None if one must be given.
    options: Mapping[str, Fraction | None]
    #: The options, as keywords -> the oracles' classes, by name.
    kinds: Callable[..., Mapping[str, Any]]
    #: One of `SOLUTIONS`, unless `optimality` states it.
    solution: str
    #: By name. The first of each is the default.
    measures: Mapping[str, Measure]
    initials: Mapping[str, Measure]
    #: Whether a run can be scaled, so that the measure is proportional to the initial error.
    homogeneous: bool = True
    #: (oracle calls, the options as keywords) -> the least residual that a method can guarantee.
    minimax: Callable[..., Fraction] | None = None
    #: The points that begin anywhere -> the state. None begins the whole state at one point.
    start: Callable[..., Any] | None = None
    #: Records what holds at a solution, whose points it asks for as `x_star` and so on.
    optimality: Callable[..., Any] | None = None

    def own(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        return {name: parameters[name] for name in self.options}

    def classes(self, parameters: Mapping[str, Any]) -> dict[str, OperatorClass]:
        """In the order of the step's arguments."""
        given = user_code.call(self.kinds, (), self.own(parameters))
        with user_code.returned_by(self.kinds):
            require_classes(given)
            if given.keys() != self.oracles.keys():
                raise InputError(
                    f"the classes are those of {', '.join(given)}, but the step's oracles, "
                    f"before k, are {', '.join(self.oracles)}"
                )
        return {name: given[name] for name in self.oracles}

    def errors(self, measure: str, initial: str, iterate: Iterate = "last") -> Errors:
        final, first = self.measures[measure], self.initials[initial]
        if final.distance is not None:
            return Errors(final, final.distance, "zero", iterate)
        solution = "stated" if self.optimality is not None else SOLUTIONS[self.solution]
        return Errors(final, first, solution, iterate)

    def hypothesis(self, notation: Notation) -> str:
        return self.text.format(*notation.oracles, F=notation.objective, star=notation.solution)

    def error_text(self, error: str, notation: Notation, index: str) -> str:
        """A measure or an initial error, such as `|x_n - x*|^2`, at the iterate with this index."""
        text = {**self.initials, **self.measures}[error].text or error
        letter = notation.state[0]
        return text.format(
            x=f"{letter}_{index}",
            next=f"{letter}_{{{index}+1}}",
            star=f"{letter}'_{index}" if self.solution == "other run" else notation.solution,
            A=notation.oracles[0],
            F=notation.objective,
        )


@dataclass(frozen=True)
class FixedClasses:
    """The function from no options to these classes."""

    classes: Mapping[str, Any]

    def __call__(self) -> Mapping[str, Any]:
        return self.classes


def require_classes(given: Any) -> None:
    example = '{"A": pk.Monotone(), "f": pk.SmoothConvex(1)}'
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"the classes are given by the oracles' names, as in {example}")
    for name, kind in given.items():
        if not (isinstance(name, str) and isinstance(kind, OperatorClass | Kind)):
            raise InputError(f"the class of {name} must be an instance of one, as in {example}")
