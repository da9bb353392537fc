"""How an SDP's data move with the parameters: differences of exact programs, read as floats.

That takes no solve, and works for any function from parameters to problems.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import cast

import numpy as np

from pepkit.kernel.algebra import Expression
from pepkit.kernel.linear import ONE, Vector, combine
from pepkit.kernel.program import Family, Graph, Pair, Program
from pepkit.model.algebra import as_expression
from pepkit.optimize.local import coordinates
from pepkit.optimize.local.surrogate import Data, Surrogate, Terms
from pepkit.sdp.floats import NOTHING, Array, power2, to_float
from pepkit.sdp.rows import Entry, Row
from pepkit.sdp.scaling import Scaled

#: What names a run in every nearby program: a graph and a rule, a condition, or a measure's index.
_Key = tuple[str, str] | str | int


@dataclass(frozen=True, eq=False)
class _Run:
    """Rows that apply one formula to different vectors and values, chosen by their indices."""

    vectors: list[Vector]
    values: list[Vector]
    #: Term t is <left[t] . chosen vectors, right[t] . chosen vectors>.
    left: Array
    right: Array
    #: The weights of the chosen values at 0 and 1, and the constant at 2.
    weights: Vector
    graph: Graph | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.vectors), len(self.values), *self.left.shape


def _floats(vectors: Sequence[Vector], exponents: Sequence[int]) -> Array:
    array = np.zeros((len(vectors), len(exponents)))
    for row, vector in zip(array, vectors, strict=True):
        for j, entry in vector.items():
            row[j] = to_float(entry, exponents[j])
    return array


def _of_expression(expression: Expression) -> _Run:
    products = expression.products or ((ONE, {}, {}),)
    vectors = [v for weight, a, b in products for v in (combine([(weight, a)]), b)]
    choice = np.eye(len(vectors))
    return _Run(
        vectors, [expression.values], choice[::2], choice[1::2], {0: ONE, 2: expression.constant}
    )


def _run(program: Program, key: _Key) -> _Run | None:
    """The family, condition or measure with this key. None if the program has none."""
    if isinstance(key, int):
        return _of_expression(program.measures[key]) if key < len(program.measures) else None
    if isinstance(key, str):
        condition = program.conditions.get(key)
        return None if condition is None else _of_expression(condition.expression)
    for family in program.families:
        if (family.graph.name, family.rule.name) == key:
            template = family.rule.template
            products = template.products or ((ONE, {}, {}),)
            return _Run(
                family.graph.vectors,
                [sample.f.values for sample in family.graph.samples],
                _floats([combine([(weight, a)]) for weight, a, _ in products], [0] * 4),
                _floats([b for _, _, b in products], [0] * 4),
                template.values | {2: template.constant},
                family.graph,
            )
    return None


def _with_changes(lists: Sequence[list[Vector]]) -> list[Vector]:
    """The first list, and the exact difference of each other list from it."""
    pairs = (pair for there in lists[1:] for pair in zip(there, lists[0], strict=True))
    return [*lists[0], *({} if a == b else combine([(ONE, a), (-ONE, b)]) for a, b in pairs)]


def _layout(program: Program) -> object:
    """Equal for two programs whose unknowns correspond."""
    samples = [len(graph.samples) for graph in program.graphs]
    return program.dimension, program.value_count, len(program.measures), samples


class _Reader:
    """Reads the programs in the coordinates and the scale of the first one's SDP.

    On the first axis of each array is the first program, then the change to each other one.
    """

    def __init__(self, scaled: Scaled, programs: Sequence[Program], far_move: Array) -> None:
        self.scaled = scaled
        self.sizes = [0 if e == NOTHING else e + scaled.unit for e in scaled.basis.exponents]
        graphs = {
            graph: self._read([program.graphs[i].vectors for program in programs])
            for i, graph in enumerate(scaled.program.graphs)
        }
        self._drift = coordinates.drift(graphs, far_move)
        self._blocks: list[Array] = []
        self._places = {graph: self._add(block) for graph, block in graphs.items()}
        self._factors: list[tuple[slice, Array, Array, Array]] = []
        self._runs: list[tuple[int, int]] = []

    def _read(self, lists: Sequence[list[Vector]]) -> Array:
        vectors = _with_changes(lists)
        moving = [i for i, vector in enumerate(vectors) if vector]
        floats = np.zeros((len(vectors), len(self.sizes)))
        floats[moving] = _floats(
            self.scaled.basis.express([vectors[i] for i in moving]), self.sizes
        )
        return floats.reshape(len(lists), -1, len(self.sizes))

    def _add(self, block: Array) -> tuple[int, Array]:
        """The first index of these new points, and their places in the first program."""
        if self._drift is not None:
            block[1:] -= block[0] @ self._drift[1:]
        self._blocks.append(block)
        return sum(each.shape[1] for each in self._blocks[:-1]), block[0]

    def add_products(self, runs: Sequence[_Run], pairs: Sequence[Pair]) -> None:
        here = runs[0]
        if here.graph is None:
            start, points = self._add(self._read([run.vectors for run in runs]))
            slots = np.arange(len(points))[None]
        else:
            start, points = self._places[here.graph]
            slots = (2 * np.array(pairs)[:, :, None] + [0, 1]).reshape(-1, 4)
        first = sum(rows * terms for rows, terms in self._runs)
        span = slice(first, first + len(slots) * len(here.left))
        self._runs.append((len(slots), len(here.left)))
        self._factors.append((span, start + slots, here.left, here.right))
        for j, run in enumerate(runs[1:-1], 1):
            if (run.left != here.left).any() or (run.right != here.right).any():
                # The formula itself moves: its change acts on points that grow out of nothing.
                start = self._add(np.eye(len(runs))[j, :, None, None] * points)[0]
                changes = run.left - here.left, run.right - here.right
                self._factors.append((span, start + slots, *changes))

    def products(self) -> tuple[Terms, Array]:
        """All the terms that were added, and their points."""
        points = np.concatenate(self._blocks, axis=1)
        left, right = np.zeros((2, self._factors[-1][0].stop, points.shape[1]))
        for span, slots, *forms in self._factors:
            terms = np.arange(span.start, span.stop).reshape(len(slots), -1, 1)
            for matrix, form in zip((left, right), forms, strict=True):
                np.add.at(matrix, (terms, slots[:, None]), form)
        return Terms(left, right, self._runs), points

    def values(self, runs: Sequence[_Run], pairs: Sequence[Pair]) -> Array:
        """Each row's coefficients of the function values, and last its constant."""
        here, columns = runs[0], self.scaled.columns
        sizes = [columns.get(j, 0) for j in range(self.scaled.program.value_count)]
        values = _floats(_with_changes([run.values for run in runs]), sizes)
        chosen = np.array(pairs) if pairs else np.zeros((1, 1), int)
        values = values.reshape(len(runs), len(here.values), len(sizes)).take(chosen, axis=1)
        weights = _floats(_with_changes([[run.weights] for run in runs]), [0] * 3)
        slots = values.shape[2]
        linear = weights[0, :slots] @ values
        linear[1:] += np.einsum("js,rsv->jrv", weights[1:, :slots], values[0])
        constants = np.broadcast_to(weights[:, None, -1:], (*linear.shape[:2], 1))
        return np.concatenate([linear, constants], axis=-1)


def _key(row: Row) -> _Key:
    if isinstance(row.origin, Family):
        return row.origin.graph.name, row.origin.rule.name
    assert not isinstance(row.origin, Entry)  # with matrices the search takes no slopes
    return row.origin


def _pairs(rows: Sequence[Row]) -> list[Pair]:
    return [row.pair for row in rows if isinstance(row.origin, Family)]


def _linear(scaled: Scaled, sizes: list[int], terms: Terms, points: Array, values: Array) -> Array:
    """The rows' coefficients of the SDP's free variables, and last their constants."""
    linear = np.zeros((*values.shape[:2], len(scaled.columns) + 1))
    linear[..., -1] = values[..., -1]
    for place, (unknown, size) in enumerate(scaled.columns.items()):
        if pair := scaled.unknowns.product_of(unknown):  # with a free direction
            a, b = terms.left @ points[..., pair], terms.right @ points[..., pair[::-1]]
            by_term = (a * b[0] + a[0] * b).sum(axis=-1)
            by_term[0] /= 2
            linear[..., place] = terms.summed(by_term.T).T * 2.0 ** (
                size - sum(sizes[i] for i in pair)
            )
        elif unknown == scaled.unknowns.least_measure:  # below each measure, and the objective
            below = [-float(isinstance(row.origin, int)) for row in scaled.rows]
            linear[0, :, place] = np.append(below, 1) * 2.0**size
        else:
            linear[..., place] = values[..., unknown]
    return linear


def surrogate(
    scaled: Scaled, nearby: Sequence[Program], distances: Array, far: Program, far_move: Array
) -> Surrogate | None:
    """`nearby[j]` has parameter j moved by `distances[j]`, and `far` has all moved by `far_move`.

    None if one of them has other unknowns.
    """
    programs = [scaled.program, *nearby, far]
    if any(_layout(program) != _layout(scaled.program) for program in programs):
        return None
    reader = _Reader(scaled, programs, far_move / distances)
    groups = [(key, _pairs(list(rows))) for key, rows in groupby(scaled.rows, _key)]
    values: list[Array] = []
    for key, pairs in [*groups, (0, [])]:
        found = [_run(program, key) for program in programs]
        if len({run and run.shape for run in found}) > 1:
            return None
        runs = cast(list[_Run], found)
        if len(values) == len(groups) and len(scaled.program.measures) > 1:
            runs = [_of_expression(as_expression(0))] * len(runs)  # see `_linear`
        reader.add_products(runs, pairs)
        values.append(reader.values(runs, pairs))
    terms, points = reader.products()
    linear = _linear(scaled, reader.sizes, terms, points, np.concatenate(values, axis=1))

    exponents = np.append(scaled.row_exponents, scaled.objective_exponent)
    half = exponents[terms.row, None] // 2
    left, right = (
        terms.left * power2(-half),
        terms.right * power2(half - exponents[terms.row, None]),
    )
    per_distance = np.append(1, 1 / distances)[:, None, None]
    points = np.ascontiguousarray(points[:-1, :, scaled.basis.bounded] * per_distance)
    linear = linear[:-1] * per_distance * power2(-exponents)[:, None]
    return Surrogate(
        Terms(left, right, terms.runs),
        Data(points[0], linear[0]),
        Data(points[1:], linear[1:]),
        np.array([row.equality for row in scaled.rows], bool),
    )
