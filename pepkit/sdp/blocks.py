"""An exact SDP, scaled and stated in floats or in long numbers, with no redundant part."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, fmpq
from scipy import sparse

from pepkit.kernel import linear
from pepkit.kernel.linear import Report, Vector
from pepkit.sdp import settings
from pepkit.sdp.conic import Conic, Form, submatrix
from pepkit.sdp.equilibration import Units, equilibrated
from pepkit.sdp.floats import Array, to_float
from pepkit.sdp.precision import is_long, like, times


@dataclass(frozen=True, eq=False)
class Terms:
    """One block of the rows: A_i is the symmetric part of the sum of its left[t] right[t]'."""

    left: Array
    right: Array
    owners: Array  # the row of each term, in increasing order

    @property
    def order(self) -> int:
        return int(self.left.shape[1])

    @cached_property
    def _groups(self) -> tuple[Array, Array]:
        return np.unique(self.owners, return_index=True)

    @property
    def rows(self) -> Array:
        """The rows that have a part in this block."""
        return self._groups[0]

    @cached_property
    def _sums(self) -> Any:
        count, starts = len(self.owners), self._groups[1]
        return sparse.csr_array((np.ones(count), np.arange(count), np.append(starts, count)))

    def summed(self, by_term: Array) -> Array:
        """From a value for each term to one for each of `rows`."""
        if len(self.rows) == len(self.owners):
            return by_term
        if is_long(by_term) or by_term.ndim != 2 or by_term.size < settings.TERM_TILE**2:
            return np.asarray(np.add.reduceat(by_term, self._groups[1]))
        return np.asarray(self._sums @ by_term)  # several times quicker on a large matrix

    def __call__(self, X: Array) -> Array:
        return self.summed((times(self.left, X) * self.right).sum(axis=1))

    def adjoint(self, y: Array) -> Array:
        half = times(self.left.T * y[self.owners], self.right)
        return np.asarray((half + half.T) / 2)

    def congruent(self, R: Array) -> Terms:
        """The map X -> self(R X R')."""
        return replace(self, left=times(self.left, R), right=times(self.right, R))

    def flattened(self) -> Array:
        """Each A_i as a vector, such that dot products are traces."""
        i, j = np.tril_indices(self.order)
        half = arb(0.5) if is_long(self.left) else 0.5
        weights = np.where(i == j, half, half**0.5)
        cells = self.left[:, i] * self.right[:, j] + self.left[:, j] * self.right[:, i]
        return np.asarray(self.summed(cells) * weights)

    def inner_products(self, report: Report) -> Array:
        """<A_i, A_j> for all of `rows`, by whichever formula takes fewer operations."""
        a, b, count = self.left, self.right, len(self.rows)
        if is_long(a) or count**2 * self.order <= 16 * len(a) ** 2:
            flat = self.flattened()
            return times(flat, flat.T)
        total = np.zeros((len(a), count))
        for first in range(0, len(a), settings.TERM_TILE):
            report()
            t = slice(first, first + settings.TERM_TILE)
            total[t] = self.summed((a @ a[t].T) * (b @ b[t].T) + (a @ b[t].T) * (b @ a[t].T)).T
        return self.summed(total) / 2


@dataclass(frozen=True, eq=False)
class BlockSdp:
    """Maximise <C, X> + c . F + offset, with A_i(X) + E_i . F + b_i >= 0, or = 0 if not signed."""

    A: list[Terms]
    E: Array
    b: Array
    signed: Array
    C: list[Array]
    c: Array
    offset: Any

    def congruent(self, R: Sequence[Array]) -> BlockSdp:
        A = [terms.congruent(change) for terms, change in zip(self.A, R, strict=True)]
        C = [times(change.T, times(C, change)) for C, change in zip(self.C, R, strict=True)]
        return replace(self, A=A, C=[(block + block.T) / 2 for block in C])

    def quadratic(self, X: Sequence[Array]) -> Array:
        total = like(self.b, np.zeros(len(self.b)))
        for terms, block in zip(self.A, X, strict=True):
            total[terms.rows] += terms(block)
        return total

    def rows_at(self, X: Sequence[Array], F: Array) -> Array:
        return np.asarray(self.quadratic(X) + times(self.E, F) + self.b)

    def slack(self, y: Array) -> list[Array]:
        return [-C - terms.adjoint(y) for C, terms in zip(self.C, self.A, strict=True)]

    def primal(self, X: Sequence[Array], F: Array) -> Any:
        traces = ((C * block).sum() for C, block in zip(self.C, X, strict=True))
        return sum(traces, (self.c * F).sum() + self.offset)

    def dual(self, y: Array) -> Any:
        return (self.b * y).sum() + self.offset


@dataclass(frozen=True, eq=False)
class Scaling:
    """The way from a conic program to its `BlockSdp` and back.

    Dependent equalities and free values are left out, and are zero on the way back.
    """

    conic: Conic
    units: Units
    #: The base-2 logarithm of the size of each row that the `BlockSdp` has, in its order.
    rows: dict[int, int]
    values: dict[int, int]
    objective: int

    @staticmethod
    def of(conic: Conic) -> Scaling:
        units, needed = equilibrated(conic), set(_independent_equalities(conic))
        rows = {
            i: units.of_form(row)
            for i, row in enumerate(conic.rows)
            if (i in needed if i in conic.equalities else row)
        }
        values = {j: units.values[j] for j in _independent_values(conic)}
        return Scaling(conic, units, rows, values, units.of_form(conic.objective, False))

    @property
    def spans(self) -> list[range]:
        """The coordinates of each block of the `BlockSdp`, which has no empty ones."""
        return [span for span in self.conic.spans if span]

    @cached_property
    def in_floats(self) -> BlockSdp:
        return self._stated(to_float, float)

    def in_long_numbers(self) -> BlockSdp:
        """At the present working precision."""
        return self._stated(lambda x, exponent: arb(x * fmpq(2) ** exponent).mid(), object)

    def _stated(self, number: Callable[[fmpq, int], Any], dtype: type) -> BlockSdp:
        conic, place = self.conic, {j: position for position, j in enumerate(self.values)}
        forms = [(conic.rows[i], size) for i, size in self.rows.items()]
        forms.append((conic.objective, self.objective))
        zero = number(fmpq(0), 0)
        E: Array = np.full((len(forms), len(place)), zero, dtype)
        for i, (form, size) in enumerate(forms):
            for j in form.values.keys() & place.keys():
                E[i, place[j]] = number(form.values[j], self.values[j] - size)
        b: Array = np.array([number(form.constant, -size) for form, size in forms], dtype)
        A, C, last = [], [], len(forms) - 1
        for terms in self._terms(forms, number, np.full(conic.order, zero, dtype)):
            split = int(np.searchsorted(terms.owners, last))
            A.append(Terms(terms.left[:split], terms.right[:split], terms.owners[:split]))
            half = times(terms.left[split:].T, terms.right[split:])
            C.append((half + half.T) / 2)
        signed = np.array([i not in conic.equalities for i in self.rows], bool)
        return BlockSdp(A, E[:last], b[:last], signed, C, E[last], b[last])

    def _terms(
        self, forms: list[tuple[Form, int]], number: Callable[[fmpq, int], Any], zeros: Array
    ) -> list[Terms]:
        conic, coordinates = self.conic, self.units.coordinates
        known: dict[int, tuple[Array, int]] = {}

        def unit_vector(vector: Vector, span: range) -> tuple[Array, int]:
            if id(vector) not in known:
                size, row = self.units.of_vector(vector), zeros.copy()
                row[list(vector)] = [number(x, coordinates[j] - size) for j, x in vector.items()]
                known[id(vector)] = row[span.start : span.stop], size
            return known[id(vector)]

        found: dict[range, list[tuple[Array, Array, int]]] = {span: [] for span in self.spans}
        for i, (form, size) in enumerate(forms):
            for weight, a, b in form.products:
                span = conic.spans[conic.block_of[next(iter(a))]]
                (left, first), (right, second) = unit_vector(a, span), unit_vector(b, span)
                found[span].append((left * number(weight, first + second - size), right, i))
        return [
            Terms(
                np.array([t[0] for t in terms], zeros.dtype).reshape(-1, len(span)),
                np.array([t[1] for t in terms], zeros.dtype).reshape(-1, len(span)),
                np.array([t[2] for t in terms], int),
            )
            for span, terms in found.items()
        ]


def _independent_equalities(conic: Conic) -> list[int]:
    by_unknown: dict[object, Vector] = {}
    for i in conic.equalities:
        for unknown, entry in [*conic.rows[i].cells().items(), *conic.rows[i].values.items()]:
            by_unknown.setdefault(unknown, {})[i] = entry
    alone = {i for column in by_unknown.values() if len(column) == 1 for i in column}
    others = sorted(conic.equalities - alone)
    columns = submatrix(list(by_unknown.values()), range(len(by_unknown)), others)
    return [
        *alone,
        *(others[k] for k in linear.independent_columns([*filter(None, columns)], len(others))),
    ]


def _independent_values(conic: Conic) -> list[int]:
    used = sorted(
        {j for row in conic.rows for j in row.values}
    )  # the earliest are the problem's own
    place = {j: position for position, j in enumerate(used)}
    rows = [{place[j]: x for j, x in row.values.items()} for row in conic.rows if row.values]
    return [used[k] for k in linear.independent_columns(rows, len(used))]
