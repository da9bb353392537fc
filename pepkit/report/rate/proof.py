"""A rate certificate as a proof for people: the theorem, V, and an identity for each condition."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pepkit.certificate.rate import RateCertificate
from pepkit.kernel.algebra import gram_matrix
from pepkit.kernel.lyapunov import (
    Argument,
    Cases,
    Condition,
    Proof,
    Theorem,
    conditions,
    slack,
)
from pepkit.kernel.ratio import Scalar, power
from pepkit.kernel.recurrence import LEAST, Quadratic, Quantity
from pepkit.kernel.run import Run
from pepkit.kernel.signs import ANY
from pepkit.report.constants import Constants
from pepkit.report.rate.inequalities import Inequalities
from pepkit.report.rate.signs import Signs
from pepkit.report.rate.squares import Square, Squares, length
from pepkit.theorem.formulas import K, power_term, product, scalar_term
from pepkit.theorem.from_recurrence import at_solution, from_theorem, inequality_of, zero_sum
from pepkit.theorem.notation import Notation, View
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
from pepkit.theorem.terms import (
    ONE,
    ZERO,
    Addend,
    Index,
    Inner,
    Norm2,
    Relation,
    Scaled,
    Sum,
    Symbol,
    Term,
    is_number,
    total,
)
from pepkit.theorem.wording import fact_lines

_SQUARES_BITS = 4000  # about half a page
_LEMMAS_WIDTH = 500  # digits, or about eight lines
_FULL_BITS = 10**7
_LEADS = {"base": "The start of {}.", "decrease": "The step of {}.", "": "The measure."}


@dataclass(frozen=True)
class Detail:
    """What is printed beside the weights. Without `full`, each part only if it is short."""

    full: bool = False
    squares: bool = True


def theorem(certificate: RateCertificate, printer: TeX) -> list[Block]:
    return [Heading("Statement"), *printer.statement(from_theorem(certificate._theorem))]


def proof(certificate: RateCertificate, detail: Detail) -> list[Block]:
    printer = TeX(constants := Constants())
    blocks = theorem(certificate, printer)
    cases = list(_cases(certificate._theorem, certificate._proof, []))
    arguments: list[Block] = []
    for number, (part, own, assumed) in enumerate(cases, 1):
        words: list[str] = []
        for condition in assumed:
            words += [" and " if words else "Suppose that ", printer.math(condition)]
        arguments += [Paragraph([*words, "."], f"Case {number}.")] if words else []
        arguments += _Writer(part, own, detail, printer).blocks()
    last = arguments.pop()
    assert isinstance(last, Paragraph)
    ending = replace(last, parts=[*last.parts, " ", END_OF_PROOF])
    return [*blocks, Heading("Proof"), *punctuated([*arguments, ending]), *constants.appendix()]


def _cases(
    theorem: Theorem, proof: Proof | Cases, assumed: list[Relation]
) -> Iterator[tuple[Theorem, Proof, list[Relation]]]:
    """Each part of the region, with its proof and the inequalities that cut it out."""
    if isinstance(proof, Proof):
        yield theorem, proof, assumed
        return
    for part, own in proof.branches(theorem):
        domain = part.recurrence.domain
        yield from _cases(part, own, [*assumed, inequality_of(*domain.region[-1], domain)])


def _gathered(term: Term) -> Term:
    """With a factor that vectors or values share written once, as in k (f(x) - f(x*))."""
    if isinstance(term, Norm2):
        return Norm2(_gathered(term.vector))
    if isinstance(term, Inner):
        return Inner(_gathered(term.left), _gathered(term.right))
    if not isinstance(term, Sum):
        return term
    groups: dict[object, list[Addend]] = {}
    for i, addend in enumerate(sorted(term.addends, key=lambda addend: addend.negative)):
        is_alone = isinstance(addend.term, Norm2 | Inner) or is_number(addend.coefficient, 1)
        groups.setdefault(i if is_alone else (addend.coefficient,), []).append(addend)
    addends = []
    for group in groups.values():
        negative, coefficient, _ = group[0]
        inside = total(Addend(a.negative != negative, ONE, _gathered(a.term)) for a in group)
        addends.append(Addend(negative, coefficient, inside))
    return total(addends)


class _Writer:
    """One proof, on the whole of its theorem's region."""

    def __init__(self, theorem: Theorem, proof: Proof, detail: Detail, printer: TeX) -> None:
        self.theorem, self.proof, self.detail, self.printer = theorem, proof, detail, printer
        self.recurrence, self.domain = theorem.recurrence, theorem.recurrence.domain
        self.notation = Notation(self.recurrence, proof.probes)
        self.inequalities = Inequalities(self.notation, printer)
        self.functions = {name: self.notation.alphabet.letter([name, *"WEP"]) for name in "VU"}
        start, view = self.notation.at(Index("")), self.notation.at(K)
        self.initial = start.quadratic(self.recurrence.initial.value)
        #: Whether V is just a multiple of the initial error, and so needs no proof.
        self.has_constant_v = (
            "U" in proof.functions
            and theorem.bound.decay == 1
            and view.quadratic(proof.functions["V"]) == view.total([(proof.constant, self.initial)])
        )

    def blocks(self) -> list[Block]:
        proof = self.proof
        required = conditions(self.theorem, proof.start, proof.history, proof.weight, proof.probes)
        identities = [
            block
            for condition in required
            if not (self.has_constant_v and condition.name.startswith("V"))
            for block in self._identity(condition)
        ]
        words = "Each identity below follows by substituting the recurrence and expanding"
        if self.domain.sequence is not None:
            words += ", with the equation of the sequence"
        words += ". No term on its right is negative" + (
            ", for any values of the parameters in the theorem." if self.domain.symbols else "."
        )
        return [
            *self.inequalities.of_the_classes(),
            *self._notation(),
            *self._premises(),
            *self._functions(),
            Paragraph([words]),
            *identities,
            self._conclusion(),
        ]

    def _notation(self) -> Iterator[Block]:
        notation, printer, view = self.notation, self.printer, self.notation.at(K)
        if facts := [fact for fact in zero_sum(notation) if fact not in at_solution(notation)]:
            yield from printer.sentence(fact_lines(facts, printer), ["At the solution, "])
        facts = [
            *view.facts(Quantity(self.proof.probes, Quadratic())),
            *view.implied(self.recurrence.measure),
        ]
        if facts:
            yield from printer.sentence(fact_lines(facts, printer), ["At each step let "])
        if self.recurrence.iterate == "best":
            least, measure = view.name(LEAST), view.quadratic(self.recurrence.measure.value)
            words = ["Let ", printer.math(least), " be the least of ", printer.math(measure)]
            yield Paragraph([*words, " and of its values at the steps before."])

    def _lemmas(self, name: str, now: Index = K) -> list[Block]:
        lemmas = self.proof.arguments.get(name, Argument()).lemmas
        most = math.inf if self.detail.full else _LEMMAS_WIDTH
        known = () if name == "invariants" else self.proof.invariants
        return Signs(self.domain, now, self.printer, known).blocks(lemmas, most)

    def _premises(self) -> Iterator[Block]:
        """The signs that come before the conditions."""
        if lemmas := self._lemmas("region"):
            yield Paragraph(["The classes and the bound are defined on the whole region."])
            yield from lemmas
        if self.domain.sequence is not None:
            words = ["The equation of the sequence has a root at every step"]
            signs = Signs(self.domain, K, self.printer)
            for i, fact in enumerate(self.proof.invariants):
                words += [
                    " and " if i else ", and by induction ",
                    self.printer.math(signs.stated(fact)),
                ]
            yield Paragraph([*words, "."])
            yield from self._lemmas("sequence")
            yield from self._lemmas("invariants")

    def _functions(self) -> Iterator[Block]:
        proof, view = self.proof, self.notation.at(K)
        if not proof.functions:
            return
        yield Paragraph(["For ", Math(rf"k \ge {proof.start}"), " define"])
        run = Run(self.recurrence, max(proof.start, 1), proof.history, proof.probes)
        squares = Squares(run, view, self.domain.facts(proof.start, True, proof.invariants), ANY)
        for name, function in reversed(list(proof.functions.items())):
            if name == "U" or not self.has_constant_v:
                written = self.printer.term(_gathered(view.quadratic(squares.completed(function))))
                yield Formula(f"{self.printer.symbol(self.functions[name].at(K))} =\n{written}")

    def _conclusion(self) -> Paragraph:
        if self.theorem.horizon is not None:
            return Paragraph(["That is the bound."])
        decay, start = self.theorem.bound.decay, self.proof.start
        factors = [scalar_term(self.proof.constant, self.domain)]
        factors += [] if decay == 1 else [power_term(decay, self.domain, K)]
        factor = product(factors)
        allowed = self.initial if is_number(factor, 1) else Scaled(factor, self.initial)
        bounds = {} if self.has_constant_v else {"V": allowed}
        bounds |= {"U": ZERO} if "U" in self.proof.functions else {}
        words: list[str] = []
        for name, bound in bounds.items():
            stated = self.printer.math(Relation(self.functions[name].at(K), "<=", bound))
            words += [" and " if words else "By induction ", stated]
        words += [" for every ", Math(rf"k \ge {start}")]
        early = ", and the last identities give it for the steps before" if start > 1 else ""
        return Paragraph(
            [*words, f". The identity for the measure turns that into the bound{early}."]
        )

    def _left_side(self, condition: Condition, view: View) -> Term:
        run, constant, bound = condition.run, self.proof.constant, self.theorem.bound
        terms: list[tuple[Scalar, Term]] = [
            (factor, self.functions[name].at(view.now.earlier(lag)))
            for (name, lag), factor in condition.factors.items()
        ]
        measure = view.quadratic(self.recurrence.bounded)
        start = (constant * power(bound.decay, run.k), self.initial)
        if self.theorem.horizon is not None:
            return view.total(
                [(start[0] * run.scalar(bound.ratio), self.initial), (-constant, measure)]
            )
        if self.has_constant_v and condition.name == "measure":
            terms[0] = (constant, self.initial)
        if condition.name == "V base" or condition.name.startswith("n="):
            terms.insert(0, start)
        if condition.name == "measure" or condition.name.startswith("n="):
            terms.append((-constant / run.scalar(bound.ratio), measure))
        return view.total(terms)

    def _squares(self, condition: Condition, view: View, argument: Argument) -> list[Square] | None:
        """Those that the proof gives, and those of what is left. None if they are too long."""
        run, most = condition.run, _FULL_BITS if self.detail.full else _SQUARES_BITS
        facts = self.domain.facts(run.k, run.window is not None, self.proof.invariants)
        matrix = gram_matrix(slack(condition, self.proof))
        if all(facts.is_zero(entry) for row in matrix.values() for entry in row.values()):
            matrix = {}
        given = [
            (run.scalar(weight), {name: run.scalar(entry) for name, entry in vector.items()})
            for weight, vector in argument.squares
            if weight and run.vector(vector)
        ]
        if not given and not matrix:
            return []
        if not self.detail.squares or sum(map(length, given)) > 2 * most:
            return None
        writer = Squares(run, view, facts.with_lemmas(argument.lemmas))
        rest = writer.of_matrix(matrix, most) if matrix else []
        return None if rest is None else [*map(writer.shortened, given), *rest]

    def _identity(self, condition: Condition) -> Iterator[Block]:
        run, argument = condition.run, self.proof.arguments.get(condition.name, Argument())
        view = self.notation.at(Index("", run.k) if run.window is None else K, None)
        terms: list[tuple[Scalar, Term]] = [
            (weight, self.inequalities.symbol(run, item, view))
            for item, weight in argument.multipliers
            if run.scalar(weight)
        ]
        if (squares := self._squares(condition, view, argument)) is None:
            terms.append((ONE, Symbol("S")))
        for weight, vector in squares or ():
            terms.append((weight, Norm2(_gathered(view.vector(vector)))))
        terms.append((slack(condition, self.proof).constant, ONE))
        right = total(view.times(weight, term) for weight, term in terms if weight)
        identity = Relation(self._left_side(condition, view), "=", right)

        function, _, kind = condition.name.partition(" ")
        lead = _LEADS[kind].format(self.functions[function].name if kind else "")
        if condition.name.startswith("n="):
            lead = f"The measure at n = {run.k}."
        steps = [] if run.window is None else ["For ", Math(rf"k \ge {run.k}"), ", "]
        if is_number(right, 0):
            yield Paragraph([*steps, self.printer.math(identity), "."], lead)
        else:
            yield Paragraph(steps, lead)
            yield Formula(self.printer.term(identity))
        yield from self.inequalities.latest()
        if squares is None:
            words = ", the rest, has been checked to be a sum of squares."
            words += "" if self.detail.full else " The full export prints longer sums."
            yield Paragraph(["Here ", Math("S"), words])
        yield from self._lemmas(condition.name, view.now)
