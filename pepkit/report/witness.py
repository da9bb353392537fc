"""The lower bound's part of a proof: what was checked of the run, and the run if it is short."""

from collections.abc import Iterator, Sequence

from flint import fmpq

from pepkit.certificate.document import Certificate
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ONE, ZERO, apply
from pepkit.rationals import digits
from pepkit.report.basis import Basis, basis_of
from pepkit.theorem.printers import numerals
from pepkit.theorem.printers.base import bound_digits
from pepkit.theorem.printers.blocks import Block, Formula, Heading, Math, Paragraph, listed
from pepkit.theorem.printers.tex import TeX, outward

_MOST_NUMBERS = 120
_MOST_DIGITS = 12  # of each; a run that was rounded from floats has more


def _axes(lower: LowerProof) -> list[int]:
    return sorted({a for row in lower.coordinates for a in row if lower.axes[a]})


def _run(certificate: Certificate, basis: Basis) -> tuple[list[str], Formula] | None:
    """Words that lead to the witness, and the witness. None if it is long."""
    lower, printer = certificate._lower, TeX(numerals.abbreviated)
    if lower is None or not 0 < len(axes := _axes(lower)) * len(basis.vectors) <= _MOST_NUMBERS:
        return None
    rows: dict[str, list[fmpq]] = {}
    for named in basis.vectors:
        position = apply(named.vector, lower.coordinates)
        if position or not basis.is_unnamed_origin(named):
            rows[printer.math(named.term)] = [position.get(a, ZERO) for a in axes]
    for i, value in enumerate(basis.naming.values):
        rows[printer.math(value)] = [lower.values.get(i, ZERO)]
    weights = [lower.axes[a] for a in axes]
    numbers = [number for row in (weights, *rows.values()) for number in row]
    if any(digits(number) > _MOST_DIGITS for number in numbers):
        return None
    opening: list[str] = []
    if set(weights) != {ONE}:
        product = Math(r"\langle a, b\rangle = \sum_i w_i a_i b_i")
        opening, rows = [", with the inner product ", product], {"w": weights} | rows
    return opening, Formula(listed(_setting(symbol, row) for symbol, row in rows.items()) + ".")


def _setting(symbol: str, row: Sequence[fmpq]) -> str:
    entries = ",\\ \n".join(numerals.signed(number, numerals.abbreviated) for number in row)
    return rf"{symbol} = \bigl({entries}\bigr)" if len(row) > 1 else f"{symbol} = {entries}"


def is_printable(certificate: Certificate) -> bool:
    return bool(_run(certificate, basis_of(certificate)))


def lower_bound(certificate: Certificate, basis: Basis, with_run: bool) -> Iterator[Block]:
    program, lower = certificate._program, certificate._lower
    if lower is None:
        return
    run = _run(certificate, basis) if with_run else None
    derived = len(program.conditions) + len(program.matrices)
    derived -= len(program.assumptions) + len(program.assumed_matrices)
    count = sum(map(len, program.families)) + derived
    meaning = (
        "It need not extend to a member of the class."
        if program.relaxed
        else "So it is a run of some member of the class."
    )
    words = (
        f"meets the assumptions and all {count} interpolation inequalities, as exact arithmetic "
        f"has checked. {meaning} Its measure is at least "
    )
    bound = outward(lower.bound, "down", bound_digits(certificate.lower, certificate.upper))
    if certificate.exact:
        bound = numerals.short(lower.bound) or r"\tau"
    yield Heading("The witness of the lower bound", "Lower bound")
    subject = f"The certificate holds a run in dimension {len(_axes(lower))} that "
    if run is not None:
        yield Paragraph([f"In dimension {len(_axes(lower))}", *run[0], ", take the run"])
        yield run[1]
        subject = "It "
    yield Paragraph([subject + words, Math(bound), "."])
