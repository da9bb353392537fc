"""Workers of a Dask cluster. The scheduler itself reruns the cases of a worker that is lost."""

from __future__ import annotations

import pkgutil
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import Any

from threadpoolctl import threadpool_limits

from pepkit import __version__
from pepkit.errors import InputError, PepkitError, excerpt
from pepkit.machine import usable_memory
from pepkit.sweep.local import Answers, Requests
from pepkit.sweep.rows import Case, Message
from pepkit.sweep.worker import solve

_CONNECT_SECONDS = 5
_POLL_SECONDS = 1
_PAUSE_SECONDS = 0.02
_FETCH_SECONDS = 60
_MOST_RESENDINGS = 5  # of one case; a cluster that keeps cancelling it does so on purpose
_CANCELLED = {"error": "the cluster cancelled this case again and again"}
_IN_FLIGHT = 2000  # cases; enough for any cluster, and their certificates fit in its memory


def _solve_on_worker(request: Message, max_memory: int | None) -> Message:
    from distributed import get_worker

    worker = get_worker()
    if max_memory is None:
        limit = worker.memory_manager.memory_limit
        max_memory = min(usable_memory(), limit // 2) if limit else usable_memory()
    with threadpool_limits(1):
        return solve(request, max_memory // worker.state.nthreads)


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for the address. A user's own client is used as it is, and stays open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs the dask extra: pip install ".[dask]"') from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError("the scheduler must be an address such as tcp://HOST:8786, or a Client")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        where = excerpt(scheduler, 80)
        raise InputError(f"cannot reach a Dask scheduler at {where}: {error}") from None
    try:
        yield client
    finally:
        client.close(timeout=_CONNECT_SECONDS)


def _workers(client: Any) -> set[str]:
    """Their addresses. A client that has lost its connection gets some time to make a new one."""
    deadline = time.monotonic() + 2 * _CONNECT_SECONDS
    while client.status in ("running", "connecting") and time.monotonic() < deadline:
        with suppress(OSError, RuntimeError, CancelledError):
            if client.status == "running":
                return set(client.sync(client.scheduler.ncores, callback_timeout=_FETCH_SECONDS))
        time.sleep(_PAUSE_SECONDS)
    raise PepkitError("the connection to the Dask scheduler was lost; run the sweep again")


def _with_our_version(client: Any, workers: set[str]) -> set[str]:
    """Those that answered. One that lacks pepkit would shut down at its first case.

    The question is a function of Python's own, which needs no pepkit to be unpacked.
    """
    question = pkgutil.resolve_name, "pepkit:__version__"
    try:
        answers = client.run(*question, workers=sorted(workers), on_error="return")
    except (OSError, RuntimeError, CancelledError):
        return set()
    found = {address: own for address, own in answers.items() if not isinstance(own, OSError)}
    for address, own in found.items():
        if own != __version__:
            fault = f"has pepkit {own}" if isinstance(own, str) else f"cannot import pepkit ({own})"
            raise PepkitError(
                f"the Dask worker {address} {fault}; install pepkit {__version__} on every worker"
            )
    return set(found)


def _require_pepkit_on_scheduler(client: Any) -> None:
    """It unpacks each case on its way to a worker."""
    try:
        with suppress(OSError):  # a lost connection is reported when the workers are counted
            client.run_on_scheduler(pkgutil.resolve_name, "pepkit:__version__")
    except (ImportError, AttributeError) as error:
        raise PepkitError(f"the Dask scheduler cannot import pepkit ({error})") from None


def _answer(future: Any, client: Any) -> Message | None:
    """None if the result was lost or cancelled just now: the case is computed again."""

    async def fetch() -> Any:  # `future.result(timeout)` would wait for ever for a lost result
        return await future

    try:
        return dict(client.sync(fetch, callback_timeout=_FETCH_SECONDS))
    except TimeoutError:
        return None
    except Exception as error:  # such as a case that has killed several workers
        _workers(client)
        return None if future.cancelled() else {"error": f"{type(error).__name__}: {error}"}


def run_on_cluster(requests: Requests, client: Any, max_memory: int | None, wait: float) -> Answers:
    """Answers to the requests as they finish.

    A restart or a reconnection cancels all cases under way, so those are sent again.
    """
    running: dict[Any, tuple[Case, Message]] = {}
    cancelled: list[tuple[Case, Message]] = []
    sendings, approved = Counter[int](), set[str]()
    all_sent, checked, staffed = False, -float("inf"), time.monotonic()
    _workers(client)
    _require_pepkit_on_scheduler(client)
    try:
        while running or cancelled or not all_sent:
            if (now := time.monotonic()) - checked > _POLL_SECONDS:
                workers, checked = _workers(client), now
                if workers - approved:
                    approved |= _with_our_version(client, workers - approved)
                if workers & approved:
                    staffed = now
                    room = _IN_FLIGHT - len(running)
                    for task in islice(chain(cancelled, requests), room):
                        future = client.submit(_solve_on_worker, task[1], max_memory, pure=False)
                        running[future] = task
                    all_sent, cancelled = len(running) < _IN_FLIGHT, []
                elif now - staffed >= wait:
                    raise PepkitError(f"the Dask scheduler has had no workers for {wait:g} s")
            for future in [future for future in running if future.done()]:
                case = running[future][0]
                if future.cancelled() and sendings[id(case)] < _MOST_RESENDINGS:
                    sendings[id(case)] += 1
                    cancelled.append(running.pop(future))
                    continue
                answer = _CANCELLED if future.cancelled() else _answer(future, client)
                if answer is not None:
                    yield running.pop(future)[0], answer
                    future.release()
            time.sleep(_PAUSE_SECONDS)
    finally:
        for future in running:  # the scheduler drops the work that nobody waits for
            future.release()
