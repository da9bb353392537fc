"""Which proof an export prints. The searches are `certify`'s, and the checker has the last word."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from pepkit.certificate.document import Certificate
from pepkit.certify.bounds import Bounds, used_names
from pepkit.certify.lowering import lowered
from pepkit.certify.search import Strategy, search
from pepkit.certify.short_proofs import Goal, drafts, in_short_numbers, remote_first, written_length
from pepkit.certify.strategies.general import chosen_inequalities
from pepkit.certify.task import Task
from pepkit.clock import Budget, Clock, OutOfWork
from pepkit.kernel.bounds import LowerProof, UpperProof
from pepkit.kernel.linear import ZERO
from pepkit.kernel.program import Program
from pepkit.machine import usable_memory
from pepkit.rationals import digits, rounded
from pepkit.report.witness import is_printable
from pepkit.sdp.floats import quietly
from pepkit.theorem.printers.base import bound_digits

#: Past these sizes no proof fits on a page, and the search would take minutes.
_MOST_VECTORS, _MOST_ROWS = 24, 400
_WORK = 2e7  # for each search; within the sizes above they take a tenth of it
#: Floats cannot meet a bound with no slack, so inequalities are dropped against one with this much.
_SLACK = fmpq(1, 10**7)
_CLOSE = fmpq(1, 10**4)  # bounds this near each other may enclose a simple exact rate
_FEW_DIGITS = 7  # weights this much longer than an exact bound were probably rounded from floats
_SQUARES_CREDIT = 2  # an exact proof may have longer weights, since it leaves fewer squares


def shortened(certificate: Certificate, claim: fmpq | None = None) -> Certificate:
    """Its upper bound is the claim, or else no weaker than the one that the theorem prints."""
    program, given = certificate._program, certificate._upper
    if given is None:
        return certificate
    names = used_names(program, given)
    rows = len(names) + sum(len(row) for matrix in program.matrices.values() for row in matrix)
    if names and program.dimension <= _MOST_VECTORS and rows <= _MOST_ROWS:
        certificate = _searched(certificate, given, names, claim)
    return certificate if claim is None else with_bound(certificate, claim)


def _searched(
    certificate: Certificate, given: UpperProof, names: list[str], claim: fmpq | None
) -> Certificate:
    """With the shortest of three proofs: the given, a rounded one, and one of the exact rate."""
    program, lower = certificate._program, certificate._lower
    significant = bound_digits(certificate.lower, certificate.upper)
    printed = given.bound if certificate.exact else rounded(given.bound, significant, "up")
    target = printed if claim is None else claim
    is_tight = lower is not None and target == lower.bound
    slack = _SLACK * (abs(target) or 1) if is_tight else ZERO
    goal = Goal(lowered(program, set(names), Clock()), target + slack)
    found = list(drafts(goal, names, remote_first(program, names), Budget(Clock(), _WORK)))
    kept = found[-1].used if found else frozenset(names)

    strict = replace(goal, target=target)
    tried = (replace(draft, goal=strict) for draft in reversed(found[-1:] if is_tight else found))
    proofs = (in_short_numbers(draft, Clock(), _WORK) for draft in tried)
    best = min(given, next(filter(None, proofs), given), key=written_length)

    if is_tight:
        longest = max(map(digits, best.multipliers.values()), default=0)
        may_be_exact = len(kept) < len(names) or longest > _FEW_DIGITS + digits(target)
    else:
        may_be_exact = claim is None and _is_close(lower, target)
    tight = _exact_proof(program, kept, target) if may_be_exact else None
    affordable = min(written_length(given), _SQUARES_CREDIT * written_length(best))
    if tight is None or written_length(tight) >= affordable:
        return replace(certificate, _upper=best)
    witness = lower if is_tight else _witness(certificate, tight)
    return replace(certificate, _lower=witness, _upper=tight)


def with_bound(certificate: Certificate, claim: fmpq) -> Certificate:
    """The same proof, of a bound that is no better."""
    upper = certificate._upper
    assert upper is not None and upper.bound <= claim
    return replace(certificate, _upper=replace(upper, bound=claim))


def _is_close(lower: LowerProof | None, target: fmpq) -> bool:
    return lower is not None and bool(target - lower.bound <= _CLOSE * abs(target))


@quietly
def _exactly(bounds: Bounds, strategy: Strategy) -> Bounds:
    with suppress(OutOfWork):
        clock = Clock(show=Budget(Clock(), _WORK))
        strategy(Task(bounds, ZERO, None, "native", usable_memory(), clock))
    return bounds


def _exact_proof(program: Program, names: frozenset[str], target: fmpq) -> UpperProof | None:
    """The best bound that these inequalities give. Its numbers are long if it is irrational."""
    bounds = Bounds(program, allowed=names.union(program.conditions))
    proof = _exactly(bounds, chosen_inequalities).upper
    return proof if proof is not None and proof.bound <= target else None


def _witness(certificate: Certificate, tight: UpperProof) -> LowerProof | None:
    """A run that attains the bound, if it can be printed: the certificate does not hold it."""
    found = _exactly(Bounds(certificate._program, certificate._lower, tight), search).lower
    better = replace(certificate, _lower=found, _upper=tight)
    return found if better.exact and is_printable(better) else certificate._lower
