"""`optimize`: a search in floats, then simple fractions, then a proof."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, overload

from pepkit.certify.result import Result
from pepkit.certify.verification import verify
from pepkit.clock import Clock, OutOfTime
from pepkit.errors import InputError, SolverError
from pepkit.inputs.methods import MethodLike
from pepkit.machine import blas_threads, usable_cores, usable_memory
from pepkit.methods.method import Method
from pepkit.optimize.box import Parameters
from pepkit.optimize.families import family_of
from pepkit.optimize.family import Family
from pepkit.optimize.memory import require_memory
from pepkit.optimize.result import CUT_SHORT, ENDINGS, INTERRUPTED, Design
from pepkit.optimize.search import Search
from pepkit.optimize.snapping import shortened, snapped
from pepkit.rationals import Number, rational
from pepkit.sdp.floats import quietly

if TYPE_CHECKING:
    from pepkit.optimize.all_n import RateDesign

_NEAR_ENOUGH = 5e-8  # the steps are then right to five digits, so simple fractions show
_IDLE_WORKER_BYTES = 10**8


def _whole(value: Any, what: str, least: int = 0) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{what} must be a whole number, {least} or more")
    return int(value)


def _prepared(family: Family, tol: Fraction, jobs: int) -> tuple[Family, int]:
    """The family with the kind of search that suits it, and how many searches fit in memory."""
    programs = family.programs(family.start)
    rows = max(sum(map(len, program.families)) for program in programs)
    dimension = max(program.dimension for program in programs)
    needed = require_memory(rows, dimension, len(family.start), len(programs))
    needs_proofs = any(program.matrices for program in programs)
    near_enough = min(float(tol) / 20, _NEAR_ENOUGH)
    family = replace(family, needs_proofs=needs_proofs, near_enough=near_enough)
    return family, max(1, min(jobs, usable_memory() // (needed + _IDLE_WORKER_BYTES)))


def _proved(family: Family, found: Parameters, tol: Fraction, clock: Clock) -> tuple[Result, ...]:
    subjects, results = family.subjects(found), []
    deadline = clock.extended()
    for left, subject in zip(range(len(subjects), 0, -1), subjects, strict=True):
        limit = max(deadline.remaining / left, 0.1) if math.isfinite(clock.deadline) else None
        # With a finer tolerance, the proof's own gap does not hide that the optimum was met.
        result = verify(subject, tol=tol / 10, time_limit=limit, progress=clock.show)
        results.append(replace(result, tol=tol))
    return tuple(results)


def _searched(search: Search, restarts: int) -> Parameters:
    family = search.family
    with blas_threads(0):
        search.run(restarts)
        if search.best is None and not family.needs_proofs:
            # This names the cause, if the problem is unbounded or infeasible.
            results = [verify(each, progress=search.tick) for each in family.subjects(family.start)]
            search.tick("solving")
            if all(result.upper is not None for result in results):
                search.family = replace(family, needs_proofs=True)
                search.run(restarts)
        if search.best is None:
            raise SolverError("the solver finds no finite rate at any start; try another start")
        return snapped(
            search.family, search.best, lambda _: search.clock("looking for simple fractions")
        )


def _so_far(search: Search) -> Parameters:
    known = list(filter(None, (search.best, search.on_the_way)))
    if not known or (best := min(known, key=lambda c: c.merit).parameters) == search.family.start:
        return search.family.start
    return shortened(search.family, best)


@overload
def optimize(family: MethodLike, *, rate: Literal[True], **options: Any) -> RateDesign: ...
@overload
def optimize(family: MethodLike | Method, n: int | None = None, **options: Any) -> Design: ...
@quietly
def optimize(
    family: MethodLike | Method,
    n: int | None = None,
    *,
    over: Mapping[str, Any] | None = None,
    rate: bool | Any = False,
    start: Any = None,
    bounds: Any = None,
    restarts: int = 8,
    seed: int = 0,
    tol: Number = 1e-6,
    jobs: int | None = None,
    time_limit: Number | None = None,
    progress: Callable[[str], None] | None = None,
    **parameters: Any,
) -> Design | RateDesign:
    """Search for the least worst-case rate, and prove the rate of the best that is found.

    `family` is any method. `over={"alpha": (0, 2)}` names the parameters to tune, with their
    ranges. Without it each of the method's n steps is tuned, within `bounds`: `(low, high)`, or
    such a pair for each step. `family` may also be a function from a tuple of `n` fractions to a
    `Method` or a `Problem`. With several values of a parameter, as in `gamma=[1, 1.1]`, or a
    function that returns a list, the worst ratio to the minimax optimum is minimised; where that
    optimum is not known, the worst rate.

    With `rate=True` there is no n. The parameters in `over` are tuned for the best theorem of
    `pepkit.rate`: the least factor, or else the highest order and then the least constant.

    Unless the first descent meets the minimax optimum to within `tol`, or `restarts` is 0, further
    ones begin at splices of shorter designs and at `restarts` random points, in up to `jobs`
    processes. After `time_limit` seconds or a `KeyboardInterrupt` the best so far is proved.
    """
    clock = Clock.starting_now(time_limit, progress)
    restarts, seed = _whole(restarts, "restarts"), _whole(seed, "seed")
    jobs = usable_cores() if jobs is None else _whole(jobs, "jobs", 1)
    if not 0 <= (tolerance := rational(tol, "tol")) < 1:
        raise InputError("tol must be at least 0, and below 1")
    if not isinstance(rate, bool):  # a parameter of the method has that name
        parameters["rate"] = rate
    elif rate:
        from pepkit.optimize.all_n import optimize_rate

        if n is not None or bounds is not None:
            raise InputError("with rate the theorem is for every n: give over, and no n or bounds")
        return optimize_rate(
            family, over, start, parameters, restarts=restarts, seed=seed, jobs=jobs, clock=clock
        )
    chosen, jobs = _prepared(family_of(family, n, over, start, bounds, parameters), tolerance, jobs)
    search, show = Search(chosen, seed, tolerance, jobs, clock), progress or (lambda _: None)
    found, interrupted = None, False
    notes: tuple[str, ...]
    try:
        try:
            found = _searched(search, restarts)
            notes = ENDINGS[search.ending]
        except OutOfTime:
            found, search.cut_short = _so_far(search), True
            notes = ()
        notes += (CUT_SHORT,) * search.cut_short
        show("proving the rate")
        results = _proved(chosen, found, tolerance, clock)
    except KeyboardInterrupt:
        interrupted, notes = True, (INTERRUPTED,)
        found = _so_far(search) if found is None else found
        show("interrupted: proving the best so far; interrupt again to give up")
        results = _proved(chosen, found, tolerance, replace(clock, show=None))
    optima = tuple(filter(None, (result.minimax for result in results)))
    known = optima if optima == chosen.optima else None
    tuned = chosen.named(found)
    steps = results[0].method.steps if tuned and results[0].method else chosen.arranged(found)
    return Design(steps, results, interrupted, notes, known, tuned)
