"""Float multipliers to rational ones that meet the free variables' equalities exactly."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from flint import fmpq
from scipy.linalg import qr

from pepkit.certify.settings import DIGITS
from pepkit.kernel import linear
from pepkit.kernel.bounds import UpperProof
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.kernel.program import Program
from pepkit.model import linear_systems
from pepkit.rationals import digits, rounded
from pepkit.sdp.floats import Array, to_decimals
from pepkit.sdp.rows import Source
from pepkit.sdp.scaling import Scaled


def _balance(scaled: Scaled, y: Array, values: list[fmpq]) -> bool:
    """Correct a few of the largest multipliers, so that every free variable cancels."""
    E = scaled.sdp.E
    chosen = qr(E.T * y, mode="r", pivoting=True)[1][: E.shape[1]]
    excess = dict(scaled.objective.unknowns)
    for row, value in zip(scaled.rows, values, strict=True):
        for j, entry in row.unknowns.items():
            excess[j] = excess.get(j, ZERO) + value * entry
    equations = [
        linear.sparse(scaled.rows[i].unknowns.get(j, ZERO) for i in chosen) for j in scaled.columns
    ]
    targets = [-excess.get(j, ZERO) for j in scaled.columns]
    if (corrections := linear_systems.solve(equations, targets, len(chosen))) is None:
        return False
    for position, correction in corrections.items():
        values[chosen[position]] += correction
    return True


def upper_proof(scaled: Scaled, y: Array) -> UpperProof | None:
    """What the scaled multipliers would prove. Only the checker can say that they do."""
    if not np.isfinite(y).all():
        return None
    values = to_decimals(y, scaled.objective_exponent - scaled.row_exponents)
    if scaled.columns and not (len(y) and _balance(scaled, y, values)):
        return None
    bound = scaled.objective.constant
    pairs = list(zip(scaled.rows, values, strict=True))
    bound += sum((value * row.constant for row, value in pairs if row.constant), ZERO)
    if digits(bound) > DIGITS:
        bound = rounded(bound, DIGITS, "up")
    return weighted_sum(scaled.program, bound, {row.source: value for row, value in pairs if value})


def weighted_sum(program: Program, bound: fmpq, multipliers: Mapping[Source, fmpq]) -> UpperProof:
    """The proof with these multipliers of inequalities, of matrices' entries and of measures."""
    weights = [ONE] if len(program.measures) == 1 else [ZERO] * len(program.measures)
    scalars, matrices = {}, dict[str, list[Vector]]()
    for source, y in multipliers.items():
        if isinstance(source, str):
            scalars[source] = y
        elif isinstance(source, int):
            weights[source] = y
        else:
            name, i, j = source
            W = matrices.setdefault(name, [{} for _ in program.matrices[name]])
            W[i][j] = y if i == j else y / 2
    return UpperProof(bound, scalars, weights, matrices)
