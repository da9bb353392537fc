"""The best bound c/(n+s)^p that can be proved: the highest order, the least c, the largest s."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.ratio import STEP, variable
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.evidence import Evidence
from pepkit.lyapunov.ladder import is_anchored, ladder, work
from pepkit.lyapunov.prover import SLACK, Found, Prover, rounded_up
from pepkit.rationals import exact, to_fraction

MOST_ORDER = 3
#: The work for an order that the true rates show, and for one that they do not.
_WORK, GUESS_WORK = 3e7, 4e5
#: Once a bound is found, families are tried for a smaller constant until they have taken this much
#: work, or this many times that of the first.
_POLISH_WORK, _POLISH_GROWTH = 6e5, 3
_SHIFT_ERROR = 0.05  # of a shift that is fitted to rough rates
#: With an anchor the constant is not an objective, so these multiples of the true one are tried.
_MARGINS = tuple(1 + Fraction(percent, 100) for percent in (0, 1, 3, 10, 30, 100))
_ANCHORED_WORK = 2e6  # for each of them
_SHIFTS = tuple(Fraction(halves, 2) for halves in (*range(7), 8, 10, 14, 20, 30, 50, 100, 200))


def power_law(order: int, shift: Fraction | int = 0, constant: Fraction | int = 1) -> Bound:
    return Bound(exact(constant) / (variable(STEP) + exact(shift)) ** order)


def _constant_of(found: Found) -> Fraction:
    return to_fraction(found.bound.ratio.top.leading_coefficient())


def falling_constants(
    prover: Prover, order: int, most_work: float
) -> Iterator[tuple[Ansatz, Fraction]]:
    """The families on the ladder that lower the floats' c in c/n^order, each with its c."""
    least, spent = None, 0.0
    for ansatz in ladder(prover.recurrence, power_law(order), anchored=False):
        if spent and spent + work(ansatz) > most_work:
            return
        spent += work(ansatz)
        insist = least is None and most_work > GUESS_WORK
        constant = prover.least_constant(ansatz, power_law(order), insist=insist)
        if constant is not None and (least is None or constant < least * (1 - 10 * SLACK)):
            if least is None:
                most_work = spent + max(_POLISH_WORK, _POLISH_GROWTH * work(ansatz))
            least = constant
            yield ansatz, constant


def _least_multiple(prover: Prover, order: int, most_work: float) -> Found | None:
    """The first bound is proved at once, so that it can be shown, and then only the best."""
    shape, found, better = power_law(order), None, []
    for ansatz, constant in falling_constants(prover, order, most_work):
        if found is not None:
            better.append((ansatz, constant))
        elif found := prover.least_multiple(ansatz, shape, constant):
            prover.keep(found)
    for ansatz, constant in reversed(better):
        best = prover.least_multiple(ansatz, shape, constant)
        if best and found and _constant_of(best) < _constant_of(found):
            return prover.keep(best)
    return found


def _with_anchor(prover: Prover, evidence: Evidence, order: int, shift: Fraction) -> Found | None:
    true = max(evidence.rate(n) * (n + shift) ** order for n in evidence.results)
    for margin in _MARGINS:
        constant = rounded_up(true * margin, 3)
        if prover.best is not None and constant >= _constant_of(prover.best):
            break
        if found := prover.prove(power_law(order, shift, constant), _ANCHORED_WORK):
            return prover.keep(found)
    return None


def _shifted(prover: Prover, found: Found, order: int, shift: Fraction) -> Found:
    """The same constant, with the largest shift that it allows."""
    constant, ansatz = _constant_of(found), found.program.ansatz
    shifts, likely = [s for s in _SHIFTS if s > shift], []
    while shifts:
        place = len(shifts) // 3  # small shifts are the likelier
        if prover.seems_provable(ansatz, power_law(order, shifts[place], constant)):
            likely.append(shifts[place])
            shifts = shifts[place + 1 :]
        else:
            shifts = shifts[:place]
    for larger in reversed(likely):
        if better := prover.attempt(ansatz, power_law(order, larger, constant)):
            return prover.keep(better)
    return found


def sublinear_bound(prover: Prover, evidence: Evidence) -> Found | None:
    """The true rates suggest the order. Short steps show theirs late, so one more is tried too."""
    if prover.recurrence.domain.base is not None:
        return None
    apparent = evidence.order()
    seen = min(max(round(apparent), 1), MOST_ORDER)
    for order in range(seen + 1, 0, -1):
        anchored = order <= seen and is_anchored(prover.recurrence, power_law(order))
        is_likely = order <= seen and apparent > 0 and not anchored
        shift = Fraction(0)
        found = _least_multiple(prover, order, _WORK if is_likely else GUESS_WORK)
        if anchored:
            fitted = max(s for s in _SHIFTS if s <= max(evidence.shift(order), 0) + _SHIFT_ERROR)
            if better := _with_anchor(prover, evidence, order, fitted):
                found, shift = better, fitted
        if found:
            return _shifted(prover, found, order, shift)
    return None
