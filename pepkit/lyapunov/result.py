"""What `rate` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pepkit.certificate.document import Certificate
from pepkit.certificate.rate import RateCertificate
from pepkit.certify.result import Result, Verdict
from pepkit.errors import InputError
from pepkit.lyapunov.details import Conjecture, Details
from pepkit.rationals import Number, decimal_text, rational, short_text

_MOST_ROWS = 8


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

    @property
    def results(self) -> Mapping[int, Result]:
        """What `verify` gives at a few n, and gave at those that the search looked at."""
        return self._details.results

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
        method = None if self._excess is None else self._excess.method
        return None if method is None else method.n

    @property
    def certificate(self) -> RateCertificate | Certificate | None:
        """Of the theorem; or, if the claim is refuted, of the run that breaks it."""
        if self._excess is not None and self.verdict == "refuted":
            return self._excess.certificate
        return self._details.shortened or self._theorem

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
        if excess is None or excess.lower is None or excess.claim is None:
            return f"{claim} is undecided: no proof {self._scope} was found, and no counterexample."
        lower = decimal_text(excess.lower, 10, "down")
        if rational(lower) <= excess.claim:
            lower = f"the claim plus {decimal_text(excess.lower - excess.claim, 3, 'down')}"
        claimed = short_text(excess.claim)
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

    def _remarks(self) -> list[str]:
        remarks = [] if self.claim is None else [self._verdict_text()]
        if self.claim is None and self._theorem is None:
            remarks.append("No bound that tends to 0 was proved for all n.")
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
        return "\n".join([*map(str, self._theorems), *self._table(), *self._remarks()])

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        if self._theorem is None or self._excess is not None:
            return f"```text\n{self}\n```"
        lines = "\n".join([*self._table(), *self._remarks()])
        theorems = "\n".join(piece._repr_markdown_() for piece in self.pieces)
        return f"{theorems}\n```text\n{lines}\n```"
