"""Formulas that are written twice: as a reader sees them, and in the words of Checker.v.

The checker's meaning of the second form unfolds to exactly the first. That is how it can prove
something about the statement.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

from flint import fmpq, fmpz

from pepkit.errors import InputError

#: The prefix of the checker's constructors for scalars, vectors, and numbers that depend on those.
Sort = Literal["", "V", "Q"]

#: Coq's levels: a formula needs brackets where a lower level is expected.
ATOM, APPLICATION, POWER, PRODUCT, SUM, RELATION = 0, 10, 30, 40, 50, 70
_INFIX = {"Add": ("+", SUM), "Sub": ("-", SUM), "Mul": ("*", PRODUCT), "Div": ("/", PRODUCT)}
_RELATIONS = {"AtMost": "<=", "Below": "<", "Equal": "=", "Same": "="}


def refusal(cause: str) -> InputError:
    return InputError(f"there is no Coq export of this certificate: {cause}")


@dataclass(frozen=True)
class Formula:
    """A constructor of the checker, without its prefix, and its arguments.

    An `Atom` has its text, and perhaps the point at which that text is applied. A `Var` has its
    text and its index among the kernel's variables.
    """

    sort: Sort
    head: str
    arguments: tuple[Any, ...] = ()

    def __add__(self, other: Formula) -> Formula:
        return Formula(self.sort, "Add", (self, other))

    def __sub__(self, other: Formula) -> Formula:
        return Formula(self.sort, "Sub", (self, other))

    def __mul__(self, other: Formula) -> Formula:
        """The first factor is a scalar."""
        return Formula(other.sort, "Mul", (self, other))

    def __truediv__(self, other: Formula) -> Formula:
        return Formula("", "Div", (self, other))

    def __neg__(self) -> Formula:
        return Formula(self.sort, "Opp", (self,))

    def __pow__(self, exponent: int) -> Formula:
        return Formula("", "Pow", (self, exponent))

    def __str__(self) -> str:
        return self._written()[0]

    def within(self, level: int) -> str:
        text, own = self._written()
        return text if own <= level else f"({text})"

    @property
    def argument(self) -> str:
        """As the argument of any function, which Coq may not know to expect a vector."""
        is_compound = self.sort == "V" and self.head not in ("Atom", "Zero")
        return self.within(ATOM) + "%V" * is_compound

    def _written(self) -> tuple[str, int]:
        match self.head, self.arguments:
            case "Int", (number,):
                return str(number), ATOM
            case "Frac", (top, bottom):
                return f"{top}/{bottom}", PRODUCT
            case "Whole", (number,):
                return f"INR {number}", APPLICATION
            case "Zero", _:
                return "zero", ATOM
            case "Atom", (text, Formula() as point):
                return f"{text} {point.argument}", APPLICATION
            case "Atom" | "Var", (text, _):
                return text, APPLICATION if " " in text else ATOM
            case "Scalar", (scalar,):
                return scalar._written()  # type: ignore[no-any-return]
            case "Opp", (operand,):
                return f"- {operand.within(POWER)}", SUM
            case "Pow", (base, exponent):
                return f"{base.within(ATOM)} ^ {exponent}", POWER
            case "Inner", (left, right):
                return f"<<{left}, {right}>>", ATOM
            case "Norm2", (vector,):
                return f"norm2 {vector.within(ATOM)}", APPLICATION
            case head, (left, right) if head in _INFIX:
                sign, level = _INFIX[head]
                return f"{left.within(level)} {sign} {right.within(level - 1)}", level
            case head, (left, right):
                text = f"{left} {_RELATIONS[head]} {right}"
                is_plain = head != "Same" or {left.head, right.head} <= {"Atom", "Zero"}
                return (text, RELATION) if is_plain else (f"({text})%V", ATOM)
        raise AssertionError(self)


ZERO_VECTOR = Formula("V", "Zero")


def number(value: fmpq | fmpz | int) -> Formula:
    size = abs(fmpq(value))
    parts = ("Int", (int(size.p),)) if size.q == 1 else ("Frac", (int(size.p), int(size.q)))
    return -Formula("", *parts) if value < 0 else Formula("", *parts)


def whole(value: int) -> Formula:
    """A natural number, as a real one."""
    return Formula("", "Whole", (value,))


def variable(text: str, index: int | None = None) -> Formula:
    """With no index it is for the statement only, where a step is still a letter."""
    return Formula("", "Var", (text, index))


def atom(sort: Sort, text: str, point: Formula | None = None) -> Formula:
    return Formula(sort, "Atom", (text, point))


def real(formula: Formula) -> Formula:
    return formula if formula.sort == "Q" else Formula("Q", "Scalar", (formula,))


def inner(left: Formula, right: Formula) -> Formula:
    return Formula("Q", "Inner", (left, right))


def norm2(vector: Formula) -> Formula:
    return Formula("Q", "Norm2", (vector,))


def added(formulas: Iterable[Formula]) -> Formula:
    return reduce(Formula.__add__, formulas)


def at_most(left: Formula, right: Formula) -> Formula:
    return Formula("", "AtMost", (real(left), real(right)))


def below(left: Formula, right: Formula) -> Formula:
    return Formula("", "Below", (real(left), real(right)))


def equal(left: Formula, right: Formula) -> Formula:
    if left.sort == "V":
        return Formula("", "Same", (left, right))
    return Formula("", "Equal", (real(left), real(right)))


ZERO, ONE, TWO = map(number, range(3))


def listed(items: Iterable[object]) -> str:
    return f"[{'; '.join(map(str, items))}]"
