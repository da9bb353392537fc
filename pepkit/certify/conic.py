"""Exact points of an SDP with any number of blocks: feasible, nearly optimal or optimal."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from flint import fmpq

from pepkit.certify import settings
from pepkit.certify.facial_reduction import FacialReduction
from pepkit.certify.rounding.faces import multipliers_on, solutions_on
from pepkit.certify.rounding.projection import (
    exact_multipliers,
    exact_solution,
    multipliers_near,
    solution_near,
)
from pepkit.clock import Clock, Effort, Heartbeat, Progress
from pepkit.kernel.linear import Vector
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Conic, Form, Solution
from pepkit.sdp.floats import quietly, to_exact, to_float
from pepkit.sdp.precision import exact_value
from pepkit.sdp.reductions import Restriction
from pepkit.sdp.subspace import Subspace
from pepkit.solvers.central_path import estimates
from pepkit.solvers.estimates import Estimate

Candidate = Vector | Solution  # dual feasible multipliers, or a feasible point
#: The gap that would do, given about the optimal value and how far off that may be.
Wanted = Callable[[fmpq, fmpq], fmpq]


def _everywhere(conic: Conic) -> Restriction:
    return Restriction(conic, Subspace.of_coordinates(range(conic.order), conic.order))


def _places(room: float, gap: float) -> list[int]:
    """Rounding must stay inside the room, and must not use up the gap."""
    least = max(0, math.ceil(-math.log10(gap)) + 2)
    return sorted({max(least, math.ceil(-math.log10(room)) + more) for more in (0, 2, 6, 16, 40)})


class _Rounder:
    """Keeps each side's best iterate that has room, and rounds it or a blend with it."""

    def __init__(self, scaling: Scaling, progress: Progress) -> None:
        self.scaling, self.progress = scaling, progress
        self._report = Heartbeat(progress, "rounding to exact numbers")
        self.safe: dict[bool, Estimate] = {}  # by whether the side is the dual one
        self._roomy: dict[bool, Estimate] = {}
        self._gaps = {True: math.inf, False: math.inf}

    @property
    def reached(self) -> float:
        """The gap to which both sides have been rounded."""
        return max(self._gaps.values())

    def see(self, estimate: Estimate) -> None:
        for dual, feasible in ((True, estimate.dual_feasible), (False, estimate.primal_feasible)):
            if feasible and (dual not in self.safe or estimate.gap < self.safe[dual].gap):
                self.safe[dual] = estimate
                if dual not in self._roomy or estimate.room > settings.AMPLE_ROOM:
                    self._roomy[dual] = estimate

    def rounded(self, limit: Estimate | None = None, gap: float = 0.0) -> Iterator[Candidate]:
        """With a `limit`, which has no room, just enough of an iterate is mixed into it."""
        for dual, safe in sorted((self._roomy if limit else self.safe).items(), reverse=True):
            share = 1.0 if limit is None else min(1.0, gap / safe.gap / 4)
            if not share * safe.gap < self._gaps[dual] / 2:
                continue
            self._report.enter(Effort("rounding to exact numbers", self.scaling.conic.cost))
            read = multipliers_near if dual else solution_near
            near = read(self.scaling, safe)
            if limit is not None:
                ends = read(self.scaling, limit).items()
                near = {key: end.blended(to_exact(share), near[key]) for key, end in ends}
            places, conic = _places(share * safe.room, share * safe.gap), self.scaling.conic
            found = (
                exact_multipliers(conic, near, places, None, self._report)
                if dual
                else exact_solution(_everywhere(conic), near, places, self._report)
            )
            if found is not None:
                self._gaps[dual] = share * safe.gap
                yield found

    def exact(self, estimate: Estimate) -> Iterator[Candidate]:
        """The solution comes first, since the multipliers alone may end the search."""
        if (face := estimate.face) is not None:
            found = solutions_on(self.scaling, estimate, face, self.progress)
            yield from (solution for solution, _ in found)
            yield from multipliers_on(self.scaling, estimate, face, True, self.progress)


def candidates(
    scaling: Scaling, source: Iterable[Estimate], wanted: Wanted, progress: Progress
) -> Iterator[Candidate]:
    """Ever better exact points of both sides, for a problem with room. Stop when satisfied."""
    rounder, gap, goal = _Rounder(scaling, progress), 0.0, 0.0
    for estimate in source:
        rounder.see(estimate)
        error = to_exact(estimate.gap, scaling.objective)
        gap = to_float(wanted(_dual_value(scaling, estimate), error), -scaling.objective)
        if not gap:
            yield from rounder.exact(estimate)
        goal = gap or settings.CONSOLATION_GAP * abs(estimate.value)
        if estimate.gap < settings.ESTIMATE_GAP_SHARE * goal and (gap or not estimate.room):
            yield from rounder.rounded(None if estimate.room else estimate, goal)
        elif estimate.final and (gap or rounder.reached > goal):
            yield from rounder.rounded()
        if gap and (estimate.final or not estimate.room):
            yield from rounder.exact(estimate)  # a rate of 0 has no relative gap to close
        if not gap and estimate.final and estimate.room < settings.HOPELESS_ROOM:
            break
    if gap or rounder.reached > goal:
        yield from rounder.rounded()


def _dual_value(scaling: Scaling, estimate: Estimate) -> fmpq:
    conic, total = scaling.conic, scaling.conic.objective.constant
    for (i, size), y in zip(scaling.rows.items(), estimate.y.tolist(), strict=True):
        if constant := conic.rows[i].constant:
            total += constant * exact_value(y) * fmpq(2) ** (scaling.objective - size)
    return total


def interior_point(conic: Conic, progress: Progress, definite: bool = True) -> Solution | None:
    """A feasible point in short numbers. Unless `definite`, rounding may make X singular."""
    scaling = Scaling.of(replace(conic, objective=Form()))
    attempts = 0
    for estimate in estimates(scaling, False, progress):
        if estimate.primal_feasible and attempts < settings.ROUNDED_ITERATES:
            attempts += 1
            near = solution_near(scaling, estimate)
            places = _places(estimate.room, estimate.room) if definite else settings.SHORT_PLACES
            found = exact_solution(_everywhere(conic), near, places)
            if found is not None:
                return found
        attempts = 0 if estimate.final else attempts
    return None


@quietly
def feasible_point(conic: Conic, progress: Progress = Clock()) -> Solution | None:  # noqa: B008
    """An exact feasible point in short numbers. None if there is none, or none was found."""
    reduction = FacialReduction(replace(conic, objective=Form()), progress).primal_side(True)
    if reduction.infeasibility is not None:
        return None
    found = interior_point(reduction.conic, progress, definite=False)
    return None if found is None else reduction.restrictions_undone(found)
