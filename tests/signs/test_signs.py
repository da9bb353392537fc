"""Signs on a region: the search finds true ones, and the kernel refuses what is false."""

from dataclasses import replace

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import pepkit as pk
from pepkit import signs
from pepkit.inputs.region import parse_region
from pepkit.kernel.domain import DefinedSequence, Domain
from pepkit.kernel.ratio import POWER, SEQUENCE, STEP, SYMBOLS, substituted, variable
from pepkit.kernel.signs import (
    ANY,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    Fact,
    Facts,
    Identity,
    Lemma,
    Split,
)
from pepkit.signs.cells import sample_points

k, t = variable(STEP), variable(POWER)
a, b, c = map(variable, SYMBOLS)
TINY = fmpq(1, 10**18)

TRUE = {
    "a line on a closed interval": ("0 <= a <= 1", 2 - a, POSITIVE),
    "a narrow miss": ("0 < a < 1", (3 * a - 1) ** 2 + TINY, POSITIVE),
    "a narrow miss of degree 4": ("0 <= a <= 1", (3 * a - 1) ** 2 * (a * a + 1) + TINY, POSITIVE),
    "a late dip": ("a > 0", (a - 10**6) ** 2 * (a + 1) + 1, POSITIVE),
    "a zero at an open end": ("0 < a < 1", 1 - a**3, POSITIVE),
    "the whole line": ("a^2 >= 0", a**4 - a + 1, POSITIVE),
    "an end that depends on a symbol": ("0 < a < 1, 0 < b <= 2/(1+a)", 1 - a * b, POSITIVE),
    "the same, at its end": ("0 < a < 1, 0 < b <= 2/(1+a)", 2 - b, POSITIVE),
    "a triangle with its corner": ("1 >= a >= b >= 0", a * a - b * b + a - a * b, NONNEGATIVE),
    "three symbols": ("0 < a < 1, 0 < b < 1, c > 0", 1 + c - a * b * (1 + c * a), POSITIVE),
    "with k": ("0 < a <= 1", 4 * k * a + 2 - a * a - k * a * a, POSITIVE),
    "only at whole k": ("0 < a < 1", a * (k - 1) * (k - 2), NONNEGATIVE),
    "an irrational end": ("a > 0, a^2 < 2", fmpq(142, 100) - a, POSITIVE),
    "a disc": ("a^2 + b^2 <= 1", 3 - 2 * a - 2 * b + a * b / 100, POSITIVE),
    "a product of symbols": ("a > 0, 0 < a*b <= 1", 2 * b - a * b * b, POSITIVE),
    "a definite quadratic": ("a > 0, b > 0", a * a - a * b + b * b, POSITIVE),
    "a pole between two parts": ("a^2 > 1", 1 / a, ANY),
}
FALSE = {
    "on a sliver": ("0 < a < 1", (3 * a - 1) ** 2 - TINY, NONNEGATIVE),
    "at one point": ("0 < a < 1", (3 * a - 1) ** 2, POSITIVE),
    "at a closed end": ("0 < a <= 1", 1 - a**3, POSITIVE),
    "past 1e6": ("a > 0", 10**6 - a, NONNEGATIVE),
    "at a late k": ("0 < a < 1", 10**9 - k * a, NONNEGATIVE),
    "a pole": ("0 < a < 1", 1 / (2 * a - 1) ** 2, NONNEGATIVE),
    "an irrational pole": ("0 < a < 2", 1 / (a * a - 2), ANY),
    "a zero in a corner": ("0 <= a <= 1, 0 <= b <= 1", a + b, NONZERO),
    "past an irrational end": ("a > 0, a^2 < 2", fmpq(1414, 1000) - a, NONNEGATIVE),
    "in a disc": ("a^2 + b^2 <= 1", fmpq(14, 10) - a - b, NONNEGATIVE),
}


@pytest.mark.parametrize("case", TRUE)
def test_a_true_sign_is_proved(case):
    region, value, wanted = TRUE[case]
    assert signs.holds_on(parse_region(region), value, wanted)


@pytest.mark.parametrize("case", FALSE)
def test_a_false_sign_is_not(case):
    region, value, wanted = FALSE[case]
    assert not signs.holds_on(parse_region(region), value, wanted)


def test_a_power_is_at_least_its_value_at_the_first_step():
    domain = replace(parse_region("a > 1"), base=a)
    assert signs.holds_on(domain, t * t - a * a * a, POSITIVE, first_k=2)
    assert not signs.holds_on(domain, t * t - a * a * a, NONNEGATIVE, first_k=1)


def test_nesterovs_sequence_gains_a_half_at_each_step_and_no_more():
    now, before = map(variable, SEQUENCE[:2])
    domain = Domain(sequence=DefinedSequence("theta", fmpq(1), now * now - now - before * before))
    for slope, expected in ((fmpq(1, 2), True), (fmpq(51, 100), False)):
        invariant = Fact(now - 1 - slope * k)
        facts = domain.facts(1, True, [invariant], unsettled=1)
        assert signs.holds(facts, invariant.polynomial, NONNEGATIVE) is expected


@settings(max_examples=40)
@given(st.lists(st.integers(-4, 6), min_size=6, max_size=6), st.booleans())
def test_what_is_proved_holds_in_every_cell(entries, strict):
    monomials = fmpq(1), a, b, a * b, a * a, a * b * b
    value = sum(entry * monomial for entry, monomial in zip(entries, monomials, strict=True))
    domain = parse_region(["0 <= a < 1", "0 < b <= 1 + a"])
    if signs.holds_on(domain, value, POSITIVE if strict else NONNEGATIVE):
        for point in sample_points(domain.region, SYMBOLS[:2], [value]):
            assert substituted(value, point) > 0 if strict else substituted(value, point) >= 0


UNIT = Facts().given([Fact(a, strict=True), Fact(1 - a)])
SOUND = Identity([[(1 - a, 1)], [(a, 1), (1 - a, 1)]])


@pytest.mark.parametrize(
    "lemma",
    [
        Lemma(Fact(1 - a * a, strict=True), SOUND),
        Lemma(Fact(1 - 2 * a * a), SOUND),
        Lemma(Fact(a - 1), Identity([[(fmpq(-1), 1), (1 - a, 1)]])),
        Lemma(Fact(2 * a - 1), Identity([[(2 * a - 1, 1)]])),
        Lemma(Fact(2 * a - 1), Identity([[(2 * a - 1, 2)]], [[(2 * a - 1, 1)]])),
        Lemma(Fact(-a), Identity([], [])),
        Lemma(Fact(-a), Identity([[(a, 1)]], [[(fmpq(-1), 1)]])),
        Lemma(Fact(2 * a - 1), Split(2 * a - 1, *[Identity([[(2 * a - 1, 1)]])] * 2)),
        Lemma(Fact(1 / a), Identity([[(a, -1)]])),
    ],
)
def test_the_kernel_refuses_a_wrong_lemma(lemma):
    assert UNIT.with_lemmas([Lemma(Fact(1 - a * a), SOUND)]).holds(1 - a * a, NONNEGATIVE)
    with pytest.raises(pk.InvalidCertificate):
        UNIT.with_lemmas([lemma])


def test_a_cell_is_found_however_thin():
    value = (a - fmpq(1, 3)) ** 2 + (b * b - fmpq(1, 2)) ** 2 - TINY
    points = sample_points(parse_region("0 < a < 1, 0 < b < 1").region, SYMBOLS[:2], [value])
    assert any(substituted(value, point) < 0 for point in points)


def test_a_region_has_its_symbols_in_order_and_a_point():
    domain = parse_region(["1 > mu > 0", "0 < h ≤ 2/(1+mu) and e >= 1e-3"])
    assert domain.symbols == ("mu", "h", "e") and domain.contains(domain.example)
    assert domain.contains([fmpq(1, 3), fmpq(3, 2), fmpq(1, 1000)])
    assert not domain.contains([fmpq(1, 3), fmpq(3, 2) + TINY, fmpq(1)])
    assert parse_region("1 <= h <= 1").example == (1,)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ("1 < h < 1", "empty"),
        (["h > 2", "h^2 < 3"], "empty"),
        ("0 < h, h*g > 1, g < 0", "empty"),
        ("h", "chain of"),
        ("h = 1", "chain of"),
        ("0 < h != 1", "chain of"),
        ("0 < h <", "polynomial inequalities"),
        ("0 < sqrt(h) < 1", "polynomial inequalities"),
        ("0 < h < sqrt(2)", "polynomial inequalities"),
        ("2^h < 3", "whole number"),
        ("h < 1/g", "denominator"),
        ("0 < h/h", "denominator"),
        ("0 < n < 5", "counts the steps"),
        ("0 < h < inf", "leave that end out"),
        ("0 < 1", "names no parameter"),
        ("h - h < 1", "no region"),
        ("0 < a < b < c < d", "limit is 3"),
        ("0 < h^1000000000 < 1", "limit of degree"),
        ("", "blank"),
        (3, "must be a text"),
    ],
)
def test_a_bad_region_gets_its_reason(region, message):
    with pytest.raises(pk.InputError, match=message):
        parse_region(region)
