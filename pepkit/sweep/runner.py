"""`sweep`: find the cases that are still open, hand them out, and record each answer."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from pepkit.certify.verification import solver_named, verify
from pepkit.errors import InputError
from pepkit.files import PathLike, require_writable
from pepkit.inputs.methods import MethodLike
from pepkit.rationals import Number, rational
from pepkit.sweep.cluster import connected, run_on_cluster
from pepkit.sweep.each_n import EachN
from pepkit.sweep.grid import Grid
from pepkit.sweep.ledger import Ledger
from pepkit.sweep.local import Requests, run_locally
from pepkit.sweep.rows import Case, Message
from pepkit.sweep.table import Table

_TOL = Fraction(1, 10**6)


def _not_negative(value: Number, what: str) -> Fraction:
    if (checked := rational(value, what)) < 0:
        raise InputError(f"{what} must not be negative")
    return checked


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    require_writable(folder / "certificate.json")


def sweep(
    method: MethodLike,
    n: Any = None,
    *,
    rate: bool | Any = False,
    steps: Any = None,
    claim: Number | None = None,
    out: PathLike | None = None,
    tol: Number = 1e-6,
    solver: str = "auto",
    jobs: int | None = None,
    scheduler: Any = None,
    wait: Number = 60,
    certificates: PathLike | None = None,
    max_memory: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    **parameters: Any,
) -> list[Any]:
    """Verify a method at every n and every combination of its parameters.

    `method` is a name, an algorithm, a function that returns a `Problem`, or "FILE.py:NAME".
    `n` is whole numbers, or text such as "1:50", "1:50:5" or "5,10,20"; ranges include both ends.
    Each parameter, such as `mu` or `step`, is a number, several, or a range such as "0.1:1.9:0.1".
    `measure`, `initial` and `claim`, a formula in n and the parameters, are as for `verify`. So are
    `steps`, but of a list or a file each case takes the first n.

    With `rate=True` there is no n: a `RateRow` has what `pepkit.rate` proves at its parameters.

    Rows are saved to the CSV file `out` as they finish, and a second call computes only the rows
    that are not "ok" yet. Cases run on `jobs` local processes (default: one for each core), which
    share `max_memory` bytes, or through the Dask `scheduler`, an address or a client; that may
    be without workers for `wait` seconds. `progress` is called with (finished, all) cases.

    Returns the grid's rows, sorted by parameters and then by n. A failed case is a row too.
    """
    backend, tolerance = solver_named(solver), _not_negative(tol, "tol")
    memory = None if max_memory is None else int(_not_negative(max_memory, "max_memory"))
    if memory == 0:
        raise InputError("the limit on memory must be positive")
    patience = float(min(_not_negative(wait, "wait"), Fraction(10**9)))
    if jobs is not None and scheduler is not None:
        raise InputError("give jobs or a scheduler, not both")
    if jobs is not None and not (isinstance(jobs, numbers.Integral) and jobs >= 1):
        raise InputError("jobs must be a whole number, at least 1")
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function of two numbers: (finished, all) cases")
    if not isinstance(rate, bool):  # a parameter of the method has that name
        parameters["rate"], rate = rate, False
    grid: Grid[Any]
    if rate:
        from pepkit.sweep.all_n import AllN  # slow to load

        if claim is not None:
            raise InputError("with rate, a sweep takes no claim; rate --for-all decides one")
        if n is not None or backend != "native" or tolerance != _TOL:
            raise InputError("with rate the rows are for every n: give no n, tol or solver")
        grid = AllN(method, steps, parameters)
        cases: list[Any] = grid.cases()
    else:
        grid = EachN(method, steps, parameters, claim, tolerance, backend)
        cases = grid.cases(n)
    table: Table[Any] = Table(out, grid)
    folder = None if certificates is None else Path(certificates)
    if (
        folder is not None
        and out is not None
        and folder.resolve().is_relative_to(Path(out).resolve())
    ):
        raise InputError(f"{out} cannot be both the file of rows and a folder for certificates")
    ledger: Ledger[Any] = Ledger(grid, table, folder, scheduler is not None)
    report = progress or (lambda *_: None)

    with table.opened(), ExitStack() as stack:
        todo = [case for case in cases if case.method is not None and not ledger.is_done(case)]
        todo.sort(key=lambda case: case.n or 0)
        finished = len(cases) - len(todo)

        def record(case: Case, answer: Message) -> None:
            nonlocal finished
            ledger.record(case, answer)
            if not answer.get("provisional"):
                report(finished := finished + 1, len(cases))

        def requests() -> Requests:
            for case in todo:
                try:
                    yield case, ledger.request(case)
                except InputError as error:
                    record(case, {"error": str(error)})

        if todo and scheduler is not None:
            client = stack.enter_context(connected(scheduler))
            answers = run_on_cluster(requests(), client, memory, patience)
        else:
            if todo and backend != "native":  # a missing solver is one error, not one a case
                verify("picard", 1, solver=backend)
            answers = run_locally(requests(), len(todo), jobs, memory)
        stack.enter_context(closing(answers))
        if folder is not None:
            _prepare(folder)
        table.begin()
        for case in cases:
            if case.method is None:
                table.put(case)
        report(finished, len(cases))
        for case, answer in answers:
            record(case, answer)
    return [replace(table.rows[case.key], derived=grid.derived) for case in cases]
