"""Each class's constraints admit its true members, and reject what is just outside it."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from float_reference import least_slack

import pepkit as pk
from pepkit.kernel.program import Graph, Program
from pepkit.model import classes as c
from pepkit.model.algebra import Expression, Point, as_expression
from pepkit.model.rules import Sample

RANDOM = np.random.default_rng(0)
POINTS = [np.zeros(2), *RANDOM.normal(size=(3, 2))]


def slack(kind, answer, value=None, points=POINTS, extra=None):
    """The least slack of a concrete operator's samples, each vector being a free one."""
    vectors = []

    def free(vector):
        vectors.append(vector)
        return Point({len(vectors) - 1: fmpq(1)} if np.any(vector) else {}, None)

    values = [value(x) for x in points] if value else []
    samples = tuple(
        Sample(
            free(x),
            free(answer(x)),
            Expression((), {i: fmpq(1)} if value else {}, fmpq(0), None),
            str(i),
        )
        for i, x in enumerate(points)
    )
    extra = {role: tuple(map(free, given)) for role, given in (extra or {}).items()}
    if "block 0" in kind.roles:  # a gradient is the sum of its parts
        samples = tuple(
            replace(p, u=sum(parts)) for p, *parts in zip(samples, *extra.values(), strict=True)
        )
    graph = Graph("A", kind.kernel, samples, extra)
    count = len(values) + graph.auxiliaries
    return least_slack(
        Program(len(vectors), count, (graph,), {}, (as_expression(0),)), vectors, values
    )


def linear(kind, rows):
    M = np.array(rows, float)
    ys = [np.array([1.0, 2.0]), np.array([-1.0, 0.5])]
    extra = {"adjoint x": ys, "adjoint u": [M.T @ y for y in ys]}
    return slack(kind, lambda x: M @ x, points=POINTS[:3], extra=extra)


def quadratic(kind, rows, b=(0, 0)):
    Q = np.array(rows, float)
    points = [*POINTS, np.array([1.0, 0]), np.array([0, 1.0])][: 4 if "Refined" in str(kind) else 6]
    extra = {f"block {k}": [Q @ x * np.eye(2)[k] for x in points] for k in (0, 1)}
    return slack(kind, lambda x: Q @ x + b, lambda x: x @ Q @ x / 2 + x @ b + 7, points, extra)


def turn(a, b):
    return [[a, -b], [b, a]]


def wavy(kind):
    """x^2 + 3 sin^2 x is 8-smooth and nonconvex, and meets the inequality with mu = 0.17."""
    points = [np.array([x]) for x in (0, 2.2, 1.4, -0.3)]
    gradient, value = (
        (lambda x: 2 * x + 3 * np.sin(2 * x)),
        (lambda x: x @ x + 3 * np.sin(x[0]) ** 2),
    )
    return slack(kind, gradient, value, points)


def norm(kind, offset=0):
    """2 |x|, the support function of a ball."""
    length = np.linalg.norm
    return slack(kind, lambda x: 2 * x / length(x), lambda x: 2 * length(x) + offset, POINTS[1:])


def circle(kind):
    points = [np.array([3 + x, y], float) for x, y in [(1, 0), (-1, 0), (0, 1)]]
    return slack(kind, lambda x: x - (3, 0), None, points, {"centre": [np.array([3.0, 0])]})


def bowl(kind):
    """|x|^2 / 2 on the unit disc, with a subgradient that points out of it at the rim."""
    points = [np.array(x, float) for x in [(1, 0), (-1, 0), (0, 0.5), (0, 0)]]
    answer, value = (lambda x: x * (3 if x @ x == 1 else 1)), (lambda x: x @ x / 2)
    return slack(kind, answer, value, points, {"centre": [np.zeros(2)]})


def ring(kind):
    """Four agents in a ring, whose matrix has the other eigenvalues 1/2, 1/2 and 0."""
    W = (2 * np.eye(4) + np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0)) / 4
    sent = np.random.default_rng(1).normal(size=(4, 6, 2))  # by agent, round and coordinate
    extra = dict(zip(kind.roles, [*sent, *np.tensordot(W, sent, 1)], strict=True))
    return slack(kind, None, None, [], extra)


def shift(displacement):
    extra = {"displacement": [np.array(displacement)]}
    return slack(c.Nonexpansive(), lambda x: np.array([x[0] - 1, -x[1]]), extra=extra)


CASES = {
    "linear": (lambda t: linear(c.Linear(2), [[0, 2 * t], [1, 0]])),
    "symmetric, above": (lambda t: linear(c.SymmetricLinear(3, -1), [[3 * t, 0], [0, -1]])),
    "symmetric, below": (lambda t: linear(c.SymmetricLinear(3, -1), [[3, 0], [0, -t]])),
    "symmetric, turned": (lambda t: linear(c.SymmetricLinear(3), turn(1, t - 1))),
    "skew, norm": (lambda t: linear(c.SkewLinear(2), turn(0, 2 * t))),
    "skew, stretched": (lambda t: linear(c.SkewLinear(2), turn(t - 1, 1))),
    "quadratic with no minimiser": (
        lambda t: quadratic(c.Quadratic(2), [[2 * t, 0], [0, 0]], (1, 1))
    ),
    "not quadratic": (lambda t: wavy(c.Smooth(8) if t == 1 else c.Quadratic(8, -8))),
    "cocoercive": (lambda t: linear(c.CocoerciveMonotone("1/5", 1), turn(1, 2 * t))),
    "refined cocoercive": (lambda t: linear(c.RefinedCocoerciveMonotone("1/5", 1), turn(1, 2 * t))),
    "refined Lipschitz": (lambda t: linear(c.RefinedLipschitzMonotone(5, 3), turn(3, 4 * t))),
    "refined, off the corner": (lambda t: linear(c.RefinedLipschitzMonotone(5, 3), turn(3 / t, 1))),
    "displacement": (lambda t: shift([t, 0])),
    "diameter": (lambda t: circle(c.BoundedIndicator(diameter=2 / t))),
    "radius": (lambda t: circle(c.BoundedIndicator(radius=1 / t))),
    "support, norm": (lambda t: norm(c.Support(2 / t))),
    "support, offset": (lambda t: norm(c.Support(), t - 1)),
    "smooth Lipschitz": (lambda t: norm(c.SmoothLipschitzConvex(100, 2 / t))),
    "growth": (lambda t: quadratic(c.QuadraticGrowth(2), [[2 * t, 0], [0, 0]])),
    "secant": (lambda t: quadratic(c.RestrictedSecant(2, 1), [[2, 0], [0, 1 / t]])),
    "error bound": (lambda t: quadratic(c.RestrictedSecant(2, 1), [[2 * t, 0], [0, 1]])),
    "lojasiewicz": (lambda t: wavy(c.Lojasiewicz(8, 0.17 * t))),
    "refined lojasiewicz": (lambda t: wavy(c.RefinedLojasiewicz(8, 0.17 * t))),
    "blocks": (lambda t: quadratic(c.BlockSmoothConvex([1, 4 / t]), [[1, 2], [2, 4]])),
    "weakly convex": (lambda t: quadratic(c.WeaklyConvex(2), [[-2 * t, 0], [0, -2]])),
    "curvature, below": (lambda t: quadratic(c.SmoothWeaklyConvex(3, -1), [[3, 0], [0, -t]])),
    "curvature, above": (lambda t: quadratic(c.SmoothWeaklyConvex(3, -1), [[3 * t, 0], [0, -1]])),
    "wavy curvature": (lambda t: wavy(c.SmoothWeaklyConvex(8, -4 if t == 1 else 0))),
    "weak Minty": (lambda t: linear(c.WeakMinty("-3/25") & c.Lipschitz(6), turn(-3 * t, 4))),
    "on a bounded set, mu": (lambda t: bowl(c.BoundedStronglyConvex(t, diameter=2))),
    "on a bounded set, diameter": (lambda t: bowl(c.BoundedStronglyConvex(1, diameter=2 / t))),
    "on a bounded set, radius": (lambda t: bowl(c.BoundedStronglyConvex(1, radius=1 / t))),
    "saddle, convex": (lambda t: quadratic(c.ConvexConcave(), [[1 - t, 2], [2, 0]])),
    "saddle, concave": (lambda t: quadratic(c.ConvexConcave(), [[0, 2], [2, t - 1]])),
    "saddle, curved": (lambda t: quadratic(c.ConvexConcave(), np.diag([1, -3]) * (21 - 20 * t))),
    "mixing, above": (lambda t: ring(c.MixingMatrix(4, 0.5 / t, 0))),
    "mixing, below": (lambda t: ring(c.MixingMatrix(4, 0.5, 4 * (t - 1)))),
    "refined blocks": (
        lambda t: quadratic(c.RefinedBlockSmoothConvex([1, 4 / t]), [[1, 2], [2, 4]])
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_member_on_the_boundary_passes_and_one_just_outside_fails(case):
    assert CASES[case](1) > -1e-6
    assert CASES[case](1.1) < -1e-4


def test_the_adjoint_must_be_the_adjoint():
    M, ys = np.array(turn(0, 1.0)), POINTS[1:]
    extra = {"adjoint x": ys, "adjoint u": [M @ y for y in ys]}
    assert slack(c.Linear(1), lambda x: M @ x, extra=extra) < -0.1


def test_the_refined_conditions_reject_samples_that_have_no_extension():
    # Ryu, Taylor, Bergeling and Giselsson (2020): A is 0 at both ends, so also in the middle.
    points = [np.array([x, 0]) for x in (0, 0.5, 1)]

    def answer(x):
        return np.array([0, 1.5 * (x[0] == 0.5)])

    assert slack(c.LipschitzMonotone(3), answer, points=points) > -1e-6
    assert slack(c.RefinedLipschitzMonotone(3), answer, points=points) < -0.1


@pytest.mark.parametrize(
    ("kind", "slopes"),
    [
        (c.RefinedLipschitzMonotone(1), (0, 1)),
        (c.RefinedLipschitzMonotone(3, 1), (3, 1)),
        (c.RefinedCocoerciveMonotone("1/2", "1/2"), (2, 0.5)),
    ],
    ids=str,
)
def test_the_refined_conditions_admit_a_member_with_a_kink(kind, slopes):
    # Linear members meet even the stronger condition with square roots alone.
    points = [np.array([x]) for x in (-10.0, 0.0, 1.0)]
    assert slack(kind, lambda x: slopes[int(x[0] > 0)] * x, points=points) > -1e-6


def test_linearity_holds_by_construction():
    pep = pk.Problem()
    M, f, blocks = pep.declare(c.Linear(1)), pep.declare(c.Quadratic(1)), pep.partition(3)
    x, y = pep.point(), pep.point()
    assert M(x) - 3 * M(y) == M(x - 3 * y)
    assert M.T.T is M
    assert 3 * f(x) - 2 * f(y) == f(3 * x - 2 * y)
    assert f(x) + f(y) != f(x + y)
    first, second = blocks(x), blocks(y)
    assert sum(first) == x
    assert blocks(first[1] + 2 * y) == (2 * second[0], first[1] + 2 * second[1], 2 * second[2])
    pep.maximize(0)
    assert [len(rows) for rows in pep.program().matrices.values()] == [2, 2]


EXAMPLES = [
    c.BoundedIndicator(radius=2),
    c.Support(),
    c.Quadratic(1, -1),
    c.RefinedBlockSmoothConvex([1, "1/2"]),
]


@pytest.mark.parametrize("kind", EXAMPLES, ids=str)
def test_a_class_is_rebuilt_from_its_name_and_parameters(kind):
    assert c.BUILT_IN[kind.name].from_parameters(kind.parameters) == kind
    assert c.first_format(kind) > 1
    with pytest.raises(pk.InputError, match="the parameters of"):
        c.BUILT_IN[kind.name].from_parameters(kind.parameters | {"other": Fraction(1)})


def program_of(kind):
    pep = pk.Problem()
    A = pep.declare(kind)
    pep.maximize(pk.norm2(sum(A(pep.point()) for _ in range(3))) + pep.number())
    return pep, pep.program()


def test_a_class_around_a_minimiser_is_given_one():
    pep, program = program_of(c.QuadraticGrowth(1))
    assert sorted(program.conditions) == [f"f.growth[{k},*]" for k in range(3)]
    assert len(pep.program().graphs[0].samples) == 4


def test_auxiliary_numbers_are_reserved_once_and_shared_with_nothing():
    pep, program = program_of(c.RefinedLipschitzMonotone(1))
    assert program.value_count == pep.program().value_count == 1 + 90
    for count in (90, 3):
        with pytest.raises(pk.InputError, match="too few free values"):
            _ = replace(program, value_count=count).conditions


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        (c.BoundedIndicator(radius=1), {"extra": {}}, "1 points under 'centre'"),
        (c.Nonexpansive(), {"extra": {}}, "'displacement'"),
        (c.BlockSmoothConvex([1, 1]), {"extra": {}}, "3 points under 'block 0'"),
        (c.Linear(1), {"extra": {"adjoint x": (Point({}, None),)}}, "'adjoint u'"),
        (c.Lojasiewicz(1, 1), {"samples": ()}, "a sample at a minimiser"),
    ],
    ids=str,
)
def test_a_graph_that_lacks_what_its_class_speaks_of_is_refused(kind, change, message):
    _, program = program_of(kind)
    with pytest.raises(pk.InputError, match=message):
        _ = replace(program, graphs=(replace(program.graphs[0], **change),)).conditions


class Restricted(c.Quadratic):
    pass


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda pep: c.BoundedIndicator(), "a diameter"),
        (lambda pep: c.BoundedIndicator(diameter=float("inf")), r"Indicator\(\)"),
        (lambda pep: c.Quadratic(1, 2), "mu <= L"),
        (lambda pep: c.CocoerciveMonotone(1, 2), "1/beta"),
        (lambda pep: c.Lojasiewicz(1, 0), "0 < mu"),
        (lambda pep: c.BlockSmoothConvex(1), "a list"),
        (lambda pep: c.BlockSmoothConvex([1, 0]), "L > 0"),
        (lambda pep: pep.partition(1.5), "whole number"),
        (
            lambda pep: pep.declare(c.BlockSmoothConvex([1]), partition=pep.partition(2)),
            "partition",
        ),
        (lambda pep: pep.declare(c.Convex(), centre=pep.point()), "has no centre"),
        (lambda pep: pep.declare(Restricted(1)), "declare the parent"),
        (lambda pep: pep.declare(c.Quadratic(1, -2)).prox(pep.point(), "1/2"), "well defined"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(pk.InputError, match=message):
        mistake(pk.Problem())


def test_a_refined_class_with_too_many_samples_is_refused_at_once():
    pep = pk.Problem()
    A = pep.declare(c.RefinedLipschitzMonotone(1))
    pep.maximize(pk.norm2(sum(A(pep.point()) for _ in range(50))))
    with pytest.raises(pk.LimitError, match="plain classes"):
        pep.program()
