"""The search for a cycle of a given period K, on any members of the classes.

The Gram matrices of cycles form a convex set, and turning a cycle by one step keeps it there. So if
there is a cycle, there is one whose values are constant and whose vectors are a sum of orthogonal
modes, each turning by a K-th root of unity. With one new answer in each step a mode has one weight,
and the search is a linear program; with c answers it has a c x c matrix. Floats solve it with room
to spare. The points are then rounded, and all else follows from them exactly.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from flint import fmpq, fmpq_mat

from pepkit.clock import Effort, Progress
from pepkit.divergence.slopes import Slopes
from pepkit.kernel.algebra import Expression, gram_matrix
from pepkit.kernel.classes import Kind, Stated
from pepkit.kernel.divergence import Cycle, cycle_steps, free_index
from pepkit.kernel.linear import (
    ONE,
    ZERO,
    Vector,
    combine,
    dense,
    dot,
    independent_columns,
    sparse,
    transpose,
)
from pepkit.kernel.members import LinearMember, identity, interpolable, pair_conditions
from pepkit.kernel.recurrence import SOLUTION, Name, Quantity, Recurrence
from pepkit.kernel.run import Run
from pepkit.rationals import rounded
from pepkit.sdp.floats import Array, to_exact, to_float
from pepkit.solvers.cones import Cones, square, triangle

Entry = TypeVar("Entry")

_NIL = 1e-11  # of its terms' sizes: a sum below this is 0, and rounding made the rest
_LEAST_ROOM = 1e-9  # with less, a solver cannot tell a cycle from a run at rest
_PLACES = 1, 2, 3, 4, 6, 8, 11  # decimals of the points, the shortest first


def only_free(table: Mapping[Name, Vector], given: Mapping[Name, Entry]) -> dict[Name, Entry]:
    """What is given of a run's free vectors or values, each by its first name, and without zeros."""
    first = {free_index(vector): name for name, vector in reversed([*table.items()])}
    names = {name for index, name in first.items() if index is not None}
    return {name: given[name] for name in table if name in names and given.get(name)}


def is_free_form(kind: Kind) -> bool:
    """Whether samples can be placed freely, and any that meet the conditions make a true member."""
    is_vouched_for = kind.sufficient or not isinstance(kind, Stated)
    is_rigid = kind.linearity is not None or kind.only_slope is not None
    return interpolable(kind) is not None and is_vouched_for and not is_rigid


def _nullspace(rows: Sequence[Vector], width: int) -> fmpq_mat:
    """A basis, as columns."""
    echelon, rank = dense(rows, width).rref()
    lines = [sparse(line) for line in echelon.tolist()[:rank]]
    pivots = {min(line): line for line in lines}
    free = [j for j in range(width) if j not in pivots]
    basis = [{j: ONE} | {i: -line[j] for i, line in pivots.items() if j in line} for j in free]
    return dense(basis, width).transpose()


def _floats(matrix: fmpq_mat) -> Array:
    entries = [to_float(entry) if entry else 0.0 for entry in matrix.entries()]
    return np.array(entries).reshape(matrix.nrows(), matrix.ncols())


def _invariants(recurrence: Recurrence) -> list[dict[Name, fmpq]]:
    """The linear relations that the state keeps in every run from the method's own start.

    A state that breaks one, such as a stored gradient that is none, says nothing of the method.
    """
    count = len(recurrence.state)
    run = Run(recurrence, len(recurrence.first_steps) + count + 2)
    names = [*map(Name, recurrence.state), *(name for name in run.vectors if name.lag is None)]
    size = len(run.vectors) + len(run.values)
    rows = [
        row
        for lag in (0, 1)
        for row in transpose([run.vectors[name.earlier(lag)] for name in names], size)
    ]
    relations = _nullspace(rows, len(names)).transpose().tolist()
    return [{names[i]: entry for i, entry in sparse(row).items()} for row in relations]


class _Mode(NamedTuple):
    """The part of a cycle that is multiplied by z at each step."""

    z: complex
    #: The free vectors of a few steps, by rows, in the mode's own few unknowns.
    basis: Array

    @property
    def order(self) -> int:
        """Of its real semidefinite block. One complex unknown has just a weight."""
        count = self.basis.shape[1]
        return 2 * count if count > 1 and np.iscomplexobj(self.basis) else count

    def real(self, forms: Array) -> Array:
        """Hermitian forms in its unknowns, as forms in the block."""
        forms = (forms + forms.conj().swapaxes(-1, -2)) / 2
        if self.order == self.basis.shape[1]:
            return forms.real
        return np.block([[forms.real, -forms.imag], [forms.imag, forms.real]])


class _Solved(NamedTuple):
    #: How far the least inequality is from failing.
    room: float
    blocks: list[Array]
    values: Array


class Cycles:
    """The search, for one method. The operators with a given slope are that multiple of I."""

    def __init__(
        self, recurrence: Recurrence, slopes: Mapping[str, fmpq], progress: Progress
    ) -> None:
        self.method, self.slopes, self.progress = recurrence, slopes, progress
        #: If every state is a start, the cycle is one from the start, given its initial error.
        self.lead = None if recurrence.start or recurrence.first_steps else 0
        measure, initial = recurrence.measure, recurrence.initial
        if self.lead is not None:
            calls, assumed = (
                (*measure.calls, *initial.calls),
                (*measure.assumptions, *initial.assumptions),
            )
            measure = Quantity(calls, measure.value, assumed)
        self.recurrence = replace(recurrence, measure=measure, iterate="last")
        #: Enough steps for a run to notice each call that repeats an earlier one.
        self.depth = len(recurrence.state) + 1
        self.run = self._window(self.depth)
        self.size = len(self.run.vectors) + len(self.run.values)
        self._invariants = _invariants(recurrence)
        self._modes: dict[complex, _Mode] = {}

    def _window(self, steps: int) -> Run:
        return Run(self.recurrence, len(self.recurrence.first_steps) + steps + 1, steps)

    def _given_slopes(self, run: Run) -> Iterator[Vector]:
        for p, owner in run.samples.items():
            if owner.operator in self.slopes:
                yield run.vector({p.part("u"): ONE, p.part("x"): -self.slopes[owner.operator]})

    def _periodic(self, run: Run, period: int) -> fmpq_mat:
        """A basis of the free vectors and values with which all repeats. The solution is at 0."""
        rows = [*self._given_slopes(run), *map(run.vector, self._invariants)]
        for table in run.vectors, run.values:
            pairs = ((v, table.get(n.earlier(period))) for n, v in table.items())
            rows += [combine([(ONE, a), (-ONE, b)]) for a, b in pairs if b is not None]
        rows += [run.vectors[SOLUTION]] if SOLUTION in run.vectors else []
        rows += [value for name, value in run.values.items() if name.lag is None]
        used = {i for table in (run.vectors, run.values) for row in table.values() for i in row}
        return _nullspace(rows, max(used) + 1)

    def _rows(self, vectors: Sequence[Vector]) -> Array:
        rows = np.zeros((len(vectors), self.size))
        for row, vector in zip(rows, vectors, strict=True):
            row[list(vector)] = list(map(to_float, vector.values()))
        return rows

    @cached_property
    def _units(self) -> Array:
        """Of each free vector: an answer is a slope times a point. 0 for a value or a solution."""
        run, units = self.run, np.zeros(self.size)
        slopes = {A: to_float(Slopes.of(self.method, A).unit) for A in self.method.operators}
        for name, vector in reversed([*run.vectors.items()]):
            if (index := free_index(vector)) is not None:
                owner = run.samples.get(Name(name.text.removesuffix(".u"), name.lag))
                units[index] = 0 if name.lag is None else slopes[owner.operator] if owner else 1
        return units

    @cached_property
    def _at_rest(self) -> tuple[_Mode, Array]:
        """The mode that does not turn, and a basis of the values."""
        found = _floats(self._periodic(self.run, 1))
        basis = np.zeros((self.size, found.shape[1]))
        basis[: len(found)] = found
        is_value = basis[[i for value in self.run.values.values() for i in value]].any(axis=0)
        return _Mode(1, basis[:, ~is_value]), basis[:, is_value]

    @cached_property
    def _shift(self) -> tuple[Array, Array, int]:
        """Rows A and B with A v = z B v in a mode, and how many solutions that has."""
        run, used = self.run, np.flatnonzero(self._units)
        names = [n for n in run.vectors if n.lag is not None and n.earlier(1) in run.vectors]
        fixed = list(self._given_slopes(run))
        now = [*(run.vectors[name] for name in names), *fixed]
        before = [*(run.vectors[name.earlier(1)] for name in names), *({} for _ in fixed)]
        generic = [
            combine([(ONE, a), (fmpq(-101, 37), b)]) for a, b in zip(now, before, strict=True)
        ]
        columns = transpose(generic, self.size)
        count = len(used) - dense([columns[i] for i in used], len(now)).rank()
        A, B = ((self._rows(rows) * self._units)[:, used] for rows in (now, before))
        sizes = np.maximum(np.hypot(A, B).max(axis=1, keepdims=True), np.finfo(float).tiny)
        return A / sizes, B / sizes, count

    def _mode(self, j: int, period: int) -> _Mode:
        if not j:
            return self._at_rest[0]
        z = -1.0 if 2 * j == period else np.exp(2j * np.pi * (j / period))
        if z not in self._modes:
            A, B, count = self._shift
            solutions = np.linalg.svd(A - z * B)[2].conj().T[:, A.shape[1] - count :]
            basis = np.zeros((self.size, count), solutions.dtype)
            basis[np.flatnonzero(self._units)] = solutions
            self._modes[z] = _Mode(z, basis * self._units[:, None])
        return self._modes[z]

    def _template(self, expression: Expression, size: int) -> tuple[Array, Array]:
        matrix, values = np.zeros((size, size)), np.zeros(size)
        for i, row in gram_matrix(expression).items():
            matrix[i, list(row)] = list(map(to_float, row.values()))
        values[list(expression.values)] = list(map(to_float, expression.values.values()))
        return matrix, values

    @cached_property
    def _pairwise(self) -> list[tuple[Array, Array, Array, Array]]:
        """For each condition of a class: its matrix and values, and its samples' vectors and values."""
        run, found = self.run, []
        for A, given in self.method.operators.items():
            if A in self.slopes or (kind := interpolable(given)) is None:
                continue
            own = [p for p, owner in run.samples.items() if owner.operator == A and not p.lag]
            vectors = [self._rows([run.vectors[p.part(s)] for s in "xu"]) for p in own]
            values = self._rows([run.values[p.part("f")] for p in own]) @ self._at_rest[1]
            for item in pair_conditions(kind):
                matrix, weights = self._template(item.expression, 4)
                found.append((matrix, weights[:2], np.array(vectors), values))
        return found

    @cached_property
    def _single(self) -> tuple[Array, Array]:
        """The measure, and then all else that must not be negative at each step."""
        run, recurrence = self.run, self.recurrence
        stated = [recurrence.measure.value]
        stated += [item.value for name, item in run.assumptions.items() if name.lag == 0]
        if recurrence.solution == "minimiser" and len(recurrence.operators) == 1:
            stated += [recurrence.above_minimum([p]) for p in run.samples if p.lag == 0]
        forms = [self._template(run.form(value), self.size) for value in stated]
        return np.array([m for m, _ in forms]), np.array([v for _, v in forms]) @ self._at_rest[1]

    def _on_mode(self, mode: _Mode, period: int) -> Array:
        """Every inequality as a form in the mode's block. A pair is a call, and one j steps on."""
        count, turns = mode.basis.shape[1], mode.z ** np.arange(period)[:, None, None, None, None]
        matrices, basis = self._single[0], mode.basis
        forms = [basis.conj().T @ matrices @ basis]
        sizes = [abs(basis.T) @ abs(matrices) @ abs(basis)]
        for matrix, _, vectors, _ in self._pairwise:
            samples, most = vectors @ basis, abs(vectors) @ abs(basis)
            for left, T, z, out in (
                (samples, matrix, turns, forms),
                (most, abs(matrix), abs(turns), sizes),
            ):
                adjoint = left.conj().swapaxes(1, 2)
                p, q = adjoint @ T[:2, :2] @ left, adjoint @ T[2:, 2:] @ left
                cross = adjoint[:, None] @ T[:2, 2:] @ left[None]
                out.append((p[:, None] + q[None] + 2 * z * cross).reshape(-1, count, count))
        real, size = mode.real(np.concatenate(forms)), np.concatenate(sizes).max(axis=(1, 2))
        return triangle(np.where(abs(real) > _NIL * size[:, None, None], real, 0))

    def _on_values(self, period: int) -> Array:
        rows = [self._single[1]]
        for _, (p, q), _, values in self._pairwise:
            pairs = (p * values[:, None] + q * values[None]).reshape(len(values) ** 2, -1)
            rows.append(np.tile(pairs, (period, 1)))
        return np.concatenate(rows)

    def _solve(self, modes: Sequence[_Mode], period: int) -> _Solved:
        """The cycle of unit size whose least inequality has most room."""
        values, parts = self._on_values(period), [self._on_mode(mode, period) for mode in modes]
        rows = np.hstack([values, *parts])
        keep = rows.any(axis=1)
        if not keep[0]:  # the measure is 0
            return _Solved(0, [], np.zeros(0))
        ends = np.cumsum([values.shape[1], *(part.shape[1] for part in parts)])
        rows, scales = _balanced(rows[keep], [*range(ends[0]), *ends[:-1]])
        rows = rows[np.unique(rows.round(10), axis=0, return_index=True)[1]]
        rows = rows[:, scales > 0] if not scales.all() else rows
        self.progress(Effort(f"looking for a cycle of period {period}", 1000 + rows.size * 2))
        free, cells = ends[0] - int((scales[: ends[0]] == 0).sum()), ends[-1] - ends[0]
        trace = np.concatenate([np.zeros(free), *(triangle(np.eye(mode.order)) for mode in modes)])
        A = -np.vstack([-trace, rows, np.eye(cells, free + cells, free)])
        room = np.zeros((len(A), 1))
        room[1 : 1 + len(rows)] = 1
        cones = Cones(np.hstack([A, room]), np.eye(1, len(A))[0], 1, [m.order for m in modes])
        x = np.array(cones._minimised(-np.eye(1, free + cells + 1, free + cells)[0]).x)
        point = np.zeros(len(scales))
        point[scales > 0] = x[:-1]
        found, *triangles = np.split(point * scales, ends[:-1])
        blocks = [square(own, mode.order) for own, mode in zip(triangles, modes, strict=True)]
        self._weights = [
            float(trace_of @ own)
            for trace_of, own in zip(
                np.split(np.pad(trace[free:], (ends[0], 0)), ends[:-1])[1:],
                np.split(point, ends[:-1])[1:],
                strict=True,
            )
        ]
        return _Solved(float((rows @ x[:-1]).min()), blocks, found)

    def of_period(self, period: int) -> Iterator[Cycle]:
        """Roundings of a cycle that floats found, the plainest first, for the kernel to check."""
        every = [self._mode(j, period) for j in range(period // 2 + 1)]
        if not (modes := [mode for mode in every if mode.order]):
            return
        if not (solved := self._solve(modes, period)).room > _LEAST_ROOM:
            return
        heaviest = [modes[i] for i in np.argsort(self._weights)[::-1]]
        for count in range(1, len(modes)):
            if (fewer := self._solve(heaviest[:count], period)).room > _LEAST_ROOM:
                yield from self._rounded(heaviest[:count], fewer, period)
                break
        yield from self._rounded(modes, solved, period)

    def _rounded(self, modes: Sequence[_Mode], solved: _Solved, period: int) -> Iterator[Cycle]:
        axes = [
            (mode.z, axis)
            for mode, W in zip(modes, solved.blocks, strict=True)
            for axis in _axes(mode, W, solved.room)
        ]
        run = self._window(period + self.depth)
        basis = self._periodic(run, period)
        table = run.vectors | run.values
        # A point that an operator is asked about is rounded, rather than its answer.
        names = sorted(table, key=lambda name: (not name.text.endswith(".x"), name.lag or 0))
        names = [name for name in names if (name.lag or 0) <= period]
        everything = dense([table[name] for name in names], basis.nrows()) * basis
        rows = [sparse(row) for row in everything.tolist()]
        chosen = independent_columns(transpose(rows, basis.ncols()), len(rows))
        if len(chosen) < basis.ncols():
            return
        follows = everything * dense([rows[i] for i in chosen], len(chosen)).inv()

        def in_floats(name: Name) -> Array:
            now = name if name.lag is None else Name(name.text)
            row = self._rows([(self.run.vectors | self.run.values)[now]])[0]
            turned = [z ** -(name.lag or 0) * (row @ axis) for z, axis in axes]
            parts = [
                x
                for t, (z, _) in zip(turned, axes, strict=True)
                for x in (t.real, t.imag)[: 1 + (z.imag != 0)]
            ]
            return np.array([row @ self._at_rest[1] @ solved.values, *parts])

        targets = np.array([in_floats(names[i]) for i in chosen])
        is_value = np.array([names[i] in run.values for i in chosen])
        size = abs(targets[~is_value][0, 1:]).max() or abs(targets[~is_value]).max()
        targets = targets / np.where(is_value, size**2, size)[:, None]
        kinds = [(names[i].text, names[i].lag is None) for i in chosen]
        largest = {kind: abs(targets[[own == kind for own in kinds]]).max() for kind in kinds}
        steps, d = cycle_steps(self.method, period, self.lead), targets.shape[1] - 1
        members = {
            A: LinearMember(identity(d), slope * identity(d)) for A, slope in self.slopes.items()
        }
        for places in _PLACES:
            short = [
                [_decimal(x, largest[kind], places) for x in row]
                for row, kind in zip(targets, kinds, strict=True)
            ]
            found = dict(zip(names, (follows * fmpq_mat(short)).tolist(), strict=True))
            vectors = {name: sparse(row[1:]) for name, row in found.items()}
            values = {name: row[0] for name, row in found.items()}
            for p, owner in steps.samples.items():
                if (
                    owner.operator in self.slopes
                    and self.method.operators[owner.operator].has_values
                ):
                    values[p.part("f")] = dot(vectors[p.part("x")], vectors[p.part("u")]) / 2
            free = only_free(steps.vectors, vectors), only_free(steps.values, values)
            yield Cycle(period, self.lead, d, *free, members)


def _decimal(x: float, size: float, places: int) -> fmpq:
    """With so many places after the first digit of the size."""
    if not size:
        return ZERO
    exponent = math.floor(math.log10(size) + _NIL) - places
    return round(x / 10.0**exponent) * fmpq(10) ** exponent


def _axes(mode: _Mode, block: Array, room: float) -> Iterator[Array]:
    """The free vectors' coordinates along each axis that the mode needs."""
    count = mode.basis.shape[1]
    if mode.order > count:
        block = (
            block[:count, :count]
            + block[count:, count:]
            + 1j * (block[count:, :count] - block[:count, count:])
        )
    weights, directions = np.linalg.eigh(block)
    for weight, direction in zip(weights, directions.T, strict=True):
        if weight > weights[-1] * room / 100:
            yield mode.basis @ direction * math.sqrt(weight)


def _balanced(rows: Array, starts: Sequence[int]) -> tuple[Array, Array]:
    """Rows and groups of columns scaled to a largest entry of about 1, and the columns' factors."""
    widths, scales = np.diff([*starts, rows.shape[1]]), np.ones(rows.shape[1])
    free = sum(widths[: len(starts)] == 1)
    for _ in range(3):
        largest = np.maximum.reduceat(abs(rows).max(axis=0), starts)
        factors = np.repeat(1 / np.where(largest > 0, largest, 1), widths)
        rows, scales = rows * factors, scales * factors
        rows = rows / abs(rows).max(axis=1, keepdims=True)
    return rows, scales
