"""Problems that are infeasible or unbounded. Neither is said unless it has been checked."""

from __future__ import annotations

from dataclasses import replace

from pepkit.certify.conic import interior_point
from pepkit.certify.facial_reduction import Reduction
from pepkit.certify.lowering import Lowered
from pepkit.clock import Progress
from pepkit.errors import InfeasibleError, InvalidCertificate, LimitError, UnboundedError
from pepkit.kernel.algebra import NOTHING, Expression, Point, inner
from pepkit.kernel.bounds import check_upper
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.kernel.program import Program
from pepkit.kernel.unbounded import GramRun, check_unbounded
from pepkit.sdp.conic import Solution
from pepkit.sdp.reductions import congruent

_MOST_NAMED = 3
_ROUNDED = (
    " This is about rounded coefficients, which may miss an identity that the true ones meet."
)
_RELAXED = " The runs meet the classes' inequalities, which are only known to be necessary."


def raise_if_proved(stated: Lowered, reduction: Reduction, progress: Progress) -> None:
    try:
        if reduction.infeasibility is not None:
            _raise_infeasible(stated, reduction, reduction.infeasibility)
        if reduction.improving_ray is not None:
            _raise_unbounded(stated, reduction, reduction.improving_ray, progress)
    except (InvalidCertificate, LimitError):
        return


def _raise_infeasible(stated: Lowered, reduction: Reduction, farkas: Vector) -> None:
    proof = stated.upper_proof(farkas, reduction.lemmas)
    bound = proof.bound - stated.conic.objective.constant
    check_upper(
        replace(stated.program, measures=(NOTHING,)),
        replace(proof, bound=bound, weights=[ONE]),
    )
    if bound < 0:
        names = [name for name in proof.multipliers if name in stated.program.assumptions]
        names += proof.matrices
        used = f" ({_listed([repr(name) for name in names])})" if names else ""
        raise InfeasibleError(
            f"the problem is infeasible: a weighted sum of its assumptions{used} and "
            "inequalities is negative for every run." + _ROUNDED * bool(stated.program.rounded)
        )


def _raise_unbounded(
    stated: Lowered, reduction: Reduction, ray: Solution, progress: Progress
) -> None:
    program = stated.program

    def run(solution: Solution) -> GramRun:
        return GramRun(
            congruent(solution.matrix[: program.dimension], stated.basis), solution.values
        )

    if (start := interior_point(reduction.restrictions[-1].after, progress)) is None:
        return
    rays = list(map(run, reduction.rays(ray)))
    check_unbounded(program, run(reduction.restrictions_undone(start)), rays)
    raise UnboundedError(
        "the problem is unbounded: the measure grows without limit along an exact family of "
        f"runs. The direction that is free: {_growing(program, rays)}."
        + _ROUNDED * bool(program.rounded)
        + _RELAXED * program.relaxed
    )


def _growing(program: Program, rays: list[GramRun]) -> str:
    """The earliest of the user's points, or else of the oracles' samples, that the rays move."""
    points = dict(program.points)
    for graph in program.graphs:
        for p in graph.samples:
            sample = f"{graph.name}[{p.label}]"
            points |= {f"the point of {sample}": p.x, f"the answer of {sample}": p.u}
    sizes: dict[tuple[tuple[int, object], ...], tuple[str, Expression]] = {}
    for name, point in points.items():
        # Vector 0 is the solution, which a problem may leave free without harm.
        offset = Point({j: x for j, x in point.vector.items() if j})
        sizes.setdefault(tuple(sorted(offset.vector.items())), (name, inner(offset, offset)))
    moving = sorted(
        (key for key, (_, size) in sizes.items() if any(ray.evaluate(size) > ZERO for ray in rays)),
        key=lambda key: key[-1][0],
    )
    if moving:
        return f"nothing bounds {_listed([sizes[key][0] for key in moving])}"
    if any(ray.gram[0].get(0) for ray in rays):
        return "nothing bounds the position of the solution"
    if any(any(ray.gram) for ray in rays):
        return "nothing bounds one of the points"
    return "nothing bounds the function values or free numbers"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more
