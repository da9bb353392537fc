"""Bounds to try on a region, from what can be proved at some of its points."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

from flint import fmpq

from pepkit.clock import Clock
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE
from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.ratio import POWER, STEP, Scalar, coefficients, parts, substituted, variable
from pepkit.lyapunov.closed_form import geometric_form, rational_form, short_numbers
from pepkit.lyapunov.evidence import Evidence
from pepkit.lyapunov.linear_factor import DOUBTFUL, Family, linear_bound
from pepkit.lyapunov.power_law import PowerLaw, first_power_law, power_law
from pepkit.lyapunov.prover import SLACK, Prover
from pepkit.rationals import exact, to_fraction
from pepkit.regions.envelope import Estimate, envelope
from pepkit.regions.fitting import Piece, Sample, pieces_of
from pepkit.regions.parts import box_around, side_of, walls, within
from pepkit.regions.points import Point, named, point_text, survey, value_at, values_at
from pepkit.regions.rates import RATE, TrueRates

_FACTOR, _CONSTANT = "factor", "constant"
_ROUNDED_DENOMINATOR = 10**4  # a factor that is a decimal with a longer one has been rounded
_POINT_WORK = 5e5  # for a bound at a point where the family of the middle has none
_FACTOR_WIDTH, _SLOWEST = 1e-5, 1 - 1e-8  # for a factor that only an envelope is to lie above


@dataclass(frozen=True)
class Guess:
    bound: Bound
    #: Whether the bound is meant up to a constant, which may depend on the symbols.
    is_scalable: bool
    #: Where it was seen to hold.
    points: Sequence[Point] = ()

    def first_value(self, domain: Domain) -> Scalar:
        """What tells it from another guess."""
        return self.bound.decay if self.is_scalable else self.bound.at(1, domain)


class Guesser:
    def __init__(self, rates: TrueRates, clock: Clock) -> None:
        self._rates, self._clock = rates, clock

    def _at(self, point: Point) -> tuple[Prover, Evidence]:
        self._clock(f"the best bound at {point_text(self._rates.domain, point)}")
        fixed = self._rates.scheme.fixed(named(self._rates.domain, point))
        recurrence, quiet = fixed.recurrence, Clock(self._clock.deadline)
        assert recurrence.step is not None
        return Prover(recurrence, quiet), Evidence(fixed.at, len(recurrence.step.calls), quiet)

    def sharp(self, horizon: int | None) -> list[Guess]:
        """The true rate, or the least factor: one for each piece on which a formula fits it."""
        if horizon is not None:
            pieces = self._rates.pieces(horizon)
            return [Guess(Bound(piece.formulas[RATE]), False, piece.points) for piece in pieces]
        return list(map(self._guess, pieces_of(self._rates.domain, self._sample)))

    def _sample(self, point: Point) -> Sample | None:
        """The factor there, or the coefficients of the rate's closed form."""
        (prover, evidence), base = self._at(point), self._rates.scheme.recurrence.domain.base
        if base is None and (found := linear_bound(prover)):
            factor: fmpq = found.bound.decay
            if factor.q > _ROUNDED_DENOMINATOR and not pow(10, 64, int(factor.q)):
                form = geometric_form(evidence)
                return None if form is None else {_FACTOR: form.decay}
            return {_FACTOR: factor}
        domain = prover.recurrence.domain
        if domain.base != (base and value_at(base, point)):
            return None
        if (form := rational_form(evidence, domain)) is None:
            return None
        return {
            (side, power): entry.leading_coefficient()
            for side, polynomial in enumerate(parts(form.ratio))
            for power, entry in enumerate(coefficients(polynomial, POWER if base else STEP))
        }

    def _guess(self, piece: Piece) -> Guess:
        if _FACTOR in piece.formulas:
            return Guess(Bound(ONE, piece.formulas[_FACTOR]), True, piece.points)
        index = STEP if self._rates.scheme.recurrence.domain.base is None else POWER
        sides: dict[int, Scalar] = defaultdict(fmpq)
        for (side, power), entry in piece.formulas.items():
            sides[side] += entry * variable(index) ** power
        return Guess(Bound(sides[0] / sides[1]), False, piece.points)

    def with_factor(self, factor: Scalar, part: Domain) -> Iterator[Guess]:
        """With a short constant, and then with any."""

        def constant(point: Point) -> Fraction | None:
            there = to_fraction(value_at(factor, point))
            return Family(self._at(point)[0], 1).constant(there)

        return _with_constant(Bound(ONE, factor), constant, part)

    def rough(self, part: Domain, horizon: int | None) -> Iterator[Guess]:
        """Bounds on all of this part that need not be the best at any point of it."""

        def rate(point: Point) -> Fraction | None:
            result = self._rates.at(horizon or 1, point)
            return None if result is None else result.upper

        def time_scale(point: Point) -> Fraction | None:
            factor = Family(self._at(point)[0], 1).least_factor(_SLOWEST, _FACTOR_WIDTH)
            is_doubtful = factor is None or (point == part.example and factor > DOUBTFUL)
            return None if is_doubtful else 1 / (1 - Fraction(factor or 0))

        if horizon is not None:
            yield from [Guess(Bound(above), False)] if (above := envelope(part, rate)) else []
        elif not time_scale(part.example):
            yield from self._power_laws(part)
        elif (steps := envelope(part, time_scale)) is not None:
            yield from self.with_factor(1 - 1 / steps, part)

    def _power_laws(self, part: Domain) -> Iterator[Guess]:
        """c/n^p or c/(n+1)^p, with the order and the plainest family of one point."""
        prover, evidence = self._at(part.example)
        if (law := first_power_law(prover, evidence)) is None or law.found is None:
            return
        family = replace(law.found.program.ansatz, anchor=None)
        plain, shifted = (prover.least_constant(family, power_law(law.order, s)) for s in (0, 1))
        is_free = plain is None or (shifted is not None and shifted < plain * (1 + SLACK))
        shape = power_law(law.order, int(is_free))

        def constant(point: Point) -> Fraction | None:
            prover, evidence = self._at(point)
            if least := prover.least_constant(replace(family, recurrence=prover.recurrence), shape):
                return least
            own = PowerLaw(prover, evidence, law.order)
            if not (own.with_anchor() or own.first_bound(_POINT_WORK)) or own.found is None:
                return None
            multiple = own.found.bound.ratio / shape.ratio  # largest at the first step, or the last
            return max(to_fraction(Domain().at(multiple, k)) for k in (1, 10**9))

        yield from _with_constant(shape, constant, part)


def _with_constant(shape: Bound, least: Estimate, part: Domain) -> Iterator[Guess]:
    """The least constant if a formula fits it; one above that; and whichever a proof has."""

    def sample(point: Point) -> Sample | None:
        found = least(point) or Fraction(0)
        short = next(short_numbers(found * (1 - SLACK), found * (1 + SLACK)), None)
        return None if short is None else {_CONSTANT: exact(short)}

    least = cache(least)
    if len(pieces := pieces_of(part, sample)) == 1:
        yield Guess(replace(shape, ratio=pieces[0].formulas[_CONSTANT] * shape.ratio), False)
    if (above := envelope(part, least)) is not None:
        yield Guess(replace(shape, ratio=above * shape.ratio), False)
    if above is not None or shape.decay != 1:
        yield Guess(shape, True)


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
