"""Exact sparse linear algebra. A vector maps an index to a nonzero rational; a matrix is rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import isqrt
from typing import TypeVar

from flint import fmpq, fmpq_mat, fmpz, nmod_mat

from pepkit.errors import LimitError
from pepkit.limits import MAX_MATRIX_BITS

Key = TypeVar("Key")
Vector = dict[int, fmpq]
#: Called often in a long computation. It may raise, to end it.
Report = Callable[[], None]

ZERO, ONE = fmpq(0), fmpq(1)
_PRIME = 3403174659817340699  # of no special form: 2^61 - 1 turns up in real rates
_MAX_ENTRY_BITS = 2**22
_LEAST_ENTRY_BITS = 1000  # what Python spends on even a small number
_TILE_WORK = 2**36  # multiplications times bits: about a second in flint


def silent() -> None:
    """The `Report` that does nothing."""


def add_multiple(total: dict[Key, fmpq], factor: fmpq, vector: Mapping[Key, fmpq]) -> None:
    """total += factor * vector."""
    if not factor:
        return
    term = vector if factor == 1 else {index: factor * entry for index, entry in vector.items()}
    shared = [(index, total[index] + term[index]) for index in total.keys() & term.keys()]
    total.update(term)
    for index, value in shared:
        if value:
            total[index] = value
        else:
            del total[index]


def combine(terms: Iterable[tuple[fmpq, Mapping[Key, fmpq]]]) -> dict[Key, fmpq]:
    """The sum of factor * vector."""
    total: dict[Key, fmpq] = {}
    for factor, vector in terms:
        add_multiple(total, factor, vector)
    return total


def apply(row: Vector, matrix: Sequence[Vector]) -> Vector:
    """row @ matrix."""
    if len(row) <= 4:
        return combine((entry, matrix[index]) for index, entry in row.items())
    total: Vector = {}
    for index, factor in row.items():
        for j, entry in matrix[index].items():
            total[j] = total[j] + factor * entry if j in total else factor * entry
    return {j: entry for j, entry in total.items() if entry}


def dot(left: Vector, right: Vector) -> fmpq:
    return sum((entry * right[index] for index, entry in left.items() if index in right), ZERO)


def sparse(entries: Iterable[fmpq]) -> Vector:
    return {index: entry for index, entry in enumerate(entries) if entry}


def transpose(rows: Sequence[Vector], width: int) -> list[Vector]:
    columns: list[Vector] = [{} for _ in range(width)]
    for i, row in enumerate(rows):
        for j, entry in row.items():
            columns[j][i] = entry
    return columns


def dense(rows: Sequence[Vector], width: int) -> fmpq_mat:
    matrix = fmpq_mat(len(rows), width)
    for i, row in enumerate(rows):
        for j, entry in row.items():
            matrix[i, j] = entry
    return matrix


def require_room(entries: int, bits: int) -> None:
    if bits > _MAX_ENTRY_BITS or entries * max(bits, _LEAST_ENTRY_BITS) > MAX_MATRIX_BITS:
        raise LimitError(
            f"exact arithmetic on these numbers is past the limit of {MAX_MATRIX_BITS // 2**23} MiB"
            " for one matrix; use fewer steps, or numbers with fewer digits"
        )


def common_denominator(row: Vector) -> fmpz:
    denominator = fmpz(1)
    for entry in row.values():
        if denominator % (own := entry.q):
            denominator = denominator.lcm(own)
            require_room(1, denominator.bit_length())
    return denominator


def _heights(rows: Sequence[Vector]) -> tuple[int, int]:
    """The bits of the longest entry, and of the longest common denominator of a row."""
    own = max([entry.height_bits() for row in rows for entry in row.values()], default=0)
    return own, max([own, *(common_denominator(row).bit_length() for row in rows)])


def _dense_product(
    left: Sequence[Vector], columns: Sequence[Vector], inner: int, bits: int, report: Report
) -> list[Vector]:
    """In square tiles, so that no call to flint takes long."""
    side = max(32, isqrt(_TILE_WORK // (inner * max(bits, 64))))
    rows: list[Vector] = [{} for _ in left]
    for first in range(0, len(columns), side):
        right = dense(columns[first : first + side], inner).transpose()
        for top in range(0, len(left), side):
            report()
            tile = dense(left[top : top + side], inner) * right
            for row, entries in zip(rows[top:], tile.tolist(), strict=False):
                row.update((j, entry) for j, entry in enumerate(entries, first) if entry)
    return rows


def product(
    left: Sequence[Vector], right: Sequence[Vector], width: int, report: Report = silent
) -> list[Vector]:
    """left @ right, where `right` has `width` columns."""
    work = [sum([len(right[index]) for index in row]) for row in left]
    require_room(sum(min(width, count) for count in work), 0)
    operations = sum(work)
    size, inputs = len(left) * width, len(right) * (len(left) + width)
    # flint's dense product takes no gcd until the end, but pays for common denominators everywhere
    if 4 * operations > 8 * size + inputs:
        columns = transpose(right, width)
        own, cleared = map(sum, zip(_heights(left), _heights(columns), strict=True))
        if operations > 4 * (size + inputs) or cleared < 2 * own + 200:
            require_room(size + inputs // 4, cleared)
            return _dense_product(left, columns, len(right), cleared, report)
    rows, bits = [], 0
    for row in left:
        report()
        rows.append(apply(row, right))
        bits += sum(entry.height_bits() for entry in rows[-1].values())
        require_room(bits // _LEAST_ENTRY_BITS, 0)
    return rows


def independent_columns(rows: Sequence[Vector], width: int) -> list[int]:
    """The first columns that are linearly independent, and almost surely span the rest.

    Found modulo a large prime, so whoever relies on the spanning must verify it.
    """
    residues = nmod_mat(len(rows), width, _PRIME)
    for i, row in enumerate(rows):
        for j, entry in row.items():
            residues[i, j] = entry.p if entry.q % _PRIME == 0 else entry
    echelon, rank = residues.rref()
    pivots: list[int] = []
    for column in range(width):
        if len(pivots) < rank and echelon[len(pivots), column] != 0:
            pivots.append(column)
    return pivots


class Span:
    """The span of the vectors added so far, in echelon form."""

    def __init__(self) -> None:
        self.size = 0
        self._rows: dict[int, tuple[Vector, Vector]] = {}  # by last index: a row, and its weights

    def _reduced(self, vector: Vector) -> tuple[Vector, Vector]:
        rest: Vector = dict(vector)
        weights: Vector = {}
        while rest and (last := max(rest)) in self._rows:
            row, own = self._rows[last]
            factor = rest[last] / row[last]
            require_room(len(rest), factor.height_bits())
            add_multiple(rest, -factor, row)
            add_multiple(weights, factor, own)
        return rest, weights

    def add(self, vector: Vector) -> bool:
        """Keep the vector if it is independent of the kept ones, and say whether it was."""
        rest, weights = self._reduced(vector)
        if rest:
            self._rows[max(rest)] = rest, {self.size: ONE} | {i: -w for i, w in weights.items()}
            self.size += 1
        return bool(rest)

    def weights(self, vector: Vector) -> Vector | None:
        """The vector as a combination of the kept ones, by their order, if it is one."""
        rest, weights = self._reduced(vector)
        return None if rest else weights
