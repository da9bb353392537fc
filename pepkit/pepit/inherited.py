"""Which of a function's constraints are those of one of PEPit's own classes.

A type says too little: scripts subclass, patch, deactivate, and change parameters after a solve.
So PEPit's own code states the constraints again, and the two lists are compared float for float.
There is no tolerance, and so no slack is too small to be seen.
"""

from __future__ import annotations

import copy
import inspect
import io
import os
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from itertools import combinations, product
from typing import Any

import numpy as np
import PEPit

from pepkit.pepit.forms import Form

_REGISTRIES = (
    *(PEPit.Point, PEPit.Expression, PEPit.Function),
    *(PEPit.Constraint, PEPit.PSDMatrix, PEPit.BlockPartition),
)


@contextmanager
def undone(owners: Iterable[Any]) -> Iterator[None]:
    """Afterwards these objects, and PEPit's counters and lists of all objects, are as before."""
    before = [
        (owner, name, value)
        for owner in (*owners, *_REGISTRIES)
        for name, value in vars(owner).items()
        if not name.startswith("__") and isinstance(value, list | dict | int | None)
    ]
    for owner, name, value in before:
        setattr(owner, name, copy.copy(value))
    try:
        yield
    finally:
        for owner, name, value in reversed(before):
            setattr(owner, name, value)


def shipped_class(function: Any) -> type:
    """The nearest of its ancestors that comes with PEPit; perhaps just `Function`."""
    return next(kind for kind in type(function).__mro__ if kind.__module__.startswith("PEPit."))


def _is_unpatched(owner: Any) -> bool:
    home = os.path.dirname(PEPit.__file__) + os.sep
    members = (member for _, member in inspect.getmembers(owner, inspect.isroutine))
    return all(m.__code__.co_filename.startswith(home) for m in members if hasattr(m, "__code__"))


def stated_by(function: Any) -> list[Any]:
    return [*function.list_of_class_constraints, *function.list_of_class_psd]


def inherited(function: Any, calls: list[Any], active: set[int], is_fresh: bool) -> set[int] | None:
    """The ids of the active constraints that its shipped class states. None if any is missing.

    `is_fresh` says that the constraints were stated just now, so that nothing has edited them.
    """
    shipped = shipped_class(function)
    if shipped is PEPit.Function or not _is_unpatched(shipped):
        return None
    held = [item for item in stated_by(function) if id(item) in active]
    is_plain = type(function) is shipped and _is_unpatched(function)
    if is_fresh and is_plain and getattr(function, "alpha", None) is None:
        return set(map(id, held))
    twin: Any = object.__new__(shipped)
    vars(twin).update({k: v for k, v in vars(function).items() if not inspect.isroutine(v)})
    twin.list_of_points, twin.list_of_class_psd, twin.tables_of_constraints = list(calls), [], {}
    twin.list_of_stationary_points = [call for call in calls if not call[1].decomposition_dict]
    twin.alpha = None  # Lojasiewicz's: its inequalities are an addition to the class
    with undone(filter(None, [getattr(function, "partition", None)])):
        try:
            twin.set_class_constraints()
        except (ArithmeticError, AssertionError, AttributeError, TypeError):
            return None  # a subclass need not hold its parent's parameters
    wanted, found = set(_signatures(twin, stated_by(twin))), _signatures(function, held)
    if not wanted.issubset(found):
        return None
    return {id(item) for item, signature in zip(held, found, strict=True) if signature in wanted}


def templates(function: Any, problem: Any) -> list[Form]:
    """The inequalities that a user's own class states for two generic samples.

    Their x and u are the leaves 0 to 3, and their values 0 and 1.
    """
    if type(function) is shipped_class(function):
        return []
    twin = copy.copy(function)
    with undone([problem, function, twin]), redirect_stdout(io.StringIO()):
        PEPit.Point.counter = PEPit.Expression.counter = 0
        twin.list_of_points = [(PEPit.Point(), PEPit.Point(), PEPit.Expression()) for _ in range(2)]
        generic = {id(leaf) for call in twin.list_of_points for leaf in call}
        twin.list_of_stationary_points, twin.list_of_constraints = [], []
        try:
            twin.set_class_constraints()
            stated = [*twin.list_of_class_constraints, *twin.list_of_constraints]
        except Exception:  # the user's code may need more than two samples, or certain ones
            return []

    def is_generic(key: Any) -> bool:
        leaves = key if isinstance(key, tuple) else [key]
        return isinstance(key, int) or generic.issuperset(map(id, leaves))

    forms = [
        Form.of(item.expression) * -1
        for item in stated
        if item.equality_or_inequality == "inequality"
        and all(map(is_generic, item.expression.decomposition_dict))
    ]
    return [form for form in forms if np.isfinite(form.numbers).all()]


def _signatures(function: Any, items: list[Any]) -> list[Hashable]:
    """The constraints' coefficients. Numbers that they bring of their own are named in order."""
    values = {id(leaf) for _, _, f in function.list_of_points for leaf in f.decomposition_dict}
    own: dict[int, int] = {}

    def key(leaf: Any) -> Any:
        if isinstance(leaf, PEPit.Expression):
            return id(leaf) if id(leaf) in values else str(own.setdefault(id(leaf), len(own)))
        return leaf if isinstance(leaf, tuple) else None

    def terms(expression: Any) -> Hashable:
        return frozenset((key(leaf), w) for leaf, w in expression.decomposition_dict.items() if w)

    return [
        (item.equality_or_inequality, terms(item.expression))
        if isinstance(item, PEPit.Constraint)
        else tuple(map(terms, item.matrix_of_expressions.flat))
        for item in items
    ]


def orthogonality(partition: Any, active: set[int]) -> list[Any] | None:
    """The active constraints that make different blocks orthogonal. None if any is missing."""

    def key(expression: Any) -> frozenset[Any]:
        return frozenset((leaves, w) for leaves, w in expression.decomposition_dict.items() if w)

    needed = {
        key(first[later] * second[earlier])
        for first, second in product(partition.blocks_dict.values(), repeat=2)
        for earlier, later in combinations(range(partition.d), 2)
    }
    present = [
        item
        for item in partition.list_of_constraints
        if id(item) in active
        and item.equality_or_inequality == "equality"
        and all(isinstance(leaves, tuple) for leaves in item.expression.decomposition_dict)
        and key(item.expression) in needed
    ]
    return present if {key(item.expression) for item in present} == needed else None
