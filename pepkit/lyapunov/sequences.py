"""What holds for every term of a sequence that an equation defines, such as s_k >= (k + 2)/2.

The first terms, in floats, suggest bounds, and those are kept that an induction proves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import fmpq

from pepkit import signs
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.ratio import SEQUENCE, STEP, Scalar, parts, ratio, variable
from pepkit.kernel.signs import Fact, Facts
from pepkit.lyapunov.orthant import Axis
from pepkit.methods.defined_sequence import approximate_terms
from pepkit.rationals import exact, simplest_between

_TERMS = 4000  # enough to tell the order of growth, and its constant to three digits
_SLOPE_ERROR = Fraction(1, 500)
_OFFSET_LOSSES = Fraction(1, 10**9), Fraction(1, 10), Fraction(1, 2)  # for a simpler number


@dataclass(frozen=True)
class Trend:
    """All terms lie on one side of `near` and of `sharp`, and before `far`."""

    #: 1 if they lie above, -1 if below.
    side: int
    near: Scalar
    #: A function of k, if one is known.
    sharp: Scalar | None
    far: Scalar | None
    invariants: tuple[Fact, ...]

    def axes(
        self, domain: Domain, terms: int, k: int | None, sharp: bool, chained: bool
    ) -> Iterator[Axis]:
        """For so many terms up to s_k, at one k or at any. Their coordinates grow with k.

        Each is measured from `sharp`; or from the one before it, if they are `chained`; or from
        `near`.
        """
        origin = self.near
        for lag in reversed(range(terms)):
            if self.sharp is not None and (sharp or k is not None):
                origin = domain.earlier(self.sharp, lag)
                origin = origin if k is None else domain.at(origin, k)
            if self.far is None:
                yield Axis(SEQUENCE[lag], origin, fmpq(self.side))
            else:  # the coordinate is a difference of reciprocals, such as 1/s_k - 1/s_(k-1)
                width = self.far - origin
                yield Axis(SEQUENCE[lag], origin, width, bounded=True, stretch=self.side / width)
            origin = variable(SEQUENCE[lag]) if chained else self.near


def _power_laws(terms: list[float]) -> Iterator[Scalar]:
    """Candidates c (k + shift)^order that grow or fall as fast as the terms, and stay behind."""
    if len(terms) <= _TERMS or min(terms[1:]) <= 0:
        return
    half, order = _TERMS // 2, round(math.log2(terms[-1] / terms[_TERMS // 2]))
    if not order or (order < 0 and terms[0] <= 0):
        return
    line = np.maximum(terms, 0) ** (1 / order)
    seen = Fraction(((line[-1] - line[half]) / half) ** order)
    constant = simplest_between(seen * (1 - _SLOPE_ERROR), seen * (1 + _SLOPE_ERROR))
    most = Fraction(min(line / float(constant) ** (1 / order) - np.arange(len(line))))
    shifts = (simplest_between(most - loss, most + _OFFSET_LOSSES[0]) for loss in _OFFSET_LOSSES)
    for shift in dict.fromkeys(shifts):
        yield exact(constant) * (variable(STEP) + exact(shift)) ** order


def _beyond(side: int, end: Scalar, strict: bool = False) -> Fact:
    """side * (s_k - end) >= 0, times the denominator of `end`."""
    return Fact(side * (variable(SEQUENCE[0]) - end) * ratio(parts(end)[1]), strict)


def _is_invariant(domain: Domain, fact: Fact, known: list[Fact]) -> bool:
    region, step = Facts().given(domain.region), domain.facts(1, True, [*known, fact], unsettled=1)
    return signs.holds(region, domain.at(fact.polynomial, 0), fact.signs) and signs.holds(
        step.given(known), fact.polynomial, fact.signs
    )


@lru_cache(maxsize=16)
def trend_of(domain: Domain) -> Trend:
    """If nothing is proved of the sequence, this is a guess on which no proof will pass."""
    assert domain.sequence is not None
    terms, start, known = approximate_terms(domain, _TERMS), domain.sequence.start, list[Fact]()

    def holds(fact: Fact) -> bool:
        if proved := _is_invariant(domain, fact, known):
            known.append(fact)
        return proved

    side = 1 if terms[-1] >= terms[0] else -1
    limits = [ZERO] if side < 0 else [ONE]
    far = next((end for end in limits if holds(_beyond(-side, end, strict=True))), None)
    near = next((end for end in (start, ZERO) if holds(_beyond(side, end))), start)
    sharp = next((end for end in _power_laws(terms) if holds(_beyond(side, end))), None)
    return Trend(side, near, sharp, far, tuple(known))
