"""The linear equations that make a matrix of polynomials a sum of squares on an orthant.

Where no coordinate y_i is negative, a matrix is semidefinite if it is a sum of squares plus, for
each product of distinct coordinates, that product times another. With one coordinate the converse
holds too. Comparing coefficients gives equations in the unknowns and the squares' Gram matrices.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import NamedTuple

from flint import fmpq

from pepkit.kernel.inequalities import Inequality
from pepkit.kernel.linear import ZERO
from pepkit.kernel.ratio import (
    RING,
    SYMBOLS,
    Polynomial,
    Scalar,
    parts,
    ratio,
)
from pepkit.lyapunov.orthant import Orthant, common_denominator

#: A monomial's exponents, as the digits of one number: monomials multiply as these numbers add.
Power = int
_BASE = 2**10  # even, and above twice the degree of any coefficient
_ODD_DIGITS = sum(_BASE**i for i in range(RING.nvars()))


class Coefficient(NamedTuple):
    """An unknown of either sign, in one term of V.

    Each unknown multiplies a function of the step, number `power`, and one of the symbols, `shape`.
    """

    term: int
    power: int
    shape: int = 0


class Multiplier(NamedTuple):
    """An unknown in the weight of one inequality. It is not negative, except for an equality."""

    condition: str
    inequality: Inequality
    power: int
    shape: int = 0
    equality: bool = False


@dataclass(frozen=True)  # as a tuple it could equal a `Monomial`
class Scale:
    """An unknown that is not negative, in a factor that clears the denominators of a condition."""

    condition: str
    power: int
    shape: int = 0


class Place(NamedTuple):
    """The coefficient of a monomial in the entry (i, j) of a condition, or its value i if j < 0."""

    condition: str
    i: int
    j: int
    power: Power


class Tie(NamedTuple):
    """An unknown of either sign, in the multiple of a relation that is added to one entry."""

    relation: int
    place: Place


class Monomial(NamedTuple):
    """A vector of the basis, times the square root of the monomial `power`."""

    condition: str
    vector: int
    power: Power

    @property
    def parity(self) -> Power:
        """The product of the coordinates that multiplies its square."""
        return self.power & _ODD_DIGITS


CONSTANT, UNIT = "C", "1"  # the unknown that scales the bound, and the number 1
Unknown = Coefficient | Multiplier | Scale | Tie | str
Row = dict[Unknown, fmpq]
#: A weight, and a combination of monomials of one parity.
Square = tuple[fmpq, Mapping[Monomial, fmpq]]
#: The entries of a form by (i, j) as in a `Place`, and the unknowns that it is multiplied by.
Group = tuple[Mapping[tuple[int, int], Scalar], Mapping[Unknown, Scalar]]


def has_any_sign(unknown: Unknown | Monomial) -> bool:
    if isinstance(unknown, Multiplier):
        return unknown.equality
    return isinstance(unknown, Coefficient | Tie)


def in_step(unknown: Unknown | Monomial) -> Unknown | Monomial:
    """One name for all unknowns that differ only in how they depend on the symbols."""
    if isinstance(unknown, Monomial):
        return unknown._replace(power=unknown.power % _BASE ** SYMBOLS[0])
    if isinstance(unknown, Coefficient | Multiplier):
        return unknown._replace(shape=0)
    return replace(unknown, shape=0) if isinstance(unknown, Scale) else unknown


@dataclass
class Equations:
    """Each row equals the sum of the Gram entries of those pairs of monomials that fall on it."""

    rows: dict[Place, Row] = field(default_factory=dict)
    monomials: list[Monomial] = field(default_factory=list)


class SumOfSquares:
    """The equations which say that the sum of the groups is semidefinite, and has no values."""

    def __init__(self, condition: str, orthant: Orthant, groups: Sequence[Group]) -> None:
        self.condition, self.orthant = condition, orthant
        entries = {e: orthant.inward(e) for e in {e for own, _ in groups for e in own.values()}}
        weights = {w: orthant.inward(w) for w in {w for _, own in groups for w in own.values()}}
        first, entry_terms = self._cleared(entries)
        second, weight_terms = self._cleared(weights)
        self._denominator = first * second
        rows: dict[tuple[int, int, Power], Row] = defaultdict(dict)
        for own, unknowns in groups:
            for unknown, weight in unknowns.items():
                for (i, j), entry in own.items():
                    for (p, a), (q, b) in product(entry_terms[entry], weight_terms[weight]):
                        row = rows[i, j, p + q]
                        if total := row.pop(unknown, ZERO) + a * b:
                            row[unknown] = total
        self.rows = {Place(condition, *key): row for key, row in rows.items() if row}
        self.monomials = self._with_relations() if orthant.relations else self._on_diagonal()

    def _terms(self, polynomial: Polynomial) -> list[tuple[Power, fmpq]]:
        terms = polynomial.terms()
        return [(_packed(powers), c) for powers, c in terms]

    def _cleared(
        self, images: Mapping[Scalar, Scalar]
    ) -> tuple[Scalar, dict[Scalar, list[tuple[Power, fmpq]]]]:
        """A positive common denominator, and the terms of each function times it."""
        common = common_denominator(images.values())
        common /= common(*self.orthant.inside) or common.leading_coefficient()
        fractions = {key: parts(image) for key, image in images.items()}
        terms = {key: self._terms(a * (common / b)) for key, (a, b) in fractions.items()}
        return ratio(common), terms

    def _exponents(self, power: Power) -> list[int]:
        return [power // _BASE**i % _BASE for i in range(RING.nvars())]

    def _around(self, powers: Sequence[Power]) -> Iterator[Power]:
        """All monomials within the range of these, in each exponent and in the total degree."""
        exponents = [self._exponents(power) for power in powers]
        ranges = [range(min(own), max(own) + 1) for own in zip(*exponents, strict=True)]
        least, most = min(map(sum, exponents)), max(map(sum, exponents))
        return (_packed(own) for own in product(*ranges) if least <= sum(own) <= most)

    def _on_diagonal(self) -> list[Monomial]:
        """A square's extreme terms cannot cancel, so the diagonal says which monomials it has."""
        powers = defaultdict(list)
        for place in self.rows:
            if place.i == place.j:
                powers[place.i].append(place.power)
        return [
            Monomial(self.condition, i, power)
            for i in sorted(powers)
            for power in self._around(powers[i])
        ]

    def _with_relations(self) -> list[Monomial]:
        """Add unknown multiples of the relations. They can cancel any term, so all are allowed."""
        relations = list(map(self._terms, self.orthant.relations))
        seen = [0, *(place.power for place in self.rows), *(p for r in relations for p, _ in r)]
        allowed = dict.fromkeys(self._around(seen))
        vectors = sorted({place.i for place in self.rows if place.i == place.j})
        cells = dict.fromkeys((place.i, place.j) for place in self.rows)
        cells |= dict.fromkeys((i, j) for i in vectors for j in vectors if j <= i)
        for (number, terms), power in product(enumerate(relations), allowed):
            if all(power + p in allowed for p, _ in terms):
                for (i, j), (p, c) in product(cells, terms):
                    row = self.rows.setdefault(Place(self.condition, i, j, power + p), {})
                    row[Tie(number, Place(self.condition, i, j, power))] = c
        return [Monomial(self.condition, i, power) for i in vectors for power in allowed]

    def in_variables(self, square: Square) -> tuple[Scalar, dict[int, Scalar]]:
        """One of its squares as a weight and a vector, in the variables of the condition."""

        @cache
        def monomial(power: Power) -> Scalar:
            return ratio(RING.term(exp_vec=self._exponents(power)))

        weight, combination = square
        parity, vector = next(iter(combination)).parity, dict[int, Scalar]()
        for m, entry in combination.items():
            term = entry * monomial((m.power - parity) // 2)
            vector[m.vector] = vector.get(m.vector, ZERO) + term
        outward = self.orthant.outward
        factor = outward(weight * monomial(parity) / self._denominator)
        return factor, {i: outward(entry) for i, entry in vector.items()}


def _packed(exponents: Sequence[int]) -> Power:
    return sum(int(exponent) * _BASE**i for i, exponent in enumerate(exponents) if exponent)
