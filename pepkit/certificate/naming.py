"""A program in its user's words: the names of `pep.points`, of the operators and of the labels.

The free vectors are traded for a basis of named ones, in which vector i ends at free vector i.
That change is triangular, so the statement in names says exactly what the program says.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq

from pepkit.certificate.stated_program import is_built_in
from pepkit.certificate.style import MOST_TERMS, Style
from pepkit.kernel.algebra import Sample
from pepkit.kernel.linear import ONE, Vector, add_multiple
from pepkit.kernel.program import Graph, Program
from pepkit.model.algebra import Expression, Point

Term = tuple[fmpq, str]

#: A name that cannot be mistaken for a number, a sum, a product or an oracle's answer.
_SYMBOL = re.compile(r"(?![^{]*[^_{]\*[^\W_])[^\W\d][\w'*~]*(?:\{[\w+/*'-]+\})?")


def is_symbol(name: str) -> bool:
    return _SYMBOL.fullmatch(name) is not None


def symbol(name: str) -> str:
    return name if is_symbol(name) else repr(name)


@dataclass(frozen=True, eq=False)
class Named:
    text: str
    vector: Vector


def _key(vector: Vector) -> Point:
    return Point(vector, None)


class Naming:
    def __init__(self, program: Program, style: Style) -> None:
        self._program, self._style = program, style
        self._taken = {symbol(name) for name in program.points}
        self._taken |= {symbol(graph.name) for graph in program.graphs}
        self._by_vector: dict[Point, Named] = {}
        #: Points, as opposed to answers, by their last free vector and in the order of the run.
        self._places: dict[int, list[Named]] = {}
        self._answers: list[tuple[Named, Named]] = []
        self._name_points()
        self.samples = {p: self._name_sample(g, p) for g in program.graphs for p in g.samples}
        #: The further points that a class speaks of, by the graph's name and their role.
        self.extra = {graph.name: self._name_extra(graph) for graph in program.graphs}
        self._basis = self._choose_basis()
        self._values: dict[int, str] = {}
        self.sample_values = {p: self._name_value(g, p) for g in program.graphs for p in g.samples}
        for index in range(program.value_count):
            if index not in self._values:
                self._values[index] = self._fresh("t", str(index))

    def _fresh(self, letter: str, label: str) -> str:
        text = f"{letter}*" if label == "*" else f"{letter}_{label}"
        if not is_symbol(text):
            text = symbol(f"{letter}_{{{label}}}")
        while text in self._taken:
            text += "'"
        self._taken.add(text)
        return text

    def _add_place(self, text: str, vector: Vector) -> Named:
        named = self._by_vector[_key(vector)] = Named(text, vector)
        self._places.setdefault(max(vector, default=-1), []).append(named)
        return named

    def _name_place(self, vector: Vector, letter: str, label: str) -> Named:
        known = self._by_vector.get(_key(vector))
        return known or self._add_place(self._fresh(letter, label), vector)

    def _name_points(self) -> None:
        samples = [p for graph in self._program.graphs for p in graph.samples]
        answers = {_key(p.u.vector) for p in samples}
        for name, point in sorted(self._program.points.items(), key=lambda i: not is_symbol(i[0])):
            key = _key(point.vector)
            if key not in self._by_vector and (is_symbol(name) or key not in answers):
                self._add_place(symbol(name), point.vector)

    def _name_sample(self, graph: Graph, p: Sample) -> tuple[Named, Named]:
        owner = graph.name if len(self._program.graphs) > 1 and graph.name.isalnum() else ""
        x = self._name_place(p.x.vector, f"x{owner}", p.label)
        A, u = symbol(graph.name), self._by_vector.get(_key(p.u.vector))
        if is_function_of_x(graph):
            call = f"grad {A}({x.text})" if graph.kind.is_function else f"{A}({x.text})"
            u = Named(call, p.u.vector)
        elif not p.u.vector:
            return x, Named("0", {})
        elif u is None:
            letter = "g" if graph.kind.is_function else "u"
            u = Named(self._fresh(letter + owner, p.label), p.u.vector)
        self._add_answer(x, u)
        return x, u

    def _name_extra(self, graph: Graph) -> dict[str, list[Named]]:
        extra, A = dict(graph.extra), symbol(graph.name)
        if "adjoint x" in graph.kind.roles:
            pairs = zip(extra.pop("adjoint x", ()), extra.pop("adjoint u", ()), strict=True)
            for i, (y, v) in enumerate(pairs):
                at = self._name_place(y.vector, "y", str(i))
                self._add_answer(at, Named(f"{A}^T({at.text})", v.vector))
        return {
            role: [self._name_place(point.vector, "c", str(i)) for i, point in enumerate(points)]
            for role, points in extra.items()
        }

    def _add_answer(self, x: Named, u: Named) -> None:
        self._answers.append((x, u))
        self._by_vector.setdefault(_key(u.vector), u)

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
            if named.vector and max(named.vector) not in chosen and named.text not in used:
                chosen[max(named.vector)] = named
                used.add(named.text)
        unnamed = {} if self._program.graphs else _shortest_factors(self._program)
        return [
            chosen.get(index)
            or Named(self._fresh("p", str(index)), unnamed.get(index, {index: ONE}))
            for index in range(self._program.dimension)
        ]

    def _name_value(self, graph: Graph, p: Sample) -> str:
        text = f"{symbol(graph.name)}({self.samples[p][0].text})"
        if text in self._taken and not is_built_in(graph.kind):  # two values at one point
            text = f"{symbol(graph.name)}[{p.label}]"
        is_free = list(p.f.values.values()) == [ONE] and text not in self._taken
        if is_free and self._values.setdefault(next(iter(p.f.values)), text) == text:
            self._taken.add(text)
        return text

    def vector(self, vector: Vector, itself: Named | None = None) -> str:
        """In the latest earlier points if that is short, else in the basis. Never as `itself`."""
        options = [self._expanded(vector, itself, by_places) for by_places in (True, False)]
        shortest = min((terms for terms in options if terms is not None), key=len)
        shortest.reverse()
        return self._style.sum(sorted(shortest, key=lambda term: term[0] < 0))

    def _expanded(self, vector: Vector, itself: Named | None, by_places: bool) -> list[Term] | None:
        rest, terms = dict(vector), list[Term]()
        while rest:
            top = max(rest)
            named = self._by_vector.get(_key(rest)) if itself is None else None
            if named is None:
                named, earlier = self._basis[top], self._places.get(top, [])
                if itself is not None and not terms:
                    earlier = []
                if by_places and earlier:
                    named = min(earlier, key=lambda place: _size_without(rest, place.vector, top))
            terms.append((rest[top] / named.vector[top], named.text))
            add_multiple(rest, -terms[-1][0], named.vector)
            if by_places and len(terms) > MOST_TERMS:
                return None
        return terms

    def expression(self, expression: Expression) -> str:
        terms = [(expression.constant, "")]
        terms += [(factor, self._values[i]) for i, factor in sorted(expression.values.items())]
        for weight, a, b in expression.products:
            left = self.vector(a)
            terms.append((weight, f"|{left}|^2" if a == b else f"<{left}, {self.vector(b)}>"))
        return self._style.sum(sorted(terms, key=lambda term: term[0] < 0))

    def definitions(self) -> list[Named]:
        """The named vectors that are not free, each of which needs an equation."""
        free = {(named.text, _key(named.vector)) for named in self._basis}
        places = [named for top in sorted(self._places) for named in self._places[top]]
        bound = {
            key: named
            for named in (*places, *(u for _, u in self._answers))
            if (key := (named.text, _key(named.vector))) not in free
        }
        return sorted(bound.values(), key=lambda named: max(named.vector, default=-1))

    def equation(self, named: Named) -> str:
        return f"{named.text} = {self.vector(named.vector, named)}"

    def value_equations(self) -> Iterator[str]:
        """For the values of samples that are not free numbers."""
        for graph in self._program.graphs:
            if has_values(graph):
                for p in graph.samples:
                    value = self.expression(p.f)
                    if value != self.sample_values[p]:
                        yield f"{self.sample_values[p]} = {value}"


def has_values(graph: Graph) -> bool:
    is_function = graph.kind.is_function and not graph.kind.vanishes
    return is_function or any(rule.template.values for rule in graph.kind.rules)


def is_function_of_x(graph: Graph) -> bool:
    """Whether an answer can be written A(x). Only a built-in class is taken at its word."""
    return is_built_in(graph.kind) and graph.kind.single_valued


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
