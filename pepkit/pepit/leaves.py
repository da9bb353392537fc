"""What a whole problem says of its leaves: how large they are, and how they may move."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepkit.pepit.forms import Form, dense
from pepkit.pepit.numbers import NOISE
from pepkit.pepit.snapshot import Call, Oracle, Snapshot, Weights
from pepkit.sdp.floats import Array

Graphs = Sequence[Sequence[Call]]  # the calls of each function


@dataclass(frozen=True, eq=False)
class Units:
    """The weight that each leaf typically has, by which weights of different leaves are compared.

    Both estimates change with the script's units as the weights do, so no comparison depends on
    those units. A weight counts as a rounding error only if it is tiny by both.
    """

    #: From the steps that the method takes, and from the curvature that the classes allow.
    scales: Array
    natural: Array

    @cached_property
    def of_products(self) -> Units:
        return Units(np.outer(self.scales, self.scales), np.outer(self.natural, self.natural))

    def floor(self, entries: Array) -> Array:
        """What cancellation may leave in each of these weights."""
        sizes = np.abs(entries)
        by_steps, by_classes = (s * (sizes / s).max() for s in (self.scales, self.natural))
        return np.asarray(NOISE * np.minimum(by_steps, by_classes))


def point_units(taken: Snapshot, graphs: Graphs) -> Units:
    """A leaf's scale is its largest weight in an iterate. A gradient's natural one is 1/L."""
    iterates = [call.x for calls in graphs for call in calls]
    scales, natural = _largest(iterates, taken.dimension), np.zeros(taken.dimension)
    positions = {leaf for x in (*iterates, *taken.starts) if len(x) == 1 for leaf in x}
    for oracle in taken.oracles:
        if step := _natural_step(oracle):
            weights = _largest([call.u for call in oracle.calls], taken.dimension)
            weights[list(positions)] = 0
            natural = np.where(natural > 0, natural, step * weights)
    _like_siblings(scales, graphs)
    scales = np.where(scales > 0, scales, natural)
    while not scales.all():
        if not _like_siblings(scales, graphs) and not _balance(scales, taken.forms):
            scales[scales.argmin()] = 1  # nothing ties its unit to those of the others
    return Units(scales, np.where(natural > 0, natural, scales))


def value_units(taken: Snapshot, points: Units) -> Units:
    """A function's values are as large as its gradients. A free number is like its neighbours."""
    scales = np.zeros(taken.value_count)
    for oracle in taken.oracles:
        if size := _answer_size(oracle.calls, points.natural):
            weights = _largest([call.f.values for call in oracle.calls], taken.value_count)
            scales = np.maximum(scales, weights / size)
    for form in taken.forms:
        if new := [leaf for leaf in form.values if not scales[leaf]]:
            sizes = [abs(w) / scales[leaf] for leaf, w in form.values.items() if scales[leaf]]
            products = form.entries / (points.natural[form.rows] * points.natural[form.columns])
            if size := max([*sizes, np.abs(products).max(initial=0)]):
                scales[new] = [abs(form.values[leaf]) / size for leaf in new]
    scales[scales == 0] = 1
    return Units(scales, scales)


def _largest(rows: Sequence[Weights], length: int) -> Array:
    """Each leaf's largest weight."""
    return np.asarray(np.abs([np.zeros(length), *(dense(row, length) for row in rows)]).max(axis=0))


def _answer_size(calls: Sequence[Call], scales: Array) -> float:
    """That of a typical answer, as far as its leaves have scales; else 0."""
    terms = (
        [abs(w) / scales[leaf] for leaf, w in call.u.items() if scales[leaf]] for call in calls
    )
    sizes = [max(own) for own in terms if own]
    return float(np.median(sizes)) if sizes else 0.0


def _like_siblings(scales: Array, graphs: Graphs) -> bool:
    """Scale new leaves so that a function's answers are equally large. Whether there were any."""
    before = np.count_nonzero(scales)
    for calls in graphs:
        if size := _answer_size(calls, scales):
            new = scales == 0
            scales[new] = _largest([call.u for call in calls], len(scales))[new] / size
    return bool(np.count_nonzero(scales) > before)


def _natural_step(oracle: Oracle) -> float | None:
    inverses = [1 / L for name in ("L", "L0") if (L := oracle.numbers.get(name))]
    return next((s for s in (*inverses, oracle.numbers.get("beta", 0)) if 0 < s < np.inf), None)


def _balance(scales: Array, forms: Sequence[Form]) -> bool:
    """Scale new leaves so that the terms of a form are equally large. Whether there were any."""
    if not (known := scales > 0).any():
        return False
    # With no constant anywhere, the measure is a potential's change. All of its terms in the
    # other leaves may then be rounding errors, and so are no yardstick.
    has_yardstick = any(form.constant for form in forms)
    guesses = defaultdict(list)
    for form in (form for form in forms if not (known[form.rows] & known[form.columns]).all()):
        matrix = np.abs(form.matrix(len(scales)))
        cross = (matrix[:, known] / scales[known]).max(axis=1)
        size = (cross[known] / scales[known]).max()
        for leaf in np.flatnonzero(~known & matrix.any(axis=0)):
            square = matrix[leaf, leaf]
            if square and cross[leaf]:
                guesses[leaf].append(square / cross[leaf])
            elif size and has_yardstick and (square or cross[leaf]):
                guesses[leaf].append(max(cross[leaf] / size, np.sqrt(square / size)))
    scales[list(guesses)] = [np.median(own) for own in guesses.values()]
    return bool(guesses)


def invariant_points(graphs: Graphs, forms: Sequence[Form], units: Units) -> Array:
    """Rows that no symmetry changes. A few random sums of matrices have the kernel of them all."""
    dimension = len(units.scales)
    random, sums = np.random.default_rng(0), np.zeros((3, dimension, dimension))
    for form in forms:
        if (matrix := form.matrix(dimension)).any():
            size = np.abs(matrix / units.of_products.scales).max()
            sums += random.normal(size=(3, 1, 1)) * matrix / size
    differences = [
        dense(own, dimension) - dense(first, dimension)
        for calls in graphs
        for call in calls
        for own, first in ((call.x, calls[0].x), (call.u, calls[0].u))
    ]
    return np.vstack([*sums, *differences])


def invariant_values(graphs: Graphs, forms: Sequence[Form], value_count: int) -> Array:
    differences = [call.f - calls[0].f for calls in graphs for call in calls]
    rows = [form.linear(value_count) for form in (*differences, *forms)]
    return np.asarray(np.unique(rows, axis=0))
