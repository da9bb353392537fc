"""The global search: one descent from the start, then many from splices and from chance."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pepkit.clock import Clock, OutOfTime
from pepkit.optimize import starts
from pepkit.optimize.box import Parameters
from pepkit.optimize.estimates import NOISE, Candidate, estimate
from pepkit.optimize.family import Family
from pepkit.optimize.local import Descent
from pepkit.optimize.local.watch import Ending, Outcome, Ticks, Watch
from pepkit.optimize.workers import Workers
from pepkit.rationals import decimal_text

_FIRST = "first start"
_RANKING = 3e-5  # the accuracy at which local minima are compared; the best is then refined
_BY_PROOFS = 1e-7  # the finest accuracy where each estimate takes a proof
#: Smoothings: a rough start gains from forgetting its details, and a splice must keep them.
_ROUGH, _SPLICED, _REFINING = 1.0, 0.3, 1e-3
_SHARE_OF_SHORTER = 0.6  # of a time limit: the rest is for the full length
_LONG_PAUSE = 1.0  # seconds
_PROOF_SOLVES = 3  # a proof takes about as long as this many solves
_SAFEKEEPING = 2.0, 8  # a long descent's position is solved after so many seconds, and solves' time


class Search(Watch):
    """`best` is always the best so far, so an interruption loses little."""

    def __init__(self, family: Family, seed: int, tol: Fraction, jobs: int, clock: Clock) -> None:
        self.family, self.tol, self.clock = family, tol, clock
        self.random, self.workers = np.random.default_rng(seed), Workers(jobs)
        self.best: Candidate | None = None
        self.ending: Ending = "settled"
        self.cut_short = False
        #: Where the descent under way had lately got to. It counts only if that never ends.
        self.on_the_way: Candidate | None = None
        self._stage, self._steps, self._ticks = _FIRST, 0, 0
        self._solve_seconds = 0.0
        self._last_solved = self._last_tick = time.monotonic()

    def tick(self, activity: str) -> None:
        now = time.monotonic()
        pause, self._ticks, self._last_tick = now - self._last_tick, self._ticks + 1, now
        if _LONG_PAUSE < pause > self.clock.remaining:  # the next iteration would end too late
            raise OutOfTime
        self.clock(f"{self._stage}{self._standing()}; {activity}, iteration {self._ticks}")

    def _standing(self) -> str:
        if self.best is None:
            return ""
        measure = "ratio to the optimum" if self.family.optima else "rate"
        step = f", step {self._steps}" if self._stage == _FIRST else ""
        return f"{step}: best {measure} {decimal_text(self.best.merit)}"

    def found(self, candidate: Candidate) -> None:
        if self.best is None:  # leave time for the proof
            self._solve_seconds = time.monotonic() - self._last_solved
            kept = min(_PROOF_SOLVES * self._solve_seconds, self.clock.remaining)
            self.clock = replace(self.clock, deadline=self.clock.deadline - kept)
        if self.best is None or candidate.merit < self.best.merit:
            self.best, self._steps = candidate, self._steps + 1
        self._last_solved = time.monotonic()
        self.tick("solved")

    def heading_for(self, parameters: Parameters) -> None:
        seconds, solves = _SAFEKEEPING
        pause = min(max(seconds, solves * self._solve_seconds), self.clock.remaining)
        if time.monotonic() - self._last_solved > pause:
            self.on_the_way = (
                estimate(self.family, parameters, _RANKING, self.tick) or self.on_the_way
            )
            self._last_solved = time.monotonic()

    def run(self, restarts: int) -> None:
        family = self.family
        self._refine(family.start, _ROUGH)
        if not (restarts and len(family.free)) or self._is_over():
            return
        with closing(self.workers):
            designs = self._shorter_designs(restarts)
            chance = [starts.anywhere(family, self.random) for _ in range(restarts // 2)]
            self._improve([*self._splices(family, designs, restarts), *_rough(family, chance)])
            if not self._is_over():
                centre = self.best.parameters if self.best else family.start
                chance = [
                    starts.around(family, centre, self.random) for _ in range(-(-restarts // 2))
                ]
                self._improve(list(_rough(family, chance)))

    def _is_over(self) -> bool:
        optimal = self.family.optima and self.best and self.best.merit <= 1 + self.tol / 2
        return bool(optimal) or self.ending == "runaway"

    def _refine(self, start: Parameters, smoothing: float) -> None:
        accuracy = _BY_PROOFS if self.family.needs_proofs else NOISE
        if outcome := Descent(self.family, start, accuracy, smoothing).run(self):
            self.ending = outcome.ending

    def _outcomes(self, descents: list[Descent], stage: str) -> Iterator[Outcome]:
        """The best of the descents, each time that it changes. Ties go to the earlier one."""
        best = None
        self._stage = f"{stage}0 of {len(descents)} starts"
        for done, (index, outcome) in enumerate(
            self.workers.outcomes(descents, Ticks(self.tick)), 1
        ):
            self._stage = f"{stage}{done} of {len(descents)} starts"
            if outcome is not None and (best is None or (outcome.best.merit, index) < best):
                best = outcome.best.merit, index
                yield outcome

    def _improve(self, descents: list[Descent]) -> None:
        before = self.best
        for outcome in self._outcomes(descents, ""):
            if before is None or outcome.best.merit < before.merit:
                self.found(outcome.best)
                self.best = outcome.best
        if self.best is not None and self.best is not before:
            self._stage = "refining"
            self._refine(self.best.parameters, _REFINING)

    def _splices(self, family: Family, designs: starts.Designs, restarts: int) -> list[Descent]:
        length = len(family.start)
        spliced: list[Parameters] = []
        if length - 1 in designs:
            spliced += starts.insertions(designs[length - 1])
        if designs:
            spliced += (
                starts.joined(designs, length, self.random) for _ in range(restarts // 4 + 1)
            )
        distinct = starts.distinct(map(family.inside, spliced))
        return [Descent(family, start, _RANKING, _SPLICED) for start in distinct]

    def _shorter_designs(self, restarts: int) -> starts.Designs:
        """The best steps for each shorter length, each found from those before it."""
        designs: dict[int, Parameters] = {}
        shorter, clock, n = self.family.shorter, self.clock, len(self.family.start)
        if shorter is None or self.family.needs_proofs:
            return designs
        self.clock = replace(clock, deadline=time.monotonic() + _SHARE_OF_SHORTER * clock.remaining)
        try:
            for length in range(1, n):
                family = shorter(length)
                centre = starts.joined(designs, length, self.random) if designs else family.start
                chance = [starts.around(family, centre, self.random) for _ in range(restarts // 8)]
                descents = [
                    *self._splices(family, designs, restarts // 2),
                    *_rough(family, chance if designs else [centre, *chance]),
                ]
                for outcome in self._outcomes(descents, f"length {length} of {n}, "):
                    designs[length] = outcome.best.parameters
        except OutOfTime:
            self.cut_short = True
            self.workers.close()
        self.clock = clock
        return designs


def _rough(family: Family, points: Iterable[Parameters]) -> Iterator[Descent]:
    return (Descent(family, start, _RANKING, _ROUGH) for start in points)
