"""How a method's points move when the whole problem is translated by one unit.

An iterate must move by 1 and a direction by 0, or the method depends on where the origin is.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from flint import fmpq

from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.ratio import Ratio, Scalar
from pepkit.kernel.recurrence import SOLUTION, Call, Combination, Name, Recurrence
from pepkit.methods.tracing.calls import is_plain
from pepkit.rationals import exact, short_text, to_fraction

#: Floats that a few operations produced are this many units in the last place from their meaning.
_ROUNDING_ULPS = 64
#: Weights that are far from affine would make the shifts grow without serving anything.
_LONGEST_DENOMINATOR = 10**40


@dataclass(frozen=True)
class Translation:
    #: The shift of each point of the state.
    state: Mapping[str, fmpq]
    #: Whether an evaluation answers with a point, as a map does, and not with a direction.
    answers_move: bool

    def _shift(self, name: Name) -> fmpq:
        if name.text in self.state:
            return self.state[name.text]
        is_position = name == SOLUTION or name.text.endswith(".x")
        return fmpq(int(is_position or (self.answers_move and name.text.endswith(".u"))))

    def shift(self, combination: Combination) -> Scalar:
        return sum((weight * self._shift(name) for name, weight in combination.items()), ZERO)

    def after(self, state: Mapping[str, Combination]) -> Translation:
        shifts = dict(self.state)
        for point, combination in state.items():
            shift = self.shift(combination)
            if not isinstance(shift, Ratio):
                is_short = shift.q <= _LONGEST_DENOMINATOR
                shifts[point] = (
                    shift
                    if is_short
                    else exact(to_fraction(shift).limit_denominator(_LONGEST_DENOMINATOR))
                )
        return Translation(shifts, self.answers_move)

    def mended(self, combination: Combination, error: fmpq) -> Combination:
        """The weights, moved to add up to 1 or 0 if floats with this error made them miss that."""
        moving: dict[Name, fmpq] = {name: w for name, w in combination.items() if self._shift(name)}
        if any(isinstance(weight, Ratio) for weight in moving.values()):
            return combination
        total: fmpq = self.shift(moving)
        size = sum(abs(weight * self._shift(name)) for name, weight in moving.items())
        miss = min(total, total - 1, key=abs)
        if not miss or abs(miss) > _ROUNDING_ULPS * error * size:
            return combination
        order = [*self.state, *(name.text for name in moving)]
        longest = max(moving, key=lambda name: (moving[name].q, order.index(name.text)))
        weights = {**combination, longest: moving[longest] - miss / self._shift(longest)}
        return {name: weight for name, weight in weights.items() if weight}


def at_start(state: Mapping[str, Combination | None], answers_move: bool) -> Translation:
    """For the points of the state, each with its start or None if it begins anywhere."""
    given = {point: start for point, start in state.items() if start is not None}
    return Translation(dict.fromkeys(state, ONE), answers_move).after(given)


def imbalance(recurrence: Recurrence) -> str | None:
    """In words, the first place where weights that should add up to 1 do not."""
    if any(kind.linearity == "linear" for kind in recurrence.operators.values()):
        return None  # such a problem has an origin
    starts = {point: recurrence.start.get(point) for point in recurrence.state}
    translation, iterate = (
        at_start(starts, recurrence.solution == "fixed-point"),
        recurrence.state[0],
    )
    for k, step in enumerate(recurrence.first_steps, 1):
        if not is_plain(step):
            return None
        places = [
            (f"the argument of {call.operator} at k = {k}", call.argument)
            for call in step.calls
            if isinstance(call, Call)
        ]
        for place, combination in [*places, (f"{iterate}_{k}", step.state[iterate])]:
            if (total := translation.shift(combination)) != 1:
                return (
                    f"The weights of the points in {place} add up to "
                    f"{short_text(to_fraction(total))}, not to 1"
                )
        translation = translation.after(step.state)
    return None
