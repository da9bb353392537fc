"""`optimize` with `rate=True`: the parameters with the best theorem for every n."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from pepkit.clock import Clock, OutOfTime
from pepkit.errors import InputError, SolverError
from pepkit.files import PathLike
from pepkit.inputs import scheme
from pepkit.inputs.methods import definition_of
from pepkit.kernel.recurrence import Recurrence
from pepkit.lyapunov.ladder import is_stationary
from pepkit.lyapunov.premises import require_provable
from pepkit.lyapunov.result import Rate
from pepkit.lyapunov.search import rate_of
from pepkit.machine import blas_threads
from pepkit.methods.method import Method
from pepkit.optimize import starts
from pepkit.optimize.box import Parameters, named_box
from pepkit.optimize.factor import FactorSearch, Schemes
from pepkit.optimize.families import combinations, of_parameters
from pepkit.optimize.family import Family
from pepkit.optimize.result import CUT_SHORT, ENDINGS, INTERRUPTED, local_only, save_parameters
from pepkit.optimize.snapping import shortened
from pepkit.optimize.theorems import TheoremSearch
from pepkit.rationals import exact_text, short_text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RateDesign(Rate):
    """What `rate` proves at the best parameters found."""

    #: The values found for the parameters in `over`.
    parameters: dict[str, Fraction]
    interrupted: bool
    notes: tuple[str, ...]

    @property
    def result(self) -> Rate:
        """The theorem alone."""
        return Rate(**_fields_of(self))

    def save(self, path: PathLike) -> None:
        """Write the exact parameters as text, CSV or JSON, by the suffix."""
        save_parameters(self.parameters, path)

    def _remarks(self) -> list[str]:
        values = ", ".join(f"{name} = {short_text(x)}" for name, x in self.parameters.items())
        return [*super()._remarks(), f"Parameters: {values}.", *self.notes, local_only("values")]

    def to_json(self) -> dict[str, Any]:
        """What `pepkit optimize --rate --json` prints."""
        values = {name: exact_text(x) for name, x in self.parameters.items()}
        return {"parameters": values, **super().to_json(), "interrupted": self.interrupted}


def _fields_of(found: Rate) -> dict[str, Any]:
    return {field.name: getattr(found, field.name) for field in fields(Rate)}


class _Tuning:
    def __init__(self, subject: Any, over: Any, start: Any, options: Mapping[str, Any]) -> None:
        if isinstance(subject, Method):
            raise InputError("with rate there is no n, so give the method itself or its name")
        definition = self._definition = definition_of(subject)
        if over is None:
            raise InputError("with rate, name the parameters to tune, as in --over step=0:2")
        given = self._given = {name: x for name, x in options.items() if x is not None}
        if len(combinations(given)) > 1:
            raise InputError("with rate, each parameter that is not tuned has one value")
        box = named_box(definition, over, start, given)
        self.schemes = Schemes(
            box.start,
            box.bounds,
            lambda values: scheme(definition, **given, **box.named(values)),
            names=box.names,
        )

    def prove(self, parameters: Parameters, clock: Clock) -> Rate:
        return rate_of(self.schemes.at(parameters), None, clock)

    def at_n(self, n: int) -> Family:
        return of_parameters(self._definition, n, self.schemes, self._given)

    def typical(self) -> Recurrence:
        """At parameters that make no term vanish. If none near the start will do, that is why."""
        schemes, errors = self.schemes, []
        for point in starts.typical(schemes):
            try:
                require_provable(recurrence := schemes.at(point).recurrence)
            except InputError as error:
                errors.append(error)
            else:
                return recurrence
        raise errors[0]


def optimize_rate(
    subject: Any,
    over: Any,
    start: Any,
    options: Mapping[str, Any],
    *,
    restarts: int,
    seed: int,
    jobs: int,
    clock: Clock,
) -> RateDesign:
    """The least factor if the steps are all alike and one is below 1; or else the best theorem."""
    tuning = _Tuning(subject, over, start, options)
    schemes, recurrence = tuning.schemes, tuning.typical()
    assert recurrence.step is not None
    linear = FactorSearch(schemes, clock)
    general = TheoremSearch(schemes, tuning.prove, tuning.at_n, len(recurrence.step.calls), clock)
    parameters, found = None, None
    try:
        with blas_threads(0):
            if is_stationary(recurrence):
                parameters = linear.run(restarts, seed, jobs)
            if parameters is None:
                general.run(restarts, seed)
        notes = ENDINGS[(linear if parameters else general).ending]
    except (OutOfTime, KeyboardInterrupt) as stop:
        notes = (CUT_SHORT if isinstance(stop, OutOfTime) else INTERRUPTED,)
    if general.best is not None:
        parameters, found = general.best
    elif parameters is None:
        best = schemes.start if linear.best is None else linear.best.parameters
        parameters = shortened(schemes, best)
    is_interrupted = INTERRUPTED in notes
    if found is None or not (found.finished or is_interrupted or CUT_SHORT in notes):
        try:
            found = tuning.prove(parameters, clock.extended())
        except InputError as error:
            raise SolverError(f"no parameters with a rate were found: {error}") from None
    return RateDesign(
        **_fields_of(found),
        parameters=schemes.named(parameters),
        interrupted=is_interrupted,
        notes=notes,
    )
