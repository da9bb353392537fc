"""A parameter may be a formula in the others, wherever a method is taken."""

import json
import math
from fractions import Fraction as Q
from functools import partial

import numpy as np
import pytest

import pepkit as pk


@pk.algorithm("smooth-convex")
def heavy_ball(f, k, x, previous, *, alpha, beta=0):
    return x - alpha * f.gradient(x) + beta * (x - previous), x


@pk.algorithm("fixed-point")
def relaxed(T, k, y, *, a):
    return y + a * (T(y) - y)


def test_formulas_are_evaluated_in_the_order_of_their_needs():
    made = pk.method(heavy_ball, 2, beta="min(alpha/2, 1)", alpha="1/(L+mu)", L="2^2", mu=1)
    assert made.parameters == {"L": 4, "mu": 1, "alpha": Q(1, 5), "beta": Q(1, 10)}
    assert not made.is_rounded
    assert pk.method("ogm", 1, mu="L/10").parameters == {"L": 1, "mu": Q(1, 10)}


@pytest.mark.parametrize("option", [{"gamma": 2}, {"mu": "1/2"}, {"mu": "2^-1"}])
def test_gamma_and_mu_stand_for_each_other(option):
    assert pk.method(relaxed, 1, a="mu/gamma", **option).parameters["a"] == Q(1, 4)


def test_an_irrational_value_is_marked():
    made = pk.method("picard", 1, gamma="sqrt(2)")
    assert made.is_rounded
    assert made.parameters["gamma"] == pytest.approx(math.sqrt(2), rel=1e-15)
    rows = pk.sweep("picard", 1, gamma="sqrt(2),sqrt(4)", jobs=1)
    assert [row.rounded for row in rows] == [True, False]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"alpha": "1/n"}, "the same for every n and k"),
        ({"alpha": "1/M"}, "unknown name 'M'"),
        ({"alpha": "beta", "beta": "alpha"}, "alpha needs a value of beta"),
        ({"beta": "alpha"}, "beta needs a value of alpha"),
        ({"alpha": "1/mu"}, "alpha = '1/mu': division by zero"),
        ({"alpha": "0-0.4"}, "not '0-0.4'"),
    ],
)
@pytest.mark.parametrize("command", [pk.verify, pk.sweep])
def test_mistakes_are_named(command, parameters, cause):
    with pytest.raises(pk.InputError, match=cause):
        command(heavy_ball, 1, **parameters)


def test_a_sweep_draws_one_line_through_a_parameter_that_follows_another():
    rows = pk.sweep(heavy_ball, 2, L="1:3", alpha="max(1/L, 0)", jobs=1)
    assert [row.parameters["alpha"] for row in rows] == [1, Q(1, 2), Q(1, 3)]
    assert all(row.lower <= row.parameters["L"] / 10 <= row.upper for row in rows)
    ax = pk.plot.rates(rows)
    assert [list(line.get_xdata()) for line in ax.lines] == [[1, 2, 3]]


def test_constant_steps_may_be_several_formulas():
    rows = pk.sweep("gradient-descent", 1, L=2, step="0.5/L,1/L", jobs=1)
    assert [row.method.steps for row in rows] == [(Q(1, 4),), (Q(1, 2),)]


def test_a_formula_follows_the_parameter_that_is_tuned():
    design = pk.optimize(heavy_ball, 1, over={"beta": (0, 1)}, alpha="min(2*beta, 5)", restarts=0)
    assert design.parameters == {"beta": Q(3, 4)}  # one step of 3/2 is the best


def test_on_arrays():
    run = pk.iterate.run(heavy_ball, lambda x: x, np.ones(1), n=3, L=2, alpha="1/L")
    assert run.residual == 1 / 8


def test_partial_gives_an_algorithm_its_defaults():
    assert pk.verify(partial(heavy_ball, alpha=1), 5, claim="1/22").verdict == "proved"
    with pytest.raises(pk.InputError, match="no argument alhpa"):
        pk.method(partial(heavy_ball, alhpa=1), 5)


def test_greek_names(cli, tmp_path):
    gamma, eta = "\N{GREEK SMALL LETTER GAMMA}", "\N{GREEK SMALL LETTER ETA}_1"
    step = f"def m(f, k, x, *, {gamma}, {eta}): return x - {gamma} * f.gradient(x)"
    source = f"import pepkit\n@pepkit.algorithm('smooth-convex')\n{step}\n"
    (tmp_path / "my.py").write_text(source, encoding="utf-16")  # as PowerShell saves it
    options = "--set", f"{gamma}={eta}/2", "--set", f"{eta}=1", "--claim", f"1/(4*n*{gamma}+2)"
    status, out, _ = cli("verify", f"{tmp_path}/my.py::m", "-n", 2, *options, "--json")
    assert (status, json.loads(out)["upper"]) == (0, "1/6")


def test_a_further_name_in_a_formula_is_given_like_a_parameter():
    weights = {"steps": "a/(k+b)", "a": 1, "b": 1}
    assert pk.verify("halpern", 3, **weights).upper == Q(1, 4)
    assert pk.rate("halpern", "4/(n+b)^2", **weights).verdict == "proved"
    assert pk.method("gradient-descent", 1, mu="r^2", r="1/3").parameters["mu"] == Q(1, 9)
    with pytest.raises(pk.InputError, match="no parameter 'c'"):
        pk.method("halpern", 3, c=1, **weights)
