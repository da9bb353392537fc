"""A certificate's statement, to and from JSON: a named method, an algorithm, or a problem.

The format is described in docs/statements.md.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pepkit.certificate import stated_program
from pepkit.certificate.fields import Field
from pepkit.certificate.stated_algorithm import decode_algorithm, encode_algorithm
from pepkit.certificate.stated_program import StatedProblem as StatedProblem
from pepkit.certificate.stated_program import decode_numbers, encode_numbers, program_version
from pepkit.errors import InputError, InvalidCertificate, LimitError
from pepkit.kernel.program import Program
from pepkit.limits import MAX_N
from pepkit.methods.catalogue import CATALOGUE, definition_of, is_named
from pepkit.methods.method import Method
from pepkit.model.classes import first_format
from pepkit.rationals import exact_text, to_fraction

#: The methods that version 1 knows, each with its default measure and start.
_FORMAT_1 = frozenset(
    """picard km halpern ohm oc-halpern dual-oc-halpern fixed-step ppm appm os-ppm gradient-descent
    gradient-descent-distance silver nesterov ogm ogm-g item proximal-point proximal-gradient
    proximal-gradient-distance fista forward-backward douglas-rachford douglas-rachford-lipschitz
    douglas-rachford-smooth peaceman-rachford davis-yin extragradient optimistic-gradient eag
    feg""".split()  # noqa: SIM905
)
#: Version 2 writes its problem out, and that still says all of it for the last iterate.
_WRITTEN_OUT = "chambolle-pock"


def error_text(method: Method, index: str) -> str:
    """A named method's measure, at the index "n", or its initial error, at "0"."""
    setting, notation = method.definition.setting, method.definition.notation
    assert setting is not None and notation is not None
    return setting.error_text(
        str(method.measure if index == "n" else method.initial), notation, index
    )


def _classes(method: Method) -> dict[str, Any]:
    assert method.definition.setting is not None
    return method.definition.setting.classes(method.parameters)


def _named_version(method: Method) -> int:
    definition = method.definition
    is_new = definition.family == "primal-dual" or method.iterate == "best"
    if is_new or (definition.family, method.measure) == ("splitting", "residual"):
        return 3
    defaults = definition.default_measure, definition.default_initial
    usual = (method.measure, method.initial) == defaults
    old_classes = all(first_format(kind) == 1 for kind in _classes(method).values())
    return 1 if method.name in _FORMAT_1 and usual and old_classes else 2


def _under_oldest_name(method: Method) -> Method:
    """`gradient-descent` with the measure `distance` is version 1's `gradient-descent-distance`."""
    twin = CATALOGUE.get(
        f"{method.name.removesuffix('-distance')}-{method.measure}".removesuffix("-value")
    )
    if twin is not None and _named_version(renamed := replace(method, definition=twin)) == 1:
        return renamed
    return method


def _encode_named(method: Method) -> dict[str, Any]:
    statement: dict[str, Any] = {
        "method": method.name,
        "n": method.n,
        "parameters": encode_numbers(method.parameters),
        "class": {name: str(kind) for name, kind in _classes(method).items()},
        "measure": error_text(method, "n"),
    }
    if method.initial != method.definition.default_initial:
        statement["initial"] = error_text(method, "0")
    if method.iterate == "best":
        statement["iterate"] = "best"
    if method.definition.steps == "matrix":
        statement["steps"] = [[exact_text(h) for h in row] for row in method.steps]
    elif method.definition.steps == "list":
        statement["steps"] = [exact_text(step) for step in method.steps]
    return statement


def _is_stated_by_name(method: Method) -> bool:
    return is_named(method.definition) and (method.name, method.iterate) != (_WRITTEN_OUT, "last")


def encode(method: Method | None, program: Program | None = None) -> tuple[dict[str, Any], int]:
    """The statement, and the first version of the format that can hold it.

    `program` is the method's. It is needed, and built if it is missing, only where the file cannot
    name the method or hold its recurrence.
    """
    if method is not None and method.definition.setting and not is_named(method.definition):
        stated, version = encode_algorithm(method)
        return stated | ({"rounded": True} if method.is_rounded else {}), version
    if method is not None and _is_stated_by_name(method):
        method = _under_oldest_name(method)
        rounded = {"rounded": True} if method.rounded else {}
        return _encode_named(method) | rounded, _named_version(method)
    if program is None:
        assert method is not None
        program = method.problem().program()
    return stated_program.encode_program(program), program_version(program)


def fingerprint(method: Method | None, program: Program | None = None) -> str:
    """A hash of the mathematics that is stated. How a user's code says it does not matter."""
    statement, _ = encode(method, program)
    for remark in ("algorithm", "points", "rounded"):
        statement.pop(remark, None)
    return hashlib.sha256(json.dumps(statement, sort_keys=True).encode()).hexdigest()[:16]


def _steps(field: Field) -> tuple[Any, ...]:
    return tuple(
        [to_fraction(h.number()) for h in item.items(MAX_N)]
        if isinstance(item.value, list)
        else to_fraction(item.number())
        for item in field.items(MAX_N)
    )


def _with_stated_choice(method: Method, field: Field, key: str, version: int) -> Method:
    """The method with the measure or start that the file words. Version 1 has only the default."""
    setting, index = method.definition.setting, "n" if key == "measure" else "0"
    assert setting is not None
    choices = setting.measures if key == "measure" else setting.initials
    texts = []
    for choice in choices if version > 1 else [getattr(method, key)]:
        change: dict[str, Any] = {key: choice}
        chosen = method if choice == getattr(method, key) else replace(method, **change)
        texts.append(error_text(chosen, index))
        if field[key].value == texts[-1]:
            return chosen
    raise InvalidCertificate(
        f"the stated {key} is not that of {method.name}, which is {' or '.join(texts)}"
    )


def _decode_named(field: Field, version: int) -> Method:
    keys = ["method", "n", "parameters", "class", "measure", "steps", "rounded"]
    field.only(*keys, *("initial", "iterate")[: version - 1])
    iterate: Any = field["iterate"].text() if "iterate" in field else "last"  # Method checks it
    name, n = field["method"].text(), field["n"].count(MAX_N)
    parameters = decode_numbers(field["parameters"])
    steps = _steps(field["steps"]) if "steps" in field else ()
    with _wrong_statement():
        method = Method(definition_of(name), n, parameters, steps, iterate=iterate)
        if not _is_stated_by_name(method):
            raise InputError(f"{name} is stated as a problem, written out")
        classes = {key: str(kind) for key, kind in _classes(method).items()}
    if field["class"].value != classes:
        raise InvalidCertificate(
            f"the stated class is not that of {name} with these parameters, which is {classes}"
        )
    method = _with_stated_choice(method, field, "measure", version)
    return _with_stated_choice(method, field, "initial", version) if "initial" in field else method


@contextmanager
def _wrong_statement() -> Iterator[None]:
    """Well-formed numbers that make no method are a false statement, not a malformed file."""
    try:
        yield
    except LimitError:
        raise
    except InputError as error:
        raise InvalidCertificate(f"the statement is wrong: {error}") from None


def decode(field: Field, version: int) -> tuple[Method | None, Program]:
    """The method, if the statement has one, and the program, built afresh."""
    if "operators" in field:
        program = stated_program.decode_program(field, version)
        if program_version(program) > version:
            field.fail(f"has a class that version {version} of the format does not know")
        with _wrong_statement():
            _ = program.conditions  # the classes now look at the points that they were given
        return None, program
    if "algorithm" in field and version > 1:
        method = decode_algorithm(field, version)
    elif _named_version(method := _decode_named(field, version)) > version:
        field.fail(f"has a method or class that version {version} of the format does not know")
    is_rounded = "rounded" in field and field["rounded"].flag()
    with _wrong_statement():
        # The file's word counts only if some number bears it out by its length.
        if is_rounded and method.long_numbers():
            method = replace(method, rounded=True)
        return method, method.problem().program()
