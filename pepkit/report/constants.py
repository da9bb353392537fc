"""Numbers too long for a formula get a name there, and their digits at the end."""

from collections.abc import Iterator

from flint import fmpq

from pepkit.rationals import exact_text
from pepkit.theorem.printers import numerals
from pepkit.theorem.printers.blocks import Block, Digits, Heading, Math, Paragraph


class Constants:
    """A `Numeral` that is always exact."""

    def __init__(self) -> None:
        self._symbols: dict[fmpq, str] = {}

    def __call__(self, value: fmpq) -> str:
        fresh = rf"\kappa_{{{len(self._symbols) + 1}}}"
        return numerals.short(value) or self._symbols.setdefault(value, fresh)

    @property
    def length(self) -> int:
        return sum(map(length, self._symbols))

    def appendix(self) -> Iterator[Block]:
        if self._symbols:
            yield Heading("Constants")
        for value, symbol in self._symbols.items():
            yield Paragraph([Math(f"{symbol} = {numerals.leading_digits(value)}"), " is exactly"])
            yield Digits(exact_text(value))


def length(value: fmpq) -> int:
    """About how many digits the numerator and the denominator have together."""
    return int(value.p.bit_length() + value.q.bit_length()) * 30103 // 100_000 + 1
