"""What a manifest asks of one file: how to prove it, and how to tell that a proof will do."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

from pepkit.certificate import document
from pepkit.certificate import rate as rate_document
from pepkit.certificate.document import Certificate
from pepkit.certificate.rate import RateCertificate
from pepkit.certificate.recurrences import encode_recurrence
from pepkit.certificate.statement import fingerprint
from pepkit.certify.verification import verify
from pepkit.clock import Progress
from pepkit.errors import InputError, InvalidCertificate, PepkitError
from pepkit.inputs.region import parse_region
from pepkit.inputs.schemes import scheme
from pepkit.kernel.lyapunov import Theorem
from pepkit.methods.definition import Definition
from pepkit.methods.method import Method
from pepkit.rationals import decimal_text
from pepkit.signs import lies_below
from pepkit.theorem.one_n import settings_text

Checked = document.AnyCertificate


class ToleranceNotReached(PepkitError):
    """The solver could not prove a statement of the manifest as tightly as it asks."""


def _loose(found: Certificate, tol: Fraction) -> str | None:
    lower, upper = found.lower, found.upper
    if (
        lower is not None
        and upper is not None
        and upper - lower <= tol * min(abs(lower), abs(upper))
    ):
        return None
    return f"its bounds are not within {decimal_text(tol)}"


def _subject(found: Checked) -> str:
    if not isinstance(found, Certificate | RateCertificate):
        return "a counterexample"
    if isinstance(found, RateCertificate):
        return "a theorem for all n"
    stated = found.method
    return f"{stated.name}, {settings_text(stated)}" if stated else "a user's problem"


@dataclass(frozen=True)
class AtOneN:
    """Bounds on a method's rate, within `tol` of each other."""

    method: Method
    tol: Fraction

    def flaw(self, found: Checked) -> str | None:
        wanted = fingerprint(self.method)
        if isinstance(found, Certificate) and fingerprint(found.method, found._program) == wanted:
            return _loose(found, self.tol)
        return f"its statement ({_subject(found)}) or steps are not the manifest's"

    def canonical(self, found: Checked, progress: Progress) -> bytes | None:
        """The bytes that a flawless file must have, if it is exact."""
        if not (isinstance(found, Certificate) and found.exact):
            return None
        # Should today's search miss the exact proof, the one at hand is still the best.
        fresh = verify(self.method, tol=self.tol, progress=progress).certificate
        return document.encode(fresh if fresh.exact else found)

    def proved(self, progress: Progress) -> bytes:
        result = verify(self.method, tol=self.tol, progress=progress)
        if not result.converged:
            raise ToleranceNotReached(f"{result.remarks()[0]} Nothing was changed.")
        return document.encode(result.certificate)


@dataclass(frozen=True)
class ForAllN:
    """A bound for every n: the claim, or else the best that is found."""

    definition: Definition
    steps: Any
    options: dict[str, Any]
    claim: str | None
    #: The chains of inequalities, if it is for every value of some symbols too.
    region: tuple[str, ...] = ()

    def _is_stated_by(self, proved: Theorem) -> bool:
        """Whether the theorem is about this method, and settles the claim. It solves nothing."""
        domain = parse_region(self.region) if self.region else None
        method = scheme(self.definition, self.steps, domain, claim=self.claim, **self.options)
        claimed = None if self.claim is None else method.theorem(self.claim)
        recurrence = method.recurrence if claimed is None else claimed.recurrence
        if proved.horizon or encode_recurrence(recurrence) != encode_recurrence(proved.recurrence):
            return False
        return self.claim is None or (
            claimed is not None and lies_below(proved.bound, claimed.bound, recurrence.domain)
        )

    def flaw(self, found: Checked) -> str | None:
        if isinstance(found, RateCertificate) and self._is_stated_by(found._theorem):
            return None
        return f"its statement ({_subject(found)}), steps or bound are not the manifest's"

    def canonical(self, found: Checked, progress: Progress) -> None:
        """Any proof will do."""

    def proved(self, progress: Progress) -> bytes:
        from pepkit.proving import rate

        options = {"steps": self.steps, "for_all": self.region or None, **self.options}
        result = rate(self.definition, self.claim, progress=progress, **options)
        if result.verdict == "refuted":
            raise InvalidCertificate(f"the claim is false at {result._excess_place}")
        if not isinstance(result.certificate, RateCertificate) or self.flaw(result.certificate):
            raise ToleranceNotReached("No proof for all n was found. Nothing was changed.")
        return rate_document.encode(result.certificate)


@dataclass(frozen=True)
class OfAbsentMethod:
    """A file of a user's method that was not given. Its proof is checked, and its tightness."""

    reference: str
    #: None for a theorem for all n.
    tol: Fraction | None

    def flaw(self, found: Checked) -> str | None:
        if not isinstance(found, RateCertificate if self.tol is None else Certificate):
            return f"its statement ({_subject(found)}) is not the manifest's"
        return _loose(found, self.tol or Fraction(0)) if isinstance(found, Certificate) else None

    def canonical(self, found: Checked, progress: Progress) -> None:
        """Without the method there is nothing to compare."""

    def proved(self, progress: Progress) -> NoReturn:
        raise InputError(
            "a manifest runs no code. If you trust the method, give it yourself: "
            f"--method {self.reference}"
        )


Item = AtOneN | ForAllN | OfAbsentMethod
