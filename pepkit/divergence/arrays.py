"""A counterexample as functions and operators of numpy vectors, for `pepkit.iterate.run`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq_mat

from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.divergence.interpolants import LinearOperator, Samples, interpolant
from pepkit.errors import InputError
from pepkit.iterate.plan import Midway
from pepkit.kernel.divergence import CheckedCycle
from pepkit.kernel.linear import ZERO, Vector, dense
from pepkit.kernel.members import interpolable
from pepkit.kernel.recurrence import SOLUTION, Call, Name
from pepkit.sdp.floats import Array, to_float


@dataclass(frozen=True, eq=False)
class Example:
    """What `pepkit.iterate.run(method, operators, start)` needs to repeat a certificate's run."""

    #: By name. Each can be called, and has `gradient`, `resolvent`, `prox` and `value`.
    operators: Mapping[str, Any]
    #: The method's own start, or else the whole state on the cycle.
    start: Any
    solution: Array | None
    #: The start of the second run, for a method that is measured against one.
    other_start: Any = None


def _floats(matrix: fmpq_mat) -> Array:
    return np.array([list(map(to_float, row)) for row in matrix.tolist()])


def _through_samples(checked: CheckedCycle, operator: str) -> Any:
    run, d = checked.run, checked.cycle.dimension
    own = [p for p, owner in run.samples.items() if owner.operator == operator]
    x, u = (_floats(dense([checked.point(p.part(s)) for p in own], d)) for s in "xu")
    values = np.array([to_float(checked.value(p)) for p in own])
    kind, step = interpolable(checked.recurrence.operators[operator]), checked.recurrence.step
    assert kind is not None and step is not None
    steps = (c.step for c in step.calls if isinstance(c, Call) and c.operator == operator)
    return interpolant(kind, Samples(x, u, values), to_float(next(steps, None) or ZERO))


def on_arrays(certificate: DivergenceCertificate) -> Example:
    """The members of the classes on which the run takes place, defined in floats."""
    if not isinstance(certificate, DivergenceCertificate):
        raise InputError(
            f"on_arrays takes the certificate of a divergence, not {type(certificate).__name__}"
        )
    checked, proof, recurrence = certificate._checked, certificate._proof, certificate._recurrence
    operators = {A: LinearOperator(*map(_floats, member)) for A, member in proof.members.items()}
    points: Mapping[str, Vector]
    if isinstance(checked, CheckedCycle):
        steps = checked.cycle.period + (checked.cycle.lead or 0)
        points = {point: checked.point(Name(point, steps)) for point in recurrence.state}
        for A in recurrence.operators.keys() - operators.keys():
            operators[A] = _through_samples(checked, A)
    else:
        points = checked.proof.start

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
