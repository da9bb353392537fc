"""What `rate` and `verify` return with `for_all`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from pepkit.certificate.rate import RateCertificate, factor_of
from pepkit.certify.result import Verdict
from pepkit.clock import Clock
from pepkit.divergence import Search
from pepkit.errors import InputError
from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import SYMBOLS, substituted
from pepkit.lyapunov.details import Details
from pepkit.lyapunov.evidence import Evidence
from pepkit.lyapunov.result import Rate, tightness
from pepkit.rationals import Number, exact, exact_text, rational, to_fraction
from pepkit.regions.points import named
from pepkit.regions.rates import TrueRates
from pepkit.regions.refuting import Excess
from pepkit.theorem.from_recurrence import region_of
from pepkit.theorem.printers.text import Text


def _largest(formulas: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(formulas))
    return distinct[0] if len(distinct) == 1 else f"max({', '.join(distinct)})"


def _domain_of(piece: RateCertificate) -> Domain:
    return piece._theorem.recurrence.domain


def region_texts(domain: Domain) -> list[str]:
    """In the syntax of `--for-all`."""
    return [Text(full=True).term(chain) for chain in region_of(domain)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionRate(Rate):
    """A `Rate` with symbols in its bound. Its `results` are at one point of the region."""

    #: The theorems, each on a part of the region. As a rule there is one, on all of it.
    _pieces: tuple[RateCertificate, ...]
    #: Whether they cover the region.
    whole: bool
    #: The one n that it is about; None if it is about every n >= 1.
    n: int | None
    _rates: TrueRates
    _excess_point: dict[str, Fraction] | None

    @staticmethod
    def of(
        rates: TrueRates,
        horizon: int | None,
        pieces: Sequence[RateCertificate],
        whole: bool,
        claim: Number | None,
        verdict: Verdict | None,
        excess: Excess | None,
        finished: bool,
    ) -> RegionRate:
        point = named(rates.domain, rates.domain.example if excess is None else excess.point)
        evidence = Evidence(partial(rates.scheme.at, values=point), 1, Clock())
        evidence.shown = [1, 2, 4] if horizon is None else [horizon]
        return RegionRate(
            _theorem=pieces[0] if pieces else None,
            claim=None if claim is None else str(claim),
            verdict=verdict,
            _excess=None if excess is None else excess.result,
            finished=finished,
            _rounded=rates.scheme.at(horizon).is_rounded if horizon else rates.scheme.is_rounded,
            _details=Details(evidence, rates.domain, None, None, True, math.inf),
            _pieces=tuple(pieces),
            whole=whole,
            n=horizon,
            _rates=rates,
            _excess_point=None if excess is None else point,
        )

    @property
    def formula(self) -> str | None:
        """The proved bound, in the syntax of a claim. Of several pieces, it is the largest."""
        return _largest(piece.formula for piece in self.pieces) if self.pieces else None

    @property
    def factor(self) -> Any:
        """rho, as a formula in the symbols, if the bound is C * rho^n."""
        factors = [piece.factor for piece in self.pieces]
        if not factors or None in factors:
            return None
        return factors[0] if len(factors) == 1 else _largest(map(str, factors))

    def bound(self, n: int, **values: Number) -> Fraction:
        """The proved bound on the rate after n steps, at these values of the symbols."""
        if not self.pieces:
            raise InputError("no bound was proved")
        symbols = [name for name in self._rates.domain.symbols if name in values]
        point = [exact(rational(values[name], name)) for name in symbols]
        there = (piece for piece in self.pieces if _domain_of(piece).contains(point))
        return next(there, self.pieces[0]).bound(n, **values)

    @property
    def counterexample_at(self) -> dict[str, Fraction] | None:
        """Values in the region at which `verify` refutes the claim, at the n `counterexample`."""
        return self._excess_point if self.verdict == "refuted" else None

    @property
    def _scope(self) -> str:
        steps = "for every n >= 1" if self.n is None else f"at n = {self.n}"
        return f"{steps} on the whole region"

    @property
    def _excess_place(self) -> str:
        values = (f", {name} = {exact_text(x)}" for name, x in (self._excess_point or {}).items())
        return f"n = {self._excess_at}{''.join(values)}"

    def _about_runs(self) -> list[str]:
        """Runs need numbers, so they are sought at one point of the region."""
        if self.n is not None or self._excess is not None:
            return []
        domain = self._rates.domain
        point = named(domain, domain.example)
        runs = Search(self._rates.scheme.fixed(point).recurrence, Clock())
        where = "At " + ", ".join(f"{name} = {exact_text(x)}" for name, x in point.items())
        if not self.pieces:
            return [f"{where}, the measure of some run does not tend to 0."] * runs.rules_out(0)
        there = (piece for piece in self.pieces if _domain_of(piece).contains(domain.example))
        rho = next((factor_of(piece._theorem) for piece in there), None)
        values = dict(zip(SYMBOLS, domain.example, strict=False))
        if rho is None or (factor := to_fraction(substituted(rho, values))) >= 1:
            return []
        lines = tightness(factor, runs.factor_at_least)
        return [f"{where}, t{line[1:]}" for line in lines]

    def _table(self) -> list[str]:
        return []

    def _remarks(self) -> list[str]:
        if self.claim is None and not self.pieces and self.finished:
            advice = "If you have one, give it as the claim."
            return [f"No formula was proved {self._scope}. {advice}", *self._about_runs()]
        if not self.pieces or self.whole or self._excess is not None:
            return super()._remarks()
        parts = (" and ".join(region_texts(_domain_of(piece))) for piece in self.pieces)
        partial_note = f"That is a part of the region only: where {', or where '.join(parts)}."
        return [partial_note, *super()._remarks()]

    @property
    def _theorems(self) -> tuple[RateCertificate, ...]:
        return self._pieces

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        pieces = [{"region": region_texts(_domain_of(p))} | p.to_json() for p in self.pieces]
        horizon = {} if self.n is None else {"n": self.n}
        return super().to_json() | {"pieces": pieces, "whole": self.whole} | horizon
