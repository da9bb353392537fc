"""By how much a potential function fails.

To test one is to maximise its change with no bound on the start. The worst case is then 0 if it
holds, and infinite if it fails, however narrowly. On the unit ball the failure has a size.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from pepkit.certify.bounds import Bounds
from pepkit.certify.search import FAILURES, search
from pepkit.certify.task import Task
from pepkit.clock import Budget, Clock
from pepkit.errors import UnboundedError
from pepkit.kernel.algebra import Constraint, Expression
from pepkit.kernel.linear import ONE, dot
from pepkit.kernel.program import Program
from pepkit.rationals import decimal_text
from pepkit.sdp.rows import is_homogeneous

_TOL = fmpq(1, 10)
_WORK = 5e6  # the error should not wait long for its explanation
_NARROW = fmpq(1, 1000)  # of the measure's largest term; a forgotten start fails by far more


def explained(error: UnboundedError, task: Task, hint: str) -> UnboundedError:
    """The error with the hint, and with the size of the failure if there are no constants."""
    bounds = _on_unit_ball(task) if is_homogeneous(task.program) else None
    if bounds is None or bounds.upper is None:
        return UnboundedError(f"{error} {hint}")
    size = f"at most {decimal_text(bounds.upper.bound, 2, 'up')}"
    if bounds.lower is not None and bounds.lower.bound > 0:
        size = f"at least {decimal_text(bounds.lower.bound, 2, 'down')} and {size}"
    size += " on the unit ball, where the squared norms of the free vectors add up to 1"
    if _is_small(bounds.upper.bound, task.program):
        return UnboundedError(
            f"the inequality measure <= 0 fails, but by little: by {size}. "
            f"As runs can be scaled, {error}"
        )
    return UnboundedError(f"{error} The inequality measure <= 0 fails by {size}. {hint}")


def _on_unit_ball(task: Task) -> Bounds:
    program = task.program
    squares = tuple((-ONE, {j: ONE}, {j: ONE}) for j in range(program.dimension))
    ball = Constraint(Expression(squares, {}, ONE), False)
    clock = Clock(task.progress.deadline, Budget(task.progress, _WORK))
    assumptions = {**program.assumptions, "in the unit ball": ball}
    bounds = Bounds(replace(program, assumptions=assumptions), progress=clock)
    with suppress(UnboundedError, *FAILURES):  # the ball does not bound function values
        search(Task(bounds, _TOL, None, "native", task.max_memory, clock))
    return bounds


def _is_small(failure: fmpq, program: Program) -> bool:
    """Beside the terms that cancel in the measure. Both sides are squared."""
    products = (product for measure in program.measures for product in measure.products)
    return any(failure**2 < (_NARROW * w) ** 2 * dot(a, a) * dot(b, b) for w, a, b in products)
