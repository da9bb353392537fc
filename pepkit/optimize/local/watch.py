"""What a local search tells its caller, on the way and at the end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pepkit.clock import Progress
from pepkit.optimize.box import Parameters
from pepkit.optimize.estimates import Candidate

#: "runaway": the rate kept falling while a parameter grew without limit.
Ending = Literal["settled", "unsettled", "runaway"]


@dataclass(frozen=True)
class Outcome:
    best: Candidate
    ending: Ending


class Watch:
    """Hears of a local search's progress, and may end it by raising. This one does nothing."""

    def tick(self, activity: str) -> None:
        """Called at least once in each iteration of a solver."""

    def heading_for(self, parameters: Parameters) -> None:
        """Parameters that look better than the best so far, but have not been solved."""

    def found(self, candidate: Candidate) -> None:
        """The start, and each better candidate."""


class Ticks(Watch):
    """For descents that might as well run in another process: only the time is watched."""

    def __init__(self, tick: Progress) -> None:
        self._tick = tick

    def tick(self, activity: str) -> None:
        self._tick(activity)
