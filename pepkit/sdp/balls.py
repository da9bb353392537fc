"""Each oracle call, seen as a Lipschitz map: Park and Ryu's Lemma 2.1 for any class.

A call answers a query with a new free vector. Completing the square in the class's inequalities
against any other sample gives |d answer| <= radius |d query|, for suitable forms in (x, u).
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from pepkit.kernel.algebra import Sample
from pepkit.kernel.classes import Rule
from pepkit.kernel.linear import ZERO, Vector, combine
from pepkit.kernel.program import Graph

Form = tuple[fmpq, fmpq]  # a x + b u


@dataclass(frozen=True)
class Ball:
    """The inequalities say: strength (radius2 |d query|^2 - |d answer|^2) >= 0.

    The new free vector has coefficient 1 in `answer`, and 0 in `query`.
    """

    query: Form
    answer: Form
    radius2: fmpq
    strength: fmpq


def on(form: Form, x: Vector, u: Vector) -> Vector:
    return combine(zip(form, (x, u), strict=True))


def newest(sample: Sample) -> int:
    """The free vector that the call introduced, unless the sample is a solution."""
    return max(max(sample.x.vector, default=0), max(sample.u.vector, default=0))


def is_solution(sample: Sample) -> bool:
    return sample.label.startswith("*")


def ball(graph: Graph, sample: Sample) -> Ball | None:
    """None if nothing confines the answer, as for a subgradient."""
    index = newest(sample)
    along = sample.x.vector.get(index, ZERO), sample.u.vector.get(index, ZERO)
    if not (length2 := along[0] ** 2 + along[1] ** 2):
        return None
    across = along[1], -along[0]
    confining = (r for r in graph.kind.rules if r.pairwise and _bilinear(r, along, along) < 0)
    if (rule := next(confining, None)) is None:
        return None
    strength = -_bilinear(rule, along, along)
    # (dx, du) = alpha along + beta across, with alpha and beta read off by orthogonality.
    centre = _bilinear(rule, along, across) / strength
    radius2 = centre**2 + _bilinear(rule, across, across) / strength
    query = across[0] / length2, across[1] / length2
    answer = along[0] / length2 - centre * query[0], along[1] / length2 - centre * query[1]
    return Ball(query, answer, radius2, strength) if radius2 > 0 else None


def _bilinear(rule: Rule, first: Form, second: Form) -> fmpq:
    """The rule's quadratic form in (dx, du), averaged over both orders of the pair."""
    return sum(
        (
            (rule.entry(i, j) + rule.entry(i + 2, j + 2)) / 2 * first[i] * second[j]
            for i in (0, 1)
            for j in (0, 1)
        ),
        ZERO,
    )
