"""The certificate, and its file. The format is described in docs/certificates.md."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pepkit.certificate import divergence, statement
from pepkit.certificate import rate as for_all_n
from pepkit.certificate.fields import Field, format_document, parse_document
from pepkit.errors import InputError, InvalidCertificate, LimitError
from pepkit.exportable import Exportable
from pepkit.files import PathLike, read_bytes, write_atomically
from pepkit.kernel.bounds import Lemma, LowerProof, UpperProof, check_lower, check_upper
from pepkit.kernel.linear import ZERO, Vector
from pepkit.kernel.program import Program
from pepkit.limits import MAX_CERTIFICATE_BYTES, MAX_VECTORS
from pepkit.methods.method import Method
from pepkit.rationals import exact_text, to_fraction
from pepkit.theorem.one_n import statement_of
from pepkit.theorem.printers.notebook import theorem_latex
from pepkit.theorem.printers.text import theorem_text
from pepkit.theorem.tree import Statement

FORMAT = "pepkit-certificate"
VERSION = 3  # the newest; a file gets the oldest version that can hold it
_MAX_LEMMAS = 100
_MAX_AXES = 2 * MAX_VECTORS


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Exportable):
    """A statement with checked proofs of its bounds. Get one from `verify` or from `check`."""

    #: The named method, or None for a user's own problem.
    method: Method | None
    _program: Program
    _lower: LowerProof | None
    _upper: UpperProof | None

    @property
    def lower(self) -> Fraction | None:
        """The rate is at least this."""
        return None if self._lower is None else to_fraction(self._lower.bound)

    @property
    def upper(self) -> Fraction | None:
        """The rate is at most this."""
        return None if self._upper is None else to_fraction(self._upper.bound)

    @property
    def exact(self) -> bool:
        """Whether the bounds are equal."""
        return self.upper is not None and self.lower == self.upper

    @property
    def relaxed(self) -> bool:
        """True if the lower bound is about the classes' inequalities, not about their members."""
        return self._program.relaxed

    @property
    def multipliers(self) -> dict[str, Fraction]:
        """The nonzero multipliers of the upper bound's proof, by the inequality's name."""
        given = {} if self._upper is None else self._upper.multipliers
        return {name: to_fraction(value) for name, value in given.items() if value}

    def save(self, path: PathLike) -> None:
        """Write the certificate file, atomically."""
        content = encode(self)
        if len(content) > MAX_CERTIFICATE_BYTES:
            raise LimitError(f"the certificate is past the limit of {MAX_CERTIFICATE_BYTES} bytes")
        write_atomically(path, content)

    @property
    def _statement(self) -> Statement:
        return statement_of(self.method, self._program, self.lower, self.upper)

    def __str__(self) -> str:
        return theorem_text(self._statement)

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        return theorem_latex(self._statement)


def _row(vector: Vector) -> list[str]:
    return [exact_text(vector.get(i, ZERO)) for i in range(max(vector, default=-1) + 1)]


def _encode_multipliers(proof: UpperProof | Lemma) -> dict[str, Any]:
    scalars = {name: exact_text(value) for name, value in proof.multipliers.items() if value}
    matrices = {
        name: [_row({j: x for j, x in row.items() if j <= i}) for i, row in enumerate(W)]
        for name, W in proof.matrices.items()
    }
    return {"multipliers": scalars} | ({"matrices": matrices} if matrices else {})


def encode(certificate: Certificate) -> bytes:
    stated, version = statement.encode(certificate.method, certificate._program)
    document: dict[str, Any] = {"format": FORMAT, "version": version, "statement": stated}
    if upper := certificate._upper:
        document["upper"] = {
            "bound": exact_text(upper.bound),
            "weights": [exact_text(weight) for weight in upper.weights],
        } | _encode_multipliers(upper)
        if upper.lemmas:
            document["upper"]["lemmas"] = list(map(_encode_multipliers, upper.lemmas))
        if upper.lemmas or upper.matrices:
            document["version"] = max(version, 2)
    if lower := certificate._lower:
        document["lower"] = {
            "bound": exact_text(lower.bound),
            "axes": [exact_text(weight) for weight in lower.axes],
            "vectors": [_row(vector) for vector in lower.coordinates],
            "values": _row(lower.values),
        }
    return (format_document(document) + "\n").encode()


def _decode_multipliers(field: Field) -> Lemma:
    matrices = field["matrices"].members() if "matrices" in field else ()
    return Lemma(
        {name: member.number() for name, member in field["multipliers"].members()},
        {
            name: [row.row(i + 1) for i, row in enumerate(member.items(MAX_VECTORS))]
            for name, member in matrices
        },
    )


def _decode_upper(field: Field, version: int) -> UpperProof:
    field.only("bound", "weights", "multipliers", *("matrices", "lemmas") * (version > 1))
    main = _decode_multipliers(field)
    lemmas = field["lemmas"].items(_MAX_LEMMAS) if "lemmas" in field else []
    return UpperProof(
        field["bound"].number(),
        main.multipliers,
        [item.number() for item in field["weights"].items(MAX_VECTORS)],
        main.matrices,
        [_decode_multipliers(item.only("multipliers", "matrices")) for item in lemmas],
    )


def _decode_lower(field: Field) -> LowerProof:
    field.only("bound", "axes", "vectors", "values")
    axes = [item.number() for item in field["axes"].items(_MAX_AXES)]
    vectors = [item.row(len(axes)) for item in field["vectors"].items(MAX_VECTORS)]
    return LowerProof(field["bound"].number(), axes, vectors, field["values"].row(MAX_VECTORS))


def check_document(document: Field) -> Certificate:
    """The certificate that the document holds, once both of its proofs have passed."""
    if "format" not in document or document["format"].value != FORMAT:
        raise InputError(f'this is not a certificate: it has no "format": "{FORMAT}"')
    if not 1 <= (version := document["version"].count(10**9)) <= VERSION:
        advice = "; it needs a newer pepkit" if version > VERSION else ""
        raise InputError(f"the file has format version {version}, not 1 to {VERSION}{advice}")
    stated = document.only("format", "version", "statement", "upper", "lower")["statement"]
    upper = _decode_upper(document["upper"], version) if "upper" in document else None
    lower = _decode_lower(document["lower"]) if "lower" in document else None
    if upper is None and lower is None:
        raise InvalidCertificate("it proves neither an upper nor a lower bound")
    method, program = statement.decode(stated, version)
    if upper is not None:
        check_upper(program, upper)
    if lower is not None:
        check_lower(program, lower)
    return Certificate(method, program, lower, upper)


AnyCertificate = Certificate | for_all_n.RateCertificate | divergence.DivergenceCertificate


def check_any(document: Field) -> AnyCertificate:
    """Any kind of certificate, by the document's format."""
    if "format" in document and document["format"].value == divergence.FORMAT:
        return divergence.check_document(document)
    if "format" in document and document["format"].value == for_all_n.FORMAT:
        return for_all_n.check_document(document)
    return check_document(document)


def check(path: PathLike) -> AnyCertificate:
    """Read a certificate file and check it in exact arithmetic.

    Raises `InvalidCertificate` if a proof fails, and `InputError` if the file is malformed.
    """
    content = read_bytes(path, MAX_CERTIFICATE_BYTES)
    try:
        return check_any(parse_document(content))
    except (InputError, InvalidCertificate) as error:
        raise type(error)(f"{path}: {error}") from None
