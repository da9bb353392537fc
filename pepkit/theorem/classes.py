"""The hypothesis that an operator is in a class."""

from collections.abc import Callable, Sequence

from pepkit.kernel.algebra import Expression
from pepkit.kernel.classes import Intersection, Kind, Rule, Stated
from pepkit.kernel.linear import ONE, Vector, apply, dot
from pepkit.kernel.ratio import Scalar
from pepkit.theorem.terms import (
    ZERO,
    Addend,
    Relation,
    Symbol,
    Term,
    difference,
    positive_first,
    product_of,
    times,
    total,
)
from pepkit.theorem.tree import Class

#: Makes the addend `scalar * term`.
Times = Callable[[Scalar, Term], Addend]

#: The points, the answers and the values of the two samples that a class's inequality is about.
P_X, P_U, Q_X, Q_U, P_F, Q_F = (
    Symbol(part, sample, spelling=f"{sample}.{part}")
    for sample, part in ("px", "pu", "qx", "qu", "pf", "qf")
)


def parts_of(kind: Kind) -> list[Kind]:
    if isinstance(kind, Intersection):
        return [part for own in kind.kinds for part in parts_of(own)]
    return [kind]


def is_built_in(kind: Kind) -> bool:
    return not any(isinstance(part, Stated) for part in parts_of(kind))


def written(
    expression: Expression, vectors: Sequence[Term], values: Sequence[Term], scaled: Times = times
) -> Term:
    """The expression, with these terms for its free vectors and its free values."""

    def vector(entries: Vector) -> Term:
        return total(positive_first([scaled(entries[i], vectors[i]) for i in sorted(entries)]))

    addends = [scaled(expression.constant, ONE)] if expression.constant else []
    addends += [scaled(factor, values[i]) for i, factor in expression.values.items()]
    for weight, a, b in expression.products:
        if (product := product_of(vector(a), vector(b))) is not ZERO:
            addends.append(scaled(weight, product))
    return total(positive_first(addends))


def in_differences(rule: Rule) -> Expression:
    """The rule's left side as textbooks write it: in p.x - q.x, p.u - q.u, q.x and q.u."""
    places: list[Vector] = [{i: ONE} for i in range(4)]
    if rule.pairwise:
        places[2:] = [{0: ONE, 2: ONE}, {1: ONE, 3: ONE}]
    products = (
        ((1 if i == j else 2) * dot(places[i], apply(places[j], rule.matrix)), {i: ONE}, {j: ONE})
        for i in (3, 2, 1, 0)
        for j in range(i + 1)
    )
    return Expression(tuple(filter(all, products)), rule.template.values, rule.template.constant)


def inequality(
    rule: Rule, vectors: Sequence[Term], values: Sequence[Term], scaled: Times = times
) -> Term:
    """The rule's left side. The `vectors` are p.x, p.u, q.x and q.u."""
    symbols = list(vectors)
    if rule.pairwise:
        symbols[:2] = map(difference, vectors[:2], vectors[2:])
    return written(in_differences(rule), symbols, values, scaled)


def classes_of(
    kind: Kind,
    parameter: Callable[[str, Scalar], Term],
    values: Sequence[Term] = (P_F, Q_F),
    scaled: Times = times,
) -> list[Class]:
    """A user's own class is spelled out, with these terms for the values of p and q."""

    def stated(rule: Rule) -> tuple[Relation, bool]:
        side = written(rule.template, (P_X, P_U, Q_X, Q_U), values, scaled)
        return Relation(side, ">=", ZERO), rule.pairwise

    return [
        Class(
            part,
            {name: parameter(name, value) for name, value in part.parameters.items()},
            [stated(rule) for rule in part.rules] if isinstance(part, Stated) else (),
        )
        for part in parts_of(kind)
    ]
