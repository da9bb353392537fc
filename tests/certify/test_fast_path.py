"""The strategies that avoid the full SDP, and how the fast path reports and gives up."""

from contextlib import suppress
from fractions import Fraction

import pytest
from flint import fmpq

import pepkit as pk
from pepkit import clock
from pepkit.certify import settings
from pepkit.certify.bounds import Bounds
from pepkit.certify.strategies import pairwise
from pepkit.certify.task import Task
from pepkit.clock import Clock
from pepkit.errors import InfeasibleError

pytestmark = pytest.mark.filterwarnings("error")


def verified(*arguments, **options):
    """The result, and the sizes of the SDPs that were solved for it."""
    stages = []
    result = pk.verify(*arguments, progress=stages.append, **options)
    return result, {int(stage.split()[0]) for stage in stages if "inequalities, it" in stage}


@pytest.mark.parametrize("n", [16, 48])
def test_optimal_methods_have_a_worst_case_on_a_line(n):
    """Park and Ryu's rates, at sizes where a rational isometry needs sixteen dimensions."""
    gamma, mu = Fraction(11, 10), Fraction(1, 20)
    contraction = ((1 + 1 / gamma) / sum(gamma**k for k in range(n + 1))) ** 2
    for name, options, rate in [
        ("os-ppm", {"mu": mu}, 1 / sum((1 + 2 * mu) ** k for k in range(n)) ** 2),
        ("os-ppm", {"mu": 0}, Fraction(1, n * n)),
        ("oc-halpern", {"gamma": gamma}, contraction),
    ]:
        result, sizes = verified(name, n, **options)
        assert (result.lower, result.upper, sizes) == (rate, rate, set())
        assert result.witness.dimension == 1


def test_a_rotation_is_proved_to_be_worst_without_an_sdp(monkeypatch):
    monkeypatch.setattr(settings, "QUICK_CALLS", 5)  # as if the exact proof were too long
    result, sizes = verified("km", 40, steps="1/2")
    assert result.lower < Fraction(4, 41) * Fraction(40, 41) ** 40 < result.upper
    assert (result.converged, sizes) == (True, set())


@pytest.mark.parametrize("step", [1, Fraction(3, 2)])
def test_long_gradient_descent_needs_three_inequalities_a_step(step, monkeypatch):
    monkeypatch.setattr(settings, "NEAREST_FROM", 30)
    result, sizes = verified("gradient-descent", 36, step=step)
    assert result.lower <= 1 / Fraction(4 * 36 * step + 2) <= result.upper  # Drori and Teboulle
    assert result.converged
    assert max(sizes) < 3 * 36 + 10


def test_every_stage_of_the_fast_path_reports_from_within(monkeypatch):
    monkeypatch.setattr(clock, "HEARTBEAT_SECONDS", -1)
    stages = []
    pk.verify("halpern", steps="1/2,1/5,1/3,1/9,1/4", progress=stages.append)
    for stage in ("linear operators", "basis", "scaling", ": solving", "checking", "rounding"):
        assert sum(stage in text for text in stages) > 4, stage


def drifting(n):
    """Its weights miss 1, so the measure grows with the distance of the solution from 0."""
    pep = pk.Problem()
    T = pep.declare(pk.Lipschitz(1))
    x = start = pep.point()
    pep.assume(pk.norm2(start - pep.fixed_point(T)) <= 1)
    for _ in range(n):
        x = start / 4 + T(x) / 2
    pep.maximize(pk.norm2(x - T(x)))
    return pep


def without_any_norm(_):
    pep = pk.Problem()
    f = pep.declare(pk.Convex())
    x, y = pep.point(), pep.point()
    pep.assume(f.value(x) - f.value(y) <= 1)
    pep.maximize(pk.inner(f.gradient(y), x - y) + 0 * pk.inner(f.gradient(x), x))
    return pep


def infeasible(n):
    pep = drifting(n)
    x = pep.point()
    pep.assume(pk.norm2(x) >= 2)
    pep.assume(pk.norm2(x) <= 1)
    return pep


@pytest.mark.parametrize("n", [3, 30])
@pytest.mark.parametrize(
    ("build", "rate"), [(drifting, None), (infeasible, None), (without_any_norm, 1)]
)
def test_a_problem_without_a_well_posed_sdp_is_passed_on_quietly(build, rate, n):
    task = Task(Bounds(build(n).program()), fmpq(1, 10**6), None, "native", 10**9, Clock())
    with suppress(InfeasibleError):
        pairwise.floats(task)
    lower, upper = task.bounds.lower, task.bounds.upper
    if rate is not None:
        assert (lower is None or lower.bound <= rate) and (upper is None or rate <= upper.bound)
    else:
        assert (upper if build is drifting else lower) is None
