"""A proof of a claim that has slack, in short numbers.

An early iterate of the solver proves less than a late one, but lies deep inside the cone, so that
it survives rounding to a few digits.
"""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from pepkit.certify import settings
from pepkit.certify.bounds import Bounds
from pepkit.certify.facial_reduction import FacialReduction, without_lemmas
from pepkit.certify.lowering import lowered
from pepkit.certify.rounding.projection import exact_multipliers, multipliers_near
from pepkit.certify.task import Task
from pepkit.kernel.bounds import Lemma, UpperProof
from pepkit.rationals import digits, exact_text
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.floats import to_exact
from pepkit.solvers.central_path import estimates


def _sums(proof: UpperProof) -> list[UpperProof | Lemma]:
    return [proof, *proof.lemmas]


def _length(proof: UpperProof) -> int:
    parts = _sums(proof)
    numbers = [y for part in parts for y in part.multipliers.values()]
    numbers += [x for part in parts for W in part.matrices.values() for r in W for x in r.values()]
    return sum(len(exact_text(number)) for number in numbers)


def short_proof(task: Task) -> UpperProof | None:
    """A checked proof of the claim that is shorter than the tightest proof, if one is found."""
    tight, lower, claim = task.bounds.upper, task.bounds.lower, task.claim
    if tight is None or claim is None or tight.bound >= claim or task.solver != "native":
        return None
    if lower is not None and lower.bound == tight.bound:
        return None  # a proof of the exact rate is worth its digits
    chosen = {name for part in _sums(tight) for name in part.multipliers}
    longest = max(map(digits, tight.multipliers.values()), default=0)
    if longest <= settings.SHORT_DIGITS or len(chosen) > settings.SHORTENED_UP_TO:
        return None
    found = _search(task, chosen, claim)
    return found if found is not None and _length(found) < _length(tight) else None


def _search(task: Task, chosen: set[str], claim: fmpq) -> UpperProof | None:
    stated = lowered(task.program, chosen)
    reduction = FacialReduction(task.progress, patient=False).both_sides(stated.conic)
    scaling, attempts = Scaling.of(reduction.conic), 0
    for estimate in estimates(scaling, False, task.progress, patient=False):
        if estimate.dual_feasible and to_exact(estimate.value, scaling.objective) < claim:
            near = multipliers_near(scaling, estimate)
            for places in range(2 * settings.SHORT_DIGITS):
                task.progress("looking for a proof in short numbers")
                found = exact_multipliers(reduction.conic, near, [places])
                if found is not None and stated.upper_proof(found).bound <= claim:
                    lemmas, multipliers = without_lemmas(reduction, found)
                    proof = stated.upper_proof(multipliers, lemmas)
                    if digits(proof.bound) > digits(claim):
                        proof = replace(proof, bound=claim)
                    return proof if Bounds(task.program).offer(proof) else None
            if (attempts := attempts + 1) == settings.SHORTENED_ITERATES:
                break
    return None
