"""A problem's vectors in terms that a reader knows: the method's points, or the samples."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pepkit.certificate.naming import is_function_of_x
from pepkit.certificate.wording import is_worded
from pepkit.kernel.algebra import Sample
from pepkit.kernel.linear import ONE, ZERO, Vector, add_multiple, combine, transpose
from pepkit.kernel.program import Graph, Program
from pepkit.methods.method import Method
from pepkit.model.algebra import Expression, Point
from pepkit.model.linear_systems import solve
from pepkit.report import plain, tex
from pepkit.report.sums import combination, difference, quadratic
from pepkit.report.tex import Numeral

#: Names as the catalogue writes them, such as `z'_3`, `T y_0` and `grad f(x_1)`.
_POINT = r"[A-Za-z]'?(?:\*|_[0-9]+|_\{[0-9+/]+\})"
_LIKE_OURS = re.compile(rf"(?:[A-Z][ ~])?{_POINT}|grad [a-z]\({_POINT}\)")


@dataclass(frozen=True)
class Named:
    symbol: str
    vector: Vector
    #: Of a difference, its two ends.
    ends: "tuple[Named, ...]" = ()

    @property
    def frees(self) -> str:
        """The symbol that is free if this vector is in the basis: of two ends, the newer."""
        return max(self.ends or [self], key=lambda end: max(end.vector, default=0)).symbol

    def minus(self, other: "Named") -> "Named":
        vector = combine([(ONE, self.vector), (-ONE, other.vector)])
        return Named(difference(self.symbol, other.symbol), vector, (self, other))


class Names:
    """Symbols for the samples and the function values, and a basis made of named vectors."""

    def __init__(self, program: Program, method: Method | None) -> None:
        self._program, self._points = program, program.points
        points = program.points
        #: Whether pepkit made up the names of the points, from those of the method.
        self._is_worded = method is not None and is_worded(method)
        self._own: tuple[str, ...] = ()
        if method is not None and method.definition.is_own and method.notation is not None:
            self._own = (*method.notation.oracles, *method.notation.state)
        self._known: dict[Point, list[str]] = {}
        self._symbols: dict[str, str] = {}
        taken: set[str] = set()
        for name, point in points.items():
            self._known.setdefault(Point(point.vector, None), []).append(name)
            symbol = self._symbols[name] = self._symbol(name, taken)
            taken.add(symbol)
        self._taken = taken
        #: The vectors that the method does not name, and that are named after their sample.
        self.invented: list[Named] = []
        self.samples: dict[Sample, tuple[Named, Named]] = {}
        self._calls: set[str] = set()
        for graph in program.graphs:
            for p in graph.samples:
                x = self._name(graph, p, "x")
                self.samples[p] = x, self._name(graph, p, "u", self.call(graph, x))
        #: Vector i ends at the free vector i, so coordinates come by back substitution.
        self.basis = [Named(self._unused(f"v_{{{i}}}"), {i: ONE}) for i in range(program.dimension)]
        for candidate in reversed(list(self._candidates())):
            if candidate.vector:
                self.basis[max(candidate.vector)] = candidate
        self._ends = self.basis[:2] + self._last_places() + self.basis[-1:]
        self.symbols = [named.symbol for named in self.basis]
        self.values = [f"F_{{{i}}}" for i in range(program.value_count)]
        for graph in reversed(program.graphs):
            for p in reversed(graph.samples):
                if list(p.f.values.values()) == [ONE]:
                    self.values[next(iter(p.f.values))] = self.value_at(graph, p)

    def _symbol(self, name: str, taken: set[str]) -> str:
        if self._is_worded:
            return plain.formula(name, self._own)
        symbol = plain.formula(name) if _LIKE_OURS.fullmatch(name) else plain.identifier(name)
        return tex.text(name) if symbol in taken else symbol

    def _unused(self, symbol: str) -> str:
        while symbol in self._taken:
            symbol = f"{{{symbol}}}'"
        return symbol

    def bound(self) -> list[Named]:
        """The vectors that are not free, and that the method's recursion does not define."""
        free = {named.frees for named in self.basis}
        given = [Named(self._symbols[name], point.vector) for name, point in self._points.items()]
        candidates = self.invented if self._is_worded else given + self.invented
        return [named for named in candidates if named.symbol not in free]

    def value_at(self, graph: Graph, p: Sample) -> str:
        return f"{tex.name(graph.name)}({self.samples[p][0].symbol})" if p.f.values else "0"

    def call(self, graph: Graph, x: Named) -> str | None:
        """The answer at x as `A(x)` or as a gradient, if the class makes it a function of x."""
        nabla = r"\nabla " * graph.kind.is_function
        return f"{nabla}{tex.name(graph.name)}({x.symbol})" if is_function_of_x(graph) else None

    def _name(self, graph: Graph, p: Sample, part: str, call: str | None = None) -> Named:
        vector = getattr(p, part).vector
        if self._points and not vector:
            return Named("0", vector)
        if names := self._known.get(Point(vector, None)):
            # Picard's y_1 is also T y_0: take the name that suits the place.
            def misfit(name: str) -> tuple[bool, bool]:
                is_output = " " in name or "~" in name
                return is_output != (part == "u"), not name.rstrip(")").endswith(f"_{p.label}")

            return Named(self._symbols[min(names, key=misfit)], vector)
        if call is not None and call not in self._taken and call not in self._calls:
            self._calls.add(call)
            self.invented.append(Named(call, vector))
            return self.invented[-1]
        shared = len(self._program.graphs) > 1 or self._points
        owner = f"^{{{tex.name(graph.name)}}}" if shared else ""
        self.invented.append(Named(self._unused(f"{part}{owner}_{{{tex.name(p.label)}}}"), vector))
        return self.invented[-1]

    def _candidates(self) -> Iterator[Named]:
        """The best first. Proofs are short in residuals and in distances to the solution."""
        pairs = [[self.samples[p] for p in graph.samples] for graph in self._program.graphs]
        places = [Named(self._symbols[name], point.vector) for name, point in self._points.items()]
        places += [x for samples in pairs for x, _ in samples]
        origin = next((place for place in places if place.vector == {0: ONE}), None)
        yield from [origin] if origin else []
        for samples in pairs:
            has_fixed_point = any(x.vector == u.vector for x, u in samples)
            for x, u in samples:
                if has_fixed_point and self._points:
                    yield x.minus(u)
                elif max(u.vector, default=0) >= max(x.vector, default=0):
                    yield u
        for place in places:
            is_position = self._points and 0 in place.vector  # and not a direction
            yield place.minus(origin) if origin and is_position else place

    def _last_places(self) -> list[Named]:
        graphs = [graph for graph in self._program.graphs if graph.samples]
        places = [self.samples[graph.samples[-1]][0] for graph in graphs]
        return [place.minus(self.basis[0]) if self._points else place for place in places]

    def shortest(self, vector: Vector) -> tuple[Vector, Sequence[str]]:
        """Coordinates and their symbols: in the run's first and last points, if that is shorter."""
        size = self._program.dimension
        columns = transpose([named.vector for named in self._ends], size)
        few = solve(columns, [vector.get(i, ZERO) for i in range(size)], len(self._ends))
        coordinates = self.coordinates(vector)
        if few is not None and len(few) < len(coordinates):
            return few, [named.symbol for named in self._ends]
        return coordinates, self.symbols

    def coordinates(self, vector: Vector) -> Vector:
        rest, result = dict(vector), {}
        while rest:
            top = max(rest)
            result[top] = rest[top] / self.basis[top].vector[top]
            add_multiple(rest, -result[top], self.basis[top].vector)
        return result

    def vector(self, vector: Vector, numeral: Numeral) -> list[str]:
        """In the basis, with its differences taken apart if that is no longer."""
        coordinates, places = self.coordinates(vector), dict[str, int]()
        apart: Vector = {}
        for i, entry in sorted(coordinates.items()):
            for sign, end in zip((ONE, -ONE), self.basis[i].ends or [self.basis[i]], strict=False):
                add_multiple(apart, sign * entry, {places.setdefault(end.symbol, len(places)): ONE})
        if len(apart) <= len(coordinates):
            return combination(apart, list(places), numeral)
        return combination(coordinates, self.symbols, numeral)

    def expression(self, expression: Expression, numeral: Numeral) -> list[str]:
        """The expression, with each vector as a named point or a difference of two if it is one."""
        symbols = list(self.symbols)
        named = [point for pair in self.samples.values() for point in pair]
        named = [Named(self._symbols[k], p.vector) for k, p in self._points.items()] + named
        lookup = {Point(item.vector, None): item for item in reversed(named)}

        def rewritten(vector: Vector) -> Vector:
            if len(coordinates := self.coordinates(vector)) > 1:
                for other in (Named("0", {}), *named):
                    if found := lookup.get(Point(vector, None) + Point(other.vector, None)):
                        symbols.append((found.minus(other) if other.vector else found).symbol)
                        return {len(symbols) - 1: ONE}
            return coordinates

        products = tuple(
            (weight, left := rewritten(a), left if a == b else rewritten(b))
            for weight, a, b in expression.products
        )
        renamed = Expression(products, expression.values, expression.constant, None)
        return quadratic(renamed, symbols, self.values, numeral)
