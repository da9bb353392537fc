"""A step that needs convexity is refused or relaxed wherever convexity is not known."""

from dataclasses import dataclass

import pytest

import pepkit as pk
from pepkit import inner, norm2


@dataclass(frozen=True)
class CurvedDown(pk.FunctionClass):
    """f + |x|^2 / 2 is convex. The class is sufficient, and does not state its curvature."""

    sufficient = True

    def inequality(self, p, q):
        dx = p.x - q.x
        return p.f >= q.f + inner(q.u, dx) - norm2(dx) / 2


class NegativeModulus(CurvedDown):
    sufficient, modulus = True, -1


def inexact_prox(pep, f, y):
    x, _, gap = f.inexact_prox(y, 4, v="subgradient")
    pep.assume(gap <= 0)
    return x


#: Each gives a minimiser of f plus a term that is least at y, so f cannot be larger there.
STEPS = {
    "prox": lambda pep, f, y: f.prox(y, 4),
    "inexact prox": inexact_prox,
    "linear minimizer": lambda pep, f, y: f.linear_minimizer(0 * y),
    "line search": lambda pep, f, y: f.line_search(y, f.gradient(y)),
    "bregman": lambda pep, f, y: pep.declare(pk.SmoothConvex(1, 1)).bregman_step(y, 4, prox=f),
}
FUNCTIONS = {
    "smooth": lambda pep: pep.declare(pk.Smooth(1)),
    "quadratic": lambda pep: pep.declare(pk.Quadratic(1, -1)),
    "own": lambda pep: pep.declare(CurvedDown()),
    "negative modulus": lambda pep: pep.declare(NegativeModulus()),
    "sum": lambda pep: pep.declare(pk.Convex()) + 2 * pep.declare(CurvedDown()),
    "difference": lambda pep: pep.declare(pk.Convex()) - pep.declare(pk.SmoothConvex(1)),
}


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("step", STEPS)
def test_a_stationary_point_is_never_passed_off_as_a_minimiser(step, function):
    pep = pk.Problem()
    f, y = FUNCTIONS[function](pep), pep.point()
    if "prox" in step and function in ("smooth", "quadratic"):
        with pytest.raises(pk.InputError, match="step < 1/L"):
            STEPS[step](pep, f, y)
        return
    pep.maximize(f.value(STEPS[step](pep, f, y)) - f.value(y))
    assert pep.program().relaxed


def descent(f, step, pep):
    y = pep.point()
    x = f.prox(y, step)
    pep.assume(norm2(x - y) <= 1)
    pep.maximize(f.value(x) - f.value(y))
    return pk.verify(pep, claim=0)


def test_that_a_prox_descends_is_not_refuted():
    pep = pk.Problem()
    result = descent(pep.declare(CurvedDown()), 4, pep)
    assert (result.verdict, result.relaxed) == ("undecided", True)


def test_a_prox_whose_objective_is_strongly_convex_is_not_relaxed():
    pep = pk.Problem()
    f = pep.declare(pk.Smooth(1)) + pep.declare(pk.StronglyConvex("1/2"))
    result = descent(f, "3/2", pep)
    assert (result.verdict, result.relaxed) == ("proved", False)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_steps_that_use_a_conjugate_are_refused(function):
    pep = pk.Problem()
    f, y = FUNCTIONS[function](pep), pep.point()
    for step in (lambda: f.inexact_prox(y), lambda: f.epsilon_subgradient(y, 1)):
        with pytest.raises(pk.InputError, match="needs a convex function"):
            step()


def test_a_negative_modulus_does_not_make_a_resolvent_single_valued():
    pep = pk.Problem()
    f, y = pep.declare(NegativeModulus()), pep.point()
    assert f.resolvent(y, 1) != f.resolvent(y, 1)
