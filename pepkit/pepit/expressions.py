"""The exact expressions that PEPit's expanded floats stand for.

Rounding a matrix entry by entry would destroy its low rank: |x - y|^2 would no longer vanish at
x = y. So it is factored again, through the exact points and their differences where they serve.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from pepkit.kernel.algebra import Product
from pepkit.kernel.linear import ONE, ZERO, Vector, add_multiple, apply, combine
from pepkit.model.algebra import Expression
from pepkit.pepit.forms import Form, dense
from pepkit.pepit.numbers import NOISE, plainly
from pepkit.pepit.points import Known, Points, Step, cancelled
from pepkit.sdp.floats import Array, to_float

_IN_RANGE = 1e-11  # the relative distance from the range at which a point counts as in it
_INDEPENDENT = 1e-4  # and from the factors so far, at which it makes a well-conditioned new one


@dataclass(frozen=True, eq=False)
class Factored:
    """The sum over i <= j of weights[i, j] <factors[i], factors[j]>."""

    factors: list[Known]
    weights: Array
    errors: Array


class Expressions:
    """Reads forms as expressions in PEPit's leaves."""

    def __init__(self, points: Points, values: Points) -> None:
        self._points, self._values, self._numbers = points, values, points.numbers
        self._scales = points.units.of_products.scales
        self._generic = np.random.default_rng(0).uniform(1, 2, len(points.scales)) / points.scales
        self._read: dict[bytes, tuple[Product, ...]] = {}

    def read(self, form: Form) -> Expression:
        values = self._values.read(form.linear(len(self._values.scales)))
        products: tuple[Product, ...] = ()
        if (matrix := form.matrix(len(self._scales))).any():
            if (key := matrix.tobytes()) not in self._read:
                self._read[key] = self._products(matrix)
            products = self._read[key]
        return Expression(products, values, self._numbers.read(form.constant), None)

    def _products(self, matrix: Array) -> tuple[Product, ...]:
        """Through known points if that rounds nothing, else entry by entry if that does not."""
        floor, before = self._points.units.of_products.floor(matrix), dict(self._numbers.rounded)
        factored = self._factored(matrix, floor)
        products = self._exact(factored)
        rebuilt, sizes = _expanded(products, len(matrix))
        misfit = np.abs(rebuilt - matrix)
        if self._numbers.rounded == before and (misfit <= 4 * NOISE * sizes).all():
            return products
        noise = cancelled(matrix, floor)
        kept = np.where(noise, 0, matrix)
        support = np.flatnonzero(kept.any(axis=0))
        block, twice = np.ix_(support, support), 2 - np.eye(len(support))
        leaves = [self._points.leaves[j] for j in support]
        entrywise = Factored(leaves, twice * kept[block], twice * floor[block])
        readings = map(plainly, entrywise.weights.flat, entrywise.errors.flat)
        # A factor must not bring a term that the script lacks, however small that is.
        allowed = _IN_RANGE * np.where(matrix == 0, sizes, floor / NOISE)
        if all(r is not None for r in readings) or (misfit > allowed).any():
            self._numbers.rounded = before
            products = self._exact(entrywise)
        else:
            noise = (sizes == 0) & (matrix != 0)
        self._numbers.rounded.update(dict.fromkeys(map(float, matrix[noise]), ZERO))
        return products

    def _exact(self, factored: Factored) -> tuple[Product, ...]:
        size = len(factored.factors)
        rows: list[Vector] = [{} for _ in range(size)]
        for i, j in np.argwhere(np.triu(factored.weights)).tolist():
            weight = self._numbers.read(float(factored.weights[i, j]), factored.errors[i, j])
            rows[i][j] = rows[j][i] = weight if i == j else weight / 2
        vectors = [factor.exact for factor in factored.factors]
        return tuple((w, apply(a, vectors), apply(b, vectors)) for w, a, b in products_of(rows))

    def _factored(self, matrix: Array, floor: Array) -> Factored:
        pivots = _pivots(matrix, floor, self._scales)
        block = np.ix_(pivots, pivots)
        scaled, scales = matrix / self._scales, self._points.scales
        echelon = np.linalg.solve(scaled[block], scaled[pivots]) * scales / scales[pivots, None]
        echelon[:, pivots] = np.eye(len(pivots))
        factors: list[Known] = []
        axes = np.zeros((0, len(pivots)))

        def is_new(vector: Array) -> bool:
            nonlocal axes
            axis = (vector / self._points.scales)[pivots]
            axis = axis / (np.linalg.norm(axis) or 1)
            axis = axis - (axes @ axis) @ axes
            if (length := np.linalg.norm(axis)) > _INDEPENDENT / len(pivots):
                axes = np.vstack([axes, axis / length])
            return bool(length > _INDEPENDENT / len(pivots))

        for floats, first, second in self._known_in_range(echelon, pivots):
            if len(factors) < len(pivots) and is_new(floats):
                factors.append(Known(floats, combine([(ONE, first), (-ONE, second)])))
        for step in self._sums_in_range(echelon, pivots) if len(factors) < len(pivots) else ():
            floats = step.coefficients @ [term.floats for term in step.terms]
            if len(factors) < len(pivots) and is_new(floats):
                factors.append(Known(floats, self._points.redo((step, np.zeros(0)))))
        for row in echelon:
            if len(factors) < len(pivots) and is_new(row):
                exact = self._points.redo(self._points.trace(row, up_to_scale=True))
                exact = self._points.invariant(exact)
                factors.append(Known(_floats(exact, len(row)), exact))
        rows = np.array([(factor.floats / scales)[pivots] for factor in factors])
        lengths = np.abs(rows).max(axis=1)
        inverse = np.linalg.pinv(rows / lengths[:, None], 0) / lengths / scales[pivots, None]
        twice = 2 - np.eye(len(factors))
        weights = twice * (inverse.T @ matrix[block] @ inverse)
        errors = twice * (np.abs(inverse).T @ floor[block] @ np.abs(inverse))
        return Factored(factors, np.where(np.abs(weights) > errors, weights, 0), errors)

    def _sums_in_range(self, echelon: Array, pivots: list[int]) -> Iterator[Step]:
        """Combinations of the gradients at one point, such as that of a sum of functions."""
        for group in self._points.siblings:
            terms = [term for term in group if term.exact]
            if len(terms) < 2:
                continue
            floats = np.array([term.floats for term in terms])
            sizes = np.array([self._points.size(row) for row in floats])
            rests = (floats - floats[:, pivots] @ echelon) / sizes[:, None] / self._points.scales
            weights = null_space(rests.T, _IN_RANGE).T
            if len(weights) == 1 and self._points.size(weights[0] / sizes @ floats) > _INDEPENDENT:
                (used,) = np.nonzero(np.abs(weights[0]) > _IN_RANGE)
                coefficients, errors = (weights[0] / sizes)[used], NOISE / sizes[used]
                yield Step([terms[i] for i in used], coefficients, errors).normalised()

    def _known_in_range(
        self, echelon: Array, pivots: list[int]
    ) -> list[tuple[Array, Vector, Vector]]:
        """Points, and differences of two, that the rows span. The shortest come first.

        Two points differ by such a vector if they agree along a generic normal of the rows.
        """
        normal = self._generic.copy()
        normal[pivots] = 0
        normal[pivots] = -echelon @ normal
        known = [Known(np.zeros(len(normal)), {}), *self._points.known.values()]
        floats = np.array([point.floats for point in known])
        heights, slack = floats @ normal, _IN_RANGE * (np.abs(floats) @ np.abs(normal))
        slack += _IN_RANGE * (np.abs(floats) / self._points.scales).max(axis=1)
        order = np.argsort(heights)
        breaks = np.flatnonzero(np.diff(heights[order]) > slack[order][1:] + slack[order][:-1])
        found = []
        for group in np.split(order, breaks + 1):
            first = group.min()
            for other in np.sort(group)[1:] if len(group) > 1 else ():
                vector = floats[other] - floats[first]
                distances = np.abs(vector - vector[pivots] @ echelon) / self._points.scales
                if distances.max() < _IN_RANGE * (np.abs(vector) / self._points.scales).max():
                    found.append((vector, known[other].exact, known[first].exact))
        return sorted(found, key=lambda item: np.count_nonzero(item[0]))


def _pivots(matrix: Array, floor: Array, scales: Array) -> list[int]:
    """Independent rows that span the rest, by Gaussian elimination with complete pivoting."""
    rest, errors, pivots = matrix.copy(), floor.copy(), []
    while (large := np.abs(rest) > errors).any():
        i, j = divmod(int((np.abs(rest) / scales * large).argmax()), len(rest))
        column, row = rest[:, j] / rest[i, j], rest[i].copy()
        rest -= np.outer(column, row)
        errors += NOISE * np.abs(np.outer(column, row))
        rest[i] = rest[:, j] = 0
        pivots.append(i)
    return sorted(pivots)


def products_of(rows: Sequence[Vector]) -> list[Product]:
    """The quadratic form of a symmetric matrix, in at most one product for each row."""
    return _squares(rows) or list(_rows(rows))


def _squares(rows: Sequence[Vector]) -> list[Product]:
    """A semidefinite matrix as squares whose weights have one sign. Nothing if it is indefinite."""
    rest = [dict(row) for row in rows]
    squares: list[Product] = []
    for i, row in enumerate(rest):
        if not row:
            continue
        if not (weight := row.get(i)) or (squares and (weight > 0) != (squares[0][0] > 0)):
            return []
        vector = {j: entry / weight for j, entry in row.items()}
        for j in vector.keys() - {i}:
            add_multiple(rest[j], -row[j], vector)
        squares.append((weight, vector, vector))
    return squares


def _rows(rows: Sequence[Vector]) -> Iterator[Product]:
    """One product for each row, the fullest first, so that <g, a + b> stays one product."""
    done: set[int] = set()
    for i in sorted(range(len(rows)), key=lambda i: -len(rows[i])):
        if other := {j: e * (1 + (i != j)) for j, e in rows[i].items() if j not in done}:
            weight = other[min(other)]
            yield weight, {i: ONE}, {j: entry / weight for j, entry in other.items()}
        done.add(i)


def _floats(vector: Vector, length: int) -> Array:
    return dense({j: to_float(entry) for j, entry in vector.items()}, length)


def _expanded(products: Sequence[Product], dimension: int) -> tuple[Array, Array]:
    """The symmetric matrix in floats, and the size of the terms that make each entry."""
    shape = len(products), dimension
    left = np.reshape([to_float(w) * _floats(a, dimension) for w, a, _ in products], shape)
    right = np.reshape([_floats(b, dimension) for _, _, b in products], shape)
    matrix, sizes = left.T @ right, np.abs(left.T) @ np.abs(right)
    return (matrix + matrix.T) / 2, (sizes + sizes.T) / 2
