"""Users' names as symbols that a reader can take neither for one another nor for a formula."""

import re
import unicodedata
from collections.abc import Sequence

from pepkit.theorem.terms import Index, Symbol

#: The Greek letters that look like no Latin one, by their names in LaTeX.
GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper()}".replace(
            "LAMBDA", "LAMDA"
        )
    )
    for name in re.findall(
        r"\w+",
        """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
        phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega""",
    )
}
GREEK_NAMES = {letter: name for name, letter in GREEK.items()}
#: A name that cannot be mistaken for a number, a sum, a product or an oracle's answer.
_SYMBOL = re.compile(r"(?![^{]*[^_{]\*[^\W_])[^\W\d][\w'*~]*(?:\{[\w+/*'-]+\})?")
_INDEXED = re.compile(r"(.+?)(?:_\{(.+)\}|_([0-9]+|[A-Za-z])|_?(\*)|_(star))")
_NUMBERED = re.compile(r"([A-Za-z])(?:([0-9]+)|(star))")


def _is_distinct(char: str) -> bool:
    """Whether the character looks like no other that a name may have."""
    if char.isascii():
        return char.isprintable()
    base, *accents = list(unicodedata.normalize("NFD", char))
    is_accented = base.isascii() and bool(accents) and unicodedata.is_normalized("NFC", char)
    return is_accented or char in GREEK_NAMES or unicodedata.name(char, "").startswith("CJK UNI")


def legible(text: str) -> str:
    """The text, with the code point in place of each character that could pose as another."""
    return "".join(char if _is_distinct(char) else f"[U+{ord(char):04X}]" for char in text)


def is_symbol(name: str) -> bool:
    return _SYMBOL.fullmatch(name) is not None and legible(name) == name


def quoted(name: str) -> Symbol:
    return Symbol(legible(repr(name)))


def letter(name: str) -> Symbol:
    """The name as a whole: that of an operator, of a parameter, or of a point of the state."""
    return Symbol(GREEK_NAMES.get(name, name), spelling=name) if is_symbol(name) else quoted(name)


def read_name(name: str) -> Symbol:
    """The name with its subscript, as in `x_3`, `x3`, `x_{1/2}` and `x*`."""
    match = is_symbol(name) and (_INDEXED.fullmatch(name) or _NUMBERED.fullmatch(name))
    if not match:
        return letter(name)
    stem, index = filter(None, match.groups())
    return Symbol(letter(stem).name, "*" if index == "star" else index, spelling=name)


def spelled(symbol: Symbol) -> str:
    """In plain text."""
    if symbol.spelling:
        return symbol.spelling
    stem, index = symbol.name + symbol.owner, legible(str(symbol.index))
    if index in ("", "*"):
        return stem + index
    is_bare = len(index) == 1 or (index.isalnum() and not isinstance(symbol.index, Index))
    return f"{stem}_{index}" if is_bare else f"{stem}_{{{index}}}"


class Alphabet:
    """The symbols of one theorem. No two of them look alike, in plain text or in type."""

    def __init__(self) -> None:
        self._taken: set[Symbol | str] = set()

    def _take(self, symbol: Symbol) -> bool:
        if symbol in self._taken or spelled(symbol) in self._taken:
            return False
        self._taken |= {symbol, spelled(symbol)}
        return True

    def given(self, symbol: Symbol) -> Symbol:
        """A user's symbol. It gets quotes if it looks like an earlier one, as `x0` does `x_0`."""
        return symbol if self._take(symbol) else self.fresh(quoted(spelled(symbol)))

    def fresh(self, symbol: Symbol) -> Symbol:
        """The symbol, with as many primes as make it new."""
        while not self._take(symbol):
            symbol = Symbol(f"{symbol.name}'", symbol.index, symbol.owner)
        return symbol

    def letter(self, choices: Sequence[str]) -> Symbol:
        """The first of the names that is still free."""
        free = next((symbol for symbol in map(letter, choices) if self._take(symbol)), None)
        return free or self.fresh(Symbol(choices[-1]))
