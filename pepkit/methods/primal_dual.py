"""Primal-dual methods. Each starts from two points, and is compared with a saddle point.

The gap is taken at the means u and v of the iterates, which the state keeps.
"""

from fractions import Fraction
from typing import Any

from pepkit.methods.definition import define
from pepkit.methods.fixed_point import Scalar, Vector, blend
from pepkit.methods.measures import DISTANCE
from pepkit.methods.settings import Measure, Setting
from pepkit.model.algebra import inner
from pepkit.model.classes import Convex, Linear


def chambolle_pock(
    f: Any,
    h: Any,
    M: Any,
    k: Scalar,
    x: Vector,
    y: Vector,
    u: Vector,
    v: Vector,
    *,
    step: Scalar,
    sigma: Scalar,
) -> Vector:
    new = f.prox(x - step * M.T(y), step)
    y = h.prox(y + sigma * M(2 * new - x), sigma)
    return new, y, blend(1 / k, new, u), blend(1 / k, y, v)


def _bilinear(*, L: Scalar) -> dict[str, Any]:
    return {"f": Convex(), "h": Convex(), "M": Linear(L)}


def _two_starts(x: Vector, y: Vector) -> Vector:
    return x, y, x, y


def _saddle_point(f: Any, h: Any, M: Any, x_star: Vector, y_star: Vector) -> None:
    f.record(x_star, -M.T(y_star))
    h.record(y_star, M(x_star))


def _gap(f: Any, h: Any, M: Any, u: Vector, v: Vector, x_star: Vector, y_star: Vector) -> Any:
    primal = f.value(u) - f.value(x_star) + inner(M.T(y_star), u - x_star)
    return primal + h.value(v) - h.value(y_star) - inner(M(x_star), v - y_star)


def admm(
    f: Any, h: Any, k: Scalar, x: Vector, y: Vector, u: Vector, v: Vector, *, step: Scalar
) -> Vector:
    w = f.prox(x - step * y, step)
    x = h.prox(w + step * y, step)
    return x, y + (1 / step) * (w - x), blend(1 / k, w, u), blend(1 / k, x, v)


def _two_functions() -> dict[str, Any]:
    return {"f": Convex(), "h": Convex()}


def _means_from_x(x: Vector, y: Vector) -> Vector:
    return x, y, x, x


def _multiplier(f: Any, h: Any, x_star: Vector, y_star: Vector) -> None:
    f.record(x_star, -y_star)
    h.record(x_star, y_star)


def _lagrangian_gap(f: Any, h: Any, u: Vector, v: Vector, x_star: Vector, y_star: Vector) -> Any:
    return f.value(u) - f.value(x_star) + h.value(v) - h.value(x_star) + inner(y_star, u - v)


_INITIALS = {"distance": Measure(DISTANCE.function, "|x_0 - x*|^2 + |y_0 - y*|^2", is_generic=True)}

DEFINITIONS = (
    define(
        "chambolle-pock",
        Setting(
            "chambolle-pock",
            "primal-dual",
            "f and h are closed, proper and convex, M is linear with norm at most L, and "
            "(x*, y*) is a saddle point of S(x, y) = f(x) + <M x, y> - h(y)",
            dict.fromkeys("fhM"),
            {"L": Fraction(1)},
            _bilinear,
            "zero",
            {"gap": Measure(_gap, "S(u, y*) - S(x*, v)")},
            _INITIALS,
            start=_two_starts,
            optimality=_saddle_point,
        ),
        chambolle_pock,
        parameters={"step": 1, "sigma": 1},
        positive=("step", "sigma"),
        last_label="mean",
        source="Chambolle and Pock (2011)",
        recursion="x_k = prox_{step f}(x_{k-1} - step M' y_{k-1}); "
        "y_k = prox_{sigma h}(y_{k-1} + sigma M (2 x_k - x_{k-1})); "
        "u and v are the means of x_k and of y_k",
    ),
    define(
        "admm",
        Setting(
            "admm",
            "primal-dual",
            "f and h are closed, proper and convex, and (x*, x*, y*) is a saddle point of "
            "S(w, x, y) = f(w) + h(x) + <y, w - x>",
            dict.fromkeys("fh"),
            {},
            _two_functions,
            "zero",
            {"gap": Measure(_lagrangian_gap, "S(u, v, y*) - S(x*, x*, y*)")},
            _INITIALS,
            start=_means_from_x,
            optimality=_multiplier,
        ),
        admm,
        parameters={"step": 1},
        positive=("step",),
        source="Gabay and Mercier (1976)",
        recursion="w_k = prox_{step f}(x_{k-1} - step y_{k-1}); "
        "x_k = prox_{step h}(w_k + step y_{k-1}); y_k = y_{k-1} + (w_k - x_k)/step; "
        "u and v are the means of w_k and of x_k",
    ),
)
