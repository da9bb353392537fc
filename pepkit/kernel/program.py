"""A problem, frozen: the input of the solvers and of the checker."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, permutations

from flint import fmpq

from pepkit.errors import InputError, LimitError
from pepkit.kernel.algebra import Constraint, Expression, Matrix, Point, Sample
from pepkit.kernel.classes.blocks import ConvexConcave, Partition, lie_in_blocks
from pepkit.kernel.classes.kind import Data, Kind, Rule
from pepkit.kernel.linear import ONE, ZERO, Vector, apply
from pepkit.rationals import Rounding

Pair = tuple[int, int]

_MAX_JOINT = 200_000  # constraints that the classes derive, besides their pairwise inequalities


@dataclass(frozen=True, eq=False)
class Graph:
    """The samples of one operator or function."""

    name: str
    kind: Kind
    samples: tuple[Sample, ...]
    #: Further points that the class speaks of, such as a ball's centre or the adjoint's samples.
    extra: Mapping[str, tuple[Point, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.kind.is_undefined:
            raise InputError(f"the parameters of {self.kind} make no class")
        if not self.kind.has_values and any(p.f.values for p in self.samples):
            noun = "an indicator" if self.kind.vanishes else "an operator"
            raise InputError(f"a sample of {self.name} gives a value to {noun}")

    @property
    def auxiliaries(self) -> int:
        """How many free numbers its class's constraints need."""
        return self.kind.auxiliaries(len(self.samples))

    @cached_property
    def vectors(self) -> list[Vector]:
        """x and u of sample i, at 2i and 2i + 1."""
        return [point.vector for p in self.samples for point in (p.x, p.u)]


@dataclass(frozen=True, eq=False)
class Family:
    """One rule on one graph: an inequality for each pair of samples, or each sample (i, i)."""

    graph: Graph
    rule: Rule

    @cached_property
    def name(self) -> str:
        return f"{self.graph.name}.{self.rule.name}" if self.rule.name else self.graph.name

    def pairs(self) -> Iterator[Pair]:
        indices = range(len(self.graph.samples))
        if not self.rule.pairwise:
            return zip(indices, indices, strict=True)
        return (combinations if self.rule.symmetric else permutations)(indices, 2)

    def __len__(self) -> int:
        count = len(self.graph.samples)
        return count * (count - 1) // (1 + self.rule.symmetric) if self.rule.pairwise else count

    def name_of(self, pair: Pair) -> str:
        """For instance `T[2,3]`. A symmetric inequality lists a solution last: `T[3,*]`."""
        labels = [
            self.graph.samples[i].label for i in (sorted(pair) if self.rule.symmetric else pair)
        ]
        if self.rule.symmetric:
            labels.sort(key=lambda label: label.startswith("*"))
        return f"{self.name}[{','.join(labels[: 1 + self.rule.pairwise])}]"

    def expression(self, pair: Pair) -> Expression:
        """The inequality's left side; it is nonnegative for every member of the class."""
        p, q = (self.graph.samples[i] for i in pair)
        vectors = [p.x.vector, p.u.vector, q.x.vector, q.u.vector]
        template = self.rule.template
        return Expression(
            tuple((w, apply(a, vectors), apply(b, vectors)) for w, a, b in template.products),
            apply(template.values, [p.f.values, q.f.values]),
            template.constant,
        )


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise the least of the measures, subject to the assumptions and the classes' rules."""

    dimension: int
    value_count: int
    graphs: tuple[Graph, ...]
    assumptions: Mapping[str, Constraint]
    measures: tuple[Expression, ...]
    #: The matrices that are assumed to be positive semidefinite.
    assumed_matrices: Mapping[str, Matrix] = field(default_factory=dict)
    #: Points by name, to state the theorem and to read a witness. They constrain nothing.
    points: Mapping[str, Point] = field(default_factory=dict)
    #: The floats that were rounded or adjusted. The theorem is about the rationals that were used.
    rounded: tuple[Rounding, ...] = ()
    #: The assumptions and operators, by name, that stand for more than they state.
    necessary_only: tuple[str, ...] = ()

    @cached_property
    def conditions(self) -> Mapping[str, Constraint]:
        """Every scalar constraint that is in no family."""
        joint = {name: item for name, item in self._joint.items() if isinstance(item, Constraint)}
        return {**self.assumptions, **joint}

    @cached_property
    def matrices(self) -> Mapping[str, Matrix]:
        """Every matrix that must be positive semidefinite."""
        joint = {name: item for name, item in self._joint.items() if isinstance(item, tuple)}
        return {**self.assumed_matrices, **joint}

    @cached_property
    def _joint(self) -> dict[str, Constraint | Matrix]:
        """What the classes ask of their samples besides the families."""
        unused = self._auxiliary_values()
        derived: dict[str, Constraint | Matrix] = {}
        for graph in self.graphs:
            data = Data(graph.name, graph.samples, graph.extra, unused.__next__)
            for name, item in graph.kind.joint_constraints(data):
                derived[f"{graph.name}.{name}"] = item
                if len(derived) > _MAX_JOINT:
                    raise LimitError(
                        f"the class of {graph.name} is past the limit of {_MAX_JOINT} "
                        "constraints; use fewer steps or blocks"
                    )
        return derived

    def _auxiliary_values(self) -> Iterator[Expression]:
        """The last values. Were one used elsewhere, "for some t" would become a restriction."""
        first = self.value_count - sum(graph.auxiliaries for graph in self.graphs)
        if first < self.value_count:
            stated = [
                *(p.f for graph in self.graphs for p in graph.samples),
                *(item.expression for item in self.assumptions.values()),
                *(
                    entry
                    for rows in self.assumed_matrices.values()
                    for row in rows
                    for entry in row
                ),
                *self.measures,
            ]
            if max((index for item in stated for index in item.values), default=-1) >= first:
                raise InputError("the statement leaves its classes too few free values")
        return (Expression((), {i: ONE}, ZERO) for i in range(first, self.value_count))

    @cached_property
    def families(self) -> tuple[Family, ...]:
        return tuple(Family(graph, rule) for graph in self.graphs for rule in graph.kind.rules)

    @property
    def relaxed(self) -> bool:
        """Whether a feasible point may fail to extend to true members of the classes."""
        return bool(self.necessary_only) or not all(map(self._is_sufficient, self.graphs))

    def _is_sufficient(self, graph: Graph) -> bool:
        """The parts of a gradient are orthogonal only if a partition of the program says so."""
        if not isinstance(graph.kind, ConvexConcave):
            return graph.kind.sufficient
        partitions = (other for other in self.graphs if other.kind == Partition(fmpq(2)))
        return any(lie_in_blocks(graph.extra, other.extra) for other in partitions)

    @cached_property
    def _directory(self) -> dict[str, tuple[Family, dict[str, int]]]:
        return {
            family.name: (family, {p.label: i for i, p in enumerate(family.graph.samples)})
            for family in self.families
        }

    def find(self, name: str) -> tuple[Family, Pair] | None:
        """The interpolation inequality called `name`, if there is one."""
        head, _, tail = name.partition("[")
        if head not in self._directory or not tail.endswith("]"):
            return None
        family, index = self._directory[head]
        labels = tail[:-1].split(",")
        if len(labels) != 1 + family.rule.pairwise or len(index.keys() & labels) != len(labels):
            return None
        return family, (index[labels[0]], index[labels[-1]])
