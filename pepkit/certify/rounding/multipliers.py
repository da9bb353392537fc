"""Float multipliers to rational ones that meet the free variables' equalities exactly."""

from __future__ import annotations

import numpy as np
from flint import fmpq
from scipy.linalg import qr

from pepkit.certify.settings import DIGITS
from pepkit.kernel import linear
from pepkit.kernel.bounds import UpperProof
from pepkit.kernel.linear import ONE, ZERO
from pepkit.rationals import digits, rounded
from pepkit.sdp.floats import Array, to_decimals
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
    if (corrections := linear.solve(equations, targets, len(chosen))) is None:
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
    measures = len(scaled.program.measures)
    weights, multipliers = [ONE] if measures == 1 else [ZERO] * measures, {}
    for row, value in zip(scaled.rows, values, strict=True):
        if row.constant:
            bound += value * row.constant
        if isinstance(row.source, int):
            weights[row.source] = value
        elif value:
            multipliers[row.name] = value
    if digits(bound) > DIGITS:
        bound = rounded(bound, DIGITS, "up")
    return UpperProof(bound, multipliers, weights)
