"""The benchmark's problems, and what is aimed at for each."""

import random
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

#: The reference sequence, whose rate is 0.0686162: numerators over 100 (k + 1).
_REFERENCE_40 = (
    "139 107 84 142 79 125 63 90 53 52 53 133 119 51 98 137 77 104 142 53 "
    "117 78 147 106 113 120 79 94 79 136 78 147 108 87 52 103 121 132 62 73"
)


def irregular(n: int) -> list[Fraction]:
    """Halpern weights near 1/(k + 1), each off by up to half. The proof needs every pair."""
    rng = random.Random(n)
    tops = map(int, _REFERENCE_40.split()) if n == 40 else (rng.randint(50, 150) for _ in range(n))
    return [Fraction(top, 100 * (k + 1)) for k, top in enumerate(tops, 1)]


#: Steps that are handed over as a list of numbers.
_LISTS = {"irregular": irregular, "of OHM": lambda n: [Fraction(1, k + 2) for k in range(n)]}


@dataclass(frozen=True)
class Case:
    method: str
    n: int
    options: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        options = "".join(f", {name} {value}" for name, value in self.options.items())
        return f"{self.method}, n = {self.n}{options}"

    def arguments(self) -> dict[str, Any]:
        if (steps := _LISTS.get(self.options.get("steps", ""))) is not None:
            return self.options | {"steps": steps(self.n)}
        return self.options


@dataclass(frozen=True)
class Comparison:
    """pepkit on one case, against PEPit on the same or on a smaller one."""

    ours: Case
    #: The speed-up over PEPit with Clarabel that is aimed at.
    target: int
    smaller: Case | None = None
    with_scs: bool = False


_OS_PPM = Case("os-ppm", 60, {"mu": "0"})

COMPARED = (
    Comparison(Case("halpern", 40, {"steps": "irregular"}), 15, with_scs=True),
    Comparison(Case("halpern", 60, {"steps": "irregular"}), 15, with_scs=True),
    Comparison(Case("silver", 31), 15, with_scs=True),
    Comparison(Case("gradient-descent", 40), 15, with_scs=True),
    Comparison(_OS_PPM, 300),
    Comparison(Case("halpern", 60, {"steps": "of OHM"}), 300),
    Comparison(Case("km", 300, {"steps": "1/2"}), 10, _OS_PPM),
    Comparison(Case("gradient-descent", 300), 10, _OS_PPM),
    Comparison(Case("silver", 127), 1, Case("silver", 63)),
)
GROWTH = (
    *(Case("os-ppm", n, {"mu": "0"}) for n in (30, 100, 300)),
    *(Case("os-ppm", n, {"mu": "1/20"}) for n in (30, 100, 256, 300)),
    *(Case("km", n, {"steps": "1/2"}) for n in (30, 100, 300)),
    *(Case("km", n, {"steps": "1/4", "gamma": "1.01"}) for n in (30, 100, 300)),
    *(Case("gradient-descent", n) for n in (30, 100, 300)),
    *(Case("silver", n) for n in (31, 63, 127)),
    *(Case("halpern", n, {"steps": "irregular"}) for n in (30, 100)),
    Case("davis-yin", 20, {"mu": "1/10"}),
    Case("forward-backward", 20, {"mu": "1"}),
    Case("ogm-g", 60),
)
#: Each takes minutes.
LONG_COMPARED = (Comparison(Case("davis-yin", 20, {"mu": "1/10"}), 5),)
LONG_GROWTH = (
    Case("halpern", 200, {"steps": "(1+sin(7*k)/3)/(k+1)"}),
    *(Case("halpern", n, {"steps": "irregular"}) for n in (200, 300)),
)
