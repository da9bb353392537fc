"""One solve of one SDP, with its hints turned into proofs as soon as they are good enough."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pepkit.certify import settings
from pepkit.certify.rounding.blending import prove_lower, prove_upper
from pepkit.certify.task import Task
from pepkit.clock import Heartbeat
from pepkit.errors import SolverError
from pepkit.machine import blas_threads
from pepkit.sdp.floats import to_float
from pepkit.sdp.low_rank import Hint
from pepkit.sdp.scaling import Scaled
from pepkit.solvers.interior_point import low_rank

_CHECKING = "checking in exact arithmetic"


def scaled_lower_bound(task: Task, scaled: Scaled) -> float:
    """The lower bound so far, as a value of the SDP's objective."""
    lower = task.bounds.lower
    return -math.inf if lower is None else to_float(lower.bound, -scaled.objective_exponent)


def _solve(
    task: Task,
    scaled: Scaled,
    tol: float,
    done: Callable[[list[Hint]], bool],
    margin: float = 0.0,
    feasible: bool = False,
) -> tuple[list[Hint], bool]:
    """The hints until `done` says so or the solver gives out, and whether `done` did."""
    sdp = scaled.sdp
    hints: list[Hint] = []
    heartbeat = Heartbeat(task.progress, f"solving an SDP with {sdp.A.count} inequalities")
    tightened = sdp.with_margins(margin, margin) if margin else sdp
    with blas_threads(sdp.A.count):
        for raw in low_rank.iterates(tightened, tol, task.max_memory, heartbeat, feasible):
            hints.append(hint := sdp.hint(raw.X, raw.F, raw.y) if margin else raw)
            heartbeat.enter(
                f"{sdp.A.count} inequalities, iteration {len(hints)}, gap {hint.gap:.0e}"
            )
            if done(hints):
                return hints, True
    return hints, False


def solve_full(task: Task, scaled: Scaled, tol: float, margin: float = 0.0) -> list[Hint]:
    """Both bounds from an SDP with every inequality, each tightened by the margin."""
    bounds, attempts = task.bounds, iter(range(settings.EARLY_PROOFS))

    def closes(hints: list[Hint]) -> bool:
        dual = hints[-1].dual
        needed = dual - settings.AIM * tol * abs(dual)
        if not needed < scaled_lower_bound(task, scaled) <= dual:
            if hints[-1].gap > settings.AIM * tol:
                return False
            task.progress(_CHECKING)
            if not prove_lower(bounds, scaled, hints[-settings.EARLY_BLEND :], 1, needed):
                return False
        if not bounds.within(tol) and next(attempts, None) is not None:
            task.progress(_CHECKING)
            prove_upper(bounds, scaled, hints, attempts=1)
        return bounds.within(tol)

    def done(hints: list[Hint]) -> bool:
        return closes(hints) or sum(hint.gap < tol for hint in hints) > settings.FRUITLESS_HINTS

    hints, _ = _solve(task, scaled, tol, done, margin, feasible=True)
    for prove in (prove_upper, prove_lower):
        if not bounds.within(tol):
            task.progress(_CHECKING)
            prove(bounds, scaled, hints, settings.BLENDS)
    return hints


def solve_relaxation(
    task: Task, scaled: Scaled, tol: float, hopeless: Callable[[Hint], bool]
) -> Hint | None:
    """An upper bound from an SDP that lacks some inequalities. Its last hint, unless hopeless."""
    bounds, attempts = task.bounds, iter(range(settings.EARLY_PROOFS))
    floor = scaled_lower_bound(task, scaled)

    def done(hints: list[Hint]) -> bool:
        hint = hints[-1]
        if hopeless(hint):
            return True
        meets_floor = 0 <= hint.dual - floor < settings.AIM * tol * abs(hint.dual)
        if not (meets_floor or hint.gap < settings.AIM * tol) or next(attempts, None) is None:
            return False
        task.progress(_CHECKING)
        proved = prove_upper(bounds, scaled, hints, attempts=1)
        return bounds.within(tol) or (proved and lies_above(hint, floor, tol))

    hints, ended = _solve(task, scaled, tol, done)
    if not ended:
        task.progress(_CHECKING)
        prove_upper(bounds, scaled, hints, settings.BLENDS)
    return None if hopeless(hints[-1]) else hints[-1]


def lies_above(hint: Hint, floor: float, tol: float) -> bool:
    """Whether the optimum is more than `tol` above the floor, even if the hint is infeasible."""
    return hint.primal - floor > (settings.GAP_DISTRUST * hint.gap + tol) * abs(hint.dual)


def solve_with_cvxpy(task: Task, scaled: Scaled) -> Hint:
    """The solution itself leaves no room for rounding, so solves with a margin supply some.

    One of those comes first, so that there are bounds if time runs out or the solver fails.
    """
    from pepkit.solvers import backends

    solve = partial(backends.hint, scaled.sdp, task.solver, task.progress)
    hints: list[Hint] = []

    def proved() -> list[bool]:
        return [prove(task.bounds, scaled, hints, 2) for prove in (prove_lower, prove_upper)]

    first, *others = settings.BACK_END_MARGINS
    with suppress(SolverError):  # there may be no solution with so much room
        hints.append(solve(first))
        proved()
    hints.append(solve())
    lower, upper = proved()
    for primal, dual in others:
        if (dual and not upper) or (primal and not lower):
            with suppress(SolverError):
                hints.insert(0, solve((primal, dual)))
            upper = upper or prove_upper(task.bounds, scaled, hints, attempts=2)
            lower = lower or prove_lower(task.bounds, scaled, hints, attempts=2)
    return hints[-1]
