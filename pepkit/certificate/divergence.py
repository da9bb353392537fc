"""The certificate that a method does not converge. See docs/divergence.md."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from flint import fmpq_mat

from pepkit.certificate.coefficients import Spelling
from pepkit.certificate.fields import Field, parse_document
from pepkit.certificate.rate import LIMITS, layout
from pepkit.certificate.recurrences import (
    MAX_TERMS,
    Reader,
    Writer,
    decode_name,
    encode_recurrence,
    members,
    without_empty,
)
from pepkit.certificate.stated_class import decode_class
from pepkit.errors import InputError, LimitError
from pepkit.exportable import Exportable
from pepkit.files import PathLike, write_atomically
from pepkit.kernel.divergence import (
    CheckedCycle,
    CheckedLinearRun,
    Cycle,
    LinearRun,
    check_divergence,
)
from pepkit.kernel.linear import ZERO, Vector, dense
from pepkit.kernel.members import LinearMember, identity
from pepkit.kernel.recurrence import Free, Recurrence
from pepkit.rationals import exact_text, to_fraction
from pepkit.theorem.counterexample import counterexample
from pepkit.theorem.printers.text import theorem_text

FORMAT, VERSION = "pepkit-divergence-certificate", 1
MAX_STEPS, MAX_DIMENSION = 200, 200  # of a cycle
_MAX_LINEAR_DIMENSION = 4


@dataclass(frozen=True, eq=False, repr=False)
class DivergenceCertificate(Exportable):
    """A checked run of a method that does not converge, or does so no faster than a factor.

    Get one from `rate` or from `check`.
    """

    _recurrence: Recurrence
    _proof: Cycle | LinearRun
    _checked: CheckedCycle | CheckedLinearRun

    @property
    def kind(self) -> Literal["cycle", "growth"] | None:
        """None for a run on linear operators that only bounds the factor."""
        if isinstance(self._proof, Cycle):
            return "cycle"
        return "growth" if self._proof.factor > 1 else None

    @property
    def period(self) -> int | None:
        """Of a cycle."""
        return self._proof.period if isinstance(self._proof, Cycle) else None

    @property
    def from_start(self) -> bool:
        """Whether the run begins as the method does. If not, it begins on the cycle."""
        return not isinstance(self._proof, Cycle) or self._proof.lead is not None

    @property
    def factor_at_least(self) -> Fraction | None:
        """The run breaks every bound C * rho^n with a smaller rho."""
        if isinstance(self._proof, Cycle):
            return Fraction(1) if self.from_start else None
        factor = to_fraction(self._proof.factor)
        return min(factor, Fraction(1)) if self._recurrence.iterate == "best" else factor

    @property
    def divergence(self) -> dict[str, Any] | None:
        """The kind, a cycle's period, and whether the run is from the start."""
        period = without_empty({"period": self.period})
        return self.kind and {"kind": self.kind, **period, "from_start": self.from_start}

    def to_json(self) -> dict[str, Any]:
        """What `--json` says of it."""
        factor = self.factor_at_least
        return {"divergence": self.divergence, "factor_at_least": factor and str(factor)}

    def save(self, path: PathLike) -> None:
        """Write the certificate file, atomically."""
        write_atomically(path, encode(self))

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def __str__(self) -> str:
        return theorem_text(counterexample(self._checked), full=True)

    __repr__ = __str__


def _row(vector: Vector, dimension: int) -> list[str]:
    return [exact_text(vector.get(i, ZERO)) for i in range(dimension)]


def _encode_member(member: LinearMember) -> dict[str, Any]:
    is_map = member.points == identity(member.points.nrows())
    matrices = {"answers": member.answers} if is_map else member._asdict()
    return {key: [list(map(exact_text, row)) for row in m.tolist()] for key, m in matrices.items()}


def _document(recurrence: Recurrence, proof: Cycle | LinearRun) -> dict[str, Any]:
    d = proof.dimension
    linear = {"linear": {A: _encode_member(member) for A, member in proof.members.items()}}
    if isinstance(proof, Cycle):
        key, run = "cycle", {
            "period": proof.period,
            **({} if proof.lead is None else {"lead": proof.lead}),
            "dimension": d,
            **without_empty(linear),
            "vectors": {str(name): _row(x, d) for name, x in proof.vectors.items()},
            "values": {str(name): exact_text(f) for name, f in proof.values.items()},
        }  # fmt: skip
    else:
        choices = {e: Writer(Spelling()).combination(terms) for e, terms in proof.choices.items()}
        key, run = "linear run", {
            "factor": exact_text(proof.factor),
            "dimension": d,
            **linear,
            "start": {point: _row(x, d) for point, x in proof.start.items()},
            **without_empty({"choices": choices}),
        }  # fmt: skip
    stated = encode_recurrence(recurrence)
    return {"format": FORMAT, "version": VERSION, "recurrence": stated, key: run}


def encode(certificate: DivergenceCertificate) -> bytes:
    return (layout(_document(certificate._recurrence, certificate._proof)) + "\n").encode()


def _decode_members(field: Field, recurrence: Recurrence, d: int) -> Mapping[str, LinearMember]:
    def matrix(rows: Field) -> fmpq_mat:
        if len(items := rows.items(d)) != d:
            rows.fail(f"must have {d} rows")
        return dense([item.row(d) for item in items], d)

    given = field["linear"].only(*recurrence.operators).members() if "linear" in field else ()
    return {
        A: LinearMember(
            matrix(item["points"]) if "points" in item else identity(d),
            matrix(item.only("points", "answers")["answers"]),
        )
        for A, item in given
    }


def _dimension(field: Field, most: int) -> int:
    if not (d := field["dimension"].count(most)):
        field["dimension"].fail("must be at least 1")
    return d


def _decode_cycle(field: Field, reader: Reader) -> Cycle:
    field.only("period", "lead", "dimension", "linear", "vectors", "values")
    d, period = _dimension(field, MAX_DIMENSION), field["period"].count(MAX_STEPS)
    vectors, values = (members(field[key], MAX_TERMS) for key in ("vectors", "values"))
    lead = field["lead"].count(MAX_STEPS) if "lead" in field else None
    if (period + (lead or 0)) * sum(
        len(part.calls) for part in reader.recurrence.parts
    ) > MAX_TERMS:
        raise LimitError(f"the cycle is past the limit of {MAX_TERMS} calls")
    return Cycle(
        period,
        lead,
        d,
        {decode_name(name, item): item.row(d) for name, item in vectors},
        {decode_name(name, item): item.number() for name, item in values},
        _decode_members(field, reader.recurrence, d),
    )


def _decode_linear_run(field: Field, reader: Reader) -> LinearRun:
    field.only("factor", "dimension", "linear", "start", "choices")
    d, recurrence = _dimension(field, _MAX_LINEAR_DIMENSION), reader.recurrence
    free = [c.name for part in recurrence.parts for c in part.calls if isinstance(c, Free)]
    choices = field["choices"].only(*free).members() if "choices" in field else ()
    return LinearRun(
        field["factor"].number(),
        d,
        _decode_members(field, recurrence, d),
        {point: item.row(d) for point, item in field["start"].only(*recurrence.state).members()},
        {name: reader.combination(item, Spelling()) for name, item in choices},
    )


def check_document(document: Field) -> DivergenceCertificate:
    """The certificate that the document holds, once its run has passed."""
    if (version := document["version"].count(10**9)) != VERSION:
        advice = "; it needs a newer pepkit" if version > VERSION else ""
        raise InputError(f"the file has format version {version}, not {VERSION}{advice}")
    key = "cycle" if "cycle" in document else "linear run"
    reader = Reader(document.only("format", "version", "recurrence", key)["recurrence"], LIMITS[2])
    for _, stated in document["recurrence"]["operators"].members():
        decode_class(stated)  # its parameters must be plain numbers
    proof = (_decode_cycle if key == "cycle" else _decode_linear_run)(document[key], reader)
    recurrence = reader.recurrence
    return DivergenceCertificate(recurrence, proof, check_divergence(recurrence, proof))


def certified(recurrence: Recurrence, proof: Cycle | LinearRun) -> DivergenceCertificate:
    """The certificate of a run that was just found. It takes the same way in as a file."""
    return check_document(parse_document(json.dumps(_document(recurrence, proof)).encode()))
