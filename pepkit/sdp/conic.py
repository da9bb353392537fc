"""An SDP with any number of blocks, in exact numbers.

primal: maximise the objective over block-diagonal X >= 0 and free values, with each row >= 0 or = 0
dual:   minimise the constant of objective + sum y_i row_i, over y >= 0 (free for an equality),
        such that the free values cancel and the quadratic part is -<S, X> with S >= 0
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise

from flint import fmpq

from pepkit.kernel import linear
from pepkit.kernel.linear import ONE, ZERO, Vector

Product = tuple[fmpq, Vector, Vector]  # weight * a' X b, with a and b inside one block
Cell = tuple[int, int]  # of the lower triangle


@dataclass(frozen=True, eq=False)
class Form:
    """An affine function of X and the free values. Its products keep their low rank."""

    products: tuple[Product, ...] = ()
    values: Vector = field(default_factory=dict)
    constant: fmpq = ZERO

    def __bool__(self) -> bool:
        return bool(self.products or self.values or self.constant)

    def cells(self) -> dict[Cell, fmpq]:
        """The coefficient of each entry of X."""
        total: dict[Cell, fmpq] = {}
        for weight, a, b in self.products:
            for i, first in a.items():
                factor = weight * first
                for j, second in b.items():
                    cell = (i, j) if i > j else (j, i)
                    total[cell] = total.get(cell, ZERO) + factor * second
        return {cell: entry for cell, entry in total.items() if entry}


@dataclass(frozen=True)
class Solution:
    """X by its sparse rows, and the free values. Also a direction in which they can move."""

    matrix: list[Vector]
    values: Vector

    def plus(self, factor: fmpq, other: Solution) -> Solution:
        def moved(ours: Vector, theirs: Vector) -> Vector:
            return linear.combine([(ONE, ours), (factor, theirs)])

        rows = list(map(moved, self.matrix, other.matrix))
        return Solution(rows, moved(self.values, other.values))

    def evaluate(self, forms: Sequence[Form]) -> list[fmpq]:
        lefts = [a for form in forms for _, a, _ in form.products]
        images = iter(linear.product(lefts, self.matrix, len(self.matrix)))
        return [
            sum(
                (weight * linear.dot(b, next(images)) for weight, _, b in form.products),
                form.constant + linear.dot(form.values, self.values),
            )
            for form in forms
        ]


@dataclass(frozen=True, eq=False)
class Conic:
    """Reductions keep each row at its index. A row that is dropped becomes the empty form."""

    blocks: tuple[int, ...]
    rows: tuple[Form, ...]
    equalities: frozenset[int] = frozenset()
    objective: Form = field(default_factory=Form)
    #: Whether the coordinates of the first block are known to be of one size in a solution.
    balanced: bool = False

    @cached_property
    def spans(self) -> list[range]:
        """The coordinates of each block."""
        return [range(*ends) for ends in pairwise(accumulate(self.blocks, initial=0))]

    @cached_property
    def block_of(self) -> list[int]:
        return [block for block, span in enumerate(self.spans) for _ in span]

    @property
    def order(self) -> int:
        return sum(self.blocks)

    @property
    def forms(self) -> tuple[Form, ...]:
        return (*self.rows, self.objective)

    @cached_property
    def value_count(self) -> int:
        return 1 + max((max(form.values, default=-1) for form in self.forms), default=-1)

    @cached_property
    def factors(self) -> list[Vector]:
        """Every vector in a product, once."""
        found = {id(v): v for form in self.forms for _, *pair in form.products for v in pair}
        return list(found.values())

    @cached_property
    def cost(self) -> int:
        """The work of a pass over all entries in exact numbers, as `clock.Effort` counts it."""
        entries = (len(a) + len(b) for form in self.forms for _, a, b in form.products)
        return 10 * (sum(entries) + sum(len(form.values) for form in self.forms) + self.order**2)

    def mapped(self, change: Callable[[Form], Form]) -> Conic:
        return replace(self, rows=tuple(map(change, self.rows)), objective=change(self.objective))

    def orders(self, coordinates: Iterable[int]) -> tuple[int, ...]:
        """How many of the coordinates each block has."""
        counts = [0] * len(self.blocks)
        for j in coordinates:
            counts[self.block_of[j]] += 1
        return tuple(counts)

    def lagrangian(self, multipliers: Vector, with_objective: bool = True) -> Form:
        terms = [(y, self.rows[i]) for i, y in multipliers.items()]
        terms += [(ONE, self.objective)] * with_objective
        return Form(
            tuple((y * w, a, b) for y, form in terms for w, a, b in form.products),
            linear.combine((y, form.values) for y, form in terms),
            sum((y * form.constant for y, form in terms), ZERO),
        )

    def slack(self, lagrangian: Form) -> list[Vector]:
        """The symmetric S for which the products are -<S, X>."""
        d = self.order
        lefts = [{j: -w / 2 * x for j, x in a.items()} for w, a, _ in lagrangian.products]
        rights = [b for _, _, b in lagrangian.products]
        half = linear.product(linear.transpose(lefts, d), rights, d)
        mirrored = linear.transpose(half, d)
        return [linear.combine([(ONE, half[i]), (ONE, mirrored[i])]) for i in range(d)]

    def diagonal_blocks(self, matrix: Sequence[Vector]) -> list[list[Vector]]:
        return [submatrix(matrix, span, span) for span in self.spans]


def submatrix(
    matrix: Sequence[Vector], rows: Iterable[int], columns: Iterable[int]
) -> list[Vector]:
    place = {j: position for position, j in enumerate(columns)}
    return [{place[j]: x for j, x in matrix[i].items() if j in place} for i in rows]
