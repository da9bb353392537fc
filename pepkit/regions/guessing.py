"""A theorem to try on a region, from the best bounds that are proved at some of its points."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq

from pepkit.certificate.rate import factor_of
from pepkit.clock import Clock
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE
from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.ratio import POWER, STEP, Scalar, coefficients, parts, substituted, variable
from pepkit.lyapunov.search import best_theorem
from pepkit.rationals import exact
from pepkit.regions.fitting import Piece, Sample, pieces_of
from pepkit.regions.parts import box_around, side_of, walls, within
from pepkit.regions.points import Point, named, point_text, survey, values_at
from pepkit.regions.rates import RATE, TrueRates

_FACTOR = "factor"
_ROUNDED_DENOMINATOR = 10**4  # a factor that is a decimal with a longer one has been rounded


@dataclass(frozen=True)
class Guess:
    bound: Bound
    #: Whether the bound is meant up to a constant, which may depend on the symbols.
    is_scalable: bool
    #: Where it was seen to hold.
    points: Sequence[Point]

    def first_value(self, domain: Domain) -> Scalar:
        """What tells it from another guess."""
        return self.bound.decay if self.is_scalable else self.bound.at(1, domain)


class _BoundsForAllN:
    """The best bound at a point, as numbers: its factor, or the coefficients of its formula."""

    def __init__(self, rates: TrueRates, clock: Clock) -> None:
        self._scheme, self._clock = rates.scheme, clock
        self._domain = rates.scheme.recurrence.domain
        self._index = STEP if self._domain.base is None else POWER
        self._constants: dict[Point, Scalar] = {}

    def __call__(self, point: Point) -> Sample | None:
        self._clock(f"the best bound at {point_text(self._domain, point)}")
        fixed = self._scheme.fixed(named(self._domain, point))
        if (found := best_theorem(fixed, Clock(self._clock.deadline))) is None:
            return None
        theorem, base = found._theorem, self._domain.base
        if (factor := factor_of(theorem)) is not None:
            self._constants[point] = theorem.bound.at(1, theorem.recurrence.domain) / factor
            is_rounded = factor.q > _ROUNDED_DENOMINATOR and not pow(10, 64, int(factor.q))
            return None if is_rounded else {_FACTOR: factor}
        if theorem.recurrence.domain.base != (base and substituted(base, values_at(point))):
            return None
        return {
            (side, power): entry.leading_coefficient()
            for side, polynomial in enumerate(parts(theorem.bound.ratio))
            for power, entry in enumerate(coefficients(polynomial, self._index))
        }

    def guess(self, piece: Piece) -> Guess:
        if _FACTOR in piece.formulas:
            constant, *others = {self._constants[point] for point in piece.points}
            bound = Bound(ONE if others else constant, piece.formulas[_FACTOR])
            return Guess(bound, bool(others), piece.points)
        sides: dict[int, Scalar] = defaultdict(fmpq)
        for (side, power), entry in piece.formulas.items():
            sides[side] += entry * variable(self._index) ** power
        return Guess(Bound(sides[0] / sides[1]), False, piece.points)


def guesses(rates: TrueRates, horizon: int | None, clock: Clock) -> list[Guess]:
    """One for each piece of the region on which a formula fits."""
    if horizon is not None:
        return [Guess(Bound(p.formulas[RATE]), False, p.points) for p in rates.pieces(horizon)]
    bounds = _BoundsForAllN(rates, clock)
    return [bounds.guess(piece) for piece in pieces_of(rates.domain, bounds)]


def _is_exceeded(guess: Guess, part: Domain, rates: TrueRates, n: int) -> bool:
    for point in [] if guess.is_scalable else survey(part):
        result, values = rates.at(n, point), values_at(point)
        lower = None if result is None or result.lower is None else exact(result.lower)
        with suppress(ZeroDivisionError):
            if lower is not None and lower <= substituted(guess.bound.at(n, part), values):
                continue
        return True
    return False


def parts_for(
    guess: Guess, every: Sequence[Guess], domain: Domain, rates: TrueRates, n: int
) -> Iterator[Domain]:
    """Where to try the guess: up to where another formula overtakes it, then near its points."""

    def below(others: Sequence[Scalar]) -> Domain | None:
        differences = (guess.first_value(domain) - other for other in others)
        cuts = dict.fromkeys(wall for gap in differences for wall in walls(domain, gap))
        return within(domain, [fact for wall in cuts for fact in side_of(wall, guess.points)])

    rivals = [other.first_value(domain) for other in every if other is not guess]
    part = below(rivals)
    if part is not None and _is_exceeded(guess, part, rates, n):
        part = below([*rivals, *rates.formulas(n)])
    if part is not None and not _is_exceeded(guess, part, rates, n):
        yield part
    if (box := within(domain, box_around(guess.points))) is not None and box != part:
        yield box
