"""The readable proof says what the checker checked."""

from fractions import Fraction
from pathlib import Path

import pytest

import pepkit as pk
from pepkit.kernel.algebra import gram_matrix
from pepkit.kernel.lyapunov import conditions, slack
from pepkit.kernel.recurrence import Quadratic
from pepkit.report.rate.squares import Squares
from pepkit.theorem.formulas import K
from pepkit.theorem.notation import Notation

STORED = sorted((Path(__file__).parents[1] / "data" / "rate-1").glob("*.json"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_the_squares_add_up_to_what_the_checker_left(path):
    certificate = pk.check(path)
    theorem, proof = certificate._theorem, certificate._proof
    view, domain = Notation(theorem.recurrence).at(K), theorem.recurrence.domain
    for item in conditions(theorem, proof.start, proof.history, proof.weight):
        run, matrix = item.run, gram_matrix(slack(item, proof))
        facts = domain.facts(run.k, run.window is not None)
        squares = Squares(run, view, facts).of_matrix(matrix, 10**6)
        assert gram_matrix(run.form(Quadratic([(w, v, v) for w, v in squares]))) == matrix
    latex = certificate.to_latex()
    assert latex.count("{") == latex.count("}") and latex.count(r"\bigl") == latex.count(r"\bigr")


def test_ohms_proof_is_the_papers():
    text = " ".join(pk.rate("ohm", "4/(n+1)^2")._repr_markdown_().split())
    assert (
        r"U_{k} = (k + 1)\, \langle y_{k} - y_{0}, \; y_{k} - T(y_{k})\rangle "
        r"+ \frac{k (k + 1)}{2}\, \lVert y_{k} - T(y_{k})\rVert^2. $$"
    ) in text
    assert r"U_{k-1} - U_{k} = \frac{k (k + 1)}{2}\, I_{T}(y_{k}, y_{k-1}). $$" in text


def test_the_plot_has_the_bound_and_the_true_rates():
    bound, true = pk.plot.theorem(pk.rate("km", "4/(n+1)", steps="1/2")).lines
    assert bound.get_ydata()[6] == pytest.approx(0.5)
    n, rate = true.get_xdata()[1], true.get_ydata()[1]
    assert rate == pytest.approx(4 * Fraction(n, n + 1) ** n / (n + 1), rel=1e-3)
