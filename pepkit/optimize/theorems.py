"""The parameters with the best theorem for all n, where no linear factor shows the way.

Whether a sublinear bound can be proved may turn on exact values, so floats are a poor guide. Each
candidate gets a whole search for its theorem, and candidates are few and short: the parameters
that are best for a single n, and then their neighbours on ever finer decimal grids.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pepkit.clock import Budget, Clock
from pepkit.kernel.ratio import parts
from pepkit.lyapunov.ladder import order_of
from pepkit.lyapunov.result import Rate
from pepkit.optimize import starts
from pepkit.optimize.box import Box, Parameters
from pepkit.optimize.estimates import UNDEFINED, estimate
from pepkit.optimize.family import Family
from pepkit.optimize.local import Descent
from pepkit.optimize.local.watch import Ending, Ticks
from pepkit.optimize.snapping import roundings, simplest
from pepkit.rationals import to_fraction

_MOST_CALLS = 16  # of the oracles, in the longest run whose true rate is looked at
_ACCURACY = 1e-6  # of that rate
_DIGITS = 2  # of a candidate that floats have found
_GRIDS = 6  # of the spacings 5, 2, 1, 0.5, ..., beginning near a quarter of a parameter's range
#: A proof may take this much work at first, and later so many times that of the best, or the least.
_FIRST_WORK, _PATIENCE, _LEAST_WORK = 1.5e7, 1.6, 3e6
_ALL_WORK = 1e8  # after this much, no further candidate is tried

Rank = tuple[Fraction, int, Fraction, Fraction]


def rank(found: Rate) -> Rank | None:
    """Less is better: the factor, then the order, the constant and the bound at n = 1."""
    if found._theorem is None:
        return None
    theorem = found._theorem._theorem
    bound, base, order = theorem.bound, theorem.recurrence.domain.base, order_of(theorem.bound)
    top, bottom = (part.leading_coefficient() for part in parts(bound.ratio))
    factor = bound.decay if base is None else bound.decay / base**order
    return to_fraction(factor), -order * (base is None), to_fraction(top / bottom), found.bound(1)


def _spacings(size: float) -> list[Fraction]:
    decade = Fraction(10) ** math.floor(math.log10(size))
    series = (m * decade / 10**i for i in range(_GRIDS) for m in (5, 2, 1))
    return [spacing for spacing in series if spacing <= size / 4][:_GRIDS]


class TheoremSearch:
    """`prove` gives the theorem at some parameters, and `at_n` the family of true rates at one n.

    Each step of the method makes so many `calls`.
    """

    def __init__(
        self,
        box: Box,
        prove: Callable[[Parameters, Clock], Rate],
        at_n: Callable[[int], Family],
        calls: int,
        clock: Clock,
    ) -> None:
        self._box, self._prove, self._at_n, self._clock = box, prove, at_n, clock
        self._horizon = max(_MOST_CALLS // max(calls, 1), 4)
        self._longest, self._tried = at_n(self._horizon), set[Parameters]()
        self._work, self._work_left = _FIRST_WORK, _ALL_WORK
        self.best: tuple[Parameters, Rate] | None = None
        self.ending: Ending = "settled"

    def _tick(self, activity: str) -> None:
        best = "" if self.best is None else f"best bound {self.best[1].formula}; "
        self._clock(f"{best}candidate {len(self._tried)}")

    def _true_rate(self, parameters: Parameters) -> Fraction | float:
        found = estimate(self._longest, parameters, _ACCURACY, self._tick)
        return math.inf if found is None else found.merit

    def _is_hopeless(self, parameters: Parameters) -> bool:
        """Whether a long run is truly worse than what is proved of the best. That is quick."""
        if self.best is None:
            return False
        allowed = self.best[1].bound(self._horizon) * Fraction(1 + 100 * _ACCURACY)
        return math.inf > self._true_rate(parameters) > allowed

    def _improves(self, parameters: Parameters) -> bool:
        if parameters in self._tried:
            return False
        if self._work_left < 0:
            self.ending = "unsettled"
            return False
        self._tried.add(parameters)
        if self._is_hopeless(parameters):
            return False
        budget = Budget(self._tick, self._work)
        try:
            found = self._prove(parameters, replace(self._clock, show=budget))
        except UNDEFINED:
            return False
        self._work_left -= (spent := self._work - budget.work)
        ours, theirs = rank(found), self.best and rank(self.best[1])
        if is_better := ours is not None and (theirs is None or ours < theirs):
            self.best = parameters, found
            self._work = max(_PATIENCE * spent, _LEAST_WORK)
        self._tick("")  # `rate` ends in good order when time is up
        return is_better

    def _best_at(self, n: int, start: Parameters) -> Parameters:
        outcome = Descent(self._at_n(n), start, _ACCURACY, 1.0).run(Ticks(self._tick))
        found = roundings(self._box, outcome.best.parameters) if outcome else {}
        return next((point for point, digits in found.items() if _DIGITS in digits), start)

    def _neighbours(self, centre: Parameters, grid: int) -> Iterator[Parameters]:
        box = self._box
        for j in box.free.tolist():
            low, high = (ends[j] for ends in box.limits)
            size = high - low if math.isfinite(high - low) else 2 * box.typical_sizes[j]
            spacing = _spacings(size)[grid]
            for index in (math.floor(centre[j] / spacing) + 1, math.ceil(centre[j] / spacing) - 1):
                yield box.inside((*centre[:j], index * spacing, *centre[j + 1 :]))

    def run(self, restarts: int, seed: int) -> None:
        box, random = self._box, np.random.default_rng(seed)
        chance = [simplest(box, starts.at_any_scale(box, random), 1) for _ in range(restarts)]
        points = sorted([box.start, *chance], key=self._true_rate)
        for n in dict.fromkeys([self._horizon, 4, 1]):
            self._improves(self._best_at(n, points[0]))
        for point in [box.start, *points]:
            if self.best is None or point == box.start:
                self._improves(point)
        for grid in range(_GRIDS):
            while self.best and any(map(self._improves, self._neighbours(self.best[0], grid))):
                pass
