"""Fixed-point methods, counted as Park and Ryu (2022) count them: one call of T a step.

The generators yield y_1, y_2, ... for any map, and are what the symbolic proofs are about.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

from pepkit.methods.definition import Definition, define
from pepkit.methods.measures import DISPLACEMENT, DISTANCE
from pepkit.methods.scalars import Exact
from pepkit.methods.settings import Setting
from pepkit.model.classes import Lipschitz

Vector = Any  # anything with +, - and multiplication by a Scalar
Scalar = Any  # Fraction, float or a sympy expression
Map = Callable[[Vector], Vector]
Schedule = Callable[[Scalar], Any]  # k -> the k-th step


def next_anchor_weight(weight: Scalar, gamma: Scalar) -> Scalar:
    """1/phi_k from 1/phi_(k-1), by phi_k = 1 + gamma^2 phi_(k-1). It cannot overflow."""
    return weight / (weight + gamma * gamma)


def anchor_weights(gamma: Scalar) -> Iterator[Scalar]:
    """1/phi_1, 1/phi_2, ... At gamma = 1 they are 1/(k+1)."""
    weight = gamma / gamma
    while True:
        weight = next_anchor_weight(weight, gamma)
        yield weight


def blend(weight: Scalar, first: Vector, second: Vector) -> Vector:
    return weight * first + (1 - weight) * second


def picard(T: Map, y: Vector) -> Iterator[Vector]:
    while True:
        y = T(y)
        yield y


def km(T: Map, y: Vector, steps: Iterable[Scalar]) -> Iterator[Vector]:
    for step in steps:
        y = blend(step, T(y), y)
        yield y


def halpern(T: Map, y0: Vector, weights: Iterable[Scalar]) -> Iterator[Vector]:
    y = y0
    for weight in weights:
        y = blend(weight, y0, T(y))
        yield y


def oc_halpern(T: Map, y0: Vector, gamma: Scalar) -> Iterator[Vector]:
    """OHM is the case gamma = 1."""
    return halpern(T, y0, anchor_weights(gamma))


def dual_oc_halpern(T: Map, y: Vector, gamma: Scalar, n: int) -> Iterator[Vector]:
    weights = [weight for _, weight in zip(range(n), anchor_weights(gamma), strict=False)]
    previous = y
    for weight in reversed(weights):
        image = T(y)
        y, previous = y + (1 - weight) * (image - previous), image
        yield y


def moved(y: Vector, row: Sequence[Scalar], directions: Sequence[Vector]) -> Vector:
    """One step of a fixed-step method. Row k has the k entries h_(k,1), ..., h_(k,k)."""
    for h, direction in zip(row, directions, strict=True):
        if not isinstance(h, Real) or h != 0:
            y = y - h * direction
    return y


def fixed_step(T: Map, y: Vector, rows: Iterable[Sequence[Scalar]]) -> Iterator[Vector]:
    residuals = []
    for row in rows:
        residuals.append(y - T(y))
        y = moved(y, row, residuals)
        yield y


def empty_memory(_: object) -> dict[str, Any]:
    return {"kept": []}


def minimax_rate(n: int, gamma: Scalar) -> Scalar:
    """The least worst-case |y_n - T y_n|^2 of any deterministic method (Park and Ryu, 4.1)."""
    return ((1 + 1 / gamma) / geometric_sum(gamma, n + 1)) ** 2


def geometric_sum(ratio: Scalar, terms: int) -> Scalar:
    """1 + ratio + ... + ratio^(terms - 1)."""
    return ratio * terms if ratio == 1 else (ratio**terms - 1) / (ratio - 1)


def anchor_weight(k: Scalar, gamma: Scalar) -> Scalar:
    """1/phi_k in closed form, which also serves a symbolic k. It cannot overflow."""
    if gamma == 1:
        return 1 / (k + 1)
    if isinstance(gamma, float):  # 1 - q^k cancels when gamma is near 1
        rate = -2 * math.log(gamma)
        return math.exp(rate * k) * math.expm1(rate) / math.expm1(rate * (k + 1))
    q = 1 / gamma**2
    if isinstance(q, Fraction) and not isinstance(k, int | Fraction):
        q = Exact(q)  # a plain Fraction would meet a symbolic power as a float
    return (1 - q) * q**k / (1 - q ** (k + 1))


def _picard(T: Map, k: Scalar, y: Vector) -> Vector:
    return T(y)


def _km(T: Map, k: Scalar, y: Vector, *, steps: Schedule) -> Vector:
    return blend(steps(k), T(y), y)


def _halpern(T: Map, k: Scalar, y: Vector, y0: Vector, *, steps: Schedule) -> Vector:
    return blend(steps(k), y0, T(y)), y0


def _ohm(T: Map, k: Scalar, y: Vector, y0: Vector) -> Vector:
    return blend(1 / (k + 1), y0, T(y)), y0


def _oc_halpern(T: Map, k: Scalar, y: Vector, y0: Vector, *, gamma: Scalar) -> Vector:
    return blend(anchor_weight(k, gamma), y0, T(y)), y0


def _dual_oc_halpern(
    T: Map, k: Scalar, y: Vector, previous: Vector, *, gamma: Scalar, n: int
) -> Vector:
    image = T(y)
    return y + (1 - anchor_weight(n + 1 - k, gamma)) * (image - previous), image


def _fixed_step(T: Map, k: Scalar, y: Vector, *, steps: Schedule, kept: list[Vector]) -> Vector:
    kept.append(y - T(y))
    return moved(y, steps(k), kept)


def _contractions(*, gamma: Scalar) -> dict[str, Any]:
    return {"T": Lipschitz(1 / gamma)}


FIXED_POINT = Setting(
    "fixed-point",
    "fixed-point",
    "{0} is 1/gamma-Lipschitz, with a fixed point {star}",
    {"T": "apply"},
    {"gamma": Fraction(1)},
    _contractions,
    "fixed point",
    measures={"residual": DISPLACEMENT, "distance": DISTANCE},
    initials={"distance": DISTANCE},
    minimax=minimax_rate,
)
PAPER = "Park and Ryu (2022)"
PHI = "phi_k = 1 + gamma^2 + ... + gamma^(2k)"


def _method(name: str, body: Any, source: str, recursion: str, **fields: Any) -> Definition:
    return define(name, FIXED_POINT, body, source=source, recursion=recursion, least_n=0, **fields)


DEFINITIONS = (
    _method("picard", _picard, "Banach (1922)", "y_k = T y_{k-1}"),
    _method(
        "km", _km, "Krasnosel'skii (1955), Mann (1953)", "y_k = (1 - a_k) y_{k-1} + a_k T y_{k-1}"
    ),
    _method("halpern", _halpern, "Halpern (1967)", "y_k = l_k y_0 + (1 - l_k) T y_{k-1}"),
    _method("ohm", _ohm, "Lieder (2021)", "y_k = y_0/(k+1) + (1 - 1/(k+1)) T y_{k-1}"),
    _method(
        "oc-halpern", _oc_halpern, PAPER, f"y_k = y_0/phi_k + (1 - 1/phi_k) T y_{{k-1}}; {PHI}"
    ),
    _method(
        "dual-oc-halpern",
        _dual_oc_halpern,
        "the H-dual of OC-Halpern",
        "y_k = y_{k-1} + (1 - 1/phi_{n+1-k}) (T y_{k-1} - T y_{k-2}); T y_{-1} = y_0; " + PHI,
    ),
    _method(
        "fixed-step",
        _fixed_step,
        "any method with fixed coefficients",
        "y_k = y_{k-1} - sum_{j=1..k} h_{k,j} (y_{j-1} - T y_{j-1})",
        steps="matrix",
        fresh=empty_memory,
    ),
)
