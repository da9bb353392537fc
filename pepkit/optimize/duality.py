"""The H-dual of a method: its matrix of steps, mirrored in the antidiagonal."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from pepkit.certificate.stated_algorithm import fits_a_setting
from pepkit.certify.verification import resolve
from pepkit.errors import InputError
from pepkit.inputs.methods import MethodLike
from pepkit.kernel.linear import ONE, ZERO
from pepkit.methods.catalogue import make_method
from pepkit.methods.method import Method
from pepkit.model.algebra import Point

_START = -1  # its index among the formal vectors
_MATRIX_FORMS = {"fixed-point": "fixed-step", "smooth-convex": "fixed-step-gradient"}
#: (measure, initial): a method that makes values small has a dual that makes gradients small.
_DUAL_ERRORS = {
    ("value", "distance"): ("gradient", "value"),
    ("gradient", "value"): ("value", "distance"),
}


class _FormalOracle:
    """Gives each new query a vector of its own: its gradient, or its residual y - T y."""

    def __init__(self, is_map: bool) -> None:
        self._is_map = is_map
        self.queries: dict[Point, int] = {}

    def gradient(self, x: Point) -> Point:
        return Point({self.queries.setdefault(x, len(self.queries)): ONE}, None)

    def __call__(self, y: Point) -> Point:
        return y - self.gradient(y) if self._is_map else self.gradient(y)


def h_dual(
    method: MethodLike | Method,
    n: int | None = None,
    *,
    steps: Any = None,
    **parameters: Any,
) -> Method:
    """The `fixed-step` or `fixed-step-gradient` method with h'_(k,j) = h_(n+1-j, n+1-k).

    Any fixed-point or gradient method will do: its h is read off a run on formal answers. On linear
    operators the two methods end at the same point. Their worst cases may differ. A gradient method
    that is measured by its value has a dual that is measured by its gradient, and the reverse.
    """
    made, _ = resolve(method, {"n": n, "steps": steps, **parameters})
    setting = made.definition.setting if made else None
    if made is None or setting is None or setting.name not in _MATRIX_FORMS:
        raise InputError(
            "h_dual takes a fixed-point or a gradient method, such as halpern or gradient-descent"
        )
    if made.iterate == "best" or (made.definition.is_own and not fits_a_setting(made)):
        raise InputError("h_dual takes a method with a setting's own measure, at the last iterate")
    oracle, start = _FormalOracle(setting.name == "fixed-point"), Point({_START: ONE}, None)
    *_, end = start, *made.iterates([oracle], start)
    points, size = [*oracle.queries, end], len(oracle.queries)
    if any(point.vector.get(_START) != 1 for point in points):
        raise InputError(f"{made.name} has no H-dual: the weights of its points do not sum to 1")
    h = [(before - after).vector for before, after in pairwise(points)]
    rows = [[h[-1 - j].get(size - 1 - k, ZERO) for j in range(k + 1)] for k in range(size)]
    errors = str(made.measure), str(made.initial)
    return make_method(
        _MATRIX_FORMS[setting.name],
        size,
        setting.own(made.parameters),
        rows,
        made.is_rounded,
        *_DUAL_ERRORS.get(errors, errors),
    )
