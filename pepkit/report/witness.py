"""The lower bound's part of a proof: what was checked of the run, and the run if it is short."""

from collections.abc import Iterator, Sequence

from flint import fmpq

from pepkit.certificate.document import Certificate
from pepkit.certificate.wording import is_worded
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ONE, ZERO, apply
from pepkit.rationals import digits, to_fraction
from pepkit.report import tex
from pepkit.report.names import Names
from pepkit.report.statement import bound_digits, outward
from pepkit.report.sums import combination
from pepkit.report.tex import Block, Formula, Heading, Math, Paragraph

_MOST_NUMBERS = 120
_MOST_DIGITS = 12  # of each; a run that was rounded from floats has more


def _axes(lower: LowerProof) -> list[int]:
    return sorted({a for row in lower.coordinates for a in row if lower.axes[a]})


def _run(certificate: Certificate, names: Names) -> tuple[list[str], Formula] | None:
    """Words that lead to the witness, and the witness. None if it is long."""
    lower, method = certificate._lower, certificate.method
    if lower is None or not 0 < len(axes := _axes(lower)) * len(names.basis) <= _MOST_NUMBERS:
        return None
    rows: dict[str, list[fmpq]] = {}
    for i, named in enumerate(names.basis):
        position = apply(named.vector, lower.coordinates)
        if named.symbol == "v_{0}" and not position and method is not None and is_worded(method):
            continue  # an origin that the method has no name for
        (symbol,) = combination({i: ONE}, names.symbols, tex.abbreviated)
        rows[symbol] = [position.get(a, ZERO) for a in axes]
    rows |= {symbol: [lower.values.get(i, ZERO)] for i, symbol in enumerate(names.values)}
    weights = [lower.axes[a] for a in axes]
    numbers = [number for row in (weights, *rows.values()) for number in row]
    if any(digits(number) > _MOST_DIGITS for number in numbers):
        return None
    opening: list[str] = []
    if set(weights) != {ONE}:
        product = Math(r"\langle a, b\rangle = \sum_i w_i a_i b_i")
        opening, rows = [", with the inner product ", product], {"w": weights} | rows
    settings = tex.listed(_setting(symbol, row) for symbol, row in rows.items())
    return opening, Formula(tex.enclosed("", settings, "."))


def _setting(symbol: str, row: Sequence[fmpq]) -> list[str]:
    entries = tex.listed(([tex.signed(number, tex.abbreviated)] for number in row), r",\ ")
    opening, closing = (r"\bigl(", r"\bigr)") if len(row) > 1 else ("", "")
    return tex.enclosed(f"{symbol} = {opening}", entries, closing)


def is_printable(certificate: Certificate) -> bool:
    return bool(_run(certificate, Names(certificate._program, certificate.method)))


def lower_bound(certificate: Certificate, names: Names, with_run: bool) -> Iterator[Block]:
    program, lower = certificate._program, certificate._lower
    if lower is None:
        return
    run = _run(certificate, names) if with_run else None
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
    bound = outward(
        to_fraction(lower.bound), "down", bound_digits(certificate.lower, certificate.upper)
    )
    if certificate.exact:
        bound = tex.short(lower.bound) or r"\tau"
    yield Heading("The witness of the lower bound", "Lower bound")
    subject = f"The certificate holds a run in dimension {len(_axes(lower))} that "
    if run is not None:
        yield Paragraph([f"In dimension {len(_axes(lower))}", *run[0], ", take the run"])
        yield run[1]
        subject = "It "
    yield Paragraph([subject + words, Math(bound), "."])
