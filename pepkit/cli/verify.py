"""`pepkit verify`."""

import argparse
import inspect

from pepkit.certify.summary import result_json
from pepkit.cli import REJECTED, SUCCESS, UNDECIDED, options
from pepkit.inputs.methods import method


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("method", metavar="METHOD", help="see pepkit methods, or FILE.py:NAME")
    parser.add_argument("-n", type=int, metavar="N", help="the number of steps")
    parser.add_argument(
        "--steps", metavar="S", help='a formula such as "1/(k+1)", a list or a file'
    )
    options.add_parameters(parser)
    options.add_region(parser)
    parser.add_argument(
        "--claim", metavar="FORMULA", help='prove or refute a rate, such as 0.01 or "4/(n+1)^2"'
    )
    parser.add_argument("--tol", default="1e-6", help="the largest upper/lower - 1 (default 1e-6)")
    parser.add_argument(
        "--solver", default="auto", choices=["auto", "native", "scs", "clarabel", "mosek"]
    )
    parser.add_argument(
        "--max-memory", metavar="GB", help="skip an SDP that needs more (default: half of the free)"
    )
    parser.add_argument("--time-limit", metavar="SECONDS", help="then stop with what is proved")
    parser.add_argument("--out", metavar="FILE", help="write the certificate here")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.epilog = 'example: pepkit verify gradient-descent -n 4 --claim "1/(4*n+2)" --out c.json'


def _on_region(args: argparse.Namespace) -> int:
    from pepkit.cli.rate import conclude
    from pepkit.proving import verify

    given = options.parameters_beside(args, inspect.signature(verify).parameters)
    given |= {key: getattr(args, key) for key in ("steps", "claim", "solver", "time_limit")}
    with options.status_line() as show:
        found = verify(args.method, args.n, for_all=args.for_all, progress=show, **given)
    return conclude(found, found.to_json() if args.json else str(found), args)


def run(args: argparse.Namespace) -> int:
    options.require_safe_outputs(args, args.out)
    if args.for_all is not None:
        return _on_region(args)
    subject = method(args.method, args.n, steps=args.steps, **options.parameters(args))
    memory = options.max_memory(args)

    from pepkit.certify.verification import verify  # after the input checks: numpy is slow to load

    with options.status_line() as show:
        result = verify(
            subject,
            claim=args.claim,
            tol=args.tol,
            solver=args.solver,
            max_memory=memory,
            time_limit=args.time_limit,
            progress=show,
        )
    try:
        if args.out is not None:
            result.certificate.save(args.out)
    finally:  # the bounds are worth having even if the disk is full
        if args.json:
            options.print_json(result_json(result))
        else:
            print(result)
    if args.out is not None and not args.json:
        print(f"Certificate written to {args.out}")
    if result.verdict == "refuted":
        return REJECTED
    return SUCCESS if result.converged and result.verdict != "undecided" else UNDECIDED
