"""The most of a proof that fits on a page, or else a reference to the certificate."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from flint import fmpq

from pepkit.certificate import divergence, document
from pepkit.certificate import rate as for_all_n
from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.certificate.document import AnyCertificate, Certificate
from pepkit.certificate.rate import RateCertificate
from pepkit.errors import InputError
from pepkit.export.shortening import shortened, with_bound
from pepkit.files import PathLike, read_bytes
from pepkit.inputs.claims import claimed_rate
from pepkit.limits import MAX_CERTIFICATE_BYTES
from pepkit.rationals import Number, decimal_text, exact
from pepkit.report import counterexample
from pepkit.report.constants import Constants
from pepkit.report.proof import Detail, limits, proof, theorem
from pepkit.report.rate import proof as rate
from pepkit.theorem.printers import numerals
from pepkit.theorem.printers.blocks import (
    END_OF_PROOF,
    Block,
    Code,
    Digits,
    Formula,
    Heading,
    Math,
    Paragraph,
    broken,
    digit_lines,
    width_of,
)
from pepkit.theorem.printers.latex import DOCUMENT_WIDTH
from pepkit.theorem.printers.tex import TeX

_PAGE = 56  # lines of text in the whole document's layout
_PAGES_FOR_ALL_N = 3  # such a proof has several identities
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
    if isinstance(certificate, DivergenceCertificate):
        return _counterexample(certificate, request)
    claim = checked_claim(certificate, request.claim)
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
    statement = theorem(stated, TeX(numerals.abbreviated, limits(_MOST_ITEMS)))
    return [
        *statement,
        *_reference(certificate, request.file, [*_contents(certificate, statement)]),
    ]


def _for_all_n(certificate: RateCertificate, request: Request) -> list[Block]:
    if request.claim is not None:
        raise InputError("a theorem for all n is exported as it is; give the claim to pepkit rate")
    if request.full or not request.paged:
        return rate.proof(certificate, rate.Detail(request.full))
    for detail in (rate.Detail(), rate.Detail(squares=False)):
        if _fits(found := rate.proof(certificate, detail), _PAGES_FOR_ALL_N):
            return found
    statement = rate.theorem(certificate, TeX(constants := Constants()))
    words = "It holds the weights that prove the bound, and for all n a Lyapunov function. "
    return [*statement, *_reference(certificate, request.file, [words]), *constants.appendix()]


def _counterexample(certificate: DivergenceCertificate, request: Request) -> list[Block]:
    if request.claim is not None:
        raise InputError("a counterexample is exported as it is, and takes no claim")
    if _fits(found := counterexample.proof(certificate._checked)) or request.full:
        return found
    statement = counterexample.theorem(certificate._checked, TeX(constants := Constants()))
    words = "It holds every point of the run. "
    return [*statement, *_reference(certificate, request.file, [words]), *constants.appendix()]


def checked_claim(certificate: Certificate, given: Number | None) -> fmpq | None:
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
        rows = broken(block.source, DOCUMENT_WIDTH)
        return sum((2.1 if r"\frac" in row else 1.3) + row.count(r"\\") for row in rows)
    if isinstance(block, Digits):
        return len(digit_lines(block.written, DOCUMENT_WIDTH))
    if isinstance(block, Heading):
        return 0
    widths = (width_of(p) if isinstance(p, Math) else len(p) for p in block.parts)
    return math.ceil(sum(widths) / _CHARACTERS_PER_LINE) + 1  # with the space around a display


def _fits(found: Sequence[Block], pages: int = 1) -> bool:
    return sum(map(_lines, found[_start_of_proof(found) :])) <= pages * _PAGE


def _contents(certificate: Certificate, statement: Sequence[Block]) -> Iterator[str]:
    if certificate._upper is not None:
        yield (
            f"For the upper bound it holds the weights of {len(certificate.multipliers)} "
            "inequalities, whose sum with the measure is a constant minus a sum of squares. "
        )
    if certificate._lower is not None:
        yield "For the lower bound it holds a run that meets every inequality. "
    if any(r"\ldots" in block.source for block in statement if isinstance(block, Formula)):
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
    elif isinstance(certificate, DivergenceCertificate):
        content = divergence.encode(certificate)
    else:
        content = for_all_n.encode(certificate)
    digest = Code(hashlib.sha256(content).hexdigest()[:_HASH_DIGITS])
    opening = ["The proof is the certificate", *name, ", whose SHA-256 hash begins with ", digest]
    closing = ["The command ", Code("pepkit check"), " verifies it in exact arithmetic. "]
    return [Heading("Proof"), Paragraph([*opening, ". ", *contents, *closing, END_OF_PROOF])]
