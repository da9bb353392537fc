"""One of PEPit's solves, certified: the proved bounds beside PEPit's float."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pepkit.certify.result import Result
from pepkit.certify.summary import result_json
from pepkit.certify.verification import verify
from pepkit.clock import Clock, OutOfTime
from pepkit.errors import LimitError, PepkitError
from pepkit.pepit.script import Solve
from pepkit.pepit.snapshot import Snapshot
from pepkit.pepit.translation import translate
from pepkit.rationals import Number, Rounding, decimal_text, exact_text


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
        if self.solve.stopped:
            return "PEPit's solver was stopped at the time limit, so solve returns the upper bound."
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


def certify(solve: Solve, clock: Clock, tol: Number = 1e-6) -> Outcome:
    if not isinstance(solve.taken, Snapshot):
        return Outcome(solve, solve.taken)
    try:
        translation = translate(solve.taken, clock)
        program = translation.problem.program()
    except OutOfTime:
        return Outcome(solve, LimitError("the time limit passed while the problem was being read"))
    except PepkitError as error:
        return Outcome(solve, error)
    result: Result | PepkitError
    try:
        result = verify(translation.problem, tol=tol, progress=clock)
        program = result.certificate._program
    except PepkitError as error:
        result = error
    return Outcome(solve, result, translation.notes, program.rounded, program.relaxed)
