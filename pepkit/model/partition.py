"""A partition of the coordinates inside a problem."""

from collections.abc import Iterable

from pepkit.kernel.classes.blocks import block_key
from pepkit.kernel.linear import Span, combine
from pepkit.kernel.program import Graph
from pepkit.model.algebra import Point
from pepkit.model.classes.blocks import Partition
from pepkit.model.space import Space


class Blocks:
    """Splits vectors into orthogonal parts, one in each block. Made by `Problem.partition`."""

    def __init__(self, space: Space, kind: Partition, name: str) -> None:
        self.kind, self.name = kind, name
        self._space = space
        self._span = Span()
        self._parts: list[Point] = []  # part i lies in block i mod len(self)

    def __len__(self) -> int:
        return int(self.kind.blocks)

    def __call__(self, x: Point) -> tuple[Point, ...]:
        """The parts of x. Those of a combination of earlier parts are that combination."""
        x, size = self._space.admit(x), len(self)
        if (weights := self._span.weights(x.vector)) is None:
            parts = [self._space.new_vector() for _ in range(size - 1)]
            parts.append(x - sum(parts))
            for part in parts:
                self._span.add(part.vector)
            self._parts += parts
            return tuple(parts)
        return tuple(
            Point(
                combine((w, self._parts[i].vector) for i, w in weights.items() if i % size == k),
                self._space,
            )
            for k in range(size)
        )

    def by_block(self, points: Iterable[Point]) -> dict[str, tuple[Point, ...]]:
        split = [self(x) for x in points]
        return {block_key(k): tuple(parts[k] for parts in split) for k in range(len(self))}

    def graph(self) -> Graph:
        size = len(self)
        extra = {block_key(k): tuple(self._parts[k::size]) for k in range(size)}
        return Graph(self.name, self.kind.kernel, (), extra)

    def __repr__(self) -> str:
        return f"<{self.name}: {self.kind}>"
