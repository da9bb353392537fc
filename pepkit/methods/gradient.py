"""Gradient and proximal gradient methods. Steps are absolute: they are not divided by L."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from pepkit.methods import sequences
from pepkit.methods.defined_sequence import Sequence
from pepkit.methods.definition import Definition, define
from pepkit.methods.fixed_point import Scalar, Schedule, Vector, blend, empty_memory, moved
from pepkit.methods.measures import DISTANCE, GRADIENT, VALUE
from pepkit.methods.sequences import condition_root
from pepkit.methods.sequences import silver_steps as silver_steps
from pepkit.methods.settings import Parameters, Setting
from pepkit.model.classes import Convex, LipschitzConvex, SmoothConvex


def gradient_descent(f: Any, k: Scalar, x: Vector, *, steps: Schedule) -> Vector:
    return x - steps(k) * f.gradient(x)


def proximal_point(f: Any, k: Scalar, x: Vector, *, steps: Schedule) -> Vector:
    return f.prox(x, steps(k))


def proximal_gradient(f: Any, h: Any, k: Scalar, x: Vector, *, steps: Schedule) -> Vector:
    step = steps(k)
    return h.prox(x - step * f.gradient(x), step)


def momentum(f: Any, k: Scalar, x: Vector, y: Vector, *, L: Scalar, steps: Schedule) -> Vector:
    new = y - (1 / L) * f.gradient(y)
    return new, new + steps(k) * (new - x)


def proximal_momentum(
    f: Any, h: Any, k: Scalar, x: Vector, y: Vector, *, L: Scalar, steps: Schedule
) -> Vector:
    new = h.prox(y - (1 / L) * f.gradient(y), 1 / L)
    return new, new + steps(k) * (new - x)


def heavy_ball(
    f: Any, k: Scalar, x: Vector, previous: Vector, *, alpha: Scalar, beta: Scalar
) -> Vector:
    return x - alpha * f.gradient(x) + beta * (x - previous), x


def nesterov_strongly_convex(
    f: Any, k: Scalar, x: Vector, y: Vector, *, L: Scalar, mu: Scalar
) -> Vector:
    root = condition_root(mu / L)
    new = y - (1 / L) * f.gradient(y)
    return new, new + (1 - root) / (1 + root) * (new - x)


def triple_momentum(
    f: Any, k: Scalar, x: Vector, z: Vector, previous: Vector, *, L: Scalar, mu: Scalar
) -> Vector:
    rho = 1 - condition_root(mu / L)
    b = rho**2 / (2 - rho)
    y = z + b / (1 + rho) * (z - previous)
    new = z + b * (z - previous) - (1 + rho) / L * f.gradient(y)
    return new + rho**2 / (1 - rho**2) * (new - z), new, z


def fixed_step(f: Any, k: Scalar, x: Vector, *, steps: Schedule, kept: list[Vector]) -> Vector:
    kept.append(f.gradient(x))
    return moved(x, steps(k), kept)


def silver(f: Any, k: Scalar, x: Vector, *, rounded: Iterator[Fraction]) -> Vector:
    return x - next(rounded) * f.gradient(x)


THETA = Sequence(lambda theta, previous: theta**2 - theta - previous**2, start=1)


def _momenta(theta: Schedule, rounded: Iterator[Fraction] | None) -> Schedule:
    """The true ones for a theorem about all n, and rounded ones for a run of n steps."""
    return lambda k: (theta(k - 1) - 1) / theta(k) if rounded is None else next(rounded)


def nesterov(
    f: Any, k: Scalar, x: Vector, y: Vector, *, L: Scalar, theta: Any = THETA, rounded: Any = None
) -> Vector:
    return momentum(f, k, x, y, L=L, steps=_momenta(theta, rounded))


def fista(
    f: Any,
    h: Any,
    k: Scalar,
    x: Vector,
    y: Vector,
    *,
    L: Scalar,
    theta: Any = THETA,
    rounded: Any = None,
) -> Vector:
    return proximal_momentum(f, h, k, x, y, L=L, steps=_momenta(theta, rounded))


def two_momenta(
    f: Any, k: Scalar, x: Vector, y: Vector, *, L: Scalar, rounded: Iterator[Any]
) -> Vector:
    (b, c), new = next(rounded), x - (1 / L) * f.gradient(x)
    return new + b * (new - y) + c * (new - x), new


def item(
    f: Any, k: Scalar, z: Vector, x: Vector, *, L: Scalar, mu: Scalar, rounded: Iterator[Any]
) -> Vector:
    beta, delta = next(rounded)
    y = blend(beta, x, z)
    gradient = f.gradient(y)
    return blend(mu / L * delta, y, z) - (delta / L) * gradient, y - (1 / L) * gradient


def _smooth_convex(*, L: Scalar, mu: Scalar) -> dict[str, Any]:
    return {"f": SmoothConvex(L, mu)}


def _composite(*, L: Scalar, mu: Scalar) -> dict[str, Any]:
    return {"f": SmoothConvex(L, mu), "h": Convex()}


def _convex() -> dict[str, Any]:
    return {"f": Convex()}


def _lipschitz_convex(*, M: Scalar) -> dict[str, Any]:
    return {"f": LipschitzConvex(M)}


_IS_SMOOTH = "is L-smooth and mu-strongly convex"
_IS_CONVEX = "is closed, proper and convex"
_CURVATURE = {"L": Fraction(1), "mu": Fraction(0)}
_MEASURES = {"value": VALUE, "distance": DISTANCE}
_STARTS = {"distance": DISTANCE, "value": VALUE}

SMOOTH_CONVEX = Setting(
    "smooth-convex",
    "gradient",
    f"{{0}} {_IS_SMOOTH}, with a minimiser {{star}}",
    {"f": "gradient"},
    _CURVATURE,
    _smooth_convex,
    "zero",
    {**_MEASURES, "gradient": GRADIENT},
    _STARTS,
)
COMPOSITE = Setting(
    "composite",
    "gradient",
    f"{{0}} {_IS_SMOOTH}, {{1}} {_IS_CONVEX}, and {{star}} minimises {{F}} = {{0}} + {{1}}",
    {"f": "gradient", "h": "prox"},
    _CURVATURE,
    _composite,
    "zero",
    _MEASURES,
    _STARTS,
)
CONVEX = Setting(
    "convex",
    "gradient",
    f"{{0}} {_IS_CONVEX}, with a minimiser {{star}}",
    {"f": "prox"},
    {},
    _convex,
    "zero",
    _MEASURES,
    _STARTS,
)
LIPSCHITZ_CONVEX = Setting(
    "lipschitz-convex",
    "gradient",
    "{0} is convex and M-Lipschitz, with a minimiser {star}",
    {"f": "gradient"},
    {"M": Fraction(1)},
    _lipschitz_convex,
    "zero",
    _MEASURES,
    _STARTS,
    homogeneous=False,
)


def _method(
    name: str,
    body: Any,
    source: str,
    recursion: str,
    setting: Setting = SMOOTH_CONVEX,
    **fields: Any,
) -> Definition:
    return define(name, setting, body, source=source, recursion=recursion, **fields)


def _rounding(weights: Callable[[Mapping[str, Any]], Iterator[Any]]) -> dict[str, Any]:
    """For a step that takes its coefficients from these, one after another."""
    return {"rounds": True, "fresh": lambda values: {"rounded": weights(values)}}


def _root_is_irrational(parameters: Parameters) -> bool:
    q = parameters["mu"] / parameters["L"]
    return bool(condition_root(q) ** 2 != q)


_DESCENT = "x_k = x_{k-1} - a_k grad f(x_{k-1})"
_THETA = "theta_k = (1 + sqrt(1 + 4 theta_{k-1}^2))/2, theta_0 = 1"
_LAST_THETA = "but theta_n = (1 + sqrt(1 + 8 theta_{n-1}^2))/2"
_MOMENTUM = "y_k = x_k + b_k (x_k - x_{k-1}), y_0 = x_0; b_k = (theta_{k-1} - 1)/theta_k"
_TWO_MOMENTA = (
    "y_k = x_{k-1} - grad f(x_{k-1})/L, y_0 = x_0; "
    "x_k = y_k + b_k (y_k - y_{k-1}) + c_k (y_k - x_{k-1})"
)
_ROUNDED = f"rounded to {sequences.DIGITS} digits"

_GIVEN_MOMENTUM = "y_k = x_k + b_k (x_k - x_{k-1}), y_0 = x_0"
_ROOT = f"r = sqrt(mu/L), {_ROUNDED} if it is irrational"
_STRONGLY_CONVEX: dict[str, Any] = {
    "parameters": {"mu": None},
    "positive": ("mu",),
    "query": "y",
    "rounds_at": _root_is_irrational,
}

DEFINITIONS = (
    *(
        _method(
            name,
            gradient_descent,
            source,
            _DESCENT,
            measure=measure,
            least_n=0,
            default_steps="1/L",
        )
        for name, measure, source in (
            ("gradient-descent", "value", "Drori and Teboulle (2014)"),
            ("gradient-descent-distance", "distance", "Taylor, Hendrickx and Glineur (2018)"),
        )
    ),
    _method(
        "silver",
        silver,
        "Altschuler and Parrilo (2023)",
        "x_k = x_{k-1} - (h_k/L) grad f(x_{k-1}); "
        f"h_k = 1 + (1 + sqrt(2))^(v - 1), {_ROUNDED}; "
        "2^v is the largest power of 2 that divides k",
        **_rounding(lambda values: silver_steps(values["L"])),
    ),
    _method(
        "heavy-ball",
        heavy_ball,
        "Polyak (1964)",
        "x_k = x_{k-1} - alpha grad f(x_{k-1}) + beta (x_{k-1} - x_{k-2}), x_{-1} = x_0",
        parameters={"alpha": None, "beta": None},
    ),
    _method(
        "nesterov",
        nesterov,
        "Nesterov (1983)",
        f"x_k = y_{{k-1}} - grad f(y_{{k-1}})/L; {_MOMENTUM}, {_ROUNDED}; {_THETA}",
        query="y",
        **_rounding(lambda _: sequences.nesterov_momenta()),
    ),
    _method(
        "nesterov-momentum",
        momentum,
        "Su, Boyd and Candes (2016)",
        f"x_k = y_{{k-1}} - grad f(y_{{k-1}})/L; {_GIVEN_MOMENTUM}",
        query="y",
        default_steps="(k-1)/(k+2)",
    ),
    _method(
        "nesterov-strongly-convex",
        nesterov_strongly_convex,
        "Nesterov (2004)",
        "x_k = y_{k-1} - grad f(y_{k-1})/L; "
        f"y_k = x_k + (1 - r)/(1 + r) (x_k - x_{{k-1}}), y_0 = x_0; {_ROOT}",
        **_STRONGLY_CONVEX,
    ),
    _method(
        "triple-momentum",
        triple_momentum,
        "Van Scoy, Freeman and Lynch (2018)",
        "y_{k-1} = z_{k-1} + b/(2 - r) (z_{k-1} - z_{k-2}), z_{-1} = z_0 = x_0; "
        "z_k = z_{k-1} + b (z_{k-1} - z_{k-2}) - (2 - r) grad f(y_{k-1})/L; "
        "x_k = z_k + (1 - r)^2/(r (2 - r)) (z_k - z_{k-1}); "
        f"b = (1 - r)^2/(1 + r); {_ROOT}",
        measure="distance",
        **_STRONGLY_CONVEX,
    ),
    _method(
        "ogm",
        two_momenta,
        "Kim and Fessler (2016)",
        f"{_TWO_MOMENTA}; b_k = (theta_{{k-1}} - 1)/theta_k and c_k = theta_{{k-1}}/theta_k, "
        f"{_ROUNDED}; {_THETA}; {_LAST_THETA}",
        **_rounding(lambda values: sequences.ogm_momenta(int(values["n"]))),
    ),
    _method(
        "ogm-g",
        two_momenta,
        "Kim and Fessler (2021)",
        f"{_TWO_MOMENTA}; c_k = (2 theta_{{n-k}} - 1)/(2 theta_{{n-k+1}} - 1) and "
        f"b_k = (1 - 1/theta_{{n-k+1}}) c_k, {_ROUNDED}; {_THETA}; {_LAST_THETA}",
        measure="gradient",
        initial="value",
        **_rounding(lambda values: sequences.ogm_g_momenta(int(values["n"]))),
    ),
    _method(
        "item",
        item,
        "Taylor and Drori (2022)",
        "y_{k-1} = (1 - b_k) z_{k-1} + b_k x_{k-1}, x_0 = z_0; "
        "x_k = y_{k-1} - grad f(y_{k-1})/L; "
        "z_k = (1 - q d_k) z_{k-1} + q d_k y_{k-1} - (d_k/L) grad f(y_{k-1}), q = mu/L; "
        f"b_k = A_{{k-1}}/((1 - q) A_k) and d_k = s_k/(1 + q + q A_{{k-1}}), {_ROUNDED}; "
        "A_k = ((1 + q) A_{k-1} + 2 s_k)/(1 - q)^2, A_0 = 0; "
        "s_k = 1 + sqrt((1 + A_{k-1}) (1 + q A_{k-1}))",
        measure="distance",
        query="y",
        solution="x*",
        parameters={"mu": None},
        **_rounding(lambda values: sequences.item_weights(values["mu"] / values["L"])),
    ),
    _method(
        "fixed-step-gradient",
        fixed_step,
        "any gradient method with fixed coefficients",
        "x_k = x_{k-1} - sum_{j=1..k} h_{k,j} grad f(x_{j-1})",
        steps="matrix",
        fresh=empty_memory,
        least_n=0,
    ),
    _method(
        "subgradient",
        gradient_descent,
        "Shor (1985)",
        "x_k = x_{k-1} - a_k g_{k-1}; g_{k-1} is any subgradient of f at x_{k-1}",
        LIPSCHITZ_CONVEX,
    ),
    _method(
        "proximal-point",
        proximal_point,
        "Taylor, Hendrickx and Glineur (2017)",
        "x_k = prox_{a_k f}(x_{k-1})",
        CONVEX,
        default_steps="1",
        positive_steps=True,
    ),
    *(
        _method(
            name,
            proximal_gradient,
            "Taylor, Hendrickx and Glineur (2018)",
            "x_k = prox_{a_k h}(x_{k-1} - a_k grad f(x_{k-1}))",
            COMPOSITE,
            measure=measure,
            default_steps="1/L",
            positive_steps=True,
        )
        for name, measure in (
            ("proximal-gradient", "value"),
            ("proximal-gradient-distance", "distance"),
        )
    ),
    _method(
        "fista",
        fista,
        "Beck and Teboulle (2009)",
        f"x_k = prox_{{h/L}}(y_{{k-1}} - grad f(y_{{k-1}})/L); {_MOMENTUM}, {_ROUNDED}; {_THETA}",
        COMPOSITE,
        query="y",
        **_rounding(lambda _: sequences.nesterov_momenta()),
    ),
    _method(
        "fista-momentum",
        proximal_momentum,
        "Su, Boyd and Candes (2016)",
        f"x_k = prox_{{h/L}}(y_{{k-1}} - grad f(y_{{k-1}})/L); {_GIVEN_MOMENTUM}",
        COMPOSITE,
        query="y",
        default_steps="(k-1)/(k+2)",
    ),
)
