"""Vectors, quadratic expressions and the classes' inequalities, written in given symbols."""

from collections.abc import Sequence

from pepkit.kernel.linear import ONE, Vector, apply, dot
from pepkit.model.algebra import Expression
from pepkit.model.rules import Rule
from pepkit.report import tex
from pepkit.report.tex import Numeral, Term


def difference(first: str, second: str) -> str:
    if second == "0":
        return first
    return f"(- {second})" if first == "0" else f"({first} - {second})"


def _positive_first(terms: Sequence[Term]) -> list[Term]:
    lead = next((i for i, (factor, _) in enumerate(terms) if factor > 0), 0)
    return [*terms[lead : lead + 1], *terms[:lead], *terms[lead + 1 :]]


def combination(vector: Vector, symbols: Sequence[str], numeral: Numeral) -> list[str]:
    if len(vector) == 1 and ONE in vector.values():
        symbol = symbols[next(iter(vector))]
        return [symbol[1:-1] if symbol.startswith("(") else symbol]
    terms = [(vector[i], [symbols[i]]) for i in sorted(vector) if symbols[i] != "0"]
    return tex.total(_positive_first(terms), numeral)


def quadratic(
    expression: Expression, symbols: Sequence[str], values: Sequence[str], numeral: Numeral
) -> list[str]:
    """The expression, with `symbols` for its vectors and `values` for its function values."""
    terms: list[Term] = [(expression.constant, [])]
    terms += [(factor, [values[i]]) for i, factor in expression.values.items() if values[i] != "0"]
    for weight, a, b in expression.products:
        if a == b and len(a) == 1:
            ((i, entry),) = a.items()
            weight, a, b = weight * entry**2, {i: ONE}, {i: ONE}
        left = combination(a, symbols, numeral)
        right = left if a == b else combination(b, symbols, numeral)
        if ["0"] not in (left, right):
            product = tex.squared_norm(left) if a == b else tex.inner_product(left, right)
            terms.append((weight, product))
    return tex.total(_positive_first(terms), numeral)


def in_differences(rule: Rule) -> Expression:
    """The rule's left side as textbooks write it: in p.x - q.x, p.u - q.u, q.x and q.u."""
    places: list[Vector] = [{i: ONE} for i in range(4)]
    if rule.pairwise:
        places[2:] = [{0: ONE, 2: ONE}, {1: ONE, 3: ONE}]
    products = (
        ((1 + (i != j)) * dot(places[i], apply(places[j], rule.matrix)), {i: ONE}, {j: ONE})
        for i in (3, 2, 1, 0)
        for j in range(i + 1)
    )
    template = rule.template
    return Expression(tuple(filter(all, products)), template.values, template.constant, None)


def inequality(
    rule: Rule, vectors: Sequence[str], values: Sequence[str], numeral: Numeral
) -> list[str]:
    """The rule's left side in the symbols `vectors`, which are p.x, p.u, q.x and q.u."""
    symbols = list(vectors)
    if rule.pairwise:
        symbols[:2] = map(difference, vectors[:2], vectors[2:])
    return quadratic(in_differences(rule), symbols, values, numeral)
