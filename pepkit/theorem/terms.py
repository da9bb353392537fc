"""The formulas of a theorem, as trees. They say what is meant, and a printer says how it looks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from flint import fmpq, fmpz

ZERO, ONE = fmpq(0), fmpq(1)


class Index(NamedTuple):
    """The step `letter + offset`, such as k - 1. With no letter it is the step `offset`."""

    letter: str
    offset: int = 0

    def earlier(self, lag: int) -> Index:
        return Index(self.letter, self.offset - lag)

    def __str__(self) -> str:
        if not self.letter:
            return str(self.offset)
        return f"{self.letter}{self.offset:+}" if self.offset else self.letter


@dataclass(frozen=True)
class Symbol:
    """A vector, a number or an operator that has a name."""

    name: str
    #: A step, or a label such as "*" for the solution.
    index: Index | str = ""
    #: The operator that the vector belongs to, where several have a sample with this label.
    owner: str = ""
    #: How the user typed it, if the user did.
    spelling: str = field(default="", compare=False)

    def at(self, index: Index | str) -> Symbol:
        return Symbol(self.spelling or self.name, index)


#: The rate of a theorem for one n.
TAU = Symbol("tau")


@dataclass(frozen=True)
class Decimal:
    """An exact number that reads better with a decimal point."""

    value: fmpq


class Addend(NamedTuple):
    """`coefficient * term`, subtracted if `negative`. Either of the two may be the number 1."""

    negative: bool
    coefficient: Term
    term: Term


@dataclass(frozen=True)
class Sum:
    """A linear combination of vectors, or of inner products and values. An empty one is 0."""

    addends: tuple[Addend, ...]


@dataclass(frozen=True)
class Polynomial:
    """A sum of numbers and letters, in a coefficient or a bound."""

    addends: tuple[Addend, ...]


@dataclass(frozen=True)
class Product:
    """Of scalars."""

    factors: tuple[Term, ...]


@dataclass(frozen=True)
class Quotient:
    top: Term
    bottom: Term


@dataclass(frozen=True)
class Power:
    base: Term
    exponent: Term


@dataclass(frozen=True)
class Norm2:
    vector: Term


@dataclass(frozen=True)
class Inner:
    left: Term
    right: Term


#: "element" and "subgradient" are the one that the run chose, where an operator has many.
Form = Literal["value", "image", "gradient", "adjoint", "element", "subgradient"]


@dataclass(frozen=True)
class Applied:
    """What an operator or a function gives at a point."""

    form: Form
    operator: Symbol
    point: Term
    #: Whether an image is written `T x`, and not `T(x)`.
    bare: bool = False


@dataclass(frozen=True)
class Resolvent:
    """The one x with `argument - x` in `step * operator(x)`. That of a function is its prox."""

    operator: Symbol
    step: Term
    argument: Term
    is_function: bool


@dataclass(frozen=True)
class Least:
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Best:
    """The least of a term in k, over k = first, ..., n."""

    term: Term
    first: int


@dataclass(frozen=True)
class Scaled:
    """A bound times the initial error."""

    bound: Term
    initial: Term


@dataclass(frozen=True)
class Listed:
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Coordinates:
    """Of a vector in a counterexample."""

    entries: tuple[Term, ...]


@dataclass(frozen=True)
class Span:
    """first, ..., last."""

    first: Term
    last: Term


@dataclass(frozen=True)
class Relation:
    """An equation or an inequality. In a chain, `left` is a relation too."""

    left: Term
    sign: Literal["=", "<=", ">=", "<", ">", "->"]
    right: Term


@dataclass(frozen=True)
class Inclusion:
    """`answer` lies in `operator(point)`, or is a subgradient there."""

    answer: Term
    operator: Symbol
    point: Term
    is_function: bool


@dataclass(frozen=True)
class ClassName:
    name: str
    parameters: tuple[tuple[Symbol, Term], ...]


@dataclass(frozen=True)
class Bounds:
    """What is proved of `rate`. A printer rounds its decimals outward."""

    rate: Symbol
    lower: fmpq | None
    upper: fmpq | None


@dataclass(frozen=True)
class Omitted:
    """Stands for so many items of a list that a printer has abridged."""

    count: int


@dataclass(frozen=True)
class Markup:
    """LaTeX for a symbol of a proof. No statement has any."""

    source: str


#: An `fmpq` is any number. An `fmpz` is a whole number inside a formula, and is never abridged.
Term: TypeAlias = (
    fmpq | fmpz | Decimal | Symbol | Index | Sum | Polynomial | Product | Quotient | Power
    | Norm2 | Inner | Applied | Resolvent | Least | Best | Scaled | Listed | Span
    | Coordinates | Relation | Inclusion | ClassName | Bounds | Omitted | Markup
)  # fmt: skip


def is_number(term: Term, value: int) -> bool:
    return isinstance(term, fmpq | fmpz) and bool(term == value)


def total(addends: Iterable[Addend]) -> Term:
    """The sum, without its zeros. A lone term stands for itself."""
    kept = tuple(a for a in addends if not is_number(a.coefficient, 0) and not is_number(a.term, 0))
    if len(kept) == 1 and not kept[0].negative:
        _, coefficient, term = kept[0]
        if is_number(coefficient, 1) or is_number(term, 1):
            return term if is_number(coefficient, 1) else coefficient
    return Sum(kept) if kept else ZERO


def times(factor: fmpq, term: Term) -> Addend:
    return Addend(factor < 0, abs(factor), term)


def combination(terms: Iterable[tuple[fmpq, Term]]) -> Term:
    """The sum of factor * term, which starts with a positive one if it can."""
    return total(positive_first([times(factor, term) for factor, term in terms if factor]))


def positive_first(addends: list[Addend]) -> list[Addend]:
    lead = next((i for i, addend in enumerate(addends) if not addend.negative), 0)
    return [*addends[lead : lead + 1], *addends[:lead], *addends[lead + 1 :]]


def difference(first: Term, second: Term) -> Term:
    return total([times(ONE, first), times(-ONE, second)])


def product_of(left: Term, right: Term) -> Term:
    """The inner product of two vectors."""
    if is_number(left, 0) or is_number(right, 0):
        return ZERO
    if left != right:
        return Inner(left, right)
    if isinstance(left, Sum) and len(left.addends) == 1:
        return Norm2(total([left.addends[0]._replace(negative=False)]))
    return Norm2(left)
