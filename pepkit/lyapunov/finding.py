"""The best theorem for every n, where no claim says what to prove."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from pepkit.divergence import Search
from pepkit.kernel.lyapunov import Bound
from pepkit.lyapunov.closed_form import geometric_form, rational_form
from pepkit.lyapunov.evidence import Evidence
from pepkit.lyapunov.ladder import Climb, ladder
from pepkit.lyapunov.linear_factor import (
    DOUBTFUL,
    Family,
    is_rounded_factor,
    linear_bound,
    with_long_memory,
)
from pepkit.lyapunov.power_law import first_power_law
from pepkit.lyapunov.prover import Prover
from pepkit.lyapunov.solving import NOISE

#: The work for a formula that is only guessed: before any other bound is sought, once there is
#: one, and at most.
_GUESS_AT_ONCE, _GUESS_LATER, _GUESS_WORK = 3e5, 1.5e6, 4e6
#: For a sublinear bound, where linear operators converge fast and yet no factor is near 1.
_UNLIKELY_WORK = 1e6
_CYCLE_WORK = 1.5e5  # before the search for a sublinear bound; the longer cycles come after it


class Finder:
    """The prover keeps each bound as it is proved, so a time limit loses none."""

    def __init__(self, prover: Prover, evidence: Evidence, runs: Search) -> None:
        self._prover, self._evidence, self._runs = prover, evidence, runs
        #: Gives the formula that seems to be the true rate.
        self.guess: Callable[[], Bound | None] | None = None
        #: Whether that formula is the theorem.
        self.seems_tight = False

    def find(self) -> None:
        """The true rate itself if it has a closed form, else the best linear or sublinear bound."""
        prover, domain = self._prover, self._prover.recurrence.domain
        rational = partial(rational_form, self._evidence, domain)
        at_least = self._runs.factor_at_least
        if domain.base is not None:
            if not self._guessing(rational)(_GUESS_WORK):
                linear_bound(prover)
        elif found := linear_bound(prover, at_least):
            self.guess = partial(geometric_form, self._evidence)
            # With no memory one step may be the worst case, which gives the factor's exact value.
            if is_rounded_factor(found, at_least) and not found.program.ansatz.memory:
                self._guessing(self.guess)(_GUESS_WORK)
        elif not self._runs.rules_out(_CYCLE_WORK):
            # A factor of just 1 is the mark of a sublinear rate, so that is sought first.
            is_marginal = at_least is not None and Family(prover, 1).violation(1.0) <= NOISE
            if is_marginal or not with_long_memory(prover, at_least):
                is_unlikely = at_least is not None and not is_marginal and at_least < DOUBTFUL
                with prover.within(_UNLIKELY_WORK if is_unlikely else math.inf):
                    self._sublinear(self._guessing(rational))
            if is_marginal and prover.best is None:
                with_long_memory(prover, at_least)

    def _sublinear(self, proves_guess: Callable[[float], bool]) -> None:
        if proves_guess(_GUESS_AT_ONCE):
            return
        law = first_power_law(self._prover, self._evidence)
        if not proves_guess(_GUESS_WORK if law is None else _GUESS_LATER) and law is not None:
            law.improve()

    def _guessing(self, guess: Callable[[], Bound | None]) -> Callable[[float], bool]:
        """A function that tries to prove the guess, going on up its ladder to so much work."""
        self.guess, prover = guess, self._prover
        if (bound := guess()) is None:
            return lambda _: False
        climb = Climb(ladder(prover.recurrence, bound))

        def proves(most_work: float) -> bool:
            if found := prover.prove(bound, climb.until(most_work), _GUESS_WORK):
                prover.keep(found)
                self.seems_tight = True
            return self.seems_tight

        return proves
