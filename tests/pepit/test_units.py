"""The same script in other units has the same rate, and what is altered is said."""

import json
import math
from fractions import Fraction

import pytest
from PEPit import PEP, Function, functions
from PEPit.primitive_steps import proximal_step
from pepit_problems import OwnSmoothConvex, assert_rate, descent, kinds, potential

import pepkit as pk

UNITS = [1e-12, 1e-8 * math.pi, 1e-4, 1e5 * math.sqrt(2), 1e12]


def started(kind, radius=1.0, **parameters):
    problem = PEP()
    f = problem.declare_function(kind, **parameters)
    star, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= radius**2)
    return problem, f, star, x


class Unnamed(Function):
    """Smooth and convex, with no attribute that tells its units."""

    def __init__(self, curvature, **options):
        super().__init__(reuse_gradient=True, **options)
        self.curvature = curvature

    def add_class_constraints(self):
        for x, g, f in self.list_of_points:
            for y, h, e in self.list_of_points:
                gap = f - e - h * (x - y) - (g - h) ** 2 / (2 * self.curvature)
                self.list_of_class_constraints.append(gap >= 0)


@pytest.mark.parametrize("L", UNITS)
@pytest.mark.parametrize("kind", [functions.SmoothConvexFunction, OwnSmoothConvex, Unnamed])
def test_the_progress_of_a_step_that_is_never_evaluated(kind, L):
    problem, f, star, x = started(kind, **{"curvature" if kind is Unnamed else "L": L})
    y = x - 1 / (3 * L) * f.gradient(x)
    problem.set_performance_metric((x - star) ** 2 - (y - star) ** 2)
    assert not assert_rate(problem, 5 / 9).margin


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("step", [1, 1 / math.sqrt(2)])
def test_proximal_gradient_descent(unit, step):
    problem, L, radius = PEP(), unit, unit**-0.25
    f = problem.declare_function(functions.SmoothConvexFunction, L=L)
    h = problem.declare_function(functions.ConvexFunction)
    star, x = (f + h).stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= radius**2)
    for _ in range(2):
        x = proximal_step(x - step / L * f.gradient(x), h, step / L)[0]
    problem.set_performance_metric(f(x) + h(x) - f(star) - h(star))
    assert_rate(problem, L * radius**2 / (8 * step))


@pytest.mark.parametrize("L", UNITS)
def test_a_potential_function_holds_or_fails_in_any_units(L):
    assert_rate(potential(L, 2.5), 0)
    with pytest.raises(pk.UnboundedError):
        pk.verify(pk.from_pepit(potential(L, 2.5, growth=1e-3)))


def test_a_factor_brings_no_term_of_its_own():
    problem, f, star, x = started(functions.SmoothConvexFunction, L=1)
    g, tiny = f.gradient(x), 1e-9 * math.pi
    problem.set_performance_metric(2 * tiny * g * (x - star) - g**2)
    assert_rate(problem, tiny**2)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_slack_of_a_subclass_is_kept(unit):
    class Inexact(functions.SmoothConvexFunction):
        def set_smoothness_convexity_constraint_i_j(self, x, g, f, y, h, e):
            return f - e >= h * (x - y) + (g - h) ** 2 / 2 - 10 * unit

    problem, f, star, x = started(Inexact, unit**0.5, L=1)
    problem.set_performance_metric(f(x - f.gradient(x)) - f(star))
    assert assert_rate(problem, 13.4 * unit, slack=0.01).relaxed


@pytest.mark.parametrize("L", [1e-12, 1e12])
def test_a_changed_term_is_seen_however_small_its_coefficient(L):
    class Changed(functions.SmoothConvexFunction):
        def set_smoothness_convexity_constraint_i_j(self, x, g, f, y, h, e):
            return f - e >= h * (x - y) + (g - h) ** 2 / (4 * self.L)

    problem, _ = descent(2, 0.5 / L, Changed, L=L)
    assert [kind.name for kind in kinds(problem)] == ["Stated"]
    assert_rate(problem, L / 5)


def test_two_runs_with_irrational_steps_keep_a_tiny_rate():
    problem, steps = PEP(), [math.sqrt(1.1), math.pi / 3] * 3 + [math.sqrt(1.1)]
    f = problem.declare_function(functions.SmoothStronglyConvexFunction, L=1, mu=0.9)
    x, y = problem.set_initial_point(), problem.set_initial_point()
    problem.set_initial_condition((x - y) ** 2 <= 1)
    for h in steps:
        x, y = x - h * f.gradient(x), y - h * f.gradient(y)
    problem.set_performance_metric((x - y) ** 2)
    result = pk.verify(pk.from_pepit(problem), claim=0)
    assert result.verdict == "refuted"
    assert result.upper == pytest.approx(math.prod((1 - 0.9 * h) ** 2 for h in steps), 1e-5, 0)


def test_a_lowered_measure_is_named_everywhere_and_decides_no_claim(cli, tmp_path):
    for claim in (-1, 0, 1):
        result = pk.verify(pk.from_pepit(potential(1, 10.0)), claim=claim)
        assert result.verdict == "undecided"
    assert 0 < result.margin < Fraction(1, 10**9)
    result.certificate.save(path := tmp_path / "proof.json")
    for text in (str(result), result._repr_latex_(), cli("check", path)[1], cli("export", path)[1]):
        assert "lowered by" in text
    assert (
        Fraction(json.loads(cli("check", path, "--json")[1])["certificates"][0]["margin"])
        == result.margin
    )


@pytest.mark.parametrize(("L", "size"), [(1e-12, 1), (1e12, 1e-12), (math.pi, 1e12)])
def test_fistas_potential_function_with_irrational_weights_needs_no_margin(L, size):
    problem, t = PEP(), 2.3
    f = problem.declare_function(functions.SmoothConvexFunction, L=L)
    h = problem.declare_function(functions.ConvexFunction)
    star = (F := f + h).stationary_point()
    x, z = problem.set_initial_point(), problem.set_initial_point()
    following = (1 + math.sqrt(1 + 4 * t**2)) / 2
    y = x + (z - x) / following
    x1, _, hx = proximal_step(y - f.gradient(y) / L, h, 1 / L)
    problem.set_initial_condition(t**2 * (F(x) - F(star)) + L / 2 * (z - star) ** 2 <= size)
    after = following**2 * (f(x1) + hx - F(star)) + L / 2 * (z + following * (x1 - y) - star) ** 2
    problem.set_performance_metric(after)
    assert not assert_rate(problem, size).margin
