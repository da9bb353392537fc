"""Worker processes on this machine: bytes go in through one pipe, and come out through another.

Each is a fresh interpreter. The standard pools break as a whole when one process dies, and either
fork a threaded parent or import the user's script again. An executor of loky 3.7 for each job has
neither fault, but prints tracebacks on an early Ctrl-C, warns after a kill and when a solve takes
300 MB, and leaves two tracker processes behind.
"""

from __future__ import annotations

import ctypes
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO

Process = subprocess.Popen[bytes]

_PR_SET_PDEATHSIG = 1
_HEADER_BYTES = 8  # they give a message's length
_MAX_BYTES = 2**40
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
     "RAYON_NUM_THREADS"],
    "1",
)  # fmt: skip


def program(module: str) -> str:
    """The code of a worker that calls the module's `serve`. Ctrl-C is left to the parent."""
    ignore_ctrl_c = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
    return f"{ignore_ctrl_c}; from {module} import serve; serve()"


def start(code: str, log: IO[bytes] | int = subprocess.DEVNULL) -> Process:
    """A worker that can import what this process can, and computes on one thread."""
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
    )


def ask(process: Process, request: bytes) -> bytes:
    """The worker's answer. Raises `OSError` if it has died."""
    assert process.stdin and process.stdout
    _send(process.stdin, request)
    return _receive(process.stdout)


def serve(answer: Callable[[bytes], bytes]) -> None:
    """A worker's life. It ends as soon as its parent does, even in the middle of an answer."""
    if sys.platform == "linux":  # works even while a long computation holds the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading a native module can hang while a thread waits on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # solvers and users' methods print
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(OSError):
            while True:
                requests.put(_receive(incoming))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            _send(outgoing, answer(requests.get()))
    except Exception:
        sys.excepthook(*sys.exc_info())
        os._exit(1)  # an orderly end would wait for the listener


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(_HEADER_BYTES) + message)
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes:
    header = stream.read(_HEADER_BYTES)
    length = int.from_bytes(header)
    if length > _MAX_BYTES:  # text that something printed while the worker was starting
        raise BrokenPipeError("the other process wrote no message")
    if len(header) < _HEADER_BYTES or len(message := stream.read(length)) < length:
        raise BrokenPipeError("the other process has ended")
    return message
