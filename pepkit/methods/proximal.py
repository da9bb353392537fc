"""Proximal methods, with one resolvent call a step.

The generators yield (x_k, A~x_k) for k = 1, 2, ..., and are what the symbolic proofs are about.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

from pepkit.methods.definition import Definition, define
from pepkit.methods.fixed_point import (
    PAPER,
    PHI,
    Map,
    Scalar,
    Schedule,
    Vector,
    anchor_weight,
    anchor_weights,
    geometric_sum,
)
from pepkit.methods.measures import DISTANCE, SELECTED
from pepkit.methods.settings import Setting
from pepkit.model.classes import StronglyMonotone

Resolvent = Callable[[Vector, Scalar], Vector]  # (y, step) -> J_(step A)(y)


def ppm(J: Resolvent, x: Vector, steps: Iterable[Scalar]) -> Iterator[tuple[Vector, Vector]]:
    for step in steps:
        previous, x = x, J(x, step)
        yield x, (1 / step) * (previous - x)


def os_ppm_momentum(
    x: Vector,
    previous_x: Vector,
    residual: Vector,
    previous_residual: Vector,
    weight: Scalar,
    previous_weight: Scalar,
    mu: Scalar,
) -> Vector:
    """y_k from x_k, x_(k-1), A~x_k, A~x_(k-1), 1/phi_k and 1/phi_(k-1).

    These are the paper's coefficients, with phi_(k-1)/phi_k written so that nothing overflows.
    """
    gamma = 1 + 2 * mu
    ratio, previous_ratio = (1 - weight) / gamma**2, (1 - previous_weight) / gamma**2
    return (
        x
        + (ratio - weight) * (x - previous_x)
        - (2 * mu * ratio) * residual
        + (gamma * ratio * previous_ratio) * previous_residual
    )


def os_ppm(J: Resolvent, y: Vector, mu: Scalar) -> Iterator[tuple[Vector, Vector]]:
    """APPM is the case mu = 0."""
    previous_x, previous_residual, previous_weight = y, y - y, mu * 0 + 1
    for weight in anchor_weights(1 + 2 * mu):
        x = J(y, 1)
        residual = y - x
        yield x, residual
        y = os_ppm_momentum(x, previous_x, residual, previous_residual, weight, previous_weight, mu)
        previous_x, previous_residual, previous_weight = x, residual, weight


def contraction_of(J: Resolvent, gamma: Scalar) -> Map:
    """Lemma 2.1: the 1/gamma-Lipschitz T of a (gamma - 1)/2-strongly monotone A."""
    return lambda y: (1 + 1 / gamma) * J(y, 1) - (1 / gamma) * y


def unit_resolvent_of(T: Map, gamma: Scalar) -> Map:
    """Lemma 2.1, the other way: J_A from T."""
    return lambda y: (gamma / (1 + gamma)) * T(y) + (1 / (1 + gamma)) * y


def minimax_rate(n: int, mu: Scalar) -> Scalar:
    """The least worst-case |A~x_n|^2 of any deterministic method with unit resolvent steps."""
    return 1 / geometric_sum(1 + 2 * mu, n) ** 2


def _ppm(A: Any, k: Scalar, x: Vector, *, steps: Schedule) -> Vector:
    return A.resolvent(x, steps(k))


def _os_ppm(A: Any, k: Scalar, x: Vector, y: Vector, previous_y: Vector, *, mu: Scalar) -> Vector:
    new = A.resolvent(y, 1)
    weights = anchor_weight(k, 1 + 2 * mu), anchor_weight(k - 1, 1 + 2 * mu)
    return new, os_ppm_momentum(new, x, y - new, previous_y - x, *weights, mu), y


def _appm(A: Any, k: Scalar, x: Vector, y: Vector, previous_y: Vector) -> Vector:
    new = A.resolvent(y, 1)
    return new, new + (k - 1) / (k + 1) * (new - 2 * x + previous_y), y


def _monotone(*, mu: Scalar) -> dict[str, Any]:
    return {"A": StronglyMonotone(mu)}


MONOTONE = Setting(
    "monotone",
    "proximal",
    "{0} is maximal mu-strongly monotone, with a zero {star}",
    {"A": "resolvent"},
    {"mu": Fraction(0)},
    _monotone,
    "zero",
    measures={"distance": DISTANCE, "residual": SELECTED},
    initials={"distance": DISTANCE},
    minimax=minimax_rate,
)


def _method(name: str, body: Any, source: str, recursion: str, **fields: Any) -> Definition:
    fields |= {"source": source, "recursion": recursion, "measure": "residual"}
    return define(name, MONOTONE, body, **fields)


DEFINITIONS = (
    _method(
        "ppm",
        _ppm,
        "Martinet (1970)",
        "x_k = J_{a_k A}(x_{k-1}); A~x_k = (x_{k-1} - x_k)/a_k",
        default_steps="1",
        positive_steps=True,
    ),
    _method(
        "appm",
        _appm,
        "Kim (2021)",
        "x_k = J_A(y_{k-1}); A~x_k = y_{k-1} - x_k; "
        "y_k = x_k + (k-1)/(k+1) (x_k - x_{k-1} + A~x_{k-1}); y_0 = x_0",
    ),
    _method(
        "os-ppm",
        _os_ppm,
        PAPER,
        "x_k = J_A(y_{k-1}); A~x_k = y_{k-1} - x_k; "
        "y_k = x_k + ((phi_{k-1} - 1) (x_k - x_{k-1}) - 2 mu phi_{k-1} A~x_k"
        f" + gamma phi_{{k-2}} A~x_{{k-1}})/phi_k; y_0 = x_0; gamma = 1 + 2 mu; {PHI}",
    ),
)
