"""`rate`: decide a claim for every n, or find the best theorem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

from flint import fmpq

from pepkit.certificate.rate import RateCertificate
from pepkit.certify.result import Result, Verdict
from pepkit.clock import Clock, OutOfTime, Progress
from pepkit.divergence import Search
from pepkit.divergence.refuting import Breach, breach
from pepkit.inputs import Scheme, scheme
from pepkit.inputs.claims import claimed_rate
from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.signs import POSITIVE
from pepkit.lyapunov.closed_form import geometric_form, rational_form
from pepkit.lyapunov.details import Details
from pepkit.lyapunov.evidence import Evidence
from pepkit.lyapunov.ladder import Climb, ladder, order_of, work
from pepkit.lyapunov.linear_factor import is_rounded_factor, linear_bound, with_long_memory
from pepkit.lyapunov.power_law import first_power_law
from pepkit.lyapunov.premises import require_provable
from pepkit.lyapunov.prover import Prover
from pepkit.lyapunov.result import Rate
from pepkit.rationals import Number
from pepkit.sdp.floats import quietly
from pepkit.signs import lies_below

#: The work for a claim as it stands, and for a formula that is only guessed.
_CLAIM_WORK, _GUESS_WORK = 5e7, 4e6
#: The families in which a guess is tried before any other bound is sought, and once there is one.
_GUESS_AT_ONCE, _GUESS_LATER = 3e5, 1.5e6
#: The n that are tried against a claim, each once the attempts at a proof have taken this much
#: work. Most false claims fail at once, and most true ones are proved before the longer runs.
_TRIALS = (0, range(1, 4)), (1e6, range(4, 9)), (8e6, range(9, 17))
_FAR_STEPS = 24, 40, 64, 100  # and these, as long as the rate gains on the claim
_CYCLE_WORK = 1.5e5  # before the search for a sublinear bound; the longer cycles come after it


class _Search:
    def __init__(self, method: Scheme, claim: Number | None, clock: Clock) -> None:
        theorem = None if claim is None else method.theorem(claim)
        recurrence = method.recurrence if theorem is None else theorem.recurrence
        require_provable(recurrence)
        assert recurrence.step is not None
        self.method, self.claim, self.clock, self.domain = method, claim, clock, recurrence.domain
        #: The claim, if it is of a kind that a theorem can state.
        self.claimed = None if theorem is None else theorem.bound
        self.prover = Prover(recurrence, clock)
        self.evidence = Evidence(method.at, len(recurrence.step.calls), clock)
        self.runs = Search(method.recurrence, clock)
        self.excess: Result | None = None
        self.guess: Callable[[], Bound | None] | None = None

    def _exceeded(self, steps: Sequence[int]) -> bool:
        assert self.claim is not None
        self.excess = self.evidence.against(self.claim, steps) or self.excess
        return self.excess is not None

    def _breach(self) -> Breach | None:
        found, claimed = self.runs.found, self.claimed
        return None if found is None or claimed is None else breach(found, claimed, self.domain)

    def _is_hopeless(self, claimed: Bound, spent: float) -> bool:
        """Whether a run rules the claim out. Cycles get a share of the work spent on proofs."""
        decay: fmpq = claimed.decay
        falls = decay < 1 or (decay == 1 and order_of(claimed) > 0)
        return self.runs.rules_out(spent / 4) and (falls or self._breach() is not None)

    def decide(self) -> None:
        """Cheap attempts on either side come before dear ones."""
        prover, claimed, trials, spent = self.prover, self.claimed, list(_TRIALS), 0.0
        if claimed is not None and self.domain.facts(1, True).holds(claimed.ratio, POSITIVE):
            with prover.within(_CLAIM_WORK):
                for ansatz in ladder(prover.recurrence, claimed):
                    if self._is_hopeless(claimed, spent):
                        break
                    spent += work(ansatz)
                    while trials and trials[0][0] < spent:
                        if self._exceeded(trials.pop(0)[1]):
                            return
                    if found := prover.attempt(ansatz, claimed):
                        prover.best = found
                        return
        if any(self._exceeded(steps) for _, steps in trials):
            return
        self.find()
        if not self._is_settled() and self._breach() is None:
            self._look_further()

    def _look_further(self) -> None:
        def share(n: int) -> Fraction:
            result = self.evidence.results[n]
            return (result.lower or 0) / claimed_rate(str(self.claim), result.method)

        scanned = _TRIALS[-1][1][-1]
        earlier, last = scanned // 2, scanned
        for n in _FAR_STEPS:
            if share(last) <= share(earlier):
                return
            if self._exceeded((n,)):
                self._exceeded(range(scanned + 1, n))
                return
            earlier, last = last, n

    def _is_settled(self) -> bool:
        """Whether the checked bound is the claim, or lies below it at every n."""
        best, claimed = self.prover.best, self.claimed
        return (
            best is not None
            and claimed is not None
            and lies_below(best.bound, claimed, self.domain)
        )

    def _guessing(self, guess: Callable[[], Bound | None]) -> Callable[[float], bool]:
        """A function that tries to prove the guess, going on up its ladder to so much work."""
        self.guess, prover = guess, self.prover
        if (bound := guess()) is None:
            return lambda _: False
        climb = Climb(ladder(prover.recurrence, bound))

        def proves(most_work: float) -> bool:
            found = prover.prove(bound, climb.until(most_work), _GUESS_WORK)
            return found is not None and bool(prover.keep(found))

        return proves

    def _sublinear(self) -> None:
        proves_guess = self._guessing(partial(rational_form, self.evidence, self.domain))
        if proves_guess(_GUESS_AT_ONCE):
            return
        law = first_power_law(self.prover, self.evidence)
        if not proves_guess(_GUESS_WORK if law is None else _GUESS_LATER) and law is not None:
            law.improve()

    def find(self) -> None:
        """The true rate itself if it has a closed form, else the best linear or sublinear bound."""
        at_least = self.runs.factor_at_least
        if self.domain.base is not None:
            if not self._guessing(partial(rational_form, self.evidence, self.domain))(_GUESS_WORK):
                linear_bound(self.prover)
        elif found := linear_bound(self.prover, at_least):
            self.guess = partial(geometric_form, self.evidence)
            # With no memory one step may be the worst case, which gives the factor's exact value.
            if is_rounded_factor(found, at_least) and not found.program.ansatz.memory:
                self._guessing(self.guess)(_GUESS_WORK)
        elif not (self.runs.rules_out(_CYCLE_WORK) or with_long_memory(self.prover, at_least)):
            self._sublinear()

    def result(self, finished: bool) -> Rate:
        best, excess = self.prover.best, self.excess
        refuted = excess is not None and excess.verdict == "refuted"
        if (broken := None if refuted else self._breach()) is not None:
            refuted, excess = True, None
        if self.runs.found is not None and best is None:
            self.evidence.shown = [1, 2, 4]
        verdict: Verdict = "proved" if self._is_settled() else "refuted" if refuted else "undecided"
        shown, remaining = excess is None, self.clock.remaining
        return Rate(
            None if best is None else best.certificate,
            None if self.claim is None else str(self.claim),
            None if self.claim is None else verdict,
            excess,
            finished,
            self.method.is_rounded,
            Details(self.evidence, self.domain, best, self.guess, shown, remaining),
            self.runs.without_limits(),
            broken,
        )


@quietly
def best_theorem(method: Scheme, clock: Clock) -> RateCertificate | None:
    """What `rate` proves without a claim, with no report. Raises `OutOfTime` at the deadline."""
    search = _Search(method, None, clock)
    search.find()
    return None if search.prover.best is None else search.prover.best.certificate


@quietly
def rate_of(method: Scheme, claim: Number | None, clock: Clock) -> Rate:
    search = _Search(method, claim, clock)
    with suppress(OutOfTime):
        search.find() if claim is None else search.decide()
        if search.prover.best is None:
            search.runs.rules_out()
        return search.result(finished=True)
    return search.result(finished=False)


def rate(
    method: Any,
    claim: Number | None = None,
    *,
    steps: Any = None,
    time_limit: Number | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Rate:
    """Prove `measure_n <= bound(n) * initial` for every n >= 1, in exact arithmetic.

    `method` is a name or an `@pk.algorithm`, with `steps` and `options` as for `verify`, and no n.
    Its coefficients must be rational functions of k, or of one power such as gamma^k.

    `claim` is a formula in n and the parameters. It is proved, or refuted at the least n at which
    it is shown false, or left undecided. Without one, the best bound that can be proved is found.
    After `time_limit` seconds the search ends with what it has proved.
    """
    clock = Clock.starting_now(time_limit, progress)
    stated = scheme(method, steps, **options)
    if claim is not None:
        claimed_rate(claim, stated.at(1))  # a malformed claim is an error before any work
    return rate_of(stated, claim, clock)
