"""What all printers share: the walk over a term, and how long lists are abridged."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import ClassVar, Literal, TypeVar, assert_never

from flint import fmpq, fmpz

from pepkit.rationals import digits
from pepkit.theorem import terms as t
from pepkit.theorem.terms import Addend, Omitted, Term, is_number

Item = TypeVar("Item")
#: How many items a list of each kind may have. A kind that is left out is never abridged.
Limits = Mapping[Literal["steps", "lines", "terms"], int]

BOUND_DIGITS = 10
_ORDINARY_DIGITS = 17  # bounds from floats may agree this far by luck
_MOST_DIGITS = 60


def bound_digits(lower: Fraction | fmpq | None, upper: Fraction | fmpq | None) -> int:
    """Ten, or for bounds that agree far beyond that, enough to show where they part."""
    if lower is None or upper is None or lower == upper:
        return BOUND_DIGITS
    shared = digits(fmpq(math.floor(max(abs(lower), abs(upper)) / (upper - lower))))
    return BOUND_DIGITS if shared <= _ORDINARY_DIGITS else min(shared + 1, _MOST_DIGITS)


class Printer(ABC):
    """Writes any term. A language gives its templates, and how it writes numbers and names."""

    #: By the name of the construct; the arguments are its parts, in the order of its fields.
    templates: ClassVar[Mapping[str, str]]

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        #: Whether anything that it has written was cut short.
        self.has_abridged = False

    @abstractmethod
    def number(self, value: fmpq | fmpz | t.Decimal) -> str: ...
    @abstractmethod
    def symbol(self, symbol: t.Symbol) -> str: ...
    @abstractmethod
    def times(self, factors: Sequence[str]) -> str: ...
    @abstractmethod
    def quotient(self, top: Term, bottom: Term) -> str: ...
    @abstractmethod
    def bounds(self, bounds: t.Bounds) -> str: ...

    def fill(self, construct: str, *parts: str) -> str:
        return self.templates[construct].format(*parts)

    def abridged(
        self, items: Sequence[Item], kind: Literal["steps", "lines", "terms"]
    ) -> Sequence[Item | Omitted]:
        most = self.limits.get(kind)
        if most is None or len(items) <= most:
            return items
        self.has_abridged = True
        return [*items[: most - 2], Omitted(len(items) - most + 1), items[-1]]

    def factor(self, term: Term) -> str:
        """The term, ready to be multiplied."""
        is_sum = isinstance(term, t.Sum | t.Polynomial)
        return self.fill("group", self.term(term)) if is_sum else self.term(term)

    def atom(self, term: Term) -> str:
        """The term, ready to be raised to a power or divided by."""
        if isinstance(term, t.Product | t.Quotient | fmpq):
            return self.fill("group", self.term(term))
        return self.factor(term)

    def exponent(self, term: Term) -> str:
        return self.atom(term)

    def _sum(self, addends: Sequence[Addend], kind: Literal["sum", "polynomial"]) -> str:
        written = ""
        for addend in self.abridged(addends, "terms") if kind == "sum" else addends:
            negative, coefficient, term = (
                Addend(False, t.ONE, addend) if isinstance(addend, Omitted) else addend
            )
            parts = [self.factor(part) for part in (coefficient, term) if not is_number(part, 1)]
            size = (self.templates["sum times"].join if kind == "sum" else self.times)(parts) or "1"
            if written:
                written += self.fill(kind, "-" if negative else "+", size)
            else:
                written = f"-{size}" if negative else size
        return written or "0"

    def _list(self, terms: Sequence[Term]) -> str:
        return self.templates["comma"].join(map(self.term, self.abridged(terms, "terms")))

    def _applied(self, term: t.Applied) -> str:
        is_bare = term.bare and isinstance(term.point, t.Symbol)
        form = "bare image" if is_bare and term.form == "image" else term.form
        point = self.factor(term.point) if form == "element" else self.term(term.point)
        return self.fill(form, self.symbol(term.operator), point)

    def _resolvent(self, term: t.Resolvent) -> str:
        scaled = self.symbol(term.operator)
        if not is_number(term.step, 1):
            scaled = self.fill("step", self.step(term.step), scaled)
        name = "prox" if term.is_function else "J"
        return self.fill(name, self.subscript(scaled), self.term(term.argument))

    def subscript(self, written: str) -> str:
        return written

    def step(self, term: Term) -> str:
        return self.factor(term)

    def term(self, term: Term) -> str:
        match term:
            case fmpq() | fmpz() | t.Decimal():
                return self.number(term)
            case t.Symbol():
                return self.symbol(term)
            case t.Index():
                return str(term)
            case t.Sum(addends):
                return self._sum(addends, "sum")
            case t.Polynomial(addends):
                return self._sum(addends, "polynomial")
            case t.Product(factors):
                return self.times([*map(self.factor, factors)])
            case t.Quotient(top, bottom):
                return self.quotient(top, bottom)
            case t.Power(base, exponent):
                return self.fill("power", self.atom(base), self.exponent(exponent))
            case t.Norm2(vector):
                return self.fill("norm", self.term(vector))
            case t.Inner(left, right):
                return self.fill("inner", self.term(left), self.term(right))
            case t.Applied():
                return self._applied(term)
            case t.Resolvent():
                return self._resolvent(term)
            case t.Least(terms):
                return self.fill("least", self._list(terms))
            case t.Best(measure, first):
                return self.fill("best", self.factor(measure), str(first))
            case t.Scaled(bound, initial):
                return self.fill("scaled", self.factor(bound), self.factor(initial))
            case t.Listed(terms):
                return self._list(terms)
            case t.Coordinates(entries):
                return self.fill("group", self._list(entries))
            case t.Span(first, last):
                return self.fill("span", self.term(first), self.term(last))
            case t.Relation(left, sign, right):
                return self.fill(sign, self.term(left), self.term(right))
            case t.Inclusion(answer, operator, point, is_function):
                parts = map(self.term, (answer, operator, point))
                return self.fill("in subdifferential" if is_function else "in", *parts)
            case t.ClassName(name, parameters):
                given = (self.fill("setting", *map(self.term, pair)) for pair in parameters)
                return self.fill("class", name, ", ".join(given))
            case t.Bounds():
                return self.bounds(term)
            case t.Omitted(count):
                return self.fill("omitted", str(count))
            case t.Markup(source):
                return source
            case _:
                assert_never(term)
