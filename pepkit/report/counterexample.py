"""The proof that goes with a counterexample: the samples of a cycle, or a linear recurrence."""

from __future__ import annotations

from collections.abc import Iterator

from flint import fmpz

from pepkit.kernel.divergence import CheckedCycle, CheckedLinearRun
from pepkit.kernel.linear import sparse
from pepkit.kernel.members import interpolable
from pepkit.kernel.recurrence import Name
from pepkit.report.constants import Constants
from pepkit.theorem.counterexample import (
    Checked,
    coordinates,
    counterexample,
    number,
    stated_method,
)
from pepkit.theorem.notation import Notation
from pepkit.theorem.printers.blocks import END_OF_PROOF, Block, Heading, Paragraph
from pepkit.theorem.printers.tex import TeX
from pepkit.theorem.terms import (
    ONE,
    Coordinates,
    Index,
    Listed,
    Norm2,
    Polynomial,
    Power,
    Relation,
    Symbol,
    times,
)
from pepkit.theorem.wording import Line


def _samples(checked: CheckedCycle, notation: Notation, operator: str) -> Iterator[Line]:
    given, d = checked.recurrence.operators[operator], checked.cycle.dimension
    kind, A = interpolable(given), notation.operators[operator]
    assert kind is not None
    what = "gradient and value" if given.single_valued else "subgradient and value"
    what = what if given.has_values else "answer"
    yield Line(0, ["Give ", A, f" these points, each with its {what}:"])
    samples = []
    for p in (p for p, owner in checked.run.samples.items() if owner.operator == operator):
        x, u = (coordinates(checked.point(p.part(letter)), d) for letter in "xu")
        samples.append(
            Relation(x, "->", Listed((u, number(checked.value(p)))) if kind.has_values else u)
        )
    yield from (Line(2, [sample]) for sample in dict.fromkeys(samples))
    words = "its class" if kind is given else f"{kind}, a part of its class"
    yield Line(0, [f"They meet the interpolation conditions of {words}, so a member has them all."])


def _cycle(checked: CheckedCycle) -> Iterator[Line]:
    cycle, recurrence = checked.cycle, stated_method(checked)
    notation, steps = Notation(recurrence), cycle.period + (cycle.lead or 0)
    for operator in recurrence.operators:
        if operator not in cycle.members:
            yield from _samples(checked, notation, operator)
    yield Line(0, ["By substitution, the run is:"])
    for k in range(1, steps + 1):
        for point in (p for p in recurrence.state if p not in notation.constant):
            vector = coordinates(checked.point(Name(point, steps - k)), cycle.dimension)
            yield Line(2, [Relation(notation.symbol(Name(point), Index("", k)), "=", vector)])
    yield Line(
        0, [f"The last state is that at step {cycle.lead or 0}, so the run repeats for ever."]
    )
    yield Line(0, ["At the steps above, the measure takes these values:"])
    measures = Listed(tuple(map(number, checked.measures[-steps:])))
    yield Line(2, [Relation(Symbol("measure"), "=", measures)])


def _linear(checked: CheckedLinearRun) -> Iterator[Line]:
    notation, first = Notation(stated_method(checked)), len(checked.recurrence.first_steps)
    s, M, e, z = (notation.alphabet.letter(choices) for choices in ("sS", "MN", "eE", "zwt"))
    size, k, factor = checked.transition.nrows(), Index("k"), number(checked.proof.factor)
    rows = Listed(tuple(coordinates(sparse(row), size) for row in checked.transition.tolist()))
    state = Coordinates(tuple(notation.symbol(Name(p), k) for p in checked.recurrence.state))
    start = Relation(
        s.at(Index("", first)), "=", coordinates(sparse(checked.states[0].entries()), size)
    )
    yield Line(0, ["Each linear operator meets the conditions of its class at all points."])
    for name, choice in checked.proof.choices.items():
        view = notation.at(k, checked.recurrence.step)
        yield Line(0, ["Choose ", Relation(view.name(Name(name)), "=", view.vector(choice)), "."])
    yield Line(
        0, ["Each step multiplies ", Relation(s.at(k), "=", state), ", from ", start, " on,"]
    )
    yield Line(0, ["by the matrix with these rows:" if size > 1 else "by this number:"])
    yield Line(2, [Relation(M, "=", rows)])
    if checked.recurrence.iterate == "best":
        yield Line(
            0, ["So the measure is positive, and each step multiplies it by at least ", factor, "."]
        )
        return
    powers = [ONE, z, *(Power(z, fmpz(j)) for j in range(2, size + 1))]
    terms = [
        times(c, power)
        for c, power in zip(checked.characteristic.coeffs(), powers, strict=False)
        if c
    ]
    yield Line(
        0,
        ["The measure is ", Norm2(e.at(k)), " for a linear image ", e.at(k), " of ", s.at(k), "."],
    )
    yield Line(0, ["The least linear recurrence of that image has this characteristic equation:"])
    yield Line(2, [Relation(Polynomial(tuple(reversed(terms))), "=", fmpz(0))])
    yield Line(0, ["The squared modulus of one root is at least ", factor, ","])
    yield Line(0, ["and no other root's powers can cancel its own."])


def theorem(checked: Checked, printer: TeX) -> list[Block]:
    return [Heading("Statement"), *printer.statement(counterexample(checked))]


def proof(checked: Checked) -> list[Block]:
    printer = TeX(constants := Constants())
    statement = theorem(checked, printer)
    lines = _cycle(checked) if isinstance(checked, CheckedCycle) else _linear(checked)
    body = printer.sentence(lines)
    return [*statement, Heading("Proof"), *body, Paragraph([END_OF_PROOF]), *constants.appendix()]
