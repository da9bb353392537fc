"""The CSV file: a line for each finished case, valid whenever the process is killed.

A new row is appended in one write; any other change replaces the file in one step.
"""

from __future__ import annotations

import codecs
import csv
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic

from pepkit.errors import InputError, excerpt
from pepkit.files import PathLike, read_bytes, require_writable, write_atomically
from pepkit.methods.catalogue import is_named
from pepkit.sweep.columns import Columns, is_sweep_header
from pepkit.sweep.grid import Grid, R
from pepkit.sweep.rows import Cells, Key, number

_MAX_BYTES = 2**30
_ADVICE = "; choose another file, or delete this one"


def _line(cells: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


class Table(Generic[R]):
    """The rows of one sweep, kept in step with the file at `path` if there is one."""

    def __init__(self, path: PathLike | None, grid: Grid[R]) -> None:
        self.rows: dict[Key, R] = {}
        self._lines: dict[Key, str] = {}
        self._path, self._grid = path, grid
        self._defaults = {
            what: name or "" for what, name in grid.definition.default_choices.items()
        }
        #: The measure and the start, where they are not the method's default.
        self.own_choices = {
            what: name
            for what, name in grid.choices.items()
            if name and name != self._defaults[what]
        }
        self._sweep = {"method": grid.definition.name, **grid.settings}
        self._sweep |= self._defaults | self.own_choices
        self._wanted = {*self.own_choices, *grid.wanted, *grid.axes.keys() & {"step"}}
        self._columns = Columns(grid, self._wanted)

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Take the file, read what an earlier run left in it, and sort it at the end."""
        with ExitStack() as stack:
            if (path := self._path) is not None:
                stack.enter_context(_locked(path))
                self._read(path)
            yield
            if path is not None:
                self._rewrite(path)

    def begin(self) -> None:
        """Make the file fit to append to: a header, and no torn line."""
        if self._path is not None:
            self._rewrite(self._path)

    def put(self, row: R) -> None:
        key, line = row.key, self._line_of(row)
        is_new = key not in self.rows
        self.rows[key], self._lines[key] = row, line
        if self._path is None:
            return
        if not is_new or not os.path.exists(self._path):
            self._rewrite(self._path)
            return
        try:
            with open(self._path, "ab") as stream:
                stream.write(line.encode())
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None

    def _rewrite(self, path: PathLike) -> None:
        lines = [_line(self._columns.names), *(self._lines[key] for key in sorted(self._lines))]
        content = "".join(lines).encode()
        if not os.path.exists(path) or read_bytes(path, _MAX_BYTES) != content:
            write_atomically(path, content)

    def _line_of(self, row: R) -> str:
        steps = "" if row.status == "failed" else self._grid.digest(row)
        return _line(self._columns.cells(row, self._sweep | {"steps": steps}))

    def _read(self, path: PathLike) -> None:
        if not os.path.exists(path):
            return
        content = read_bytes(path, _MAX_BYTES)
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
        if _line(self._columns.names).startswith(text):  # empty, or cut off within the header
            return
        (_, header), *lines = _records(text) or [(1, [])]
        stored = self._adopt(path, header)
        for place, fields in lines:
            if cells := stored.intact(header, fields):
                self._require_same_sweep(path, self._defaults | cells)
                self._restore(self._case_of(path, stored, cells), cells)
            elif place != lines[-1][0] or not stored.is_torn(fields):
                raise InputError(
                    f"{path}, line {place}: this is not the row that was written (a spreadsheet "
                    "may have changed a number); delete the line to have it computed again"
                )

    def _adopt(self, path: PathLike, header: list[str]) -> Columns:
        """The file's own layout. It keeps a column `step`, and gains one for several steps."""
        stored = Columns(self._grid, header)
        if not is_sweep_header(header):
            raise InputError(f"{path} exists and is not a sweep's file{_ADVICE}")
        if ("outcome" in header and "n" not in header) != ("outcome" in self._grid.RESULTS):
            kind = "at each n" if "n" in header else "with --rate"
            raise InputError(f"{path} holds a different sweep: one {kind}{_ADVICE}")
        if sorted(header) != sorted(stored.names):
            missing = [f"it has no column {excerpt(c)}" for c in stored.names if c not in header]
            extra = [f"it has a column {excerpt(c)}" for c in header if c not in stored.names]
            found = (*missing, *extra, "it has a column twice")[0]
            raise InputError(f"{path} holds a different sweep, or was edited: {found}{_ADVICE}")
        has_step = "step" in header or len(set(self._grid.axes.get("step", ()))) > 1
        wanted = self._wanted | {"step"} if has_step else self._wanted - {"step"}
        self._columns = Columns(self._grid, wanted)
        return stored

    def _require_same_sweep(self, path: PathLike, cells: Cells) -> None:
        for name, ours in self._sweep.items():
            if number(cells[name]) != number(ours) if name == "tol" else cells[name] != ours:
                found = f"its {name} is {excerpt(cells[name])}, not {excerpt(ours)}"
                raise InputError(f"{path} holds a different sweep: {found}{_ADVICE}")

    def _case_of(self, path: PathLike, stored: Columns, cells: Cells) -> R:
        """The line's case, made anew from today's method. It must state what the line's did."""
        grid = self._grid
        values = {name: number(cells[column]) for name, column in stored.parameters.items()}
        parameters = {name: value for name, value in values.items() if value is not None}
        candidates = [parameters]
        if grid.has_constant_step and "step" in grid.axes and "step" not in parameters:
            candidates[:0] = [parameters | {"step": step} for step in grid.axes["step"]]
        for candidate in candidates:
            case = grid.stored_case(candidate, cells)
            if cells["status"] == "failed":
                return case
            with suppress(InputError):
                if grid.digest(case) == cells["steps"]:
                    return case
        if is_named(grid.definition):
            change = f"its steps at {case.place if case.n is None else f'n = {case.n}'} differ"
        else:
            subject = grid.definition.name + " or its steps" * (grid.definition.steps != "none")
            change = f"{subject} changed after the row at {case.place} was computed"
        raise InputError(f"{path} holds a different sweep: {change}{_ADVICE}")

    def _restore(self, case: R, cells: Cells) -> None:
        with suppress(ValueError):
            case = replace(case, seconds=float(cells["seconds"]))
        remarks: dict[str, Any] = {name: cells[name] for name in ("status", "note")}
        row = self._grid.restored(case, cells)
        row = replace(row, certificate=cells["certificate"] or None, **remarks)
        self.rows[row.key], self._lines[row.key] = row, self._line_of(row)


def _records(text: str) -> list[tuple[int, list[str]]]:
    """The number and the cells of each line that is not blank, however a spreadsheet saved it."""
    lines = [(i, line) for i, line in enumerate(text.splitlines(), 1) if line.strip(",; \t")]
    separator = max(",;\t", key=lines[0][1].count) if lines else ","
    return [(place, _fields(line, separator)) for place, line in lines]


def _fields(line: str, separator: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line.rstrip(f"{separator} ")], delimiter=separator, skipinitialspace=True)
        )
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


@contextmanager
def _locked(path: PathLike) -> Iterator[None]:
    """The system frees the lock when its holder dies, so a killed sweep leaves none behind."""
    from filelock import FileLock, Timeout

    require_writable(path)
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"cannot write {path}: a sweep needs a regular file")
    target = Path(os.path.realpath(path))
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"another sweep is writing {path}; wait for it to end") from None
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
