"""Linear operators and quadratic functions (Bousselmi, Hendrickx and Glineur, 2023).

In the docstrings the columns of X are the samples' points, and those of U their answers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

from pepkit.kernel.linear import Span
from pepkit.model.algebra import Point, inner
from pepkit.model.joint import Data, Joint, Named
from pepkit.model.matrices import gram
from pepkit.model.rules import FunctionClass, Parameter


class _Pair(NamedTuple):
    x: Point
    u: Point
    label: str


def _independent(pairs: Sequence[_Pair]) -> list[_Pair]:
    """A combination of other pairs adds nothing to the constraints but a singular row."""
    span = Span()
    return [
        p
        for p in pairs
        if span.add(
            {2 * i + odd: entry for odd in (0, 1) for i, entry in p[odd].vector.items()}  # type: ignore[union-attr]
        )
    ]


def _pairs(data: Data) -> list[_Pair]:
    return _independent([_Pair(p.x, p.u, p.label) for p in data.samples])


def _norm_at_most(name: str, L: Fraction, pairs: Sequence[_Pair]) -> Iterator[Named]:
    """U'U <= L^2 X'X."""
    if pairs:
        outputs, inputs = [p.u for p in pairs], [L * p.x for p in pairs]
        yield name, gram((inputs, inputs), ([-u for u in outputs], outputs))


def _spectrum_between(mu: Fraction, L: Fraction, pairs: Sequence[_Pair]) -> Iterator[Named]:
    """X'U is symmetric, and (U - mu X)'(L X - U) is positive semidefinite."""
    if pairs:
        yield "spectrum", gram(([p.u - mu * p.x for p in pairs], [L * p.x - p.u for p in pairs]))
    for p, q in combinations(pairs, 2):
        yield f"symmetry[{p.label},{q.label}]", inner(p.x, q.u) == inner(q.x, p.u)


@dataclass(frozen=True)
class LinearMap(Joint):
    """What the linear classes share. L bounds the norm, or the eigenvalues."""

    L: Parameter
    rules = ()

    def validate(self) -> None:
        self.require(self.L >= 0, "L >= 0")


@dataclass(frozen=True)
class Linear(LinearMap):
    """A linear operator of norm at most L, with its adjoint, whose samples are Y and V.

    X'V = U'Y, U'U <= L^2 X'X and V'V <= L^2 Y'Y.
    """

    sufficient = single_valued = True

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        ys = data.points("adjoint x")
        adjoint = enumerate(zip(ys, data.points("adjoint u", len(ys)), strict=True))
        forward, backward = _pairs(data), _independent([_Pair(*q, str(i)) for i, q in adjoint])
        yield from _norm_at_most("norm", self.L, forward)
        yield from _norm_at_most("adjoint_norm", self.L, backward)
        for p in forward:
            for q in backward:
                yield f"adjoint[{p.label},{q.label}]", inner(p.x, q.u) == inner(p.u, q.x)


@dataclass(frozen=True)
class SkewLinear(LinearMap):
    """Skew-symmetric, of norm at most L: X'U = -U'X and U'U <= L^2 X'X."""

    sufficient = single_valued = True
    modulus = Fraction(0)

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        pairs = _pairs(data)
        yield from _norm_at_most("norm", self.L, pairs)
        for p, q in combinations_with_replacement(pairs, 2):
            yield f"skew[{p.label},{q.label}]", inner(p.x, q.u) + inner(q.x, p.u) == 0


@dataclass(frozen=True)
class _Spectrum(Joint):
    L: Parameter
    mu: Parameter = 0
    rules = ()
    sufficient = single_valued = True
    modulus = property(lambda self: self.mu if self.mu >= 0 else None)
    weak_convexity = property(lambda self: -self.mu if self.mu < 0 else None)
    only_slope = property(lambda self: self.L if self.mu == self.L else None)

    def validate(self) -> None:
        self.require(self.mu <= self.L, "mu <= L")


@dataclass(frozen=True)
class SymmetricLinear(_Spectrum, LinearMap):
    """Symmetric, with eigenvalues in [mu, L]: X'U = U'X and (U - mu X)'(L X - U) >= 0."""

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        return _spectrum_between(self.mu, self.L, _pairs(data))


@dataclass(frozen=True)
class Quadratic(_Spectrum, FunctionClass):
    """<x, Q x>/2 + <b, x> + c, with the eigenvalues of Q in [mu, L], and any b and c.

    It need not have a minimiser, so all is measured from the first sample: the differences are
    samples of Q, and the trapezoidal rule gives the values.
    """

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        differences = []
        for p in data.samples[1:]:
            first = data.samples[0]
            differences.append(_Pair(p.x - first.x, p.u - first.u, p.label))
            yield f"value[{p.label}]", p.f - first.f == inner(p.u + first.u, p.x - first.x) / 2
        yield from _spectrum_between(self.mu, self.L, _independent(differences))
