"""Lowering the measure of a problem whose rounded coefficients leave no proof.

A proof may rest on identities between irrational numbers, which no rationals meet. After rounding,
the measure then exceeds its bound by 1e-16 |x|^2 along some x that nothing confines. Taking a
little more than that from it restores the bound. That is another measure than the user's, so it is
a last resort, every output says so, and no claim is decided on it.
"""

from __future__ import annotations

import math
from dataclasses import replace

from flint import fmpq

from pepkit.certify.bounds import Bounds
from pepkit.certify.search import search
from pepkit.certify.settings import SETTLED_GAP
from pepkit.certify.strategies import pairwise
from pepkit.certify.task import Task
from pepkit.kernel.algebra import Expression, Product
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ZERO
from pepkit.model.floats import lowered_by
from pepkit.model.problem import Problem
from pepkit.rationals import to_fraction
from pepkit.sdp.floats import to_float
from pepkit.sdp.rows import is_homogeneous

Margin = list[Product]  # minus squares

_HARMLESS = 1e-8  # the share of the rate that a margin may cost
_LARGEST = 10**6  # times the rounding errors; floats need no more room than that
_NEGLIGIBLE = fmpq(1, 10**30)
_FITS = 3


class RoundedProblem(Problem):
    #: It outweighs what rounding may have added to a measure.
    margin: Margin | None = None


def with_room(task: Task, problem: Problem) -> Task:
    """The task itself if it needs no margin. Else one whose measures are lowered.

    If floats can tell the rate, the margin is as large as a worst run can bear. So a tiny rate
    keeps its digits, and any other gets so much room that floats can prove it.
    """
    if not (isinstance(problem, RoundedProblem) and (margin := problem.margin)):
        return task
    if is_homogeneous(task.program):
        return _lowered(task, margin)
    # With no margin at all, a direction may pass for free though rounding errors depend on it.
    trial = _lowered(task, [(_NEGLIGIBLE * weight, a, b) for weight, a, b in margin])
    runs: list[LowerProof] = []
    search(trial, [lambda trial: runs.extend(pairwise.rough_runs(trial))])
    if trial.bounds.within(SETTLED_GAP):
        return task
    if not runs or to_float(task.tol) < 10 * _HARMLESS:
        return _lowered(task, margin)
    margin, run = [(_LARGEST * weight, a, b) for weight, a, b in margin], runs[0]
    for _ in range(_FITS):
        lowered = _lowered(task, margin := _borne_by(run, margin))
        search(lowered, [pairwise.floats])
        run = lowered.bounds.lower or run
        if _cost(run, margin) < 5 * _HARMLESS * abs(to_float(run.bound)):
            break
    return lowered


def _lowered(task: Task, margin: Margin) -> Task:
    program, largest = task.program, max(-weight for weight, _, _ in margin)
    lowered = replace(
        program,
        measures=tuple(replace(m, products=(*m.products, *margin)) for m in program.measures),
        rounded=(*program.rounded, lowered_by(to_fraction(largest))),
    )
    bounds = Bounds(lowered, progress=task.progress)
    return Task(bounds, task.tol, task.claim, task.solver, task.max_memory, task.progress)


def _cost(run: LowerProof, margin: Margin) -> float:
    return -to_float(run.evaluate(Expression(tuple(margin), {}, ZERO)))


def _borne_by(run: LowerProof, margin: Margin) -> Margin:
    """Each square lessened by powers of ten, until it takes only its share from the run."""
    share, lessened = _HARMLESS * abs(to_float(run.bound)) / len(margin), []
    for weight, a, b in margin:
        cost = _cost(run, [(weight, a, b)])
        power = math.ceil(math.log10(cost / share)) if cost > share > 0 else 0
        lessened.append((weight / 10**power, a, b))
    return lessened
