"""Theorems for every value of the parameters, through `rate` and `verify`."""

import json
from fractions import Fraction

import pytest
from flint import fmpq

import pepkit as pk
from pepkit.cli import main
from pepkit.inputs.formula import Formula
from pepkit.inputs.region import parse_region
from pepkit.kernel.ratio import SYMBOLS, substituted, variable
from pepkit.lyapunov.interpolation import interpolated
from pepkit.lyapunov.orthant import region_of
from pepkit.regions.envelope import envelope
from pepkit.regions.fitting import pieces_of
from pepkit.regions.points import values_at

DESCENT = {"method": "gradient-descent", "step": "h"}
CONTRACTION = {**DESCENT, "mu": "1/10", "measure": "distance"}


def value(formula, **names):
    return Formula(formula, names).evaluate({k: fmpq(str(v)) for k, v in names.items()})[0]


@pytest.fixture(scope="module")
def descent():
    return pk.rate(**DESCENT, for_all="0 < h <= 1", claim="1/(4*n*h+2)")


def test_drori_and_teboulles_bound_is_proved_and_attained(descent):
    assert isinstance(descent, pk.Rate) and descent.verdict == "proved"
    assert descent.counterexample is descent.counterexample_at is descent.factor is None
    for n, h in ((1, Fraction(1)), (3, Fraction(2, 7))):
        true = pk.verify("gradient-descent", n, steps=h, tol=0).upper
        assert descent.bound(n, h=h) == value(descent.formula, n=n, h=h) == true


@pytest.mark.parametrize(
    ("values", "message"),
    [({"h": 0}, "outside"), ({}, "needs a value for 'h'"), ({"h": 1, "g": 1}, "no symbol 'g'")],
)
def test_a_bound_is_given_in_its_region_only(descent, values, message):
    with pytest.raises(pk.InputError, match=message):
        descent.bound(1, **values)


def test_the_plot_has_its_dots_on_its_lines(descent):
    from matplotlib.figure import Figure

    line, dots = pk.plot.theorem(descent, Figure().add_subplot()).lines[:2]
    for drawn in (line, dots):
        assert drawn.get_ydata() == pytest.approx(
            [1 / (4 * h + 2) for h in drawn.get_xdata()], 1e-3
        )
    assert len(dots.get_xdata()) > 5


@pytest.mark.parametrize(
    ("method", "region", "claim", "n", "low", "high"),
    [
        ("gradient-descent", "0 < h < 2", "1/(4*n*h+2)", 1, "3/2", "2"),
        ("gradient-descent", "0 < h <= 3/2 + 1e-9", "1/(4*n*h+2)", 1, "3/2", "1.500000001"),
        ("gradient-descent", "0 < h <= 1", "(1+(h-2/7)^2-1e-18)/(4*n*h+2)", 1, "0.28", "0.29"),
        ("proximal-point", "h > 0", "(1+1/(1+h)-1e-6)/(4*n*h)", 1, "999999", "1e30"),
        ("gradient-descent", "0 < h <= 1", "(n+7)/(2*n+4)/(4*n*h+2)", 4, "0", "1"),
    ],
    ids=["on a part", "at an end", "on a sliver", "past 1e6", "at a later n"],
)
def test_a_false_claim_gets_a_counterexample_that_verify_confirms(
    method, region, claim, n, low, high
):
    found = pk.rate(method, claim, step="h", for_all=region)
    assert (found.verdict, found.counterexample) == ("refuted", n)
    (h,) = found.counterexample_at.values()
    assert Fraction(low) < h <= Fraction(high)
    assert pk.verify(method, n, steps=h, claim=value(claim, n=n, h=h)).verdict == "refuted"
    assert found.certificate.lower > value(claim, n=n, h=h)


def test_the_formula_is_found_with_no_claim():
    found = pk.rate(**DESCENT, for_all="0 < h <= 1")
    assert found.whole and value(found.formula, n=5, h="3/11") == Fraction(11, 82)


def test_a_factor_is_found_with_a_short_constant():
    found = pk.rate("triple-momentum", mu="r^2", for_all="0 < r < 1")
    assert found.whole and found.factor == "(1-r)^2" and len(found.formula) < 30
    assert pk.verify("triple-momentum", 3, mu="1/9").lower <= found.bound(3, r="1/3")


def test_park_and_ryus_rate_is_proved_where_floats_fail_on_its_powers():
    claim = "((1+1/gamma)*(gamma-1)/(gamma^(n+1)-1))^2"
    found = pk.rate("oc-halpern", claim, for_all="gamma >= 30")
    assert found.verdict == "proved"
    assert found.bound(2, gamma=50) == pk.verify("oc-halpern", 2, gamma=50, tol=0).upper


def test_a_symbol_may_have_the_name_of_an_operator():
    @pk.algorithm({"h": pk.Convex()})
    def proximal(h, k, x, *, step):
        return h.prox(x, step)

    found = pk.rate(proximal, "1/(4*n*h)", step="h", for_all="h > 0", measure="value")
    assert found.verdict == "proved" and "prox_{h g}" in str(found)


def test_a_factor_that_changes_its_formula_comes_in_pieces(tmp_path, capsys):
    command = "rate gradient-descent --step h --mu 1/10 --measure distance --json --out"
    assert main([*command.split(), str(tmp_path / "a.json"), "--for-all", "0 < h < 2"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert shown["whole"] and [piece["region"] for piece in shown["pieces"]] == [
        ["0 < h <= 20/11"],
        ["20/11 <= h < 2"],
    ]
    for h, name in ((Fraction(1, 2), "a.json"), (Fraction(19, 10), "a-2.json")):
        worst = max((1 - h / 10) ** 2, (1 - h) ** 2)
        assert value(shown["factor"], h=h) == pk.check(tmp_path / name).bound(1, h=h) == worst


def test_a_claim_with_a_max_is_proved_on_each_side():
    found = pk.rate(**CONTRACTION, for_all="0 < h < 2", claim="max((1-h/10)^2, (1-h)^2)^n")
    assert found.verdict == "proved" and len(found.pieces) == 2
    assert found.bound(2, h="19/10") == Fraction(9, 10) ** 4


def test_verify_decides_a_contraction_factor():
    options = {"n": 1, "mu": "r^2", "step": "1/r", "for_all": "0 < r < 1"}
    found = pk.verify("peaceman-rachford", claim="((1-r)/(1+r))^2", **options)
    assert found.verdict == "proved" and found.bound(1, r="1/3") == Fraction(1, 4)
    with pytest.raises(pk.InputError, match="n = 1 only"):
        found.bound(2, r="1/3")
    assert pk.verify("peaceman-rachford", claim="(1-r)^2/(1+3*r)^2", **options).verdict == "refuted"


def test_the_time_limit_leaves_a_claim_undecided():
    found = pk.rate(**DESCENT, for_all="0 < h <= 1", claim="1/(4*n*h+2)", time_limit="1e-6")
    assert (found.verdict, found.finished, found.formula) == ("undecided", False, None)


@pk.algorithm("smooth-convex")
def clipped(f, k, x, *, h):
    return x - (h if h < 1 else 1) * f.gradient(x)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("gradient-descent", {"step": "h", "for_all": ["0 < h < 1", "q > 0"]}, "nothing uses"),
        ("gradient-descent", {"step": "h", "for_all": "0 < mu < 1"}, "needs a region"),
        ("gradient-descent", {"step": "h", "for_all": "1 < h < 1"}, "empty"),
        ("gradient-descent", {"for_all": "0 < mu < 2"}, "not shown to be defined"),
        ("gradient-descent", {"step": "h/h", "for_all": "-1 < h < 3"}, "divisor"),
        ("proximal-point", {"step": "h", "for_all": "h >= 0"}, "must be positive"),
        ("gradient-descent", {"step": "h^17", "for_all": "0 < h < 1"}, "degree 17"),
        (clipped, {"for_all": "0 < h < 2"}, "branch"),
    ],
)
def test_a_mistake_names_its_cause(method, options, message):
    with pytest.raises(pk.InputError, match=message):
        pk.rate(method, "1/n", **options)


@pytest.mark.parametrize("region", ["0 < h < 2", "0 < h <= 1", "0 < h"])
def test_an_envelope_has_the_functions_order_at_each_open_end(region):
    domain = parse_region(region)

    def function(point):
        h = Fraction(str(point[0]))
        return (3 + h) / h**2 / (2 - h if region.endswith("2") else 1)

    above = envelope(domain, function)
    for h in fmpq(1, 10**6), fmpq(1, 3), fmpq(1), 2 - fmpq(1, 10**6), fmpq(10**6):
        if domain.contains([h]):
            assert 1 <= Fraction(str(substituted(above, values_at((h,))))) / function([h]) < 6
    assert envelope(domain, lambda point: function(point) if 5 * point[0] > 1 else None) is None


def test_interpolation_recovers_rational_functions_and_no_others():
    mu, h = map(variable, SYMBOLS[:2])
    domain = parse_region("0 < mu < 1, 0 < h <= 2/(1+mu)")
    wanted = {"a": (1 - h * mu) ** 2 / (2 - h), "b": 3 * h}

    def solution_at(distances):
        point = values_at(region_of(domain).at(distances).at_symbols)
        return {name: substituted(function, point) for name, function in wanted.items()}

    assert interpolated(domain, solution_at) == wanted
    assert interpolated(parse_region("h > 0"), lambda at: {"a": at[SYMBOLS[0]].q * fmpq(1)}) is None


def test_a_fit_is_not_misled_by_points_on_a_few_lines():
    L, h = map(variable, SYMBOLS[:2])

    def sampler(point):
        return {"shift": substituted(1 / (2 * L * h), values_at(point))}

    found = pieces_of(parse_region("L > 0, 0 < h <= 1/L"), sampler)
    assert [piece.formulas for piece in found] == [{"shift": 1 / (2 * L * h)}]


def test_a_fit_finds_both_pieces_in_two_symbols():
    mu, h = map(variable, SYMBOLS[:2])
    pieces = (1 - h * mu) ** 2, (1 - h) ** 2

    def sampler(point):
        return {"factor": max(substituted(piece, values_at(point)) for piece in pieces)}

    found = pieces_of(parse_region("0 < mu < 1, 0 < h < 2"), sampler)
    assert {piece.formulas["factor"] for piece in found} == set(pieces)


def test_a_refuted_claim_is_drawn_below_its_counterexample():
    from matplotlib.figure import Figure

    false = pk.rate(**DESCENT, for_all="0 < h < 2", claim="1/(4*n*h+2)")
    marker, claim, dots = pk.plot.theorem(false, Figure().add_subplot()).lines[:3]
    assert marker.get_xdata()[0] == float(false.counterexample_at["h"])
    assert claim.get_linestyle() == "--"
    assert claim.get_ydata() == pytest.approx([1 / (4 * h + 2) for h in claim.get_xdata()])
    # Past h = 3/2, one step on f(x) = x^2/2 is the worst case.
    h, rate = dots.get_xydata()[-1]
    assert rate == pytest.approx((1 - h) ** 2 / 2, rel=1e-2) and rate > 1 / (4 * h + 2)


@pytest.mark.parametrize(
    ("method", "is_rounded"), [("nesterov", True), ("nesterov-momentum", False)]
)
def test_a_theorem_at_one_n_says_if_its_coefficients_were_rounded(method, is_rounded):
    found = pk.verify(method, 3, for_all="L > 0", claim="L/8")
    assert found.verdict == "proved"
    assert ("were rounded" in str(found)) == is_rounded
