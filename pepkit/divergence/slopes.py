"""The numbers that a class holds: multiplication by a complex slope rotates and scales a plane.

Each condition of a class keeps the slope inside a circle or a half-plane, centred on the real line.
A spectral radius is largest on the rim of such a region, so the rim and the real line are searched.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from pepkit.kernel.algebra import gram_matrix
from pepkit.kernel.classes import Kind
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.members import LinearMember, pair_conditions
from pepkit.kernel.recurrence import Call, Name, Recurrence
from pepkit.rationals import exact, square_root, to_fraction
from pepkit.sdp.floats import Array, to_float

_ROUNDING = 1e-14  # the share of a condition's terms by which floats may miss it
#: By this share, an irrational end of an arc is moved inwards or outwards.
_NUDGE = fmpq(1, 10**9)

#: The slope u/x as the pair (x, u), so that it may be infinite.
Slope = tuple[fmpq, fmpq]


class Arc(NamedTuple):
    """The slopes (1 - t) first + t turn last, for t from 0 to 1.

    With the turn 1 they are real. With i or -i they are half of the circle through the two ends.
    """

    first: Slope
    last: Slope
    turn: complex

    def at(self, t: Array) -> tuple[Array, Array]:
        x, u = (
            (1 - t) * to_float(a) + t * self.turn * to_float(b)
            for a, b in zip(self.first, self.last, strict=True)
        )
        return x, u

    def is_real(self, t: fmpq) -> bool:
        return self.turn == 1 or t in (0, 1)

    def member(self, t: fmpq, dimension: int) -> LinearMember:
        """A plane takes any slope, and a line a real one."""
        turn = fmpq_mat([[0, -1], [1, 0]]) * int(self.turn.imag)
        one = fmpq_mat([[1]] if dimension == 1 else [[1, 0], [0, 1]])
        x, u = (
            (1 - t) * a * one + t * b * (one if self.is_real(t) else turn)
            for a, b in zip(self.first, self.last, strict=True)
        )
        return LinearMember(one, u * x.inv()) if x.det() else LinearMember(x, one)


def circles_of(kind: Kind) -> list[tuple[fmpq, fmpq, fmpq]]:
    """Each (a, b, c) with a |x|^2 + b <x, u> + c |u|^2 >= 0, for one sample against 0."""
    found = []
    for item in pair_conditions(kind):
        rows, values = gram_matrix(item.expression), item.expression.values
        for x, u in (0, 1), (2, 3):
            xx, xu, uu = (rows.get(i, {}).get(j, ZERO) for i, j in ((x, x), (x, u), (u, u)))
            circle = xx, 2 * xu + values.get(x // 2, ZERO) / 2, uu
            if size := max(map(abs, circle)):
                for sign in (1, -1) if item.equality else (1,):
                    found.append(tuple(x * sign / size for x in circle))
    return list(dict.fromkeys(found))


def crossings(a: fmpq, b: fmpq, c: fmpq) -> list[fmpq]:
    """The finite real slopes on the circle. If they are irrational, some just inside."""
    if not c:
        return [-a / b] if b else []
    if (square := b * b - 4 * a * c) < 0:
        return []
    if (square.p * square.q).is_square():
        root = fmpq((square.p * square.q).isqrt(), square.q)
    else:
        root = exact(square_root(to_fraction(square), 12)) * (1 + _NUDGE * (1 if c > 0 else -1))
    return sorted({(-b - root) / (2 * c), (-b + root) / (2 * c)})


@dataclass(frozen=True)
class Slopes:
    """Those of one operator of a method."""

    arcs: list[Arc]
    #: A typical size of a slope, in the user's units.
    unit: fmpq
    _circles: Array
    _single_valued: bool

    @staticmethod
    def of(recurrence: Recurrence, operator: str) -> Slopes:
        kind = recurrence.operators[operator]
        circles = circles_of(kind)
        crossed = [crossings(*circle) for circle in circles]
        stops = sorted({ZERO, *(slope for own in crossed for slope in own)})
        unit = max(map(abs, stops)) or 1 / _step_size(recurrence, operator)
        line = [(ZERO, -unit), *((ONE, slope) for slope in stops), (ZERO, unit)]
        arcs = [Arc(first, last, 1) for first, last in pairwise(line)]
        for own in () if kind.is_function or kind.adjoint_sign == 1 else crossed:
            ends = [*((ONE, slope) for slope in own), (ZERO, unit)]
            arcs += [Arc(ends[0], ends[1], turn) for turn in (1j, -1j) if own]
        floats = np.array([list(map(to_float, circle)) for circle in circles]).reshape(-1, 3)
        return Slopes(list(dict.fromkeys(arcs)), unit, floats, kind.single_valued)

    @property
    def real_ends(self) -> list[fmpq]:
        """The largest and the least finite real slope."""
        stops = [u for (x, u), _, turn in self.arcs if x and turn == 1]
        inside = self.allows(np.ones(len(stops)), np.array(list(map(to_float, stops))))
        ends = [u for u, is_inside in zip(stops, inside, strict=True) if is_inside]
        return list(dict.fromkeys(ends[-1:] + ends[:1]))

    def allows(self, x: Array, u: Array) -> Array:
        parts = np.array([abs(x) ** 2, (x.conj() * u).real, abs(u) ** 2])
        inside = self._circles @ parts >= -_ROUNDING * (abs(self._circles) @ abs(parts))
        return np.asarray(inside.all(axis=0) & ((x != 0) | (not self._single_valued)))


def _step_size(recurrence: Recurrence, operator: str) -> fmpq:
    """What the method multiplies the operator's answers by."""
    assert recurrence.step is not None
    calls = [call for call in recurrence.step.calls if isinstance(call, Call)]
    own = [call for call in calls if call.operator == operator]
    combinations = [*(call.argument for call in calls), *recurrence.step.state.values()]
    sizes: list[fmpq] = [call.step for call in own]
    sizes += [terms.get(Name(call.name).part("u")) for call in own for terms in combinations]
    return next((abs(size) for size in sizes if size), ONE)
