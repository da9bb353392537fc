"""A typeset text as paragraphs and displayed formulas, and where to break a long formula."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

_WIDTHS = {"+": 2.4, "-": 2.4, "=": 2.6, ".": 0.5, "(": 0.8, ")": 0.8}  # with the space around
_OPENING = re.compile(r"\\(?:[Bb]igl(?:\\[A-Za-z]+)?|lVert|langle)")
_CLOSING = re.compile(r"\\(?:[Bb]igr(?:\\[A-Za-z]+)?|rVert|rangle)")


class Math(str):
    """LaTeX source among the plain strings of a sentence."""

    __slots__ = ()


class Code(str):
    """A command or a file's name among the plain strings of a sentence."""

    __slots__ = ()


END_OF_PROOF = Math(r"\square")  # a proof environment sets its own


@dataclass(frozen=True)
class Paragraph:
    parts: Sequence[str]
    lead: str = ""


@dataclass(frozen=True)
class Formula:
    """A displayed line, which may be broken wherever its source has a line break."""

    source: str
    numbered: bool = False


@dataclass(frozen=True)
class Heading:
    """The first section of a text is its theorem, and the others are the proof."""

    title: str
    #: Its form inside a proof environment, if that differs.
    run_in: str = ""


@dataclass(frozen=True)
class Digits:
    """A number too long for a formula, written as `p/q` or as a decimal."""

    written: str


Block = Paragraph | Formula | Heading | Digits


def stop_before(following: object) -> str:
    """A full stop before words that start with a capital, and else a comma."""
    return "." if type(following) is str and following[:1].isupper() else ","


def punctuated(blocks: Sequence[Block]) -> list[Block]:
    """The last display of a group gets the mark that the words after it call for."""
    marked = list(blocks)
    for i, (block, after) in enumerate(zip_longest(blocks, blocks[1:])):
        if isinstance(block, Formula) and not isinstance(after, Formula):
            words = after.parts if isinstance(after, Paragraph) and not after.lead else ()
            mark = stop_before(words[0]) if words else "."
            if not block.source.endswith((",", ".")):
                marked[i] = replace(block, source=block.source + mark)
    return marked


def listed(items: Iterable[str]) -> str:
    return ",\\quad \n".join(items)


def width_of(piece: str) -> float:
    """About how many digits wide the piece is set."""
    piece = re.sub(r"\\frac\{(\d+)\}\{(\d+)\}", lambda m: max(m[1], m[2], key=len) + ".", piece)
    piece = re.sub(r"\\(text[a-z]*|operatorname|mathrm|left|right|[Bb]ig[lr]|tilde)", "", piece)
    piece = re.sub(r"\\[,; ]", ".", piece.replace(r"\quad", "mm").replace(r"\nabla", "M"))
    piece = re.sub(r"\\(le|ge|in|cdot|[lc]dots)\b", "=", piece)
    piece = re.sub(r"[{}_^ ]", "", re.sub(r"\\[A-Za-z]+", "m", piece))
    return sum(_WIDTHS.get(char, 1.5 if char.isupper() else 1) for char in piece)


def _bracketed(pieces: Sequence[str], width: int) -> list[str]:
    """What stands between two brackets as one piece, if it fits on a line."""
    groups: list[list[str]] = []
    depth = 0
    for piece in pieces:
        if depth <= 0:
            groups.append([])
        groups[-1].append(piece)
        depth += len(_OPENING.findall(piece)) - len(_CLOSING.findall(piece))
    fits = (([" ".join(g)] if sum(map(width_of, g)) <= width else g) for g in groups)
    return [piece for group in fits for piece in group]


def broken(source: str, width: int) -> list[str]:
    """A formula in lines, since no renderer breaks a displayed one itself."""
    pieces = _bracketed(source.split("\n"), width)
    is_long = sum(map(width_of, pieces)) > width
    lines: list[list[str]] = [[]]
    used = 0.0
    for piece in pieces:
        is_side = is_long and piece.startswith("= ") and used > width / 3
        if lines[-1] and (is_side or used + width_of(piece) > width):
            lines.append([])
            used = 0
        lines[-1].append(piece)
        used += width_of(piece)
    return [" ".join(line) for line in lines]


def aligned(source: str, width: int) -> list[str]:
    """The rows of a formula in an `aligned` environment."""
    first, *rest = broken(source, width)
    opening = "& {}" if first[0] in "+=" else "& "
    return [opening + first, *(rf"& \quad {{}}{line}" for line in rest)]


def digit_lines(written: str, width: int) -> list[str]:
    """A long number in lines of at most `width` characters. A denominator starts its own."""
    parts = written.replace("/", " /").split()
    return [part[i : i + width] for part in parts for i in range(0, len(part), width)]
