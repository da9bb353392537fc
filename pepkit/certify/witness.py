"""A worst-case run, for users to inspect."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import overload

import numpy as np
from flint import fmpq

from pepkit.certify.replay import SampledOperator
from pepkit.errors import InputError, excerpt
from pepkit.kernel.algebra import Expression, Point
from pepkit.kernel.bounds import LowerProof
from pepkit.kernel.linear import ZERO, Vector, apply
from pepkit.kernel.program import Program
from pepkit.model import algebra
from pepkit.rationals import exact, square_root, to_fraction
from pepkit.sdp.floats import Array, to_float


class _Located(algebra.Point):
    """A point of the problem that prints where a witness has it."""

    __slots__ = ("_witness",)

    def __init__(self, point: Point, witness: Witness) -> None:
        super().__init__(point.vector, getattr(point, "space", None))
        self._witness = witness

    def __repr__(self) -> str:
        return f"<Point at ({', '.join(f'{entry:.6g}' for entry in self._witness(self))})>"


@dataclass(frozen=True, eq=False, repr=False)
class Witness:
    """A run that reaches the lower bound. It satisfies every inequality exactly.

    It is in the lowest dimension found. The search for that starts when the run is first looked at.
    """

    _program: Program
    _certified: LowerProof
    _space: object
    _points: Mapping[str, Point]
    _least: fmpq  # what `operator` must still reach
    #: False if the lower bound is the rate itself, so that no nearby run reaches it.
    _has_room: bool = True

    @cached_property
    def _proof(self) -> LowerProof:
        given = self._certified
        return self._lowest(given, given.bound) if self._has_room else given

    def _lowest(self, proof: LowerProof, least: fmpq) -> LowerProof:
        from pepkit.certify.dimension import lowest  # slow to load, and most results need none

        return lowest(self._program, proof, least)

    @cached_property
    def points(self) -> dict[str, Point]:
        """The problem's named points, such as `points["y_3"]`. Each prints its coordinates."""
        return {
            name: _Located(point, self) if isinstance(point, Point) else point
            for name, point in self._points.items()
        }

    @property
    def dimension(self) -> int:
        return len(self._proof.axes)

    @property
    def axes(self) -> tuple[Fraction, ...]:
        """The weights w of the inner product sum_a w_a u_a v_a that `coordinates` go with."""
        return tuple(map(to_fraction, self._proof.axes))

    def _ours(self, item: Point | Expression | str) -> Point | Expression:
        if isinstance(item, str):
            if item not in self.points:
                known = ", ".join(list(self.points)[:5]) or "none"
                raise InputError(f"no point is named {excerpt(item)}; some names are: {known}")
            item = self.points[item]
        space = getattr(item, "space", None)
        if not isinstance(item, Point | Expression) or space not in (None, self._space):
            raise InputError("expected a point or an expression of the problem that was verified")
        if isinstance(item, Point):
            vectors, values = [item.vector], {}
        else:
            vectors, values = [v for _, *pair in item.products for v in pair], item.values
        if any(j >= self._program.dimension for v in vectors for j in v) or any(
            j >= self._program.value_count for j in values
        ):
            raise InputError("this uses a point or an oracle call from after the verification")
        return item

    def _exact(self, point: Point | str) -> Vector:
        if not isinstance(item := self._ours(point), Point):
            raise InputError("only a point has coordinates")
        return apply(item.vector, self._proof.coordinates)

    def coordinates(self, point: Point | str) -> tuple[Fraction, ...]:
        """The point's exact coordinates; see `axes`."""
        vector = self._exact(point)
        return tuple(to_fraction(vector.get(a, ZERO)) for a in range(self.dimension))

    def _euclidean(self, vectors: list[Vector]) -> Array:
        roots = [exact(square_root(weight, 18)) for weight in self.axes]
        rows = np.zeros((len(vectors), self.dimension))
        for row, vector in zip(rows, vectors, strict=True):
            for a, entry in vector.items():
                row[a] = to_float(entry * roots[a])
        return rows

    @overload
    def __call__(self, item: Expression) -> Fraction: ...
    @overload
    def __call__(self, item: Point | str) -> Array: ...
    def __call__(self, item: Point | Expression | str) -> Fraction | Array:
        """An expression's exact value, or a point's position in ordinary floats."""
        if isinstance(found := self._ours(item), Expression):
            return to_fraction(self._proof.evaluate(found))
        return np.asarray(self._euclidean([self._exact(found)])[0])

    @cached_property
    def _thinnest(self) -> Witness:
        proof = self._lowest(self._proof, self._least)
        return replace(self, _certified=proof, _has_room=False)

    def operator(self, name: str | None = None) -> SampledOperator:
        """The operator or function of this name, in the lowest dimension found.

        The run on it is checked exactly too. It comes within `tol` of the lower bound, and still
        refutes the claim if this witness does.
        """
        graphs = {graph.name: graph for graph in self._program.graphs}
        if name is None and len(graphs) == 1:
            (name,) = graphs
        if name not in graphs:
            raise InputError(f"name one of the problem's operators: {', '.join(graphs) or 'none'}")
        thin, graph = self._thinnest, graphs[name]
        rows = thin._euclidean([apply(v, thin._proof.coordinates) for v in graph.vectors])
        values = np.array([to_float(thin._proof.evaluate(p.f)) for p in graph.samples])
        points = {key: thin(key) for key in self.points}
        return SampledOperator(rows[::2], rows[1::2], values, thin, points)

    def __repr__(self) -> str:
        return f"<Witness in dimension {self.dimension}>"
