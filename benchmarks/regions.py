"""Theorems for every n and every parameter: `python benchmarks/regions.py [--find] [NAME ...]`.

Each row's claim is proved on its region; with `--find`, a formula is sought there with no claim.
The seconds are CPU time.
"""

import sys
import time
from typing import Any, NamedTuple

from theorem_methods import THEOREMS

import pepkit as pk

MOST_SECONDS = 120


class Case(NamedTuple):
    method: Any
    claim: str | None
    region: tuple[str, ...]
    options: dict[str, str]

    @property
    def name(self) -> str:
        return self.method if isinstance(self.method, str) else str(self.method.name)


UNIT_STEP, ROOT = ("0 < h <= 1",), ("0 < r < 1",)
CASES = (
    Case("oc-halpern", "((1+1/gamma)*(gamma-1)/(gamma^(n+1)-1))^2", ("gamma > 1",), {}),
    Case("os-ppm", "(2*mu/((1+2*mu)^n-1))^2", ("mu > 0",), {}),
    Case("gradient-descent", "1/(4*n*h+2)", UNIT_STEP, {"step": "h"}),
    Case("gradient-descent", "1/(4*n*h+2)", ("0 < h <= 3/2",), {"step": "h"}),
    Case("gradient-descent", "1/(n*h+1)^2", UNIT_STEP, {"step": "h", "measure": "gradient"}),
    Case(
        "gradient-descent",
        "(1-h*mu)^(2*n)",
        ("0 < mu < 1", "0 < h <= 2/(1+mu)"),
        {"step": "h", "measure": "distance"},
    ),
    Case("km", "1/(a*(1-a)*(n+1))", ("0 < a < 1",), {"steps": "a"}),
    Case("proximal-gradient", "1/(4*n*h)", UNIT_STEP, {"step": "h"}),
    Case("proximal-point", "1/(4*n*h)", ("h > 0",), {"step": "h"}),
    Case("extragradient", "1/(a^2*(1-a^2)*(n+1))", ("0 < a <= 7/10",), {"step": "a"}),
    Case("peaceman-rachford", "((1-r)/(1+r))^(2*n)", ROOT, {"mu": "r^2", "step": "1/r"}),
    Case("nesterov-strongly-convex", "(1-r)^n", ROOT, {"mu": "r^2"}),
    Case("triple-momentum", None, ROOT, {"mu": "r^2"}),
    Case("nesterov", "2/(n+1)^2", (), {}),
    Case("fista", "2/(n+1)^2", (), {}),
    *(Case(t.method, t.claim, t.region, {"iterate": t.iterate}) for t in THEOREMS if t.region),
)


def within_cpu_time(seconds: float) -> Any:
    """A `progress` that gives up by CPU time, so that a busy machine shows the same table."""
    deadline = time.process_time() + seconds

    def progress(_: str) -> None:
        if time.process_time() > deadline:
            raise TimeoutError

    return progress


def row(case: Case, claim: str | None) -> str:
    start, progress = time.process_time(), within_cpu_time(MOST_SECONDS)
    try:
        found = pk.rate(
            case.method, claim, for_all=case.region or None, progress=progress, **case.options
        )
    except TimeoutError:
        return f"| out of time | {MOST_SECONDS}"
    seconds = time.process_time() - start
    return f"`{found.formula}` | {found.verdict or 'found'} | {seconds:.1f}"


def main() -> None:
    names = [word for word in sys.argv[1:] if word != "--find"]
    print("| method | region | bound | verdict | seconds |\n|---|---|---|---|---|")
    for case in CASES:
        if case.name in (names or [case.name]):
            outcome = row(case, None if "--find" in sys.argv else case.claim)
            print(f"| `{case.name}` | {', '.join(case.region)} | {outcome} |", flush=True)


if __name__ == "__main__":
    main()
