"""One measurement in a fresh process: `measure.py TOOL CASE`, both ways in JSON."""

import json
import resource
import sys
import time
import warnings
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Any
from unittest import mock

import scipy.optimize  # noqa: F401  (pepkit loads it late, and imports are not timed)
from cases import Case

import pepkit as pk
from pepkit.rationals import decimal_text
from pepkit.solvers.interior_point.schur import Schur

NEAR_GAP = 1e-5


def solve(tool: str, case: Case) -> dict[str, Any]:
    if tool != "pepkit":
        import with_pepit

        return {"value": with_pepit.solve(case, tool)}
    start, stages = time.process_time(), list[tuple[str, float]]()
    factorisations: list[tuple[int, str]] = []
    factored = Schur.factored

    def counted(A: Any, diagonal: Any, E: Any, precision: Any, report: Any) -> Schur | None:
        factorisations.append((A.count, precision.name))
        return factored(A, diagonal, E, precision, report)

    def note(stage: str) -> None:
        if "inequalities, iteration" in stage and ":" not in stage:
            stages.append((stage, time.process_time() - start))

    with mock.patch.object(Schur, "factored", counted):
        result = pk.verify(case.method, case.n, progress=note, **case.arguments())
    if not result.converged:
        raise SystemExit(f"{case}: the tolerance was not reached")
    sizes = [int(stage.split()[0]) for stage, _ in stages]
    largest = (own for own, size in zip(stages, sizes, strict=True) if size == max(sizes))
    near = [seconds for stage, seconds in largest if float(stage.split()[-1]) <= NEAR_GAP]
    return {
        "lower": decimal_text(result.lower, 17, "down"),
        "upper": decimal_text(result.upper, 17, "up"),
        "gap": float(result.gap),
        "endgame": 1 - near[0] / (time.process_time() - start) if near else 0,
        "rows": max(sizes, default=0),
        "factorisations": factorisations,
    }


def main(tool: str, case: Case) -> None:
    warnings.simplefilter("ignore")
    with redirect_stdout(sys.stderr):
        solve(tool, replace(case, n=3))  # loads every module, so that imports are not timed
        wall, cpu = time.perf_counter(), time.process_time()
        answer = solve(tool, case)
        answer |= {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(json.dumps(answer | {"megabytes": peak / 1e6}))


if __name__ == "__main__":
    main(sys.argv[1], Case(**json.loads(sys.argv[2])))
