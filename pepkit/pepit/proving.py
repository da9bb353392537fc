"""Proving each solve at once, in whichever of the script's processes makes it.

The processes share a temporary folder. Each takes its solves' numbers there, and leaves a record
when a solve is proved and again when PEPit's solver has ended. The first process shows them.
"""

from __future__ import annotations

import atexit
import itertools
import json
import math
import os
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from pepkit.clock import Clock, OutOfTime, Progress
from pepkit.errors import InputError, PepkitError
from pepkit.files import write_atomically
from pepkit.pepit.limits import limited
from pepkit.pepit.outcome import Outcome, certify
from pepkit.pepit.script import Solve, intercepted

_VARIABLE = "PEPKIT_SCRIPT_RUN"  # tells the script's processes the folder and the options
_POLL_SECONDS = 0.2
_LEAST_SOLVER_SECONDS = 3  # for PEPit's own solve, even if the proof has used up the time limit


@dataclass(frozen=True)
class Options:
    tol: str
    time_limit: str | None
    skip_solver: bool
    #: A certificate's path is this, then "-1.json", "-2.json" and so on.
    stem: str | None


@dataclass(frozen=True)
class Record:
    number: int
    place: str
    #: The theorem and the notes on it.
    text: str
    #: PEPit's float beside the bounds. None unless its solver has ended.
    comparison: str | None
    #: Those of `--json`.
    fields: dict[str, Any]
    #: Why the certificate could not be written.
    failure: str | None


Show = Callable[[Record], None]
StatusLine = Callable[[], AbstractContextManager[Progress]]


class _Prover:
    def __init__(self, folder: str, options: Options) -> None:
        self._folder, self._options = Path(folder), options
        self._numbers = itertools.count(1)

    def __call__(self, solve: Solve, run_solver: Callable[[], Any]) -> Any:
        number, options = self._next_number(), self._options
        # The script's own settings, such as warnings that raise, are not meant for the proof.
        with (
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
            self._progress() as show,
        ):
            clock = Clock.starting_now(options.time_limit, show)
            outcome = certify(solve, clock, options.tol)
        path = failure = None
        if options.stem is not None and not isinstance(outcome.result, PepkitError):
            try:
                outcome.result.certificate.save(path := f"{options.stem}-{number}.json")
            except InputError as error:  # the bounds are worth having even if the disk is full
                path, failure = None, str(error)

        def post(stage: str, comparison: str | None) -> None:
            fields = outcome.fields(comparison) | {"certificate": path}
            self._post(
                stage, Record(number, solve.place, str(outcome), comparison, fields, failure)
            )

        post("proved", None)
        if options.skip_solver:
            return _upper_bound(outcome)
        try:
            with limited(Clock(max(clock.deadline, time.monotonic() + _LEAST_SOLVER_SECONDS))):
                value = run_solver()
        except OutOfTime:
            solve.stopped, value = True, _upper_bound(outcome)
        except Exception:
            post("solved", outcome.comparison())
            raise
        post("solved", outcome.comparison())
        return value

    def _progress(self) -> AbstractContextManager[Progress | None]:
        return nullcontext()

    def _next_number(self) -> int:
        while True:
            with suppress(FileExistsError):
                (self._folder / str(number := next(self._numbers))).touch(exist_ok=False)
                return number

    def _post(self, stage: str, record: Record) -> None:
        path = self._folder / f"{record.number:09}-{stage}.json"
        write_atomically(path, json.dumps(asdict(record)))


class _FirstProver(_Prover):
    """That of the process which shows the records. A forked child has a copy that shows none."""

    def __init__(self, folder: str, options: Options, show: Show, status_line: StatusLine) -> None:
        super().__init__(folder, options)
        self._show, self._process, self._guard = show, os.getpid(), threading.Lock()
        self._status_line = status_line

    def _progress(self) -> AbstractContextManager[Progress | None]:
        return self._status_line() if os.getpid() == self._process else nullcontext()

    def _post(self, stage: str, record: Record) -> None:
        super()._post(stage, record)
        if os.getpid() == self._process:
            self.collect()

    def collect(self) -> None:
        with self._guard:
            for path in sorted(self._folder.glob("*.json")):
                self._show(Record(**json.loads(path.read_bytes())))
                path.unlink()

    def poll(self, ended: threading.Event) -> None:
        with suppress(OSError):  # such as a closed pipe, which the last `collect` meets again
            while not ended.wait(_POLL_SECONDS):
                self.collect()


def _upper_bound(outcome: Outcome) -> float | None:
    """Rounded up. None if there is none, as PEPit returns for an unbounded problem."""
    if isinstance(outcome.result, PepkitError) or (upper := outcome.result.upper) is None:
        return None
    return float(upper) if float(upper) >= upper else math.nextafter(float(upper), math.inf)


@contextmanager
def proving(options: Options, show: Show, status_line: StatusLine) -> Iterator[None]:
    """Meanwhile every solve is proved, here and in the Python processes that start from here."""
    with tempfile.TemporaryDirectory(prefix="pepkit-", ignore_cleanup_errors=True) as folder:
        prover, ended = _FirstProver(folder, options, show, status_line), threading.Event()
        paths = str(Path(__file__).with_name("startup")), os.environ.get("PYTHONPATH")
        variables = {
            _VARIABLE: json.dumps([folder, asdict(options)]),
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        }
        (poller := threading.Thread(target=prover.poll, args=[ended], daemon=True)).start()
        try:
            with mock.patch.dict(os.environ, variables), intercepted(prover):
                yield
        finally:
            ended.set()
            poller.join()
            prover.collect()


def join() -> None:
    """In a process that the script has started: prove its solves for as long as it lives."""
    if _VARIABLE in os.environ:
        folder, options = json.loads(os.environ[_VARIABLE])
        stack = ExitStack()
        stack.enter_context(intercepted(_Prover(folder, Options(**options))))
        atexit.register(stack.close)
