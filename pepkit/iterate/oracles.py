"""Users' functions of arrays, as the oracles that a step calls."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from pepkit.errors import InputError
from pepkit.iterate.any_oracle import AnyOracle
from pepkit.iterate.conversions import require_callable, with_step
from pepkit.iterate.plan import Plan
from pepkit.iterate.vectors import Point, Vector, arrays, to_point, to_vector_like
from pepkit.methods.settings import USAGE, Access, is_implicit


class Oracle:
    """One operator. What a step asks for is not computed again if a residual needed it already."""

    def __init__(
        self,
        function: Callable[..., Point],
        name: str,
        access: Access,
        model: Vector,
        guarded: bool,
    ) -> None:
        is_resolvent = is_implicit(access)
        self._function = (
            with_step(getattr(function, "resolvent", function)) if is_resolvent else function
        )
        self._name, self._access, self._model = name, access, model
        #: Whether the caller is a user's step, which may change arrays in place or make odd ones.
        self._guarded = guarded
        self._measured: tuple[Vector, Vector] | None = None
        self.calls = 0
        #: The last resolvent's answer, and the element of the operator that it selects there.
        self.selected: tuple[Vector, Vector] | None = None

    def _ask(self, x: Vector, *step: float) -> Vector:
        self.calls += 1
        return to_vector_like(self._function(to_point(x), *step), x, "the operator's value")

    def _copy(self, x: Vector) -> Vector:
        return to_vector_like(to_point(x, copy=False), self._model, f"the argument of {self._name}")

    def _require(self, implicit: bool) -> None:
        if implicit != is_implicit(self._access):
            usage = USAGE[self._access].format(self._name)
            raise InputError(f"in this setting a step can only ask for {usage}")

    def measure(self, x: Vector) -> Vector:
        self._measured = x, self._ask(x)
        return self._measured[1]

    def __call__(self, x: Vector) -> Vector:
        if self._guarded:
            self._require(implicit=False)
            x = self._copy(x)
        if self._measured is not None:
            at, answer = self._measured
            if x is at or all(map(np.array_equal, arrays(x), arrays(at))):
                self._measured = None
                return answer
        return self._ask(x)

    def resolvent(self, y: Vector, step: Any = 1) -> Vector:
        if self._guarded:
            self._require(implicit=True)
            y, step = self._copy(y), float(step)
            if not step > 0:
                raise InputError(f"the step of {self._name}.{self._access} must be positive")
        x = self._ask(y, step)
        self.selected = x, y - x if step == 1 else (1 / step) * (y - x)
        return self._copy(x) if self._guarded else x

    gradient, prox = __call__, resolvent

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            f"on arrays, a step in a named setting has no {self._name}.{name}; "
            "give the algorithm classes in place of the name"
        )


def make_oracles(plan: Plan, given: Any, model: Vector) -> list[Any]:
    """From one function, or from several in a tuple or by name."""
    definition = plan.definition
    assert definition.notation is not None
    names, accesses = definition.notation.oracles, plan.setting.oracles.values()
    if isinstance(given, Mapping) and set(given) == set(names):
        functions = [given[name] for name in names]
    else:
        functions = list(given) if isinstance(given, tuple | list) and len(names) > 1 else [given]
    if len(functions) != len(names):
        wanted = ", ".join(
            name if access in ("apply", None) else f"the {access} of {name}"
            for name, access in zip(names, accesses, strict=True)
        )
        raise InputError(f"{definition.name} needs a tuple of {len(names)} functions: {wanted}")
    if plan.is_general:
        return list(map(AnyOracle, functions, names, (name in plan.linear for name in names)))
    oracles = []
    for function, name, access in zip(functions, names, accesses, strict=True):
        assert access is not None
        require_callable(function, "the operator" if len(names) == 1 else f"the operator {name}")
        oracles.append(Oracle(function, name, access, model, guarded=definition.is_own))
    return oracles
