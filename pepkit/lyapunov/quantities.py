"""The measures and initial conditions, by name, in the terms of a recurrence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pepkit.certificate.lyapunov.ratio import ONE
from pepkit.certificate.lyapunov.recurrence import (
    SOLUTION,
    Call,
    Combination,
    Name,
    Quadratic,
    Quantity,
    Step,
)
from pepkit.certificate.lyapunov.run import combine
from pepkit.errors import InputError
from pepkit.lyapunov.tracing import Names
from pepkit.model.rules import OperatorClass


def difference(first: Name, second: Name) -> Combination:
    return combine([(ONE, {first: ONE}), (-ONE, {second: ONE})])


def twin(name: Name) -> Name:
    word, dot, part = name.text.partition(".")
    return Name(f"{word}'{dot}{part}", name.lag)


def _squared(vector: Combination, calls: Sequence[Call] = ()) -> Quantity:
    return Quantity(calls, Quadratic([(ONE, vector, vector)]))


@dataclass(frozen=True)
class Quantities:
    """Each is taken at `point`: after the `steps`, or at the start if there are none."""

    operators: Mapping[str, OperatorClass]
    solution: str
    point: str
    steps: Sequence[Step]
    names: Names

    def named(self, name: str) -> Quantity:
        here, (first, *_) = Name(self.point), self.operators
        if name == "distance":
            return _squared(difference(here, twin(here) if self.solution == "none" else SOLUTION))
        if name == "value":
            samples = {operator: self._sample(operator) for operator in self.operators}
            gaps = (
                (ONE, difference(sample.part("f"), Name(f"{operator}*.f", None)))
                for operator, (sample, _) in samples.items()
            )
            calls = [call for _, made in samples.values() for call in made]
            return Quantity(calls, Quadratic((), combine(gaps)))
        if name not in ("residual", "gradient") or len(self.operators) > 1:
            raise InputError(f"rate has no measure {name!r} for this kind of method")
        if not self.operators[first].single_valued:
            return _squared({self._last_resolvent().part("u"): ONE})
        sample, calls = self._sample(first)
        if self.solution == "fixed-point":
            return _squared(difference(here, sample.part("u")), calls)
        return _squared({sample.part("u"): ONE}, calls)

    def _last_resolvent(self) -> Name:
        last = {
            next((call.name for call in reversed(step.calls) if call.step is not None), None)
            for step in self.steps
        }
        if len(last) != 1 or (name := last.pop()) is None:
            raise InputError("for the residual, every step must take the same number of resolvents")
        return Name(name)

    def _sample(self, operator: str) -> tuple[Name, list[Call]]:
        """The operator's sample at the point, and the call that it takes, if any."""
        if not self.steps or self.operators[operator].single_valued:
            name = self.names((operator, "measure" if self.steps else "initial"))
            return Name(name), [Call(name, operator, {Name(self.point): ONE})]
        for call in self.steps[-1].calls:
            output = {Name(call.name).part("x"): ONE}
            if call.operator == operator and all(s.state[self.point] == output for s in self.steps):
                return Name(call.name), []
        raise InputError(
            f"{operator} may be infinite at the measured point: to bound its value, the first "
            f"point of the state must be the result of a prox of {operator}"
        )
