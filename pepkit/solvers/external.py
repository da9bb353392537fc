"""One call of SCS, Clarabel or MOSEK through cvxpy, which obeys the time limit and Ctrl-C.

These solvers look at the clock between iterations at best. So one runs in a thread, and the caller
stops waiting for it when either comes. It is told the limit too, so that it ends soon after.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from threading import Thread
from typing import Any

import cvxpy as cp

from pepkit.clock import Clock
from pepkit.errors import SolverError

_ACCURACY = 1e-11
_ACCURATE: dict[str, dict[str, Any]] = {
    "scs": {"eps_abs": 10 * _ACCURACY, "eps_rel": 10 * _ACCURACY, "max_iters": 20_000},
    "clarabel": dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), _ACCURACY),
    "mosek": {
        f"MSK_DPAR_INTPNT_CO_TOL_{name}": _ACCURACY for name in ("PFEAS", "DFEAS", "REL_GAP")
    },
}
_TIME_OPTION = {
    "scs": "time_limit_secs",
    "clarabel": "time_limit",
    "mosek": "MSK_DPAR_OPTIMIZER_MAX_TIME",
}
_TIME_SHARE = 0.8  # of what remains. The rest is for making a proof of the last iterate.
_LEAST_SECONDS = 0.01  # SCS takes 0 for no limit
_WAIT_SECONDS = 0.25
_SCS_INTERRUPTED = -5


class Problem(cp.Problem):  # type: ignore[misc]
    def unpack_results(self, solution: Any, *stages: Any) -> None:
        """SCS takes Ctrl-C for itself, and only its own answer tells that from a failure."""
        info = solution.get("info", {}) if isinstance(solution, dict) else {}
        if info.get("status_val") == _SCS_INTERRUPTED:
            raise KeyboardInterrupt
        super().unpack_results(solution, *stages)


def solve(problem: Problem, solver: str, clock: Clock) -> float:
    """The optimal value, from this solver and no other. It is infinite if there is no optimum."""
    if solver.upper() not in cp.installed_solvers():
        how = ': install the extra, as in pip install ".[mosek]"' if solver == "mosek" else ""
        raise SolverError(f"the solver {solver} is not installed{how}")
    for accuracy in (_ACCURATE[solver], {}):  # if it cannot be so accurate, as accurate as usual
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the exact check judges accuracy, not the status
            options = _options(solver, accuracy, clock.remaining)
            call = partial(problem.solve, solver=solver.upper(), warm_start=False, **options)
            outcome = awaited(call, solver, clock)
        if (error := outcome.exception()) is None:
            return float(outcome.result())
        if isinstance(error, KeyboardInterrupt | SystemExit | MemoryError):
            raise error
        reason = " ".join(str(error).split())[:200]
        if "licen" in reason.lower():
            raise SolverError(f"{solver} has no valid licence: {reason}")
    raise SolverError(f"{solver} failed: {reason}")


def time_option(solver: str, seconds: float) -> dict[str, float]:
    return {_TIME_OPTION[solver]: max(seconds, _LEAST_SECONDS)} if math.isfinite(seconds) else {}


def _options(solver: str, accuracy: dict[str, Any], seconds: float) -> dict[str, Any]:
    options = accuracy | time_option(solver, _TIME_SHARE * seconds)
    # MOSEK calls its status unknown when it stalls near the optimum, or is out of time.
    return {"mosek_params": options, "accept_unknown": True} if solver == "mosek" else options


def awaited(call: Callable[[], Any], solver: str, clock: Clock) -> Future[Any]:
    """The finished call. If the clock or Ctrl-C raises first, the call is left to itself."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:  # each solver has its own; Clarabel's panic is no Exception
            outcome.set_exception(error)

    clock(f"solving with {solver}")
    Thread(target=run, daemon=True).start()
    while not wait([outcome], _WAIT_SECONDS).done:
        clock(f"solving with {solver}")
    return outcome
