"""A problem written out, to and from JSON: its samples, assumptions and measures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from pepkit.certificate.fields import Field
from pepkit.certificate.roles import require_whole_gradients, roles
from pepkit.errors import InputError, InvalidCertificate, LimitError, excerpt
from pepkit.kernel.linear import ZERO, Vector
from pepkit.kernel.program import Graph, Program
from pepkit.limits import MAX_VECTORS
from pepkit.model.algebra import Constraint, Expression, Point
from pepkit.model.classes import BUILT_IN, built_in, in_format_1
from pepkit.model.floats import Rounding
from pepkit.model.joint import Joint
from pepkit.model.matrices import Matrix
from pepkit.model.oracles import checked_name
from pepkit.model.problem import Problem
from pepkit.model.rules import FunctionClass, OperatorClass, Rule, Sample
from pepkit.rationals import exact_text, to_fraction

_MAX_TERMS = 10**6
_MAX_RULES = 16
_MAX_POINTS = 4 * MAX_VECTORS
#: A rounded number is at least this near the float that it stands for: half of a float16's digits.
_NEAR = Fraction(1, 32)


@dataclass(frozen=True)
class StatedClass(OperatorClass):
    """A user's own class, read from a file. It means its inequalities and nothing more."""

    stated: tuple[Rule, ...]

    def __post_init__(self) -> None:
        pass

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return self.stated

    def __str__(self) -> str:
        return "a user-defined class"


class StatedProblem(Problem):
    """A program from a file, as a problem that can be verified again."""

    def __init__(self, program: Program) -> None:
        super().__init__()
        self._stated = program

    def program(self) -> Program:
        return self._stated


def is_built_in(kind: OperatorClass) -> bool:
    return BUILT_IN.get(type(kind).__name__) is type(kind)


def program_version(program: Program) -> int:
    """The first format that can say all of the program."""
    new_class = any(is_built_in(g.kind) and not in_format_1(g.kind) for g in program.graphs)
    extras = (program.assumed_matrices, program.points, program.rounded, program.necessary_only)
    return 2 if new_class or any(extras) else 1


def encode_numbers(numbers: Mapping[str, Fraction]) -> dict[str, str]:
    return {name: exact_text(value) for name, value in numbers.items()}


def decode_numbers(field: Field) -> dict[str, Fraction]:
    return {name: to_fraction(member.number()) for name, member in field.members()}


def _encode_vector(vector: Vector) -> dict[str, str]:
    return {str(index): exact_text(vector[index]) for index in sorted(vector)}


def _encode_expression(expression: Expression) -> dict[str, Any]:
    return {
        "products": [
            [exact_text(weight), _encode_vector(a), _encode_vector(b)]
            for weight, a, b in expression.products
        ],
        "values": _encode_vector(expression.values),
        "constant": exact_text(expression.constant),
    }


def _decode_expression(field: Field, dimension: int, value_count: int) -> Expression:
    products = []
    for item in field.only("products", "values", "constant")["products"].items(_MAX_TERMS):
        if len(parts := item.items(3)) != 3:
            item.fail("must be a weight and two vectors")
        weight, a, b = parts
        products.append((weight.number(), a.sparse_vector(dimension), b.sparse_vector(dimension)))
    values = field["values"].sparse_vector(value_count)
    return Expression(tuple(products), values, field["constant"].number(), None)


def _encode_class(kind: OperatorClass) -> dict[str, Any]:
    if is_built_in(kind):
        return {"name": type(kind).__name__, "parameters": encode_numbers(kind.parameters)}
    if isinstance(kind, Joint):
        raise InputError(f"a file cannot hold {kind}, a changed form of a built-in class")
    return {"inequalities": {rule.name: _encode_expression(rule.template) for rule in kind.rules}}


def _decode_class(field: Field) -> OperatorClass:
    if "inequalities" in field:
        rules = [
            Rule(name and checked_name(name, "an inequality"), _decode_expression(member, 4, 2))
            for name, member in field.only("inequalities")["inequalities"].members()
        ]
        if len(rules) > _MAX_RULES:
            raise LimitError(f"{field.path} has more than {_MAX_RULES} inequalities")
        return StatedClass(tuple(rules))
    name = field.only("name", "parameters")["name"].text()
    if name not in BUILT_IN:
        raise InvalidCertificate(f"the statement is wrong: unknown class {excerpt(name)}")
    parameters = decode_numbers(field["parameters"])
    try:
        return built_in(name, parameters)
    except InputError as error:
        raise type(error)(f"{field.path}: {error}") from None


def encode_program(program: Program) -> dict[str, Any]:
    def encode_sample(p: Sample) -> dict[str, Any]:
        parts = {"x": p.x.vector, "u": p.u.vector, "f": p.f.values}
        return {key: _encode_vector(vector) for key, vector in parts.items()}

    def encode_extra(graph: Graph) -> dict[str, Any]:
        return {
            key: [_encode_vector(p.vector) for p in points] for key, points in graph.extra.items()
        }

    statement = {
        "vectors": program.dimension,
        "values": program.value_count,
        "operators": {
            graph.name: {
                "class": _encode_class(graph.kind),
                "samples": [{"label": p.label} | encode_sample(p) for p in graph.samples],
            }
            | ({"extra": encode_extra(graph)} if graph.extra else {})
            for graph in program.graphs
        },
        "assumptions": {
            name: {"equality": item.equality, "expression": _encode_expression(item.expression)}
            for name, item in program.assumptions.items()
        },
        "measures": [_encode_expression(measure) for measure in program.measures],
    }
    extras = {
        "matrices": {
            name: [[_encode_expression(entry) for entry in row] for row in matrix]
            for name, matrix in program.assumed_matrices.items()
        },
        "points": {name: _encode_vector(point.vector) for name, point in program.points.items()},
        "rounded": [[item.given, exact_text(item.used)] for item in program.rounded],
        "necessary_only": list(program.necessary_only),
    }
    return statement | {key: value for key, value in extras.items() if value}


def _decode_graph(name: str, field: Field, dimension: int, value_count: int) -> Graph:
    kind = _decode_class(field["class"])
    field.only("class", "samples", *["extra"] * isinstance(kind, Joint))
    extra = {
        key: tuple(Point(item.sparse_vector(dimension), None) for item in member.items(MAX_VECTORS))
        for key, member in (field["extra"].only(*roles(kind)).members() if "extra" in field else ())
    }
    samples: dict[str, Sample] = {}
    for item in field["samples"].items(MAX_VECTORS):
        label = checked_name(item.only("label", "x", "u", "f")["label"].text(), "a sample")
        x, u = (Point(item[key].sparse_vector(dimension), None) for key in "xu")
        f = Expression((), item["f"].sparse_vector(value_count), ZERO, None)
        if label in samples:
            item.fail(f"repeats the label {label!r}")
        if f.values and getattr(kind, "vanishes", False):
            item.fail("gives a value to an indicator")
        if f.values and not isinstance(kind, FunctionClass | StatedClass):
            item.fail("gives a value to an operator")
        samples[label] = Sample(x, u, f, label)
    graph = Graph(checked_name(name, "an operator"), kind, tuple(samples.values()), extra)
    require_whole_gradients(graph)
    return graph


def _decode_matrix(field: Field, dimension: int, value_count: int) -> Matrix:
    rows = [row.items(MAX_VECTORS) for row in field.items(MAX_VECTORS)]
    if not rows or any(len(row) != length for length, row in enumerate(rows, 1)):
        field.fail("must be a lower triangle: row k has k entries")
    return tuple(tuple(_decode_expression(e, dimension, value_count) for e in row) for row in rows)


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
            _decode_expression(item.only("equality", "expression")["expression"], *sizes),
            item["equality"].flag(),
        )
        for name, item in field["assumptions"].members()
    }
    measures = [_decode_expression(item, *sizes) for item in field["measures"].items(MAX_VECTORS)]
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
        points[name] = Point(item.sparse_vector(sizes[0]), None)
    if "rounded" in field:
        rounded = [_decode_rounding(item) for item in field["rounded"].items(_MAX_TERMS)]
    listed = field["necessary_only"].items(_MAX_TERMS) if "necessary_only" in field else []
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
