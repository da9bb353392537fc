"""A sign on any region, by a linear program: p times a divisor is a sum of products of facts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, combinations_with_replacement, islice
from math import prod
from typing import NamedTuple

from flint import fmpq

from pepkit.kernel.linear import ONE, Vector
from pepkit.kernel.ratio import Polynomial, Scalar, ratio, substituted, variables_of
from pepkit.kernel.signs import POSITIVE, Fact, Facts, Identity, Term
from pepkit.model.linear_systems import solve
from pepkit.signs.cells import Point, at_shares, sample_points

_MOST_PRODUCTS = 3000
_MOST_POINTS = 200
_EXTRA_DEGREES = 3  # of the products, beyond that of the polynomial
_NOISE = 1e-11  # of the linear program's unknowns, whose columns have the size 1
_SPREAD = at_shares(fmpq(1, 2), fmpq(1, 1000), fmpq(999, 1000))


class _Product(NamedTuple):
    term: Term
    polynomial: Polynomial
    strict: bool


def _products(factors: Sequence[_Product], degree: int, one: Polynomial) -> Iterator[_Product]:
    def extended(product: _Product, first: int) -> Iterator[_Product]:
        yield product
        for i, (term, polynomial, strict) in enumerate(factors[first:], first):
            if product.polynomial.total_degree() + polynomial.total_degree() <= degree:
                longer = (*product.term, *term), product.polynomial * polynomial
                yield from extended(_Product(*longer, product.strict and strict), i)

    return extended(_Product((), one, True), 0)


def _squares(variables: Sequence[Scalar], points: Sequence[Point]) -> list[Scalar]:
    """The lines whose squares may help: through the outermost points, and between variables."""
    lines = [a + sign * b for a, b in combinations(variables, 2) for sign in (1, -1)]
    for x in variables:
        values: list[fmpq] = [substituted(x, point) for point in points] or [fmpq(0)]
        lines += [x - value for value in dict.fromkeys([min(values), fmpq(0), max(values)])]
    return lines


def as_products(
    fact: Fact, bounds: Sequence[Fact], facts: Facts, spend: Callable[[int], None]
) -> Identity | None:
    """Floats choose the products, exact algebra finds their weights, and the kernel checks them."""
    target, own = fact.polynomial.top, variables_of(fact.polynomial)
    ring, stated = target.context(), [b.polynomial for b in bounds]
    near = [p for p in (*stated, *(ratio(e) for _, e in facts.equations)) if variables_of(p) & own]
    near = [p for p in near if not any(i not in own and ratio(e) == p for i, e in facts.equations)]
    indices = sorted(own.union(*map(variables_of, near)))
    bounds = [b for b in bounds if variables_of(b.polynomial) <= set(indices)]
    equations = [e for _, e in facts.equations if variables_of(ratio(e)) <= set(indices)]
    points = (
        [] if equations else list(islice(sample_points(bounds, indices, (), _SPREAD), _MOST_POINTS))
    )
    if any(Facts().holds(-substituted(fact.polynomial, point), POSITIVE) for point in points):
        return None
    factors = [_Product(((b.polynomial, 1),), b.polynomial.top, b.strict) for b in bounds]
    lines = _squares([ratio(ring.gen(i)) for i in indices], points)
    squares = [_Product(((line, 2),), line.top**2, False) for line in lines]
    least = int(target.total_degree())
    for degree in range(least, least + _EXTRA_DEGREES + 1):
        for generators in (factors, factors + squares):
            every = _products(generators, degree, ring.constant(1))
            if len(products := list(islice(every, _MOST_PRODUCTS + 1))) > _MOST_PRODUCTS:
                continue
            spend(len(products))
            vanishing = [
                prod((ring.gen(i) for i in chosen), start=equation)
                for equation in equations
                for count in range(degree - equation.total_degree() + 1)
                for chosen in combinations_with_replacement(indices, count)
            ]
            identity = _identity(fact, products, vanishing, degree - least)
            if identity is not None and facts.derives(fact, identity):
                return identity
    return None


def _identity(
    fact: Fact, products: Sequence[_Product], vanishing: Sequence[Polynomial], spare: int
) -> Identity | None:
    import numpy as np
    from scipy import sparse
    from scipy.optimize import linprog

    divisors = [p for p in products if p.polynomial.total_degree() <= spare]
    columns = [p.polynomial for p in products]
    columns += [-fact.polynomial.top * p.polynomial for p in divisors]
    signed = len(columns)
    columns += vanishing
    sizes = [max(map(abs, column.coeffs())) for column in columns]
    rows: dict[object, Vector] = {}
    for j, column in enumerate(columns):
        for monomial, entry in column.terms():
            rows.setdefault(monomial, {})[j] = entry / sizes[j]
    # Some strictly positive product must have weight: in the divisor, or for p > 0 in the sum.
    counted = [{len(products) + j: ONE for j, p in enumerate(divisors) if p.strict}]
    if fact.strict:
        counted.append({j: ONE for j, p in enumerate(products) if p.strict})

    def in_floats(given: Sequence[Vector]) -> object:
        matrix = sparse.lil_matrix((len(given), len(columns)))
        for i, row in enumerate(given):
            matrix[i, list(row)] = [float(entry) for entry in row.values()]
        return matrix.tocsr()

    found = linprog(
        np.arange(len(columns)) < signed,
        A_ub=-in_floats(counted),  # type: ignore[operator]
        b_ub=-np.ones(len(counted)),
        A_eq=in_floats(list(rows.values())),
        b_eq=np.zeros(len(rows)),
        bounds=[(0, None)] * signed + [(None, None)] * len(vanishing),
        method="highs-ds",
    )
    if found.x is None:
        return None
    used = [j for j, x in enumerate(found.x) if j >= signed or x > _NOISE]
    tight = [row for row, slack in zip(counted, found.slack, strict=True) if slack <= _NOISE]
    system = [
        {i: row[j] for i, j in enumerate(used) if j in row} for row in (*rows.values(), *tight)
    ]
    weights = solve(system, [fmpq(0)] * len(rows) + [ONE] * len(tight), len(used))
    if weights is None:
        return None
    sides: tuple[list[Term], list[Term]] = [], []
    for i, weight in weights.items():
        if (j := used[i]) < signed:
            powers: Counter[Scalar] = Counter()
            for factor, exponent in [*products, *divisors][j].term:
                powers[factor] += exponent
            sides[j >= len(products)].append(((weight / sizes[j], 1), *powers.items()))
    return Identity(*sides)
