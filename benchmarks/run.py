"""pepkit beside PEPit, on the same problems in one run. It prints Markdown tables."""

import argparse
import json
import os
import platform
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from cases import COMPARED, GROWTH, LONG_COMPARED, LONG_GROWTH, Case, Comparison
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

Measurement = dict[str, Any]

#: pepkit's time is the median of three runs, unless one takes this many seconds.
REPEAT_BELOW = 10
#: Cholesky's rate is measured at this order, where it is near its peak.
CHOLESKY_ORDER = 4000
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def cost(run: Measurement) -> str:
    return f"{run['seconds']:.{3 if run['seconds'] >= 100 else 2}g} s, {run['megabytes']:.0f} MB"


def error(run: Measurement, proved: Measurement) -> str:
    """How far the float lies outside the proved bounds, relative to them."""
    if run["value"] is None:
        return "no answer"
    lower, upper = float(proved["lower"]), float(proved["upper"])
    outside = max(lower - run["value"], run["value"] - upper) / upper
    return f"{outside:.0e}" if outside > 0 else "within"


def gap(run: Measurement) -> str:
    return f"{run['gap']:.0e}" if run["gap"] else "exact"


class Benchmark:
    def __init__(self, cpu: bool) -> None:
        self._cpu = cpu
        self._measured: dict[tuple[str, str], Measurement] = {}

    def _python(self, *arguments: object) -> str:
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=os.environ | ONE_THREAD if self._cpu else None,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise SystemExit(f"{' '.join(map(str, arguments))} failed:\n{done.stderr}")
        return done.stdout

    def _once(self, tool: str, case: Case) -> Measurement:
        script = Path(__file__).with_name("measure.py")
        run: Measurement = json.loads(self._python(script, tool, json.dumps(asdict(case))))
        return run | {"seconds": run["cpu" if self._cpu else "wall"]}

    def measure(self, tool: str, case: Case) -> Measurement:
        """Each run has a process of its own, so that the peak memory is its alone."""
        if (key := (tool, str(case))) not in self._measured:
            runs = [self._once(tool, case)]
            if tool == "pepkit" and runs[0]["seconds"] < REPEAT_BELOW:
                runs += [self._once(tool, case) for _ in range(2)]
            self._measured[key] = sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]
        return self._measured[key]

    def compare(self, comparisons: list[Comparison], with_scs: bool) -> None:
        table("case", "pepkit", "gap", "PEPit", "its cost", "its error", "speed-up", "target")
        for one in comparisons:
            ours, case = self.measure("pepkit", one.ours), one.smaller or one.ours
            for solver in ("Clarabel", "SCS")[: 1 + (with_scs and one.with_scs)]:
                theirs = self.measure(solver.lower(), case)
                ratio = theirs["seconds"] / ours["seconds"]
                row(
                    *((one.ours, cost(ours), gap(ours)) if solver == "Clarabel" else [""] * 3),
                    f"{solver} on {case}" if one.smaller else solver,
                    cost(theirs),
                    error(theirs, self.measure("pepkit", case)),
                    f"{ratio:.{int(ratio < 100)}f}x",
                    f"{one.target}x" if solver == "Clarabel" else "",
                )

    def _cholesky_rate(self, dtype: str) -> float:
        """Operations in a second."""
        order, clock = CHOLESKY_ORDER, time.process_time if self._cpu else time.perf_counter
        matrix = np.asfortranarray(np.eye(order, dtype=dtype) * 2 + 1 / order)
        potrf, times = lapack.get_lapack_funcs("potrf", (matrix,)), []
        with threadpool_limits(1 if self._cpu else None):
            for _ in range(3):
                copy, start = matrix.copy(order="F"), clock()
                potrf(copy, lower=1, clean=0, overwrite_a=1)
                times.append(clock() - start)
        return order**3 / 3 / statistics.median(times)

    def growth(self, cases: list[Case]) -> None:
        runs = [self.measure("pepkit", case) for case in cases]  # first: a child inherits our peak
        single, double = self._cholesky_rate("f4"), self._cholesky_rate("f8")
        shares = "Cholesky's share", "share after a gap of 1e-5"
        table("case", "pepkit", "gap", "rows of the SDP", "most rows factored", *shares)
        for case, run in zip(cases, runs, strict=True):
            cells: list[object] = ["no low-rank SDP", "", "", ""]
            if factored := run["factorisations"]:
                least = sum(k**3 / 3 / (single if p == "SINGLE" else double) for k, p in factored)
                cells = [run["rows"], max(factored)[0], f"{least / run['seconds']:.0%}"]
                cells.append(f"{run['endgame']:.0%}")
            row(case, cost(run), gap(run), *cells)
        print(
            f"\nCholesky's share is the time that the factorisations would take at this machine's "
            f"rate, {single / 1e9:.0f} GFlop/s in single precision and {double / 1e9:.0f} in "
            "double, beside the whole verification's."
        )

    def _process_seconds(self, *arguments: object) -> float:
        def now() -> float:
            used = resource.getrusage(resource.RUSAGE_CHILDREN)
            return used.ru_utime + used.ru_stime if self._cpu else time.perf_counter()

        times = []
        for _ in range(5):
            start = now()
            self._python(*arguments)
            times.append(now() - start)
        return statistics.median(times)

    def checking(self) -> None:
        table("whole process", "time")
        row('`python -c "import cvxpy"`', f"{self._process_seconds('-c', 'import cvxpy'):.2f} s")
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "certificate.json")
            for mu in ("0", "1/20"):
                self._python(
                    "-m", "pepkit", "verify", "os-ppm", "-n", 100, "--mu", mu, "--out", file
                )
                seconds = self._process_seconds("-m", "pepkit", "check", file)
                row(f"`pepkit check`, os-ppm, n = 100, mu {mu}", f"{seconds:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog='example: python benchmarks/run.py --only "silver, n = 31"'
    )
    parser.add_argument(
        "--only", action="append", metavar="TEXT", help="rows whose name has this text; repeatable"
    )
    parser.add_argument("--list", action="store_true", help="print the chosen rows' names and stop")
    parser.add_argument("--long", action="store_true", help="add the cases that take many minutes")
    parser.add_argument("--no-scs", action="store_true", help="leave out PEPit with SCS")
    parser.add_argument(
        "--cpu", action="store_true", help="CPU time on one thread, for a machine that is not idle"
    )
    args = parser.parse_args()
    compared, grown = COMPARED + LONG_COMPARED * args.long, GROWTH + LONG_GROWTH * args.long
    names = {f"beside PEPit: {one.ours}": one for one in compared}
    names |= {f"growth: {case}": case for case in grown} | {"check": None}
    chosen = {name: names[name] for name in names if any(t in name for t in args.only or [""])}
    if not chosen:
        parser.error("no row has such a name; --list shows them")
    if args.list:
        print(*chosen, sep="\n")
        return
    try:
        versions = [f"{name} {metadata.version(name)}" for name in ("PEPit", "clarabel", "scs")]
    except metadata.PackageNotFoundError:
        raise SystemExit('PEPit is missing: pip install ".[benchmark]"') from None
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {', '.join(versions)}")
    benchmark = Benchmark(args.cpu)
    if comparisons := [one for one in chosen.values() if isinstance(one, Comparison)]:
        benchmark.compare(comparisons, not args.no_scs)
    if cases := [case for case in chosen.values() if isinstance(case, Case)]:
        benchmark.growth(cases)
    if "check" in chosen:
        benchmark.checking()


if __name__ == "__main__":
    main()
