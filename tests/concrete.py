"""Concrete operators and functions in three dimensions, with the solution `STAR`."""

import inspect

import numpy as np

STAR, START = np.array([1.0, -2.0, 0.5]), np.array([3.0, 1.0, -2.0])
TURN = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 0]])
SLOPE = np.array([0.3, -0.2, 0.1])


class Member:
    """x -> matrix d + slope + kink sign(d), for d = x - STAR. It has a matrix or a kink."""

    def __init__(self, matrix=0 * TURN, slope=0 * STAR, kink=0):
        self.matrix, self.slope, self.kink = np.asarray(matrix, float), slope, kink

    def __call__(self, x):
        return self.matrix @ (x - STAR) + self.slope + self.kink * np.sign(x - STAR)

    def resolvent(self, y, step=1):
        d = y - STAR - step * self.slope
        d = np.sign(d) * np.maximum(abs(d) - step * self.kink, 0)
        return STAR + np.linalg.solve(np.eye(3) + step * self.matrix, d)

    def value(self, x):
        d = x - STAR
        return d @ self.matrix @ d / 2 + self.slope @ d + self.kink * abs(d).sum()

    def line_search(self, x, direction):
        return x - direction @ self(x) / (direction @ self.matrix @ direction) * direction

    def inexact_gradient(self, x, relative):
        return self(x) + relative * TURN @ self(x)

    gradient, prox = __call__, resolvent


def bowl(*curvatures, slope=0 * STAR):
    return Member(np.diag(curvatures), slope)


class Wave:
    """The sum of 1 - cos(x - STAR): 1-smooth, and not convex."""

    def gradient(self, x):
        return np.sin(x - STAR)

    def value(self, x):
        return (1 - np.cos(x - STAR)).sum()


class Plane:
    """The indicator of a plane through `STAR`."""

    def __init__(self, *normal):
        self.normal = np.array(normal) / np.linalg.norm(normal)

    def prox(self, y, step=1):
        return y - self.normal * (self.normal @ (y - STAR))


def by_name(function, **scope):
    return function(**{name: scope[name] for name in inspect.signature(function).parameters})
