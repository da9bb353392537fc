"""A formula in the symbols, or a few pieces of one, through exact values at sample points.

A fit is a guess. It says what to try to prove, and where to look for a counterexample.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice, product
from typing import Any

from flint import fmpq

from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import Scalar
from pepkit.lyapunov.interpolation import CONFIRMATIONS, quotient_through
from pepkit.rationals import exact, simplest_between, square_root, to_fraction
from pepkit.regions.points import Point, points_of, survey, value_at

#: Some numbers that are known at a point, by any keys. Points of one piece have the same keys.
Sample = Mapping[Any, fmpq]
Sampler = Callable[[Point], Sample | None]

_PREDICTIONS = 4  # further samples that a formula must meet, for each symbol after the first
_MOST_DEGREE = 8
_MOST_PIECES = 3
_MOST_ON_A_LINE = 4
#: By the number of symbols: the simplest fractions on each axis, and the samples for one piece.
_FRACTIONS, _MOST_SAMPLES = {1: 120, 2: 22, 3: 9}, {1: 14, 2: 32, 3: 48}
_MOST_FAILED_SEEDS = 3


@dataclass(frozen=True)
class Piece:
    formulas: Mapping[Any, Scalar]
    #: The samples that it goes through.
    points: Sequence[Point]

    def meets(self, point: Point, sample: Sample | None) -> bool:
        try:
            values = {key: value_at(f, point) for key, f in self.formulas.items()}
        except ZeroDivisionError:
            return False
        return values == sample


def _exponents(count: int) -> list[tuple[list[tuple[int, ...]], ...]]:
    """The monomials above and below, from the fewest on: by the degree in each symbol."""
    boxes = product(range(_MOST_DEGREE // count + 1), repeat=count)
    shapes = [list(product(*(range(degree + 1) for degree in box))) for box in boxes]
    pairs = product(shapes, repeat=2)
    return sorted(pairs, key=lambda pair: (len(pair[0]) + len(pair[1]), len(pair[1])))


def _through(values: Mapping[Point, fmpq]) -> Scalar | None:
    """The simplest rational function through the values, if enough are left to confirm it."""
    count = len(next(iter(values)))
    for above, below in _exponents(count):
        if len(above) + len(below) - 1 + CONFIRMATIONS > len(values):
            return None
        spans = zip(above[-1], below[-1], zip(*values, strict=True), strict=True)
        if any(top + bottom + 1 >= len(set(axis)) for top, bottom, axis in spans):
            continue  # so few values of one symbol fit anything
        if found := quotient_through(values, above, below):
            return found
    return None


def formula_through(values: Mapping[Point, fmpq]) -> Scalar | None:
    """A rate is often a square, and its root takes half the degree."""
    if len(set(values.values())) == 1 and len(values) > CONFIRMATIONS:
        return next(iter(values.values()))
    if all(value > 0 for value in values.values()):
        roots = {point: exact(square_root(to_fraction(x))) for point, x in values.items()}
        if all(roots[p] ** 2 == x for p, x in values.items()) and (root := _through(roots)):
            return root**2
    return _through(values)


def _simplest_fractions(count: int) -> Callable[[fmpq | None, fmpq | None], Iterator[fmpq]]:
    def inside(low: fmpq | None, high: fmpq | None) -> fmpq:
        reach = 2 + max(abs(end) for end in (low, high, fmpq(0)) if end is not None)
        a, b = -reach if low is None else low, reach if high is None else high
        margin = (b - a) / 10**6  # so that an end itself is left out
        return exact(simplest_between(to_fraction(a + margin), to_fraction(b - margin)))

    def spread(low: fmpq | None, high: fmpq | None) -> Iterator[fmpq]:
        gaps = [(0, inside(low, high), low, high)]
        for _ in range(count):
            _, value, low, high = heapq.heappop(gaps)
            yield value
            for ends in ((low, value), (value, high)):
                middle = inside(*ends)
                heapq.heappush(gaps, (max(abs(middle.p), middle.q) + middle.q, middle, *ends))

    return spread


def _distance(first: Point, second: Point) -> fmpq:
    return sum((a - b) ** 2 for a, b in zip(first, second, strict=True))


def _around(place: Point, points: Sequence[Point]) -> Iterator[Point]:
    """The nearest first, but few on any one line, as those say nothing of the other directions."""
    lines = Counter[tuple[int, Point]]()
    for point in sorted(points, key=lambda point: _distance(point, place)):
        own = [(axis, point[:axis] + point[axis + 1 :]) for axis in range(len(point))]
        if len(point) == 1 or all(lines[line] < _MOST_ON_A_LINE for line in own):
            lines.update(own)
            yield point


def pieces_of(domain: Domain, sampler: Sampler) -> list[Piece]:
    """Each piece grows from a point that no earlier one explains, by the simple points near it.

    Only at simple points are the values short enough to be recognised exactly.
    """
    count, sampler = len(domain.symbols), cache(sampler)
    simple = points_of(domain, _simplest_fractions(_FRACTIONS[count]))
    pieces, failures = list[Piece](), 0

    def unexplained(point: Point) -> Sample | None:
        sample = sampler(point)
        return None if sample is None or any(p.meets(point, sample) for p in pieces) else sample

    for place in survey(domain):
        near = list(islice(_around(place, simple), 2 * _MOST_SAMPLES[count]))
        if (seed := unexplained(near[0])) is None:
            continue
        alike = ((p, s) for p in near if (s := unexplained(p)) and s.keys() == seed.keys())
        if piece := _grown(islice(alike, _MOST_SAMPLES[count])):
            pieces = [p for p in pieces if not all(piece.meets(x, sampler(x)) for x in p.points)]
            pieces.append(piece)
        else:
            failures += 1
        if len(pieces) == _MOST_PIECES or failures == _MOST_FAILED_SEEDS:
            break
    return pieces


def _fitted(samples: Mapping[Point, Sample]) -> dict[Any, Scalar] | None:
    if not all(len(set(axis)) > CONFIRMATIONS for axis in zip(*samples, strict=True)):
        return None
    formulas = {}
    for key in next(iter(samples.values())):
        if (found := formula_through({p: sample[key] for p, sample in samples.items()})) is None:
            return None
        formulas[key] = found
    return formulas


def _grown(source: Iterator[tuple[Point, Sample]]) -> Piece | None:
    """Points on a few lines of a grid confirm less, so with several symbols more must agree."""
    samples: dict[Point, Sample] = {}
    formulas, predicted = None, 0
    for point, sample in source:
        samples[point] = sample
        if formulas is not None and Piece(formulas, ()).meets(point, sample):
            predicted += 1
        else:
            formulas, predicted = _fitted(samples), 0
        if formulas is not None and predicted >= _PREDICTIONS * (len(point) - 1):
            return Piece(formulas, list(samples))
    return None
