"""Whatever the reading of floats recovers, it stays within rounding of what PEPit holds."""

import math
import random

import numpy as np
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from PEPit import PEP, functions
from PEPit.primitive_steps import proximal_step

import pepkit as pk
from pepkit.kernel.bounds import LowerProof
from pepkit.model.floats import margin
from pepkit.pepit.numbers import NOISE, Numbers, simple

COEFFICIENTS = (
    1,
    0.1,
    -0.7,
    1 / 3,
    0.99999,
    1e-5,
    37.0,
    math.pi,
    math.sqrt(2),
    -1 / math.e,
    1e-3 / 7,
)


def random_problem(seed):
    """Steps and expressions with no meaning. Each leaf is named, so that a run can be given."""
    choose = random.Random(seed).choice
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=abs(choose(COEFFICIENTS)))
    h = problem.declare_function(functions.ConvexFunction)
    points = [(f + abs(choose(COEFFICIENTS)) * h).stationary_point(), problem.set_initial_point()]
    for _ in range(choose([1, 3, 6])):
        weight = choose(COEFFICIENTS)
        y = weight * choose(points) + (1 - weight) * points[-1]
        y = y - choose(COEFFICIENTS) * f.gradient(choose([y, points[-1]]))
        points.append(choose([y, proximal_step(y, h, abs(choose(COEFFICIENTS)))[0]]))

    def difference():
        return choose(points) - choose(points) + choose([0, *COEFFICIENTS]) * f.gradient(points[1])

    def term():
        a = difference()
        return choose(COEFFICIENTS) * (a * choose([a, difference()]))

    for _ in range(3):
        problem.set_performance_metric(sum(term() for _ in range(choose([1, 2, 4]))) + 0.25)
    for leaf in type(points[0]).list_of_leaf_points:
        leaf.set_name(f"leaf {leaf.counter}")
    return problem


@given(st.integers(0, 10**6))
def test_measures_and_points_are_within_rounding_of_pepits(seed):
    problem = random_problem(seed)
    pep = pk.from_pepit(problem)
    program, draw = pep.program(), random.Random(0).randint
    run = LowerProof(0, [1], [{0: fmpq(draw(-99, 99))} for _ in range(program.dimension)], {})

    def at(point):
        return float(sum(entry * run.coordinates[j][0] for j, entry in point.vector.items()))

    leaves = {name: at(point) for name, point in pep.points.items()}
    size = max(map(abs, leaves.values()))
    for ours, theirs in zip(program.measures, problem.list_of_performance_metrics, strict=True):
        terms = {key: w for key, w in theirs.decomposition_dict.items() if key != 1 and w}
        value = 0.25 + sum(w * leaves[a.name] * leaves[b.name] for (a, b), w in terms.items())
        scale = size**2 * max(map(abs, terms.values()), default=0)
        lowered_by = float(margin(program.rounded)) * len(leaves) * (2 * size) ** 2
        assert -lowered_by - 1e-10 * scale <= float(run.evaluate(ours)) - value <= 1e-10 * scale
    for graph, function in zip(program.graphs, problem.list_of_functions, strict=True):
        for sample, (x, u, _) in zip(graph.samples, function.list_of_points, strict=True):
            for ours, weights in (sample.x, x.decomposition_dict), (sample.u, u.decomposition_dict):
                value = sum(w * leaves[leaf.name] for leaf, w in weights.items())
                assert abs(at(ours) - value) <= 1e-11 * size * max(map(abs, weights.values()))


def test_few_arbitrary_floats_pass_for_simple():
    values = np.random.default_rng(0).lognormal(0, 3, 3000)
    assert sum(simple(value, NOISE * value) is not None for value in values.tolist()) <= 3


def test_relatives_of_a_rounded_number_stay_related():
    numbers, root = Numbers(), math.sqrt(3)
    first = numbers.read(1 / root)
    assert (numbers.read(root) * first, numbers.read(-0.5 / root) / first) == (1, fmpq(-1, 2))
    assert numbers.read(0.1 + 0.2) == fmpq(3, 10)
    assert numbers.read(0.5 - root / 2) == (1 - 1 / first) / 2
    assert len(numbers.rounded) == 4
