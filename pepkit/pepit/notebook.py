"""The Python code of a Jupyter notebook, without IPython's magics and shell lines."""

from __future__ import annotations

import ast
import json
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

from pepkit.errors import InputError, excerpt
from pepkit.files import read_bytes

_MAX_BYTES = 2**29  # a notebook holds its pictures
#: These only time, profile or silence Python code, so that code is run.
_WRAPPERS = r"(?:time|timeit|prun|capture)\b"
_WRAPPED_LINE = re.compile(rf"(\s*(?:[\w, ]+=\s*)?)%{_WRAPPERS}(?:\s+-[nrp]\s*\d+|\s+-\w+)*\s+(.+)")
_RUN_LINE = re.compile(r"""(\s*)%run\s+(?:-i\s+)?["']?([^"']+\.py)["']?\s*""")
_IPYTHON_LINE = re.compile(r"(\s*)(?:(?:[\w, ]+=\s*)?[%!].*|\?.*|[\w.]+\?\??|(?:pip|conda) .*)\s*")


@dataclass(frozen=True)
class Notebook:
    #: The code of each cell, by the cell's number among all cells. Lines keep their numbers.
    cells: dict[int, str]
    #: Where each skipped line is, and what it says.
    skipped: list[str]


def read_notebook(path: str) -> Notebook:
    notebook = Notebook({}, [])
    for number, source in _sources(path).items():
        notebook.cells[number], skipped = _python(source, Path(path).parent)
        notebook.skipped.extend(f"cell {number}: {excerpt(line.strip(), 60)}" for line in skipped)
    return notebook


def _sources(path: str) -> dict[int, str]:
    content = read_bytes(path, _MAX_BYTES)
    try:
        cells = enumerate(json.loads(content)["cells"], 1)
        return {k: "".join(cell["source"]) for k, cell in cells if cell["cell_type"] == "code"}
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not a Jupyter notebook, which is JSON: {error}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is not a Jupyter notebook of format 4") from None


def _python(source: str, folder: Path) -> tuple[str, list[str]]:
    """The cell as Python, and the lines that were taken out of it.

    Only a line at which Python's parser stops is taken: `% 2` may well continue an expression.
    """
    lines, skipped = dedent(re.sub(r"\r\n?", "\n", source)).split("\n"), []
    first = next((line.strip() for line in lines if line.strip()), "")
    if first.startswith("%%") and not re.match(f"%%{_WRAPPERS}", first):
        return "", [first]
    while (row := _first_error(lines)) is not None:
        if wrapped := _WRAPPED_LINE.fullmatch(lines[row]):
            lines[row] = "".join(wrapped.groups())
        elif (run := _RUN_LINE.fullmatch(lines[row])) and (folder / run[2]).is_file():
            lines[row] = f"{run[1]}exec(compile(open({run[2]!r}, 'rb').read(), {run[2]!r}, 'exec'))"
        elif foreign := _IPYTHON_LINE.fullmatch(lines[row]):
            skipped.append(lines[row])
            last = row
            while lines[last].endswith("\\") and last + 1 < len(lines):
                last += 1
            lines[row : last + 1] = [f"{foreign[1]}pass", *[""] * (last - row)]
        else:
            break  # the author's own mistake, which running the cell shows
    return "\n".join(lines), skipped


def _first_error(lines: list[str]) -> int | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse("\n".join(lines))
    except SyntaxError as error:
        return min(error.lineno or 1, len(lines)) - 1
    except (ValueError, RecursionError):  # running the cell shows these too
        pass
    return None
