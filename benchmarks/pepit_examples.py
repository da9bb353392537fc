"""Certify every example that PEPit ships, and count: closed, open, and PEPit's float outside.

    python benchmarks/pepit_examples.py                  # each at its own parameters
    python benchmarks/pepit_examples.py --vary 0.9       # one more step, and other real parameters
    python benchmarks/pepit_examples.py halpern no_lips  # those with such a name

Each example runs in a process of its own. Times are CPU seconds; ours include the translation.
"""

import argparse
import ast
import contextlib
import io
import multiprocessing
import runpy
import statistics
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import PEPit

import pepkit as pk
from pepkit.clock import Clock
from pepkit.pepit.outcome import certify
from pepkit.pepit.script import watching

EXAMPLES = Path(PEPit.__file__).parent / "examples"
FAR = 1e-6  # relative to the rate, or absolute if that is 0
GRACE = 900  # seconds for PEPit's own solve, before a process is ended


@dataclass
class Row:
    status: str
    rate: str = ""
    ours: float = 0
    theirs: float = 0
    #: By how much PEPit's float is above the bounds, or if negative below, relative to the rate.
    excess: float = 0
    reason: str = ""


def own_call(path):
    """The example's function, and the arguments that its last lines give it."""
    names = runpy.run_path(str(path))
    (name,) = (name for name in names if name.startswith("wc_"))
    recorder = mock.Mock(return_value=(0, 0))
    main = ast.Module(ast.parse(path.read_text()).body[-1].body, [])
    exec(compile(main, str(path), "exec"), names | {name: recorder})
    return names[name], recorder.call_args.kwargs


def varied(name, value, factor):
    """Smoothness constants stay, so that the other parameters stay in their ranges."""
    if name in ("n", "t", "d") and isinstance(value, int):
        return value + 1
    is_real = isinstance(value, int | float) and not isinstance(value, bool)
    return value * factor if is_real and name[0] != "L" and name != "verbose" else value


def measure(path, args):
    function, arguments = own_call(path)
    if args.vary is not None:
        arguments = {name: varied(name, value, args.vary) for name, value in arguments.items()}
    if args.no_pepit:
        PEPit.PEP.solve = lambda *_, **__: None
    start = time.process_time()
    with watching() as solves, contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        with contextlib.suppress(Exception):  # some examples fail when their formula does not apply
            function(**arguments)
    middle = time.process_time()
    if not solves:
        return Row("refused", reason="PEPit refuses these parameters")
    outcome = certify(solves[0], Clock.starting_now(args.time_limit, None))
    row = Row("open", ours=time.process_time() - middle, theirs=middle - start)
    if isinstance(result := outcome.result, pk.PepkitError):
        row.status = "unbounded" if isinstance(result, pk.UnboundedError) else "open"
        row.reason = str(result)
        return row
    lower, upper = (None if b is None else float(b) for b in (result.lower, result.upper))
    row.rate = f"{upper:.9g}" if upper is not None else ""
    row.excess = float(outcome.excess or 0) / abs(upper or 1)
    with tempfile.TemporaryDirectory() as folder:
        result.certificate.save(file := Path(folder, "proof.json"))
        try:
            pk.check(file)
        except pk.PepkitError as error:
            row.reason = f"its certificate is refused: {error}"
            return row
    if outcome.closed:
        row.status = "closed"
    else:
        row.reason = f"from {lower} to {upper}"
    return row


def in_own_process(path, args):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(measure, (path, args)).get(
                args.time_limit + (5 if args.no_pepit else GRACE)
            )
        except multiprocessing.TimeoutError:
            return Row("open", reason="no answer in time")


def summary(rows):
    closed = [row for row in rows.values() if row.status == "closed"]
    for status in sorted({row.status for row in rows.values()}):
        names = [name for name, row in rows.items() if row.status == status]
        yield f"{status}: {len(names)} of {len(rows)}" + (
            "" if status == "closed" else f" ({', '.join(names)})"
        )
    if closed:
        yield f"closed in under a second: {sum(row.ours < 1 for row in closed)}"
        yield f"median time: {statistics.median(row.ours for row in closed):.2f} s"
        ratio = statistics.median(row.ours / row.theirs for row in closed)
        yield f"median of our time over PEPit's: {ratio:.2f}"
    for side, sign in ("below the lower", -1), ("above the upper", 1):
        gaps = [sign * row.excess for row in rows.values() if sign * row.excess > 0]
        far = sum(gap > FAR for gap in gaps)
        yield f"PEPit's float is {side} bound: {len(gaps)}, by more than {FAR:g}: {far}"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="parts of the examples' names")
    parser.add_argument("--vary", type=float, metavar="FACTOR", help="multiplies real parameters")
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS")
    parser.add_argument("--no-pepit", action="store_true", help="skip PEPit's own solver")
    args = parser.parse_args()
    import cvxpy  # noqa: F401  (so that neither side's time includes loading its solver)

    pk.verify("proximal-gradient", 2)
    rows = {}
    print(f"{'example':58} {'':9} {'upper bound':>15} {'ours':>6} {'PEPit':>6} {'outside':>8}")
    for path in sorted(EXAMPLES.glob("*/[a-z]*.py")):
        name = f"{path.parent.name.split('_')[0]}/{path.stem}"
        if not args.names or any(part in name for part in args.names):
            row = rows[name] = in_own_process(path, args)
            outside = f"{row.excess:+.0e}" if row.excess else ""
            figures = f"{row.rate:>15} {row.ours:6.2f} {row.theirs:6.2f} {outside:>8}"
            print(f"{name[-58:]:58} {row.status:9} {figures} {row.reason}".rstrip(), flush=True)
    print("", *summary(rows), sep="\n")


if __name__ == "__main__":
    main()
