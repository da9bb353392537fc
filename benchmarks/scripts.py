"""Users' own PEPit problems: pepkit with its exact check, beside PEPit with Clarabel.

    python benchmarks/scripts.py                          # each kind at its default arguments
    python benchmarks/scripts.py --seeds 1 8 --no-pepit   # eight more of each kind
    python benchmarks/scripts.py cooldown                 # the kinds with such a name

Times are CPU seconds on one thread, and both include stating the problem in PEPit.
"""

import argparse
import os
import statistics
import time
import warnings

from run import ONE_THREAD, row, table
from script_problems import KINDS, drawn, stated, two_runs
from threadpoolctl import threadpool_limits

import pepkit as pk


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def ours(problem, limit):
    try:
        result = pk.verify(pk.from_pepit(stated(problem)), time_limit=limit)
    except pk.PepkitError as error:
        return f"open: {error}"
    if not result.converged:
        return "open"
    return f"{float(result.upper):.7g}" + ", with a margin" * bool(result.margin)


def theirs(problem, limit):
    try:
        return f"{stated(problem).solve(verbose=0, solver='CLARABEL', time_limit=limit):.7g}"
    except Exception:  # cvxpy's, PEPit's assertions, or no value to format
        return "fails"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=[""], help="parts of the kinds' names")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 0), metavar=("FIRST", "LAST"))
    parser.add_argument("--time-limit", type=float, default=300, metavar="SECONDS")
    parser.add_argument("--no-pepit", action="store_true", help="skip PEPit's own solver")
    args = parser.parse_args()
    kinds = [kind for kind in KINDS if any(name in kind.__name__ for name in args.names)]
    for tool in (ours, theirs):  # loads every module, so that imports are not timed
        tool(lambda pep: two_runs(pep, n=1), args.time_limit)
    table("problem", "upper bound", "pepkit", "PEPit's float", "PEPit", "speed-up")
    times, still_open = [], 0
    for kind in kinds:
        for seed in range(args.seeds[0], args.seeds[1] + 1):
            bound, seconds = timed(ours, problem := drawn(kind, seed), args.time_limit)
            cells = ["", "", ""]
            if not args.no_pepit:
                value, other = timed(theirs, problem, args.time_limit)
                cells = [value, f"{other:.1f} s", f"{other / seconds:.1f}x"]
            arguments = "".join(f", {name} {x:.4g}" for name, x in problem.keywords.items())
            row(kind.__name__ + arguments, bound, f"{seconds:.1f} s", *cells)
            times.append(seconds)
            still_open += bound.startswith("open")
    print(
        f"\n{len(times) - still_open} of {len(times)} close. The median takes "
        f"{statistics.median(times):.1f} s, and the slowest {max(times):.1f} s."
    )


if __name__ == "__main__":
    os.environ |= ONE_THREAD
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main()
