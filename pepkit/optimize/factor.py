"""The parameters with the least linear factor, by floats.

Where the method diverges the estimate is its factor of growth, above 1. So a descent finds its way
even into a thin convergent region.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pepkit.clock import Clock, Progress
from pepkit.inputs import Scheme
from pepkit.lyapunov.linear_factor import DOUBTFUL, estimated_factor, linear_bound
from pepkit.lyapunov.prover import Prover
from pepkit.optimize import starts
from pepkit.optimize.box import Box, Parameters
from pepkit.optimize.estimates import UNDEFINED, Candidate
from pepkit.optimize.local import simplex
from pepkit.optimize.local.watch import Ending, Outcome, Watch
from pepkit.optimize.snapping import roundings, shortened
from pepkit.optimize.workers import Workers
from pepkit.rationals import decimal_text, to_fraction

#: Accuracies of the factor: to compare starts, and at the end. Floats give no more.
_RANKING, _FINAL = 1e-4, 1e-6
_PROOF_MARGIN = Fraction(1, 1000)  # of 1 - rho: so much is lost in rounding for a proof
_NUDGE = Fraction(97, 100)
_DRAWS = 3  # random points for each parameter, of which the best is a start
#: Estimates for each parameter, in the descents that are compared and in the last one.
_SHORT_DESCENT, _LONG_DESCENT = 15, 300


@dataclass(frozen=True, eq=False)
class Schemes(Box):
    """A method for all n, at any parameters in a box."""

    at: Callable[[Parameters], Scheme]

    def estimate(self, parameters: Parameters, tol: float, tick: Progress) -> Candidate | None:
        try:
            factor = estimated_factor(self.at(parameters).recurrence, tol, tick)
        except UNDEFINED:
            return None
        return Candidate(parameters, Fraction(factor)) if math.isfinite(factor) else None

    def proved_factor(self, parameters: Parameters, tick: Progress) -> Fraction | float:
        found = linear_bound(Prover(self.at(parameters).recurrence, tick))
        return math.inf if found is None else to_fraction(found.bound.decay)

    def converges_linearly(self, candidate: Candidate, tick: Progress) -> bool:
        if not DOUBTFUL < candidate.merit < 1:
            return candidate.merit < 1
        return self.proved_factor(candidate.parameters, tick) < 1

    def is_sublinear_around(self, candidate: Candidate, tick: Progress) -> bool:
        """Whether the factor is 1 nearby too, but for noise, and not just on an edge."""
        if candidate.merit > 1 or self.converges_linearly(candidate, tick):
            return False
        near = self.estimate(self.inside(x * _NUDGE for x in candidate.parameters), _RANKING, tick)
        return near is not None and near.merit <= 1 and not self.converges_linearly(near, tick)


@dataclass(frozen=True, eq=False)
class _Trial:
    """A short descent from the best of a few points, to be run here or in another process."""

    schemes: Schemes
    points: list[Parameters]

    def run(self, watch: Watch) -> Outcome | None:
        schemes = self.schemes
        estimates = (schemes.estimate(point, _RANKING, watch.tick) for point in self.points)
        if (first := min(filter(None, estimates), key=lambda c: c.merit, default=None)) is None:
            return None
        if schemes.is_sublinear_around(first, watch.tick):
            return Outcome(first, "settled")
        start = first.parameters
        return simplex.descend(schemes, schemes.estimate, start, _RANKING, watch, _SHORT_DESCENT)


class FactorSearch(Watch):
    """`best` is always the best so far, so an interruption loses little."""

    def __init__(self, schemes: Schemes, clock: Clock) -> None:
        self._schemes, self._clock, self._stage = schemes, clock, "first start"
        self.best: Candidate | None = None
        self.ending: Ending = "settled"

    def tick(self, activity: str) -> None:
        best = "" if self.best is None else f": best factor {decimal_text(self.best.merit)}"
        self._clock(self._stage + best)

    def found(self, candidate: Candidate) -> None:
        if self.best is None or candidate.merit < self.best.merit:
            self.best = candidate

    def run(self, restarts: int, seed: int, jobs: int) -> Parameters | None:
        """Simple fractions near the best; None if no linear rate is in sight."""
        schemes, random = self._schemes, np.random.default_rng(seed)
        draws = range(_DRAWS * len(schemes.free))
        chance = [[starts.at_any_scale(schemes, random) for _ in draws] for _ in range(restarts)]
        trials = [_Trial(schemes, points) for points in ([schemes.start], *chance)]
        outcomes = {}
        with closing(Workers(jobs)) as workers:
            for done, (index, outcome) in enumerate(workers.outcomes(trials, self), 1):
                self._stage = f"{done} of {len(trials)} starts"
                if outcome is not None:
                    outcomes[index] = outcome.best
                    self.found(outcome.best)
        if not outcomes:
            return None
        best = min((outcomes[index] for index in sorted(outcomes)), key=lambda c: c.merit)
        if best.merit < 1 and not schemes.converges_linearly(best, self.tick):
            return None
        self._stage = "refining"
        start = best.parameters
        if outcome := simplex.descend(
            schemes, schemes.estimate, start, _FINAL, self, _LONG_DESCENT
        ):
            best, self.ending = outcome.best, outcome.ending
        return self._proved(best, [outcomes[index] for index in sorted(outcomes)])

    def _finalists(self, best: Candidate, others: list[Candidate]) -> Iterator[Parameters]:
        """The simplest fractions first, of those that floats find no worse than the best."""
        schemes, noise = self._schemes, _FINAL * min(1.0, 100 * float(1 - best.merit)) / 2
        for parameters in roundings(schemes, best.parameters):
            found = schemes.estimate(parameters, _FINAL / 10, self.tick)
            if found is not None and found.merit <= best.merit + noise:
                yield parameters
        yield shortened(schemes, best.parameters)
        yield from (shortened(schemes, other.parameters) for other in others if other.merit < 1)

    def _proved(self, best: Candidate, others: list[Candidate]) -> Parameters | None:
        """Floats can be wrong at special values, so a proof has the last word."""
        self._stage, factors = "looking for simple fractions", {}
        for parameters in self._finalists(best, others) if best.merit < 1 else ():
            factors[parameters] = self._schemes.proved_factor(parameters, self.tick)
            if factors[parameters] <= best.merit + _PROOF_MARGIN * (1 - best.merit):
                break
        proved = (parameters for parameters, factor in factors.items() if factor < 1)
        return min(proved, key=factors.__getitem__, default=None)
