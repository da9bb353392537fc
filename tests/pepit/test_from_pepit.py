"""The exact problem is the one that the script meant, with all of its constraints and no others."""

import math
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
from PEPit import PEP, Expression, Function, Point, functions, operators
from PEPit.primitive_steps import proximal_step
from pepit_problems import OwnSmoothConvex, assert_rate, descent, kinds, potential, solved

import pepkit as pk
from pepkit.model.matrices import vanishes


def averaging(n, weight):
    problem = PEP()
    T = problem.declare_function(operators.LipschitzOperator, L=1)
    star, x = T.fixed_point()[0], problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= 1)
    for _ in range(n):
        x = (1 - weight) * x + weight * T.gradient(x)
    problem.set_performance_metric((x - T.gradient(x)) ** 2)
    return problem


@pytest.mark.parametrize(("n", "weight"), [(3, "1/3"), (18, "0.7"), (8, "0.99999"), (12, "1/7")])
def test_simple_steps_give_the_very_points_of_our_own_builder(n, weight):
    pep = pk.Problem()
    T = pep.declare(pk.Lipschitz(1))
    pep.fixed_point(T)
    x = pep.point()
    for _ in range(n):
        x = (1 - Fraction(weight)) * x + Fraction(weight) * T(x)
    pep.maximize(pk.norm2(x - T(x)))
    program = pk.from_pepit(averaging(n, float(Fraction(weight)))).program()
    assert program.graphs[0].vectors == pep.program().graphs[0].vectors
    assert vanishes(program.measures[0] - pk.Expression(pk.norm2(x - T(x)).products, {}, 0, None))
    assert program.rounded == ()


def test_momentum_is_traced_through_weights_that_are_far_from_simple():
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=1)
    x = previous = problem.set_initial_point()
    for _ in range(16):
        x, previous = x - 0.9 * f.gradient(x) + 0.37 * (x - previous), x
    problem.set_performance_metric(f(x))
    program = pk.from_pepit(problem).program()
    before, p, after = program.graphs[0].samples[-3:]
    assert after.x == p.x - Fraction("0.9") * p.u + Fraction("0.37") * (p.x - before.x)
    assert program.rounded == ()


@pytest.mark.parametrize("weight", [1 / math.sqrt(2), math.pi / 5, 0.5 + math.e / 100])
def test_weights_that_miss_1_by_a_rounding_error_give_the_rate_that_was_meant(weight):
    n = 4  # Lieder's formula, for weights up to (1 + sqrt(n / (n + 1))) / 2
    rate = (n / (n + 1)) ** n / ((n + 1) * weight * (1 - weight))
    assert_rate(averaging(n, weight), rate)
    rounded = pk.from_pepit(averaging(n, weight)).program().rounded
    assert rounded
    assert all(abs(float(given) - used) < 1e-14 for given, used in rounded)


def test_the_path_without_a_semidefinite_program_applies():
    result = assert_rate(averaging(5, 1.0), 4)
    assert result.exact and result.estimates is None
    assert not result.relaxed


@pytest.mark.parametrize("L", [1e9, 1e-9, 1e9 * math.sqrt(2), 1e-7 * math.pi])
def test_a_problem_in_other_units_loses_no_small_term(L):
    problem, f = descent(2, 1 / L, L=L)
    x, g, _ = f.list_of_points[-1]
    problem.list_of_performance_metrics = [(x - f.list_of_points[0][0]) ** 2 + g**2 / L**2]
    assert_rate(problem, 1, slack=1e-6)
    problem.list_of_performance_metrics = [g**2 / L**2]
    assert_rate(problem, 1 / 9)


def test_points_that_floats_part_are_one_point():
    problem = PEP()
    f = problem.declare_function(functions.ConvexFunction)
    x, d = problem.set_initial_point(), problem.set_initial_point()
    problem.set_performance_metric(f(x + 0.1 * d + 0.2 * d) - f(x + 0.3 * d))
    assert assert_rate(problem, 0).exact


def test_a_sum_with_an_irrational_weight():
    problem, c = PEP(), math.sqrt(3)
    f = problem.declare_function(functions.SmoothConvexFunction, L=1)
    h = problem.declare_function(functions.ConvexFunction)
    total = f + c * h
    star, x = total.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= 1)
    for _ in range(2):
        x = proximal_step(x - f.gradient(x), h, c)[0]
    problem.set_performance_metric(f(x) + c * h(x) - total(star))
    assert_rate(problem, 1 / 8)


@pytest.mark.parametrize(("L", "weight"), [(1, 10.0), (math.pi, 2.5)])
def test_a_potential_function_with_irrational_weights_keeps_its_rate_0(L, weight, tmp_path):
    result = assert_rate(potential(L, weight), 0)
    result.certificate.save(tmp_path / "proof.json")
    stored = pk.check(tmp_path / "proof.json")
    (margin,) = (used for given, used in stored._program.rounded if not Fraction(given))
    assert stored.upper == 0 and -1e-9 < margin < 0


def test_a_false_potential_function_stays_unbounded():
    with pytest.raises(pk.UnboundedError):
        pk.verify(pk.from_pepit(potential(1, 10.0, growth=1e-3)))


CLASSES = [
    (functions.ConvexFunction, {}, "Convex()"),
    (functions.ConvexIndicatorFunction, {}, "Indicator()"),
    (functions.ConvexIndicatorFunction, {"D": 0.7}, "BoundedIndicator(diameter=7/10)"),
    (functions.ConvexIndicatorFunction, {"R": 0.3}, "BoundedIndicator(radius=3/10)"),
    (functions.ConvexLipschitzFunction, {"M": 0.3}, "LipschitzConvex(M=3/10)"),
    (functions.ConvexLipschitzFunction, {"M": np.inf}, "Convex()"),
    (functions.ConvexQGFunction, {"L": 2}, "QuadraticGrowth(L=2)"),
    (functions.ConvexSupportFunction, {"M": 0.5}, "Support(M=1/2)"),
    (functions.RsiEbFunction, {"mu": 0.5, "L": 2}, "RestrictedSecant(L=2, mu=1/2)"),
    (functions.SmoothConvexFunction, {"L": np.inf}, "Convex()"),
    (functions.SmoothConvexLipschitzFunction, {"L": 2, "M": 0.5}, "SmoothLipschitzConvex"),
    (functions.SmoothFunction, {"L": 0.5}, "Smooth(L=1/2)"),
    (functions.SmoothQuadraticLojasiewiczFunctionCheap, {"L": 0.7, "mu": 0.2}, "Lojasiewicz"),
    (functions.SmoothQuadraticLojasiewiczFunctionExpensive, {"L": 0.7, "mu": 0.2}, "RefinedLoj"),
    (functions.SmoothStronglyConvexFunction, {"L": 2, "mu": 0.1}, "SmoothConvex(L=2, mu=1/10)"),
    (functions.SmoothStronglyConvexQuadraticFunction, {"L": 2, "mu": 0.1}, "Quadratic("),
    (functions.StronglyConvexFunction, {"mu": 0.1}, "StronglyConvex(mu=1/10)"),
    (operators.CocoerciveOperator, {"beta": 0.7}, "Cocoercive(beta=7/10)"),
    (operators.CocoerciveStronglyMonotoneOperatorCheap, {"mu": 0.2, "beta": 0.7}, "CocoerciveMon"),
    (operators.CocoerciveStronglyMonotoneOperatorExpensive, {"mu": 0.2, "beta": 0.7}, "RefinedCo"),
    (operators.LipschitzOperator, {"L": 0.6}, "Lipschitz(L=3/5)"),
    (operators.LipschitzStronglyMonotoneOperatorCheap, {"mu": 0.2, "L": 2}, "LipschitzMonotone"),
    (operators.LipschitzStronglyMonotoneOperatorExpensive, {"mu": 0.2, "L": 1}, "RefinedLip"),
    (operators.MonotoneOperator, {}, "Monotone()"),
    (operators.NegativelyComonotoneOperator, {"rho": 0.1}, "Comonotone(rho=-1/10)"),
    (operators.NonexpansiveOperator, {}, "Lipschitz(L=1)"),
    (operators.SkewSymmetricLinearOperator, {"L": 2}, "SkewLinear(L=2)"),
    (operators.StronglyMonotoneOperator, {"mu": 0.2}, "StronglyMonotone(mu=1/5)"),
    (operators.SymmetricLinearOperator, {"mu": 0.2, "L": 2}, "SymmetricLinear(L=2, mu=1/5)"),
]


def two_resolvents(kind, parameters):
    problem = PEP()
    A = problem.declare_function(kind, **parameters)
    star, start = A.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((start - star) ** 2 + 0.1 * star**2 <= 1)
    x = proximal_step(start, A, 0.8)[0]
    y, u, _ = proximal_step(1.5 * x - 0.5 * start, A, 0.5)
    problem.set_performance_metric(u**2 + 0.3 * (y - x) ** 2 + u * (x - star))
    return problem, A


@pytest.mark.parametrize(("kind", "parameters", "ours"), CLASSES, ids=lambda v: str(v)[-30:])
def test_each_class_becomes_ours_with_the_value_that_pepit_finds(kind, parameters, ours):
    problem, _ = two_resolvents(kind, parameters)
    program = pk.from_pepit(problem).program()
    assert str(program.graphs[0].kind).startswith(ours)
    assert list(program.assumptions) == ["Initial condition"]
    if (
        "OperatorExpensive" not in kind.__name__
    ):  # PEPit takes long on those; the benchmark has them
        assert_rate(problem, solved(problem), slack=1e-5)


def test_an_adjoint():
    problem = PEP()
    M = problem.declare_function(operators.LinearOperator, L=1.5)
    x = problem.set_initial_point()
    problem.set_initial_condition(x**2 <= 1)
    problem.set_performance_metric((x - M.T.gradient(M.gradient(x))) ** 2)
    assert list(map(str, kinds(problem))) == ["Linear(L=3/2)"]
    assert not assert_rate(problem, 1.25**2).relaxed


def test_blocks():
    kind = functions.BlockSmoothConvexFunctionCheap
    problem = PEP()
    partition = problem.declare_block_partition(d=2)
    f = problem.declare_function(kind, L=[1.0, 2.0], partition=partition)
    star, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= 1)
    y = x - partition.get_block(f.gradient(x), 0)
    problem.set_performance_metric(f(y) - f(star))
    assert len(kinds(problem)) == 2
    assert_rate(problem, solved(problem), slack=1e-4)
    partition.list_of_constraints[-1].deactivate()
    assert kinds(problem) == []


@pytest.mark.parametrize("L", [3, math.e])
def test_a_class_of_ones_own_becomes_a_rule_and_is_relaxed(L):
    problem, _ = descent(3, 1 / L, OwnSmoothConvex, L=L)
    program = pk.from_pepit(problem).program()
    assert (len(program.families), list(program.assumptions)) == (1, ["Initial condition"])
    assert assert_rate(problem, L / 14).relaxed


@pytest.mark.parametrize("change", ["deactivated", "loosened"])
def test_a_rule_is_not_used_if_one_pair_lacks_it(change):
    problem, f = descent(2, 1.5, OwnSmoothConvex, L=1)
    problem._prepare_constraints(verbose=0)
    item = f.list_of_class_constraints[5]
    if change == "deactivated":
        item.deactivate()
    else:
        item.expression = item.expression - 1e-30
    assert kinds(problem) == []
    assert_rate(problem, solved(problem), slack=1e-5)


def test_rules_on_one_sample_and_on_pairs_that_are_stated_twice():
    class BoundedMonotone(Function):
        def add_class_constraints(self):
            for (x, u, _), (y, v, _) in product(self.list_of_points, repeat=2):
                self.list_of_class_constraints += [(u - v) * (x - y) >= 0, u**2 <= 0.01]

    problem, _ = two_resolvents(BoundedMonotone, {})
    program = pk.from_pepit(problem).program()
    assert (list(map(len, program.families)), len(program.assumptions)) == ([3, 3], 1)
    assert_rate(problem, solved(problem), slack=1e-5)


def test_two_values_at_one_point_stay_two():
    class Loose(Function):
        def add_class_constraints(self):
            for (_, _, f), (_, _, e) in permutations(self.list_of_points, 2):
                self.list_of_class_constraints.append(f - e <= 1)

    problem, values = PEP(), [Expression(), Expression()]
    f, x = problem.declare_function(Loose), problem.set_initial_point()
    for value in values:
        f.add_point((x, Point(), value))
    problem.set_performance_metric(values[0] - values[1])
    assert_rate(problem, 1)


class TwiceAsCurved(functions.SmoothConvexFunction):
    def set_smoothness_convexity_constraint_i_j(self, x, g, f, y, h, e):
        return f - e >= h * (x - y) + (g - h) ** 2 / (4 * self.L)


def test_a_subclass_is_not_taken_for_its_parent():
    problem, _ = descent(2, 0.5, TwiceAsCurved, L=1)
    assert assert_rate(problem, 2 / 10).relaxed


def test_a_patched_instance_is_not_taken_for_its_class():
    problem, f = descent(2, 0.5)
    f.set_smoothness_convexity_constraint_i_j = (
        TwiceAsCurved.set_smoothness_convexity_constraint_i_j.__get__(f)
    )
    assert_rate(problem, 2 / 10)


@pytest.mark.parametrize("index", [3, 13, 15, 19])
def test_a_class_with_any_constraint_changed_or_deactivated_is_carried(index):
    problem, A = two_resolvents(*CLASSES[index][:2])
    problem._prepare_constraints(verbose=0)
    assert kinds(problem) != []
    for item in [*A.list_of_class_constraints[1:2], *A.list_of_class_psd[-1:]]:
        item.deactivate()
        assert kinds(problem) == []
        item.activate()
    changed = A.list_of_class_constraints[1] if A.list_of_class_constraints else None
    if changed is None:
        entries = A.list_of_class_psd[0].matrix_of_expressions
        entries[0, 0] = entries[0, 0] + 1e-7
    else:
        changed.expression = changed.expression - 1e-7
    assert kinds(problem) == []


def test_each_solve_has_the_constraints_that_pepit_has_then():
    problem, f = descent(2, 1.5)
    full = solved(problem)
    assert_rate(problem, full, slack=1e-5)
    f.L = 7  # too late for PEPit, which has stated its constraints
    assert_rate(problem, full, slack=1e-5)
    f.L = 1
    f.gradient(Point())
    assert kinds(problem) == [pk.SmoothConvex(1).kernel]
    f.tables_of_constraints["smoothness_convexity"].iloc[1, 2].deactivate()
    fewer = solved(problem)
    assert fewer > 1.01 * full
    assert assert_rate(problem, fewer, slack=1e-5).relaxed
    problem.add_constraint(f.list_of_points[1][1] ** 2 <= 0.01)
    with pytest.warns(UserWarning, match="added after a problem's first solve"):
        assert_rate(problem, solved(problem), slack=1e-5)


def test_the_pepit_problem_is_left_as_it_was():
    problem, f = descent(2, 0.5, functions.ConvexQGFunction, L=1)
    counts = Point.counter, Expression.counter
    pk.from_pepit(problem)
    assert (Point.counter, Expression.counter) == counts
    problem.add_constraint(f.list_of_points[-1][1] ** 2 <= 1e-4)
    assert solved(problem) < 0.02


def test_names_carry_over():
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=1, name="loss")
    star, x = f.stationary_point(name="x_opt"), problem.set_initial_point(name="start")
    problem.set_initial_condition((x - star) ** 2 <= 4, name="ball [r=2.0, closed]")
    last = x - f.gradient(x, name="g")
    last.set_name("last")
    unsampled = 2 * last - x
    unsampled.set_name("mirror")
    problem.set_performance_metric(f(last) - f(star))
    result = assert_rate(problem, 4 / 6)
    assert result.multipliers["ball (r=2_0;closed)"] == pytest.approx(1 / 6, rel=1e-5)
    assert result.multipliers["loss[start,last]"] > 0.4
    at = result.evaluate
    assert np.linalg.norm(at("start") - at("x_opt")) == pytest.approx(2)
    assert at("mirror") == pytest.approx(at("start") - 2 * at("g"))


def test_a_matrix_of_ones_own_and_the_least_of_two_metrics():
    problem = PEP()
    x, y, root = problem.set_initial_point(), Point(), Expression()
    problem.set_initial_condition(x**2 <= 2)
    problem.add_psd_matrix([[x**2, root], [x * y, 1]])  # PEPit makes it symmetric
    problem.add_constraint(y**2 <= 0.25)
    problem.set_performance_metric(root)
    problem.set_performance_metric(x**2)
    assert assert_rate(problem, math.sqrt(2) / 2).relaxed


def test_bad_input():
    with pytest.raises(pk.InputError, match=r"takes a PEPit\.PEP, not str"):
        pk.from_pepit("script.py")
    with pytest.raises(pk.InputError, match="set_performance_metric"):
        pk.from_pepit(PEP())
    with pytest.raises(pk.InputError, match="not finite"):
        pk.from_pepit(descent(1, math.nan)[0])
    earlier, _ = descent()
    descent()
    with pytest.raises(pk.InputError, match="next PEP"):
        pk.from_pepit(earlier)


def test_a_solved_problem_outlives_the_next():
    earlier, _ = descent(2)
    solved(earlier)
    descent(5)
    assert not assert_rate(earlier, 1 / 10).relaxed


@pytest.mark.parametrize("parent", [operators.MonotoneOperator, Function])
@pytest.mark.parametrize("is_solved", [False, True])
def test_constraints_that_a_class_adds_as_in_pepit_0_2_are_kept(parent, is_solved):
    class StronglyMonotone(parent):
        def add_class_constraints(self):
            if parent is not Function:
                super().add_class_constraints()
            for (x, u, _), (y, v, _) in product(self.list_of_points, repeat=2):
                self.add_constraint((u - v) * (x - y) >= (x - y) ** 2)

    problem = PEP()
    A = problem.declare_function(StronglyMonotone)
    star, x = A.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= 1)
    problem.set_performance_metric((proximal_step(x, A, 1)[0] - star) ** 2)
    if is_solved:
        solved(problem)
    with pytest.warns(UserWarning, match="PEPit 0.5 drops"):
        result = assert_rate(problem, 1 / 4)
    assert len(result.certificate._program.assumptions) <= 2  # the start, and the pair once


def test_a_subclass_that_adds_constraints_is_its_parent_and_those():
    class Bounded(functions.ConvexFunction):
        def add_class_constraints(self):
            super().add_class_constraints()
            self.list_of_class_constraints += [g**2 <= 1 for _, g, _ in self.list_of_points]

    problem, _ = descent(3, 0.5, Bounded, reuse_gradient=False)
    assert list(map(str, kinds(problem))) == ["Convex()"]
    assert_rate(problem, solved(problem), slack=1e-5)
