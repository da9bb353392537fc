"""Blocks of coordinates, and functions that have a property along each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations, product
from math import comb

from flint import fmpq

from pepkit.errors import InvalidCertificate
from pepkit.kernel.algebra import Expression, Point, Scalar, inner, norm2
from pepkit.kernel.classes.functions import Function
from pepkit.kernel.classes.kind import Data, Kind, Named, positive
from pepkit.kernel.linear import ONE, Span, combine


def block_key(k: int) -> str:
    return f"block {k}"


@dataclass(frozen=True)
class Partition(Kind):
    """The space as a sum of orthogonal blocks, of any sizes. Its points are parts of vectors."""

    blocks: fmpq
    sufficient = True
    roles = property(lambda self: tuple(map(block_key, range(int(self.blocks)))))

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        parts = [list(enumerate(data.points(role))) for role in self.roles]
        for (k, first), (m, second) in combinations(enumerate(parts), 2):
            for (i, a), (j, b) in product(first, second):
                yield f"orthogonal{k}_{m}[{i},{j}]", inner(a, b).equals(0)


def lie_in_blocks(
    parts: Mapping[str, Sequence[Point]], blocks: Mapping[str, Sequence[Point]]
) -> bool:
    """Whether each part is a combination of the points of its block."""
    for key, points in parts.items():
        span = Span()
        for point in blocks.get(key, ()):
            span.add(point.vector)
        if any(span.weights(point.vector) is None for point in points):
            return False
    return True


def _parts_of_gradients(data: Data, blocks: int) -> list[tuple[Point, ...]]:
    """For each block, the part of each sample's u that lies in it."""
    by_block = [data.points(block_key(k), len(data.samples)) for k in range(blocks)]
    for p, *parts in zip(data.samples, *by_block, strict=True):
        if combine((ONE, part.vector) for part in parts) != p.u.vector:
            raise InvalidCertificate(
                f"the statement is wrong: the parts of {data.name}'s gradient at the sample "
                f"{p.label!r} do not add up to it"
            )
    return by_block


@dataclass(frozen=True)
class ConvexConcave(Function):
    """Convex along block 0 of a partition, and concave along block 1.

    `u` is g + h, with a subgradient g in block 0 and a supergradient h in block 1. The value at
    block 0 of p and block 1 of q lies between two tangents, so f_p >= f_q + <g_q + h_p, dx>.
    Conversely, the value of a matrix game between those tangents is a member with these samples.
    """

    sufficient = True
    roles = (block_key(0), block_key(1))

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        split = zip(data.samples, *_parts_of_gradients(data, 2), strict=True)
        for (p, _, h), (q, g, _) in permutations(split, 2):
            yield f"saddle[{p.label},{q.label}]", p.f >= q.f + inner(g + h, p.x - q.x)


class _Slacks:
    """The terms of the block inequalities, for samples and blocks by their indices."""

    def __init__(self, L: Sequence[Scalar], data: Data) -> None:
        self.L, self.samples = L, data.samples
        self.parts = _parts_of_gradients(data, len(L))

    def change(self, k: int, i: int, j: int) -> Expression:
        square: Expression = norm2(self.parts[k][i] - self.parts[k][j]) / (2 * self.L[k])
        return square

    def slack(self, k: int, i: int, j: int) -> Expression:
        p, q = self.samples[i], self.samples[j]
        return p.f - q.f - inner(q.u, p.x - q.x) - self.change(k, i, j)

    def name(self, stem: str, *indices: int) -> str:
        return f"{stem}[{','.join(self.samples[i].label for i in indices)}]"


@dataclass(frozen=True)
class BlockSmoothConvex(Function):
    """Convex, and L[k]-smooth along block k of a partition. Not sufficient.

    f_p >= f_q + <u_q, dx> + |du's part in block k|^2 / (2 L[k]) (Shi and Liu, 2016).
    """

    L: Sequence[Scalar]
    single_valued = True
    modulus = 0
    roles = property(lambda self: tuple(map(block_key, range(len(self.L)))))
    requirements = property(lambda self: positive(*self.L))

    @property
    def parameters(self) -> dict[str, Scalar]:
        return {f"L{k}": L for k, L in enumerate(self.L)}

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        terms = _Slacks(self.L, data)
        for k in range(len(self.L)):
            for i, j in permutations(range(len(data.samples)), 2):
                yield terms.name(f"block{k}", i, j), terms.slack(k, i, j) >= 0


@dataclass(frozen=True)
class RefinedBlockSmoothConvex(BlockSmoothConvex):
    """`BlockSmoothConvex`, with conditions on each three samples. Still not sufficient.

    A step from p along block k lands above the bounds that q and r give along block m. So, with
    c = |du_qr|_k^2 / (2 L[k]) - |du_qr|_m^2 / (2 L[m]) and the slacks s of block k,
    t s_pq + (1 - t) s_pr + t (1 - t) c >= 0 on [0, 1] (Rubbens, Hendrickx and Taylor, 2025).
    """

    def auxiliaries(self, samples: int) -> int:
        return 3 * comb(samples, 3) * len(self.L) * (len(self.L) - 1)

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        yield from super().joint_constraints(data)
        terms, indices = _Slacks(self.L, data), range(len(data.samples))
        for k, m in permutations(range(len(self.L)), 2):
            for p in indices:
                for q, r in combinations((i for i in indices if i != p), 2):
                    first, second = terms.slack(k, p, q), terms.slack(k, p, r)
                    c, root = terms.change(k, q, r) - terms.change(m, q, r), data.auxiliary()
                    yield terms.name(f"root{k}_{m}", p, q, r), ((first,), (root, second))
                    yield terms.name(f"triple{k}_{m}", p, q, r), first + second + c + 2 * root >= 0
