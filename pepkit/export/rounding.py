"""The shortest decimals near a draft's multipliers that still prove the target."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from flint import fmpq

from pepkit.certify.facial_reduction import without_lemmas
from pepkit.certify.lowering import Lowered
from pepkit.certify.rounding.projection import Near, exact_multipliers
from pepkit.export.pruning import Draft
from pepkit.kernel.bounds import UpperProof
from pepkit.kernel.linear import ZERO, Vector
from pepkit.rationals import rounded

_MOST_PLACES = 16  # a float has no more


def _figures(multipliers: Vector) -> int:
    """The significant digits of all. A number that is no short decimal counts as a long one."""
    return sum(
        next((k for k in range(1, _MOST_PLACES) if rounded(y, k) == y), 2 * _MOST_PLACES)
        for y in multipliers.values()
    )


def in_short_numbers(stated: Lowered, draft: Draft, target: fmpq) -> UpperProof | None:
    """All multipliers get the fewest places that work, and then each in turn fewer still."""
    conic = draft.reduction.conic

    def attempt(near: dict[Hashable, Near], places: int) -> Vector | None:
        found = exact_multipliers(conic, near, [places])
        return None if found is None or stated.upper_proof(found).bound > target else found

    for places in range(_MOST_PLACES):
        if (best := attempt(draft.near, places)) is not None:
            break
    else:
        return None
    near = dict(draft.near)
    # The rows with a constant make up the bound. They come first, and may take all that is spare.
    for row in sorted(best, key=lambda row: not conic.rows[row].constant):
        y, constant = best.get(row, ZERO), conic.rows[row].constant
        trials = [rounded(y, k, "up" if constant else "nearest") for k in range(1, _MOST_PLACES)]
        trials += [y + (target - stated.upper_proof(best).bound) / constant] if constant else []
        for trial in sorted(dict.fromkeys(trials), key=lambda trial: _figures({row: trial})):
            if _figures({row: trial}) >= _figures({row: y}):
                break
            changed = near | {row: replace(near[row], value=trial)}
            found = attempt(changed, places)
            if found is not None and _figures(found) < _figures(best):
                best, near = found, changed
                break
    lemmas, multipliers = without_lemmas(draft.reduction, best)
    return stated.upper_proof(multipliers, lemmas)
