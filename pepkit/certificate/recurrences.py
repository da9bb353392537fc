"""A recurrence to and from JSON. docs/rate-certificates.md describes the format."""

from __future__ import annotations

import re
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, get_args

from pepkit.certificate.coefficients import (
    WORD,
    Spelling,
    checked_word,
    decode_domain,
    encode_domain,
)
from pepkit.certificate.fields import Field
from pepkit.certificate.stated_class import decode_class, encode_class
from pepkit.errors import LimitError, excerpt
from pepkit.kernel.classes import Kind
from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import POWER, STEP
from pepkit.kernel.recurrence import (
    Assumption,
    Call,
    Combination,
    Free,
    Name,
    Quadratic,
    Quantity,
    Recurrence,
    Solution,
    Step,
)
from pepkit.model.classes import BUILT_IN
from pepkit.rationals import exact_text

MAX_TERMS = 2000
#: The classes that version 1 knows.
LISTED_CLASSES = (
    "Monotone", "StronglyMonotone", "Lipschitz", "Averaged", "Cocoercive", "Comonotone",
    "LipschitzMonotone", "Convex", "StronglyConvex", "SmoothConvex", "Smooth",
)  # fmt: skip
_NAME = re.compile(rf"({WORD}(?:\.[xuf])?)\[k(?:-([1-9][0-9]{{0,3}}))?\]|\*|{WORD}\*(?:\.[xuf])?")
_KEYS = "operators", "solution", "state", "start", "first steps", "step", "measure", "initial"


@dataclass(frozen=True)
class Limits:
    #: Of the operators, of the points of the state, and of the calls of one step.
    points: int
    first_steps: int


def listed_spelling(domain: Domain) -> Spelling:
    return Spelling(listed=STEP if domain.base is None else POWER)


def members(field: Field, most: int) -> list[tuple[str, Field]]:
    if len(found := list(field.members())) > most:
        raise LimitError(f"{field.path} has more than {most} entries")
    return found


def decode_name(text: str, field: Field) -> Name:
    if (match := _NAME.fullmatch(text)) is None:
        field.fail(f"has {excerpt(text)}, which is no name such as x[k-1], w.u[k] or f*.f")
    return Name(text, None) if match[1] is None else Name(match[1], int(match[2] or 0))


def without_empty(document: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if value}


@dataclass(frozen=True)
class Writer:
    spelling: Spelling
    #: Whether to use the layout of version 1, which has plain numbers outside the steps.
    listed: bool = False

    def combination(self, combination: Combination) -> dict[str, Any]:
        return {str(name): self.spelling.encode(entry) for name, entry in combination.items()}

    def quadratic(self, quadratic: Quadratic) -> dict[str, Any]:
        products = [
            {"weight": self.spelling.encode(weight), "left": self.combination(a)}
            | ({} if a == b else {"right": self.combination(b)})
            for weight, a, b in quadratic.products
        ]
        constant = {"constant": self.spelling.encode(quadratic.constant)}
        document = {"products": products, "values": self.combination(quadratic.values)}
        return document | constant if quadratic.constant else document

    def _call(self, call: Call | Free) -> dict[str, Any]:
        if isinstance(call, Free):
            return {}
        document = {"operator": call.operator, "argument": self.combination(call.argument)}
        if call.step is not None:
            document["resolvent"] = self.spelling.encode(call.step)
        elif call.answer is not None:
            document["answer"] = self.combination(call.answer)
        return document | without_empty({"adjoint": call.adjoint})

    def calls(self, calls: Sequence[Call | Free]) -> Any:
        if self.listed:
            return {call.name: self._call(call) for call in calls}
        return [{"name": call.name} | self._call(call) for call in calls]

    def _assumption(self, item: Assumption) -> dict[str, Any]:
        relation = "zero" if item.equality else "nonnegative"
        relaxed = without_empty({"necessary only": item.necessary_only})
        return {"name": item.name, relation: self.quadratic(item.value), **relaxed}

    def _part(self, part: Step | Quantity) -> dict[str, Any]:
        assumptions = list(map(self._assumption, part.assumptions))
        document = {"calls": self.calls(part.calls)} | without_empty({"assumptions": assumptions})
        if isinstance(part, Quantity):
            return document | {"value": self.quadratic(part.value)}
        return document | {"state": {p: self.combination(c) for p, c in part.state.items()}}

    def _class(self, kind: Kind) -> dict[str, Any]:
        stated = encode_class(kind, self.spelling.encode)
        if not self.listed:
            return stated
        return {"class": stated["name"], "parameters": stated["parameters"]}

    def recurrence(self, r: Recurrence) -> dict[str, Any]:
        outside = Writer(Spelling(), listed=True) if self.listed else self
        if not self.listed:
            variables = without_empty({"domain": encode_domain(r.domain)})
        else:
            variables = {"t": "k" if r.domain.base is None else {"base": exact_text(r.domain.base)}}
        optional = {
            "optimality": self.calls(r.optimality),
            "iterate": None if r.iterate == "last" else r.iterate,
            "measured from": 0 if self.listed else r.measured_from,
        }
        return {
            **variables,
            "operators": {name: self._class(kind) for name, kind in r.operators.items()},
            "solution": r.solution,
            "state": list(r.state),
            "start": {point: outside.combination(value) for point, value in r.start.items()},
            "first steps": list(map(self._part, r.first_steps)),
            **({} if r.step is None else {"step": self._part(r.step)}),
            "measure": outside._part(r.measure),
            "initial": outside._part(r.initial),
            **without_empty(optional),
        }


def encode_recurrence(recurrence: Recurrence) -> dict[str, Any]:
    return Writer(Spelling.of(recurrence.domain)).recurrence(recurrence)


class Reader:
    """Reads a recurrence, and then whatever else uses its variables and names.

    It sees to it that a name means one thing throughout, as the printed theorem assumes. A variable
    stands in polynomials only, so a step h may meet a function h, which is then printed as g.
    """

    def __init__(self, field: Field, limits: Limits, *, listed: bool = False) -> None:
        self._limits, self._listed = limits, listed
        self._meanings: dict[str, object] = {}
        domain = self._domain(field)
        self.spelling = listed_spelling(domain) if listed else Spelling.of(domain)
        #: Version 1 has plain numbers outside the steps.
        self._outside = Spelling() if listed else self.spelling
        self._operators = {
            self._claim(name, field, "operator"): self._class(member)
            for name, member in members(field["operators"], limits.points)
        }
        points = field["state"].items(limits.points)
        self._state = [self._claim(item.text(), item, item.path) for item in points]
        if not (self._operators and self._state):
            field.fail("needs an operator and a point of the state")
        start = field["start"].only(*self._state).members()
        self.recurrence = Recurrence(
            domain,
            self._operators,
            self._solution(field),
            self._state,
            {point: self.combination(member, self._outside) for point, member in start},
            [self._step(item) for item in field["first steps"].items(limits.first_steps)],
            self._step(field["step"]) if listed or "step" in field else None,
            self._quantity(field["measure"]),
            self._quantity(field["initial"]),
            self.calls(field["optimality"], "solution") if "optimality" in field else (),
            "best" if "iterate" in field else "last",
            field["measured from"].count(1) if "measured from" in field else 0,
        )

    def branch(self) -> Reader:
        """A reader whose new words do not bind this one."""
        other = copy(self)
        other._meanings = dict(self._meanings)
        return other

    def _domain(self, field: Field) -> Domain:
        if not self._listed:
            field.only(*_KEYS, "domain", "optimality", "iterate", "measured from")
            if "iterate" in field and field["iterate"].text() != "best":
                field["iterate"].fail('must be "best", or be left out')
            return decode_domain(field["domain"]) if "domain" in field else Domain()
        if field.only(*_KEYS, "t")["t"].value == "k":
            return Domain()
        if (base := field["t"].only("base")["base"].number()) <= 1:
            field["t"].fail("must have a base above 1")
        return Domain(base=base)

    def _claim(self, name: str, field: Field, meaning: object) -> str:
        if self._meanings.setdefault(checked_word(name, field), meaning) != meaning:
            field.fail(f"gives the name {excerpt(name)} a second meaning")
        return name

    def _class(self, field: Field) -> Kind:
        if not self._listed:
            return decode_class(field, self.spelling.decode)
        if (name := field.only("class", "parameters")["class"].text()) not in LISTED_CLASSES:
            field["class"].fail(f"must be one of {', '.join(LISTED_CLASSES)}")
        given = {key: member.number() for key, member in field["parameters"].members()}
        kind: Kind = BUILT_IN[name].from_parameters(given).kernel
        return kind

    def _solution(self, field: Field) -> Any:
        functions = [kind.is_function for kind in self._operators.values()]
        unfit = {"minimiser", "each", "stated"} if self._listed else set()
        if functions != [False]:
            unfit.add("fixed-point")
        if not all(functions):
            unfit.add("minimiser")
        choices = [solution for solution in get_args(Solution) if solution not in unfit]
        if (solution := field["solution"].text()) not in choices:
            field["solution"].fail(f"must be one of {', '.join(choices)}")
        if "optimality" in field and solution != "stated":
            field["optimality"].fail('goes with the solution "stated"')
        return solution

    def combination(self, field: Field, spelling: Spelling | None = None) -> Combination:
        decode = (spelling or self.spelling).decode
        return {decode_name(key, field): decode(item) for key, item in members(field, MAX_TERMS)}

    def quadratic(self, field: Field, spelling: Spelling | None = None) -> Quadratic:
        spelling, products = spelling or self.spelling, []
        field.only("products", "values", *(() if self._listed else ("constant",)))
        for item in field["products"].items(MAX_TERMS):
            left = self.combination(item.only("weight", "left", "right")["left"], spelling)
            right = self.combination(item["right"], spelling) if "right" in item else left
            products.append((spelling.decode(item["weight"]), left, right))
        constant = [spelling.decode(field["constant"])] if "constant" in field else []
        return Quadratic(products, self.combination(field["values"], spelling), *constant)

    def _call(self, name: str, field: Field, part: str) -> Call | Free:
        word = name.removesuffix("*") if part == "solution" else name
        if part == "solution" and word == name:
            field.fail("must have a name that ends in *")
        if not self._listed and list(field.value) == ["name"]:
            if part != "solution":
                self._claim(name, field, (part, "free"))
            elif word in self._state[:1] or word in self._operators:
                field.fail(f"gives the name {excerpt(name)} a second meaning")
            return Free(checked_word(word, field) + name[len(word) :])
        later = "name", "adjoint", "resolvent" if "resolvent" in field else "answer"
        field.only("operator", "argument", *(("resolvent",) if self._listed else later))
        if (operator := field["operator"].text()) not in self._operators:
            field.fail(f"calls {excerpt(operator)}, which is not among the operators")
        adjoint = "adjoint" in field and field["adjoint"].flag()
        if part != "solution" or word != operator:
            self._claim(word, field, (part, operator, adjoint, "resolvent" in field))
        spelling = self.spelling if part == "step" else self._outside
        return Call(
            name,
            operator,
            self.combination(field["argument"], spelling),
            spelling.decode(field["resolvent"]) if "resolvent" in field else None,
            self.combination(field["answer"]) if "answer" in field else None,
            adjoint,
        )

    def calls(self, field: Field, part: str) -> list[Any]:
        if not self._listed:
            items = field.items(self._limits.points)
            return [self._call(item["name"].text(), item, part) for item in items]
        named = members(field, self._limits.points)
        return _in_order([self._call(name, item, part) for name, item in named])

    def _assumptions(self, field: Field, key: str) -> list[Assumption]:
        field.only("calls", key, *(() if self._listed else ("assumptions",)))
        found = []
        for item in field["assumptions"].items(MAX_TERMS) if "assumptions" in field else ():
            relation = "zero" if "zero" in item else "nonnegative"
            name = item.only("name", relation, "necessary only")["name"].text()
            self._claim(name, item, (key == "state" or field.path, "assumption"))
            relaxed = "necessary only" in item and item["necessary only"].flag()
            found.append(Assumption(name, self.quadratic(item[relation]), "zero" in item, relaxed))
        return found

    def _step(self, field: Field) -> Step:
        assumptions, state = self._assumptions(field, "state"), field["state"].only(*self._state)
        calls = self.calls(field["calls"], "step")
        return Step(calls, {p: self.combination(state[p]) for p in self._state}, assumptions)

    def _quantity(self, field: Field) -> Quantity:
        assumptions = self._assumptions(field, "value")
        value = self.quadratic(field["value"], self._outside)
        return Quantity(self.calls(field["calls"], field.path), value, assumptions)


def _in_order(calls: list[Any]) -> list[Call]:
    """Each after those whose answers it uses: a tool may have sorted the file's keys."""
    ordered: list[Call] = []
    while waiting := {call.name: call for call in calls if call not in ordered}:
        ready = (
            call
            for call in waiting.values()
            if not any(name.lag == 0 and name.text[:-2] in waiting for name in call.argument)
        )
        ordered.append(next(ready, next(iter(waiting.values()))))  # the checker refuses a circle
    return ordered
