"""The strategies that serve any program: facial reduction, then as many digits as it takes."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from flint import fmpq

from pepkit.certify import settings
from pepkit.certify.conic import candidates
from pepkit.certify.facial_reduction import FacialReduction
from pepkit.certify.lowering import Lowered, lowered
from pepkit.certify.offers import Offers
from pepkit.certify.settings import EASY_GAP
from pepkit.certify.strategies.no_worst_case import raise_if_proved
from pepkit.certify.task import Task
from pepkit.kernel.linear import ZERO
from pepkit.kernel.program import Program
from pepkit.sdp.balls import is_solution, newest
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Solution
from pepkit.sdp.floats import to_exact
from pepkit.solvers.central_path import estimates, memory_needed
from pepkit.solvers.estimates import Estimate


def row_count(program: Program) -> int:
    entries = sum(len(row) for matrix in program.matrices.values() for row in matrix)
    return sum(map(len, program.families)) + len(program.conditions) + entries


def _whole_program(task: Task) -> None:
    rows = row_count(task.program)
    if (needed := memory_needed(rows, task.program.dimension)) > task.max_memory:
        if not task.notes:
            task.note_lack_of_memory(needed)
    elif rows > settings.MOST_ROWS_FOR_DIGITS and task.bounds.within(EASY_GAP):
        task.note(f"High precision is limited to {settings.MOST_ROWS_FOR_DIGITS} inequalities.")
    else:
        _solve(task, None)


def drifting_runs(task: Task) -> None:
    """Two runs with no solution to hold them can drift, so most inequalities are of no use.

    The full SDP then has no strictly feasible proof, and the reduced one is far smaller.
    """
    program = task.program
    samples = [p for graph in program.graphs for p in graph.samples]
    starts = set(range(1, program.dimension)) - set(map(newest, samples))
    if (
        len(starts) > 1
        and len(samples) > settings.FEW_SAMPLES
        and not any(map(is_solution, samples))
    ):
        task.shared(_whole_program)


def facial_reduction(task: Task) -> None:
    """Reduce the whole program to the face where it has room, and solve it there."""
    task.shared(_whole_program)


def chosen_inequalities(task: Task) -> None:
    """The best upper bound from the inequalities that the user allows."""
    _solve(task, task.bounds.allowed)


def _solve(task: Task, chosen: Collection[str] | None) -> None:
    """Room that is too thin for floats to see often does no harm, so patience comes last."""
    task.progress("stating the problem in exact numbers")
    stated, whole = lowered(task.program, chosen), chosen is None
    first = FacialReduction(task.progress, patient=False)
    if _attempt(task, stated, first, whole) or (first.conclusive and task.bounds.within(EASY_GAP)):
        return
    other = lowered(task.program, chosen, balance=not stated.conic.balanced)
    if other.conic.balanced != stated.conic.balanced and _attempt(
        task, other, FacialReduction(task.progress, patient=False), whole
    ):
        return
    if not first.conclusive:
        _attempt(task, stated, FacialReduction(task.progress), whole)


def _attempt(task: Task, stated: Lowered, reducer: FacialReduction, whole: bool) -> bool:
    """Whether it did all that can be done."""
    reduction = reducer.both_sides(stated.conic)
    if reduction.infeasibility is not None or reduction.improving_ray is not None:
        if whole:
            raise_if_proved(stated, reduction, task.progress)
        return reducer.conclusive
    scaling, reached = Scaling.of(reduction.conic), list[fmpq]()
    offers = Offers(task, stated, reduction)
    source = _estimates(task, scaling, reducer.patient or reducer.conclusive)
    for found in candidates(scaling, source, lambda *near: _wanted(task, *near), task.progress):
        task.progress("checking in exact arithmetic")
        if not isinstance(found, Solution):
            offers.multipliers(found)
        elif whole:
            offers.solution(found)
        else:  # not a run of the whole program, but it shows what these inequalities can prove
            reached += found.evaluate([reduction.conic.objective])
        upper = task.bounds.upper
        if task.finished or (
            upper and reached and upper.bound - max(reached) <= task.tol * abs(upper.bound)
        ):
            return True
    return False


def _estimates(task: Task, scaling: Scaling, patient: bool) -> Iterator[Estimate]:
    source: Iterable[Estimate]
    if task.solver == "native":
        source = estimates(scaling, False, task.progress, patient)
    else:
        from pepkit.solvers import backends

        source = backends.estimates(scaling, task.solver, task.progress)
    for estimate in source:
        values = estimate.primal_value, estimate.value
        low, high = (to_exact(value, scaling.objective) for value in values)
        task.estimates = low, high
        yield estimate


def _wanted(task: Task, value: fmpq, error: fmpq) -> fmpq:
    """The gap that would finish the task. Zero asks for the exact rate."""
    gaps = [] if task.bounds.within(task.tol) else [task.tol * abs(value)]
    if task.claim is not None and not task.bounds.decides(task.claim):
        distance = abs(task.claim - value)
        gaps.append(distance / 2 if distance > 2 * error else ZERO)
    return min(gaps, default=abs(value))
