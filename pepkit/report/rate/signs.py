"""Why a polynomial is not negative, where its factors do not show it."""

from collections.abc import Iterator, Sequence

from pepkit.kernel import signs
from pepkit.kernel.domain import Domain
from pepkit.kernel.signs import Derivation, Fact, Lemma, Split
from pepkit.theorem.formulas import expanded, product, raised
from pepkit.theorem.printers.blocks import Block, Formula, Paragraph
from pepkit.theorem.printers.tex import TeX
from pepkit.theorem.terms import ONE, ZERO, Index, Relation, Term, times, total


class Signs:
    """Writes the lemmas of one condition, whose last step is `now`."""

    def __init__(self, domain: Domain, now: Index, printer: TeX) -> None:
        self._domain, self._now, self._printer = domain, now, printer

    def stated(self, fact: Fact) -> Relation:
        polynomial = expanded(fact.polynomial, self._domain, self._now)
        return Relation(polynomial, ">" if fact.strict else ">=", ZERO)

    def _sum(self, terms: Sequence[signs.Term]) -> Term:
        def written(term: signs.Term) -> Term:
            return product([raised(expanded(f, self._domain, self._now), e) for f, e in term])

        return total(times(ONE, written(term)) for term in terms)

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

    def blocks(self, lemmas: Sequence[Lemma], with_identities: bool) -> Iterator[Block]:
        if not lemmas:
            return
        if with_identities:
            yield Paragraph(["The signs that this needs are those of sums with no negative term:"])
            for lemma in lemmas:
                yield from self._derivation(lemma.fact, lemma.derivation, [])
        else:
            words = (
                f"The signs that this needs follow from {len(lemmas)} polynomial "
                f"identit{'ies' if len(lemmas) > 1 else 'y'}, which the full export prints."
            )
            yield Paragraph([words])
