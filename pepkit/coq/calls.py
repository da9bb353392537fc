"""The names of a recurrence's run, and the kernel's inequalities about them, as Coq formulas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pepkit.coq import formulas
from pepkit.coq.algebra import Fact
from pepkit.coq.classes import Operator, Sample
from pepkit.coq.formulas import TWO, ZERO_VECTOR, Formula, added, at_most, atom, below, inner, norm2
from pepkit.coq.reading import Reader
from pepkit.coq.statement import Statement
from pepkit.coq.workspace import Workspace
from pepkit.kernel import inequalities
from pepkit.kernel.inequalities import Inequality
from pepkit.kernel.linear import ONE
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import (
    LEAST,
    Assumption,
    Call,
    Combination,
    Name,
    Quadratic,
    Recurrence,
)
from pepkit.theorem.formulas import K, scalar_term
from pepkit.theorem.notation import Notation, Part
from pepkit.theorem.phases import phases
from pepkit.theorem.terms import Applied, Best, Index, Term

#: The measure as a function of k, in the proof of a bound on the best iterate.
MEASURE = "measure_"


class Calls:
    """Names count back from the step `k`. The reader says whether that is a number or a letter."""

    def __init__(
        self, statement: Statement, recurrence: Recurrence, probes: Sequence[Call] = ()
    ) -> None:
        assert isinstance(statement.tree.names, Notation)
        self.statement, self.notation, self.recurrence = statement, statement.tree.names, recurrence
        self._probes = {probe.name: probe for probe in probes}
        firsts = range(1, len(recurrence.first_steps) + 2)
        self._firsts = list(firsts)
        if recurrence.step is None:
            self._firsts = [own[0] for own in phases(recurrence.first_steps[: statement.tree.n])]

    def _parts(self, k: int | None) -> list[Part]:
        """Those of the statement that are made at step k."""
        stated = self.notation.recurrence
        if k is None:
            return [self.notation.at_solution]
        steps = [
            part for first, part in zip(self._firsts, stated.parts, strict=False) if first <= k
        ]
        return [steps[-1] if steps else stated.initial, stated.measure]

    def _origin(self, name: Name, k: int) -> tuple[Call | None, Part | None]:
        sample = name.text.partition(".")[0]
        for part in self._parts(None if name.lag is None else k - name.lag):
            for call in part.calls:
                if call.name == sample and isinstance(call, Call):
                    return call, part
        return self._probes.get(sample), None

    def operator(self, name: str) -> Operator:
        return self.statement.operators[self.notation.operators[name]]

    def _owner(self, call: Call) -> Operator:
        return (
            self.operator(call.operator).transposed
            if call.adjoint
            else self.operator(call.operator)
        )

    def formula(self, name: Name, k: int, reader: Reader) -> Formula:
        (call, part), letter = self._origin(name, k), name.text.partition(".")[2]
        if name.text == LEAST.text and name.text not in self.recurrence.state:
            return self.least(reader, name.lag or 0)
        if call is not None and part is None:
            x = self.vector(call.argument, k, reader, name.lag or 0)
            return {"x": x, "u": self._owner(call).sample_at(x).u, "f": self._owner(call).value(x)}[
                letter
            ]
        view = self.notation.at(K, part)
        if call and part and letter == "u" and self.notation.is_implied(call, part):
            form, point = (
                self.notation.answer_form(call.operator),
                view.vector({name._replace(text=f"{call.name}.x"): ONE}),
            )
            return reader.formula(Applied(form, self.notation.operators[call.operator], point), "V")
        if letter == "f":
            return reader.formula(view.name(name), "Q")
        return reader.formula(view.vector({name: ONE}), "V")

    def least(self, reader: Reader, lag: int = 0) -> Formula:
        measure, moment = self.statement.tree.conclusion.measure, reader.moment
        assert isinstance(measure, Best)
        step = f"({K.earlier(lag)})" if moment is None else moment.step(reader.steps["k"] - lag)
        return atom("Q", f"least {MEASURE} {measure.first} {step}")

    def _scalar(self, value: Scalar, reader: Reader, lag: int) -> Formula:
        domain = self.recurrence.domain
        return reader.formula(scalar_term(value, domain, Index("k", -lag)), "")

    def _scaled(self, value: Scalar, formula: Formula, reader: Reader, lag: int) -> Formula:
        return formula if value == 1 else self._scalar(value, reader, lag) * formula

    def vector(self, combination: Combination, k: int, reader: Reader, lag: int = 0) -> Formula:
        terms = [
            self._scaled(entry, self.formula(name.earlier(lag), k, reader), reader, lag)
            for name, entry in combination.items()
        ]
        return added(terms or [ZERO_VECTOR])

    def quadratic(self, quadratic: Quadratic, k: int, reader: Reader, lag: int = 0) -> Formula:
        terms = [
            self._scaled(entry, self.formula(name.earlier(lag), k, reader), reader, lag)
            for name, entry in quadratic.values.items()
        ]
        for weight, *pair in quadratic.products:
            left, right = (self.vector(side, k, reader, lag) for side in pair)
            product = norm2(left) if left == right else inner(left, right)
            terms.append(self._scaled(weight, product, reader, lag))
        if quadratic.constant or not terms:
            terms.append(formulas.real(self._scalar(quadratic.constant, reader, lag)))
        return added(terms)

    def sample(self, name: Name, space: Workspace) -> tuple[Operator, Sample]:
        call, _ = self._origin(name, space.moment.k)
        assert call is not None
        x, u = (self.formula(name.part(letter), space.moment.k, space.reader) for letter in "xu")
        return self._owner(call), space.sample(self._owner(call), x, u)

    def assumed(self, assumption: Assumption, lag: int, space: Workspace) -> tuple[Fact, int]:
        value = self.quadratic(assumption.value, space.moment.k, space.reader, lag)
        return space.assumed(value, assumption.equality)

    def assumption(self, name: Name, k: int) -> Assumption | None:
        own, made = self.recurrence, k - (name.lag or 0)
        parts = own.step_at(made) if made else own.initial, own.measure
        return next((a for part in parts for a in part.assumptions if a.name == name.text), None)

    def inequality(self, inequality: Inequality, space: Workspace) -> tuple[Fact, int]:
        """The fact, and the sign with which it is the kernel's."""
        (about, rule, _), k = inequality, space.moment.k
        lag = about[0].lag or 0
        if rule in (inequalities.MEASURE, inequalities.EARLIER):
            return self._of_least(rule, lag, space), 1
        if not rule and len(about) == 1 and (assumption := self.assumption(about[0], k)):
            return self.assumed(assumption, lag, space)
        found = [self.sample(name, space) for name in about]
        operator, samples = found[0][0], [p for _, p in found]
        if rule == inequalities.MINIMUM:
            return self.above_minimum(samples[0].x, space), 1
        if operator.adjoint is not None:
            return self._of_linear(inequality, found, space), 1
        return space.rule(operator, rule, samples), 1

    def above_minimum(self, x: Formula, space: Workspace) -> Fact:
        kinds = self.recurrence.operators.values()
        return above_minimum(space, x, all(kind.smoothness for kind in kinds))

    def _of_least(self, rule: str, lag: int, space: Workspace) -> Fact:
        start, k = f"{MEASURE} {self.recurrence.measured_from}", space.moment.k - lag
        if rule == inequalities.EARLIER:
            proof = f"(least_earlier {start} {space.moment.step(k - 1)} ltac:(lia))"
            above = self.least(space.reader, lag + 1)
        else:
            proof = f"(least_measure {start} {space.moment.step(k)})"
            above = self.measure(space, lag)
        return Fact(at_most(self.least(space.reader, lag), above), *space.taken(proof))

    def _of_linear(
        self, inequality: Inequality, found: Sequence[tuple[Operator, Sample]], space: Workspace
    ) -> Fact:
        (about, rule, direction), moment = inequality, space.moment
        call, _ = self._origin(about[0], moment.k)
        assert call is not None
        operator = self.operator(call.operator)
        if not direction:
            i, j = map(int, rule.removeprefix("adjoint[").removesuffix("]").split(","))
            y = [p.x for own, p in found if own is not operator][j]
            return adjoint_identity(operator, found[i][1].x, y)
        operator = operator if rule == "norm" else operator.transposed
        if not moment.window:
            direction = tuple(self.recurrence.domain.at(entry, moment.k) for entry in direction)
        terms = zip(direction, (p for own, p in found if own is operator), strict=True)
        return space.rule(operator, "norm", [space.combined(operator, terms)])

    @property
    def _measure(self) -> Term:
        measure = self.statement.tree.conclusion.measure
        return measure.term if isinstance(measure, Best) else measure

    def measure(self, space: Workspace, lag: int = 0) -> Formula:
        return space.reader.at(space.moment, space.moment.k - lag).formula(self._measure, "Q")

    @property
    def generic_measure(self) -> Formula:
        """With k as a letter."""
        return replace(self.statement.reader, brackets=False).formula(self._measure, "Q")

    def towards_best(self) -> list[str]:
        """Some iterate meets the bound if the least measure does."""
        if not isinstance(measure := self.statement.tree.conclusion.measure, Best):
            return []
        return [f"refine (least_attained {MEASURE} {measure.first} _ _ _ _); [lia|]."]

    @property
    def implies_calls(self) -> bool:
        """Whether the measure takes a subgradient that only the step's resolvent provides."""
        measure = self.notation.recurrence.measure
        calls = (call for call in measure.calls if isinstance(call, Call))
        return any(
            self.notation.is_implied(call, measure) and not self.operator(call.operator).is_map
            for call in calls
        )


def above_minimum(space: Workspace, x: Formula, with_gradient: bool) -> Fact:
    """That the sum of the functions is no less at x, even after a gradient step."""
    statement = space.statement
    if (star := statement.minimiser) is None:
        raise formulas.refusal("its proof needs a minimiser that its statement does not have")
    least, operators = statement.total(star), statement.operators.values()
    if with_gradient and (smooth := statement.smooth_part(x)):
        proof, L, gradient = smooth
        positive = space.lemma(below(formulas.ZERO, L))
        claim = at_most(least + formulas.ONE / (TWO * L) * norm2(gradient), statement.total(x))
        return Fact(claim, f"(above_minimum {proof} Hminimiser_ {positive} {x.argument})")
    inside = []
    for own in (own for own in operators if own.has_domain):
        sample = space.sample(own, x)
        inside.append(f"(proj1 {sample.proof})")
        if sample.x != x:
            moved = space.lemma(formulas.equal(sample.x, x))
            inside[-1] = f"(eq_ind _ (domain {own.name}) {inside[-1]} _ {moved})"
    proof = f"(Hminimiser_ {x.argument})"
    if inside:
        conjunction = "".join(f"(conj {own} " for own in inside[:-1]) + inside[-1]
        proof = f"(proj2 Hminimiser_ {x.argument} {conjunction}{')' * len(inside)}"
    return Fact(at_most(least, statement.total(x)), proof)


def adjoint_identity(operator: Operator, x: Formula, y: Formula) -> Fact:
    """Its excess is <M x, y> - <x, M' y>, as the kernel has it."""
    left, right = inner(operator.sample_at(x).u, y), inner(x, operator.transposed.sample_at(y).u)
    proof = f"(eq_sym (proj1 {operator.properties['norm'].name} {x.argument} {y.argument}))"
    return Fact(formulas.equal(right, left), proof)
