"""One input of the checker: a goal as a sum of weighted facts, squares and a constant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from pepkit.coq.algebra import Atoms, Equations, Fact
from pepkit.coq.formulas import Formula, listed, refusal
from pepkit.coq.signs import Signs
from pepkit.coq.squares import squares
from pepkit.errors import InputError, InvalidCertificate
from pepkit.kernel.algebra import Expression, gram_matrix
from pepkit.kernel.linear import ONE, ZERO, Vector, combine
from pepkit.kernel.ratio import Scalar


class _Summand(NamedTuple):
    """A constructor of the checker's `summand`, with those of the arguments that it takes."""

    kind: str
    fact: Fact | None = None
    factor: Scalar | None = None
    vector: Vector | None = None
    cell: tuple[int, ...] = ()

    @property
    def numbers(self) -> list[Scalar]:
        return [self.factor or ONE, *(self.vector or {}).values()]


def _column(items: Sequence[str]) -> str:
    return "[" + ";\n   ".join(items) + "]"


def _not_covered() -> InputError:
    return refusal("its proof rests on a property of a class that has no Coq lemma yet")


class Identity:
    """Takes summands from `factor` times the goal, until nothing is left but a constant."""

    def __init__(
        self, atoms: Atoms, signs: Signs, premises: Sequence[Fact], goal: Formula, factor: Scalar
    ) -> None:
        self._atoms, self._signs, self._goal, self._factor = atoms, signs, goal, factor
        self._rest = atoms.excess(goal) * factor
        self._summands: list[_Summand] = []
        #: The premises come first, since reasons for signs refer to them by their places.
        self.facts = list(premises)

    def subtract(self, fact: Fact, weight: Scalar) -> None:
        if weight:
            self._rest = self._rest.plus(-weight, self._atoms.excess(fact.claim))
            kind = "Equation" if fact.claim.head == "Equal" else "Inequality"
            self._summands.append(_Summand(kind, fact, weight))

    def subtract_square(self, weight: Scalar, vector: Vector) -> None:
        self._rest += Expression(((-weight, vector, vector),), {}, ZERO)
        self._summands.append(_Summand("Square", None, weight, vector))

    def finish(self, values: Equations, vectors: Equations, scalars: Sequence[Fact]) -> None:
        """The equations remove the atoms that they determine. Squares make up what is left."""
        for fact, weight in values.weights(self._rest.values).items():
            self.subtract(fact, weight)
        matrix = self._in_free_vectors(vectors)
        if not self._vanish({(0, i + 1): c for i, c in self._rest.values.items()}, scalars):
            raise _not_covered()
        upper = ((i, j, c) for i, row in matrix.items() for j, c in row.items() if i <= j)
        if self._vanish({(i + 1, j): c if i == j else 2 * c for i, j, c in upper}, scalars):
            return
        try:
            found = squares(matrix)
        except InvalidCertificate:
            raise _not_covered() from None
        if any(isinstance(weight, fmpq) and weight < 0 for weight, _ in found):
            raise _not_covered()
        self._summands += [_Summand("Square", None, *square) for square in found]

    def _in_free_vectors(self, equations: Equations) -> dict[int, Vector]:
        """The Gram matrix M, once each atom a is a'. That takes away M_ab <a - a', b + b'>."""
        free: dict[int, list[tuple[Scalar, Vector]]] = defaultdict(list)
        along: dict[Fact, list[tuple[Scalar, Vector]]] = defaultdict(list)
        for a, row in gram_matrix(self._rest).items():
            reduced = equations.reduced(row)
            for i, c in equations.reduced({a: ONE}).items():
                free[i].append((c, reduced))
            for fact, c in equations.weights({a: ONE}).items():
                along[fact] += [(c, row), (c, reduced)]
        for fact, terms in along.items():
            if vector := combine(terms):
                self._summands.append(_Summand("Along", fact, None, vector))
        return {i: row for i, terms in free.items() if (row := combine(terms))}

    def _vanish(self, cells: Mapping[tuple[int, int], Scalar], equations: Sequence[Fact]) -> bool:
        """Whether the equations between scalars make these cells of the checker's table 0."""
        found = {cell: self._signs.quotients(value) for cell, value in cells.items()}
        if None in found.values():
            return False
        for cell, quotients in found.items():
            pairs = zip(equations, quotients or (), strict=True)
            self._summands += [_Summand("Modulo", fact, q, None, cell) for fact, q in pairs if q]
        return True

    def _words(self, summand: _Summand, signs: Signs) -> Iterator[object]:
        kind, fact, factor, vector, cell = summand
        yield kind
        if fact is not None:
            yield self.facts.index(fact)
        if factor is not None:
            yield (signs.weight if kind in ("Inequality", "Square") else signs.coefficient)(factor)
        if vector is not None:
            yield listed(f"Entry {i} {signs.coefficient(c)}" for i, c in sorted(vector.items()))
        yield from cell

    def argument(self) -> str:
        used = (summand.fact for summand in self._summands if summand.fact is not None)
        self.facts += [fact for fact in dict.fromkeys(used) if fact not in self.facts]
        signs = self._signs.for_numbers(c for own in self._summands for c in own.numbers)
        # The checker begins at the end, and adds short numbers fastest before long ones are in.
        self._summands.sort(key=lambda own: -max(c.height_bits() for c in own.numbers))
        claims = [self._atoms.described(fact.claim, signs) for fact in self.facts]
        front = [self._atoms.described(self._goal, signs), _column(claims)]
        back = [
            signs.weight(self._factor, strict=True),
            signs.weight(self._rest.constant, strict=self._goal.head == "Below"),
            _column([" ".join(map(str, self._words(own, signs))) for own in self._summands]),
        ]
        known = _column(signs.needed_by(" ".join(front + back)))
        return "\n  ".join(["(Argument", *front, known, *back]).replace("@", "") + ")%Z"
