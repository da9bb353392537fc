"""The search for an identity that shows the sign of a polynomial.

It removes one variable after another by the Bernstein basis of its interval, which it halves where
that does not suffice. On a region with curved sides, a linear program takes over.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from math import prod
from typing import NamedTuple

from flint import fmpq

from pepkit.kernel.linear import ONE
from pepkit.kernel.ratio import STEP, Ratio, Scalar, coefficients, parts, ratio, variables_of
from pepkit.kernel.signs import (
    ANY,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    Derivation,
    Fact,
    Facts,
    Identity,
    Lemma,
    Signs,
    Split,
    Term,
)
from pepkit.signs.cells import Point, at_shares, sample_points
from pepkit.signs.intervals import NO_END, Interval, intervals
from pepkit.signs.products import as_products

_MOST_WORK = 60_000  # monomials expanded for one sign: some seconds, on any machine the same
#: Halvings of an interval. With one variable each is cheap, and 70 tell roots 1e-20 apart.
_MOST_HALVINGS, _MOST_HALVINGS_OF_SEVERAL = 70, 8
_MOST_SAMPLED_VARIABLES, _MOST_POINTS = 5, 600
_SPREAD = at_shares(fmpq(1, 2), fmpq(1, 100), fmpq(99, 100))

#: The facts that may still be used: those on the variables that have not been removed.
Bounds = tuple[Fact, ...]


class _OutOfWork(Exception):
    pass


class _Sum(NamedTuple):
    """Terms that add up to a polynomial, and are plainly not negative after the lemmas."""

    terms: Sequence[Term]
    lemmas: Sequence[Lemma] = ()


class _Derived(NamedTuple):
    derivation: Derivation
    lemmas: Sequence[Lemma] = ()


def _term(*factors: tuple[Scalar, int]) -> Term:
    return tuple((factor, exponent) for factor, exponent in factors if exponent and factor != 1)


def _factors(polynomial: Scalar) -> list[tuple[Scalar, int]]:
    return [(ratio(factor), int(e)) for factor, e in parts(polynomial)[0].factor()[1]]


class SignSearch:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._bounds: Bounds = tuple(
            Fact(direction * polynomial, 0 not in signs)
            for polynomial, signs in facts.known.items()
            for direction in (1, -1)
            if -direction not in signs
        )
        self._known: dict[tuple[Fact, Bounds], _Derived | None] = {}
        self._points: dict[frozenset[int], list[Point]] = {}
        self._work = 0

    def lemmas_for(self, value: Scalar, signs: Signs) -> list[Lemma] | None:
        """Lemmas with which the facts show the value to be finite, with one of these signs."""
        if self._facts.holds(value, signs):
            return []
        top, bottom = map(ratio, parts(value))
        self._work = 0
        with suppress(_OutOfWork):
            below = self._oriented(bottom, True, self._bounds)
            above = [] if signs == ANY else self._oriented(top, 0 not in signs, self._bounds)
            if below is not None and above is not None:
                lemmas = list({lemma.fact: lemma for lemma in (*below, *above)}.values())
                if self._facts.given(lemma.fact for lemma in lemmas).holds(value, signs):
                    return lemmas
        return None

    def _has_sign(self, polynomial: Scalar, strict: bool) -> bool:
        signs = POSITIVE if strict else NONNEGATIVE
        return self._facts.holds(polynomial, signs) or self._facts.holds(-polynomial, signs)

    def _either_sign(self, polynomial: Scalar, strict: bool, bounds: Bounds) -> list[Lemma] | None:
        for fact in (Fact(polynomial, strict), Fact(-polynomial, strict)):
            if found := self._derived(fact, bounds):
                return [*found.lemmas, Lemma(fact, found.derivation)]
        return None

    def _oriented(self, polynomial: Scalar, strict: bool, bounds: Bounds) -> list[Lemma] | None:
        """Lemmas that give each factor its sign; or the whole, if its factors change theirs."""
        if not isinstance(polynomial, Ratio) or self._has_sign(polynomial, strict):
            return []
        lemmas, factors = list[Lemma](), _factors(polynomial)
        for factor, exponent in factors:
            if exponent % 2 == 0 and (not strict or self._facts.holds(factor, NONZERO)):
                continue
            if self._has_sign(factor, strict):
                continue
            if (found := self._either_sign(factor, strict, bounds)) is not None:
                lemmas += found
            elif strict and self._facts.holds(factor, NONZERO):
                continue  # which is enough for a denominator
            elif len(factors) > 1 and (found := self._either_sign(polynomial, strict, bounds)):
                return found
            elif strict and (square := self._derived(Fact(factor**2, True), bounds)):
                lemmas += [*square.lemmas, Lemma(Fact(factor**2, True), square.derivation)]
            else:
                return None
        return lemmas

    def _sum(self, polynomial: Scalar, strict: bool, bounds: Bounds) -> _Sum | None:
        fact, itself = Fact(polynomial, strict), [_term((polynomial, 1))]
        if self._facts.holds(polynomial, fact.signs):
            return _Sum(itself if polynomial else [])
        if not isinstance(polynomial, Ratio):
            return None
        if [exponent for _, exponent in _factors(polynomial)] != [1]:
            lemmas = self._oriented(polynomial, strict, bounds)
            given = self._facts.given(lemma.fact for lemma in lemmas or ())
            return _Sum(itself, lemmas) if lemmas and given.holds(polynomial, fact.signs) else None
        if (found := self._derived(fact, bounds)) is None:
            return None
        if isinstance(found.derivation, Identity) and list(found.derivation.divisor) == [()]:
            return _Sum(found.derivation.terms, found.lemmas)
        return _Sum(itself, [*found.lemmas, Lemma(fact, found.derivation)])

    def _derived(self, fact: Fact, bounds: Bounds) -> _Derived | None:
        if self._facts.steps_of(fact.polynomial):
            return None  # the kernel has decided it
        if (fact, bounds) not in self._known:
            attempts = () if self._fails_somewhere(fact) else self._attempts(fact, bounds)
            self._known[fact, bounds] = next(filter(None, attempts), None)
        return self._known[fact, bounds]

    def _fails_somewhere(self, fact: Fact) -> bool:
        """Most false signs show at a few points, far sooner than every attempt has failed."""
        indices = variables_of(fact.polynomial)
        for _ in range(_MOST_SAMPLED_VARIABLES):
            linked = (own for b in self._bounds if (own := variables_of(b.polynomial)) & indices)
            indices = indices.union(*linked)
        if len(indices) > _MOST_SAMPLED_VARIABLES or self._facts.equations:
            return False
        if (key := frozenset(indices)) not in self._points:
            region = [b for b in self._bounds if variables_of(b.polynomial) <= indices]
            points = islice(sample_points(region, sorted(indices), (), _SPREAD), _MOST_POINTS)
            is_whole = bool(self._facts.steps)
            self._points[key] = [p for p in points if not is_whole or p.get(STEP, ONE).q == 1]
        count = fact.polynomial.top.context().nvars()
        arguments = ([point.get(i, ONE) for i in range(count)] for point in self._points[key])
        values = (fact.polynomial.top(*given) for given in arguments)
        return any(value <= 0 if fact.strict else value < 0 for value in values)

    def _attempts(self, fact: Fact, bounds: Bounds) -> Iterator[_Derived | None]:
        def order(index: int) -> tuple[bool, int]:
            """First a variable whose ends depend on others. Last k, whose signs are decided."""
            own = [b.polynomial for b in bounds if index in variables_of(b.polynomial)]
            return all(len(variables_of(p)) == 1 for p in own), -index

        indices = sorted(variables_of(fact.polynomial), key=order)
        is_box = all(order(index)[0] for index in indices)
        for index in indices[:1] if is_box else indices:  # in a box, every order does the same
            rest = tuple(b for b in bounds if index not in variables_of(b.polynomial))
            for interval in intervals(index, bounds, self._facts):
                yield self._on_interval(fact, interval, rest)
        for index in indices:
            yield self._completed_square(fact, index, bounds)
        is_curved = any(
            b.polynomial.top.total_degree() > 1 or len(variables_of(b.polynomial)) > 1
            for b in bounds
            if variables_of(b.polynomial).intersection(indices)
        )
        if is_curved or self._facts.equations:
            identity = as_products(fact, bounds, self._facts, self._spend)
            yield None if identity is None else _Derived(identity)

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _MOST_WORK:
            raise _OutOfWork

    def _on_interval(self, fact: Fact, interval: Interval, rest: Bounds) -> _Derived | None:
        lower, upper = interval.lower, interval.upper
        if lower is NO_END and upper is NO_END:
            x = ratio(fact.polynomial.top.context().gen(interval.index))
            return _split(x, interval, lambda half: self._expanded(fact, half, rest, 0))
        width, lemmas = interval.width, list[Lemma]()
        if not width and not isinstance(lower.slope * upper.slope, Ratio):  # the ends meet
            if there := self._sum(interval.bernstein(fact.polynomial)[0], fact.strict, rest):
                at_end = _at_lower_end(fact.polynomial, interval, there.terms)
                return _Derived(at_end, there.lemmas)
            return None
        if isinstance(width, Ratio) and not self._facts.holds(width, POSITIVE):
            if lower.fact.strict or upper.fact.strict:
                terms = [
                    _term((-upper.slope, 1), (lower.fact.polynomial, 1)),
                    _term((lower.slope, 1), (upper.fact.polynomial, 1)),
                ]
                lemmas = [Lemma(Fact(width, strict=True), Identity(terms))]
            elif (found := self._oriented(width, True, rest)) is not None:
                lemmas = found
            rest = (*rest, Fact(width, strict=True)) if lemmas else rest
        outer, self._facts = self._facts, self._facts.given(lemma.fact for lemma in lemmas)
        try:
            is_proper = self._facts.holds(width, POSITIVE)
            derived = self._expanded(fact, interval, rest, 0) if is_proper else None
        finally:
            self._facts = outer
        if derived is None:
            return None
        return _Derived(derived.derivation, [*lemmas, *derived.lemmas])

    def _expanded(
        self, fact: Fact, interval: Interval, rest: Bounds, depth: int
    ) -> _Derived | None:
        entries = interval.bernstein(fact.polynomial)
        self._spend(sum(len(parts(entry)[0]) + 1 for entry in entries))
        degree, first, second = len(entries) - 1, interval.lower.fact, interval.upper.fact
        # The two outer coefficients are the values at the ends, which no halving can mend.
        sums: dict[int, _Sum | None] = {}
        for i, end in ((0, first), (degree, second)):
            sums[i] = self._sum(entries[i], fact.strict and not end.strict, rest)
            if sums[i] is None:
                return None
        for i in range(1, degree):
            sums[i] = self._sum(entries[i], False, rest)
            if sums[i] is None:
                break
        if fact.strict and first.strict and second.strict and all(sums.values()):
            positive = ((i, self._sum(entries[i], True, rest)) for i in range(degree + 1))
            sums.update([next((pair for pair in positive if pair[1]), (0, None))])
        found = {i: own for i, own in sums.items() if own is not None}
        if len(found) <= degree:
            is_alone = len(variables_of(fact.polynomial)) == 1
            if depth >= (_MOST_HALVINGS if is_alone else _MOST_HALVINGS_OF_SEVERAL):
                return None
            cut = interval.cut(depth)
            return _split(cut, interval, lambda half: self._expanded(fact, half, rest, depth + 1))
        divisor = _term((interval.width, degree))
        scale = (
            _term() if isinstance(interval.width, Ratio) else _term((interval.width**-degree, 1))
        )
        terms = [
            _merged(scale, term, _term((first.polynomial, i), (second.polynomial, degree - i)))
            for i, own in sorted(found.items())
            for term in own.terms
        ]
        derivation: Derivation = Identity(
            terms, [divisor if isinstance(interval.width, Ratio) else ()]
        )
        if fact.strict and not (first.strict or second.strict):
            at_end = _at_lower_end(fact.polynomial, interval, found[0].terms)
            derivation = Split(-first.polynomial, at_end, derivation)
        return _Derived(derivation, [lemma for own in found.values() for lemma in own.lemmas])

    def _completed_square(self, fact: Fact, index: int, bounds: Bounds) -> _Derived | None:
        """4 a (a x^2 + b x + c) = (2 a x + b)^2 + 4 a c - b^2."""
        top = fact.polynomial.top
        if top.degrees()[index] != 2:
            return None
        c, b, a = map(ratio, coefficients(top, index))
        lead = self._sum(4 * a, True, bounds)
        if lead is None or (rest := self._sum(4 * a * c - b**2, fact.strict, bounds)) is None:
            return None
        square = _term((ratio(top.derivative(index)), 2))
        return _Derived(Identity([square, *rest.terms], lead.terms), [*lead.lemmas, *rest.lemmas])


def _merged(*terms: Term) -> Term:
    """Their product, with its numbers multiplied out."""
    factors = [factor for term in terms for factor in term]
    number = prod((f**e for f, e in factors if not isinstance(f, Ratio)), start=ONE)
    return _term((number, 1), *(pair for pair in factors if isinstance(pair[0], Ratio)))


def _split(
    cut: Scalar, interval: Interval, derive: Callable[[Interval], _Derived | None]
) -> _Derived | None:
    above, below = interval.halves(cut)
    if (second := derive(below)) is None or (first := derive(above)) is None:
        return None
    split = Split(cut, first.derivation, second.derivation)
    return _Derived(split, [*first.lemmas, *second.lemmas])


def _at_lower_end(polynomial: Ratio, interval: Interval, terms: Sequence[Term]) -> Identity:
    """Where the end g is 0. The terms add up to a^d p there, and any multiple of g is 0 too."""
    end, degree = interval.lower, int(polynomial.top.degrees()[interval.index])
    g = end.fact.polynomial
    q = (end.slope**degree * polynomial - interval.bernstein(polynomial)[0]) / g
    vanishing = [_term((g, 1), ((q + 1) / 2, 2)), _term((-g, 1), ((q - 1) / 2, 2))]
    return Identity([*terms, *vanishing], [_term((end.slope, degree))])
