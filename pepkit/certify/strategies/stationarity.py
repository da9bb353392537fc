"""Exact multipliers for a chain, from an exact worst case.

At a worst case the Lagrangian is stationary. That fixes, by a backward recursion, the force
sum_j multiplier_ij (query_i - query_j) on each call. The multipliers are a stress that balances it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from flint import fmpq

from pepkit.certify.strategies.chain import Chain, Isometry, substituted, with_unknown
from pepkit.kernel import linear
from pepkit.kernel.bounds import UpperProof
from pepkit.kernel.linear import ONE, ZERO, Report, Vector, add_multiple, apply, combine
from pepkit.model import linear_systems

Stress = dict[tuple[int, int], fmpq]
SOLUTION = -1


def _backward(
    chain: Chain, Z: Isometry, run: Sequence[Vector], extra: Vector, report: Report
) -> tuple[list[Vector], Vector]:
    """The forces, with `extra` added to the last one, and the gradient left on the start."""
    gradient: list[Vector] = [{} for _ in run]
    residual = apply(chain.measure, run)
    for j, entry in chain.measure.items():
        add_multiple(gradient[j], chain.weight * entry / chain.strength, residual)
    found: list[Vector] = []
    for call in reversed(chain.calls):
        report()
        on_answer = dict(gradient[call.coordinate])
        force = combine([(1 / chain.radius, apply(on_answer, Z.backward))])
        add_multiple(force, ZERO if found else ONE, extra)
        found.append(force)
        on_query = combine([(chain.radius**2, force)])
        for j, entry in call.query.items():
            add_multiple(gradient[j], entry, on_query)
        for j, entry in call.answer.items():
            add_multiple(gradient[j], -entry, on_answer)
    return found[::-1], gradient[1]


def forces(chain: Chain, Z: Isometry, run: Sequence[Vector], report: Report) -> list[Vector] | None:
    """None if the run is not a stationary point, so that no multipliers can make it tight."""
    found, on_start = _backward(chain, Z, run, {}, report)
    return found if on_start.keys() <= {0} else None


def kinked_forces(
    chain: Chain, sign: fmpq, run: Sequence[Vector], report: Report
) -> list[Vector] | None:
    """The same for `chain.kinked_run`, with the solution tied to the last call alone.

    That tie is reflected, so its force counts twice. It equals the sum of all forces.
    """
    found, _ = _backward(chain, with_unknown(sign), run, {1: fmpq(2)}, report)
    total = combine((ONE, force) for force in found)
    if not (slope := 1 - total.get(1, ZERO)):
        return None
    return substituted(found, total.get(0, ZERO) / slope)


def _eliminated(
    points: Sequence[Vector],
    loads: Sequence[Vector],
    order: Sequence[int],
    partners: Callable[[int], Sequence[int]],
    report: Report,
) -> Stress | None:
    """Balance each call in turn against its partners, the last one against the solution."""
    loads, stress = [dict(load) for load in loads] + [{}], {}
    for i in order:
        report()
        others = [SOLUTION] if i == order[-1] else list(dict.fromkeys(partners(i)))
        edges = [combine([(ONE, points[i]), (-ONE, points[j])]) for j in others]
        axes = sorted({axis for vector in (*edges, loads[i]) for axis in vector})
        rows = [linear.sparse(edge.get(axis, ZERO) for edge in edges) for axis in axes]
        sizes = linear_systems.solve(rows, [loads[i].get(axis, ZERO) for axis in axes], len(others))
        if sizes is None or any(size < 0 for size in sizes.values()):
            return None
        for position, size in sizes.items():
            stress[i, others[position]] = size
            add_multiple(loads[others[position]], size, edges[position])
    return stress


def sparse_patterns(count: int) -> list[tuple[range, Callable[[int], list[int]]]]:
    """The few patterns of pairs that known proofs use: an order of calls, and their partners."""
    order, last = range(count), count - 1
    return [
        (order, lambda i: [i + 1]),
        (order, lambda i: [last]),
        (order[::-1], lambda i: [i - 1]),
        (order, lambda i: [i + 1, SOLUTION]),
    ]


def sparse_stresses(
    points: Sequence[Vector], loads: Sequence[Vector], report: Report
) -> Iterator[Stress]:
    for pattern in sparse_patterns(len(loads)):
        if (stress := _eliminated([*points, {}], loads, *pattern, report)) is not None:
            yield stress


def full_stress(
    points: Sequence[Vector], loads: Sequence[Vector], report: Report
) -> Iterator[Stress]:
    """The one stress over all pairs, if query i is the first to reach axis i."""
    if any(max(point, default=-1) != i for i, point in enumerate(points)):
        return
    stress: Stress = {}
    for i, load in enumerate(loads):
        report()
        rest, total = dict(load), ZERO
        while rest:
            j = max(rest)
            entry = rest[j] / points[j][j]
            add_multiple(rest, -entry, points[j])
            total += entry
            if j != i and entry > 0:
                return
            if j > i:
                stress[i, j] = -entry
        stress[i, SOLUTION] = total
    yield stress


def upper_proof(chain: Chain, stress: Stress, rate: fmpq) -> UpperProof:
    samples = [call.sample for call in chain.calls] + [chain.solution]
    multipliers = {
        chain.family.name_of((samples[i], samples[j])): size for (i, j), size in stress.items()
    }
    ((name, initial),) = chain.program.assumptions.items()
    multipliers[name] = rate / initial.expression.constant
    return UpperProof(rate, multipliers)
