"""`pepkit pepit`."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pepkit.cli import SUCCESS, UNDECIDED, complain, options
from pepkit.clock import Clock
from pepkit.errors import InputError
from pepkit.files import require_writable
from pepkit.pepit import require_pepit
from pepkit.pepit.notebook import read_notebook
from pepkit.rationals import rational

if TYPE_CHECKING:
    from pepkit.pepit.proving import Record


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s SCRIPT.py [options] [-- ARGUMENTS...]"
    parser.epilog = "example: pepkit pepit my_script.py --out proofs"
    parser.add_argument("script", metavar="SCRIPT.py", help="or a notebook, .ipynb")
    parser.add_argument("--tol", default="1e-6", help="the largest upper/lower - 1 (default 1e-6)")
    parser.add_argument("--time-limit", metavar="SECONDS", help="for each solve and its proof")
    parser.add_argument(
        "--skip-solver", action="store_true", help="PEP.solve returns the proved upper bound"
    )
    parser.add_argument("--out", metavar="FOLDER", help="write a certificate for each solve here")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _require_good_input(args: argparse.Namespace) -> None:
    """Before the script, which may take long."""
    if not os.path.isfile(args.script):
        reason = "it is a folder" if os.path.isdir(args.script) else "there is no such file"
        raise InputError(f"cannot run {args.script}: {reason}")
    if rational(args.tol, "tol") < 0:
        raise InputError("tol must not be negative")
    Clock.starting_now(args.time_limit, None)
    require_pepit()
    if args.out is not None:
        try:
            os.makedirs(args.out, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {args.out}: {error.strerror}") from None
        require_writable(f"{_stem(args)}-1.json")


def _stem(args: argparse.Namespace) -> str:
    """Of the certificates' paths. It is absolute, since the script may change the folder."""
    return str(Path(args.out, Path(args.script).stem).absolute())


@contextlib.contextmanager
def _output_on_stderr() -> Iterator[None]:
    """Also that of solvers and child processes, which write past `sys.stdout`."""
    real, saved = sys.stdout, os.dup(1)
    real.flush()
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        real.flush()
        os.dup2(saved, 1)
        os.close(saved)


class _Report:
    """The latest record of each solve. Without `--json` each is printed as it comes."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.records: dict[int, Record] = {}
        self._args, self._latest = args, 0
        self._stream = sys.stdout  # the script may redirect its own

    def add(self, record: Record) -> None:
        if path := record.fields["certificate"]:
            path = record.fields["certificate"] = str(Path(self._args.out, Path(path).name))
        if record.comparison is None:
            text = f"\nSolve {record.number}, at {record.place}\n{record.text}"
            text += f"\nCertificate written to {path}" if path else ""
        elif record.number == self._latest:
            text = record.comparison
        else:
            text = f"\nSolve {record.number}: {record.comparison}"
        self.records[record.number], self._latest = record, record.number
        if not self._args.json:
            print(text, file=self._stream, flush=True)


def run(args: argparse.Namespace) -> int:
    _require_good_input(args)
    notebook = read_notebook(args.script) if args.script.lower().endswith(".ipynb") else None
    for line in notebook.skipped if notebook else ():
        complain(f"skipped, since it is not Python: {line}")

    from pepkit.pepit.proving import Options, proving  # after the checks: these are slow to load
    from pepkit.pepit.script import run_script

    report, stem = _Report(args), None if args.out is None else _stem(args)
    chosen = Options(args.tol, args.time_limit, args.skip_solver, stem)
    try:
        with (
            _output_on_stderr() if args.json else contextlib.nullcontext(),
            proving(chosen, report.add, options.status_line),
        ):
            failure = run_script(args.script, args.passed_on, notebook)
    finally:  # Ctrl-C loses none of the results before it
        records = [report.records[number] for number in sorted(report.records)]
        if args.json:
            skipped = {"skipped": notebook.skipped} if notebook else {}
            options.print_json({"results": [record.fields for record in records]} | skipped)
    sys.stdout.flush()
    if failure is not None:
        sys.stderr.write(failure)
        if (args.skip_solver or args.time_limit) and "must be solved" in failure:
            complain("PEPit has no values to evaluate after --skip-solver or its --time-limit")
        raise InputError(f"{args.script} itself failed, as shown above")
    if not records:
        raise InputError(f"{args.script} never called PEP.solve, so there is nothing to prove")
    if unsaved := next((record.failure for record in records if record.failure), None):
        raise InputError(unsaved)
    return SUCCESS if all(record.fields["converged"] for record in records) else UNDECIDED
