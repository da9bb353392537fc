"""Symmetric matrices of expressions, as a user writes them and as a program holds them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from flint import fmpq

from pepkit.errors import InputError, LimitError
from pepkit.kernel.linear import Vector, add_multiple
from pepkit.model.algebra import Expression, Point, as_expression, inner

Matrix = tuple[tuple[Expression, ...], ...]  # symmetric, by its lower triangle: row i has i + 1

_MAX_ROWS = 500  # far past what a solver can do, and still quick to write out
_SHAPE = "assume_psd takes a square matrix of expressions and numbers, such as [[a, b], [b, 1]]"


def lower_triangle(matrix: Any) -> Matrix:
    """The lower triangle of nested lists or of an array, which must be square and symmetric."""
    rows = [_listed(row) for row in _listed(matrix)]
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(f"{_SHAPE}: it has {len(rows)} rows, and row {i} has {len(row)}")
    entries = [[as_expression(entry) for entry in row] for row in rows]
    for i, row in enumerate(entries):
        for j in range(i):
            if row[j] is not entries[j][i] and not vanishes(row[j] - entries[j][i]):
                raise InputError(
                    f"the matrix is not symmetric: entries [{i}][{j}] and [{j}][{i}] differ. "
                    "Give both the same expression, and assume separately that the two are equal"
                )
    return tuple(tuple(row[: i + 1]) for i, row in enumerate(entries))


def _listed(items: Any) -> list[Any]:
    if getattr(items, "ndim", 1) > 1:  # the rows of a numpy.matrix are matrices again
        items = items.tolist()
    if not (isinstance(items, list | tuple) or getattr(items, "ndim", False)) or not len(items):
        raise InputError(_SHAPE)
    _require_rows(len(items))
    return list(items)


def _require_rows(count: int) -> None:
    if count > _MAX_ROWS:
        raise LimitError(f"a matrix inequality is past the limit of {_MAX_ROWS} rows")


def gram(*factors: tuple[Sequence[Point], Sequence[Point]]) -> Matrix:
    """The lower triangle of the sum of A'B over the pairs (A, B), whose columns are the points."""
    _require_rows(count := len(factors[0][0]))
    return tuple(
        tuple(sum((inner(a[i], b[j]) for a, b in factors), as_expression(0)) for j in range(i + 1))
        for i in range(count)
    )


def vanishes(expression: Expression) -> bool:
    """Whether the expression is 0 whatever the vectors and values are."""
    if expression.values or expression.constant:
        return False
    # <a, b> - <b, a> is the usual case, and cancels without being expanded
    weights: dict[tuple[Any, ...], fmpq] = defaultdict(fmpq)
    for weight, *vectors in expression.products:
        weights[tuple(sorted(tuple(sorted(vector.items())) for vector in vectors))] += weight
    rows: dict[int, Vector] = defaultdict(dict)
    for (a, b), weight in weights.items():
        for first, second in ((a, dict(b)), (b, dict(a))):
            for index, entry in first:
                add_multiple(rows[index], weight * entry, second)
    return not any(rows.values())
