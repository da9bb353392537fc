"""Many local searches at once, once they have proved slow enough to repay starting processes.

A search gives the same answer wherever it runs. One that a worker cannot take or finish runs here,
where its error, if it has one, is raised as usual.
"""

from __future__ import annotations

import pickle
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Protocol

from pepkit import processes
from pepkit.machine import blas_threads
from pepkit.optimize.local.watch import Outcome, Watch
from pepkit.sdp.floats import quietly

_WORTH_WORKERS = 2.0  # seconds of searching alone; a worker takes about one to start
_POLL = 0.1  # seconds between two looks at the clock
_PROGRAM = processes.program(__name__)


class Descent(Protocol):
    def run(self, watch: Watch) -> Outcome | None: ...


@quietly
def serve() -> None:
    """A worker: a pickled search in, its outcome out."""
    with blas_threads(0):
        processes.serve(lambda task: pickle.dumps(pickle.loads(task).run(Watch())))


class Workers:
    """Up to `jobs` processes, started on demand and ended by `close`."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._seconds_alone = jobs, 0.0
        self._processes: list[processes.Process] = []

    def outcomes(
        self, descents: Sequence[Descent], watch: Watch
    ) -> Iterator[tuple[int, Outcome | None]]:
        """Each search's index and outcome, in the order in which they end."""
        waiting = dict(enumerate(descents))
        while waiting:
            if self._jobs > 1 and len(waiting) > 1 and self._seconds_alone > _WORTH_WORKERS:
                for index, outcome in self._elsewhere(dict(waiting), watch):
                    del waiting[index]
                    yield index, outcome
                if waiting:
                    self._jobs = 1
            else:
                index, begun = min(waiting), time.monotonic()
                outcome = waiting.pop(index).run(watch)
                self._seconds_alone += time.monotonic() - begun
                yield index, outcome

    def _elsewhere(
        self, descents: dict[int, Descent], watch: Watch
    ) -> Iterator[tuple[int, Outcome | None]]:
        import cloudpickle  # it sends the code of a notebook's or a script's functions too

        tasks: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()
        answers: queue.SimpleQueue[tuple[int, Outcome | None] | None] = queue.SimpleQueue()
        try:
            for index, descent in descents.items():
                tasks.put((index, cloudpickle.dumps(descent)))
            while len(self._processes) < min(self._jobs, len(descents)):
                self._processes.append(processes.start(_PROGRAM))
        except Exception:  # a user's function may hold anything, such as an open file
            return

        def relay(process: processes.Process) -> None:
            with suppress(Exception):  # no task is left, or the worker has died
                while True:
                    index, task = tasks.get_nowait()
                    answers.put((index, pickle.loads(processes.ask(process, task))))
            answers.put(None)

        for process in self._processes:
            threading.Thread(target=relay, args=[process], daemon=True).start()
        busy = len(self._processes)
        while busy:
            watch.tick(f"{len(self._processes)} processes")
            with suppress(queue.Empty):
                if (answer := answers.get(timeout=_POLL)) is None:
                    busy -= 1
                else:
                    yield answer

    def close(self) -> None:
        """End the processes, and with them any search under way. Later searches start new ones."""
        for process in self._processes:
            process.kill()
        while self._processes:
            with suppress(OSError), self._processes.pop():  # closes the pipes, and waits
                pass
