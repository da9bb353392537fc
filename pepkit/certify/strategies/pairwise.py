"""The fast path, in floats: linear operators, a sparse SDP, the full SDP."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import takewhile

import numpy as np

from pepkit.certify import settings
from pepkit.certify.rounding.runs import lower_proofs
from pepkit.certify.settings import EASY_GAP, FLOAT_GAP
from pepkit.certify.solving import solve_full, solve_with_cvxpy
from pepkit.certify.strategies import sandwich
from pepkit.certify.strategies.chain import recognise
from pepkit.certify.strategies.linear_operators import LinearRuns
from pepkit.certify.task import Task
from pepkit.clock import Heartbeat
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ONE
from pepkit.kernel.program import Family, Program
from pepkit.machine import blas_threads
from pepkit.sdp.balls import is_solution
from pepkit.sdp.basis import Basis, choose_basis
from pepkit.sdp.directions import free_directions
from pepkit.sdp.floats import to_float
from pepkit.sdp.low_rank import Hint
from pepkit.sdp.rows import Selection, row_count
from pepkit.sdp.scaling import Scaled, scale, without_repeated_rows
from pepkit.solvers.interior_point import low_rank


def linear_operators(task: Task) -> None:
    """For one Lipschitz map: equal bounds from the worst isometry, or else rounded ones."""
    if (linear := task.shared(_linear_runs)) is not None:
        with blas_threads(0):
            if not linear.close_gap(task.bounds, at_any_cost=not task.tol):
                tol = to_float(task.tol)
                linear.bound_below(task.bounds, tol)
                linear.bound_above(task.bounds, float(np.clip(tol, FLOAT_GAP, EASY_GAP)))


def long_isometries(task: Task) -> None:
    """The isometries that `linear_operators` left out because their exact runs take long."""
    if (linear := task.shared(_linear_runs)) is not None:
        linear.close_gap(task.bounds, at_any_cost=True)


def chosen_back_end(task: Task) -> None:
    """The full SDP through cvxpy, if the user asked for such a solver."""
    if task.solver != "native" and _has_only_inequalities(task.program):
        task.shared(_Programs).solve_with_cvxpy()


def floats(task: Task) -> None:
    """The sandwich and the full SDP, as far as `tol` asks and floats allow."""
    if task.solver == "native" and _suits_floats(task.program):
        programs, tol = task.shared(_Programs), to_float(task.tol)
        if tol >= FLOAT_GAP - settings.NOISE:
            programs.tighten(tol * (1 - settings.NOISE), settings.SCALINGS)
        if tol < EASY_GAP / 2:
            programs.tighten(EASY_GAP, settings.SCALINGS)


def finest_floats(task: Task) -> None:
    """The same down to what floats can do, for a claim inside the gap or a finer `tol`."""
    closed = task.bounds.within(max(EASY_GAP, to_float(task.tol)))
    if closed and task.solver == "native" and _suits_floats(task.program):
        task.shared(_Programs).tighten(FLOAT_GAP, 1)


def rough_runs(task: Task) -> Iterator[LowerProof]:
    """Bounds to a per cent, and runs about that near the worst. Nothing has checked the runs."""
    return task.shared(_Programs).rough_runs()


def _equalities(program: Program) -> int:
    return sum(item.equality for item in program.conditions.values())


def _has_only_inequalities(program: Program) -> bool:
    return not (program.matrices or _equalities(program))


def _suits_floats(program: Program) -> bool:
    """Equalities and matrices often leave no room, so they come here only where speed matters."""
    inequalities = sum(map(len, program.families)) + len(program.conditions) - _equalities(program)
    few_equalities = _equalities(program) <= settings.EQUALITIES_PER_DIMENSION * program.dimension
    is_large = inequalities > settings.GENERAL_UP_TO and few_equalities
    return is_large or _has_only_inequalities(program)


def _linear_runs(task: Task) -> LinearRuns | None:
    if not _has_only_inequalities(task.program) or (chain := recognise(task.program)) is None:
        return None
    with blas_threads(0):
        return LinearRuns(chain, task.progress)


def _last_within(hints: list[Hint], gap: float) -> list[Hint]:
    """The hints since the gap was last wider, the latest first."""
    return list(takewhile(lambda hint: hint.gap < gap, reversed(hints)))


def _rescaled(basis: Basis, hints: list[Hint]) -> Basis | None:
    """What the solver saw of the sizes is better than the trial runs' guess, if it differs."""
    near = _last_within(hints, settings.TELLING_GAP)
    sizes = np.max([np.linalg.norm(hint.X, axis=1) for hint in near or hints[-1:]], axis=0)
    sizes = sizes[: len(basis.bounded)]
    low, high = settings.WELL_SCALED
    if not np.isfinite(sizes).all() or low < sizes.min() <= sizes.max() < high:
        return None
    return basis.rescaled(np.clip(sizes, *settings.RESCALING))


class _Programs:
    """The task's scaled SDPs, each built once."""

    def __init__(self, task: Task) -> None:
        self._task, self._program = task, task.program
        self._is_chain = task.shared(_linear_runs) is not None
        self._rows = row_count(self._program)
        self._tried: set[float] = set()  # tolerances
        self._first_scaling = cache(lambda select: self._scaled(self._basis, select))

    @cached_property
    def _basis(self) -> Basis:
        report = Heartbeat(self._task.progress, "choosing a basis")
        # The only free direction of a chain is a translation.
        free = {0: {0: ONE}} if self._is_chain else free_directions(self._program, report)
        with blas_threads(0):
            return choose_basis(self._program, free, report)

    def _scaled(self, basis: Basis, select: Selection = Family.pairs) -> Scaled:
        report = Heartbeat(self._task.progress, "scaling the SDP")
        return without_repeated_rows(scale(self._program, basis, select, report))

    @cached_property
    def _fits(self) -> bool:
        """Whether the full SDP may be attempted. If not, a note says so."""
        families, d = self._program.families, self._program.dimension
        terms = max((len(family.rule.template.products) for family in families), default=1)
        needed, allowed = low_rank.memory_needed(self._rows, d, terms), self._task.max_memory
        if self._task.solver != "native":
            needed = 24 * (self._rows + d * d // 2) ** 2  # dense copies of the cone's Hessian
        if needed > allowed:
            self._task.note_lack_of_memory(needed)
            self._task.progress(self._task.notes[-1])
        return needed <= allowed

    @property
    def _has_gram_matrix(self) -> bool:
        return self._is_chain or not self._basis.is_empty

    @property
    def _is_worth_a_sandwich(self) -> bool:
        anchored = any(any(map(is_solution, graph.samples)) for graph in self._program.graphs)
        least = settings.CHAIN_SANDWICH_FROM if self._is_chain else settings.SANDWICH_FROM
        optional = sum(map(len, self._program.families))
        return anchored and self._rows >= least and 2 * optional > self._rows

    def tighten(self, tol: float, scalings: int) -> None:
        task = self._task
        if task.bounds.within(tol) or tol in self._tried or not self._has_gram_matrix:
            return
        self._tried.add(tol)
        if self._is_worth_a_sandwich or not self._fits:
            attempt = sandwich.above_rotation if self._is_chain else sandwich.above_own_run
            attempt(task, self._first_scaling, tol, self._fits)
        if not task.bounds.within(tol) and self._fits:
            self._solve_full(tol, scalings)

    def _solve_full(self, tol: float, scalings: int) -> None:
        """A solve that falls short is repeated with better scaling, then once with a margin."""
        scaled, margin = self._first_scaling(Family.pairs), 0.0
        for left in reversed(range(scalings)):
            hints = solve_full(self._task, scaled, tol, margin)
            self._remember(scaled, hints[-1])
            converging = hints[-1].gap < settings.SETTLED_GAP
            if self._task.bounds.within(tol) or margin or not left:
                return
            has_room = self._task.bounds.within(settings.SETTLED_GAP)
            if self._rows <= settings.GENERAL_UP_TO and not has_room:
                return
            if (better := _rescaled(scaled.basis, hints)) is not None:
                scaled = self._scaled(better)
            elif not converging:
                return
            is_last = left == 1 or not better or self._task.bounds.upper is None
            margin = tol * settings.MARGIN_SHARE if converging and is_last else 0

    def rough_runs(self) -> Iterator[LowerProof]:
        """From the first iterate that is so near. Later ones wander where nothing confines them."""
        if self._fits and self._has_gram_matrix:
            scaled = self._first_scaling(Family.pairs)
            hints = solve_full(self._task, scaled, settings.SETTLED_GAP)
            for hint in _last_within(hints, settings.SETTLED_GAP)[-1:]:
                yield from lower_proofs(scaled, hint.X, hint.F)

    def solve_with_cvxpy(self) -> None:
        if self._fits and self._has_gram_matrix:
            scaled = self._first_scaling(Family.pairs)
            self._remember(scaled, hint := solve_with_cvxpy(self._task, scaled))
            better = _rescaled(scaled.basis, [hint])
            if better and not self._task.bounds.within(settings.SETTLED_GAP):
                scaled = self._scaled(better)
                self._remember(scaled, solve_with_cvxpy(self._task, scaled))

    def _remember(self, scaled: Scaled, hint: Hint) -> None:
        if math.isfinite(hint.primal + hint.dual):
            self._task.estimates = scaled.value(hint.primal), scaled.value(hint.dual)
