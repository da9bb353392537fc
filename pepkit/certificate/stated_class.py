"""A class to and from JSON: by its name and parameters, by its inequalities, or as several.

The caller says how a number is written, so that a parameter may be a rational or have symbols.
"""

from collections.abc import Callable
from typing import Any

from pepkit.certificate.fields import Field
from pepkit.errors import InputError, InvalidCertificate, LimitError, excerpt
from pepkit.kernel.algebra import Expression, Scalar
from pepkit.kernel.classes import Intersection, Kind, Rule, Stated
from pepkit.kernel.linear import Vector
from pepkit.model.assumptions import checked_name
from pepkit.model.classes import BUILT_IN, first_format
from pepkit.model.rules import require_compatible
from pepkit.rationals import exact_text

Encoder = Callable[[Scalar], Any]
Decoder = Callable[[Field], Scalar]

MAX_TERMS = 10**6
_MAX_RULES = 16
_MAX_PARTS = 16
#: The hypotheses on a user's class besides its inequalities: the key in a file, and the attribute.
_FLAGS = {
    "function": "is_function",
    "single_valued": "single_valued",
    "monotone": "monotone",
    "vanishes": "vanishes",
}


def class_version(kind: Kind) -> int:
    """The first format of a certificate at one n that can hold the class."""
    if isinstance(kind, Intersection):
        return 3
    return 1 if isinstance(kind, Stated) else first_format(kind)


def encode_vector(vector: Vector, encode_number: Encoder = exact_text) -> dict[str, Any]:
    return {str(index): encode_number(vector[index]) for index in sorted(vector)}


def encode_expression(item: Expression, encode_number: Encoder = exact_text) -> dict[str, Any]:
    return {
        "products": [
            [encode_number(w), encode_vector(a, encode_number), encode_vector(b, encode_number)]
            for w, a, b in item.products
        ],
        "values": encode_vector(item.values, encode_number),
        "constant": encode_number(item.constant),
    }


def decode_expression(
    field: Field, dimension: int, value_count: int, decode_number: Decoder = Field.number
) -> Expression:
    products = []
    for item in field.only("products", "values", "constant")["products"].items(MAX_TERMS):
        if len(parts := item.items(3)) != 3:
            item.fail("must be a weight and two vectors")
        a, b = (part.sparse_vector(dimension, decode_number) for part in parts[1:])
        products.append((decode_number(parts[0]), a, b))
    values = field["values"].sparse_vector(value_count, decode_number)
    return Expression(tuple(products), values, decode_number(field["constant"]))


def encode_class(
    kind: Kind, encode_number: Encoder = exact_text, *, flags: bool = True
) -> dict[str, Any]:
    """A class of the kernel. A statement that lists every sample has no use for the `flags`."""
    if isinstance(kind, Intersection):
        return {"all": [encode_class(part, encode_number, flags=flags) for part in kind.kinds]}
    if isinstance(kind, Stated):
        rules = {rule.name: encode_expression(rule.template, encode_number) for rule in kind.rules}
        promised = {key: True for key, name in _FLAGS.items() if flags and getattr(kind, name)}
        return {"inequalities": rules} | promised
    parameters = {name: encode_number(value) for name, value in kind.parameters.items()}
    return {"name": kind.name, "parameters": parameters}


def decode_class(
    field: Field, decode_number: Decoder = Field.number, *, flags: bool = True
) -> Kind:
    """The kernel's class. Requirements on parameters with symbols are left to the checker."""
    if "all" in field:
        parts = field.only("all")["all"].items(_MAX_PARTS)
        if len(parts) < 2 or any("all" in part for part in parts):
            field["all"].fail("must list two or more classes, none of them an intersection")
        kind = Intersection(tuple(decode_class(p, decode_number, flags=flags) for p in parts))
        require_compatible(kind)
        return kind
    if "inequalities" in field:
        return _decode_stated(field, decode_number, flags)
    name = field.only("name", "parameters")["name"].text()
    if name not in BUILT_IN:
        raise InvalidCertificate(f"the statement is wrong: unknown class {excerpt(name)}")
    parameters = {key: decode_number(member) for key, member in field["parameters"].members()}
    try:
        return BUILT_IN[name].from_parameters(parameters).kernel
    except InputError as error:
        raise type(error)(f"{field.path}: {error}") from None


def _decode_stated(field: Field, decode_number: Decoder, flags: bool) -> Stated:
    field.only("inequalities", *(_FLAGS if flags else ()))
    rules = tuple(
        Rule(
            name and checked_name(name, "an inequality"),
            decode_expression(item, 4, 2, decode_number),
        )
        for name, item in field["inequalities"].members()
    )
    if len(rules) > _MAX_RULES:
        raise LimitError(f"{field.path} has more than {_MAX_RULES} inequalities")
    promised: dict[str, Any] = {
        name: field[key].flag() for key, name in _FLAGS.items() if key in field
    }
    kind = Stated(rules, **promised)
    has_values = kind.vanishes or any(rule.template.values for rule in rules)
    if flags and has_values and not kind.is_function:
        field.fail("speaks of values, so it must be a class of functions")
    return kind
