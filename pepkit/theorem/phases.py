"""The n steps of a recurrence, gathered into phases whose steps differ only in their numbers."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import Assumption, Call, Combination, Free, Quadratic, Step
from pepkit.rationals import exact_text
from pepkit.theorem.closed_form import closed_form
from pepkit.theorem.formulas import K, scalar_term, signed
from pepkit.theorem.notation import names_in
from pepkit.theorem.symbols import Alphabet
from pepkit.theorem.terms import Index, Symbol, Term, combination
from pepkit.theorem.tree import Table

_LONGEST_INLINE = 12  # characters of a number that is written inside a formula
_INLINE_BITS = 32  # of the numbers in a formula in k that is written inside another


@dataclass(frozen=True)
class Column:
    """A coefficient's values at the steps of a phase. They are not all the same."""

    values: tuple[Scalar, ...]

    def _with(self, other: Any, operation: Callable[[Scalar, Scalar], Scalar]) -> Any:
        others = other.values if isinstance(other, Column) else (other,) * len(self.values)
        return _column(list(map(operation, self.values, others)))

    def __add__(self, other: Any) -> Any:
        return self._with(other, operator.add)

    def __mul__(self, other: Any) -> Any:
        return self._with(other, operator.mul)

    __radd__, __rmul__ = __add__, __mul__


def _column(values: Sequence[Any]) -> Any:
    """It takes the place of a scalar in the step that stands for a phase."""
    return values[0] if all(value == values[0] for value in values) else Column(tuple(values))


def _combination(each: Sequence[Combination]) -> Combination:
    longest_first = sorted(each, key=len, reverse=True)
    names = dict.fromkeys(name for own in longest_first for name in own)
    return {name: _column([own.get(name, ZERO) for own in each]) for name in names}


def _call(each: Sequence[Any]) -> Call | Free:
    if isinstance(first := each[0], Free):
        return first
    answer = None if first.answer is None else _combination([call.answer for call in each])
    argument, step = _combination([c.argument for c in each]), _column([c.step for c in each])
    return Call(first.name, first.operator, argument, step, answer, first.adjoint)


def _assumption(each: Sequence[Assumption]) -> Assumption:
    products = []
    for alike in zip(*(own.value.products for own in each), strict=True):
        weights, left, right = zip(*alike, strict=True)
        products.append((_column(weights), _combination(left), _combination(right)))
    values = _combination([own.value.values for own in each])
    constant = _column([own.value.constant for own in each])
    return replace(each[0], value=Quadratic(products, values, constant))


def _merged(steps: Sequence[Step]) -> Step:
    return Step(
        [_call(each) for each in zip(*(step.calls for step in steps), strict=True)],
        {point: _combination([step.state[point] for step in steps]) for point in steps[0].state},
        [_assumption(each) for each in zip(*(step.assumptions for step in steps), strict=True)],
    )


def _shape(step: Step) -> Iterator[Hashable]:
    for call in step.calls:
        if isinstance(call, Free):
            yield call
        else:
            yield call.name, call.operator, call.step is None, call.answer is None, call.adjoint
    yield from ((a.name, a.equality, len(a.value.products)) for a in step.assumptions)


def phases(steps: Sequence[Step]) -> Iterator[tuple[int, int, Step]]:
    """The first and last k of each phase, and one step that has a `Column` where they differ.

    A step joins a phase if it makes the same calls, and looks back to no step before the start.
    """

    def reach(step: Step) -> int:
        """The first k at which all that it speaks of exists. No call is made at step 0."""
        lags = (n.lag + (n.text not in step.state) for n in names_in(step) if n.lag is not None)
        return max(lags, default=1)

    first = 1
    for k, step in enumerate(steps, 1):
        leader = steps[first - 1]
        if list(_shape(step)) != list(_shape(leader)) or reach(step) > first:
            yield first, k - 1, _merged(steps[first - 1 : k - 1])
            first = k
    if steps:
        yield first, len(steps), _merged(steps[first - 1 :])


class Coefficients:
    """Writes the coefficients of one phase: as a short formula in k, or else by a letter."""

    def __init__(self, domain: Domain, first: int, alphabet: Alphabet) -> None:
        self._domain, self._first, self._alphabet = domain, first, alphabet
        self._letters: dict[tuple[Scalar, ...], Symbol] = {}
        self._formulas: dict[Symbol, Term] = {}
        self._written: dict[Scalar | Column, tuple[bool, Term]] = {}

    def __call__(self, value: Scalar | Column) -> tuple[bool, Term]:
        """Whether a minus goes in front, and what follows that."""
        if value not in self._written:
            self._written[value] = self._signed(value)
        return self._written[value]

    def _signed(self, value: Scalar | Column) -> tuple[bool, Term]:
        if isinstance(value, Column):
            values = value.values
        elif isinstance(value, fmpq) and len(exact_text(abs(value))) > _LONGEST_INLINE:
            values = (value,)
        else:
            return signed(value, self._domain)
        numbers = [entry for entry in values if isinstance(entry, fmpq)]
        if len(numbers) < len(values):
            return False, self._letter(values)
        formula, domain = closed_form(numbers, self._first) or (None, self._domain)
        if formula is not None and domain.base is None and formula.height_bits() <= _INLINE_BITS:
            return signed(formula, domain)
        sign = -1 if max(numbers) <= 0 else 1
        written = None if formula is None else scalar_term(sign * formula, domain)
        return sign < 0, self._letter(tuple(sign * entry for entry in numbers), written)

    def _letter(self, values: tuple[Scalar, ...], formula: Term | None = None) -> Term:
        for known, symbol in self._letters.items():
            if known == values:
                return symbol
            for sign in (-1, 1):
                if tuple(1 + sign * entry for entry in known) == values:
                    return combination([(ONE, ONE), (sign * ONE, symbol)])
            if tuple(entry - 1 for entry in known) == values:
                return combination([(ONE, symbol), (-ONE, ONE)])
        stem = self._alphabet.letter("abcdesrqt")
        self._letters[values] = stem.at(K) if len(values) > 1 else stem
        if formula is not None:
            self._formulas[self._letters[values]] = formula
        return self._letters[values]

    def tables(self) -> Iterator[Table]:
        def entry(k: int, value: Scalar) -> Term:
            is_number = isinstance(value, fmpq)
            return value if is_number else scalar_term(value, self._domain, Index("", k))

        for values, symbol in self._letters.items():
            listed = [entry(k, value) for k, value in enumerate(values, self._first)]
            yield Table(symbol, [self._formulas[symbol]] if symbol in self._formulas else listed)
