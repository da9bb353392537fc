"""The theorems of `theorem_methods.py` by `pk.rate`: `python benchmarks/theorems.py [NAME ...]`.

Each is proved as a claim, and then sought with none, at the row's example of its parameters. Every
bound is compared with `verify` at a few n. The seconds are CPU time, and include the report.
"""

import statistics
import sys
import time
from typing import NamedTuple

from theorem_methods import THEOREMS, Row

import pepkit as pk
from pepkit.lyapunov.prover import Proved

COMPARED = 1, 2, 5


def name_of(row: Row) -> str:
    return row.method if isinstance(row.method, str) else str(row.method.name)


class Timed(NamedTuple):
    found: pk.Rate
    #: Until the first bound is reported, if one is, and until the whole report is written.
    first: float | None
    seconds: float


def timed_rate(row: Row, claim: str | None) -> Timed:
    start, bounds = time.process_time(), []

    def progress(stage: str) -> None:
        if isinstance(stage, Proved):
            bounds.append(time.process_time() - start)

    found = pk.rate(row.method, claim, iterate=row.iterate, progress=progress, **row.example)
    str(found)
    return Timed(found, min(bounds, default=None), time.process_time() - start)


def require_above_true_rates(row: Row, theorems: list[pk.Rate]) -> None:
    for n in COMPARED:
        lower = pk.verify(row.method, n, tol="1e-3", iterate=row.iterate, **row.example).lower
        if any(found.formula and lower and lower > found.bound(n) for found in theorems):
            raise SystemExit(f"{name_of(row)}: a proved bound is below the true rate at n = {n}")


def at_fixed_parameters(rows: list[Row]) -> None:
    print("| method | claim | verdict | seconds | found with no claim | first bound | seconds |")
    print("|---|---|---|---|---|---|---|")
    searches = []
    for row in rows:
        searches.append(search := timed_rate(row, None))
        theorems, claimed = [search.found], " | | "
        if row.claim is not None:
            decided = timed_rate(row, row.claim)
            theorems.append(decided.found)
            claimed = f"`{row.claim}` | {decided.found.verdict} | {decided.seconds:.1f}"
        require_above_true_rates(row, theorems)
        given = "".join(f", {key} = {value}" for key, value in row.example.items())
        first = "" if search.first is None else f"{search.first:.1f}"
        found = f"`{search.found.formula}` | {first} | {search.seconds:.1f}"
        print(f"| `{name_of(row)}`{given} | {claimed} | {found} |", flush=True)
    print(f"\nWith no claim, the median is {statistics.median(s.seconds for s in searches):.1f} s.")


def main() -> None:
    pk.rate("gradient-descent", mu="1/2", measure="distance")  # this loads the modules
    at_fixed_parameters(
        [row for row in THEOREMS if name_of(row) in (sys.argv[1:] or [name_of(row)])]
    )


if __name__ == "__main__":
    main()
