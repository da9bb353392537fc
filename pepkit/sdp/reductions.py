"""The two stages of facial reduction, each with a way forward and a way back.

If no feasible X is positive definite, all lie in a face, and a `Restriction` to it loses nothing.
If no slack matrix is, some ray costs nothing to follow, and a `Relaxation` takes its end.
Multipliers need no way back: every row keeps its index.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq, fmpq_mat

from pepkit.kernel import linear
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.rationals import rounded
from pepkit.sdp.conic import Conic, Form, Solution, submatrix
from pepkit.sdp.subspace import Subspace


def congruent(matrix: Sequence[Vector], change: Sequence[Vector]) -> list[Vector]:
    """change @ matrix @ change'."""
    half = linear.product(change, matrix, len(matrix))
    return linear.product(half, linear.transpose(change, len(matrix)), len(change))


def _images(conic: Conic, change: Sequence[Vector], width: int) -> dict[int, Vector]:
    """Each factor times the matrix, by the factor's identity."""
    images = linear.product(conic.factors, change, width)
    return dict(zip(map(id, conic.factors), images, strict=True))


@dataclass(frozen=True, eq=False)
class Restriction:
    """X = P U P' for the basis P of the face, and the `tight` rows become equalities."""

    before: Conic
    face: Subspace
    tight: frozenset[int] = frozenset()

    @cached_property
    def after(self) -> Conic:
        conic = self.before
        if self.face.dimension < conic.order:
            image = _images(conic, self.face.columns, self.face.dimension)

            def restricted(form: Form) -> Form:
                products = ((w, image[id(a)], image[id(b)]) for w, a, b in form.products)
                return replace(form, products=tuple(p for p in products if all(p)))

            conic = replace(conic.mapped(restricted), blocks=conic.orders(self.face.basis))
        return replace(conic, equalities=conic.equalities | self.tight)

    def back(self, solution: Solution) -> Solution:
        return Solution(congruent(solution.matrix, self.face.columns), solution.values)


def without_idle_coordinates(conic: Conic) -> Restriction:
    """Leave out the directions that no form depends on, such as a translation of the whole run."""
    last = conic.order - 1  # late coordinates are oracle answers, and are the ones to keep
    backwards = [{last - j: x for j, x in vector.items()} for vector in conic.factors]
    used = [last - j for j in linear.independent_columns(backwards, conic.order)]
    return Restriction(conic, Subspace.of_coordinates(used, conic.order))


@dataclass(frozen=True, eq=False)
class Relaxation:
    """What is left of a problem far along a ray that keeps all rows and the objective.

    The rows that grow are dropped. The basis of the ray's range replaces the pivot coordinates, and
    the entries of X in their rows become free values: enough of the ray makes up for any of them.
    """

    before: Conic
    ray: Solution
    span: Subspace
    growth: Vector  # of the rows, where it is not zero

    @cached_property
    def _kept(self) -> list[int]:
        return [j for j in range(self.before.order) if j not in self.span.basis]

    @cached_property
    def _change(self) -> list[Vector]:
        """X = change Y change', where Y has the coordinates of the new basis."""
        vectors = [self.span.basis.get(j, {j: ONE}) for j in range(self.before.order)]
        return linear.transpose(vectors, self.before.order)

    def _value(self, i: int, j: int) -> int:
        return self.before.value_count + max(i, j) * self.before.order + min(i, j)

    @cached_property
    def after(self) -> Conic:
        rows = tuple(Form() if i in self.growth else row for i, row in enumerate(self.before.rows))
        conic = replace(self.before, rows=rows)
        image, free = _images(conic, self._change, conic.order), self.span.basis
        kept = submatrix(list(image.values()), range(len(image)), self._kept)
        bounded = dict(zip(image, kept, strict=True))

        def relaxed(form: Form) -> Form:
            values, products = dict(form.values), []
            for weight, a, b in form.products:
                left, right = image[id(a)], image[id(b)]
                for i, x in left.items():
                    partners = right if i in free else right.keys() & free.keys()
                    row = {self._value(i, j): right[j] for j in partners}
                    linear.add_multiple(values, weight * x, row)
                products.append((weight, bounded[id(a)], bounded[id(b)]))
            return Form(tuple(p for p in products if all(p)), values, form.constant)

        return replace(conic.mapped(relaxed), blocks=conic.orders(self._kept))

    def _assembled(self, solution: Solution) -> Solution:
        """In the new basis, with the free values back in their places."""
        first, d, kept = self.before.value_count, self.before.order, self._kept
        matrix: list[Vector] = [{} for _ in range(d)]
        for i, row in zip(kept, solution.matrix, strict=True):
            matrix[i] = {kept[j]: entry for j, entry in row.items()}
        for index, value in solution.values.items():
            if index >= first:
                i, j = divmod(index - first, d)
                matrix[i][j] = matrix[j][i] = value
        return Solution(matrix, {j: x for j, x in solution.values.items() if j < first})

    def direction_back(self, solution: Solution) -> Solution:
        """The same values of the kept rows, from a matrix that need not be semidefinite."""
        assembled = self._assembled(solution)
        return Solution(congruent(assembled.matrix, self._change), assembled.values)

    def back(self, solution: Solution) -> Solution | None:
        """A feasible point with the same objective, and strictly feasible if the given one is.

        None if a singular X cannot be completed, as when the supremum is not attained.
        """
        if (distance := self._distance_to_cone(solution)) is None:
            return None
        start = self.direction_back(solution)
        reached = start.evaluate([self.before.rows[i] for i in self.growth])
        for value, rate in zip(reached, self.growth.values(), strict=True):
            distance = max(distance, -value / rate)
        return start.plus(rounded(2 * distance + 1, 1, "up"), self.ray)

    def _distance_to_cone(self, solution: Solution) -> fmpq | None:
        """A t with [[X, Z], [Z', Y + t U]] >= 0. It bounds a Schur complement's eigenvalues."""
        free, kept = list(self.span.basis), self._kept
        matrix = self._assembled(solution).matrix
        Z, excess = submatrix(matrix, kept, free), -_dense(matrix, free, free)
        if any(Z):
            augmented = [submatrix(matrix, [i], [*kept, *free])[0] for i in kept]
            system = Subspace.spanned(augmented, range(len(matrix)))
            if max(system.basis) >= len(kept):
                return None
            W = _dense(system.vectors, range(system.dimension), range(len(kept), len(matrix)))
            excess += _dense(Z, list(system.basis), range(len(free))).transpose() * W
        ratio = _dense(self.ray.matrix, free, free).solve(excess) if free else excess
        return max((sum(map(abs, row), ZERO) for row in ratio.tolist()), default=ZERO)


def along_free_coordinates(conic: Conic) -> Relaxation | None:
    """The relaxation that needs no solver: of the coordinates whose square is in no form."""
    free = list(range(conic.order))
    for form in conic.forms:
        free = [
            j
            for j in free
            if not sum(w * a[j] * b[j] for w, a, b in form.products if j in a and j in b)
        ]
    if not free:
        return None
    span = Subspace.of_coordinates(free, conic.order)
    ray = Solution([span.basis.get(j, {}) for j in range(conic.order)], {})
    return Relaxation(conic, ray, span, {})


def _dense(matrix: Sequence[Vector], rows: Sequence[int], columns: Sequence[int]) -> fmpq_mat:
    return linear.dense(submatrix(matrix, rows, columns), len(columns))
