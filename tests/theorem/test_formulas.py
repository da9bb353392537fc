"""A bound is written as papers write it, and means what was proved."""

import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from pepkit.inputs.region import parse_region
from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.ratio import POWER, STEP, SYMBOLS, substituted, variable
from pepkit.theorem.formulas import bound_text, scalar_text
from pepkit.theorem.from_recurrence import inequality_of
from pepkit.theorem.printers.text import Text

n, t, a, b = map(variable, (STEP, POWER, *SYMBOLS[:2]))
ONE, HALF = fmpq(1), fmpq(1, 2)


def on(*symbols, at=HALF, base=None):
    return Domain(symbols, (), (fmpq(at),) * len(symbols), base)


@pytest.mark.parametrize(
    ("bound", "domain", "text"),
    [
        (Bound(4 / (n + 1) ** 2), on(), "4/(n+1)^2"),
        (Bound(fmpq(927, 100) / (n + 7)), on(), "9.27/(n+7)"),
        (Bound(fmpq(9), fmpq(4, 9)), on(), "9*(4/9)^n"),
        (Bound(1 / (4 * (t - 1) ** 2)), on(base=fmpq(3, 2)), "1/(4*((3/2)^n-1)^2)"),
        (Bound(1 / t**2), on(base=fmpq(3, 2)), "1/(3/2)^(2*n)"),
        (Bound(1 / (4 * n * a + 2)), on("h"), "1/(4*n*h+2)"),
        (Bound(4 / (n * a * (4 - a) + 2)), on("h"), "4/(n*h*(4-h)+2)"),
        (Bound(2 / ((2 - a) * (n + 1))), on("step"), "2/((2-step)*(n+1))"),
        (Bound(ONE, ((1 - a) / (1 + a)) ** 2), on("r"), "((1-r)/(1+r))^(2*n)"),
        (Bound(ONE, (1 - a * b) ** 2), on("h", "mu"), "(1-h*mu)^(2*n)"),
        (Bound((2 * a / (t - 1)) ** 2), on("mu", base=1 + 2 * a), "(2*mu/((1+2*mu)^n-1))^2"),
        (
            Bound(((1 + 1 / a) * (a - 1) / (a * t - 1)) ** 2),
            on("gamma", at=2, base=a),
            "((gamma-1)*(1+gamma)/(gamma*(gamma^(n+1)-1)))^2",
        ),
    ],
)
def test_published_bounds(bound, domain, text):
    assert bound_text(bound, domain) == text


def test_a_factor_is_written_so_that_it_is_positive():
    assert scalar_text((a - 1) ** 2, on("r")) == "(1-r)^2"
    assert scalar_text((a - 1) ** 2, on("r", at=2)) == "(r-1)^2"
    assert scalar_text(a - 1, on("r")) == "-(1-r)"


FACTORS = st.sampled_from([n, n + 1, t, t - 1, a, 1 - a, a * t - 1, n * a - b, 1 + a + b, -HALF, 4])


@given(
    st.lists(st.tuples(FACTORS, st.integers(-2, 2)), max_size=4),
    st.sampled_from([1 + a, a**2, 1 / (1 - a), (1 + a) ** 2 / b**2, fmpq(9, 4)]),
    st.sampled_from([ONE, 1 - a, (a / b) ** 2, fmpq(1, 8)]),
)
def test_the_text_has_the_value_of_the_bound(factors, base, decay):
    value = ONE
    for factor, exponent in factors:
        value *= (ONE * factor) ** exponent
    bound, domain = Bound(value, decay), on("p", "q", base=base)
    expected = substituted(bound.at(3, domain), {SYMBOLS[0]: fmpq(2, 7), SYMBOLS[1]: fmpq(5, 3)})
    formula = sympy.sympify(bound_text(bound, domain), rational=True)
    found = formula.subs({"n": 3, "p": sympy.Rational(2, 7), "q": sympy.Rational(5, 3)})
    assert str(found) == str(expected)


@pytest.mark.parametrize("text", ["-1/2 < h", "h <= 3/2", "0 <= h", "h+h*mu < 2"])
def test_a_region_reads_as_it_was_typed(text):
    domain = parse_region([text])
    (fact,) = domain.region
    assert Text().term(inequality_of(*fact, domain)) == text
