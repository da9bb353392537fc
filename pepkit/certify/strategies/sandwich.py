"""An upper bound from a few inequalities, against a lower bound in a few dimensions.

Most published proofs use only consecutive samples, and each sample with a solution or with the
last one. That SDP has about n rows for the full one's n^2.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pepkit.certify import settings
from pepkit.certify.rounding.low_dimension import lift
from pepkit.certify.solving import lies_above, scaled_lower_bound, solve_relaxation
from pepkit.certify.task import Task
from pepkit.kernel.program import Family, Pair
from pepkit.sdp.balls import is_solution
from pepkit.sdp.low_rank import Hint
from pepkit.sdp.rows import Selection
from pepkit.sdp.scaling import Scaled

Scale = Callable[[Selection], Scaled]


def _ends(family: Family) -> tuple[set[int], int]:
    samples = family.graph.samples
    return {i for i, sample in enumerate(samples) if is_solution(sample)}, len(samples) - 1


def neighbours(family: Family) -> Iterator[Pair]:
    """Consecutive samples, and each with the last one and with a solution."""
    solutions, last = _ends(family)
    hubs = solutions | {last}
    return ((i, j) for i, j in family.pairs() if abs(i - j) <= 1 or i in hubs or j in hubs)


def nearest_neighbours(family: Family) -> Iterator[Pair]:
    """Consecutive samples, and what each says about a solution: half of a function's neighbours."""
    solutions, last = _ends(family)
    return (
        (i, j)
        for i, j in family.pairs()
        if abs(i - j) <= 1
        or i in solutions
        or (j in solutions and (i == last or family.rule.symmetric))
    )


def above_rotation(task: Task, scale: Scale, tol: float, can_do_better: bool) -> None:
    """For a chain, whose worst rotation has given the lower bound."""
    relaxed = scale(neighbours)
    floor = scaled_lower_bound(task, relaxed)

    def hopeless(hint: Hint) -> bool:
        if not (can_do_better and hint.primal - floor > 2 * tol * abs(floor)):
            return False
        settled = hint.gap < settings.SETTLED_GAP and lies_above(hint, floor, tol)
        return settled or bool(relaxed.sdp.rows_at(hint.X, hint.F).min() > 0)

    solve_relaxation(task, relaxed, tol, hopeless)


def above_own_run(task: Task, scale: Scale, tol: float, can_do_better: bool) -> None:
    """The lower bound is the relaxation's own worst case, if that lies on a line or in a plane."""

    def hopeless(hint: Hint) -> bool:
        size = np.abs(hint.X).max() if can_do_better else 0.0
        if size > settings.SUSPECT_SIZE and hint.gap < settings.SUSPECT_GAP:
            axes = np.linalg.svd(hint.X, compute_uv=False)
            if (axes[2:] > settings.SUSPECT_AXIS * axes[0]).any():
                return True
        return bool(size > settings.LOOSE_SIZE)

    program, bounds = task.program, task.bounds
    is_long = program.dimension >= settings.NEAREST_FROM
    for select in (nearest_neighbours, neighbours)[not is_long :]:
        relaxed = scale(select)
        hint = solve_relaxation(task, relaxed, tol * settings.RELAXATION_SHARE, hopeless)
        if hint is None:
            return
        is_short = sum(map(len, program.families)) <= settings.FULL_LIFT_UP_TO
        # On a line, the inequalities of samples that are next to each other imply the rest.
        for rows in (select, Family.pairs)[: 1 + is_short]:
            task.progress("looking for a worst case in few dimensions")
            lift(bounds, relaxed, hint, partial(scale, rows), tol)
            if bounds.within(tol):
                return
