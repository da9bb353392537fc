"""From exact points of a reduced SDP to proofs about the program that it came from.

Multipliers keep their rows, and need only their names and the reduction's lemmas. A solution is
taken back through each stage, and its Gram matrix is factored into the coordinates of a run.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from flint import fmpq

from pepkit.certify import settings
from pepkit.certify.conic import feasible_point
from pepkit.certify.drift import Drift
from pepkit.certify.facial_reduction import Reduction, complementary_face, without_lemmas
from pepkit.certify.lowering import Lowered
from pepkit.certify.rounding.factors import Factor, exact_factor, rounded_factor
from pepkit.certify.rounding.runs import reaching
from pepkit.certify.task import Task
from pepkit.clock import Heartbeat
from pepkit.kernel import linear
from pepkit.kernel.linear import ZERO, Vector
from pepkit.rationals import Direction, digits, exponent2, rounded
from pepkit.sdp.conic import Solution


@dataclass(eq=False)
class Offers:
    """Hands the task's checker each point that would improve a bound."""

    task: Task
    stated: Lowered
    reduction: Reduction
    #: What makes a run meet the inequalities that `stated` leaves out.
    drift: Drift | None = None
    #: The value of a solution that lay at the end of a ray, so that no run was made of it.
    _unattained: fmpq | None = None
    _searched: bool = False

    def multipliers(self, found: Vector) -> None:
        known, bound = self.task.bounds.upper, self.stated.upper_proof(found).bound
        if known is None or bound < known.bound:
            lemmas, multipliers = without_lemmas(self.reduction, found)
            proof = self.stated.upper_proof(multipliers, lemmas)
            self.task.bounds.offer(replace(proof, bound=_tidy(self.task, proof.bound, "up")))
        # Only an exact run closes a relative gap at 0, so that is worth the search too.
        if bound in (self._unattained, ZERO) and not (self.task.finished or self._searched):
            self._searched = True
            self._attain(found, bound)

    def solution(self, found: Solution) -> None:
        known, (value,) = self.task.bounds.lower, found.evaluate([self.reduction.conic.objective])
        if known is None or value > known.bound:
            if (solution := self.reduction.relaxations_undone(found)) is None:
                self._unattained = value
            else:
                self._run(solution, value)

    def _attain(self, optimal: Vector, value: fmpq) -> None:
        """Look for a run that attains the bound, on the face where these multipliers are tight."""
        face = complementary_face(self.reduction.restrictions[-1].after, optimal, True)
        if (found := feasible_point(face.after, self.task.progress)) is not None:
            self._run(face.back(found), value)

    def _run(self, solution: Solution, value: fmpq) -> None:
        gram = solution.matrix[: self.reduction.restrictions[-1].after.blocks[0]]
        for factor in self._factors(gram, value):
            if self._offer(factor, solution):
                return

    def _factors(self, gram: list[Vector], value: fmpq) -> Iterator[Factor]:
        """Rounded ones have far shorter numbers, but only the exact one can meet an equality."""
        upper, conditions = self.task.bounds.upper, self.task.program.conditions.values()
        gap = value if upper is None else upper.bound - value
        if gap and not any(item.equality for item in conditions):
            least = _digits_to_resolve(value, gap)
            for places in (least, 3 * least):
                if (factor := rounded_factor(gram, places, self.task.progress)) is not None:
                    yield factor
        yield exact_factor(gram, self.task.progress)

    def _offer(self, factor: Factor, solution: Solution) -> bool:
        program, (axes, coordinates) = self.task.program, factor
        coordinates += [{}] * (len(solution.matrix) - len(coordinates))
        changes = [restriction.face.columns for restriction in self.reduction.restrictions]
        for change in reversed([self.stated.basis, *changes]):
            coordinates = linear.product(change, coordinates, len(axes))
        values = {j: x for j, x in solution.values.items() if j < program.value_count}
        run = reaching(program, axes, coordinates, values, exactly=True)
        if self.drift is not None:
            run = self.drift.added_to(program, run, Heartbeat(self.task.progress, "adding drift"))
        return self.task.bounds.offer(replace(run, bound=_tidy(self.task, run.bound, "down")))


def _digits_to_resolve(value: fmpq, gap: fmpq) -> int:
    """Rounding the value to so many digits takes a millionth of the gap."""
    return max(settings.DIGITS, (exponent2(value) - exponent2(gap)) * 31 // 100 + 6)


def _tidy(task: Task, bound: fmpq, outward: Direction) -> fmpq:
    """The bound in as few digits as leave the task's outcome as it is."""
    slack = task.tol * abs(bound)
    if task.claim is not None:
        slack = min(slack, abs(task.claim - bound))
    if not (slack and bound):
        return bound
    significant = _digits_to_resolve(bound, slack)
    return rounded(bound, significant, outward) if digits(bound) > significant else bound
