"""Tighter conditions for operators with two properties (Rubbens, Hendrickx and Taylor, 2025).

Let a and b be the slacks of the two inequalities, scaled to one determinant as forms in (dx, du),
so that det(a + z b) = (1 + c z + z^2) det a. Take three samples p, q and r, and add b between a
fourth and p, b between it and q, and a between it and r, with positive weights. An operator that is
defined everywhere has a fourth sample at which only a constant is left. So for all s, t > 0,

    a_pq - c b_pq <= a_pr + a_qr + (a_qr s + b_pq t/s + b_pr/t) + (a_pr/s + b_qr s/t + b_pq t),

and the same with a and b exchanged. The terms of each bracket have a constant product, and so have
three pairs of them. The least right side is the best sum of those five geometric means, among which
each term is shared out. The pairs alone, which a sum of squares amounts to, exclude max(x, 0).
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from pepkit.kernel.algebra import NOTHING, Expression, Sample, Scalar
from pepkit.kernel.classes.kind import Data, Kind, Named
from pepkit.kernel.classes.operators import CocoerciveMonotone, LipschitzMonotone

#: Yields the constraints on a new expression, and returns it.
Means = Generator[Named, None, Expression]

_AUXILIARIES = 15  # on each side of a triple: 6 shares, 3 square roots, and 3 for each cube root


def _root(data: Data, name: str, left: Expression, right: Expression) -> Means:
    """A number that is at most sqrt(left right)."""
    root = data.auxiliary()
    yield name, ((left,), (root, right))
    return root


def _cube_root(data: Data, stem: str, labels: str, terms: Sequence[Expression]) -> Means:
    """A number y with y^4 <= y times the product of the three terms."""
    y = data.auxiliary()
    left = yield from _root(data, f"{stem}a{labels}", terms[0], terms[1])
    right = yield from _root(data, f"{stem}b{labels}", terms[2], y)
    yield f"{stem}c{labels}", ((left,), (y, right))
    return y


def _least_sum(data: Data, side: int, labels: str, *brackets: Sequence[Expression]) -> Means:
    """At most the two brackets' least sum. Terms at the same place have a constant product."""
    total, rests = NOTHING, []
    for k, terms in enumerate(brackets, 1):
        shares = [data.auxiliary() for _ in terms]
        total += 3 * (yield from _cube_root(data, f"cube{side}{k}", labels, shares))
        rests.append([term - share for term, share in zip(terms, shares, strict=True)])
    for k, (left, right) in enumerate(zip(*rests, strict=True), 1):
        total += 2 * (yield from _root(data, f"root{side}{k}{labels}", left, right))
    return total


@dataclass(frozen=True)
class _Triples(Kind):
    @property
    def coupling(self) -> Scalar:
        """The c above."""
        raise NotImplementedError

    def slacks(self, p: Sample, q: Sample) -> tuple[Expression, Expression]:
        raise NotImplementedError

    def auxiliaries(self, samples: int) -> int:
        return _AUXILIARIES * samples * (samples - 1) * (samples - 2)

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        for p, q in combinations(data.samples, 2):
            for r in (r for r in data.samples if r not in (p, q)):
                first, second = zip(
                    *(self.slacks(*s) for s in ((p, q), (p, r), (q, r))), strict=True
                )
                labels = f"[{p.label},{q.label},{r.label}]"
                for side, (a, b) in enumerate(((first, second), (second, first)), 1):
                    brackets = (a[2], b[0], b[1]), (a[1], b[2], b[0])
                    least = yield from _least_sum(data, side, labels, *brackets)
                    slack = a[1] + a[2] + least - a[0] + self.coupling * b[0]
                    yield f"triple{side}{labels}", slack >= 0


@dataclass(frozen=True)
class RefinedLipschitzMonotone(_Triples, LipschitzMonotone):
    """`LipschitzMonotone`, with conditions on each three samples. Still not sufficient."""

    coupling = property(lambda self: -2 * self.mu / self.L)

    def slacks(self, p: Sample, q: Sample) -> tuple[Expression, Expression]:
        return self.lipschitz(p, q).expression, 2 * self.L * self.inequality(p, q).expression


@dataclass(frozen=True)
class RefinedCocoerciveMonotone(_Triples, CocoerciveMonotone):
    """`CocoerciveMonotone`, with conditions on each three samples. Still not sufficient."""

    coupling = property(lambda self: 2 - 4 * self.mu * self.beta)

    def slacks(self, p: Sample, q: Sample) -> tuple[Expression, Expression]:
        return self.inequality(p, q).expression, self.cocoercive(p, q).expression
