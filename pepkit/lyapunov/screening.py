"""Quick opinions in floats on a small SDP, by Clarabel. They steer the search and prove nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq

from pepkit.certify.rounding.projection import exact_solution, solution_near
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Conic, Solution
from pepkit.sdp.floats import Array, to_exact
from pepkit.sdp.reductions import Restriction
from pepkit.sdp.subspace import Subspace
from pepkit.solvers.cones import ACCURACY, Cones, square, triangle
from pepkit.solvers.estimates import Estimate

_EXTRA_PLACES = 0, 1, 3, 6  # beyond those of the room, for rounding that the equations magnify


@dataclass(frozen=True)
class Centre:
    """The point of an SDP that lies deepest in its cones, or least outside them."""

    scaling: Scaling
    point: Array
    #: As `Cones.least_violation` gives it, in scaled units.
    violation: float

    @staticmethod
    def of(conic: Conic) -> Centre:
        scaling = Scaling.of(conic)
        return Centre(scaling, *Cones.of(scaling.in_floats).least_violation())

    @property
    def values(self) -> dict[int, float]:
        """The free values, in the program's own units. Those that are left out are zero."""
        pairs = zip(self.scaling.values.items(), self.point.tolist(), strict=False)
        return {j: math.ldexp(value, size) for (j, size), value in pairs}

    def rounded(self) -> Solution | None:
        """An exact feasible point in short numbers, if there is room to round."""
        if not self.violation < -ACCURACY:
            return None
        conic, sizes = self.scaling.conic, [len(span) for span in self.scaling.spans]
        ends = np.cumsum([len(self.scaling.values), *(n * (n + 1) // 2 for n in sizes)])
        values, *triangles = np.split(self.point, ends[:-1])
        X = list(map(square, triangles, sizes))
        estimate = Estimate(X, values, np.zeros(0), 0.0, 0.0, 0.0, -self.violation, True, False)
        places = [math.ceil(-math.log10(-self.violation)) + more for more in _EXTRA_PLACES]
        everywhere = Restriction(conic, Subspace.of_coordinates(range(conic.order), conic.order))
        return exact_solution(everywhere, solution_near(self.scaling, estimate), places)


def violation(conic: Conic) -> float:
    return Centre.of(conic).violation


class Optimum(NamedTuple):
    #: About the largest objective; None if the SDP is infeasible, or the solver has no opinion.
    value: fmpq | None
    settled: bool


def optimum(conic: Conic) -> Optimum:
    scaling = Scaling.of(conic)
    sdp = scaling.in_floats
    least = Cones.of(sdp).least(-np.concatenate([sdp.c, *map(triangle, sdp.C)]))
    value = to_exact(sdp.offset - least, scaling.objective) if math.isfinite(least) else None
    return Optimum(value, not math.isnan(least))
