"""What formulas are as exact algebra in their atoms, and how the checker is told of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq

from pepkit.coq.formulas import Formula
from pepkit.coq.signs import Signs
from pepkit.kernel.algebra import NOTHING, Expression
from pepkit.kernel.linear import ONE, ZERO, Vector, combine
from pepkit.kernel.ratio import Scalar, variable


class Fact(NamedTuple):
    claim: Formula
    proof: str


class Atoms:
    """Numbers the vectors and the values that formulas are made of, as it meets them."""

    def __init__(self) -> None:
        self.vectors: dict[Formula, int] = {}
        self.numbers: dict[Formula, int] = {}

    def _index(self, atom: Formula) -> int:
        if (point := atom.arguments[1]) is not None:
            self.vector(point)
        table = self.vectors if atom.sort == "V" else self.numbers
        return table.setdefault(atom, len(table))

    def scalar(self, formula: Formula) -> Scalar:
        match formula.head, formula.arguments:
            case "Int" | "Frac" | "Whole", numbers:
                return fmpq(*numbers)
            case "Var", (_, index):
                return variable(index)
            case "Opp", (operand,):
                return -self.scalar(operand)
            case "Pow", (base, exponent):
                return self.scalar(base) ** exponent
        a, b = map(self.scalar, formula.arguments)
        if formula.head in ("Add", "Sub"):
            return a + b if formula.head == "Add" else a - b
        return a * b if formula.head == "Mul" else a / b

    def _addends(self, formula: Formula, factor: Scalar) -> Iterator[tuple[Scalar, Formula]]:
        match formula.head, formula.arguments:
            case "Add" | "Sub" as head, (left, right):
                yield from self._addends(left, factor)
                yield from self._addends(right, factor if head == "Add" else -factor)
            case "Mul", (scalar, operand):
                yield from self._addends(operand, factor * self.scalar(scalar))
            case "Opp", (operand,):
                yield from self._addends(operand, -factor)
            case head, _ if head != "Zero":
                yield factor, formula

    def vector(self, formula: Formula) -> Vector:
        return combine((c, {self._index(atom): ONE}) for c, atom in self._addends(formula, ONE))

    def expression(self, formula: Formula) -> Expression:
        total = NOTHING
        for factor, part in self._addends(formula, ONE):
            if part.head == "Scalar":
                total += factor * self.scalar(part.arguments[0])
            elif part.head == "Atom":
                total = total.plus(factor, Expression((), {self._index(part): ONE}, ZERO))
            else:
                left, right = map(self.vector, (part.arguments * 2)[:2])
                total = total.plus(factor, Expression(((ONE, left, right),), {}, ZERO))
        return total

    def excess(self, claim: Formula) -> Expression:
        """The right side less the left."""
        left, right = claim.arguments
        return self.expression(right - left)

    def described(self, formula: Formula, signs: Signs) -> str:
        """In the words of the checker."""
        arguments: tuple[Any, ...] = formula.arguments
        if formula.head == "Atom":
            arguments = (self._index(formula),)
        elif formula.head == "Var":
            arguments = (signs.variables.index(arguments[1]),)
        words = [
            self.described(own, signs) if isinstance(own, Formula) else str(own)
            for own in arguments
        ]
        if formula.head == "Div":
            words.append(signs.coefficient(1 / self.scalar(arguments[1])))
        text = " ".join([formula.sort + formula.head, *words])
        return f"({text})" if words else text


class Equations:
    """Linear equations among atoms, each solved for one atom.

    A solved atom is a combination of the free ones and of the equations' own excesses, which are
    0. That of equation i has the index -1 - i.
    """

    def __init__(self) -> None:
        self._facts: list[Fact] = []
        self._solved: dict[int, Vector] = {}

    def _expanded(self, vector: Vector) -> Vector:
        return combine((c, self._solved.get(i, {i: ONE})) for i, c in vector.items())

    def reduced(self, vector: Vector) -> Vector:
        """In the free atoms."""
        return {i: c for i, c in self._expanded(vector).items() if i >= 0}

    def weights(self, vector: Vector) -> dict[Fact, Scalar]:
        """Of the equations whose sum is what the vector loses by being reduced."""
        return {self._facts[-1 - i]: c for i, c in self._expanded(vector).items() if i < 0}

    def add(self, fact: Fact, excess: Vector, left: Vector) -> None:
        """Solves it for the first atom on its left, unless that would take a new denominator."""
        row = self._expanded(excess)
        if not (free := [i for i in row if i >= 0]):
            return
        self._facts.append(fact)
        row[-len(self._facts)] = -ONE
        first = next(iter(left), None)
        pivot = max(free, key=lambda i: (isinstance(row[i], fmpq), i == first, i))
        solved = combine([(-1 / row.pop(pivot), row)])
        for i, own in self._solved.items():
            if pivot in own:
                self._solved[i] = combine([(own.pop(pivot), solved), (ONE, own)])
        self._solved[pivot] = solved
