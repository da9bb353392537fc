"""From a snapshot of PEPit's floats to an exact `Problem`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pepkit.certify.margins import Margin, RoundedProblem
from pepkit.clock import Heartbeat, Progress
from pepkit.kernel.classes import Kind
from pepkit.kernel.linear import ZERO, Vector, sparse
from pepkit.model.algebra import Constraint, Expression, Point, as_expression
from pepkit.model.classes import BlockSmoothConvex, Linear
from pepkit.model.matrices import vanishes
from pepkit.model.oracles import LinearOperator
from pepkit.model.partition import Blocks
from pepkit.model.problem import Problem
from pepkit.model.rules import Sample
from pepkit.pepit import leaves, margins, names
from pepkit.pepit.classes import caveats, counterpart
from pepkit.pepit.expressions import Expressions
from pepkit.pepit.forms import Form, dense
from pepkit.pepit.numbers import Numbers, plainly
from pepkit.pepit.own_classes import as_rules
from pepkit.pepit.points import Points
from pepkit.pepit.snapshot import Call, Condition, Oracle, Snapshot, Weights
from pepkit.pepit.tilts import Tilts
from pepkit.pepit.variables import Variables
from pepkit.rationals import Rounding, to_fraction
from pepkit.sdp.floats import Array, quietly

_LANDMARKS = {"centre": "center", "displacement": "v"}  # PEPit's names for them


@dataclass(frozen=True)
class Translation:
    problem: Problem
    #: Sentences on how the problem differs from what the script may seem to say.
    notes: tuple[str, ...]


@quietly
def translate(taken: Snapshot, progress: Progress) -> Translation:
    return _Translator(taken, progress).run()


def differences(taken: Snapshot) -> list[str]:
    """Sentences on the constraints that the script adds and PEPit does not send to its solver."""
    notes = []
    if taken.ignored:
        notes.append(
            "PEPit ignores constraints and metrics that are added after a problem's first solve. "
            f"This problem has {taken.ignored}, and they are left out here too."
        )
    if taken.restored:
        notes.append(
            "PEPit 0.5 drops the constraints that a class adds with add_constraint, as classes "
            f"for PEPit 0.2 do. This problem has {taken.restored}. They are kept here, so PEPit "
            "alone may find another value."
        )
    return notes


def _distinct(conditions: list[Condition]) -> list[Condition]:
    """Each once, and none that says 0 >= 0. A class often states a symmetric inequality twice."""
    found: dict[Hashable, Condition] = {}
    for condition in conditions:
        terms = [form.terms for form in condition.forms]
        if condition.equality and terms[0] and terms[0][min(terms[0])] < 0:
            terms = [{key: -weight for key, weight in terms[0].items()}]
        if any(terms):
            key = condition.equality, *(frozenset(own.items()) for own in terms)
            found.setdefault(key, condition)
    return list(found.values())


class _Translator:
    def __init__(self, taken: Snapshot, progress: Progress) -> None:
        self.taken, self.pep, self.numbers = taken, RoundedProblem(), Numbers()
        self._report = Heartbeat(progress, "reading the problem")
        self.notes = differences(taken)
        if taken.deactivated:
            self.notes.append(f"Deactivated constraints are left out: {taken.deactivated}.")
        self.kinds: dict[Oracle, Kind] = {}
        self.carried = [condition for condition in taken.conditions if condition.owner is None]
        for oracle in taken.oracles:
            self._recognise(oracle)
        self.carried = _distinct(self.carried)
        self.names = names.Names()  # of functions and partitions
        self.given = {o: self.names.take(o.name) for o in self.kinds if o.name is not None}
        self.partitions = {
            partition: self.pep.partition(partition.blocks, self.names.take("P"))
            for partition in taken.partitions
        }
        self._initial = next((item.forms[0] for item in self.carried if item.sufficient), None)
        self.solutions = names.solutions(taken.oracles)
        self.variables = Variables(self.pep, min(self.solutions, default=None))
        anchors = [*({leaf: 1.0} for leaf in self.solutions), *taken.starts]
        anchors += [call.x for oracle in taken.oracles for call in oracle.calls[:2]]
        units = leaves.point_units(taken, self._graphs)
        moves = partial(leaves.invariant_points, self._graphs, self._forms, units)
        self.points = Points(self.numbers, units, moves, list(map(self._dense, anchors)))
        shifts = partial(leaves.invariant_values, self._graphs, self._forms, taken.value_count)
        self.values = Points(self.numbers, leaves.value_units(taken, units), shifts)
        self.expressions = Expressions(self.points, self.values)

    def _recognise(self, oracle: Oracle) -> None:
        """Take the function as one of our classes, and carry whatever that does not say."""
        kind = counterpart(oracle, self.numbers)
        stated = [condition for condition in self.taken.conditions if condition.owner is oracle]
        who = f"{oracle.own_class} {oracle.name!r}" if oracle.name else oracle.own_class
        lacks_blocks = isinstance(kind, BlockSmoothConvex) and oracle.partition is None
        if kind is not None and oracle.intact and not lacks_blocks:
            self.kinds[oracle] = kind
            self.notes += caveats(kind)
            if rest := [condition for condition in stated if not condition.inherited]:
                self.notes.append(f"{who} is {kind}, with {len(rest)} more constraints assumed.")
        else:
            why = "has no counterpart here" if kind is None else f"is not all of {kind}"
            self.notes.append(f"{who} {why}; its {len(stated)} active constraints are assumed.")
            rest = stated
            if own := as_rules(oracle, stated, self.taken, self.numbers, self._report):
                self.kinds[oracle], rest = own
        self.carried += rest

    def _dense(self, weights: Weights) -> Array:
        return dense(weights, self.taken.dimension)

    def _exact(self, weights: Weights) -> Vector:
        return self.points.read(self._dense(weights))

    def _point(self, weights: Weights) -> Point:
        return self.variables.point(self._exact(weights))

    @cached_property
    def _graphs(self) -> list[list[Call]]:
        every = self.taken.oracles
        return [
            calls for oracle in every for calls in (oracle.calls, oracle.adjoint_calls) if calls
        ]

    @cached_property
    def _forms(self) -> list[Form]:
        return [*self.taken.measures, *(form for item in self.carried for form in item.forms)]

    def run(self) -> Translation:
        self._read_calls()
        samples, zeros = self._declare_functions()
        self.tilts = Tilts(samples, self.numbers)
        measures = list(map(self.expressions.read, self.taken.measures))
        given = names.Names()
        for condition in self.carried:
            self._assume(condition, given.take(condition.name))
        owners = {condition.owner for condition in self.carried} | self.kinds.keys()
        if any(len(oracle.calls) > 1 for oracle in self.taken.oracles if oracle not in owners):
            nothing = as_expression(0) >= 0  # is all that is left of some function's class
            self.pep.assume(nothing, given.take("no constraint"), necessary_only=True)
        for zero in zeros:
            self.pep.assume(zero == 0, given.take("same value"))
        self.pep.maximize(*map(self._stated, measures))
        if self.numbers.rounded:
            self.pep.margin = self._margin(measures)
        rounded = dict(self.numbers.rounded)  # a named point alone is no part of the problem
        for name, weights in self.taken.named.items():
            if self.variables.knows(weights):
                self.pep.points[name] = self._point(weights)
        self.pep.note_rounded(Rounding(repr(f), to_fraction(used)) for f, used in rounded.items())
        return Translation(self.pep, tuple(self.notes))

    def _margin(self, measures: list[Expression]) -> Margin:
        iterates = (self._exact(call.x) for calls in self._graphs for call in calls)
        weights = (weight for x in iterates for weight in x.values())
        has_rounded_steps, is_confined = not margins.all_simple(weights), self._is_confined()
        largest = np.zeros(self.taken.dimension)
        for form, measure in zip(self.taken.measures, measures, strict=True):
            found = None if is_confined else margins.for_measure(form, measure, self.points)
            if found is None and self._initial is not None and has_rounded_steps:
                found = margins.for_steps(form, self._initial, self.points, self.values)
            largest = largest if found is None else np.maximum(largest, found)
        squares = margins.squares(largest, self.points) if largest.any() else []
        margin = self.variables.expression(Expression(tuple(squares), {}, ZERO, None))
        return self.tilts.left_out_of(margin.products)

    def _is_confined(self) -> bool:
        """Whether the run starts near a solution. Then rounding moves the rate only slightly."""
        answers = {leaf for calls in self._graphs for call in calls for leaf in call.u}
        positions = sorted(set(range(self.taken.dimension)) - answers | set(self.solutions))
        if not self.solutions or self._initial is None:
            return False
        return margins.confines(self._initial, positions, self.points)

    def _read_calls(self) -> None:
        """In the order in which the script made them, as far as their leaves tell."""

        def time(*points: Weights) -> tuple[int, int]:
            return max(max(point, default=-1) for point in points), sum(map(len, points))

        calls = [(call, own[0]) for own in self._graphs for call in own]
        for row in [] if self._initial is None else self._initial.matrix(self.taken.dimension):
            readings = [plainly(entry) for entry in row.tolist()]
            if all(reading is not None for reading in readings):  # later rows must yield to these
                self.points.invariant(sparse(reading or ZERO for reading in readings))
        groups = [[call.u for call in own] for own in self._graphs]
        groups += [[call.x for call in own] for own in self._graphs]
        firsts = [min(group, key=time) for group in groups]
        pairs = [(p, first) for group, first in zip(groups, firsts, strict=True) for p in group]
        for weights, earliest in sorted(pairs, key=lambda pair: time(pair[0])):
            self._report()
            self.points.read(self._dense(weights), self._dense(earliest))
        answers = defaultdict(list)
        for call, _ in calls:
            answers[frozenset(call.x.items())].append(self.points.find(self._dense(call.u)))
        self.points.siblings = [group for group in answers.values() if len(group) > 1]
        origin = self.pep._space.origin
        used = {leaf for call, _ in calls for point in (call.x, call.u) for leaf in point}
        used.update(
            int(leaf) for form in self._forms for leaf in np.union1d(form.rows, form.columns)
        )
        for start in self.taken.starts:
            if used.issuperset(start):
                self.variables.renew(self._exact(start), origin)
        events: list[tuple[tuple[int, int], Callable[[], None]]] = [
            (time(call.x, call.u), partial(self._place_call, call, first)) for call, first in calls
        ]
        events += [
            ((parts[0], 0), partial(self._split, blocks, point, parts))
            for partition, blocks in self.partitions.items()
            for point, parts in partition.splits
            if parts
        ]
        for _, event in sorted(events, key=lambda pair: pair[0]):
            event()

    def _place_call(self, call: Call, first: Call) -> None:
        """As in the builder, an answer is the first answer plus a new vector."""
        x, u, origin = self._exact(call.x), self._exact(call.u), self.pep._space.origin
        if len(x) == 1:
            self.variables.renew(x, origin)
        self.variables.point({leaf: w for leaf, w in x.items() if leaf not in u})
        is_later = call is not first and self.variables.knows(first.u)
        self.variables.renew(u, self._point(first.u) if is_later else 0 * origin)

    def _split(self, blocks: Blocks, point: Weights, parts: list[int]) -> None:
        self.variables.define(parts, blocks(self._point(point)))

    def _declare_functions(self) -> tuple[list[list[Sample]], list[Expression]]:
        """The samples, and what must be 0 for our values to be PEPit's; as a rule, nothing."""
        every, values = [], []
        for oracle, kind in sorted(self.kinds.items(), key=lambda item: item[0].name is None):
            every.append(samples := self._declare(oracle, kind))
            if kind.is_function:
                pairs = zip(oracle.calls, samples, strict=True)
                values += [(self.expressions.read(call.f), sample.f) for call, sample in pairs]
        return every, [zero for zero in self.variables.identify(values) if not vanishes(zero)]

    def _declare(self, oracle: Oracle, kind: Kind) -> list[Sample]:
        given: dict[str, Any] = {}
        if isinstance(kind, BlockSmoothConvex) and oracle.partition is not None:
            given["partition"] = self.partitions[oracle.partition]
        for landmark in _LANDMARKS.keys() & kind.roles:
            given[landmark] = self._point(oracle.points[_LANDMARKS[landmark]])
        operator = self.pep.declare(kind, self.given.get(oracle), **given)
        if isinstance(kind, Linear) and isinstance(operator, LinearOperator):
            for call in oracle.adjoint_calls:
                operator.adjoint.record(self._point(call.x), self._point(call.u))
        labelled = zip(oracle.calls, names.labels(oracle, self.solutions), strict=True)
        return [operator.record(self._point(c.x), self._point(c.u), label) for c, label in labelled]

    def _stated(self, in_leaves: Expression) -> Expression:
        self._report()
        return self.tilts.mended(self.variables.expression(in_leaves))

    def _assume(self, condition: Condition, name: str) -> None:
        rows = [[self._stated(self.expressions.read(f)) for f in row] for row in condition.triangle]
        relaxed = not condition.sufficient
        if len(rows) == 1:
            self.pep.assume(
                Constraint(rows[0][0], condition.equality), name, necessary_only=relaxed
            )
        else:
            square = [[*row, *(below[i] for below in rows[i + 1 :])] for i, row in enumerate(rows)]
            self.pep.assume_psd(square, name, necessary_only=relaxed)
