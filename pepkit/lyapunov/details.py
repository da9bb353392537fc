"""What only a reader needs of a theorem: a short proof, true rates, and a closed form for those.

Each takes longer than most searches, so it is worked out when it is first asked for.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pepkit.certificate.rate import RateCertificate
from pepkit.certify.result import Result
from pepkit.clock import Clock, OutOfTime
from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Bound
from pepkit.lyapunov import shortening
from pepkit.lyapunov.evidence import FIRST, Evidence
from pepkit.lyapunov.prover import Found
from pepkit.rationals import to_fraction
from pepkit.theorem.formulas import bound_text

_GEOMETRIC_STEPS = FIRST[:3]  # powers soon get long
_EXACT_WORK = 5e5  # after this much, a conjecture is compared with no further rates


@dataclass(frozen=True)
class Conjecture:
    """A closed form for the true rate. It is proved at the n in `attained`, and at no other."""

    formula: str
    #: It is conjectured for every n from this one on.
    first: int
    attained: tuple[int, ...]
    #: True if it is about the classes' inequalities, which are only known to be necessary.
    relaxed: bool

    def to_json(self) -> dict[str, Any]:
        return {"formula": self.formula, "attained": list(self.attained), "relaxed": self.relaxed}

    def __str__(self) -> str:
        where = ", ".join(map(str, self.attained))
        evidence = f"That is proved for n = {where} only" if where else "That is proved for no n"
        rate = "the rate of the relaxation" if self.relaxed else "the true rate"
        guess = f"{rate} is exactly {self.formula} for every n >= {self.first}"
        return f"Conjecture: {guess}. {evidence}."


@dataclass(eq=False)
class Details:
    evidence: Evidence
    domain: Domain
    #: The proof that is to be shortened.
    found: Found | None
    #: Gives the formula that seems to be the true rate.
    guess: Callable[[], Bound | None] | None
    #: Whether the true rates at the usual n are wanted, beside those that are known.
    tabulated: bool
    #: The seconds that the search left of the user's limit. All the details share them.
    remaining: float

    @contextmanager
    def _in_time(self) -> Iterator[Clock]:
        clock = self.evidence.clock = Clock(time.monotonic() + self.remaining)
        with suppress(OutOfTime):
            yield clock
        self.remaining = clock.remaining

    @cached_property
    def shortened(self) -> RateCertificate | None:
        """None if there is no proof, or no time."""
        if self.found is not None:
            with self._in_time() as clock:
                return shortening.shortened(self.found, clock)
        return None

    @cached_property
    def conjecture(self) -> Conjecture | None:
        with self._in_time():
            if self.guess is not None and (guess := self.guess()) is not None:
                return self._compared(guess)
        return None

    def _compared(self, guess: Bound) -> Conjecture | None:
        evidence, steps = self.evidence, FIRST if guess.decay == 1 else _GEOMETRIC_STEPS
        met: list[int] = []
        attained: list[int] = []
        limit = evidence.work.total() + _EXACT_WORK
        for n in (n for n in steps if evidence.work.total() < limit):
            if evidence.allows(n, value := to_fraction(guess.at(n, self.domain))):
                if met == attained and evidence.exactly(n) == value:
                    attained.append(n)
                met.append(n)
            elif met:
                return None
        if not met:
            return None
        relaxed = evidence.results[1].relaxed
        return Conjecture(bound_text(guess, self.domain), met[0], tuple(attained), relaxed)

    @cached_property
    def results(self) -> dict[int, Result]:
        _ = self.conjecture  # it sharpens some of them, whichever is asked for first
        with self._in_time():
            if self.tabulated:
                self.evidence.table()
        return dict(sorted(self.evidence.results.items()))
