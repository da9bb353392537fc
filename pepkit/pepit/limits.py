"""Making PEPit's own solve obey the time limit and Ctrl-C, as our calls of its solvers do."""

from __future__ import annotations

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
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
        default = "mosek" if importlib.util.find_spec("mosek") else "scs"
        if (solver := str(options.get("solver") or default).lower()) in ("scs", "clarabel"):
            options = time_option(solver, clock.remaining + _OVERTIME_SECONDS) | options
        wrapper.prob = Problem(wrapper.prob.objective, wrapper.prob.constraints)
        return awaited(lambda: solve(wrapper, **options), solver, clock).result()

    with mock.patch.multiple(
        CvxpyWrapper, send_constraint_to_solver=send_in_time, solve=solve_in_time
    ):
        yield
