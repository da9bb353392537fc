"""Powers of two that bring the numbers of an exact SDP near 1, whatever their units.

This is Curtis and Reid's scaling, by least squares on the logarithms. Small misfits are ignored,
since along a method's steps they would add up to a drift. Large ones are given less weight, so that
one very short step does not pull the rest along.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.linalg import lsqr

from pepkit.kernel.linear import Vector
from pepkit.rationals import exponent2
from pepkit.sdp import settings
from pepkit.sdp.conic import Conic, Form
from pepkit.sdp.floats import Array


@dataclass(frozen=True, eq=False)
class Units:
    """The base-2 logarithm of the size of each coordinate and each free value."""

    coordinates: list[int]
    values: dict[int, int]

    def of_vector(self, vector: Vector) -> int:
        return max(exponent2(x) + self.coordinates[j] for j, x in vector.items())

    def of_form(self, form: Form, with_constant: bool = True) -> int:
        sizes = [exponent2(w) + self.of_vector(a) + self.of_vector(b) for w, a, b in form.products]
        sizes += [exponent2(x) + self.values[j] for j, x in form.values.items()]
        if form.constant and (with_constant or not sizes):
            sizes.append(exponent2(form.constant))
        return max(sizes, default=0)


def equilibrated(conic: Conic) -> Units:
    alike = conic.blocks[0] if conic.balanced else 0
    coordinates = [("coordinate", 0 if j < alike else j) for j in range(conic.order)]
    unknowns = {key: place for place, key in enumerate(dict.fromkeys(coordinates))}
    cells: list[tuple[int, int, int]] = []
    targets: list[int] = []
    weights: list[float] = []

    def wish(size: int, weight: float, total: tuple[str, int], *parts: tuple[str, int]) -> None:
        """size + sum(parts) should equal total."""
        for sign, key in [(1, total), *((-1, part) for part in parts)]:
            cells.append((len(targets), unknowns.setdefault(key, len(unknowns)), sign))
        targets.append(size)
        weights.append(weight)

    for vector in conic.factors:
        sample = _sample(vector)
        for j, x in [max(sample, key=_magnitude)] if max(vector) < alike else sample:
            wish(exponent2(x), 1.0, ("vector", id(vector)), coordinates[j])
    for i, form in enumerate(conic.forms):
        for w, a, b in form.products:
            wish(exponent2(w), 1.0, ("row", i), ("vector", id(a)), ("vector", id(b)))
        for j, x in form.values.items():
            wish(exponent2(x), len(form.values) ** -0.5, ("row", i), ("value", j))
        if form.constant and form is not conic.objective:
            wish(exponent2(form.constant), 1.0, ("row", i))
    is_derived = np.array([kind in ("vector", "row") for kind, _ in unknowns], bool)
    sizes = _fit(cells, np.array(targets, float), np.array(weights), is_derived)
    values = {j: sizes[place] for (kind, j), place in unknowns.items() if kind == "value"}
    units = Units([sizes[unknowns[key]] for key in coordinates], values)
    return _with_small_values(conic, units) if conic.balanced else units


def _with_small_values(conic: Conic, units: Units) -> Units:
    """Each free value as large as the smallest quadratic part that it stands beside."""
    smallest: dict[int, int] = {}
    for row in conic.rows:
        if row.products and row.values:
            size = units.of_form(Form(row.products))
            for j, x in row.values.items():
                smallest[j] = min(size - exponent2(x), smallest.get(j, size - exponent2(x)))
    return Units(units.coordinates, units.values | smallest)


def _magnitude(entry: tuple[int, fmpq]) -> int:
    return exponent2(entry[1])


def _sample(vector: Vector) -> list[tuple[int, fmpq]]:
    """The newest entry, and the largest of the others. Old ones may have faded to nothing."""
    *older, newest = sorted(vector.items())
    return [newest, max(older, key=_magnitude)] if older else [newest]


def _least_squares(matrix: Any, targets: Array) -> Array:
    """The shortest solution. For a small matrix one factorisation is quicker than iterations."""
    if isinstance(matrix, np.ndarray):
        normal = matrix.T @ matrix + settings.FIT_RIDGE * np.eye(matrix.shape[1])
        return np.asarray(np.linalg.solve(normal, matrix.T @ targets))
    return np.asarray(lsqr(matrix.tocsr(), targets, iter_lim=settings.FIT_ITERATIONS)[0])


def _fit(
    cells: list[tuple[int, int, int]], targets: Array, weights: Array, is_derived: Array
) -> list[int]:
    count = len(is_derived)
    if not cells:
        return [0] * count
    rows, columns, signs = np.array(cells).T
    matrix = sparse.csr_array((1.0 * signs, (rows, columns)), (len(targets), count))
    if len(targets) * count <= settings.DENSE_FIT:
        matrix = matrix.toarray()
    # The sizes of vectors and rows follow freely from those of the coordinates and values.
    sizes, current = _least_squares(matrix * (1.0 * is_derived), targets), weights
    for _ in range(settings.REWEIGHTINGS):
        misfit = targets - matrix @ sizes
        misfit -= np.clip(misfit, -settings.HARMLESS_BITS, settings.HARMLESS_BITS)
        if np.abs(misfit).max() < 1:
            break
        weighted = matrix * current[:, None]
        norms = np.sqrt((weighted * weighted).sum(axis=0)) + 1e-9
        sizes += _least_squares(weighted * (1 / norms), current * misfit) / norms
        current = weights / np.hypot(1, (matrix @ sizes - targets) / settings.OUTLIER_BITS)
    return [round(size) for size in sizes.tolist()]
