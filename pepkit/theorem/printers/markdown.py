"""The proof as Markdown, with its formulas between dollar signs."""

import re
from collections.abc import Iterable

from pepkit.theorem.printers.blocks import (
    Block,
    Code,
    Digits,
    Formula,
    Heading,
    Math,
    aligned,
    digit_lines,
)

_WIDTH = 76
_LINES_PER_FORMULA = 30  # renderers limit the length of one formula


def written(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block, blocks)) + "\n"


def _words(words: str) -> str:
    return re.sub(r"[\\`*_\[\]<>&$|~]", r"\\\g<0>", words)


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"## {_words(block.title)}"
    if isinstance(block, Digits):
        return "\n".join(["```text", *digit_lines(block.written, _WIDTH), "```"])
    if isinstance(block, Formula):
        rows = aligned(block.source, _WIDTH)
        if len(rows) == 1:
            return f"$$\n{rows[0].removeprefix('& ')}\n$$"
        starts = range(0, len(rows), _LINES_PER_FORMULA)
        bodies = (" \\\\\n".join(rows[i : i + _LINES_PER_FORMULA]) for i in starts)
        return "\n\n".join(f"$$\n\\begin{{aligned}}\n{b}\n\\end{{aligned}}\n$$" for b in bodies)
    lead = f"**{_words(block.lead)}** " if block.lead else ""
    return lead + "".join(map(_part, block.parts))


def _part(part: str) -> str:
    if isinstance(part, Code) and "`" not in part:
        return f"`{part}`"
    return f"${part.strip()}$" if isinstance(part, Math) else _words(part)
