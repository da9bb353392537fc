"""Witnesses in the lowest dimension: as low as theory says, and still exact."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

import pepkit as pk
from pepkit.kernel.bounds import check_lower


def descent(kind, n, step):
    pep = pk.Problem()
    f = pep.declare(kind)
    star, x = pep.zero_of(f), pep.point()
    pep.assume(f.value(x) - f.value(star) <= 1)
    for _ in range(n):
        x = step(pep, f, x)
    pep.maximize(measure := f.value(x) - f.value(star))
    return pep, measure


def inexact(pep, f, x):
    g = f.gradient(x)
    d = pep.points["d"] = pep.point() - pep.point()
    pep.assume(pk.norm2(d - g) <= pk.norm2(g) / 100)
    return x - Fraction(200, 119) * d


def searched(pep, f, x):
    y = pep.point()
    pep.assume(pk.inner(f.gradient(y), y - x) == 0)
    pep.assume(pk.inner(f.gradient(y), f.gradient(x)) == 0)
    return y


def polyak(pep, f, x):
    pep.assume(pk.norm2(f.gradient(x)) == f.value(x) - f.value(f.samples[0].x))
    return x - f.gradient(x)


@pytest.mark.parametrize(
    ("kind", "n", "step", "dimension"),
    [
        (pk.SmoothConvex(1, "1/10"), 6, inexact, 1),  # a parabola
        (pk.SmoothConvex(1, "1/10"), 3, searched, 2),  # a zigzag; on a line the first step is exact
        (pk.SmoothConvex(1, "1/10"), 1, polyak, 2),
        (pk.Quadratic(1, "1/10"), 3, lambda pep, f, x: x - Fraction(20, 11) * f.gradient(x), 1),
        (pk.SmoothConvex(1, "9/10"), 8, lambda pep, f, x: x - f.gradient(x), 1),  # a rate of 1e-16
    ],
)
def test_the_witness_is_low_and_reaches_the_lower_bound_exactly(kind, n, step, dimension):
    pep, measure = descent(kind, n, step)
    result = pk.verify(pep)
    assert result.converged
    assert 1 <= result.witness.dimension <= dimension
    assert result.lower <= result.evaluate(measure) <= result.upper
    check_lower(pep.program(), result.witness._proof)


def test_a_worst_case_that_needs_a_plane_is_not_flattened():
    assert pk.verify("ppm", steps="1.18,2.17,2.21,0.74").witness.dimension == 2


def test_nothing_is_searched_until_the_witness_is_looked_at():
    result = pk.verify(descent(pk.SmoothConvex(1, "1/10"), 2, inexact)[0])
    str(result), result.witness.points, result.certificate.lower
    assert "_proof" not in vars(result.witness)


def test_a_named_point_prints_its_coordinates_and_is_still_a_point():
    pep, _ = descent(pk.SmoothConvex(1, "1/10"), 2, inexact)
    result = pk.verify(pep)
    d = result.witness.points["d"]
    assert repr(d) == f"<Point at ({result.evaluate('d')[0]:.6g})>"
    assert d == pep.points["d"] and hash(d) == hash(pep.points["d"])
    assert result.evaluate(pk.norm2(2 * d)) == pytest.approx(4 * np.sum(result.evaluate(d) ** 2))
    assert repr(pickle.loads(pickle.dumps(result)).witness.points["d"]) == repr(d)
