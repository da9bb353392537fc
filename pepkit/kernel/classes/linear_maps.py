"""Linear operators and quadratic functions (Bousselmi, Hendrickx and Glineur, 2023).

In the docstrings the columns of X are the samples' points, and those of U their answers.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

from flint import fmpq

from pepkit.errors import LimitError
from pepkit.kernel.algebra import NOTHING, Point, Sample, Scalar, gram, inner, sum_of_inner
from pepkit.kernel.classes.functions import Function
from pepkit.kernel.classes.kind import Data, Kind, Named, nonnegative, positive, surely
from pepkit.kernel.linear import Span
from pepkit.limits import MAX_MATRIX_ROWS


def independent(samples: Iterable[Sample]) -> list[Sample]:
    """A combination of other samples adds nothing to the constraints but a singular row."""
    span, kept = Span(), []
    for p in samples:
        both = {2 * i: entry for i, entry in p.x.vector.items()}
        both |= {2 * i + 1: entry for i, entry in p.u.vector.items()}
        if span.add(both):
            kept.append(p)
    _require_rows(len(kept))
    return kept


def _require_rows(count: int) -> None:
    if count > MAX_MATRIX_ROWS:
        raise LimitError(f"a matrix inequality is past the limit of {MAX_MATRIX_ROWS} rows")


def _norm_at_most(name: str, L: Scalar, samples: Sequence[Sample]) -> Iterator[Named]:
    """U'U <= L^2 X'X."""
    if samples:
        outputs, inputs = [p.u for p in samples], [L * p.x for p in samples]
        yield name, gram((inputs, inputs), ([-u for u in outputs], outputs))


def _spectrum_between(mu: Scalar, L: Scalar, *parts: Sequence[Sample]) -> Iterator[Named]:
    """X'U is symmetric, and (U - mu X)'(L X - U) is positive semidefinite.

    In a product of spaces, the samples are given by their parts in each.
    """
    if parts[0]:
        factors = (([p.u - mu * p.x for p in own], [L * p.x - p.u for p in own]) for own in parts)
        yield "spectrum", gram(*factors)
    for i, j in combinations(range(len(parts[0])), 2):
        left = sum_of_inner((own[i].x, own[j].u) for own in parts)
        right = sum_of_inner((own[j].x, own[i].u) for own in parts)
        yield f"symmetry[{parts[0][i].label},{parts[0][j].label}]", left.equals(right)


@dataclass(frozen=True)
class LinearMap(Kind):
    """What the linear classes share. L bounds the norm, or the eigenvalues."""

    L: Scalar
    sufficient = single_valued = True
    linearity = "linear"
    requirements = property(lambda self: nonnegative(self.L))


@dataclass(frozen=True)
class Linear(LinearMap):
    """A linear operator of norm at most L, with its adjoint, whose samples are Y and V.

    X'V = U'Y, U'U <= L^2 X'X and V'V <= L^2 Y'Y.
    """

    roles = ("adjoint x", "adjoint u")

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        ys = data.points("adjoint x")
        adjoint = enumerate(zip(ys, data.points("adjoint u", len(ys)), strict=True))
        forward = independent(data.samples)
        backward = independent(Sample(y, v, NOTHING, str(i)) for i, (y, v) in adjoint)
        yield from _norm_at_most("norm", self.L, forward)
        yield from _norm_at_most("adjoint_norm", self.L, backward)
        for p in forward:
            for q in backward:
                yield f"adjoint[{p.label},{q.label}]", inner(p.x, q.u).equals(inner(p.u, q.x))


@dataclass(frozen=True)
class SkewLinear(LinearMap):
    """Skew-symmetric, of norm at most L: X'U = -U'X and U'U <= L^2 X'X."""

    modulus = 0
    adjoint_sign = -1

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        samples = independent(data.samples)
        yield from _norm_at_most("norm", self.L, samples)
        for p, q in combinations_with_replacement(samples, 2):
            yield f"skew[{p.label},{q.label}]", (inner(p.x, q.u) + inner(q.x, p.u)).equals(0)


@dataclass(frozen=True)
class _Spectrum(Kind):
    L: Scalar
    mu: Scalar = 0
    sufficient = single_valued = True
    modulus = property(lambda self: self.mu if surely(nonnegative(self.mu)) else None)
    weak_convexity = property(lambda self: -self.mu if surely(positive(-self.mu)) else None)
    only_slope = property(lambda self: self.L if self.mu == self.L else None)
    requirements = property(lambda self: nonnegative(self.L - self.mu))


@dataclass(frozen=True)
class SymmetricLinear(_Spectrum, LinearMap):
    """Symmetric, with eigenvalues in [mu, L]: X'U = U'X and (U - mu X)'(L X - U) >= 0."""

    adjoint_sign = 1

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        return _spectrum_between(self.mu, self.L, independent(data.samples))


@dataclass(frozen=True)
class Quadratic(_Spectrum, Function):
    """<x, Q x>/2 + <b, x> + c, with the eigenvalues of Q in [mu, L], and any b and c.

    It need not have a minimiser, so all is measured from the first sample: the differences are
    samples of Q, and the trapezoidal rule gives the values.
    """

    linearity = "affine"
    smoothness = property(lambda self: self.L if surely(positive(self.L)) else None)

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        differences = []
        for p in data.samples[1:]:
            first = data.samples[0]
            differences.append(Sample(p.x - first.x, p.u - first.u, NOTHING, p.label))
            trapezoid = inner(p.u + first.u, p.x - first.x) / 2
            yield f"value[{p.label}]", (p.f - first.f).equals(trapezoid)
        yield from _spectrum_between(self.mu, self.L, independent(differences))


@dataclass(frozen=True)
class MixingMatrix(Kind):
    """A symmetric matrix W whose rows add up to 1, and whose other eigenvalues are in [mu, L].

    In a round, each agent j sends x_j, and agent i receives the sum of W_ij x_j. That keeps the
    mean, and acts on the deviations from it as a `SymmetricLinear` operator. Not every such
    operator is a matrix of numbers, so the conditions are not sufficient.
    """

    agents: fmpq
    L: Scalar
    mu: Scalar
    requirements = property(lambda self: nonnegative(self.L - self.mu))

    @property
    def roles(self) -> tuple[str, ...]:  # type: ignore[override]
        agents = range(int(self.agents))
        return (*(f"sent by {i}" for i in agents), *(f"received by {i}" for i in agents))

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        count = len(data.points(self.roles[0]))
        _require_rows(count)
        by_role, agents = [data.points(role, count) for role in self.roles], int(self.agents)
        means = [sum(sent, Point({})) / agents for sent in zip(*by_role[:agents], strict=True)]
        deviations = [[x - mean for x, mean in zip(own, means, strict=True)] for own in by_role]
        by_agent = [
            [Sample(x, u, NOTHING, str(k)) for k, (x, u) in enumerate(zip(X, U, strict=True))]
            for X, U in zip(deviations[:agents], deviations[agents:], strict=True)
        ]
        return _spectrum_between(self.mu, self.L, *by_agent)
