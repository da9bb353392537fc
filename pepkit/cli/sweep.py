"""`pepkit sweep`."""

from __future__ import annotations

import argparse
import inspect
import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from pepkit.cli import INTERRUPTED, REJECTED, SUCCESS, UNDECIDED, complain, options
from pepkit.errors import InputError
from pepkit.rationals import decimal_text, short_text

if TYPE_CHECKING:
    from pepkit.sweep import RateRow, Row

_ROWS_SHOWN = 60
_COMPLAINTS_SHOWN = 5


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("method", metavar="METHOD", help="a name from pepkit methods, or FILE.py:NAME")
    add("-n", metavar="RANGE", help="such as 1:50, 1:50:5 or 5,10,20; both ends count")
    add("--rate", action="store_true", help="the factor for every n, or divergence; no -n")
    add("--steps", metavar="S", help="a formula, or a list or file whose first n entries are used")
    options.add_parameters(parser)
    add("--claim", metavar="FORMULA", help='prove or refute it in each row, as in "4/(n+1)^2"')
    add("--out", metavar="FILE.csv", required=True, help="the rows; an earlier run's are kept")
    add("--tol", default="1e-6", help="the largest upper/lower - 1 (default 1e-6)")
    add("--solver", default="auto", choices=["auto", "native", "scs", "clarabel", "mosek"])
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, metavar="J", help="local processes (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://HOST:8786")
    add(
        "--wait", default="60", metavar="SECONDS", help="for a cluster with no workers (default 60)"
    )
    add("--max-memory", metavar="GB", help="for all jobs together (default: half of the free)")
    add("--certificates", metavar="FOLDER", help="write each case's certificate here")
    add("--plot", metavar="FILE", help="draw the rate against what was swept: .png, .pdf or .svg")
    add("--json", action="store_true", help="print one JSON object")
    parser.description = f"{parser.description}. Each parameter takes a list or a range."
    parser.epilog = "example: pepkit sweep gradient-descent -n 5 --step 0.1:1.9:0.1 --out rows.csv"


def _require_plot(args: argparse.Namespace) -> None:
    from pepkit.plot._canvas import require_picture

    require_picture(args.plot)
    for flag, other in (("--out", args.out), ("--steps", args.steps)):
        if other and os.path.realpath(other) == os.path.realpath(args.plot):
            raise InputError(f"--plot would overwrite the file of {flag}")


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from tqdm import tqdm

    with ExitStack() as stack:
        bar: Any = None

        def show(finished: int, total: int) -> None:
            nonlocal bar
            if bar is None:  # disable=None: only on a terminal
                bar = tqdm(total=total, initial=finished, unit="case", leave=False, disable=None)
                stack.enter_context(bar)
            bar.update(finished - bar.n)

        yield show


def _digits(value: Fraction | None, rounding: Literal["down", "up"]) -> str:
    return "-" if value is None else decimal_text(value, 10, rounding)


def _shown(row: Row | RateRow) -> dict[str, str]:
    """Its line in the printed table."""
    values = {name: short_text(x) for name, x in row.parameters.items()}
    if row.n is None:
        outcome = row.outcome + f" of period {row.period}" * bool(row.period)
        return values | {
            "outcome": outcome if row.status == "ok" else row.status,
            "factor at least": _digits(row.factor_at_least, "down"),
            "proved bound": row.bound or "-",
        }
    words = "exact" if row.exact else row.status, "rounded" * row.rounded, "relaxed" * row.relaxed
    claim = {"claim": short_text(row.claim or 0), "verdict": row.verdict} if row.verdict else {}
    bounds = {"lower": _digits(row.lower, "down"), "upper": _digits(row.upper, "up")}
    return {"n": str(row.n), **values, **bounds, "status": ", ".join(filter(None, words)), **claim}


def _print_table(rows: list[Any]) -> None:
    lines = list(map(_shown, rows))
    table = [[name, *(line.get(name, "-") for line in lines)] for name in max(lines, key=len)]
    widths = [max(map(len, column)) for column in table]
    for cells in zip(*table, strict=True):
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


def _tally(words: Iterable[str | None]) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(words).most_common() if word)


def _print_summary(rows: list[Any], out: str) -> None:
    if len(rows) <= _ROWS_SHOWN:
        _print_table(rows)
    if rows[0].n is None:
        outcomes = (row.outcome if row.status == "ok" else row.status for row in rows)
        print(f"Rows in {out}: {_tally(outcomes)}.")
        return
    print(f"Rows in {out}: {_tally(row.status for row in rows)}.")
    if count := sum(row.rounded for row in rows):
        print(f"{count} rounded: the bounds are about rationals near the irrational coefficients.")
    if count := sum(row.relaxed for row in rows):
        print(
            f"{count} relaxed: the lower bound is about the class's inequalities, not its members."
        )
    if verdicts := _tally(row.verdict for row in rows):
        print(f"The claim: {verdicts}.")


def _shortfall(row: Row | RateRow, wants_file: bool) -> str | None:
    """Why the row is not all that was asked for."""
    if row.status != "ok":
        return row.note or row.status
    if not row.has_proof:
        return "neither a bound nor divergence was proved"
    if wants_file and not row.certificate:
        return row.note or "no certificate was written"
    return "the claim is undecided" if getattr(row, "verdict", None) == "undecided" else None


def run(args: argparse.Namespace) -> int:
    if args.plot is not None:
        _require_plot(args)
    memory = options.max_memory(args)
    # Dask logs tracebacks about the troubles that are reported here in one line.
    logging.disable(logging.CRITICAL if args.scheduler else logging.NOTSET)

    from pepkit.sweep import sweep

    parameters = options.parameters_beside(
        args, inspect.signature(sweep).parameters.keys() - {"rate"}
    )
    parameters |= options.rate_flag(args, parameters)
    try:
        with _progress_bar() as show, redirect_stdout(sys.stderr):  # a user's method may print
            rows = sweep(
                args.method,
                args.n,
                steps=args.steps,
                claim=args.claim,
                out=args.out,
                tol=args.tol,
                solver=args.solver,
                jobs=args.jobs,
                scheduler=args.scheduler,
                wait=args.wait,
                certificates=args.certificates,
                max_memory=memory,
                progress=show,
                **parameters,
            )
            described = [row.to_json() for row in rows]  # their caveats may run a builder again
    except KeyboardInterrupt:
        complain(f"interrupted; finished rows are in {args.out}, and the same command resumes")
        return INTERRUPTED
    finally:
        logging.disable(logging.NOTSET)
    if args.json:
        options.print_json({"out": args.out, "rows": described})
    else:
        _print_summary(rows, args.out)
    wants_files = args.certificates is not None
    wanting = [f"{row.place}: {why}" for row in rows if (why := _shortfall(row, wants_files))]
    for line in wanting[:_COMPLAINTS_SHOWN]:
        complain(line)
    if args.plot is not None and any(row.status != "failed" for row in rows):
        from pepkit.plot import rates
        from pepkit.plot._canvas import save_picture

        save_picture(partial(rates, rows), args.plot)
    if args.claim is not None and any(row.verdict == "refuted" for row in rows):
        return REJECTED
    return UNDECIDED if wanting else SUCCESS
