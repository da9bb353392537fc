"""Simple fractions in place of the search's floats, where the rate is no worse for it."""

from __future__ import annotations

import math
from fractions import Fraction

from pepkit.clock import Progress
from pepkit.optimize.box import Box, Interval, Parameters, clipped
from pepkit.optimize.estimates import NOISE, Candidate, estimate
from pepkit.optimize.family import Family
from pepkit.rationals import simplest_between

_DIGITS = range(1, 11)
_TRIED = 1, 2, 4  # each try takes a solve
_KEPT = 11  # digits, so many that it takes no solve to know that the rate stays
_PLAIN_DIGITS, _PLAIN_SIZE = 7, 1000  # so short a fraction is hardly ever so near by chance


def _within(x: Fraction, interval: Interval, digits: int) -> Fraction:
    return simplest_between(
        *(clipped(x + side * abs(x) / 10**digits, interval) for side in (-1, 1))
    )


def simplest(box: Box, centre: Parameters, digits: int) -> Parameters:
    """A 3/2 among irrational steps stays 3/2, though the search has left it a few digits off."""
    fractions = []
    for x, interval in zip(centre, box.bounds, strict=True):
        plain = _within(x, interval, min(digits, _PLAIN_DIGITS))
        is_plain = abs(plain.numerator) * plain.denominator <= _PLAIN_SIZE
        fractions.append(plain if is_plain else _within(x, interval, digits))
    return tuple(fractions)


def shortened(box: Box, parameters: Parameters) -> Parameters:
    """Shorter fractions that differ far less than the search can tell. It takes no solve."""
    pairs = zip(parameters, box.bounds, strict=True)
    return tuple(_within(x, interval, _KEPT) for x, interval in pairs)


def roundings(box: Box, centre: Parameters) -> dict[Parameters, list[int]]:
    """The simplest first, each with the digits to which it is right.

    A tiny parameter may be meant as 0, or may matter as it is.
    """
    found: dict[Parameters, list[int]] = {}
    for digits in _DIGITS:
        relative = simplest(box, centre, digits)
        pairs = zip(relative, box.typical_sizes / 10**digits, strict=True)
        for rounding in dict.fromkeys(
            [box.inside(x * bool(abs(x) > f) for x, f in pairs), relative]
        ):
            found.setdefault(rounding, []).append(digits)
    return found


def _loss(
    family: Family, parameters: Parameters, best: Candidate, first_tol: float, tick: Progress
) -> float:
    """How much worse than the best, in relative terms. A large loss shows in a rough solve."""
    for tol in dict.fromkeys([max(first_tol, NOISE / 10), NOISE / 10]):
        candidate = estimate(family, parameters, tol, tick)
        if (loss := -candidate.gain(best) if candidate else math.inf) > 3 * tol:
            break
    return loss


def snapped(family: Family, best: Candidate, tick: Progress) -> Parameters:
    """Simple fractions nearby whose rate is no worse, as far as the solver can tell.

    A digit more cuts the loss by about 10, and at best by 100, so most need not be tried. But
    fractions that are right to more digits than they were asked for may well be the true optimum.
    """
    hopeful_from = 0
    for parameters, digits in roundings(family, best.parameters).items():
        if len(digits) == 1 and (digits[0] < hopeful_from or digits[0] not in _TRIED):
            continue
        loss = _loss(family, parameters, best, 10.0 ** -(digits[-1] + 2), tick)
        if loss <= NOISE:
            return parameters
        if loss < math.inf and parameters == simplest(family, best.parameters, digits[-1]):
            hopeful_from = digits[-1] + math.ceil(math.log10(min(loss, 1) / NOISE) / 2)
    plain, short = simplest(family, best.parameters, _KEPT), shortened(family, best.parameters)
    return plain if plain != short and _loss(family, plain, best, 0, tick) <= NOISE else short
