"""`pepkit optimize`: its time, and its distance from the best known rates, as Markdown tables.

With `--baseline FOLDER`, the pepkit in that folder is timed beside this one on Halpern's method.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from fractions import Fraction
from math import sqrt
from pathlib import Path
from typing import Any

import pepkit as pk

HERE = Path(__file__).resolve().parents[1]


def best_known_gradient_rates(most: int) -> list[float]:
    """f(x_n) - f* for n = 0..most, by the joins of Grimmer, Shu and Wang (arXiv 2410.16249).

    The optimiser knows nothing of this recursion.
    """
    inner, last = [1.0], [1.0]  # the rates of s-composable and of f-composable schedules
    for _ in range(most):
        pairs = list(zip(inner, reversed(inner), reversed(last), strict=True))
        inner.append(
            min(2 * a * b / (a + b + sqrt(a * a + 6 * a * b + b * b)) for a, b, _ in pairs)
        )
        last.append(min(2 * a * b / (a + 4 * b + sqrt(a * a + 8 * a * b)) for a, _, b in pairs))
    return [rate / 2 for rate in last]


def optimize(folder: Path, arguments: str, key: str = "upper") -> tuple[Fraction, float]:
    """The proved rate or factor, and the seconds that the whole command took."""
    command = [sys.executable, "-m", "pepkit", "optimize", *arguments.split(), "--json"]
    start = time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return Fraction(json.loads(done.stdout)[key]), time.perf_counter() - start


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def halpern(sizes: list[int], baseline: Path | None) -> None:
    row(
        "`halpern --gamma 1.1`", "above the minimax optimum", "time", "the baseline's time", "ratio"
    )
    row(*["---"] * 5)
    gamma = Fraction(11, 10)
    for n in sizes:
        arguments = f"halpern -n {n} --gamma 1.1"
        upper, seconds = optimize(HERE, arguments)
        optimum = ((1 + 1 / gamma) / sum(gamma**k for k in range(n + 1))) ** 2
        compared = ["", ""]
        if baseline is not None and n <= 20:
            old = optimize(baseline, arguments)[1]
            compared = [f"{old:.1f} s", f"{old / seconds:.1f}"]
        row(f"n = {n}", f"{float(upper / optimum - 1):.0e}", f"{seconds:.1f} s", *compared)


def gradient_descent(sizes: list[int]) -> None:
    row("`gradient-descent`", "proved rate", "best known", "above it", "time")
    row(*["---"] * 5)
    known = best_known_gradient_rates(max(sizes, default=0))
    for n in sizes:
        upper, seconds = optimize(HERE, f"gradient-descent -n {n}")
        excess = f"{float(upper) / known[n] - 1:.4%}"
        row(f"n = {n}", f"{float(upper):.7f}", f"{known[n]:.7f}", excess, f"{seconds:.0f} s")


@pk.algorithm("smooth-convex")
def momenta(f: Any, k: int, x: Any, previous: Any, *, a: Any, b: Any, c: Any) -> Any:
    return x + b * (x - previous) - a * f.gradient(x + c * (x - previous)), x


def triple_momentum(mus: list[Fraction]) -> None:
    row("`--rate`, a step and two momenta", "proved factor", "above triple momentum's", "time")
    row(*["---"] * 4)
    family = "benchmarks/optimizer.py:momenta --over a=0:3 --over b=0:1 --over c=0:1"
    for mu in mus:
        factor, seconds = optimize(HERE, f"{family} --rate --measure distance --mu {mu}", "factor")
        excess = factor / (1 - sqrt(mu)) ** 2 - 1
        row(f"mu = {mu}", f"{float(factor):.6f}", f"{excess:.4%}", f"{seconds:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, metavar="FOLDER", help="another pepkit's checkout")
    parser.add_argument("--halpern", type=int, nargs="*", default=[10, 20, 50], metavar="N")
    parser.add_argument("--gradient", type=int, nargs="*", default=[5, 10, 15, 20, 25], metavar="N")
    parser.add_argument("--mu", type=Fraction, nargs="*", default=[Fraction(1, 25)], metavar="Q")
    args = parser.parse_args()
    halpern(args.halpern, args.baseline and args.baseline.resolve())
    print()
    gradient_descent(args.gradient)
    print()
    triple_momentum(args.mu)


if __name__ == "__main__":
    main()
