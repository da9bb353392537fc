"""Coordinates in chosen vectors of a run. A good choice keeps the degrees of a proof low."""

from collections.abc import Iterable

from pepkit.kernel.linear import ONE, Span, Vector
from pepkit.kernel.recurrence import Combination
from pepkit.kernel.run import Run


class Basis(Span):
    """Independent vectors of a run. It grows by each vector that is not in its span."""

    def __len__(self) -> int:
        return self.size

    def coordinates(self, vector: Vector) -> Vector:
        if (weights := self.weights(vector)) is not None:
            return weights
        self.add(vector)
        return {self.size - 1: ONE}

    def extended(self, run: Run, candidates: Iterable[Combination]) -> list[Combination]:
        """Those of the candidates that it took in."""
        return [candidate for candidate in candidates if self.add(run.vector(candidate))]
