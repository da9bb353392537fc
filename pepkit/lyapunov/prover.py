"""Attempts at one bound, from the smallest family of Lyapunov functions to the largest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from flint import fmpq

from pepkit.certificate.lyapunov.document import RateCertificate, certified
from pepkit.certificate.lyapunov.ratio import Ratio
from pepkit.certificate.lyapunov.recurrence import Bound, Recurrence
from pepkit.clock import Progress
from pepkit.errors import InvalidCertificate, LimitError
from pepkit.kernel.linear import ONE
from pepkit.lyapunov import degrees
from pepkit.lyapunov.anchor import conserved_start
from pepkit.lyapunov.ansatz import Ansatz, denominator
from pepkit.lyapunov.program import CONSTANT, Equations, Program
from pepkit.lyapunov.solving import Solution, seems_solvable, solve

_TOL = fmpq(1, 10**6)  # of the least constant: enough to tell a short fraction from its neighbours
_NOISE = 1e-9  # of a solver in floats
_MOST_ORDER = 6


class Size(NamedTuple):
    """Of an ansatz: the degree beyond the bound's own, and fields as it has them."""

    degree: int
    memory: int
    lead: int
    rational: bool = False


_SIZES = (
    Size(0, 0, 0), Size(1, 0, 0), Size(0, 0, 0, True), Size(0, 1, 0), Size(2, 0, 0), Size(1, 0, 2),
    Size(1, 0, 2, True), Size(1, 1, 2), Size(0, 1, 2, True), Size(0, 2, 2), Size(1, 0, 6),
    Size(1, 0, 6, True), Size(2, 1, 6),
)  # fmt: skip
#: With an anchor, higher degrees pay: Halpern's weights a/(k+a) need a + 1.
_ANCHORED_SIZES = (
    Size(0, 0, 0), Size(2, 0, 0), Size(2, 0, 2), Size(0, 1, 0), Size(1, 0, 2, True), Size(4, 0, 4),
    Size(2, 1, 2), Size(8, 0, 6),
)  # fmt: skip


@dataclass(frozen=True)
class Found:
    program: Program
    equations: Equations
    solution: Solution

    @property
    def constant(self) -> fmpq:
        return self.solution[self.program.constant]

    def certificate(self) -> RateCertificate:
        return certified(self.program.ansatz.recurrence, *self.program.proof(self.solution))


def scaled(bound: Bound, constant: fmpq) -> Bound:
    return Bound(Ratio(constant) * bound.ratio, bound.decay)


class Prover:
    def __init__(self, recurrence: Recurrence, progress: Progress) -> None:
        self.recurrence, self.progress = recurrence, progress
        #: The best theorem so far, for when time runs out.
        self.best: Found | None = None

    def ansatz(self, bound: Bound, size: Size, anchored: bool = False) -> Ansatz | None:
        order = min(max(bound.ratio.bottom.degree() - bound.ratio.top.degree(), 0), _MOST_ORDER)
        degree, depth = order + size.degree, 0
        if self.recurrence.variable.base is not None:  # no part of V can outgrow 1/bound for long
            degree, depth = order, degree
        ansatz = Ansatz(self.recurrence, degree, size.memory, size.lead, depth, size.rational)
        if size.rational and denominator(self.recurrence.step) == 1:
            return None  # it is one of the other sizes
        if not anchored:
            return ansatz
        anchor = conserved_start(ansatz) if bound.decay == 1 else None
        return (anchor and replace(ansatz, anchor=anchor)) or None

    def _solved(self, program: Program, equations: Equations, least: bool = False) -> Found | None:
        solution = solve(equations, self.progress, {CONSTANT: ONE} if least else None, _TOL)
        if solution is None or program.constant not in solution:
            return None
        found = Found(program, equations, solution)
        try:
            found.certificate()
        except (InvalidCertificate, LimitError):  # as when a denominator changes sign between steps
            return None
        return found

    def attempt(self, bound: Bound, size: Size, anchored: bool = False) -> Found | None:
        if (ansatz := self.ansatz(bound, size, anchored)) is None:
            return None
        program = Program(ansatz, bound)
        if anchored:  # the steps of an optimal method leave no square, and then U is all but known
            squares = {m for m in program.equations.monomials if m.condition == "U decrease"}
            if found := self._solved(program, degrees.without(program.equations, squares)):
                return found
        return self._solved(program, program.equations)

    def _scalable(self, shape: Bound, size: Size) -> Program | None:
        ansatz = self.ansatz(shape, size)
        return None if ansatz is None else Program(ansatz, shape, scalable=True)

    def seems_provable(self, shape: Bound, size: Size) -> bool:
        """Some multiple of the shape, in the opinion of a solver in floats."""
        self.progress("estimating the factor")
        program = self._scalable(shape, size)
        return program is not None and seems_solvable(program.equations, _NOISE)

    def multiple(self, shape: Bound, size: Size, *, least: bool = False) -> Found | None:
        """A proof of some multiple of the shape, or of about the least."""
        program = self._scalable(shape, size)
        return None if program is None else self._solved(program, program.equations, least)

    def is_anchored(self, bound: Bound) -> bool:
        return self.ansatz(bound, Size(2, 0, 0), anchored=True) is not None

    def attempts(self, bound: Bound) -> Iterator[Found | None]:
        anchored = self.is_anchored(bound)
        for size in _ANCHORED_SIZES if anchored else _SIZES:
            yield self.attempt(bound, size, anchored)

    def prove(self, bound: Bound, most_attempts: int | None = None) -> Found | None:
        return next(filter(None, islice(self.attempts(bound), most_attempts)), None)
