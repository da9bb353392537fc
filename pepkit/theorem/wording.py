"""A statement as lines of words and formulas. Every language prints these same lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, assert_never

from flint import fmpz

from pepkit.kernel.classes import Stated
from pepkit.theorem import tree
from pepkit.theorem.classes import P_U, P_X, Q_U, Q_X
from pepkit.theorem.printers.base import Printer
from pepkit.theorem.symbols import legible, letter
from pepkit.theorem.terms import (
    ONE,
    Addend,
    ClassName,
    Inclusion,
    Index,
    Listed,
    Omitted,
    Power,
    Product,
    Quotient,
    Relation,
    Resolvent,
    Scaled,
    Span,
    Sum,
    Symbol,
    Term,
    is_number,
)
from pepkit.theorem.tree import Class, Member, Phrase, Statement

K, N = Index("k"), Index("n")

#: A class that is not here goes by its name, under which docs/classes.md defines it.
_ADJECTIVES = {
    "Monotone": "maximal monotone",
    "StronglyMonotone": "maximal {mu}-strongly monotone",
    "Lipschitz": "{L}-Lipschitz",
    "Averaged": "{theta}-averaged",
    "Cocoercive": "{beta}-cocoercive",
    "Comonotone": "{rho}-comonotone",
    "LipschitzMonotone": "{L}-Lipschitz and {mu}-strongly monotone",
    "CocoerciveMonotone": "{beta}-cocoercive and {mu}-strongly monotone",
    "Convex": "closed, proper and convex",
    "Indicator": "the indicator of a closed convex set",
    "LipschitzConvex": "convex and {M}-Lipschitz",
    "StronglyConvex": "closed, proper and {mu}-strongly convex",
    "SmoothConvex": "{L}-smooth and {mu}-strongly convex",
    "Smooth": "{L}-smooth",
    "Linear": "linear, of norm at most {L}",
}


class Line(NamedTuple):
    #: 0 for the sentence itself, and more for what it lists.
    depth: int
    parts: Phrase


def _joined(phrases: Iterable[Phrase], gap: str) -> Phrase:
    return [part for phrase in phrases for part in (gap, *phrase)][1:]


def _class_name(stated: Class) -> Phrase:
    if isinstance(stated.kind, Stated):
        return [legible(str(stated.kind))]
    parameters = tuple((letter(name), value) for name, value in stated.parameters.items())
    return [ClassName(stated.kind.name, parameters)]


def _promises(kind: Stated) -> Phrase:
    """What a recurrence takes on a user's word is a hypothesis."""
    made = {
        "a function": kind.is_function,
        "zero wherever it is finite": kind.vanishes,
        "single-valued": kind.single_valued,
        "defined everywhere": kind.single_valued,
        "convex" if kind.is_function else "monotone": kind.monotone,
    }
    return [f"{words}, " for words, is_made in made.items() if is_made]


def _adjectives(stated: Class) -> Phrase:
    if isinstance(stated.kind, Stated):
        return [*_promises(stated.kind), "in ", *_class_name(stated)]
    words = _ADJECTIVES.get(stated.kind.name, "")
    if not words or set(re.findall(r"\{(\w+)\}", words)) != set(stated.parameters):
        return ["in ", *_class_name(stated)]
    if is_number(stated.parameters.get("mu", ONE), 0):
        words = words.replace("{mu}-strongly ", "")
    runs = enumerate(re.split(r"\{(\w+)\}", words))
    return [Product((stated.parameters[run],)) if i % 2 else run for i, run in runs if run]


def is_minimiser(kind: str, members: Sequence[Member]) -> bool:
    """Whether a solution of this kind is just a minimiser of the sum.

    With two nonsmooth functions, a minimiser need not be a zero of their subdifferentials' sum.
    """
    kinds = [member.kind for member in members]
    nonsmooth = sum(not own.single_valued for own in kinds)
    is_convex = all(own.is_function and own.modulus is not None for own in kinds)
    if kind == "minimiser" and not nonsmooth:
        return True
    is_of_sum = kind in ("zero", "minimiser") or (kind == "each" and len(kinds) == 1)
    return is_of_sum and is_convex and nonsmooth <= 1


def _solution(solution: tree.Solution, members: Sequence[Member]) -> tuple[str, Phrase]:
    """What the solution is called, and of what."""
    operators = tuple(member.operator for member in members)
    of: Phrase = [" of ", Sum(tuple(Addend(False, ONE, operator) for operator in operators))]
    has_functions = any(member.kind.is_function for member in members)
    if solution.kind == "fixed-point":
        return "a fixed point", [" of the (sub)gradient", *of] if has_functions else of
    if is_minimiser(solution.kind, members):
        return "a minimiser", of
    if solution.kind == "minimiser":
        return "a minimiser", [*of, ", at which the (sub)gradients add up to 0"]
    if len(members) == 1:
        return "a stationary point" if has_functions else "a zero", of
    if solution.kind == "each":
        return "a zero or stationary point" if has_functions else "a zero", [
            " of each of ",
            Listed(operators),
        ]
    return "a zero", [" of the (sub)gradients and operators in ", of[1]] if has_functions else of


def _resolved(fact: tree.Resolved) -> Phrase:
    inclusion, step = fact.inclusion, fact.step
    moved = Sum((Addend(False, ONE, inclusion.point), Addend(False, step, inclusion.answer)))
    equation = Relation(moved, "=", fact.argument)
    if not fact.is_unique:
        return [equation, ", with ", inclusion]
    resolvent = Resolvent(inclusion.operator, step, fact.argument, inclusion.is_function)
    definition = Relation(inclusion.point, "=", resolvent)
    return [definition, ", so that ", equation] if fact.names_answer else [definition]


def _phrase(
    fact: tree.Fact | tree.Sampled | tree.Landmarks | Omitted, printer: Printer, verb: str = " be "
) -> Phrase:
    match fact:
        case Relation() | Inclusion() | Omitted():
            return [fact]
        case tree.Resolved():
            return _resolved(fact)
        case tree.Free(vector):
            return [vector, verb, "any vector"]
        case tree.Table(symbol, values):
            return [Relation(symbol, "=", Listed(tuple(values)))]
        case tree.Semidefinite(rows):
            shown = printer.abridged([Listed(tuple(row)) for row in rows], "terms")
            triangle = _joined(([row] for row in shown), "; ")
            opening = "the symmetric matrix with the lower triangle ["
            return [opening, *triangle, "] is positive semidefinite"]
        case tree.Sampled(label, point, answer, value):
            pair: Phrase = ["[", Symbol(legible(label)), "] ", Relation(point, "->", answer)]
            return pair if value is None else [*pair, ", value ", value]
        case tree.Landmarks(role, points):
            return [f"{role}: ", Listed(tuple(points))]
        case _:
            assert_never(fact)


def fact_lines(facts: Sequence[tree.Fact | tree.Sampled], printer: Printer) -> Iterator[Line]:
    return (Line(2, _phrase(fact, printer)) for fact in printer.abridged(facts, "lines"))


def _written_out(statement: Statement, printer: Printer) -> Iterator[Line]:
    yield Line(0, ["In any dimension, let" if statement.members else "In any dimension,"])
    for member in statement.members:
        names = _joined(map(_class_name, member.classes), " & ")
        yield Line(1, [member.operator, " be in ", *names, ", with" if member.facts else ""])
        for rule, is_pairwise in (rule for stated in member.classes for rule in stated.rules):
            samples = "distinct samples p, q" if is_pairwise else "each sample p"
            yield Line(2, [rule, f" for {samples}"])
        yield from fact_lines(
            [f for f in member.facts if not isinstance(f, tree.Landmarks)], printer
        )
        landmarks = (fact for fact in member.facts if isinstance(fact, tree.Landmarks))
        yield from (Line(2, _phrase(fact, printer)) for fact in landmarks)
    if statement.facts:
        yield Line(0, ["and " if statement.members else "", "take any points such that"])
        # Each kind is abridged by itself, so that many equations hide no assumption.
        for _, facts in groupby(statement.facts, key=lambda f: (type(f), getattr(f, "sign", ""))):
            yield from fact_lines(list(facts), printer)


def _own_rules(member: Member) -> Iterator[Phrase]:
    p, q = (
        Inclusion(u, member.operator, x, member.kind.is_function)
        for x, u in ((P_X, P_U), (Q_X, Q_U))
    )
    for rule, is_pairwise in (rule for stated in member.classes for rule in stated.rules):
        yield [rule, " for any ", p, " and ", q] if is_pairwise else [rule, " for any ", p]


def _premises(statement: Statement, verb: str) -> Iterator[Phrase]:
    """What a method is run on: the numbers, the operators and the solution."""
    if statement.symbols:
        numbers = "real" if verb == " is " else "a real number"
        names: Phrase = [Listed(tuple(statement.symbols))]
        if len(statement.symbols) > 1:
            names += [" are real" if verb == " is " else " be real numbers"]
        else:
            names += [verb, numbers]
        region = _joined(([relation] for relation in statement.region), " and ")
        yield [*names, " with ", *region] if region else names
    if (sequence := statement.sequence) is not None:
        root: Phrase = [sequence.term, verb, "the largest root of ", sequence.equation]
        yield [*root, " for each ", Relation(K, ">=", ONE), ", from ", sequence.start]
    solution, members = statement.solution, statement.members
    noun, of = _solution(solution, members) if solution else ("", [])
    is_one_phrase = verb == " is " and len(members) == 1 and len(of) == 2
    for member in members:
        phrase = [member.operator, verb, *_joined(map(_adjectives, member.classes), " and ")]
        yield [*phrase, f", with {noun} ", solution.point] if solution and is_one_phrase else phrase
        yield from _own_rules(member)
    if solution and not is_one_phrase:
        yield [solution.point, verb, noun, *of]


def _span(steps: tree.Steps, n: int | None) -> Term:
    if steps.last is None:
        return Relation(K, ">=", fmpz(steps.first))
    if steps.first <= 1 and steps.last == n:
        return Relation(K, "=", Span(fmpz(steps.first), N))
    if steps.first == steps.last:
        return Relation(K, "=", fmpz(steps.first))
    return Relation(K, "=", Span(fmpz(steps.first), fmpz(steps.last)))


def _of_a_method(statement: Statement, printer: Printer) -> Iterator[Line]:
    is_for_all_n = statement.n is None
    if (run := statement.counterexample) is not None:
        yield Line(0, [f"In dimension {run.dimension}, one can let"])
    else:
        yield Line(0, ["In any dimension, ", "let" if is_for_all_n else "suppose that"])
    verb = " be " if is_for_all_n else " is "
    phrases = [*_premises(statement, verb)]
    phrases += [_phrase(fact, printer, verb) for fact in statement.facts]
    yield from (Line(2, phrase if is_for_all_n else [*phrase, ","]) for phrase in phrases)
    for steps in printer.abridged(statement.steps, "steps"):
        if isinstance(steps, Omitted):
            yield Line(0, [steps])
        else:
            yield Line(0, ["and for ", _span(steps, statement.n), " let"])
            yield from (Line(2, _phrase(fact, printer)) for fact in steps.facts)


def settings(statement: Statement) -> list[Term]:
    """n and the values of the parameters, which stand beside the title."""
    given: list[tuple[Symbol | Index, Term]] = []
    if statement.n is not None:
        given.append((N, fmpz(statement.n)))
    given += [(letter(name), value) for name, value in statement.parameters.items()]
    return [Relation(name, "=", value) for name, value in given]


def _of_one_run(run: tree.Counterexample, conclusion: tree.Conclusion) -> Iterator[Line]:
    yield Line(0, ["in such a way that"])
    yield from (Line(2, phrase) for phrase in run.given)
    if run.period is None:
        yield Line(0, ["and the following does not tend to 0 as ", N, " grows:"])
        scale, measure = Power(conclusion.bound, N), conclusion.measure
        yield Line(2, [measure if is_number(conclusion.bound, 1) else Quotient(measure, scale)])
        return
    repeats = "stands still" if run.period == 1 else f"repeats every {run.period} steps"
    later = f" from step {run.lead} on" * (run.lead > 0)
    yield Line(0, [f"and the run {repeats}{later}. For every ", Relation(N, ">=", ONE), ","])
    yield Line(2, [Relation(conclusion.measure, ">=", conclusion.bound)])


def _bounded(statement: Statement) -> Iterator[Line]:
    if statement.n is None and not statement.is_written_out:
        yield Line(0, ["Then for every ", Relation(N, ">=", ONE), ","])
    else:
        yield Line(0, ["Then" if statement.members or statement.facts else "for any points,"])
    conclusion = statement.conclusion
    bound = conclusion.bound
    if conclusion.initial is not None:
        bound = Scaled(bound, conclusion.initial)
    yield Line(2, [Relation(conclusion.measure, "<=", bound)])
    if statement.bounds is not None:
        scope = " that the class's inequalities imply" if statement.relaxed else ""
        yield Line(0, ["where the smallest such ", statement.bounds.rate, f"{scope} satisfies"])
        yield Line(2, [statement.bounds])


def lines(statement: Statement, printer: Printer) -> Iterator[Line]:
    """All but the title and the `settings`. The printer says how long a list may be."""
    yield from (_written_out if statement.is_written_out else _of_a_method)(statement, printer)
    run = statement.counterexample
    yield from _bounded(statement) if run is None else _of_one_run(run, statement.conclusion)
    for note in statement.notes:
        shown = printer.abridged(note.items, "terms")
        items = _joined(([item] if isinstance(item, Omitted) else item for item in shown), ", ")
        yield Line(0, [note.words, ": " if items else "", *items, "."])
