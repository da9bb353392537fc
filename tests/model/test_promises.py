"""No shortcut is taken that a class's own inequalities do not justify."""

import math
import warnings
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

import pepkit as pk
from pepkit import inner, norm2
from pepkit.model.classes import first_format


class Jumps:
    def inequality(self, p, q):
        return 1 - norm2(p.u - q.u) >= 0


class Overridden(pk.Lipschitz):
    inequality = Jumps.inequality


class MixedIn(Jumps, pk.Lipschitz):
    pass


@pytest.mark.parametrize("kind", [Overridden, MixedIn])
@pytest.mark.parametrize("same_point", [False, True])
def test_a_subclass_of_the_constant_maps_need_not_be_constant(kind, same_point):
    pep = pk.Problem()
    A, x = pep.declare(kind(0)), pep.point()
    pep.maximize(norm2(A(x) - A(x if same_point else pep.point())))
    result = pk.verify(pep)
    assert result.relaxed
    assert float(result.upper) == pytest.approx(1)


def test_overriding_a_further_inequality_voids_promises_too():
    class Loose(pk.LipschitzMonotone):
        lipschitz = Jumps.inequality

    assert not Loose(1).single_valued


def test_promises_hold_only_for_parameters_that_the_parent_accepts():
    class AnySign(pk.StronglyMonotone):
        def validate(self):
            pass

    assert (AnySign(2).modulus, AnySign(2).sufficient) == (2, True)
    assert (AnySign(-1).modulus, AnySign(-1).sufficient) == (None, False)


def test_an_indicators_subclass_that_uses_values_has_values():
    class Valued(pk.Indicator):
        def inequality(self, p, q):
            return p.f >= q.f + inner(q.u, p.x - q.x)

    class Small(pk.Indicator):
        also = ("diameter",)

        def diameter(self, p, q):
            return norm2(p.x - q.x) <= 1

    assert not Valued().vanishes
    assert Small().vanishes


def test_the_limit_on_a_prox_belongs_to_the_inequality():
    class Convex(pk.Smooth):
        inequality = pk.Convex.inequality

    pep = pk.Problem()
    x = pep.point()
    assert pep.declare(Convex(1)).prox(x, 5) != x


def test_mu_may_equal_L():
    pep = pk.Problem()
    f = pep.declare(pk.SmoothConvex(2, 2))
    star, x = pep.zero_of(f), pep.point()
    pep.assume(norm2(x - star) <= 1)
    x = f.prox(x - f.gradient(x) / 4, 1)
    assert f.gradient(x) == 2 * (x - star)
    pep.maximize(f.value(x) - f.value(star))
    result = pk.verify(pep)
    assert result.converged
    assert float(result.upper) == pytest.approx(1 / 36)
    assert first_format(f.kind) == 2
    assert first_format(pk.SmoothConvex(2, 1)) == 1


@pytest.mark.parametrize("infinity", [math.inf, np.inf, "inf"])
def test_an_infinite_L_points_to_the_right_class(infinity):
    with pytest.raises(pk.InputError, match=r"finite: use Convex\(\)"):
        pk.SmoothConvex(infinity)


def test_a_second_maximize_warns_if_it_loses_a_measure():
    pep = pk.method("ohm", n=2).problem()
    with pytest.warns(UserWarning, match="replaces"):
        pep.maximize(1)
    assert pep.program().measures[0].constant == 1
    with warnings.catch_warnings(action="error"):
        pep.maximize(2)
        pep.maximize(3, replace=True)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda x, e: 1 if e <= 1 else 0, "cannot branch"),
        (lambda x, e: x > 0, "cannot branch"),
        (lambda x, e: max(x, -x), "cannot branch"),
        (lambda x, e: np.float64(1) < e, "cannot branch"),
        (lambda x, e: abs(x), "abs is not linear"),
        (lambda x, e: float(e), "no numerical value"),
        (lambda x, e: math.sqrt(e), "no numerical value"),
        (lambda x, e: e**0.5, "not linear"),
        (lambda x, e: x / e, "not linear"),
        (lambda x, e: x * e, "not linear"),
        (lambda x, e: e * x, "not linear"),
        (lambda x, e: 1 / x, "not linear"),
        (lambda x, e: x @ x, "inner"),
        (lambda x, e: np.eye(2) @ x, "Linear"),
        (lambda x, e: np.ones(2) * x, "real number"),
        (lambda x, e: np.sign(x), "numpy.sign"),
        (lambda x, e: np.maximum(x, 0), "numpy.maximum"),
        (lambda x, e: np.linalg.norm(x), "numpy.norm"),
        (lambda x, e: np.clip(x, 0, 1), "numpy.clip"),
    ],
)
def test_what_is_not_linear_is_named(mistake, message):
    x = pk.Problem().point()
    with pytest.raises(pk.InputError, match=message):
        mistake(x, norm2(x))


def test_points_and_expressions_can_be_told_from_none_by_truth():
    # As in `if previous:`, which scripts for the first release use.
    x = pk.Problem().point()
    assert all([x, x - x, pk.norm2(x)])


def test_a_parameter_may_have_the_name_of_a_promise():
    @dataclass(frozen=True)
    class Curved(pk.FunctionClass):
        smoothness: Fraction
        linearity: Fraction = 1
        inequality = pk.Convex.inequality

    with pytest.raises(TypeError, match="smoothness"):
        Curved()
    pep = pk.Problem()
    f, x = pep.declare(Curved("1/2")), pep.point()
    assert (f.kind.smoothness, f.kind.kernel.smoothness) == (Fraction(1, 2), None)
    assert f(x) != f(x)


def test_a_public_class_shows_its_conditions():
    assert "<du, dx> >= beta |du|^2" in pk.Cocoercive.__doc__
