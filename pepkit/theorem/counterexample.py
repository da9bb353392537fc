"""The statement that a method has a run which does not converge, or no faster than a factor."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq, fmpq_mat

from pepkit.kernel.classes import Stated
from pepkit.kernel.divergence import CheckedCycle, CheckedLinearRun
from pepkit.kernel.linear import Vector, sparse
from pepkit.kernel.lyapunov import Bound, Theorem
from pepkit.kernel.members import LinearMember, Members, identity
from pepkit.kernel.recurrence import SOLUTION, Name, Quadratic, Quantity, Recurrence
from pepkit.rationals import rounded
from pepkit.theorem.from_recurrence import from_theorem
from pepkit.theorem.notation import Notation
from pepkit.theorem.terms import (
    ONE,
    ZERO,
    Applied,
    Coordinates,
    Decimal,
    Index,
    Listed,
    Norm2,
    Relation,
    Symbol,
    Term,
    combination,
)
from pepkit.theorem.tree import Counterexample, Note, Phrase, Statement

Checked = CheckedCycle | CheckedLinearRun

_DECIMAL_DIGITS, _BOUND_DIGITS = 15, 3
_X = Symbol("x")


def number(value: fmpq) -> Term:
    """0.36 reads better than 9/25, and 1/4 better than 0.25."""
    is_decimal = value.q not in (1, 2, 4, 8) and rounded(value, _DECIMAL_DIGITS) == value
    return Decimal(value) if is_decimal else value.p if value.q == 1 else value


def coordinates(vector: Vector, dimension: int) -> Term:
    entries = tuple(number(vector.get(i, ZERO)) for i in range(dimension))
    return Coordinates(entries) if dimension > 1 else entries[0]


def columns(matrix: fmpq_mat) -> list[Term]:
    return [coordinates(sparse(column), matrix.nrows()) for column in matrix.transpose().tolist()]


def stated_method(checked: Checked) -> Recurrence:
    """The method as the theorem has it. A run that begins on its cycle has only the later steps."""
    recurrence = replace(checked.recurrence, initial=Quantity((), Quadratic()))
    if isinstance(checked, CheckedCycle) and checked.cycle.lead is None:
        return replace(recurrence, start={}, first_steps=(), measured_from=1)
    return recurrence


def _linear(notation: Notation, name: str, member: LinearMember) -> Phrase:
    (P, Q), A = member, notation.operators[name]
    kind = notation.recurrence.operators[name]
    if not P.rank():
        return [A, f" is the {'indicator' if kind.is_function else 'normal cone'} of the point 0"]
    if member == (one := identity(P.nrows()), Q[0, 0] * one):
        if kind.is_function:
            return [Relation(Applied("value", A, _X), "=", combination([(Q[0, 0] / 2, Norm2(_X))]))]
        return [Relation(Applied("image", A, _X), "=", combination([(Q[0, 0], _X)]))]
    pairs = tuple(Relation(x, "->", u) for x, u in zip(columns(P), columns(Q), strict=True))
    words = " is 0 at 0, and its gradient is linear: " if kind.is_function else " is linear: "
    return [A, words, Listed(pairs)]


def _given(notation: Notation, members: Members, start: dict[Name, Term]) -> Iterator[Phrase]:
    yield from (_linear(notation, name, member) for name, member in members.items())
    for name, vector in start.items():
        yield [Relation(notation.symbol(name, Index("")), "=", vector)]


def _notes(checked: CheckedCycle) -> Iterator[Note]:
    for name, kind in checked.recurrence.operators.items():
        if isinstance(kind, Stated) and name not in checked.cycle.members:
            yield Note(
                "This takes the class's word that samples which meet its inequalities extend to a "
                "member"
            )
            break
    if checked.cycle.lead is None:
        yield Note("The run begins on the cycle, and not at the method's own start")


def counterexample(checked: Checked) -> Statement:
    """What `check_divergence` proves."""
    recurrence = stated_method(checked)
    statement, notation = from_theorem(Theorem(recurrence, Bound(ONE))), Notation(recurrence)
    free = [point for point in recurrence.state if point not in recurrence.start]
    solved = [SOLUTION] * (recurrence.solution != "none")
    solved += [Name(c.name, None) for c in recurrence.optimality if c.name in notation.used]
    if isinstance(checked, CheckedCycle):
        cycle, d = checked.cycle, checked.cycle.dimension
        steps = cycle.period + (cycle.lead or 0)
        points = {Name(p): checked.point(Name(p, steps)) for p in free}
        points |= {name: checked.point(name) for name in solved}
        given = _given(notation, cycle.members, {n: coordinates(x, d) for n, x in points.items()})
        run = Counterexample(d, list(given), cycle.period, cycle.lead or 0)
        bound, notes = (
            number(rounded(min(checked.measures), _BOUND_DIGITS, "down")),
            _notes(checked),
        )
    else:
        proof, d = checked.proof, checked.proof.dimension
        points = {Name(p): proof.start[p] for p in free} | {name: {} for name in solved}
        given = _given(notation, proof.members, {n: coordinates(x, d) for n, x in points.items()})
        run, notes = Counterexample(d, list(given)), iter(())
        bound = number(min(proof.factor, ONE) if recurrence.iterate == "best" else proof.factor)
    conclusion = replace(statement.conclusion, bound=bound, initial=None)
    return replace(statement, conclusion=conclusion, counterexample=run, notes=list(notes))
