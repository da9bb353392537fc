"""Sweeps whose processes are killed, on this machine and on a Dask cluster."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from fractions import Fraction

import psutil
import pytest

import pepkit as pk
from pepkit.certificate.document import encode
from pepkit.sweep import cluster, local, runner, sweep

IRREGULAR = "0.5, 0.1, 0.4, 0.2, 0.05, 0.3, 0.6, 0.1, 0.3"  # no cheap path proves these
#: Two copies of OHM that no worker could import, and that no pickle can hold.
NOTEBOOK_CELL = """
@pk.algorithm("fixed-point")
def anchored(T, k, y, y0):
    with lock:
        return (y0 + k * T(y)) / (k + 1), y0

def build(n):
    pep = pk.Problem()
    T = pep.declare(pk.Lipschitz(1))
    y = y0 = pep.point()
    pep.assume(pk.norm2(y0 - pep.fixed_point(T)) <= 1)
    for k in range(1, n + 1):
        y, _ = anchored(T, k, y, y0)
    pep.maximize(pk.norm2(y - T(y)))
    return pep
"""


def read(path):
    with suppress(FileNotFoundError), open(path, newline="") as stream:
        return list(csv.DictReader(stream))
    return []


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def own_workers():
    children = [child for child in psutil.Process().children() if not is_gone(child)]
    return [child for child in children if local._PROGRAM in child.cmdline()]


def assert_os_ppm(path, last):
    found = [(int(row["n"]), Fraction(row["upper"])) for row in read(path)]
    assert found == [(n, Fraction(1, n * n)) for n in range(1, last + 1)]


@pytest.fixture
def start():
    """Start Python with these arguments; whatever still runs when the test ends is killed."""
    with ExitStack() as stack:

        def run(*arguments, **options):
            process = subprocess.Popen([sys.executable, *map(str, arguments)], **options)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield run


@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(start, tmp_path, how):
    path = tmp_path / "a.csv"
    command = ["sweep", "os-ppm", "-n", "1:8,900:999", "--jobs", 2, "--out", path]
    process = start("-m", "pepkit", *command, stderr=subprocess.PIPE, start_new_session=True)
    until(lambda: len(read(path)) >= 8)
    workers, saved = psutil.Process(process.pid).children(), path.read_text().splitlines()
    assert workers
    with pytest.raises(pk.InputError, match="another sweep"):
        sweep("os-ppm", 1, out=path)
    if how == "kill":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    error = process.communicate()[1].decode()
    if how == "ctrl-c":
        assert (process.returncode, error.count("\n")) == (130, 1)
    until(lambda: all(map(is_gone, workers)))
    sweep("os-ppm", "1:10", out=path, jobs=1)
    assert_os_ppm(path, 10)
    assert set(saved) <= set(path.read_text().splitlines())


def test_a_killed_optimiser_leaves_no_worker(start, tmp_path):
    script = (
        "import pepkit as pk; from pepkit.optimize import workers; workers._WORTH_WORKERS = -1\n"
        "import os, time; parent = os.getpid()\n"
        "def family(p):\n"
        "    if os.getpid() != parent: open(os.environ['BUSY'], 'w'); time.sleep(600)\n"
        "    return pk.method('gradient-descent', steps=p)\n"
        "pk.optimize(family, 1, jobs=2)"
    )
    busy = tmp_path / "busy"
    process = start("-c", script, env=os.environ | {"BUSY": str(busy)})
    until(busy.exists)
    workers = psutil.Process(process.pid).children()
    process.kill()
    assert len(workers) == 2
    until(lambda: all(map(is_gone, workers)))


def test_a_killed_worker_costs_no_result(tmp_path):
    killed = []

    def kill(finished, _):
        if finished == 1:
            killed.extend(own_workers())
            for worker in killed:
                worker.kill()

    sweep("os-ppm", "1:12", out=tmp_path / "a.csv", jobs=1, progress=kill)
    assert killed
    assert_os_ppm(tmp_path / "a.csv", 12)
    assert not own_workers()


def test_a_case_that_always_crashes_fails_alone(monkeypatch):
    crash = (
        "import os; from pepkit.sweep import worker; verify = worker.verify; "
        "assert os.environ['OPENBLAS_NUM_THREADS'] == '1'; "
        "worker.verify = lambda m, **o: os._exit(7) if m.n == 3 else verify(m, **o) if m.n == 2 "
        "else 1 / 0; worker.serve()"
    )
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.setattr(local, "_PROGRAM", crash)
    rows = sweep("os-ppm", "1:3", jobs=1)
    assert [(row.status, row.note) for row in rows] == [
        ("failed", "ZeroDivisionError: division by zero"),
        ("ok", ""),
        ("failed", "the worker ended with status 7"),
    ]


def test_jobs_share_the_memory_and_a_large_case_gets_all_of_it_later(monkeypatch):
    shares, ask = [], local._Worker.ask

    def spy(worker, request, share):
        shares.append(share)
        return ask(worker, request, share)

    monkeypatch.setattr(local._Worker, "ask", spy)
    rows = sweep("halpern", "8,9", steps=IRREGULAR, jobs=2, max_memory=1000)
    assert shares == [500, 500, 1000, 1000]
    assert all(row.status == "loose" and "memory" in row.note for row in rows)


def test_a_script_needs_no_main_guard(start, tmp_path):
    (tmp_path / "script.py").write_text(
        "from pepkit.sweep import sweep\n"
        "print(sweep('halpern', [1, 3], steps=lambda k: 1 / (k + 1), jobs=2)[1].upper)"
    )
    assert start(tmp_path / "script.py", stdout=subprocess.PIPE).communicate()[0] == b"1/4\n"


@pytest.fixture
def dask(start, tmp_path):
    """Start a scheduler and some workers on loopback: (address, scheduler, workers)."""
    pytest.importorskip("distributed")

    def run(count, **options):
        contact = tmp_path / "scheduler.json"
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        scheduler = start(
            "-m", "dask", "scheduler", "--port", 0, "--scheduler-file", contact, *common
        )
        until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        common += ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
        workers = [start("-m", "dask", "worker", address, *common, **options) for _ in range(count)]
        return address, scheduler, workers

    return run


def test_a_cluster_survives_the_loss_of_a_worker(dask, cli, tmp_path):
    address, scheduler, workers = dask(2)
    from distributed import Client

    path, folder = tmp_path / "a.csv", tmp_path / "proofs"

    def kill(finished, _):
        if finished == 3:
            workers[0].kill()

    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        sweep("os-ppm", "1:24", out=path, scheduler=client, certificates=folder, progress=kill)
        assert len(client.nthreads()) == 1
    assert_os_ppm(path, 24)
    assert sorted(pk.check(file).method.n for file in folder.iterdir()) == list(range(1, 25))

    status, _, error = cli("sweep", "os-ppm", "-n", "1:26", "--out", path, "--scheduler", address)
    assert (status, error) == (0, "")
    assert_os_ppm(path, 26)

    cell = {"pk": pk, "lock": threading.Lock(), "__name__": "__main__"}
    exec(NOTEBOOK_CELL, cell)
    for name in ("anchored", "build"):
        rows = sweep(cell[name], "1:2", scheduler=address)
        assert [row.upper for row in rows] == pytest.approx([1, 4 / 9])

    options = {"mu": "1/2", "step": [1, 3], "measure": "distance", "scheduler": address}
    rows = sweep("gradient-descent", rate=True, **options)
    assert [(row.outcome, row.factor) for row in rows] == [("converges", 0.25), ("growth", None)]

    with pytest.raises(pk.PepkitError, match="scheduler was lost"):
        sweep("os-ppm", 900, out=path, scheduler=address, progress=lambda *_: scheduler.kill())
    assert_os_ppm(path, 26)


def test_cancelled_cases_are_sent_again(dask, tmp_path, monkeypatch):
    address = dask(1)[0]
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        sent, submit = [], client.submit

        def submit_and_cancel(function, request, *arguments, **options):
            """Every case the first time, and the case n = 3 every time."""
            future = submit(function, request, *arguments, **options)
            if request not in sent or json.loads(request["statement"])["n"] == 3:
                future.cancel()
            sent.append(request)
            return future

        monkeypatch.setattr(client, "submit", submit_and_cancel)
        monkeypatch.setattr(cluster, "_POLL_SECONDS", 0.1)
        rows = sweep("os-ppm", "1:3", scheduler=client)
    assert [row.upper for row in rows] == [1, Fraction(1, 4), None]
    assert "cancelled" in rows[2].note and len(sent) == 2 + 2 + 6


@pytest.mark.parametrize(
    ("package", "message"),
    [
        ("raise ImportError('absent')", "cannot import pepkit"),
        ("__version__ = '0.0'", "pepkit 0.0"),
    ],
)
def test_a_worker_without_our_pepkit_is_named_and_lives_on(dask, tmp_path, package, message):
    (tmp_path / "pepkit.py").write_text(package)
    address, _, (worker,) = dask(1, cwd=tmp_path)
    with pytest.raises(pk.PepkitError, match=f"worker tcp://127.0.0.1:.* {message}"):
        sweep("os-ppm", 1, scheduler=address)
    assert worker.poll() is None


def test_a_cluster_without_workers_is_an_error(dask):
    with pytest.raises(pk.PepkitError, match="no workers"):
        sweep("os-ppm", 1, scheduler=dask(0)[0], wait=0)


def test_an_unreachable_scheduler_is_one_line(start, tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
    command = ["sweep", "os-ppm", "-n", 1, "--out", tmp_path / "a.csv", "--scheduler", address]
    process = start("-m", "pepkit", *command, stderr=subprocess.PIPE, text=True)
    error = process.communicate()[1]
    assert (process.returncode, error.count("\n")) == (2, 1)
    assert f"cannot reach a Dask scheduler at '{address}'" in error
    assert not (tmp_path / "a.csv").exists()


def test_a_remote_answer_counts_only_through_its_certificate(monkeypatch, tmp_path):
    true = encode(pk.verify("os-ppm", 2).certificate)
    false = json.loads(encode(pk.verify("os-ppm", 3).certificate))
    false["upper"]["bound"] = "1/10"
    boast = {"lower": "0", "upper": "0", "converged": True, "notes": []}
    proofs = [{"certificate": c} for c in (true, true, json.dumps(false).encode())] + [{}]
    monkeypatch.setattr(runner, "connected", lambda _: ExitStack())
    monkeypatch.setattr(
        runner,
        "run_on_cluster",
        lambda requests, *_: ((case, boast | proofs[case.n - 1]) for case, _ in requests),
    )
    rows = sweep("os-ppm", "1:4", scheduler="mock", certificates=tmp_path)
    assert [row.upper for row in rows] == [None, Fraction(1, 4), None, None]
    assert "another case" in rows[0].note
    assert "rejected" in rows[2].note
    assert [file.name for file in tmp_path.iterdir()] == [rows[1].certificate]
