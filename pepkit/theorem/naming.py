"""Names for the vectors and values of a program, so that its theorem can be read.

Each free vector is replaced by a named vector whose last entry is at it. Such a triangular change
of basis can be undone, so the theorem in the names says exactly what the program says.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq

from pepkit.kernel.algebra import Expression, Point, Sample
from pepkit.kernel.linear import ONE, ZERO, Vector, add_multiple
from pepkit.kernel.program import Graph, Program
from pepkit.theorem.classes import is_built_in
from pepkit.theorem.symbols import Alphabet, is_symbol, letter, read_name, spelled
from pepkit.theorem.terms import (
    Applied,
    Form,
    Relation,
    Symbol,
    Term,
    product_of,
    times,
    total,
)

_MOST_PLACES = 8  # a vector that takes more earlier points is written in the basis


@dataclass(frozen=True, eq=False)
class Named:
    term: Term
    vector: Vector


def has_values(graph: Graph) -> bool:
    is_function = graph.kind.is_function and not graph.kind.vanishes
    return is_function or any(rule.template.values for rule in graph.kind.rules)


def is_function_of_x(graph: Graph) -> bool:
    """Whether an answer can be written A(x). Only a built-in class is taken at its word."""
    return is_built_in(graph.kind) and graph.kind.single_valued


def _subtracted_last(terms: list[tuple[fmpq, Term]]) -> Term:
    return total(times(factor, term) for factor, term in sorted(terms, key=lambda t: t[0] < 0))


class Naming:
    """`of_method` is for a method's proof: it writes `T x`, and marks the names it makes up."""

    def __init__(self, program: Program, *, of_method: bool = False) -> None:
        self._program, self.of_method, self.alphabet = program, of_method, Alphabet()
        self.alphabet.given(Symbol("tau"))
        self.operators = {g.name: self.alphabet.given(letter(g.name)) for g in program.graphs}
        self._by_vector: dict[Point, Named] = {}
        #: Points, as opposed to answers, by their last free vector and in the order of the run.
        self._places: dict[int, list[Named]] = {}
        self._answers: list[tuple[Named, Named]] = []
        #: The program's own points, in its order.
        self.points = list(self._name_points())
        self.samples = {p: self._name_sample(g, p) for g in program.graphs for p in g.samples}
        #: The further points that a class speaks of, by the graph's name and their role.
        self.extra = {graph.name: self._name_extra(graph) for graph in program.graphs}
        self.basis = self._choose_basis()
        self._free_values: dict[int, Term] = {}
        self._valued: set[Term] = set()
        self.sample_values = {p: self._name_value(g, p) for g in program.graphs for p in g.samples}
        self.values = [
            self._free_values.get(i) or self.alphabet.fresh(Symbol("t", str(i)))
            for i in range(program.value_count)
        ]

    def _add_place(self, term: Term, vector: Vector) -> Named:
        named = self._by_vector[Point(vector)] = Named(term, vector)
        self._places.setdefault(max(vector, default=-1), []).append(named)
        return named

    def _name_place(self, vector: Vector, symbol: Symbol) -> Named:
        known = self._by_vector.get(Point(vector))
        return known or self._add_place(self.alphabet.fresh(symbol), vector)

    def _name_points(self) -> Iterator[Named]:
        samples = [p for graph in self._program.graphs for p in graph.samples]
        answers = {Point(p.u.vector) for p in samples}
        for name, point in sorted(self._program.points.items(), key=lambda i: not is_symbol(i[0])):
            key = Point(point.vector)
            if key not in self._by_vector and (is_symbol(name) or key not in answers):
                yield self._add_place(self.alphabet.given(read_name(name)), point.vector)

    def _name_sample(self, graph: Graph, p: Sample) -> tuple[Named, Named]:
        is_shared = self.of_method or len(self._program.graphs) > 1
        owner = graph.name if is_shared and graph.name.isalnum() and is_symbol(graph.name) else ""
        x = self._name_place(p.x.vector, Symbol("x", p.label, owner))
        u = self._by_vector.get(Point(p.u.vector))
        if is_function_of_x(graph):
            form: Form = "gradient" if graph.kind.is_function else "image"
            u = Named(Applied(form, self.operators[graph.name], x.term, self.of_method), p.u.vector)
        elif not p.u.vector:
            return x, Named(ZERO, {})
        elif u is None:
            stem = "g" if graph.kind.is_function else "u"
            u = Named(self.alphabet.fresh(Symbol(stem, p.label, owner)), p.u.vector)
        self._add_answer(x, u)
        return x, u

    def _name_extra(self, graph: Graph) -> dict[str, list[Named]]:
        extra, A = dict(graph.extra), self.operators[graph.name]
        pairs = zip(extra.pop("adjoint x", ()), extra.pop("adjoint u", ()), strict=True)
        for i, (y, v) in enumerate(pairs):
            at = self._name_place(y.vector, Symbol("y", str(i)))
            self._add_answer(at, Named(Applied("adjoint", A, at.term), v.vector))
        return {
            role: [self._name_place(x.vector, Symbol("c", str(i))) for i, x in enumerate(points)]
            for role, points in extra.items()
        }

    def _add_answer(self, x: Named, u: Named) -> None:
        self._answers.append((x, u))
        self._by_vector.setdefault(Point(u.vector), u)

    def _choose_basis(self) -> list[Named]:
        """An answer is free unless it is older than its point. Points fill the gaps."""
        chosen: dict[int, Named] = {}
        used = set()
        free_answers = [
            u
            for x, u in self._answers
            if u.vector and u.vector != x.vector and max(u.vector) >= max(x.vector, default=0)
        ]
        places = [named for group in self._places.values() for named in group]
        for named in (*free_answers, *places, *(u for _, u in self._answers)):
            if named.vector and max(named.vector) not in chosen and named.term not in used:
                chosen[max(named.vector)] = named
                used.add(named.term)
        unnamed = {} if self._program.graphs else _shortest_factors(self._program)
        return [
            chosen.get(i)
            or Named(self.alphabet.fresh(Symbol("p", str(i))), unnamed.get(i, {i: ONE}))
            for i in range(self._program.dimension)
        ]

    def _name_value(self, graph: Graph, p: Sample) -> Term:
        A = self.operators[graph.name]
        term: Term = Applied("value", A, self.samples[p][0].term)
        if term in self._valued and not is_built_in(graph.kind):  # two values at one point
            term = self.alphabet.fresh(Symbol(spelled(A), p.label))
        is_free = list(p.f.values.values()) == [ONE] and term not in self._valued
        if is_free:
            self._free_values.setdefault(next(iter(p.f.values)), term)
        self._valued.add(term)
        return term

    def vector(self, vector: Vector, itself: Named | None = None) -> Term:
        """In the latest earlier points if that is short, else in the basis. Never as `itself`."""
        terms = self._expanded(vector, itself, _MOST_PLACES, by_places=True)
        most = len(self.basis) if terms is None else len(terms) - 1
        shortest = self._expanded(vector, itself, most, by_places=False) or terms or []
        return _subtracted_last(shortest[::-1])

    def _expanded(
        self, vector: Vector, itself: Named | None, most: int, *, by_places: bool
    ) -> list[tuple[fmpq, Term]] | None:
        """None if it takes more than `most` terms."""
        rest, terms = dict(vector), list[tuple[fmpq, Term]]()
        while rest and len(terms) < most:
            top = max(rest)
            named = self._by_vector.get(Point(rest)) if itself is None else None
            if named is None:
                named, earlier = self.basis[top], self._places.get(top, [])
                if by_places and earlier and (itself is None or terms):
                    named = min(earlier, key=lambda place: _size_without(rest, place.vector, top))
            terms.append((rest[top] / named.vector[top], named.term))
            add_multiple(rest, -terms[-1][0], named.vector)
        return None if rest else terms

    def expression(self, expression: Expression) -> Term:
        terms: list[tuple[fmpq, Term]] = [(expression.constant, ONE)]
        terms += [(factor, self.values[i]) for i, factor in sorted(expression.values.items())]
        for weight, a, b in expression.products:
            left = self.vector(a)
            terms.append((weight, product_of(left, left if a == b else self.vector(b))))
        return _subtracted_last(terms)

    def definitions(self) -> list[Named]:
        """The named vectors that are not free, each of which needs an equation."""
        free = {(named.term, Point(named.vector)) for named in self.basis}
        places = [named for top in sorted(self._places) for named in self._places[top]]
        bound = {
            key: named
            for named in (*places, *(u for _, u in self._answers))
            if (key := (named.term, Point(named.vector))) not in free
        }
        return sorted(bound.values(), key=lambda named: max(named.vector, default=-1))

    def equation(self, named: Named) -> Relation:
        return Relation(named.term, "=", self.vector(named.vector, named))

    def value_equations(self) -> list[Relation]:
        """For the values of samples that are not free numbers, those that are 0 included."""
        found = (
            Relation(self.sample_values[p], "=", self.expression(p.f))
            for graph in self._program.graphs
            if has_values(graph)
            for p in graph.samples
        )
        return [equation for equation in dict.fromkeys(found) if equation.left != equation.right]


def _shortest_factors(program: Program) -> dict[int, Vector]:
    """By its last free vector. With no samples, only the inner products show the user's points."""
    stated = [
        *(item.expression for item in program.assumptions.values()),
        *(entry for matrix in program.assumed_matrices.values() for row in matrix for entry in row),
        *program.measures,
    ]
    factors = [vector for item in stated for _, *pair in item.products for vector in pair if vector]
    return {max(vector): vector for vector in sorted(factors, key=len)[::-1]}


def _size_without(vector: Vector, other: Vector, top: int) -> int:
    """How many entries are left once a multiple of `other` has removed the last."""
    rest = dict(vector)
    add_multiple(rest, -vector[top] / other[top], other)
    return len(rest)
