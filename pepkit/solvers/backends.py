"""The scaled SDP as cvxpy problems, solved by SCS, Clarabel or MOSEK."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from pepkit.clock import Clock
from pepkit.errors import NoOptimum
from pepkit.sdp.blocks import BlockSdp, Scaling
from pepkit.sdp.floats import Array
from pepkit.sdp.low_rank import Hint, Sdp
from pepkit.solvers import settings
from pepkit.solvers.estimates import Estimate
from pepkit.solvers.external import Problem, solve


def _matrix(sdp: Sdp) -> Any:
    """Row i is A_i, flattened."""
    d = sdp.A.dimension
    rows = []
    for block in sdp.A.blocks:
        total = np.zeros((block.rows.stop - block.rows.start, d, d))
        for a, b in block.terms:
            total += np.einsum("ij,ik->ijk", -a if a is b else a, b)
        rows.append(sparse.csr_array((total + total.transpose(0, 2, 1)).reshape(-1, d * d) / 2))
    return sparse.vstack(rows, format="csr") if rows else sparse.csr_array((0, d * d))


@dataclass(frozen=True, eq=False)
class Stated:
    """An SDP as cvxpy takes it. Row i of each matrix in `A` is one block of A_i, flattened."""

    A: list[Any]
    C: list[Array]
    E: Array
    b: Array
    equality: Array
    c: Array
    offset: float

    @staticmethod
    def of(sdp: Sdp | BlockSdp) -> Stated:
        if isinstance(sdp, Sdp):
            return Stated([_matrix(sdp)], [sdp.C], sdp.E, sdp.b, sdp.equality, sdp.c, sdp.offset)
        A = []
        for terms in sdp.A:
            halves = terms.summed(np.einsum("ti,tj->tij", terms.left, terms.right))
            rows = np.zeros((len(sdp.b), terms.order**2))
            rows[terms.rows] = (halves + halves.transpose(0, 2, 1)).reshape(-1, terms.order**2) / 2
            A.append(sparse.csr_array(rows))
        return Stated(A, sdp.C, sdp.E, sdp.b, ~sdp.signed, sdp.c, sdp.offset)


@dataclass(frozen=True, eq=False)
class Primal:
    problem: Any
    G: list[Any]
    F: Any
    groups: list[tuple[Array, Any, float]]  # the rows of a constraint, and its dual value's sign

    def solution(self) -> tuple[list[Array], Array, Array]:
        """The blocks, the free values and the multipliers that the last solve found."""
        y = np.zeros(sum(len(chosen) for chosen, _, _ in self.groups))
        for chosen, constraint, sign in self.groups:
            y[chosen] = sign * constraint.dual_value
        blocks = [np.zeros(G.shape) if G.value is None else G.value for G in self.G]
        return blocks, np.zeros(0) if self.F is None else self.F.value, y


def primal(sdp: Stated) -> Primal:
    Gs = [cp.Variable(C.shape, PSD=True, name=f"G{i or ''}") for i, C in enumerate(sdp.C)]
    F, groups = cp.Variable(len(sdp.c), name="F") if len(sdp.c) else None, []
    for is_equality in (False, True):
        if len(chosen := np.flatnonzero(sdp.equality == is_equality)):
            parts = (A[chosen] @ cp.vec(G, order="C") for A, G in zip(sdp.A, Gs, strict=True))
            rows = sum(parts, cp.Constant(sdp.b[chosen]))
            rows = rows if F is None else rows + sdp.E[chosen] @ F
            groups.append((chosen, rows == 0, -1.0) if is_equality else (chosen, rows >= 0, 1.0))
    objective = sum(cp.sum(cp.multiply(C, G)) for C, G in zip(sdp.C, Gs, strict=True))
    objective += sdp.offset + (0 if F is None else sdp.c @ F)
    return Primal(Problem(cp.Maximize(objective), [g[1] for g in groups]), Gs, F, groups)


def dual(sdp: Stated) -> Any:
    """The dual problem. Its one variable holds the scaled multipliers."""
    if not len(sdp.b):
        return Problem(cp.Minimize(sdp.offset), [cp.Constant(-C) >> 0 for C in sdp.C])
    y = cp.Variable(len(sdp.b), name="multipliers")
    constraints = [
        -C - cp.reshape(A.T @ y, C.shape, order="C") >> 0 for A, C in zip(sdp.A, sdp.C, strict=True)
    ]
    if not sdp.equality.all():
        constraints.append(y[np.flatnonzero(~sdp.equality)] >= 0)
    if len(sdp.c):
        constraints.append(sdp.E.T @ y + sdp.c == 0)
    return Problem(cp.Minimize(sdp.b @ y + sdp.offset), constraints)


def _optimum(sdp: Stated, solver: str, clock: Clock) -> tuple[list[Array], Array, Array]:
    stated = primal(sdp)
    if not np.isfinite(value := solve(stated.problem, solver, clock)):
        raise NoOptimum(f"{solver} finds the problem {'unbounded' if value > 0 else 'infeasible'}")
    return stated.solution()


def hint(sdp: Sdp, solver: str, clock: Clock, margins: tuple[float, float] = (0, 0)) -> Hint:
    """A solution with this much room in the inequalities and in the slack matrix."""
    (G,), F, y = _optimum(Stated.of(sdp.with_margins(*margins)), solver, clock)
    squares, axes = np.linalg.eigh(G)
    y = np.where(sdp.equality, y, np.maximum(y, settings.LEAST_POSITIVE))
    return sdp.hint(axes * np.sqrt(np.maximum(squares, settings.LEAST_POSITIVE)), F, y)


def estimates(scaling: Scaling, solver: str, clock: Clock) -> Iterator[Estimate]:
    """Solutions that are kept ever closer to the boundary of both cones."""
    sdp = scaling.in_floats
    stated, eyes = Stated.of(sdp), [np.eye(len(C)) for C in sdp.C]
    for margin in settings.BACK_END_MARGINS:
        floor = margin * sdp.signed
        inner = replace(
            stated,
            b=sdp.b + margin * sdp.quadratic(eyes) - floor,
            C=[margin * eye - S for eye, S in zip(eyes, sdp.slack(floor), strict=True)],
            c=sdp.c + sdp.E.T @ floor,
        )
        with suppress(NoOptimum):  # there may be no solution with so much room
            X, F, y = _optimum(inner, solver, clock)
            X, y = [G + margin * eye for G, eye in zip(X, eyes, strict=True)], y + floor
            low, high = float(sdp.primal(X, F)), float(sdp.dual(y))
            yield Estimate(X, F, y, high, low, abs(high - low), margin, True, True, final=True)
