"""Rational points of a region: one in each cell on which some polynomials keep their signs.

This is a cylindrical decomposition. Resultants, discriminants and leading coefficients tell the
earlier variables where the roots in a later one meet or escape. So no cell is too thin to be found.
Of the cells' walls, it gives those that are rational.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from math import prod

from flint import fmpq, fmpq_poly

from pepkit.kernel.ratio import Polynomial, Ratio, Scalar, coefficients, composed, substituted
from pepkit.kernel.signs import Fact
from pepkit.rationals import exact, simplest_between, to_fraction

Point = dict[int, fmpq]
#: The values to take between two neighbouring roots. None stands for infinity.
Spread = Callable[[fmpq | None, fmpq | None], Iterable[fmpq]]

_MOST_RESULTANT_DEGREE = 400  # the product of two degrees; a longer resultant takes minutes


def between(low: fmpq | None, high: fmpq | None, share: fmpq) -> fmpq:
    """A short fraction about this share of the way. An infinite end lies at the share 0 or 1."""
    if low is None and high is None:
        return between(fmpq(0), None, share) - between(fmpq(0), None, 1 - share)

    def at(part: fmpq) -> fmpq:
        if high is None:
            return low + max(abs(low), 1) * part / (1 - part)  # type: ignore[arg-type]
        if low is None:
            return high - max(abs(high), 1) * (1 - part) / part
        return low + part * (high - low)

    leeway = min(share, 1 - share) / 8
    return exact(simplest_between(to_fraction(at(share - leeway)), to_fraction(at(share + leeway))))


def at_shares(*shares: fmpq) -> Spread:
    return lambda low, high: dict.fromkeys(between(low, high, share) for share in shares)


MIDDLE = at_shares(fmpq(1, 2))


def _irreducible(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    factors = (factor for p in polynomials if not p.is_constant() for factor, _ in p.factor()[1])
    return list({str(factor): factor for factor in factors}.values())


def _projected(polynomials: Sequence[Polynomial], index: int) -> list[Polynomial]:
    own = [p for p in polynomials if p.degrees()[index] > 0]
    found = [p for p in polynomials if p.degrees()[index] <= 0]
    found += [coefficients(p, index)[-1] for p in own]
    for p, q in [*((p, p.derivative(index)) for p in own), *combinations(own, 2)]:
        if p.total_degree() * q.total_degree() <= _MOST_RESULTANT_DEGREE:
            found.append(p.resultant(q, index))
    return _irreducible(found)


def _real_roots(polynomials: Sequence[Polynomial], index: int) -> list[tuple[fmpq, fmpq]]:
    """Disjoint intervals around them, in order. That of a rational root is the root itself."""
    factors = [
        fmpq_poly([entry.leading_coefficient() for entry in coefficients(p, index)])
        for p in _irreducible(polynomials)
    ]
    rational = [-p[0] / p[1] for p in factors if p.degree() == 1]
    if len(rational) == len(factors):
        return sorted((root, root) for root in rational)
    found = []
    for ball, _ in prod(factors, start=fmpq_poly(1)).complex_roots():
        if ball.imag.is_zero():
            middle, radius = (
                _dyadic(*part.man_exp()) for part in (ball.real.mid(), ball.real.rad())
            )
            inside = [(root, root) for root in rational if abs(root - middle) <= radius]
            found += inside or [(middle - radius, middle + radius)]
    return sorted(found)


def _dyadic(mantissa: int, exponent: int) -> fmpq:
    return mantissa * fmpq(2) ** int(exponent)


def sample_points(
    region: Sequence[Fact],
    indices: Sequence[int],
    landmarks: Iterable[Scalar] = (),
    spread: Spread = MIDDLE,
) -> Iterator[Point]:
    """Points of the region, on each side of the landmarks' zeros and poles; inner ones first."""
    if not indices:
        yield {}
        return
    stated = [
        value for value in (*(f.polynomial for f in region), *landmarks) if isinstance(value, Ratio)
    ]
    levels = [_irreducible(part for value in stated for part in (value.top, value.bottom))]
    for index in indices[:0:-1]:
        levels.insert(0, _projected(levels[0], index))

    def is_possible(point: Point) -> bool:
        values = ((substituted(fact.polynomial, point), fact.strict) for fact in region)
        return all(isinstance(v, Ratio) or (v > 0 if strict else v >= 0) for v, strict in values)

    def extended(point: Point) -> Iterator[Point]:
        if len(point) == len(indices):
            yield point
            return
        index, fixed = indices[len(point)], (composed(p, point) for p in levels[len(point)])
        roots = _real_roots([p.top for p in fixed if isinstance(p, Ratio)], index)
        gaps = pairwise([(None, None), *roots, (None, None)])
        values = [value for (_, low), (high, _) in gaps for value in spread(low, high)]
        for value in [*values, *(low for low, high in roots if low == high)]:
            if is_possible(longer := point | {index: value}):
                yield from extended(longer)

    yield from extended({})
