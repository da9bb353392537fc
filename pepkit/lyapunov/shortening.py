"""From a proof to a short one: few inequalities, few terms, and small numbers."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from flint import fmpq

from pepkit.certificate.lyapunov.checker import Proof, squares
from pepkit.certificate.lyapunov.document import RateCertificate, certified
from pepkit.certificate.lyapunov.ratio import ONE, Ratio
from pepkit.certificate.lyapunov.recurrence import Combination, Quadratic
from pepkit.certificate.lyapunov.run import Form, Inequality, combine
from pepkit.clock import Progress
from pepkit.errors import InvalidCertificate
from pepkit.lyapunov import degrees
from pepkit.lyapunov.program import (
    CONSTANT,
    UNIT,
    Coefficient,
    Emphasis,
    Equations,
    Multiplier,
    Place,
)
from pepkit.lyapunov.prover import Found
from pepkit.lyapunov.solving import Solution, seems_solvable, solve
from pepkit.rationals import exact, simplest_between, to_fraction
from pepkit.report.rate.squares import length, normalised

_WORK = 30_000  # equations, over all trials
_NOISE = 1e-8  # a violation of more is taken for infeasibility
_NEAR = Fraction(1, 3), Fraction(1, 50)  # how far a number may move to become simple
_TOTAL_PATIENCE = 6.0  # seconds of CPU time
_PATIENCE = 1.5e6  # work for one trial, which is no harder than the proof was


class _ShortEnough(Exception):
    pass


def _groups(found: Found) -> Iterator[list[set[degrees.Signed]]]:
    """What a proof might do without: vectors of V, inequalities, squares, terms, high powers."""
    kinds: list[dict[Any, set[degrees.Signed]]] = [defaultdict(set) for _ in range(4)]
    inequalities, squared, terms, powers = kinds
    for x in found.solution:
        if isinstance(x, Multiplier):
            inequalities[x.condition, x.inequality].add(x)
        elif isinstance(x, Coefficient):
            terms[x.term].add(x)
        if isinstance(x, Multiplier | Coefficient | Emphasis):
            powers[-x.power, len(powers)].add(x)
    for monomial in found.equations.monomials:
        squared[monomial.condition].add(monomial)

    def is_plain(key: tuple[str, Inequality]) -> bool:
        """Papers use consecutive points, and a point with the solution in one of the two ways."""
        p, q, _ = key[1]
        return q.lag is not None if p.lag is None else q.lag is not None and abs(p.lag - q.lag) <= 1

    pairs = [[v for _, *pair in term.products for v in pair] for term in found.program.terms]
    for feature in reversed(found.program.ansatz.features):
        yield [set().union(*(terms[i] for i, pair in enumerate(pairs) if feature in pair))]
    yield [inequalities[key] for key in sorted(inequalities, key=is_plain)]
    yield from ([group] for group in squared.values())
    yield list(terms.values())
    yield [powers[key] for key in sorted(powers)]


def _trial(equations: Equations, progress: Progress) -> Solution | None:
    progress("")
    equations = degrees.reduced(equations)
    hopeful = seems_solvable(equations, _NOISE)
    return solve(equations, progress, patience=_PATIENCE) if hopeful else None


def _thinned(found: Found, progress: Progress) -> Iterator[Found]:
    """Ever sparser solutions. Each kind of group is left out by halves, as far as that goes."""
    unused = {x for row in found.equations.rows.values() for x in row} - found.solution.keys()
    found = replace(found, equations=degrees.reduced(degrees.without(found.equations, unused)))
    pending, work = list(_groups(found))[::-1], 0
    while pending and work < _WORK:
        present = {*found.solution, *found.equations.monomials}
        if not (groups := [group for group in pending.pop() if group & present]):
            continue
        work += len(found.equations.rows)
        equations = degrees.without(found.equations, set().union(*groups))
        if (solution := _trial(equations, progress)) is not None:
            unused = {x for row in equations.rows.values() for x in row} - solution.keys()
            found = Found(found.program, degrees.without(equations, unused), solution)
            yield found
        elif half := len(groups) // 2:
            pending += [groups[half:], groups[:half]]


def _simpler(value: fmpq) -> list[fmpq]:
    near = [
        simplest_between(*sorted(to_fraction(value) * (1 + s * d) for s in (-1, 1))) for d in _NEAR
    ]
    return [x for x in dict.fromkeys(map(exact, near)) if x.height_bits() < value.height_bits()]


def _snapped(found: Found, progress: Progress) -> Iterator[Found]:
    """Solutions in ever shorter numbers: one unknown after another is fixed at a simple value."""
    work = 0
    for index, unknown in enumerate(list(found.solution)):
        for value in _simpler(found.solution.get(unknown, fmpq(0))) * (unknown != CONSTANT):
            if (work := work + len(found.equations.rows)) > _WORK // 4:
                return
            fixed = {Place("fixed", index, -1, 0): {unknown: fmpq(1), UNIT: -value}}
            equations = replace(found.equations, rows=found.equations.rows | fixed)
            if (solution := _trial(equations, progress)) is not None:
                yield (found := Found(found.program, equations, solution))
                break


def shorter_proofs(found: Found, progress: Progress) -> Iterator[Found]:
    deadline = time.process_time() + _TOTAL_PATIENCE

    def patiently(_: str) -> None:
        progress("shortening the proof")
        if time.process_time() > deadline:
            raise _ShortEnough

    with suppress(_ShortEnough):
        for stage in (_thinned, _snapped):
            for shorter in stage(found, patiently):
                yield (found := shorter)


def _length(function: Quadratic) -> int:
    products = (length((w, a)) + length((ONE, b)) * (a != b) for w, a, b in function.products)
    return sum(products) + sum(entry.bits for entry in function.values.values())


def _times(factor: Ratio, function: Quadratic) -> Quadratic:
    products = [(factor * weight, a, b) for weight, a, b in function.products]
    return Quadratic(products, combine([(factor, function.values)]))


def _rescaled(proof: Proof, name: str, factor: Ratio) -> Proof:
    """The same proof, with V and the constant, or with U, multiplied by a positive number."""
    multipliers = {
        condition: combine([(factor, own)]) if condition.startswith("U") == (name == "U") else own
        for condition, own in proof.multipliers.items()
    }
    return replace(
        proof,
        constant=proof.constant * (factor.top[0] if name == "V" else 1),
        functions={**proof.functions, name: _times(factor, proof.functions[name])},
        weight=proof.weight and (proof.weight * factor if name == "V" else proof.weight / factor),
        multipliers=multipliers,
    )


def _in_small_numbers(proof: Proof, name: str) -> Proof:
    function = proof.functions[name]
    entries = [ONE, *(weight for weight, _, _ in function.products), *function.values.values()]
    factors = [Ratio(1 / abs(entry.top[entry.top.degree()])) for entry in entries]
    return _rescaled(proof, name, min(factors, key=lambda f: _length(_times(f, function))))


def _as_squares(function: Quadratic, features: list[Combination]) -> Quadratic:
    """The function with its squares completed, if that is shorter."""
    places = [
        (weight, {features.index(a): ONE}, {features.index(b): ONE})
        for weight, a, b in function.products
    ]
    found = [
        normalised((weight, combine((entry, features[i]) for i, entry in vector.items())))
        for weight, vector in squares(Form(places).matrix())
    ]
    completed = Quadratic([(weight, v, v) for weight, v in found], function.values)
    return (
        completed
        if len(found) < len(places) - 1 and _length(completed) < _length(function)
        else function
    )


def polished(found: Found) -> RateCertificate:
    ansatz, (bound, proof) = found.program.ansatz, found.program.proof(found.solution)
    name = "U" if "U" in proof.functions else "V"
    try:
        function = _as_squares(proof.functions[name], ansatz.features)
        completed = replace(proof, functions={**proof.functions, name: function})
        return certified(ansatz.recurrence, bound, _in_small_numbers(completed, name))
    except InvalidCertificate:  # no square to complete, or one with a pole
        return certified(ansatz.recurrence, bound, _in_small_numbers(proof, name))
