"""From what a user asks for to the cases of a sweep: what both kinds of sweep share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import product
from typing import Any, ClassVar, Generic, TypeVar

from pepkit.errors import InputError, LimitError
from pepkit.inputs.methods import MethodLike, definition_of, given_steps
from pepkit.inputs.parameters import evaluated, formula_of, is_formula, listed, symbol_names
from pepkit.methods.arguments import CHOICES, checked_choice, checked_parameters, twin_option
from pepkit.rationals import rational
from pepkit.sweep.ranges import MAX_CASES, values_of
from pepkit.sweep.rows import Case, Cells, Message

R = TypeVar("R", bound=Case)


class Grid(ABC, Generic[R]):
    """A method with its steps, measure and start, and the values of its parameters.

    A subclass says what is asked at each point, and how an answer becomes a row and a line.
    """

    #: The columns after the parameters.
    RESULTS: ClassVar[tuple[str, ...]]

    def __init__(self, subject: MethodLike, steps: Any, options: dict[str, Any]) -> None:
        definition = self.definition = definition_of(subject)
        #: The measure, the start and the iterate, by name.
        self.choices: dict[str, Any] = {
            what: checked_choice(definition, what, options.pop(what, None)) for what in CHOICES
        }
        own = *definition.parameters, *definition.optional
        #: Whether `step` stands for constant steps, and is no parameter of the method itself.
        self.has_constant_step = definition.steps != "none" and "step" not in own
        if self.has_constant_step and (steps is not None or _is_formula(options.get("step"))):
            steps = given_steps(definition, steps, options)
        self.steps = steps
        self.axes = {name: values_of(x, name) for name, x in options.items() if x is not None}
        #: The further names that its formulas use, as a and b in `a/(k+b)`.
        self.symbols = sorted(symbol_names(definition, steps, self.axes))
        self.parameters = *own, *self.symbols
        #: The parameters that only follow others, by a formula.
        self.derived = tuple(
            name
            for name, (first, *rest) in self.axes.items()
            if not rest
            and is_formula(first)
            and formula_of(definition, name, first, self.symbols).names
        )
        #: The columns before the parameters.
        self.leading: tuple[str, ...] = ("mu", "gamma") if twin_option(definition) else ()
        #: The cells that say which sweep this is, beyond the method and its choices.
        self.settings: Cells = {}
        #: The same, as they go into the names of its certificates.
        self.tags: tuple[str, ...] = ()
        #: The optional columns that its results need.
        self.wanted: tuple[str, ...] = ()
        self._rounded: set[Fraction] = set()

    def points(self, cases_at_each: int = 1) -> list[dict[str, Fraction]]:
        """Every combination of the parameters' values."""
        if math.prod(map(len, self.axes.values())) * cases_at_each > MAX_CASES:
            raise LimitError(f"the grid is past the limit of {MAX_CASES} cases")
        combinations = product(*self.axes.values())
        return [self._complete(dict(zip(self.axes, x, strict=True))) for x in combinations]

    def _complete(self, given: dict[str, Any]) -> dict[str, Fraction]:
        symbols = {name: rational(given.pop(name), name) for name in self.symbols}
        given, rounded = evaluated(self.definition, given, symbols)
        self._rounded |= rounded
        step = given.pop("step", None) if self.has_constant_step else None
        values = checked_parameters(self.definition, given) | symbols
        return values if step is None else values | {"step": rational(step, "step")}

    def is_rounded(self, parameters: Mapping[str, Fraction]) -> bool:
        """Whether one of them stands for an irrational number."""
        return not self._rounded.isdisjoint(parameters.values())

    def arguments(
        self, point: Mapping[str, Fraction]
    ) -> tuple[Any, dict[str, Any], dict[str, Any]]:
        """The steps, the options and the symbols of the method at this point."""
        options = {**point, **self.choices}
        symbols = {name: options.pop(name) for name in self.symbols}
        return given_steps(self.definition, self.steps, options), options, symbols

    def in_order(self, cases: Iterable[R]) -> list[R]:
        """Each once. A case that makes no sense fails alone; a grid of no others is bad input."""
        distinct = sorted({case.key: case for case in cases}.values(), key=lambda case: case.key)
        errors = []
        for case in sorted(distinct, key=lambda case: case.key[1]):
            try:
                self.require_sense(case)
            except InputError as error:
                errors.append(error)
            else:
                return distinct
        raise errors[0]

    @abstractmethod
    def require_sense(self, case: R) -> None:
        """Raise `InputError` unless the method is defined here."""

    @abstractmethod
    def digest(self, case: R) -> str:
        """Of what the case states beyond its name and parameters. May raise `InputError`."""

    @abstractmethod
    def request(self, case: R) -> Message:
        """What a worker needs to know. May raise `InputError`."""

    @abstractmethod
    def checked(self, case: R, certificate: bytes | None) -> Message:
        """The results that this certificate proves. Raises `PepkitError` if it is of no use."""

    @abstractmethod
    def row(self, case: R, answer: Message) -> R:
        """With the results of a worker's answer, or its error."""

    @abstractmethod
    def checked_cells(self, cells: Cells) -> tuple[list[str], list[str]]:
        """The results that a line's checksum covers: numbers, and texts."""

    @abstractmethod
    def stored_case(self, parameters: Mapping[str, Fraction], cells: Cells) -> R:
        """The case of a line of the file, made anew from today's method."""

    @abstractmethod
    def restored(self, case: R, cells: Cells) -> R:
        """With the results of that line."""


def _is_formula(step: Any) -> bool:
    """Whether it is one step such as `1/L`, which is read as steps are and gets no column."""
    return callable(step) or (is_formula(step) and ":" not in step and not listed(step)[1:])
