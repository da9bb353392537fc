"""Making PEPit's own solve obey the time limit and Ctrl-C, as our calls of its solvers do."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from unittest import mock

from PEPit.wrappers import CvxpyWrapper

from pepkit.clock import Clock
from pepkit.solvers.external import Problem, awaited, time_option

_OVERTIME_SECONDS = 1  # so that we stop waiting first, and no script gets a half-finished value


@contextmanager
def limited(clock: Clock) -> Iterator[None]:
    """Meanwhile a `PEP.solve` through cvxpy raises `OutOfTime` once the clock has run out."""
    send, solve = CvxpyWrapper.send_constraint_to_solver, CvxpyWrapper.solve

    def send_in_time(*arguments: Any, **options: Any) -> Any:
        clock("stating the problem for cvxpy")
        return send(*arguments, **options)

    def solve_in_time(wrapper: Any, **options: Any) -> Any:
        problem = wrapper.prob = Problem(wrapper.prob.objective, wrapper.prob.constraints)
        with mock.patch.object(problem, "solve", partial(_solved, problem, clock)):
            return solve(wrapper, **options)

    with mock.patch.multiple(
        CvxpyWrapper, send_constraint_to_solver=send_in_time, solve=solve_in_time
    ):
        yield


def _solved(problem: Problem, clock: Clock, **options: Any) -> Any:
    if (solver := str(options.get("solver")).lower()) in ("scs", "clarabel"):
        options = time_option(solver, clock.remaining + _OVERTIME_SECONDS) | options
    return awaited(partial(Problem.solve, problem, **options), solver, clock).result()
