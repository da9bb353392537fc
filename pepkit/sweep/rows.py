"""One case of a sweep, with what was proved about it."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal

from pepkit.certify.result import Verdict
from pepkit.methods.method import Method
from pepkit.rationals import decimal_text, exact_text, short_text

Status = Literal["ok", "loose", "failed"]
Key = tuple[tuple[tuple[str, Fraction], ...], int]


@dataclass(frozen=True, repr=False)
class Row:
    """The proved bounds for one n and one set of parameters. None means: not proved."""

    n: int
    #: The method's, and `step` if constant steps were given as a number.
    parameters: Mapping[str, Fraction]
    #: None if the steps have no value here, as when a formula divides by zero.
    method: Method | None = field(compare=False)
    #: "ok" if the bounds are within the tolerance, "loose" if not, "failed" if there are none.
    status: Status = "failed"
    lower: Fraction | None = None
    upper: Fraction | None = None
    note: str = ""
    seconds: float = field(default=0.0, compare=False)
    #: The name of the certificate's file in the folder of certificates, if one was written.
    certificate: str | None = None
    #: The value of the sweep's claim twice, or if it is irrational, fractions on either side of it.
    claim_range: tuple[Fraction, Fraction] | None = None
    #: The parameters that a formula made of the others. A plot gives them no axis of their own.
    derived: tuple[str, ...] = field(default=(), compare=False)

    @property
    def claim(self) -> Fraction | None:
        return None if self.claim_range is None else self.claim_range[0]

    @property
    def exact(self) -> bool:
        return self.upper is not None and self.lower == self.upper

    @property
    def rounded(self) -> bool:
        """Whether the bounds are about rationals that stand for irrational coefficients."""
        return self._caveats[0]

    @property
    def relaxed(self) -> bool:
        """Whether the lower bound is about the classes' inequalities, not about their members."""
        return self._caveats[1]

    @cached_property
    def _caveats(self) -> tuple[bool, bool]:
        """From the method, and not from a worker's word or a cell that anyone may have edited."""
        if (method := self.method) is None or (self.lower is None and self.upper is None):
            return False, False
        if (setting := method.definition.setting) is None or method.definition.is_own:
            program = method.problem().program()
            return method.is_rounded or bool(program.rounded), program.relaxed
        kinds = setting.classes(method.parameters).values()
        return method.is_rounded, not all(kind.sufficient for kind in kinds)

    @property
    def straddles_claim(self) -> bool:
        """Whether there is a claim, and closer bounds might decide it."""
        if self.claim_range is None:
            return False
        is_met = self.upper is not None and self.upper <= self.claim_range[0]
        return not is_met and (self.lower is None or self.lower <= self.claim_range[1])

    @property
    def verdict(self) -> Verdict | None:
        """It is never read from a file: the bounds decide it anew for each claim."""
        if self.claim_range is None:
            return None
        if self.upper is not None and self.upper <= self.claim_range[0]:
            return "proved"
        return "undecided" if self.straddles_claim or self.relaxed else "refuted"

    @property
    def place(self) -> str:
        """Such as `n = 3, mu = 1/20`."""
        values = (f"{name} = {short_text(x)}" for name, x in self.parameters.items())
        return ", ".join([f"n = {self.n}", *values])

    def __repr__(self) -> str:
        given = "".join(f", {name}={exact_text(x)}" for name, x in self.parameters.items())
        upper = "" if self.upper is None else f", tau <= {decimal_text(self.upper, 7, 'up')}"
        words = ("rounded" * self.rounded, "relaxed" * self.relaxed, self.verdict)
        remarks = "".join(f", {word}" for word in words if word)
        return f"<Row n={self.n}{given}: {self.status}{upper}{remarks}>"


def key_of(row: Row) -> Key:
    """What makes two rows the same case; files are sorted by it."""
    return tuple(row.parameters.items()), row.n


def is_worse(new: Row, old: Row) -> bool:
    """Whether a second attempt at a case proved less than the first."""

    def quality(row: Row) -> tuple[int, Fraction]:
        if row.lower is None or row.upper is None:
            return (row.lower is not None) + (row.upper is not None), Fraction(0)
        return (3, Fraction(0)) if row.status == "ok" else (2, row.lower - row.upper)

    return (not new.straddles_claim, quality(new)) < (not old.straddles_claim, quality(old))


def digest(*parts: object) -> str:
    """A short fingerprint. Its first letter keeps spreadsheets from reading it as a number."""
    return "x" + hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:15]


def steps_digest(method: Method | None) -> str:
    if method is None or not method.steps:
        return ""
    rows = method.steps if method.definition.steps == "matrix" else [method.steps]
    return digest(*(f"{h.numerator:x}/{h.denominator:x}" for row in rows for h in row))
