"""A row as the cells of one line in the CSV file.

Each line names its sweep and ends in a checksum that tells a whole row from a torn or altered one.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from fractions import Fraction

from pepkit.inputs.methods import formula_variables
from pepkit.limits import MAX_CERTIFICATE_DIGITS
from pepkit.rationals import bound_text, decimal_text, exact_text, parse, to_fraction
from pepkit.sweep.grid import Grid
from pepkit.sweep.rows import Row, digest

Cells = dict[str, str]

_RESULTS = (
    "lower", "upper", "lower_decimal", "upper_decimal", "exact", "status", "claim", "verdict",
    "note", "seconds", "certificate", "method", "measure", "initial", "iterate", "steps", "tol",
    "solver", "checksum",
)  # fmt: skip
#: A file has these only if its sweep needs them, so that others keep the first release's layout.
_OPTIONAL = ("claim", "verdict", "measure", "initial", "iterate")
_CHECKED_TEXTS = ("status", "method", "measure", "initial", "iterate", "steps", "solver")


def number(text: str | None) -> Fraction | None:
    return to_fraction(parse(text, max_digits=MAX_CERTIFICATE_DIGITS)) if text else None


def _inert(text: str) -> str:
    """Text on one line, which no spreadsheet runs as a formula."""
    line = "".join(c if c.isprintable() else " " for c in text[:2000]).strip()
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line


def is_sweep_header(header: Sequence[str]) -> bool:
    return {"n", *_RESULTS} <= {*header, *_OPTIONAL}


class Columns:
    """The layout of a grid's file, with those optional columns that are in `wanted`."""

    def __init__(self, grid: Grid, wanted: Collection[str]) -> None:
        self._definition = grid.definition
        step = ["step"] if grid.has_constant_step and "step" in wanted else []
        #: The column of each parameter, which has its name unless another column does.
        self.parameters = {
            name: f"parameter {name}" if name in _RESULTS else name
            for name in (*grid.parameters, *step)
        }
        self._numbers = tuple(dict.fromkeys(["n", "mu", "gamma", *self.parameters.values()]))
        results = (name for name in _RESULTS if name in wanted or name not in _OPTIONAL)
        self.names = (*self._numbers, *results)

    def cells(self, row: Row, sweep: Cells) -> list[str]:
        """`sweep` has the cells that say which sweep this is."""
        values = formula_variables(self._definition, dict(row.parameters))
        cells = dict.fromkeys(self.names, "") | sweep
        cells |= {self.parameters.get(name, name): exact_text(x) for name, x in values.items()}
        cells |= {
            "n": str(row.n),
            "lower": bound_text(row.lower, "down") or "",
            "upper": bound_text(row.upper, "up") or "",
            "lower_decimal": "" if row.lower is None else decimal_text(row.lower, 12, "down"),
            "upper_decimal": "" if row.upper is None else decimal_text(row.upper, 12, "up"),
            "exact": str(row.exact).lower(),
            "status": row.status,
            "claim": bound_text(row.claim, "up" if row.verdict == "proved" else "down") or "",
            "verdict": row.verdict or "",
            "note": _inert(row.note),
            "seconds": f"{row.seconds:.3f}",
            "certificate": _inert(row.certificate or ""),
        }
        cells["checksum"] = self._checksum(cells)
        return [cells[name] for name in self.names]

    def _checksum(self, cells: Cells) -> str:
        """Of the values, not their spelling, so that a program may save 1e-6 as 0.000001."""
        numbers = (number(cells[name]) for name in (*self._numbers, "lower", "upper", "tol"))
        texts = (cells[name] for name in _CHECKED_TEXTS if name in self.names)
        return digest(*(x and exact_text(x) for x in numbers), *texts)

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
