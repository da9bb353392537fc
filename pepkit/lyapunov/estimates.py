"""Quick answers about one recurrence, for a sweep or an optimiser that asks about many."""

from __future__ import annotations

import math
from typing import NamedTuple

from pepkit.certificate.rate import RateCertificate
from pepkit.clock import Progress
from pepkit.kernel.recurrence import Recurrence
from pepkit.lyapunov.linear_factor import Family, linear_bound
from pepkit.lyapunov.power_law import GUESS_WORK, MOST_ORDER, falling_constants
from pepkit.lyapunov.premises import require_provable
from pepkit.lyapunov.prover import Prover


class PowerLaw(NamedTuple):
    """About constant / n^order."""

    order: int
    constant: float


def _prover(recurrence: Recurrence, progress: Progress) -> Prover:
    require_provable(recurrence)
    return Prover(recurrence, progress)


def estimated_factor(
    recurrence: Recurrence, progress: Progress, width: float = 1e-5, most: float = 1.0
) -> float:
    """About the least provable rho in C * rho^n, by floats alone. Infinite if it is above `most`.

    A `most` above 1 tells how fast a method may diverge, which shows an optimiser the way back.
    """
    found = Family(_prover(recurrence, progress), 1).least_factor(most, width)
    return math.inf if found is None else found


def proved_factor(
    recurrence: Recurrence, progress: Progress, width: float = 1e-4
) -> RateCertificate | None:
    """A checked bound C * rho^n, with rho within about ten widths of the least; or None."""
    found = linear_bound(_prover(recurrence, progress), width, thorough=False)
    return None if found is None else found.certificate


def estimated_power_law(
    recurrence: Recurrence, progress: Progress, most_order: int = MOST_ORDER - 1
) -> PowerLaw | None:
    """The highest order and about the least constant that small families prove, by floats alone."""
    prover = _prover(recurrence, progress)
    for order in range(most_order, 0, -1):
        if constants := [constant for _, constant in falling_constants(prover, order, GUESS_WORK)]:
            return PowerLaw(order, float(constants[-1]))
    return None
