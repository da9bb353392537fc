"""The quadratic parts of inequalities as low-rank float rows, each scaled to size about one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from flint import fmpq

from pepkit.kernel.algebra import Expression, Product
from pepkit.kernel.linear import ONE, Report, Vector, add_multiple, apply, combine, silent
from pepkit.kernel.program import Family, Pair
from pepkit.sdp.basis import Basis
from pepkit.sdp.differences import Differences, PairProducts
from pepkit.sdp.floats import NOTHING, Array, Rows, power2, split
from pepkit.sdp.low_rank import Block, LowRank, Terms
from pepkit.sdp.settings import CANCELLATION, PAIRS_PER_POINT


@dataclass(frozen=True, eq=False)
class Quadratics:
    """Row i is 2^exponent[i] times the sum of its terms; see `low_rank.Block` for the terms."""

    terms: Terms
    exponent: Array
    pairs: Sequence[PairProducts] = ()


@dataclass(frozen=True, eq=False)
class _Factor:
    """One side of an inner product: rows of norm near one, perhaps also as differences."""

    rows: Rows
    differences: Differences | None = None


def _normalised(rows: Rows, differences: Differences | None = None) -> _Factor:
    norms = np.sqrt(np.einsum("ij,ij->i", rows.mantissa, rows.mantissa))
    shift = np.frexp(norms * 2**-0.5)[1]
    exponent, scale = np.where(norms > 0, rows.exponent + shift, NOTHING), power2(-shift)
    return _Factor(
        Rows(rows.mantissa * scale[:, None], exponent), differences and differences.times(scale)
    )


def _floats(vectors: Sequence[Vector], basis: Basis, report: Report = silent) -> Rows:
    rows = Rows.of(vectors, basis.exponents, report)
    return Rows(np.ascontiguousarray(rows.mantissa[:, basis.bounded]), rows.exponent)


def _assemble(products: Sequence[tuple[list[fmpq], _Factor, _Factor]], count: int) -> Quadratics:
    """A product has a weight for each row, or one for all."""
    weights = [np.array(list(map(split, own))).T for own, _, _ in products]
    sizes = [
        a.rows.exponent + b.rows.exponent + exponent.astype(int)
        for (_, a, b), (_, exponent) in zip(products, weights, strict=True)
    ]
    top = np.max([np.full(count, NOTHING // 2), *sizes], axis=0)
    terms, pairs = [], []
    for (_, a, b), (weight, _), size in zip(products, weights, sizes, strict=True):
        scale = weight * power2(size - top)
        root = np.sqrt(np.abs(scale))[:, None]
        left = root * a.rows.mantissa
        is_square, signs = a is b and (weight < 0).all(), np.sign(weight)[:, None]
        terms.append((left, left if is_square else signs * root * b.rows.mantissa))
        if a.differences and b.differences:
            pairs.append(PairProducts.of(a.differences.times(scale), b.differences))
    exponent = np.where(top > NOTHING // 2, top, NOTHING)
    return Quadratics(terms, exponent, pairs if len(pairs) == len(terms) else ())


def _factor(
    factor: Vector, vectors: list[Vector], pairs: Array, basis: Basis, report: Report
) -> _Factor:
    """A template's vector on every pair (p, q): a point from p less a point from q."""
    of_p = {i: entry for i, entry in factor.items() if i < 2}
    of_q = {i - 2: -entry for i, entry in factor.items() if i >= 2}
    exact: list[Vector] = [{}]
    starts = []
    for form in [of_p] if of_p == of_q else [of_p, of_q]:
        starts.append(len(exact))
        exact += [apply(form, vectors[i : i + 2]) for i in range(0, len(vectors), 2) if form]
    indices = np.array(
        [(pairs[:, 0] + starts[0]) * bool(of_p), (pairs[:, 1] + starts[-1]) * bool(of_q)]
    )
    points = _floats(exact, basis, report)
    top = points.exponent[indices].max(axis=0)
    weights = power2(points.exponent[indices] - top) * [[1], [-1]] * (indices > 0)
    mantissa = points.mantissa[indices[0]] * weights[0, :, None]
    mantissa += points.mantissa[indices[1]] * weights[1, :, None]

    # A difference that cancels is taken exactly, and becomes a point of its own.
    lost = np.flatnonzero((np.abs(mantissa).max(axis=1) < CANCELLATION) & (top != NOTHING))
    differences = []
    for i, j in indices.T[lost]:
        report()
        differences.append(combine([(ONE, exact[i]), (-ONE, exact[j])]))
    more = _floats(differences, basis, report)
    mantissa[lost], top[lost] = more.mantissa, more.exponent
    if (len(exact) + len(lost)) * PAIRS_PER_POINT > len(pairs):
        return _normalised(Rows(mantissa, top))
    indices[0, lost], weights[:, lost] = len(exact) + np.arange(len(lost)), [[1], [0]]
    every = np.vstack([points.mantissa, more.mantissa])
    return _normalised(Rows(mantissa, top), Differences(every, indices, weights))


def of_family(
    family: Family, vectors: list[Vector], pairs: Sequence[Pair], basis: Basis, report: Report
) -> Quadratics:
    """`vectors` are the graph's, in the new coordinates."""
    indices = np.array(pairs).reshape(-1, 2)
    products = []
    for weight, a, b in family.rule.template.products:
        left = _factor(a, vectors, indices, basis, report)
        products.append(
            ([weight], left, left if a == b else _factor(b, vectors, indices, basis, report))
        )
    return _assemble(products, len(pairs))


def of_expressions(
    expressions: Sequence[Expression], basis: Basis, report: Report
) -> list[tuple[list[int], Quadratics]]:
    """In groups of one shape, each with its members' places. They are in the new coordinates."""
    d = len(basis.exponents)
    sums = [_expanded(e.products) if len(e.products) > d else list(e.products) for e in expressions]
    groups = _by_shape(sums, basis, report)
    lost = [
        members[k]
        for members, part in groups
        if len(part.terms) > 1
        for k in np.flatnonzero(_norms(part) < CANCELLATION)
    ]
    for i in lost:
        report()
        sums[i] = _expanded(sums[i])
    return _by_shape(sums, basis, report) if lost else groups


def _by_shape(
    sums: Sequence[list[Product]], basis: Basis, report: Report
) -> list[tuple[list[int], Quadratics]]:
    """Sums have one shape if they have as many products, and as many of those are minus squares."""

    def is_minus_square(product: Product) -> bool:
        return bool(product[0] < 0 and product[1] == product[2])

    ordered = [sorted(products, key=is_minus_square) for products in sums]
    shapes: dict[tuple[bool, ...], list[int]] = {}
    for i, products in enumerate(ordered):
        shapes.setdefault(tuple(map(is_minus_square, products)), []).append(i)
    vectors = {id(v): v for products in sums for _, *pair in products for v in pair}
    table = _normalised(_floats(list(vectors.values()), basis, report)).rows
    place = {key: i for i, key in enumerate(vectors)}

    def factor(chosen: Sequence[Vector]) -> _Factor:
        rows = [place[id(vector)] for vector in chosen]
        return _Factor(Rows(table.mantissa[rows], table.exponent[rows]))

    groups = []
    for shape, members in shapes.items():
        terms = []
        for t, is_square in enumerate(shape):
            weights, lefts, rights = zip(*(ordered[i][t] for i in members), strict=True)
            left = factor(lefts)
            terms.append((list(weights), left, left if is_square else factor(rights)))
        groups.append((members, _assemble(terms, len(members))))
    return groups


def _norms(part: Quadratics) -> Array:
    """The Frobenius norm of each row's matrix."""
    a = np.stack([-left if left is right else left for left, right in part.terms], axis=1)
    b = np.stack([right for _, right in part.terms], axis=1)
    mixed = a @ b.mT
    squares = (a @ a.mT) * (b @ b.mT) + mixed * mixed.mT
    return np.asarray(np.sqrt(np.abs(squares.sum(axis=(1, 2))) / 2))


def _expanded(products: Sequence[Product]) -> list[Product]:
    """The same sum with a term for each coordinate, so that what cancels does so exactly."""
    rows: dict[int, Vector] = {}
    for weight, a, b in products:
        for first, second in ((a, b), (b, a)):
            for j, entry in first.items():
                add_multiple(rows.setdefault(j, {}), weight * entry / 2, second)
    return [(ONE, {j: ONE}, row) for j, row in rows.items() if row]


def matrix_of(quadratic: Quadratics, dimension: int) -> Array:
    """The symmetric matrix of a single row."""
    total = np.zeros((dimension, dimension))
    for a, b in quadratic.terms:
        total += -a.T @ a if a is b else a.T @ b
    return (total + total.T) / 2


def stacked(parts: Sequence[Quadratics], dimension: int) -> LowRank:
    """The parts as one map."""
    ends = list(accumulate((len(part.exponent) for part in parts), initial=0))
    spans = (slice(*pair) for pair in pairwise(ends))
    blocks = [Block(span, p.terms, p.pairs) for span, p in zip(spans, parts, strict=True)]
    return LowRank(blocks, ends[-1], dimension)
