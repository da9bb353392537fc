"""All conditions on a Lyapunov function, for all k and all values of the symbols, as one SDP.

Each condition says that a matrix of rational functions, which is linear in the unknowns, is
semidefinite. `orthant` gives the functions coordinates that are not negative, and `equations` asks
for a sum of squares in those. The unknowns are polynomials. They need no denominator in the
symbols, since a proof can be multiplied by one: that factor is one more unknown, a `Scale`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

from flint import fmpq

from pepkit.kernel.algebra import Expression, Product, gram_matrix
from pepkit.kernel.inequalities import Inequality
from pepkit.kernel.linear import ONE, ZERO, Vector, combine
from pepkit.kernel.lyapunov import Argument, Bound, Condition, Proof, Theorem, conditions
from pepkit.kernel.ratio import STEP, Scalar, ratio, variables_of
from pepkit.kernel.recurrence import Combination, Quadratic
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.basis import Basis
from pepkit.lyapunov.equations import (
    CONSTANT,
    UNIT,
    Coefficient,
    Equations,
    Group,
    Monomial,
    Multiplier,
    Place,
    Scale,
    Square,
    SumOfSquares,
    Tie,
    Unknown,
    in_step,
)
from pepkit.lyapunov.orthant import common_denominator
from pepkit.lyapunov.polynomials import Polynomials
from pepkit.lyapunov.sequences import trend_of
from pepkit.lyapunov.squares import named_square

#: A function that is sought: the known function that each of its unknowns multiplies.
Sought = dict[Unknown, Scalar]


@dataclass(frozen=True)
class _Stated:
    """One condition, times `scale`, with each coordinate in `basis` times one of `scales`."""

    condition: Condition
    scale: Sought | None
    multipliers: Mapping[Inequality, Sought]
    basis: Basis
    scales: Sequence[Scalar]
    squares: SumOfSquares

    def square(self, square: Square) -> tuple[Scalar, Combination]:
        weight, vector = self.squares.in_variables(square)
        unscaled = {i: vector[i] / scale for i, scale in enumerate(self.scales) if vector.get(i)}
        return named_square(self.condition.run, self.basis, weight, unscaled)


def _in_basis(
    basis: Basis, groups: Sequence[tuple[Expression, Sought]]
) -> tuple[list[Scalar], list[Group]]:
    """The factors that clear the denominators of each coordinate, and the groups' entries then.

    The constant is one more entry of the diagonal, since it too must not be negative.
    """
    located = [
        [(w, basis.coordinates(a), basis.coordinates(b)) for w, a, b in form.products]
        for form, _ in groups
    ]
    vectors = [v for products in located for _, a, b in products for v in (a, b)]
    size = len(basis)
    scales = [ratio(common_denominator(v[i] for v in vectors if i in v)) for i in range(size)]

    def cleared(vector: Vector) -> Vector:
        return {i: scales[i] * entry for i, entry in vector.items()}

    def entries(products: Iterable[Product], form: Expression) -> dict[tuple[int, int], Scalar]:
        scaled = tuple((w, cleared(a), cleared(b)) for w, a, b in products)
        matrix = gram_matrix(Expression(scaled, {}, ZERO))
        found = {(i, j): e for i, row in matrix.items() for j, e in row.items() if j <= i}
        found |= {(i, -1): e for i, e in form.values.items()}
        return found | ({(size, size): form.constant} if form.constant else {})

    pairs = zip(located, groups, strict=True)
    return scales, [(entries(products, form), sought) for products, (form, sought) in pairs]


class Program:
    """For the bound as it is; or, if it is `scalable`, for a multiple with an unknown constant.

    With an anchor V is known, and the measure's condition is divided by w, which makes it linear in
    U and 1/w. The constant would multiply 1/w, so such a program is not scalable.

    `degrees` and `fixed` are as in `Polynomials`. With a `support`, the program has only the
    unknowns and monomials whose name by `in_step` is in it.
    """

    def __init__(
        self,
        ansatz: Ansatz,
        bound: Bound,
        *,
        scalable: bool = False,
        horizon: int | None = None,
        degrees: Mapping[int, int] | None = None,
        fixed: Mapping[int, fmpq] | None = None,
        support: Collection[Unknown | Monomial] | None = None,
    ) -> None:
        self.ansatz, self.bound, self.horizon, self._support = ansatz, bound, horizon, support
        self.constant = CONSTANT if scalable else UNIT
        self.equations = Equations()
        in_step = ansatz.degree, ansatz.depth, ansatz.rational
        self._basis = Polynomials(ansatz.recurrence, *in_step, degrees or {}, fixed or {})
        self._stated: dict[str, _Stated] = {}
        self._known: dict[str, Quadratic] = {}
        self._sought, weight = "V", None
        if ansatz.anchor is not None:
            self._known["V"] = ansatz.anchor
            self._sought, weight = "U", ONE
        self.terms = list(ansatz.terms()) if horizon is None else []
        monomials = self._basis.of_step(min(ansatz.start, 1))
        self._coefficients = [
            self._unknowns(partial(Coefficient, i), monomials) for i in range(len(self.terms))
        ]
        self._measure: Sought = {UNIT: ONE}
        if ansatz.anchor is None and horizon is None:
            self._measure = self._scale("measure")
        self._initial = self._measure
        if scalable:
            first, *others = self._basis.of_symbols
            shaped: Sought = {Scale("V base", 0, j): shape for j, shape in enumerate(others, 1)}
            self._initial = {CONSTANT: first, **shaped}
        theorem = Theorem(ansatz.recurrence, bound, horizon)
        for condition in conditions(theorem, ansatz.start, ansatz.history, weight, ansatz.probes):
            if not condition.factors or any(name == self._sought for name, _ in condition.factors):
                self._add(condition)

    def _unknowns(
        self, named: Callable[[int, int], Unknown], monomials: Sequence[Scalar]
    ) -> Sought:
        kept = (i for i in range(len(monomials)) if self._is_kept(named(i, 0)))
        shapes = list(enumerate(self._basis.of_symbols))
        return {named(i, j): monomials[i] * shape for i, (j, shape) in product(kept, shapes)}

    def _is_kept(self, unknown: Unknown | Monomial) -> bool:
        if isinstance(unknown, Scale) and not unknown.power:
            return True
        return self._support is None or unknown in self._support

    def _scale(self, name: str, monomials: Sequence[Scalar] = (ONE,)) -> Sought:
        """A positive factor. Its unknowns at the first step add up to 1, so that it is not zero."""
        scale = self._unknowns(partial(Scale, name), monomials)
        first = [Scale(name, 0, j) for j in range(len(self._basis.of_symbols))]
        if len(first) == 1:
            scale[UNIT] = scale.pop(first[0])
        else:
            self.equations.rows[Place(name, -1, -1, 0)] = {UNIT: -ONE, **dict.fromkeys(first, ONE)}
        return scale

    def _add(self, condition: Condition) -> None:
        run, name = condition.run, condition.name
        has_bound = name == "measure" and STEP in variables_of(self.bound.ratio)
        monomials, scale = self._basis.of_multipliers(run, has_bound), None
        if self._known and name == "measure":
            scale = self._scale(name, monomials)
        elif not condition.factors and self.constant == UNIT:
            scale = self._scale(name)
        groups = [
            (condition.initial, scale or self._initial),
            (-condition.measure, scale or self._measure),
        ]
        for (function, lag), factor in condition.factors.items():
            if function in self._known:
                groups.append((run.form(self._known[function]), scale or {}))
                continue
            used = {m for sought in self._coefficients for m in sought.values()}
            shifted = {m: factor * run.scalar(m, lag) for m in used}
            groups += [
                (run.form(term, lag), {x: shifted[m] for x, m in sought.items()})
                for term, sought in zip(self.terms, self._coefficients, strict=True)
                if sought
            ]
        multipliers = {}
        for inequality, form, equality in self.ansatz.premises(condition):
            named = partial(Multiplier, name, inequality, equality=equality)
            if sought := self._unknowns(named, monomials):
                multipliers[inequality] = sought
                groups.append((-form, sought))
        basis = self.ansatz.basis(condition)
        scales, located = _in_basis(basis, groups)
        scalars = (x for group in located for part in group for x in part.values())
        squares = SumOfSquares(name, self._basis.orthant(run, scalars), located)
        self.equations.rows |= squares.rows
        self.equations.monomials += (m for m in squares.monomials if self._is_kept(in_step(m)))
        self._stated[name] = _Stated(condition, scale, multipliers, basis, scales, squares)

    @property
    def numbers(self) -> set[Unknown]:
        """The unknowns that a proof states."""
        used = (x for row in self.equations.rows.values() for x in row)
        return {x for x in used if x != UNIT and not isinstance(x, Tie)}

    def variants(self) -> Iterator[Equations]:
        """Its equations; with an anchor, first with no square in a step, as for optimal methods."""
        if self._known:
            monomials = [m for m in self.equations.monomials if m.condition != "U decrease"]
            if len(monomials) < len(self.equations.monomials):
                yield Equations(self.equations.rows, monomials)
        yield self.equations

    def needed_among(self, scales: Collection[Unknown]) -> set[Unknown]:
        """Few of these unknowns that keep each factor positive on the region, ends included."""
        basis, needed = self._basis, set[Unknown]()
        factors = [self._initial, self._measure, *(own.scale for own in self._stated.values())]
        for factor in filter(None, factors):
            shapes: dict[int, Unknown] = {
                x.shape: x for x in factor if isinstance(x, Scale) and not x.power
            }
            shapes |= {0: CONSTANT} if CONSTANT in factor else {}
            present = [j for j, x in shapes.items() if x in scales]
            needed.update(shapes[j] for j in basis.covering(present))
        return needed

    def proof(
        self, solution: Mapping[Unknown, fmpq], squares: Sequence[Square] = ()
    ) -> tuple[Bound, Proof]:
        """The bound and the proof that a solution of the equations, with UNIT = 1, stands for."""

        def value(sought: Sought) -> Scalar:
            return sum((solution[x] * m for x, m in sought.items() if x in solution), ZERO)

        constant, arguments, weight = value(self._initial), {}, None
        for name, stated in self._stated.items():
            if self.horizon is not None and stated.scale:
                constant = value(stated.scale)
            factor = constant / value(stated.scale) if stated.scale else ONE
            if self._known and name == "measure":
                weight = factor
            weights = ((key, factor * value(own)) for key, own in stated.multipliers.items())
            own_squares = (stated.square(s) for s in squares if next(iter(s[1])).condition == name)
            found = [(factor * size, vector) for size, vector in own_squares if vector]
            arguments[name] = Argument([pair for pair in weights if pair[1]], found)
        pairs = zip(map(value, self._coefficients), self.terms, strict=True)
        used = [(w, term) for w, term in pairs if w]
        function = Quadratic(
            [(w * own, a, b) for w, term in used for own, a, b in term.products],
            combine((w, term.values) for w, term in used),
        )
        ansatz, domain = self.ansatz, self.ansatz.recurrence.domain
        multiple = ONE if self.constant == UNIT else constant / value(self._measure)
        return Bound(multiple * self.bound.ratio, self.bound.decay), Proof(
            ansatz.start,
            ansatz.history,
            constant,
            self._known | {self._sought: function} if self.horizon is None else {},
            weight,
            {name: own for name, own in arguments.items() if own.multipliers or own.squares},
            ansatz.probes,
            trend_of(domain).invariants if domain.sequence else (),
        )
