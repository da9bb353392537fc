"""From a solvable program to a short proof: few inequalities, few terms, and small numbers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pepkit.certificate.rate import RateCertificate, certified
from pepkit.certify.shortening import with_fewer_terms
from pepkit.clock import Budget, Progress, within
from pepkit.kernel.linear import ONE
from pepkit.kernel.lyapunov import Proof, Theorem
from pepkit.lyapunov.completion import completed
from pepkit.lyapunov.degrees import Signed
from pepkit.lyapunov.equations import UNIT, Coefficient, Equations, Monomial, Multiplier, Scale
from pepkit.lyapunov.program import Program
from pepkit.lyapunov.sketch import Sketch, Sketches
from pepkit.lyapunov.solving import Solution
from pepkit.sdp.floats import quietly

if TYPE_CHECKING:
    from pepkit.lyapunov.prover import Found

#: For each of the two stages, on a proof that is already known: a few seconds.
_WORK = 3e6
#: An exact solve may take this many times as much, since no proof comes without it.
_EXACT_SHARE = 5


def _grouped(unknowns: Iterable[Any], key: Callable[[Any], Any]) -> list[set[Signed]]:
    groups: dict[Any, set[Signed]] = defaultdict(set)
    for x in unknowns:
        groups[key(x)].add(x)
    return [groups[name] for name in sorted(groups)]


def _is_plain(multiplier: Multiplier) -> bool:
    """Papers use consecutive points, and a point with the solution in one of the two ways."""
    lags = [name.lag for name in multiplier.inequality.about]
    steps = [lag for lag in lags if lag is not None]
    return lags[-1] is not None and max(steps) - min(steps) <= 1


def _batches(program: Program, sketches: Sketches) -> Iterator[list[set[Signed]]]:
    """What a proof might do without: vectors of V, inequalities, squares, terms, high powers."""
    used = sketches.used
    coefficients = [x for x in used if isinstance(x, Coefficient)]
    multipliers = [x for x in used if isinstance(x, Multiplier)]
    yield [sketches.vanishing]
    vectors = [[v for _, *pair in term.products for v in pair] for term in program.terms]
    for feature in reversed(program.ansatz.features if program.terms else []):
        yield [{x for x in coefficients if feature in vectors[x.term]}]
    yield _grouped((x for x in coefficients if program.terms[x.term].values), lambda x: -x.term)
    yield _grouped(multipliers, lambda x: (_is_plain(x), x.condition, repr(x.inequality)))
    monomials = (x for x in used if isinstance(x, Monomial))
    yield from ([group] for group in _grouped(monomials, lambda x: x.condition))
    yield _grouped(coefficients, lambda x: -x.term)
    powers = (x for x in used if isinstance(x, Coefficient | Multiplier | Scale) and x.power)
    yield _grouped(powers, lambda x: (-x.power, repr(x)))


def thinned(
    program: Program, sketches: Sketches, progress: Progress, work: float = _WORK
) -> Sketches:
    """With no term that floats can do without, or as far as this much work goes."""
    batches, budget = _batches(program, sketches), Budget(progress, work)
    *_, thinnest = sketches, *with_fewer_terms(sketches, batches, budget)
    return thinnest


def _read_off(sketch: Sketch, progress: Progress, work: float) -> Solution | None:
    with within(progress, work) as budget:
        simple = sketch.simplified(budget)
        return None if simple is None else simple.known
    return None


def _solved(sketch: Sketch, progress: Progress, work: float) -> Solution | None:
    return sketch.solved(progress, _EXACT_SHARE * work)


def exact_proof(
    program: Program, sketches: Sketches, progress: Progress, work: float = _WORK
) -> tuple[Theorem, Proof] | None:
    """A proof that the kernel has accepted, with the terms that the sketches have."""
    parts = []
    for part in sketches.parts:
        scales = {x for x in part.used - part.vanishing if isinstance(x, Scale | str)}
        parts.append(replace(part, kept=frozenset(program.needed_among(scales))))
    for ways in ((_read_off, _solved), (_solved,)):
        solution: Solution = {UNIT: ONE}
        used = set()
        for part in parts:
            attempts = ((way, way(part, progress, work)) for way in ways)
            way, own = next((pair for pair in attempts if pair[1] is not None), (None, None))
            if own is None:
                return None
            solution |= {x: value for x, value in own.items() if value}
            used.add(way)
        if (found := completed(program, solution, progress)) or _read_off not in used:
            return found
    return None


def short_proof(
    program: Program, equations: Equations, progress: Progress
) -> tuple[Theorem, Proof] | None:
    """One with few terms and small numbers, from one of the program's `variants`."""
    if (sketches := Sketches.of(equations, progress)) is None:
        return None
    return exact_proof(program, thinned(program, sketches, progress), progress)


@quietly
def shortened(found: Found, progress: Progress) -> RateCertificate:
    """The same theorem, with a shorter proof if one is found."""
    if found.proved is not None:
        return found.certificate
    progress("shortening the proof")
    program = Program(found.program.ansatz, found.bound)
    short = short_proof(program, program.equations, progress)
    return found.certificate if short is None else certified(*short)
