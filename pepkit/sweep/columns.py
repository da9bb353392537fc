"""A row as the cells of one line in the CSV file.

Each line names its sweep and ends in a checksum that tells a whole row from a torn or altered one.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from pepkit.inputs.methods import formula_variables
from pepkit.rationals import exact_text
from pepkit.sweep.grid import Grid
from pepkit.sweep.rows import Case, Cells, digest, number

#: A file has these only if its sweep needs them, so that others keep the first release's layout.
_OPTIONAL = ("claim", "verdict", "measure", "initial", "iterate")


def _inert(text: str) -> str:
    """Text on one line, which no spreadsheet runs as a formula."""
    line = "".join(c if c.isprintable() else " " for c in text[:2000]).strip()
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line


def is_sweep_header(header: Sequence[str]) -> bool:
    return {"status", "method", "steps", "checksum"} <= set(header)


class Columns:
    """The layout of a grid's file, with those optional columns that are in `wanted`."""

    def __init__(self, grid: Grid[Any], wanted: Collection[str]) -> None:
        self._grid = grid
        step = ["step"] if grid.has_constant_step and "step" in wanted else []
        #: The column of each parameter, which has its name unless another column does.
        self.parameters = {
            name: f"parameter {name}" if name in grid.RESULTS else name
            for name in (*grid.parameters, *step)
        }
        self._numbers = tuple(dict.fromkeys([*grid.leading, *self.parameters.values()]))
        results = (name for name in grid.RESULTS if name in wanted or name not in _OPTIONAL)
        self.names = (*self._numbers, *results)

    def cells(self, row: Case, sweep: Cells) -> list[str]:
        """`sweep` has the cells that say which sweep this is."""
        values = formula_variables(self._grid.definition, dict(row.parameters))
        cells = dict.fromkeys(self.names, "") | sweep | row.cells()
        cells |= {self.parameters.get(name, name): exact_text(x) for name, x in values.items()}
        cells |= {name: _inert(cells[name]) for name in ("note", "certificate")}
        cells["seconds"] = f"{row.seconds:.3f}"
        cells["checksum"] = self._checksum(cells)
        return [cells[name] for name in self.names]

    def _checksum(self, cells: Cells) -> str:
        """Of the values, not their spelling, so that a program may save 1e-6 as 0.000001."""
        numbers, texts = self._grid.checked_cells({name: cells[name] for name in self.names})
        values = map(number, [*(cells[name] for name in self._numbers), *numbers])
        return digest(*(x and exact_text(x) for x in values), *texts)

    def intact(self, header: list[str], fields: list[str]) -> Cells | None:
        """The cells by name, if the line is the one that was written."""
        try:
            cells = dict(zip(header, fields + [""] * (len(header) - len(fields)), strict=True))
            return cells if self._checksum(cells) == cells["checksum"] else None
        except ValueError:
            return None

    def is_torn(self, fields: list[str]) -> bool:
        missing = len(self.names) - len(fields)
        return missing > 0 or (not missing and len(fields[-1].rstrip("\0")) < len(digest()))
