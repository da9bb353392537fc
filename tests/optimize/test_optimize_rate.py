"""`optimize --rate`, against the optimal parameters that papers give."""

import json
from fractions import Fraction

import pytest

import pepkit as pk


def test_the_command_finds_the_step_of_gradient_descent(cli, tmp_path):
    out, proof = tmp_path / "step.json", tmp_path / "proof.json"
    status, text, err = cli(
        *("optimize", "gradient-descent", "--rate", "--mu", "1/10", "--measure", "distance"),
        *("--over", "step=0:300", "--restarts", 1, "--out", out, "--certificate", proof, "--json"),
    )
    found = json.loads(text)
    assert (status, err) == (0, "")
    assert found["parameters"] == json.loads(out.read_text()) == {"step": "20/11"}
    assert Fraction(found["factor"]) == pk.check(proof).factor == Fraction(9, 11) ** 2
    assert pk.rate("ohm").to_json().keys() < found.keys()


def test_two_parameters_of_a_splitting():
    """Giselsson and Boyd: the step 1/sqrt(mu L) and no averaging give Peaceman and Rachford's."""
    over = {"step": (0, 10), "relaxation": (0, 2)}
    design = pk.optimize("douglas-rachford-smooth", rate=True, mu="1/4", over=over, restarts=0)
    assert design.parameters == {"step": 2, "relaxation": 2}
    assert design.factor == design.result.factor == Fraction(1, 9)
    assert "Parameters: step = 2, relaxation = 2." in str(design)


def test_halperns_weights_become_those_of_ohm():
    over = {"a": (0, 3), "b": (0, 5)}
    design = pk.optimize("halpern", rate=True, steps="a/(k+b)", over=over, restarts=0)
    assert (design.parameters, design.formula) == ({"a": 1, "b": 1}, "4/(n+1)^2")


def test_equal_steps_with_no_linear_rate_get_the_least_constant():
    design = pk.optimize("km", rate=True, over={"step": ("0.4", "0.5")}, restarts=0)
    assert (design.parameters, design.formula) == (
        {"step": Fraction(1, 2)},
        pk.rate("km", step="1/2").formula,
    )


def test_a_search_that_is_cut_short_proves_the_best_so_far():
    def interrupt_once(stage, seen=[]):  # noqa: B006
        if "best factor" in stage and not seen:
            seen.append(stage)
            raise KeyboardInterrupt

    options = {"rate": True, "mu": "1/2", "measure": "distance", "over": {"step": (0, 2)}}
    design = pk.optimize("gradient-descent", progress=interrupt_once, **options)
    assert design.interrupted and (design.parameters, design.factor) == ({"step": 1}, 0.25)
    design = pk.optimize("gradient-descent", time_limit=1e-9, **options)
    assert not design.interrupted and "time limit cut" in str(design)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gradient-descent", "name the parameters"),
        ("gradient-descent -n 3 --over step=0:2", "no n"),
        ("gradient-descent --mu 1/10,1/5 --over step=0:2", "one value"),
        ("gradient-descent --over size=0:2", "size"),
        ("gradient-descent --set rate=1 --over step=0:2", "another name"),
        ("heavy-ball --over alpha=0:2", "beta"),
        ("subgradient --over step=0:1", "bounds a size"),
    ],
)
def test_bad_input(cli, arguments, message):
    status, out, err = cli("optimize", "--rate", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def test_a_parameter_may_still_be_called_rate():
    @pk.algorithm("smooth-convex")
    def descent(f, k, x, *, rate, scale):
        return x - rate * scale * f.gradient(x)

    design = pk.optimize(descent, 1, rate=2, over={"scale": (0, 1)}, restarts=0)
    assert design.parameters == {"scale": Fraction(3, 4)}
