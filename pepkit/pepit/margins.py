"""How much rounding can have raised a measure; see `certify.margins`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from flint import fmpq

from pepkit.kernel.algebra import Product
from pepkit.kernel.linear import ONE
from pepkit.model.algebra import Expression
from pepkit.pepit.forms import Form
from pepkit.pepit.numbers import plainly
from pepkit.pepit.points import Points
from pepkit.sdp.floats import Array, to_float

_INDEFINITE = 1e-11  # the relative size from which eigenvalues of both signs count
# Multiples of the floor of rounding errors. In a measure those add up over all entries. In the
# steps they are smaller, and the rate can move by the square root of the margin.
_FOR_MEASURE, _FOR_STEPS = 30, 0.2


def all_simple(numbers: Iterable[fmpq]) -> bool:
    return all(plainly(to_float(number)) is not None for number in numbers)


def _floor_if_indefinite(form: Form, points: Points) -> tuple[Array, Array] | None:
    matrix, units = form.matrix(len(points.scales)), points.units.of_products
    signs = np.linalg.eigvalsh(matrix / units.scales)
    if min(-signs[0], signs[-1]) <= _INDEFINITE * np.abs(signs).max():
        return None
    return matrix.diagonal(), units.floor(matrix).diagonal()


def for_measure(form: Form, measure: Expression, points: Points) -> Array | None:
    """A margin for each leaf, if the measure is a difference of rounded potential functions."""
    if (found := _floor_if_indefinite(form, points)) is None:
        return None
    diagonal, floor = found
    if (np.abs(diagonal) <= floor).all():  # no squares, as in a Bregman divergence
        return None
    weights = [*(weight for weight, _, _ in measure.products), *measure.values.values()]
    entries = [entry for _, a, b in measure.products for entry in (*a.values(), *b.values())]
    is_simple = all_simple([*(weight / weights[0] for weight in weights), *entries])
    return None if is_simple else _FOR_MEASURE * floor


def for_steps(form: Form, initial: Form, points: Points, values: Points) -> Array | None:
    """Margins for a method with rounded steps, if the initial condition confines no distance."""
    dimension, units = len(points.scales), points.units.of_products

    def size(form: Form) -> float:
        products = np.abs(form.matrix(dimension) / units.scales).max()
        return max(float(products), values.size(form.linear(len(values.scales))))

    if (found := _floor_if_indefinite(initial, points)) is None or not size(form):
        return None
    return np.asarray(_FOR_STEPS * size(form) / size(initial) * found[1])


def confines(initial: Form, positions: Sequence[int], points: Points) -> bool:
    """Whether it bounds just the distances between these leaves, as |x - x*|^2 <= 1 does."""
    scaled = -initial.matrix(len(points.scales)) / points.units.of_products.scales
    if initial.constant <= 0 or initial.values or np.delete(scaled, positions, axis=0).any():
        return False
    signs = np.linalg.eigvalsh(scaled)
    least = _INDEFINITE * signs[-1]
    return bool(signs[0] >= -least and np.sum(signs > least) >= len(positions) - 1)


def squares(margins: Array, points: Points) -> list[Product]:
    """Minus each margin times its leaf's squared norm, in a form that keeps the symmetries."""
    moves = {move.leaf: move.exact for move in points.symmetries}
    found = []
    for leaf in sorted(set(range(len(margins))) - moves.keys()):
        offset = {leaf: ONE} | {own: -move[leaf] for own, move in moves.items() if leaf in move}
        found.append((-(fmpq(10) ** math.ceil(math.log10(margins[leaf]))), offset, offset))
    return found
