"""Formulas: exact where they can be, correctly rounded where not, and never run as Python."""

from decimal import Decimal, localcontext
from fractions import Fraction as Q

import pytest
import sympy
from flint import ctx
from hypothesis import given
from hypothesis import strategies as st

from pepkit.errors import InputError, LimitError
from pepkit.inputs.formula import Formula
from pepkit.inputs.steps import resolve_steps


def resolve(text, n=1, matrix=False):
    return resolve_steps(text, n=n, matrix=matrix, variables={"gamma": Q(11, 10), "mu": Q(1, 20)})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3 - 4/8", Q(13, 2)),
        ("1/2/4 + 0", Q(1, 8)),
        ("8 - 2 - 1", 5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-2", Q(1, 4)),
        ("(-1)^3", -1),
        ("(-1)^(10^30)", 1),
        ("0^0", 1),
        ("sqrt(4/9)", Q(2, 3)),
        ("4^(1/2)", 2),
        ("(8/27)^(-2/3)", Q(9, 4)),
        ("0.1 + 5e-2", Q(3, 20)),
        ("gamma^2 - mu", Q(116, 100)),
        ("\N{GREEK SMALL LETTER GAMMA} \N{MINUS SIGN} 1", Q(1, 10)),
        ("exp(0) + log(1) + sin(0) + cos(0)", 2),
        ("log2(1/8) + log(81, 3) + log10(100)", 3),
        ("min(3, 1/2, 2) + max(-1, -2) + abs(-3)", Q(5, 2)),
        ("floor(-1/2) + ceil(1/2) + mod(7, 4) + factorial(4)", 27),
        ("floor(100*pi) + ceil(e)", 317),
        ("floor(log(8)/log(2))", 3),
        ("min(pi, 3)", 3),
        ("np.sqrt(9) + math.floor(2.5)", 5),
        ("1//3", Q(1, 3)),
        ("+".join(["1"] * 900), 900),
    ],
)
def test_rational_values_are_exact(text, value):
    assert resolve(text) == ((value,), False)


@pytest.mark.parametrize(
    ("text", "decimal"),
    [
        ("sqrt(2)", "1.414213562373095"),
        ("pi", "3.141592653589793"),
        ("-e", "-2.718281828459045"),
        ("log(2)", "0.6931471805599453"),
        ("cos(pi/3)", "0.5"),
        ("sin(pi)", "0"),
        ("(exp(1e-100) - 1)", "1e-100"),
        ("sqrt(2)^2 * 0.50000000000000025", "1.000000000000001"),
    ],
)
def test_other_values_are_rounded_and_say_so(text, decimal):
    assert resolve(text) == ((Q(decimal),), True)


@given(st.integers(2, 10**9), st.sampled_from(["sqrt", "ln"]))
def test_rounding_agrees_with_the_decimal_module(number, function):
    with localcontext(prec=16):
        expected = getattr(Decimal(number), function)()
    assert resolve(f"{function}({number})").values == (Q(expected),)


def test_the_result_ignores_and_keeps_flints_precision():
    with ctx.workprec(10):
        assert resolve("sqrt(2)").values == (Q("1.414213562373095"),)
        assert ctx.prec == 10


def test_k_n_and_j():
    assert resolve("k/(n+1)", 3).values == (Q(1, 4), Q(2, 4), Q(3, 4))
    assert resolve("j/k", 2, matrix=True).values == ((1,), (Q(1, 2), 1))
    assert resolve("1/k", 0).values == ()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/(k-3)", "division by zero at k = 3"),
        ("(k-2)^-1", "division by zero at k = 2"),
        ("1/sin(pi*k)", "division by zero at k = 1"),
        ("sqrt(2-k)", "negative number at k = 3"),
        ("log(k-1)", "not positive at k = 1"),
        ("tan(pi/2)", "undefined"),
        ("1/(j+1)", "unknown name 'j'"),
        ("1/(2k)", r"\* is missing before 'k'"),
        ("1/(k+1", "ends too early"),
        ("k//2", "ambiguous"),
        ("k % 2", "mod"),
        ("sqrt(1, 2)", "cannot take 2"),
        ("foo(k, 2)", "unknown function 'foo'"),
        ("nan", "finite"),
        ("__import__('os')", "unknown function"),
        ("k.__class__", "unexpected"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        resolve(text, 4)


@pytest.mark.parametrize(
    "text",
    [
        *("9^9^9", "1e999999999", "k*1e999999999", "1, 9^9^9", "2^-1e30", "10^5000", "pi^1e30"),
        *("exp(1e30)", "exp(-exp(20))", "factorial(1e9)", "floor(pi^pi^pi^pi)", "2^(1e9 + 1/3)"),
        pytest.param("(" * 60 + "1" + ")" * 60, id="parentheses"),
        pytest.param("(" * 100_000, id="unclosed"),
        pytest.param("-" * 60 + "k", id="signs"),
        pytest.param("1^" * 60 + "1", id="tower"),
        pytest.param("k+" * 2000 + "1", id="long"),
    ],
)
def test_limits(text):
    with pytest.raises(LimitError):
        resolve(text, 2)


def test_a_long_formula_for_a_large_matrix_is_refused():
    with pytest.raises(LimitError, match="in all"):
        resolve("k*j+" * 200 + "1", 1000, matrix=True)


def test_a_formula_runs_over_symbols():
    k, formula = sympy.Symbol("k"), Formula("-(k - 1)/(k + sqrt(4))^2 * L + 2^k", ["k", "L"])
    assert formula.over({"k": k, "L": Q(1, 3)}) == (1 - k) / (k + 2) ** 2 / 3 + 2**k
    for text, cause in (("log(k)", "only"), ("k * sqrt(2)", "irrational"), ("pi", "irrational")):
        with pytest.raises(InputError, match=cause):
            Formula(text, ["k"]).over({"k": k})


def test_an_enclosure_holds_the_true_value():
    low, high = Formula("sqrt(2)", []).enclose({}, 60)
    assert low**2 < 2 < high**2
    assert high - low < Q(1, 10**58)
    assert Formula("sqrt(4/9)", []).enclose({}, 5) == (Q(2, 3), Q(2, 3))
