"""What a whole problem says of its leaves: how large they are, and how they may move."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepkit.pepit.forms import Form, dense
from pepkit.pepit.numbers import NOISE
from pepkit.pepit.snapshot import Call, Oracle, Snapshot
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
    scales, natural = np.zeros((2, taken.dimension))
    iterates = [call.x for calls in graphs for call in calls]
    for x in iterates:
        scales = np.maximum(scales, np.abs(dense(x, taken.dimension)))
    positions = {leaf for x in (*iterates, *taken.starts) if len(x) == 1 for leaf in x}
    for oracle in taken.oracles:
        for leaf in _answers(oracle.calls):
            if leaf not in positions and (step := _natural_step(oracle)):
                natural[leaf] = step
    for leaves in map(_answers, graphs):  # a gradient that is in no iterate is like its siblings
        if (own := scales[leaves]).any():
            scales[leaves[own == 0]] = np.median(own[own > 0])
    forms = [*taken.measures, *(form for item in taken.conditions for form in item.forms)]
    scales = _completed(np.where(scales > 0, scales, natural), forms)
    return Units(scales, np.where(natural > 0, natural, scales))


def value_units(taken: Snapshot, points: Units) -> Units:
    """A function's values are like its gradients. A free number is like its neighbours."""
    scales = np.zeros(taken.value_count)
    for oracle in taken.oracles:
        if len(leaves := _answers(oracle.calls)):
            own = [leaf for call in oracle.calls for leaf in call.f.values]
            scales[own] = np.median(points.natural[leaves])
    for form in [*taken.measures, *(form for item in taken.conditions for form in item.forms)]:
        if new := [leaf for leaf in form.values if not scales[leaf]]:
            sizes = [abs(w) / scales[leaf] for leaf, w in form.values.items() if scales[leaf]]
            products = form.entries / (points.natural[form.rows] * points.natural[form.columns])
            if size := max([*sizes, np.abs(products).max(initial=0)]):
                scales[new] = [abs(form.values[leaf]) / size for leaf in new]
    scales[scales == 0] = 1
    return Units(scales, scales)


def _answers(calls: Sequence[Call]) -> Array:
    return np.array([leaf for call in calls for leaf in call.u], int)


def _natural_step(oracle: Oracle) -> float | None:
    inverses = [1 / L for name in ("L", "L0") if (L := oracle.numbers.get(name))]
    return next((s for s in (*inverses, oracle.numbers.get("beta", 0)) if 0 < s < np.inf), None)


def _completed(scales: Array, forms: Sequence[Form]) -> Array:
    """A leaf that has no scale yet gets the one that balances the forms in which it appears."""
    if not scales.any():
        scales[0] = 1
    # With no constant anywhere, the measure is a potential's change. All of its terms in the
    # other leaves may then be rounding errors, and so are no yardstick.
    has_yardstick = any(form.constant for form in forms)
    while not (known := scales > 0).all():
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
        if not guesses:  # nothing ties the units of the rest to those of the others
            guesses[known.argmin()] = [1.0]
        scales[list(guesses)] = [np.median(own) for own in guesses.values()]
    return scales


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
