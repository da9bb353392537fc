"""The fewest interpolation inequalities that still prove a rate: the skeleton of a proof."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepkit.certify.relaxation import best_hint
from pepkit.certify.result import Result
from pepkit.certify.verification import Subject, resolve, verify
from pepkit.clock import Clock
from pepkit.errors import SolverError
from pepkit.kernel.program import Family, Pair
from pepkit.methods.method import Method
from pepkit.model.problem import Problem
from pepkit.optimize.estimates import first_basis
from pepkit.rationals import Number, decimal_text, exact
from pepkit.sdp.balls import is_solution
from pepkit.sdp.floats import to_float
from pepkit.sdp.scaling import scale

_ACCURACY = 1e-9
_FEASIBLE = 1e-6  # a run that breaks an inequality by more shows nothing


@dataclass(frozen=True, eq=False, repr=False)
class Skeleton:
    """Inequalities that prove the rate. That they suffice is proved; the rest rests on floats."""

    names: tuple[str, ...]
    #: The rate, proved from these inequalities alone.
    result: Result
    #: How many inequalities the problem has.
    total: int
    #: Minimal by inclusion: without any one of them, the solver finds a worse rate.
    minimal: bool
    #: Smallest by count: the solver finds that every proof needs each one of them.
    smallest: bool

    def __str__(self) -> str:
        if self.smallest:
            standing = "Numerically, every proof needs each of them, so no smaller set would do."
        elif self.minimal:
            standing = "Numerically, none of them can be dropped; a smaller set may exist."
        else:
            standing = "Fewer may suffice, but no proof from fewer was found."
        assert self.result.upper is not None
        bound = f"tau <= {decimal_text(self.result.upper, 7, 'up')}"
        rate = f"the rate, {bound}" if self.result.converged else bound
        found = f"{len(self.names)} of {self.total} inequalities prove {rate}"
        return f"{found}: {', '.join(self.names) or 'none is needed'}.\n{standing}"

    __repr__ = __str__


def _span(family: Family, pair: Pair) -> float:
    """How far apart the samples are. A solution comes just after the neighbours."""
    return (
        1.5 if any(is_solution(family.graph.samples[i]) for i in pair) else abs(pair[0] - pair[1])
    )


class _Pruner:
    def __init__(
        self, subject: Method | Problem, problem: Problem, tol: Number, show: Callable[[str], None]
    ) -> None:
        self.subject, self.tol, self.show = subject, tol, show
        self.full = full = verify(subject, tol=tol, progress=show)
        if full.upper is None:
            raise SolverError("no upper bound was proved, so there is no proof to shorten")
        floor = full.upper if full.lower is None else full.lower
        self.target = max(full.upper, floor + full.tol * abs(floor))
        self.program = program = problem.program()
        self.basis = first_basis(program)
        self.spans = {f.name_of(p): _span(f, p) for f in program.families for p in f.pairs()}
        self.solves: dict[frozenset[str], tuple[bool, dict[str, float]]] = {}

    def _solve(self, names: Collection[str]) -> tuple[bool, dict[str, float]]:
        """Whether the solver finds a worse run under these alone, and their scaled multipliers."""
        if self.program.matrices:  # the float solver takes none, so only proofs can tell
            return False, {}
        if (key := frozenset(names)) not in self.solves:
            scaled = scale(
                self.program, self.basis, lambda f: (p for p in f.pairs() if f.name_of(p) in key)
            )
            hint = best_hint(scaled.sdp, _ACCURACY)
            limit = to_float(exact(self.target), -scaled.objective_exponent)
            size = 1 + float(np.abs(hint.X).max()) ** 2  # a run without limit grows as it is solved
            feasible = scaled.sdp.rows_at(hint.X, hint.F).min(initial=0) > -_FEASIBLE * size
            self.solves[key] = (
                bool(feasible and hint.primal > limit + _ACCURACY * abs(limit)),
                {row.name: float(y) for row, y in zip(scaled.rows, hint.y, strict=True)},
            )
        return self.solves[key]

    def falls_short(self, names: Collection[str]) -> bool:
        return self._solve(names)[0]

    def used(self, result: Result) -> set[str]:
        return set(self.spans).intersection(result.multipliers)

    def orders(self) -> list[list[str]]:
        """Distant pairs first, which leaves a Lyapunov-like proof; or else the least used first."""
        used = self.used(self.full)
        sizes = self._solve(used)[1]
        by_use = sorted(filter(used.__contains__, self.spans), key=lambda name: sizes.get(name, 0))
        return [sorted(by_use, key=lambda name: -self.spans[name]), by_use]

    def _proof(self, names: Collection[str]) -> Result | None:
        if self.falls_short(names):
            return None
        found = verify(self.subject, tol=self.tol, inequalities=names)
        return found if found.upper is not None and found.upper <= self.target else None

    def pruned(self, order: Iterable[str]) -> Result:
        """Drop in batches that double while they succeed, and halve when they fail."""
        best, waiting = self.full, list(order)
        kept, batch = set(waiting), max(len(waiting) // 2, 1)
        while waiting:
            self.show(f"{len(kept)} inequalities suffice, {len(waiting)} left to try")
            if (found := self._proof(kept.difference(waiting[:batch]))) is not None:
                best, kept = found, self.used(found)
                waiting, batch = [name for name in waiting if name in kept], 2 * batch
            elif (batch := min(batch, len(waiting))) > 1:
                batch //= 2
            else:
                del waiting[0]
        return best


def minimal_inequalities(
    method: Subject,
    n: int | None = None,
    *,
    steps: Any = None,
    tol: Number = 1e-6,
    progress: Callable[[str], None] | None = None,
    **parameters: Any,
) -> Skeleton:
    """Drop interpolation inequalities for as long as the rest prove the rate to within `tol`."""
    named, problem = resolve(method, {"n": n, "steps": steps, **parameters})
    pruner = _Pruner(named or problem, problem, tol, Clock.starting_now(None, progress))
    every, found = set(pruner.spans), []
    for order in pruner.orders():
        kept = pruner.used(result := pruner.pruned(order))
        names = tuple(sorted(filter(kept.__contains__, pruner.spans), key=pruner.spans.__getitem__))
        smallest = all(pruner.falls_short(every - {name}) for name in names)
        minimal = smallest or all(pruner.falls_short(kept - {name}) for name in names)
        found.append(Skeleton(names, result, len(every), minimal, smallest))
        if smallest:
            break
    return min(found, key=lambda skeleton: len(skeleton.names))
