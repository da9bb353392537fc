"""A basis of a program's vectors in which proofs are short: residuals, and distances."""

from collections.abc import Iterator, Sequence

from pepkit.certificate.document import Certificate
from pepkit.kernel.algebra import Sample
from pepkit.kernel.linear import ONE, ZERO, Vector, add_multiple, combine, transpose
from pepkit.kernel.program import Program
from pepkit.model.linear_systems import solve
from pepkit.theorem.naming import Named, Naming
from pepkit.theorem.terms import Term, difference


def _minus(first: Named, second: Named) -> Named:
    vector = combine([(ONE, first.vector), (-ONE, second.vector)])
    return Named(difference(first.term, second.term), vector)


def _simplest(x: Named, u: Named) -> tuple[Named, Named]:
    """At a solution, the answer is written as what it is."""
    if not u.vector:
        return x, Named(ZERO, {})
    return x, x if u.vector == x.vector else u


class Basis:
    """Vector i ends at the free vector i, so coordinates come by back substitution."""

    def __init__(self, program: Program, naming: Naming) -> None:
        self._program, self.naming = program, naming
        self.samples: dict[Sample, tuple[Named, Named]] = {
            p: _simplest(*pair) for p, pair in naming.samples.items()
        }
        self.vectors = list(naming.basis)
        for candidate in reversed(list(self._candidates())):
            if candidate.vector:
                self.vectors[max(candidate.vector)] = candidate
        self.terms = [named.term for named in self.vectors]
        self._ends = self.vectors[:2] + self._last_places() + self.vectors[-1:]

    def _candidates(self) -> Iterator[Named]:
        """The best first."""
        has_points = bool(self.naming.points)
        pairs = [[self.samples[p] for p in graph.samples] for graph in self._program.graphs]
        places = [*self.naming.points, *(x for samples in pairs for x, _ in samples)]
        origin = next((place for place in places if place.vector == {0: ONE}), None)
        yield from [origin] if origin else []
        for samples in pairs:
            has_fixed_point = any(x.vector == u.vector for x, u in samples)
            for x, u in samples:
                if has_fixed_point and has_points:
                    yield _minus(x, u)
                elif max(u.vector, default=0) >= max(x.vector, default=0):
                    yield u
        for place in places:
            is_position = has_points and 0 in place.vector  # and not a direction
            yield _minus(place, origin) if origin and is_position else place

    def _last_places(self) -> list[Named]:
        graphs = [graph for graph in self._program.graphs if graph.samples]
        places = [self.samples[graph.samples[-1]][0] for graph in graphs]
        return [_minus(place, self.vectors[0]) if self.naming.points else place for place in places]

    def is_unnamed_origin(self, named: Named) -> bool:
        """Two runs are measured from a point that their theorem does not speak of."""
        return (
            self.naming.of_method and named.vector == {0: ONE} and named not in self.naming.points
        )

    def shortest(self, vector: Vector) -> tuple[Vector, Sequence[Term]]:
        """Coordinates and their terms: in the run's first and last points, if that is shorter."""
        size = self._program.dimension
        columns = transpose([named.vector for named in self._ends], size)
        few = solve(columns, [vector.get(i, ZERO) for i in range(size)], len(self._ends))
        coordinates = self.coordinates(vector)
        if few is not None and len(few) < len(coordinates):
            return few, [named.term for named in self._ends]
        return coordinates, self.terms

    def coordinates(self, vector: Vector) -> Vector:
        rest, result = dict(vector), {}
        while rest:
            top = max(rest)
            result[top] = rest[top] / self.vectors[top].vector[top]
            add_multiple(rest, -result[top], self.vectors[top].vector)
        return result


def basis_of(certificate: Certificate) -> Basis:
    program, of_method = certificate._program, not certificate._statement.is_written_out
    return Basis(program, Naming(program, of_method=of_method))
