"""A float run of low dimension to an exact one, with no axis added for its equalities.

An equality such as <g, d> = 0 is linear in each of its vectors. So the vectors are rounded one at a
time, and each is then moved to meet the equalities that it completes. The equalities that remain
are linear in the function values and in the weights of the axes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from flint import fmpq

from pepkit.certify.dimension.constraints import Constraints
from pepkit.certify.rounding.equations import small_solution, with_zeros
from pepkit.kernel import linear
from pepkit.kernel.algebra import Product
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ONE, ZERO, Vector, apply, combine, dot
from pepkit.rationals import exact, rounded, simplest_between, to_fraction
from pepkit.sdp.floats import Array, to_exact

_DIGITS = 18, 40, 200  # more are needed where the vectors of a tiny rate cancel
_RATIO_ERROR = fmpq(1, 10**12)
_MOST_BITS = 20_000  # of a coordinate, since each equality may lengthen the next one's solution

Equality = list[Product]


class Rounder:
    """Only independent vectors of the given run are rounded. The others follow from them."""

    def __init__(self, proof: LowerProof, problem: Constraints) -> None:
        self._proof, self._problem = proof, problem
        self._basic, self._in_basic = basis(proof)

    def runs(self, Y: Array, F: Array) -> Iterator[LowerProof]:
        """Exact runs near the float one, the shortest first. Only the checker can accept one."""
        given, rank = self._proof, Y.shape[1]
        turn = [linear.sparse(map(to_exact, row)) for row in self._problem.frame @ Y]
        vectors = linear.product([given.coordinates[j] for j in self._basic], turn, rank)
        changes = linear.sparse(map(to_exact, self._problem.units * F))
        values = combine([(ONE, given.values), (ONE, changes)])
        for digits in _DIGITS:
            short = [{a: rounded(entry, digits) for a, entry in row.items()} for row in vectors]
            if all(_meet(equalities, j, short, rank) for j, equalities in self._schedule):
                coordinates = linear.product(self._in_basic, short, rank)
                numbers = {j: rounded(value, digits) for j, value in values.items()}
                run = LowerProof(given.bound, [ONE] * rank, coordinates, numbers)
                yield with_zeros(run, self._problem.zeros)
        if rank == 1 and self._problem.zeros and vectors and (unit := vectors[0].get(0)):
            # Equalities on a line may leave just a few ratios, such as a quadratic's curvatures.
            ratios = [linear.sparse([_simple(row.get(0, ZERO) / unit)]) for row in vectors]
            coordinates = linear.product(self._in_basic, ratios, rank)
            numbers = {j: rounded(value, _DIGITS[0]) for j, value in values.items()}
            run = LowerProof(given.bound, [rounded(unit**2, _DIGITS[0])], coordinates, numbers)
            yield with_zeros(run, self._problem.zeros)

    @cached_property
    def _schedule(self) -> list[tuple[int, list[Equality]]]:
        """Vectors, each with the equalities that it completes. It is chosen from the end: the
        vector in the fewest equalities comes last, since it has only so many coordinates."""
        within: dict[int, dict[int, Equality]] = defaultdict(dict)
        for i, zero in enumerate(self._problem.zeros):
            products = [
                (w, apply(a, self._in_basic), apply(b, self._in_basic)) for w, a, b in zero.products
            ]
            for j in set() if zero.values or zero.constant else _involved(products):
                within[j][i] = products
        schedule = []
        while open_ := [j for j, own in within.items() if own and not _is_squared(j, own)]:
            last = min(open_, key=lambda j: (len(within[j]), -j))
            completed = within.pop(last)
            schedule.append((last, list(completed.values())))
            for own in within.values():
                for i in completed.keys() & own.keys():
                    del own[i]
        return schedule[::-1]


def _simple(ratio: fmpq) -> fmpq:
    ends = (to_fraction(ratio * (1 + side * _RATIO_ERROR)) for side in (-1, 1))
    return exact(simplest_between(*sorted(ends)))


def basis(proof: LowerProof) -> tuple[list[int], list[Vector]]:
    """The run's first independent vectors, and every vector as a combination of those."""
    rows = [{a: entry for a, entry in row.items() if proof.axes[a]} for row in proof.coordinates]
    columns = linear.transpose(rows, len(proof.axes))
    basic = linear.independent_columns(columns, len(rows))
    if len(basic) == sum(map(bool, rows)):
        return basic, [{basic.index(j): ONE} if row else {} for j, row in enumerate(rows)]
    echelon = linear.dense(columns, len(rows)).rref()[0]
    return basic, [
        linear.sparse(echelon[i, j] for i in range(len(basic))) for j in range(len(rows))
    ]


def _involved(products: Equality) -> set[int]:
    candidates = {j for _, a, b in products for j in (*a, *b)}
    return {j for j in candidates if _slope(products, j)}


def _slope(products: Equality, j: int) -> Vector:
    """The gradient in vector j, as a combination of the vectors."""
    return combine((w * p.get(j, ZERO), q) for w, a, b in products for p, q in ((a, b), (b, a)))


def _is_squared(j: int, equalities: dict[int, Equality]) -> bool:
    return any(
        sum(w * a[j] * b[j] for w, a, b in products if j in a and j in b)
        for products in equalities.values()
    )


def _meet(equalities: list[Equality], j: int, vectors: list[Vector], rank: int) -> bool:
    """Move vector j so that the equalities hold, if it can."""
    rows = [apply(_slope(products, j), vectors) for products in equalities]
    errors = [
        -sum((w * dot(apply(a, vectors), apply(b, vectors)) for w, a, b in products), ZERO)
        for products in equalities
    ]
    if (change := small_solution(rows, errors, rank)) is None:
        return False
    vectors[j] = combine([(ONE, vectors[j]), (ONE, change)])
    return all(entry.height_bits() < _MOST_BITS for entry in vectors[j].values())
