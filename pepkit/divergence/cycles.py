"""The search in floats for a cycle of a given period K, on any members of the classes.

The Gram matrices of cycles form a convex set, and turning a cycle by one step keeps it there. So if
there is a cycle, there is one whose values are constant and whose vectors are a sum of orthogonal
modes, each turning by a K-th root of unity. With one new answer in each step a mode has one weight,
and the search is a linear program; with c answers it has a semidefinite c x c matrix.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from pepkit.clock import Effort, Progress
from pepkit.divergence.periodic import Periodic, unrest, width_of
from pepkit.divergence.slopes import Slopes
from pepkit.kernel.algebra import Expression, gram_matrix
from pepkit.kernel.divergence import Cycle, free_index
from pepkit.kernel.linear import ONE, Vector, combine, dense, sparse, transpose
from pepkit.kernel.members import interpolable, pair_conditions
from pepkit.kernel.recurrence import Name
from pepkit.sdp.floats import Array, to_float
from pepkit.solvers.cones import Cones, square, triangle

_NIL = 1e-11  # of its terms' sizes: a sum below this is 0, and rounding made the rest
_LEAST_ROOM = 1e-9  # with less, a solver cannot tell a cycle from a run at rest
_GENERIC = fmpq(101, 37)  # a z at which a mode has as many unknowns as at almost any other
_SOLVE_WORK, _ENTRY_WORK = 2000, 6


class _Mode(NamedTuple):
    """The part of a cycle that is multiplied by z at each step."""

    z: complex
    #: The free vectors of a few steps, by rows, in the mode's own unknowns.
    basis: Array

    @property
    def order(self) -> int:
        """Of its real semidefinite block. One complex unknown has just a weight."""
        count = self.basis.shape[1]
        return int(2 * count if count > 1 and self.z.imag else count)

    def real(self, forms: Array) -> Array:
        """Forms in its unknowns, as forms in the block."""
        forms = (forms + forms.conj().swapaxes(-1, -2)) / 2
        if self.order == self.basis.shape[1]:
            return np.asarray(forms.real)
        return np.block([[forms.real, -forms.imag], [forms.imag, forms.real]])

    def split(self, block: Array) -> Iterator[tuple[float, _Mode]]:
        """Orthogonal modes of one unknown each, with their weights in the block."""
        if self.order > (c := self.basis.shape[1]):
            block = block[:c, :c] + block[c:, c:] + 1j * (block[c:, :c] - block[:c, c:])
        weights, directions = np.linalg.eigh(block)
        for weight, direction in zip(weights, directions.T, strict=True):
            yield weight, _Mode(self.z, self.basis @ direction[:, None])


class _Pairs(NamedTuple):
    """One condition of a class, and the samples of one step and of the solution that it is on."""

    matrix: Array
    weights: Array
    #: The point and the answer of each sample, and its value.
    vectors: Array
    values: Array


class _Solution(NamedTuple):
    #: Each mode has one unknown, which is 1. The heaviest comes first.
    modes: list[_Mode]
    values: Array


def _rows(vectors: Sequence[Vector], width: int) -> Array:
    rows = np.zeros((len(vectors), width))
    for row, vector in zip(rows, vectors, strict=True):
        row[list(vector)] = list(map(to_float, vector.values()))
    return rows


def _form(expression: Expression, width: int) -> tuple[Array, Array]:
    """Its matrix, and the weights of its values."""
    rows = gram_matrix(expression)
    matrix = _rows([rows.get(i, {}) for i in range(width)], width)
    return matrix, _rows([expression.values], width)[0]


def _balanced(rows: Array, starts: Sequence[int]) -> tuple[Array, Array]:
    """Rows and groups of columns scaled to a largest entry of about 1, and the columns' factors."""
    widths, scales = np.diff([*starts, rows.shape[1]]), np.ones(rows.shape[1])
    for _ in range(2):
        rows = rows / abs(rows).max(axis=1, keepdims=True)
        largest = np.maximum.reduceat(abs(rows).max(axis=0), starts)
        factors = np.repeat(1 / np.where(largest > 0, largest, 1), widths)
        rows, scales = rows * factors, scales * factors
    return rows, scales


class Cycles:
    def __init__(self, periodic: Periodic, progress: Progress) -> None:
        self.periodic, self.progress = periodic, progress
        #: At how many periods floats have found a cycle.
        self.leads = 0
        self.run = run = periodic.window()
        self.width = width_of(run)
        self._modes: dict[complex, _Mode] = {}
        method = periodic.method
        self._slopes = {A: to_float(Slopes.of(method, A).unit) for A in method.operators}
        self._units = self._free_units()
        self._shift = self._shift_equations()

        exact = periodic.basis(run, 1).transpose().tolist()
        basis = _rows(list(map(sparse, exact)), self.width).T
        is_value = basis[[i for value in run.values.values() for i in value]].any(axis=0)
        still = basis[:, ~is_value]
        sizes = abs(still / np.where(self._units, abs(self._units), 1)[:, None]).max(axis=0)
        self._modes[1], self._values = _Mode(1, still / sizes), basis[:, is_value]
        units = np.ones(self.width)
        for p, (A, _) in run.samples.items():
            units[list(run.values[p.part("f")])] = self._slopes[A]
        self._values *= units[:, None]

        recurrence = run.recurrence
        stated = [recurrence.measure.value]
        stated += [item.value for name, item in run.assumptions.items() if name.lag == 0]
        if recurrence.solution == "minimiser" and len(recurrence.operators) == 1:
            stated += [recurrence.above_minimum([p]) for p in run.samples if p.lag == 0]
        forms = [_form(run.form(value), self.width) for value in stated]
        #: For the period 1 and for the others: what must be positive at each step, by matrices and
        #: weights of values. The first two are the unrest and the measure.
        self._single = [
            list(map(np.array, zip(_form(run.form(moves), self.width), *forms, strict=True)))
            for moves in (unrest(recurrence, 1), unrest(recurrence, 2))
        ]
        self._pairs = list(self._conditions())

    def _free_units(self) -> Array:
        """Of each free vector: an answer is a slope times a point. Negative at the solution."""
        run, units = self.run, np.zeros(self.width)
        for name, vector in reversed([*run.vectors.items()]):
            if (index := free_index(vector)) is not None:
                owner = run.samples.get(Name(name.text.removesuffix(".u"), name.lag))
                unit = self._slopes[owner.operator] if owner else 1
                units[index] = -unit if name.lag is None else unit
        return units

    def _shift_equations(self) -> tuple[Array, Array, int]:
        """Matrices with A v = z B v for a mode's free vectors v, and the number of solutions."""
        run, used = self.run, np.flatnonzero(self._units > 0)
        names = [n for n in run.vectors if n.lag is not None and n.earlier(1) in run.vectors]
        pairs = [(run.vectors[name], run.vectors[name.earlier(1)]) for name in names]
        pairs += [(row, {}) for row in self.periodic.restrictions(run)]
        columns = transpose([combine([(ONE, a), (-_GENERIC, b)]) for a, b in pairs], self.width)
        count = len(used) - dense([columns[i] for i in used], len(pairs)).rank()
        A, B = (
            (_rows(side, self.width) * self._units)[:, used] for side in zip(*pairs, strict=True)
        )
        sizes = np.maximum(np.hypot(A, B).max(axis=1, keepdims=True), np.finfo(float).tiny)
        return A / sizes, B / sizes, count

    def _conditions(self) -> Iterator[_Pairs]:
        run = self.run
        for A, given in run.recurrence.operators.items():
            own = [p for p, owner in run.samples.items() if owner.operator == A and not p.lag]
            if own and A not in self.periodic.slopes and (kind := interpolable(given)):
                vectors = [_rows([run.vectors[p.part(s)] for s in "xu"], self.width) for p in own]
                values = _rows([run.values[p.part("f")] for p in own], self.width) @ self._values
                for item in pair_conditions(kind):
                    yield _Pairs(*_form(item.expression, 4), np.array(vectors), values)

    def _mode(self, j: int, period: int) -> _Mode:
        z = -1 if 2 * j == period else complex(np.exp(2j * np.pi * (j / period)))
        if z not in self._modes:
            A, B, count = self._shift
            solutions = np.linalg.svd(A - z * B)[2].conj().T[:, A.shape[1] - count :]
            basis = np.zeros((self.width, count), solutions.dtype)
            basis[self._units > 0] = np.where(abs(solutions) > _NIL / 100, solutions, 0)
            self._modes[z] = _Mode(z, basis * self._units[:, None])
        return self._modes[z]

    def _on_mode(self, mode: _Mode, period: int) -> Array:
        """Every inequality as a form in the mode's block. A pair is a call, and one j steps on."""
        count, turns = mode.basis.shape[1], mode.z ** np.arange(period)[:, None, None, None, None]

        def forms(through: np.ufunc) -> Array:
            basis = through(mode.basis)
            found = [basis.conj().T @ through(self._single[period > 1][0]) @ basis]
            for pairs in self._pairs:
                T, samples = through(pairs.matrix), through(pairs.vectors) @ basis
                adjoint = samples.conj().swapaxes(1, 2)
                p, q = adjoint @ T[:2, :2] @ samples, adjoint @ T[2:, 2:] @ samples
                cross = 2 * through(turns) * (adjoint[:, None] @ T[:2, 2:] @ samples[None])
                found.append((p[:, None] + q[None] + cross).reshape(-1, count, count))
            return np.concatenate(found)

        real, sizes = mode.real(forms(np.positive)), forms(np.abs).max(axis=(1, 2), keepdims=True)
        return triangle(np.where(abs(real) > _NIL * sizes, real, 0))

    def _on_values(self, period: int) -> Array:
        rows = [self._single[period > 1][1] @ self._values]
        for _, (p, q, *_), _, values in self._pairs:
            pairs = (p * values[:, None] + q * values[None]).reshape(len(values) ** 2, -1)
            rows.append(np.tile(pairs, (period, 1)))
        return np.concatenate(rows)

    def _solve(self, modes: Sequence[_Mode], period: int) -> _Solution | None:
        """The cycle of unit size whose least inequality has most room, if that is any."""
        modes = sorted(modes, key=lambda mode: mode.order)
        parts = [self._on_values(period), *(self._on_mode(mode, period) for mode in modes)]
        rows, ends = np.hstack(parts), np.cumsum([part.shape[1] for part in parts])
        if not rows[:2].any(axis=1).all():
            return None
        free, cells = ends[0], ends[-1] - ends[0]
        rows, scales = _balanced(rows[rows.any(axis=1)], [*range(free), *ends[:-1]])
        rows = rows[list({row.tobytes(): i for i, row in enumerate(rows.round(10) + 0)}.values())]
        work = _SOLVE_WORK + _ENTRY_WORK * rows.size
        self.progress(Effort(f"looking for a cycle of period {period}", work))

        trace = np.concatenate([np.zeros(free), *(triangle(np.eye(mode.order)) for mode in modes)])
        A = np.vstack([trace, -rows, -np.eye(cells, free + cells, free)])
        blocks = [mode.order for mode in modes if mode.order > 1]
        x, violation = Cones(A, np.eye(1, len(A))[0], 1, blocks).least_violation()
        if not violation < -_LEAST_ROOM:
            return None
        axes = [
            (weight, _Mode(axis.z, axis.basis * np.sqrt(abs(weight) * scales[start])))
            for mode, start, end in zip(modes, ends, ends[1:], strict=False)
            for weight, axis in mode.split(square(x[start:end], mode.order))
        ]
        axes.sort(key=lambda item: -item[0])
        return _Solution([axis for _, axis in axes], self._values @ (x * scales)[:free])

    def _rounded(self, solution: _Solution, period: int) -> Iterator[Cycle]:
        table = self.run.vectors | self.run.values

        def floats(name: Name) -> Array:
            (row,) = _rows([table[name if name.lag is None else Name(name.text)]], self.width)
            found = [row @ solution.values]
            for z, basis in solution.modes:
                turned = z ** (period - (name.lag or 0)) * (row @ basis[:, 0])
                found += [turned.real, turned.imag] if z.imag else [turned.real]
            return np.array(found)

        return self.periodic.rounded(period, floats)

    def of_period(self, period: int) -> Iterator[Cycle]:
        """Cycles for the kernel to check, those in the fewest dimensions first."""
        modes = [mode for j in range(period // 2 + 1) if (mode := self._mode(j, period)).order]
        if not modes or (solution := self._solve(modes, period)) is None:
            return
        self.leads += 1
        for count in range(1, len(solution.modes)):
            if fewer := self._solve(solution.modes[:count], period):
                yield from self._rounded(fewer, period)
                break
        yield from self._rounded(solution, period)
