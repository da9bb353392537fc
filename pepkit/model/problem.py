"""The builder of a performance estimation problem."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from itertools import chain, count
from typing import Any, overload

from pepkit.errors import InputError
from pepkit.kernel.classes import Kind
from pepkit.kernel.classes import linear_maps as kernel
from pepkit.kernel.program import Graph, Program
from pepkit.model.algebra import Constraint, Expression, Point, as_expression
from pepkit.model.assumptions import checked_name
from pepkit.model.classes import Partition
from pepkit.model.classes.linear_maps import LinearMap, MixingMatrix
from pepkit.model.matrices import lower_triangle
from pepkit.model.membership import Membership
from pepkit.model.mixing import Mixing
from pepkit.model.oracles import Function, LinearOperator, Operator, oracle_for
from pepkit.model.partition import Blocks
from pepkit.model.rules import FunctionClass, kernel_of
from pepkit.model.space import Space
from pepkit.model.sums import Oracle
from pepkit.rationals import Number, Rounding


def _checked_class(kind: object) -> None:
    if not isinstance(kind, Kind) or kind.name == Partition.__name__:
        raise InputError("expected an instance of a class, such as Lipschitz(1)")
    kernel_of(kind)  # refuses a class of the user's that the kernel cannot hold


def _block_count(kind: Kind) -> int:
    return sum(role.startswith("block") for role in kind.roles)


class Problem:
    """Declare operators and functions, run a method on them, and say what to maximise."""

    def __init__(self) -> None:
        #: Points by name, for reading a witness. The built-in methods fill it; you may too.
        self.points: dict[str, Point] = {}
        self._space = Space()
        self._operators: dict[str, Operator] = {}
        self._partitions: list[Blocks] = []
        self._mixings: list[Mixing] = []
        self._memberships: list[Membership] = []
        self._names: set[str] = set()
        self._assumed = 0
        self._measures: tuple[Expression, ...] = ()
        self._measures_used = False
        self._solutions = 0

    @overload
    def declare(self, kind: MixingMatrix, name: str | None = None) -> Mixing: ...  # type: ignore[overload-overlap]
    @overload
    def declare(self, kind: FunctionClass, name: str | None = None, **given: Any) -> Function: ...
    @overload
    def declare(self, kind: LinearMap, name: str | None = None) -> LinearOperator: ...
    @overload
    def declare(self, kind: Kind, name: str | None = None, **given: Any) -> Operator: ...
    def declare(self, kind: Kind, name: str | None = None, **given: Any) -> Any:
        """A new unknown member of the class. Unnamed ones are A, B, C, ... and f, g, h, ...

        A class with a `centre`, a `displacement` or a `partition` may be given yours.
        """
        _checked_class(kind)
        landmarks = [role for role in kind.roles if role in ("centre", "displacement")]
        blocks = _block_count(kind)
        for key in given.keys() - {*landmarks, *(["partition"] if blocks else [])}:
            raise InputError(f"{kind} has no {key}")
        self.note_rounded(getattr(kind, "roundings", ()))
        if isinstance(kind, kernel.MixingMatrix):
            self._mixings.append(Mixing(self._space, kind, self._new_name(name, "WV")))
            return self._mixings[-1]
        name = self._new_name(name, "fgh" if kind.is_function else "ABC")
        A = oracle_for(self._space, kind, name)
        if blocks:
            A.partition = given.get("partition") or self.partition(blocks)
            if A.partition not in self._partitions or len(A.partition) != blocks:
                raise InputError(f"{kind} needs this problem's partition({blocks})")
        for landmark in landmarks:
            point = given.get(landmark)
            if point is None:
                point = self.point() if landmark == "centre" else self._space.new_vector()
            A.extra[landmark] = (self._space.admit(point),)
            setattr(A, landmark, A.extra[landmark][0])
        self._operators[name] = A
        return A

    def _new_name(self, name: str | None, letters: str) -> str:
        if name is None:
            numbered = (f"{letters[0]}{k}" for k in count(len(self._names) + 1))
            name = next(text for text in chain(letters, numbered) if text not in self._names)
        if checked_name(name, "an operator") in self._names:
            raise InputError(f"the problem already has an operator named {name!r}")
        self._names.add(name)
        return name

    def partition(self, blocks: int, name: str | None = None) -> Blocks:
        """A split of the coordinates into blocks. `partition(3)(g)` gives the 3 parts of g."""
        self._partitions.append(Blocks(self._space, Partition(blocks), self._new_name(name, "PQ")))
        return self._partitions[-1]

    def point(self) -> Point:
        """A new point, free to be anywhere."""
        return self._space.origin + self._space.new_vector()

    def number(self) -> Expression:
        """A new real number, free to be anything that the assumptions allow."""
        return self._space.new_value()

    def zero_of(self, *operators: Oracle, each: bool = False) -> Point:
        """A point where the sum of the operators, or of the subdifferentials, contains 0.

        With `each`, every one of them does. For a nonconvex function that is a stationary point,
        which need not be a minimiser.
        """
        self._require_ours(operators)
        if len(set(operators)) < len(operators):
            raise InputError("each operator may appear once in zero_of")
        sums = operators if each else (sum(operators[1:], operators[0]),)
        self._require_ours(sums)
        if len({A for total in sums for A in total.terms}) < sum(len(s.terms) for s in sums):
            raise InputError("with each=True, no two of the sums may share a term")
        x, label = self._solution()
        for total in sums:
            *others, (last, last_weight) = total.terms.items()
            rest = 0 * x
            for A, weight in others:
                rest = rest - weight * A.record(x, self._space.first_answer(False), label).u
            last.record(x, rest / last_weight, label)
        return x

    def fixed_point(self, operator: Oracle, *, displacement: Point | None = None) -> Point:
        """A point with T x = x, or with x - T x = displacement."""
        self._require_ours((operator,))
        shift = 0 if displacement is None else self._space.admit(displacement)
        x, label = self._solution()
        operator.record(x, x - shift, label)
        return x

    def _require_ours(self, operators: Sequence[object]) -> None:
        if not operators or not all(
            isinstance(A, Oracle) and A._space is self._space for A in operators
        ):
            raise InputError("expected operators that were declared in this problem")

    def _solution(self) -> tuple[Point, str]:
        self._solutions += 1
        if self._solutions == 1:
            return self._space.origin, "*"
        return self.point(), f"*{self._solutions}"

    def assume(
        self, constraint: Constraint, name: str | None = None, *, necessary_only: bool = False
    ) -> None:
        """Restrict the runs, as in `assume(norm2(y0 - x_star) <= 1)`. `==` is allowed.

        The first unnamed assumption is called "initial", later ones "assumption 2" and so on.
        `necessary_only` says that it stands for something stronger, so that the result is relaxed.
        """
        if not isinstance(constraint, Constraint):
            raise InputError(
                "assume takes a comparison of expressions, such as norm2(u) <= 1; "
                "for two equal points, write norm2(u - v) == 0"
            )
        constraint = Constraint(self._space.take(constraint.expression), constraint.equality)
        assumptions = self._space.assumptions
        if name is None:
            numbered = (f"assumption {k}" for k in count(self._assumed + 1))
            names = chain(() if self._assumed else ("initial",), numbered)
            name = next(text for text in names if not assumptions.taken(text))
        assumptions.add(name, constraint, necessary_only)
        self._assumed += 1

    def assume_psd(
        self, matrix: Any, name: str | None = None, *, necessary_only: bool = False
    ) -> None:
        """Restrict the runs to those where a symmetric matrix is positive semidefinite.

        It is nested lists, or an array, of expressions and numbers. The first is named "matrix 1".
        """
        triangle = tuple(tuple(map(self._space.take, row)) for row in lower_triangle(matrix))
        assumptions = self._space.assumptions
        name = assumptions.numbered("matrix") if name is None else name
        assumptions.add(name, triangle, necessary_only)

    def assume_in(self, total: Oracle, kind: Kind, name: str | None = None) -> None:
        """Assume that a sum, such as `f + 2 * h`, is itself in a class. The result is relaxed."""
        self._require_ours((total,))
        _checked_class(kind)
        self._memberships.append(Membership(total, kind, self._new_name(name, "FGH")))
        self._space.assumptions.necessary_only[self._memberships[-1].name] = None
        self.note_rounded(getattr(kind, "roundings", ()))

    def maximize(self, *measures: Expression | Number, replace: bool = False) -> None:
        """Ask for the worst case of the measure, or of the least of several.

        A later call replaces them. It warns if they were never used, unless `replace` is set.
        """
        expressions = tuple(self._space.take(as_expression(measure)) for measure in measures)
        if self._measures and not (replace or self._measures_used):
            warnings.warn(
                "this maximize replaces the problem's measure. Pass replace=True if that is meant; "
                "for the least of several measures write maximize(first, second)",
                stacklevel=2,
            )
        self._measures, self._measures_used = expressions, False

    def note_rounded(self, roundings: Iterable[Rounding]) -> None:
        """Say that some exact coefficients stand for floats, so that the result says it too."""
        self._space.note(roundings)

    def _graphs(self) -> tuple[Graph, ...]:
        """Each stage may add samples or points that a later one must see."""
        for A in self._operators.values():
            if A.kind.needs_minimiser and all(p.u.vector for p in A.samples):
                self.zero_of(A)
        for membership in self._memberships:
            membership.complete()
        for A in self._operators.values():
            if _block_count(A.kind):
                A.extra |= A.partition.by_block(p.u for p in A.samples)
        return (
            *(A.graph() for A in self._operators.values()),
            *(membership.graph() for membership in self._memberships),
            *(mixing.graph() for mixing in self._mixings),
            *(partition.graph() for partition in self._partitions),
        )

    def program(self) -> Program:
        """A snapshot that later changes to the problem leave alone."""
        if not self._measures:
            raise InputError("the problem has no measure: call maximize first")
        self._measures_used = True
        graphs, assumptions = self._graphs(), self._space.assumptions
        self._space.reserve_values(sum(graph.auxiliaries for graph in graphs))
        return Program(
            self._space.dimension,
            self._space.value_count,
            graphs,
            dict(assumptions.scalar),
            self._measures,
            dict(assumptions.matrices),
            {
                str(name): point.plain()
                for name, point in self.points.items()
                if isinstance(point, Point) and point.space is self._space
            },
            tuple(self._space.rounded),
            tuple(assumptions.necessary_only),
        )
