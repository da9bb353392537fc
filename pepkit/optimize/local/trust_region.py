"""The local search: minimise the surrogate in a box, solve the true problem there, and adapt.

Where the surrogate is exact, one round is enough. Elsewhere each round is like a Gauss-Newton step.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from pepkit.kernel.program import Program
from pepkit.optimize.box import Parameters
from pepkit.optimize.estimates import UNDEFINED, Candidate, Solved, solve
from pepkit.optimize.family import Family
from pepkit.optimize.local.central_path import Proposal, proposals
from pepkit.optimize.local.slopes import surrogate
from pepkit.optimize.local.surrogate import Surrogate
from pepkit.optimize.local.watch import Ending, Outcome, Watch
from pepkit.sdp.floats import Array

_MAX_ROUNDS = 60
_MAX_FAILURES = 6  # rounds in a row with no gain
_DIFFERENCE = 2.0**-26  # the programs are exact, but a user's function may work in floats
_FAR = 2.0**-6  # far enough to show how the points curve
_FIRST_ACCURACY = 1e-5  # of the start's rate, which is about to be left behind
_ROUGH = 1e-3  # the accuracy at which the surrogate is first compared with the true problem
_LONG_FALL = 1e-4  # once the rate has fallen by this factor, the SDP must be scaled anew
_MARGIN = 3  # a difference counts once it is this many times the accuracy
_LEAST_SMOOTHING = 1e-3
_FIRST_WIDTH = 1.2  # times a parameter's size: the box must hold values near 0
_PRESSED = 0.9  # of a width: the box, not the problem, has stopped the parameter
_ASIDE = 0.2  # of the box, from a point with no derivative
#: A step aside that parts two samples by this factor shows that they all but coincide, as the
#: iterates of a constant schedule come to. The barrier would let the parameters only crawl.
_CROWDED = 1e3
_SHORTER = 0.5, 0.2  # parts of a move that failed


def _expected(origin: Candidate, proposal: Proposal) -> float:
    """The relative gain that the surrogate promises."""
    return (1 if origin.merit > 0 else -1) - proposal.level


class _Descent:
    def __init__(
        self, family: Family, at: Solved, accuracy: float, smoothing: float, watch: Watch
    ) -> None:
        self.family, self.at, self.accuracy, self.watch = family, at, accuracy, watch
        self.smoothing = smoothing
        self.low, self.high = family.limits
        self.free = family.free
        sizes = np.maximum(np.abs(self.x), family.typical_sizes)
        self.widths = _FIRST_WIDTH * sizes[self.free]

    @property
    def x(self) -> Array:
        return np.array(self.at.candidate.parameters, float)

    def _moved(self, origin: Parameters, move: Array) -> Parameters:
        x = list(origin)
        for j, change in zip(self.free.tolist(), move.tolist(), strict=True):
            x[j] = Fraction(float(x[j]) + change)
        return self.family.inside(x)

    def _off(self, move: Array) -> tuple[list[Program], Array] | None:
        """The problems after the move or its reverse, whichever is defined, and the move made."""
        here = self.at.candidate.parameters
        for shifts in (move, -move):
            self.watch.tick("finding slopes")
            x = list(here)
            for j in np.flatnonzero(shifts).tolist():
                x[self.free[j]] += Fraction(shifts[j])
            with suppress(*UNDEFINED):
                if (there := self.family.inside(x)) != here:
                    programs = self.family.programs(there)
                    if len(programs) == len(self.at.sdps):
                        return programs, np.array([float(there[j] - here[j]) for j in self.free])
        return None

    def _surrogates(self) -> list[Surrogate] | None:
        """None if there is no derivative: samples coincide here that part nearby."""
        sizes = np.maximum(np.abs(self.x), 1e-3 * self.family.typical_sizes)[self.free]
        sizes = 2.0 ** np.frexp(sizes)[1]
        found = list(filter(None, map(self._off, np.diag(_DIFFERENCE * sizes))))
        if len(found) < len(self.free):
            return None
        distances = np.sum([move for _, move in found], axis=0)
        far, far_move = self._off(_FAR * sizes) or found[0]
        models = [
            surrogate(scaled, [programs[i] for programs, _ in found], distances, far[i], far_move)
            for i, scaled in enumerate(self.at.sdps)
        ]
        return None if None in models else list(filter(None, models))

    def _is_crowded(self, aside: Array) -> bool:
        if len(self.free) == 1 or (found := self._off(aside)) is None:
            return False
        one = np.ones(1)
        pairs = zip(self.at.sdps, found[0], strict=True)
        models = (surrogate(scaled, [there], one, there, one) for scaled, there in pairs)
        return any(model is None or model.stretch(one) > _CROWDED for model in models)

    def _box(self) -> tuple[Array, Array]:
        down, up = ((end - self.x)[self.free] for end in (self.low, self.high))
        return np.maximum(-self.widths, down), np.minimum(self.widths, up)

    def _is_finished(self, origin: Candidate, proposal: Proposal) -> bool:
        """Accurate enough; or so near a known optimum that nothing is left to gain."""
        near = self.family.near_enough if self.family.optima else 0
        is_met = proposal.accuracy < near and Fraction(proposal.level) * origin.merit < 1 + near
        return is_met or proposal.accuracy < self.accuracy

    def _checkpoints(self, models: Sequence[Surrogate]) -> Iterator[Proposal]:
        """The last proposal. Before a long way to it, a rough one, to test the surrogate."""
        origin, last, tested = self.at.candidate, None, 100 * self.accuracy > _ROUGH
        for last in proposals(models, self.at.weights, self._box(), self.smoothing, self.accuracy):
            self.watch.tick("descending")
            if last.accuracy < 1 and _expected(origin, last) > 0:
                self.watch.heading_for(self._moved(origin.parameters, last.move))
            if 0 < last.level < _LONG_FALL or self._is_finished(origin, last):
                break
            if not tested and last.accuracy < min(_ROUGH, abs(_expected(origin, last)) / 10):
                tested = True
                yield last
        if last is not None:
            yield last

    def _try(self, parameters: Parameters, accuracy: float) -> Solved | None:
        tol = min(max(accuracy, self.accuracy), _ROUGH) / 10
        trial = solve(self.family, parameters, tol, self.watch.tick)
        if trial is not None and trial.candidate.merit < self.at.candidate.merit:
            self.at = trial
            self.watch.found(trial.candidate)
        return trial

    def round(self, models: Sequence[Surrogate]) -> bool:
        """One minimisation of the surrogate. True if the search has settled."""
        origin, expected, move = self.at.candidate, 0.0, np.zeros(len(self.free))
        for proposal in self._checkpoints(models):
            move, expected = proposal.move, _expected(origin, proposal)
            noise = _MARGIN * max(proposal.accuracy, self.accuracy) * abs(proposal.level)
            if expected < -noise or not move.any():  # the smoothing has led to a worse minimum
                break
            trial = self._try(self._moved(origin.parameters, move), proposal.accuracy)
            error = abs(trial.candidate.gain(origin) - expected) if trial else np.inf
            came_true = error < noise and not self._pressed(move).any()
            if self._is_finished(origin, proposal) and (came_true or expected < noise):
                return True
            if not came_true:
                break
        part = 1.0
        for shorter in _SHORTER if expected > 0 else ():
            if self.at.candidate is origin:
                self._try(self._moved(origin.parameters, (part := shorter) * move), expected / 100)
        self._adapt(part * move, self.at.candidate.gain(origin), part * expected)
        return False

    def _pressed(self, move: Array) -> Array:
        return np.asarray(np.abs(move) > _PRESSED * self.widths)

    def _adapt(self, move: Array, gain: float, expected: float) -> None:
        """The box follows the moves that came true, and grows where it held them back."""
        self.smoothing = min(self.smoothing, max(3 * gain, self.smoothing / 30, _LEAST_SMOOTHING))
        used = float((np.abs(move) / self.widths).max())
        if gain <= 0:
            self.widths = self.widths * np.clip(used, 0.01, 0.25)
        elif gain < 0.5 * expected or used < 0.5:
            shrunk = self.widths * np.clip(used * (0.5 if gain < 0.5 * expected else 2), 0.01, 1)
            self.widths = shrunk
        else:
            self.widths = self.widths * np.where(
                self._pressed(move), 3 if gain > 0.9 * expected else 1.5, 1
            )

    def _step_aside(self, move: Array) -> None:
        """To the better side. The barrier draws samples together, so it must not be too near."""
        origin, tick = self.at.candidate.parameters, self.watch.tick
        sides = {self._moved(origin, sign * move) for sign in (1, -1)} - {origin}
        solved = filter(None, (solve(self.family, x, _ROUGH, tick) for x in sorted(sides)))
        self.at = min(solved, key=lambda each: each.candidate.merit, default=self.at)
        self.watch.found(self.at.candidate)

    def run(self) -> Ending:
        random, failures = np.random.default_rng(0), 0
        for count in range(_MAX_ROUNDS):
            before = self.at.candidate
            if not (before.merit and len(self.free)):
                return "settled"
            if self.family.has_run_away(before.parameters):
                return "runaway"
            aside = _ASIDE * self.widths * random.uniform(0.5, 1, len(self.free))
            is_crowded = not count and self.smoothing >= 1 and self._is_crowded(aside)
            models = None if is_crowded else self._surrogates()
            if models is None:
                self._step_aside(aside)
            elif self.round(models):
                return "settled"
            gained = models is not None and self.at.candidate.gain(before) > self.accuracy
            if (failures := 0 if gained else failures + 1) == _MAX_FAILURES:
                break
        return "unsettled"


def descend(
    family: Family, start: Parameters, accuracy: float, smoothing: float, watch: Watch
) -> Outcome | None:
    """A local minimum, to this relative accuracy. None if the start has no finite rate."""
    first = solve(family, start, max(10 * accuracy, _FIRST_ACCURACY), watch.tick)
    if first is None:
        return None
    watch.found(first.candidate)
    descent = _Descent(family, first, accuracy, smoothing, watch)
    ending = descent.run()
    return Outcome(min(first.candidate, descent.at.candidate, key=lambda c: c.merit), ending)
