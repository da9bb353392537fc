"""A user's own class as rules on pairs of samples, which the fast solvers take.

The class's code is run on two generic samples, and that suggests rules. A rule is used only if the
problem has its constraint for every pair, to within the rounding of each coefficient's own terms.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import numpy as np

from pepkit.kernel.algebra import Expression
from pepkit.kernel.classes import Rule, Stated
from pepkit.kernel.linear import ONE, Report, apply, sparse
from pepkit.pepit.expressions import products_of
from pepkit.pepit.forms import Form, dense
from pepkit.pepit.numbers import NOISE, Numbers
from pepkit.pepit.snapshot import Condition, Oracle, Snapshot
from pepkit.sdp.floats import Array

_MOST_RULES = 16  # that a certificate holds
_COINCIDENT = 1e-9  # relative; nearer points may be read as one
_SWAP = [2, 3, 0, 1]  # of the two samples' vectors


def as_rules(
    oracle: Oracle, stated: list[Condition], taken: Snapshot, numbers: Numbers, report: Report
) -> tuple[Stated, list[Condition]] | None:
    """The class, and the stated conditions that go beyond it. None if no rule fits."""
    if not oracle.templates or len(oracle.calls) < 2:
        return None
    samples = _Samples(oracle, taken, report)
    table = _Table([c for c in stated if len(c.forms) == 1 and not c.equality], samples)
    rules: list[Rule] = []
    covered: set[Condition] = set()
    for template in list(_distinct(oracle.templates))[:_MOST_RULES]:
        if template.values and not samples.has_one_value_at_each_point():
            continue
        if (found := table.instances(template)) is not None:
            rules.append(Rule(f"rule {len(rules) + 1}" if rules else "", _exact(template, numbers)))
            covered |= found
    if not rules:
        return None
    is_function = any(rule.template.values for rule in rules)
    kind = Stated(tuple(rules), is_function, label=oracle.own_class)
    return kind, [condition for condition in stated if condition not in covered]


def _distinct(templates: Sequence[Form]) -> Iterator[Form]:
    """One of each two that differ by a swap of the samples, and none on the second one alone."""
    seen: list[Array] = []
    for form in templates:
        own, swapped = _both_ways(form)
        is_known = any(np.allclose(own, other, NOISE, 0) for other in seen)
        if (form.matrix(4)[:2].any() or 0 in form.values) and not is_known:
            seen += [own, swapped]
            yield form


def _both_ways(template: Form) -> tuple[Array, Array]:
    """Its coefficients, and those with the two samples swapped."""
    matrix, values, constant = template.matrix(4), template.linear(2), template.constant
    swapped = matrix[np.ix_(_SWAP, _SWAP)]
    return np.r_[matrix.ravel(), values, constant], np.r_[swapped.ravel(), values[::-1], constant]


def _exact(template: Form, numbers: Numbers) -> Expression:
    """In the differences of the two samples, if it depends on nothing else."""
    matrix, vectors = template.matrix(4), [{j: ONE} for j in range(4)]
    if np.allclose(matrix[:2], -matrix[2:], NOISE, 0):
        matrix, vectors = matrix[:2, :2], [{j: ONE, j + 2: -ONE} for j in range(2)]
    rows = [sparse(map(numbers.read, row)) for row in matrix.tolist()]
    products = tuple((w, apply(a, vectors), apply(b, vectors)) for w, a, b in products_of(rows))
    values = {j: numbers.read(weight) for j, weight in template.values.items()}
    return Expression(products, values, numbers.read(template.constant))


class _Samples:
    """A function's calls as arrays, and forms in them as flat rows of coefficients."""

    def __init__(self, oracle: Oracle, taken: Snapshot, report: Report) -> None:
        self._report = report
        self._sizes, calls = (taken.dimension, taken.value_count), oracle.calls
        self.vectors = np.array([[dense(p, taken.dimension) for p in (c.x, c.u)] for c in calls])
        self._values = np.array([self.flat(call.f) for call in calls])

    def flat(self, form: Form) -> Array:
        self._report()
        dimension, value_count = self._sizes
        parts = form.matrix(dimension).ravel(), form.linear(value_count), [form.constant]
        return np.concatenate(parts)

    def instance(self, template: Form, pair: tuple[int, int]) -> tuple[Array, Array]:
        """The template's coefficients at these two samples, and the rounding error of each."""
        vectors, values = self.vectors[list(pair)].reshape(4, -1), self._values[list(pair)]
        matrix, weights = template.matrix(4), template.linear(2)
        row, sizes = weights @ values, np.abs(weights) @ np.abs(values)
        products = slice(vectors.shape[1] ** 2)
        row[products] += (vectors.T @ matrix @ vectors).ravel()
        sizes[products] += (np.abs(vectors.T) @ np.abs(matrix) @ np.abs(vectors)).ravel()
        row[-1] += template.constant
        sizes[-1] += abs(template.constant)
        return row, NOISE * sizes

    def has_one_value_at_each_point(self) -> bool:
        """Our functions do, and PEPit's need not."""
        points = self.vectors[:, 0]
        near = _COINCIDENT * np.abs(points).max(axis=0)
        return all(
            (np.abs(points[i] - points[j]) > near).any()
            or (self._values[i] == self._values[j]).all()
            for i, j in combinations(range(len(points)), 2)
        )


class _Table:
    """Inequalities in the order of a random sum of their coefficients, to find one by."""

    def __init__(self, conditions: list[Condition], samples: _Samples) -> None:
        self._samples, self._conditions = samples, conditions
        length = len(samples.flat(conditions[0].forms[0])) if conditions else 0
        self._mix = np.random.default_rng(0).uniform(1, 2, length)
        keys = np.array([samples.flat(c.forms[0]) @ self._mix for c in conditions])
        self._order = np.argsort(keys)
        self._keys = keys[self._order]

    def instances(self, template: Form) -> set[Condition] | None:
        """All that state the template for some pair. None if there is a pair without one."""
        if not self._conditions:
            return None
        count, found = len(self._samples.vectors), set[Condition]()
        is_pairwise = template.matrix(4)[2:].any() or 1 in template.values
        pairs = combinations if np.array_equal(*_both_ways(template)) else permutations
        for pair in pairs(range(count), 2) if is_pairwise else enumerate(range(count)):
            row, errors = self._samples.instance(template, pair)
            key, slack = row @ self._mix, 2 * errors @ self._mix
            low, high = np.searchsorted(self._keys, [key - slack, key + slack])
            near = (self._conditions[index] for index in self._order[low:high])
            same = [
                c for c in near if (np.abs(self._samples.flat(c.forms[0]) - row) <= errors).all()
            ]
            if not same and (np.abs(row) > errors).any():
                return None
            found.update(same)
        return found
