"""The inequalities that hold in a run, each by its name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from pepkit.errors import InputError, InvalidCertificate
from pepkit.kernel.algebra import NOTHING, Constraint, Expression, Matrix, Point, Sample
from pepkit.kernel.classes.kind import Data
from pepkit.kernel.linear import ONE, ZERO, Vector, combine
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import LEAST, SOLUTION, Assumption, Combination, Name, Quadratic
from pepkit.kernel.run import Run

MINIMUM, MEASURE, EARLIER = "above minimum", "below measure", "below earlier"


class Inequality(NamedTuple):
    """Which fact about a run is meant. `about` and `rule` are one of:

    - samples of one operator, and the name of a rule of its class that holds among them;
    - an assumption of a step, and "";
    - each function's sample at one point, and `MINIMUM`;
    - `min[k]`, and `MEASURE` for min_k <= measure_k, or `EARLIER` for min_k <= min_(k-1).
    """

    about: tuple[Name, ...]
    rule: str = ""
    #: For a rule that says that a matrix M is semidefinite, the d of d' M d >= 0.
    direction: tuple[Scalar, ...] = ()


def statement(run: Run, inequality: Inequality) -> tuple[Assumption, int]:
    """The fact in names, and the lag of the step that its names and coefficients count from."""
    about, rule, direction = inequality
    recurrence, first = run.recurrence, about[0] if about else SOLUTION
    if about == (first,) and first.lag is not None and not direction:
        if not rule and first in run.assumptions:
            return run.assumptions[first], first.lag
        if first.text == LEAST.text and rule in (MEASURE, EARLIER):
            above = recurrence.measure.value
            if rule == EARLIER:
                above = Quadratic((), {LEAST.earlier(1): ONE})
            values = combine([(ONE, above.values), (-ONE, {LEAST: ONE})])
            return Assumption(rule, Quadratic(above.products, values, above.constant)), first.lag
    if about and all(name in run.samples for name in about):
        if rule == MINIMUM and is_one_point(run, about):
            return Assumption(rule, recurrence.above_minimum(about)), 0
        for name, stated in class_rules(run, about):
            if name == rule and len(direction) == (
                0 if isinstance(stated, Constraint) else len(stated)
            ):
                return _in_names(rule, _along(stated, direction), about), 0
    raise InvalidCertificate(f"no inequality {rule!r} holds between {', '.join(map(str, about))}")


def is_one_point(run: Run, samples: Sequence[Name]) -> bool:
    """Whether `*` is a minimiser of a sum, and these are the samples of its terms at one point."""
    operators, points = run.recurrence.operators, [run.vectors[p.part("x")] for p in samples]
    return (
        run.recurrence.solution == "minimiser"
        and all(kind.is_function for kind in operators.values())
        and sorted(run.samples[p] for p in samples) == sorted((A, False) for A in operators)
        and all(x == points[0] for x in points)
    )


def class_rules(run: Run, about: Sequence[Name]) -> Iterator[tuple[str, Constraint | Matrix]]:
    """What the class says of these samples: any few samples of a member meet all its conditions.

    Vectors 2i and 2i + 1 stand for the point and the answer of sample i, and value i for its value.
    """
    if len(operators := {run.samples[p].operator for p in about}) != 1:
        return
    kind = run.recurrence.operators[operator := operators.pop()]
    samples, adjoint = list[Sample](), list[Sample]()
    for i, p in enumerate(about):
        stationary = p.lag is None and not run.vectors[p.part("u")]
        x, u = Point({2 * i: ONE}), Point({} if stationary else {2 * i + 1: ONE})
        sample = Sample(x, u, Expression((), {i: ONE}, ZERO), str(i))
        (adjoint if run.samples[p].adjoint else samples).append(sample)
    for rule in kind.rules if not adjoint else ():
        if len(about) == 2 or (len(about) == 1 and not rule.pairwise):
            yield rule.name, Constraint(rule.template)
    extra = {"adjoint x": tuple(p.x for p in adjoint), "adjoint u": tuple(p.u for p in adjoint)}
    with suppress(InputError):  # the rest needs a minimiser, a further point or an unknown number
        yield from kind.joint_constraints(Data(operator, samples, extra, no_unknown))


def no_unknown() -> Expression:
    raise InputError("a run has no further unknowns")


def _along(stated: Constraint | Matrix, direction: Sequence[Scalar]) -> Constraint:
    if isinstance(stated, Constraint):
        return stated
    total = NOTHING
    for i, row in enumerate(stated):
        for j, entry in enumerate(row):
            total += entry * (direction[i] * direction[j] * (1 if i == j else 2))
    return Constraint(total)


def _in_names(rule: str, constraint: Constraint, about: Sequence[Name]) -> Assumption:
    def named(entries: Vector, letters: str) -> Combination:
        names = [p.part(letter) for p in about for letter in letters]
        return combine((entry, {names[i]: ONE}) for i, entry in entries.items())

    stated = constraint.expression
    products = [(weight, named(a, "xu"), named(b, "xu")) for weight, a, b in stated.products]
    value = Quadratic(products, named(stated.values, "f"), stated.constant)
    return Assumption(rule, value, constraint.equality)
