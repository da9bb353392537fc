"""The numbers of a proof as rational functions of the symbols, through their values at points.

A tight theorem often has just one proof with a given set of terms. Its numbers are then rational
functions, of a degree that an SDP in polynomials would be slow to reach. The result is a guess,
which the kernel has to check.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from math import prod

from flint import fmpq, fmpz_mat

from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ZERO, common_denominator, sparse
from pepkit.kernel.ratio import RING, SYMBOLS, Scalar, composed, ratio, substituted
from pepkit.lyapunov.equations import Unknown
from pepkit.lyapunov.orthant import region_of
from pepkit.lyapunov.solving import Solution

#: A value for each symbol, in the domain's order.
Point = tuple[fmpq, ...]
Exponents = Sequence[tuple[int, ...]]

CONFIRMATIONS = 2  # values that a formula must meet, beyond those that determine it
#: By the number of symbols: the total degree of a numerator or a denominator.
_MOST_DEGREE = {1: 20, 2: 8, 3: 4}
#: Of the points' coordinates. Smaller ones might make a proof special, and larger ones slow.
_DENOMINATORS = range(5, 18)
_MOST_DRAWS = 2000


def quotient_through(
    values: Mapping[Point, fmpq], above: Exponents, below: Exponents
) -> Scalar | None:
    """A quotient of two combinations of these monomials that takes the values, if there is one."""
    rows = []
    for point, value in values.items():
        over, under = ([prod(map(pow, point, e)) for e in side] for side in (above, below))
        row = [*over, *(-value * monomial for monomial in under)]
        scale = common_denominator(sparse(row))
        rows.append([(entry * scale).p for entry in row])
    kernel, nullity = fmpz_mat(rows).nullspace()
    entries, gens = iter(kernel.transpose().tolist()[0]), [RING.gen(index) for index in SYMBOLS]
    top, bottom = (
        sum(next(entries) * prod(map(pow, gens, e)) for e in side) for side in (above, below)
    )
    if nullity and all(composed(bottom, dict(zip(SYMBOLS, p, strict=False))) for p in values):
        return ratio(top, bottom)
    return None


def _scattered(domain: Domain) -> Iterator[Point]:
    """Points of the region in short numbers, the same in every run."""
    axes, draw = region_of(domain).axes, random.Random(0)
    for _ in range(_MOST_DRAWS):
        values: dict[int, fmpq] = {}
        for axis in axes:
            origin: fmpq = substituted(axis.origin, values)
            unit: fmpq = substituted(axis.unit, values)
            share = fmpq(draw.randrange(10, 95 if axis.bounded else 250), 100)
            q = draw.choice(_DENOMINATORS) * (1 / abs(unit)).ceil() if unit else 1
            values[axis.index] = fmpq(((origin + share * unit) * q).ceil(), q)
        point = tuple(values[index] for index in sorted(values))
        if min(x.q for x in point) >= _DENOMINATORS[0] and domain.contains(point):
            yield point


def interpolated(
    domain: Domain, solution_at: Callable[[Mapping[int, fmpq]], Solution | None]
) -> dict[Unknown, Scalar] | None:
    """Each unknown as a function of the symbols. `solution_at` takes distances along the axes."""
    axes, points = region_of(domain).axes, _scattered(domain)
    solutions: dict[Point, Solution] = {}
    found: dict[Unknown, Scalar] = {}
    for degree in range(1, _MOST_DEGREE[len(axes)] + 1):
        monomials = [e for e in product(range(degree + 1), repeat=len(axes)) if sum(e) <= degree]
        while len(solutions) < 2 * len(monomials) - 1 + CONFIRMATIONS:
            if (point := next((p for p in points if p not in solutions), None)) is None:
                return None
            at = dict(zip(SYMBOLS, point, strict=False))
            if (own := solution_at({a.index: substituted(a.distance, at) for a in axes})) is None:
                return None
            solutions[point] = own
        for x in dict.fromkeys(x for own in solutions.values() for x in own if x not in found):
            values = {point: own.get(x, ZERO) for point, own in solutions.items()}
            if (formula := quotient_through(values, monomials, monomials)) is None:
                break
            found[x] = formula
        else:
            return found
    return None
