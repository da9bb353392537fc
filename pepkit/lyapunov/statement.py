"""A recurrence and a claim, from a method's step function and a formula."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import gcd

from pepkit.certificate.lyapunov.ratio import ONE, Ratio, Variable
from pepkit.certificate.lyapunov.recurrence import (
    Bound,
    Call,
    Combination,
    Name,
    Recurrence,
    Step,
)
from pepkit.lyapunov.quantities import Quantities, twin
from pepkit.lyapunov.symbols import NotRational, Scalar, common_variable, deflated
from pepkit.lyapunov.tracing import Advance, Names, trace
from pepkit.model.rules import OperatorClass


def _doubled(step: Step) -> Step:
    """The step of two runs side by side."""

    def other(combination: Combination) -> Combination:
        return {twin(name): entry for name, entry in combination.items()}

    calls = [Call(f"{c.name}'", c.operator, other(c.argument), c.step) for c in step.calls]
    state = {f"{point}'": other(value) for point, value in step.state.items()}
    return Step([*step.calls, *calls], {**step.state, **state})


@dataclass(frozen=True)
class Scheme:
    """A method with its parameters, and no n."""

    advance: Advance
    operators: Mapping[str, OperatorClass]
    solution: str
    state: Sequence[str]
    measure: str
    initial: str

    def stated(self, claim: Scalar | None = None) -> tuple[Recurrence, Bound | None]:
        """The recurrence, and the claim if that can be written in the same variable."""
        names = Names({*self.operators, *self.state})
        first, general = trace(self.advance, self.operators, self.state, names)
        scalars = [scalar.over(1) for scalar in general.scalars()]
        variable, stride = common_variable(scalars)
        if stride % 2 == 0:  # V is a quadratic form, so its vectors may hold the square root
            stride //= 2
        if claim is not None:
            try:
                claim = _absorbed(claim, variable)
                geometric = variable.base is not None
                variable, joint = common_variable([*scalars, claim])
                stride = gcd(stride, joint) if geometric else joint
            except NotRational:
                claim = None

        def ratio(scalar: Scalar) -> Ratio:
            return deflated(scalar.over(1).ratio, stride)

        steps = [step.step(ratio) for step in (*first, general)]
        quantities = Quantities(self.operators, self.solution, self.state[0], steps, names)
        measure = quantities.named(self.measure)
        initial = replace(quantities, steps=()).named(self.initial)
        state, start = list(self.state), {p: {Name(self.state[0]): ONE} for p in self.state[1:]}
        if self.solution == "none":
            steps = [_doubled(step) for step in steps]
            start |= {f"{p}'": {twin(Name(state[0])): ONE} for p in start}
            state += [f"{point}'" for point in state]
        recurrence = Recurrence(
            Variable(variable.base and variable.base**stride),
            self.operators,
            self.solution,
            state,
            start,
            steps[:-1],
            steps[-1],
            measure,
            initial,
        )
        return recurrence, None if claim is None else Bound(
            deflated(claim.ratio, stride), claim.decay
        )


def _absorbed(claim: Scalar, variable: Variable) -> Scalar:
    """The claim, with its decay as a power of the recurrence's variable where it is one."""
    try:
        plain = claim.over(1)
    except NotRational:
        return claim
    return plain if variable.base is not None and plain.variable == variable else claim
