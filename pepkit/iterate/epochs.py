"""The run between two restarts, with the residual that suits each setting."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain

from pepkit.errors import InputError
from pepkit.iterate.oracles import Oracle
from pepkit.iterate.plan import Plan
from pepkit.iterate.vectors import Vector
from pepkit.methods.proximal import unit_resolvent_of
from pepkit.methods.settings import is_implicit

#: An iterate, its residual, a function that gives the point to restart from, and the whole state.
State = tuple[Vector, Vector, Callable[[], Vector], Sequence[Vector]]


def measures_start(plan: Plan) -> bool:
    """Whether there is a residual before the first step. A resolvent gives one only after it."""
    return not (plan.is_general or any(map(is_implicit, plan.setting.oracles.values())))


def _itself(x: Vector) -> Vector:
    return x


def _averaged(y: Vector, image: Vector, gamma: float) -> Vector:
    """Where restarted OS-PPM begins again, through Lemma 2.1."""
    return unit_resolvent_of(lambda _: image, gamma)(y)


def _fixed_point(plan: Plan, T: Oracle, start: Vector, length: int) -> Iterator[State]:
    for state in chain([plan.begin(start)], plan.states([T], start, length - 1)):
        image = T.measure(y := state[0])
        yield y, y - image, partial(_averaged, y, image, plan.parameters["gamma"]), state


def _residual(plan: Plan, oracles: Sequence[Oracle], x: Vector, previous: Vector) -> Vector:
    """An element of the sum of the operators, if the setting knows one; else the last move."""
    if plan.is_general or plan.setting.solution == "other run":
        return x - previous
    if measures_start(plan):
        return oracles[0].measure(x)
    if (selected := oracles[-1].selected) is None:
        raise InputError("the residual is that of the last resolvent, but the step calls none")
    at, element = selected
    return element if len(oracles) == 1 else element + oracles[0].measure(at)


def epoch(
    plan: Plan, oracles: Sequence[Oracle], x: Vector, length: int, *, opens: bool
) -> Iterator[State]:
    """At least `length` states from x. The one that `opens` the run may begin with x itself."""
    if plan.setting.solution == "fixed point" and not plan.is_general:
        yield from _fixed_point(plan, oracles[0], x, length)
        return
    if opens and measures_start(plan):
        yield x, oracles[0].measure(x), partial(_itself, x), plan.begin(x)
        length -= 1
    for state in plan.states(oracles, x, length):
        new = plan.point(state, x)
        yield new, _residual(plan, oracles, new, x), partial(_itself, new), state
        x = new
