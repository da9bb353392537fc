"""What `rate` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.certificate.document import AnyCertificate
from pepkit.certificate.rate import RateCertificate
from pepkit.certify.result import Result, Verdict
from pepkit.divergence import Search
from pepkit.divergence.refuting import Breach
from pepkit.errors import InputError, UnboundedError
from pepkit.lyapunov.details import Conjecture, Details
from pepkit.rationals import Number, decimal_text, exact, rounded, short_text, to_fraction

_MOST_ROWS = 8


def tightness(factor: Fraction, at_least: Fraction | None) -> list[str]:
    """A sentence on a proved factor beside that of the worst linear operator, if there is one."""
    if at_least is None:
        return []
    if at_least == factor:
        return [f"The factor {short_text(factor)} is tight: a linear operator attains it."]
    low, high = decimal_text(at_least, 9, "down"), decimal_text(factor, 9, "up")
    return [f"The best factor is at most {high}, and a linear operator shows it is at least {low}."]


@dataclass(frozen=True, eq=False, repr=False)
class Rate:
    """A theorem for every n >= 1 that exact arithmetic has checked, or what was found instead."""

    _theorem: RateCertificate | None
    claim: str | None
    verdict: Verdict | None
    #: The result at the least n at which the rate was shown to be above the claim.
    _excess: Result | None
    #: False if the time limit cut the search short.
    finished: bool
    _rounded: bool
    _details: Details
    #: The search for runs that converge slowly or not at all, and where one breaks the claim.
    _runs: Search | None = None
    _breach: Breach | None = None

    @property
    def results(self) -> Mapping[int, Result]:
        """What `verify` gives at a few n, and gave at those that the search looked at."""
        try:
            return self._details.results
        except UnboundedError:
            if self.divergence is None:
                raise
            return {}  # a method that diverges may have no finite rate either

    @property
    def conjecture(self) -> Conjecture | None:
        """A closed form that fits the true rates at the first n."""
        return self._details.conjecture

    @property
    def formula(self) -> str | None:
        """The proved bound, in the syntax of a claim."""
        return None if self._theorem is None else self._theorem.formula

    @property
    def factor(self) -> Fraction | str | None:
        """rho, if the bound is C * rho^n with rho < 1. With symbols, it is a formula in them."""
        return None if self._theorem is None else self._theorem.factor

    @property
    def slowest(self) -> DivergenceCertificate | None:
        """The run on the worst linear operators, which proves `factor_at_least`."""
        return None if self._runs is None else self._runs.slowest

    @property
    def factor_at_least(self) -> Fraction | None:
        """No bound C * rho^n holds with a smaller rho. None unless the steps are constant."""
        return None if self._runs is None else self._runs.factor_at_least

    @property
    def divergence(self) -> dict[str, Any] | None:
        """If it is proved: its `kind`, a cycle's `period`, and whether it is `from_start`."""
        return None if self._lasting is None else self._lasting.divergence

    @property
    def _lasting(self) -> DivergenceCertificate | None:
        """A run whose measure does not tend to 0."""
        return None if self._runs is None else self._runs.found

    def bound(self, n: int, **values: Number) -> Fraction:
        """The proved bound on the rate after n steps, at these values of the symbols."""
        if self._theorem is None:
            raise InputError("no bound was proved")
        return self._theorem.bound(n, **values)

    @property
    def counterexample(self) -> int | None:
        """The least n at which the claim is proved false."""
        return self._excess_at if self.verdict == "refuted" else None

    @property
    def counterexample_at(self) -> dict[str, Fraction] | None:
        """With `for_all`: values in the region at which `verify` refutes the claim at that n."""
        return None

    @property
    def _scope(self) -> str:
        return "for every n >= 1"

    @property
    def _excess_place(self) -> str:
        return f"n = {self._excess_at}"

    @property
    def _excess_at(self) -> int | None:
        if self._breach is not None:
            return self._breach.n
        method = None if self._excess is None else self._excess.method
        return None if method is None else method.n

    @property
    def certificate(self) -> AnyCertificate | None:
        """Of the run that refutes the claim; else of the theorem; else of the divergence."""
        if self._excess is not None and self.verdict == "refuted":
            return self._excess.certificate
        if self._breach is not None:
            return self._lasting
        return self._details.shortened or self._theorem or self._lasting

    @property
    def pieces(self) -> tuple[RateCertificate, ...]:
        """The theorems. There are several only if a formula changes inside a region."""
        return self._theorems if self._details.shortened is None else (self._details.shortened,)

    @property
    def _theorems(self) -> tuple[RateCertificate, ...]:
        return () if self._theorem is None else (self._theorem,)

    def _verdict_text(self) -> str:
        claim, excess = f"The claim {self.claim}", self._excess
        if self.verdict == "proved":
            return f"{claim} is proved {self._scope}."
        if self._breach is not None:
            _, reached, allowed = self._breach
        elif excess is None or excess.lower is None or excess.claim is None:
            return f"{claim} is undecided: no proof {self._scope} was found, and no counterexample."
        else:
            reached, allowed = excess.lower, excess.claim
        lower = decimal_text(reached, 10, "down")
        if to_fraction(rounded(exact(reached), 10, "down")) <= allowed:
            lower = f"the claim plus {decimal_text(reached - allowed, 3, 'down')}"
        claimed = short_text(allowed)
        gap = f"{self._excess_place} the rate is at least {lower}, and the claim is {claimed}"
        if self.verdict == "refuted":
            return f"{claim} is refuted: at {gap}."
        return (
            f"{claim} is undecided. The class's inequalities cannot prove it, since by them at "
            f"{gap}; but they are only known to be necessary."
        )

    def _table(self) -> list[str]:
        steps = [n for n in self.results if len(self.results) <= _MOST_ROWS or n & (n - 1) == 0]
        relaxed = any(result.relaxed for result in self.results.values())
        rows = [("n", "proved bound", "rate of the relaxation" if relaxed else "true rate")]
        for n in steps:
            result = self.results[n]
            low = "?" if result.lower is None else decimal_text(result.lower, 4, "down")
            high = "?" if result.upper is None else decimal_text(result.upper, 4, "up")
            bound = decimal_text(self.bound(n), 4, "up") if self._theorem else "none"
            rows.append((str(n), bound, low if low == high else f"{low} to {high}"))
        return [f"{n:>4}  {bound:<14}{true}" for n, bound, true in rows] if steps else []

    def _about_runs(self) -> list[str]:
        """What a run that does not converge means, or how near the factor is to the best."""
        if (lasting := self._lasting) is None:
            factor = self.factor
            return tightness(factor, self.factor_at_least) if isinstance(factor, Fraction) else []
        if not lasting.from_start:
            return [
                f"The method does not converge from every state: it has a cycle of period "
                f"{lasting.period}. That is not from its own start, so it refutes no claim."
            ]
        if lasting.kind is None:
            return ["No bound can tend to 0: on a linear operator, the measure does not."]
        how = (
            f"has a cycle of period {lasting.period}"
            if lasting.period
            else "grows on a linear operator"
        )
        return [f"The method does not converge: from its own start, it {how}."]

    def _remarks(self) -> list[str]:
        remarks = [] if self.claim is None else [self._verdict_text()]
        if self.claim is None and self._theorem is None:
            remarks.append("No bound that tends to 0 was proved for all n.")
        remarks += self._about_runs()
        if self.conjecture is not None:
            remarks.append(str(self.conjecture))
        if self._rounded:
            remarks.append(
                "Irrational coefficients were rounded; the theorem is about those shown."
            )
        if not self.finished:
            remarks.append("The time limit ended the search.")
        return remarks

    def to_json(self) -> dict[str, Any]:
        """What `pepkit rate --json` prints."""
        conjecture, values = self.conjecture, self.counterexample_at
        return {
            "bound": self.formula,
            "factor": None if self.factor is None else str(self.factor),
            "factor_at_least": None if self.factor_at_least is None else str(self.factor_at_least),
            "divergence": self.divergence,
            "verdict": self.verdict,
            "counterexample": self.counterexample,
            "counterexample_at": values and {name: str(x) for name, x in values.items()},
            "conjecture": None if conjecture is None else conjecture.to_json(),
            "finished": self.finished,
            "report": str(self),
        }

    def __str__(self) -> str:
        if self._excess is not None:
            return "\n".join([str(self._excess.certificate), *self._remarks()])
        theorems = self._theorems or filter(None, [self._lasting])
        return "\n".join([*map(str, theorems), *self._table(), *self._remarks()])

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        if self._theorem is None or self._excess is not None:
            return f"```text\n{self}\n```"
        lines = "\n".join([*self._table(), *self._remarks()])
        theorems = "\n".join(piece._repr_markdown_() for piece in self.pieces)
        return f"{theorems}\n```text\n{lines}\n```"
