"""What a search is asked for, and what it has found so far. Every strategy works on one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from flint import fmpq

from pepkit.certify.bounds import Bounds
from pepkit.clock import Clock
from pepkit.kernel.program import Program

Shared = TypeVar("Shared")


@dataclass(eq=False)
class Task:
    bounds: Bounds
    tol: fmpq
    claim: fmpq | None
    solver: str
    max_memory: int
    progress: Clock
    #: Sentences for the report, on why the search fell short.
    notes: list[str] = field(default_factory=list)
    #: The solver's own primal and dual value, which prove nothing.
    estimates: tuple[fmpq, fmpq] | None = None
    _shared: dict[object, Any] = field(default_factory=dict)

    @property
    def program(self) -> Program:
        return self.bounds.program

    @property
    def finished(self) -> bool:
        return self.bounds.within(self.tol) and self.bounds.decides(self.claim)

    def shared(self, prepare: Callable[[Task], Shared]) -> Shared:
        """`prepare(task)`, computed once for all the strategies that need it."""
        if prepare not in self._shared:
            self._shared[prepare] = prepare(self)
        found: Shared = self._shared[prepare]
        return found

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def note_lack_of_memory(self, needed: int) -> None:
        self.note(
            f"The full SDP would need {needed / 1e9:.3g} GB of memory, more than the "
            f"{self.max_memory / 1e9:.3g} GB allowed; these bounds come from cheaper means."
        )
