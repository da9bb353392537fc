"""One loop for every method: call the operator, measure, report, and stop or restart."""

from __future__ import annotations

import math
import numbers
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pepkit.errors import InputError
from pepkit.inputs.methods import MethodLike
from pepkit.iterate import vectors
from pepkit.iterate.arguments import above
from pepkit.iterate.conversions import require_callable
from pepkit.iterate.epochs import State, epoch, measures_start
from pepkit.iterate.oracles import make_oracles
from pepkit.iterate.plan import Midway, make_plan
from pepkit.iterate.restarts import DECAY, Restart, epoch_lengths, is_adaptive
from pepkit.iterate.vectors import Point, Vector
from pepkit.methods.method import Method
from pepkit.rationals import Number

Stop = Literal["n", "tol", "callback", "error"]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What a run reached. Its residuals are norms; `pepkit.verify` bounds their squares."""

    #: The last iterate, y_n or x_n, in the shape of the start.
    point: Point
    #: |y_k - T y_k| or |grad f(x_k)| for k = 0..n; with a resolvent, |A~x_k| for k = 1..n.
    residuals: NDArray[np.float64]
    #: The number of steps made.
    n: int
    #: The steps k after which the method began again.
    restarts: tuple[int, ...]
    stopped_by: Stop
    #: Of all the operators together.
    calls: int
    #: Each point of the method's state, by its name: a mean that it keeps, for one.
    state: Mapping[str, Point] = field(default_factory=dict)

    @property
    def residual(self) -> float:
        """The residual at `point`."""
        return float(self.residuals[-1])

    def __repr__(self) -> str:
        return (
            f"<Run n={self.n}, residual={self.residual:.3g}, "
            f"restarts={len(self.restarts)}, stopped_by={self.stopped_by!r}>"
        )


class IterationError(InputError):
    """A run broke down at `step`. `partial` is the run up to the step before, if there was one."""

    step: int = 0
    partial: Run | None = None


def _norm(residual: Vector, form: Callable[[Vector], Any] | None) -> float:
    euclidean = vectors.squared_norm(residual)
    if not math.isfinite(euclidean):
        if vectors.is_finite(residual):
            raise InputError("the residual overflowed: the iteration diverges")
        raise InputError("the operator's value holds NaN or infinity")
    if form is None:
        return math.sqrt(euclidean)
    square = form(residual)
    if isinstance(square, complex | np.complexfloating):  # as np.vdot gives for complex arrays
        square = square.real
    if not isinstance(square, numbers.Real):
        raise InputError(f"the metric must return the number <r, M r>, not {type(square).__name__}")
    if not -1e-12 * euclidean <= float(square) < math.inf:  # a singular metric may round below 0
        raise InputError(f"the metric gave the squared norm {float(square):g}")
    return math.sqrt(max(float(square), 0))


def run(
    method: MethodLike | Method,
    operator: Any,
    start: Point | Midway,
    *,
    n: int | None = None,
    gamma: Number | None = None,
    mu: Number | None = None,
    steps: Any = None,
    restart: Restart = None,
    tol: Number | None = None,
    metric: Any = None,
    callback: Callable[[int, Point, float], object] | None = None,
    **parameters: Number | None,
) -> Run:
    """Run a method on your own operator.

    method: a name or an algorithm, with `n`, `steps` and parameters as for `verify`; or a `Method`.
    operator: `T(y)`, a gradient `g(x)`, a resolvent or prox `J(y, step)`, or a tuple of those. With
    classes in place of a setting, each may also be a matrix, or functions by name.
    start: an array of any shape, or a tuple of them; for several starts, a tuple of those.
    restart: "adaptive", a period, or the epochs' lengths, in operator calls.
    tol: stop as soon as the residual's norm is at most this.
    metric: a matrix M, or a function r -> <r, M r>, in which residuals are measured.
    callback: called as `callback(k, point, residual)`; it may raise StopIteration to end the run.
    """
    plan = make_plan(method, n, {"gamma": gamma, "mu": mu, **parameters}, steps)
    if callback is not None:
        require_callable(callback, "the callback")
    target = -1.0 if tol is None else above(tol, 0, "tol", or_equal=True)
    if isinstance(start, Midway):
        if restart is not None or len(start.state) != len(plan.definition.state):
            raise InputError("a run from a cycle takes that cycle's own method, and no restart")
        plan, points = replace(plan, midway=start), list(start.state.values())
        start = tuple(points[i] for i in plan.free) if len(plan.free) > 1 else points[0]
    point = vectors.to_vector(start, "the start")
    if not vectors.is_finite(point):
        raise InputError("the start holds NaN or infinity")
    form = None if metric is None else vectors.quadratic_form(metric, point)
    first = 0 if measures_start(plan) else 1
    if plan.n < first:
        raise InputError(f"{plan.definition.name} needs n >= 1")
    # Only in a fixed-point method does the residual at an epoch's start take the place of a step.
    opening = int(not first and plan.setting.solution != "fixed point")
    calls = plan.n + 1 - first
    lengths, adaptive = epoch_lengths(restart, calls), is_adaptive(restart)
    oracles = make_oracles(plan, operator, point)
    state: Sequence[Vector] = plan.begin(point)
    history, restarts = array("d"), list[int]()

    def result(stop: Stop) -> Run:
        made, asked = first + len(history) - 1, sum(oracle.calls for oracle in oracles)
        named = dict(zip(plan.definition.state, map(vectors.to_point, state), strict=True))
        last = vectors.to_point(point)
        return Run(last, np.array(history), made, tuple(restarts), stop, asked, named)

    def measured(states: Iterator[State]) -> Iterator[State]:
        try:
            for iterate, residual, restart_point, points in states:
                yield iterate, _norm(residual, form), restart_point, points
        except InputError as cause:
            error = IterationError(
                f"{plan.definition.name} stopped at step {first + len(history)}: {cause}"
            )
            error.step, error.partial = first + len(history), result("error") if history else None
            raise error from None

    anchor = point
    while True:
        begun = len(history)
        length = min(next(lengths) + opening * (not begun), calls - begun)
        states = epoch(plan, oracles, anchor, length, opens=not begun)
        for reached in measured(islice(states, length)):
            point, size, restart_point, state = reached
            history.append(size)
            if callback is not None:
                try:
                    callback(first + len(history) - 1, vectors.to_point(point), size)
                except StopIteration:
                    return result("callback")
            if size <= target:
                return result("tol")
            if adaptive and size < DECAY * history[begun]:
                break
        if len(history) == calls:
            return result("n")
        restarts.append(first + len(history) - 1)
        anchor = restart_point()
