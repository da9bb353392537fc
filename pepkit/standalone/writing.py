"""Any certificate as one that needs no knowledge of pepkit's methods and classes."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping
from dataclasses import replace
from importlib import resources
from itertools import count

from pepkit.certificate.document import Certificate
from pepkit.kernel.algebra import Constraint, Expression, Point, Sample
from pepkit.kernel.bounds import Lemma, LowerProof, UpperProof, check_lower, check_upper
from pepkit.kernel.classes import Rule, Stated
from pepkit.kernel.linear import ONE, Vector, apply, combine, product
from pepkit.kernel.program import Graph, Program
from pepkit.rationals import digits
from pepkit.theorem.classes import in_differences

_LONGEST_STEM = 50  # a name has at most 60 characters
_MOST_GROWTH = 4  # of a long statement's digits, that a basis of named vectors may cause
_FEW_DIGITS = 100_000


def checker_source() -> bytes:
    return resources.files(__package__).joinpath("check_certificate.py").read_bytes()


def written_out(certificate: Certificate) -> Certificate:
    """The same proofs, checked again, of a statement with nothing left to derive.

    Each class becomes its inequalities, and what it asks besides becomes assumptions. The free
    vectors become the run's own points and answers, so that the recursion can be read off.
    """
    program, lower, upper = certificate._program, certificate._lower, certificate._upper
    names, points = _plain_names(program), _named_points(program)
    basis = _basis(program, points)
    stated = _Restater(basis).program(program, names, points)
    if _length(stated) > max(_MOST_GROWTH * _length(program), _FEW_DIGITS):
        basis = [{i: ONE} for i in range(program.dimension)]
        stated = _Restater(basis).program(program, names, points)
    if upper is not None:
        check_upper(stated, upper := _renamed(upper, names))
    if lower is not None:
        check_lower(stated, lower := _in_basis(lower, basis))
    return Certificate(None, stated, lower, upper)


def _length(program: Program) -> int:
    vectors = (vector for graph in program.graphs for vector in graph.vectors)
    return sum(digits(entry) for vector in vectors for entry in vector.values())


def _unused(name: str, taken: Container[str]) -> str:
    return next(new for k in count() if (new := name + f"~{k}" * bool(k)) not in taken)


def _plain_names(program: Program) -> dict[str, str]:
    """`A.lipschitz[1,2]` as `A:lipschitz(1;2)`: an assumption's name has none of those marks."""
    taken, names = {*program.assumptions, *program.assumed_matrices}, {}
    for name in (*program.conditions, *program.matrices):
        if (plain := name.translate(str.maketrans(".[],", ":();"))) != name:
            taken.add(plain := _unused(plain[:_LONGEST_STEM], taken))
        names[name] = plain
    return names


def _named_points(program: Program) -> dict[str, Vector]:
    """The problem's own names without spaces, as in `Ty_0`, and one for each sample's x and u."""
    points: dict[str, Vector] = {}
    for name, point in program.points.items():
        joined = re.sub(r"^([A-Z]) ", r"\1", name).replace(" ", "_")
        points[_unused(joined, points)] = point.vector
    known = {Point(vector) for vector in ({}, *points.values())}
    for graph in program.graphs:
        owner = graph.name * (len(program.graphs) > 1)
        for p in graph.samples:
            for letter, point in (("x", p.x), ("u", p.u)):
                if (key := Point(point.vector)) not in known:
                    known.add(key)
                    points[_unused(f"{letter}{owner}_{p.label}", points)] = point.vector
    return points


def _basis(program: Program, points: Mapping[str, Vector]) -> list[Vector]:
    """Vector i ends at the free vector i. Answers come first, since the method makes the points."""
    samples = [p for graph in program.graphs for p in graph.samples]
    answers = [
        p.u.vector for p in samples if max(p.u.vector, default=0) >= max(p.x.vector, default=0)
    ]
    chosen = {max(vector): vector for vector in reversed([*answers, *points.values()]) if vector}
    return [chosen.get(i, {i: ONE}) for i in range(program.dimension)]


def _readable(rule: Rule) -> Rule:
    meanings: list[Vector] = [{i: ONE} for i in range(4)]
    if rule.pairwise:
        meanings[:2] = [{0: ONE, 2: -ONE}, {1: ONE, 3: -ONE}]
    side = in_differences(rule)
    products = tuple((w, apply(a, meanings), apply(b, meanings)) for w, a, b in side.products)
    return Rule(rule.name, Expression(products, side.values, side.constant))


def _signed(vector: Vector) -> tuple[int, Vector]:
    """So that <-u, u> reads -|u|^2."""
    is_negative = all(entry < 0 for entry in vector.values())
    return (-1, {i: -entry for i, entry in vector.items()}) if is_negative else (1, vector)


class _Restater:
    """Rewrites a program in a triangular basis."""

    def __init__(self, basis: list[Vector]) -> None:
        self._inverse: list[Vector] = []
        for i, vector in enumerate(basis):
            earlier = [(-x / vector[i], self._inverse[j]) for j, x in vector.items() if j < i]
            self._inverse.append(combine([(1 / vector[i], {i: ONE}), *earlier]))

    def _vectors(self, vectors: list[Vector]) -> list[Vector]:
        return product(vectors, self._inverse, len(self._inverse))

    def _expression(self, expression: Expression) -> Expression:
        factors = iter(self._vectors([v for _, *pair in expression.products for v in pair]))
        products = []
        for weight, _, _ in expression.products:
            (s, a), (t, b) = _signed(next(factors)), _signed(next(factors))
            products.append((s * t * weight, a, b))
        return Expression(tuple(products), expression.values, expression.constant)

    def _graph(self, graph: Graph) -> Graph:
        points = (Point(vector) for vector in self._vectors(graph.vectors))
        samples = tuple(Sample(next(points), next(points), p.f, p.label) for p in graph.samples)
        return Graph(graph.name, Stated(tuple(map(_readable, graph.kind.rules))), samples)

    def program(
        self, program: Program, names: Mapping[str, str], points: Mapping[str, Vector]
    ) -> Program:
        vectors = self._vectors(list(points.values()))
        weak = [graph.name for graph in program.graphs if not graph.kind.sufficient]
        return replace(
            program,
            graphs=tuple(map(self._graph, program.graphs)),
            assumptions={
                names[name]: Constraint(self._expression(item.expression), item.equality)
                for name, item in program.conditions.items()
            },
            measures=tuple(map(self._expression, program.measures)),
            assumed_matrices={
                names[name]: tuple(tuple(map(self._expression, row)) for row in matrix)
                for name, matrix in program.matrices.items()
            },
            points={name: Point(v) for name, v in zip(points, vectors, strict=True)},
            necessary_only=tuple(dict.fromkeys([*program.necessary_only, *weak])),
        )


def _renamed(proof: UpperProof, names: Mapping[str, str]) -> UpperProof:
    parts: list[UpperProof | Lemma] = [proof, *proof.lemmas]
    main, *lemmas = (
        Lemma(
            {names.get(name, name): y for name, y in part.multipliers.items()},
            {names[name]: W for name, W in part.matrices.items()},
        )
        for part in parts
    )
    return replace(proof, multipliers=main.multipliers, matrices=main.matrices, lemmas=lemmas)


def _in_basis(proof: LowerProof, basis: list[Vector]) -> LowerProof:
    return replace(proof, coordinates=product(basis, proof.coordinates, len(proof.axes)))
