"""Methods for a monotone Lipschitz operator F. Steps are absolute."""

from fractions import Fraction
from typing import Any

from pepkit.methods.definition import Definition, define
from pepkit.methods.fixed_point import Map, Scalar, Schedule, Vector, blend
from pepkit.methods.measures import DISTANCE, OPERATOR_NORM
from pepkit.methods.settings import Setting
from pepkit.model.classes import LipschitzMonotone


def extragradient(F: Map, k: Scalar, x: Vector, *, steps: Schedule) -> Vector:
    step = steps(k)
    return x - step * F(x - step * F(x))


def optimistic_gradient(
    F: Map, k: Scalar, x: Vector, previous: Vector, *, steps: Schedule
) -> Vector:
    """The state holds points only, so it carries F x_(k-2) as `previous` - x_(k-1)."""
    current = F(x)
    new = x - steps(k) * (current if k == 1 else 2 * current - (previous - x))
    return new, new + current


def eag(F: Map, k: Scalar, x: Vector, x0: Vector, *, steps: Schedule) -> Vector:
    anchored, step = blend(1 / (k + 1), x0, x), steps(k)
    return anchored - step * F(anchored - step * F(x)), x0


def feg(F: Map, k: Scalar, x: Vector, x0: Vector, *, L: Scalar) -> Vector:
    anchored = blend(1 / k, x0, x)
    return anchored - (1 / L) * F(anchored - ((1 - 1 / k) / L) * F(x)), x0


def _lipschitz_monotone(*, L: Scalar, mu: Scalar) -> dict[str, Any]:
    return {"F": LipschitzMonotone(L, mu)}


LIPSCHITZ_MONOTONE = Setting(
    "lipschitz-monotone",
    "extragradient",
    "{0} is L-Lipschitz and mu-strongly monotone, with a zero {star}",
    {"F": "apply"},
    {"L": Fraction(1), "mu": Fraction(0)},
    _lipschitz_monotone,
    "zero",
    measures={"residual": OPERATOR_NORM, "distance": DISTANCE},
    initials={"distance": DISTANCE},
)


def _method(name: str, body: Any, source: str, recursion: str) -> Definition:
    return define(name, LIPSCHITZ_MONOTONE, body, source=source, recursion=recursion)


DEFINITIONS = (
    _method(
        "extragradient",
        extragradient,
        "Korpelevich (1976)",
        "x_{k-1/2} = x_{k-1} - a_k F x_{k-1}; x_k = x_{k-1} - a_k F x_{k-1/2}",
    ),
    _method(
        "optimistic-gradient",
        optimistic_gradient,
        "Popov (1980)",
        "x_k = x_{k-1} - a_k (2 F x_{k-1} - F x_{k-2}), x_{-1} = x_0",
    ),
    _method(
        "eag",
        eag,
        "Yoon and Ryu (2021)",
        "w_k = x_{k-1} + (x_0 - x_{k-1})/(k+1); x_{k-1/2} = w_k - a_k F x_{k-1}; "
        "x_k = w_k - a_k F x_{k-1/2}",
    ),
    _method(
        "feg",
        feg,
        "Lee and Kim (2021)",
        "w_k = x_{k-1} + (x_0 - x_{k-1})/k; x_{k-1/2} = w_k - (1 - 1/k) F x_{k-1}/L; "
        "x_k = w_k - F x_{k-1/2}/L",
    ),
)
