"""A float Gram factor to a rational run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq
from scipy.linalg import blas

from pepkit.certify.rounding.equations import with_zeros
from pepkit.certify.settings import DIGITS, LONG_BITS, SHORTENED_DIGITS
from pepkit.kernel import linear
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ONE, ZERO, Report, Vector, silent
from pepkit.kernel.program import Program
from pepkit.rationals import digits, rounded
from pepkit.sdp.floats import NOTHING, Array, Rows, to_decimals, to_exact, to_float
from pepkit.sdp.scaling import Scaled


def reaching(
    program: Program,
    axes: Sequence[fmpq],
    coordinates: Sequence[Vector],
    values: Vector,
    exactly: bool = False,
) -> LowerProof:
    """The run, with the value that it reaches as its bound."""
    run = LowerProof(ZERO, axes, coordinates, values)
    bound = min(run.evaluate(measure) for measure in program.measures)
    return replace(
        run, bound=bound if exactly or digits(bound) < DIGITS else rounded(bound, DIGITS, "down")
    )


def _decimal_row(row: Array, exponent: int) -> Vector:
    """Entries far below the row's size keep only the digits that count beside it."""
    size = math.frexp(np.abs(row).max(initial=0))[1]
    unit = fmpq(10) ** (math.floor((size + exponent) * math.log10(2)) + 1 - DIGITS)
    factor = to_float(1 / unit, exponent + size)
    return linear.sparse(round(entry * factor) * unit for entry in np.ldexp(row, -size).tolist())


def _place_free_vectors(
    scaled: Scaled,
    X: Array,
    unknowns: dict[int, float],
    sizes: dict[int, int],
    coordinates: list[Vector],
    axes: list[fmpq],
) -> bool:
    """Give free directions the inner products that the SDP chose, if possible. It may add axes."""
    basis = scaled.basis
    bounded = {j for j, exponent in enumerate(basis.exponents) if exponent != NOTHING}
    inverse = [e if e == NOTHING else -e - scaled.unit for e in basis.exponents]
    wanted: dict[int, dict[int, fmpq]] = {}
    for unknown, value in unknowns.items():
        if (pair := scaled.unknowns.product_of(unknown)) is not None:
            wanted.setdefault(pair[0], {})[pair[1]] = to_exact(value, sizes[unknown])
    for j, products in wanted.items():
        target = Rows.of([{k: v for k, v in products.items() if v and k in bounded}], inverse)
        solution = blas.dtrsv(X, target.mantissa[0][basis.bounded], lower=1)
        if not np.isfinite(solution).all():
            return False
        if solution.any():
            coordinates[j] = _decimal_row(solution, int(target.exponent[0]))
    free = sorted({k for j in wanted for k in (j, *wanted[j]) if k not in bounded})
    for position, j in enumerate(free):
        for k in free[position + 1 :]:
            missing = wanted.get(j, {}).get(k, ZERO) - linear.dot(coordinates[j], coordinates[k])
            if missing:
                coordinates[j][len(axes)], coordinates[k][len(axes)] = ONE, missing
                axes.append(ONE)
    return True


def _shortened(scaled: Scaled, coordinates: list[Vector]) -> list[Vector]:
    """On a decimal grid far finer than the smallest coordinate of the SDP."""
    smallest = min(scaled.basis.exponents[j] for j in scaled.basis.bounded) + scaled.unit
    unit = fmpq(10) ** (math.floor(smallest * math.log10(2)) - SHORTENED_DIGITS)
    return [
        {a: short for a, entry in row.items() if (short := (entry / unit).floor() * unit)}
        for row in coordinates
    ]


def _triangular(X: Array) -> Array:
    """A factor of the same Gram matrix, with half the digits."""
    return np.transpose(np.linalg.qr(X.T, mode="r"))


def _with_spare_axes(X: Array, count: int) -> Array:
    """A factor of the same Gram matrix that ends in so many short axes, in random directions.

    Equalities are met through the weights of these, which hardly moves the inequalities.
    """
    axes, lengths, _ = np.linalg.svd(X, full_matrices=False)
    spare = np.minimum(lengths, np.median(lengths)) / 2
    frame = np.linalg.qr(np.random.default_rng(0).standard_normal((count, len(spare))))[0]
    return np.hstack([_triangular(axes * np.sqrt(lengths**2 - spare**2)), axes * spare @ frame.T])


def lower_proofs(
    scaled: Scaled, X: Array, F: Array, report: Report = silent
) -> Iterator[LowerProof]:
    """Rational runs near the float one, the shortest first. Only the checker can accept one."""
    program, basis = scaled.program, scaled.basis
    unknowns = dict(zip(scaled.columns, F.tolist(), strict=True))
    sizes = scaled.columns
    if scaled.ray is not None:
        unknowns, sizes = scaled.ray.completed(X, unknowns), scaled.ray.columns
    X = _triangular(X[: len(basis.bounded)])
    is_finite = np.isfinite([*X.ravel(), *unknowns.values()]).all()
    if not is_finite or basis.is_empty:
        return
    zeros = [item.expression for item in program.conditions.values() if item.equality]
    fixed = 0  # axes
    if len(zeros) > 1 and not any(map(scaled.unknowns.product_of, unknowns)):
        X, fixed = _with_spare_axes(X, max(len(X), 2 * len(zeros))), X.shape[1]
    own: list[Vector] = [{} for _ in range(program.dimension)]
    for row, j in zip(X, basis.bounded, strict=True):
        own[j] = _decimal_row(row, basis.exponents[j] + scaled.unit)
    axes = [ONE] * X.shape[1]
    if not _place_free_vectors(scaled, X, unknowns, sizes, own, axes):
        return
    present = [j for j in unknowns if j < program.value_count]
    decimals = to_decimals(
        np.array([unknowns[j] for j in present]), np.array([sizes[j] for j in present], int)
    )
    values = {j: value for j, value in zip(present, decimals, strict=True) if value}

    coordinates = linear.product(basis.substitution, own, len(axes), report)
    is_long = coordinates != own and any(map(_is_long, coordinates))
    for vectors in [_shortened(scaled, coordinates), coordinates] if is_long else [coordinates]:
        run = with_zeros(LowerProof(ZERO, axes, vectors, values), zeros, fixed)
        yield reaching(program, run.axes, run.coordinates, run.values)


def _is_long(row: Vector) -> bool:
    return any(entry.height_bits() > LONG_BITS for entry in row.values())
