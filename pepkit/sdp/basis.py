"""An exact change of Gram basis in which the worst case has entries of order one.

Each answer is centred on the ball that a nearby earlier sample allows it, and scaled by its size
in trial runs on linear operators. Cancellation then happens in exact arithmetic, not in floats.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from pepkit.kernel import linear
from pepkit.kernel.algebra import Sample
from pepkit.kernel.linear import ONE, Report, Vector, silent
from pepkit.kernel.program import Graph, Program
from pepkit.sdp.balls import is_solution, newest
from pepkit.sdp.centring import Centring
from pepkit.sdp.floats import NOTHING, Array


@dataclass(frozen=True, eq=False)
class Basis:
    """Free vector i of the program is substitution[i] in the new coordinates.

    Coordinate j has size 2^exponents[j]; a free direction has the exponent NOTHING.
    """

    substitution: list[Vector]
    exponents: list[int]

    @property
    def bounded(self) -> list[int]:
        """The coordinates of the SDP's Gram matrix, which is never empty."""
        return [j for j, exponent in enumerate(self.exponents) if exponent != NOTHING] or [0]

    @property
    def is_empty(self) -> bool:
        """Whether every direction is free, so that the SDP's one coordinate is a mere filler."""
        return all(exponent == NOTHING for exponent in self.exponents)

    @cached_property
    def _is_identity(self) -> bool:
        return all(row == {j: ONE} for j, row in enumerate(self.substitution))

    def express(self, vectors: list[Vector], report: Report = silent) -> list[Vector]:
        if self._is_identity:
            return vectors
        return linear.product(vectors, self.substitution, len(self.exponents), report)

    def rescaled(self, sizes: Array) -> Basis:
        """The basis in which bounded coordinates of these scaled sizes have size one."""
        exponents = list(self.exponents)
        for j, size in zip(self.bounded, sizes, strict=True):
            exponents[j] += round(math.log2(size)) if exponents[j] != NOTHING else 0
        return replace(self, exponents=exponents)


def choose_basis(program: Program, free: dict[int, Vector], report: Report = silent) -> Basis:
    """The free directions become coordinates as they are, and each answer is centred."""
    calls: dict[int, tuple[Graph, Sample]] = {}
    for graph in program.graphs:
        for sample in graph.samples:
            if not is_solution(sample):
                calls.setdefault(newest(sample), (graph, sample))
    centring = Centring(program, free)
    for index in sorted(calls):
        report()
        centring.add_call(index, *calls[index])
    substitution = centring.substitution
    for pivot, direction in free.items():
        for index, entry in direction.items():
            substitution[index] = substitution[index] | {pivot: entry}
    return Basis(substitution, centring.exponents)
