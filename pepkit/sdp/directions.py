"""Directions in which a run can move any distance: translations, tilts, idle subgradients.

Along such a direction no inequality has a square term, so every slack matrix must vanish there and
the dual has no interior. The SDP treats inner products with it as free variables instead.
"""

from collections.abc import Iterator, Sequence

from flint import fmpq

from pepkit.kernel import linear
from pepkit.kernel.algebra import Expression
from pepkit.kernel.linear import ONE, ZERO, Report, Vector, apply, dot, silent
from pepkit.kernel.program import Family, Program

_FACTOR_CHOICES = ((0, 1), (1,), (0,))  # a product <a, b> has no square where a or b vanishes
_ROWS_PER_COORDINATE = 6  # a class states about so many factors for each of its samples


def free_directions(program: Program, report: Report = silent) -> dict[int, Vector]:
    """Free directions by a coordinate of their own, which is 1 there and 0 in the others."""
    found: dict[int, Vector] = {}
    for choice in _FACTOR_CHOICES:
        report()
        factors = list({id(vector): vector for vector in _factors(program, choice)}.values())
        for pivot, direction in _common_kernel(factors, program.dimension, found):
            if _has_no_square(program, direction):
                found[pivot] = direction
    for index in range(program.dimension):
        report()
        if index not in found and _has_no_square(program, {index: ONE}):
            found[index] = {index: ONE}
    return found


def _expressions(program: Program) -> Iterator[Expression]:
    yield from program.measures
    yield from (item.expression for item in program.conditions.values())
    yield from (entry for matrix in program.matrices.values() for row in matrix for entry in row)


def _factors(program: Program, choice: Sequence[int]) -> Iterator[Vector]:
    for expression in _expressions(program):
        yield from (factors[side] for _, *factors in expression.products for side in choice)
    for family in program.families:
        vectors = family.graph.vectors
        for _, *factors in family.rule.template.products if len(family) else ():
            for factor in (factors[side] for side in choice):
                is_difference = all(factor.get(i, ZERO) == -factor.get(i + 2, ZERO) for i in (0, 1))
                for i in range(0, len(vectors), 2):
                    yield apply(factor, vectors[i : i + 2] + vectors[:2])
                    if not is_difference:
                        yield apply(factor, vectors[:2] + vectors[i : i + 2])


def _common_kernel(
    rows: list[Vector], dimension: int, taken: dict[int, Vector]
) -> list[tuple[int, Vector]]:
    """`_kernel`, from a sample of the rows and the few others that turn out to matter."""
    chosen: list[Vector] = []
    while True:
        chosen += rows[:: 1 + len(rows) // (_ROWS_PER_COORDINATE * dimension)]
        kernel = list(_kernel(chosen, dimension, taken))
        missed = [row for row in rows if any(dot(direction, row) for _, direction in kernel)]
        if len(missed) in (0, len(rows)):
            return kernel
        rows = missed


def _kernel(
    rows: list[Vector], dimension: int, taken: dict[int, Vector]
) -> Iterator[tuple[int, Vector]]:
    """A basis of the kernel, without the taken coordinates. It spares late ones: oracle answers."""
    order = [i for i in reversed(range(dimension)) if i not in taken]
    place = {index: position for position, index in enumerate(order)}
    rows = [{place[i]: entry for i, entry in row.items() if i in place} for row in rows]
    pivots = linear.independent_columns(rows, len(order))
    used = {position for row in rows for position in row}
    others = sorted(set(range(len(order))) - set(pivots))
    echelon = linear.dense(rows, len(order)).rref()[0] if used.intersection(others) else None
    for position in others:
        direction = {order[position]: ONE}
        if echelon is not None:
            for i, pivot in enumerate(pivots):
                if echelon[i, position]:
                    direction[order[pivot]] = -echelon[i, position]
        yield order[position], direction


def _has_no_square(program: Program, direction: Vector) -> bool:
    return not any(
        sum(weight * dot(direction, a) * dot(direction, b) for weight, a, b in expression.products)
        for expression in _expressions(program)
    ) and not any(_has_square(family, direction) for family in program.families)


def _has_square(family: Family, direction: Vector) -> bool:
    vectors = family.graph.vectors
    seen: list[tuple[fmpq, fmpq]] = []  # each at most twice; a list, as hashing a fraction is slow
    for i in range(0, len(vectors), 2):
        sample = dot(direction, vectors[i]), dot(direction, vectors[i + 1])
        if seen.count(sample) > 1:
            continue
        for other in seen if family.rule.pairwise else [sample]:
            for pair in (linear.sparse(sample + other), linear.sparse(other + sample)):
                if dot(pair, apply(pair, family.rule.matrix)):
                    return True
        seen.append(sample)
    return False
