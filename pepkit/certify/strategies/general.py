"""The strategies that serve any program: facial reduction, then as many digits as it takes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from flint import fmpq

from pepkit.certify import settings
from pepkit.certify.conic import candidates
from pepkit.certify.drift import Drift, drift
from pepkit.certify.facial_reduction import FacialReduction
from pepkit.certify.lowering import lowered
from pepkit.certify.offers import Offers
from pepkit.certify.settings import EASY_GAP
from pepkit.certify.strategies.no_worst_case import raise_if_proved
from pepkit.certify.task import Task
from pepkit.clock import Heartbeat
from pepkit.kernel.linear import ZERO
from pepkit.sdp.balls import is_solution, newest
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Solution
from pepkit.sdp.floats import to_exact
from pepkit.sdp.rows import row_count
from pepkit.solvers.central_path import estimates, memory_needed
from pepkit.solvers.estimates import Estimate


def _whole_program(task: Task) -> None:
    rows = row_count(task.program)
    if (needed := memory_needed(rows, task.program.dimension)) > task.max_memory:
        if not task.notes:
            task.note_lack_of_memory(needed)
    elif rows > settings.MOST_ROWS_FOR_DIGITS and task.bounds.within(EASY_GAP):
        task.note(f"High precision is limited to {settings.MOST_ROWS_FOR_DIGITS} inequalities.")
    else:
        _reduce_and_solve(task)


def drifting_runs(task: Task) -> None:
    """Two runs that are not held near a solution can drift, so most inequalities are of no use.

    The full SDP then has no strictly feasible proof, and the reduced one is far smaller.
    """
    program = task.program
    samples = [p for graph in program.graphs for p in graph.samples]
    starts = set(range(1, program.dimension)) - set(map(newest, samples))
    if len(starts) > 1 and len(samples) > settings.FEW_SAMPLES:
        if (common := drift(program, Heartbeat(task.progress, "moving both runs"))) is not None:
            _reduce_and_solve(task, common)
        if not (task.bounds.within(EASY_GAP) or any(map(is_solution, samples))):
            task.shared(_whole_program)


def facial_reduction(task: Task) -> None:
    """Reduce the whole program to the face where it has room, and solve it there."""
    task.shared(_whole_program)


def chosen_inequalities(task: Task) -> None:
    """The best upper bound from the inequalities that the user allows."""
    _reduce_and_solve(task)


def _reduce_and_solve(task: Task, common: Drift | None = None) -> None:
    """Faces are sought in floats, then in floats in another basis, and last in long numbers.

    Room that is too thin for floats to see often does no harm, so the slow search comes last.
    """
    task.progress("stating the problem in exact numbers")
    chosen = task.bounds.allowed if common is None else common.tight
    stated = lowered(task.program, chosen, task.progress)
    faces = FacialReduction(stated.conic, task.progress)
    if _seems_thin(task) and _solve(Offers(task, stated, faces.unreduced()), long_numbers=False):
        return
    first = faces.both_sides(long_numbers=False)
    if _solve(Offers(task, stated, first, common), long_numbers=first.conclusive):
        return
    if first.conclusive and task.bounds.within(EASY_GAP):
        return
    other = lowered(task.program, chosen, task.progress, balance=not stated.conic.balanced)
    if other.conic.balanced != stated.conic.balanced:
        second = FacialReduction(other.conic, task.progress).both_sides(long_numbers=False)
        if _solve(Offers(task, other, second, common), long_numbers=second.conclusive):
            return
    if not first.conclusive:
        _solve(Offers(task, stated, faces.both_sides(long_numbers=True), common), long_numbers=True)


def _seems_thin(task: Task) -> bool:
    """Whether floats have converged without a proof, and rounded coefficients may be the cause.

    What would be a face with the true coefficients is then thin room, and no reduction finds it.
    """
    if task.estimates is None or not task.program.rounded or task.bounds.within(EASY_GAP):
        return False
    primal, dual = task.estimates
    return bool(abs(dual - primal) < to_exact(settings.SETTLED_GAP) * abs(dual))


def _solve(offers: Offers, long_numbers: bool) -> bool:
    """Offer ever better proofs from a reduced program. True if no other search could do better."""
    task, reduction = offers.task, offers.reduction
    has_all_rows = task.bounds.allowed is None
    if not reduction.has_optimum:
        if has_all_rows:
            raise_if_proved(offers.stated, reduction, task.progress)
        return reduction.conclusive
    scaling = Scaling.of(reduction.conic)
    source = _estimates(task, scaling, long_numbers)
    reached = None  # by a solution of the allowed rows: no run, but they can prove nothing less
    for found in candidates(scaling, source, partial(_sufficient_gap, task), task.progress):
        task.progress("checking in exact arithmetic")
        if not isinstance(found, Solution):
            offers.multipliers(found)
        elif has_all_rows:
            offers.solution(found)
        else:
            (value,) = found.evaluate([reduction.conic.objective])
            reached = value if reached is None else max(reached, value)
        if task.finished or _is_best_possible(task, reached):
            return True
    return False


def _is_best_possible(task: Task, reached: fmpq | None) -> bool:
    if reached is None or (upper := task.bounds.upper) is None:
        return False
    return bool(upper.bound - reached <= task.tol * abs(upper.bound))


def _estimates(task: Task, scaling: Scaling, long_numbers: bool) -> Iterator[Estimate]:
    """From the solver that the task asks for. The task remembers the values of the last."""
    source: Iterable[Estimate]
    if task.solver == "native":
        source = estimates(scaling, False, task.progress, long_numbers)
    else:
        from pepkit.solvers import backends

        source = backends.estimates(scaling, task.solver, task.progress)
    for estimate in source:
        values = estimate.primal_value, estimate.value
        low, high = (to_exact(value, scaling.objective) for value in values)
        task.estimates = low, high
        yield estimate


def _sufficient_gap(task: Task, value: fmpq, error: fmpq) -> fmpq:
    """The gap between the bounds that would finish the task, if the rate is value +- error.

    It is zero, which asks for the exact rate, while the claim may be the rate itself.
    """
    gaps = [] if task.bounds.within(task.tol) else [task.tol * abs(value)]
    if task.claim is not None and not task.bounds.decides(task.claim):
        distance = abs(task.claim - value)
        gaps.append(distance / 2 if distance > 2 * error else ZERO)
    return min(gaps, default=abs(value))
