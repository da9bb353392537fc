"""A semidefinite matrix as a sum of squares whose numbers are short enough for Coq."""

from collections.abc import Mapping
from itertools import combinations

from flint import fmpq, fmpz

from pepkit.kernel.linear import ONE, ZERO, Vector, apply, combine
from pepkit.kernel.lyapunov import squares as eliminated
from pepkit.kernel.ratio import Scalar
from pepkit.rationals import exponent2

Squares = list[tuple[Scalar, Vector]]

_SHORT_BITS = 100  # elimination makes numbers ever longer, and Coq multiplies them bit by bit
_PRECISIONS = 24, 40, 64, 96, 160, 256


def squares(matrix: Mapping[int, Vector]) -> Squares:
    """Raises `InvalidCertificate` if elimination breaks down. The weights' signs are not tested."""
    exact = eliminated(matrix)
    numbers = [entry for weight, vector in exact for entry in (weight, *vector.values())]
    if not all(isinstance(entry, fmpq) for entry in numbers):
        return exact
    if max((entry.height_bits() for entry in numbers), default=0) <= _SHORT_BITS:
        return exact
    if any(isinstance(weight, fmpq) and weight < 0 for weight, _ in exact):
        return exact
    pivots, rows = _echelon([vector for _, vector in exact])
    scales = [fmpq(2) ** (exponent2(matrix[i][i]) // 2) for i in pivots]
    core = [
        [matrix[i].get(j, ZERO) / (a * b) for j, b in zip(pivots, scales, strict=True)]
        for i, a in zip(pivots, scales, strict=True)
    ]
    rows = [combine([pair]) for pair in zip(scales, rows, strict=True)]
    for bits in _PRECISIONS:
        if (rounded := _rounded(core, bits)) is not None:
            return [(weight, apply(vector, rows)) for weight, vector in rounded]
    return exact


def _echelon(vectors: list[Vector]) -> tuple[list[int], list[Vector]]:
    """The pivots of an elimination, and rows with the same span that are 0 at all other pivots."""
    pivots, rows = list[int](), list[Vector]()
    for vector in reversed(vectors):
        pairs = zip(pivots, rows, strict=True)
        row = combine([(ONE, vector), *((-vector.get(i, ZERO), own) for i, own in pairs)])
        pivots.append(next(i for i, x in row.items() if x == 1 and all(i not in r for r in rows)))
        rows.append(row)
    return pivots, rows


def _rounded(matrix: list[list[fmpq]], bits: int) -> Squares | None:
    """A rounded Cholesky factor, with a margin that makes the rest's diagonal dominant."""
    size, unit = len(matrix), fmpz(2) ** bits
    rest = [[entry * unit**2 for entry in row] for row in matrix]
    found: Squares = []
    for i in range(size):
        if (room := rest[i][i].floor() - 2 * size * unit) <= 0:
            return None
        lead = room.isqrt()
        column = {i: fmpq(lead)} | {
            j: fmpq((rest[i][j] / lead).round()) for j in range(i + 1, size)
        }
        for j, a in column.items():
            for k, b in column.items():
                rest[j][k] -= a * b
        found.append((1 / fmpq(unit**2), combine([(ONE, {j: a for j, a in column.items() if a})])))
    for i, j in combinations(range(size), 2):
        if entry := rest[i][j]:
            found.append((abs(entry) / unit**2, {i: ONE, j: entry / abs(entry)}))
    spare = [2 * row[i] - sum(map(abs, row)) for i, row in enumerate(rest)]
    if min(spare) < 0:
        return None
    return found + [(entry / unit**2, {i: ONE}) for i, entry in enumerate(spare) if entry]
