"""Intersections, and the classes of format 3: each against a concrete member or a closed form."""

import json
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import pytest
from editing import edit

import pepkit as pk
from pepkit import inner, norm2
from pepkit.certificate.document import check_document, encode
from pepkit.certificate.fields import parse_document

STORED = Path(__file__).parents[1] / "data/format-3"


def started(kind):
    pep = pk.Problem()
    A = pep.declare(kind)
    x_star, x = pep.zero_of(A), pep.point()
    pep.assume(norm2(x - x_star) <= 1)
    return pep, A, x_star, x


def weakly_convex():
    """-x^2 / 2 doubles the distance."""
    pep, f, x_star, x = started(pk.WeaklyConvex(1))
    return pep, norm2(f.prox(x, "1/2") - x_star), 4, False


def smooth_weakly_convex():
    """A gradient step on -x^2 / 4."""
    pep, f, x_star, x = started(pk.SmoothWeaklyConvex(1, "-1/2"))
    return pep, norm2(x - f.gradient(x) - x_star), Fraction(9, 4), False


def bounded_strongly_convex():
    """A prox lands at most a diameter from the minimiser, however far away it starts."""
    pep = pk.Problem()
    f = pep.declare(pk.BoundedStronglyConvex(1, diameter="1/3"))
    x_star, x = pep.zero_of(f), pep.point()
    pep.assume(norm2(x - x_star) <= 1)
    return pep, norm2(f.prox(x, 1) - x_star), Fraction(1, 9), False


def weak_minty():
    """-4 x has <u, x> = -|u|^2 / 4, and its resolvent with the step 1 is -x / 3."""
    pep, A, _, x = started(pk.WeakMinty("-1/4"))
    return pep, norm2(A.resolvent(x, 1) - x), Fraction(16, 9), False


def convex_concave():
    """After a proximal step from distance 1, the gap at the saddle point is at most 1 / 4."""
    pep, f, star, z = started(pk.ConvexConcave())
    new = pep.point()
    down, up = f.partition(z - new)
    f.record(new, down - up)
    (x, y), (x_star, y_star) = f.partition(new), f.partition(star)
    return pep, f.value(x + y_star) - f.value(x_star + y), Fraction(1, 4), False


def mixing():
    """Two rounds shrink the deviations by the square of the largest |eigenvalue|."""
    pep = pk.Problem()
    W = pep.declare(pk.MixingMatrix(3, L="1/3", mu="-1/2"))
    points = [pep.point() for _ in range(3)]
    mean = pk.expectation(points)
    pep.assume(sum(norm2(x - mean) for x in points) <= 1)
    return pep, sum(norm2(x - mean) for x in W(W(points))), Fraction(1, 16), True


def intersection():
    """The rotation whose cosine is -1/4 is in both classes."""
    pep, A, x_star, x = started(pk.Lipschitz(1) & pk.Comonotone("-1/4"))
    return pep, norm2(x - A(x) - x_star), Fraction(5, 2), True


PROBLEMS = {
    build.__name__.replace("_", "-"): build
    for build in (
        *(weakly_convex, smooth_weakly_convex, bounded_strongly_convex, weak_minty),
        *(convex_concave, mixing, intersection),
    )
}


def checked(document):
    return check_document(parse_document(json.dumps(document).encode()))


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_known_worst_case_is_proved_and_stored(name):
    pep, measure, rate, relaxed = PROBLEMS[name]()
    pep.maximize(measure)
    result = pk.verify(pep)
    document = json.loads(encode(result.certificate))
    assert document["version"] == 3
    for proved in (result, checked(document), pk.check(STORED / f"class-{name}.json")):
        assert rate * (1 - 1e-5) <= proved.lower <= rate <= proved.upper <= rate * (1 + 1e-5)
        assert proved.relaxed == relaxed


@pytest.mark.parametrize("name", PROBLEMS)
def test_version_2_does_not_know_them(name):
    document = json.loads((STORED / f"class-{name}.json").read_text())
    with pytest.raises(pk.InputError, match="version 2 of the format does not know"):
        checked(document | {"version": 2})


PARTS = ("statement", "operators", "A", "class", "all")


@pytest.mark.parametrize(
    ("name", "path", "new", "cause"),
    [
        ("intersection", (*PARTS, 1, "parameters", "rho"), "-1/3", "semidefinite"),
        ("intersection", (*PARTS, 0, "parameters", "L"), "-1", "L >= 0"),
        ("intersection", (*PARTS, 1), {"all": []}, "none of them an intersection"),
        ("intersection", (*PARTS, 1), {"name": "Monotone", "parameters": {}}, "no inequality"),
        ("mixing", ("statement", "operators", "W", "class", "parameters", "mu"), "-1", "semidef"),
        ("mixing", ("statement", "operators", "W", "extra", "sent by 1"), [], "must have 2 points"),
        ("convex-concave", ("statement", "operators", "f", "extra", "block 1", 1), {}, "add up"),
    ],
)
def test_an_altered_class_is_refused(name, path, new, cause):
    edit(path, new)(document := json.loads((STORED / f"class-{name}.json").read_text()))
    with pytest.raises((pk.InputError, pk.InvalidCertificate), match=cause):
        checked(document)


def consensus_error(mixed):
    """Of two rounds of decentralised gradient descent, between two agents."""
    pep = pk.Problem()
    local = [pep.declare(pk.SmoothConvex(1)) for _ in range(2)]
    W, start = mixed(pep), pep.point()
    pep.assume(sum(norm2(f.gradient(start)) for f in local) <= 1)
    points = [start, start]
    for _ in range(3):
        points = [y - f.gradient(x) for f, x, y in zip(local, points, W(points), strict=True)]
    pep.maximize(norm2(points[0] - points[1]))
    return pk.verify(pep)


def test_a_mixing_matrix_covers_each_concrete_one():
    def concrete(eigenvalue):
        own, other = (1 + eigenvalue) / 2, (1 - eigenvalue) / 2
        return lambda _: lambda x: [own * x[0] + other * x[1], other * x[0] + own * x[1]]

    bound = consensus_error(lambda pep: pep.declare(pk.MixingMatrix(2, "1/2", "-1/2"))).upper
    rates = [consensus_error(concrete(Fraction(k, 2))).lower for k in (-1, 0, 1)]
    assert max(rates) <= bound <= 1.2 * max(rates)
    assert consensus_error(concrete(Fraction(4, 5))).lower > bound


def test_mixing_is_linear_and_keeps_the_mean():
    pep = pk.Problem()
    W = pep.declare(pk.MixingMatrix(3, 1, 0))
    points, z = [pep.point() for _ in range(3)], pep.point()
    assert W([z, z, z]) == [z, z, z]
    assert sum(W(points)) == sum(points)
    assert W([2 * x - z for x in points]) == [2 * y - z for y in W(points)]


@dataclass(frozen=True)
class Bounded(pk.OperatorClass):
    def inequality(self, p, q):
        return norm2(p.u) <= 1


def test_an_intersection_has_what_each_class_has():
    pep = pk.Problem()
    M = pep.declare(pk.Linear(1) & pk.Monotone())
    f = pep.declare(pk.Convex() & Bounded() & pk.BoundedIndicator(radius=1))
    x = pep.point()
    assert M.T(2 * x) == 2 * M.T(x)
    assert f.prox(x) == f.prox(x) != f.centre
    pep.assume(norm2(x) <= 1)
    pep.maximize(inner(M(x) - M(0 * x), -x) + norm2(x - f.prox(x)))
    result = pk.verify(pep)
    assert result.relaxed
    assert float(result.upper) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda pep: pk.Lipschitz(1) & pk.Monotone, "instances of classes"),
        (lambda pep: pk.Linear(1) & pk.Linear(2), "only one of the classes"),
        (lambda pep: pk.Linear(1) & pk.Convex(), "use Quadratic"),
        (lambda pep: pk.MixingMatrix(2, 1, 0) & pk.Monotone(), "is no class"),
        (lambda pep: pk.MixingMatrix(1, 1, 0), "from 2 to"),
        (lambda pep: pk.MixingMatrix(2, 0, 1), "mu <= L"),
        (lambda pep: pep.declare(pk.MixingMatrix(2, 1, 0))(pep.point()), "a list of 2 points"),
        (lambda pep: pk.SmoothConvex(1, -1), "SmoothWeaklyConvex"),
        (lambda pep: pk.SmoothWeaklyConvex(1, "1/2"), "mu <= 0"),
        (lambda pep: pk.WeaklyConvex(-1), "rho >= 0"),
        (lambda pep: pk.BoundedStronglyConvex(1), "a diameter"),
        (lambda pep: pep.declare(pk.WeaklyConvex(2)).prox(pep.point(), "1/2"), "step < 1/L"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(pk.InputError, match=message):
        mistake(pk.Problem())


def test_a_saddle_function_whose_parts_no_partition_holds_is_relaxed():
    """Its parts then need not be orthogonal, and a run that meets the rest may be no real one."""
    document = json.loads((STORED / "class-convex-concave.json").read_text())
    del document["upper"]
    assert not checked(document).relaxed
    operators = document["statement"]["operators"]
    operators["P"]["extra"]["block 1"] = []
    assert checked(document).relaxed
    del operators["P"]
    assert checked(document).relaxed
