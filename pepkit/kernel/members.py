"""True members of a class: a linear operator, or one that passes through given samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from flint import fmpq_mat

from pepkit.errors import InputError
from pepkit.kernel.algebra import NOTHING, Constraint, Expression, Point, Sample
from pepkit.kernel.classes import Data, Intersection, Kind, Stated
from pepkit.kernel.classes.functions import SmoothConvex
from pepkit.kernel.classes.growth import Lojasiewicz, RestrictedSecant
from pepkit.kernel.classes.kind import GENERIC
from pepkit.kernel.classes.operators import (
    CocoerciveMonotone,
    Lipschitz,
    LipschitzMonotone,
    Nonexpansive,
    strongly_monotone,
)
from pepkit.kernel.inequalities import no_unknown
from pepkit.kernel.linear import ONE, Vector, sparse
from pepkit.kernel.semidefinite import is_semidefinite

_ORIGIN = Sample(Point({}), Point({}), NOTHING)
#: A map that fixes 0 has no displacement, and an adjoint has the norm of its operator.
_FURTHER_POINTS = {"displacement": (Point({}),), "adjoint x": (), "adjoint u": ()}


def interpolable(kind: Kind) -> Kind | None:
    """The class, or a part of it, in which samples that meet the conditions extend to a member.

    For a user's own class that is a hypothesis, which the theorem states.
    """
    if isinstance(kind, LipschitzMonotone | RestrictedSecant | Lojasiewicz):
        return SmoothConvex(kind.L, kind.mu)
    if isinstance(kind, CocoerciveMonotone):
        return SmoothConvex(1 / kind.beta, kind.mu)
    if isinstance(kind, Nonexpansive):
        return Lipschitz(ONE)
    return kind if isinstance(kind, Stated) or (kind.sufficient and not kind.roles) else None


def pair_conditions(kind: Kind) -> Iterator[Constraint]:
    """What the class asks of the two `GENERIC` samples, if the solution's own sample is 0.

    A linear operator that meets them at every pair is a member. Of the linear classes' matrices it
    needs only the diagonal, and a refined class has the members of its plain one.
    """
    for part in kind.kinds if isinstance(kind, Intersection) else [kind]:
        yield from (Constraint(rule.template) for rule in part.rules)
        if isinstance(part, Stated) and part.monotone:
            yield strongly_monotone(0, *GENERIC)
        if not set(part.roles) <= _FURTHER_POINTS.keys():
            yield Constraint(NOTHING - 1)  # they say too little, so nothing passes
            continue
        data = Data("", (_ORIGIN, *GENERIC), _FURTHER_POINTS, no_unknown)
        with suppress(InputError):
            for _, item in part.joint_constraints(data):
                if isinstance(item, Constraint):
                    yield item
                else:
                    yield from (Constraint(row[-1]) for row in item)


def block(rows: Sequence[Sequence[fmpq_mat]]) -> fmpq_mat:
    """One matrix from its blocks."""
    lines = (zip(*(part.tolist() for part in row), strict=True) for row in rows)
    return fmpq_mat([[x for piece in line for x in piece] for own in lines for line in own])


def identity(size: int) -> fmpq_mat:
    return fmpq_mat([[int(i == j) for j in range(size)] for i in range(size)])


def form(
    expression: Expression,
    vector: Callable[[Vector], fmpq_mat],
    value: Callable[[int], fmpq_mat],
) -> fmpq_mat:
    """The symmetric matrix of an expression in vectors that are linear in one unknown t.

    `vector` gives the matrix that maps t to a vector, and `value` that of a value's form in t.
    """
    zero = vector({})
    total = zero.transpose() * zero
    for weight, a, b in expression.products:
        total += weight * vector(a).transpose() * vector(b)
    for index, weight in expression.values.items():
        total += weight * value(index)
    return (total + total.transpose()) / 2


def is_nonnegative(matrix: fmpq_mat) -> bool:
    """Whether the quadratic form is."""
    return is_semidefinite([sparse(row) for row in matrix.tolist()])


def always_holds(matrix: fmpq_mat, constraint: Constraint) -> bool:
    """Whether the constraint, whose quadratic part has this matrix, holds for every t."""
    signs, constant = (1, -1) if constraint.equality else (1,), constraint.expression.constant
    return all(sign * constant >= 0 and is_nonnegative(sign * matrix) for sign in signs)


class LinearMember(NamedTuple):
    """The operator whose samples are x = points t and u = answers t, for all vectors t.

    If `points` is singular, it is set-valued, as the normal cone of a subspace is. As a function it
    has the value <x, u> / 2.
    """

    points: fmpq_mat
    answers: fmpq_mat

    @property
    def adjoint(self) -> LinearMember:
        matrix = self.answers * self.points.inv()
        return LinearMember(identity(matrix.nrows()), matrix.transpose())

    def has(self, x: fmpq_mat, u: fmpq_mat) -> bool:
        """Whether each column of u is an answer at that column of x."""
        return bool(block([[self.points, x], [self.answers, u]]).rank() == self.points.nrows())

    def is_in(self, kind: Kind) -> bool:
        P, Q = self
        pairing, zero = P.transpose() * Q, 0 * P
        if (
            block([[P], [Q]]).rank() < P.nrows()
            or (kind.single_valued and not P.det())
            or (kind.is_function and pairing != pairing.transpose())
            or (kind.vanishes and pairing != zero)
        ):
            return False
        generic = [block([row]) for row in ([P, zero], [Q, zero], [zero, P], [zero, Q])]

        def vector(weights: Vector) -> fmpq_mat:
            return sum((weight * generic[i] for i, weight in weights.items()), 0 * generic[0])

        def value(index: int) -> fmpq_mat:
            return generic[2 * index].transpose() * generic[2 * index + 1] / 2

        return all(
            always_holds(form(item.expression, vector, value), item)
            for item in pair_conditions(kind)
        )


#: By the name of the operator.
Members = Mapping[str, LinearMember]
