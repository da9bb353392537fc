"""Shortening a proof: first fewer terms, then simpler numbers.

Every proof here is a point of a conic program whose unknowns are the proof's numbers. To drop a
term is to fix its unknowns at zero and solve for the rest; to simplify a number is to fix it at a
simple value nearby. Both searches yield each improvement, so a caller may stop them at any time.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Protocol, Self, TypeVar

from flint import fmpq

from pepkit.clock import OutOfWork, Progress

Unknown = TypeVar("Unknown", bound=Hashable)
Given_contra = TypeVar("Given_contra", bound=Hashable, contravariant=True)

_TRIED_SINGLY = 6  # halving a batch this small costs more solves than it saves


class Sparse(Protocol[Unknown]):
    """A proof that may do without some of its terms."""

    @property
    def used(self) -> Collection[Unknown]: ...

    def without(self, unknowns: set[Unknown], progress: Progress) -> Self | None:
        """A proof in which these are zero, if one is found."""


class Simplifiable(Protocol[Given_contra]):
    """A proof whose numbers may be moved."""

    def simpler_values(self, unknown: Given_contra) -> Iterable[fmpq]:
        """Values near its own that are shorter to write, the shortest first."""

    def fixing(self, unknown: Given_contra, value: fmpq, progress: Progress) -> Self | None:
        """A proof with this value, if one is found."""


SparseProof = TypeVar("SparseProof", bound=Sparse)  # type: ignore[type-arg]
SimplifiableProof = TypeVar("SimplifiableProof", bound=Simplifiable)  # type: ignore[type-arg]


def with_fewer_terms(
    proof: SparseProof, batches: Iterable[Sequence[set[Unknown]]], progress: Progress
) -> Iterator[SparseProof]:
    """Ever sparser proofs. A term is a set of unknowns, and the batches of terms come in turn.

    A batch that cannot go as a whole is split, so from the last proof no single term can be
    dropped, unless a `Budget` has ended the search.
    """
    pending = list(batches)[::-1]
    with suppress(OutOfWork):
        while pending:
            used = set(proof.used)
            if not (batch := [term for term in pending.pop() if term & used]):
                continue
            if (sparser := proof.without(set().union(*batch), progress)) is not None:
                yield (proof := sparser)
            elif len(batch) > _TRIED_SINGLY:
                pending += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
            elif len(batch) > 1:
                pending += [[term] for term in reversed(batch)]


def with_simpler_numbers(
    proof: SimplifiableProof, unknowns: Iterable[Hashable], progress: Progress
) -> Iterator[SimplifiableProof]:
    """Proofs in ever shorter numbers: each unknown in turn takes the simplest value that works."""
    with suppress(OutOfWork):
        for unknown in unknowns:
            for value in proof.simpler_values(unknown):
                if (simpler := proof.fixing(unknown, value, progress)) is not None:
                    yield (proof := simpler)
                    break
