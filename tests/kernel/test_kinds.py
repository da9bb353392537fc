"""A class with symbols for parameters is, at each value of them, the class with that value."""

from dataclasses import dataclass, fields
from fractions import Fraction

import pytest
from flint import fmpq

import pepkit as pk
from pepkit.certificate.fields import format_document, parse_document
from pepkit.certificate.stated_class import decode_class, encode_class
from pepkit.kernel.algebra import NOTHING, Constraint, Expression, Point, Sample, gram_matrix
from pepkit.kernel.classes import Data, Stated
from pepkit.kernel.classes.functions import SmoothConvex
from pepkit.kernel.program import Graph
from pepkit.kernel.ratio import SYMBOLS, substituted, variable
from pepkit.model.classes import BUILT_IN

SYMBOL, AT = variable(SYMBOLS[0]), {SYMBOLS[0]: fmpq(1, 3)}
#: A parameter is this multiple of the symbol.
MULTIPLES = {"L": 3, "M": 2, "mu": 1, "beta": 2, "rho": 1, "theta": 1, "diameter": 2, "radius": 1}
NAMES = [
    name
    for name, cls in BUILT_IN.items()
    if fields(cls) and "Block" not in name and all(f.name in MULTIPLES for f in fields(cls))
]


def member(name, unit):
    given = {f.name: MULTIPLES[f.name] * unit for f in fields(BUILT_IN[name])}
    if name == "SmoothWeaklyConvex":
        given["mu"] = -unit
    return BUILT_IN[name](**given).kernel


def conditions(kind):
    """Each expression that the class states on a minimiser and two more samples."""
    unknowns = (Expression((), {i: fmpq(1)}, fmpq(0)) for i in range(1000))
    answers = [Point({}), Point({3: fmpq(1)}), Point({4: fmpq(1)})]
    samples = [
        Sample(Point({i: fmpq(1)}), u, next(unknowns), str(i)) for i, u in enumerate(answers)
    ]
    extra = {role: (Point({i: fmpq(1)}),) for i, role in enumerate(kind.roles, 5)}
    yield from (rule.template for rule in kind.rules)
    for _, item in kind.joint_constraints(Data("A", samples, extra, unknowns.__next__)):
        yield from [item.expression] if isinstance(item, Constraint) else sum(item, ())


def at_value(expression):
    rows = {**gram_matrix(expression), "values": expression.values, "": {0: expression.constant}}
    entries = {(i, j): substituted(x, AT) for i, row in rows.items() for j, x in row.items()}
    return {place: entry for place, entry in entries.items() if entry}


@pytest.mark.parametrize("name", NAMES)
def test_the_conditions_and_promises_with_a_symbol_are_those_at_its_value(name):
    general, special = member(name, SYMBOL), member(name, fmpq(1, 3))
    assert list(map(at_value, conditions(general))) == list(map(at_value, conditions(special)))
    assert [substituted(x, AT) for x, _ in general.requirements] == [
        x for x, _ in special.requirements
    ]
    for promise in ("modulus", "smoothness", "weak_convexity"):
        if (value := getattr(general, promise)) is not None:
            assert substituted(value, AT) == getattr(special, promise)


def test_no_promise_hangs_on_the_sign_of_a_symbol():
    assert pk.Comonotone(1).kernel.single_valued
    for kind in (pk.Comonotone(SYMBOL), pk.SymmetricLinear(1, SYMBOL), pk.WeaklyConvex(SYMBOL)):
        assert kind.kernel.modulus is None
    assert not pk.Comonotone(SYMBOL).kernel.single_valued
    assert pk.Quadratic(SYMBOL, -1).kernel.smoothness is None


def test_a_division_by_the_gap_in_curvature_is_a_strict_requirement():
    assert (1 - SYMBOL, True) in pk.SmoothConvex(1, SYMBOL).kernel.requirements
    assert (0, False) in pk.SmoothConvex(SYMBOL, SYMBOL).kernel.requirements


def test_a_requirement_without_symbols_is_checked_at_once():
    with pytest.raises(pk.InputError, match="0 <= mu <= L"):
        pk.SmoothConvex(SYMBOL, "-1/2")
    with pytest.raises(pk.InputError, match="make no class"):
        Graph("f", SmoothConvex(fmpq(1), fmpq(2)), ())


@dataclass(frozen=True)
class Shifted(pk.OperatorClass):
    rho: Fraction
    single_valued = True
    modulus = property(lambda self: self.rho)

    def inequality(self, p, q):
        dx = p.x - q.x
        return pk.inner(p.u - q.u, dx) >= self.rho * pk.norm2(dx)


def test_an_own_class_becomes_plain_data():
    general, special = Shifted(SYMBOL).kernel, Shifted("1/3").kernel
    assert type(general) is Stated
    assert type(general.rules[0].template) is Expression
    assert at_value(general.rules[0].template) == at_value(special.rules[0].template)
    assert (general.single_valued, general.monotone, special.monotone) == (True, False, True)


def reread(document, **options):
    return decode_class(parse_document(format_document(document).encode()), **options)


def test_a_file_keeps_the_hypotheses_of_a_class_and_not_its_owners_word():
    class Sufficient(Shifted):
        sufficient = True

    kind = reread(encode_class((Sufficient(1) & pk.SmoothConvex(2, 1)).kernel))
    own, named = kind.kinds
    assert named == pk.SmoothConvex(2, 1).kernel
    assert (own.single_valued, own.monotone, own.sufficient) == (True, True, False)
    assert own.rules[0].matrix == Shifted(1).rules[0].matrix
    assert [rule.name for rule in kind.rules] == ["Stated1", "SmoothConvex2"]


def test_flags_are_refused_where_they_mean_nothing():
    flagged = encode_class(Shifted(1).kernel)
    with pytest.raises(pk.InputError, match="unknown key"):
        reread(flagged, flags=False)
    with pytest.raises(pk.InputError, match="a class of functions"):
        reread(flagged | {"vanishes": True})


def test_comparisons_keep_their_direction():
    value = Expression((), {0: fmpq(1)}, fmpq(0))
    for constraint, sign in ((value >= 2, 1), (value <= 2, -1), (value <= NOTHING + 2, -1)):
        assert constraint.expression.values == {0: sign}
        assert constraint.expression.constant == -2 * sign


@dataclass(frozen=True)
class Checked(Shifted):
    def validate(self):
        self.require(self.rho > 0, "rho > 0")

    def inequality(self, p, q):
        dx = p.x - q.x
        return pk.inner(p.u - q.u, dx) >= 0.5 * self.rho * pk.norm2(dx)


@pk.algorithm(lambda *, rho=1: {"A": Checked(rho)})
def proximal(A, k, x):
    return A.resolvent(x, 1)


def test_an_own_class_is_validated_on_the_whole_region():
    claim = "(2/(2+rho))^(2*n)"
    assert pk.rate(proximal, for_all="rho > 0", claim=claim).verdict == "proved"
    with pytest.raises(pk.InputError, match=r"test_kinds\.py:\d+: .* on the whole region"):
        pk.rate(proximal, for_all="-1/100 < rho < 1", claim=claim)
