"""What differs on macOS and Windows, simulated."""

import ast
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from pepkit import processes
from pepkit.cli import methods

ROOT = Path(__file__).parents[1]
GREEK = """
import pepkit as pk

@pk.algorithm("fixed-point")
def averaged(T, k, y, *, \u03b1=0.5):
    return (1 - \u03b1) * y + \u03b1 * T(y)
"""


@pytest.mark.parametrize(
    ("variables", "shown"),
    [
        ({"PYTHONIOENCODING": "cp1252"}, rb"\u03b1"),
        ({"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}, "\u03b1".encode()),
    ],
)
def test_redirected_output_takes_a_greek_name(tmp_path, variables, shown):
    (tmp_path / "my.py").write_text(GREEK, encoding="utf-8")
    command = [sys.executable, "-m", "pepkit", "verify", f"{tmp_path}/my.py:averaged", "-n", "1"]
    done = subprocess.run(command, capture_output=True, env=os.environ | variables)
    assert (done.returncode, done.stderr) == (0, b"") and shown in done.stdout


def test_a_crash_is_not_the_status_of_a_refuted_claim(cli, monkeypatch):
    monkeypatch.setattr(methods, "run", lambda _: 1 / 0)
    status, _, error = cli("methods")
    assert status == 70 and "ZeroDivisionError" in error


def test_no_module_needs_unix_to_be_imported():
    for path in (*ROOT.glob("pepkit/**/*.py"), *ROOT.glob("tests/**/*.py")):
        body = ast.parse(path.read_bytes()).body
        names = {item.name for node in body if isinstance(node, ast.Import) for item in node.names}
        names |= {node.module for node in body if isinstance(node, ast.ImportFrom)}
        assert not names & {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}, path


def test_a_worker_does_not_wait_on_standard_input():
    code = (
        "import os; from pepkit.processes import serve; "
        "serve(lambda request: request + os.read(0, 1) + b'.' * os.write(1, b'printed'))"
    )
    with processes.start(code) as worker:
        assert processes.ask(worker, b"\r\n\x1a") == b"\r\n\x1a......."


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_a_busy_worker_of_optimize_ends_with_its_parent(platform):
    parent = f"""
import pickle, sys, time
from pepkit import processes
from pepkit.optimize import workers

class Endless:
    def __reduce__(self):
        return exec, ("import sys; print('busy', file=sys.stderr, flush=True)\\nwhile True: pass",)

code = workers._PROGRAM.replace("; serve()", "; import sys; sys.platform = '{platform}'; serve()")
processes.ask(processes.start(code, sys.stdout), pickle.dumps(Endless()))
"""
    with subprocess.Popen([sys.executable, "-c", parent], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"busy"
        (worker,) = psutil.Process(process.pid).children()
        process.kill()
        try:
            assert process.communicate(timeout=60)[0] == b""  # the worker holds the pipe open
        finally:
            with suppress(psutil.NoSuchProcess):
                worker.kill()


@pytest.mark.skipif(not shutil.which("make"), reason="it needs make")
def test_make_names_a_python_that_is_too_old_and_leaves_nothing(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "old.py").write_text(
        "import platform, sys\n"
        "sys.version_info, platform.python_version = (3, 9, 6), lambda: '3.9.6'\n"
        "assert sys.argv[1] == '-c'\n"
        "code, sys.argv = sys.argv[2], ['-c', *sys.argv[3:]]\n"
        "exec(code)\n"
    )
    command = ["make", "demo", f"PYTHON={sys.executable} old.py", "VENV=.venv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "needs Python 3.11 or later" in done.stderr
    assert "is 3.9.6" in done.stderr and not (tmp_path / ".venv").exists()
