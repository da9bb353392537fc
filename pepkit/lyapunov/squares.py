"""What a condition leaves, written as few squares of short combinations of the run's points."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce

from pepkit import signs
from pepkit.kernel.algebra import Expression, gram_matrix
from pepkit.kernel.linear import ONE, ZERO, Span, Vector, combine
from pepkit.kernel.lyapunov import Condition, Proof, slack
from pepkit.kernel.ratio import Scalar, parts, ratio
from pepkit.kernel.recurrence import Combination
from pepkit.kernel.run import Run
from pepkit.kernel.signs import NONNEGATIVE, Facts
from pepkit.lyapunov.basis import Basis
from pepkit.lyapunov.orthant import common_denominator

Squares = list[tuple[Scalar, Combination]]


def content(values: Iterable[Scalar]) -> Scalar:
    """The factor that leaves polynomials with whole coefficients and nothing in common."""
    values = list(values)
    below = ratio(common_denominator(values))
    tops = [parts(value * below)[0] for value in values]
    common = reduce(lambda a, b: a.gcd(b), tops, tops[0] * 0)
    numbers = (c for top in tops for c in (top / common).coeffs())
    return ratio(common) * reduce(lambda a, b: a.gcd(b), numbers, ZERO) / below


def _primitive(weight: Scalar, vector: Mapping[object, Scalar]) -> tuple[Scalar, Combination]:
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


def eliminated(condition: Condition, proof: Proof, basis: Basis, facts: Facts) -> Squares | None:
    """The fewest squares there are, by completing them in turn. None if a weight may be negative.

    A pivot that vanishes somewhere may leave a weight with a pole there, so others are tried too.
    """
    argument = proof.arguments[condition.name]
    bare = replace(proof, arguments={condition.name: replace(argument, squares=())})
    products = slack(condition, bare).products
    located = tuple((w, basis.coordinates(a), basis.coordinates(b)) for w, a, b in products)

    def completed(rows: Mapping[int, Vector]) -> Squares | None:
        if not rows:
            return []
        if any(i not in row for i, row in rows.items()):
            return None
        for pivot in sorted(rows, key=lambda i: rows[i][i].height_bits())[: 1 + len(rows) // 2]:
            vector = combine([(1 / rows[pivot][pivot], rows[pivot])])
            square = named_square(condition.run, basis, rows[pivot][pivot], vector)
            if signs.holds(facts, square[0], NONNEGATIVE):
                left = {
                    i: combine([(ONE, r), (-r.get(pivot, ZERO), vector)]) for i, r in rows.items()
                }
                rest = completed({i: row for i, row in left.items() if row})
                return None if rest is None else [square, *rest]
        return None

    return completed(gram_matrix(Expression(located, {}, ZERO)))
