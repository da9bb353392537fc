"""The families of Lyapunov functions that a search tries, from the cheapest to the dearest.

A family has five sizes, and a larger one contains a smaller. All combinations are ordered by the
work that their SDP takes, and one is left out if a larger one costs little more. So reaching the
first family that holds a proof costs a small multiple of that family alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from pepkit.kernel.lyapunov import Bound
from pepkit.kernel.ratio import POWER, STEP, SYMBOLS, Scalar, parts, variables_of
from pepkit.kernel.recurrence import Recurrence
from pepkit.lyapunov.anchor import conserved_start
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.probes import NOWHERE, PARTIAL_SUMS, STATE
from pepkit.methods.tracing.calls import scalars_of

_MOST_ORDER = 6
_DEGREES, _MEMORIES, _LEADS = (0, 1, 2), (0, 1, 2), (0, 2, 6)
#: With an anchor, higher degrees pay: Halpern's weights a/(k+a) need a + 1.
_ANCHORED_DEGREES = 0, 2, 4, 8
_LITTLE_MORE = 2.5
#: The work to state and screen a condition, for each entry of its Gram matrices and for each cubed.
_LINEAR_WORK, _CUBIC_WORK = 600, 0.002
#: No family is tried whose first solve alone takes more work than this.
_MOST_WORK = 2e7


class _Size(NamedTuple):
    #: Beyond the order of the bound.
    degree: int
    memory: int
    lead: int
    rational: bool
    probing: int

    def contains(self, other: _Size) -> bool:
        return all(ours >= theirs for ours, theirs in zip(self, other, strict=True))


def _degrees(value: Scalar) -> tuple[int, int]:
    """Of its numerator and denominator, in the variables that change from step to step."""
    top, bottom = (
        max((sum(p) - sum(p[i] for i in SYMBOLS) for p in part.monoms()), default=0)
        for part in parts(value)
    )
    return int(top), int(bottom)


def order_of(bound: Bound) -> int:
    """The power of 1/k, or of 1/t, at which the bound's ratio falls."""
    top, bottom = _degrees(bound.ratio)
    return min(max(bottom - top, 0), _MOST_ORDER)


def is_stationary(recurrence: Recurrence) -> bool:
    """Whether all later steps are alike, and the measure too."""
    assert recurrence.step is not None
    scalars = [*scalars_of(recurrence.step), *scalars_of(recurrence.measure)]
    return all(variables_of(scalar) <= set(SYMBOLS) for scalar in scalars)


def work(ansatz: Ansatz, probes: int | None = None) -> float:
    """About what it takes to state the program and solve it once in floats. See `clock.Effort`."""
    recurrence, calls = ansatz.recurrence, len(ansatz.step.calls)
    extra = len(recurrence.measure.calls) + (len(ansatz.probes) if probes is None else probes)
    kept = len(recurrence.state) + ansatz.history * calls + extra
    # The step's own degrees enter each entry twice, and its denominators the multipliers again.
    own = max((max(_degrees(scalar)) for scalar in scalars_of(ansatz.step)), default=0)
    degree = ansatz.degree + ansatz.depth + own * (1 + ansatz.rational) * (1 + ansatz.history)
    variables = 1 if recurrence.domain.sequence is None else 2 + ansatz.memory
    sizes = [vectors * (degree / 2 + 1) * variables for vectors in (kept, kept + max(calls, extra))]
    entries = [size * (size + 1) / 2 for size in sizes]
    # A run from the start has an inequality for each pair of its samples, on top of its entries.
    runs = [2 + extra + n * max(calls, extra) for n in range(1, ansatz.start + 1)]
    entries += [2 * size**2 for size in runs]
    return sum(_LINEAR_WORK * count + _CUBIC_WORK * count**3 for count in entries)


def _ansatz(recurrence: Recurrence, order: int, size: _Size) -> Ansatz:
    degree, depth = order + size.degree, 0
    if recurrence.domain.base is not None:  # no part of V can outgrow 1/bound for long
        degree, depth = order, degree
    return Ansatz(recurrence, degree, size.memory, size.lead, depth, size.rational, size.probing)


def _probe_counts(recurrence: Recurrence) -> dict[int, int]:
    """For each reach that finds new points."""
    counts: dict[int, int] = {}
    for reach in (NOWHERE, STATE, PARTIAL_SUMS):
        if (count := len(Ansatz(recurrence, probing=reach).probes)) not in counts.values():
            counts[reach] = count
    return counts


def is_anchored(recurrence: Recurrence, bound: Bound) -> bool:
    """Whether the method keeps its starting point, so that the search is for U."""
    trial = _ansatz(recurrence, order_of(bound), _Size(2, 0, 0, False, NOWHERE))
    return bound.decay == 1 and conserved_start(trial) is not None


def ladder(recurrence: Recurrence, bound: Bound, anchored: bool | None = None) -> Iterator[Ansatz]:
    """The families in which to look for a proof of the bound; with an anchor, if there is one."""
    assert recurrence.step is not None
    anchored = is_anchored(recurrence, bound) if anchored is None else anchored
    order, probes = order_of(bound), _probe_counts(recurrence)
    degrees: tuple[int, ...] = _ANCHORED_DEGREES if anchored else _DEGREES
    if is_stationary(recurrence) and variables_of(bound.ratio).isdisjoint({STEP, POWER}):
        degrees = (0,)
    has_poles = any(_degrees(scalar)[1] for scalar in scalars_of(recurrence.step))
    sizes = product(degrees, _MEMORIES, _LEADS, sorted({False, has_poles}), probes)
    if recurrence.domain.sequence is not None:  # each further step adds a term, as a variable
        sizes = product(degrees, _MEMORIES[:2], _LEADS[:1], sorted({False, has_poles}), probes)
    families = {size: _ansatz(recurrence, order, size) for size in map(_Size._make, sizes)}
    cost = {size: work(ansatz, probes[size.probing]) for size, ansatz in families.items()}
    pending = sorted((size for size in cost if cost[size] <= _MOST_WORK), key=cost.__getitem__)
    plainest = next(iter(families))  # it is tried for its own sake, as its proofs are the shortest
    while pending:
        size, limit = pending[0], _LITTLE_MORE * cost[pending[0]]
        if size != plainest:
            larger = [other for other in pending if other.contains(size) and cost[other] <= limit]
            size = max(larger, key=lambda other: sum(map(other.contains, pending)))
        pending = [other for other in pending if not size.contains(other)]
        if not anchored:
            yield families[size]
        elif (anchor := conserved_start(families[size])) is not None:
            yield replace(families[size], anchor=anchor)


class Climb:
    """A walk up a ladder, which stops at a given amount of work and can be taken up again."""

    def __init__(self, families: Iterator[Ansatz]) -> None:
        self._families, self._next = families, next(families, None)
        self.spent = 0.0

    def until(self, most_work: float) -> Iterator[Ansatz]:
        """The next families, while all so far take at most this. The first is always tried."""
        while (ansatz := self._next) is not None:
            if self.spent and self.spent + work(ansatz) > most_work:
                return
            self.spent, self._next = self.spent + work(ansatz), next(self._families, None)
            yield ansatz
