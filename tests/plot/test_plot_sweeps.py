"""Figures take their axes from what was swept, for a user's method as for a named one."""

import io
from fractions import Fraction

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import pepkit as pk
from pepkit import plot
from pepkit.methods.catalogue import CATALOGUE
from pepkit.report.titles import title
from pepkit.sweep import RateRow, Row
from pepkit.sweep.each_n import EachN


@pk.algorithm("smooth-convex")
def heavy_ball(f, k, point, previous, *, alpha, beta=0):
    return point - alpha * f.gradient(point) + beta * (point - previous), point


@pytest.fixture
def axes():
    figure = Figure(layout="constrained")
    yield figure.subplots(1, 2)
    figure.draw_without_rendering()  # a label that matplotlib cannot read fails here


def rows(method, n, rate=lambda **_: Fraction(1), **options):
    """A sweep's rows with made-up bounds."""
    made = []
    for case in EachN(method, options.pop("steps", None), options).cases(n):
        bound = rate(**case.parameters)
        status = "failed" if bound is None else "ok"
        made.append(Row(case.n, case.parameters, case.method, status, bound, bound))
    return made


@pytest.mark.parametrize(
    ("n", "options", "labels", "count"),
    [
        (5, {"step": "0.5,1,1.5"}, ("step", "rate"), 1),
        ("1:2", {"step": "0.5,1,1.5"}, ("$n$", "rate"), 3),
        ("1:2", {"step": "0.1:1.9:0.1"}, ("step", "rate"), 2),
        (5, {"step": "1,2", "mu": "0,0.1"}, (r"$\mu$", "step"), 1),
        ("1:11", {"step": "0.1:1.9:0.1"}, ("$n$", "step"), 1),
        (5, {"step": "1,2", "mu": "0:0.2:0.1", "L": "1,2"}, (r"$\mu$", "rate"), 4),
    ],
)
def test_the_axes_are_what_was_swept(axes, n, options, labels, count):
    ax = plot.rates(rows("gradient-descent", n, **options), axes[0])
    assert (ax.get_xlabel(), len(ax.lines)) == (labels[0], count)
    assert labels[1] in ax.get_ylabel()


def test_results_of_verify_are_drawn_against_their_step(axes):
    results = [pk.verify("gradient-descent", 2, step=step) for step in (1, "1/2")]
    (line,) = plot.rates(results, axes[0]).lines
    np.testing.assert_allclose(line.get_xydata(), [(1 / 2, 1 / 6), (1, 1 / 10)], 2e-6)
    assert line.get_label() == "Gradient descent, $n$ = 2"


def test_a_heat_map_holds_each_bound_at_its_parameters(axes):
    def rate(alpha, beta, **_):
        return None if (alpha, beta) == (1, 0) else alpha + beta

    swept = rows(heavy_ball, 2, rate, alpha="1:3", beta="0,0.5")
    ax = plot.rates(swept, axes[0])
    (mesh,) = ax.collections
    np.testing.assert_allclose(mesh.get_array().filled(0), [[0, 2, 3], [1.5, 2.5, 3.5]])
    np.testing.assert_allclose(mesh.get_coordinates()[0, :, 0], [0.5, 1.5, 2.5, 3.5])
    assert ax.lines[0].get_xydata().tolist() == [[1, 0.5]]
    assert ax.get_title().startswith("heavy ball, $n$ = 2")
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"$\alpha$", r"$\beta$")
    assert "rate" in mesh.colorbar.ax.get_ylabel()
    turned = plot.rates(swept, axes[1], x="beta", y="alpha").collections[0]
    assert turned.get_array().tolist() == mesh.get_array().T.tolist()


@pytest.mark.parametrize(("power", "limits"), [(-4, (1e-4, 1)), (-400, (-400, 0))])
def test_divergence_does_not_take_the_colours(axes, power, limits):
    def rate(alpha, **_):
        return Fraction(10) ** (power if alpha == 1 else 999)

    ax = plot.rates(rows(heavy_ball, 2, rate, alpha="1,100", beta="0,1"), axes[0])
    assert ax.collections[0].get_clim() == pytest.approx(limits)


def test_compared_maps_share_one_scale_and_one_bar(axes):
    for ax, matrix in zip(axes, ([[1], [0, 1]], [[1], [-2, 3]]), strict=True):
        plot.steps(matrix, ax)
    plot.share_scale(axes)
    assert [ax.images[0].get_clim() for ax in axes] == [(-3, 3)] * 2
    assert len(axes[0].figure.axes) == 3


def test_maps_of_different_things_and_unknown_axes_are_refused(axes):
    swept = rows(heavy_ball, 2, alpha="1,2", beta="0,1")
    for options in ({"x": "delta"}, {"y": "beta"}, {"x": "n", "y": "beta"}):
        with pytest.raises(pk.InputError, match=r"axis|heat map"):
            plot.rates(swept, axes[0], **options)
    plot.rates(swept, axes[0])
    plot.steps([[1]], axes[1])
    with pytest.raises(pk.InputError, match="one quantity"):
        plot.share_scale(axes)


def test_an_algorithm_is_drawn_as_its_step_matrix(axes):
    plot.steps(pk.method(heavy_ball, 3, alpha=2, beta="1/2"), axes[0])
    assert axes[0].images[0].get_array().tolist() == [[2, None, None], [1, 2, None], [0.5, 1, 2]]


def test_an_algorithms_proof_and_worst_case_use_its_names(axes):
    result = pk.verify(heavy_ball, 2, alpha=1, beta="1/5")
    assert "f[i,j]" in plot.multipliers(result, axes[0]).images[0].colorbar.ax.get_ylabel()
    run = plot.trajectory(result, axes[1]).lines[0]
    assert (run.get_label(), len(run.get_xdata())) == (r"$\mathrm{point}_k$", 3)


def test_a_run_that_oscillates_on_a_line_is_drawn_against_k(axes):
    run = plot.trajectory(pk.verify("picard", 4, gamma=2), axes[0]).lines[0]
    np.testing.assert_allclose(run.get_xydata(), [(k, (-1 / 2) ** k) for k in range(5)], 1e-3)


def test_a_new_figure_is_fit_for_print():
    figure, content = plot.steps([1, 2]).figure, io.BytesIO()
    figure.savefig(content)
    pyplot.close(figure)
    assert min(Image.open(content).info["dpi"]) >= 200


def test_legends_have_names_and_not_slugs():
    names = ["oc-halpern", "ogm-g", "douglas-rachford-smooth", "proximal-gradient"]
    assert [title(CATALOGUE[name]) for name in names] == [
        "OC-Halpern",
        "OGM-G",
        "Douglas\N{EN DASH}Rachford (smooth)",
        "Proximal gradient",
    ]
    assert len(set(map(title, CATALOGUE.values()))) == len(CATALOGUE)


def rate_rows(points):
    """Rows for all n of heavy ball, from (alpha, beta) and the results there."""
    made = []
    for (alpha, beta), results in points.items():
        method = pk.method("heavy-ball", 1, alpha=alpha, beta=beta)
        made.append(RateRow(method.parameters, method, "ok", **results))
    return made


CONVERGES = {"outcome": "converges", "bound": "(2/3)^n", "factor": Fraction(2, 3)}


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_map_shows_the_factor_and_each_kind_of_divergence():
    cycle = {"outcome": "cycle", "period": 7}
    ax = pk.plot.rates(
        rate_rows({(1, 0): CONVERGES, (1, 1): cycle, (3, 0): {"outcome": "growth"}, (3, 1): {}})
    )
    kinds, factors = (mesh.get_array() for mesh in ax.collections)
    assert len(set(kinds.flat)) == 4 and factors.tolist() == [[2 / 3, None], [None, None]]
    marks = {text.get_text(): text.get_position() for text in ax.texts}
    assert marks == {"7": (1, 1), "?": (3, 1)}
    assert legend_of(ax) == ["least: 0.6667", "cycles, with the period shown", "grows", "unknown"]


def test_a_line_of_factors_has_its_lower_bound_and_a_band_where_it_grows():
    tight = CONVERGES | {"factor_at_least": Fraction(1, 2)}
    ax = pk.plot.rates(rate_rows({(1, 0): tight, (3, 0): {"outcome": "growth"}}))
    assert [line.get_ydata()[0] for line in ax.lines] == [2 / 3, 1 / 2]
    (band,) = ax.patches
    assert (band.get_x(), band.get_width(), legend_of(ax)[-1]) == (2, 2, "grows")


def test_bounds_with_no_factor_are_drawn_at_one_n():
    bounds = {(a, 0): {"outcome": "converges", "bound": f"{a}/(n+25)"} for a in (1, 2)}
    ax = pk.plot.rates(rate_rows(bounds))
    assert "n = 100" in ax.get_ylabel()
    assert ax.lines[0].get_ydata() == pytest.approx([1 / 125, 2 / 125])
    with pytest.raises(pk.InputError, match="either"):
        pk.plot.rates([*rate_rows(bounds), pk.verify("ohm", 1)])
