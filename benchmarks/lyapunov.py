"""Linear rates by `pk.rate`, beside AutoLyap's floats: `python benchmarks/lyapunov.py`.

AutoLyap is no dependency. Install it first, with `pip install autolyap==0.2.1`. Both tools run in
this one process, in turn. Each is timed by its least CPU time in three runs.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from autolyap import IterationIndependent, SolverOptions, algorithms
from autolyap import problemclass as classes

import pepkit as pk
from pepkit.rationals import decimal_text

TOL = 1e-7  # of AutoLyap's bisection: the width at which pepkit's stops
CLARABEL = SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL")


def smooth(mu: float) -> Any:
    return classes.SmoothStronglyConvex(mu, 1.0)


def strongly_monotone(mu: float) -> Any:
    return [classes.StronglyMonotone(mu), classes.LipschitzOperator(1.0)]


#: The arguments of `pepkit rate`, and AutoLyap's classes and algorithm. L = 1 throughout.
CASES = {
    "gradient-descent --mu 1/10 --step 3/2": ([smooth(0.1)], algorithms.GradientMethod(1.5)),
    "gradient-descent --mu 1/37 --step 1.93": ([smooth(1 / 37)], algorithms.GradientMethod(1.93)),
    "triple-momentum --mu 1/9": ([smooth(1 / 9)], algorithms.TripleMomentum(1 / 9, 1.0)),
    "triple-momentum --mu 1/100": ([smooth(0.01)], algorithms.TripleMomentum(0.01, 1.0)),
    "triple-momentum --mu 1/50": ([smooth(0.02)], algorithms.TripleMomentum(0.02, 1.0)),
    "nesterov-strongly-convex --mu 1/9": ([smooth(1 / 9)], algorithms.NesterovConstant(1 / 9, 1.0)),
    "heavy-ball --mu 1/10 --alpha 1 --beta 1/2": (
        [smooth(0.1)],
        algorithms.HeavyBallMethod(1, 0.5),
    ),
    "heavy-ball --mu 1/50 --alpha 1 --beta 1/4": (
        [smooth(0.02)],
        algorithms.HeavyBallMethod(1, 0.25),
    ),
    "douglas-rachford --mu 1/3 --beta 1 --step 3/2": (
        [classes.StronglyMonotone(1 / 3), classes.Cocoercive(1.0)],
        algorithms.DouglasRachford(1.5, 1.0),
    ),
    "extragradient --mu 1/10 --step 1/2": (
        [strongly_monotone(0.1)],
        algorithms.Extragradient(0.5, 0.5),
    ),
}


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    runs = []
    for _ in range(3):
        start = time.process_time()
        runs.append((function(), time.process_time() - start))
    return min(runs, key=lambda run: run[1])


def with_pepkit(arguments: str) -> str:
    name, *words = arguments.replace("--", "").split()
    found = pk.rate(name, measure="distance", **dict(zip(words[::2], words[1::2], strict=True)))
    return "none" if found.factor is None else decimal_text(found.factor, 8, "up")


def with_autolyap(components: list[Any], algorithm: Any) -> str:
    linear, problem = IterationIndependent.LinearConvergence, classes.InclusionProblem(components)
    forms = linear.get_parameters_distance_to_solution(algorithm)
    P, p, T, t = forms if len(forms) == 4 else (forms[0], None, forms[1], None)
    found = linear.bisection_search_rho(
        problem, algorithm, P, T, p=p, t=t, S_equals_T=True, s_equals_t=True, remove_C3=True,
        tol=TOL, solver_options=CLARABEL, verbosity=0,
    )  # fmt: skip
    return f"{found['rho']:.8f}" if found["status"] == "feasible" else found["status"]


def main() -> None:
    warnings.simplefilter("ignore")
    print("| method | proved factor | seconds | AutoLyap's float | seconds | ratio |")
    print("|---|---|---|---|---|---|")
    for arguments, problem in CASES.items():
        ours, seconds = timed(partial(with_pepkit, arguments))
        theirs, their_seconds = timed(partial(with_autolyap, *problem))
        times = f"{their_seconds:.2f} | {seconds / their_seconds:.1f}"
        print(f"| `{arguments}` | {ours} | {seconds:.2f} | {theirs} | {times} |", flush=True)


if __name__ == "__main__":
    main()
