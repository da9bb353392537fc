"""Exact SDPs of several blocks, whose answers are known by hand."""

import numpy as np
import pytest
from flint import ctx, fmpq

from pepkit.certify.conic import candidates, feasible_point
from pepkit.clock import Clock
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Conic, Form
from pepkit.sdp.precision import floats
from pepkit.solvers.central_path import estimates

ONE = fmpq(1)


def form(*cells, constant=0):
    """The sum of weight * X[i, j]."""
    return Form(tuple((fmpq(w), {i: ONE}, {j: ONE}) for w, i, j in cells), {}, fmpq(constant))


@pytest.mark.parametrize("order", [3, 5])
def test_a_face_that_takes_a_reduction_for_each_coordinate(order):
    """X[0, 0] = 0 and X[k, k] = X[k - 1, last]: each zero shows only after the one before."""
    last = order - 1
    rows = [form((1, 0, 0)), form((1, last, last), constant=-3)]
    rows += [form((1, k, k), (-1, k - 1, last)) for k in range(1, last)]
    found = feasible_point(Conic((order,), tuple(rows), frozenset(range(len(rows)))))
    assert found.matrix == [{}] * last + [{last: 3}]


def test_a_set_that_is_empty_only_just_has_no_point():
    rows = form((1, 0, 0)), form((1, 0, 1), constant=-1)
    assert feasible_point(Conic((2,), rows, frozenset({0, 1}))) is None


#: Two blocks share a budget; the better use of it is the larger eigenvalue, 3.
BUDGET = Conic(
    (2, 0, 1),
    (form((-1, 0, 0), (-1, 1, 1), (-1, 2, 2), constant=1),),
    objective=form((2, 0, 0), (2, 0, 1), (2, 1, 1), (2, 2, 2)),
)


def test_the_optimum_over_several_blocks_is_exact():
    half = fmpq(1, 2)
    scaling, clock = Scaling.of(BUDGET), Clock()
    found = candidates(scaling, estimates(scaling, False, clock), lambda *_: fmpq(0), clock)
    best = next(point for point in found if not isinstance(point, dict))
    assert best.matrix == [{0: half, 1: half}, {0: half, 1: half}, {}]


def test_the_normal_equations_are_the_same_in_floats_and_in_long_numbers():
    random, order = np.random.default_rng(0), 40

    def vector():
        return {int(j): fmpq(int(random.integers(1, 9))) for j in random.choice(order, 3)}

    rows = [Form(tuple((ONE, vector(), vector()) for _ in range(1 + i % 2))) for i in range(50)]
    scaling = Scaling.of(Conic((order,), tuple(rows)))
    (terms,) = scaling.in_floats.A
    matrices = np.array([terms.adjoint(y).ravel() for y in np.eye(len(rows))])
    with ctx.workprec(100):
        long = floats(scaling.in_long_numbers().A[0].inner_products(lambda: None))
    assert np.allclose(terms.inner_products(lambda: None), matrices @ matrices.T)
    assert np.allclose(long, matrices @ matrices.T)
