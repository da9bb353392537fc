"""The search for the best provable bounds: the cheapest strategy first.

Each strategy looks at the program's structure, never at a method's name, and offers its proofs to
the checker. The search ends once the bounds are within `tol` and the claim is decided.
"""

from collections.abc import Callable, Sequence

from numpy.linalg import LinAlgError

from pepkit.certify.strategies import general, pairwise
from pepkit.certify.strategies.trivial import trivial_proofs
from pepkit.certify.task import Task
from pepkit.clock import OutOfTime
from pepkit.errors import LimitError, NoOptimum, SolverError
from pepkit.sdp.floats import quietly

Strategy = Callable[[Task], None]

#: What solvers, floats and long exact numbers end in.
FAILURES = (SolverError, LimitError, MemoryError, ArithmeticError, LinAlgError)

STRATEGIES: tuple[Strategy, ...] = (
    pairwise.chosen_back_end,
    pairwise.linear_operators,
    trivial_proofs,
    general.drifting_runs,
    pairwise.floats,
    pairwise.long_isometries,
    pairwise.finest_floats,
    general.facial_reduction,
)


@quietly
def search(task: Task, strategies: Sequence[Strategy] = STRATEGIES) -> None:
    """Improve `task.bounds` until the task is finished, or the strategies or the time run out."""
    try:
        for strategy in strategies:
            if not task.finished:
                _run(strategy, task)
    except OutOfTime:
        task.note("The time limit ended the search; these are the bounds proved by then.")
    if task.finished:
        task.notes.clear()
    elif task.bounds.refusal:
        task.note(f"A better proof could not be checked: {task.bounds.refusal}.")


def _run(strategy: Strategy, task: Task) -> None:
    """A failure is an error only while there is nothing to lose but the run in which all is 0."""
    try:
        strategy(task)
    except NoOptimum:
        pass  # a later strategy proves that, or finds one
    except FAILURES as error:
        lower, upper = task.bounds.lower, task.bounds.upper
        if upper is None and (lower is None or not lower.axes):
            raise
        cause = "out of memory" if isinstance(error, MemoryError) else str(error).rstrip(".")
        task.note(f"A stage of the search failed ({cause}); these bounds were proved without it.")


def search_within(task: Task, allowed: frozenset[str]) -> None:
    """After `search`: the best upper bound from these inequalities alone."""
    bounds = task.bounds
    bounds.allowed = allowed
    if bounds.upper is None or not bounds.permits(bounds.upper):
        bounds.upper = None
        search(task, (pairwise.linear_operators, trivial_proofs, general.chosen_inequalities))
    if not bounds.within(task.tol):
        task.note("The upper bound uses the chosen inequalities only.")
