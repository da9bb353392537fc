"""From a program to a conic one, and from its exact points back to proofs.

The Gram matrix is the first block. Each matrix inequality is a further block, tied to its
expressions by an equality for each entry.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

from flint import fmpq

from pepkit.certify import settings
from pepkit.certify.rounding.multipliers import weighted_sum
from pepkit.clock import Heartbeat, Progress
from pepkit.kernel.algebra import Expression
from pepkit.kernel.bounds import Lemma, UpperProof
from pepkit.kernel.linear import ONE, ZERO, Report, Vector, apply, combine, product
from pepkit.kernel.program import Family, Program
from pepkit.machine import blas_threads
from pepkit.sdp.basis import choose_basis
from pepkit.sdp.conic import Conic, Form
from pepkit.sdp.directions import free_directions
from pepkit.sdp.floats import NOTHING, quietly
from pepkit.sdp.rows import Entry, Source, is_equality, single_rows


@dataclass(frozen=True, eq=False)
class Lowered:
    program: Program
    conic: Conic
    sources: list[Source]
    #: Each free vector of the program, in the coordinates of the first block.
    basis: list[Vector]

    def _sum(self, multipliers: Vector) -> UpperProof:
        rows, bound = self.conic.rows, self.conic.objective.constant
        bound += sum((y * rows[i].constant for i, y in multipliers.items()), ZERO)
        by_source = {self.sources[i]: y for i, y in sorted(multipliers.items())}
        return weighted_sum(self.program, bound, by_source)

    def upper_proof(self, multipliers: Vector, lemmas: Sequence[Vector] = ()) -> UpperProof:
        earlier = tuple(Lemma(part.multipliers, part.matrices) for part in map(self._sum, lemmas))
        return replace(self._sum(multipliers), lemmas=earlier)


def _gathered(form: Form) -> Form:
    if len(form.products) <= settings.LOW_RANK:
        return form
    rows: dict[int, Vector] = {}
    for (i, j), entry in form.cells().items():
        rows.setdefault(i, {})[j] = entry
    gathered = tuple((ONE, {i: ONE}, row) for i, row in rows.items())
    return replace(form, products=min(gathered, form.products, key=len))


def _balancing_basis(program: Program, balance: bool | None, report: Report) -> list[Vector] | None:
    """For a method that contracts, or whose steps differ much in size, the fast path's basis."""
    if balance is False:
        return None
    with blas_threads(0):
        basis = choose_basis(program, free_directions(program, report), report)
    sizes = [exponent for exponent in basis.exponents if exponent != NOTHING]
    harmless = settings.HARMLESS_SPREAD if balance else 2 * settings.HARMLESS_SPREAD
    if max(sizes, default=0) - min(sizes, default=0) <= harmless:
        return None
    units = [fmpq(2) ** (0 if exponent == NOTHING else exponent) for exponent in basis.exponents]
    return [{j: x * units[j] for j, x in row.items()} for row in basis.substitution]


def _family_rows(
    family: Family, vectors: list[Vector], chosen: Collection[str] | None, report: Report
) -> Iterator[tuple[str, Form]]:
    template, samples = family.rule.template, family.graph.samples

    @cache
    def part(term: int, side: int, role: int, i: int) -> Vector:
        """What sample i adds to a factor, as p or as q."""
        factor = template.products[term][1 + side]
        return combine((factor.get(2 * role + k, ZERO), vectors[2 * i + k]) for k in (0, 1))

    for i, j in family.pairs():
        report()
        if (name := family.name_of((i, j))) and (chosen is None or name in chosen):
            products = []
            for t, (weight, a, b) in enumerate(template.products):
                sides = [
                    combine([(ONE, part(t, side, 0, i)), (ONE, part(t, side, 1, j))])
                    for side in ((0,) if a == b else (0, 1))
                ]
                products.append((weight, sides[0], sides[-1]))
            values = apply(template.values, [samples[i].f.values, samples[j].f.values])
            yield name, Form(tuple(filter(all, products)), values, template.constant)


@quietly
def lowered(
    program: Program,
    chosen: Collection[str] | None,
    progress: Progress,
    balance: bool | None = None,
) -> Lowered:
    """With the chosen interpolation inequalities, or with all.

    A balancing basis makes the exact numbers longer. Unless `balance` says otherwise, it is used
    only where the sizes are twice as many bits apart as is harmless.
    """
    report = Heartbeat(progress, "stating the problem in exact numbers")
    d, basis = program.dimension, _balancing_basis(program, balance, report)

    def expressed(vectors: list[Vector]) -> list[Vector]:
        return vectors if basis is None else product(vectors, basis, d, report)

    def form(expression: Expression) -> Form:
        report()
        weights = [weight for weight, _, _ in expression.products]
        factors = expressed([v for _, *pair in expression.products for v in pair])
        products = tuple(filter(all, zip(weights, factors[::2], factors[1::2], strict=True)))
        return _gathered(Form(products, expression.values, expression.constant))

    rows: dict[Source, Form] = {}
    for family in program.families:
        rows.update(_family_rows(family, expressed(family.graph.vectors), chosen, report))
    blocks, axes = [d], {}
    for name, matrix in program.matrices.items():
        axes[name] = [{sum(blocks) + i: ONE} for i in range(len(matrix))]
        blocks.append(len(matrix))
    for source, expression in single_rows(program).items():
        rows[source] = row = form(expression)
        if isinstance(source, Entry):
            own = -ONE, axes[source.matrix][source.i], axes[source.matrix][source.j]
            rows[source] = replace(row, products=(*row.products, own))
    least_measure = Form((), {program.value_count: ONE})
    objective = form(program.measures[0]) if len(program.measures) == 1 else least_measure
    equalities = frozenset(i for i, source in enumerate(rows) if is_equality(program, source))
    conic = Conic(tuple(blocks), tuple(rows.values()), equalities, objective, basis is not None)
    return Lowered(program, conic, list(rows), basis or [{j: ONE} for j in range(d)])
