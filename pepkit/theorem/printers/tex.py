"""Formulas in the part of LaTeX that pdflatex, MathJax and KaTeX all accept.

A line break in the source marks a place where the formula may be broken.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from types import MappingProxyType

from flint import fmpq, fmpz

from pepkit.rationals import Direction, decimal_text, digits
from pepkit.theorem.printers import numerals
from pepkit.theorem.printers.base import BOUND_DIGITS, Limits, Printer, bound_digits
from pepkit.theorem.printers.blocks import (
    Block,
    Formula,
    Math,
    Paragraph,
    punctuated,
    stop_before,
    width_of,
)
from pepkit.theorem.printers.numerals import Numeral
from pepkit.theorem.symbols import GREEK, GREEK_NAMES, legible
from pepkit.theorem.terms import (
    Bounds,
    Decimal,
    Index,
    Polynomial,
    Product,
    Quotient,
    Relation,
    Symbol,
    Term,
)
from pepkit.theorem.tree import Phrase, Statement
from pepkit.theorem.wording import Line, lines, settings

_WIDEST_FRACTION = 50  # digits above or below the line; a wider one could not be broken
_WIDEST_FACTOR = 36  # a coefficient up to this width is never broken
_LEADS_ON = (",", ".", "let", "that", "with", "Then", "satisfies", ":")

# MathJax reads no commands inside \text, so these characters are set as mathematics.
_SPECIAL = {char: "\\" + char for char in "_%&#${}"} | {
    "\\": r"\backslash",
    "^": r"\hat{\ }",
    "~": r"\sim",
    "`": r"\grave{\ }",
    "|": r"\vert",
    "*": r"\ast",
    '"': r"\prime\prime",
    "<": "<",
    ">": ">",
}


def text(words: str) -> str:
    """Any text, to stand in a formula as itself."""
    runs = re.split(f"([{re.escape(''.join(_SPECIAL))}])", words)
    return "".join(
        f"{{{_SPECIAL[run]}}}" if run in _SPECIAL else rf"\text{{{run}}}" for run in runs if run
    )


def label(given: str) -> str:
    """A sample's label, or the name of an inequality: a symbol if it looks like one, else text."""
    if re.fullmatch(r"[A-Za-z]'?|-?[0-9]+(\+[0-9]+)?(/[0-9]+)?'?", given):
        return given
    return (
        rf"\star {given[1:]}".strip() if re.fullmatch(r"\*[0-9]*", given) else text(legible(given))
    )


def _stem(name: str) -> str:
    bare = name.rstrip("'")
    primes, greek = name[len(bare) :], GREEK_NAMES.get(bare, bare)
    if re.fullmatch("[A-Za-z]", bare):
        return name
    if greek in GREEK:
        return f"\\{greek}{primes}"
    if re.fullmatch("[A-Za-z]~[A-Za-z]", bare):
        return rf"\tilde{{{name[0]}}}{name[2:]}"
    return text(name)


def outward(bound: fmpq, direction: Direction, significant: int) -> str:
    """A bound as it is, if it is a simple fraction such as 4/9, and else as a decimal."""
    if digits(bound) <= BOUND_DIGITS // 2 and not numerals.exact_decimal(bound):
        return numerals.signed(bound, numerals.abbreviated)
    return numerals.decimal(decimal_text(bound, significant, direction))


class TeX(Printer):
    """LaTeX, Markdown and the notebook share it, and differ in how they write its blocks."""

    templates = MappingProxyType(
        {
            "sum": "\n{} {}",
            "sum times": r"\, ",
            "polynomial": "\n{} {}",
            "group": "({})",
            "power": "{}^{{{}}}",
            "norm": r"\lVert {}\rVert^2",
            "inner": "\\langle {},\n\\; {}\\rangle",
            "value": "{}({})",
            "image": "{}({})",
            "bare image": "{}{}",
            "gradient": r"\nabla {}({})",
            "adjoint": r"{{{}}}^{{T}}({})",
            "element": r"\tilde{{{}}}{}",
            "subgradient": "{{{}}}'({})",
            "step": r"{}\, {}",
            "J": "J_{{{}}}({})",
            "prox": r"\operatorname{{prox}}_{{{}}}({})",
            "least": r"\min({})",
            "best": r"\min_{{{1} \le k \le n}} {0}",
            "scaled": "{}\\,\n{}",
            "span": r"{}, \ldots, {}",
            "comma": ",\\ \n",
            "in": r"{} \in {}({})",
            "in subdifferential": r"{} \in \partial {}({})",
            "class": r"\operatorname{{{}}}({})",
            "setting": "{} = {}",
            "omitted": r"\ldots\ \text{{({} more)}}",
            "=": "{}\n= {}",
            "<=": "{}\n\\le {}",
            ">=": "{}\n\\ge {}",
            "<": "{} < {}",
            ">": "{} > {}",
            "->": r"{} \mapsto {}",
        }
    )
    #: For what has a fraction inside.
    _TALL = MappingProxyType(
        {
            "group": r"\Bigl({}\Bigr)",
            "norm": r"\Bigl\Vert {}\Bigr\Vert^2",
            "inner": "\\Bigl\\langle {},\n\\; {}\\Bigr\\rangle",
        }
    )

    def __init__(self, numeral: Numeral, limits: Limits | None = None) -> None:
        super().__init__(limits or {})
        self.numeral = numeral

    def fill(self, construct: str, *parts: str) -> str:
        if construct in self._TALL and any(r"\frac" in part for part in parts):
            return self._TALL[construct].format(*parts)
        if construct == "bare image" and parts[0].startswith("\\"):
            return " ".join(parts)
        return super().fill(construct, *parts)

    def factor(self, term: Term) -> str:
        written = super().factor(term)
        is_short = isinstance(term, Polynomial | Product) and width_of(written) <= _WIDEST_FACTOR
        return written.replace("\n", " ") if is_short else written

    def number(self, value: fmpq | fmpz | Decimal) -> str:
        if isinstance(value, Decimal):
            return numerals.signed(value.value, numerals.in_decimals(self.numeral))
        return numerals.signed(fmpq(value), self.numeral)

    def symbol(self, symbol: Symbol) -> str:
        written = _stem(symbol.name)
        if symbol.index and "\\text" in written:
            written = f"{{{written}}}"
        if symbol.owner:
            written = f"{{{written}}}" if written.endswith("'") else written
            written += f"^{{{_stem(symbol.owner)}}}"
        if isinstance(symbol.index, Index):
            return f"{written}_{{{symbol.index}}}"
        return f"{written}_{{{label(symbol.index)}}}" if symbol.index else written

    def _unbroken(self, term: Term) -> str:
        return self.term(term).replace("\n", " ")

    def exponent(self, term: Term) -> str:
        return self._unbroken(term)

    def step(self, term: Term) -> str:
        return self.factor(term).replace("\n", " ")

    def times(self, factors: Sequence[str]) -> str:
        """Side by side, unless two numbers or words would run together."""
        written = "".join(factors[:1])
        for before, factor in pairwise(factors):
            if factor[0].isdigit() or factor.startswith(r"\frac"):
                written += rf" \cdot {factor}"
            else:
                written += (r"\, " if r"\text" in before + factor else " ") + factor
        return written

    def quotient(self, top: Term, bottom: Term) -> str:
        above, below = self._unbroken(top), self._unbroken(bottom)
        if max(width_of(above), width_of(below)) <= _WIDEST_FRACTION:
            return rf"\frac{{{above}}}{{{below}}}"
        return f"\\bigl[{self.term(top)}\\bigr]\n\\big/ \\bigl[{self.term(bottom)}\\bigr]"

    def bounds(self, bounds: Bounds) -> str:
        lower, upper, rate = bounds.lower, bounds.upper, self.symbol(bounds.rate)
        if upper is not None and lower == upper:
            exactly, cut = self.number(upper), decimal_text(upper, BOUND_DIGITS, "down")
            is_finite = cut == decimal_text(upper, BOUND_DIGITS, "up")
            decimal = numerals.decimal(cut) if is_finite else numerals.leading_digits(upper)
            sides = "\n= ".join(dict.fromkeys([exactly, decimal]))
            return f"{rate} = {sides}\n\\quad\\text{{(the two bounds are equal)}}"
        pieces, significant = [rate], bound_digits(lower, upper)
        if lower is not None:
            pieces.insert(0, outward(lower, "down", significant) + r" \le")
        if upper is not None:
            pieces.append(r"\le " + outward(upper, "up", significant))
        return "\n".join(pieces) if len(pieces) > 1 else text("no bound was proved")

    def math(self, term: Term) -> Math:
        return Math(self._unbroken(term))

    def phrase(self, parts: Phrase) -> list[str]:
        return [part if isinstance(part, str) else self.math(part) for part in parts if part != ""]

    def _piece(self, part: str | Term) -> str:
        return text(part) if isinstance(part, str) else self.term(part)

    def sentence(self, lines: Iterable[Line], opening: Sequence[str] = ()) -> list[Block]:
        """A line that starts with an equation is displayed. The others run on."""
        blocks: list[Block] = []
        words = list(opening)
        for line in lines:
            parts = line.parts[:-1] if line.depth and line.parts[-1] == "," else line.parts
            if line.depth and _is_displayed(parts):
                if words:
                    leads_on = words == opening or words[-1].endswith(_LEADS_ON)
                    blocks.append(Paragraph(words if leads_on else [*words, ","]))
                blocks.append(Formula("\n".join(map(self._piece, parts))))
                words = []
                continue
            if words and words != opening:
                words.append(" " if words[-1].endswith(_LEADS_ON) else stop_before(parts[0]) + " ")
            words += self.phrase(parts)
        if words:
            is_open = isinstance(words[-1], Math) or not words[-1].endswith(".")
            blocks.append(Paragraph([*words, "."] if is_open else words))
        return punctuated(blocks)

    def statement(self, statement: Statement, title: str = "") -> list[Block]:
        """`title` is the method's name as a paper writes it, if that differs."""
        opening: list[str] = []
        for setting in settings(statement):
            opening += [", " if opening else "Let ", self.math(setting)]
        first, *rest = self.sentence(lines(statement, self), [*opening, ". "] if opening else [])
        assert isinstance(first, Paragraph)
        title = title or statement.title
        return [replace(first, lead=f"Theorem ({title})." if title else "Theorem."), *rest]


def _is_displayed(parts: Phrase) -> bool:
    return isinstance(parts[0], Relation | Bounds | Quotient)
