"""Coefficients for Checker.v, with an exact reason for every sign and every denominator.

A reason is for the primitive polynomial: the positive multiple with coprime whole coefficients.
It names a known sign by `@` and its number, so that those that a check needs can be picked out.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import copy
from functools import reduce
from itertools import count
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from pepkit.coq.formulas import listed, refusal
from pepkit.errors import InputError
from pepkit.kernel.ratio import (
    RING,
    Polynomial,
    Scalar,
    coefficients,
    parts,
    ratio,
    variable,
    variables_of,
)
from pepkit.kernel.signs import NONZERO, Derivation, Fact, Facts, Identity, Lemma, Split, Term
from pepkit.signs import lemmas_for

_SHORT_NUMERAL = 10**6
_LONG_BITS = 160  # of a denominator whose greatest common divisors would take most of Coq's time
_MOST_HALVINGS = 60  # of an interval on which a polynomial in one variable is to be positive


class ChangesSign(InputError):
    """A polynomial in the step has a root between later steps, so early ones need own proofs."""


class _Shown(NamedTuple):
    """The reason why a primitive polynomial is at least 0, or positive."""

    polynomial: Polynomial
    reason: str


def numeral(value: fmpz | int) -> str:
    """Coq would read a long one bit by bit. So it gets the digits, which the checker converts."""
    if abs(value) < _SHORT_NUMERAL:
        return f"({value})" if value < 0 else str(value)
    return f"({'- ' * (value < 0)}long {hex(abs(int(value)))})"


def _denominator(value: fmpz) -> str:
    return str(value) if value < _SHORT_NUMERAL else f"(Z.to_pos {numeral(value)})"


def _content(polynomial: Polynomial) -> fmpq:
    """The positive number that the primitive polynomial is multiplied by."""
    entries = polynomial.coeffs()
    top = reduce(fmpz.gcd, (entry.p for entry in entries), fmpz(0))
    return fmpq(top or 1, reduce(fmpz.lcm, (entry.q for entry in entries), fmpz(1)))


def _primitive(polynomial: Polynomial) -> Polynomial:
    return polynomial / _content(polynomial)


def _joined(constructor: str, reasons: Iterable[str], empty: int) -> str:
    kept = [reason for reason in reasons if reason != f"(Numeral {empty})"]
    return reduce(lambda a, b: f"({constructor} {a} {b})", kept or [f"(Numeral {empty})"])


class Signs:
    """What is known of the variables with these indices, which is their order in Coq."""

    def __init__(self, variables: Sequence[int]) -> None:
        self.variables = variables
        #: The least value of each variable that runs through steps.
        self.least: dict[int, fmpq] = {}
        #: The polynomials that are 0, as the kernel has them. Each is known to have both signs.
        self.equations: list[tuple[int, Polynomial]] = []
        self._known: dict[str, tuple[int, Fact]] = {}
        self._reasons: dict[int, str] = {}
        self._numbers = count(1)
        #: A multiple of the long denominators, and the list of poles that stands for it.
        self._common = fmpz(1), "[]"

    def polynomial(self, polynomial: Polynomial, place: int = 0) -> str:
        if polynomial.is_constant():
            return f"(Const {numeral(polynomial.leading_coefficient().p)})"
        *lower, lead = coefficients(polynomial, self.variables[place])
        text = "(Const 0)"
        if lead.is_constant():
            text = self.polynomial(lead)
        else:
            lower.append(lead)
        for entry in reversed(lower):
            text = f"(Horner {self.polynomial(entry, place + 1)} {text})"
        return text

    def needed_by(self, text: str) -> list[str]:
        """The known signs that the text rests on."""
        wanted, found = set(re.findall(r"@(\d+)", text)), list[str]()
        for number, reason in reversed(self._reasons.items()):
            if str(number) in wanted:
                wanted.update(re.findall(r"@(\d+)", reason))
                found.insert(0, f"({number}, {reason})")
        return found

    def _learn(self, shown: _Shown, strict: bool) -> int:
        number = next(self._numbers)
        self._reasons[number] = shown.reason
        self._know(shown.polynomial, strict, number)
        return number

    def _know(self, polynomial: Polynomial, strict: bool, number: int) -> None:
        if strict or str(polynomial) not in self._known:
            self._known[str(polynomial)] = number, Fact(ratio(polynomial), strict)

    def assume(self, place: int, excess: Scalar, strict: bool) -> None:
        """The check's fact at this place says that `excess` is at least 0, or positive."""
        top, bottom = parts(excess)
        if not (polynomial := _primitive(top * bottom)).is_constant():
            factor = self._quotient(ratio(polynomial) / excess, strict)
            reason = f"(Assumed {self.polynomial(polynomial)} {place} {factor})"
            self._learn(_Shown(polynomial, reason), strict)

    def add_equation(self, index: int, polynomial: Scalar) -> None:
        self.equations.append((index, parts(polynomial)[0]))

    def add_lemmas(self, lemmas: Iterable[Lemma]) -> None:
        """One that is not about this step may fail. Only a request for its sign will notice."""
        for lemma in lemmas:
            if not (polynomial := parts(lemma.fact.polynomial)[0]).is_constant():
                with suppress(InputError):
                    shown = self._derived(polynomial, lemma.fact.strict, lemma.derivation)
                    self._learn(shown, lemma.fact.strict)

    def _derived(self, polynomial: Polynomial, strict: bool, derivation: Derivation) -> _Shown:
        if isinstance(derivation, Identity):
            return self._by_identity(polynomial, strict, derivation)
        line, number, cases = _primitive(parts(derivation.polynomial)[0]), next(self._numbers), []
        for sign, own in ((1, derivation.nonnegative), (-1, derivation.negative)):
            case = copy(self)
            case._known = dict(self._known)
            case._know(sign * line, sign < 0, number)
            cases.append(case._derived(polynomial, strict, own).reason)
        reason = f"(Cases {self.polynomial(line)} {number} {' '.join(cases)})"
        return _Shown(_primitive(polynomial), reason)

    def _by_identity(self, polynomial: Polynomial, strict: bool, identity: Identity) -> _Shown:
        primitive, content = _primitive(polynomial), _content(polynomial)
        terms = list(identity.terms)
        rest = ratio(polynomial) * _total(identity.divisor) - _total(terms)
        if (quotients := self.quotients(rest)) is None:
            raise _unknown()
        for (_, equation), q in zip(self.equations, quotients, strict=True):
            for sign in (1, -1) if q else ():  # 4 q = (q + 1)^2 - (q - 1)^2
                terms.append([(ratio(sign * equation / 4), 1), (q + sign, 2)])
        divisor = [(size * content, own) for size, own in self._terms(identity.divisor, True)]
        sides = divisor, self._terms(terms, strict)
        scale = reduce(fmpz.lcm, (size.q for side in sides for size, _ in side))
        left, right = (
            _joined("Plus", (_times((size * scale).p, reason) for size, reason in side), 0)
            for side in sides
        )
        return _Shown(primitive, f"(Cancel {self.polynomial(primitive)} {left} {right})")

    def _terms(self, terms: Iterable[Term], strict: bool) -> list[tuple[fmpq, str]]:
        """The content and the reason of each. If their sum is to be positive, one of them is."""
        found, is_positive = [], False
        for term in terms:
            if any(not parts(factor)[1].is_one() for factor, _ in term):
                raise _unknown()
            if not (value := parts(_total([term]))[0]):
                continue
            factors = [(parts(factor)[0], exponent) for factor, exponent in term]
            shown = self._product(factors, True) if strict and not is_positive else None
            is_positive |= shown is not None
            shown = shown or self._product(factors, False)
            if shown is None or shown.polynomial != _primitive(value):
                raise _unknown()
            found.append((_content(value), shown.reason))
        if strict and not is_positive:
            raise _unknown()
        return found

    def quotients(self, value: Scalar) -> list[Scalar] | None:
        """What to multiply the equations by for their sum to be the value, if that can be done."""
        found = []
        for index, equation in self.equations:
            quotient, (*lower, lead) = fmpq(0), coefficients(equation, index)
            while (excess := parts(value)[0].degrees()[index] - len(lower)) >= 0:
                top, bottom = parts(value)
                step = ratio(
                    coefficients(top, index)[-1] * RING.gen(index) ** excess, bottom * lead
                )
                quotient, value = quotient + step, value - step * ratio(equation)
            found.append(quotient)
        return None if value else found

    def _product(self, factors: Iterable[tuple[Polynomial, int]], strict: bool) -> _Shown | None:
        pieces: list[_Shown | None] = []
        for factor, exponent in factors:
            if not factor.is_constant():
                pieces += [self._signed(factor, strict) for _ in range(exponent % 2)]
                pieces += [self._square(factor, strict) for _ in range(exponent // 2)]
        if len(shown := [piece for piece in pieces if piece]) < len(pieces):
            return None
        polynomial = prod((piece.polynomial for piece in shown), start=RING.constant(1))
        return _Shown(polynomial, _joined("Times", (piece.reason for piece in shown), 1))

    def _signed(self, polynomial: Polynomial, strict: bool) -> _Shown | None:
        """For the polynomial or its opposite, whichever is at least 0."""
        if (shown := self._plainly_signed(polynomial, strict)) or not strict:
            return shown
        weak, square = self._plainly_signed(polynomial, False), self._square(polynomial, True)
        if weak is None or square is None:
            return None
        reason = f"(Cancel {self.polynomial(weak.polynomial)} {weak.reason} {square.reason})"
        return _Shown(weak.polynomial, reason)

    def _plainly_signed(self, polynomial: Polynomial, strict: bool) -> _Shown | None:
        for own in (primitive := _primitive(polynomial), -primitive):
            number, fact = self._known.get(str(own), (0, None))
            if fact is not None and fact.strict >= strict:
                return _Shown(own, f"(Known @{number})")
        if (factors := _factors(primitive)) is not None:
            return self._product(factors, strict)
        index, *others = variables_of(ratio(primitive))
        if others or index not in self.least:
            return None
        own = primitive if primitive.leading_coefficient() > 0 else -primitive
        line = fmpq_poly([entry.leading_coefficient() for entry in coefficients(own, index)])
        derivation = _positive(line, variable(index), self.least[index], None, _MOST_HALVINGS)
        return None if derivation is None else self._derived(own, True, derivation)

    def _square(self, polynomial: Polynomial, strict: bool) -> _Shown | None:
        primitive = _primitive(polynomial)
        square = primitive**2
        if not strict:
            return _Shown(square, f"(Squared {self.polynomial(primitive)})")
        if shown := self._plainly_signed(primitive, True):
            return _Shown(square, f"(Times {shown.reason} {shown.reason})")
        for number, fact in self._known.values():
            cofactor, rest = divmod(parts(fact.polynomial)[0], primitive)
            if fact.strict and not rest:
                known = f"(Known @{number})"
                sides = f"(Squared {self.polynomial(cofactor)}) (Times {known} {known})"
                return _Shown(square, f"(Cancel {self.polynomial(square)} {sides})")
        factors = _factors(primitive)
        return (factors and self._product(((f, 2 * e) for f, e in factors), True)) or None

    def _search(self, value: Scalar, signs: frozenset[int]) -> None:
        """For a sign that the certificate had no need of."""
        for factor, _ in (parts(value)[0] * parts(value)[1]).factor()[1]:
            if variables_of(ratio(factor)) <= self.least.keys() and not self._signed(factor, True):
                raise ChangesSign(str(_unknown()))
        facts = Facts({}, self.equations).given(fact for _, fact in self._known.values())
        self.add_lemmas(lemmas_for(facts, value, signs) or ())

    def _poles(self, bottom: Polynomial) -> tuple[Polynomial, str] | None:
        """A multiple of the denominator that is a product of positive ones, and their numbers."""
        total, numbers = RING.constant(1), list[str]()
        for factor, exponent in bottom.factor()[1]:
            shown, times = self._signed(factor, True), int(exponent)
            if shown is None:
                shown, times = self._square(factor, True), (times + 1) // 2
            if shown is None:
                return None
            known = re.fullmatch(r"\(Known (@\d+)\)", shown.reason)
            numbers += [known[1] if known else f"@{self._learn(shown, True)}"] * times
            total *= shown.polynomial**times
        return total, listed(numbers)

    def _over_poles(self, value: Scalar) -> tuple[Polynomial, str]:
        """The numerator over a denominator that is known to be positive."""
        top, bottom = parts(value)
        if (found := self._poles(bottom)) is None:
            self._search(ratio(bottom), NONZERO)
        if (found := found or self._poles(bottom)) is None:
            raise _unknown()
        return top * (found[0] / bottom), found[1]

    def for_numbers(self, numbers: Iterable[Scalar]) -> Signs:
        """With one common denominator for the long ones, if that is not much longer than they."""
        long = {c.q for c in numbers if isinstance(c, fmpq) and c.q.bit_length() > _LONG_BITS}
        common = reduce(fmpz.lcm, long, fmpz(1))
        if not long or common.bit_length() > 2 * max(long).bit_length():
            return self
        other, number = copy(self), next(self._numbers)
        self._reasons[number] = f"(Numeral {numeral(common)})"
        other._common = common, f"[@{number}]"
        return other

    def _fraction(self, constructor: str, value: fmpq) -> str:
        common, poles = self._common
        if value.q.bit_length() > _LONG_BITS and not common % value.q:
            return f"({constructor} {numeral((value * common).p)}) 1 {poles}"
        return f"({constructor} {numeral(value.p)}) {_denominator(value.q)} []"

    def coefficient(self, value: Scalar) -> str:
        if isinstance(value, fmpq):
            return f"(Coef {self._fraction('Const', value)})"
        top, poles = self._over_poles(value)
        bottom = _content(top).q
        return f"(Coef {self.polynomial(top * bottom)} {_denominator(bottom)} {poles})"

    def _quotient(self, value: Scalar, strict: bool) -> str:
        if isinstance(value, fmpq):
            if value < 0 or (strict and not value):
                raise _unknown()
            return self._fraction("Numeral", value)
        top, poles = self._over_poles(value)
        if (shown := self._product([(top, 1)], strict)) is None:
            self._search(ratio(top), Fact(ratio(top), strict).signs)
        shown = shown or self._product([(top, 1)], strict)
        if shown is None or shown.polynomial != _primitive(top):
            raise _unknown()
        content = _content(top)
        return f"{_times(content.p, shown.reason)} {_denominator(content.q)} {poles}"

    def weight(self, value: Scalar, strict: bool = False) -> str:
        """A coefficient that is at least 0 by the way it is written."""
        return f"(Weight {self._quotient(value, strict)})"


def _unknown() -> InputError:
    return refusal("the sign of one of its coefficients has no reason that Coq can follow")


def _times(size: fmpz, reason: str) -> str:
    return _joined("Times", [f"(Numeral {numeral(size)})", reason], 1)


def _total(terms: Iterable[Term]) -> Scalar:
    return sum((prod((f**e for f, e in term), start=fmpq(1)) for term in terms), fmpq(0))


def _factors(polynomial: Polynomial) -> list[tuple[Polynomial, int]] | None:
    """None if it is irreducible."""
    factors = [(factor, int(exponent)) for factor, exponent in polynomial.factor()[1]]
    return None if [exponent for _, exponent in factors] == [1] else factors


def _positive(
    p: fmpq_poly, x: Scalar, low: fmpq, high: fmpq | None, depth: int
) -> Derivation | None:
    """Why p(x) > 0 for low <= x < high: on each part, its Bernstein form has no minus."""
    if p(low) <= 0 or not depth:
        return None
    degree, onward = p.degree(), p(fmpq_poly([low, 1]))
    if high is None:
        terms = [[(onward[i], 1), (x - low, i)] for i in range(degree + 1)]
    else:
        width = high - low
        reverse = fmpq_poly(onward(fmpq_poly([0, width])).coeffs()[::-1])(fmpq_poly([1, 1]))
        terms = [
            [(reverse[degree - i] / width**degree, 1), (x - low, i), (high - x, degree - i)]
            for i in range(degree + 1)
        ]
    if all(term[0][0] >= 0 for term in terms):
        return Identity(terms)
    middle = 2 * low.ceil() + fmpq(1) if high is None else (low + high) / 2
    lower = _positive(p, x, low, middle, depth - 1)
    upper = lower and _positive(p, x, middle, high, depth - 1)
    return Split(x - middle, upper, lower) if lower and upper else None
