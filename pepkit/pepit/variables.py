"""PEPit's leaves in terms of our vectors and values: an exact change of variables.

It gives a problem the shape that our builder would, on which the fast paths rely: the solution is
vector 0, and each oracle call brings one new vector.
"""

from __future__ import annotations

from collections.abc import Iterable

from pepkit.kernel.linear import ONE, Vector, combine
from pepkit.model.algebra import Expression, Point
from pepkit.model.problem import Problem


class Variables:
    """A leaf gets its meaning when it is first needed, so unused leaves leave no trace."""

    def __init__(self, pep: Problem, solution: int | None) -> None:
        self._pep, self._space = pep, pep._space
        self._vectors: dict[int, Vector] = {} if solution is None else {solution: {0: ONE}}
        self._values: dict[int, Expression] = {}

    def knows(self, leaves: Iterable[int]) -> bool:
        return all(leaf in self._vectors for leaf in leaves)

    def point(self, vector: Vector) -> Point:
        for leaf in sorted(vector.keys() - self._vectors.keys()):
            self._vectors[leaf] = self._space.new_vector().vector
        return Point(combine((w, self._vectors[leaf]) for leaf, w in vector.items()), self._space)

    def renew(self, vector: Vector, base: Point) -> None:
        """If the vector has a leaf with no meaning yet, make it `base` plus a new vector."""
        if unknown := vector.keys() - self._vectors.keys():
            leaf = max(unknown)
            rest = self.point({j: w for j, w in vector.items() if j != leaf})
            self._vectors[leaf] = ((base + self._space.new_vector() - rest) / vector[leaf]).vector

    def define(self, leaves: Iterable[int], points: Iterable[Point]) -> None:
        self._vectors.update(zip(leaves, (point.vector for point in points), strict=False))

    def expression(self, expression: Expression) -> Expression:
        products = tuple(
            (weight, self.point(a).vector, self.point(b).vector)
            for weight, a, b in expression.products
        )
        total = Expression(products, {}, expression.constant, self._space)
        for leaf, weight in expression.values.items():
            if leaf not in self._values:
                self._values[leaf] = self._pep.number()
            total += weight * self._values[leaf]
        return total

    def identify(self, pairs: list[tuple[Expression, Expression]]) -> list[Expression]:
        """Make each of PEPit's expressions equal to ours. Returns what must be assumed to be 0."""
        zeros = []
        pairs = sorted(pairs, key=lambda pair: len(pair[0].values))
        while pairs:
            # One that has a single unknown leaf needs no new number.
            theirs, ours = pair = next((p for p in pairs if len(self._unknown(p[0])) < 2), pairs[0])
            pairs = [other for other in pairs if other is not pair]
            if unknown := self._unknown(theirs):
                leaf = max(unknown)
                values = {j: w for j, w in theirs.values.items() if j != leaf}
                rest = self.expression(Expression(theirs.products, values, theirs.constant, None))
                self._values[leaf] = (ours - rest) / theirs.values[leaf]
            else:
                zeros.append(self.expression(theirs) - ours)
        return zeros

    def _unknown(self, expression: Expression) -> set[int]:
        return expression.values.keys() - self._values.keys()
