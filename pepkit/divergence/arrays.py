"""A counterexample as functions and operators of numpy vectors, for `pepkit.iterate.run`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq_mat

from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.divergence.interpolants import LinearOperator, Operator, Samples, interpolant
from pepkit.divergence.linear import errors_of
from pepkit.errors import InputError
from pepkit.iterate.plan import Midway
from pepkit.kernel.divergence import CheckedCycle, CheckedLinearRun
from pepkit.kernel.linear import ZERO, Vector, dense
from pepkit.kernel.members import interpolable
from pepkit.kernel.recurrence import SOLUTION, Call, Name
from pepkit.sdp.floats import Array, to_float
from pepkit.theorem.counterexample import Checked


@dataclass(frozen=True, eq=False)
class Example:
    """What `pepkit.iterate.run(method, operators, start)` needs to repeat a certificate's run."""

    #: By name. Each can be called, and has `gradient`, `resolvent`, `prox` and `value`.
    operators: Mapping[str, Operator]
    #: The method's own start, or else the whole state on the cycle.
    start: Any
    solution: Array | None
    #: The start of the second run, for a method that is measured against one.
    other_start: Any = None


def _floats(matrix: fmpq_mat) -> Array:
    return np.array([list(map(to_float, row)) for row in matrix.tolist()])


def _through_samples(checked: CheckedCycle, operator: str) -> Operator:
    run, d = checked.run, checked.cycle.dimension
    own = [p for p, owner in run.samples.items() if owner.operator == operator]
    x, u = (_floats(dense([checked.point(p.part(s)) for p in own], d)) for s in "xu")
    values = np.array([to_float(checked.value(p)) for p in own])
    kind, step = interpolable(checked.recurrence.operators[operator]), checked.recurrence.step
    assert kind is not None and step is not None
    steps = (c.step for c in step.calls if isinstance(c, Call) and c.operator == operator)
    return interpolant(kind, Samples(x, u, values), to_float(next(steps, None) or ZERO))


def _error(checked: Checked, error: str, answer: Name) -> Callable[[Array, Array], Array]:
    """That of the nearest sample, cut to the size of the gradient g."""
    if isinstance(checked, CheckedLinearRun):
        sign = to_float(checked.proof.choices.get(error, {}).get(answer, ZERO))
        return lambda _, g: sign * g
    point, d = Name(answer.text.removesuffix(".u")).part("x"), checked.cycle.dimension
    points, errors = (
        _floats(dense([checked.point(name.earlier(j)) for j in range(checked.cycle.period)], d))
        for name in (point, Name(error))
    )

    def nearest(x: Array, g: Array) -> Array:
        e = errors[abs(points - x).max(axis=1).argmin()]
        return np.asarray(e * min(1, np.linalg.norm(g) / np.linalg.norm(e)) if e.any() else e)

    return nearest


def on_arrays(certificate: DivergenceCertificate) -> Example:
    """The members of the classes on which the run takes place, defined in floats."""
    if not isinstance(certificate, DivergenceCertificate):
        raise InputError(
            f"on_arrays takes the certificate of a divergence, not {type(certificate).__name__}"
        )
    checked, proof, recurrence = certificate._checked, certificate._proof, certificate._recurrence
    operators: dict[str, Operator] = {
        A: LinearOperator(*map(_floats, member)) for A, member in proof.members.items()
    }
    points: Mapping[str, Vector]
    if isinstance(checked, CheckedCycle):
        steps = checked.cycle.period + (checked.cycle.lead or 0)
        points = {point: checked.point(Name(point, steps)) for point in recurrence.state}
        for A in recurrence.operators.keys() - operators.keys():
            operators[A] = _through_samples(checked, A)
    else:
        points = checked.proof.start

    for error, call in errors_of(recurrence).items():
        operators[call.operator].error = _error(checked, error, Name(call.name).part("u"))

    def array(vector: Vector) -> Array:
        return np.asarray(_floats(dense([vector], proof.dimension))[0])

    def start(names: list[str]) -> Any:
        if not certificate.from_start:
            return Midway(
                {name: array(points[name]) for name in names}, len(recurrence.first_steps)
            )
        free = tuple(array(points[name]) for name in names if name not in recurrence.start)
        return free if len(free) > 1 else free[0]

    operators = {A: operators[A] for A in recurrence.operators}
    if recurrence.solution == "none":
        first, second = (
            [p for p in recurrence.state if p.endswith("'") == b] for b in (False, True)
        )
        return Example(operators, start(first), None, start(second))
    solution = checked.point(SOLUTION) if isinstance(checked, CheckedCycle) else {}
    return Example(operators, start(list(recurrence.state)), array(solution))
