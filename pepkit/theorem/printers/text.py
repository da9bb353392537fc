"""Plain text. Its formulas for coefficients and bounds are in the syntax of `--claim`."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from types import MappingProxyType

from flint import fmpq, fmpz

from pepkit.rationals import decimal_text, exact_text, short_text
from pepkit.theorem.printers.base import Limits, Printer, bound_digits
from pepkit.theorem.symbols import spelled
from pepkit.theorem.terms import Bounds, Decimal, Symbol, Term
from pepkit.theorem.tree import Statement
from pepkit.theorem.wording import lines, settings

_LIMITS: Limits = {"steps": 4, "lines": 12, "terms": 8}
_LONGEST_FRACTION = 80  # characters of an exact rate that is printed
_ABRIDGED = "The statement is abridged here: `pepkit check --full` prints all of it, exactly."


def bounds_text(lower: Fraction | fmpq | None, upper: Fraction | fmpq | None) -> str:
    """Decimals are rounded outward."""
    shown = bound_digits(lower, upper)
    low = None if lower is None else decimal_text(lower, shown, "down")
    high = None if upper is None else decimal_text(upper, shown, "up")
    if low is None:
        return "no bound proved" if high is None else f"tau <= {high}"
    if upper is None:
        return f"tau >= {low}"
    between = f"{low} <= tau <= {high}"
    if lower != upper:
        return between
    if len(text := exact_text(upper)) > _LONGEST_FRACTION:
        return f"{between}, and exactly a fraction of {len(text)} characters"
    return f"tau = {text} exactly" if text == high else f"tau = {text} exactly ({between})"


class Text(Printer):
    """Without `full`, long lists and long numbers are abridged."""

    templates = MappingProxyType(
        {
            "sum": " {} {}",
            "sum times": " ",
            "polynomial": "{}{}",
            "group": "({})",
            "power": "{}^{}",
            "norm": "|{}|^2",
            "inner": "<{}, {}>",
            "value": "{}({})",
            "image": "{}({})",
            "bare image": "{} {}",
            "gradient": "grad {}({})",
            "adjoint": "{}^T({})",
            "element": "{}~{}",
            "subgradient": "{}'({})",
            "step": "{} {}",
            "J": "J_{}({})",
            "prox": "prox_{}({})",
            "least": "min({})",
            "best": "min_{{{1} <= k <= n}} {0}",
            "scaled": "{} * {}",
            "span": "{}, ..., {}",
            "comma": ", ",
            "in": "{} in {}({})",
            "in subdifferential": "{} a subgradient of {} at {}",
            "class": "{}({})",
            "setting": "{}={}",
            "omitted": "... {} more ...",
            **{sign: f"{{}} {sign} {{}}" for sign in ("=", "<=", ">=", "<", ">", "->")},
        }
    )

    def __init__(self, *, full: bool = False) -> None:
        super().__init__({} if full else _LIMITS)
        self.full = full

    def number(self, value: fmpq | fmpz | Decimal) -> str:
        if isinstance(value, fmpz):
            return str(value)
        if isinstance(value, Decimal):
            return decimal_text(value.value, len(str(value.value)) + value.value.q.bit_length())
        text = exact_text(value) if self.full else short_text(value)
        self.has_abridged |= text.startswith("~")
        return text

    def symbol(self, symbol: Symbol) -> str:
        return spelled(symbol)

    def times(self, factors: Sequence[str]) -> str:
        return "*".join(factors)

    def quotient(self, top: Term, bottom: Term) -> str:
        return f"{self.factor(top)}/{self.atom(bottom)}"

    def step(self, term: Term) -> str:
        text = self.factor(term)
        return f"({text})" if "/" in text else text

    def subscript(self, written: str) -> str:
        return written if len(written) == 1 else f"{{{written}}}"

    def bounds(self, bounds: Bounds) -> str:
        return bounds_text(bounds.lower, bounds.upper)

    def statement(self, statement: Statement) -> Iterator[str]:
        given = filter(None, [statement.title, *map(self.term, settings(statement))])
        lead = f"Theorem ({title}). " if (title := ", ".join(given)) else "Theorem. "
        for depth, parts in lines(statement, self):
            words = (part if isinstance(part, str) else self.term(part) for part in parts)
            yield lead + "  " * depth + "".join(words)
            lead = ""
        if self.has_abridged:
            yield _ABRIDGED


def theorem_text(statement: Statement, *, full: bool = False) -> str:
    """Without `full`, long lists and long numbers are abridged, and the text says so."""
    return "\n".join(Text(full=full).statement(statement))
