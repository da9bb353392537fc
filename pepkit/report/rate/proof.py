"""A rate certificate as a proof for people: the theorem, V, and an identity for each condition."""

from __future__ import annotations

from collections.abc import Iterator

from pepkit.certificate.lyapunov.checker import Condition, conditions, slack
from pepkit.certificate.lyapunov.notation import Now
from pepkit.certificate.lyapunov.ratio import ONE, Ratio, power
from pepkit.certificate.lyapunov.recurrence import SOLUTION, Name
from pepkit.certificate.lyapunov.run import Inequality, Run
from pepkit.certificate.lyapunov.theorem import class_words, equations, solution_words
from pepkit.certificate.rate import RateCertificate
from pepkit.report import tex
from pepkit.report.rate.notation import Typeset
from pepkit.report.rate.squares import named_squares
from pepkit.report.sums import inequality
from pepkit.report.tex import Block, Formula, Heading, Math, Paragraph

_SQUARES_BITS = 4000  # about half a page
_FULL_BITS = 10**7


def proof(certificate: RateCertificate, full: bool) -> list[Block]:
    writer = _Writer(certificate, full)
    return [*writer.theorem(), *writer.argument(), *writer.notation.numeral.appendix()]


def _formula(text: str) -> Formula:
    return Formula(text.split("\n"))


def _math(text: str) -> Math:
    return Math(text.replace("\n", " "))


class _Writer:
    def __init__(self, certificate: RateCertificate, full: bool) -> None:
        certificate = certificate._old
        self.recurrence, self.bound = certificate._recurrence, certificate._bound
        self.proof, self.full = certificate._proof, full
        self.notation = Typeset(self.recurrence)
        self.initial = self.notation.factor(self.recurrence.initial.value, 0)
        #: Whether V is written just as the initial condition is, and so needs no proof.
        written = self.notation.quadratic(self.proof.functions["V"], "k")
        allowed = self.notation.total([(Ratio(self.proof.constant), self.initial)], "k")
        self.constant_v = (
            written == allowed and self.bound.decay == 1 and "U" in self.proof.functions
        )

    def _measure(self, now: Now) -> str:
        return self.notation.factor(self.recurrence.measure.value, now)

    def _decay(self, exponent: str) -> str:
        return (
            "" if self.bound.decay == 1 else f"{self.notation.power(self.bound.decay, exponent)} "
        )

    def theorem(self) -> Iterator[Block]:
        r, notation = self.recurrence, self.notation
        yield Heading("Statement")
        words = ["In any dimension, let "]
        for name, kind in r.operators.items():
            words += [Math(notation.word(name)), f" be {class_words(kind)}, "]
        if r.solution != "none":
            total = Math(" + ".join(map(notation.word, r.operators)))
            star = _math(notation.vector({SOLUTION: ONE}, 0))
            words += ["let ", star, f" be {solution_words(notation)} ", total, ", "]
        if r.variable.base is not None:
            words += ["write ", Math(f"q = {notation.numeral(r.variable.base)}"), ", "]
        lead = "Theorem."
        for steps, lines in equations(notation):
            span = (
                ["and for ", Math(steps.replace(">=", r"\ge")), " let"] if steps else ["start at"]
            )
            yield Paragraph([*words, *span], lead)
            yield from map(_formula, lines)
            words, lead = [], ""
        yield Paragraph(["Then for every ", Math(r"n \ge 1"), ","])
        bound = notation.total([(self.bound.ratio, self._decay("n") + self.initial)], "n")
        yield _formula(f"{notation.quadratic(r.measure.value, 'n')}\n\\le {bound}.")

    def _symbol(self, operator: str, rule: str) -> str:
        return f"I_{{{self.notation.word(operator)}{f',{tex.text(rule)}' * bool(rule)}}}"

    def _inequalities(self, required: list[Condition]) -> Iterator[Block]:
        notation, word = self.notation, self.notation.word
        used = dict.fromkeys(
            (condition.run.samples[item.p], item.rule)
            for condition in required
            for item in self.proof.multipliers.get(condition.name, {})
        )
        if used:
            yield Paragraph(["By the definition of the class, any two points of the run satisfy"])
        for operator, name in used:
            kind = self.recurrence.operators[operator]
            (rule,) = (rule for rule in kind.rules if rule.name == name)
            a, b = (notation.answer(operator, point) for point in "ab")
            values = [f"{word(operator)}({point})" for point in "ab"]
            side = inequality(rule, ["a", a, "b", b], values, notation.numeral)
            yield Formula([f"{self._symbol(operator, name)}(a, b) =", *side, r"\ge 0"])
        for operator, kind in self.recurrence.operators.items():
            if not kind.single_valued:
                answer = Math(notation.answer(operator, "x"))
                rest = " with step ", Math("s"), ", and at a solution it is the part of the zero."
                yield Paragraph(
                    ["Here ", answer, " is ", Math("(y - x)/s"), " if ", Math("x"),
                     " is the resolvent or prox of ", Math("y"), *rest]
                )  # fmt: skip

    def argument(self) -> Iterator[Block]:
        proof, notation = self.proof, self.notation
        start, decay = proof.start, self._decay("k")
        required = list(conditions(self.recurrence, self.bound, start, proof.history, proof.weight))
        yield Heading("Proof")
        yield from self._inequalities(required)
        yield Paragraph(["For ", Math(rf"k \ge {start}"), " define"])
        for name, function in reversed(list(proof.functions.items())):
            if name == "U" or not self.constant_v:
                yield _formula(f"{name}_k =\n{notation.quadratic(function, 'k')}")
        yield Paragraph(
            ["Each identity below follows by substituting the recurrence and expanding, and no "
             "weight on its right is negative."]
        )  # fmt: skip
        for condition in required:
            if not self.constant_v or not condition.name.startswith("V"):
                yield from self._identity(condition)
        total = notation.total([(Ratio(proof.constant), decay + self.initial)], "k")
        chain = [
            _math(rf"V_k \le {total}"),
            *[" and ", Math(r"U_k \le 0")] * ("U" in proof.functions),
        ]
        chain = chain[2:] if self.constant_v else chain
        early = ", and the last identities give it for the steps before" * (start > 1)
        yield Paragraph(
            ["By induction ", *chain, " for every ", Math(rf"k \ge {start}"),
             f". The identity for the measure turns that into the bound{early}. ", Math(r"\square")]
        )  # fmt: skip

    def _left_side(self, condition: Condition, now: Now) -> str:
        run, constant = condition.run, Ratio(self.proof.constant)
        terms = [
            (factor, self.notation.indexed(name, str(run.k) if now != "k" else f"k{-lag or ''}"))
            for (name, lag), factor in condition.factors.items()
        ]
        if self.constant_v and condition.name == "measure":
            terms[0] = (constant, self.initial)
        if condition.initial.products or condition.initial.values:
            terms.insert(0, (constant * Ratio(power(self.bound.decay, run.k)), self.initial))
        if condition.measure.products or condition.measure.values:
            terms.append((-constant / run.scalar(self.bound.ratio), self._measure(now)))
        return self.notation.total(terms, now)

    def _used(self, run: Run, item: Inequality, now: Now) -> str:
        def point(sample: Name) -> str:
            return self.notation.vector({sample.part("x"): ONE}, now)

        return f"{self._symbol(run.samples[item.p], item.rule)}({point(item.p)}, {point(item.q)})"

    def _identity(self, condition: Condition) -> Iterator[Block]:
        run, notation = condition.run, self.notation
        now = run.k if run.window is None else "k"
        terms = [
            (run.scalar(weight), self._used(run, item, now))
            for item, weight in self.proof.multipliers.get(condition.name, {}).items()
        ]
        matrix = slack(condition, self.proof).matrix()
        found = named_squares(run, matrix, notation, _FULL_BITS if self.full else _SQUARES_BITS)
        terms += [(w, notation.NORM.format(notation.vector(v, now))) for w, v in found or ()]
        terms += [(ONE, "S")] * (found is None)
        function, _, kind = condition.name.partition(" ")
        lead = {"base": f"The start of {function}.", "decrease": f"The step of {function}."}.get(
            kind, "The measure." if run.window is not None else f"The measure at n = {now}."
        )
        steps = [] if run.window is None else ["For ", Math(rf"k \ge {run.k}"), ", "]
        identity = f"{self._left_side(condition, now)}\n= {notation.total(terms, now)}"
        yield Paragraph(steps if terms else [*steps, _math(identity), "."], lead)
        if terms:
            yield _formula(identity)
        if found is None:
            yield Paragraph(
                ["where ", Math("S"), ", the rest, has been checked to be a sum of squares at each "
                 "step." + " The full export (option full) prints longer sums." * (not self.full)]
            )  # fmt: skip
