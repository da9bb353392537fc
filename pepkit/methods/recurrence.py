"""An algorithm as a table of exact coefficients: what its theorem is about and its file holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

MAX_STATE = 100
_MAX_WORK = 10**8
#: Oracles watch the digits of what they are asked. A state that they never see is watched here.
_CHECK_EVERY = 8

#: One value for all the steps of a phase, or one for each of them.
Coefficient = tuple[Fraction, ...]
#: By index: first the points of the state before the step, then the step's answers so far.
Combination = Mapping[int, Coefficient]


def value_at(coefficient: Coefficient, offset: int) -> Fraction:
    return coefficient[offset if len(coefficient) > 1 else 0]


def lone_index(combination: Combination) -> int | None:
    """The index of the point that the combination just copies, if it does."""
    return next(iter(combination)) if list(combination.values()) == [(Fraction(1),)] else None


@dataclass(frozen=True)
class Call:
    oracle: int
    point: Combination
    #: Of a resolvent or a prox; None for an evaluation.
    step: Coefficient | None


@dataclass(frozen=True)
class Phase:
    """Consecutive steps that call the same oracles in the same order."""

    length: int
    calls: tuple[Call, ...]
    state: tuple[Combination, ...]


@dataclass(frozen=True)
class Recurrence:
    oracles: tuple[str, ...]
    state: tuple[str, ...]
    phases: tuple[Phase, ...]

    def unused_letters(self, letters: str, others: Iterable[str] = ()) -> Iterator[str]:
        """Names for what the user gave no name: these letters, then doubled, and so on."""
        taken, length = {*self.oracles, *self.state, *others}, 1
        while True:
            yield from (c * length for c in letters if c * length not in taken)
            length += 1
