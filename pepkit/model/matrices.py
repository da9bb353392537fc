"""Symmetric matrices of expressions, as a user writes them and as a program holds them."""

from collections import defaultdict
from typing import Any

from flint import fmpq

from pepkit.errors import InputError, LimitError
from pepkit.kernel import algebra as kernel
from pepkit.kernel.linear import ZERO
from pepkit.limits import MAX_MATRIX_ROWS
from pepkit.model.algebra import Expression, as_expression

_SHAPE = "assume_psd takes a square matrix of expressions and numbers, such as [[a, b], [b, 1]]"


def lower_triangle(matrix: Any) -> tuple[tuple[Expression, ...], ...]:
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
    if len(items) > MAX_MATRIX_ROWS:
        raise LimitError(f"a matrix inequality is past the limit of {MAX_MATRIX_ROWS} rows")
    return list(items)


def vanishes(expression: kernel.Expression) -> bool:
    """Whether the expression is 0 whatever the vectors and values are."""
    if expression.values or expression.constant:
        return False
    # <a, b> - <b, a> is the usual case, and cancels without being expanded
    weights: dict[tuple[Any, ...], fmpq] = defaultdict(fmpq)
    for weight, *vectors in expression.products:
        weights[tuple(sorted(tuple(sorted(vector.items())) for vector in vectors))] += weight
    products = tuple((weight, dict(a), dict(b)) for (a, b), weight in weights.items() if weight)
    return not kernel.gram_matrix(Expression(products, {}, ZERO))
