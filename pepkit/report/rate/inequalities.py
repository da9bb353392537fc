"""The inequalities that a proof for all n adds up: a symbol for each, and what it stands for."""

from collections.abc import Iterator
from copy import deepcopy

from pepkit.kernel.classes import Rule
from pepkit.kernel.inequalities import EARLIER, MEASURE, MINIMUM, Inequality, statement
from pepkit.kernel.linear import ONE
from pepkit.kernel.recurrence import Name
from pepkit.kernel.run import Run
from pepkit.theorem.classes import inequality
from pepkit.theorem.formulas import K
from pepkit.theorem.notation import Notation, View
from pepkit.theorem.printers.blocks import Block, Formula, Math, Paragraph
from pepkit.theorem.printers.tex import TeX, text
from pepkit.theorem.symbols import legible
from pepkit.theorem.terms import ZERO, Applied, Markup, Relation, Symbol, Term

_REASONS = {
    MINIMUM: "as the solution is a minimiser",
    MEASURE: "as a minimum",
    EARLIER: "as a minimum",
}


class Inequalities:
    """A class's rule is stated once for the whole proof. Any other is stated where it is used."""

    def __init__(self, notation: Notation, printer: TeX) -> None:
        self._notation, self._printer = notation, printer
        self._rules: dict[tuple[str, Rule], None] = {}
        self._others: list[Formula] = []
        self._count = 0
        self._has_pairs = False

    def _rule_symbol(self, operator: str, rule: Rule) -> str:
        name = f",{text(legible(rule.name))}" if rule.name else ""
        return f"I_{{{self._printer.symbol(self._notation.operators[operator])}{name}}}"

    def _sample(self, sample: Name, view: View) -> str:
        point = self._printer.math(view.vector({sample.part("x"): ONE}))
        if view.look(sample).form is not None:
            return point
        self._has_pairs = True
        return f"({point}, {self._printer.math(view.vector({sample.part('u'): ONE}))})"

    def symbol(self, run: Run, item: Inequality, view: View) -> Term:
        owner = run.samples.get(item.about[0])
        rules = run.recurrence.operators[owner.operator].rules if owner else ()
        rule = next((rule for rule in rules if rule.name == item.rule), None)
        if owner is not None and rule is not None and item.rule != MINIMUM:
            self._rules[owner.operator, rule] = None
            samples = (self._sample(p, view) for p in item.about[: 2 if rule.pairwise else 1])
            return Markup(f"{self._rule_symbol(owner.operator, rule)}({', '.join(samples)})")
        stated, lag = statement(run, item)
        self._count += 1
        symbol = Markup(f"H_{{{self._count}}}")
        defined = Relation(symbol, "=", view.earlier(lag).quadratic(stated.value))
        signed = self._printer.term(Relation(defined, "=" if stated.equality else ">=", ZERO))
        reason = _REASONS.get(item.rule, "by the class" if owner else "by assumption")
        self._others.append(Formula(f"{signed}\n\\quad{text(reason)}"))
        return symbol

    def latest(self) -> list[Block]:
        """The inequalities that are no rule of a class, as far as they have not been stated."""
        others, self._others = self._others, []
        return [Paragraph(["where"]), *others] if others else []

    def of_the_classes(self) -> Iterator[Block]:
        notation, printer = self._notation, self._printer
        alphabet = deepcopy(notation.alphabet)
        a, b = alphabet.letter("abcdij"), alphabet.letter("bcdij")
        if self._rules:
            yield Paragraph(["By the definition of the class, any two points of the run satisfy"])
        for name, rule in self._rules:
            A = notation.operators[name]
            form = notation.answer_form(name)
            vectors = [a, Applied(form, A, a), b, Applied(form, A, b)]
            values = [Applied("value", A, point) for point in (a, b)]
            side = printer.term(inequality(rule, vectors, values, notation.at(K).times))
            points = ", ".join(map(printer.symbol, (a, b) if rule.pairwise else (a,)))
            yield Formula(f"{self._rule_symbol(name, rule)}({points}) =\n{side}\n\\ge 0")
        answers = [
            Applied(notation.answer_form(name), notation.operators[name], a)
            for name in dict.fromkeys(name for name, _ in self._rules)
            if not notation.recurrence.operators[name].single_valued
        ]
        if answers:
            listed = [part for answer in answers for part in (" or ", printer.math(answer))][1:]
            yield Paragraph(["Here ", *listed, *self._chosen(a, b)])

    def _chosen(self, a: Symbol, b: Symbol) -> list[str]:
        x, y = map(self._printer.symbol, (a, b))
        words = [" is the answer that the run chose: ", Math(f"({y} - {x})/s"), " if ", Math(x)]
        words += [" is the resolvent or prox of ", Math(y), " with step ", Math("s"), "."]
        if self._has_pairs:
            words += [" A pair in place of ", Math(x), " is a point with its answer."]
        return words
