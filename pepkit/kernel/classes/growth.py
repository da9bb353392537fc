"""Classes that are defined around a minimiser or zero x*, whose value is f*."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

from pepkit.kernel.algebra import Constraint, Expression, Sample, Scalar, inner, norm2
from pepkit.kernel.classes.functions import Convex, Function, curvature_between
from pepkit.kernel.classes.kind import Data, Kind, Named, nonnegative, positive
from pepkit.kernel.classes.operators import comonotone, in_disc, strongly_monotone


def _against_minimisers(data: Data) -> Iterator[tuple[str, Sample, Sample]]:
    for star in data.minimisers:
        yield from ((f"[{p.label},{star.label}]", p, star) for p in data.samples if p is not star)


@dataclass(frozen=True)
class QuadraticGrowth(Convex):
    """Convex, with f(x) <= f* + L/2 |x - x*|^2 (Goujaud, Taylor and Dieuleveut, 2022).

    Each tangent plane stays under that parabola: f* >= f_p + <u_p, x* - x_p> + |u_p|^2 / (2 L).
    """

    L: Scalar
    needs_minimiser = is_total = True
    requirements = property(lambda self: positive(self.L))

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        for pair, p, star in _against_minimisers(data):
            if p.u.vector:
                yield f"growth{pair}", star.f >= p.f + inner(p.u, star.x - p.x + p.u / (2 * self.L))


@dataclass(frozen=True)
class RestrictedSecant(Function):
    """<u, x - x*> >= mu |x - x*|^2 and |u| <= L |x - x*| (Guille-Escuret and others, 2022).

    These say nothing of the values, nor that near points have near gradients: not sufficient.
    """

    L: Scalar
    mu: Scalar
    single_valued = needs_minimiser = True
    requirements = property(lambda self: nonnegative(self.mu, self.L - self.mu))

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        for pair, p, star in _against_minimisers(data):
            yield f"secant{pair}", strongly_monotone(self.mu, p, star)
            yield f"error_bound{pair}", in_disc(0, self.L, p, star)


@dataclass(frozen=True)
class WeakMinty(Kind):
    """An operator with <u, x - x*> >= rho |u|^2 at its zero x*: `Comonotone`, against x* only.

    Nothing else is asked of it, so the samples themselves are the graph of a member.
    """

    rho: Scalar
    sufficient = needs_minimiser = True

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        for pair, p, star in _against_minimisers(data):
            if p.u.vector:
                yield f"minty{pair}", comonotone(self.rho, p, star)


@dataclass(frozen=True)
class Lojasiewicz(Function):
    """L-smooth, perhaps nonconvex, with f - f* <= |u|^2 / (2 mu). Not sufficient."""

    L: Scalar
    mu: Scalar
    single_valued = needs_minimiser = True
    smoothness = weak_convexity = property(lambda self: self.L)
    requirements = property(lambda self: positive(self.mu) + nonnegative(self.L - self.mu))

    def inequality(self, p: Sample, q: Sample) -> Constraint:
        return curvature_between(-self.L, self.L, p, q)

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        for pair, p, star in _against_minimisers(data):
            yield f"lojasiewicz{pair}", p.f - star.f <= norm2(p.u) / (2 * self.mu)
            yield f"descent{pair}", p.f - star.f >= norm2(p.u) / (2 * self.L)


@dataclass(frozen=True)
class RefinedLojasiewicz(Lojasiewicz):
    """`Lojasiewicz`, with what a third point between each two implies. Still not sufficient.

    For each pair a cubic is nonnegative on [0, 2 mu / (2 L + mu)] (Rubbens, Hendrickx and Taylor,
    2025), which two 2 x 2 matrices say.
    """

    def auxiliaries(self, samples: int) -> int:
        return 2 * samples * (samples - 1)

    def cubic(self, p: Sample, q: Sample, star: Sample) -> list[Expression]:
        """The coefficients of (1 - a)(2 mu - (L + mu) a) slack - a (1 - a)^2 above + a below."""
        L, mu = self.L, self.mu
        slack = self.inequality(p, q).expression
        above = (L + mu) * (p.f - star.f - norm2(p.u) / (2 * L))
        below = (L - mu) * (q.f - star.f + norm2(q.u) / (2 * L))
        linear = below - above - (L + 3 * mu) * slack
        return [2 * mu * slack, linear, (L + mu) * slack + 2 * above, -above]

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        yield from super().joint_constraints(data)
        end, star = 2 * self.mu / (2 * self.L + self.mu), data.minimisers[0]
        for p, q in permutations(data.samples, 2):
            # It is a s(a) + (end - a) t(a) for two sums of squares s and t, of degree 2.
            c0, c1, c2, c3 = self.cubic(p, q, star)
            t0, t1, t2 = c0 / end, data.auxiliary(), data.auxiliary()
            s0, s1, s2 = c1 + t0 - 2 * end * t1, (c2 - end * t2) / 2 + t1, c3 + t2
            yield f"cubic_start[{p.label},{q.label}]", ((s0,), (s1, s2))
            yield f"cubic_end[{p.label},{q.label}]", ((t0,), (t1, t2))
