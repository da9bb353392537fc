"""The best bounds so far. A proof gets in only through the checker."""

from __future__ import annotations

from dataclasses import dataclass, field

from flint import fmpq

from pepkit.clock import Clock, Heartbeat, Progress
from pepkit.errors import InvalidCertificate, LimitError
from pepkit.kernel.bounds import Lemma, LowerProof, UpperProof, check_lower, check_upper
from pepkit.kernel.program import Program
from pepkit.model.assumptions import canonical_name
from pepkit.sdp.floats import to_exact


def sums(proof: UpperProof) -> list[UpperProof | Lemma]:
    """The proof's weighted sums: its own, and its lemmas'."""
    return [proof, *proof.lemmas]


def used_names(program: Program, proof: UpperProof) -> list[str]:
    """The inequalities and assumptions that have a multiplier in it."""
    used = (name for part in sums(proof) for name, y in part.multipliers.items() if y)
    return list(dict.fromkeys(canonical_name(program, name) or name for name in used))


@dataclass(eq=False)
class Bounds:
    program: Program
    lower: LowerProof | None = None
    upper: UpperProof | None = None
    #: The names that an upper bound's multipliers may have; None for all.
    allowed: frozenset[str] | None = None

    #: Why the checker last declined to look at a proof, if it did.
    refusal: str = ""
    progress: Progress = field(default_factory=Clock)

    def permits(self, proof: UpperProof) -> bool:
        return self.allowed is None or self.allowed.issuperset(used_names(self.program, proof))

    def offer(self, proof: LowerProof | UpperProof | None) -> bool:
        """Keep the proof if it is better and holds. True if the bounds are now at least as good."""
        report = Heartbeat(self.progress, "checking in exact arithmetic")
        try:
            if isinstance(proof, LowerProof):
                if self.lower is None or proof.bound > self.lower.bound:
                    check_lower(self.program, proof, report)
                    self.lower = proof
            elif proof is None or not self.permits(proof):
                return False
            elif self.upper is None or proof.bound < self.upper.bound:
                check_upper(self.program, proof, report)
                self.upper = proof
        except InvalidCertificate:
            return False
        except LimitError as error:
            self.refusal = str(error)
            return False
        return True

    def within(self, tol: float | fmpq) -> bool:
        if self.lower is None or self.upper is None:
            return False
        low, high = self.lower.bound, self.upper.bound
        ratio = tol if isinstance(tol, fmpq) else to_exact(tol)
        return bool(high - low <= ratio * min(abs(low), abs(high)))

    def decides(self, claim: fmpq | None) -> bool:
        if claim is None:
            return True
        proved = self.upper is not None and self.upper.bound <= claim
        return proved or (self.lower is not None and self.lower.bound > claim)
