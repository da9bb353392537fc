"""The theorem as Jupyter shows it: one formula that MathJax and KaTeX both render."""

import re
from collections.abc import Iterable

from pepkit.theorem.printers import numerals, tex
from pepkit.theorem.printers.base import Limits
from pepkit.theorem.printers.blocks import Formula, Math, Paragraph, broken
from pepkit.theorem.tree import Statement

_WIDTH = 84
_LIMITS: Limits = {"steps": 4, "lines": 10, "terms": 12}
_IN_REMARKS = {"tau <=": r"\tau \le{}", "tau": r"\tau"}


def theorem_latex(statement: Statement, remarks: Iterable[str] = ()) -> str:
    """The theorem, then the remarks, which are plain text."""
    blocks = tex.TeX(numerals.abbreviated, _LIMITS).statement(statement)
    blocks += [Paragraph(_remark(remark)) for remark in remarks]
    rows = []
    for block in blocks:
        if isinstance(block, Formula):
            first, *rest = broken(block.source, _WIDTH)
            rows += [rf"\qquad {first}", *(rf"\qquad\qquad {{}}{line}" for line in rest)]
        elif isinstance(block, Paragraph):
            parts = [
                Math(rf"{{\textstyle {p}}}") if isinstance(p, Math) else p for p in block.parts
            ]
            bold = tex.text(block.lead).replace(r"\text{", r"\textbf{")
            lead = [rf"{bold}\ "] if block.lead else []
            rows += broken("\n".join(lead + _pieces(parts)), _WIDTH)
    body = " \\\\\n".join(f"& {_joined(row)}" for row in rows)
    return f"$\\displaystyle \\begin{{aligned}}\n{body}\n\\end{{aligned}}$"


def _pieces(parts: Iterable[str]) -> list[str]:
    """A sentence as the pieces of a formula."""
    pieces: list[str] = []
    for part in parts:
        if isinstance(part, Math):
            pieces.append(part)
            continue
        for word in re.findall(r"\S+ ?| ", part):
            if pieces and not word[0].isalnum() and word[0] != "(":  # no line starts with it
                pieces[-1] += tex.text(word)
            else:
                pieces.append(tex.text(word))
    return pieces


def _remark(remark: str) -> list[str]:
    runs = re.split(r"\b(tau <=|tau\b)", " ".join(remark.split()))
    return [Math(_IN_REMARKS[run]) if i % 2 else run for i, run in enumerate(runs)]


def _joined(row: str) -> str:
    """Neighbouring words in one \\text, so that the source stays legible."""
    count = 1
    while count:
        row, count = re.subn(r"(\\text\{[^{}]*)\} ?\\text\{", r"\1", row)
    return row
