"""Rates in floats, by which the search compares parameters. None of them is a bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpq

from pepkit.certify.strategies.chain import recognise
from pepkit.certify.verification import verify
from pepkit.clock import Progress
from pepkit.errors import PepkitError
from pepkit.kernel.linear import ONE
from pepkit.kernel.program import Program
from pepkit.optimize.box import Parameters
from pepkit.optimize.family import Family
from pepkit.rationals import exact, rational, to_fraction
from pepkit.sdp.basis import Basis, choose_basis
from pepkit.sdp.directions import free_directions
from pepkit.sdp.floats import to_float
from pepkit.sdp.scaling import Scaled, scale
from pepkit.solvers.interior_point import low_rank

#: Relative changes of the rate below this are the solver's noise.
NOISE = 1e-9
#: What a family raises where it has no problem, or one without a worst case.
UNDEFINED = (ValueError, ArithmeticError, PepkitError)
_TRUSTED = 1e-3  # an answer with a wider gap, or a larger residual, says nothing about the rate


@dataclass(frozen=True)
class Candidate:
    parameters: Parameters
    #: The estimated rate; with known optima, the worst ratio to them.
    merit: Fraction

    def gain(self, other: Candidate) -> float:
        """How much better this is than the other, in relative terms."""
        return to_float(exact((other.merit - self.merit) / (abs(other.merit) or 1)))


#: From parameters, a relative tolerance and a progress report. None where there is no finite rate.
Estimator = Callable[[Parameters, float, Progress], Candidate | None]


@dataclass(frozen=True, eq=False)
class Solved:
    """A candidate, its SDPs, and the weights under which the largest of their values is 1 or -1."""

    candidate: Candidate
    sdps: Sequence[Scaled]
    weights: Sequence[float]


def first_basis(program: Program) -> Basis:
    return choose_basis(program, {0: {0: ONE}} if recognise(program) else free_directions(program))


def _solve(program: Program, tol: float, tick: Progress) -> tuple[Scaled, fmpq] | None:
    """The SDP and its value. None if the solver finds no finite worst case."""
    basis = first_basis(program)
    for _ in range(2):
        scaled = scale(program, basis)
        hint = low_rank.solution(scaled.sdp, tol, tick)
        if not np.isfinite(hint.primal + hint.dual):
            break
        residual = -scaled.sdp.rows_at(hint.X, hint.F).min(initial=0)
        closed = abs(hint.dual - hint.primal) <= _TRUSTED * abs(hint.dual) + 1e-12
        if closed and residual < _TRUSTED:
            return scaled, scaled.value(hint.dual)
        basis = basis.rescaled(np.clip(np.linalg.norm(hint.X, axis=1), 1e-4, 1e8))
    return None


def _worst(family: Family, rates: Sequence[Fraction]) -> Fraction:
    return max(rate / unit for rate, unit in zip(rates, family.units(len(rates)), strict=True))


def solve(family: Family, parameters: Parameters, tol: float, tick: Progress) -> Solved | None:
    """None where the family is undefined, or has no finite rate."""
    try:
        found = [_solve(program, tol, tick) for program in family.programs(parameters)]
    except UNDEFINED:
        return None
    if len(solved := list(filter(None, found))) < len(found):
        return None
    merit = _worst(family, [to_fraction(rate) for _, rate in solved])
    sdps = [scaled for scaled, _ in solved]
    pairs = zip(sdps, family.units(len(sdps)), strict=True)
    weights = [to_float(sdp.value(1) / exact(unit * (abs(merit) or 1))) for sdp, unit in pairs]
    return Solved(Candidate(parameters, merit), sdps, weights)


def estimate(
    family: Family, parameters: Parameters, tol: float, tick: Progress
) -> Candidate | None:
    """As `solve`, but for a family that needs it, by way of a proof."""
    if not family.needs_proofs:
        solved = solve(family, parameters, tol, tick)
        return solved.candidate if solved else None
    try:
        subjects = family.subjects(parameters)
        uppers = [verify(subject, tol=rational(tol), progress=tick).upper for subject in subjects]
    except UNDEFINED:
        return None
    tick("solving")  # `verify` ends in good order when its progress report runs out of time
    rates = [upper for upper in uppers if upper is not None]
    return Candidate(parameters, _worst(family, rates)) if len(rates) == len(uppers) else None
