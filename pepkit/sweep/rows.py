"""One case of a sweep, with what was proved about it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from pepkit.certify.result import Verdict
from pepkit.limits import MAX_CERTIFICATE_DIGITS
from pepkit.methods.method import Method
from pepkit.rationals import bound_text, decimal_text, exact_text, parse, short_text, to_fraction

Status = Literal["ok", "loose", "failed"]
Outcome = Literal["converges", "cycle", "growth", "unknown"]
Key = tuple[tuple[tuple[str, Fraction], ...], int]
#: A line of the file, by the names of its columns.
Cells = dict[str, str]
#: A request to a worker, or its answer.
Message = dict[str, Any]


@dataclass(frozen=True, repr=False, kw_only=True)
class Case:
    """What the rows of both kinds of sweep have."""

    note: str = ""
    seconds: float = field(default=0.0, compare=False)
    #: The name of the certificate's file in the folder of certificates, if one was written.
    certificate: str | None = None
    #: The parameters that a formula made of the others. A plot gives them no axis of their own.
    derived: tuple[str, ...] = field(default=(), compare=False)

    if TYPE_CHECKING:  # fields of each kind of row

        @property
        def n(self) -> int | None: ...
        @property
        def parameters(self) -> Mapping[str, Fraction]: ...
        @property
        def status(self) -> Status: ...

    @property
    def key(self) -> Key:
        """What makes two rows the same case; files are sorted by it."""
        return tuple(self.parameters.items()), self.n or 0

    @property
    def place(self) -> str:
        """Such as `n = 3, mu = 1/20`."""
        values = {"n": self.n, **self.parameters}.items()
        return ", ".join(f"{name} = {short_text(x)}" for name, x in values if x is not None)

    @property
    def has_proof(self) -> bool:
        return self.status != "failed"

    @property
    def is_final(self) -> bool:
        """Whether another attempt has nothing to add."""
        return self.status == "ok"

    @property
    def quality(self) -> tuple[Any, ...]:
        """Of two attempts at a case, the one of less quality is dropped."""
        return (self.is_final,)

    def cells(self) -> Cells:
        """Its results, as the file has them."""
        raise NotImplementedError

    def to_json(self) -> dict[str, Any]:
        """What `--json` says of it."""
        values = {name: exact_text(x) for name, x in self.parameters.items()}
        remarks = {"status": self.status, "note": self.note, "certificate": self.certificate}
        return {"parameters": values, **remarks}


@dataclass(frozen=True, repr=False)
class Row(Case):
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
    #: The value of the sweep's claim twice, or if it is irrational, fractions on either side of it.
    claim_range: tuple[Fraction, Fraction] | None = None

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
    def is_final(self) -> bool:
        return self.status == "ok" and not self.straddles_claim

    @property
    def quality(self) -> tuple[Any, ...]:
        low, high, decides = self.lower, self.upper, not self.straddles_claim
        if low is None or high is None:
            return decides, (low is not None) + (high is not None)
        return (decides, 3) if self.status == "ok" else (decides, 2, low - high)

    def to_json(self) -> dict[str, Any]:
        return {
            "n": self.n,
            **super().to_json(),
            "lower": bound_text(self.lower, "down"),
            "upper": bound_text(self.upper, "up"),
            "exact": self.exact,
            "relaxed": self.relaxed,
            "rounded": self.rounded,
            "claim": bound_text(self.claim, "up" if self.verdict == "proved" else "down"),
            "verdict": self.verdict,
        }

    def cells(self) -> Cells:
        return _as_cells(
            **self.to_json(),
            lower_decimal=_decimal(self.lower, "down"),
            upper_decimal=_decimal(self.upper, "up"),
        )

    def __repr__(self) -> str:
        given = "".join(f", {name}={exact_text(x)}" for name, x in self.parameters.items())
        upper = "" if self.upper is None else f", tau <= {decimal_text(self.upper, 7, 'up')}"
        words = ("rounded" * self.rounded, "relaxed" * self.relaxed, self.verdict)
        remarks = "".join(f", {word}" for word in words if word)
        return f"<Row n={self.n}{given}: {self.status}{upper}{remarks}>"


@dataclass(frozen=True, repr=False)
class RateRow(Case):
    """What is proved for every n at one set of parameters, as by `rate`. None means: not proved."""

    parameters: Mapping[str, Fraction]
    #: The method with a single step; None if it is not defined here.
    method: Method | None = field(compare=False)
    #: "ok" if the search came to its end, whatever it found; otherwise "failed".
    status: Status = "failed"
    outcome: Outcome = "unknown"
    #: A formula in n, and its rho if it is C * rho^n.
    bound: str | None = None
    factor: Fraction | None = None
    factor_at_least: Fraction | None = None
    #: Of a cycle; and whether the divergent run begins as the method does.
    period: int | None = None
    from_start: bool | None = None
    n: None = field(default=None, init=False)

    @property
    def has_proof(self) -> bool:
        return self.outcome != "unknown"

    @property
    def divergence(self) -> dict[str, Any] | None:
        """As in `Rate`."""
        period = {} if self.period is None else {"period": self.period}
        found = {"kind": self.outcome, **period, "from_start": self.from_start}
        return None if self.from_start is None else found

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {
            "outcome": self.outcome,
            "bound": self.bound,
            "factor": bound_text(self.factor, "up"),
            "factor_at_least": bound_text(self.factor_at_least, "down"),
            "divergence": self.divergence,
        }

    def cells(self) -> Cells:
        run = {"period": self.period, "from_start": self.from_start}
        return _as_cells(**self.to_json(), **run, factor_decimal=_decimal(self.factor, "up"))

    def __repr__(self) -> str:
        found = self.bound or (f"period {self.period}" if self.period else "")
        return f"<RateRow {self.place}: {', '.join(filter(None, [self.outcome, found]))}>"


def _decimal(value: Fraction | None, rounding: Literal["down", "up"]) -> str | None:
    return None if value is None else decimal_text(value, 12, rounding)


def _as_cells(**values: Any) -> Cells:
    texts = {name: str(x).lower() if isinstance(x, bool) else x for name, x in values.items()}
    return {name: "" if x is None else str(x) for name, x in texts.items()}


def number(text: str | None) -> Fraction | None:
    """The number in a cell."""
    return to_fraction(parse(text, max_digits=MAX_CERTIFICATE_DIGITS)) if text else None


def present(cells: Cells, names: Iterable[str]) -> list[str]:
    return [cells[name] for name in names if name in cells]


def digest(*parts: object) -> str:
    """A short fingerprint. Its first letter keeps spreadsheets from reading it as a number."""
    return "x" + hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:15]
