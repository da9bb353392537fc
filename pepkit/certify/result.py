"""What `verify` returns."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

from pepkit.certificate.document import Certificate
from pepkit.certify.witness import Witness
from pepkit.errors import InputError, excerpt
from pepkit.kernel.algebra import Expression, Point
from pepkit.kernel.program import Program
from pepkit.methods.method import Method
from pepkit.model.assumptions import canonical_name
from pepkit.model.floats import margin
from pepkit.rationals import decimal_text, exact, short_text, to_fraction
from pepkit.theorem.one_n import origin_remarks
from pepkit.theorem.printers.notebook import theorem_latex

if TYPE_CHECKING:
    from pepkit.sdp.floats import Array

Verdict = Literal["proved", "refuted", "undecided"]


class Multipliers(dict[str, Fraction]):
    """The nonzero multipliers by name. Any other inequality of the problem reads as 0."""

    def __init__(self, program: Program, given: dict[str, Fraction]) -> None:
        super().__init__(given)
        self._program = program

    def __missing__(self, name: str) -> Fraction:
        if (canonical := canonical_name(self._program, name)) is not None:
            return self.get(canonical, Fraction(0))
        raise KeyError(f"no inequality is named {excerpt(name)}; names look like {list(self)[:3]}")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Bounds on the rate tau that exact arithmetic has checked. None means: not proved."""

    #: For a claim with slack it proves the claim in short numbers, and not `upper` itself.
    certificate: Certificate
    #: A run that reaches `lower`.
    witness: Witness | None
    tol: Fraction
    claim: Fraction | None
    solver: str
    #: The solver's primal and dual value, if an SDP was solved. They are not bounds.
    estimates: tuple[Fraction, Fraction] | None
    notes: tuple[str, ...]
    _tightest: Certificate
    #: The claim, or a fraction just above it if it is irrational. `claim` is then just below.
    _claim_ceiling: Fraction | None

    @property
    def lower(self) -> Fraction | None:
        """The rate is at least this."""
        return self._tightest.lower

    @property
    def upper(self) -> Fraction | None:
        """The rate is at most this."""
        return self._tightest.upper

    @property
    def exact(self) -> bool:
        """Whether the bounds are equal."""
        return self._tightest.exact

    @property
    def relaxed(self) -> bool:
        """True if the lower bound is about the classes' inequalities, not about their members."""
        return self.certificate.relaxed

    @property
    def margin(self) -> Fraction:
        """By how much `from_pepit` lowered the script's measure; as a rule, 0."""
        return margin(self.certificate._program.rounded)

    @property
    def method(self) -> Method | None:
        """What was verified, or None for a `Problem`."""
        return self.certificate.method

    @property
    def gap(self) -> Fraction | None:
        """upper/lower - 1, or for negative bounds its analogue; None if it is not finite."""
        lower, upper = self.lower, self.upper
        if lower is None or upper is None or (lower != upper and lower * upper <= 0):
            return None
        return to_fraction(exact((upper - lower) / (min(abs(lower), abs(upper)) or 1)))

    @property
    def converged(self) -> bool:
        """Whether the bounds are within `tol` of each other."""
        return self.gap is not None and self.gap <= self.tol

    @property
    def verdict(self) -> Verdict | None:
        """Whether the claim is "proved", "refuted" or "undecided"; None without one."""
        if self.claim is None or self._claim_ceiling is None:
            return None
        if self.margin:
            return "undecided"
        if self.upper is not None and self.upper <= self.claim:
            return "proved"
        if self.lower is not None and self.lower > self._claim_ceiling and not self.relaxed:
            return "refuted"
        return "undecided"

    @property
    def minimax(self) -> Fraction | None:
        """The best rate that any deterministic method could have here, if that is known."""
        return None if self.method is None else self.method.minimax

    @property
    def multipliers(self) -> Multipliers:
        """The upper bound's multipliers, as in `multipliers["T[2,3]"]`."""
        return Multipliers(self.certificate._program, self.certificate.multipliers)

    def evaluate(self, item: Point | Expression | str) -> Fraction | Array:
        """An expression's exact value, or a point's position, in the witness."""
        if self.witness is None:
            raise InputError("this result has no witness: no lower bound was proved")
        return self.witness(item)

    def remarks(self) -> list[str]:
        """The report's sentences after the theorem."""
        lines = origin_remarks(self.method)
        if not self.converged:
            lines.append(f"The tolerance {decimal_text(self.tol)} was not reached.")
        if self.gap:
            lines.append(f"Relative gap: {decimal_text(self.gap, 2, 'up')}.")
        lines += [*self.notes, *self._against_minimax(), *self._about_claim()]
        if self.solver != "native" and self.estimates is not None:
            primal, dual = map(decimal_text, self.estimates)
            lines.append(f"Unchecked values from {self.solver}: primal {primal}, dual {dual}.")
        return lines

    def _against_minimax(self) -> list[str]:
        if (best := self.minimax) is None or self.upper is None or self.lower is None:
            return []
        scope = self.method and self.method.minimax_scope
        if self.upper == best:
            return [f"This is the minimax optimum: no {scope} has a better rate."]
        low, high = (
            decimal_text(self.lower / best, 7, "down"),
            decimal_text(self.upper / best, 7, "up"),
        )
        ratio = low if low == high else f"{low} to {high}"
        optimum = f"the minimax optimum, {short_text(best)}"
        return [f"The rate is {ratio} times {optimum}, the best of any {scope}."]

    def _about_claim(self) -> list[str]:
        if self.claim is None:
            return []
        reason = "no bound that was proved settles it"
        if self.margin:
            reason = "the bounds are about a lowered measure, not about the script's"
        elif self.verdict == "proved":
            reason = "the upper bound is no larger"
            if self.certificate is not self._tightest and (short := self.certificate.upper):
                reason += f". The certificate proves tau <= {short_text(short)}, in short numbers"
        elif self.verdict == "refuted" and self.witness is not None:
            excess = decimal_text((self.lower or Fraction(0)) - self.claim, 3, "down")
            reason = f"the witness, an exact run, exceeds it by at least {excess}"
        elif self.relaxed and self.lower is not None and self.lower > self.claim:
            reason = (
                "these inequalities cannot prove it, but the run that exceeds it may be spurious"
            )
        return [f"The claim tau <= {short_text(self.claim)} is {self.verdict}: {reason}."]

    def __str__(self) -> str:
        return "\n".join([str(self._tightest), *self.remarks()])

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        return theorem_latex(self._tightest._statement, self.remarks())
