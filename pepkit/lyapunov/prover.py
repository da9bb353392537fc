"""Attempts at one bound with one family of Lyapunov functions: in floats, or exactly."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import fmpq

from pepkit.certificate.rate import RateCertificate, certified
from pepkit.clock import Effort, Progress, within
from pepkit.errors import InvalidCertificate, LimitError
from pepkit.kernel.lyapunov import Bound, Proof, Theorem
from pepkit.kernel.recurrence import Recurrence
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.closed_form import short_numbers
from pepkit.lyapunov.equations import Equations
from pepkit.lyapunov.ladder import work
from pepkit.lyapunov.program import Program
from pepkit.lyapunov.shortening import short_proof
from pepkit.lyapunov.solving import Solution, least_constant, seems_solvable, solve
from pepkit.rationals import exact, rounded, to_fraction

#: About the relative error of a least constant in floats, where the proof has no room.
SLACK = Fraction(1, 10**5)
_ERRORS = SLACK, 20 * SLACK  # the second is for where the solver ends early
_DIGITS = 4  # of a constant that is no short fraction
#: The least constant may be out of reach. After this much work, these multiples of it are tried.
_TIGHT_WORK = 1e6
_MARGINS = Fraction(101, 100), Fraction(11, 10), Fraction(3, 2), Fraction(3)


@dataclass(frozen=True)
class Found:
    """An exact solution of a program's equations."""

    program: Program
    equations: Equations
    solution: Solution
    #: With a sequence, the numbers alone are no proof: it needs its squares and lemmas too.
    proved: tuple[Theorem, Proof] | None = None

    @cached_property
    def certificate(self) -> RateCertificate:
        if self.proved is not None:
            return certified(*self.proved)
        bound, proof = self.program.proof(self.solution)
        return certified(Theorem(self.program.ansatz.recurrence, bound), proof)

    @property
    def bound(self) -> Bound:
        if self.proved is not None:
            return self.proved[0].bound
        return scaled(self.program.bound, self.solution[self.program.constant])


def scaled(bound: Bound, constant: fmpq) -> Bound:
    return Bound(constant * bound.ratio, bound.decay)


def rounded_up(value: Fraction, digits: int = _DIGITS) -> Fraction:
    return to_fraction(rounded(exact(value), digits, "up"))


class Prover:
    def __init__(self, recurrence: Recurrence, progress: Progress) -> None:
        self.recurrence, self.progress = recurrence, progress
        #: The best theorem so far, for when time runs out.
        self.best: Found | None = None

    def keep(self, found: Found) -> Found:
        """Take it for the best theorem so far, and say so."""
        self.best = found
        self.progress(Proved(found.certificate.formula))
        return found

    @contextmanager
    def within(self, most_work: float) -> Iterator[None]:
        """What is done inside is given up once it has taken this much work."""
        outer = self.progress
        try:
            with within(outer, most_work) as self.progress:
                yield
        finally:
            self.progress = outer

    def _program(self, ansatz: Ansatz, bound: Bound, scalable: bool = False) -> Program:
        self.progress(Effort("looking for a Lyapunov function", work(ansatz)))
        return Program(ansatz, bound, scalable=scalable)

    def _solved(self, program: Program, equations: Equations) -> Found | None:
        if self.recurrence.domain.sequence is not None:
            proved = short_proof(program, equations, self.progress)
            return None if proved is None else Found(program, equations, {}, proved)
        solution = solve(equations, self.progress)
        if solution is None or program.constant not in solution:
            return None
        found = Found(program, equations, solution)
        try:
            return found if found.certificate else None
        except (InvalidCertificate, LimitError):  # as when a denominator changes sign between steps
            return None

    def attempt(self, ansatz: Ansatz, bound: Bound) -> Found | None:
        """A proof of the bound as it stands."""
        program = self._program(ansatz, bound)
        attempts = (self._solved(program, equations) for equations in program.variants())
        return next(filter(None, attempts), None)

    def prove(self, bound: Bound, families: Iterable[Ansatz], most_work: float) -> Found | None:
        """A proof of the bound from the first of the families that has one, within this work."""
        with self.within(most_work):
            return next(filter(None, (self.attempt(ansatz, bound) for ansatz in families)), None)
        return None

    def multiple(self, ansatz: Ansatz, shape: Bound) -> Found | None:
        """A proof of some multiple of the shape."""
        program = self._program(ansatz, shape, scalable=True)
        return self._solved(program, program.equations)

    def seems_provable(self, ansatz: Ansatz, bound: Bound, *, scalable: bool = False) -> bool:
        """The bound, or some multiple of it, in the opinion of a solver in floats."""
        return seems_solvable(self._program(ansatz, bound, scalable).equations)

    def least_constant(self, ansatz: Ansatz, shape: Bound) -> Fraction | None:
        """About the least multiple of the shape that can be proved, by floats."""
        least = least_constant(self._program(ansatz, shape, scalable=True).equations, self.progress)
        return None if least is None else to_fraction(least)

    def least_multiple(
        self, ansatz: Ansatz, shape: Bound, estimate: Fraction, below: Fraction | float = math.inf
    ) -> Found | None:
        """A proof of the shape times a short constant near the estimate of the least."""
        short = (c for e in _ERRORS for c in short_numbers(estimate * (1 - e), estimate * (1 + e)))
        tight = [*short, rounded_up(estimate * (1 + SLACK))]
        roomy = [rounded_up(estimate * margin) for margin in _MARGINS]
        for constant in (c for c in dict.fromkeys([*tight, *roomy]) if c < below):
            with self.within(_TIGHT_WORK + 2 * work(ansatz) if constant in tight else math.inf):
                if found := self.attempt(ansatz, scaled(shape, exact(constant))):
                    return found
        return None


class Proved(str):
    """The report that a bound has been proved, while the search for a better one goes on."""

    def __new__(cls, formula: str) -> Proved:
        return super().__new__(cls, f"proved so far, for every n: {formula}")
