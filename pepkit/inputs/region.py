"""A region of parameters, from chains of inequalities such as `0 < h <= 2/(1+mu)`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import lcm
from typing import Any

from pepkit import signs
from pepkit.certificate.coefficients import MAX_REGION, WORD
from pepkit.errors import InputError, LimitError, excerpt
from pepkit.inputs.arithmetic import FUNCTIONS
from pepkit.inputs.formula import Formula
from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import SYMBOLS, Ratio, Scalar, parts, ratio, variable, variables_of
from pepkit.kernel.signs import POSITIVE, Fact, Facts
from pepkit.rationals import exact
from pepkit.signs.cells import sample_points

MAX_REGION_DEGREE = 8
_RELATION = re.compile(r"(<=|>=|<|>|≤|≥)")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_EXAMPLE = 'such as "0 < h <= 1"'


class _Side:
    """A formula's value in the symbols. It keeps what it divides by, even if that cancels."""

    def __init__(self, value: Scalar, divisors: list[Scalar]) -> None:
        self.value, self.divisors = value, divisors

    def _made(self, value: Scalar) -> _Side:
        if (
            isinstance(value, Ratio)
            and max(p.total_degree() for p in parts(value)) > MAX_REGION_DEGREE
        ):
            raise LimitError(f"it is past the limit of degree {MAX_REGION_DEGREE}")
        return _Side(value, self.divisors)

    def __add__(self, other: Any) -> _Side:
        return self._made(self.value + _value(other))

    def __mul__(self, other: Any) -> _Side:
        return self._made(self.value * _value(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> _Side:
        return self._made(-self.value)

    def __sub__(self, other: Any) -> _Side:
        return self._made(self.value - _value(other))

    def __rsub__(self, other: Any) -> _Side:
        return self._made(_value(other) - self.value)

    def __truediv__(self, other: Any) -> _Side:
        return self * _Side(_value(other), self.divisors) ** -1

    def __rtruediv__(self, other: Any) -> _Side:
        return self._made((self**-1).value * _value(other))

    def __pow__(self, other: Any) -> _Side:
        if isinstance(exponent := _value(other), Ratio) or exponent.q != 1:
            raise InputError("an exponent must be a whole number")
        if abs(exponent) > MAX_REGION_DEGREE:
            raise LimitError(f"it is past the limit of degree {MAX_REGION_DEGREE}")
        if exponent < 0:
            self.divisors.append(self.value)
        return self._made(self.value ** int(exponent))

    def __rpow__(self, other: Any) -> _Side:
        raise InputError("an exponent must be a whole number")


def _value(side: Any) -> Scalar:
    return side.value if isinstance(side, _Side) else exact(side)


def _chains(given: object) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"for_all must be a text {_EXAMPLE}, or a list of them")
    chains = [chain.strip() for text in texts for chain in re.split(r"[,;]|\band\b", text)]
    if not any(chains):
        raise InputError(f"the region is blank; give inequalities {_EXAMPLE}")
    return [unicodedata.normalize("NFKC", chain) for chain in chains if chain]


def _symbols(chains: Iterable[str]) -> tuple[str, ...]:
    found = (name for chain in chains for name in _NAME.findall(chain) if name not in FUNCTIONS)
    names = tuple(dict.fromkeys(found))
    for name in names:
        if name in ("k", "n"):
            raise InputError(f"{name} cannot be in a region: it counts the steps")
        if name == "pi" or not re.fullmatch(WORD, name):
            raise InputError(f"{excerpt(name)} cannot be in a region, which has rational ends")
        if name.lower() in ("inf", "infinity", "oo"):
            raise InputError(f'{name} cannot be in a region; leave that end out, as in "h > 0"')
    if not names:
        raise InputError(f"the region names no parameter; give inequalities {_EXAMPLE}")
    if len(names) > len(SYMBOLS):
        raise LimitError(
            f"the region has {len(names)} symbols ({', '.join(names)}), "
            f"and the limit is {len(SYMBOLS)}"
        )
    return names


def _compared(chain: str, symbols: Sequence[str]) -> list[tuple[Scalar, bool, list[Scalar]]]:
    """For each inequality: what is positive or at least 0, which of the two, and its divisors."""
    pieces = _RELATION.split(chain)
    if len(pieces) < 3 or any(mark in piece for piece in pieces[::2] for mark in "=!≠"):
        raise InputError(f"it must be a chain of <, <=, > and >=, {_EXAMPLE}")
    sides = []
    for text in pieces[::2]:
        divisors: list[Scalar] = []
        values = {x: _Side(variable(i), divisors) for x, i in zip(symbols, SYMBOLS, strict=False)}
        sides.append((_value(Formula(text, symbols).over(values)), divisors))
    return [
        (b - a if relation[0] in "<≤" else a - b, relation in "<>", first + second)
        for ((a, first), (b, second)), relation in zip(pairwise(sides), pieces[1::2], strict=True)
    ]


def parse_region(given: object) -> Domain:
    """The symbols of one or more chains of inequalities, with the region that these describe."""
    chains = _chains(given)
    symbols, pending = _symbols(chains), []
    for chain in chains:
        try:
            pending += [(*item, chain) for item in _compared(chain, symbols)]
        except InputError as error:
            cause = (
                f"the region {excerpt(chain, 60)} is no list of polynomial inequalities: {error}"
            )
            raise type(error)(cause) from None
    if len(pending) > MAX_REGION:
        raise LimitError(f"the region is past the limit of {MAX_REGION} inequalities")
    region: list[Fact] = []
    while pending:  # a denominator is cleared once the other inequalities have given it a sign
        cleared = [(item, _cleared(*item[:3], Facts().given(region))) for item in pending]
        if all(fact is None for _, fact in cleared):
            raise InputError(
                f"the region {excerpt(pending[0][3], 60)} divides by what may be 0 or change its "
                "sign; add an inequality for the denominator, or multiply it out"
            )
        region += [fact for _, fact in cleared if fact is not None and fact not in region]
        pending = [item for item, fact in cleared if fact is None]
    indices = SYMBOLS[: len(symbols)]
    example = next(sample_points(region, indices), None)
    if example is None:
        raise InputError(f"the region is empty: no rational values meet {' and '.join(chains)}")
    region = [fact for fact in region if isinstance(fact.polynomial, Ratio)]
    for name, index in zip(symbols, indices, strict=True):
        if not any(index in variables_of(fact.polynomial) for fact in region):
            raise InputError(f"the symbol {name} has no region: it cancels in the inequalities")
    return Domain(symbols, tuple(region), tuple(example[index] for index in indices))


def _cleared(value: Scalar, strict: bool, divisors: Sequence[Scalar], facts: Facts) -> Fact | None:
    def direction(divisor: Scalar) -> int | None:
        return next((s for s in (1, -1) if signs.holds(facts, s * divisor, POSITIVE)), None)

    top, bottom = map(ratio, parts(value))
    if not all(map(direction, divisors)) or (side := direction(bottom)) is None:
        return None
    whole = lcm(*(int(entry.q) for entry in parts(top)[0].coeffs()))
    return Fact(side * whole * top, strict)
