"""A method's recurrence for every n, read off its step by running that with a symbolic k."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from flint import fmpq

from pepkit.errors import InputError, LimitError
from pepkit.kernel.domain import DefinedSequence
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    SYMBOLS,
    Ratio,
    Scalar,
    parts,
    substituted,
    variable,
    variables_of,
)
from pepkit.kernel.recurrence import Recurrence, Step
from pepkit.kernel.signs import NONZERO
from pepkit.methods import user_code
from pepkit.methods.definition import Definition
from pepkit.methods.scalars import Exact
from pepkit.methods.settings import Errors
from pepkit.methods.tracing.calls import is_plain, scalars_of
from pepkit.methods.tracing.footprint import Footprint
from pepkit.methods.tracing.symbols import NotRational, Undecided, reworded
from pepkit.methods.tracing.tracer import Tracer, Values
from pepkit.methods.tracing.variables import MAX_FIRST_STEPS, Variables
from pepkit.model.floats import read
from pepkit.rationals import exact

#: `type(k)` tells a symbol from a number, so the general step is compared with these real ones.
COMPARED = (*range(1, 65), 100, 128, 1000)
_LONGEST_POWER = 200  # a step beyond this is not compared if it takes powers such as gamma^k
_LAGS = (0, 1, 2)  # of the terms of a sequence in a step; a proof needs the rest of them
#: How code fails that is given a symbol where it needs a number.
_FAILURES = (InputError, ArithmeticError, AttributeError, LookupError, TypeError)
_PURE = "a step must depend on k, its arguments and its parameters alone"


@contextmanager
def refusals(variables: Variables) -> Iterator[None]:
    """Raise what a symbolic number refused, even if the user's code caught it and went on."""
    try:
        yield
    except LimitError:
        raise
    except _FAILURES as error:
        if variables.refusal is None and isinstance(error, InputError):
            raise
        cause = "division by zero" if isinstance(error, ZeroDivisionError) else str(error)
        raise reworded(variables.refusal or NotRational(), cause) from None
    if variables.refusal is not None:
        raise variables.refusal


class GeneralStep:
    """Reads the step at a symbolic k, and the first steps as far as they differ from it."""

    def __init__(
        self, definition: Definition, errors: Errors, values: Values, variables: Variables
    ) -> None:
        self._definition, self.variables, self._given = definition, variables, values
        self._read_sequence()
        self._tracer = Tracer(definition, errors, values, variables)
        self.recurrence = self._tracer.settled(self._read)
        self.rounded = self._tracer.rounded or bool(self._tracer.class_roundings)
        self._require_one_variable()
        self._require_divisors()

    def _read_sequence(self) -> None:
        if self._definition.sequence is None:
            return
        (name, sequence), variables = self._definition.sequence, self.variables
        term, before = (variables.number(variable(index)) for index in SEQUENCE[:2])
        with refusals(variables):
            equation = read(sequence.function(self._given)(term, before, variables.k)).value
        top, bottom = parts(equation)
        if not 1 <= top.degrees()[SEQUENCE[0]] <= 2 or bottom.degrees()[SEQUENCE[0]] > 0:
            raise user_code.complaint(
                sequence.equation,
                "the equation must be a polynomial of degree 1 or 2 in the new term",
            )
        variables.define(name, read(sequence.start).value, top)

    def _values(self, k: Any) -> Values:
        """At step k, the sequence's terms k, k - 1, ... are its variables."""
        if self._definition.sequence is None:
            return self._given
        variables = self.variables

        def term(index: Any) -> Any:
            lag, defined = read(k - index).value, variables.domain.sequence
            if isinstance(lag, Ratio) or lag not in _LAGS:
                raise InputError(
                    "for rate, step k may use the terms k, k - 1 and k - 2 of a sequence; "
                    "to look ahead, number the sequence from an earlier start"
                )
            variables.last_exception = max(variables.last_exception, int(lag) - 1)
            if isinstance(index, Exact) and index < 0:
                raise InputError(f"a sequence has no term {index}")
            assert isinstance(defined, DefinedSequence)
            if isinstance(index, Exact) and index == 0:
                return variables.number(defined.start)
            return variables.number(variable(SEQUENCE[int(lag)]))

        return {**self._given, self._definition.sequence[0]: term}

    def _read(self) -> Recurrence:
        tracer, variables, k = self._tracer, self.variables, self.variables.k
        with refusals(variables):
            general = tracer.step(k, self._values(k))
        if (last := variables.last_exception) > MAX_FIRST_STEPS:
            self._step_at(last)  # a division by zero there is the method's own error
            raise LimitError(
                f"step {last} differs from the later ones, and rate allows that for the first "
                f"{MAX_FIRST_STEPS} only"
            )
        # A line search drops a direction that is 0 at some k, with no comparison that we could see.
        watched = range(1, (last if is_plain(general) else MAX_FIRST_STEPS) + 1)
        first_steps = [self._step_at(early) for early in watched]
        while first_steps and tracer.agrees(general, first_steps[-1], len(first_steps)):
            first_steps.pop()
        self._steps = [*first_steps, general]
        uses_steps = tracer.errors.iterate == "last" or tracer.errors.measure.needs_step
        self._after = after = self._steps if uses_steps else ()
        variables.last_exception = 0
        with refusals(variables):
            measure = tracer.quantity("measure", k, self._values(k), after)
            initial = tracer.quantity("initial", Exact(0), self._values(Exact(0)))
        if variables.last_exception:
            raise user_code.complaint(
                tracer.errors.measure.function,
                f"the measure at k = {variables.last_exception} differs from the later ones",
            )
        first = tracer.first_measured(measure, self._values(Exact(0)))
        return tracer.recurrence(first_steps, general, measure, initial, first)

    def _step_at(self, k: int) -> Step:
        try:
            with refusals(self.variables):
                return self._tracer.step(Exact(k), self._values(Exact(k)))
        except InputError as error:
            at = "" if "at k =" in str(error) else f" at k = {k}"
            kind = error if isinstance(error, Undecided) else InputError()
            raise reworded(kind, f"{error}{at}") from None

    def _scalars(self) -> list[Scalar]:
        return [entry for part in self.recurrence.parts for entry in scalars_of(part)]

    def _require_one_variable(self) -> None:
        if {STEP, POWER} <= set().union(*map(variables_of, self._scalars())):
            raise NotRational("k is mixed with a power such as 2^k")

    def _require_divisors(self) -> None:
        """The checker shows that no denominator is 0. A divisor that cancelled is shown here."""
        bottoms = [parts(entry)[1] for entry in self._scalars()]
        for divisor in self.variables.open_divisors:
            remains = any(not bottom.gcd(parts(divisor)[0]).is_constant() for bottom in bottoms)
            if not (remains or self.variables.proves(divisor, NONZERO)):
                raise Undecided("a divisor with a term of the sequence is not shown to be nonzero")

    def compare(self, numbers: Values) -> None:
        """Refuse code that does something else with numbers: those of the domain's example."""
        tracer, measure = self._tracer, self.recurrence.measure
        values = self._definition.for_one_run(numbers, Exact)
        asks_for_k = "k" in user_code.arguments_of(tracer.errors.measure.function)
        for k in COMPARED:
            if self.recurrence.domain.base is not None and k > _LONGEST_POWER:
                break
            at = _substitution(self._images(k, values))
            pairs: list[Any] = [
                (self._steps[min(k, len(self._steps)) - 1], tracer.step(Exact(k), values))
            ]
            if k == 1 or asks_for_k:
                pairs.append((measure, tracer.quantity("measure", Exact(k), values, self._after)))
            if not all(tracer.agrees(general, concrete, at) for general, concrete in pairs):
                raise InputError(
                    f"{self._definition.place}step {k} is not what the method does with a symbolic "
                    f"k: {_PURE}"
                )
        self._require_same_code(values)

    def _require_same_code(self, numbers: Values) -> None:
        """Refuse code that could differ from the general step at a k that was not compared."""
        tracer, symbol, late = self._tracer, self.variables.k, Exact(MAX_FIRST_STEPS + 1)

        def footprint(k: Any, values: Values) -> Footprint:
            return Footprint.of(
                lambda: (tracer.step(k, values), tracer.quantity("measure", k, values, self._after))
            )

        first, second = footprint(late, numbers), footprint(late, numbers)
        if change := first.change(second):
            raise InputError(f"{change[0]}: {change[1]} changes from one call to the next: {_PURE}")
        if place := second.parting(footprint(symbol, self._values(symbol))):
            raise InputError(
                f"{place}: this goes one way with a symbolic k and another with a number, as after "
                "a test of its type or an error that is caught; rate needs k for arithmetic alone"
            )

    def _images(self, k: int, values: Values) -> dict[int, Scalar]:
        """The number that each variable stands for at step k."""
        domain = self.recurrence.domain
        images: dict[int, Scalar] = {
            STEP: fmpq(k),
            **dict(zip(SYMBOLS, domain.example, strict=False)),
        }
        if domain.base is not None:
            images[POWER] = substituted(domain.base, images) ** k
        if self._definition.sequence is not None:
            term = values[self._definition.sequence[0]]
            images |= {SEQUENCE[lag]: exact(term(k - lag)) for lag in _LAGS if lag <= k}
        return images


def _substitution(images: dict[int, Scalar]) -> Callable[[Scalar], Scalar]:
    return lambda value: substituted(value, images)
