"""A 10 by 10 map of heavy ball by `pepkit sweep --rate`: `python benchmarks/maps.py`."""

import time
from collections import Counter

import pepkit as pk

GRID = {"alpha": "0.2:3.8:0.4", "beta": "0.05:0.95:0.1", "measure": "distance"}
OUTCOMES = "converges", "cycle", "growth", "unknown"


def main() -> None:
    print(f"| mu | {' | '.join(OUTCOMES)} | seconds, on two cores |", "|---" * 6 + "|", sep="\n")
    for mu in ("1/10", "1/50", "1/1000"):
        start = time.perf_counter()
        counts = Counter(
            r.outcome for r in pk.sweep("heavy-ball", rate=True, mu=mu, jobs=2, **GRID)
        )
        cells = mu, *(counts[outcome] for outcome in OUTCOMES), round(time.perf_counter() - start)
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
