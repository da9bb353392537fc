"""Where a run that does not converge breaks a claim."""

from __future__ import annotations

from bisect import bisect_left
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Bound
from pepkit.rationals import to_fraction

_SCANNED = 64  # steps; past them the n is doubled
#: The largest n: if powers of n have to be worked out, and if not.
_MOST_POWER, _MOST_STEPS = 2**14, 2**60


class Breach(NamedTuple):
    """After n steps, the run's measure is `rate` times its initial error, and above the claim."""

    n: int
    rate: Fraction
    claim: Fraction


def breach(run: DivergenceCertificate, claim: Bound, domain: Domain) -> Breach | None:
    """An early n at which the claim fails. None, too, if the run is not from the start."""
    checked = run._checked
    if checked.initial is None or checked.initial <= 0:
        return None
    initial: fmpq = checked.initial

    def fails(n: int) -> bool:
        return bool(checked.measure(n) > claim.at(n, domain) * initial)

    has_powers = run.kind != "cycle" or claim.decay != 1 or domain.base is not None
    earlier, n = 0, 1
    while not fails(n):
        earlier, n = n, n + 1 if n < _SCANNED else 2 * n
        if n > (_MOST_POWER if has_powers else _MOST_STEPS):
            return None
    between = range(earlier + 1, n + 1)
    n = between[bisect_left(between, True, hi=len(between) - 1, key=fails)]
    return Breach(n, to_fraction(checked.measure(n) / initial), to_fraction(claim.at(n, domain)))
