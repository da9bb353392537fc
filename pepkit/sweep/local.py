"""Workers on this machine, which share its cores and its memory."""

from __future__ import annotations

import json
import subprocess
import tempfile
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, suppress

from pepkit import processes
from pepkit.machine import usable_cores, usable_memory
from pepkit.sweep.rows import Case, Message

Requests = Iterator[tuple[Case, Message]]
Answers = Generator[tuple[Case, Message], None, None]

_IDLE_WORKER_BYTES = 100 * 10**6
_SIGNAL_SECONDS = 0.2  # a wait with no end misses a Ctrl-C that another thread received
_PROGRAM = processes.program("pepkit.sweep.worker")


class _Worker:
    """A process that is started on demand, and again after it has died."""

    def __init__(self) -> None:
        self._process: processes.Process | None = None
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (closed by `close`)
        self._guard = threading.Lock()
        self._stopped = False

    def _started(self) -> processes.Process:
        with self._guard:
            if self._stopped:
                raise OSError("the sweep has ended")
            if self._process is None:
                self._log.truncate(self._log.seek(0))
                self._process = processes.start(_PROGRAM, self._log)
            return self._process

    def ask(self, request: Message, max_memory: int) -> Message:
        try:
            process = self._started()
        except OSError as error:
            return {"error": f"cannot start a worker: {error}", "lost": True}
        with suppress(OSError, ValueError):
            message = json.dumps([request, max_memory]).encode()
            answer: Message = json.loads(processes.ask(process, message))
            if "certificate" in answer:
                answer["certificate"] = answer["certificate"].encode()
            return answer
        with suppress(subprocess.TimeoutExpired):
            process.wait(5)  # for its own exit status and last words
        self._reap()
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        code = process.returncode
        fate = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return {"error": ": ".join([f"the worker {fate}", *last_words]), "lost": True}

    def _reap(self) -> None:
        with self._guard:
            process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError, ValueError):
                process.communicate()
            process.wait()

    def stop(self) -> None:
        """From any thread: end the process, so that a waiting `ask` returns."""
        with self._guard:
            self._stopped = True
            if self._process is not None:
                self._process.kill()

    def close(self) -> None:
        self._reap()
        self._log.close()


def _pool(
    requests: Requests, jobs: int, share: int
) -> Generator[tuple[Case, Message, Message], None, None]:
    """Each case with its request and its answer. A thread waits on each busy worker's pipe."""
    running: dict[Future[Message], tuple[_Worker, Case, Message]] = {}
    with ExitStack() as stack:
        workers = [stack.enter_context(closing(_Worker())) for _ in range(jobs)]
        threads = stack.enter_context(ThreadPoolExecutor(jobs))

        def feed(worker: _Worker) -> None:
            if (task := next(requests, None)) is not None:
                running[threads.submit(worker.ask, task[1], share)] = worker, *task

        for worker in workers:
            stack.callback(worker.stop)
            feed(worker)
        while running:
            for future in wait(running, _SIGNAL_SECONDS, FIRST_COMPLETED).done:
                worker, case, request = running.pop(future)
                yield case, request, future.result()
                feed(worker)


def run_locally(
    requests: Requests, count: int, jobs: int | None, max_memory: int | None
) -> Answers:
    """Answers to the `count` requests as they finish. A "provisional" one is followed by another.

    The jobs share the memory equally. A case that its share was too small for, or whose worker
    died, runs once more at the end, alone and with all of it.
    """
    usable = usable_memory()
    jobs = max(1, min(jobs or usable_cores(), count, usable // (2 * _IDLE_WORKER_BYTES)))
    memory = max_memory or max(usable - jobs * _IDLE_WORKER_BYTES, usable // 2)
    again = []
    with closing(_pool(requests, jobs, memory // jobs)) as answers:
        for case, request, answer in answers:
            if provisional := answer.get("lost") or (answer.get("cramped") and jobs > 1):
                again.append((case, request))
            yield case, answer | {"provisional": provisional}
    with closing(_pool(iter(again), 1, memory)) as answers:
        yield from ((case, answer) for case, _, answer in answers)
