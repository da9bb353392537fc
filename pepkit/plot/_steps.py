"""Step sizes."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pepkit.errors import InputError
from pepkit.inputs.steps import resolve_steps
from pepkit.kernel.linear import ONE, ZERO
from pepkit.methods.method import Method
from pepkit.methods.tracing.calls import is_plain
from pepkit.model.algebra import Point
from pepkit.plot._canvas import axes, colour_bar, plain, whole_ticks
from pepkit.rationals import to_fraction

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


class _FreeOracle:
    """Answers each call with a new vector: a gradient, a residual, or a resolvent's element."""

    def __init__(self, is_map: bool) -> None:
        self.calls, self._is_map = 0, is_map

    def gradient(self, _: Point) -> Point:
        self.calls += 1
        return Point({self.calls: ONE}, None)

    def __call__(self, x: Point) -> Point:
        return x - self.gradient(x) if self._is_map else self.gradient(x)

    def resolvent(self, y: Point, step: Fraction) -> Point:
        return y - step * self.gradient(y)


def _step_matrix(method: Method) -> tuple[tuple[Fraction, ...], ...]:
    """h, with x_k = x_(k-1) - sum_j h_(k,j) times the answer to an algorithm's j-th call."""
    setting = method.definition.setting
    assert setting is not None
    oracle, start = _FreeOracle(setting.solution == "fixed point"), Point({0: ONE}, None)
    rows = []
    for old, new in pairwise(
        chain([start], method.iterates([oracle] * len(setting.oracles), start))
    ):
        move = (old - new).vector
        rows.append(tuple(to_fraction(move.get(j, ZERO)) for j in range(1, oracle.calls + 1)))
    return tuple(rows)


def _is_read_from_code(method: Method) -> bool:
    """Whether it is a user's algorithm that only evaluates and resolves, from one start."""
    definition = method.definition
    if not definition.is_own or method.recurrence is None or len(definition.free_points) > 1:
        return False
    return all(map(is_plain, method.recurrence.first_steps))


def _values(source: Any) -> tuple[Any, ...]:
    source = getattr(source, "method", None) or source
    if isinstance(source, Method) and not source.steps:
        if _is_read_from_code(source) and any(matrix := _step_matrix(source)):
            return matrix
        raise InputError(f"{source.name} with n = {source.n} has no steps to plot")
    if not _is_list(given := getattr(source, "steps", source)) or not (listed := list(given)):
        raise InputError("steps takes a method with steps, its result, a list or a matrix")
    return resolve_steps(listed, n=None, matrix=_is_list(listed[0]), variables={}).values


def steps(source: Any, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The steps of a method or a result, or a list of steps, against k; a matrix as a heat map.

    An algorithm without `steps` is drawn as the matrix of the weights of its oracle calls.
    """
    values = _values(source)
    ax, n = axes(ax), len(values)
    whole_ticks(ax.xaxis)
    if not isinstance(values[0], tuple):
        ax.plot(range(1, n + 1), np.array(values, float), "o-", ms=4, label=label and plain(label))
        ax.set(xlabel="step $k$", ylabel="step size")
        ax.grid(alpha=0.25)
        if label:
            ax.legend(fontsize="small")
        return ax
    matrix = np.full((n, calls := len(values[-1])), np.nan)
    for k, row in enumerate(values):
        matrix[k, : len(row)] = row
    largest = float(np.nanmax(abs(matrix))) or 1
    extent = (0.5, calls + 0.5, n + 0.5, 0.5)
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-largest, vmax=largest, extent=extent)
    colour_bar(image, "$h_{k,j}$")
    ax.set(xlabel="oracle call $j$", ylabel="step $k$", facecolor="0.88")
    whole_ticks(ax.yaxis)
    if label:
        ax.set_title(plain(label))
    return ax
