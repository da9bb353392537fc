"""From the numbers of a proof to all that the kernel asks for: its squares, and lemmas on signs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import prod

from flint import fmpq

from pepkit.clock import Progress
from pepkit.errors import InvalidCertificate, LimitError
from pepkit.kernel.linear import ONE, ZERO, combine
from pepkit.kernel.lyapunov import Argument, Proof, Theorem, check_theorem
from pepkit.kernel.ratio import SYMBOLS, Scalar, parts, ratio, variables_of
from pepkit.kernel.recurrence import Quadratic
from pepkit.lyapunov.equations import Equations, Square
from pepkit.lyapunov.orthant import at_example
from pepkit.lyapunov.program import Program
from pepkit.lyapunov.sketch import substituted_in
from pepkit.lyapunov.solving import Solution, solve_with_squares
from pepkit.lyapunov.squares import content, eliminated
from pepkit.signs import with_lemmas


def _scalars(function: Quadratic) -> list[Scalar]:
    return [*(weight for weight, _, _ in function.products), *function.values.values()]


def _common_factor(values: Iterable[Scalar], theorem: Theorem) -> Scalar:
    """The positive function of the symbols that divides them all."""
    common, domain = content(values), theorem.recurrence.domain
    factor: Scalar = ONE
    for part, sign in zip(parts(common), (1, -1), strict=True):
        number, factors = part.factor()
        own = (ratio(f) ** e for f, e in factors if variables_of(ratio(f)) <= set(SYMBOLS))
        factor *= prod(own, start=number) ** sign
    example: fmpq = at_example(factor, domain)
    return factor if example >= 0 else -factor


def _in_small_numbers(theorem: Theorem, proof: Proof) -> Proof:
    """The same proof, with what is common to the coefficients of the sought function taken out."""
    name = "U" if "U" in proof.functions else "V"
    function = proof.functions.get(name, Quadratic())
    own = {key: a for key, a in proof.arguments.items() if key.startswith("U") == (name == "U")}
    values = _scalars(function) if name == "U" else [proof.constant, *_scalars(function)]
    if theorem.recurrence.domain.symbols:  # a multiplier must not get a pole
        values += [weight for argument in own.values() for _, weight in argument.multipliers]
    if not values:
        return proof
    factor = 1 / _common_factor(values, theorem)
    if isinstance(proof.weight, fmpq) and proof.weight:  # U then enters the measure as it stands
        factor = proof.weight
    scaled = Quadratic(
        [(factor * w, a, b) for w, a, b in function.products], combine([(factor, function.values)])
    )
    arguments = {
        key: Argument(
            [(inequality, factor * w) for inequality, w in argument.multipliers],
            [(factor * w, vector) for w, vector in argument.squares],
        )
        for key, argument in own.items()
    }
    return replace(
        proof,
        constant=proof.constant * (factor if name == "V" else ONE),
        functions={key: scaled if key == name else f for key, f in proof.functions.items()},
        weight=None if proof.weight is None else proof.weight / factor,
        arguments={**proof.arguments, **arguments},
    )


def _with_squares(
    program: Program, solution: Solution, progress: Progress, by_elimination: bool
) -> tuple[Theorem, Proof] | None:
    """Those of elimination where their signs can be shown, and otherwise those of the SDP."""

    def stated(squares: Sequence[Square] = ()) -> tuple[Theorem, Proof]:
        bound, proof = program.proof(solution, squares)
        theorem = Theorem(program.ansatz.recurrence, bound, program.horizon)
        return theorem, _in_small_numbers(theorem, proof)

    theorem, proof = stated()
    domain = theorem.recurrence.domain
    if not domain.symbols and domain.sequence is None:
        return theorem, proof  # the kernel finds them itself
    short = dict(eliminated(theorem, proof, program.ansatz, progress))
    if missing := {name for name, squares in short.items() if squares is None}:
        if by_elimination:
            return None
        rows = {p: row for p, row in program.equations.rows.items() if p.condition in missing}
        numbers = {x: solution.get(x, ZERO) for x in program.numbers}
        rest = substituted_in(Equations(rows, program.equations.monomials), numbers)
        if (solved := solve_with_squares(rest, progress)) is None:
            return None
        theorem, proof = stated(solved.squares)
    arguments = dict(proof.arguments)
    for name, squares in short.items():
        if squares:
            arguments[name] = replace(arguments.get(name, Argument()), squares=squares)
    return theorem, replace(proof, arguments=arguments)


def completed(
    program: Program, solution: Solution, progress: Progress, *, by_elimination: bool = False
) -> tuple[Theorem, Proof] | None:
    """The theorem and the proof with these numbers, if the kernel accepts them.

    If the squares are to be found `by_elimination` alone, the numbers may have symbols in them.
    """
    try:
        if (found := _with_squares(program, solution, progress, by_elimination)) is None:
            return None
        progress("proving the signs of the coefficients")
        if not isinstance(proof := with_lemmas(*found), Proof):
            return None
        check_theorem(found[0], proof)
    except (InvalidCertificate, LimitError):
        return None
    return found[0], proof
