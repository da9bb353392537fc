"""Running a user's script or notebook as Python would, with a say in each `PEP.solve`."""

from __future__ import annotations

import contextlib
import functools
import linecache
import math
import os
import runpy
import sys
import traceback
import types
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np
import PEPit

from pepkit.errors import InputError
from pepkit.pepit import older
from pepkit.pepit.notebook import Notebook
from pepkit.pepit.snapshot import Snapshot, snapshot, with_restored


@dataclass(eq=False)
class Solve:
    #: The problem at that moment, or why it could not be read.
    taken: Snapshot | InputError
    #: The file and line of the call.
    place: str
    #: What PEPit returned, once it has, if that is a finite number.
    value: float | None = None
    #: Whether the time limit ended PEPit's solver.
    stopped: bool = False


#: It gets the solve and a function that runs PEPit's solver, and returns what the script gets.
Handler = Callable[[Solve, Callable[[], Any]], Any]


@contextlib.contextmanager
def intercepted(handle: Handler) -> Iterator[None]:
    """Meanwhile each `PEP.solve` goes to `handle`, and may be called as older PEPits had it."""
    original = PEPit.PEP.solve

    @functools.wraps(original)
    def replacement(problem: Any, *arguments: Any, **options: Any) -> Any:
        options = dict(**older.keywords(original, arguments), **options)
        wants_problem = options.pop(older.WHOLE_PROBLEM, False)
        if is_fresh := problem.objective is None:
            problem._prepare_constraints(verbose=options.get("verbose", 1))
        caller = sys._getframe(1)
        place = f"{os.path.basename(caller.f_code.co_filename)}:{caller.f_lineno}"
        solve = Solve(_taken(problem, is_fresh), place)

        def run_solver() -> Any:
            with with_restored(problem):
                value = original(problem, **options)
            if value is not None and math.isfinite(value):
                solve.value = float(value)
            return problem.wrapper.prob if wants_problem else value

        found = handle(solve, run_solver)
        is_bound = wants_problem and isinstance(found, float)  # in place of cvxpy's problem
        return types.SimpleNamespace(value=found, status="optimal") if is_bound else found

    with mock.patch.object(PEPit.PEP, "solve", replacement), older.old_names():
        yield


@contextlib.contextmanager
def watching() -> Iterator[list[Solve]]:
    """A list that gets an entry for each solve, even one in which PEPit's solver fails."""
    solves: list[Solve] = []

    def note(solve: Solve, run_solver: Callable[[], Any]) -> Any:
        solves.append(solve)
        return run_solver()

    with intercepted(note):
        yield solves


def _taken(problem: Any, is_fresh: bool) -> Snapshot | InputError:
    """The script must run on, whatever we make of its problem."""
    try:
        with np.errstate(all="ignore"):
            return snapshot(problem, is_fresh)
    except InputError as error:
        return error


def run_script(path: str, arguments: Sequence[str], notebook: Notebook | None) -> str | None:
    """What Python would have printed about the script's failure. None if it succeeded.

    Afterwards the folder, the streams and the settings that the script changed are as before.
    """
    with (
        mock.patch.multiple(
            sys,
            argv=[path, *arguments],
            path=[os.path.dirname(os.path.realpath(path)), *sys.path],
            stdout=sys.stdout,
            stderr=sys.stderr,
        ),
        contextlib.chdir(os.curdir),
        warnings.catch_warnings(),
        np.errstate(),
    ):
        try:
            if notebook is None:
                runpy.run_path(path, run_name="__main__")
            else:
                _run_cells(path, notebook)
        except SystemExit as stop:
            if stop.code not in (0, None):
                is_status = isinstance(stop.code, int)
                return f"It exited with status {stop.code}.\n" if is_status else f"{stop.code}\n"
        except Exception as error:
            return _own_traceback(error)
    return None


def _run_cells(path: str, notebook: Notebook) -> None:
    """As Jupyter does: in the notebook's folder, and with no window for a figure."""
    os.chdir(os.path.dirname(os.path.abspath(path)))
    module, outer = types.ModuleType("__main__"), sys.modules["__main__"]
    vars(module)["display"] = print  # Jupyter defines it
    sys.modules["__main__"] = module
    try:
        with mock.patch.dict(os.environ, MPLBACKEND="Agg"):
            for number, code in notebook.cells.items():
                name = f"{os.path.basename(path)}, cell {number}"
                linecache.cache[name] = len(code), None, code.splitlines(keepends=True), name
                exec(compile(code, name, "exec", dont_inherit=True), vars(module))
    finally:
        sys.modules["__main__"] = outer


def _own_traceback(error: Exception) -> str:
    """Without the frames that ran the script."""
    report = traceback.TracebackException.from_exception(error)
    runner, home = runpy.run_path.__code__.co_filename, os.path.dirname(__file__)
    report.stack[:] = [
        frame
        for frame in report.stack
        if frame.filename != runner and os.path.dirname(frame.filename) != home
    ]
    return "".join(report.format())
