"""The quadratic parts of inequalities as low-rank float rows, each scaled to size about one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from pepkit.kernel.linear import ONE, Report, Vector, add_multiple, apply, combine, silent
from pepkit.kernel.program import Family, Pair
from pepkit.model.algebra import Expression, Product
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


def _assemble(products: Sequence[tuple[fmpq, _Factor, _Factor]], count: int) -> Quadratics:
    weights = [split(weight) for weight, _, _ in products]
    sizes = [
        a.rows.exponent + b.rows.exponent + exponent
        for (_, a, b), (_, exponent) in zip(products, weights, strict=True)
    ]
    top = np.max([np.full(count, NOTHING // 2), *sizes], axis=0)
    terms, pairs = [], []
    for (_, a, b), (weight, _), size in zip(products, weights, sizes, strict=True):
        scale = weight * power2(size - top)
        root = np.sqrt(np.abs(scale))[:, None]
        left = root * a.rows.mantissa
        is_square = a is b and weight < 0
        terms.append((left, left if is_square else np.sign(weight) * root * b.rows.mantissa))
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
            (weight, left, left if a == b else _factor(b, vectors, indices, basis, report))
        )
    return _assemble(products, len(pairs))


def of_expression(expression: Expression, basis: Basis) -> Quadratics:
    factors = basis.express([vector for _, *pair in expression.products for vector in pair])
    weights = [weight for weight, _, _ in expression.products]
    exact = list(zip(weights, factors[::2], factors[1::2], strict=True))
    quadratic = _single_row(exact, basis)
    if len(exact) > 1:
        size = np.abs(matrix_of(quadratic, len(basis.bounded))).max(initial=0)
        if size < CANCELLATION or len(exact) > len(basis.exponents):
            return _single_row(_expanded(exact), basis)
    return quadratic


def _single_row(products: Sequence[Product], basis: Basis) -> Quadratics:
    floats = []
    for weight, a, b in products:
        left = _normalised(_floats([a], basis))
        floats.append((weight, left, left if a == b else _normalised(_floats([b], basis))))
    return _assemble(floats, 1)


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
    """The parts as one map. Neighbours of one shape share a block, which saves small calls."""
    runs: list[list[Quadratics]] = []
    for part in parts:
        if runs and _shape(runs[-1][0]) == _shape(part) and not (part.pairs or runs[-1][0].pairs):
            runs[-1].append(part)
        else:
            runs.append([part])
    blocks, start = [], 0
    for run in runs:
        terms = list(run[0].terms)
        for t, is_square in enumerate(_shape(run[0]) if len(run) > 1 else ()):
            left, right = (np.vstack([part.terms[t][side] for part in run]) for side in (0, 1))
            terms[t] = left, left if is_square else right
        count = sum(len(part.exponent) for part in run)
        blocks.append(Block(slice(start, start + count), terms, run[0].pairs))
        start += count
    return LowRank(blocks, start, dimension)


def _shape(part: Quadratics) -> list[bool]:
    return [a is b for a, b in part.terms]
