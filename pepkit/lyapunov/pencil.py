"""The conditions for the bound C * factor^n in floats, stated once for every factor.

If all steps are alike, V and the multipliers are plain numbers. Each condition is then a matrix
that is linear in them, and the factor enters as a power on a few of its terms.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from pepkit.kernel.algebra import Expression
from pepkit.kernel.linear import ONE, Vector
from pepkit.kernel.lyapunov import Bound, Condition
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Conic, Form
from pepkit.sdp.floats import Array
from pepkit.solvers.cones import Cones, triangle

_UNIT, _CONSTANT = "1", "C"
_CANCELLED = 1e-13  # an entry this small, in a row of size one, is what is left of an exact 0


class _Term(NamedTuple):
    """unknown * factor^power * form, in one condition."""

    unknown: Hashable
    power: int
    form: Expression
    #: Whether the unknown may not be negative.
    signed: bool = True


def _terms(ansatz: Ansatz, condition: Condition) -> Iterator[_Term]:
    yield _Term(_UNIT, 0, -condition.measure)
    yield _Term(_CONSTANT, condition.run.k, condition.initial)
    for (_, lag), sign in condition.factors.items():
        for index, term in enumerate(ansatz.terms()):
            yield _Term(index, lag, condition.run.form(term, lag) * sign, False)
    for premise in ansatz.premises(condition):
        yield _Term((condition.name, premise.inequality), 0, -premise.form, not premise.equality)


def _stated(ansatz: Ansatz) -> tuple[list[_Term], Conic]:
    """The terms as the rows of an SDP with a block for each condition, to be scaled like any."""
    terms, rows, blocks = [], [], list[int]()
    values: dict[tuple[str, int], int] = {}
    for condition in ansatz.conditions(Bound(ONE)):
        basis, first = ansatz.basis(condition), sum(blocks)
        placed: dict[str, Vector] = {}  # by text, since fractions are slow to hash

        def place(vector: Vector) -> Vector:
            if (key := str(vector)) not in placed:  # noqa: B023
                placed[key] = {first + i: x for i, x in basis.coordinates(vector).items()}  # noqa: B023
            return placed[key]  # noqa: B023

        for term in _terms(ansatz, condition):
            form = term.form
            products = tuple((w, place(a), place(b)) for w, a, b in form.products if w and a and b)
            own = {
                values.setdefault((condition.name, i), len(values)): x
                for i, x in form.values.items()
            }
            if products or own:
                terms.append(term)
                rows.append(Form(products, own))
        blocks.append(len(basis))
    return terms, Conic(tuple(blocks), tuple(rows))


class Pencil:
    """For a stationary recurrence, and an ansatz of degree 0."""

    def __init__(self, ansatz: Ansatz) -> None:
        terms, conic = _stated(ansatz)
        scaling = Scaling.of(conic)
        sdp = scaling.in_floats
        unknowns = list(dict.fromkeys([_UNIT, _CONSTANT, *(term.unknown for term in terms)]))
        column = {unknown: j for j, unknown in enumerate(unknowns)}
        columns = np.array([column[term.unknown] for term in terms])
        sizes, units = np.array(list(scaling.rows.values())), np.zeros(len(unknowns), int)
        units[columns] = sizes
        np.maximum.at(units, columns, sizes)
        self._constant_unit = int(units[0] - units[1])
        self._powers = np.array([term.power for term in terms])
        #: What each term adds to each unknown's column.
        self._shares = np.zeros((len(terms), len(unknowns)))
        self._shares[np.arange(len(terms)), columns] = np.exp2(sizes - units[columns])
        signed = np.zeros(len(unknowns), bool)
        signed[columns] = [term.signed for term in terms]
        matrices = []
        for block in sdp.A:
            halves = np.zeros((len(terms), block.order, block.order))
            np.add.at(halves, block.owners, block.left[:, :, None] * block.right[:, None, :] / 2)
            whole = halves + halves.transpose(0, 2, 1)
            matrices.append(np.where(abs(whole) > _CANCELLED, whole, 0))
        self._reduce(sdp.E, matrices, signed, columns)

    def _reduce(self, values: Array, matrices: list[Array], signed: Array, columns: Array) -> None:
        """A diagonal entry that no term can raise is 0, and so are its row and those terms."""
        live, kept = np.ones(len(columns), bool), [np.ones(M.shape[1], bool) for M in matrices]
        while True:
            count = live.sum()
            for M, rows in zip(matrices, kept, strict=True):
                diagonal = np.einsum("tii->ti", M) * live[:, None]
                rows &= np.where(signed[columns, None], diagonal > 0, diagonal != 0).any(axis=0)
                live &= ~np.isin(columns, columns[diagonal[:, ~rows].any(axis=1)])
            if live.sum() == count:
                break
        zeros, cones = [values], []
        for M, rows in zip(matrices, kept, strict=True):
            zeros.append(triangle(M)[:, triangle(np.outer(rows, rows)) == 0])
            cones.append(triangle(M[:, rows][:, :, rows]))
        equations = np.hstack(zeros) * live[:, None]
        equations = equations[:, equations.any(axis=0)]
        self._possible = bool(live[columns == 0].all())
        self._zeros, self._blocks = equations.shape[1], [int(r.sum()) for r in kept if r.any()]
        self._entries = np.hstack([equations, *cones]).T * live
        self._signs = np.eye(len(signed))[1:][signed[1:]]

    def _at(self, factor: float) -> Cones:
        rows = (self._entries * factor**self._powers) @ self._shares
        rows = np.vstack([rows[: self._zeros], self._signs, rows[self._zeros :]])
        return Cones(-rows[:, 1:], rows[:, 0], self._zeros, self._blocks)

    def violation(self, factor: float) -> float:
        """By how much the conditions fail at best; see `Cones.least_violation`."""
        return self._at(factor).least_violation()[1] if self._possible else math.inf

    def constant(self, factor: float) -> float:
        """About the least C; see `Cones.least`."""
        cones = self._at(factor)
        return math.ldexp(cones.least(np.eye(1, cones.A.shape[1])[0]), self._constant_unit)
