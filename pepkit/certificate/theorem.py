"""The theorem that a certificate proves, in words. Decimals are rounded outward."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from pepkit.certificate.naming import Naming, has_values, is_function_of_x, symbol
from pepkit.certificate.stated_program import is_built_in
from pepkit.certificate.style import MOST_LINES, MOST_TERMS, Style
from pepkit.certificate.wording import Block, Wording, is_worded, wording
from pepkit.kernel.algebra import Sample
from pepkit.kernel.linear import Vector
from pepkit.kernel.program import Graph, Program
from pepkit.methods.catalogue import is_named
from pepkit.methods.method import Method
from pepkit.model.algebra import Expression
from pepkit.model.floats import margin
from pepkit.rationals import decimal_text, digits, exact_text

_MOST_BLOCKS = 4
_ORDINARY_DIGITS = 17  # bounds from floats may agree this far by luck
_MOST_DIGITS = 60
RELAXED_NOTE = (
    "The class's inequalities are only known to be necessary, so the lower bound is about "
    "this relaxation: the true rate may be smaller."
)
ABRIDGED_NOTE = "The statement is abridged here: `pepkit check --full` prints all of it, exactly."


def _rule_text(template: Expression, style: Style) -> str:
    def vector(entries: Vector) -> str:
        return style.sum((entries[i], ("p.x", "p.u", "q.x", "q.u")[i]) for i in sorted(entries))

    terms = [(template.constant, "")]
    terms += [(factor, ("p.f", "q.f")[i]) for i, factor in sorted(template.values.items())]
    for weight, a, b in template.products:
        terms.append((weight, f"|{vector(a)}|^2" if a == b else f"<{vector(a)}, {vector(b)}>"))
    return style.sum(terms)


def _graph_lines(graph: Graph, naming: Naming, style: Style) -> Iterator[str]:
    A, built_in = symbol(graph.name), is_built_in(graph.kind)

    def sample(p: Sample) -> str:
        x, u = (named.text for named in naming.samples[p])
        if not built_in:
            value = f", value {naming.sample_values[p]}" * has_values(graph)
            return f"[{p.label}] {x} -> {u}{value}"
        is_function = graph.kind.is_function
        return f"{u} a subgradient of {A} at {x}" if is_function else f"{u} in {A}({x})"

    listed = graph.samples and not is_function_of_x(graph)
    yield f"  {A} be in {graph.kind}" + ", with" * bool(listed or naming.extra[graph.name])
    for rule in () if built_in else graph.kind.rules:
        samples = "distinct samples p, q" if rule.pairwise else "each sample p"
        yield f"    {_rule_text(rule.template, style)} >= 0 for {samples}"
    if listed:
        yield from (f"    {line}" for line in style.each(graph.samples, MOST_LINES, sample))
    for role, points in naming.extra[graph.name].items():
        yield f"    {role}: {', '.join(style.each([x.text for x in points], MOST_TERMS))}"


def _program_lines(program: Program, style: Style) -> Iterator[str]:
    naming = Naming(program, style)

    def assumption(name: str) -> str:
        item = program.assumptions[name]
        return f"{naming.expression(item.expression)} {'=' if item.equality else '>='} 0"

    def row(entries: Sequence[Expression]) -> str:
        return ", ".join(style.each(entries, MOST_TERMS, naming.expression))

    def matrix(name: str) -> str:
        rows = "; ".join(style.each(program.assumed_matrices[name], MOST_TERMS, row))
        return f"the symmetric matrix with the lower triangle [{rows}] is positive semidefinite"

    yield "Theorem. In any dimension," + " let" * bool(program.graphs)
    for graph in program.graphs:
        yield from _graph_lines(graph, naming, style)
    facts = [
        *style.each(naming.definitions(), MOST_LINES, naming.equation),
        *style.each(list(dict.fromkeys(naming.value_equations())), MOST_LINES),
        *style.each(list(program.assumptions), MOST_LINES, assumption),
        *style.each(list(program.assumed_matrices), MOST_LINES, matrix),
    ]
    if facts:
        yield "and " * bool(program.graphs) + "take any points such that"
        yield from (f"    {fact}" for fact in facts)
    measure = ", ".join(style.each(program.measures, MOST_TERMS, naming.expression))
    yield "Then" if program.graphs or facts else "for any points,"
    yield f"    {measure if len(program.measures) == 1 else f'min({measure})'} <= tau"


def _assignments(n: int, parameters: Mapping[str, Fraction], style: Style) -> str:
    given = [f"{name} = {style.number(value)}" for name, value in parameters.items()]
    return ", ".join([f"n = {n}", *given])


def settings_text(method: Method) -> str:
    """For instance `n = 10, gamma = 11/10`."""
    return _assignments(method.n, method.parameters, Style())


def _steps_text(method: Method, style: Style) -> str:
    if method.definition.steps == "matrix":
        return "; ".join(style.each(method.steps, 4, style.numbers))
    if len(method.steps) > 2 and len(set(method.steps)) == 1:
        return f"all {style.number(method.steps[0])}"
    return style.numbers(method.steps)


def span_text(block: Block, n: int) -> str:
    if (block.first, block.last) == (1, n):
        return "k = 1, ..., n"
    return f"k = {block.first}" + f", ..., {block.last}" * (block.last > block.first)


def _method_lines(method: Method, words: Wording, style: Style) -> Iterator[str]:
    def written(block: Block) -> str:
        values = [f"{name} = {style.numbers(c)}" for name, c in block.coefficients.items()]
        lines = [f"    {line}" for line in (*block.lines, *values)]
        return "\n".join([f"and for {span_text(block, method.n)} let", *lines])

    assignments = _assignments(method.n, words.parameters, style)
    yield f"Theorem ({words.title}, {assignments}). In any dimension, suppose that"
    yield f"    {words.hypothesis},"
    if not words.homogeneous:
        yield f"    {words.initial} <= 1,"
    if words.start:
        yield f"    {words.start},"
    yield from style.each(words.blocks, _MOST_BLOCKS, written)
    if method.steps and is_named(method.definition):
        yield f"    steps: {_steps_text(method, style)}"
    yield "Then"
    yield f"    {words.measure} <= tau" + f" * {words.factor}" * words.homogeneous


def digits_for_gap(lower: Fraction, upper: Fraction) -> int:
    """Ten, or for bounds that agree far beyond that, enough to show where they part."""
    shared = digits(Fraction(max(abs(lower), abs(upper)) // (upper - lower)))
    return 10 if shared <= _ORDINARY_DIGITS else min(shared + 1, _MOST_DIGITS)


def bounds_text(lower: Fraction | None, upper: Fraction | None) -> str:
    if upper is not None and lower == upper:
        low, high = decimal_text(upper, 10, "down"), decimal_text(upper, 10, "up")
        if len(text := exact_text(upper)) > 80:
            return f"{low} <= tau <= {high}, and exactly a fraction of {len(text)} characters"
        return f"tau = {text} exactly" + ("" if text == high else f" ({low} <= tau <= {high})")
    if lower is None:
        return "no bound proved" if upper is None else f"tau <= {decimal_text(upper, 10, 'up')}"
    if upper is None:
        return f"tau >= {decimal_text(lower, 10, 'down')}"
    shown = digits_for_gap(lower, upper)
    return f"{decimal_text(lower, shown, 'down')} <= tau <= {decimal_text(upper, shown, 'up')}"


def scope(program: Program) -> str:
    return "that the class's inequalities imply " * program.relaxed


def _rounding_notes(method: Method | None, program: Program, style: Style) -> list[str]:
    noun = "coefficients"
    if method is not None and is_worded(method):
        if not method.is_rounded:
            return []
        which = style.each(method.long_numbers(), MOST_TERMS)
        if method.definition.rounds_itself(method.parameters):
            which.append("those marked above")
        elif which and all(name.startswith(("step ", "row ")) for name in which):
            noun = "steps"
    elif program.rounded:
        which = style.each(
            program.rounded, MOST_TERMS, lambda r: f"{r.given} as {style.number(r.used)}"
        )
    else:
        return []
    return [
        f"Floats or irrational {noun} were rounded to rationals; the theorem is about the "
        f"rounded {noun}{': ' * bool(which)}{', '.join(which)}."
    ]


def notes(method: Method | None, program: Program, style: Style | None = None) -> list[str]:
    found = _rounding_notes(method, program, style or Style())
    if lowered := margin(program.rounded):
        found.append(
            f"The measure is the script's, lowered by up to {decimal_text(lowered)} times each "
            "free vector's squared norm. An upper bound on it is no bound on the script's own "
            "measure."
        )
    return found + [RELAXED_NOTE] * program.relaxed


def origin_remarks(method: Method | None) -> list[str]:
    """Where a user's statement came from. No file can vouch for that, so the theorem is silent."""
    if method is None or (is_worded(method) and is_named(method.definition)):
        return []
    setting = method.definition.setting
    options = setting.options if setting else {}
    own = {name: value for name, value in method.parameters.items() if name not in options}
    if setting is not None and not own:
        return []
    return [f"This is {method.name} with {_assignments(method.n, own, Style())}."]


def theorem_text(
    method: Method | None,
    program: Program,
    lower: Fraction | None,
    upper: Fraction | None,
    *,
    full: bool = False,
) -> str:
    """Without `full`, long lists and long numbers are abridged, and the text says so."""
    style, words = Style(full), wording(method)
    lines = list(
        _method_lines(method, words, style) if method and words else _program_lines(program, style)
    )
    lines += [
        f"where the smallest such tau {scope(program)}satisfies",
        f"    {bounds_text(lower, upper)}",
        *notes(method, program, style),
    ]
    return "\n".join(lines + [ABRIDGED_NOTE] * style.has_abridged)
