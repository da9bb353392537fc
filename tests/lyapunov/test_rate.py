"""`rate` against published bounds, and against `verify` at single n."""

import json
import math
from fractions import Fraction

import pytest

import pepkit as pk
from pepkit.collection.items import ForAllN
from pepkit.methods.catalogue import definition_of


def agrees_with_verify(found, method, sizes=(1, 4), **options):
    lower = {n: pk.verify(method, n, tol="1e-2", **options).lower for n in sizes}
    return all(0 < lower[n] <= found.bound(n) for n in sizes)


@pk.algorithm("composite")
def accelerated(f, h, k, x, previous):
    y = x + (k - 2) / (k + 1) * (x - previous)
    return h.prox(y - f.gradient(y), 1), x


@pk.algorithm("fixed-point")
def anchored(T, k, y, y0, *, gamma):
    weight = (gamma**2 - 1) / (gamma ** (2 * k + 2) - 1)
    return weight * y0 + (1 - weight) * T(y), y0


@pytest.mark.parametrize(
    ("method", "steps", "claim", "at_three"),
    [
        ("halpern", "1/(k+1)", "4/(n+1)^2", "1/4"),
        ("halpern", "1/(k+2)", "16/(n+2)^2", "16/25"),
        ("halpern", lambda k: 2 / (k + 2), "12/(n+1)^2", "3/4"),
        ("km", "1/2", "4/(n+1)", "1"),
        ("km", "k/(2*k+1)", "6/n", "2"),
        ("ppm", None, "1/n", "1/3"),
        ("gradient-descent", None, "1/(4*n+2)", "1/14"),
        ("proximal-gradient", None, "1/(2*n)", "1/6"),
        ("nesterov-momentum", None, "2/(n+1)^2", "1/8"),
        (accelerated, None, "2/(n+1)^2", "1/8"),
        ("feg", None, "4/n^2", "4/9"),
    ],
)
def test_true_bounds_are_proved(method, steps, claim, at_three):
    found = pk.rate(method, claim, steps=steps)
    assert (found.verdict, found.bound(3), found.factor) == ("proved", Fraction(at_three), None)
    assert agrees_with_verify(found, method, steps=steps)


def test_a_false_claim_is_refuted_at_its_least_n(cli, tmp_path):
    arguments = "halpern", "--steps", "2/(k+2)", "--claim", "8/(n+1)^2", "--json"
    status, out, _ = cli("rate", *arguments, "--out", tmp_path / "run.json")
    assert (status, json.loads(out)["verdict"], json.loads(out)["counterexample"]) == (
        1,
        "refuted",
        8,
    )
    assert pk.check(tmp_path / "run.json").lower > Fraction(8, 81)


def test_a_claim_that_fails_late_is_refuted_or_undecided_and_never_proved():
    late = pk.rate("ohm", "4/(n+1)^2 * (n+51)/(2*n+34)")
    assert (late.verdict, late.counterexample) == ("refuted", 18)
    never = pk.rate("ohm", "4/(n+1)^2 * (n+30000)/(2*n+20000)")
    assert (never.verdict, never.counterexample, never.formula) == ("undecided", None, "4/(n+1)^2")


def test_a_claim_of_another_kind_is_not_proved_by_many_n():
    assert pk.rate("ohm", "2/sqrt(n)").verdict == "undecided"
    assert pk.rate("ohm", "1/(2*sqrt(n))").counterexample == 1


@pytest.mark.parametrize(
    ("method", "steps", "formula"),
    [
        ("appm", None, "1/n^2"),
        ("halpern", "3/(k+3)", "16/(n+2)^2"),
    ],
)
def test_the_theorem_is_found(method, steps, formula):
    found = pk.rate(method, steps=steps)
    assert (found.formula, found.verdict) == (formula, None)
    assert agrees_with_verify(found, method, steps=steps)
    assert found.conjecture.attained == tuple(range(1, 9)) and "Conjecture" in str(found)


@pytest.mark.parametrize(("method", "gamma"), [(anchored, "7/5"), ("os-ppm", "11/10")])
def test_park_and_ryus_bound_is_found(method, gamma):
    found, q = pk.rate(method, gamma=gamma), Fraction(gamma)
    for n in (1, 5, 300):
        total = sum(q**k for k in range(n))
        tight = ((1 + 1 / q) / (total + q**n)) ** 2 if method is anchored else 1 / total**2
        assert found.bound(n) == tight


@pytest.mark.parametrize(
    ("method", "options", "factor"),
    [
        ("gradient-descent", {"mu": "1/10", "step": "3/2", "measure": "distance"}, "0.7225"),
        ("triple-momentum", {"mu": "1/10000"}, "0.9801"),
        ("peaceman-rachford", {"mu": "1/4", "step": "2"}, "1/9"),
        (
            "heavy-ball",
            {"mu": "1/10", "alpha": 1, "beta": "1/2", "measure": "distance"},
            "0.667326",
        ),
    ],
)
def test_linear_factors(method, options, factor):
    found = pk.rate(method, **options)
    assert found.factor == Fraction(factor) and agrees_with_verify(found, method, (1, 4), **options)


def test_a_method_that_does_not_converge_gets_no_bound(cli, tmp_path):
    options = "--mu", "1/25", "--set", "alpha=25/9", "--set", "beta=4/9", "--measure", "distance"
    status, out, err = cli("rate", "heavy-ball", *options, "--json", "--out", tmp_path / "no.json")
    assert (status, json.loads(out)["bound"], json.loads(out)["factor"]) == (3, None, None)
    assert pk.check(tmp_path / "no.json").kind == "cycle" and not err


def test_a_branch_on_k_gives_first_steps():
    @pk.algorithm("smooth-convex")
    def careful(f, k, x):
        return x - (0.5 if k == 1 else 1) * f.gradient(x)

    found = pk.rate(careful, "1/(4*n)")
    assert "for k = 1 let\n    x_k = x_{k-1} - 1/2 grad f(x_{k-1})" in str(found)
    assert found.verdict == "proved" and agrees_with_verify(found, careful)


def test_the_command_writes_what_check_and_export_read(cli, tmp_path):
    path, picture = tmp_path / "ohm.json", tmp_path / "ohm.svg"
    status, out, _ = cli("rate", "ohm", "--claim", "4/(n+1)^2", "--out", path, "--plot", picture)
    assert status == 0 and "proved for every n" in out and "<svg" in picture.read_text()
    status, out, _ = cli("check", path, "--json")
    assert (status, json.loads(out)["certificates"][0]["bound"]) == (0, "4/(n+1)^2")
    assert r"\frac{k (k + 1)}{2}\, I_{T}(y_{k}, y_{k-1})" in cli("export", path)[1]
    theorem = pk.check(path)
    assert ForAllN(definition_of("halpern"), "1/(k+1)", {}, "5/n^2").flaw(theorem) is None
    for options, claim in (({}, "3/n^2"), ({"gamma": 2}, None)):
        assert ForAllN(definition_of("ohm"), None, options, claim).flaw(theorem)


def test_the_time_limit_ends_the_search():
    found = pk.rate("fista-momentum", "2/(n+1)^2", time_limit="1e-6")
    assert (found.verdict, found.formula, found.finished) == ("undecided", None, False)


@pk.algorithm("smooth-convex")
def irrational(f, k, x):
    return x - f.gradient(x) / math.sqrt(k)


@pk.algorithm("smooth-convex")
def periodic(f, k, x):
    return x - (1.5 if k % 2 else 1) * f.gradient(x)


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("km", {"steps": "0.5,0.4,0.3"}, "a list"),
        ("km", {"steps": [0.5]}, "a list"),
        ("km", {"steps": "1/(n+1)"}, "horizon n"),
        ("km", {"steps": "1/sqrt(k+1)"}, "no exact root"),
        ("km", {"steps": "1/log(k+2)"}, "applied to k"),
        ("km", {"steps": "1/(k+1)^0.9"}, "not a whole number"),
        ("km", {"steps": "1/(k+2^k)"}, "mixed"),
        ("km", {"steps": "1/2", "n": 5}, "without an n"),
        ("dual-oc-halpern", {}, "horizon n"),
        ("silver", {}, "irrational"),
        ("fixed-step", {}, "every step"),
        (irrational, {}, r"test_rate.py:\d+: k is used as a float"),
        (periodic, {}, "remainder"),
    ],
)
def test_what_rate_cannot_take_is_sent_to_sweep(method, options, cause):
    with pytest.raises(pk.InputError, match=f"{cause}.*rational functions of k.*sweep --claim"):
        pk.rate(method, **options)


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("km", {"steps": "1/(k-20000)"}, "by zero.*20000"),
        ("ppm", {"steps": "20000-k"}, "positive"),
        ("ppm", {"steps": "(k-20000)^2"}, "positive"),
        ("ohm", {"claim": "1/(n-20000)^2"}, "by zero at n = 20000"),
        ("ohm", {"claim": "4/(k+1)^2"}, "unknown name 'k'"),
        ("km", {}, "needs steps"),
    ],
)
def test_bad_input_is_named(method, options, cause):
    with pytest.raises(pk.InputError, match=cause):
        pk.rate(method, **options)


def from_a_table(k):
    try:
        return ([0.5] * 3000 + [5])[k]
    except (IndexError, ValueError):
        return 0.5


@pytest.mark.parametrize(
    ("steps", "cause"),
    [(from_a_table, "as an index"), (lambda k: 5 if "40" in str(k) else 0.5, "used as text")],
)
def test_steps_that_tell_a_symbol_from_a_number_are_refused(steps, cause):
    with pytest.raises(pk.InputError, match=cause):
        pk.rate("km", "4/(n+1)", steps=steps)


def test_floats_are_read_as_verify_reads_them():
    @pk.algorithm("fixed-point")
    def damped(T, k, y):
        return (1 - 0.9) * y + 0.9 * T(y)

    assert pk.rate(damped, "100/(9*n)").verdict == "proved"


def test_a_conjecture_about_a_relaxation_says_so():
    @pk.algorithm("lipschitz-monotone")
    def forward(F, k, x):
        return x - F(x) / 2

    found = pk.rate(forward, mu="1/2", measure="distance")
    assert found.factor == Fraction(3, 4) and "true rate" not in str(found)
    assert found.to_json()["conjecture"]["relaxed"]
