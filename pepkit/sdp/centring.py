"""Each oracle answer, centred on the ball that a nearby earlier sample allows it.

The calls are taken in order. For each, trial runs choose the earlier sample, the offset from its
answer becomes the new coordinate, and the trial runs give that offset's size.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from pepkit.kernel import linear
from pepkit.kernel.algebra import Sample
from pepkit.kernel.linear import ONE, ZERO, Vector, apply, combine
from pepkit.kernel.program import Graph, Program
from pepkit.sdp import settings
from pepkit.sdp.balls import Ball, Form, ball, is_solution, on
from pepkit.sdp.floats import NOTHING, Array, Rows, split
from pepkit.sdp.trial_runs import TrialSamples, admissible, trial_turns

Pair = tuple[Vector, Vector]  # a sample's x and u


@dataclass(eq=False)
class _Operator:
    """The samples that may serve as centres so far, and the solutions that may do so later."""

    turns: Array
    tried: TrialSamples
    waiting: list[Sample]
    samples: list[Pair] = field(default_factory=list)
    last: Pair = ({}, {})  # the last of them, in the program's coordinates
    starts_with_solution: bool = False
    turns_in_class: dict[Ball, Array] = field(default_factory=dict)


def _difference(first: Vector, second: Vector) -> Vector:
    return combine([(ONE, first), (-ONE, second)])


def _measured(disc: Ball, turns: Array, moves: Array, nearness: float) -> tuple[Form, Array, float]:
    """The form in (x, u) that becomes the coordinate, its trial values and its size.

    `moves` are the ball's radii in the trials. Gradients are often far smaller than their ball,
    and are then measured from du = 0, its flat end. They are no smaller than the ball around the
    nearest sample, which is `nearness` times this one.
    """
    size = float(np.abs(turns * moves).max())
    ratio = disc.answer[0] / disc.query[0] if disc.query[0] else ZERO
    if ratio**2 == disc.radius2 and not np.iscomplexobj(turns):
        flat = (turns - (1 if ratio > 0 else -1)) * moves
        flat_size = max(float(np.abs(flat).max()), size * nearness)
        if flat_size < settings.FLAT_PREFERENCE * size:
            return (ZERO, disc.answer[1] - ratio * disc.query[1]), flat, flat_size
    return disc.answer, turns * moves, size


class Centring:
    """Builds a `Basis`'s substitution and exponents, modulo the free directions."""

    def __init__(self, program: Program, free: dict[int, Vector]) -> None:
        d = program.dimension
        self.substitution: list[Vector] = [{} if i in free else {i: ONE} for i in range(d)]
        self.exponents = [NOTHING if i in free else 0 for i in range(d)]
        self._moved = set(free)  # where the substitution is not the identity
        random = np.random.default_rng(0)
        self._trials = np.exp(2j * np.pi * random.random((d, settings.TRIALS)))
        self._operators = {
            graph: _Operator(
                turns, TrialSamples(len(graph.samples)), list(filter(is_solution, graph.samples))
            )
            for graph, turns in trial_turns(program.graphs, random).items()
        }

    def add_call(self, index: int, graph: Graph, sample: Sample) -> None:
        """Coordinate `index` is the one that this call introduced."""
        operator = self._operators[graph]
        for solution in list(operator.waiting):
            if all(j < index for vector in self._exact(operator, solution) for j in vector):
                operator.waiting.remove(solution)
                operator.starts_with_solution |= not operator.samples
                self._remember(operator, solution)
        if self.exponents[index] != NOTHING and operator.samples and (disc := ball(graph, sample)):
            if disc not in operator.turns_in_class:
                operator.turns_in_class[disc] = admissible(operator.turns, graph, disc)
            self._centre(index, self._exact(operator, sample), operator, disc)
        self._remember(operator, sample)

    def _exact(self, operator: _Operator, sample: Sample) -> Pair:
        """A sample is often a multiple of the one before plus a few terms. That saves work."""
        found = []
        for side, vector in enumerate((sample.x.vector, sample.u.vector)):
            known: Vector = {}
            if operator.samples and (shared := vector.keys() & operator.last[side] & self._moved):
                middle = sorted(shared)[len(shared) // 2]
                ratio = vector[middle] / operator.last[side][middle]
                rest = combine([(ONE, vector), (-ratio, operator.last[side])])
                if len(rest) < len(vector):
                    vector, known = rest, combine([(ratio, operator.samples[-1][side])])
            found.append(combine([(ONE, known), (ONE, self._substituted(vector))]))
        return found[0], found[1]

    def _substituted(self, vector: Vector) -> Vector:
        result = dict(vector)
        moved = {index: result.pop(index) for index in vector.keys() & self._moved}
        linear.add_multiple(result, ONE, apply(moved, self.substitution))
        return result

    def _tried(self, *vectors: Vector) -> Rows:
        rows = Rows.of(vectors, self.exponents)
        return Rows(rows.mantissa @ self._trials, rows.exponent)

    def _remember(self, operator: _Operator, sample: Sample) -> None:
        operator.samples.append(exact := self._exact(operator, sample))
        operator.last = sample.x.vector, sample.u.vector
        operator.tried.add(self._tried(*exact))

    def _parent(self, query: Vector, operator: _Operator, disc: Ball) -> tuple[Pair, Rows, float]:
        """The sample to centre on, the query's offset from it, and the nearest one's share."""

        def offset(j: int) -> Rows:
            return self._tried(_difference(query, on(disc.query, *operator.samples[j])))

        tried = self._tried(query)
        distances, resolved = operator.tried.distances(disc, tried)
        for j in np.flatnonzero(~resolved).tolist():
            exact = offset(j)
            length = np.linalg.norm(exact.mantissa) + settings.NOISE
            distances[j] = exact.exponent[0] + np.log2(length)
        chosen = nearest = int(distances.argmin())
        if operator.starts_with_solution and distances[0] <= distances.min() + settings.NEARER_BITS:
            chosen = 0
        parent, nearness = operator.samples[chosen], 2.0 ** (distances[nearest] - distances[chosen])
        return parent, offset(chosen) if any(parent) else tried, nearness

    def _centre(self, index: int, sample: Pair, operator: _Operator, disc: Ball) -> None:
        parent, offset, nearness = self._parent(on(disc.query, *sample), operator, disc)
        mantissa, exponent = split(disc.radius2)
        moves = offset.mantissa[0] * math.sqrt(mantissa * 2 ** (exponent % 2))
        form, values, size = _measured(disc, operator.turns_in_class[disc], moves, nearness)
        known = on(form, *sample)
        del known[index]
        self.substitution[index] = {index: ONE} | _difference(on(form, *parent), known)
        if len(self.substitution[index]) > 1:
            self._moved.add(index)
        if offset.exponent[0] != NOTHING:
            shift = round(math.log2(size + settings.NOISE))
            self.exponents[index] = int(offset.exponent[0]) + exponent // 2 + shift
            self._trials[index] = values * 2.0**-shift
