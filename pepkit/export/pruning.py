"""The fewest inequalities that keep a bound. Floats decide here; a proof is made afterwards."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from pepkit.certify.facial_reduction import FacialReduction, Reduction
from pepkit.certify.lowering import Lowered
from pepkit.certify.rounding.projection import Near, multipliers_near
from pepkit.clock import Progress
from pepkit.kernel.program import Program
from pepkit.sdp.balls import is_solution
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Form
from pepkit.sdp.floats import to_exact
from pepkit.solvers.central_path import estimates

#: How far to go from an iterate below the target towards an earlier one, which has more room.
_TOWARDS_TARGET = fmpq(3, 4)
_TRIED_SINGLY = 6  # halving a batch this small costs more solves than it saves


@dataclass(frozen=True, eq=False)
class Draft:
    """Approximate multipliers on some rows. They beat the target, and have room to be rounded."""

    names: frozenset[str]
    reduction: Reduction
    near: dict[Hashable, Near]


def draft(
    stated: Lowered, names: Collection[str], target: fmpq, progress: Progress
) -> Draft | None:
    """From the named scalar conditions, and the matrices. None if they seem to fall short."""
    rows = tuple(
        Form() if isinstance(source, str) and source not in names else row
        for source, row in zip(stated.sources, stated.conic.rows, strict=True)
    )
    reduction = FacialReduction(progress, patient=False).both_sides(
        replace(stated.conic, rows=rows)
    )
    if reduction.infeasibility is not None or reduction.improving_ray is not None:
        return None
    scaling, earlier = Scaling.of(reduction.conic), None
    for estimate in estimates(scaling, False, progress, patient=False):
        value, reached = (
            to_exact(number, scaling.objective)
            for number in (estimate.value, estimate.primal_value)
        )
        if estimate.dual_feasible and value < target:
            near = multipliers_near(scaling, estimate)
            if earlier is not None:
                share = _TOWARDS_TARGET * (target - value) / (earlier[0] - value)
                roomy = multipliers_near(scaling, earlier[1])
                near = {row: y.blended(share, roomy[row]) for row, y in near.items()}
            return Draft(frozenset(names), reduction, near)
        if (estimate.primal_feasible and reached > target) or estimate.final:
            break
        earlier = (value, estimate) if estimate.dual_feasible else earlier
    return None


def _remoteness(program: Program, name: str) -> tuple[int, bool]:
    """Proofs by hand compare each point with the next one and with a solution, and little else."""
    if (found := program.find(name)) is None:
        return -(name in program.assumptions), False
    family, (i, j) = found
    if any(is_solution(family.graph.samples[k]) for k in (i, j)):
        return 0, not is_solution(family.graph.samples[i])
    return abs(i - j), i > j


def ever_fewer(
    stated: Lowered, names: Sequence[str], target: fmpq, progress: Progress
) -> Iterator[Draft]:
    """Drafts on ever smaller sets of the names. From the last, no single one can be dropped."""
    kept = set(names)
    if (found := draft(stated, kept, target, progress)) is None:
        return
    yield found
    kinds: dict[tuple[int, bool], list[str]] = {}
    for name in names:
        kinds.setdefault(_remoteness(stated.program, name), []).append(name)
    distant = [name for kind in sorted(kinds) if kind[0] > 1 for name in kinds.pop(kind)]
    batches = [*(kinds[kind] for kind in sorted(kinds)), distant]
    while batches:
        if not (batch := batches.pop()):
            continue
        if (found := draft(stated, kept.difference(batch), target, progress)) is not None:
            kept.difference_update(batch)
            yield found
        elif len(batch) > _TRIED_SINGLY:
            batches += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
        elif len(batch) > 1:
            batches += [[name] for name in batch]
