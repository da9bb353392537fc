"""What PEPit would send to its solver, copied out of its objects. Nothing here is exact yet."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from numbers import Real
from typing import Any
from unittest import mock

import numpy as np
import PEPit

from pepkit.errors import InputError, LimitError, excerpt
from pepkit.limits import MAX_VECTORS
from pepkit.pepit.forms import Form
from pepkit.pepit.inherited import (
    inherited,
    orthogonality,
    shipped_class,
    stated_by,
    templates,
    undone,
)

Weights = dict[int, float]  # a point, by its weight on each leaf

#: How the names begin of constraints that say exactly what one of PEPit's steps does.
_EXACT_STEPS = "inexact_gradient_step(", "inexact_proximal(", "epsilon_subgradient("


@dataclass(frozen=True, eq=False)
class Call:
    x: Weights
    u: Weights
    f: Form
    name: str | None


@dataclass(frozen=True, eq=False)
class Partition:
    blocks: int
    #: Each point that was split, and the leaves that are its parts but the last.
    splits: list[tuple[Weights, list[int]]]


@dataclass(eq=False)
class Oracle:
    """One of PEPit's functions or operators that is not a sum."""

    name: str | None
    #: The name of its own class, and of the nearest ancestor that comes with PEPit.
    own_class: str
    shipped_class: str
    numbers: dict[str, float]
    points: dict[str, Weights]
    calls: list[Call]
    adjoint_calls: list[Call]
    partition: Partition | None
    #: Whether all the constraints of that ancestor are active and unchanged.
    intact: bool = False
    #: If not, what its own code states for two generic samples.
    templates: list[Form] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Condition:
    """`form >= 0`, `form == 0`, or a lower triangle that is positive semidefinite."""

    name: str | None
    triangle: list[list[Form]]
    equality: bool
    #: The function whose class states it.
    owner: Oracle | None
    #: Whether it is known to say all that it stands for.
    sufficient: bool
    #: Whether the owner's shipped class states it too.
    inherited: bool

    @property
    def forms(self) -> list[Form]:
        return [form for row in self.triangle for form in row]


@dataclass(eq=False)
class Snapshot:
    oracles: list[Oracle] = field(default_factory=list)
    partitions: list[Partition] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    measures: list[Form] = field(default_factory=list)
    starts: list[Weights] = field(default_factory=list)
    named: dict[str, Weights] = field(default_factory=dict)
    dimension: int = 0
    value_count: int = 0
    deactivated: int = 0
    #: Constraints and measures that PEPit leaves out, since they came after its first solve.
    ignored: int = 0
    #: Constraints that PEPit leaves out and we keep: a class added them as PEPit 0.2 had it do.
    restored: int = 0

    @property
    def forms(self) -> list[Form]:
        return [*self.measures, *(form for item in self.conditions for form in item.forms)]


def snapshot(problem: Any, is_fresh: bool = False) -> Snapshot:
    """The problem as `problem.solve()` sees it now. PEPit's own objects are left as they were.

    `is_fresh` says that PEPit has stated its constraints just now.
    """
    if not isinstance(problem, PEPit.PEP):
        raise InputError(f"from_pepit takes a PEPit.PEP, not {type(problem).__name__}")
    if problem.objective is not None:
        return _copied(problem, is_fresh)
    if not _is_current(problem):
        raise InputError(
            "PEPit forgets part of an unsolved problem when the next PEP() is made; "
            "call from_pepit before that"
        )
    # PEPit states a problem's constraints once, and ignores later changes. So take that back.
    with undone(
        [problem, *PEPit.Function.list_of_functions, *PEPit.BlockPartition.list_of_partitions]
    ):
        problem._prepare_constraints(verbose=0)
        return _copied(problem, is_fresh=True)


def _is_current(problem: Any) -> bool:
    known = {*map(id, PEPit.Function.list_of_functions), *map(id, PEPit.Point.list_of_leaf_points)}
    return known.issuperset(map(id, [*problem.list_of_functions, *problem.list_of_points]))


def _weights(point: Any) -> Weights:
    return {leaf.counter: float(w) for leaf, w in point.decomposition_dict.items() if w}


def _constrained(function: Any) -> list[Any]:
    """Its calls, but those made after the class's constraints were stated."""
    tables = [table for table in function.tables_of_constraints.values() if hasattr(table, "shape")]
    count = max((max(table.shape) for table in tables), default=None)
    return list(function.list_of_points[:count])


def _calls(function: Any) -> list[Call]:
    return [
        Call(_weights(x), _weights(u), Form.of(f), x.name) for x, u, f in _constrained(function)
    ]


def _restored(function: Any, prepared: list[Any]) -> list[Any]:
    """What its class added with `add_constraint` or `add_psd_matrix`, and PEPit then left out.

    PEPit numbers its constraints, and makes those of the measure last.
    """
    if not (function.list_of_constraints or function.list_of_psd):
        return []
    present = set(map(id, prepared))
    end = max((item.counter for item in prepared if _bounds_a_metric(item)), default=0)
    added = [item for item in function.list_of_constraints if item.counter < end]
    code = getattr(function.add_class_constraints, "__code__", None)
    if code is not None and "add_psd_matrix" in code.co_names:
        added += function.list_of_psd
    return [item for item in added if id(item) not in present]


def with_restored(problem: Any) -> AbstractContextManager[Any]:
    """Meanwhile PEPit's solver gets those too, so that an old script sees the value it meant."""
    scalars, matrices = problem._list_of_prepared_constraints, problem._list_of_prepared_psd
    every = PEPit.Function.list_of_functions if _is_current(problem) else problem.list_of_functions
    if not (added := [item for f in every for item in _restored(f, [*scalars, *matrices])]):
        return nullcontext()
    return mock.patch.multiple(
        problem,
        _list_of_prepared_constraints=scalars + [c for c in added if type(c) is PEPit.Constraint],
        _list_of_prepared_psd=matrices + [c for c in added if type(c) is not PEPit.Constraint],
    )


def _bounds_a_metric(item: Any) -> bool:
    return str(item.name).startswith("Performance metric")


def _oracle(function: Any, partitions: dict[Any, Partition]) -> Oracle:
    own, adjoint = dict(vars(function)), getattr(function, "T", None)
    if isinstance(own.get("L"), list):
        own |= {f"L{block}": L for block, L in enumerate(own["L"])}
    return Oracle(
        function.name,
        type(function).__name__,
        shipped_class(function).__name__,
        {name: float(value) for name, value in own.items() if isinstance(value, Real)},
        {name: _weights(value) for name, value in own.items() if isinstance(value, PEPit.Point)},
        _calls(function),
        _calls(adjoint) if isinstance(adjoint, PEPit.Function) else [],
        next((ours for theirs, ours in partitions.items() if theirs is own.get("partition")), None),
    )


def _partitions(candidates: list[Any], active: set[int]) -> dict[Any, Partition]:
    """Those that are intact. Their constraints are taken out of `active`."""
    found = {}
    for partition in dict.fromkeys(candidates):
        if (stated := orthogonality(partition, active)) is not None:
            active -= set(map(id, stated))
            splits = [
                (_weights(point), [part.counter for part in parts[:-1]])
                for point, parts in partition.blocks_dict.items()
            ]
            found[partition] = Partition(partition.d, splits)
    return found


def _conditions(item: Any) -> Iterator[tuple[str | None, list[list[Form]], bool]]:
    """The name, triangle and equality of each condition that a constraint or a matrix makes."""
    if isinstance(item, PEPit.Constraint):
        equality = item.equality_or_inequality == "equality"
        form = Form.of(item.expression) * -1
        if equality or form.constant != np.inf or not np.isfinite(form.numbers[:-1]).all():
            yield item.name, [[form]], equality
        return
    rows = [[Form.of(entry) for entry in row] for row in item.matrix_of_expressions]
    if rows:
        triangle = [row[: i + 1] for i, row in enumerate(rows)]
        yield item.name or "matrix", triangle, False
    for i, j in zip(*np.tril_indices(len(rows), -1), strict=True):  # PEPit makes these equal
        if (gap := rows[i][j].difference(rows[j][i])).numbers.any():
            yield f"{item.name or 'matrix'} symmetric at {i} {j}", [[gap]], True


def _copied(problem: Any, is_fresh: bool) -> Snapshot:
    taken = Snapshot(starts=[_weights(point) for point in problem.list_of_points])
    current = _is_current(problem)
    every = PEPit.Function.list_of_functions if current else problem.list_of_functions
    prepared = [*problem._list_of_prepared_constraints, *problem._list_of_prepared_psd]
    restored = {function: _restored(function, prepared) for function in every}
    prepared += [item for own in restored.values() for item in own]
    taken.restored = sum(map(len, restored.values()))
    active = {id(item) for item in prepared if item.activated}
    used = [
        f.partition for f in every if isinstance(getattr(f, "partition", 0), PEPit.BlockPartition)
    ]
    partitions = _partitions(used + PEPit.BlockPartition.list_of_partitions * current, active)
    taken.partitions = list(partitions.values())
    adjoints = {id(getattr(function, "T", None)) for function in every}
    owners: dict[int, Oracle] = {}
    shipped: set[int] = set()
    for function in every:
        if function.get_is_leaf() and id(function) not in adjoints:
            taken.oracles.append(oracle := _oracle(function, partitions))
            owners |= dict.fromkeys(map(id, stated_by(function) + restored[function]), oracle)
            found = inherited(function, _constrained(function), active, is_fresh)
            oracle.intact = found is not None
            oracle.templates = [] if oracle.intact else templates(function, problem)
            shipped |= found or set()
    own = problem.list_of_constraints
    initial = [item for item in own if item.name == "Initial condition"] or own[:1]
    for item in (item for item in prepared if id(item) in active):
        sufficient = id(item) in map(id, initial) or str(item.name).startswith(_EXACT_STEPS)
        origin = owners.get(id(item)), sufficient, id(item) in shipped
        taken.conditions += [Condition(*parts, *origin) for parts in _conditions(item)]
    taken.deactivated = sum(not item.activated for item in prepared)
    wanted = [
        item for own in (problem, *every) for item in (*own.list_of_constraints, *own.list_of_psd)
    ]
    metrics = sum(map(_bounds_a_metric, prepared))
    taken.ignored = len({*map(id, wanted)} - {*map(id, prepared)})
    taken.ignored += max(0, len(problem.list_of_performance_metrics) - metrics)
    _split_off_measures(taken, problem.objective.counter)
    _set_sizes(taken)
    taken.named = _named_points(problem, current, taken.dimension)
    return taken


def _split_off_measures(taken: Snapshot, objective: int) -> None:
    """PEPit maximises a free number, under a constraint `objective <= metric` for each metric."""
    bounding = [c for c in taken.conditions if any(objective in form.values for form in c.forms)]
    if not bounding:
        raise InputError("the problem has no measure: call set_performance_metric first")
    nothing = np.zeros(0, np.int32)
    itself = Form(nothing, nothing, np.zeros(0), {objective: 1.0}, 0.0)
    if any(c.equality or len(c.forms) > 1 or c.forms[0].values[objective] != -1 for c in bounding):
        taken.measures = [itself]
    else:
        taken.measures = [c.forms[0] - itself * -1 for c in bounding]
        taken.conditions = [c for c in taken.conditions if c not in bounding]


def _set_sizes(taken: Snapshot) -> None:
    calls = [call for oracle in taken.oracles for call in (*oracle.calls, *oracle.adjoint_calls)]
    points = [*taken.starts, *(point for call in calls for point in (call.x, call.u))]
    points += [point for oracle in taken.oracles for point in oracle.points.values()]
    for point, parts in (split for partition in taken.partitions for split in partition.splits):
        points += [point, dict.fromkeys(parts, 1.0)]
    if not np.isfinite([weight for point in points for weight in point.values()]).all():
        raise InputError("a point of the problem has a coefficient that is not finite")
    forms = [("the performance metric", form) for form in taken.measures]
    forms += [(str(c.name), form) for c in taken.conditions for form in c.forms]
    forms += [("a function value", call.f) for call in calls]
    for what, form in forms:
        if not np.isfinite(form.numbers).all():
            raise InputError(f"{excerpt(what, 60)} has a coefficient that is not finite")
    tops = [1 + max(point, default=0) for point in points]
    taken.dimension = max(1, *tops, *(form.dimension for _, form in forms))
    taken.value_count = 1 + max(max(form.values, default=0) for _, form in forms)
    if max(taken.dimension, taken.value_count) > MAX_VECTORS:
        raise LimitError(f"the problem is past the limit of {MAX_VECTORS} points or values")


def _named_points(problem: Any, current: bool, dimension: int) -> dict[str, Weights]:
    """PEPit keeps no list of the points that were computed, so ask Python for those alive."""
    sampled = (p for f in problem.list_of_functions for call in f.list_of_points for p in call[:2])
    listed = [*problem.list_of_points, *sampled, *(PEPit.Point.list_of_leaf_points * current)]
    leaves = {id(leaf) for p in listed for leaf in p.decomposition_dict if leaf.counter < dimension}
    alive = [item for item in gc.get_referrers(PEPit.Point) if isinstance(item, PEPit.Point)]
    points = [
        (str(point.name), _weights(point))
        for point in (*listed, *alive)
        if point.name is not None and leaves.issuperset(map(id, point.decomposition_dict))
    ]
    # A name that is used again means its latest point.
    return dict(sorted(points, key=lambda named: (max(named[1], default=-1), named[0])))
