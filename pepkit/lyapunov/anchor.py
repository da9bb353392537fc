"""The starting point, recovered from the state at step k.

An anchored method such as Halpern's keeps it, and one in momentum form may keep it in disguise. The
initial distance is then a Lyapunov function itself, which allows sharper proofs.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import product

from flint import fmpq

from pepkit.certificate.lyapunov.ratio import ONE, Ratio
from pepkit.certificate.lyapunov.recurrence import Combination
from pepkit.certificate.lyapunov.run import Run, combine
from pepkit.kernel import linear
from pepkit.lyapunov.ansatz import Ansatz, least_common_multiple
from pepkit.model import linear_systems


def conserved_start(ansatz: Ansatz) -> Combination | None:
    """A combination of the features that no step changes, and whose square is `initial`."""
    recurrence, initial = ansatz.recurrence, ansatz.recurrence.initial.value
    if initial.values:
        return None
    ((_, target, _),) = initial.products
    first = Run(recurrence, ansatz.start)
    window = Run(recurrence, ansatz.start + 1, ansatz.history + 1)
    plain = [ONE, *ansatz.monomials(0)]
    candidates = [combine([(m, feature)]) for m, feature in product(plain, ansatz.features)]
    changes = [combine([(ONE, window.vector(c)), (-ONE, window.vector(c, 1))]) for c in candidates]
    common = Ratio(least_common_multiple(e.bottom for change in changes for e in change.values()))
    rows: dict[tuple[int, int], linear.Vector] = defaultdict(dict)  # by free vector and power of t
    for column, (candidate, change) in enumerate(zip(candidates, changes, strict=True)):
        for i, entry in first.vector(candidate).items():
            rows[i, -1][column] = entry.top[0]
        for i, entry in change.items():
            for power, value in linear.sparse((common * entry).top.coeffs()).items():
                rows[i, power][column] = value
    targets = {(i, -1): entry.top[0] for i, entry in first.vector(target, ansatz.start).items()}
    keys = list(rows.keys() | targets.keys())
    solution = linear_systems.solve(
        [rows[key] for key in keys], [targets.get(key, fmpq(0)) for key in keys], len(candidates)
    )
    if not solution:
        return None
    return combine((Ratio(value), candidates[j]) for j, value in solution.items())
