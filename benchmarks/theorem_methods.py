"""Methods outside the named settings, as a user writes them, and the theorem that each has.

    pepkit rate benchmarks/theorem_methods.py:davis_yin --set step=1 --claim "2/(n+1)"

Every bound is a multiple of the initial error, for every n >= 1, with L = 1.
"""

from typing import Any, NamedTuple

import pepkit as pk

TWO_MONOTONE = {"A": pk.Monotone(), "B": pk.Monotone()}


def fixed_point_distance(A, star, z, *, step):
    return pk.norm2(z - star - step * A(star))


@pk.algorithm(TWO_MONOTONE)
def douglas_rachford(A, B, k, z, *, step):
    x = A.resolvent(z, step)
    return z + B.resolvent(2 * x - z, step) - x


@douglas_rachford.measure
def move(A, B, k, z, *, step):
    return pk.norm2(douglas_rachford(A, B, k, z, step=step) - z)


douglas_rachford.initial(fixed_point_distance)


@pk.algorithm(lambda *, beta=1: {"A": pk.Monotone(), "B": pk.Monotone(), "C": pk.Cocoercive(beta)})
def davis_yin(A, B, C, k, z, *, step):
    x = A.resolvent(z, step)
    return z + B.resolvent(2 * x - z - step * C(x), step) - x


@davis_yin.measure
def residual(A, B, C, k, z, *, step):
    return pk.norm2(davis_yin(A, B, C, k, z, step=step) - z)


davis_yin.initial(fixed_point_distance)


@pk.algorithm({"A": pk.Monotone(), "B": pk.Cocoercive(1)})
def forward_backward(A, B, k, x, *, step):
    return A.resolvent(x - step * B(x), step)


@forward_backward.measure
def stride(A, B, k, x, *, step):
    return pk.norm2(forward_backward(A, B, k, x, step=step) - x)


def reflections(A, B, z, step):
    y = 2 * A.resolvent(z, step) - z
    return 2 * B.resolvent(y, step) - y


@pk.algorithm(TWO_MONOTONE)
def anchored_peaceman_rachford(A, B, k, z, z0, *, step):
    return (z0 + k * reflections(A, B, z, step)) / (k + 1), z0


@anchored_peaceman_rachford.measure
def half_move(A, B, z, *, step):
    return pk.norm2(reflections(A, B, z, step) - z) / 4


anchored_peaceman_rachford.initial(fixed_point_distance)


def value(f, x, star):
    return f.value(x) - f.value(star)


@pk.algorithm({"f": pk.Smooth(1)}, solution="minimiser")
def nonconvex_descent(f, k, x, *, h):
    return x - h * f.gradient(x)


@nonconvex_descent.measure
def gradient(f, x):
    return pk.norm2(f.gradient(x))


nonconvex_descent.initial(value)


def strongly_convex(*, mu):
    return {"f": pk.SmoothConvex(1, mu)}


@pk.algorithm(strongly_convex)
def line_search(f, k, x):
    return f.line_search(x, f.gradient(x))


line_search.measure(value)
line_search.initial(value)


@pk.algorithm(strongly_convex)
def inexact_descent(f, k, x, *, e):
    return x - f.inexact_gradient(x, relative=e) / (1 + e)


inexact_descent.measure(value)
inexact_descent.initial(value)


@pk.algorithm(lambda *, rho: {"F": pk.Lipschitz(1) & pk.Comonotone(rho)})
def fast_extragradient(F, k, z, z0, *, rho):
    m = z + (z0 - z) / k
    w = m - (1 - 1 / k) * (1 + 2 * rho) * F(z)
    return m - F(w) - (1 - 1 / k) * 2 * rho * F(z), z0


@fast_extragradient.measure
def operator_norm(F, z):
    return pk.norm2(F(z))


@pk.algorithm("composite")
def one_prox(f, h, k, x, z):
    t = 2 / (k + 1)
    z = h.prox(z - f.gradient((1 - t) * x + t * z) / t, 1 / t)
    return (1 - t) * x + t * z, z


class Row(NamedTuple):
    method: Any
    claim: str | None
    #: Values at which the claim holds, and the region on which it does.
    example: dict[str, str]
    region: tuple[str, ...] = ()
    iterate: str = "last"


THEOREMS = (
    Row(douglas_rachford, "1/(n+1)", {"step": "1"}, ("step > 0",)),
    Row(davis_yin, "2/((2-step)*(n+1))", {"step": "1"}, ("0 < step < 2",)),
    Row(forward_backward, "2/((2-step)*(n+1))", {"step": "1"}, ("0 < step < 2",)),
    Row(anchored_peaceman_rachford, "1/(n+1)^2", {"step": "1"}, ("step > 0",)),
    Row(nonconvex_descent, "4/(n*h*(4-h)+2)", {"h": "1/2"}, ("0 < h <= 1",), "best"),
    Row(line_search, "((1-mu)/(1+mu))^(2*n)", {"mu": "1/10"}, ("0 < mu < 1",)),
    Row(
        inexact_descent,
        "(1-mu*(1-e)/(1+e))^(2*n)",
        {"mu": "1/10", "e": "1/4"},
        ("0 < mu < 1", "0 < e < 1"),
    ),
    Row(fast_extragradient, "4/((1+2*rho)*n)^2", {"rho": "-1/4"}, ("-1/2 < rho <= 0",)),
    Row(one_prox, "2/(n+1)^2", {}),
    Row("optimistic-gradient", "12/n", {"step": "1/3"}),
    Row("chambolle-pock", None, {}),
    Row("admm", None, {}),
)
