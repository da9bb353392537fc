"""`sdp`: a problem's semidefinite programs, for users who want the floats themselves."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from pepkit.certify.bounds import Bounds
from pepkit.certify.strategies import general
from pepkit.certify.task import Task
from pepkit.certify.verification import Subject, resolve, solver_named
from pepkit.clock import Clock
from pepkit.errors import LimitError, SolverError
from pepkit.kernel.linear import ONE
from pepkit.kernel.program import Program
from pepkit.machine import usable_memory
from pepkit.rationals import Number
from pepkit.sdp.basis import choose_basis
from pepkit.sdp.directions import free_directions
from pepkit.sdp.floats import quietly, to_exact, to_float
from pepkit.sdp.low_rank import Sdp
from pepkit.sdp.rows import row_count
from pepkit.sdp.scaling import scale
from pepkit.solvers.interior_point import low_rank

_ACCURACY = 1e-9
_DIVERGED = 1e9  # in the scaled SDP, whose optimum is about 1


@dataclass(frozen=True)
class Estimate:
    """A solver's floats. Nothing has checked them: they are not bounds."""

    primal: float
    dual: float
    multipliers: dict[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class SemidefinitePrograms:
    """The scaled primal and dual SDP. An optimal value times `scale` is the rate."""

    _program: Program
    _sdp: Sdp
    #: The constraints, in the order of the dual's variable.
    names: list[str]
    _row_exponents: list[int]
    _exponent: int

    @property
    def scale(self) -> Fraction:
        return Fraction(2) ** self._exponent

    def _stated(self) -> Any:
        from pepkit.solvers import backends

        return backends.Stated.of(self._sdp)

    @cached_property
    def primal(self) -> Any:
        """A `cvxpy.Problem` over the scaled Gram matrix."""
        from pepkit.solvers import backends

        return backends.primal(self._stated()).problem

    @cached_property
    def dual(self) -> Any:
        """A `cvxpy.Problem` over the scaled multipliers."""
        from pepkit.solvers import backends

        return backends.dual(self._stated())

    def _solved(self, solver: str) -> tuple[float, float, list[float]]:
        if solver != "native":
            from pepkit.solvers.external import solve

            primal, dual = (solve(side, solver, Clock()) for side in (self.primal, self.dual))
            y = [v for x in self.dual.variables() if x.value is not None for v in x.value]
            return primal, dual, y
        hint = low_rank.solution(self._sdp, _ACCURACY)
        return hint.primal, hint.dual, list(hint.y)

    @quietly
    def solve(self, solver: str = "native") -> Estimate:
        """Solve both programs, and undo the scaling."""
        primal, dual, y = self._solved(backend := solver_named(solver))
        if not (abs(primal) < _DIVERGED and abs(dual) < _DIVERGED):
            # This raises if the problem really is unbounded or infeasible.
            task = Task(Bounds(self._program), ONE, None, "native", usable_memory(), Clock())
            general.facial_reduction(task)
            raise SolverError(f"{backend} finds no optimum, and nothing proves that there is none")
        pairs = zip(y, self._row_exponents, strict=True)
        multipliers = (to_float(to_exact(v, self._exponent - e)) for v, e in pairs)
        low, high = (to_float(to_exact(value, self._exponent)) for value in (primal, dual))
        return Estimate(low, high, dict(zip(self.names, multipliers, strict=True)))

    def __repr__(self) -> str:
        return f"<SDP with {len(self.names)} constraints>"


@quietly
def sdp(
    method: Subject, n: int | None = None, *, steps: Any = None, **parameters: Number | None
) -> SemidefinitePrograms:
    """The primal and the dual SDP of a method or a `Problem`."""
    program = resolve(method, {"n": n, "steps": steps, **parameters})[1].program()
    needed = 8 * row_count(program) ** 2
    if needed > usable_memory():
        raise LimitError(f"the full SDP would need {needed / 1e9:.3g} GB, more than is free")
    scaled = scale(program, choose_basis(program, free_directions(program)))
    names, exponents = [str(row.source) for row in scaled.rows], scaled.row_exponents.tolist()
    return SemidefinitePrograms(
        program, scaled.sdp, names, exponents, int(scaled.objective_exponent)
    )
