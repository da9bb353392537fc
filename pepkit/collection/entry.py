"""One entry of a manifest: a method on a grid of n and parameters."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

from pepkit.certificate.fields import Field
from pepkit.collection.items import AtOneN, ForAllN, Item, OfAbsentMethod
from pepkit.errors import LimitError, excerpt
from pepkit.inputs.entries import located
from pepkit.inputs.formula import Formula
from pepkit.inputs.methods import formula_variables, method
from pepkit.inputs.region import parse_region
from pepkit.limits import MAX_N
from pepkit.methods.arguments import CHOICES
from pepkit.methods.catalogue import checked_parameters, definition_of
from pepkit.methods.definition import Definition
from pepkit.rationals import exact, rational

MAX_CERTIFICATES = 2000

_KEYS = "method", "name", "n", "parameters", "steps", *CHOICES, "claim", "for_all", "tol"
_ALL = "all"
_DEFAULT_TOL = Fraction(1, 10**6)
_LONGEST_SETTINGS = 80
_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,59}")
#: Only characters that are safe to paste into a shell, since an error message suggests that.
_REFERENCE = re.compile(r"[\w./-]{0,200}:(\w{1,60})")


def file_name(n: int | None, parameters: Mapping[str, Fraction]) -> str:
    """For instance `n10-mu1_20.json`, or for all n `all-mu1_20.json`."""
    settings = "".join(f"-{k}{exact(v)}".replace("/", "_") for k, v in sorted(parameters.items()))
    if len(settings) > _LONGEST_SETTINGS:
        settings = "-" + hashlib.sha256(settings.encode()).hexdigest()[:16]
    return f"{_ALL if n is None else f'n{n}'}{settings}.json"


def _choices(field: Field) -> list[Field]:
    """The values of one axis of a grid: a list, or a single value."""
    if not isinstance(field.value, list):
        return [field]
    if not field.value:
        field.fail("is an empty list")
    return field.items(MAX_CERTIFICATES)


def _number(field: Field) -> Fraction:
    if type(field.value) not in (str, int, float):
        field.fail('must be a number, such as "1/20"')
    return rational(field.value, field.path)


def _sizes(field: Field) -> range:
    if not isinstance(field.value, str):
        return range(n := field.count(MAX_N), n + 1)
    if not (match := re.fullmatch(r" *([0-9]{1,9}) *(?:: *([0-9]{1,9}) *)?", field.value)):
        field.fail(f'must be a whole number or a range such as "1:10", not {excerpt(field.value)}')
    first, last = int(match[1]), int(match[2] or match[1])
    if last < first:
        field.fail("is an empty range")
    if last > MAX_N:
        raise LimitError(f"{field.path} is past the limit of {MAX_N}")
    return range(first, last + 1)


class Entry:
    """One grid of statements. Its size is known before any of them is built."""

    def __init__(self, field: Field, own: Mapping[str, Definition]) -> None:
        self.field = field.only(*_KEYS)
        self.reference = field["method"].text()
        match = _REFERENCE.fullmatch(self.reference)
        #: The name of the user's method; None for one of the catalogue.
        self.own_name = match[1] if match else None
        self.definition = own.get(match[1]) if match else self._named()
        self.name = field["name"].text() if "name" in field else self.own_name or self.reference
        self.name = self.name if "name" in field else self.name.lower().lstrip("_")
        if not _NAME.fullmatch(self.name):
            problem = f"up to 60 small letters, digits, - and _, not {excerpt(self.name)}"
            if "name" in field:
                field["name"].fail(f"must be {problem}")
            field.fail(f'needs a "name" of {problem}')
        self.tol = _number(field["tol"]) if "tol" in field else _DEFAULT_TOL
        if self.tol < 0:
            field["tol"].fail("must not be negative")
        self.choices = {key: field[key].text() for key in CHOICES if key in field}
        self.region = (
            tuple(c.text() for c in _choices(field["for_all"])) if "for_all" in field else ()
        )
        self.grid = {} if self.region else self._grid()
        self.steps: Any = field["steps"].value if "steps" in field else None
        if "steps" in field and type(self.steps) not in (str, int, float, list):
            field["steps"].fail("must be a formula, a number or a list")
        self.for_all_n = "n" in field and field["n"].value == _ALL
        for misplaced in ("tol",) if self.for_all_n else ("claim", "for_all"):
            if misplaced in field:
                goes = "does not go" if self.for_all_n else "goes only"
                field[misplaced].fail(f'{goes} with "n": "{_ALL}"')
        self.sizes: list[int | None] = [None]
        if "n" in field and not self.for_all_n:
            self.sizes = list({n: 0 for choice in _choices(field["n"]) for n in _sizes(choice)})
        self._listed = len(self.steps) if isinstance(self.steps, list) else 1
        is_matrix = self.definition is not None and self.definition.steps == "matrix"
        lengths = [self._listed if n is None else n for n in self.sizes]
        points = prod(map(len, self.grid.values()))
        self.count = points * len(lengths)
        self.step_count = points * sum(n * (n + 1) // 2 if is_matrix else n for n in lengths)

    def _named(self) -> Definition:
        with located(self.field["method"].path):
            return definition_of(self.reference)

    def _parameters(self) -> list[tuple[str, Field]]:
        given = list(self.field["parameters"].members()) if "parameters" in self.field else []
        for key, _ in given if self.own_name or self.region else ():
            if not key.isidentifier() or key in ("n", "steps", *CHOICES, "claim"):
                self.field["parameters"].fail(f"has {excerpt(key)}, which is no parameter's name")
        return given

    def _grid(self) -> dict[str, list[Fraction]]:
        return {key: list(map(_number, _choices(axis))) for key, axis in self._parameters()}

    def _on_region(self) -> tuple[str, Item]:
        """Its parameters are no grid, but formulas in the symbols."""
        with located(self.field["for_all"].path):
            domain = parse_region(self.region)
        path = f"{self.name}/{_ALL}-{'-'.join(sorted(domain.symbols))}.json"
        if self.definition is None:
            return path, OfAbsentMethod(self.reference, None)
        self._require_formula(self.definition, [*domain.symbols, *self.definition.parameters])
        options = {
            key: value.value if isinstance(value.value, str) else _number(value)
            for key, value in self._parameters()
        }
        for key in options.keys() - {
            *self.definition.parameters,
            *self.definition.optional,
            "step",
        }:
            self.field["parameters"].fail(f"has {excerpt(key)}, which the method does not take")
        return path, ForAllN(
            self.definition, self.steps, options | self.choices, self._claim, self.region
        )

    @property
    def _claim(self) -> str | None:
        return self.field["claim"].text() if "claim" in self.field else None

    def items(self) -> Iterator[tuple[str, Item]]:
        """Each file's path in the folder, and what it is to hold."""
        if self.region:
            yield self._on_region()
            return
        for values in product(*self.grid.values()):
            given = complete = dict(zip(self.grid, values, strict=True))
            if self.definition is not None:
                with located(self.field.path):
                    complete = checked_parameters(self.definition, given)
                self._require_formula(self.definition, formula_variables(self.definition, complete))
            for n in self.sizes:
                with located(self.field.path):
                    item = self._item(n, complete)
                # The name of a user's file must not depend on their code, which may be absent.
                if self.own_name is None and isinstance(item, AtOneN):
                    n = item.method.n
                size = None if self.for_all_n else self._listed if n is None else n
                yield f"{self.name}/{file_name(size, given if self.own_name else complete)}", item

    def _item(self, n: int | None, parameters: dict[str, Fraction]) -> Item:
        options: dict[str, Any] = {**parameters, **self.choices}
        if self.definition is None:
            return OfAbsentMethod(self.reference, None if self.for_all_n else self.tol)
        if self.for_all_n:
            return ForAllN(self.definition, self.steps, options, self._claim)
        return AtOneN(method(self.definition, n, steps=self.steps, **options), self.tol)

    def _require_formula(self, definition: Definition, names: Iterable[str]) -> None:
        """Elsewhere a string of steps may be a file's name. A manifest must read no other file."""
        if isinstance(self.steps, str) and definition.steps != "none":
            indices = ["k", "j"] if definition.steps == "matrix" else ["k"]
            with located(f"{self.field['steps'].path} must be a formula or a JSON list"):
                Formula(self.steps, [*indices, "n", *names])
