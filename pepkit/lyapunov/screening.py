"""Quick opinions in floats on a small SDP, by Clarabel. They steer the search and prove nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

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

    @cached_property
    def _blocks(self) -> list[Array]:
        sizes = [len(span) for span in self.scaling.spans]
        ends = np.cumsum([len(self.scaling.values), *(n * (n + 1) // 2 for n in sizes)])
        return list(map(square, np.split(self.point, ends[:-1])[1:], sizes))

    @property
    def diagonal(self) -> list[float]:
        """Of its matrices, one after another, in scaled units."""
        return [entry for block in self._blocks for entry in np.diag(block).tolist()]

    def rounded(self) -> Solution | None:
        """An exact feasible point in short numbers, if there is room to round."""
        if not self.violation < -ACCURACY:
            return None
        conic, X, values = self.scaling.conic, self._blocks, self.point[: len(self.scaling.values)]
        estimate = Estimate(X, values, np.zeros(0), 0.0, 0.0, 0.0, -self.violation, True, False)
        places = [math.ceil(-math.log10(-self.violation)) + more for more in _EXTRA_PLACES]
        everywhere = Restriction(conic, Subspace.of_coordinates(range(conic.order), conic.order))
        return exact_solution(everywhere, solution_near(self.scaling, estimate), places)


def optimum(conic: Conic, *, rough: bool = False) -> fmpq | None:
    """About the largest objective. None if the SDP is infeasible, or the solver has no opinion."""
    scaling = Scaling.of(conic)
    sdp = scaling.in_floats
    least = Cones.of(sdp).least(-np.concatenate([sdp.c, *map(triangle, sdp.C)]), rough=rough)
    return to_exact(sdp.offset - least, scaling.objective) if math.isfinite(least) else None
