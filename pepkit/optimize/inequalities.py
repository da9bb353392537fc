"""The fewest interpolation inequalities that still prove a rate: the skeleton of a proof."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pepkit.certify.lowering import lowered
from pepkit.certify.result import Result
from pepkit.certify.short_proofs import Draft, Goal, drafts, remote_first, remoteness
from pepkit.certify.verification import Subject, resolve, verify
from pepkit.clock import Clock, Progress
from pepkit.errors import SolverError
from pepkit.rationals import Number, decimal_text, exact

#: Floats cannot meet a bound with no slack, so they get this much at least. The proof is exact.
_LEAST_SLACK = exact("1e-8")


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


def _searches(goal: Goal, used: list[str], progress: Progress) -> Iterator[list[Draft]]:
    """Distant pairs go first, which leaves a Lyapunov-like proof; or else the least used do."""
    program = goal.stated.program
    names = {*used, *program.conditions}
    yield (found := list(drafts(goal, names, remote_first(program, used), progress)))
    if found:
        order = sorted(used, key=found[0].weight)
        yield list(drafts(goal, names, [[{name} for name in order]], progress))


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
    subject, program, clock = (
        named or problem,
        problem.program(),
        Clock.starting_now(None, progress),
    )
    full = verify(subject, tol=tol, progress=clock)
    if full.upper is None:
        raise SolverError("no upper bound was proved, so there is no proof to shorten")
    floor = full.upper if full.lower is None else full.lower
    target = max(full.upper, floor + full.tol * abs(floor))
    least = exact(floor) + _LEAST_SLACK * (abs(exact(floor)) or 1)
    goal = Goal(lowered(program, None, clock), max(exact(target), least))
    every = [family.name_of(pair) for family in program.families for pair in family.pairs()]

    def used(result: Result) -> list[str]:
        return [name for name in every if name in result.multipliers]

    def is_needed(name: str, among: list[str]) -> bool:
        return goal.is_out_of_reach({*among, *program.conditions} - {name}, clock)

    best = None
    for found in _searches(goal, used(full), clock):
        results = (verify(subject, tol=tol, inequalities=draft.used) for draft in reversed(found))
        result = next((r for r in results if r.upper is not None and r.upper <= target), full)
        # Neighbours come first, then the pairs with a solution, and then the rest.
        names = sorted(used(result), key=lambda name: remoteness(program, name)[0] or 1.5)
        if best is None or len(names) < len(best.names):
            smallest = all(is_needed(name, every) for name in names)
            minimal = smallest or all(is_needed(name, names) for name in names)
            best = Skeleton(tuple(names), result, len(every), minimal, smallest)
        if best.smallest:
            break
    assert best is not None
    return best
