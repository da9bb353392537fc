"""The time limit, Ctrl-C and late failures, with every kind of solver."""

import inspect
import linecache
import signal
import sys
import threading
from fractions import Fraction
from pathlib import Path

import cvxpy
import numpy as np
import pytest
import scs

import pepkit as pk
from pepkit.certify.strategies import pairwise
from pepkit.clock import Budget, OutOfWork

SOLVE = cvxpy.Problem.solve
RATE = Fraction(1, 14)  # of three gradient steps, by Drori and Teboulle


def descent(**options):
    return pk.verify("gradient-descent", n=3, **options)


@pytest.mark.parametrize(
    ("solver", "key"), [("scs", "time_limit_secs"), ("clarabel", "time_limit")]
)
def test_a_solver_is_told_the_time_that_is_left(solver, key, monkeypatch):
    limits = []

    def spy(problem, **options):
        limits.append(options[key])
        return SOLVE(problem, **options)

    monkeypatch.setattr(cvxpy.Problem, "solve", spy)
    assert descent(solver=solver, time_limit=1000).upper == pytest.approx(RATE, rel=1e-5)
    assert 0 < limits[-1] < limits[0] < 1000


@pytest.fixture
def stuck(monkeypatch):
    """A solver that ignores its limit: it does not return before the test has ended."""
    started, released = threading.Event(), threading.Event()
    monkeypatch.setattr(cvxpy.Problem, "solve", lambda *_, **__: (started.set(), released.wait()))
    yield started
    released.set()


def test_a_solver_that_ignores_the_limit_is_not_waited_for(stuck):
    result = descent(solver="clarabel", time_limit=1)
    assert result.upper is None and "time limit" in str(result)


def test_ctrl_c_does_not_wait_for_the_solver(stuck):
    def press(_):
        if stuck.is_set():
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        descent(solver="clarabel", progress=press)


def test_ctrl_c_that_scs_has_taken_ends_the_command(cli, monkeypatch):
    calls, solve = [], scs.solve

    def interrupted(*data, **options):
        calls.append(answer := solve(*data, **options))
        answer["info"] |= {"status": "interrupted", "status_val": scs.SIGINT}
        return answer

    monkeypatch.setattr(scs, "solve", interrupted)
    assert cli("verify", "gradient-descent", "-n", 3, "--solver", "scs")[0] == 130
    assert len(calls) == 1


def test_mosek_gets_tolerances_and_the_limit_and_may_stall(monkeypatch):
    given = []

    def mosek(problem, solver, warm_start, accept_unknown=False, mosek_params=None):
        given.append(mosek_params)
        if solver != "MOSEK" or not accept_unknown:
            raise cvxpy.SolverError("stalled")
        return SOLVE(problem, solver="CLARABEL")

    monkeypatch.setattr(cvxpy, "installed_solvers", lambda: ["MOSEK"])
    monkeypatch.setattr(cvxpy.Problem, "solve", mosek)
    assert descent(solver="mosek", time_limit=500).upper == pytest.approx(RATE, rel=1e-4)
    assert given[0]["MSK_DPAR_INTPNT_CO_TOL_REL_GAP"] < 1e-8
    assert 0 < given[0]["MSK_DPAR_OPTIMIZER_MAX_TIME"] < 500


def failing_after(count, monkeypatch):
    successes = iter(range(count))

    def solve(problem, **options):
        if next(successes, None) is None:
            raise cvxpy.SolverError("broken")
        return SOLVE(problem, **options)

    monkeypatch.setattr(cvxpy.Problem, "solve", solve)


def test_a_late_failure_keeps_the_bounds_and_is_named(monkeypatch):
    failing_after(1, monkeypatch)
    result = descent(solver="clarabel")
    assert result.lower < RATE < result.upper < 1.01 * RATE
    assert not result.converged and "clarabel failed: broken" in str(result)


def test_a_failure_before_any_bound_is_an_error(monkeypatch):
    failing_after(0, monkeypatch)
    with pytest.raises(pk.SolverError, match="clarabel failed: broken"):
        descent(solver="clarabel")


@pytest.mark.parametrize("error", [MemoryError(), np.linalg.LinAlgError("no eigenvalues")])
def test_a_failure_of_the_native_solver_leaves_the_next_strategy(error, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr(pairwise, "solve_full", fail)
    result = pk.verify("halpern", steps="67/200,61/150,147/400,29/250,41/300,13/140,113/800,49/300")
    assert result.converged and result.upper == pytest.approx(0.30100305, rel=1e-6)  # by PEPit


def test_a_budget_ends_a_search_at_the_same_step_every_time():
    def last_step():
        steps = []
        result = pk.verify("gradient-descent", n=4, tol=0, progress=Budget(steps.append, 2e4))
        assert not result.exact
        return [step for step in steps if "constraints, iteration" in step][-1]

    assert last_step() == last_step()
    with pytest.raises(OutOfWork):
        Budget(Budget(print, -1), 1)("the outer budget is spent")


def from_pepit():
    from PEPit import PEP, functions  # the check of the oldest dependencies has no PEPit

    pep = PEP()
    f = pep.declare_function(functions.SmoothConvexFunction, L=1)
    star, x = f.stationary_point(), pep.set_initial_point()
    pep.set_initial_condition((x - star) ** 2 <= 1)
    pep.set_performance_metric(f(x - f.gradient(x)) - f(star))
    return pk.verify(pk.from_pepit(pep))


@pytest.mark.parametrize(
    "use",
    [
        lambda: descent(claim="1/10").witness.dimension,
        lambda: pk.verify("douglas-rachford", n=2, mu=1, tol=0),
        lambda: pk.verify("km", steps=[0.9, 0.5]).certificate.to_markdown(),
        lambda: pk.sdp("km", steps=[0.9, 0.5]).solve(),
        lambda: pk.minimal_inequalities("gradient-descent", 1),
        lambda: pk.optimize("km", 1, jobs=1, restarts=0),
        lambda: pk.rate("gradient-descent", mu="1/2", measure="distance").certificate,
        from_pepit,
    ],
)
def test_no_product_of_floats_can_warn(use):
    """On Apple's M4, numpy's matmul raises the flags of errors that did not happen."""
    home, quiet, loud = str(Path(pk.__file__).parent), set(), set()

    def trace(frame, event, _):
        if "@" not in (line := linecache.getline(frame.f_code.co_filename, frame.f_lineno)):
            return trace
        if event == "line" and " @ " in line:
            is_quiet = all(np.geterr()[kind] == "ignore" for kind in ("divide", "over", "invalid"))
            (quiet if is_quiet else loud).add((frame.f_code.co_filename, frame.f_lineno))
        return trace

    def has_products(frame, *_):
        name = frame.f_code.co_filename
        is_function = frame.f_code.co_flags & inspect.CO_OPTIMIZED
        return trace if is_function and name.startswith(home) and "kernel" not in name else None

    before = sys.gettrace()
    sys.settrace(has_products)
    try:
        use()
    finally:
        sys.settrace(before)
    assert loud == set() and quiet
