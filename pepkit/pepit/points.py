"""The exact points that PEPit's floats stand for.

PEPit keeps only each point's weights on the leaves: products of many steps, each with its own
error. So a point whose weights are not simple is traced back to the step that made it, a short
combination of recent points. That step's coefficients are read, and it is redone exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from pepkit.kernel.linear import ONE, ZERO, Vector, combine, dot
from pepkit.pepit.leaves import Units
from pepkit.pepit.numbers import NOISE, Numbers, plainly
from pepkit.pepit.symmetries import Dependences, Symmetry, repair, symmetries
from pepkit.sdp.floats import Array

_WINDOW = 24  # the recent points that a step may use
_ANCHORS = 6  # and the early ones, such as the start of Halpern's iteration
_SPANNED = 1e-11  # a point this near to a span is tested weight by weight
_GAP = 1e4  # by which rounding errors are smaller than all true weights


@dataclass(frozen=True, eq=False)
class Known:
    floats: Array
    exact: Vector

    @cached_property
    def time(self) -> int:
        return max(self.exact, default=-1)


@dataclass(frozen=True, eq=False)
class Step:
    """A point as a combination of others, with the error of each coefficient."""

    terms: list[Known]
    coefficients: Array
    errors: Array

    @cached_property
    def doubtful(self) -> list[bool]:
        return [plainly(c, e) is None for c, e in zip(self.coefficients, self.errors, strict=True)]

    def normalised(self) -> Step:
        """The multiple in which the largest coefficient is 1."""
        top = np.abs(self.coefficients).argmax()
        ratios, size = self.coefficients / self.coefficients[top], abs(self.coefficients[top])
        return Step(self.terms, ratios, (self.errors + np.abs(ratios) * self.errors[top]) / size)


def cancelled(entries: Array, floor: Array) -> Array:
    """Which entries are what is left of a cancellation, and not the tail of a geometric decay."""
    sizes = np.abs(entries)
    tiny = (sizes > 0) & (sizes <= floor)
    if not tiny.any() or ((sizes > floor) & (sizes < _GAP * floor)).any():
        return np.zeros_like(tiny)
    tiny[tiny] = [plainly(entry) is None for entry in entries[tiny]]
    return np.asarray(tiny)


class Points:
    """Reads vectors over the leaves, earlier ones first. Function values are read this way too."""

    def __init__(
        self,
        numbers: Numbers,
        units: Units,
        invariants: Callable[[], Array],
        anchors: Sequence[Array] = (),
    ) -> None:
        """No symmetry changes a row of `invariants`. Any step may use the `anchors`."""
        self.numbers, self.units, self.scales = numbers, units, units.scales
        self.leaves = [Known(row, {j: ONE}) for j, row in enumerate(np.eye(len(self.scales)))]
        self.known = {point.floats.tobytes(): point for point in self.leaves}
        self._invariants, self._anchors = invariants, anchors
        self._dependences = Dependences(self.scales)
        self._waiting: list[Vector] | None = []
        self._by_weights: dict[bytes, list[fmpq]] = {}
        #: The answers of several functions at one point, which an expression may add up.
        self.siblings: list[list[Known]] = []

    @cached_property
    def symmetries(self) -> list[Symmetry]:
        return symmetries(self._invariants(), self.scales)

    def read(self, point: Array, first: Array | None = None) -> Vector:
        """`first` is a point that was read before, and that every symmetry moves as this one."""
        return self.find(point, first).exact

    def find(self, point: Array, first: Array | None = None) -> Known:
        key = (point + 0.0).tobytes()  # -0.0 is 0.0
        if key not in self.known:
            self.known[key] = Known(point, self._like_its_twin(point) if point.any() else {})
        if first is not None:
            base = self.read(first)
            row = self.invariant(combine([(ONE, self.known[key].exact), (-ONE, base)]))
            self.known[key] = Known(point, combine([(ONE, row), (ONE, base)]))
        return self.known[key]

    def _like_its_twin(self, point: Array) -> Vector:
        """Points with the same weights on other leaves are rounded alike, and so are two runs."""
        leaves = sorted(np.flatnonzero(point).tolist(), key=point.__getitem__)
        if (key := point[leaves].tobytes()) not in self._by_weights:
            exact = self.redo(self.trace(point))
            if not exact.keys() <= set(leaves):
                return exact
            self._by_weights[key] = [exact.get(leaf, ZERO) for leaf in leaves]
        return {leaf: w for leaf, w in zip(leaves, self._by_weights[key], strict=True) if w}

    def invariant(self, row: Vector) -> Vector:
        """Nearly this vector, such that no symmetry moves it."""
        if self._waiting is not None:  # as long as all is well, spare the exact elimination
            moves = self.symmetries if self.numbers.rounded else []
            if all(move.is_simple and not dot(row, move.exact) for move in moves):
                self._waiting.append(row)
                return row
            for earlier in self._waiting:
                self._dependences.excess(earlier)
            self._waiting = None
        return combine([(ONE, row), (-ONE, self._dependences.excess(row))])

    def trace(self, point: Array, up_to_scale: bool = False) -> tuple[Step, Array]:
        """The step that needs the least rounding, and the weights that it drops as errors."""
        floor = self.units.floor(point)
        noise = cancelled(point, floor)
        for step in self._steps(point) if noise.any() and not up_to_scale else ():
            if not any(step.doubtful):  # the tiny weights were true after all
                return step, np.zeros(0)
        kept = np.where(noise, 0, point)
        support = np.flatnonzero(kept)
        best = Step([self.leaves[j] for j in support], kept[support], floor[support])
        best = best.normalised() if up_to_scale else best
        for step in self._steps(kept) if any(best.doubtful) else ():
            step = step.normalised() if up_to_scale else step
            if (sum(step.doubtful), len(step.terms)) <= (sum(best.doubtful), len(best.terms)):
                best = step
                break
        return best, point[noise]

    def redo(self, traced: tuple[Step, Array]) -> Vector:
        """The step in exact arithmetic. What it rounds is noted."""
        step, dropped = traced
        self.numbers.rounded.update(dict.fromkeys(map(float, dropped), ZERO))
        sizes = np.abs(step.coefficients) * [self.size(term.floats) for term in step.terms]
        order = sorted(range(len(sizes)), key=lambda i: (not step.doubtful[i], -sizes[i]))
        given = [float(step.coefficients[i]) for i in order]
        terms = [step.terms[i].exact for i in order]
        read = [self.numbers.read(given[k], step.errors[i]) for k, i in enumerate(order)]
        used = read
        if any(step.doubtful):
            point = step.coefficients @ [term.floats for term in step.terms]
            lengths = [self.size(step.terms[i].floats) for i in order]
            used = repair(point, terms, lengths, read, self.symmetries)
        for value, before, after in zip(given, read, used, strict=True):
            if before != after:
                self.numbers.rounded[value] = after
        return combine(zip(used, terms, strict=True))

    def size(self, point: Array) -> float:
        return float(np.abs(point / self.scales).max())

    def _steps(self, point: Array) -> Iterator[Step]:
        time, outside = int(np.flatnonzero(point)[-1]), point == 0
        earlier = [other for other in self.known.values() if 0 <= other.time <= time]
        earlier = sorted(earlier, key=lambda other: other.time)[::-1]
        within = [other for other in earlier if not other.floats[outside].any()]
        anchors = (self.known.get(anchor.tobytes()) for anchor in self._anchors)
        early = [anchor for anchor in dict.fromkeys(anchors) if anchor in within][:_ANCHORS]
        # A step seldom cancels a leaf, so points that have no other leaves are tried first.
        for recent in within, earlier:
            if step := self._shortest(point, [*filter(None, early), *recent[:_WINDOW]]):
                yield step

    def _shortest(self, point: Array, candidates: list[Known]) -> Step | None:
        """The point as a combination of the fewest leading candidates."""
        rest = point / self.scales
        rest, axes = rest / np.abs(rest).max(), np.zeros((0, len(point)))
        terms: list[Known] = []
        for candidate in candidates:
            axis = candidate.floats / self.scales
            axis = axis / np.abs(axis).max()
            for _ in range(2):  # Gram-Schmidt is accurate when done twice
                axis = axis - (axes @ axis) @ axes
            if (length := np.linalg.norm(axis)) > _SPANNED:
                axes, terms = np.vstack([axes, axis / length]), [*terms, candidate]
                rest = rest - (axes[-1] @ rest) * axes[-1]
                if np.abs(rest).max() < _SPANNED and (step := self._fitted(point, terms)):
                    return step
        return None

    def _fitted(self, point: Array, terms: list[Known]) -> Step | None:
        """The combination of the terms that gives every weight to within its own error."""
        magnitudes, columns = self.scales, np.array([term.floats for term in terms]).T
        for attempt in range(3):
            weighted = columns / magnitudes[:, None]
            lengths = np.abs(weighted).max(axis=0)
            inverse = np.linalg.pinv(weighted / lengths) / lengths[:, None]
            coefficients = inverse @ (point / magnitudes)
            coefficients += inverse @ ((point - columns @ coefficients) / magnitudes)
            sizes = np.abs(point) + np.abs(columns) @ np.abs(coefficients)
            errors = NOISE * np.abs(inverse) @ (sizes / magnitudes)
            needed = np.abs(coefficients) > attempt * errors
            if attempt < 2 and needed.any():
                terms = [term for term, keep in zip(terms, needed, strict=True) if keep]
                columns = columns[:, needed]
                # Rows that the point lacks have no size of their own.
                magnitudes = np.where(point == 0, self.scales * (sizes / self.scales).max(), sizes)
        fits = np.abs(point - columns @ coefficients) <= 2 * NOISE * sizes
        # The script may have lost digits of a small coefficient, as in 1 - 0.99999.
        reach = np.abs(columns / self.scales[:, None]).max(axis=0)
        natural = np.abs(columns / self.units.natural[:, None]).max(axis=0)
        errors = np.maximum(errors, Units(1 / reach, 1 / natural).floor(coefficients))
        is_determined = (errors * reach).max() < _SPANNED * self.size(point)
        return Step(terms, coefficients, errors) if fits.all() and is_determined else None
