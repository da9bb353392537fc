"""A program's constraints in floats, on the runs that are linear images of a given exact one.

The given run sets the scale of every constraint, however small the rate. And what it holds at zero
by a linear dependence between its vectors stays exactly zero.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq
from scipy import sparse

from pepkit.kernel import linear
from pepkit.kernel.algebra import Expression, Matrix
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.kernel.program import Family, Program
from pepkit.rationals import exact, square_root, to_fraction
from pepkit.sdp.floats import Array, to_exact, to_float

_MARGIN = 1e-10  # relative to a constraint's terms: far more than rounding the run will take
_SHARE = 0.1  # of its slack in the given run that a constraint keeps, if that is less
_TIGHT = 1e-14  # a slack below this is none, and the run has to keep it at exactly zero
_FAINTEST = 1e-14  # an axis is scaled up as if its weight were at least this


@dataclass(frozen=True, eq=False)
class Rows:
    """Row i is offset[i] + (values @ F)[i] + the sum of <left[p] Y, right[p] Y> over its p."""

    left: Array
    right: Array
    #: A 1 for each row and each of its products.
    owners: sparse.csr_array
    values: sparse.csr_array
    offset: Array

    def products(self, Y: Array) -> Array:
        return np.asarray(self.owners @ np.einsum("pr,pr->p", self.left @ Y, self.right @ Y))

    def at(self, Y: Array, F: Array) -> Array:
        return np.asarray(self.offset + self.values @ F + self.products(Y))

    def gradients(self, Y: Array, mix: sparse.csr_array) -> Array:
        """The gradients in (Y, F) of these combinations of the rows."""
        weights = mix @ self.owners
        used = np.unique(weights.indices)
        a, b = self.left[used], self.right[used]
        each = a[:, :, None] * (b @ Y)[:, None, :] + b[:, :, None] * (a @ Y)[:, None, :]
        in_Y = weights[:, used] @ each.reshape(len(used), Y.size)
        return np.hstack([in_Y, (mix @ self.values).toarray()])


@dataclass(frozen=True, eq=False)
class Constraints:
    """Each row has terms of size 1 in the given run, which is Y = diag(sizes) and F = 0."""

    rows: Rows
    #: For each scalar row, what it must keep above zero. They come before the matrices' rows.
    margins: Array
    is_equality: Array
    #: The rows of each matrix's entries, as a square.
    matrices: list[Array]
    sizes: Array
    #: Y stands for the given coordinates times `frame @ Y`, and F for `units * F` more in values.
    frame: Array
    units: Array
    #: The expressions that must be exactly zero.
    zeros: list[Expression]


class _Run:
    """Vectors and values of the exact run, in floats."""

    def __init__(self, program: Program, proof: LowerProof) -> None:
        self.proof, self.value_count = proof, program.value_count
        self.roots = np.array(
            [to_float(exact(square_root(to_fraction(w), 18))) for w in proof.axes]
        )

    def positions(self, vectors: Sequence[Vector]) -> Array:
        """Each as a sum of two floats, so that differences of near ones keep their digits."""
        parts = np.zeros((2, len(vectors), len(self.roots)))
        for i, row in enumerate(linear.product(vectors, self.proof.coordinates, len(self.roots))):
            for axis, entry in row.items():
                parts[:, i, axis] = _two_floats(entry)
        return parts

    def values(self, vectors: Sequence[Vector]) -> sparse.csr_array:
        table = sparse.dok_array((len(vectors), self.value_count))
        for i, vector in enumerate(vectors):
            for j, entry in vector.items():
                table[i, j] = to_float(entry)
        return table.tocsr()

    def of_expressions(self, expressions: Sequence[Expression]) -> Rows:
        products = [product for expression in expressions for product in expression.products]
        weights = np.array([to_float(weight) for weight, _, _ in products])
        left, right = (
            self.positions([p[side] for p in products])[0] * self.roots for side in (1, 2)
        )
        offset = [
            to_float(e.constant + linear.dot(e.values, self.proof.values)) for e in expressions
        ]
        owners = _owners([len(expression.products) for expression in expressions])
        values = self.values([expression.values for expression in expressions])
        return Rows(weights[:, None] * left, right, owners, values, np.array(offset))

    def of_family(self, family: Family) -> Rows:
        p, q = np.array(list(family.pairs())).T
        template, samples = family.rule.template, family.graph.samples
        points = self.positions(family.graph.vectors)

        def combined(form: Vector, parts: Array, first: int, second: int) -> Array:
            ahead, behind = form.get(first, ZERO), form.get(second, ZERO)
            change = (parts[:, p] - parts[:, q]).sum(axis=0)
            return np.asarray(to_float(ahead) * change + to_float(ahead + behind) * parts[0, q])

        def factor(form: Vector) -> Array:
            both = combined(form, points[:, ::2], 0, 2) + combined(form, points[:, 1::2], 1, 3)
            return np.asarray(both * self.roots)

        shape = len(template.products), len(p), len(self.roots)
        left = np.reshape([to_float(w) * factor(a) for w, a, _ in template.products], shape)
        right = np.reshape([factor(b) for _, _, b in template.products], shape)
        own = np.array([_two_floats(linear.dot(s.f.values, self.proof.values)) for s in samples]).T
        table = self.values([sample.f.values for sample in samples])
        ahead, behind = (to_float(template.values.get(side, ZERO)) for side in (0, 1))
        return Rows(
            left.transpose(1, 0, 2).reshape(-1, shape[2]),
            right.transpose(1, 0, 2).reshape(-1, shape[2]),
            _owners([shape[0]] * len(p)),
            ahead * table[p] + behind * table[q],
            combined(template.values, own, 0, 1) + to_float(template.constant),
        )


def _two_floats(value: fmpq) -> tuple[float, float]:
    return (head := to_float(value)), to_float(value - to_exact(head))


def _owners(counts: Sequence[int]) -> sparse.csr_array:
    total = sum(counts)
    layout = np.ones(total), np.arange(total), np.cumsum([0, *counts])
    return sparse.csr_array(layout, shape=(len(counts), total))


def _with_margin(matrix: Matrix, proof: LowerProof) -> Iterator[Expression]:
    """The entries, lowered by a small semidefinite matrix.

    A matrix of inner products alone is singular in a low dimension. So it is lowered by the Gram
    matrices of its own factors, which are singular in the same way, and by a share of the room
    that the given run has at most.
    """
    margin, diagonal = to_exact(_MARGIN), [row[-1] for row in matrix]
    is_gram = not any(entry.values or entry.constant for entry in diagonal)
    squares = tuple((ONE, v, v) for entry in diagonal for _, *pair in entry.products for v in pair)
    if size := proof.evaluate(Expression(squares, {}, ZERO)):
        room = sum(map(proof.evaluate, diagonal), ZERO) / size
        margin = min(margin, to_exact(_SHARE * to_float(room)))
    for row, own in zip(matrix, diagonal, strict=True):
        for entry, other in zip(row, diagonal, strict=False):
            pairs = zip(own.products, other.products, strict=False) if is_gram else ()
            lowered = [(-margin, p[side], q[side]) for p, q in pairs for side in (1, 2)]
            yield replace(entry, products=(*entry.products, *lowered))


def constraints(program: Program, proof: LowerProof, least: fmpq) -> Constraints:
    """Those of the program, and that each measure is at least `least`."""
    run, families = _Run(program, proof), [family for family in program.families if len(family)]
    scalars = [measure - least for measure in program.measures]
    scalars += [condition.expression for condition in program.conditions.values()]
    entries = [
        entry for matrix in program.matrices.values() for entry in _with_margin(matrix, proof)
    ]
    parts = [*map(run.of_family, families), run.of_expressions([*scalars, *entries])]
    left, right = np.vstack([p.left for p in parts]), np.vstack([p.right for p in parts])
    owners = sparse.csr_array(sparse.block_diag([part.owners for part in parts]))
    values = sparse.csr_array(sparse.vstack([part.values for part in parts]))
    offset = np.concatenate([part.offset for part in parts])

    lengths = np.linalg.norm(left, axis=1), np.linalg.norm(right, axis=1)
    scales = owners @ (lengths[0] * lengths[1]) + np.abs(offset)
    scales[scales == 0] = 1
    count = start = len(offset) - len(entries)
    matrices = []
    for matrix in program.matrices.values():
        lower = np.tril_indices(len(matrix))
        square = np.zeros((len(matrix), len(matrix)), int)
        square[lower] = square.T[lower] = start + np.arange(len(lower[0]))
        roots = np.sqrt(scales[square.diagonal()])
        scales[square] = np.outer(roots, roots)
        matrices.append(square)
        start += len(lower[0])
    # Each product's factors get the same length, and the axes the same weight among all factors.
    shares = np.sqrt(lengths[0] * lengths[1] / (owners.T @ scales))
    left, right = (
        side * (shares / np.where(length > 0, length, 1))[:, None]
        for side, length in zip((left, right), lengths, strict=True)
    )
    weights, axes = np.linalg.eigh(left.T @ left + right.T @ right)
    sizes = np.sqrt(np.maximum(weights[::-1], _FAINTEST * weights[-1] or 1))
    frame = axes[:, ::-1] / sizes
    values = sparse.diags_array(1 / scales) @ values
    units = np.sqrt((values * values).sum(axis=0))
    units = np.divide(1, units, out=np.zeros_like(units), where=units > 0)
    values = sparse.csr_array(values @ sparse.diags_array(units))
    rows = Rows(left @ frame, right @ frame, owners, values, offset / scales)

    slack = rows.at(np.diag(sizes), np.zeros(len(units)))
    for square, matrix in zip(matrices, program.matrices.values(), strict=True):
        if any(row[-1].values or row[-1].constant for row in matrix):
            lowest = max(np.linalg.eigvalsh(slack[square])[0], 0)
            rows.offset[square.diagonal()] -= min(_MARGIN, _SHARE * lowest)
    margins = np.clip(_SHARE * slack[:count], _TIGHT, _MARGIN)
    first_measure = count - len(scalars)
    pairs = [(family, pair) for family in families for pair in family.pairs()]
    is_equality, zeros = np.zeros(count, bool), []
    for i in np.flatnonzero(np.abs(slack[:count]) < _TIGHT):
        expression = (
            scalars[i - first_measure] if i >= first_measure else Family.expression(*pairs[i])
        )
        is_measure = 0 <= i - first_measure < len(program.measures)
        if not is_measure and not proof.evaluate(expression):
            is_equality[i], margins[i] = True, 0
            zeros.append(expression)
    frame = run.roots[:, None] * frame
    return Constraints(rows, margins, is_equality, matrices, sizes, frame, units, zeros)
