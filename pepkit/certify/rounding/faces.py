"""Exact points on the face that a solver has found. They have no room, and need none."""

from __future__ import annotations

from collections.abc import Iterator

from pepkit.certify import settings
from pepkit.certify.rounding import subspaces
from pepkit.certify.rounding.projection import (
    exact_multipliers,
    exact_solution,
    multipliers_near,
    solution_near,
)
from pepkit.clock import Effort, Heartbeat, Progress
from pepkit.kernel.linear import Vector
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Solution
from pepkit.sdp.reductions import Restriction
from pepkit.sdp.subspace import Subspace
from pepkit.solvers.estimates import Estimate, Face


def _places(face: Face) -> list[int]:
    return sorted({*settings.FACE_PLACES, min(face.places[-1], 60)})


def multipliers_on(
    scaling: Scaling, estimate: Estimate, face: Face, by_primal: bool, progress: Progress
) -> Iterator[Vector]:
    """The slack vanishes on the range of X if `by_primal`, else outside its own range.

    The two differ only where strict complementarity fails.
    """
    conic, near = scaling.conic, multipliers_near(scaling, estimate)
    used = (face.support | ~scaling.in_floats.signed).tolist()
    near = {i: y for (i, y), is_used in zip(near.items(), used, strict=True) if is_used}
    recognised = (
        subspaces.null_spaces(scaling, face.primal, face.places)
        if by_primal
        else subspaces.spans(scaling, face.dual, face.places)
    )
    report = Heartbeat(progress, "recognising the face")
    for span in recognised:
        report.enter(Effort("projecting the multipliers on their face", conic.cost))
        found = exact_multipliers(conic, near, _places(face), span.complement(), report)
        if found is not None:
            yield found


def solutions_on(
    scaling: Scaling, estimate: Estimate, face: Face, progress: Progress
) -> Iterator[tuple[Solution, Subspace]]:
    """Each with the subspace that holds its range."""
    tight = frozenset(i for i, slack in zip(scaling.rows, face.slack, strict=True) if not slack)
    report = Heartbeat(progress, "recognising the face")
    for kernel in subspaces.null_spaces(scaling, face.primal, face.places):
        report.enter(Effort("projecting the solution on its face", scaling.conic.cost))
        restriction = Restriction(scaling.conic, kernel.complement(), tight)
        found = exact_solution(restriction, solution_near(scaling, estimate), _places(face), report)
        if found is not None:
            yield found, restriction.face
