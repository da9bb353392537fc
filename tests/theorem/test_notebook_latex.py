import re
from fractions import Fraction
from pathlib import Path

import pytest
from flint import fmpq

import pepkit as pk
from pepkit.theorem.printers import numerals
from pepkit.theorem.printers.notebook import theorem_latex

STORED = sorted((Path(__file__).parents[1] / "data").glob("format-*/*.json"))
# Commands that MathJax (base and ams) and KaTeX both know.
PORTABLE = set(
    re.findall(
        r"\w+",
        """begin end displaystyle textstyle text textbf mathrm operatorname frac sqrt sum tilde hat
        grave left right bigl bigr Bigl Bigr lVert rVert Vert vert langle rangle quad qquad le ge in
        min partial nabla star ast sim prime backslash cdot cdots ldots ell beta gamma theta mu tau
        alpha rho sigma mapsto big""",
    )
)


def assert_well_formed(source):
    assert set(re.findall(r"\\([A-Za-z]+)", source.replace("\\\\", ""))) <= PORTABLE
    depth = 0
    for char in re.sub(r"\\.", "", source):
        depth += (char == "{") - (char == "}")
        assert depth >= 0 and char not in "%#"
    assert depth == 0
    assert source.count(r"\left") == source.count(r"\right")


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_every_stored_theorem_is_portable(path):
    assert_well_formed(pk.check(path)._repr_latex_())


def test_a_result_shows_its_theorem_and_remarks():
    result = pk.verify("ohm", n=10, claim="1/30")
    source = result._repr_latex_()
    assert_well_formed(source)
    assert r"\tau = \frac{4}{121}" in source and "is proved" in source
    assert "is proved" not in result.certificate._repr_latex_()


def test_rounded_bounds_are_shown_outward():
    result = pk.verify("km", n=3, steps="1/3, 1/2, 3/4", gamma="11/10")
    low, high = re.search(r"([\d.]+) \\le \\tau \\le ([\d.]+\d)", result._repr_latex_()).groups()
    assert Fraction(low) <= result.lower < result.upper <= Fraction(high)


def test_leading_digits_are_cut():
    assert numerals.leading_digits(fmpq(2, 3)).startswith(r"0.6666666666\ldots")
    assert numerals.leading_digits(fmpq(-2, 3)).startswith(r"-0.6666666666\ldots")
    assert numerals.leading_digits(1 + fmpq(1, 3**40)).startswith(r"1.000000000\ldots")


def test_names_stay_text_and_a_long_problem_stays_short():
    pep = pk.Problem()
    A = pep.declare(pk.Monotone(), r"\input{x}$%<b>")
    x_star, x = pep.zero_of(A), pep.point()
    pep.assume(pk.norm2(x - x_star) <= 1)
    for _ in range(25):
        previous, x = x, A.resolvent(x)
    pep.maximize(pk.norm2(previous - x))
    source = theorem_latex(pk.verify(pep).certificate._statement, ["50% of $x_1 #1 \\def"])
    assert_well_formed(source)
    assert "<b>" not in source and len(re.findall(r"(?<!\\)\$", source)) == 2
    assert "more)" in source and source.count("\n") < 50
