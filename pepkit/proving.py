"""`verify` and `rate` as users call them: at given parameters, or for all in a region."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, overload

from pepkit.certify import verification
from pepkit.certify.result import Result
from pepkit.clock import Clock, Progress
from pepkit.errors import InputError
from pepkit.rationals import Number

if TYPE_CHECKING:
    from pepkit.lyapunov.result import Rate

Region = str | Sequence[str]


@overload
def verify(
    method: Any, n: int | None = None, *, for_all: None = None, **options: Any
) -> Result: ...
@overload
def verify(method: Any, n: int | None = None, *, for_all: Region, **options: Any) -> Rate: ...
def verify(
    method: Any,
    n: int | None = None,
    *,
    steps: Any = None,
    claim: Number | None = None,
    for_all: Region | None = None,
    tol: Number = 1e-6,
    solver: str = "auto",
    inequalities: Iterable[str] | Callable[[str], bool] | None = None,
    max_memory: int | None = None,
    time_limit: Number | None = None,
    progress: Progress | None = None,
    **parameters: Any,
) -> Result | Rate:
    """Prove a lower and an upper bound on the worst-case rate of a method or a `Problem`.

    A method is a name, an `@algorithm`, or a function that returns a `Problem`. `parameters` are
    its own, such as `gamma` or `mu`, and its `measure`, `initial` and `iterate`.

    The search stops once `upper/lower - 1 <= tol` and the `claim`, a number or a formula in n and
    the parameters, is decided; or after `time_limit` seconds, with what is proved by then. An SDP
    that would take more than `max_memory` bytes (default: half of the free memory, within a job's
    own limit) is not attempted. `progress` is called with a line of text at each stage.

    `inequalities`, names such as "T[2,3]" or a test of a name, limits the interpolation
    inequalities that the upper bound's proof may use. The witness still satisfies them all.

    With `for_all`, a region as for `rate`, the result is a `Rate` about this one n.

    Raises `UnboundedError` or `InfeasibleError` if it proves that there is no worst case.
    """
    if for_all is None:
        return verification.verify(
            method,
            n,
            steps=steps,
            claim=claim,
            tol=tol,
            solver=solver,
            inequalities=inequalities,
            max_memory=max_memory,
            time_limit=time_limit,
            progress=progress,
            **parameters,
        )
    if inequalities is not None or verification.solver_named(solver) != "native":
        raise InputError("a theorem on a region takes no choice of inequalities or of a solver")
    from pepkit.regions.search import at_one_n

    clock = Clock.starting_now(time_limit, progress)
    return at_one_n(method, n, for_all, claim, clock, steps=steps, **parameters)


def rate(
    method: Any,
    claim: Number | None = None,
    *,
    steps: Any = None,
    for_all: Region | None = None,
    time_limit: Number | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Rate:
    """Prove `measure_n <= bound(n) * initial` for every n >= 1, in exact arithmetic.

    `method` is a name or an `@pk.algorithm`, with `steps` and `options` as for `verify`, and no n.
    Its coefficients must be rational functions of k, or of one power such as gamma^k.

    `for_all` is a chain of inequalities such as "0 < h <= 1", or a list of them. Each name in it
    stays a symbol, and the theorem holds for all its values there.

    `claim` is a formula in n and the parameters. It is proved, or refuted at the least n at which
    it is shown false, or left undecided. Without one, the best bound that can be proved is found.
    After `time_limit` seconds the search ends with what it has proved.
    """
    clock = Clock.starting_now(time_limit, progress)
    if for_all is None:
        from pepkit.inputs import scheme
        from pepkit.lyapunov.search import rate_of

        return rate_of(scheme(method, steps, **options), claim, clock)
    from pepkit.regions.search import for_all_n

    return for_all_n(method, for_all, claim, clock, steps=steps, **options)
