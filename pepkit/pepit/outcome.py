"""One of PEPit's solves, certified: the proved bounds beside PEPit's float."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pepkit.certify.result import Result
from pepkit.certify.summary import result_json
from pepkit.certify.verification import verify
from pepkit.errors import PepkitError, UnboundedError
from pepkit.kernel.linear import ONE
from pepkit.model.algebra import Point, norm2
from pepkit.model.problem import Problem
from pepkit.pepit.script import Solve
from pepkit.pepit.snapshot import Snapshot
from pepkit.pepit.translation import translate
from pepkit.rationals import Number, Rounding, decimal_text, exact_text

_ROUGHLY = Fraction(1, 100)  # the tolerance for a figure that only explains a failure


@dataclass(frozen=True, eq=False)
class Outcome:
    solve: Solve
    #: The bounds, or why there are none.
    result: Result | PepkitError
    notes: tuple[str, ...] = ()
    rounded: tuple[Rounding, ...] = ()
    relaxed: bool = False

    @property
    def closed(self) -> bool:
        return isinstance(self.result, Result) and self.result.converged

    @property
    def excess(self) -> Fraction | None:
        """How far PEPit's float is above the bounds, or if negative below them. 0 between them."""
        if self.solve.value is None or not isinstance(self.result, Result):
            return None
        value, lower, upper = Fraction(self.solve.value), self.result.lower, self.result.upper
        if lower is not None and value < lower:
            return value - lower
        return value - upper if upper is not None and value > upper else Fraction(0)

    def comparison(self) -> str:
        if self.solve.value is None:
            return "PEPit returned no finite value."
        returned = f"PEPit returned {self.solve.value!r}"
        if (excess := self.excess) is None:
            return f"{returned}."
        if not excess:
            return f"{returned}, which lies within the proved bounds."
        side = "above the upper" if excess > 0 else "below the lower"
        return (
            f"{returned}, which lies outside the proved bounds: "
            f"{decimal_text(abs(excess), 2)} {side} one."
        )

    def __str__(self) -> str:
        head = self.result if isinstance(self.result, Result) else f"No bound: {self.result}"
        return "\n".join([str(head), *self.notes])

    def fields(self, comparison: str | None) -> dict[str, Any]:
        """For JSON. The report ends with the `comparison`, if there is one yet."""
        if isinstance(self.result, PepkitError):
            own: dict[str, Any] = dict.fromkeys(("lower", "upper", "verdict", "minimax", "solver"))
            own |= {"exact": False, "converged": False, "error": str(self.result)}
        else:
            own = result_json(self.result)
        return own | {
            "relaxed": self.relaxed,
            "rounded": bool(self.rounded),
            "roundings": [[item.given, exact_text(item.used)] for item in self.rounded],
            "notes": list(self.notes),
            "report": f"{self}\n{comparison}" if comparison else str(self),
            "pepit": None if self.solve.value is None else repr(self.solve.value),
            "pepit_outside": bool(self.excess),
        }


def certify(solve: Solve, **options: Any) -> Outcome:
    """`options` go to `verify`."""
    if not isinstance(solve.taken, Snapshot):
        return Outcome(solve, solve.taken)
    try:
        translation = translate(solve.taken)
        program = translation.problem.program()
    except PepkitError as error:
        return Outcome(solve, error)
    result: Result | PepkitError
    try:
        result = verify(translation.problem, **options)
    except UnboundedError as error:
        result = _failed_potential(translation.problem, options.get("time_limit")) or error
    except PepkitError as error:
        result = error
    return Outcome(solve, result, translation.notes, program.rounded, program.relaxed)


def _failed_potential(problem: Problem, time_limit: Number | None) -> UnboundedError | None:
    """By how much an unbounded measure exceeds 0 on the unit ball, if no assumption sets a size.

    Such a problem asks whether a potential function decreases, and any failure can be scaled up.
    """
    program = problem.program()
    if any(item.expression.constant for item in program.conditions.values()):
        return None
    first, *rest = (norm2(Point({j: ONE}, problem._space)) for j in range(program.dimension))
    try:
        problem.assume(sum(rest, first) <= 1)
        result = verify(problem, tol=_ROUGHLY, time_limit=time_limit)
    except PepkitError:
        return None
    if result.lower is None or result.upper is None:
        return None
    low, high = decimal_text(result.lower, 2, "down"), decimal_text(result.upper, 2, "up")
    return UnboundedError(
        "the problem is unbounded, as no assumption bounds the start. If the measure is the change "
        f"of a potential function, that fails under these inequalities: by {low} to {high} on the "
        "unit ball, where the squared norms of the free vectors add up to at most 1."
    )
