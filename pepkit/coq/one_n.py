"""The proof of an upper bound at one n: one call of the checker."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator

from flint import fmpq

from pepkit.coq import formulas
from pepkit.coq.algebra import Fact
from pepkit.coq.calls import MEASURE, Calls, above_minimum, adjoint_identity
from pepkit.coq.classes import Operator, Sample
from pepkit.coq.formulas import Formula, at_most, refusal
from pepkit.coq.reading import Moment
from pepkit.coq.squares import squares
from pepkit.coq.statement import smallest
from pepkit.coq.workspace import Document, Workspace
from pepkit.kernel.algebra import NOTHING
from pepkit.kernel.algebra import Sample as KernelSample
from pepkit.kernel.bounds import UpperProof, symmetric
from pepkit.kernel.classes.linear_maps import independent
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.program import Graph, Program
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import Name
from pepkit.methods.method import Method
from pepkit.methods.unrolling import origins
from pepkit.theorem import terms
from pepkit.theorem.naming import Naming

Weighted = Iterator[tuple[Fact, Scalar]]


class _Bound(ABC):
    """What a method's statement and a problem that is written out have in common."""

    def __init__(self, document: Document, program: Program, proof: UpperProof, n: int) -> None:
        self.statement, self.program, self.proof = document.statement, program, proof
        self.space = Workspace(document, Moment(n))
        self.space.take_steps(0)

    @abstractmethod
    def sample(self, graph: Graph, index: int, adjoint: bool = False) -> tuple[Operator, Sample]:
        """The program's sample with this index, in the statement's names."""

    @abstractmethod
    def assumed(self, name: str, weight: fmpq) -> Weighted:
        """The hypothesis that is the program's assumption of this name, with its multiplier."""

    def _graph(self, name: str) -> tuple[Graph, str]:
        """Of a constraint on a linear operator, and the name of the constraint there."""
        operator, _, own = name.rpartition(".")
        return next(graph for graph in self.program.graphs if graph.name == operator), own

    def multipliers(self) -> Weighted:
        for name, weight in self.proof.multipliers.items():
            if not weight:
                continue
            if name in self.program.assumptions:
                yield from self.assumed(name, weight)
            elif (found := self.program.find(name)) and name not in self.program.conditions:
                family, pair = found
                (operator, p), (_, q) = (self.sample(family.graph, i) for i in pair)
                yield self.space.rule(operator, family.rule.name, [p, q]), weight
            else:
                head, _, labels = name.partition(".adjoint[")
                graph, (label, j) = self._graph(f"{head}.")[0], labels[:-1].split(",")
                operator, p = self.sample(graph, [p.label for p in graph.samples].index(label))
                yield adjoint_identity(operator, p.x, self.sample(graph, int(j), True)[1].x), weight
        for name, triangle in self.proof.matrices.items():
            graph, own = self._graph(name)
            rows = [self.sample(graph, i, own != "norm") for i in _rows(graph, own != "norm")]
            matrix = {i: row for i, row in enumerate(symmetric(triangle)) if row}
            for weight, direction in squares(matrix):
                operator = rows[0][0]
                total = self.space.combined(
                    operator, ((c, rows[i][1]) for i, c in direction.items())
                )
                yield self.space.rule(operator, "norm", [total]), weight


def _rows(graph: Graph, adjoint: bool) -> list[int]:
    """The samples that a linear operator's matrix inequality is about."""
    samples = graph.samples
    if adjoint:
        pairs = zip(graph.extra["adjoint x"], graph.extra["adjoint u"], strict=True)
        samples = tuple(KernelSample(x, u, NOTHING) for x, u in pairs)
    return [samples.index(p) for p in independent(samples)]


class _WrittenOut(_Bound):
    def __init__(self, document: Document, program: Program, proof: UpperProof) -> None:
        super().__init__(document, program, proof, 0)
        assert isinstance(self.statement.tree.names, Naming)
        self.naming = self.statement.tree.names

    def sample(self, graph: Graph, index: int, adjoint: bool = False) -> tuple[Operator, Sample]:
        operator = self.statement.operators[self.naming.operators[graph.name]]
        read = self.space.reader.formula
        if adjoint:
            point = read(self.naming.vector(graph.extra["adjoint x"][index].vector), "V")
            return operator.transposed, operator.transposed.sample_at(point)
        x, u = (read(named.term, "V") for named in self.naming.samples[graph.samples[index]])
        return operator, self.space.sample(operator, x, u)

    def assumed(self, name: str, weight: fmpq) -> Weighted:
        stated = self.program.assumptions[name]
        value = self.space.reader.formula(self.naming.expression(stated.expression), "Q")
        fact, sign = self.space.assumed(value, stated.equality)
        yield fact, sign * weight

    def _measures(self, least: Formula) -> Weighted:
        measure = self.statement.tree.conclusion.measure
        each = measure.terms if isinstance(measure, terms.Least) else ()
        for i, (term, weight) in enumerate(zip(each, self.proof.weights, strict=False)):
            claim = at_most(least, self.space.reader.formula(term, "Q"))
            proof = "(Rmin_l _ _)" if i < len(each) - 1 else "(Rle_refl _)"
            proof = "(Rle_trans _ _ _ (Rmin_r _ _) " * i + proof + ")" * i
            yield Fact(claim, f"({proof} : {claim})"), weight

    def lines(self) -> list[str]:
        least = smallest(self.statement.tree.conclusion.measure, self.space.reader)
        goal = at_most(least, self.statement.allowed(self.space.reader))
        multipliers = [*self.multipliers(), *self._measures(least)]
        return self.space.script(self.space.conclude(goal, ONE, multipliers))


class _OfMethod(_Bound):
    def __init__(
        self, document: Document, program: Program, proof: UpperProof, method: Method
    ) -> None:
        super().__init__(document, program, proof, method.n)
        assert method.recurrence is not None and method.notation is not None
        self.recurrence, self.n = method.recurrence, method.n
        self.calls = Calls(self.statement, method.recurrence)
        self.origins = origins(method.recurrence, method.notation)

    def sample(self, graph: Graph, index: int, adjoint: bool = False) -> tuple[Operator, Sample]:
        if adjoint:
            call, k = [own for (A, _), own in self.origins.items() if f"{graph.name}'" == A][index]
        else:
            key = graph.name, graph.samples[index].label
            call, k = self.origins.get(key, (f"{graph.name}*", None))
        return self.calls.sample(Name(call, None if k is None else self.n - k), self.space)

    def assumed(self, name: str, weight: fmpq) -> Weighted:
        space = self.space
        if name == "initial":
            if self.statement.tree.conclusion.initial is None:
                initial = self.calls.quadratic(
                    self.recurrence.initial.value, self.n, space.reader, self.n
                )
                yield space.assumed(formulas.real(formulas.ONE) - initial, False)[0], weight
        elif (label := name.removeprefix("minimum at ")) != name:
            graph = self.program.graphs[0]
            _, p = self.sample(graph, [p.label for p in graph.samples].index(label))
            yield self.calls.above_minimum(p.x, space), weight
        else:
            match = re.fullmatch(
                r"(.*?) (?:in the measure )?at (?:the start|(\d+))", name, re.DOTALL
            )
            assert match is not None
            lag = self.n - int(match[2] or 0)
            assumption = self.calls.assumption(Name(match[1], lag), self.n)
            assert assumption is not None
            fact, sign = self.calls.assumed(assumption, lag, space)
            yield fact, sign * weight

    def _spare_gap(self) -> Weighted:
        """The bound may exceed the initial error's multiplier, as that error is never negative."""
        initial = self.recurrence.initial
        spare = self.proof.bound - self.proof.multipliers.get("initial", ZERO)
        if spare and self.statement.tree.conclusion.initial is not None:
            for name in [name for name in initial.value.values if name.lag is not None][:1]:
                point = Name(name.text.removesuffix("f") + "x", self.n)
                x = self.calls.formula(point, self.n, self.space.reader)
                yield above_minimum(self.space, x, False), spare

    def _measures(self, best: terms.Best) -> Weighted:
        space, least = self.space, self.calls.least(self.space.reader)
        for k, weight in enumerate(self.proof.weights, best.first):
            proof = f"(least_below {MEASURE} {best.first} {self.n} {k} ltac:(lia))"
            yield Fact(at_most(least, self.calls.measure(space, self.n - k)), proof), weight

    def lines(self) -> list[str]:
        space, measure, opening = self.space, self.statement.tree.conclusion.measure, list[str]()
        multipliers = [*self.multipliers(), *self._spare_gap()]
        if isinstance(measure, terms.Best):
            opening = [space.document.define(MEASURE, self.calls.generic_measure)]
            opening += self.calls.towards_best()
            bounded = self.calls.least(space.reader)
            multipliers += self._measures(measure)
        else:
            bounded = space.reader.formula(measure, "Q")
        goal = at_most(bounded, self.statement.allowed(space.reader))
        return [*opening, *space.script(space.conclude(goal, ONE, multipliers))]


def proof_of(
    document: Document, program: Program, proof: UpperProof, method: Method | None
) -> list[str]:
    if proof.lemmas:
        raise refusal("its proof has lemmas, which first show some inequalities to be tight")
    if method is None or document.statement.tree.is_written_out:
        return _WrittenOut(document, program, proof).lines()
    return _OfMethod(document, program, proof, method).lines()
