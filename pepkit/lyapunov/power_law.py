"""The best bound c/(n+s)^p that can be proved: the highest order, the least c, the largest s."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.ratio import STEP, variable
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.evidence import Evidence
from pepkit.lyapunov.ladder import Climb, is_anchored, ladder, work
from pepkit.lyapunov.prover import Found, Prover, rounded_up
from pepkit.rationals import exact, to_fraction

_MOST_ORDER = 3
#: The work on the ladder of each order: for a first look, for an order that the true rates show,
#: and for such an order if there is no bound at all.
_GLANCE, _EFFORT, _LAST_EFFORT = 4e5, 4e6, 3e7
#: After each gain, families are tried for a smaller constant until they have taken this much work,
#: or this many times that of the family that gained.
_POLISH_WORK, _POLISH_GROWTH = 5e5, 2
_GAIN = Fraction(1, 1000)  # a smaller one is not worth a longer proof
#: An improvement is given up once it has taken this many times the work of its first solve.
_PATIENCE, _LEAST_PATIENCE = 10, 4e6
_SHIFT_ERROR = 0.05  # of a shift that is fitted to rough rates
#: With an anchor the constant is not an objective, so these multiples of the true one are tried.
_MARGINS = tuple(1 + Fraction(percent, 100) for percent in (0, 1, 3, 10, 30, 100))
_ANCHORED_WORK = 2e6  # for each of them
_SHIFTS = tuple(Fraction(halves, 2) for halves in (*range(7), 8, 10, 14, 20, 30, 50, 100, 200))


def power_law(order: int, shift: Fraction | int = 0, constant: Fraction | int = 1) -> Bound:
    return Bound(exact(constant) / (variable(STEP) + exact(shift)) ** order)


def _patience(ansatz: Ansatz) -> float:
    return max(_LEAST_PATIENCE, _PATIENCE * work(ansatz))


class _Record(NamedTuple):
    """A constant below all earlier ones, by floats, and the families that reach it."""

    constant: Fraction
    families: list[Ansatz]


class PowerLaw:
    """The search for a bound of one order. The prover keeps each bound as soon as it is proved."""

    def __init__(self, prover: Prover, evidence: Evidence, order: int) -> None:
        self.prover, self.evidence, self.order = prover, evidence, order
        self._shape = power_law(order)
        self._climb = Climb(ladder(prover.recurrence, self._shape, anchored=False))
        self.found: Found | None = None
        self._shift = Fraction(0)

    @property
    def _constant(self) -> Fraction:
        assert self.found is not None
        return to_fraction(self.found.bound.ratio.top.leading_coefficient())

    def _keep(self, found: Found | None) -> bool:
        if found is not None:
            self.found = self.prover.keep(found)
        return found is not None

    def first_bound(self, most_work: float) -> bool:
        """Go on up the ladder to the first family that proves some c/n^order."""
        prover = self.prover
        for ansatz in self._climb.until(most_work):
            estimate = prover.least_constant(ansatz, self._shape)
            if estimate and self._keep(prover.least_multiple(ansatz, self._shape, estimate)):
                return True
        return False

    def with_anchor(self) -> bool:
        """For a method that keeps its start: about the constant and shift of the true rates."""
        prover, evidence, order = self.prover, self.evidence, self.order
        if not is_anchored(prover.recurrence, self._shape):
            return False
        shift = max(s for s in _SHIFTS if s <= max(evidence.shift(order), 0) + _SHIFT_ERROR)
        true = max(evidence.rate(n) * (n + shift) ** order for n in evidence.results)
        constants = [rounded_up(true * margin, 3) for margin in _MARGINS]
        constants = [c for c in constants if self.found is None or c < self._constant]

        def proves(constant: Fraction) -> bool:
            bound = power_law(order, shift, constant)
            return self._keep(prover.prove(bound, ladder(prover.recurrence, bound), _ANCHORED_WORK))

        if not (constants and proves(constants.pop())):  # if the largest fails, so do the rest
            return False
        self._shift = shift
        any(map(proves, constants))
        return True

    def improve(self) -> None:
        """Lower the constant, and then raise the shift."""
        assert self.found is not None
        family = self.found.program.ansatz
        if family.anchor is None:
            family = self._lower_constant(family)
            if self.with_anchor():
                family = self.found.program.ansatz
        with self.prover.within(_patience(family)):
            self._raise_shift(family)

    def _lower_constant(self, first: Ansatz) -> Ansatz:
        """Floats compare the next families, and only the best of them gets an exact proof.

        The result is the last family that reaches the constant, as that may allow the most shift.
        """
        prover, climb, gained = self.prover, self._climb, True
        records = [_Record(self._constant, [first])]
        while gained:
            gained, more = False, max(_POLISH_WORK, _POLISH_GROWTH * work(records[-1].families[0]))
            for ansatz in climb.until(climb.spent + more):
                estimate, least = prover.least_constant(ansatz, self._shape), records[-1].constant
                if estimate is not None and estimate < least * (1 - _GAIN):
                    records.append(_Record(estimate, [ansatz]))
                    gained = True
                elif estimate is not None and estimate < least * (1 + _GAIN):
                    records[-1].families.append(ansatz)
        for estimate, families in reversed(records[1:]):
            with prover.within(_patience(families[0])):
                if self._keep(
                    prover.least_multiple(families[0], self._shape, estimate, self._constant)
                ):
                    return families[-1]
        return records[0].families[-1]

    def _raise_shift(self, ansatz: Ansatz) -> None:
        """Keep the constant, and take the largest shift that this family allows."""
        shifts = [s for s in _SHIFTS if s > self._shift]
        bounds = {s: power_law(self.order, s, self._constant) for s in shifts}
        likely: list[Fraction] = []
        while shifts:
            place = len(shifts) // 3 if likely else 0  # most families allow no more at all
            if self.prover.seems_provable(ansatz, bounds[shifts[place]]):
                likely.append(shifts[place])
                shifts = shifts[place + 1 :]
            else:
                shifts = shifts[:place]
        for shift in reversed(likely):
            if self._keep(self.prover.attempt(ansatz, bounds[shift])):
                self._shift = shift
                return


def first_power_law(prover: Prover, evidence: Evidence) -> PowerLaw | None:
    """The search of the highest order that proves a bound, ready to `improve` that.

    The true rates suggest the order. Short steps show theirs late, so one more gets a glance.
    """
    apparent = evidence.order()
    seen = min(max(round(apparent), 1), _MOST_ORDER)
    laws = [PowerLaw(prover, evidence, order) for order in range(seen + 1, 0, -1)]
    best = next((law for law in laws if law.first_bound(_GLANCE)), None)
    for law in laws[1:] if apparent > 0 else ():
        if best is not None and law.order <= best.order:
            break
        if law.with_anchor() or law.first_bound(_EFFORT):
            return law
    if best is None and apparent > 0:
        return next((law for law in laws[1:] if law.first_bound(_LAST_EFFORT)), None)
    return best
