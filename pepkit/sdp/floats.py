"""Floats with a separate power of two, since rates such as 1e-400 leave the range of a double."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from pepkit.kernel.linear import ZERO, Report, Vector, silent
from pepkit.rationals import exponent2

Array = NDArray[Any]

NOTHING = -(10**9)  # the exponent of a zero row
TINY = 1e-300  # keeps a divisor or a logarithm's argument from zero

#: Decorates whatever leads to products of floats. A diverging solve overflows, and then proves
#: nothing; and on Apple's M4 numpy warns of a division by zero in products that have none.
quietly = np.errstate(all="ignore")


def split(value: fmpq) -> tuple[float, int]:
    """(m, e) with m 2^e close to the value."""
    p, q = int(value.p), int(value.q)
    if abs(exponent := p.bit_length() - q.bit_length()) < 900:
        return math.frexp(p / q)
    return (p << max(-exponent, 0)) / (q << max(exponent, 0)), exponent


def to_float(value: fmpq, exponent: int = 0) -> float:
    """value 2^exponent, saturating instead of overflowing."""
    mantissa, own = split(value)
    return math.ldexp(mantissa, min(own + int(exponent), 1000))


def to_exact(value: float, exponent: int = 0) -> fmpq:
    """value 2^exponent."""
    return fmpq(*float(value).as_integer_ratio()) * fmpq(2) ** int(exponent) if value else ZERO


def exponent_of(value: fmpq) -> int:
    return exponent2(value) if value else NOTHING


def power2(exponents: Array) -> Array:
    return np.ldexp(1.0, np.clip(exponents, -1100, 1000).astype(np.int32))


@dataclass(frozen=True)
class Rows:
    """Row i is mantissa[i] 2^exponent[i]."""

    mantissa: Array
    exponent: Array

    @staticmethod
    def of(vectors: Sequence[Vector], exponents: Sequence[int], report: Report = silent) -> Rows:
        """The vectors, with column j times 2^exponents[j]. Columns of exponent NOTHING vanish."""
        mantissa = np.zeros((len(vectors), len(exponents)))
        exponent = np.full(len(vectors), NOTHING)
        for i, vector in enumerate(vectors):
            report()
            if parts := [(j, *split(v)) for j, v in vector.items() if exponents[j] != NOTHING]:
                exponent[i] = top = max([own + exponents[j] for j, _, own in parts])
                row = [math.ldexp(m, own + exponents[j] - top) for j, m, own in parts]
                mantissa[i, [j for j, _, _ in parts]] = row
        return Rows(mantissa, exponent)

    def at(self, exponent: Array, index: Array | slice = slice(None)) -> Array:
        """The chosen rows, over 2^exponent."""
        return np.asarray(self.mantissa[index] * power2(self.exponent[index] - exponent)[:, None])


def to_decimals(values: Array, exponents: Array) -> list[fmpq]:
    """Each value times 2^exponent, as a decimal that keeps all of the float's precision."""
    scales: dict[int, tuple[float, fmpq]] = {}
    decimals = []
    mantissas, own = np.frexp(values)
    for mantissa, exponent in zip(mantissas.tolist(), (own + exponents).tolist(), strict=True):
        if exponent not in scales:
            unit = fmpq(10) ** (math.floor(exponent * math.log10(2)) - 16)
            scales[exponent] = to_float(1 / unit, exponent), unit
        factor, unit = scales[exponent]
        decimals.append(round(mantissa * factor) * unit)
    return decimals
