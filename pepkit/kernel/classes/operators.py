"""Classes of operators. In the docstrings, dx and du are differences of two samples."""

from collections.abc import Iterator
from dataclasses import dataclass

from pepkit.kernel.algebra import Constraint, Sample, Scalar, inner
from pepkit.kernel.classes.kind import Data, Kind, Named, nonnegative, positive, surely


def strongly_monotone(mu: Scalar, p: Sample, q: Sample) -> Constraint:
    dx, du = p.x - q.x, p.u - q.u
    return inner(du - mu * dx, dx) >= 0


def comonotone(rho: Scalar, p: Sample, q: Sample) -> Constraint:
    dx, du = p.x - q.x, p.u - q.u
    return inner(du, dx - rho * du) >= 0


def in_disc(centre: Scalar, radius: Scalar, p: Sample, q: Sample) -> Constraint:
    """|du - centre dx|^2 <= radius^2 |dx|^2, as one product so that solvers see its rank."""
    dx, du = p.x - q.x, p.u - q.u
    return inner((centre + radius) * dx - du, du - (centre - radius) * dx) >= 0


@dataclass(frozen=True)
class Monotone(Kind):
    """Maximal monotone: <du, dx> >= 0."""

    sufficient = True
    modulus = 0

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return strongly_monotone(0, p, q)


@dataclass(frozen=True)
class StronglyMonotone(Kind):
    """Maximal mu-strongly monotone: <du, dx> >= mu |dx|^2."""

    mu: Scalar
    sufficient = True
    modulus = property(lambda self: self.mu)
    requirements = property(lambda self: nonnegative(self.mu))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return strongly_monotone(self.mu, p, q)


@dataclass(frozen=True)
class Lipschitz(Kind):
    """L-Lipschitz: |du|^2 <= L^2 |dx|^2."""

    L: Scalar
    sufficient = single_valued = True
    only_slope = property(lambda self: None if self.L else self.L)
    requirements = property(lambda self: nonnegative(self.L))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return in_disc(0, self.L, p, q)


@dataclass(frozen=True)
class Averaged(Kind):
    """theta-averaged: |du - (1 - theta) dx|^2 <= theta^2 |dx|^2."""

    theta: Scalar
    sufficient = single_valued = True
    requirements = property(lambda self: positive(self.theta) + nonnegative(1 - self.theta))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return in_disc(1 - self.theta, self.theta, p, q)


@dataclass(frozen=True)
class Cocoercive(Kind):
    """beta-cocoercive: <du, dx> >= beta |du|^2."""

    beta: Scalar
    sufficient = single_valued = True
    modulus = 0
    requirements = property(lambda self: positive(self.beta))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return comonotone(self.beta, p, q)


@dataclass(frozen=True)
class Comonotone(Kind):
    """Maximal rho-comonotone: <du, dx> >= rho |du|^2. A negative rho is weaker than monotone."""

    rho: Scalar
    sufficient = True
    single_valued = property(lambda self: surely(positive(self.rho)))
    modulus = property(lambda self: 0 if surely(nonnegative(self.rho)) else None)

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return comonotone(self.rho, p, q)


@dataclass(frozen=True)
class LipschitzMonotone(Kind):
    """L-Lipschitz and mu-strongly monotone. The two inequalities are necessary, not sufficient."""

    L: Scalar
    mu: Scalar = 0
    single_valued = True
    modulus = property(lambda self: self.mu)
    also = ("lipschitz",)
    requirements = property(lambda self: nonnegative(self.mu) + positive(self.L - self.mu))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return strongly_monotone(self.mu, p, q)

    def lipschitz(self, p: Sample, q: Sample) -> Constraint:
        return in_disc(0, self.L, p, q)


@dataclass(frozen=True)
class CocoerciveMonotone(Kind):
    """beta-cocoercive and mu-strongly monotone. The inequalities are necessary, not sufficient."""

    beta: Scalar
    mu: Scalar
    single_valued = True
    modulus = property(lambda self: self.mu)
    also = ("cocoercive",)
    requirements = property(
        lambda self: positive(self.beta) + nonnegative(self.mu, 1 - self.mu * self.beta)
    )

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return strongly_monotone(self.mu, p, q)

    def cocoercive(self, p: Sample, q: Sample) -> Constraint:
        return comonotone(self.beta, p, q)


@dataclass(frozen=True)
class Nonexpansive(Kind):
    """1-Lipschitz, perhaps with no fixed point (Park and Ryu, 2023).

    Its displacement v is the shortest vector in the closure of the range of I - T. That set is
    convex, so <x - u - v, v> >= 0.
    """

    sufficient = single_valued = True
    roles = ("displacement",)

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return in_disc(0, 1, p, q)

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        (v,) = data.points("displacement", 1)
        for p in data.samples:
            yield f"displacement[{p.label}]", inner(p.x - p.u - v, v) >= 0
