"""Coefficients and bounds as formulas, factored as a paper writes them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpz

from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    SYMBOLS,
    Ratio,
    Scalar,
    coefficients,
    composed,
    parts,
    ratio,
    variable,
    variables_of,
)
from pepkit.methods.defined_sequence import approximate_terms
from pepkit.rationals import decimal_text
from pepkit.theorem.printers.text import Text
from pepkit.theorem.symbols import letter as symbol_for
from pepkit.theorem.terms import (
    ONE,
    Addend,
    Decimal,
    Index,
    Polynomial,
    Power,
    Product,
    Quotient,
    Term,
    is_number,
    positive_first,
)

K, N = Index("k"), Index("n")
Factors = list[tuple[fmpq_mpoly, int]]

_MOST_FACTORED_BITS = 4000  # a longer polynomial has no factors that help a reader
_LATE_STEP = 12  # at which the terms of a sequence tell the sign of a factor
_PLAIN_DENOMINATOR = 8  # below it, 3/2 reads better than 1.5
_SHORT_DENOMINATOR = 20  # up to it, 1/(4*n+2) reads better than 0.25/(n+1/2)


class _Factored(NamedTuple):
    """The factors have whole coefficients, and are positive where that can be told."""

    constant: fmpq
    top: Factors
    bottom: Factors

    def root(self) -> tuple[_Factored, int]:
        """The highest power that the whole is, and of what."""
        common = math.gcd(*(exponent for _, exponent in (*self.top, *self.bottom)))
        p, q = abs(self.constant.p), self.constant.q
        for order in range(common, 1, -1):
            constant = fmpq(p.root(order), q.root(order))
            if common % order == 0 and constant**order == self.constant:
                top, bottom = ([(f, e // order) for f, e in side] for side in self[1:])
                return _Factored(constant, top, bottom), order
        return self, 1


def _is_negative(polynomial: fmpq_mpoly, domain: Domain) -> bool:
    """On the region if it bounds that, and else at the region's example and for large k."""
    if len(polynomial) == 1:
        return False  # a letter stands as it is
    for fact in domain.region:
        if isinstance(multiple := fact.polynomial / ratio(polynomial), fmpq):
            return bool(multiple < 0)
    values = dict(zip(SYMBOLS, domain.example, strict=False))
    if domain.sequence is not None and variables_of(ratio(polynomial)) & set(SEQUENCE):
        terms = [fmpq(*term.as_integer_ratio()) for term in approximate_terms(domain, _LATE_STEP)]
        values |= {STEP: fmpq(len(terms) - 1), **dict(zip(SEQUENCE, terms[::-1], strict=False))}
    value = composed(polynomial, values)
    return bool(parts(value)[0].leading_coefficient() < 0)


def _factored(value: Scalar, domain: Domain) -> _Factored:
    has_numeric_power = isinstance(domain.base, fmpq) and not domain.symbols
    fully = not has_numeric_power and value.height_bits() <= _MOST_FACTORED_BITS

    def order(factor: tuple[fmpq_mpoly, int]) -> tuple[object, ...]:
        f = factor[0]
        if domain.symbols and len(f) == 1:
            return 0, [-degree for degree in f.degrees()]
        degree = f.degrees()[STEP] + f.degrees()[POWER]
        powers = dict(zip(map(sum, f.monoms()), f.coeffs(), strict=True))
        return 1, degree, [powers.get(i, 0) for i in range(f.total_degree() + 1)]

    def split(polynomial: fmpq_mpoly) -> tuple[fmpq, Factors]:
        constant, found = polynomial.factor() if fully else polynomial.factor_squarefree()
        factors = []
        for factor, exponent in found:
            sign = -1 if _is_negative(factor, domain) else 1
            constant *= sign ** int(exponent)
            factors.append((sign * factor, int(exponent)))
        return constant, sorted(factors, key=order)

    (above, top), (below, bottom) = map(split, parts(value))
    return _Factored(above / below, top, bottom)


def product(factors: list[Term]) -> Term:
    kept = tuple(factor for factor in factors if not is_number(factor, 1))
    return Product(kept) if len(kept) > 1 else kept[0] if kept else fmpz(1)


def raised(base: Term, exponent: int) -> Term:
    if exponent == 1:
        return base
    is_compound = isinstance(base, Power)  # a product of one factor gets brackets
    return Power(Product((base,)) if is_compound else base, fmpz(exponent))


def _fraction(value: fmpq) -> Term:
    return value.p if value.q == 1 else Quotient(value.p, value.q)


def _shortest_number(value: fmpq, *, prefers_decimal: bool = False) -> Term:
    """An exact decimal if that is no longer than the fraction."""
    places = value.q.bit_length()
    if pow(10, places, int(value.q)) or (value.q < _PLAIN_DENOMINATOR and not prefers_decimal):
        return _fraction(value)
    is_shorter = len(decimal_text(value, len(str(value)) + places)) <= len(str(value))
    return Decimal(value) if is_shorter else _fraction(value)


def _summed(addends: list[Addend]) -> Term:
    if len(addends) == 1 and not addends[0].negative:
        return product([addends[0].coefficient, addends[0].term])
    return Polynomial(tuple(positive_first(addends)))


class _Writer:
    """The variables of a domain, at the step `now`."""

    def __init__(self, domain: Domain, now: Index) -> None:
        self.domain, self.now = domain, now

    def _variable(self, index: int) -> Term:
        if index in SYMBOLS:
            return symbol_for(self.domain.symbols[index - SYMBOLS[0]])
        if index in SEQUENCE and self.domain.sequence is not None:
            return symbol_for(self.domain.sequence.name).at(self.now.earlier(index - SEQUENCE[0]))
        return self.now

    def _monomials(self, polynomial: fmpq_mpoly, steps: Term, power: Term) -> Iterator[Addend]:
        """The lowest first in symbols alone, as in 1+2*mu. Each is multiplied by the two terms."""
        terms = list(polynomial.terms())
        if variables_of(ratio(polynomial)) <= set(SYMBOLS):
            terms.sort(key=lambda term: sum(term[0]))
        for exponents, entry in terms:
            letters = [raised(self._variable(i), int(e)) for i, e in enumerate(exponents) if e]
            yield Addend(entry < 0, _fraction(abs(entry)), product([steps, *letters, power]))

    def _by_powers_of_k(self, polynomial: fmpq_mpoly, power: Term) -> Iterator[Addend]:
        """The highest first, each with its coefficient in factors: k*h*(4-h)+2."""
        for degree, rest in reversed(list(enumerate(coefficients(polynomial, STEP)))):
            steps = raised(self.now, degree) if degree else ONE
            if len(rest) < 2 or (not degree and is_number(power, 1)):
                yield from self._monomials(rest, steps, power)
                continue
            constant, factors, _ = _factored(ratio(rest), self.domain)
            written = [self._factor(factor, exponent) for factor, exponent in factors]
            yield Addend(constant < 0, _fraction(abs(constant)), product([steps, *written, power]))

    def _root(self, base: Scalar) -> tuple[Term, Scalar, int]:
        """base = root^order: the root as a formula and as a scalar, and the order."""
        if isinstance(base, fmpq):
            return _shortest_number(base), base, 1
        root, order = _factored(base, self.domain).root()
        sides = (math.prod(ratio(f) ** e for f, e in side) for side in root[1:])
        return self.quotient(root), root.constant * next(sides) / next(sides), order

    def power(self, base: Scalar, multiple: int = 1, shift: int = 0) -> Term:
        """base^(multiple * now), times its root to the power `shift`."""
        root, _, order = self._root(base)
        exponent = [Addend(False, fmpz(order * multiple), self.now)]
        if shift:
            exponent.append(Addend(False, fmpz(shift), ONE))
        return Power(root, _summed(exponent))

    def polynomial(self, polynomial: fmpq_mpoly) -> Term:
        """A factor that is a power of the base joins the exponent: gamma^(k+1)-1."""
        base, addends = self.domain.base, list[Addend]()
        for degree, rest in reversed(list(enumerate(coefficients(polynomial, POWER)))):
            power: Term = ONE
            if degree and rest != 0 and base is not None:
                root, shift = self._root(base)[1], 0
                while isinstance(root, Ratio) and root.bottom == 1 and rest % root.top == 0:
                    rest, shift = rest / root.top, shift + 1
                power = self.power(base, degree, shift)
            addends += self._by_powers_of_k(rest, power)
        return _summed(addends)

    def _factor(self, polynomial: fmpq_mpoly, exponent: int) -> Term:
        if self.domain.base is not None and ratio(polynomial) == variable(POWER):
            return self.power(self.domain.base, exponent)
        return raised(self.polynomial(polynomial), exponent)

    def quotient(self, factored: _Factored) -> Term:
        """Without its sign."""
        (constant, top, bottom), divisor = factored, factored.constant.q
        if len(bottom) == 1 and bottom[0][1] == 1:  # 1/(4*k+2), as papers write it
            bottom, divisor = [(bottom[0][0] * divisor, 1)], fmpz(1)
        above, below = (
            product([number, *(self._factor(f, e) for f, e in side)])
            for number, side in ((abs(constant.p), top), (divisor, bottom))
        )
        return above if is_number(below, 1) else Quotient(above, below)


def signed(value: Scalar, domain: Domain, now: Index = K) -> tuple[bool, Term]:
    """Whether a minus goes in front of the value at the step `now`, and what follows that."""
    value = domain.earlier(value, -now.offset) if now.letter else domain.at(value, now.offset)
    if not isinstance(value, Ratio):
        return bool(value < 0), abs(value)
    factored, writer = (
        _factored(value, domain),
        _Writer(domain, Index(now.letter) if now.letter else now),
    )
    if domain.symbols and factored.bottom and len(factored.top + factored.bottom) > 1:
        root, order = factored.root()
        return bool(root.constant < 0), raised(writer.quotient(root), order)
    return bool(factored.constant < 0), writer.quotient(factored)


def scalar_term(value: Scalar, domain: Domain, now: Index = K) -> Term:
    negative, size = signed(value, domain, now)
    size = _fraction(size) if isinstance(size, fmpq) else size
    return Polynomial((Addend(True, ONE, size),)) if negative else size


def expanded(polynomial: Scalar, domain: Domain, now: Index = K) -> Term:
    """A polynomial term by term, as in an equation that defines something."""
    return _Writer(domain, now).polynomial(parts(polynomial)[0]) if polynomial else fmpz(0)


def power_term(base: Scalar, domain: Domain, now: Index) -> Term:
    """base^now."""
    return _Writer(domain, now).power(base)


def _with_decimal(value: Scalar) -> Term | None:
    """c/(n+s)^p with a decimal c, if the value has that form and reads better in it."""
    top, bottom = parts(value)
    if variables_of(value) - {STEP} or not top.is_constant():
        return None
    c, order = top.leading_coefficient(), int(bottom.total_degree())
    if isinstance(constant := _shortest_number(c, prefers_decimal=c > 1), Quotient):
        return None
    if not order:
        return constant
    shift = coefficients(bottom, STEP)[order - 1].leading_coefficient() / order
    if ratio(bottom) != (variable(STEP) + shift) ** order:
        return None
    if order == 1 and c.q <= _SHORT_DENOMINATOR:
        return None
    line = Polynomial((Addend(False, ONE, N), Addend(shift < 0, _fraction(abs(shift)), ONE)))
    return Quotient(constant, raised(line if shift else N, order))


def bound_term(bound: Bound, domain: Domain) -> Term:
    factors = [_with_decimal(bound.ratio) or scalar_term(bound.ratio, domain, N)]
    if bound.ratio == 1:
        factors.clear()
    if bound.decay != 1:
        factors.append(power_term(bound.decay, domain, N))
    return product(factors)


def scalar_text(scalar: Scalar, domain: Domain, letter: str = "k") -> str:
    """In the syntax of `--claim`."""
    return Text(full=True).term(scalar_term(scalar, domain, Index(letter)))


def bound_text(bound: Bound, domain: Domain) -> str:
    """In the syntax of `--claim`."""
    return Text(full=True).term(bound_term(bound, domain))
