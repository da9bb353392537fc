"""A certificate as a theorem and a proof for a paper: shortened, checked again, and set in type.

Users call this through `pepkit export`, and a certificate's `to_latex` and its like.
"""

import re

from pepkit import coq
from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.certificate.document import AnyCertificate, Certificate
from pepkit.errors import InputError, excerpt
from pepkit.export.page import Request, blocks, checked_claim
from pepkit.export.shortening import with_bound
from pepkit.files import PathLike
from pepkit.rationals import Number
from pepkit.theorem.printers import latex, markdown

_NOT_IN_LABEL = r"[^A-Za-z0-9:._-]"


def to_latex(
    certificate: AnyCertificate,
    *,
    full: bool = False,
    claim: Number | None = None,
    fragment: bool = False,
    label: str | None = None,
    file: PathLike | None = None,
) -> str:
    if label is None:
        label = _label(certificate)
    elif not isinstance(label, str) or not label or re.search(_NOT_IN_LABEL, label):
        raise InputError(f"a label has letters, digits and : . _ - only, not {excerpt(label)}")
    return latex.written(blocks(certificate, Request(full, claim, file)), label, fragment)


def to_markdown(
    certificate: AnyCertificate,
    *,
    full: bool = False,
    claim: Number | None = None,
    file: PathLike | None = None,
    paged: bool = True,
) -> str:
    return markdown.written(blocks(certificate, Request(full, claim, file, paged)))


def to_coq(certificate: AnyCertificate, *, claim: Number | None = None) -> str:
    if isinstance(certificate, Certificate):
        if (bound := checked_claim(certificate, claim)) is not None:
            certificate = with_bound(certificate, bound)
    elif claim is not None:
        raise InputError("only a bound at one n is exported with a claim")
    return coq.to_coq(certificate)


def _label(certificate: AnyCertificate) -> str:
    if not isinstance(certificate, Certificate):
        return "counterexample" if isinstance(certificate, DivergenceCertificate) else "rate"
    if (method := certificate.method) is None:
        return "problem"
    return re.sub(_NOT_IN_LABEL, "-", f"{method.name}-n{method.n}")
