"""Where local searches begin: at random, and at splices of the optimiser's own shorter designs.

Good schedules tend to be made of shorter good ones. Nothing here knows any method.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

import numpy as np

from pepkit.optimize.box import Box, Parameters
from pepkit.sdp.floats import Array

#: The best steps found for each length.
Designs = Mapping[int, Parameters]

_STRETCH = 0.5  # the standard deviation of a random factor's logarithm
_SHIFT = 0.2  # that of a parameter that is 0, beside its typical size
_TYPICAL = 20  # draws, of which one is likely to lie where the method is defined
_SHRUNK, _DECADES = 0.3, 2.5  # the share of parameters that are drawn towards 0, and how far
_ALIKE = 0.01  # starts that agree this well, in relative terms, lead to the same minimum


def _scattered(box: Box, centre: Parameters, random: np.random.Generator) -> list[float]:
    x = np.array(centre, float)
    stretch, shift = random.normal(size=(2, len(x)))
    return list(x * np.exp(_STRETCH * stretch) + _SHIFT * shift * box.typical_sizes * (x == 0))


def around(box: Box, centre: Parameters, random: np.random.Generator) -> Parameters:
    """Each parameter times a random factor. One that leaves a finite interval is drawn from it."""
    x = _scattered(box, centre, random)
    for j, (low, high) in enumerate(zip(*box.limits, strict=True)):
        if np.isfinite(high - low) and not low < x[j] < high:
            x[j] = random.uniform(low, high)
    return box.inside(map(Fraction, x))


def anywhere(box: Box, random: np.random.Generator) -> Parameters:
    """Uniform in each finite interval, and elsewhere around the first start."""
    x = _scattered(box, box.start, random)
    for j, (low, high) in enumerate(zip(*box.limits, strict=True)):
        if np.isfinite(high - low):
            x[j] = random.uniform(low, high)
    return box.inside(map(Fraction, x))


def at_any_scale(box: Box, random: np.random.Generator) -> Parameters:
    """As `anywhere`, but with some parameters drawn towards 0: a range may be far too wide."""
    pairs = zip(anywhere(box, random), box.inside(0 * x for x in box.start), strict=True)
    shrunk = random.uniform(size=len(box.start)) < _SHRUNK
    factors = 10 ** (-_DECADES * random.uniform(size=len(shrunk)) * shrunk)
    return tuple(
        least + Fraction(factor) * (x - least)
        for (x, least), factor in zip(pairs, factors.tolist(), strict=True)
    )


def typical(box: Box) -> Iterator[Parameters]:
    """Points of no special kind, near the start and then anywhere."""
    random = np.random.default_rng(0)
    yield box.inside(x + Fraction(random.normal()) / 1000 * (abs(x) or 1) for x in box.start)
    yield from (anywhere(box, random) for _ in range(_TYPICAL))


def insertions(steps: Parameters) -> Iterator[Parameters]:
    """One step more, in each place: a copy of its smaller neighbour, or at an end the least."""
    for k in range(len(steps) + 1):
        near = steps[k - 1 : k + 1] if 0 < k < len(steps) else steps
        yield (*steps[:k], min(near, key=abs), *steps[k:])


def joined(designs: Designs, length: int, random: np.random.Generator) -> Parameters:
    """Two shorter designs with a step between them, as long as the longest step yet.

    A length that has no design is itself joined from shorter ones.
    """

    def design(size: int) -> Parameters:
        return designs[size] if size in designs else joined(designs, size, random) if size else ()

    first = int(random.integers(length // 4, 3 * length // 4 + 1).clip(max=length - 1))
    joint = max(designs[max(designs)], key=abs)
    return (*design(first), joint, *design(length - 1 - first))


def distinct(points: Iterable[Parameters]) -> list[Parameters]:
    """Without those much like an earlier one, as all splices of a constant schedule are."""
    kept: dict[Parameters, Array] = {}
    for point in points:
        x = np.array(point, float)
        if not any(np.allclose(x, other, rtol=_ALIKE, atol=0) for other in kept.values()):
            kept[point] = x
    return list(kept)
