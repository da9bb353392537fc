"""The most of a proof that fits on a page, or else a reference to the certificate."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from flint import fmpq

from pepkit.certificate import document
from pepkit.certificate import rate as for_all_n
from pepkit.certificate.document import Certificate
from pepkit.certificate.rate import RateCertificate
from pepkit.errors import InputError
from pepkit.export.shortening import shortened, with_bound
from pepkit.files import PathLike, read_bytes
from pepkit.inputs.claims import claimed_rate
from pepkit.limits import MAX_CERTIFICATE_BYTES
from pepkit.rationals import Number, decimal_text, exact
from pepkit.report import statement, tex
from pepkit.report.latex import DOCUMENT_WIDTH
from pepkit.report.proof import Detail, proof
from pepkit.report.rate import proof as rate
from pepkit.report.tex import Block, Code, Digits, Formula, Heading, Math, Paragraph

AnyCertificate = Certificate | RateCertificate

_PAGE = 56  # lines of text in the whole document's layout
_CHARACTERS_PER_LINE = 100
_MOST_WEIGHTS = 200  # more never fit, so it is not worth writing them out to see
_MOST_ITEMS = 40  # of a list, in a statement whose proof is the certificate
_HASH_DIGITS = 16


@dataclass(frozen=True)
class Request:
    full: bool
    claim: Number | None
    #: Where the certificate was read from, to refer to it by name.
    file: PathLike | None
    #: Whether a proof must fit on a page, as it need not in a notebook.
    paged: bool = True


def blocks(certificate: AnyCertificate, request: Request) -> list[Block]:
    if isinstance(certificate, RateCertificate):
        return _for_all_n(certificate, request)
    claim = _claim(certificate, request.claim)
    short = shortened(certificate, claim)
    if request.full:
        return proof(short, Detail(full=True))
    if len(short.multipliers) <= _MOST_WEIGHTS:
        # A better run than the certificate's counts only where it is printed.
        without_run = replace(short, _lower=certificate._lower)
        for detail in (Detail(), Detail(run=False), Detail(run=False, rest=False)):
            if _fits(found := proof(short if detail.run else without_run, detail)):
                return found
    stated = certificate if claim is None else with_bound(certificate, claim)
    theorem = statement.theorem(stated, tex.abbreviated, _MOST_ITEMS)
    reference = _reference(certificate, request.file, [*_contents(certificate, theorem)])
    return [Heading("Statement"), *theorem, *reference]


def _for_all_n(certificate: RateCertificate, request: Request) -> list[Block]:
    if request.claim is not None:
        raise InputError("a theorem for all n is exported as it is; give the claim to pepkit rate")
    found = rate.proof(certificate, request.full)
    if request.full or not request.paged or _fits(found):
        return found
    theorem = found[: _start_of_proof(found)]
    named = any(r"\kappa" in str(block) for block in theorem)
    constants = found[found.index(Heading("Constants")) :] if named else []
    words = "It holds a Lyapunov function, and the weights that prove its decrease for every step. "
    reference = _reference(certificate, request.file, [words])
    return [*theorem, *reference, *constants]


def _claim(certificate: Certificate, given: Number | None) -> fmpq | None:
    if given is None:
        return None
    claim, upper = claimed_rate(given, certificate.method), certificate.upper
    if upper is None or claim < upper:
        proved = "no upper bound" if upper is None else f"only {decimal_text(upper, 17, 'up')}"
        raise InputError(
            f"the certificate proves {proved}, not the claim {decimal_text(claim, 17)}; "
            "pepkit verify --claim decides it"
        )
    return exact(claim)


def _start_of_proof(found: Sequence[Block]) -> int:
    return next(i for i, block in enumerate(found) if i and isinstance(block, Heading))


def _lines(block: Block) -> float:
    """About how many lines of text the block is high."""
    if isinstance(block, Formula):
        rows = tex.broken(block.pieces, DOCUMENT_WIDTH)
        return sum((2.1 if r"\frac" in row else 1.3) + row.count(r"\\") for row in rows)
    if isinstance(block, Digits):
        return len(tex.digit_lines(block.written, DOCUMENT_WIDTH))
    if isinstance(block, Heading):
        return 0
    widths = (tex.width_of(p) if isinstance(p, Math) else len(p) for p in block.parts)
    return math.ceil(sum(widths) / _CHARACTERS_PER_LINE) + 1  # with the space around a display


def _fits(found: Sequence[Block]) -> bool:
    return sum(map(_lines, found[_start_of_proof(found) :])) <= _PAGE


def _contents(certificate: Certificate, theorem: Sequence[Block]) -> Iterator[str]:
    if certificate._upper is not None:
        yield (
            f"For the upper bound it holds the weights of {len(certificate.multipliers)} "
            "inequalities, whose sum with the measure is a constant minus a sum of squares. "
        )
    if certificate._lower is not None:
        yield "For the lower bound it holds a run that meets every inequality. "
    if any(r"\ldots" in piece for b in theorem if isinstance(b, Formula) for piece in b.pieces):
        yield "It also has in full whatever the statement cuts short with dots. "


def _reference(
    certificate: AnyCertificate, file: PathLike | None, contents: list[str]
) -> list[Block]:
    name: list[str] = []
    if file is not None:
        content = read_bytes(file, MAX_CERTIFICATE_BYTES)
        name = [" ", Code(Path(file).name)]
    elif isinstance(certificate, Certificate):
        content = document.encode(certificate)
    else:
        content = for_all_n.encode(certificate)
    digest = Code(hashlib.sha256(content).hexdigest()[:_HASH_DIGITS])
    opening = ["The proof is the certificate", *name, ", whose SHA-256 hash begins with ", digest]
    closing = ["The command ", Code("pepkit check"), " verifies it in exact arithmetic. "]
    return [Heading("Proof"), Paragraph([*opening, ". ", *contents, *closing, tex.END_OF_PROOF])]
