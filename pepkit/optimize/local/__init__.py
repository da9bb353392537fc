"""The local search: from one start to a nearby minimum of the rate, in floats."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from pepkit.optimize.box import Parameters
from pepkit.optimize.estimates import estimate
from pepkit.optimize.family import Family
from pepkit.optimize.local import simplex, trust_region
from pepkit.optimize.local.watch import Outcome, Watch

_FEW = 4  # parameters, for which a search without slopes is still quick


@dataclass(frozen=True, eq=False)
class Descent:
    """One local search, to be run here or in another process."""

    family: Family
    start: Parameters
    #: Of the rate at the end, in relative terms.
    accuracy: float
    #: The relative gap at which the parameters begin to move. A large one blurs shallow minima.
    smoothing: float

    def run(self, watch: Watch) -> Outcome | None:
        """None if the start has no finite rate."""
        family, accuracy = self.family, self.accuracy
        without_slopes = partial(simplex.descend, family, partial(estimate, family))
        if family.needs_proofs:
            return without_slopes(self.start, accuracy, watch)
        outcome = trust_region.descend(family, self.start, accuracy, self.smoothing, watch)
        if outcome is None or outcome.ending != "unsettled" or len(family.free) > _FEW:
            return outcome
        return without_slopes(outcome.best.parameters, accuracy, watch) or outcome
