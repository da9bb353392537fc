"""What a condition leaves, written as few squares of short combinations of the run's points."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce

from pepkit import signs
from pepkit.clock import Progress
from pepkit.kernel.algebra import Expression, gram_matrix
from pepkit.kernel.linear import ONE, ZERO, Span, Vector, combine
from pepkit.kernel.lyapunov import Proof, Theorem, conditions, slack
from pepkit.kernel.ratio import Scalar, parts, ratio
from pepkit.kernel.recurrence import Combination
from pepkit.kernel.run import Run
from pepkit.kernel.signs import NONNEGATIVE, Facts
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.basis import Basis
from pepkit.lyapunov.orthant import common_denominator

Squares = list[tuple[Scalar, Combination]]

#: A weight with more bits than this fills a page, and the SDP's many short squares serve better.
_LONGEST = 3000


def content(values: Iterable[Scalar]) -> Scalar:
    """The factor that leaves polynomials with whole coefficients and nothing in common."""
    values = list(values)
    below = ratio(common_denominator(values))
    tops = [parts(value * below)[0] for value in values]
    common = reduce(lambda a, b: a.gcd(b), tops, tops[0] * 0)
    numbers = (c for top in tops for c in (top / common).coeffs())
    return ratio(common) * reduce(lambda a, b: a.gcd(b), numbers, ZERO) / below


def _primitive(weight: Scalar, vector: Combination) -> tuple[Scalar, Combination]:
    factor = content(vector.values())
    return weight * factor**2, combine([(1 / factor, vector)])


def named_square(
    run: Run, basis: Basis, weight: Scalar, coordinates: Vector
) -> tuple[Scalar, Combination]:
    """weight * |vector|^2 in the names of free vectors, whose coefficients have no denominator."""
    if not coordinates:
        return weight, {}
    free = [name for name, vector in run.vectors.items() if list(vector.values()) == [ONE]]
    span = Span()
    names = [name for name in free if span.add(basis.coordinates(run.vectors[name]))]
    weights = span.weights(coordinates) or {}
    return _primitive(weight, {names[i]: entry for i, entry in weights.items()})


def _length(weight: Scalar, vector: Vector) -> tuple[int, int]:
    """Fractions within the square make it hardest to read."""
    below = ratio(common_denominator(vector.values()))
    return below.height_bits(), weight.height_bits()


def _completed(run: Run, basis: Basis, rows: Mapping[int, Vector], facts: Facts) -> Squares | None:
    """A pivot that vanishes somewhere may leave a weight with a pole there, so others are tried."""
    found: Squares = []
    while rows:
        if any(i not in row for i, row in rows.items()):
            return None
        vectors = {i: combine([(1 / row[i], row)]) for i, row in rows.items()}
        for pivot in sorted(rows, key=lambda i: _length(rows[i][i], vectors[i])):
            vector = vectors[pivot]
            square = named_square(run, basis, rows[pivot][pivot], vector)
            if square[0].height_bits() <= _LONGEST and signs.holds(facts, square[0], NONNEGATIVE):
                break
        else:
            return None
        found.append(square)
        left = {i: combine([(ONE, r), (-r.get(pivot, ZERO), vector)]) for i, r in rows.items()}
        rows = {i: row for i, row in left.items() if row}
    return found


def eliminated(
    theorem: Theorem, proof: Proof, ansatz: Ansatz, progress: Progress
) -> Iterator[tuple[str, Squares | None]]:
    """For each condition the fewest squares there are, or None if a weight may be negative."""
    domain = theorem.recurrence.domain
    for condition in conditions(theorem, proof.start, proof.history, proof.weight, proof.probes):
        progress("completing the squares")
        run, basis, rest = condition.run, ansatz.basis(condition), slack(condition, proof)
        facts = domain.facts(run.k, run.window is not None, proof.invariants)
        located = [(w, basis.coordinates(a), basis.coordinates(b)) for w, a, b in rest.products]
        matrix = gram_matrix(Expression(tuple(located), {}, ZERO))
        rows = {i: {j: e for j, e in matrix[i].items() if not facts.is_zero(e)} for i in matrix}
        yield condition.name, _completed(run, basis, {i: r for i, r in rows.items() if r}, facts)
