"""Whether the constraints that PEPit holds for a function are those of one of our classes.

A type says too little: scripts subclass, patch, deactivate, and change parameters after a solve.
So the constraints themselves are compared. They are linear in the Gram matrix and the values, and
two linear functions are the same if they agree at a few random places.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pepkit.errors import InputError
from pepkit.kernel.linear import Vector
from pepkit.kernel.program import Program
from pepkit.model.algebra import Expression, Point
from pepkit.model.classes import BlockSmoothConvex, Linear
from pepkit.model.oracles import LinearOperator
from pepkit.model.problem import Problem
from pepkit.model.rules import FunctionClass, OperatorClass, Sample
from pepkit.pepit.forms import Form, dense
from pepkit.pepit.snapshot import Condition, Oracle, Weights
from pepkit.sdp.floats import Array, to_float

_SAME = 1e-10  # relative; PEPit's own 1 - mu/L loses six digits when mu is near L
_PLACES = 4
_LANDMARKS = {"centre": "center", "displacement": "v"}  # PEPit's names for them


def declare(
    pep: Problem,
    oracle: Oracle,
    kind: OperatorClass,
    point: Callable[[Weights], Point],
    name: str | None = None,
    labels: Sequence[str] = (),
    **given: Any,
) -> list[Sample]:
    """Declare the function, and record its calls. `point` translates PEPit's points."""
    for landmark in _LANDMARKS.keys() & kind.roles:
        if _LANDMARKS[landmark] not in oracle.points:
            raise InputError(f"{oracle.lineage[0]} has no {landmark}")
        given[landmark] = point(oracle.points[_LANDMARKS[landmark]])
    operator = pep.declare(kind, name, **given)
    if isinstance(kind, Linear) and isinstance(operator, LinearOperator):
        for call in oracle.adjoint_calls:
            operator.adjoint.record(point(call.x), point(call.u))
    return [
        operator.record(point(call.x), point(call.u), labels[i] if labels else None)
        for i, call in enumerate(oracle.calls)
    ]


class _Places:
    """Random Gram matrices and values, at which both sides' constraints are evaluated."""

    def __init__(self, dimension: int, value_count: int, count: int) -> None:
        random = np.random.default_rng(0)
        self._dimension = dimension
        self._gram = random.normal(size=(dimension**2, count))
        self._values = random.normal(size=(value_count, count))
        self._one = random.normal(size=count)
        self.vectors: dict[int, Array] = {}
        self.values: dict[int, Array] = {}

    def _quadratic(self, matrix: Array) -> Array:
        used = np.flatnonzero(matrix)
        return np.asarray(matrix.ravel()[used] @ self._gram[used])

    def theirs(self, form: Form) -> Array:
        linear = np.array(list(form.values.values())) @ self._values[list(form.values)]
        quadratic = self._quadratic(form.matrix(self._dimension))
        return np.asarray(quadratic + linear + form.constant * self._one)

    def ours(self, expression: Expression) -> Array:
        matrix = np.zeros((self._dimension, self._dimension))
        for weight, a, b in expression.products:
            matrix += np.outer(to_float(weight) / 2 * self._vector(a), self._vector(b))
        total = self._quadratic(matrix + matrix.T) + to_float(expression.constant) * self._one
        return total + sum(to_float(w) * self.values[j] for j, w in expression.values.items())

    def _vector(self, vector: Vector) -> Array:
        start = np.zeros(self._dimension)
        return sum((to_float(entry) * self.vectors[j] for j, entry in vector.items()), start)


def beyond(
    kind: OperatorClass, oracle: Oracle, stated: list[Condition], dimension: int, value_count: int
) -> list[Condition] | None:
    """The stated conditions that go beyond the class. None if they lack any of the class's own."""
    if oracle.pristine is not None:
        has_blocks = oracle.partition is not None or not isinstance(kind, BlockSmoothConvex)
        return [] if oracle.pristine and has_blocks else None
    equal = [condition for condition in stated if condition.equality]
    places = _Places(dimension, value_count, len(equal) + _PLACES)
    try:
        program, our_zeros = _on_generic_samples(kind, oracle, places, dimension)
    except InputError:
        return None
    conditions = program.conditions.values()
    our_zeros += [places.ours(item.expression) for item in conditions if item.equality]
    their_zeros = [places.theirs(condition.forms[0]) for condition in equal]
    modulo_theirs, modulo_ours = _modulo(their_zeros), _modulo(our_zeros)
    if any(modulo_theirs(zero).any() for zero in our_zeros):
        return None
    triangles = [
        [[family.expression(pair)]] for family in program.families for pair in family.pairs()
    ]
    triangles += [[[item.expression]] for item in conditions if not item.equality]
    ours = [
        _fingerprint([[modulo_theirs(places.ours(entry)) for entry in row] for row in triangle])
        for triangle in (*triangles, *program.matrices.values())
    ]
    unequal = [condition for condition in stated if not condition.equality]
    theirs = [
        _fingerprint([[modulo_theirs(places.theirs(form)) for form in row] for row in c.triangle])
        for c in unequal
    ]
    if not _among(ours, theirs).all():
        return None
    extra = [c for c, zero in zip(equal, their_zeros, strict=True) if modulo_ours(zero).any()]
    return extra + [c for c, known in zip(unequal, _among(theirs, ours), strict=True) if not known]


def _on_generic_samples(
    kind: OperatorClass, oracle: Oracle, places: _Places, dimension: int
) -> tuple[Program, list[Array]]:
    """The class on samples that stand for PEPit's, and what it takes for granted of the values."""
    pep = Problem()

    def stand_in(weights: Weights) -> Point:
        if not weights:
            return 0 * pep._space.origin
        point = pep._space.new_vector()
        places.vectors[max(point.vector)] = dense(weights, dimension)
        return point

    zeros = []
    samples = declare(pep, oracle, kind, stand_in)
    for sample, call in (
        zip(samples, oracle.calls, strict=True) if isinstance(kind, FunctionClass) else ()
    ):
        value = places.theirs(call.f)
        for index in sample.f.values:
            places.values.setdefault(index, value)
        zeros.append(value - places.ours(sample.f))
    pep.maximize(0)
    return pep.program(), zeros


def _modulo(zeros: list[Array]) -> Callable[[Array], Array]:
    """The projection that takes these to zero, and all that is within rounding of their span."""
    rows = np.array([zero / np.linalg.norm(zero) for zero in zeros if zero.any()])
    if not len(rows):
        return lambda vector: vector
    _, singular, axes = np.linalg.svd(rows)
    normals = axes[np.sum(singular > _SAME) :]

    def project(vector: Array) -> Array:
        rest = normals @ vector
        return np.asarray(rest * (np.abs(rest).max(initial=0) > _SAME * np.abs(vector).max()))

    return project


def _fingerprint(triangle: list[list[Array]]) -> Array:
    """A few numbers that identify an inequality, up to a positive factor and rows of zeros."""
    used = {
        k for i, row in enumerate(triangle) for j, e in enumerate(row) if e.any() for k in (i, j)
    }
    entries = [triangle[i][j][:_PLACES] for i in sorted(used) for j in sorted(used) if j <= i]
    if not entries:
        return np.zeros(_PLACES)
    mixed = np.cos(np.arange(len(entries)) ** 2) @ np.array(entries)
    return np.asarray(mixed / np.linalg.norm(mixed))


def _among(wanted: list[Array], present: list[Array]) -> Array:
    """For each wanted fingerprint, whether it is present. That of 0 >= 0 always is."""
    table = np.array([np.zeros(_PLACES), *present])
    table = table[np.argsort(table[:, 0])]
    found = []
    for row in wanted:
        low, high = np.searchsorted(table[:, 0], [row[0] - _SAME, row[0] + _SAME])
        found.append((np.abs(table[low:high] - row).max(axis=1) <= _SAME).any())
    return np.array(found, bool)
