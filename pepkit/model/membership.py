"""The assumption that a sum of declared operators is itself in a class."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

from flint import fmpq

from pepkit.errors import InputError
from pepkit.kernel.classes import Kind
from pepkit.kernel.classes.kind import positive, surely
from pepkit.kernel.program import Graph
from pepkit.model.algebra import Point, as_expression
from pepkit.model.oracles import Operator
from pepkit.model.rules import Sample, kernel_of
from pepkit.model.steps import FunctionOracle
from pepkit.model.sums import Oracle


@dataclass(frozen=True)
class Membership:
    """The sum is sampled wherever its terms are, before or after the assumption was made."""

    total: Oracle
    kind: Kind
    name: str

    def __post_init__(self) -> None:
        kind = self.kind
        if kind.is_function and not isinstance(self.total, FunctionOracle):
            raise InputError(f"{kind} is a class of functions, and {self.total.name} is none")
        if kind.roles or kind.needs_minimiser or kind.vanishes:
            raise InputError(f"a sum cannot be assumed to be in {kind}; declare a member instead")
        for A, weight in self._terms.items():
            if surely(positive(-weight)) and not A.kind.single_valued:
                raise InputError(
                    f"{A.name} is subtracted but may be set-valued; declare the difference as a "
                    "function d instead, and write the larger one as a sum with d"
                )

    @property
    def _terms(self) -> Mapping[Operator, fmpq]:
        """In a problem, every term is an operator that it declared."""
        return cast("Mapping[Operator, fmpq]", self.total.terms)

    def _points(self) -> list[Point]:
        """A set-valued term may be undefined where nobody sampled it."""
        terms = self._terms
        return [
            x
            for x in dict.fromkeys(p.x for A in terms for p in A.samples)
            if all(A.kind.single_valued or A.is_sampled_at(x) for A in terms)
        ]

    def complete(self) -> None:
        for x in self._points():
            for A in self._terms:
                A.sample_at(x)

    def graph(self) -> Graph:
        samples: list[Sample] = []
        for x in self._points():
            if all(A.is_sampled_at(x) for A in self._terms):
                own = [(weight, A.sample_at(x)) for A, weight in self._terms.items()]
                u = sum((weight * p.u for weight, p in own), 0 * x)
                valued = self.kind.is_function
                f = sum((weight * p.f for weight, p in own if valued), as_expression(0))
                solution = [p.label for _, p in own if p.label.startswith("*")]
                samples.append(Sample(x, u, f, solution[0] if solution else str(len(samples))))
        return Graph(self.name, kernel_of(self.kind), tuple(samples))
