"""Short proofs of an upper bound at one n. The unknowns are the multipliers of a `Conic`'s rows.

Floats decide which rows can go. The multipliers are then taken from an early iterate of the solver:
that proves less than a late one, but lies deep inside the cone, and survives coarse rounding.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import fmpq

from pepkit.certify.bounds import Bounds, sums, used_names
from pepkit.certify.facial_reduction import FacialReduction, Reduction, without_lemmas
from pepkit.certify.lowering import Lowered, lowered
from pepkit.certify.rounding.projection import Near, exact_multipliers, multipliers_near
from pepkit.certify.shortening import with_fewer_terms, with_simpler_numbers
from pepkit.clock import Budget, Effort, OutOfWork, Progress
from pepkit.kernel.bounds import UpperProof
from pepkit.kernel.linear import ZERO, Vector
from pepkit.kernel.program import Program
from pepkit.rationals import digits, exact_text, rounded
from pepkit.sdp.balls import is_solution
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Form
from pepkit.sdp.floats import quietly, to_exact
from pepkit.solvers.central_path import estimates

#: How far to go from an iterate below the target towards an earlier one, which has more room.
_TOWARDS_TARGET = fmpq(3, 4)
_MOST_PLACES = 16  # a float has no more
_NAME_LENGTH = 10  # the characters that an inequality takes in a sum, beside its weight
_SHORT_DIGITS = 7  # multipliers of so many digits are short enough as they are
#: With more multipliers, shortening takes longer than the verification, and no one reads them.
_MOST_MULTIPLIERS = 1500
#: The work on single numbers in the proof of a claim, which no one has asked to read yet.
_WORK_FOR_CLAIM = 1e5


@dataclass(frozen=True, eq=False)
class Goal:
    """To prove `target` from some rows of a program."""

    stated: Lowered
    target: fmpq

    @quietly
    def _solved(self, names: Collection[str], progress: Progress) -> tuple[Draft | None, bool]:
        """A draft on these rows, if any; and whether the solver found a run above the target."""
        rows = tuple(
            Form() if isinstance(source, str) and source not in names else row
            for source, row in zip(self.stated.sources, self.stated.conic.rows, strict=True)
        )
        reduction = FacialReduction(replace(self.stated.conic, rows=rows), progress).both_sides(
            False
        )
        if not reduction.has_optimum:
            return None, reduction.improving_ray is not None
        scaling, earlier = Scaling.of(reduction.conic), None
        for estimate in estimates(scaling, False, progress, long_numbers=False):
            value = to_exact(estimate.value, scaling.objective)
            if estimate.dual_feasible and value < self.target:
                near = multipliers_near(scaling, estimate)
                if earlier is not None:
                    share = _TOWARDS_TARGET * (self.target - value) / (earlier[0] - value)
                    roomy = multipliers_near(scaling, earlier[1])
                    near = {row: y.blended(share, roomy[row]) for row, y in near.items()}
                return Draft(self, frozenset(names), reduction, near), False
            reached = to_exact(estimate.primal_value, scaling.objective)
            if estimate.primal_feasible and reached > self.target:
                return None, True
            if estimate.final:
                break
            if estimate.dual_feasible:
                earlier = value, estimate
        return None, False

    def draft(self, names: Collection[str], progress: Progress) -> Draft | None:
        """From the named inequalities and assumptions, and all matrix inequalities."""
        return self._solved(names, progress)[0]

    def is_out_of_reach(self, names: Collection[str], progress: Progress) -> bool:
        """Whether, in floats, these allow a run that exceeds the target."""
        return self._solved(names, progress)[1]


@dataclass(frozen=True, eq=False)
class Draft:
    """Approximate multipliers on some rows. They beat the target, and have room to be rounded."""

    goal: Goal
    used: frozenset[str]
    reduction: Reduction
    near: dict[Hashable, Near]

    def weight(self, name: str) -> fmpq:
        """The row's multiplier in the scaled SDP, where all rows are of one size."""
        y = self.near.get(self.goal.stated.sources.index(name), Near(ZERO, 0))
        return y.value / fmpq(2) ** y.unit

    def without(self, unknowns: set[str], progress: Progress) -> Draft | None:
        return self.goal.draft(self.used - unknowns, progress)

    def rounded(self, places: int, progress: Progress) -> _Rounded | None:
        progress(Effort("looking for a proof in short numbers", self.reduction.conic.cost))
        found = exact_multipliers(self.reduction.conic, self.near, [places])
        if found is None or self.goal.stated.upper_proof(found).bound > self.goal.target:
            return None
        return _Rounded(self, places, found)


@dataclass(frozen=True, eq=False)
class _Rounded:
    """Exact multipliers that prove the target: a draft's, rounded to so many places."""

    draft: Draft
    places: int
    multipliers: Vector

    def simpler_values(self, unknown: int) -> list[fmpq]:
        """A row with a constant adds to the bound, and may take all that the target spares."""
        goal, y = self.draft.goal, self.multipliers.get(unknown, ZERO)
        constant = goal.stated.conic.rows[unknown].constant
        values = [rounded(y, k, "up" if constant else "nearest") for k in range(1, _MOST_PLACES)]
        if constant:
            spare = goal.target - goal.stated.upper_proof(self.multipliers).bound
            values.append(y + spare / constant)
        return sorted((x for x in dict.fromkeys(values) if _figures(x) < _figures(y)), key=_figures)

    def fixing(self, unknown: int, value: fmpq, progress: Progress) -> _Rounded | None:
        """None too if the others, which must make up for it, grow by more than it saves."""
        near = self.draft.near | {unknown: replace(self.draft.near[unknown], value=value)}
        found = replace(self.draft, near=near).rounded(self.places, progress)
        return found if found is not None and found._length < self._length else None

    @property
    def _length(self) -> int:
        return sum(map(_figures, self.multipliers.values()))


def _figures(number: fmpq) -> int:
    """Its significant digits. A number that is no short decimal counts as a long one."""
    short = (k for k in range(1, _MOST_PLACES) if rounded(number, k) == number)
    return next(short, 2 * _MOST_PLACES)


def written_length(proof: UpperProof) -> int:
    """About the characters that its weighted sums take."""
    scalars = [y for part in sums(proof) for y in part.multipliers.values() if y]
    rows = [row for part in sums(proof) for W in part.matrices.values() for row in W]
    numbers = [*scalars, *(entry for row in rows for entry in row.values())]
    return _NAME_LENGTH * len(scalars) + sum(len(exact_text(number)) for number in numbers)


def remoteness(program: Program, name: str) -> tuple[int, bool]:
    """Proofs by hand compare each point with the next one and with a solution, and little else."""
    if (found := program.find(name)) is None:
        return -(name in program.assumptions), False
    family, (i, j) = found
    if any(is_solution(family.graph.samples[k]) for k in (i, j)):
        return 0, not is_solution(family.graph.samples[i])
    return abs(i - j), i > j


def remote_first(program: Program, names: Sequence[str]) -> list[list[set[str]]]:
    """Batches to drop in turn: all distant pairs, then each kind of near pair, then the rest."""
    kinds: dict[tuple[int, bool], list[set[str]]] = {}
    for name in reversed(names):
        kinds.setdefault(remoteness(program, name), []).append({name})
    order = sorted(kinds, reverse=True)
    distant = [term for kind in order if kind[0] > 1 for term in kinds[kind]]
    return [distant, *(kinds[kind] for kind in order if kind[0] <= 1)]


def drafts(
    goal: Goal, names: Collection[str], batches: list[list[set[str]]], progress: Progress
) -> Iterator[Draft]:
    """A draft on all the names, and then on ever fewer."""
    with suppress(OutOfWork):
        if (first := goal.draft(names, progress)) is not None:
            yield first
            yield from with_fewer_terms(first, batches, progress)


@quietly
def in_short_numbers(draft: Draft, progress: Progress, work: float) -> UpperProof | None:
    """A checked proof of the draft's target.

    All multipliers get the fewest places that do, and then `work` goes into single ones.
    """
    stated = draft.goal.stated
    best = next(filter(None, (draft.rounded(k, progress) for k in range(_MOST_PLACES))), None)
    if best is None:
        return None
    rows = sorted(best.multipliers, key=lambda row: not stated.conic.rows[row].constant)
    *_, best = best, *with_simpler_numbers(best, rows, Budget(progress, work))
    lemmas, multipliers = without_lemmas(draft.reduction, best.multipliers)
    proof = stated.upper_proof(multipliers, lemmas)
    return proof if Bounds(stated.program, progress=progress).offer(proof) else None


@quietly
def for_claim(bounds: Bounds, claim: fmpq) -> UpperProof | None:
    """A proof of a claim with slack that is shorter than the tightest proof, if one is found."""
    tight, progress = bounds.upper, bounds.progress
    if tight is None or tight.bound >= claim or bounds.within(ZERO):
        return None  # a proof of the exact rate is worth its digits
    names = used_names(bounds.program, tight)
    longest = max(map(digits, tight.multipliers.values()), default=0)
    if longest <= _SHORT_DIGITS or len(names) > _MOST_MULTIPLIERS:
        return None
    draft = Goal(lowered(bounds.program, set(names), progress), claim).draft(set(names), progress)
    proof = None if draft is None else in_short_numbers(draft, progress, _WORK_FOR_CLAIM)
    if proof is None or written_length(proof) >= written_length(tight):
        return None
    return replace(proof, bound=claim) if digits(proof.bound) > digits(claim) else proof
