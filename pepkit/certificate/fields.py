"""Typed, bounded access to a JSON document. Every error says where in the file it is."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

from flint import fmpq

from pepkit.errors import InputError, LimitError, excerpt
from pepkit.kernel.linear import Vector, sparse
from pepkit.limits import MAX_CERTIFICATE_DIGITS, MAX_TOTAL_DIGITS
from pepkit.rationals import parse

_MAX_BRACKETS = 4_000_000


@dataclass
class _Budget:
    digits: int = MAX_TOTAL_DIGITS


@dataclass(frozen=True)
class Field:
    value: Any
    path: str
    budget: _Budget

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.path or 'the file'} {problem}")

    def _typed(self, kind: type, noun: str) -> Any:
        if type(self.value) is not kind:
            self.fail(f"must be {noun}")
        return self.value

    def __contains__(self, key: str) -> bool:
        return key in self._typed(dict, "a JSON object")

    def __getitem__(self, key: str) -> Field:
        if key not in self:
            self.fail(f"has no {key!r}")
        return Field(self.value[key], f"{self.path}.{key[:60]}".lstrip("."), self.budget)

    def only(self, *keys: str) -> Field:
        """Refuse other keys: a reader might take them for something that was checked."""
        for key in self._typed(dict, "a JSON object"):
            if key not in keys:
                self.fail(f"has an unknown key {excerpt(key)}")
        return self

    def members(self) -> Iterator[tuple[str, Field]]:
        return ((key, self[key]) for key in self._typed(dict, "a JSON object"))

    def items(self, most: int) -> list[Field]:
        if len(self._typed(list, "a list")) > most:
            raise LimitError(f"{self.path} has more than {most} entries")
        return [Field(v, f"{self.path}[{i}]", self.budget) for i, v in enumerate(self.value)]

    def text(self) -> str:
        return str(self._typed(str, "a string"))

    def flag(self) -> bool:
        return bool(self._typed(bool, "true or false"))

    def count(self, most: int) -> int:
        if self._typed(int, "a whole number") < 0:
            self.fail("must not be negative")
        if self.value > most:
            raise LimitError(f"{self.path} is past the limit of {most}")
        return int(self.value)

    def number(self) -> fmpq:
        text = self._typed(str, 'an exact number in quotes, such as "1/20"')
        value = parse(text, self.path, MAX_CERTIFICATE_DIGITS)
        exponents = re.findall(r"[eE][+-]?([0-9]+)", text)  # as written: 0e99999 costs time too
        self.budget.digits -= len(text) + sum(map(int, exponents))
        if self.budget.digits < 0:
            raise LimitError(f"the file's numbers are past the limit of {MAX_TOTAL_DIGITS} digits")
        return value

    def row(self, most: int) -> Vector:
        """A list of numbers, whose trailing zeros may be left out."""
        return sparse(item.number() for item in self.items(most))

    def sparse_vector(self, length: int, read: Callable[[Field], Any] = number) -> Vector:
        """An object from index to coefficient."""
        vector = {}
        for key, member in self.members():
            canonical = key.isascii() and key.isdigit() and len(key) < 9 and str(int(key)) == key
            if not canonical or int(key) >= length:
                self.fail(f"has the index {excerpt(key)}, which is not below {length}")
            if entry := read(member):
                vector[int(key)] = entry
        return vector


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"the key {excerpt(key)} appears twice")
        members[key] = value
    return members


def parse_document(content: bytes) -> Field:
    if not content.strip():
        raise InputError("the file is empty")
    if content.count(b"[") + content.count(b"{") > _MAX_BRACKETS:
        raise LimitError(f"the file is past the limit of {_MAX_BRACKETS} brackets")
    try:
        return Field(json.loads(content, object_pairs_hook=_without_duplicates), "", _Budget())
    except json.JSONDecodeError as error:
        cut = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is truncated" if cut else f"the file is not valid JSON ({error.msg})"
        raise InputError(f"{cause} at line {error.lineno}, column {error.colno}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"the file is not UTF-8 text, at byte {error.start}") from None
    except RecursionError:
        raise LimitError("the file's JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise LimitError("the file has an unquoted integer that is too long") from None


def format_document(value: Any, indent: str = "") -> str:
    """JSON with a line for each member or row, so that files read and diff well."""
    inner = indent + " "
    if isinstance(value, dict) and value and not all(key.isdigit() for key in value):
        lines = [f"{inner}{json.dumps(k)}: {format_document(v, inner)}" for k, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
        lines = [inner + format_document(item, inner) for item in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value)
