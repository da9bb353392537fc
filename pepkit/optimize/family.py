"""What is optimised: a function from parameters to one or several problems, in a box."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from pepkit.kernel.program import Program
from pepkit.methods.method import Method, Steps
from pepkit.model.problem import Problem
from pepkit.optimize.box import Box, Parameters

Subjects = Sequence[Method | Problem]


@dataclass(frozen=True, eq=False)
class Family(Box):
    subjects: Callable[[Parameters], Subjects]
    #: The parameters as users see them: for a matrix, in rows.
    arranged: Callable[[Parameters], Steps] = tuple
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
