"""A method's first n steps as a recurrence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from pepkit.errors import InputError, LimitError
from pepkit.kernel.recurrence import Quantity, Recurrence, Step
from pepkit.limits import MAX_VECTORS
from pepkit.methods import user_code
from pepkit.methods.definition import Definition
from pepkit.methods.settings import Errors
from pepkit.methods.tracing.calls import combinations_of
from pepkit.methods.tracing.symbols import NotRational
from pepkit.methods.tracing.tracer import Tracer, Values
from pepkit.methods.tracing.variables import Variables
from pepkit.rationals import Rounding

MAX_STATE = 100
_MAX_WORK = 10**8  # multiplications that it takes to unroll a user's algorithm
_ONE_FORMULA = "For the best iterate, a measure must be one rational formula in k"


class Schedule(tuple[Any, ...]):
    """The steps, as a sequence and as a function of k = 1..n."""

    def __call__(self, k: Any) -> Any:
        if not 1 <= k <= len(self):
            raise InputError(f"there are steps for k = 1..{len(self)}, but none for {k}")
        return self[int(k) - 1]


class Traced(NamedTuple):
    recurrence: Recurrence
    #: Some coefficient was a float such as sqrt(2), and stands here as a nearby rational.
    rounded: bool
    #: The same of the classes' parameters.
    class_roundings: Sequence[Rounding] = ()


def require_work(terms: int, calls: int) -> None:
    """Refuse what would take long to unroll."""
    if terms * (calls + 2) > _MAX_WORK:
        raise LimitError(f"the algorithm's terms times its calls are past the limit of {_MAX_WORK}")


def require_size(state: Sequence[str], steps: Sequence[Step]) -> None:
    if len(state) > MAX_STATE:
        raise LimitError(f"the state is past the limit of {MAX_STATE} points")
    terms = sum(len(combination) for step in steps for combination in combinations_of(step))
    require_work(terms, sum(len(step.calls) for step in steps))


def trace_steps(
    definition: Definition,
    errors: Errors,
    values: Values,
    n: int,
    kind: type,
    variables: Variables | None = None,
) -> Traced:
    """Steps k = 1..n, where k is a number of this `kind`. `variables` allow for symbols."""
    tracer = Tracer(definition, errors, values, variables)

    def read() -> Recurrence:
        run, steps, calls = definition.for_one_run(values, kind), [], 0
        initial = tracer.quantity("initial", kind(0), run)
        for k in range(1, n + 1):
            steps.append(tracer.step(kind(k), run))
            if (calls := calls + len(steps[-1].calls)) > MAX_VECTORS:
                raise LimitError(f"the problem is past the limit of {MAX_VECTORS} points")
            if definition.is_own:
                tracer.translation = tracer.translation.after(steps[-1].state)
        if definition.is_own:
            require_size(definition.state, steps)
        if errors.iterate == "best":
            measure, first = _at_every_step(tracer, run, steps, kind)
        else:
            measure = tracer.quantity("measure", kind(n), run, steps[-1:], earlier=steps)
            first = min(n, tracer.first_measured(measure))
        return tracer.recurrence(steps, None, measure, initial, first)

    return Traced(tracer.settled(read), tracer.rounded, tracer.class_roundings)


def _at_every_step(
    tracer: Tracer, values: Values, steps: Sequence[Step], kind: type
) -> tuple[Quantity, int]:
    """One measure for every k, and the first k at which it has a meaning."""
    function = tracer.errors.measure.function
    after = steps if tracer.errors.measure.needs_step else ()
    ks = range(1, len(steps) + 1) if "k" in user_code.arguments_of(function) else [len(steps)]
    each = {k: tracer.quantity("measure", kind(k), values, after) for k in ks or [0]}
    measure, *others = each.values()
    if any(other != measure for other in others):
        try:
            measure = tracer.quantity("measure", tracer.variables.k, values, after)
        except InputError as error:
            raise NotRational(f"{error}. {_ONE_FORMULA}") from None
        if not all(tracer.agrees(measure, concrete, k) for k, concrete in each.items()):
            raise user_code.complaint(function, _ONE_FORMULA)
    return measure, tracer.first_measured(measure, values)
