"""The theorems of `theorem_methods.py` by `pk.rate`: `python benchmarks/theorems.py [NAME ...]`.

Each is proved as a claim, and then sought with none, at the row's example of its parameters. Every
bound is compared with `verify` at a few n. The seconds are CPU time.
"""

import statistics
import sys
import time
from typing import Any

from theorem_methods import THEOREMS, Row

import pepkit as pk

COMPARED = 1, 2, 5


def name_of(row: Row) -> str:
    return row.method if isinstance(row.method, str) else str(row.method.name)


def timed_rate(row: Row, claim: str | None, **options: Any) -> tuple[pk.Rate, float]:
    start = time.process_time()
    found = pk.rate(row.method, claim, iterate=row.iterate, **options)
    return found, time.process_time() - start


def require_above_true_rates(row: Row, theorems: list[pk.Rate]) -> None:
    for n in COMPARED:
        lower = pk.verify(row.method, n, tol="1e-3", iterate=row.iterate, **row.example).lower
        if any(found.formula and lower and lower > found.bound(n) for found in theorems):
            raise SystemExit(f"{name_of(row)}: a proved bound is below the true rate at n = {n}")


def at_fixed_parameters(rows: list[Row]) -> None:
    print("| method | claim | verdict | seconds | found with no claim | seconds |")
    print("|---|---|---|---|---|---|")
    times = []
    for row in rows:
        found, seconds = timed_rate(row, None, **row.example)
        theorems, claimed = [found], " | | "
        if row.claim is not None:
            decided, own = timed_rate(row, row.claim, **row.example)
            theorems.append(decided)
            claimed = f"`{row.claim}` | {decided.verdict} | {own:.1f}"
        require_above_true_rates(row, theorems)
        given = "".join(f", {key} = {value}" for key, value in row.example.items())
        print(
            f"| `{name_of(row)}`{given} | {claimed} | `{found.formula}` | {seconds:.1f} |",
            flush=True,
        )
        times.append(seconds)
    print(f"\nWith no claim, the median is {statistics.median(times):.1f} s.")


def main() -> None:
    pk.rate("gradient-descent", mu="1/2", measure="distance")  # this loads the modules
    at_fixed_parameters(
        [row for row in THEOREMS if name_of(row) in (sys.argv[1:] or [name_of(row)])]
    )


if __name__ == "__main__":
    main()
