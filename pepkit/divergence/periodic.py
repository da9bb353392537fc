"""The exact side of the search for a cycle: which runs repeat, and one of them in short numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from flint import fmpq, fmpq_mat

from pepkit.kernel import linear
from pepkit.kernel.divergence import Cycle, cycle_steps, free_index
from pepkit.kernel.linear import ONE, ZERO, Vector, combine, dense, sparse, transpose
from pepkit.kernel.members import LinearMember, Members, identity
from pepkit.kernel.recurrence import (
    SOLUTION,
    Call,
    Combination,
    Name,
    Quadratic,
    Quantity,
    Recurrence,
)
from pepkit.kernel.run import Run
from pepkit.sdp.floats import Array

Entry = TypeVar("Entry")

_PLACES = 1, 2, 3, 5, 8, 11  # decimals of the points, the shortest first


def _only_free(table: Mapping[Name, Vector], given: Mapping[Name, Entry]) -> dict[Name, Entry]:
    """What is given of a run's free vectors or values, each by its first name, without zeros."""
    first = {free_index(vector): name for name, vector in reversed([*table.items()])}
    names = {name for index, name in first.items() if index is not None}
    return {name: given[name] for name in table if name in names and given.get(name)}


def filled(cycle: Cycle, run: Run) -> Cycle:
    """From all the vectors of the run to the free ones, with the values of the linear members."""
    values = dict(cycle.values)
    for p, (A, _) in run.samples.items():
        if A in cycle.members and run.recurrence.operators[A].has_values:
            values[p.part("f")] = linear.dot(*(cycle.vectors[p.part(s)] for s in "xu")) / 2
    vectors = _only_free(run.vectors, cycle.vectors)
    return replace(cycle, vectors=vectors, values=_only_free(run.values, values))


def nullspace(matrix: fmpq_mat) -> fmpq_mat:
    """A basis, as columns."""
    (echelon, rank), width = matrix.rref(), matrix.ncols()
    pivots = {min(line): line for line in map(sparse, echelon.tolist()[:rank])}
    free = [j for j in range(width) if j not in pivots]
    basis = [{j: ONE} | {i: -line[j] for i, line in pivots.items() if j in line} for j in free]
    return dense(basis, width).transpose()


def width_of(run: Run) -> int:
    """How many free vectors and values it has."""
    return 1 + max(i for row in (run.vectors | run.values).values() for i in row)


def _invariants(recurrence: Recurrence) -> list[dict[Name, fmpq]]:
    """The linear relations that the state keeps in every run from the method's own start.

    A state that breaks one, such as a stored gradient that is none, says nothing of the method.
    """
    run = Run(recurrence, len(recurrence.first_steps) + len(recurrence.state) + 2)
    names = [*map(Name, recurrence.state), *(name for name in run.vectors if name.lag is None)]
    rows = []
    for lag in 0, 1:
        rows += transpose([run.vectors[name.earlier(lag)] for name in names], width_of(run))
    relations = nullspace(dense(rows, len(names))).transpose().tolist()
    return [{names[i]: entry for i, entry in sparse(row).items()} for row in relations]


def unrest(recurrence: Recurrence, period: int) -> Quadratic:
    """A sum of squares that tells a cycle from a run which has come to rest at another solution.

    There the distance to `*`, or to a second run, stays positive, and yet the method has converged.
    """
    assert recurrence.step is not None
    gaps: list[Combination] = [{Name(p): ONE, Name(p, 1): -ONE} for p in recurrence.state]
    calls = [call for call in recurrence.step.calls if isinstance(call, Call)]
    if period == 1 and calls and recurrence.solution not in ("stated", "none"):
        first, *others = (Name(call.name).part("x") for call in calls)
        latest = {call.operator: Name(call.name).part("u") for call in calls}
        answers: list[Combination] = [{u: ONE} for u in latest.values()]
        if recurrence.solution == "fixed-point":
            answers.append({first: -ONE})
        gaps = answers if recurrence.solution == "each" else [combine((ONE, u) for u in answers)]
        gaps += [{x: ONE, first: -ONE} for x in others]
    return Quadratic([(ONE, gap, gap) for gap in gaps])


def _decimal(x: float, size: float, places: int) -> fmpq:
    """With so many places after the first digit of the size."""
    if not size:
        return ZERO
    exponent = math.floor(math.log10(size * 1.001)) - places
    return round(x / 10.0**exponent) * fmpq(10) ** exponent


class Periodic:
    """The runs of one method that repeat. An operator with a slope is that multiple of I."""

    def __init__(self, recurrence: Recurrence, slopes: Mapping[str, fmpq]) -> None:
        self.method, self.slopes = recurrence, slopes
        #: If every state is a start, a cycle is one from the start, once it has an initial error.
        self.lead = None if recurrence.start or recurrence.first_steps else 0
        measure, initial = recurrence.measure, recurrence.initial
        if self.lead is not None:
            assumed = *measure.assumptions, *initial.assumptions
            measure = Quantity((*measure.calls, *initial.calls), measure.value, assumed)
        self._recurrence = replace(recurrence, measure=measure, iterate="last")
        self._invariants = _invariants(recurrence)

    def window(self, more: int = 0) -> Run:
        """Enough steps to notice each call that repeats an earlier one, and so many more."""
        steps = len(self.method.state) + 1 + more
        return Run(self._recurrence, len(self.method.first_steps) + steps + 1, steps)

    def restrictions(self, run: Run) -> Iterator[Vector]:
        """What is taken to be 0: the slopes are kept, and of two runs the second is at rest."""
        for p, (A, _) in run.samples.items():
            if A in self.slopes:
                yield run.vector({p.part("u"): ONE, p.part("x"): -self.slopes[A]})
        for name in run.vectors if self.method.solution == "none" else ():
            if "'" in name.text and name.earlier(1) in run.vectors:
                yield run.vector({name: ONE, name.earlier(1): -ONE})

    def basis(self, run: Run, period: int) -> fmpq_mat:
        """Of the free vectors and values with which all repeats. The solution is at 0."""
        table = run.vectors | run.values
        rows = [*self.restrictions(run), *map(run.vector, self._invariants)]
        for name, vector in table.items():
            if name == SOLUTION or (name.lag is None and name in run.values):
                rows.append(vector)
            elif name.earlier(period) in table:
                rows.append(combine([(ONE, vector), (-ONE, table[name.earlier(period)])]))
        return nullspace(dense(rows, width_of(run)))

    def rounded(self, period: int, floats: Callable[[Name], Array]) -> Iterator[Cycle]:
        """Exact cycles ever nearer to one in floats, which gives a name's value, then its vector.

        As many points as are independent are rounded, and all else follows from them.
        """
        run = self.window(period)
        basis, table = self.basis(run, period), run.vectors | run.values
        names = [name for name in table if (name.lag or 0) <= period]
        names.sort(key=lambda name: (not name.text.endswith(".x"), -(name.lag or 0)))
        everything = dense([table[name] for name in names], basis.nrows()) * basis
        columns = list(map(sparse, everything.transpose().tolist()))
        chosen = linear.independent_columns(columns, len(names))
        square = fmpq_mat([[everything[i, j] for j in range(basis.ncols())] for i in chosen])
        if len(chosen) < basis.ncols():
            return

        targets = np.array([floats(names[i]) for i in chosen])
        size = next(filter(None, abs(targets[:, 1:]).max(axis=1)))
        targets /= [size**2] + [size] * (d := targets.shape[1] - 1)
        kinds = np.array([names[i].text for i in chosen])
        largest = [abs(targets[kinds == kind]).max() for kind in kinds]
        one, steps = identity(d), cycle_steps(self.method, period, self.lead)
        members: Members = {A: LinearMember(one, slope * one) for A, slope in self.slopes.items()}
        for places in _PLACES:
            pairs = zip(targets, largest, strict=True)
            short = fmpq_mat([[_decimal(x, most, places) for x in row] for row, most in pairs])
            rows: Sequence[list[fmpq]] = (everything * square.solve(short)).tolist()
            vectors = {name: sparse(row[1:]) for name, row in zip(names, rows, strict=True)}
            values = {name: row[0] for name, row in zip(names, rows, strict=True)}
            yield filled(Cycle(period, self.lead, d, vectors, values, members), steps)
