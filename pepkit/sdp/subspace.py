"""Exact subspaces in reduced echelon form: the faces of the semidefinite cone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pepkit.kernel import linear
from pepkit.kernel.linear import ONE, Vector


@dataclass(frozen=True)
class Subspace:
    """`basis[j]` is 1 at its pivot j, and 0 at the other pivots. Pivots are in increasing order."""

    basis: dict[int, Vector]
    ambient: int

    @staticmethod
    def of_coordinates(coordinates: Sequence[int], ambient: int) -> Subspace:
        return Subspace({j: {j: ONE} for j in sorted(coordinates)}, ambient)

    @staticmethod
    def spanned(vectors: Sequence[Vector], preference: Sequence[int]) -> Subspace:
        """`preference` lists all coordinates; the pivots are the earliest that will do."""
        place = {j: position for position, j in enumerate(preference)}
        placed = [{place[j]: x for j, x in vector.items()} for vector in vectors]
        echelon, rank = linear.dense(placed, len(place)).rref()
        rows = [linear.sparse(row) for row in echelon.tolist()[:rank]]
        basis = {preference[min(row)]: {preference[j]: x for j, x in row.items()} for row in rows}
        return Subspace(dict(sorted(basis.items())), len(place))

    @property
    def dimension(self) -> int:
        return len(self.basis)

    @property
    def vectors(self) -> list[Vector]:
        return list(self.basis.values())

    @property
    def columns(self) -> list[Vector]:
        """The matrix whose columns are the basis, by its rows."""
        return linear.transpose(self.vectors, self.ambient)

    def complement(self) -> Subspace:
        """The orthogonal complement, whose pivots are the other coordinates."""
        basis = {j: {j: ONE} for j in range(self.ambient) if j not in self.basis}
        for pivot, vector in self.basis.items():
            for j, entry in vector.items():
                if j != pivot:
                    basis[j][pivot] = -entry
        return Subspace(basis, self.ambient)

    def without(self, normal: Vector) -> Subspace:
        """The part that is orthogonal to the vector. The latest pivot that can go does."""
        slopes = {j: x for j, v in self.basis.items() if (x := linear.dot(normal, v))}
        if not slopes:
            return self
        basis, last = dict(self.basis), max(slopes)
        gone, slope = basis.pop(last), slopes.pop(last)
        for j, own in slopes.items():
            basis[j] = linear.combine([(ONE, basis[j]), (-own / slope, gone)])
        return Subspace(basis, self.ambient)
