"""A theorem and its proof in LaTeX, for pdflatex with only the packages of the AMS."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from pepkit.theorem.printers import tex
from pepkit.theorem.printers.blocks import (
    END_OF_PROOF,
    Block,
    Code,
    Digits,
    Formula,
    Heading,
    Math,
    Paragraph,
    aligned,
    digit_lines,
)
from pepkit.theorem.symbols import GREEK_NAMES

#: In digits. A fragment fits the article class's own text width, at 10 or 11 points.
FRAGMENT_WIDTH, DOCUMENT_WIDTH = 58, 80
_LINES_PER_DISPLAY = 24  # a numbered one cannot break across pages, and TeX holds each in memory
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb,amsthm}
\usepackage[margin=25mm]{geometry}
\newtheorem{theorem}{Theorem}
\begin{document}
"""
_FRAGMENT = r"""% To \input into a document that loads amsmath, amssymb and amsthm.
\ifcsname theorem\endcsname\else\newtheorem{theorem}{Theorem}\fi
"""


def written(blocks: Sequence[Block], label: str, fragment: bool) -> str:
    """The labels are thm:`label` and, for the numbered formula, eq:`label`."""
    writer = _Writer(label, FRAGMENT_WIDTH if fragment else DOCUMENT_WIDTH)
    body = re.sub(r"[^ -~\n]", _ascii, "\n".join(writer.environments(blocks)))
    return f"{_FRAGMENT}\n{body}\n" if fragment else f"{_PREAMBLE}\n{body}\n\n\\end{{document}}\n"


def _ascii(match: re.Match[str]) -> str:
    """A character of a user's name. pdflatex stops at one that its fonts lack."""
    if (char := match[0]) == "\N{EN DASH}":
        return "--"
    if char in GREEK_NAMES:
        return rf"\ensuremath{{\{GREEK_NAMES[char]}}}"
    base, *marks = list(unicodedata.normalize("NFD", char))
    accents = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"'}
    if base.isascii() and base.isalpha() and "".join(marks) in accents:
        return f"\\{accents[marks[0]]}{{{base}}}"
    return f"[U+{ord(char):04X}]"


def _words(words: str) -> str:
    return re.sub(r'[\\{}$&#^_%~<>|"`]', lambda match: f"${tex.text(match[0])}$", words)


class _Writer:
    def __init__(self, label: str, width: int) -> None:
        self.label, self.width = label, width

    def environments(self, blocks: Sequence[Block]) -> Iterator[str]:
        _, start, *later = (i for i, block in enumerate(blocks) if isinstance(block, Heading))
        first, *statement = blocks[1:start]
        assert isinstance(first, Paragraph)
        name = first.lead.partition("(")[2].rpartition(")")[0]
        title = f"[{{{_words(name)}}}]" if name else ""
        yield rf"\begin{{theorem}}{title}\label{{thm:{self.label}}}"
        yield from self._text([replace(first, lead=""), *statement], in_one=True)
        yield "\\end{theorem}\n\n\\begin{proof}"
        yield from self._text(blocks[start + (not later) :])
        yield r"\end{proof}"

    def _text(self, blocks: Iterable[Block], in_one: bool = False) -> Iterator[str]:
        """A display belongs to the paragraph before it, and so does the text after it."""
        yield r"\allowdisplaybreaks\sloppy"
        before: type = Heading
        for kind, group in groupby(blocks, key=type):
            if kind is Formula:
                yield from self._displays([block for block in group if isinstance(block, Formula)])
            for block in () if kind is Formula else group:
                has_lead = isinstance(block, Paragraph) and bool(block.lead)
                is_new = has_lead or kind is Heading or before in (Paragraph, Digits)
                if is_new and before is not Heading and not in_one:
                    yield ""
                yield self._block(block)
                before = kind
            before = kind

    def _block(self, block: Block) -> str:
        if isinstance(block, Heading):
            return rf"\emph{{{_words(block.run_in or block.title)}.}}"
        if isinstance(block, Digits):
            lines = "\\par\n".join(digit_lines(block.written, self.width))
            return f"{{\\footnotesize\n{lines}\\par}}"
        assert isinstance(block, Paragraph)
        lead = rf"\emph{{{_words(block.lead)}}} " if block.lead else ""
        line = lead + "".join(map(self._part, block.parts))
        return textwrap.fill(line, 100, break_long_words=False, break_on_hyphens=False)

    def _part(self, part: str) -> str:
        if isinstance(part, Math):
            return "" if part == END_OF_PROOF else f"${part.strip()}$"
        if isinstance(part, Code):
            escaped = re.sub(r"[^\w ./-]|_", _typed, part).replace("--", "-{}-")
            return rf"\texttt{{{escaped}}}"
        return _words(part)

    def _displays(self, formulas: list[Formula]) -> Iterator[str]:
        rows: list[str] = []
        for formula in formulas:
            if rows and formula.source[0] not in "+=" and rows[-1].rstrip()[-1] not in ",.":
                rows[-1] += ","  # or a line that starts with a minus would seem to go on
            rows += aligned(formula.source, self.width)
        is_numbered = any(formula.numbered for formula in formulas)
        label = rf"\label{{eq:{self.label}}}" * is_numbered
        for start in range(0, len(rows), _LINES_PER_DISPLAY):
            body = " \\\\\n".join(rows[start : start + _LINES_PER_DISPLAY])
            if len(rows) == 1:
                name, body = "equation" + "*" * (not label), body.removeprefix("& ")
            elif label:
                name, body = "equation", f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"
            else:
                name = "align*"
            yield f"\\begin{{{name}}}{label}\n{body}\n\\end{{{name}}}"
            label = ""


def _typed(match: re.Match[str]) -> str:
    """The typewriter font has every printable character of ASCII in its own place."""
    return rf"\symbol{{{ord(match[0])}}}" if " " < match[0] <= "~" else match[0]
