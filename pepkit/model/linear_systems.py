"""Exact solutions of linear equations, for the searches. No check relies on one."""

from collections.abc import Sequence

from flint import fmpq

from pepkit.kernel.linear import Vector, dense


def solve(rows: Sequence[Vector], targets: Sequence[fmpq], width: int) -> Vector | None:
    """An x with rows @ x = targets that uses the earliest unknowns it can, or None."""
    augmented = [row | {width: target} for row, target in zip(rows, targets, strict=True)]
    echelon, rank = dense(augmented, width + 1).rref()
    solution: Vector = {}
    pivot = 0
    for i in range(rank):
        while not echelon[i, pivot]:
            pivot += 1
        if pivot == width:
            return None
        if echelon[i, width]:
            solution[pivot] = echelon[i, width]
    return solution
