"""`rate`: decide a claim for every n, or find the best theorem."""

from __future__ import annotations

from bisect import bisect_left
from contextlib import suppress
from fractions import Fraction
from itertools import takewhile

from flint import fmpq

from pepkit.certify.result import Result, Verdict
from pepkit.clock import Clock, OutOfTime
from pepkit.divergence import Search
from pepkit.divergence.refuting import Breach, breach
from pepkit.inputs import Scheme
from pepkit.inputs.claims import claimed_rate
from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.signs import POSITIVE
from pepkit.lyapunov.details import Details
from pepkit.lyapunov.evidence import Evidence
from pepkit.lyapunov.finding import Finder
from pepkit.lyapunov.ladder import Climb, ladder, order_of
from pepkit.lyapunov.premises import require_provable
from pepkit.lyapunov.prover import Prover
from pepkit.lyapunov.result import Rate
from pepkit.rationals import Number
from pepkit.sdp.floats import quietly
from pepkit.signs import lies_below

#: Most false claims fail at once, and most true ones are proved before the longer runs. So each n
#: from the first of these to the second is followed by attempts at a proof.
_AT_ONCE, _SCANNED = 3, 16
_WORK_PER_N = 4e5  # of those attempts; they also get twice the work that the runs have taken
_FAR_STEPS = 24, 40, 64, 100  # these n are tried too, as long as the rate gains on the claim
_CLAIM_WORK = 4e7  # the most for the attempts after any one n, and for the last ones


class _Search:
    def __init__(self, method: Scheme, claim: Number | None, clock: Clock) -> None:
        theorem = None if claim is None else method.theorem(claim)
        recurrence = method.recurrence if theorem is None else theorem.recurrence
        require_provable(recurrence, method.place)
        assert recurrence.step is not None
        self.method, self.claim, self.clock, self.domain = method, claim, clock, recurrence.domain
        #: The claim, if it is of a kind that a theorem can state.
        self.claimed = None if theorem is None else theorem.bound
        self.prover = Prover(recurrence, clock)
        self.evidence = Evidence(method.at, len(recurrence.step.calls), clock)
        self.runs = Search(method.recurrence, clock)
        self.excess: Result | None = None
        self.finder = Finder(self.prover, self.evidence, self.runs)

    def _exceeded(self, n: int) -> bool:
        assert self.claim is not None
        excess = self.evidence.against(self.claim, n)
        self.excess = excess or self.excess
        return excess is not None

    def _breach(self) -> Breach | None:
        found, claimed = self.runs.found, self.claimed
        return None if found is None or claimed is None else breach(found, claimed, self.domain)

    def _is_hopeless(self, claimed: Bound, spent: float) -> bool:
        """Whether a run rules the claim out. Cycles get a share of the work spent on proofs."""
        decay: fmpq = claimed.decay
        falls = decay < 1 or (decay == 1 and order_of(claimed) > 0)
        return self.runs.rules_out(spent / 4) and (falls or self._breach() is not None)

    def _proves(self, climb: Climb, most_work: float) -> bool:
        """Whether one of the next families on the ladder proves the claim as it stands."""
        prover, claimed = self.prover, self.claimed
        if claimed is None or not self.domain.facts(1, True).holds(claimed.ratio, POSITIVE):
            return False
        families = takewhile(
            lambda _: not self._is_hopeless(claimed, climb.spent), climb.until(most_work)
        )
        if found := prover.prove(claimed, families, _CLAIM_WORK):
            prover.best = found
        return found is not None

    def decide(self) -> None:
        """Cheap attempts on either side come before dear ones."""
        recurrence, claimed = self.prover.recurrence, self.claimed
        climb = Climb(iter(()) if claimed is None else ladder(recurrence, claimed))
        for n in range(1, _SCANNED + 1):
            if self._exceeded(n):
                return
            most_work = max(_WORK_PER_N * n, 2 * self.evidence.work.total())
            if n >= _AT_ONCE and self._proves(climb, most_work):
                return
        self.finder.find()
        if self._is_settled() or self._breach() is not None or self._is_exceeded_later():
            return
        if not self.finder.seems_tight:
            self._proves(climb, _CLAIM_WORK)

    def _is_exceeded_later(self) -> bool:
        """Between an n that meets the claim and one that does not, bisection finds the first."""

        def share(n: int) -> Fraction:
            result = self.evidence.results[n]
            return (result.lower or 0) / claimed_rate(str(self.claim), result.method)

        earlier, last = _SCANNED // 2, _SCANNED
        for n in _FAR_STEPS:
            if share(last) <= share(earlier):
                break
            if self._exceeded(n):
                bisect_left(range(last + 1, n), True, key=self._exceeded)
                return True
            earlier, last = last, n
        return False

    def _is_settled(self) -> bool:
        """Whether the checked bound is the claim, or lies below it at every n."""
        best, claimed = self.prover.best, self.claimed
        return (
            best is not None
            and claimed is not None
            and lies_below(best.bound, claimed, self.domain)
        )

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
            Details(self.evidence, self.domain, best, self.finder.guess, shown, remaining),
            self.runs.without_limits(),
            broken,
        )


@quietly
def rate_of(method: Scheme, claim: Number | None, clock: Clock) -> Rate:
    """What `pepkit.rate` gives at fixed parameters."""
    if claim is not None:
        claimed_rate(claim, method.at(1))  # a malformed claim is an error before any work
    search = _Search(method, claim, clock)
    with suppress(OutOfTime):
        search.finder.find() if claim is None else search.decide()
        if search.prover.best is None:
            search.runs.rules_out()
        return search.result(finished=True)
    return search.result(finished=False)
