"""A method's steps where k, or a name in their formula, is symbolic."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pepkit.errors import InputError, excerpt
from pepkit.inputs.formula import Formula
from pepkit.inputs.parameters import listed
from pepkit.inputs.steps import resolve_steps
from pepkit.methods import user_code
from pepkit.methods.definition import Definition
from pepkit.methods.method import Method
from pepkit.methods.scalars import Exact
from pepkit.methods.tracing.symbols import NotRational, Symbolic
from pepkit.model.floats import read
from pepkit.rationals import to_fraction

Names = Mapping[str, Any]


@dataclass(frozen=True)
class Endless:
    """Steps for every k."""

    rule: Callable[[Any], Any]
    is_constant: bool = False

    def __call__(self, k: Any) -> Any:
        step = self.rule(k)
        return (
            step if isinstance(step, Symbolic) else Exact(to_fraction(read(step, "a step").value))
        )

    def __getitem__(self, index: Any) -> Any:
        raise NotRational("the steps are used as a list, which ends; write steps(k)")


def _numbers(names: Names) -> dict[str, Any]:
    return {name: value for name, value in names.items() if not isinstance(value, Symbolic)}


def _is_symbolic(formula: Formula, names: Names) -> bool:
    return any(isinstance(names.get(name), Symbolic) for name in formula.names)


def endless_steps(definition: Definition, steps: Any, names: Names) -> Endless | None:
    """From a formula, a number or a function. A list, or a formula in n, is refused."""
    steps = definition.default_steps if steps is None else steps
    if definition.steps == "none" or steps is None:
        return None
    if callable(steps):
        return Endless(lambda k: user_code.call(steps, [k], {}, k))
    if isinstance(steps, str) and not os.path.isfile(steps):
        try:
            formula = Formula(steps, ["k", "n", *names])
        except InputError:
            n = 1 if "k" in Formula.words(steps) else None  # this says what is wrong, or is a list
            resolve_steps(steps, n=n, matrix=False, variables=_numbers(names))
            raise NotRational("the steps are a list, which ends") from None
        if "n" in formula.names:
            raise NotRational(f"the steps {excerpt(steps)} depend on the horizon n")
        if "k" in formula.names or _is_symbolic(formula, names):
            return Endless(lambda k: formula.over({**names, "k": k}), "k" not in formula.names)
    elif isinstance(steps, Iterable | os.PathLike) and getattr(steps, "shape", None) != ():
        raise NotRational("the steps are a list, which ends")
    (step,) = resolve_steps(steps, n=1, matrix=False, variables=_numbers(names)).values
    return Endless(lambda _: step, is_constant=True)


def listed_steps(definition: Definition, steps: Any, sample: Method, names: Names) -> list[Any]:
    """The n steps, or rows of them. Those with no symbol in them are the `sample`'s."""
    steps = definition.default_steps if steps is None else steps
    names, matrix = {**names, "n": Exact(sample.n)}, definition.steps == "matrix"
    if isinstance(steps, str) and os.path.isfile(steps):
        # A file is read with the numbers alone, so that it cannot use a symbol unseen.
        resolve_steps(steps, n=sample.n, matrix=matrix, variables=_numbers(names))
    elif isinstance(steps, str) and len(entries := listed(steps.strip().strip("[]"))) > 1:
        steps = entries

    def entry(given: Any, number: Any, **indices: int) -> Any:
        if isinstance(given, str) and Formula.words(given) & (names.keys() - _numbers(names)):
            scope = {**names, **{name: Exact(index) for name, index in indices.items()}}
            return Formula(given, scope).over(scope)
        return Exact(number)

    def given_at(*indices: int) -> Any:
        given = steps
        for index in indices:
            given = given[index - 1] if isinstance(given, list | tuple) else given
        return None if isinstance(given, str) and os.path.isfile(given) else given

    if not matrix:
        return [entry(given_at(k), h, k=k) for k, h in enumerate(sample.steps, 1)]
    return [
        [entry(given_at(k, j), h, k=k, j=j) for j, h in enumerate(row, 1)]
        for k, row in enumerate(sample.steps, 1)
    ]
