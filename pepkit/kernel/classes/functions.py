"""Classes of functions. In the docstrings, dx and du are differences of two samples."""

from collections.abc import Iterator
from dataclasses import dataclass

from pepkit.kernel.algebra import Constraint, Expression, Point, Sample, Scalar, inner, norm2
from pepkit.kernel.classes.kind import Data, Kind, Named, nonnegative, positive, surely
from pepkit.kernel.classes.operators import in_disc


class Function(Kind):
    is_function = True


def norm_at_most(v: Point, size: Scalar) -> Constraint:
    bounded: Constraint = norm2(v) <= size**2
    return bounded


def strongly_convex(mu: Scalar, p: Sample, q: Sample) -> Constraint:
    dx = p.x - q.x
    return p.f >= q.f + inner(q.u + mu * dx / 2, dx)


@dataclass(frozen=True)
class Convex(Function):
    """Closed, proper and convex: f_p >= f_q + <u_q, dx>."""

    sufficient = True
    modulus = 0

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return strongly_convex(0, p, q)


@dataclass(frozen=True)
class Indicator(Convex):
    """The indicator of a closed convex set: <u_q, dx> <= 0. Every sampled point is in the set."""

    vanishes = True


@dataclass(frozen=True)
class LipschitzConvex(Convex):
    """Convex, with subgradients of norm at most M."""

    M: Scalar
    also = ("bounded",)
    requirements = property(lambda self: positive(self.M))

    def bounded(self, p: Sample, _: Sample) -> Constraint:
        return norm_at_most(p.u, self.M)


@dataclass(frozen=True)
class StronglyConvex(Function):
    """Closed, proper and mu-strongly convex: f_p >= f_q + <u_q, dx> + mu/2 |dx|^2."""

    mu: Scalar
    sufficient = True
    modulus = property(lambda self: self.mu)
    requirements = property(lambda self: nonnegative(self.mu))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return strongly_convex(self.mu, p, q)


@dataclass(frozen=True)
class WeaklyConvex(Function):
    """f + rho/2 |x|^2 is closed, proper and convex: f_p >= f_q + <u_q, dx> - rho/2 |dx|^2."""

    rho: Scalar
    sufficient = True
    modulus = property(lambda self: None if self.rho else 0)
    weak_convexity = property(lambda self: self.rho if self.rho else None)
    requirements = property(lambda self: nonnegative(self.rho))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return strongly_convex(-self.rho, p, q)


def curvature_between(mu: Scalar, L: Scalar, p: Sample, q: Sample) -> Constraint:
    excess = p.u - q.u - mu * (p.x - q.x)
    square: Expression = norm2(excess) / (2 * (L - mu))
    return strongly_convex(mu, p, q).expression >= square


@dataclass(frozen=True)
class SmoothConvex(Function):
    """L-smooth and mu-strongly convex.

    f_p >= f_q + <u_q, dx> + mu/2 |dx|^2 + |du - mu dx|^2 / (2 (L - mu)).
    With mu = L the last term becomes the condition du = L dx.
    """

    L: Scalar
    mu: Scalar = 0
    sufficient = single_valued = True
    modulus = property(lambda self: self.mu)
    only_slope = property(lambda self: self.L if self.mu == self.L else None)
    also = ("affine",)
    smoothness = property(
        lambda self: self.L if self.mu != self.L or surely(positive(self.L)) else None
    )
    # Unless mu is L itself, the inequality divides by L - mu.
    requirements = property(lambda self: [(self.mu, False), (self.L - self.mu, self.mu != self.L)])

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        if self.mu == self.L:
            return strongly_convex(self.mu, p, q)
        return curvature_between(self.mu, self.L, p, q)

    def affine(self, p: Sample, q: Sample) -> Constraint | None:
        return in_disc(self.L, 0, p, q) if self.mu == self.L else None


@dataclass(frozen=True)
class Smooth(Function):
    """L-smooth, perhaps nonconvex: the inequality of `SmoothConvex` with mu = -L.

    Here `zero_of` gives a stationary point, which need not be a minimiser.
    """

    L: Scalar
    sufficient = single_valued = True
    smoothness = weak_convexity = property(lambda self: self.L)
    requirements = property(lambda self: positive(self.L))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return curvature_between(-self.L, self.L, p, q)


@dataclass(frozen=True)
class SmoothWeaklyConvex(Function):
    """Its curvature is between mu <= 0 and L: the inequality of `SmoothConvex`, with that mu."""

    L: Scalar
    mu: Scalar
    sufficient = single_valued = True
    modulus = property(lambda self: None if self.mu else 0)
    weak_convexity = property(lambda self: -self.mu if self.mu else None)
    smoothness = property(lambda self: self.L)
    requirements = property(lambda self: positive(self.L) + nonnegative(-self.mu))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return curvature_between(self.mu, self.L, p, q)


@dataclass(frozen=True)
class SmoothLipschitzConvex(Function):
    """Convex and L-smooth, with gradients of norm at most M."""

    L: Scalar
    M: Scalar
    sufficient = single_valued = True
    modulus = 0
    also = ("bounded",)
    smoothness = property(lambda self: self.L)
    requirements = property(lambda self: positive(self.L, self.M))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return curvature_between(0, self.L, p, q)

    def bounded(self, p: Sample, _: Sample) -> Constraint:
        return norm_at_most(p.u, self.M)


@dataclass(frozen=True)
class _BoundedDomain(Function):
    """Finite only on a set of limited diameter, or inside a ball, or both."""

    diameter: Scalar = None
    radius: Scalar = None
    also = ("width",)
    roles = property(lambda self: () if self.radius is None else ("centre",))
    requirements = property(lambda self: nonnegative(*self.parameters.values()))

    def width(self, p: Sample, q: Sample) -> Constraint | None:
        return None if self.diameter is None else norm_at_most(p.x - q.x, self.diameter)

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        for centre in data.points("centre", 1) if self.roles else ():
            for p in data.samples:
                yield f"radius[{p.label}]", norm_at_most(p.x - centre, self.radius)


@dataclass(frozen=True)
class BoundedIndicator(_BoundedDomain, Indicator):
    """The indicator of a closed convex set of limited diameter, or inside a ball, or both."""


@dataclass(frozen=True)
class BoundedStronglyConvex(_BoundedDomain, StronglyConvex):
    """mu-strongly convex on a set like that of `BoundedIndicator`, and infinite outside it."""


@dataclass(frozen=True)
class Support(Convex):
    """The support function of a closed convex set, whose norms are at most M if that is given.

    It is convex with f_p = <u_p, x_p>, and its subgradients are the points of the set.
    """

    M: Scalar = None
    also = ("bounded",)
    requirements = property(lambda self: positive(*self.parameters.values()))

    def bounded(self, p: Sample, _: Sample) -> Constraint | None:
        return None if self.M is None else norm_at_most(p.u, self.M)

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        for p in data.samples:
            yield f"value[{p.label}]", p.f.equals(inner(p.u, p.x))
