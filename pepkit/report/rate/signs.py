"""Why a polynomial is not negative, where its factors do not show it."""

import itertools
from collections.abc import Iterator, Sequence
from functools import reduce

from flint import fmpq

from pepkit.kernel import signs
from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    Scalar,
    parts,
    substituted,
    variable,
    variables_of,
)
from pepkit.kernel.signs import Derivation, Fact, Lemma, Split
from pepkit.theorem.formulas import expanded, product, raised
from pepkit.theorem.printers.blocks import Block, Formula, Paragraph, width_of
from pepkit.theorem.printers.tex import TeX
from pepkit.theorem.terms import ONE, ZERO, Addend, Index, Relation, Term, times, total


def _monic(polynomial: Scalar) -> Scalar:
    return polynomial / (parts(polynomial)[0].leading_coefficient() or 1)


class Signs:
    """Writes the lemmas of one condition, whose last step is `now`."""

    def __init__(
        self, domain: Domain, now: Index, printer: TeX, invariants: Sequence[Fact] = ()
    ) -> None:
        self._domain, self._now, self._printer = domain, now, printer
        self._known = [*domain.region, *invariants]

    def stated(self, fact: Fact) -> Relation:
        polynomial = expanded(fact.polynomial, self._domain, self._now)
        return Relation(polynomial, ">" if fact.strict else ">=", ZERO)

    def _addend(self, term: signs.Term) -> Addend:
        """Its factors get whole coefficients, and their constants go in front."""
        constant, factors = ONE, []
        for factor, exponent in term:
            content = abs(reduce(fmpq.gcd, parts(factor)[0].coeffs())) if factor else ONE
            constant *= content**exponent
            factors.append(raised(expanded(factor / content, self._domain, self._now), exponent))
        return times(constant, product(factors))

    def _sum(self, terms: Sequence[signs.Term]) -> Term:
        return total(map(self._addend, terms))

    def _is_plain(self, fact: Fact) -> bool:
        """Whether its coefficients show it, once each variable is measured from an end."""
        choices = (self._from_ends(index) for index in variables_of(fact.polynomial))
        return any(
            all(entry > 0 for entry in parts(substituted(fact.polynomial, dict(own)))[0].coeffs())
            for own in itertools.product(*choices)
        )

    def _from_ends(self, index: int) -> Iterator[tuple[int, Scalar]]:
        """The variable as a number that bounds it, plus or minus what is not negative."""
        x = variable(index)
        if index in (STEP, POWER):
            yield index, 1 + x
        own = variable(SEQUENCE[0]) if index in SEQUENCE else x  # invariants hold for every term
        for fact in self._known:
            top = parts(fact.polynomial)[0]
            if variables_of(fact.polynomial) == variables_of(own) and top.total_degree() == 1:
                slope = top.leading_coefficient()
                yield index, own - fact.polynomial / slope + x / slope

    def _derivation(self, fact: Fact, derivation: Derivation, cases: list[Fact]) -> Iterator[Block]:
        if isinstance(derivation, Split):
            above, below = Fact(derivation.polynomial), Fact(-derivation.polynomial, strict=True)
            yield from self._derivation(fact, derivation.nonnegative, [*cases, above])
            yield from self._derivation(fact, derivation.negative, [*cases, below])
            return
        words: list[str] = []
        for case in cases:
            words += [" and " if words else "where ", self._printer.math(self.stated(case))]
        yield from [Paragraph([*words, ","])] if words else []
        left = product([self._sum(derivation.divisor), self.stated(fact).left])
        yield Formula(self._printer.term(Relation(left, "=", self._sum(derivation.terms))))

    def blocks(self, lemmas: Sequence[Lemma], most_width: float) -> list[Block]:
        """With their identities, unless those are wider than so many digits together."""
        distinct = {_monic(lemma.fact.polynomial): lemma for lemma in lemmas}
        needed = [lemma for lemma in distinct.values() if not self._is_plain(lemma.fact)]
        if not needed:
            return []
        found = [b for lemma in needed for b in self._derivation(lemma.fact, lemma.derivation, [])]
        if sum(width_of(b.source) for b in found if isinstance(b, Formula)) > most_width:
            words = "The full export prints the identities that give the signs of the factors."
            return [Paragraph([words])]
        return [
            Paragraph(["The signs of the factors follow from sums with no negative term:"]),
            *found,
        ]
