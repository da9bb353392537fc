"""Members of a class that pass through given samples, defined at every point, in floats.

All come from one construction. A convex function with the curvature at most L is a convex hull of
parabolas, one through each sample, so each answer solves a small problem over the hull's weights.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pepkit.divergence.slopes import circles_of, crossings
from pepkit.errors import InputError
from pepkit.kernel.algebra import Expression, gram_matrix, inner, norm2
from pepkit.kernel.classes import Kind, Stated
from pepkit.kernel.classes.functions import curvature_between, strongly_convex
from pepkit.kernel.classes.kind import GENERIC
from pepkit.kernel.linear import ZERO
from pepkit.rationals import rational
from pepkit.sdp.floats import Array, to_float

_ITERATIONS = 20_000
_ACCURACY, _NEAR = 1e-15, 1e-9  # of a solve, and of a point that counts as a sample's


class Samples(NamedTuple):
    """By rows."""

    x: Array
    u: Array
    f: Array


def _on_simplex(rows: Array, target: Array, cost: Array) -> Array:
    """The weights w that make |w rows - target|^2 / 2 + <w, cost> least, by pairwise exchanges."""
    gram, linear = rows @ rows.T, cost - rows @ target
    weights = np.eye(len(rows))[np.argmin(gram.diagonal() / 2 + linear)]
    for _ in range(_ITERATIONS):
        slopes = gram @ weights + linear
        to, away = slopes.argmin(), np.where(weights > 0, slopes, -np.inf).argmax()
        if (gain := slopes[away] - slopes[to]) <= _ACCURACY * (abs(gram).max() + abs(linear).max()):
            break
        curvature = float(np.sum((rows[to] - rows[away]) ** 2))
        share = gain / curvature if gain < weights[away] * curvature else weights[away]
        weights[[to, away]] += share, -share
    return np.asarray(weights)


class Operator:
    """All follows from `_sample(y, step)`, which is the x, u and f with x + step u = y."""

    #: The error that the run makes at a point, given the exact answer, in units of the allowed one.
    error: Callable[[Array, Array], Array] | None = None

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension

    def _sample(self, y: Array, step: float) -> tuple[Array, Array, float]:
        raise NotImplementedError

    def _at(self, point: Any, step: Any = 0) -> tuple[Array, Array, float]:
        if (y := np.asarray(point, float)).shape != (self.dimension,):
            raise InputError(f"the example has dimension {self.dimension}, not shape {y.shape}")
        return self._sample(y, float(step))

    def __call__(self, x: Any) -> Array:
        return self._at(x)[1]

    def resolvent(self, y: Any, step: Any = 1) -> Array:
        return self._at(y, step)[0]

    def value(self, x: Any) -> float:
        """For a function."""
        return self._at(x)[2]

    def inexact_gradient(self, x: Any, *, relative: Any) -> Array:
        g = self(x)
        return (
            g
            if self.error is None
            else g + float(rational(relative)) * self.error(np.asarray(x), g)
        )

    gradient, prox = __call__, resolvent

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in dimension {self.dimension}>"


class LinearOperator(Operator):
    """Its samples are x = points t and u = answers t."""

    def __init__(self, points: Array, answers: Array) -> None:
        super().__init__(len(points))
        self._points, self._answers = points, answers

    def _sample(self, y: Array, step: float) -> tuple[Array, Array, float]:
        t = np.linalg.pinv(self._points + step * self._answers) @ y
        x, u = self._points @ t, self._answers @ t
        if abs(x + step * u - y).max() > _NEAR * abs(y).max():
            raise InputError("the point lies outside the operator's domain")
        return x, u, float(x @ u / 2)

    def T(self, y: Any) -> Array:
        return np.asarray(np.linalg.solve(self._points.T, self._answers.T @ y))


class Function(Operator):
    """mu/2 |x|^2 + h(x), for a convex h whose gradient is Lipschitz with the constant 1/inverse.

    With no such constant, h is the largest of its tangent planes; an indicator is that of a hull.
    """

    def __init__(self, samples: Samples, mu: float, inverse: float, is_indicator: bool) -> None:
        x, u, f = samples
        super().__init__(x.shape[1])
        g, h = u - mu * x, f - mu / 2 * (x * x).sum(axis=1)
        self._mu, self._inverse, self._is_hull = mu, inverse, is_indicator or inverse > 0
        if self._is_hull:  # the parabolas' lowest points
            self._rows, self._cost = x - inverse * g, h - inverse / 2 * (g * g).sum(axis=1)
        else:
            self._rows, self._cost = g, (g * x).sum(axis=1) - h

    def _sample(self, y: Array, step: float) -> tuple[Array, Array, float]:
        y, step = y / (1 + step * self._mu), step / (1 + step * self._mu)
        rows, cost, reach = self._rows, self._cost, step + self._inverse
        if self._is_hull:
            w = _on_simplex(rows, y, reach * cost)
            if not reach and abs(y - w @ rows).max() > _NEAR * abs(rows).max():
                raise InputError("the point lies outside the function's domain")
            g = (y - w @ rows) / reach if reach else 0 * y
            h = w @ cost + self._inverse / 2 * g @ g
        else:
            w = _on_simplex(math.sqrt(reach) * rows, 0 * y, cost - rows @ y)
            h = (g := w @ rows) @ (y - step * g) - w @ cost
        x = y - step * g
        return x, g + self._mu * x, float(h + self._mu / 2 * x @ x)


class Extension(Operator):
    """An operator for which two combinations s and r of x and u make a monotone relation.

    Then s + r -> s - r is nonexpansive (Minty). It extends as a part of the gradient of a
    1-smooth function on twice the space, with the value 0 and gradient (0, s - r) at (s + r, 0).
    """

    def __init__(self, samples: Samples, s_and_r: Array, step: float) -> None:
        super().__init__(samples.x.shape[1])
        # Scale s and r so that x + step u is s + r, if it can be: the method's call is then direct.
        shares = np.linalg.solve(s_and_r.T, [1, step])
        if not shares.prod() > 0:
            sizes = abs(s_and_r @ [abs(samples.x).max(), 0]) + abs(
                s_and_r @ [0, abs(samples.u).max()]
            )
            shares = 1 / sizes
        minty = np.array([[1, 1], [1, -1]]) @ (shares[:, None] * s_and_r)
        self._back = np.linalg.inv(minty)
        e, image = np.tensordot(minty, [samples.x, samples.u], 1)
        lifted = Samples(np.hstack([e, 0 * e]), np.hstack([0 * e, image]), np.zeros(len(e)))
        self._smooth, self._samples, self._e = Function(lifted, -1, 1 / 2, False), samples, e

    def _sample(self, y: Array, step: float) -> tuple[Array, Array, float]:
        """Solves a e + b image(e) = y by averaged steps, from the nearest sample."""
        (a, b), (x, u, _) = np.array([1, step]) @ self._back, self._samples
        e = self._e[abs(x + step * u - y).max(axis=1).argmin()]
        for _ in range(_ITERATIONS):
            image = self._smooth(np.append(e, 0 * e))[self.dimension :]
            miss = y - a * e - b * image
            if (
                abs(miss).max()
                <= 100 * _ACCURACY * abs(a) * abs(self._e).max() + _ACCURACY * abs(y).max()
            ):
                point, answer = self._back @ [e, image]
                return point, answer, math.nan
            e = e + miss / (a + math.copysign(b, a))
        raise InputError("the point lies outside the operator's domain")


class OnlySamples(Operator):
    """For a class with no known way to extend them."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples.x.shape[1])
        self._samples = samples

    def _sample(self, y: Array, step: float) -> tuple[Array, Array, float]:
        x, u, f = self._samples
        distances = abs(x + step * u - y).max(axis=1)
        if not distances.min() <= _NEAR * abs(x + step * u).max():
            raise InputError("on this class, the example is defined only at the points of its run")
        i = distances.argmin()
        return x[i].copy(), u[i].copy(), float(f[i])


def _is_multiple(kind: Kind, standard: Expression) -> bool:
    """Whether the class has this inequality. A built-in one with any rule has."""
    if not isinstance(kind, Stated):
        return bool(kind.rules)
    if len(kind.rules) != 1 or kind.rules[0].template.constant:
        return False
    ours, theirs = (
        {(i, j): x for i, row in gram_matrix(e).items() for j, x in row.items()} | e.values
        for e in (kind.rules[0].template, standard)
    )
    ratios = {theirs.get(key, ZERO) / x for key, x in ours.items()}
    return ours.keys() == theirs.keys() and len(ratios) == 1 and min(ratios) > 0


def interpolant(kind: Kind, samples: Samples, step: float) -> Operator:
    """A member of the class. `step` is that of the method's first resolvent, or 0."""
    if not (circles := circles_of(kind)):
        return OnlySamples(samples)
    (a, b, c), ends = circles[0], crossings(*circles[0])
    if kind.is_function and ends:
        mu, *L = ends
        standard = curvature_between(mu, *L, *GENERIC) if L else strongly_convex(mu, *GENERIC)
        if _is_multiple(kind, standard.expression):
            inverse = to_float(1 / (L[0] - mu)) if L else 0
            return Function(samples, to_float(mu), inverse, kind.vanishes)
    elif len(ends) == 1 + bool(c):
        dx, du = GENERIC[0].x - GENERIC[1].x, GENERIC[0].u - GENERIC[1].u
        if _is_multiple(kind, norm2(dx) * a + inner(dx, du) * b + norm2(du) * c):
            # a x^2 + b x u + c u^2 is the product of these two.
            second = (-c * ends[1], c) if c else (b, ZERO)
            factors = np.array([[to_float(-ends[0]), 1], list(map(to_float, second))])
            return Extension(samples, factors, step)
    return OnlySamples(samples)
