"""The theorem of a certificate, as blocks of words and formulas."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepkit.certificate.document import Certificate
from pepkit.certificate.stated_program import is_built_in
from pepkit.certificate.style import Style
from pepkit.certificate.theorem import digits_for_gap, notes, scope, span_text
from pepkit.certificate.wording import Block as Steps
from pepkit.certificate.wording import Wording, wording
from pepkit.kernel.algebra import Sample
from pepkit.kernel.program import Graph, Program
from pepkit.methods.catalogue import is_named
from pepkit.methods.method import Method
from pepkit.rationals import Direction, decimal_text, digits, exact
from pepkit.report import plain, tex
from pepkit.report.names import Names
from pepkit.report.sums import combination, inequality
from pepkit.report.tex import Block, Formula, Math, Numeral, Paragraph
from pepkit.report.titles import title

GENERIC_SAMPLES = ["x_p", "u_p", "x_q", "u_q"], ["f_p", "f_q"]
_BOUND_DIGITS = 10


def theorem(
    certificate: Certificate, numeral: Numeral, most: int | None, names: Names | None = None
) -> list[Block]:
    """Lists longer than `most` are abridged."""
    method, program = certificate.method, certificate._program
    if method is not None and (words := wording(method)) is not None:
        blocks = list(_about_method(method, words, numeral, most))
    else:
        blocks = list(_about_program(program, names or Names(program, method), numeral, most))
    blocks.append(
        Paragraph(["where the smallest such ", Math(r"\tau"), f" {scope(program)}satisfies"])
    )
    blocks.append(Formula(_bounds(certificate.lower, certificate.upper, numeral)))
    return blocks + [Paragraph([note]) for note in notes(method, program, Style(full=most is None))]


def _number(value: Fraction, numeral: Numeral) -> str:
    return tex.signed(exact(value), numeral)


def _about_method(
    method: Method, words: Wording, numeral: Numeral, most: int | None
) -> Iterator[Block]:
    def formula(text: str) -> str:
        return plain.formula(text, words.names)

    opening: list[str] = ["Let ", Math(f"n = {method.n}")]
    for name, value in words.parameters.items():
        opening += [", ", Math(f"{plain.formula(name)} = {_number(value, numeral)}")]
    opening += [". In any dimension, suppose that "]
    opening += plain.sentence(words.hypothesis, words.parameters, words.names)
    if not words.homogeneous:
        opening += [", and that ", Math(formula(words.initial) + r" \le 1")]
    if words.start:
        opening += [". Let ", Math(formula(words.start))]
    is_ours = is_named(method.definition) and words.title == method.name
    lead = f"Theorem ({title(method.definition) if is_ours else words.title})."
    shown = words.blocks if most is None else words.blocks[: max(most // 4, 1)]
    for block in shown:
        span = Math(span_text(block, method.n).replace("...", r"\ldots"))
        yield Paragraph([*opening, ". For " if opening else "For ", span, " let"], lead=lead)
        yield from _block(block, words, numeral, most)
        opening, lead = [], ""
    if opening:
        yield Paragraph([*opening, "."], lead=lead)
    if len(shown) < len(words.blocks):
        yield Paragraph([f"and so on, from step {shown[-1].last + 1}, as the full export has it."])
    if method.steps and is_named(method.definition):
        yield from _steps(method, numeral, most)
    yield Paragraph(["Then"])
    initial = formula(words.initial)
    factor = initial if words.factor == words.initial else rf"\bigl({initial}\bigr)"
    yield Formula(
        [formula(words.measure), rf"\le \tau\, {factor}," if words.homogeneous else r"\le \tau,"]
    )


def _block(block: Steps, words: Wording, numeral: Numeral, most: int | None) -> Iterator[Block]:
    letters = [name.removesuffix("_k") for name in block.coefficients]
    for line in block.lines:
        yield Formula(
            plain.pieces(plain.sentence(line, words.parameters, (*words.names, *letters)))
        )
    for name, values in block.coefficients.items():
        shown = tex.abridged([[_number(value, numeral)] for value in values], most)
        yield Formula(
            tex.enclosed(f"{plain.formula(name, letters)} = ", tex.listed(shown, r",\ "), "")
        )


def _steps(method: Method, numeral: Numeral, most: int | None) -> Iterator[Block]:
    def row(steps: Sequence[Fraction]) -> list[str]:
        shown = tex.abridged([[_number(step, numeral)] for step in steps], most)
        return tex.listed(shown, r",\ ")

    if method.definition.steps == "matrix":
        yield Paragraph(["with the rows of steps"])
        rows = tex.abridged([row(steps) for steps in method.steps], most and most // 2)
        yield from map(Formula, rows)
    elif len(set(method.steps)) == 1:
        yield Paragraph(["with every step equal to ", Math(row(method.steps[:1])[0]), "."])
    else:
        yield Paragraph(["with the steps"])
        yield Formula(row(method.steps))


def _class_of(graph: Graph, numeral: Numeral) -> list[str]:
    kind = graph.kind
    if not is_built_in(kind):
        return ["a user-defined class"]
    parts: list[str] = [f"the class {type(kind).__name__}"]
    for i, (name, value) in enumerate(kind.parameters.items()):
        setting = Math(f"{plain.identifier(name)} = {_number(value, numeral)}")
        parts += [" and " if i else " with ", setting]
    return parts


def membership(graph: Graph, p: Sample, names: Names) -> str:
    """What makes the sample one of its operator. Nothing, if its symbols say so themselves."""
    x, u = names.samples[p]
    if (call := names.call(graph, x)) is not None:
        return f"{call} = {u.symbol}" * (call != u.symbol)
    partial = r"\partial " if graph.kind.is_function else ""
    return rf"{u.symbol} \in {partial}{tex.name(graph.name)}({x.symbol})"


def _further_points(
    graph: Graph, names: Names, numeral: Numeral, most: int | None
) -> Iterator[Block]:
    written = {
        role: [names.vector(point.vector, numeral) for point in points]
        for role, points in graph.extra.items()
    }
    if "adjoint x" in graph.kind.roles:
        pairs = zip(written.pop("adjoint x", []), written.pop("adjoint u", []), strict=True)
        opening = rf"{{{tex.name(graph.name)}}}^{{T}}("
        if images := [[*tex.enclosed(opening, y, ") ="), *v] for y, v in pairs]:
            yield Formula(tex.listed(tex.abridged(images, most)))
    for role, vectors in written.items():
        yield Paragraph([f"with, as its {role},"])
        yield Formula(tex.listed(tex.abridged(vectors, most)) or [tex.text("none")])


def _about_program(
    program: Program, names: Names, numeral: Numeral, most: int | None
) -> Iterator[Block]:
    yield Paragraph(["In any dimension, consider any vectors such that:"], lead="Theorem.")
    for graph in program.graphs:
        operator = tex.name(graph.name)
        members = [[fact] for p in graph.samples if (fact := membership(graph, p, names))]
        ending = ", and" if members else "."
        yield Paragraph([Math(operator), " is in ", *_class_of(graph, numeral), ending])
        yield from [Formula(tex.listed(tex.abridged(members, most)))] if members else []
        yield from _further_points(graph, names, numeral, most)
        if not is_built_in(graph.kind):
            yield Paragraph(["where any two of these pairs, ", Math("p, q"), ", satisfy"])
            for rule in graph.kind.rules:
                yield Formula([*inequality(rule, *GENERIC_SAMPLES, numeral), r"\ge 0"])
    conditions = relations(names, numeral, most)
    for graph in program.graphs:
        for p in graph.samples:  # samples may share a value
            value = combination(p.f.values, names.values, numeral)
            if value != [symbol := names.value_at(graph, p)]:
                conditions.append(tex.enclosed(f"{symbol} = ", value, ""))
    assumed = [
        [*names.expression(item.expression, numeral), "= 0" if item.equality else r"\ge 0"]
        for item in program.assumptions.values()
    ]
    if conditions := conditions + tex.abridged(assumed, most):
        yield Paragraph(["Suppose that"])
        yield from (Formula(_cut(line, most)) for line in conditions)
    for matrix in program.assumed_matrices.values():
        yield Paragraph(
            ["Suppose that the symmetric matrix with these entries is positive semidefinite:"]
        )
        entries = [
            tex.enclosed(f"M_{{{i},{j}}} = ", names.expression(entry, numeral), "")
            for i, row in enumerate(matrix, 1)
            for j, entry in enumerate(row, 1)
        ]
        yield from (Formula(_cut(line, most)) for line in tex.abridged(entries, most))
    measures = [_cut(names.expression(measure, numeral), most) for measure in program.measures]
    least = tex.listed(tex.abridged(measures, most), r",\; ")
    yield Paragraph(["Then"])
    if len(measures) > 1:
        least = tex.enclosed(r"\min\bigl(", least, r"\bigr)")
    yield Formula([*least, r"\le \tau,"])


def _cut(pieces: Sequence[str], most: int | None) -> list[str]:
    kept = tex.abridged([[piece] for piece in pieces], most and 2 * most)
    return [piece for (piece,) in kept]


def relations(names: Names, numeral: Numeral, most: int | None) -> list[Sequence[str]]:
    """What each vector that is not free equals."""
    bound = names.bound()
    hidden = range(most - 2, len(bound) - 1) if most and len(bound) > most else ()
    lines = [
        [] if i in hidden else tex.enclosed(f"{v.symbol} = ", names.vector(v.vector, numeral), "")
        for i, v in enumerate(bound)
    ]
    return tex.abridged(lines, most)


def bound_digits(lower: Fraction | None, upper: Fraction | None) -> int:
    """The significant digits with which the theorem states its bounds."""
    if lower is None or upper is None or lower == upper:
        return _BOUND_DIGITS
    return digits_for_gap(lower, upper)


def outward(bound: Fraction, direction: Direction, significant: int) -> str:
    """A bound as it is, if it is a simple fraction such as 4/9, and else as a decimal."""
    value = exact(bound)
    if digits(value) <= _BOUND_DIGITS // 2 and not tex.exact_decimal(value):
        return tex.signed(value, tex.abbreviated)
    return tex.decimal(decimal_text(value, significant, direction))


def _bounds(lower: Fraction | None, upper: Fraction | None, numeral: Numeral) -> list[str]:
    """Decimals are rounded outward."""
    if upper is not None and lower == upper:
        value, written = exact(upper), _number(upper, numeral)
        cut = decimal_text(value, _BOUND_DIGITS, "down")
        is_finite = cut == decimal_text(value, _BOUND_DIGITS, "up")
        decimal = tex.decimal(cut) if is_finite else tex.leading_digits(value)
        tail = [] if decimal == written else [f"= {decimal}"]
        return [rf"\tau = {written}", *tail, r"\quad\text{(the two bounds are equal).}"]
    pieces, significant = [r"\tau"], bound_digits(lower, upper)
    if lower is not None:
        pieces.insert(0, outward(lower, "down", significant) + r" \le")
    if upper is not None:
        pieces.append(r"\le " + outward(upper, "up", significant))
    return tex.enclosed("", pieces, ".") if pieces[1:] else [tex.text("no bound was proved.")]
