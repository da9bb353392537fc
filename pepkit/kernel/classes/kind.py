"""What a class of operators or functions is: conditions that the samples of each member meet."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from pepkit.errors import InputError
from pepkit.kernel.algebra import (
    Constraint,
    Expression,
    Matrix,
    Point,
    Sample,
    Scalar,
    gram_matrix,
    is_constant,
)
from pepkit.kernel.linear import ONE, ZERO, Vector
from pepkit.rationals import exact_text

Named = tuple[str, Constraint | Matrix]
#: A scalar that must be at least 0, and whether it must even be above 0.
Requirement = tuple[Scalar, bool]

#: The two samples p and q of a rule. Their x and u are the vectors 0 to 3, their values 0 and 1.
GENERIC = tuple(
    Sample(Point({2 * i: ONE}), Point({2 * i + 1: ONE}), Expression((), {i: ONE}, ZERO))
    for i in range(2)
)


def positive(*values: Scalar) -> list[Requirement]:
    return [(value, True) for value in values]


def nonnegative(*values: Scalar) -> list[Requirement]:
    return [(value, False) for value in values]


def surely(requirements: Sequence[Requirement]) -> bool:
    """Whether they hold, whatever the symbols are. Of a scalar with symbols nothing is known."""
    return all(is_constant(x) and (x > 0 if strict else x >= 0) for x, strict in requirements)


@dataclass(frozen=True, eq=False)
class Rule:
    """One inequality, `template >= 0`, for every sample or every pair. See `GENERIC`."""

    name: str
    template: Expression

    @cached_property
    def matrix(self) -> list[Vector]:
        """The symmetric 4 x 4 matrix of the template's quadratic part."""
        rows = gram_matrix(self.template)
        return [rows.get(i, {}) for i in range(4)]

    @cached_property
    def pairwise(self) -> bool:
        return bool(self.matrix[2] or self.matrix[3] or 1 in self.template.values)

    @cached_property
    def symmetric(self) -> bool:
        """Whether (p, q) and (q, p) give the same inequality."""
        swapped = [{j ^ 2: entry for j, entry in self.matrix[i ^ 2].items()} for i in range(4)]
        values = self.template.values
        return swapped == self.matrix and values.get(0) == values.get(1)

    def entry(self, i: int, j: int) -> Scalar:
        return self.matrix[i].get(j, ZERO)


@dataclass(frozen=True)
class Data:
    """What the joint constraints on one operator are made from."""

    name: str
    samples: Sequence[Sample]
    #: Further points, by the class's `roles`.
    extra: Mapping[str, tuple[Point, ...]]
    #: Gives a free number that occurs nowhere else, for a constraint that says "for some t".
    auxiliary: Callable[[], Expression]

    def points(self, role: str, count: int | None = None) -> tuple[Point, ...]:
        points = self.extra.get(role, ())
        if count not in (None, len(points)):
            raise InputError(f"{self.name} must have {count} points under {role!r}")
        return points

    @property
    def minimisers(self) -> list[Sample]:
        """The samples whose answer is 0 by construction. There is at least one."""
        if not (stationary := [p for p in self.samples if not p.u.vector]):
            raise InputError(f"the class of {self.name} needs a sample at a minimiser")
        return stationary


class Kind:
    """A class. Each is a frozen dataclass whose fields are its parameters, None if left out.

    Its conditions are `rules`, on one or two samples, and `joint_constraints`, on all at once. The
    attributes are promises about every member, wherever the `requirements` hold.
    """

    #: `u` is a subgradient, and each sample has a value `f`.
    is_function: bool = False
    #: The function is zero wherever it is finite, so its values are no unknowns.
    vanishes: bool = False
    #: Samples that meet the conditions always extend to a member.
    sufficient: bool = False
    #: There is exactly one answer at every point.
    single_valued: bool = False
    #: A mu >= 0 for which the members are mu-strongly monotone. For functions that means convex.
    modulus: Scalar | None = None
    #: For a class that is not convex, a rho > 0 that makes f + rho/2 |x|^2 convex.
    weak_convexity: Scalar | None = None
    #: The s with du = s dx, if the class is that narrow.
    only_slope: Scalar | None = None
    #: An L > 0 with f(y) <= f(x) + <u, y - x> + L/2 |y - x|^2 everywhere.
    smoothness: Scalar | None = None
    #: "linear" or "affine", if `u` is such a function of `x`.
    linearity: str | None = None
    #: 1 if the members are symmetric linear operators, and -1 if they are skew-symmetric.
    adjoint_sign: int | None = None
    #: The names of the further points that the joint constraints speak of.
    roles: tuple[str, ...] = ()
    #: The joint constraints speak of the samples with `u` = 0, and need one.
    needs_minimiser: bool = False
    #: The names of further methods that, like `inequality`, state a rule.
    also: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def parameters(self) -> dict[str, Scalar]:
        member: Any = self
        given = {field.name: getattr(self, field.name) for field in fields(member)}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def has_values(self) -> bool:
        """Whether a sample's `f` may be other than 0."""
        return self.is_function and not self.vanishes

    @property
    def is_total(self) -> bool:
        """Whether there is an answer at every point."""
        return self.single_valued

    @property
    def requirements(self) -> list[Requirement]:
        """What the parameters must meet for the class to be defined."""
        return []

    @property
    def is_undefined(self) -> bool:
        """Whether a requirement without symbols fails. The others are checked on the region."""
        return not surely([item for item in self.requirements if is_constant(item[0])])

    def inequality(self, p: Sample, q: Sample) -> Constraint | None:
        """What any two distinct samples satisfy. If it leaves q out, what each sample satisfies."""
        return None

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        stated = {name: getattr(self, name or "inequality")(*GENERIC) for name in ("", *self.also)}
        return tuple(
            Rule(name, item.expression) for name, item in stated.items() if item is not None
        )

    def joint_constraints(self, data: Data) -> Iterator[Named]:
        """Equalities, matrix inequalities, and inequalities on other points than two samples."""
        return iter(())

    @property
    def is_joint(self) -> bool:
        """Whether the rules are not all."""
        return type(self).joint_constraints is not Kind.joint_constraints

    def auxiliaries(self, samples: int) -> int:
        """How often `joint_constraints` calls `data.auxiliary` for this many samples."""
        return 0

    def __str__(self) -> str:
        given = (
            f"{name}={exact_text(value) if is_constant(value) else value}"
            for name, value in self.parameters.items()
        )
        return f"{type(self).__name__}({', '.join(given)})"
