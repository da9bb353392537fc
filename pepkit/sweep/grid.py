"""From what a user asks for to the cases of a sweep."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from typing import Any

from pepkit.certificate.statement import fingerprint
from pepkit.errors import InputError, LimitError
from pepkit.inputs.claims import claimed_range
from pepkit.inputs.methods import MethodLike, definition_of, formula_variables, given_steps, method
from pepkit.inputs.parameters import evaluated, formula_of, is_formula, listed
from pepkit.inputs.steps import ResolvedSteps, resolve_steps
from pepkit.methods.arguments import CHOICES, checked_choice, checked_n, checked_parameters
from pepkit.methods.catalogue import is_named
from pepkit.methods.method import Method
from pepkit.rationals import Number, rational
from pepkit.sweep.ranges import MAX_CASES, values_of
from pepkit.sweep.rows import Key, Row, digest, key_of, steps_digest

MAX_STEPS = 5_000_000  # of all cases together


class Grid:
    """A method with its steps, measure and start, and the values of its parameters."""

    def __init__(
        self, subject: MethodLike, steps: Any = None, claim: Number | None = None, /, **options: Any
    ) -> None:
        definition = self.definition = definition_of(subject)
        self.claim = claim
        #: The measure and the start, by name.
        self.choices: dict[str, Any] = {
            what: checked_choice(definition, what, options.pop(what, None)) for what in CHOICES
        }
        #: Whether `step` stands for constant steps, and is no parameter of the method itself.
        self.has_constant_step = definition.steps != "none" and "step" not in self.parameters
        if self.has_constant_step and (steps is not None or _is_formula(options.get("step"))):
            steps = given_steps(definition, steps, options)
        self.axes = {name: values_of(x, name) for name, x in options.items() if x is not None}
        #: The parameters that only follow others, by a formula.
        self.derived = tuple(
            name
            for name, (first, *rest) in self.axes.items()
            if not rest and is_formula(first) and formula_of(definition, name, first).names
        )
        self._rounded: set[Fraction] = set()
        if not (self.has_constant_step and "step" in self.axes):
            self._require_steps(steps)
        self._steps = list(islice(steps, MAX_CASES)) if isinstance(steps, Iterator) else steps
        self._lists: dict[tuple[Fraction, ...], ResolvedSteps | None] = {}
        self._digests: dict[Key, str] = {}

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.definition.parameters, *self.definition.optional)

    def _require_steps(self, steps: Any) -> None:
        definition = self.definition
        if steps is not None and definition.steps == "none":
            raise InputError(f"{definition.name} takes no steps")
        if steps is None and definition.steps != "none" and not definition.default_steps:
            raise InputError(f"{definition.name} needs steps: a formula in k, a list or a file")
        is_path = isinstance(steps, str | os.PathLike) and os.path.exists(steps)
        if is_path and not (os.path.isfile(steps) or os.path.isdir(steps)):
            raise InputError(f"a sweep reads its steps more than once: save {steps} as a file")

    def _listed(self, parameters: Mapping[str, Fraction]) -> ResolvedSteps | None:
        """The steps if they are a list or a file of numbers; None if a rule makes them."""
        if self._steps is None:
            return None
        if (key := tuple(parameters.values())) not in self._lists:
            variables = formula_variables(self.definition, dict(parameters))
            matrix = self.definition.steps == "matrix"
            try:  # only a rule fits every n, even 0
                resolve_steps(self._steps, n=0, matrix=matrix, variables=variables)
                self._lists[key] = None
            except InputError:
                fixed = resolve_steps(self._steps, n=None, matrix=matrix, variables=variables)
                self._lists[key] = fixed
        return self._lists[key]

    def _method(self, n: int, parameters: Mapping[str, Fraction]) -> Method:
        rounded = not self._rounded.isdisjoint(parameters.values())
        if (fixed := self._listed(parameters)) is None:
            options: dict[str, Any] = {**parameters, **self.choices}
            made = method(self.definition, n, steps=self._steps, **options)
            parameters, fixed = made.parameters, ResolvedSteps(made.steps, made.rounded)
        steps, rounded = fixed.values[:n], rounded or fixed.rounded
        return Method(self.definition, n, parameters, steps, rounded, **self.choices)

    def case(self, n: int, parameters: Mapping[str, Fraction]) -> Row:
        """The row before any work. If the steps have no value here, it has no method."""
        try:
            return Row(n, parameters, self._method(n, parameters))
        except LimitError:
            raise
        except InputError as error:
            return Row(n, parameters, None, note=str(error))

    def digest(self, case: Row) -> str:
        """Of what the case states beyond its name and parameters: steps, or a user's whole method.

        A user's code is run for it, and may raise `InputError`.
        """
        if case.method is None or is_named(self.definition):
            return steps_digest(case.method)
        if (key := key_of(case)) not in self._digests:
            self._digests[key] = digest(fingerprint(case.method))
        return self._digests[key]

    def with_claim(self, case: Row) -> Row:
        if self.claim is None or case.method is None:
            return case
        try:
            return replace(case, claim_range=claimed_range(self.claim, case.method))
        except InputError as error:
            raise type(error)(f"{error} (at {case.place})") from None

    def cases(self, n: Any) -> list[Row]:
        """Every combination, once, in the order of the file."""
        ns = None if n is None else self._ns(n)
        if math.prod(map(len, self.axes.values())) * len(ns or [1]) > MAX_CASES:
            raise LimitError(f"the grid is past the limit of {MAX_CASES} cases")
        settings = [
            self._complete(dict(zip(self.axes, values, strict=True)))
            for values in product(*self.axes.values())
        ]
        fixed = self._listed(settings[0])
        if ns is None:
            if fixed is None and self.definition.default_n is None:
                raise InputError(f"{self.definition.name} needs n, such as 1:50")
            ns = self._ns(f"1:{len(fixed.values)}" if fixed else self.definition.default_n)
        if fixed and len(fixed.values) < ns[-1]:
            raise InputError(f"n goes up to {ns[-1]}, but the steps end at {len(fixed.values)}")
        sizes = {"none": 0, "list": sum(ns), "matrix": sum(k * (k + 1) // 2 for k in ns)}
        if sizes[self.definition.steps] * len(settings) > MAX_STEPS:
            raise LimitError(f"the grid is past the limit of {MAX_STEPS} steps in all its cases")
        rows = {key_of(row := self.case(k, values)): row for values in settings for k in ns}
        cases = [rows[key] for key in sorted(rows)]
        _require_some_problem(cases)
        return cases

    def _complete(self, given: dict[str, Any]) -> dict[str, Fraction]:
        given, rounded = evaluated(self.definition, given)
        self._rounded |= rounded
        step = given.pop("step", None) if self.has_constant_step else None
        values = checked_parameters(self.definition, given)
        return values if step is None else values | {"step": rational(step, "step")}

    def _ns(self, given: Any) -> list[int]:
        return sorted({checked_n(self.definition, n) for n in values_of(given, "n")})


def _is_formula(step: Any) -> bool:
    """Whether it is one step such as `1/L`, which is read as steps are and gets no column."""
    return callable(step) or (is_formula(step) and ":" not in step and not listed(step)[1:])


def _require_some_problem(cases: list[Row]) -> None:
    """A case that makes no sense is a failed row; a grid of nothing else is bad input."""
    first = None
    for case in sorted(cases, key=lambda case: case.n):
        try:
            if case.method is None:
                raise InputError(case.note)
            case.method.problem()
        except InputError as error:
            first = first or error
        else:
            return
    assert first is not None
    raise first
