"""The surrogate against proved rates, and searches in other processes."""

import sys
import threading
from fractions import Fraction
from functools import partial

import numpy as np
import psutil
import pytest

import pepkit as pk
from pepkit.optimize import starts, workers
from pepkit.optimize.estimates import estimate, solve
from pepkit.optimize.families import of_function
from pepkit.optimize.local import Descent, simplex
from pepkit.optimize.local.central_path import proposals
from pepkit.optimize.local.slopes import surrogate
from pepkit.optimize.local.watch import Watch


def two_measures(step):
    pep = pk.Problem()
    f = pep.declare(pk.SmoothConvex(1))
    x_star, x = pep.zero_of(f), pep.point()
    pep.assume(pk.norm2(x - x_star) == 1 + step)
    pep.maximize(step * pk.norm2(f(x)), step * (f.value(x - step * f(x)) - f.value(x_star)))
    return pep


def free_subgradient(step):
    pep = pk.Problem()
    f = pep.declare(pk.Convex())
    x_star, x = pep.zero_of(f), pep.point()
    pep.assume(pk.norm2(x - x_star) <= 1)
    pep.assume(f.value(x) - f.value(x_star) <= step)
    pep.maximize(f.value(f.prox(x, step)) - f.value(x_star))
    return pep


def predicted(build, here, move):
    """The surrogate's rate after the move."""
    family, distance = of_function(lambda p: build(p[0]), 1, here, None), Fraction(1, 2**26)
    at = solve(family, (here,), 1e-9, lambda _: None)
    (nearby,), (far,) = (family.programs((here + d,)) for d in (distance, 2**20 * distance))
    distances = np.array([float(distance)])
    model = surrogate(at.sdps[0], [nearby], distances, far, 2**20 * distances)
    box = np.array([float(move) - 1e-10]), np.array([float(move) + 1e-10])
    for proposal in proposals([model], at.weights, box, 1, 1e-9):
        if proposal.accuracy < 1e-9:
            break
    return proposal.level * at.candidate.merit * family.units(1)[0]


@pytest.mark.parametrize(
    "build",
    [
        lambda a: pk.method("ppm", steps=[2, a], mu="1/10"),
        lambda a: pk.method("gradient-descent", 2, L=a, steps=1),
        lambda a: pk.method("douglas-rachford", mu="1/10", beta="6/5", step=a),
        two_measures,
        free_subgradient,
    ],
)
def test_the_surrogate_has_the_derivative_of_the_proved_rate(build):
    a, h = Fraction(3, 10), Fraction(1, 1000)
    above, below = (pk.verify(build(a + side * h), tol=1e-8).upper for side in (1, -1))
    change = predicted(build, a, h) - predicted(build, a, -h)
    assert change == pytest.approx(above - below, rel=1e-3)


@pytest.mark.parametrize("name", ["halpern", "km", "gradient-descent", "proximal-gradient"])
def test_the_surrogate_is_exact_far_off_where_the_points_can_be_affine(name):
    def build(a):
        return pk.method(name, steps=[a, a / 2, a])

    a, move = Fraction(3, 10), Fraction(1, 2)
    assert predicted(build, a, move) == pytest.approx(pk.verify(build(a + move)).upper, rel=1e-5)


def one_step(parameters):
    return pk.method("gradient-descent", steps=parameters)


def test_the_search_without_slopes():
    family = of_function(one_step, 1, 1, (0, 3))
    outcome = simplex.descend(family, partial(estimate, family), family.start, 1e-5, Watch())
    assert float(outcome.best.parameters[0]) == pytest.approx(1.5, abs=1e-4)


def test_splices_have_the_length_and_only_the_steps_of_shorter_designs():
    assert list(starts.insertions((2, 5, 3))) == [(2, 2, 5, 3)] * 2 + [(2, 5, 3, 3), (2, 5, 3, 2)]
    for length in range(2, 12):
        joined = starts.joined({1: (2,), 2: (3, 4)}, length, np.random.default_rng(length))
        assert len(joined) == length and set(joined) <= {2, 3, 4}


def outcomes(function, jobs, watch=None):
    family = of_function(function, 2, 1, None)
    descents = [Descent(family, (Fraction(a), Fraction(1)), 1e-4, 1) for a in (1, 2, 3)]
    pool = workers.Workers(jobs)
    try:
        return dict(pool.outcomes(descents, watch or Watch()))
    finally:
        pool.close()


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_WORKERS", -1)
    before = psutil.Process().children()
    yield
    assert psutil.Process().children() == before


def test_workers_find_what_one_process_does_even_for_a_closure(eager):
    calls = []

    def closure(parameters):
        calls.append(sys.stdout.write("a method may print"))
        return pk.method("gradient-descent", steps=parameters)

    elsewhere = outcomes(closure, 2)
    assert not calls and elsewhere == outcomes(closure, 1)


def test_a_function_that_cannot_be_sent_runs_here(eager):
    lock = threading.Lock()
    assert outcomes(lambda p: lock and one_step(p), 2) == outcomes(one_step, 1)


def test_searches_outlive_their_workers(eager, monkeypatch):
    monkeypatch.setattr(workers, "_PROGRAM", "pass")
    assert outcomes(lambda p: pk.method("km", steps=p), 2).keys() == {0, 1, 2}


def test_an_interrupt_leaves_no_worker(eager):
    class Impatient(Watch):
        def tick(self, activity):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        outcomes(lambda p: pk.method("km", steps=p), 2, Impatient())


def test_a_start_whose_iterates_all_but_coincide_is_left():
    design = pk.optimize("halpern", 8, gamma=20, restarts=0)
    assert design.optimal
