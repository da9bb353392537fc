"""What is optimised: a function from parameters to one or several problems, in a box."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from pepkit.kernel.program import Program
from pepkit.methods.method import Method, Steps
from pepkit.model.problem import Problem
from pepkit.sdp.floats import Array

Parameters = tuple[Fraction, ...]
Interval = tuple[Fraction | None, Fraction | None]
Subjects = Sequence[Method | Problem]

_RUNAWAY = 1e6  # times a parameter's first size


@dataclass(frozen=True, eq=False)
class Family:
    subjects: Callable[[Parameters], Subjects]
    start: Parameters
    bounds: Sequence[Interval]
    #: The parameters as users see them: for a matrix, in rows.
    arranged: Callable[[Parameters], Steps] = tuple
    #: The parameters' names, if they have any.
    names: tuple[str, ...] = ()
    #: If the parameters are a list of steps: the same family with fewer steps.
    shorter: Callable[[int], Family] | None = None
    #: The float solver cannot handle these problems, so each estimate takes a whole proof.
    needs_proofs: bool = False
    #: A rate this close to a known optimum, in relative terms, ends the search.
    near_enough: float = 0.0

    def programs(self, parameters: Parameters) -> list[Program]:
        return [
            (subject.problem() if isinstance(subject, Method) else subject).program()
            for subject in self.subjects(parameters)
        ]

    def inside(self, parameters: Iterable[Fraction]) -> Parameters:
        return tuple(map(clipped, parameters, self.bounds))

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        low = [-np.inf if end is None else float(end) for end, _ in self.bounds]
        high = [np.inf if end is None else float(end) for _, end in self.bounds]
        return np.array(low), np.array(high)

    @cached_property
    def free(self) -> Array:
        """The indices of the parameters that their bounds allow to move."""
        return np.flatnonzero(np.less(*self.limits))

    @cached_property
    def typical_sizes(self) -> Array:
        """Each parameter's size: that of its start, or else of the others."""
        sizes = np.abs(np.array(self.start, float))
        return np.where(sizes > 0, sizes, sizes.max(initial=0) / 2 or 1)

    def has_run_away(self, parameters: Parameters) -> bool:
        x, (low, high) = np.array(parameters, float), self.limits
        unbounded = ~np.isfinite(np.where(x > 0, high, low))
        return bool((unbounded & (np.abs(x) > _RUNAWAY * self.typical_sizes)).any())

    def units(self, count: int) -> Sequence[Fraction]:
        """What each problem's rate is measured against."""
        return self.optima or [Fraction(1)] * count

    @cached_property
    def optima(self) -> tuple[Fraction, ...] | None:
        """Each problem's minimax rate, if all are known and do not depend on the parameters."""

        def at(parameters: Parameters) -> list[Fraction | None]:
            return [getattr(subject, "minimax", None) for subject in self.subjects(parameters)]

        known = tuple(filter(None, first := at(self.start)))
        for shift in (Fraction(1, 10**9), Fraction(-1, 10**9)):
            try:
                if at(self.inside(x + shift * (abs(x) or 1) for x in self.start)) != first:
                    return None
            except (ValueError, ArithmeticError):  # the edge of the function's domain
                continue
        return known if len(known) == len(first) else None


def clipped(value: Fraction, interval: Interval) -> Fraction:
    low, high = interval
    value = value if low is None else max(value, low)
    return value if high is None else min(value, high)
