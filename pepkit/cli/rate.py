"""`pepkit rate`: a theorem for every n."""

from __future__ import annotations

import argparse
import inspect
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.cli import REJECTED, SUCCESS, UNDECIDED, complain, options

if TYPE_CHECKING:
    from pepkit.lyapunov.result import Rate

_QUIET_SECONDS = 1.0  # a search that ends sooner shows only its last bound


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("method", metavar="METHOD", help="see pepkit methods; or FILE.py:NAME")
    parser.add_argument("--steps", metavar="S", help='a formula in k, such as "1/(k+1)"')
    options.add_parameters(parser)
    options.add_region(parser)
    parser.add_argument("--claim", metavar="FORMULA", help="prove or refute this bound for all n")
    parser.add_argument("--time-limit", metavar="SECONDS", help="then stop with what is proved")
    parser.add_argument("--out", metavar="FILE", help="write the certificate here")
    parser.add_argument("--plot", metavar="FILE", help="draw the bound, or the divergence")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("-n", help=argparse.SUPPRESS)  # so that it gets a reason, as an error
    parser.epilog = 'example: pepkit rate halpern --steps "1/(k+2)" --claim "16/(n+2)^2"'


def _save_plot(found: Rate, path: str) -> None:
    from pepkit.plot import divergence, theorem
    from pepkit.plot._canvas import save_picture

    is_run = isinstance(found.certificate, DivergenceCertificate)
    save_picture(partial(divergence if is_run else theorem, found), path)


def _announcing(show: Callable[[str], None]) -> Callable[[str], None]:
    """The status line; and a lasting line on standard error for each bound on the way."""
    from pepkit.lyapunov.prover import Proved

    start, pending = time.monotonic(), ""

    def report(stage: str) -> None:
        nonlocal pending
        if isinstance(stage, Proved):
            pending = stage
            return
        if pending and time.monotonic() - start > _QUIET_SECONDS:
            clear = "\r\x1b[K" if sys.stderr.isatty() else ""
            print(clear + pending, file=sys.stderr, flush=True)
            pending = ""
        show(stage)

    return report


def run(args: argparse.Namespace) -> int:
    options.require_safe_outputs(args, args.out, args.plot)
    if args.plot is not None:
        from pepkit.plot._canvas import require_picture

        require_picture(args.plot)

    from pepkit.proving import rate

    given = options.parameters_beside(args, inspect.signature(rate).parameters)
    given |= {"steps": args.steps, "n": args.n, "for_all": args.for_all}
    with options.status_line() as show:
        report = _announcing(show)
        found = rate(args.method, args.claim, time_limit=args.time_limit, progress=report, **given)
        shown = found.to_json() if args.json else str(found)  # this may run the user's code again
    status = conclude(found, shown, args)
    if args.plot is not None:
        _save_plot(found, args.plot)
    return status


def _saved(found: Rate, path: str) -> list[str]:
    """The files written. Further pieces of a theorem go beside the first: proof-2.json, ..."""
    if (found.verdict == "refuted" or not found.pieces) and found.certificate is not None:
        found.certificate.save(path)
        return [path]
    stem, suffix = os.path.splitext(path)
    paths = [f"{stem}-{i}{suffix}" if i > 1 else path for i in range(1, len(found.pieces) + 1)]
    for piece, own in zip(found.pieces, paths, strict=True):
        piece.save(own)
    return paths


def conclude(found: Rate, shown: dict[str, Any] | str, args: argparse.Namespace) -> int:
    """Write the certificate, print what is to be shown, and give the exit status."""
    try:
        paths = [] if args.out is None else _saved(found, args.out)
    finally:  # the theorem is worth having even if the disk is full
        options.print_json(shown) if isinstance(shown, dict) else print(shown)
    if args.out is not None and not paths:
        complain(f"nothing was proved, so {args.out} was not written")
    elif paths and not args.json:
        print(f"Certificate written to {' and '.join(paths)}")
    if found.verdict == "refuted":
        return REJECTED
    return UNDECIDED if found.formula is None or found.verdict == "undecided" else SUCCESS
