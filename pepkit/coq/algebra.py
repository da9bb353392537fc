"""What formulas are as exact algebra in their atoms, and how the checker is told of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from flint import fmpq

from pepkit.coq.formulas import Formula
from pepkit.coq.signs import Signs, numeral
from pepkit.kernel.algebra import NOTHING, Expression
from pepkit.kernel.linear import ONE, ZERO, Vector, combine
from pepkit.kernel.ratio import Scalar, variable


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
            self.described(own, signs) if isinstance(own, Formula) else numeral(own)
            for own in arguments
        ]
        if formula.head == "Div":
            words.append(signs.coefficient(1 / self.scalar(arguments[1])))
        text = " ".join([formula.sort + formula.head, *words])
        return f"({text})" if words else text


class Elimination:
    """Linear equations among atoms, each solved for one atom.

    A solved atom is a combination of the free ones and of the equations' own left sides, which are
    0. Equation i has the index -1 - i.
    """

    def __init__(self) -> None:
        self.equations: list[Vector] = []
        self._solved: dict[int, Vector] = {}

    def expanded(self, vector: Vector) -> Vector:
        return combine((c, self._solved.get(i, {i: ONE})) for i, c in vector.items())

    def reduced(self, vector: Vector) -> Vector:
        """In the free atoms."""
        return {i: c for i, c in self.expanded(vector).items() if i >= 0}

    def weights(self, vector: Vector) -> Vector:
        """Of the equations whose sum is what the vector loses by being reduced."""
        return {-1 - i: c for i, c in self.expanded(vector).items() if i < 0}

    def add(self, equation: Vector, preferred: int | None) -> None:
        """A pivot that is a number brings in no denominator that might be 0."""
        self.equations.append(equation)
        row = self.expanded(equation) | {-len(self.equations): -ONE}
        if not (free := [i for i in row if i >= 0]):
            return
        pivot = max(free, key=lambda i: (isinstance(row[i], fmpq), i == preferred, i))
        factor = -1 / row.pop(pivot)
        solved = combine([(factor, row)])
        for i, own in self._solved.items():
            if pivot in own:
                self._solved[i] = combine([(own.pop(pivot), solved), (ONE, own)])
        self._solved[pivot] = solved
