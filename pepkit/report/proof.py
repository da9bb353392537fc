"""A certificate as a proof for people: the theorem, one identity, and the witness."""

from collections.abc import Iterator
from dataclasses import dataclass

from pepkit.certificate.document import Certificate
from pepkit.errors import LimitError
from pepkit.kernel.algebra import NOTHING
from pepkit.kernel.bounds import UpperProof, lagrangian
from pepkit.kernel.linear import ONE
from pepkit.report import rest
from pepkit.report.basis import basis_of
from pepkit.report.constants import Constants
from pepkit.report.premises import Premises, Weighted
from pepkit.report.titles import title
from pepkit.report.witness import lower_bound
from pepkit.theorem import tree
from pepkit.theorem.naming import is_function_of_x
from pepkit.theorem.printers import numerals
from pepkit.theorem.printers.base import Limits
from pepkit.theorem.printers.blocks import (
    END_OF_PROOF,
    Block,
    Formula,
    Heading,
    Math,
    Paragraph,
    punctuated,
)
from pepkit.theorem.printers.tex import TeX
from pepkit.theorem.terms import Applied, Inclusion, Symbol, Term, times, total
from pepkit.theorem.wording import fact_lines

MOST_ITEMS = 120  # of a list that is written out


@dataclass(frozen=True)
class Detail:
    """What is printed beside the weights. Without `full`, each part only if it is short."""

    full: bool = False
    rest: bool = True
    run: bool = True


def limits(most: int) -> Limits:
    return {"steps": most // 4, "lines": most, "terms": most}


def theorem(certificate: Certificate, printer: TeX) -> list[Block]:
    method, statement = certificate.method, certificate._statement
    is_ours = method is not None and statement.title == method.name
    name = title(method.definition) if method is not None and is_ours else ""
    return [Heading("Statement"), *printer.statement(statement, name)]


def proof(certificate: Certificate, detail: Detail) -> list[Block]:
    return punctuated(list(_Writer(certificate, detail).blocks()))


class _Writer:
    def __init__(self, certificate: Certificate, detail: Detail) -> None:
        self.certificate, self.program, self.detail = certificate, certificate._program, detail
        self.numeral, self.basis = Constants(), basis_of(certificate)
        self.printer = TeX(self.numeral, None if detail.full else limits(MOST_ITEMS))
        self.statement = certificate._statement

    def blocks(self) -> Iterator[Block]:
        yield from theorem(self.certificate, self.printer)
        if not self.statement.is_written_out:
            yield from self._notation()
        if (upper := self.certificate._upper) is not None:
            yield from self._upper_bound(upper)
        yield from lower_bound(self.certificate, self.basis, self.detail.run)
        if self.numeral.length > rest.FULL_DIGITS and self.detail.full:
            raise LimitError(rest.TOO_LONG)
        yield from self.numeral.appendix()

    def _is_stated(self, term: Term) -> bool:
        """Whether the method's theorem has this name too."""
        if isinstance(term, Applied):
            return self._is_stated(term.point)
        if not isinstance(term, Symbol):
            return True
        if "~" in term.name:
            facts = (fact for steps in self.statement.steps for fact in steps.facts)
            return any(isinstance(fact, tree.Resolved) and fact.names_answer for fact in facts)
        method = self.certificate.method
        state = method.recurrence.state if method and method.recurrence else ()
        is_iterate = term.name in state and str(term.index).isdigit()
        return not term.owner and (is_iterate or term.index == "*")

    def _notation(self) -> Iterator[Block]:
        """The whole run, if the proof needs names that the theorem does not have."""
        naming, samples = self.basis.naming, self.basis.samples
        if all(self._is_stated(named.term) for pair in samples.values() for named in pair):
            return
        facts: list[tree.Fact] = [
            Inclusion(u.term, naming.operators[graph.name], x.term, graph.kind.is_function)
            for graph in self.program.graphs
            if not is_function_of_x(graph)
            for x, u in (samples[p] for p in graph.samples)
        ]
        facts += map(naming.equation, naming.definitions())
        yield Heading("Notation")
        opening = ["Written out, the run satisfies "]
        yield from self.printer.sentence(fact_lines(facts, self.printer), opening)

    def _upper_bound(self, upper: UpperProof) -> Iterator[Block]:
        program, sums = self.program, lagrangian(self.program, upper)
        multipliers = {name: value for name, value in upper.multipliers.items() if value}
        left = NOTHING + sums.constant
        for weight, measure in zip(upper.weights, program.measures, strict=True):
            left = left.plus(-weight, measure)
        is_scaled = self.statement.conclusion.initial is not None
        if is_scaled and multipliers.get("initial") == sums.constant:
            # The constants cancel, which leaves the theorem's own form: tau * initial - measure.
            left = left.plus(-multipliers.pop("initial"), program.assumptions["initial"].expression)
        premises = Premises(program, self.basis, self.numeral, self.printer.limits.get("lines"))
        lemmas = [premises.terms(lemma.multipliers, lemma.matrices) for lemma in upper.lemmas]
        terms = premises.terms(multipliers, upper.matrices)

        yield Heading("Proof of the upper bound", "Upper bound")
        yield from premises.blocks()
        for number, lemma in enumerate(lemmas, 1):
            yield from self._lemma(number, lemma)
        yield Paragraph(["Substituting the relations between the points and expanding gives"])
        printer = TeX(numerals.alike([sums.constant, *multipliers.values()], self.numeral))
        has_rest = any(sums.slack)
        left_side = printer.term(self.basis.naming.expression(left))
        right_side = printer.term(_sum([*terms, (ONE, Symbol("S"))] if has_rest else terms))
        yield Formula(f"{left_side}\n= {right_side}{',' if has_rest else '.'}", numbered=True)
        if has_rest:
            form = rest.Rest(sums.slack, self.basis, self.numeral)
            yield from form.in_full() if self.detail.full else form.briefly(self.detail.rest)
        words = "No term on the right of the identity is negative."
        if len(upper.weights) > 1:
            words += " The least measure is at most their weighted mean."
        bound = rf"\tau \le {printer.number(sums.constant)}"
        if not numerals.short(sums.constant):
            bound += f" = {numerals.leading_digits(sums.constant)}"
        yield Paragraph([f"{words} Hence ", Math(bound), ". ", END_OF_PROOF])

    def _lemma(self, number: int, terms: Weighted) -> Iterator[Block]:
        given = ", given the lemmas before this one," if number > 1 else ""
        yield Paragraph([f"The exact check has shown{given} that"], lead=f"Lemma {number}.")
        yield Formula(TeX(self.numeral).term(_sum(terms)))
        words = (
            "expands to a constant that is not positive, minus a sum of squares. No term of it is "
            "negative. So in every run each term and each square is zero, and from here on its "
            "inequalities may have weights of either sign."
        )
        yield Paragraph([words])


def _sum(terms: Weighted) -> Term:
    return total(times(weight, term) for weight, term in terms)
