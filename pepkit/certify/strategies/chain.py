"""Problems about one Lipschitz map, and their runs on linear operators.

By Park and Ryu's Lemma 2.1 this covers resolvents with a constant step too. A problem is recognised
by its structure alone. For many methods an isometry is the worst case, and no SDP is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq

from pepkit.kernel.linear import ONE, ZERO, Report, Vector, apply, combine, sparse
from pepkit.kernel.program import Family, Program
from pepkit.sdp.balls import ball, is_solution, newest, on


@dataclass(frozen=True)
class Call:
    """answer = radius Z query, both measured from the solution. `answer[coordinate]` is 1."""

    sample: int
    coordinate: int
    query: Vector
    answer: Vector


@dataclass(frozen=True, eq=False)
class Chain:
    """Maximise weight |measure|^2 with |vector 1|^2 <= distance2, and vector 0 as the solution.

    Each inequality is strength (radius^2 |d query|^2 - |d answer|^2) >= 0.
    """

    program: Program
    family: Family
    solution: int
    calls: list[Call]
    radius: fmpq
    strength: fmpq
    distance2: fmpq
    weight: fmpq
    measure: Vector


@dataclass(frozen=True)
class Isometry:
    """Z and its inverse, acting on rows, in the inner product with these weights."""

    axes: list[fmpq]
    forward: list[Vector]
    backward: list[Vector]


def shift(dimension: int) -> Isometry:
    """The paper's operator: a cyclic shift with one change of sign, so Z^dimension = -I."""
    signs = [ONE] * (dimension - 1) + [-ONE]
    forward = [{(i + 1) % dimension: signs[i]} for i in range(dimension)]
    backward = [{(i - 1) % dimension: signs[i - 1]} for i in range(dimension)]
    return Isometry([ONE] * dimension, forward, backward)


def with_unknown(sign: fmpq) -> Isometry:
    """Plus or minus the identity on a line. A second axis holds an unknown number's coefficient."""
    rows = [{0: sign}, {1: sign}]
    return Isometry([ONE, ONE], rows, rows)


def substituted(vectors: list[Vector], unknown: fmpq) -> list[Vector]:
    """Vectors of `with_unknown` as points of the line."""
    return [apply(vector, [{0: ONE}, sparse([unknown])]) for vector in vectors]


def rotation(cosine: fmpq) -> Isometry:
    """The second axis is weighted by the squared sine, so that the sine need not be rational."""
    if not (sine2 := 1 - cosine**2):
        return Isometry([ONE], [{0: cosine}], [{0: cosine}])
    forward, backward = ([sparse([cosine, s]), sparse([-s * sine2, cosine])] for s in (ONE, -ONE))
    return Isometry([ONE, sine2], forward, backward)


def recognise(program: Program) -> Chain | None:
    if not len(program.families) == len(program.assumptions) == len(program.measures) == 1:
        return None
    (family,), (initial,), (measure,) = (
        program.families,
        program.assumptions.values(),
        program.measures,
    )
    samples, rule, limit = family.graph.samples, family.rule, initial.expression
    solutions = [i for i, sample in enumerate(samples) if is_solution(sample)]
    others = [i for i in range(len(samples)) if i not in solutions]
    if (
        len(solutions) != 1
        or [newest(samples[i]) for i in others] != list(range(2, program.dimension))
        or not (others and rule.symmetric and len(limit.products) == len(measure.products) == 1)
        or any((rule.template.values, rule.template.constant, limit.values, measure.values))
        or any(rule.entry(i, j) != -rule.entry(i, j + 2) for i in (0, 1) for j in (0, 1))
    ):
        return None
    (scale, start, also), (weight, vector, again) = limit.products[0], measure.products[0]
    disc = ball(family.graph, samples[others[0]])
    if (
        disc is None
        or (start, vector, measure.constant) != (also, again, ZERO)
        or start.keys() != {1}
        or not (scale < 0 < limit.constant and weight > 0)
        or not (disc.radius2.p.is_square() and disc.radius2.q.is_square())
        or any(ball(family.graph, samples[i]) != disc for i in others)
    ):
        return None
    star, calls = samples[solutions[0]], []
    for i in others:
        x, u = (samples[i].x - star.x).vector, (samples[i].u - star.u).vector
        calls.append(Call(i, newest(samples[i]), on(disc.query, x, u), on(disc.answer, x, u)))
    # Vector 0 must not matter, or the solution could not be put at the origin.
    if 0 in vector or any(0 in call.query or 0 in call.answer for call in calls):
        return None
    radius = fmpq(disc.radius2.p.isqrt(), disc.radius2.q.isqrt())
    distance2 = -limit.constant / (scale * start[1] ** 2)
    return Chain(
        program, family, solutions[0], calls, radius, disc.strength, distance2, weight, vector
    )


def run(
    chain: Chain,
    Z: Isometry,
    report: Report,
    adjust: Callable[[Vector], Vector] | None = None,
) -> list[Vector]:
    """The free vectors, when the method starts on the first axis. `adjust` alters each answer."""
    coordinates: list[Vector] = [{}, {0: ONE}]
    for call in chain.calls:
        report()
        coordinates.append({})
        image = combine([(chain.radius, apply(apply(call.query, coordinates), Z.forward))])
        answer = image if adjust is None else adjust(image)
        coordinates[-1] = combine([(ONE, answer), (-ONE, apply(call.answer, coordinates))])
    return coordinates


def kinked_run(chain: Chain, sign: fmpq, report: Report) -> list[Vector] | None:
    """A run on a line. The slope has this sign up to the last query, and the other from there on.

    Like Huber's function for gradient methods, this is a worst case of the optimal methods.
    """
    offset: Vector = {1: ONE}
    vectors = run(chain, with_unknown(sign), report, lambda a: combine([(ONE, a), (ONE, offset)]))
    jump = combine([(2 * sign * chain.radius, apply(chain.calls[-1].query, vectors))])
    if not (slope := 1 + jump.get(1, ZERO)):
        return None
    return substituted(vectors, -jump.get(0, ZERO) / slope)
