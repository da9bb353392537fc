"""The certificate of a theorem for all n, or on a region. See docs/rate-certificates.md."""

from __future__ import annotations

import json
import numbers
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pepkit.certificate.coefficients import ForeignVariable, Spelling
from pepkit.certificate.fields import Field, parse_document
from pepkit.certificate.proofs import MAX_START, decode_proof, encode_proof
from pepkit.certificate.recurrences import LISTED_CLASSES, Limits, Reader, Writer, listed_spelling
from pepkit.errors import InputError, excerpt
from pepkit.exportable import Exportable
from pepkit.files import PathLike, write_atomically
from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Bound, Cases, Proof, Theorem, check_theorem
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    SYMBOLS,
    Ratio,
    Scalar,
    coefficients,
    parts,
    substituted,
    variables_of,
)
from pepkit.kernel.recurrence import Call
from pepkit.rationals import Number, exact, rational, to_fraction
from pepkit.theorem.formulas import bound_text, scalar_text
from pepkit.theorem.from_recurrence import from_theorem
from pepkit.theorem.printers.text import theorem_text

FORMAT = "pepkit-rate-certificate"
VERSION = 2  # the newest; a file gets the oldest version that can hold it
LIMITS = {1: Limits(12, MAX_START), 2: Limits(24, MAX_START)}
_LINE = 100


@dataclass(frozen=True, eq=False, repr=False)
class RateCertificate(Exportable):
    """A bound for every n >= 1, or for every value of some parameters, with its checked proof.

    Get one from `rate` or from `check`.
    """

    _theorem: Theorem
    _proof: Proof | Cases

    @property
    def formula(self) -> str:
        """The bound, in the syntax of a claim."""
        return bound_text(self._theorem.bound, self._theorem.recurrence.domain)

    @property
    def factor(self) -> Fraction | str | None:
        """rho, if the bound is C * rho^n with rho < 1. With symbols, it is a formula in them."""
        rho = factor_of(self._theorem)
        if isinstance(rho, Ratio):
            return scalar_text(rho, self._theorem.recurrence.domain)
        return to_fraction(rho) if rho is not None and rho < 1 else None

    def bound(self, n: int, **values: Number) -> Fraction:
        """The proved bound on the rate after n steps, at these values of the symbols."""
        theorem, domain = self._theorem, self._theorem.recurrence.domain
        if isinstance(n, bool) or not isinstance(n, numbers.Integral) or int(n) < 1:
            raise InputError("the bound is proved for whole numbers n >= 1")
        if theorem.horizon not in (None, n):
            raise InputError(f"the bound is proved for n = {theorem.horizon} only")
        for name in values.keys() ^ set(domain.symbols):
            fault = "has no symbol" if name in values else "needs a value for"
            raise InputError(f"the bound {fault} {excerpt(name)}")
        point = [exact(rational(values[name], name)) for name in domain.symbols]
        if not domain.contains(point):
            raise InputError("the bound is proved in its region only, and these values lie outside")
        return to_fraction(bound_at(theorem, int(n), point))

    def to_json(self) -> dict[str, Any]:
        """What `--json` says of it."""
        factor = self.factor
        return {"bound": self.formula, "factor": None if factor is None else str(factor)}

    def save(self, path: PathLike) -> None:
        """Write the certificate file, atomically."""
        write_atomically(path, encode(self))

    def _repr_markdown_(self) -> str:
        return self._whole_markdown()

    def __str__(self) -> str:
        return theorem_text(from_theorem(self._theorem), full=True)

    __repr__ = __str__


def bound_at(theorem: Theorem, n: int, point: list[Scalar]) -> Scalar:
    """The symbols get their values first, since a high power of one would be long."""
    bound, domain = theorem.bound, theorem.recurrence.domain
    values = dict(zip(SYMBOLS, point, strict=False))
    base = None if domain.base is None else substituted(domain.base, values)
    fixed = Bound(substituted(bound.ratio, values), substituted(bound.decay, values))
    return fixed.at(n, Domain(base=base))


def factor_of(theorem: Theorem) -> Scalar | None:
    """The rho of a bound C * rho^n."""
    bound, base = theorem.bound, theorem.recurrence.domain.base
    if theorem.horizon is not None or STEP in variables_of(bound.ratio):
        return None
    if base is None:
        return bound.decay
    top, bottom = (coefficients(part, POWER) for part in parts(bound.ratio))
    if any(top[:-1]) or any(bottom[:-1]):
        return None
    return bound.decay * base ** (len(top) - len(bottom))


def _fits_version_1(theorem: Theorem, proof: Proof | Cases) -> bool:
    """As far as the structure goes. Its coefficients are tested as they are written."""
    r = theorem.recurrence
    if isinstance(proof, Cases) or proof.probes or theorem.horizon is not None:
        return False
    calls = [call for part in r.parts for call in part.calls]
    plain = [c for c in calls if isinstance(c, Call) and c.answer is None and not c.adjoint]
    quadratics = r.measure.value, r.initial.value, *proof.functions.values()
    inequalities = [item for a in proof.arguments.values() for item, _ in a.multipliers]
    return (
        len(plain) == len(calls)
        and not (r.domain.symbols or r.domain.sequence or r.domain.base == 1)
        and r.iterate == "last"
        and not (r.measured_from and r.measure.calls)
        and r.solution in ("zero", "fixed-point", "none")
        and all(kind.name in LISTED_CLASSES for kind in r.operators.values())
        and max(len(r.operators), len(r.state), *(len(p.calls) for p in r.parts))
        <= LIMITS[1].points
        and not any(part.assumptions for part in r.parts)
        and not any(quadratic.constant for quadratic in quadratics)
        and not any(argument.lemmas for argument in proof.arguments.values())
        and all(len(item.about) == 2 and not item.direction for item in inequalities)
        and bool(theorem.bound.decay)
        # The checker of version 1 knows no resolvent, and no value, to be an earlier one.
        and all(c.step is None for c in plain if c in r.measure.calls or c in r.initial.calls)
        and all(r.operators[c.operator].single_valued for c in plain if c in r.measure.calls)
    )


def _document(theorem: Theorem, proof: Proof | Cases, version: int) -> dict[str, Any]:
    domain, bound = theorem.recurrence.domain, theorem.bound
    writer = Writer(listed_spelling(domain), True) if version == 1 else Writer(Spelling.of(domain))
    decay, ratio = map(writer.spelling.encode, (bound.decay, bound.ratio))
    return {
        "format": FORMAT,
        "version": version,
        "recurrence": writer.recurrence(theorem.recurrence),
        **({} if theorem.horizon is None else {"n": theorem.horizon}),
        "bound": {"decay": decay, "ratio": ratio},
        "proof": encode_proof(proof, writer),
    }


def layout(value: Any, indent: str = "") -> str:
    """JSON that breaks only what does not fit on a line."""
    if len(line := json.dumps(value)) + len(indent) <= _LINE or not isinstance(value, dict | list):
        return line
    inner, ends = indent + " ", line[0] + line[-1]
    keys = [f"{json.dumps(key)}: " for key in value] if ends == "{}" else [""] * len(value)
    items = value.values() if isinstance(value, dict) else value
    lines = [inner + key + layout(item, inner) for key, item in zip(keys, items, strict=True)]
    return ends[0] + "\n" + ",\n".join(lines) + f"\n{indent}{ends[1]}"


def _oldest_document(theorem: Theorem, proof: Proof | Cases) -> dict[str, Any]:
    if _fits_version_1(theorem, proof):
        with suppress(ForeignVariable):
            return _document(theorem, proof, 1)
    return _document(theorem, proof, 2)


def encode(certificate: RateCertificate) -> bytes:
    return (layout(_oldest_document(certificate._theorem, certificate._proof)) + "\n").encode()


def check_document(document: Field) -> RateCertificate:
    """The certificate that the document holds, once its proof has passed."""
    if "format" not in document or document["format"].value != FORMAT:
        raise InputError(f'this is not a rate certificate: it has no "format": "{FORMAT}"')
    if (version := document["version"].count(10**9)) not in LIMITS:
        advice = "; it needs a newer pepkit" if version > VERSION else ""
        raise InputError(f"the file has format version {version}, not 1 or {VERSION}{advice}")
    document.only(
        "format", "version", "recurrence", "bound", "proof", *(["n"] if version > 1 else [])
    )
    reader = Reader(document["recurrence"], LIMITS[version], listed=version == 1)
    stated = document["bound"].only("decay", "ratio")
    bound = Bound(reader.spelling.decode(stated["ratio"]), reader.spelling.decode(stated["decay"]))
    if variables_of(bound.ratio) & set(SEQUENCE):
        stated.fail("must be a formula in n and the symbols")
    if (horizon := document["n"].count(MAX_START) if "n" in document else None) == 0:
        document["n"].fail("must be at least 1")
    theorem = Theorem(reader.recurrence, bound, horizon)
    proof = decode_proof(document["proof"], reader, horizon is not None)
    check_theorem(theorem, proof)
    return RateCertificate(theorem, proof)


def certified(theorem: Theorem, proof: Proof | Cases) -> RateCertificate:
    """The certificate of a proof that was just found. It takes the same way in as a file."""
    return check_document(parse_document(json.dumps(_oldest_document(theorem, proof)).encode()))
