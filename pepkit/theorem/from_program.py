"""The statement of a problem that is written out: its samples, assumptions and measures."""

from collections.abc import Iterator

from pepkit.kernel.program import Graph, Program
from pepkit.theorem import tree
from pepkit.theorem.classes import classes_of, is_built_in
from pepkit.theorem.naming import Naming, has_values, is_function_of_x
from pepkit.theorem.terms import TAU, ZERO, Inclusion, Least, Relation


def _samples(graph: Graph, naming: Naming) -> Iterator[Inclusion | tree.Sampled | tree.Landmarks]:
    for p in () if is_function_of_x(graph) else graph.samples:
        x, u = (named.term for named in naming.samples[p])
        if is_built_in(graph.kind):
            yield Inclusion(u, naming.operators[graph.name], x, graph.kind.is_function)
        else:
            yield tree.Sampled(
                p.label, x, u, naming.sample_values[p] if has_values(graph) else None
            )
    for role, points in naming.extra[graph.name].items():
        yield tree.Landmarks(role, [x.term for x in points])


def from_program(program: Program) -> tree.Statement:
    naming = Naming(program)
    members = [
        tree.Member(
            naming.operators[graph.name],
            graph.kind,
            classes_of(graph.kind, lambda _, value: value),
            list(_samples(graph, naming)),
        )
        for graph in program.graphs
    ]
    facts: list[tree.Fact] = [
        *map(naming.equation, naming.definitions()),
        *naming.value_equations(),
    ]
    for item in program.assumptions.values():
        facts.append(
            Relation(naming.expression(item.expression), "=" if item.equality else ">=", ZERO)
        )
    for matrix in program.assumed_matrices.values():
        facts.append(tree.Semidefinite([[*map(naming.expression, row)] for row in matrix]))
    measures = tuple(map(naming.expression, program.measures))
    conclusion = tree.Conclusion(Least(measures) if len(measures) > 1 else measures[0], TAU)
    return tree.Statement(members, conclusion, facts=facts, is_written_out=True, names=naming)
