"""Proofs that a method with constant steps does not converge, or no faster than a factor."""

from __future__ import annotations

from fractions import Fraction

from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.clock import Progress
from pepkit.divergence.arrays import Example, on_arrays
from pepkit.divergence.search import Search as Search
from pepkit.kernel.recurrence import Recurrence

__all__ = ["Example", "on_arrays"]


def divergence(recurrence: Recurrence, progress: Progress) -> DivergenceCertificate | None:
    """Growth on linear operators, or else the cycle of the least period that is found."""
    search = Search(recurrence, progress)
    return search.linear() or search.cycle()


def factor_at_least(recurrence: Recurrence, progress: Progress) -> Fraction | None:
    """No bound C * rho^n holds with a smaller rho. It comes from the worst linear operators."""
    return Search(recurrence, progress).factor_at_least
