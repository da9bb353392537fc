"""The exact check that a measure has no bound.

The runs are start + t_1 ray_1 + ... + t_k ray_k, with each t far larger than the next. So a number
has the sign that the first ray to change it gives it. A matrix is semidefinite if each ray is so on
the kernel of those before it, and the start is definite wherever a ray acts (Finsler's lemma).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import fmpq

from pepkit.errors import InvalidCertificate
from pepkit.kernel import linear
from pepkit.kernel.algebra import Expression
from pepkit.kernel.bounds import symmetric
from pepkit.kernel.linear import ONE, ZERO, Vector, apply, dot
from pepkit.kernel.program import Program
from pepkit.kernel.semidefinite import Face


@dataclass(frozen=True)
class GramRun:
    """The free vectors by their Gram matrix, and the free values. A ray ignores constants."""

    gram: Sequence[Vector]
    values: Vector
    one: fmpq = ZERO

    def evaluate(self, expression: Expression) -> fmpq:
        total = self.one * expression.constant + dot(expression.values, self.values)
        return sum((w * dot(apply(a, self.gram), b) for w, a, b in expression.products), total)

    def inequalities(self, program: Program) -> Iterator[fmpq]:
        for family in program.families:
            vectors, template = family.graph.vectors, family.rule.template
            products = Face(vectors).restricted(self.gram)
            values = [dot(p.f.values, self.values) for p in family.graph.samples]
            for i, j in family.pairs():
                places = 2 * i, 2 * i + 1, 2 * j, 2 * j + 1
                gram = [linear.sparse(products[a].get(b, ZERO) for b in places) for a in places]
                yield GramRun(gram, {0: values[i], 1: values[j]}, self.one).evaluate(template)
        for condition in program.conditions.values():
            yield (value := self.evaluate(condition.expression))
            yield from [-value] * condition.equality


def check_unbounded(program: Program, start: GramRun, rays: Sequence[GramRun]) -> None:
    """Raise unless the runs are feasible, and every measure grows without limit along them."""
    runs = [GramRun(symmetric(ray.gram), ray.values) for ray in rays]
    runs.append(GramRun(symmetric(start.gram), start.values, ONE))
    for values in zip(*(run.inequalities(program) for run in runs), strict=True):
        if next(filter(None, values), ZERO) < 0:
            raise InvalidCertificate("the growing runs break an inequality")
    for measure in program.measures:
        if next(filter(None, (ray.evaluate(measure) for ray in runs[:-1])), ZERO) <= 0:
            raise InvalidCertificate("a measure does not grow along the rays")
    _check_matrices([run.gram for run in runs])
    for matrix in program.matrices.values():
        triangles = ([linear.sparse(map(run.evaluate, row)) for row in matrix] for run in runs)
        _check_matrices(list(map(symmetric, triangles)))


def _check_matrices(matrices: Sequence[Sequence[Vector]]) -> None:
    *rays, start = matrices
    rest, idle = Face(), Face()
    if not (all(rest.narrow(ray) for ray in rays) and idle.narrow(start)):
        raise InvalidCertificate("the growing runs leave the semidefinite cone")
    if any(any(linear.product(idle.basis or [], ray, len(ray))) for ray in rays):
        raise InvalidCertificate("a ray acts where the start has no room")
