"""The functions of the step and of the symbols that V's coefficients and the multipliers combine.

None of them is negative, so neither is a multiplier whose unknowns are not.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import prod

from flint import fmpq

from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.ratio import (
    POWER,
    SEQUENCE,
    STEP,
    SYMBOLS,
    Scalar,
    composed,
    parts,
    power,
    ratio,
    substituted,
    variable,
    variables_of,
)
from pepkit.kernel.recurrence import Recurrence
from pepkit.kernel.run import Run
from pepkit.lyapunov.orthant import Axis, Orthant, at_example, common_denominator, grid, region_of
from pepkit.lyapunov.sequences import trend_of
from pepkit.methods.tracing.calls import scalars_of

_UNIT_OF_POWER = fmpq(1, 8)


def step_coefficients(recurrence: Recurrence) -> list[Scalar]:
    return [] if recurrence.step is None else scalars_of(recurrence.step)


def denominator(recurrence: Recurrence) -> Scalar:
    """Of the step's coefficients, without the factors that are the same at every step."""
    _, factors = common_denominator(step_coefficients(recurrence)).factor()
    moving = (ratio(f) ** e for f, e in factors if variables_of(ratio(f)) - set(SYMBOLS))
    return prod(moving, start=ONE)


@dataclass(frozen=True)
class Polynomials:
    recurrence: Recurrence
    #: In the step, as the fields of an `Ansatz`.
    degree: int = 0
    depth: int = 0
    rational: bool = False
    #: In each symbol, by its index; 0 if it is left out.
    degrees: Mapping[int, int] = field(default_factory=dict)
    #: As in an `Orthant`: a program for one point of the region, or for a line.
    fixed: Mapping[int, fmpq] = field(default_factory=dict)

    @cached_property
    def region(self) -> Orthant:
        return region_of(self.recurrence.domain).at(self.fixed)

    @cached_property
    def of_symbols(self) -> list[Scalar]:
        bases = [axis.polynomials(self.degrees.get(axis.index, 0)) for axis in self.region.axes]
        shapes = [prod(factors, start=ONE) for factors in product(*bases)]
        further = self.region.further.values() if any(self.degrees.values()) else ()
        return [factor * shape for factor in (ONE, *further) for shape in shapes]

    def covering(self, shapes: Sequence[int]) -> list[int]:
        """Few of the functions of the symbols, one of which is positive on each face of the region.

        They are given by their numbers.
        """
        chosen: list[int] = []
        faces = grid(self.recurrence.domain, (ZERO, ONE, ONE / 2), (ZERO, ONE)) if shapes else ()
        for face in map(self.region.at, faces):
            with suppress(ZeroDivisionError):
                positive = [j for j in shapes if face.inward(self.of_symbols[j])]
                if set(chosen).isdisjoint(positive):
                    chosen += positive[:1]
        return chosen

    @cached_property
    def _uses_step(self) -> bool:
        """Whether k matters to a method with a sequence other than through the sequence."""
        sequence = self.recurrence.domain.sequence
        stated = [*step_coefficients(self.recurrence), sequence.equation if sequence else ONE]
        return any(variables_of(value) & {STEP, POWER} for value in stated)

    @cached_property
    def _uses_increment(self) -> bool:
        """Whether a coefficient is a multiple of s_k - s_(k-1), whose sign a proof then needs."""
        tops = (parts(value)[0] for value in step_coefficients(self.recurrence))
        return any(not composed(top, {SEQUENCE[0]: variable(SEQUENCE[1])}) for top in tops)

    def _step_axes(self, k: int) -> list[Axis]:
        """From step k on. The coefficients depend on the last, which is about 1 at step k + 1."""
        axes, base = [Axis(STEP, fmpq(k))], self.recurrence.domain.base
        if base is not None:
            growth = (at_example(base, self.recurrence.domain) - 1) or ONE
            if self.recurrence.domain.symbols:  # one unit serves all points, and a small one best
                growth = min(growth, _UNIT_OF_POWER)
            axes.append(Axis(POWER, power(base, k), power(base, k) * growth))
        return axes

    def _sequence_axes(self, k: int, onward: bool, terms: int, sharp: bool) -> list[Axis]:
        domain = self.recurrence.domain
        if domain.sequence is None:
            return []
        terms = min(terms, k + onward, len(SEQUENCE))
        at = None if onward else k
        return list(trend_of(domain).axes(domain, terms, at, sharp, self._uses_increment))

    def orthant(self, run: Run, scalars: Iterable[Scalar]) -> Orthant:
        """For a condition with these coefficients."""
        domain, onward = self.recurrence.domain, run.window is not None
        axes = [*self.region.axes, *(self._step_axes(run.k) if onward else ())]
        if domain.sequence is None:
            return replace(self.region, axes=tuple(axes))
        used = set().union(*map(variables_of, scalars))
        terms = max([2, *(i - SEQUENCE[0] + 1 for i in used)]) if onward else run.k
        axes += self._sequence_axes(run.k, onward, terms, STEP in used)
        known = {axis.index for axis in axes}
        equations = (ratio(zero) for _, zero in domain.facts(run.k, onward).equations)
        among = tuple(zero for zero in equations if variables_of(zero) <= known)
        return replace(self.region, axes=tuple(axes), equations=among)

    def of_step(
        self, k: int, divisor: Scalar = ONE, terms: int = 1, sharp: bool = False
    ) -> list[Scalar]:
        """From step k on, over the divisor, and in so many terms of the sequence."""
        domain, axes = self.recurrence.domain, self._sequence_axes(k, True, terms, sharp)
        if domain.sequence is None or self._uses_step or sharp:
            axes.append(self._step_axes(k)[-1])
        below = divisor * variable(axes[-1].index) ** self.depth
        cleared = at_example(below, domain)
        degree = self.degree + (0 if isinstance(cleared, fmpq) else cleared.top.total_degree())
        origins = {axis.index: axis.origin for axis in self._step_axes(k)}
        at_first = at_example(substituted(below, origins | dict.fromkeys(SEQUENCE, ONE)), domain)
        return [monomial * (at_first or ONE) / below for monomial in _monomials(axes, int(degree))]

    def of_multipliers(self, run: Run, has_bound: bool) -> list[Scalar]:
        """Where the bound enters a condition, the sequence has to be compared with k."""
        if run.window is None:
            return _monomials(self._sequence_axes(run.k, False, run.k, False), 1)
        domain, lags = self.recurrence.domain, range(run.window if self.rational else 0)
        earlier = (1 / domain.earlier(denominator(self.recurrence), lag) for lag in lags)
        return self.of_step(run.k, ratio(common_denominator(earlier)), 2, has_bound)


def _monomials(axes: list[Axis], degree: int) -> list[Scalar]:
    """In the coordinates, by rising total degree."""
    exponents = sorted(product(range(degree + 1), repeat=len(axes)), key=sum)
    return [
        prod((axis.coordinate**e for axis, e in zip(axes, own, strict=True)), start=ONE)
        for own in exponents
        if sum(own) <= degree
    ]
