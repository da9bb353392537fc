"""The true rates at points of a region. They refute a claim and suggest one, and prove none."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from pepkit.certify.result import Result
from pepkit.certify.verification import verify
from pepkit.clock import Budget, Clock, OutOfTime
from pepkit.errors import InputError, LimitError, UnboundedError
from pepkit.inputs.schemes import Scheme
from pepkit.kernel.ratio import Scalar
from pepkit.lyapunov.evidence import short_fraction
from pepkit.rationals import exact
from pepkit.regions.fitting import Piece, Sample, pieces_of
from pepkit.regions.points import Point, named, point_text

_ROUGH_TOL = "1e-4"
_SHARP_TOL = "1e-24"  # so close, a fraction of ten digits between the bounds is no accident
_WORK = 2e6  # for one rate, which as a rule takes a small part of it
RATE = "rate"


class TrueRates:
    def __init__(self, scheme: Scheme, clock: Clock) -> None:
        self.scheme, self.domain, self._clock = scheme, scheme.domain, clock
        self._pieces: dict[int, list[Piece]] = {}

    def at(
        self, n: int, point: Point, claim: Fraction | None = None, tol: str = _ROUGH_TOL
    ) -> Result | None:
        """None if the rate is infinite there, or its numbers are too long."""
        self._clock(f"the true rate at n = {n}, {point_text(self.domain, point)}")
        budget = Budget(Clock(self._clock.deadline), _WORK)
        try:
            method = self.scheme.at(n, named(self.domain, point))
            result = verify(method, claim=claim, tol=tol, progress=budget)
        except (LimitError, UnboundedError):
            return None
        except InputError as error:
            where = point_text(self.domain, point)
            raise InputError(f"at {where}, which is in the region: {error}") from None
        if result.verdict != "refuted" and self._clock.remaining < 0:
            raise OutOfTime
        return result

    def _exactly(self, n: int, point: Point) -> Sample | None:
        result = self.at(n, point, tol=_SHARP_TOL)
        if result is None or result.lower is None or result.upper is None:
            return None
        rate = short_fraction(result.lower, result.upper)
        return {RATE: exact(rate)} if rate else None

    def pieces(self, n: int) -> Sequence[Piece]:
        """Formulas in the symbols that give the rate at this n, each on a part of the region."""
        if n not in self._pieces:
            self._pieces[n] = pieces_of(self.domain, lambda point: self._exactly(n, point))
        return self._pieces[n]

    def formulas(self, n: int) -> list[Scalar]:
        return [piece.formulas[RATE] for piece in self.pieces(n)]
