"""A certificate with a shorter proof of its upper bound. The checker has the last word on it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from pepkit.certificate.document import Certificate
from pepkit.certify.bounds import Bounds
from pepkit.certify.lowering import Lowered, lowered
from pepkit.certify.search import Strategy, search
from pepkit.certify.strategies.general import chosen_inequalities
from pepkit.certify.task import Task
from pepkit.clock import Clock, OutOfTime
from pepkit.errors import SolverError
from pepkit.export.pruning import Draft, ever_fewer
from pepkit.export.rounding import in_short_numbers
from pepkit.kernel.bounds import Lemma, LowerProof, UpperProof
from pepkit.kernel.linear import ZERO
from pepkit.kernel.program import Program
from pepkit.machine import usable_memory
from pepkit.rationals import digits, exact_text, rounded
from pepkit.report.statement import bound_digits
from pepkit.report.witness import is_printable

#: Past these sizes no proof fits on a page, and the search would take minutes.
_MOST_VECTORS, _MOST_ROWS = 24, 400
_SECONDS = 30  # for each search; within the sizes above they take a few
#: Floats cannot meet a bound with no slack, so inequalities are dropped against one with this much.
_SLACK = fmpq(1, 10**7)
_CLOSE = fmpq(1, 10**4)  # bounds this near each other may enclose a simple exact rate
_FEW_DIGITS = 7  # weights this much longer than an exact bound were probably rounded from floats
_NAME_LENGTH = 10  # the characters that an inequality takes in a sum, beside its weight
_SQUARES_CREDIT = 2  # an exact proof may have longer weights, since it leaves fewer squares


def _parts(proof: UpperProof) -> list[UpperProof | Lemma]:
    return [proof, *proof.lemmas]


def _size(proof: UpperProof) -> int:
    scalars = [y for part in _parts(proof) for y in part.multipliers.values() if y]
    rows = [row for part in _parts(proof) for W in part.matrices.values() for row in W]
    numbers = [*scalars, *(entry for row in rows for entry in row.values())]
    return _NAME_LENGTH * len(scalars) + sum(len(exact_text(number)) for number in numbers)


def _names(program: Program, proof: UpperProof) -> list[str]:
    used = (name for part in _parts(proof) for name, y in part.multipliers.items() if y)
    return list(dict.fromkeys(program.canonical(name) or name for name in used))


def shortened(certificate: Certificate, claim: fmpq | None = None) -> Certificate:
    """Its upper bound is the claim, or else no weaker than the one that the theorem prints."""
    program, lower, given = certificate._program, certificate._lower, certificate._upper
    if given is None:
        return certificate
    names, short = _names(program, given), certificate
    rows = len(names) + sum(len(row) for matrix in program.matrices.values() for row in matrix)
    if names and program.dimension <= _MOST_VECTORS and rows <= _MOST_ROWS:
        significant = bound_digits(certificate.lower, certificate.upper)
        printed = given.bound if certificate.exact else rounded(given.bound, significant, "up")
        target = printed if claim is None else claim
        is_tight = lower is not None and target == lower.bound
        loose = target + _SLACK * (abs(target) or 1) * is_tight
        stated = lowered(program, set(names))
        drafts = list(_until_stopped(ever_fewer(stated, names, loose, _clock())))
        found = _rounded_proof(stated, drafts[-1:] if is_tight else drafts, target)
        best = min(given, found or given, key=_size)
        short = replace(certificate, _upper=best)

        kept = drafts[-1].names if drafts else frozenset(names)
        if is_tight:
            longest = max(map(digits, best.multipliers.values()), default=0)
            has_hope = len(kept) < len(names) or longest > _FEW_DIGITS + digits(target)
        else:
            has_hope = claim is None and _is_close(lower, target)
        tight = _exact_proof(program, kept, target) if has_hope else None
        if tight and _size(tight) < min(_size(given), _SQUARES_CREDIT * _size(best)):
            witness = lower if is_tight else _witness(certificate, tight)
            short = replace(certificate, _lower=witness, _upper=tight)
    return short if claim is None else with_bound(short, claim)


def with_bound(certificate: Certificate, claim: fmpq) -> Certificate:
    """The same proof, of a bound that is no better."""
    upper = certificate._upper
    assert upper is not None and upper.bound <= claim
    return replace(certificate, _upper=replace(upper, bound=claim))


def _is_close(lower: LowerProof | None, target: fmpq) -> bool:
    return lower is not None and bool(target - lower.bound <= _CLOSE * abs(target))


def _clock() -> Clock:
    return Clock.starting_now(_SECONDS, None)


def _until_stopped(drafts: Iterator[Draft]) -> Iterator[Draft]:
    with suppress(OutOfTime, SolverError):
        yield from drafts


def _rounded_proof(stated: Lowered, drafts: list[Draft], target: fmpq) -> UpperProof | None:
    for draft in reversed(drafts):
        if Bounds(stated.program).offer(proof := in_short_numbers(stated, draft, target)):
            return proof
    return None


def _exactly(bounds: Bounds, strategy: Strategy) -> Bounds:
    with suppress(OutOfTime, SolverError):
        strategy(Task(bounds, ZERO, None, "native", usable_memory(), _clock()))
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
