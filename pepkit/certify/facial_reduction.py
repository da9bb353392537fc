"""Facial reduction: from any SDP to one that has room for rounding on both sides.

By the theorem of the alternative, a side has no interior exactly if the other side of a homogeneous
problem has a nonzero solution. One solve tells which, and that solution, made exact, names the
face. The primal side comes first: its reductions lose nothing, since they are checked as lemmas.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from flint import fmpq

from pepkit.certify import settings
from pepkit.certify.rounding.faces import multipliers_on, solutions_on
from pepkit.certify.rounding.projection import is_dual_feasible
from pepkit.clock import Progress
from pepkit.kernel import linear
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Conic, Form, Solution
from pepkit.sdp.propagation import evident_face, without_repeats
from pepkit.sdp.reductions import (
    Relaxation,
    Restriction,
    along_free_coordinates,
    without_idle_coordinates,
)
from pepkit.sdp.subspace import Subspace
from pepkit.solvers.central_path import estimates
from pepkit.solvers.estimates import Estimate, Face

Stage = TypeVar("Stage")
_Test = Callable[[Conic, bool, Progress], Any]


@dataclass(eq=False)
class Reduction:
    """The stages from a problem to `conic`, in order."""

    conic: Conic
    restrictions: list[Restriction] = field(default_factory=list)
    #: The multipliers that justify each restriction but the first, which needs none.
    lemmas: list[Vector] = field(default_factory=list)
    relaxations: list[Relaxation] = field(default_factory=list)
    #: Multipliers that make the constant negative, given the lemmas.
    infeasibility: Vector | None = None
    #: A ray of `conic` on which the objective grows.
    improving_ray: Solution | None = None
    #: False if a test has ended with neither an interior point nor a face.
    conclusive: bool = True

    @property
    def has_optimum(self) -> bool:
        return self.infeasibility is None and self.improving_ray is None

    def relaxations_undone(self, solution: Solution | None) -> Solution | None:
        for stage in reversed(self.relaxations):
            solution = None if solution is None else stage.back(solution)
        return solution

    def restrictions_undone(self, solution: Solution) -> Solution:
        for restriction in reversed(self.restrictions):
            solution = restriction.back(solution)
        return solution

    def rays(self, last: Solution) -> list[Solution]:
        """Each stage's ray, and then the last one, in the problem's own coordinates."""
        rays = [last]
        for stage in reversed(self.relaxations):
            rays = [stage.ray, *map(stage.direction_back, rays)]
        return list(map(self.restrictions_undone, rays))


class _Undecided(Exception):
    """The solver gave out before it showed an interior point, or a face that is exact."""


class FacialReduction:
    """Reduces one program as far as faces can be recognised.

    It remembers its tests, so a second reduction in long numbers repeats only the undecided ones.
    """

    def __init__(self, conic: Conic, progress: Progress) -> None:
        self._first, self._progress = without_idle_coordinates(conic), progress
        self._stages: dict[tuple[_Test, Conic], Any] = {}
        self._undecided: set[tuple[_Test, Conic, bool]] = set()

    def unreduced(self) -> Reduction:
        """Only without the directions that nothing depends on."""
        return Reduction(self._first.after, [self._first])

    def both_sides(self, long_numbers: bool) -> Reduction:
        if len(self._first.after.rows) > settings.RELAX_FIRST_FROM:
            # Relaxations may leave few rows. If those have room, then so had all.
            few = self._relaxed(self.unreduced(), False)
            if few.has_optimum and self._stage(_lemma, few, False) is None and few.conclusive:
                return few
        return self._relaxed(self.primal_side(long_numbers), long_numbers)

    def primal_side(self, long_numbers: bool) -> Reduction:
        reduction = self.unreduced()
        while (found := self._stage(_lemma, reduction, long_numbers)) is not None:
            lemma, restriction = found
            if reduction.conic.lagrangian(lemma, with_objective=False).constant < 0:
                reduction.infeasibility = lemma
                break
            reduction.lemmas.append(lemma)
            reduction.restrictions.append(restriction)
            reduction.conic = restriction.after
        return reduction

    def _relaxed(self, reduction: Reduction, long_numbers: bool) -> Reduction:
        while reduction.has_optimum and (stage := self._stage(_ray, reduction, long_numbers)):
            if len(reduction.conic.rows) in stage.growth:
                reduction.improving_ray = stage.ray
            else:
                reduction.relaxations.append(stage)
                reduction.conic = stage.after
        return reduction

    def _stage(
        self, test: Callable[[Conic, bool, Progress], Stage], reduction: Reduction, long: bool
    ) -> Stage | None:
        """What the test finds in the program as it now is. None for room, and if undecided."""
        conic = reduction.conic
        if (test, conic) not in self._stages and (test, conic, long) not in self._undecided:
            try:
                self._stages[test, conic] = test(conic, long, self._progress)
            except _Undecided:
                self._undecided.add((test, conic, long))
        if (test, conic) not in self._stages:
            reduction.conclusive = False
        stage: Stage | None = self._stages.get((test, conic))
        return stage


def _faces(
    scaling: Scaling, dual_side: bool, long_numbers: bool, progress: Progress
) -> Iterator[tuple[Estimate, Face]]:
    """Of a homogeneous problem, until the side in question turns out to have an interior."""
    for estimate in estimates(scaling, True, progress, long_numbers):
        if estimate.dual_interior if dual_side else estimate.primal_interior:
            return
        if estimate.face is not None:
            yield estimate, estimate.face
    raise _Undecided


def _lemma(
    conic: Conic, long_numbers: bool, progress: Progress
) -> tuple[Vector, Restriction] | None:
    """Multipliers whose sum is a constant <= 0 minus squares, and the face where each term is 0."""
    one = conic.value_count  # the free value that stands for the constant 1
    rows = [
        Form(row.products, row.values | {one: row.constant}) if row.constant else row
        for row in conic.rows
    ]
    scaling = Scaling.of(replace(conic, rows=(*rows, Form((), {one: ONE})), objective=Form()))
    for estimate, face in _faces(scaling, False, long_numbers, progress):
        if not long_numbers and face.support.sum() > settings.LONGEST_LEMMA_IN_FLOATS:
            continue
        for lemma in multipliers_on(scaling, estimate, face, False, progress):
            total = scaling.conic.lagrangian(lemma)
            if lemma.keys() - conic.equalities or any(conic.slack(total)):
                lemma.pop(len(rows), None)
                return lemma, complementary_face(conic, lemma, False)
    return None


def _ray(conic: Conic, long_numbers: bool, progress: Progress) -> Relaxation | None:
    """A direction that keeps all rows, and the objective too, which counts as the last row."""
    if (plain := along_free_coordinates(conic)) is not None:
        return plain
    rows = tuple(replace(form, constant=ZERO) for form in conic.forms)
    homogeneous = replace(conic, rows=rows, objective=Form())
    evident = Restriction(homogeneous, evident_face(homogeneous, progress))
    scaling = Scaling.of(without_repeats(evident.after))
    for estimate, face in _faces(scaling, True, long_numbers, progress):
        for found, span in solutions_on(scaling, estimate, face, progress):
            ray = evident.back(found)
            growth = linear.sparse(ray.evaluate(rows))
            keeps = all(x > 0 and i not in conic.equalities for i, x in growth.items())
            if keeps and (growth or any(ray.matrix)):
                pivots = [list(evident.face.basis)[j] for j in span.basis]
                return Relaxation(conic, ray, _row_space(ray.matrix, pivots), growth)
    return None


def complementary_face(conic: Conic, multipliers: Vector, with_objective: bool) -> Restriction:
    """Where each term of the weighted sum is zero."""
    slack = conic.slack(conic.lagrangian(multipliers, with_objective))
    face = _row_space(slack, range(conic.order)).complement()
    return Restriction(conic, face, frozenset(multipliers))


def _row_space(matrix: Sequence[Vector], preference: Sequence[int]) -> Subspace:
    """The pivots are the latest of those preferred, so that oracle answers are eliminated."""
    rest = sorted(set(range(len(matrix))) - set(preference))
    return Subspace.spanned([row for row in matrix if row], [*reversed(preference), *rest])


def without_lemmas(reduction: Reduction, multipliers: Vector) -> tuple[list[Vector], Vector]:
    """The same bound from fewer lemmas. A large multiple of one often does its work in the sum."""
    lemmas = list(reduction.lemmas)
    while lemmas:
        conic = reduction.restrictions[len(lemmas)].before
        for factor in (ZERO, *(fmpq(10) ** power for power in (0, 2, 5, 10, 20, 40))):
            total = linear.combine([(ONE, multipliers), (factor, lemmas[-1])])
            if is_dual_feasible(conic, total):
                multipliers = total
                lemmas.pop()
                break
        else:
            break
    return lemmas, multipliers
