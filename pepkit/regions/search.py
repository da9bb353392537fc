"""Decide a claim on a whole region, or find the formula that holds there."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from pepkit import signs
from pepkit.certificate.proofs import MAX_START
from pepkit.certificate.rate import RateCertificate, certified
from pepkit.certify.result import Verdict
from pepkit.clock import Budget, Clock, OutOfTime, OutOfWork, Progress
from pepkit.clock import within as within_work
from pepkit.errors import InputError, LimitError
from pepkit.inputs.region import parse_region
from pepkit.inputs.schemes import Scheme, scheme
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE
from pepkit.kernel.lyapunov import Bound, Theorem
from pepkit.kernel.ratio import SYMBOLS, parts
from pepkit.kernel.recurrence import Recurrence
from pepkit.kernel.signs import Fact
from pepkit.lyapunov.parametric import prove_multiple_on_region, prove_on_region
from pepkit.lyapunov.premises import require_provable
from pepkit.methods.tracing.calls import scalars_of
from pepkit.methods.tracing.symbols import Undecided
from pepkit.rationals import Number
from pepkit.regions.guessing import Guess, Guesser, parts_for
from pepkit.regions.parts import is_covered, uncovered, walls, within
from pepkit.regions.rates import TrueRates
from pepkit.regions.refuting import Excess, Refuter
from pepkit.regions.result import RegionRate
from pepkit.sdp.floats import quietly

#: Of a coefficient or a claim, in the symbols. At one n, powers such as gamma^n are written out.
MAX_DEGREE, MAX_DEGREE_AT_ONE_N = 16, 64
#: For a first attempt at a proof, before the long search for a counterexample. See `clock.Effort`.
_FIRST_WORK = 8e6
_GUESS_WORK = 15e6  # for a bound that is only guessed
_MOST_SPLITS = 3  # of the region, at the max, min and abs of a claim


def _claimed(method: Scheme, claim: Number, n: int | None, splits: int = 0) -> list[Theorem]:
    """The claim as theorems, one for each side of its max or min. None if it has no such form."""
    try:
        theorem = method.theorem(claim, n)
    except Undecided as error:
        wall = None if error.value is None else next(walls(method.domain, error.value), None)
        if wall is None or splits == _MOST_SPLITS:
            raise
        sides = (within(method.domain, [Fact(side)]) for side in (wall, -wall))
        found = [_claimed(method.on(part), claim, n, splits + 1) for part in sides if part]
        return [theorem for own in found for theorem in own] if all(found) else []
    return [] if theorem is None else [theorem]


def _require_low_degree(theorems: Iterable[Theorem]) -> None:
    for theorem in theorems:
        most = MAX_DEGREE if theorem.horizon is None else MAX_DEGREE_AT_ONE_N
        method = [x for part in theorem.recurrence.parts for x in scalars_of(part)]
        method += (x for k in theorem.recurrence.operators.values() for x in k.parameters.values())
        claim = [theorem.bound.ratio, theorem.bound.decay]
        for what, scalars in (("method", method), ("claim", claim)):
            monomials = (m for x in scalars for part in parts(x) for m in part.monoms())
            if (degree := max((sum(m[i] for i in SYMBOLS) for m in monomials), default=0)) > most:
                raise LimitError(
                    f"the {what} has degree {degree} in the symbols, and the limit is {most}"
                )


def _on(recurrence: Recurrence, part: Domain) -> Recurrence:
    domain = replace(recurrence.domain, region=part.region, example=part.example)
    return replace(recurrence, domain=domain)


def _lies_below(proved: Theorem, claimed: Theorem) -> bool:
    """A sufficient test, where both are stated. Their powers t must be the same one."""
    ours, theirs = proved.recurrence.domain, claimed.recurrence.domain
    if ours.base is not None and ours.base != theirs.base:
        return False
    shared = within(theirs, [fact for fact in ours.region if fact not in theirs.region])
    return shared is not None and signs.lies_below(proved.bound, claimed.bound, shared)


class _Search:
    def __init__(
        self, method: Scheme, claim: Number | None, horizon: int | None, clock: Clock
    ) -> None:
        self.method, self.claim, self.horizon, self.clock = method, claim, horizon, clock
        self.recurrence = method.recurrence if horizon is None else method.recurrence_at(horizon)
        require_provable(self.recurrence)
        self.claimed = [] if claim is None else _claimed(method, claim, horizon)
        _require_low_degree([Theorem(self.recurrence, Bound(ONE), horizon), *self.claimed])
        self.rates = TrueRates(method, clock)
        self.guesser = Guesser(self.rates, clock)
        self.proved: list[RateCertificate] = []
        self.excess: Excess | None = None

    def _prove(self, theorem: Theorem, progress: Progress) -> bool:
        if (proof := prove_on_region(theorem, progress)) is not None:
            self.proved.append(certified(theorem, proof))
        return proof is not None

    def _proves_claim(self, progress: Progress) -> bool:
        with suppress(OutOfWork):
            pending = self.claimed[len(self.proved) :]
            return bool(self.claimed) and all(self._prove(item, progress) for item in pending)
        return False

    def decide(self, claim: Number) -> None:
        """Cheap attempts on either side come before dear ones."""
        refuter = Refuter(self.rates, claim, self.claimed, self.horizon)
        self.excess = refuter.quickly()
        if self.excess or self._proves_claim(Budget(self.clock, _FIRST_WORK)):
            return
        self.excess = refuter.at_first_steps()
        if self.excess or self._proves_sharper():
            return
        for guess in self._sharp if self.horizon is None else ():
            if not (self.excess or guess.is_scalable):
                self.excess = refuter.by_closed_form(guess.bound, guess.points)
        if self.excess or self._proves_claim(self.clock):
            return
        self.excess = refuter.at_later_steps()
        if not self.excess:
            self.find()

    def _proves_sharper(self) -> bool:
        """A tight bound has often just one proof, which is easier to find than one of many."""
        recurrence, self.proved = self.recurrence, []
        for guess in self._sharp if self.claimed else ():
            theorem = Theorem(recurrence, guess.bound, self.horizon)
            is_claim = any(guess.bound == claimed.bound for claimed in self.claimed)
            if not (guess.is_scalable or is_claim) and self._settles_claim([theorem]):
                return self._proves_one([guess], recurrence.domain)
        return False

    @cached_property
    def _sharp(self) -> list[Guess]:
        return self.guesser.sharp(self.horizon)

    def _proves_one(self, guesses: Iterable[Guess], part: Domain) -> bool:
        recurrence = _on(self.recurrence, part)
        for guess in guesses:
            if not guess.is_scalable:
                with within_work(self.clock, _GUESS_WORK) as budget:
                    if self._prove(Theorem(recurrence, guess.bound, self.horizon), budget):
                        return True
            elif found := prove_multiple_on_region(recurrence, guess.bound, self.clock):
                self.proved.append(certified(*found))
                return True
        return False

    def find(self) -> None:
        """The sharp bound where a formula fits it, and a rough one on what that leaves."""
        guesser, domain, sharp = self.guesser, self.recurrence.domain, self._sharp
        self.proved.clear()  # some sides of a claim, perhaps
        for guess in sharp:
            for part in parts_for(guess, sharp, domain, self.rates, self.horizon or 1):
                factor = guess.bound.decay
                own = guesser.with_factor(factor, part) if guess.is_scalable else [guess]
                if self._proves_one(own, part):
                    break
        rest = uncovered(domain, [piece._theorem.recurrence.domain for piece in self.proved])
        if rest is not None:
            self._proves_one(guesser.rough(rest, self.horizon), rest)

    def _settles_claim(self, theorems: Sequence[Theorem]) -> bool:
        """Whether the checked bounds that are the claim, or lie below it, cover its region."""
        return bool(self.claimed) and all(
            is_covered(
                claimed.recurrence.domain,
                [t.recurrence.domain for t in theorems if _lies_below(t, claimed)],
            )
            for claimed in self.claimed
        )

    def result(self, finished: bool) -> RegionRate:
        theorems, excess = [certificate._theorem for certificate in self.proved], self.excess
        verdict: Verdict | None = None if self.claim is None else "undecided"
        if excess is not None and excess.result.verdict == "refuted":
            verdict = "refuted"
        elif self._settles_claim(theorems):
            verdict = "proved"
        is_whole = is_covered(self.method.domain, [t.recurrence.domain for t in theorems])
        return RegionRate.of(
            self.rates, self.horizon, self.proved, is_whole, self.claim, verdict, excess, finished
        )


@quietly
def _searched(
    method: Scheme, claim: Number | None, horizon: int | None, clock: Clock
) -> RegionRate:
    search = _Search(method, claim, horizon, clock)
    with suppress(OutOfTime):
        search.find() if claim is None else search.decide(claim)
        return search.result(finished=True)
    return search.result(finished=False)


def for_all_n(
    method: Any, region: object, claim: Number | None, clock: Clock, **options: Any
) -> RegionRate:
    stated = scheme(method, domain=parse_region(region), claim=claim, **options)
    return _searched(stated, claim, None, clock)


def at_one_n(
    method: Any, n: int | None, region: object, claim: Number | None, clock: Clock, **options: Any
) -> RegionRate:
    stated = scheme(method, domain=parse_region(region), claim=claim, **options)
    if (horizon := stated.at(n).n) < 1:
        raise InputError("a theorem on a region needs n >= 1")
    if horizon > MAX_START:
        raise LimitError(f"on a region, n is past the limit of {MAX_START}; try pepkit rate")
    return _searched(stated, claim, horizon, clock)
