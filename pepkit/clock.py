"""Progress reports, and limits on time and work. Long stages report often; one hook serves all."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from pepkit.errors import InputError
from pepkit.rationals import Number, rational

Progress = Callable[[str], None]

HEARTBEAT_SECONDS = 0.25  # how long a stage may be silent
_GRACE_SECONDS = 2.0
_LONGEST_LIMIT = 10**9  # seconds; a longer one would overflow a float sooner than be reached


class OutOfTime(Exception):
    """The time limit has passed. Whoever set the limit catches this, and keeps what is proved."""


@dataclass(frozen=True)
class Clock:
    """A `Progress` that raises `OutOfTime` once `time.monotonic()` is past the deadline."""

    deadline: float = float("inf")
    show: Progress | None = None

    @staticmethod
    def starting_now(time_limit: Number | None, show: Progress | None) -> Clock:
        """From a user's `time_limit` and `progress`."""
        if show is not None and not callable(show):
            raise InputError("progress must be a function of a line of text, such as print")
        if time_limit is None:
            return Clock(show=show)
        if (seconds := rational(time_limit, "the time limit")) <= 0:
            raise InputError("the time limit must be a positive number of seconds")
        return Clock(time.monotonic() + float(min(seconds, Fraction(_LONGEST_LIMIT))), show)

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    def extended(self) -> Clock:
        """With a little more time, to prove what a search has found."""
        return Clock(max(self.deadline, time.monotonic()) + _GRACE_SECONDS, self.show)

    def __call__(self, stage: str) -> None:
        if self.remaining < 0:
            raise OutOfTime
        if self.show is not None:
            self.show(stage)


class Heartbeat:
    """Call it in an inner loop. It reports often enough for a time limit, and not too often."""

    def __init__(self, progress: Progress, stage: str) -> None:
        """A stage that ends quickly is never reported."""
        self._progress, self._stage, self._last = progress, stage, time.monotonic()

    def enter(self, stage: str) -> None:
        """Report this stage now, and go on with it."""
        self._progress(stage)
        self._stage, self._last = stage, time.monotonic()

    def __call__(self, detail: str = "") -> None:
        if (now := time.monotonic()) - self._last > HEARTBEAT_SECONDS:
            self._last = now
            self._progress(f"{self._stage}: {detail}" if detail else str(self._stage))


class Effort(str):
    """The report of a step that also says what it costs, by a count of its operations.

    The unit of work is about a microsecond of an ordinary core.
    """

    work: float

    def __new__(cls, stage: str, work: float = 0.0) -> Effort:
        report = super().__new__(cls, stage)
        report.work = work
        return report


class OutOfWork(OutOfTime):
    """A `Budget` is spent. Catching this lets the user's own time limit pass."""


@dataclass
class Budget:
    """A `Progress` that raises `OutOfWork` once the reported steps have cost more than `work`.

    Unlike a time limit it ends a search at the same point on every machine. Budgets may be nested.
    """

    progress: Progress
    work: float

    def __call__(self, stage: str) -> None:
        if isinstance(stage, Effort):
            self.work -= stage.work
        if self.work < 0:
            raise OutOfWork
        self.progress(stage)


@contextmanager
def within(progress: Progress, work: float) -> Iterator[Progress]:
    """A `Budget` for a block, which is left once it is spent. A caller's limits pass through."""
    budget = Budget(progress, work)
    try:
        yield budget
    except OutOfWork:
        if budget.work >= 0:
            raise
