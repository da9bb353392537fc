"""The sign of a coefficient at all points of a region, with no solver.

A polynomial has the sign that its factors give it. A factor's sign is known if it is a number, one
of the facts, or a polynomial in k alone. Each lemma adds a fact, by an identity that is checked.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import NamedTuple

from flint import fmpq

from pepkit.errors import InvalidCertificate
from pepkit.kernel.descartes import WholeSteps
from pepkit.kernel.ratio import (
    Polynomial,
    Ratio,
    Scalar,
    coefficients,
    parts,
    power,
    ratio,
    variables_of,
)

#: The signs, among -1, 0 and 1, that a value may take.
Signs = frozenset[int]
POSITIVE, NONNEGATIVE = Signs({1}), Signs({0, 1})
NONZERO, ANY = Signs({-1, 1}), Signs({-1, 0, 1})


class Fact(NamedTuple):
    """`polynomial >= 0`, or `polynomial > 0` if it is strict."""

    polynomial: Scalar
    strict: bool = False

    @property
    def signs(self) -> Signs:
        return POSITIVE if self.strict else NONNEGATIVE


class Requirement(NamedTuple):
    """The value must be finite, with one of these signs. `what` and `lag` serve the error."""

    value: Scalar
    signs: Signs
    what: str
    lag: int = 0


#: A product of powers of polynomials.
Term = Sequence[tuple[Scalar, int]]


@dataclass(frozen=True)
class Identity:
    """polynomial * sum(divisor) = sum(terms). No term is negative, and the divisor is positive."""

    terms: Sequence[Term]
    divisor: Sequence[Term] = ((),)


@dataclass(frozen=True)
class Split:
    """One derivation for where a polynomial is at least 0, and one for where it is negative."""

    polynomial: Scalar
    nonnegative: Derivation
    negative: Derivation


Derivation = Identity | Split


@dataclass(frozen=True)
class Lemma:
    fact: Fact
    derivation: Derivation


def times(first: Signs, second: Signs) -> Signs:
    return Signs(a * b for a in first for b in second)


def _sign_of(number: fmpq) -> Signs:
    return Signs({int(number > 0) - int(number < 0)})


def _numerator(value: Scalar) -> Polynomial:
    """Of a value that has to be a polynomial, so that it has no pole anywhere."""
    top, bottom = parts(value)
    if not bottom.is_one():
        raise InvalidCertificate("a region or a lemma has a fraction where a polynomial must stand")
    return top


def _monic(polynomial: Polynomial) -> tuple[Signs, Scalar]:
    lead = polynomial.leading_coefficient()
    return _sign_of(lead), ratio(polynomial / lead)


@dataclass(frozen=True)
class Facts:
    """What is known of the variables at every point in question."""

    #: The signs that some monic polynomials may take.
    known: Mapping[Scalar, Signs] = field(default_factory=dict)
    #: Polynomials that are 0, each with a variable whose highest power in it has a nonzero factor.
    equations: Sequence[tuple[int, Polynomial]] = ()
    #: The variables that run through whole steps.
    steps: Sequence[WholeSteps] = ()

    def given(self, facts: Iterable[Fact]) -> Facts:
        known = dict(self.known)

        def learn(polynomial: Polynomial, signs: Signs) -> None:
            lead, key = _monic(polynomial)
            known[key] = known.get(key, ANY) & times(lead, signs)

        for fact in facts:
            if not (polynomial := _numerator(fact.polynomial)).is_constant():
                learn(polynomial, fact.signs)
                for factor, _ in polynomial.factor()[1] if fact.strict else ():
                    learn(factor, NONZERO)
        return replace(self, known=known)

    def with_lemmas(self, lemmas: Iterable[Lemma]) -> Facts:
        facts = self
        for number, lemma in enumerate(lemmas, 1):
            if not facts.derives(lemma.fact, lemma.derivation):
                raise InvalidCertificate(f"its lemma {number} on a sign does not hold")
            facts = facts.given([lemma.fact])
        return facts

    def derives(self, fact: Fact, derivation: Derivation) -> bool:
        if isinstance(derivation, Split):
            above = self.given([Fact(derivation.polynomial)])
            below = self.given([Fact(-derivation.polynomial, strict=True)])
            return above.derives(fact, derivation.nonnegative) and below.derives(
                fact, derivation.negative
            )
        total, signs = self._sum(derivation.terms)
        divisor, divisor_signs = self._sum(derivation.divisor)
        return (
            signs <= fact.signs
            and divisor_signs <= POSITIVE
            and self.is_zero(ratio(_numerator(fact.polynomial)) * divisor - total)
        )

    def _sum(self, terms: Sequence[Term]) -> tuple[Scalar, Signs]:
        total, signs = fmpq(0), []
        for term in terms:
            own = POSITIVE
            for factor, exponent in term:
                if exponent < 1:
                    raise InvalidCertificate("a lemma has an exponent below 1")
                own = times(own, Signs(s**exponent for s in self._sign(_numerator(factor))))
            total += prod((power(factor, exponent) for factor, exponent in term), start=fmpq(1))
            signs.append(own)
        if not all(own <= NONNEGATIVE for own in signs):
            return total, ANY
        return total, POSITIVE if any(own <= POSITIVE for own in signs) else NONNEGATIVE

    def is_zero(self, value: Scalar) -> bool:
        """Whether the equations make the numerator 0, as division by each of them shows."""
        if not isinstance(value, Ratio):
            return not value
        rest = value.top
        for index, equation in self.equations:
            *lower, lead = coefficients(equation, index)
            while (excess := rest.degrees()[index] - len(lower)) >= 0:
                highest = coefficients(rest, index)[-1] * rest.context().gen(index) ** excess
                rest = lead * rest - highest * equation
        return not rest

    def steps_of(self, value: Scalar) -> WholeSteps | None:
        """The steps that the value's variable runs through, if it has that one alone."""
        return next((steps for steps in self.steps if variables_of(value) == {steps.index}), None)

    def _sign(self, polynomial: Polynomial) -> Signs:
        if polynomial.is_constant():
            return _sign_of(polynomial.leading_coefficient())
        lead, key = _monic(polynomial)
        if steps := self.steps_of(key):
            return times(lead, _at_whole_steps(parts(key)[0], steps))
        stated = times(lead, self.known.get(key, ANY))
        if len(stated) < 2:
            return stated
        constant, factors = polynomial.factor()
        if len(factors) == 1 and factors[0][1] == 1:
            return stated
        signs = _sign_of(constant)
        for factor, exponent in factors:
            signs = times(signs, Signs(s**exponent for s in self._sign(factor)))
        return stated & signs

    def holds(self, value: Scalar, signs: Signs) -> bool:
        """Whether the value is finite at every point, with one of these signs. True is proved."""
        if not isinstance(value, Ratio):
            return _sign_of(value) <= signs
        if 0 in (below := self._sign(value.bottom)):
            return False
        if signs == ANY:
            return True
        if self.steps_of(value):  # top and bottom may change their signs between the same steps
            return self._sign(value.top * value.bottom) <= signs
        return times(self._sign(value.top), below) <= signs

    def require(self, requirement: Requirement) -> None:
        value, signs, what, lag = requirement
        if self.holds(value, signs):
            return
        top, bottom = parts(value)
        fault = {POSITIVE: "is not positive", NONNEGATIVE: "is negative"}.get(signs, "is 0")
        if not isinstance(value, Ratio):
            raise InvalidCertificate(f"{what} {fault}")
        if (steps := self.steps_of(value)) is None:
            wanted = {POSITIVE: "positive", NONNEGATIVE: "at least 0", NONZERO: "nonzero"}
            raise InvalidCertificate(
                f"{what} is not shown to be {wanted.get(signs, 'finite')} on the whole region"
            )
        if (k := steps.first_zero(bottom)) is not None:
            raise InvalidCertificate(f"{what} has a pole at k = {k - lag}")
        zero = None if 0 in signs else steps.first_zero(top)
        negative = None if -1 in signs else steps.first_negative(top * bottom)
        first = min(k for k in (zero, negative) if k is not None)
        raise InvalidCertificate(f"{what} {fault} at k = {first - lag}")


def _at_whole_steps(monic: Polynomial, steps: WholeSteps) -> Signs:
    """A monic polynomial is positive at all late steps, so only the early ones are in doubt."""
    signs = POSITIVE
    for _, value in steps.not_positive(monic):
        if value:
            return NONZERO if steps.first_zero(monic) is None else ANY
        signs = NONNEGATIVE
    return signs
