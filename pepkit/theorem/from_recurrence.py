"""The statement of a theorem about a recurrence: for all n, or at one n."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace

from flint import fmpq

from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Theorem
from pepkit.kernel.ratio import RING, Scalar, parts, ratio, variable, variables_of
from pepkit.kernel.recurrence import Call, Name, Recurrence
from pepkit.theorem import tree
from pepkit.theorem.classes import P_X, Q_X, classes_of
from pepkit.theorem.formulas import K, N, bound_term, expanded, scalar_term
from pepkit.theorem.notation import Notation
from pepkit.theorem.phases import Coefficients, phases
from pepkit.theorem.symbols import letter
from pepkit.theorem.terms import (
    ONE,
    TAU,
    ZERO,
    Applied,
    Best,
    Inclusion,
    Index,
    Quotient,
    Relation,
    Symbol,
    Term,
    combination,
)
from pepkit.theorem.tree import Conclusion, Member, Statement, Steps
from pepkit.theorem.wording import is_minimiser

_START = Index("")


def inequality_of(polynomial: Scalar, strict: bool, domain: Domain) -> Relation:
    """`polynomial >= 0` solved for its one symbol if it is linear, else with no minus sign."""
    top = parts(polynomial)[0]
    if len(used := variables_of(polynomial)) == 1 and top.total_degree() == 1:
        lead, symbol = top.leading_coefficient(), variable(min(used))
        polynomial = polynomial / abs(lead)
        larger = symbol if lead > 0 else polynomial + symbol
    else:
        larger = ratio(RING.from_dict({powers: c for powers, c in top.terms() if c > 0}))
    smaller = larger - polynomial
    return Relation(expanded(smaller, domain), "<" if strict else "<=", expanded(larger, domain))


def region_of(domain: Domain) -> list[Relation]:
    """Two inequalities on the same symbol are written as one chain."""
    chains: list[Relation] = []
    found = [inequality_of(fact.polynomial, fact.strict, domain) for fact in domain.region]
    for relation in sorted(found, key=lambda own: isinstance(own.left, Symbol)):
        ends = [chain.right for chain in chains]
        if isinstance(relation.left, Symbol) and relation.left in ends:
            place = ends.index(relation.left)
            chains[place] = replace(relation, left=chains[place])
        else:
            chains.append(relation)
    return [_symbol_first(chain) for chain in chains]


def _symbol_first(relation: Relation) -> Relation:
    """h > 0, and not 0 < h."""
    if isinstance(relation.left, Relation | Symbol) or not isinstance(relation.right, Symbol):
        return relation
    return Relation(relation.right, ">" if relation.sign == "<" else ">=", relation.left)


def _sequence(domain: Domain) -> tree.Numbers | None:
    if (sequence := domain.sequence) is None:
        return None
    stem = letter(sequence.name)
    start = Relation(stem.at(_START), "=", scalar_term(sequence.start, domain))
    return tree.Numbers(start, stem.at(K), Relation(expanded(sequence.equation, domain), "=", ZERO))


def _members(notation: Notation, known: Mapping[str, fmpq]) -> list[Member]:
    """A class's parameter goes by the name of a `known` one that has its value."""
    unused = dict(known)

    def parameter(name: str, value: Scalar) -> Term:
        if unused.get(name) == value:
            del unused[name]
            return letter(name)
        if name == "L" and known.get("gamma", ZERO) * value == 1:  # as Park and Ryu write it
            return Quotient(ONE, letter("gamma"))
        return value if isinstance(value, fmpq) else scalar_term(value, notation.recurrence.domain)

    members = []
    for name, kind in notation.recurrence.operators.items():
        operator = notation.operators[name]
        values = [Applied("value", operator, point) for point in (P_X, Q_X)]
        members.append(
            Member(operator, kind, classes_of(kind, parameter, values, notation.at(K).times))
        )
    return members


def zero_sum(notation: Notation) -> list[tree.Fact]:
    """That several operators have answers at the solution which add up to 0, if they do."""
    recurrence, view = notation.recurrence, notation.at(_START)
    if recurrence.solution not in ("zero", "minimiser") or len(recurrence.operators) == 1:
        return []
    answers = {A: view.name(Name(f"{A}*.u", None)) for A in recurrence.operators}
    facts: list[tree.Fact] = [
        Inclusion(answers[A], notation.operators[A], notation.star, kind.is_function)
        for A, kind in recurrence.operators.items()
        if not kind.single_valued
    ]
    return [*facts, Relation(combination((ONE, u) for u in answers.values()), "=", ZERO)]


def at_solution(notation: Notation) -> list[tree.Fact]:
    """What the name of the solution's kind leaves unsaid."""
    if notation.recurrence.solution == "stated":
        return notation.at(_START).facts(notation.at_solution)
    chosen = (A for A, kind in notation.recurrence.operators.items() if not kind.single_valued)
    return zero_sum(notation) if any(f"{A}*.u" in notation.used for A in chosen) else []


def _steps(notation: Notation, spans: Sequence[tuple[int, int | None]]) -> Iterator[Steps]:
    recurrence = notation.recurrence
    for (first, last), step in zip(spans, recurrence.parts, strict=False):
        view, tables = notation.at(K), None
        if recurrence.step is None:
            view = replace(
                view,
                signed=(
                    tables := Coefficients(recurrence.domain, first, deepcopy(notation.alphabet))
                ),
            )
        facts = view.facts(step)
        yield Steps(first, last, [*facts, *(tables.tables() if tables else ())])


def _in_phases(
    recurrence: Recurrence, n: int | None
) -> tuple[Recurrence, list[tuple[int, int | None]]]:
    """The recurrence with one step for each phase, and the first and last k of each."""
    spans: list[tuple[int, int | None]]
    if recurrence.step is None:
        found = list(phases(recurrence.first_steps[:n]))
        spans = [(first, last) for first, last, _ in found]
        return replace(recurrence, first_steps=[step for _, _, step in found]), spans
    count = len(recurrence.first_steps)
    spans = [*((k, k) for k in range(1, count + 1)), (count + 1, n)]
    return recurrence, spans[:n]


def _stated(
    recurrence: Recurrence,
    n: int | None,
    bound: Term,
    notation_of: Callable[[Recurrence], Notation],
    known: Mapping[str, fmpq],
    measured_from: int,
) -> Statement:
    recurrence, spans = _in_phases(recurrence, n)
    notation, domain = notation_of(recurrence), recurrence.domain
    start = notation.at(_START, recurrence.initial)
    facts = [
        *at_solution(notation),
        *start.equations(recurrence.start.items()),
        *start.facts(recurrence.initial),
    ]
    steps = list(_steps(notation, spans))
    if calls := notation.at(K).facts(recurrence.measure):
        steps.append(Steps(measured_from, n, calls))
    is_best = recurrence.iterate == "best"
    measure = notation.at(K if is_best else N, recurrence.measure).quadratic(
        recurrence.measure.value
    )
    solution = None
    if recurrence.solution != "none" and recurrence.solution != "stated":
        solution = tree.Solution(recurrence.solution, notation.star)
    return Statement(
        _members(notation, known),
        Conclusion(
            Best(measure, recurrence.measured_from) if is_best else measure,
            bound,
            start.quadratic(recurrence.initial.value),
        ),
        symbols=[letter(name) for name in domain.symbols],
        region=region_of(domain),
        sequence=_sequence(domain),
        solution=solution,
        facts=facts,
        steps=[own for own in steps if own.facts],
        n=n,
        parameters=known,
        names=notation,
    )


def from_theorem(theorem: Theorem) -> Statement:
    """What `check_theorem` proves: a bound for every n >= 1, or at the theorem's horizon."""
    recurrence = theorem.recurrence
    bound = bound_term(theorem.bound, recurrence.domain)
    return _stated(recurrence, theorem.horizon, bound, Notation, {}, recurrence.measured_from)


def _is_nonnegative(recurrence: Recurrence, members: Sequence[Member]) -> bool:
    """Whether the initial error is plainly so: squares, plus a gap to the least value."""
    initial = recurrence.initial.value
    if not all(a == b and isinstance(w, fmpq) and w > 0 for w, a, b in initial.products):
        return False
    if not initial.values:
        return True
    calls = [
        call
        for call in recurrence.initial.calls
        if isinstance(call, Call) and Name(f"{call.name}.f") in initial.values
    ]
    gap = recurrence.above_minimum([Name(call.name) for call in calls]).values
    return (
        (recurrence.solution == "minimiser" or is_minimiser(recurrence.solution, members))
        and initial.values == gap
        and sorted(call.operator for call in calls) == sorted(recurrence.operators)
        and all(call.step is None and call.argument == calls[0].argument for call in calls)
    )


def from_recurrence(
    recurrence: Recurrence,
    n: int,
    parameters: Mapping[str, fmpq],
    solution: str,
    homogeneous: bool,
    reserved: Iterable[str] = (),
) -> Statement:
    """What the program of n steps is about: the measure is at most tau if the initial error is 1.

    If the program is `homogeneous` and the initial error is never negative, any run can be scaled
    to that, so the bound is tau times the initial error. `solution` is the program's name for it.
    No letter is chosen that is `reserved`.
    """
    taken = dict.fromkeys(["tau", *parameters, *reserved])

    def notation_of(own: Recurrence) -> Notation:
        return Notation(own, reserved=taken, solution=solution, bare=True)

    measured_from = recurrence.measured_from if recurrence.iterate == "best" else n
    statement = _stated(recurrence, n, TAU, notation_of, parameters, measured_from)
    if homogeneous and _is_nonnegative(recurrence, statement.members):
        return statement
    conclusion = statement.conclusion
    assert conclusion.initial is not None
    facts = [*statement.facts, Relation(conclusion.initial, "<=", ONE)]
    return replace(statement, facts=facts, conclusion=replace(conclusion, initial=None))
