"""A certificate as a proof for people: the theorem, one identity, and the witness."""

from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq

from pepkit.certificate.document import Certificate
from pepkit.certificate.wording import is_worded
from pepkit.errors import LimitError
from pepkit.kernel.bounds import UpperProof, lagrangian
from pepkit.kernel.linear import ONE
from pepkit.model.algebra import as_expression
from pepkit.report import rest, statement, tex
from pepkit.report.constants import Constants
from pepkit.report.names import Names
from pepkit.report.premises import Premises
from pepkit.report.tex import Block, Formula, Heading, Math, Numeral, Paragraph, Term
from pepkit.report.witness import lower_bound

MOST_ITEMS = 120  # of a list that is written out


@dataclass(frozen=True)
class Detail:
    """What is printed beside the weights. Without `full`, each part only if it is short."""

    full: bool = False
    rest: bool = True
    run: bool = True


def proof(certificate: Certificate, detail: Detail) -> list[Block]:
    return list(_Writer(certificate, detail).blocks())


class _Writer:
    def __init__(self, certificate: Certificate, detail: Detail) -> None:
        self.certificate, self.program, self.detail = certificate, certificate._program, detail
        self.most = None if detail.full else MOST_ITEMS
        self.numeral = Constants()
        method = certificate.method
        self.names = Names(self.program, method)
        self.is_worded = method is not None and is_worded(method)

    def blocks(self) -> Iterator[Block]:
        yield Heading("Statement")
        yield from statement.theorem(self.certificate, self.numeral, self.most, self.names)
        if self.is_worded:
            yield from self._notation()
        if (upper := self.certificate._upper) is not None:
            yield from self._upper_bound(upper)
        yield from lower_bound(self.certificate, self.names, self.detail.run)
        if self.numeral.length > rest.FULL_DIGITS and self.detail.full:
            raise LimitError(rest.TOO_LONG)
        yield from self.numeral.appendix()

    def _shown(self, value: fmpq, numeral: Numeral) -> str:
        return tex.signed(value, numeral) + f" = {tex.leading_digits(value)}" * (
            not tex.short(value)
        )

    def _notation(self) -> Iterator[Block]:
        invented = {named.symbol for named in self.names.invented}
        members = [
            [fact]
            for graph in self.program.graphs
            for p in graph.samples
            if any(named.symbol in invented for named in self.names.samples[p])
            and (fact := statement.membership(graph, p, self.names))
        ]
        relations = statement.relations(self.names, self.numeral, self.most)
        if members or relations:
            yield Heading("Notation")
        if members:
            yield Paragraph(["The run also involves the points and operator values"])
            yield Formula(tex.listed(tex.abridged(members, self.most)))
        if relations:
            yield Paragraph(["which the method relates by" if members else "By the method,"])
            yield from map(Formula, relations)

    def _upper_bound(self, upper: UpperProof) -> Iterator[Block]:
        program, total = self.program, lagrangian(self.program, upper)
        multipliers = {name: value for name, value in upper.multipliers.items() if value}
        left = as_expression(total.constant)
        for weight, measure in zip(upper.weights, program.measures, strict=True):
            left = left - weight * measure
        if self.is_worded and multipliers.get("initial") == total.constant:
            # The constants cancel, which leaves the theorem's own form: tau * initial - measure.
            left = left - multipliers.pop("initial") * program.assumptions["initial"].expression
        premises = Premises(program, self.names, self.numeral, self.most)
        lemmas = [premises.terms(lemma.multipliers, lemma.matrices) for lemma in upper.lemmas]
        terms = premises.terms(multipliers, upper.matrices)

        yield Heading("Proof of the upper bound", "Upper bound")
        yield from premises.blocks()
        for number, lemma in enumerate(lemmas, 1):
            yield from self._lemma(number, lemma)
        yield Paragraph(["Substituting the relations between the points and expanding gives"])
        numeral = tex.alike([total.constant, *multipliers.values()], self.numeral)
        left_side = self.names.expression(left, numeral)
        right_side = tex.total([*terms, *[(ONE, ["S"])] * any(total.slack)], numeral)
        ending = "," if any(total.slack) else "."
        yield Formula([*left_side, *tex.enclosed("= ", right_side, ending)], numbered=True)
        if any(total.slack):
            form = rest.Rest(total.slack, self.names, self.numeral)
            yield from form.in_full() if self.detail.full else form.briefly(self.detail.rest)
        several = " The least measure is at most their weighted mean." * (len(upper.weights) > 1)
        bound = Math(rf"\tau \le {self._shown(total.constant, numeral)}")
        conclusion = f"No term on the right of the identity is negative.{several} Hence "
        yield Paragraph([conclusion, bound, ". ", tex.END_OF_PROOF])

    def _lemma(self, number: int, terms: list[Term]) -> Iterator[Block]:
        given = ", given the lemmas before this one," * (number > 1)
        yield Paragraph([f"The exact check has shown{given} that"], lead=f"Lemma {number}.")
        yield Formula(tex.total(terms, self.numeral))
        words = (
            "expands to a constant that is not positive, minus a sum of squares. No term of it is "
            "negative. So in every run each term and each square is zero, and from here on its "
            "inequalities may have weights of either sign."
        )
        yield Paragraph([words])
