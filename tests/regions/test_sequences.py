"""Theorems about methods whose coefficients an equation defines."""

import math
from fractions import Fraction

import numpy as np
import pytest

import pepkit as pk

THETA = pk.Sequence(lambda theta, previous: theta**2 - theta - previous**2, start=1)
#: The squares of those, from 0 on; and weights that fall, which are 1/(k+1).
TOTALS = pk.Sequence(lambda total, previous: (total - previous) ** 2 - total, start=0)
WEIGHTS = pk.Sequence(lambda weight, previous: weight * (1 + previous) - previous, start=1)


@pk.algorithm("smooth-convex")
def accelerated(f, k, x, y, *, theta=THETA):
    new = y - f.gradient(y)
    return new, new + (theta(k - 1) - 1) / theta(k) * (new - x)


@pk.algorithm("smooth-convex")
def estimating(f, k, x, z, *, total=TOTALS):
    y = x + (1 - total(k - 1) / total(k)) * (z - x)
    slope = f.gradient(y)
    return y - slope, z - (total(k) - total(k - 1)) * slope


@pk.algorithm("fixed-point")
def anchored(T, k, y, y0, *, weight=WEIGHTS):
    return weight(k) * y0 + (1 - weight(k)) * T(y), y0


@pytest.mark.parametrize(
    ("method", "claim", "named"),
    [(estimating, "2/n^2", "nesterov"), (anchored, "4/(n+1)^2", "ohm")],
    ids=["rising", "falling"],
)
def test_a_published_bound_is_proved_for_a_sequence_of_ones_own(method, claim, named):
    found = pk.rate(method, claim)
    assert found.verdict == "proved" and "root of" in str(found.certificate)
    own, known = (pk.verify(each, 4).lower for each in (method, named))
    assert own == pytest.approx(known, rel=1e-5) and own <= found.bound(4)


def test_a_false_claim_is_refuted():
    assert pk.rate(accelerated, "1/(n+1)^2").counterexample == 3


def test_on_arrays_the_terms_are_floats():
    x, y, theta = 1.0, 1.0, 1.0
    for _ in range(5):
        following = (1 + math.sqrt(1 + 4 * theta**2)) / 2
        x, y, theta = 0.9 * y, 0.9 * y + (theta - 1) / following * (0.9 * y - x), following
    run = pk.iterate.run(accelerated, lambda x: x / 10, np.ones(1), n=5)
    assert run.point == pytest.approx([x])


@pytest.mark.parametrize(
    ("equation", "ahead", "message"),
    [
        (lambda s, before: s**3 - before, 0, "degree 1 or 2"),
        (lambda s, before: s**2 + before, 0, "no real root"),
        (lambda s, before: s - before - 1, 1, "to look ahead"),
    ],
)
def test_a_bad_sequence_gets_its_reason(equation, ahead, message):
    sequence = pk.Sequence(equation, start=Fraction(2))

    @pk.algorithm("smooth-convex")
    def descent(f, k, x, *, s=sequence):
        return x - f.gradient(x) / s(k + ahead)

    with pytest.raises(pk.InputError, match=message):
        pk.rate(descent, "1/n")
