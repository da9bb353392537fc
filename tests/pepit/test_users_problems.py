"""The kinds of problem in `benchmarks/script_problems.py`: the right rate, by the quick path."""

import math
import runpy
from functools import partial
from pathlib import Path

import pytest
from pepit_problems import solved

import pepkit as pk

PROBLEMS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "script_problems.py"))


def stated(kind, **arguments):
    return PROBLEMS["stated"](partial(PROBLEMS[kind], **arguments))


def verified(kind, **arguments):
    """The result, and how often the low-rank solver started. Infinity if it needed the general."""
    stages = []
    result = pk.verify(pk.from_pepit(stated(kind, **arguments)), progress=stages.append)
    assert result.converged
    starts = sum("inequalities, iteration 1," in stage for stage in stages)
    return result, math.inf if any("constraints, iteration" in s for s in stages) else starts


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        ("extragradient", {"n": 4}),
        ("extragradient", {"n": 5, "twice": False, "optimistic": True, "step": 0.3}),
        ("cooldown", {"n": 20, "cooling": 6}),
        ("stated_again", {"n": 8}),
        ("inexact_momentum", {"n": 5}),
        ("hypoconvex", {"n": 18, "step": 1}),
    ],
)
def test_the_low_rank_solver_finds_what_pepit_does(kind, arguments):
    result, solves = verified(kind, **arguments)
    assert solves <= 2
    assert result.upper == pytest.approx(solved(stated(kind, **arguments)), rel=1e-4)


def test_a_matrix_inequality_reaches_the_low_rank_solver():
    """The worst error shortens each step by a tenth, which gives Drori and Teboulle's rate."""
    result, solves = verified("noise_matrix", n=19, noise=0.1)
    assert solves <= 2 and result.upper == pytest.approx(1 / (4 * 19 * 0.9 + 2), rel=1e-6)


def test_a_witness_from_the_low_rank_solver_meets_many_equalities():
    """The rate of steepest descent is de Klerk, Glineur and Taylor's."""
    result, solves = verified("line_searches", n=19, mu=0.02)
    assert solves <= 2 and result.lower <= (0.98 / 1.02) ** 38 <= result.upper


@pytest.mark.parametrize(("q", "n"), [(0.05, 12), (0.3, 9), (0.5, 12)])
def test_a_start_on_a_level_set_with_irrational_weights_keeps_even_a_tiny_rate(q, n):
    result, solves = verified("lyapunov_start", q=q, n=n)
    assert solves < math.inf and result.margin
    assert result.upper == pytest.approx((1 - q**0.5) ** (2 * n - 2), rel=1e-6, abs=0)


def test_a_potential_in_a_ball_is_lowered_only_if_it_holds():
    result, _ = verified("potential_in_a_ball", agents=3)
    assert result.upper == 0 and result.margin
    result, _ = verified("potential_in_a_ball", agents=3, excess=0.1)
    assert not result.margin
    expected = solved(stated("potential_in_a_ball", agents=3, excess=0.1))
    assert result.upper == pytest.approx(expected, rel=1e-4)


def test_two_runs_drift_though_there_is_a_solution():
    stages = []
    result = pk.verify(pk.from_pepit(stated("two_runs", n=4)), progress=stages.append)
    assert result.converged and result.upper == pytest.approx((10 / 11) ** 8, rel=1e-6)
    assert not any("inequalities, iteration" in stage for stage in stages)  # the full SDP's
