"""The starting point, recovered from the state at step k.

An anchored method such as Halpern's keeps it, and one in momentum form may keep it in disguise. The
initial distance is then a Lyapunov function itself, which allows sharper proofs.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import count, product

from pepkit.kernel.linear import ONE, Span, Vector, combine
from pepkit.kernel.ratio import POWER, STEP, coefficients, parts, ratio, variable
from pepkit.kernel.recurrence import Combination, Quadratic
from pepkit.kernel.run import Run
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.orthant import common_denominator


def conserved_start(ansatz: Ansatz) -> Quadratic | None:
    """The initial error, in combinations of the features that no step changes, if there are any.

    Their coefficients solve linear equations: one for each free vector at the start, and one for
    each free vector and power of k, or of t, in the change that a step makes.
    """
    recurrence, initial = ansatz.recurrence, ansatz.recurrence.initial.value
    domain = recurrence.domain
    if initial.values or domain.sequence is not None:
        return None
    first = Run(recurrence, ansatz.start, None, ansatz.probes)
    window = Run(recurrence, ansatz.start + 1, ansatz.history + 1, ansatz.probes)
    index = STEP if domain.base is None else POWER
    exponents = sorted(range(-ansatz.depth, ansatz.degree + 1), key=abs)
    candidates = [
        combine([(variable(index) ** exponent, feature)])
        for exponent, feature in product(exponents, ansatz.features)
    ]
    changes = [combine([(ONE, window.vector(c)), (-ONE, window.vector(c, 1))]) for c in candidates]
    common = ratio(common_denominator(e for change in changes for e in change.values()))
    rows: dict[tuple[int, int], int] = defaultdict(count().__next__)

    def at_start(combination: Combination, lag: int = 0) -> Vector:
        return {rows[i, -1]: entry for i, entry in first.vector(combination, lag).items()}

    span, independent = Span(), []
    for candidate, change in zip(candidates, changes, strict=True):
        column = at_start(candidate)
        for i, entry in change.items():
            by_power = enumerate(coefficients(parts(common * entry)[0], index))
            column |= {rows[i, power]: ratio(own) for power, own in by_power if own}
        if span.add(column):
            independent.append(candidate)
    products = []
    for weight, *factors in initial.products:
        found = [span.weights(at_start(factor, ansatz.start)) for factor in factors]
        a, b = (combine((x, independent[j]) for j, x in (own or {}).items()) for own in found)
        if not (a and b):
            return None
        products.append((domain.at(weight, 0), a, b))
    return Quadratic(products)
