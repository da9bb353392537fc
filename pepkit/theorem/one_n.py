"""The statement of a certificate for one n: the problem, the bounds on its rate, and the notes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from pepkit.kernel.program import Program
from pepkit.methods.catalogue import is_named
from pepkit.methods.method import Method
from pepkit.model.floats import margin
from pepkit.rationals import decimal_text, exact, short_text
from pepkit.theorem.from_program import from_program
from pepkit.theorem.from_recurrence import from_recurrence
from pepkit.theorem.symbols import legible
from pepkit.theorem.terms import TAU, Bounds
from pepkit.theorem.tree import Note, Phrase, Statement

RELAXED_NOTE = (
    "The class's inequalities are only known to be necessary, so the lower bound is about "
    "this relaxation: the true rate may be smaller"
)


def _assignments(n: int, parameters: Mapping[str, Fraction]) -> str:
    given = [f"{name} = {short_text(value)}" for name, value in parameters.items()]
    return ", ".join([f"n = {n}", *given])


def settings_text(method: Method) -> str:
    """For instance `n = 10, gamma = 11/10`."""
    return _assignments(method.n, method.parameters)


def _stated_parameters(method: Method) -> Mapping[str, Fraction]:
    """No file can tie an algorithm's own parameters to its coefficients, so those are left out."""
    setting = method.definition.setting
    if is_named(method.definition) and setting is not None:
        return method.parameters
    return {} if setting is None else setting.own(method.parameters)


def origin_remarks(method: Method | None) -> list[str]:
    """Where a user's statement came from. No file can vouch for that, so the theorem is silent."""
    if method is None:
        return []
    stated = _stated_parameters(method)
    own = {name: value for name, value in method.parameters.items() if name not in stated}
    if method.definition.setting is not None and not own:
        return []
    return [f"This is {method.name} with {_assignments(method.n, own)}."]


def _rounding(method: Method | None, program: Program) -> Iterator[Note]:
    noun, which = "coefficients", list[Phrase]()
    if method is not None and method.recurrence is not None:
        if not method.is_rounded:
            return
        names = [] if method.definition.rounds_itself(method.parameters) else method.long_numbers()
        which += [[legible(name)] for name in names]
        if names and all(name.startswith(("step ", "row ")) for name in names):
            noun = "steps"
    else:
        which += [
            [f"{item.given} as ", exact(item.used)] for item in program.rounded if item.given != "0"
        ]
        if not which:
            return
    words = f"Floats or irrational {noun} were rounded to rationals"
    yield Note(f"{words}; the theorem is about the rounded {noun}", which)


def _notes(method: Method | None, program: Program) -> Iterator[Note]:
    yield from _rounding(method, program)
    if lowered := margin(program.rounded):
        yield Note(
            f"The measure is the script's, lowered by up to {decimal_text(lowered)} times each "
            "free vector's squared norm. An upper bound on it is no bound on the script's own "
            "measure"
        )
    if program.relaxed:
        yield Note(RELAXED_NOTE)


def _is_homogeneous(program: Program) -> bool:
    """Whether its only constant is the 1 that bounds the initial error."""
    expressions = [
        *(item.expression for name, item in program.conditions.items() if name != "initial"),
        *(entry for matrix in program.matrices.values() for row in matrix for entry in row),
        *(family.rule.template for family in program.families),
        *program.measures,
    ]
    return not any(expression.constant for expression in expressions)


def _about_method(method: Method, program: Program) -> Statement | None:
    if (recurrence := method.recurrence) is None or method.notation is None:
        return None
    parameters = {name: exact(value) for name, value in _stated_parameters(method).items()}
    solution, homogeneous = method.notation.solution, _is_homogeneous(program)
    statement = from_recurrence(
        recurrence, method.n, parameters, solution, homogeneous, reserved=method.parameters
    )
    title = method.name if is_named(method.definition) else f"own method {legible(method.name)}"
    return replace(statement, title=title)


def statement_of(
    method: Method | None, program: Program, lower: Fraction | None, upper: Fraction | None
) -> Statement:
    """From the recurrence that the program was unrolled from, or else from the program."""
    statement = None if method is None else _about_method(method, program)
    if statement is None:
        statement = from_program(program)
    bounds = Bounds(TAU, *(None if bound is None else exact(bound) for bound in (lower, upper)))
    notes = list(_notes(method, program))
    return replace(statement, bounds=bounds, relaxed=program.relaxed, notes=notes)
