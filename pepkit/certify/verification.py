"""`verify`: from a method or a problem to proved bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from pepkit.certificate.document import Certificate
from pepkit.certify.bounds import Bounds
from pepkit.certify.margins import with_room
from pepkit.certify.result import Result
from pepkit.certify.search import FAILURES, search, search_within
from pepkit.certify.short_proofs import for_claim
from pepkit.certify.task import Task
from pepkit.certify.unit_ball import explained
from pepkit.certify.witness import Witness
from pepkit.clock import Clock, OutOfTime
from pepkit.errors import InputError, UnboundedError, excerpt
from pepkit.inputs.claims import claimed_range
from pepkit.inputs.methods import MethodLike
from pepkit.inputs.methods import method as make_method
from pepkit.kernel.program import Program
from pepkit.machine import usable_memory
from pepkit.methods.method import Method
from pepkit.model.assumptions import canonical_name
from pepkit.model.problem import Problem
from pepkit.rationals import Number, exact, rational, to_fraction

SOLVERS = ("auto", "native", "scs", "clarabel", "mosek")
Subject = MethodLike | Method | Problem
_UNBOUNDED_HINT = "Does an assumption bound the start, as in assume(norm2(x0 - x_star) <= 1)?"
_MOST_THINNING_LOSS = exact("1/1000")  # of the lower bound, for a witness in fewer dimensions


def solver_named(solver: object) -> str:
    if not isinstance(solver, str) or solver.lower() not in SOLVERS:
        raise InputError(f"unknown solver {excerpt(solver)}; the solvers are {', '.join(SOLVERS)}")
    return solver.lower().replace("auto", "native")


def resolve(subject: Subject, options: Mapping[str, Any]) -> tuple[Method | None, Problem]:
    """The method, if there is one, and the problem to solve."""
    if not isinstance(subject, Method | Problem):
        subject = make_method(subject, **options)
    elif given := [name for name, value in options.items() if value is not None]:
        raise InputError(
            f"{given[0]} goes with a method's name, not with a {type(subject).__name__}"
        )
    return (subject, subject.problem()) if isinstance(subject, Method) else (None, subject)


def _chosen(program: Program, wanted: Iterable[str] | Callable[[str], bool]) -> frozenset[str]:
    """The names of the wanted inequalities, and of the assumptions."""
    if callable(wanted):
        every = (family.name_of(pair) for family in program.families for pair in family.pairs())
        return frozenset([*filter(wanted, every), *program.conditions])
    names = set(program.conditions)
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if not isinstance(name, str):
            raise InputError('an inequality is given by its name, such as "T[0,1]"')
        if (canonical := canonical_name(program, name)) is None:
            raise InputError(f"the problem has no inequality named {excerpt(name)}")
        names.add(canonical)
    return frozenset(names)


def verify(
    method: Subject,
    n: int | None = None,
    *,
    steps: Any = None,
    claim: Number | None = None,
    tol: Number = 1e-6,
    solver: str = "auto",
    inequalities: Iterable[str] | Callable[[str], bool] | None = None,
    max_memory: int | None = None,
    time_limit: Number | None = None,
    progress: Callable[[str], None] | None = None,
    **parameters: Number | None,
) -> Result:
    """What `pepkit.verify` gives at fixed parameters; see there for the arguments."""
    clock = Clock.starting_now(time_limit, progress)
    backend, tolerance = solver_named(solver), rational(tol, "tol")
    if tolerance < 0:
        raise InputError("tol must not be negative")
    memory = usable_memory() if max_memory is None else int(rational(max_memory, "max_memory"))
    if max_memory is not None and memory <= 0:
        raise InputError("the limit on memory must be positive")
    named, problem = resolve(method, {"n": n, "steps": steps, **parameters})
    claimed, ceiling = (None, None) if claim is None else claimed_range(claim, named)
    bounds = Bounds(problem.program(), progress=clock)
    allowed = None if inequalities is None else _chosen(bounds.program, inequalities)
    goal = None if claimed is None else exact(claimed)
    task = Task(bounds, exact(min(tolerance, Fraction(1))), goal, backend, memory, clock)
    task = with_room(task, problem)
    bounds, program = task.bounds, task.program
    try:
        search(task)
    except UnboundedError as error:
        hint = (named and named.unbounded_hint) or _UNBOUNDED_HINT
        raise explained(error, task, hint) from None
    if allowed is not None:
        search_within(task, allowed)
    certificate = tightest = Certificate(named, program, bounds.lower, bounds.upper)
    with suppress(OutOfTime, *FAILURES):
        if goal is not None and backend == "native" and (short := for_claim(bounds, goal)):
            certificate = Certificate(named, program, bounds.lower, short)
    estimates = None
    if task.estimates is not None:
        estimates = to_fraction(task.estimates[0]), to_fraction(task.estimates[1])
    witness, notes = _witness(task, problem), tuple(task.notes)
    return Result(
        certificate, witness, tolerance, claimed, backend, estimates, notes, tightest, ceiling
    )


def _witness(task: Task, problem: Problem) -> Witness | None:
    if (lower := task.bounds.lower) is None:
        return None
    least = lower.bound - abs(lower.bound) * min(task.tol, _MOST_THINNING_LOSS)
    if task.claim is not None and least < task.claim < lower.bound:
        least = task.claim
    points, upper = dict(problem.points), task.bounds.upper
    has_room = upper is None or upper.bound > lower.bound
    return Witness(task.program, lower, problem._space, points, least, has_room)
