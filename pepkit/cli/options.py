"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
import json
import os
import shutil
import sys
import time
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from pepkit.errors import InputError, excerpt
from pepkit.files import require_writable
from pepkit.methods.arguments import CHOICES
from pepkit.methods.catalogue import CATALOGUE
from pepkit.rationals import bound_text as bound_text
from pepkit.rationals import rational

_QUIET_SECONDS = 1.0

PARAMETERS = tuple(dict.fromkeys(name for entry in CATALOGUE.values() for name in entry.parameters))


def add_parameters(parser: argparse.ArgumentParser) -> None:
    """A flag for each parameter that a named method has, `--set` for any other, and the choices."""
    meanings = {
        "gamma": "T is 1/gamma-Lipschitz",
        "mu": "strong monotonicity or convexity",
        "L": "the Lipschitz constant of the gradient or operator",
        "M": "the Lipschitz constant of a nonsmooth function",
        "alpha": "heavy ball's step size",
        "beta": "cocoercivity, or heavy ball's momentum",
        "step": "a constant step size",
        "relaxation": "of a splitting method",
        "sigma": "the dual step size",
    }
    add = parser.add_argument
    for name in PARAMETERS:
        add(f"--{name}", metavar="Q", help=meanings.get(name, "see pepkit methods"))
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=Q",
        help="a parameter of your own method: a number, or a formula such as 1/L; may be repeated",
    )
    add("--measure", metavar="NAME", help="what is bounded, such as value, distance or residual")
    add("--initial", metavar="NAME", help="what it is compared with at the start, such as distance")
    add("--iterate", choices=("last", "best"), help="best bounds the least measure over k = 0..n")


def add_region(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--for-all",
        action="append",
        metavar="REGION",
        help='keep its names as symbols, and prove it for all their values: "0 < h <= 1"',
    )


def parameters(args: argparse.Namespace) -> dict[str, Any]:
    """What `add_parameters` read, as texts for the keywords of `pepkit.method`."""
    flags = (*PARAMETERS, *CHOICES)
    given = {name: value for name in flags if (value := getattr(args, name)) is not None}
    for assignment in args.set:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        name = unicodedata.normalize("NFKC", name)  # as Python does to the argument's name
        if not (equals and name.isidentifier() and value):
            raise InputError(f"--set takes NAME=VALUE, as in alpha=0.9, not {excerpt(assignment)}")
        if name in ("n", "steps"):
            raise InputError(f"give {name} with {'-n' if name == 'n' else '--steps'}, not --set")
        if name in given:
            raise InputError(f"the parameter {name} is given twice")
        given[name] = value
    return given


def parameters_beside(args: argparse.Namespace, taken: Collection[str]) -> dict[str, Any]:
    """`parameters`, for a function that has options of these names."""
    given = parameters(args)
    for name in sorted(given.keys() & set(taken) - {"parameters", "options", *CHOICES}):
        raise InputError(f"--set cannot give {name}: that is an option of {args.command} itself")
    return given


def rate_flag(args: argparse.Namespace, parameters: Collection[str]) -> dict[str, Any]:
    """`--rate` as a keyword. Without it, a method's own parameter may have that name."""
    if args.rate and "rate" in parameters:
        raise InputError("with --rate, --set cannot give rate; give the parameter another name")
    return {"rate": True} if args.rate else {}


def require_safe_outputs(args: argparse.Namespace, *paths: str | None) -> None:
    """Each can be written, and is neither the method's file nor that of its steps."""
    inputs = {"method's": args.method.rpartition(":")[0], "steps": args.steps}
    for path in (path for path in paths if path is not None):
        require_writable(path)
        for kind, given in inputs.items():
            if given and _is_same_file(given, path):
                raise InputError(f"the result would overwrite the {kind} file {path}")


def _is_same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.abspath(first) == os.path.abspath(second)


def max_memory(args: argparse.Namespace) -> int | None:
    """`--max-memory`, in bytes."""
    if args.max_memory is None:
        return None
    return int(rational(args.max_memory, "--max-memory") * 10**9)


def print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(fields, indent=1))


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A function that shows one line of progress on a terminal, once the wait is noticeable.

    Meanwhile, what a user's method prints goes to standard error, and spoils no `--json`.
    """
    start, shown = time.monotonic(), False

    def show(text: str) -> None:
        nonlocal shown
        if sys.stderr.isatty() and (elapsed := time.monotonic() - start) > _QUIET_SECONDS:
            line = f"{elapsed:.0f} s: {text}"[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
            shown = True

    try:
        with redirect_stdout(sys.stderr):
            yield show
    finally:
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
