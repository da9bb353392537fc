"""A problem written out, to and from JSON: its samples, assumptions and measures."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from pepkit.certificate.fields import Field
from pepkit.certificate.stated_class import (
    MAX_TERMS,
    class_version,
    decode_class,
    decode_expression,
    encode_class,
    encode_expression,
    encode_vector,
)
from pepkit.errors import InvalidCertificate, LimitError
from pepkit.kernel.algebra import Constraint, Expression, Matrix, Point, Sample
from pepkit.kernel.linear import ZERO
from pepkit.kernel.program import Graph, Program
from pepkit.limits import MAX_VECTORS
from pepkit.model.assumptions import checked_name
from pepkit.model.problem import Problem
from pepkit.rationals import Rounding, exact_text, to_fraction

_MAX_POINTS = 4 * MAX_VECTORS
#: A rounded number is at least this near the float that it stands for: half of a float16's digits.
_NEAR = Fraction(1, 32)


class StatedProblem(Problem):
    """A program from a file, as a problem that can be verified again."""

    def __init__(self, program: Program) -> None:
        super().__init__()
        self._stated = program

    def program(self) -> Program:
        return self._stated


def program_version(program: Program) -> int:
    """The first format that can say all of the program."""
    extras = (program.assumed_matrices, program.points, program.rounded, program.necessary_only)
    return max([2 if any(extras) else 1, *(class_version(graph.kind) for graph in program.graphs)])


def encode_numbers(numbers: Mapping[str, Fraction]) -> dict[str, str]:
    return {name: exact_text(value) for name, value in numbers.items()}


def decode_numbers(field: Field) -> dict[str, Fraction]:
    return {name: to_fraction(member.number()) for name, member in field.members()}


def encode_program(program: Program) -> dict[str, Any]:
    def encode_sample(p: Sample) -> dict[str, Any]:
        parts = {"x": p.x.vector, "u": p.u.vector, "f": p.f.values}
        return {key: encode_vector(vector) for key, vector in parts.items()}

    def encode_extra(graph: Graph) -> dict[str, Any]:
        return {
            key: [encode_vector(p.vector) for p in points] for key, points in graph.extra.items()
        }

    statement = {
        "vectors": program.dimension,
        "values": program.value_count,
        "operators": {
            graph.name: {
                "class": encode_class(graph.kind, flags=False),
                "samples": [{"label": p.label} | encode_sample(p) for p in graph.samples],
            }
            | ({"extra": encode_extra(graph)} if graph.extra else {})
            for graph in program.graphs
        },
        "assumptions": {
            name: {"equality": item.equality, "expression": encode_expression(item.expression)}
            for name, item in program.assumptions.items()
        },
        "measures": [encode_expression(measure) for measure in program.measures],
    }
    extras = {
        "matrices": {
            name: [[encode_expression(entry) for entry in row] for row in matrix]
            for name, matrix in program.assumed_matrices.items()
        },
        "points": {name: encode_vector(point.vector) for name, point in program.points.items()},
        "rounded": [[item.given, exact_text(item.used)] for item in program.rounded],
        "necessary_only": list(program.necessary_only),
    }
    return statement | {key: value for key, value in extras.items() if value}


def _decode_graph(name: str, field: Field, dimension: int, value_count: int) -> Graph:
    kind = decode_class(field["class"], flags=False)
    field.only("class", "samples", *(["extra"] if kind.is_joint else []))
    # The theorem prints a role as it stands, so any other could pose as a hypothesis.
    extra = {
        key: tuple(Point(item.sparse_vector(dimension)) for item in member.items(MAX_VECTORS))
        for key, member in (field["extra"].only(*kind.roles).members() if "extra" in field else ())
    }
    samples: dict[str, Sample] = {}
    for item in field["samples"].items(MAX_VECTORS):
        label = checked_name(item.only("label", "x", "u", "f")["label"].text(), "a sample")
        x, u = (Point(item[key].sparse_vector(dimension)) for key in "xu")
        f = Expression((), item["f"].sparse_vector(value_count), ZERO)
        if label in samples:
            item.fail(f"repeats the label {label!r}")
        samples[label] = Sample(x, u, f, label)
    return Graph(checked_name(name, "an operator"), kind, tuple(samples.values()), extra)


def _decode_matrix(field: Field, dimension: int, value_count: int) -> Matrix:
    rows = [row.items(MAX_VECTORS) for row in field.items(MAX_VECTORS)]
    if not rows or any(len(row) != length for length, row in enumerate(rows, 1)):
        field.fail("must be a lower triangle: row k has k entries")
    return tuple(tuple(decode_expression(e, dimension, value_count) for e in row) for row in rows)


def _decode_rounding(field: Field) -> Rounding:
    if len(pair := field.items(2)) != 2:
        field.fail("must be a float and the rational that stands for it")
    given, used = (to_fraction(item.number()) for item in pair)
    # Noise is dropped and a margin added at the problem's own scale, so a 0 is near anything.
    if given and used and abs(used - given) > _NEAR * abs(given):
        raise InvalidCertificate(f"the statement is wrong: {field.path} is no rounding")
    return Rounding(pair[0].text().strip(), used)


def decode_program(field: Field, version: int) -> Program:
    extras = ("matrices", "points", "rounded", "necessary_only") if version > 1 else ()
    field.only("vectors", "values", "operators", "assumptions", "measures", *extras)
    sizes = field["vectors"].count(MAX_VECTORS), field["values"].count(MAX_VECTORS)
    graphs = tuple(_decode_graph(name, item, *sizes) for name, item in field["operators"].members())
    if sum(len(graph.samples) for graph in graphs) > 2 * MAX_VECTORS:
        raise LimitError(f"the statement is past the limit of {2 * MAX_VECTORS} samples")
    assumptions = {
        checked_name(name, "an assumption"): Constraint(
            decode_expression(item.only("equality", "expression")["expression"], *sizes),
            item["equality"].flag(),
        )
        for name, item in field["assumptions"].members()
    }
    measures = [decode_expression(item, *sizes) for item in field["measures"].items(MAX_VECTORS)]
    if not measures:
        field["measures"].fail("is empty")
    matrices, points, rounded = {}, dict[str, Point](), []
    for name, item in field["matrices"].members() if "matrices" in field else ():
        if checked_name(name, "a matrix") in assumptions:
            item.fail("has the name of an assumption")
        matrices[name] = _decode_matrix(item, *sizes)
    for name, item in field["points"].members() if "points" in field else ():
        if len(points) >= _MAX_POINTS:
            raise LimitError(f"the statement is past the limit of {_MAX_POINTS} named points")
        points[name] = Point(item.sparse_vector(sizes[0]))
    if "rounded" in field:
        rounded = [_decode_rounding(item) for item in field["rounded"].items(MAX_TERMS)]
    listed = field["necessary_only"].items(MAX_TERMS) if "necessary_only" in field else []
    for item in listed:
        if not any(item.text() in names for names in (assumptions, matrices, field["operators"])):
            item.fail("names no assumption and no operator")
    return Program(
        *sizes,
        graphs,
        assumptions,
        tuple(measures),
        assumed_matrices=matrices,
        points=points,
        rounded=tuple(rounded),
        necessary_only=tuple(item.text() for item in listed),
    )
