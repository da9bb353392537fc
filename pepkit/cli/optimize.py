"""`pepkit optimize`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pepkit.certificate.summary import certificate_json
from pepkit.certify.summary import result_json
from pepkit.cli import INTERRUPTED, SUCCESS, UNDECIDED, complain, options
from pepkit.errors import InputError, excerpt
from pepkit.inputs.formats import steps_text
from pepkit.rationals import exact_text

if TYPE_CHECKING:
    from pepkit.optimize.all_n import RateDesign
    from pepkit.optimize.result import Design


_PASSED_ON = "start", "restarts", "seed", "jobs", "time_limit", "tol"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "With several values, as in --gamma 1,1.1,1.3, the steps suit them all.\n\n"
        "example: pepkit optimize heavy-ball -n 4 --over alpha=0:2 --over beta=0:1"
    )
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    add = parser.add_argument
    add("method", metavar="METHOD", help="a name from pepkit methods, or FILE.py:NAME")
    add("-n", type=int, metavar="N", help="the number of steps")
    add(
        "--over",
        action="append",
        metavar="NAME=LOW:HIGH",
        help="tune this parameter, not each step; may be repeated",
    )
    add("--rate", action="store_true", help="with --over: the best theorem for every n; no -n")
    options.add_parameters(parser)
    add("--steps", metavar="S", help="with --over: the steps, which stay as they are")
    add("--start", metavar="S", help="the first steps, as for --steps; with --over, NAME=Q,...")
    add("--bounds", metavar="LOW:HIGH", help="for every step; an end may be empty")
    add("--restarts", type=int, default=8, metavar="R", help="further random starts (default 8)")
    add("--seed", type=int, default=0, help="of the restarts (default 0)")
    add("--jobs", type=int, metavar="J", help="processes for the restarts (default: all cores)")
    add("--time-limit", metavar="SECONDS", help="then prove the best so far")
    add("--tol", default="1e-6", help="for the proof's gap, and for 'optimal' (default 1e-6)")
    add("--out", metavar="FILE", help="write the steps here, for verify --steps")
    add("--certificate", metavar="FILE", help="write the certificate here")
    add("--json", action="store_true", help="print one JSON object")


def _range(text: str, complaint: str) -> list[str | None]:
    if len(ends := text.replace(",", ":").split(":")) != 2:
        raise InputError(f"{complaint}, not {excerpt(text)}")
    return [end.strip() or None for end in ends]


def _by_name(assignments: list[str], flag: str, example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (equals and name.isidentifier()):
            raise InputError(f"{flag} must look like {example}, not {excerpt(assignment)}")
        if name in values:
            raise InputError(f"{flag} names {name} twice")
        values[name] = value
    return values


def _search_options(args: argparse.Namespace) -> dict[str, Any]:
    chosen = {name: getattr(args, name) for name in _PASSED_ON}
    if args.bounds is not None:
        chosen["bounds"] = _range(args.bounds, "--bounds must look like 0:1, or 0: for no limit")
    if args.over is not None:
        chosen["over"] = {
            name: _range(text, f"the range of {name} in --over must look like 0:2")
            for name, text in _by_name(args.over, "--over", "alpha=0:2").items()
        }
        if args.start is not None:
            values = args.start.split(",")
            chosen["start"] = (
                _by_name(values, "--start", "alpha=1") if "=" in args.start else values
            )
    return chosen


def _check_outputs(args: argparse.Namespace) -> None:
    options.require_safe_outputs(args, args.out, args.certificate)
    if args.out is not None:
        steps_text((), Path(args.out).suffix)
    if args.certificate is not None:
        others = [Path(path).resolve() for path in (args.out, args.start) if path is not None]
        if Path(args.certificate).resolve() in others:
            raise InputError(f"--certificate would overwrite the steps file {args.certificate}")


def _json(design: Design) -> dict[str, Any]:
    fields = result_json(design.result)
    tuned = {name: exact_text(value) for name, value in design.parameters.items()}
    return fields | {
        "parameters": fields.get("parameters", {}) | tuned,
        "report": str(design),
        "steps": [list(map(str, h)) if isinstance(h, tuple) else str(h) for h in design.steps],
        "optimal": design.optimal,
        "ratio": options.bound_text(design.ratio, "up"),
        "interrupted": design.interrupted,
        "results": [certificate_json(result.certificate) for result in design.results],
    }


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    chosen, parameters = _search_options(args), options.parameters(args)
    if taken := sorted(parameters.keys() & {*_PASSED_ON, "bounds", "over", "family", "progress"}):
        raise InputError(f"{taken[0]} is an option of optimize; give the parameter another name")
    parameters |= options.rate_flag(args, parameters)

    from pepkit.optimize.optimization import optimize  # after the checks: numpy is slow to load
    from pepkit.optimize.result import Design

    with options.status_line() as show:
        design: Design | RateDesign = optimize(
            args.method, args.n, steps=args.steps, progress=show, **chosen, **parameters
        )
        # A theorem's report computes true rates, which may run the user's code again.
        shown: dict[str, Any] | str = str(design)
        if args.json:
            shown = _json(design) if isinstance(design, Design) else design.to_json()
    written = {}
    try:
        if args.out is not None:
            design.save(args.out)
            written["Parameters" if design.parameters else "Steps"] = args.out
        if args.certificate is not None and design.certificate is not None:
            design.certificate.save(args.certificate)
            written["Certificate"] = args.certificate
        elif args.certificate is not None:
            complain(f"nothing was proved, so {args.certificate} was not written")
    finally:  # the steps are worth having even if the disk is full
        options.print_json(shown) if isinstance(shown, dict) else print(shown)
    for noun, path in () if args.json else written.items():
        print(f"{noun} written to {path}")
    if design.interrupted:
        return INTERRUPTED
    if isinstance(design, Design):
        return SUCCESS if all(result.converged for result in design.results) else UNDECIDED
    return UNDECIDED if design.formula is None else SUCCESS
