"""Splitting methods. The measure `distance` compares two runs, and so gives a contraction factor.

The measure `residual` is the next move of one run, beside its distance from a fixed point.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from inspect import signature
from typing import Any

from pepkit.methods.definition import Definition, define
from pepkit.methods.fixed_point import Map, Scalar, Vector, blend
from pepkit.methods.measures import DISTANCE, MOVE, SHIFTED_MOVE
from pepkit.methods.settings import Access, Setting
from pepkit.model.classes import (
    Cocoercive,
    LipschitzMonotone,
    Monotone,
    SmoothConvex,
    StronglyMonotone,
)
from pepkit.model.rules import OperatorClass


def forward_backward(
    A: Any, B: Map, k: Scalar, z: Vector, *, step: Scalar, relaxation: Scalar
) -> Vector:
    return blend(relaxation, A.resolvent(z - step * B(z), step), z)


def douglas_rachford(
    A: Any, B: Any, k: Scalar, z: Vector, *, step: Scalar, relaxation: Scalar
) -> Vector:
    x = A.resolvent(z, step)
    return z + relaxation * (B.resolvent(2 * x - z, step) - x)


def peaceman_rachford(A: Any, B: Any, k: Scalar, z: Vector, *, step: Scalar) -> Vector:
    return douglas_rachford(A, B, k, z, step=step, relaxation=2)


def davis_yin(
    A: Any, B: Any, f: Any, k: Scalar, z: Vector, *, step: Scalar, relaxation: Scalar
) -> Vector:
    x = A.resolvent(z, step)
    return z + relaxation * (B.resolvent(2 * x - z - step * f.gradient(x), step) - x)


def _contraction(
    name: str,
    body: Any,
    source: str,
    recursion: str,
    text: str,
    oracles: Mapping[str, Access],
    kinds: Callable[..., Mapping[str, OperatorClass]],
) -> Definition:
    options = {key: Fraction(key != "mu") for key in signature(kinds).parameters}
    initials = {"distance": DISTANCE}
    measures = {**initials, "residual": MOVE if body is forward_backward else SHIFTED_MOVE}
    return define(
        name,
        Setting(name, "splitting", text, oracles, options, kinds, "other run", measures, initials),
        body,
        parameters={key: 1 for key in ("step", "relaxation") if key in signature(body).parameters},
        source=source,
        recursion=f"{recursion}; z'_k likewise, from z'_0",
        default_n=1,
        positive=("step",),
    )


_RTBG = "Ryu, Taylor, Bergeling and Giselsson (2020)"
_GB = "Giselsson and Boyd (2016)"
_A_FIRST = "x_k = J_{step A}(z_{k-1}); y_k = J_{step B}(2 x_k - z_{k-1})"
_F_FIRST = "x_k = prox_{step f}(z_{k-1}); y_k = J_{step B}(2 x_k - z_{k-1})"
_RELAXED = "z_k = z_{k-1} + relaxation (y_k - x_k)"
_A_IS = "A is maximal mu-strongly monotone"
_F_IS = "f is L-smooth and mu-strongly convex"

DEFINITIONS = (
    _contraction(
        "forward-backward",
        forward_backward,
        _RTBG,
        "x_k = J_{step A}(z_{k-1} - step B z_{k-1}); z_k = z_{k-1} + relaxation (x_k - z_{k-1})",
        f"{_A_IS} and B is beta-cocoercive",
        {"A": "resolvent", "B": "apply"},
        lambda mu, beta: {"A": StronglyMonotone(mu), "B": Cocoercive(beta)},
    ),
    _contraction(
        "douglas-rachford",
        douglas_rachford,
        _RTBG,
        f"{_A_FIRST}; {_RELAXED}",
        f"{_A_IS} and B is beta-cocoercive",
        {"A": "resolvent", "B": "resolvent"},
        lambda mu, beta: {"A": StronglyMonotone(mu), "B": Cocoercive(beta)},
    ),
    _contraction(
        "douglas-rachford-lipschitz",
        douglas_rachford,
        _RTBG,
        f"{_A_FIRST}; {_RELAXED}",
        f"{_A_IS} and B is monotone and L-Lipschitz",
        {"A": "resolvent", "B": "resolvent"},
        lambda L, mu: {"A": StronglyMonotone(mu), "B": LipschitzMonotone(L)},
    ),
    _contraction(
        "douglas-rachford-smooth",
        douglas_rachford,
        _GB,
        f"{_F_FIRST}; {_RELAXED}",
        f"{_F_IS} and B is maximal monotone",
        {"f": "prox", "B": "resolvent"},
        lambda L, mu: {"f": SmoothConvex(L, mu), "B": Monotone()},
    ),
    _contraction(
        "peaceman-rachford",
        peaceman_rachford,
        _GB,
        f"{_F_FIRST}; z_k = z_{{k-1}} + 2 (y_k - x_k)",
        f"{_F_IS} and B is maximal monotone",
        {"f": "prox", "B": "resolvent"},
        lambda L, mu: {"f": SmoothConvex(L, mu), "B": Monotone()},
    ),
    _contraction(
        "davis-yin",
        davis_yin,
        "Davis and Yin (2017)",
        "x_k = J_{step A}(z_{k-1}); y_k = J_{step B}(2 x_k - z_{k-1} - step grad f(x_k)); "
        + _RELAXED,
        f"A is beta-cocoercive, B is maximal monotone and {_F_IS}",
        {"A": "resolvent", "B": "resolvent", "f": "gradient"},
        lambda L, mu, beta: {"A": Cocoercive(beta), "B": Monotone(), "f": SmoothConvex(L, mu)},
    ),
)
