"""The mixing matrix of a decentralised method, inside a problem."""

from collections.abc import Sequence

from pepkit.errors import InputError
from pepkit.kernel.classes.linear_maps import MixingMatrix
from pepkit.kernel.linear import Span
from pepkit.kernel.program import Graph
from pepkit.model.algebra import Point
from pepkit.model.rules import kernel_of
from pepkit.model.space import Space


class Mixing:
    """An unknown mixing matrix. Made by `Problem.declare`; call it on a point for each agent."""

    def __init__(self, space: Space, kind: MixingMatrix, name: str) -> None:
        self.kind, self.name = kind, name
        self._space = space
        self._span = Span()  # of the rounds' deviations from their means, agent by agent
        self._mixed: list[list[Point]] = []  # what W makes of each of those
        self._rounds: list[tuple[Point, ...]] = []  # all that was sent, then all that was received

    def __call__(self, points: Sequence[Point]) -> list[Point]:
        """What each agent receives. A combination of earlier rounds gives that combination."""
        agents = int(self.kind.agents)
        if not isinstance(points, list | tuple) or len(points) != agents:
            raise InputError(f"{self.name} takes a list of {agents} points, one for each agent")
        sent = [self._space.admit(x) for x in points]
        zero = 0 * sent[0]
        mean = sum(sent, zero) / agents
        stacked = {
            index * agents + i: entry
            for i, x in enumerate(sent)
            for index, entry in (x - mean).vector.items()
        }
        if (weights := self._span.weights(stacked)) is not None:
            return [
                sum((w * self._mixed[k][i] for k, w in weights.items()), mean)
                for i in range(agents)
            ]
        if self.kind.mu == self.kind.L:
            return [mean + self.kind.L * (x - mean) for x in sent]
        mixed = [self._space.new_vector() for _ in range(agents - 1)]
        mixed.append(-sum(mixed, zero))
        received = [mean + deviation for deviation in mixed]
        self._span.add(stacked)
        self._mixed.append(mixed)
        self._rounds.append((*sent, *received))
        return received

    def graph(self) -> Graph:
        extra = {
            role: tuple(points[i] for points in self._rounds)
            for i, role in enumerate(self.kind.roles)
        }
        return Graph(self.name, kernel_of(self.kind), (), extra)

    def __repr__(self) -> str:
        return f"<{self.name}: {self.kind}>"
