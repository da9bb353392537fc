"""The inequalities and equalities of a run that a proof may weigh."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product
from typing import NamedTuple

from pepkit.errors import InputError
from pepkit.kernel.algebra import Constraint, Expression
from pepkit.kernel.classes import Kind
from pepkit.kernel.inequalities import (
    EARLIER,
    MEASURE,
    MINIMUM,
    Inequality,
    class_rules,
    is_one_point,
    statement,
)
from pepkit.kernel.linear import ONE
from pepkit.kernel.recurrence import LEAST, Name, Recurrence
from pepkit.kernel.run import Run
from pepkit.lyapunov.equilibrium import twin

#: For a matrix rule on one sample or on two: the norm of the one, and of their difference.
_DIRECTIONS = {1: (ONE,), 2: (ONE, -ONE)}
_NO_MULTIPLE = "so the measure is not proportional to the initial error"


class Premise(NamedTuple):
    """`form >= 0`, or `form == 0`, in the free vectors and values of a run."""

    inequality: Inequality
    form: Expression
    equality: bool


def _of_rules(run: Run, kind: Kind, samples: Sequence[Name]) -> Iterator[Inequality]:
    yield from (Inequality((p,), r.name) for p in samples for r in kind.rules if not r.pairwise)
    measured = {call.name for call in run.recurrence.measure.calls}
    for (i, p), (j, q) in permutations(enumerate(samples), 2):
        # Of two runs, each step is compared only with the same step of the other.
        if run.recurrence.solution != "none" or q == twin(p) or measured & {p.text, q.text}:
            for rule in kind.rules:
                if rule.pairwise and (i < j or not rule.symmetric):
                    yield Inequality((p, q), rule.name)


def _speaks_of_all(run: Run, inequality: Inequality) -> bool:
    """Otherwise it is an inequality among fewer of the samples, and is listed there."""
    names = statement(run, inequality)[0].value.names
    return {Name(n.text.partition(".")[0], n.lag) for n in names} == set(inequality.about)


def _of_joint_constraints(run: Run, kind: Kind, samples: Sequence[Name]) -> Iterator[Inequality]:
    """Those on one or two samples. An affine map's symmetry takes a third, to measure from."""
    groups = [*combinations(samples, 1), *combinations(samples, 2)]
    if kind.linearity == "affine" and samples:
        groups += [(samples[-1], *pair) for pair in combinations(samples[:-1], 2)]
    plain = {rule.name for rule in kind.rules}
    for about in groups:
        for name, stated in class_rules(run, about):
            if isinstance(stated, Constraint):
                inequality = Inequality(about, name)
            elif len(about) <= 2:
                inequality = Inequality(about, name, _DIRECTIONS[len(stated)])
            else:
                continue
            if name not in plain and _speaks_of_all(run, inequality):
                yield inequality


def _of_the_method(run: Run) -> Iterator[Inequality]:
    for name, assumption in run.assumptions.items():
        if run.defines(assumption.value.names, name.lag or 0):
            yield Inequality((name,))
    for name in run.values:
        if name.text == LEAST.text:
            if run.defines(run.recurrence.measure.value.names, name.lag or 0):
                yield Inequality((name,), MEASURE)
            if name.earlier(1) in run.values:
                yield Inequality((name,), EARLIER)


def _inequalities(run: Run, samples: Sequence[Name]) -> Iterator[Inequality]:
    operators = run.recurrence.operators
    own = {A: [p for p in samples if run.samples[p].operator == A] for A in operators}
    for operator, kind in operators.items():
        forward = [p for p in own[operator] if not run.samples[p].adjoint]
        yield from _of_rules(run, kind, forward)
        if kind.is_joint:
            yield from _of_joint_constraints(run, kind, own[operator])
    for about in product(*own.values()) if run.recurrence.solution == "minimiser" else ():
        if about[0].lag is not None and is_one_point(run, about):
            yield Inequality(about, MINIMUM)
    yield from _of_the_method(run)


def premises(run: Run, samples: Sequence[Name]) -> Iterator[Premise]:
    """What the classes say of these samples, and what the run's steps assume."""
    for inequality in _inequalities(run, samples):
        stated, lag = statement(run, inequality)
        yield Premise(inequality, run.form(stated.value, lag), stated.equality)


def _obstacle(recurrence: Recurrence, operator: str) -> str | None:
    kind = recurrence.operators[operator]
    if any(rule.template.constant for rule in kind.rules):
        return f"it bounds a size by a constant, {_NO_MULTIPLE}"
    if kind.roles and not kind.rules and kind.linearity is None:
        return f"its conditions speak of further points ({', '.join(kind.roles)})"
    has_minimiser = recurrence.solution == "each" or (
        recurrence.solution in ("zero", "minimiser") and len(recurrence.operators) == 1
    )
    if kind.needs_minimiser and not kind.rules and not has_minimiser:
        return f"it speaks only of a zero of {operator} alone, which the solution need not be"
    return None


def _obstacles(recurrence: Recurrence) -> Iterator[str]:
    for operator, kind in recurrence.operators.items():
        if (obstacle := _obstacle(recurrence, operator)) is not None:
            yield f"{operator} in {kind}: {obstacle}"
    stated = {
        "the measure": recurrence.measure.value,
        "the initial error": recurrence.initial.value,
    }
    for part in recurrence.parts:
        stated |= {f"the assumption {item.name}": item.value for item in part.assumptions}
    for what, value in stated.items():
        if value.constant:
            yield f"{what}: it has a constant term, as an absolute error does, {_NO_MULTIPLE}"


def require_provable(recurrence: Recurrence, place: str = "") -> None:
    """Raise `InputError`, with the reason, if no Lyapunov function of ours can serve."""
    for obstacle in _obstacles(recurrence):
        raise InputError(
            f"{place}rate cannot take {obstacle}. Use verify at one n, or sweep --claim"
        )
