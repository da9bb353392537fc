"""Coefficients with variables, and their domain, to and from JSON."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import lcm
from typing import Any

from flint import fmpq

from pepkit.certificate.fields import Field
from pepkit.errors import LimitError, excerpt
from pepkit.kernel.domain import DefinedSequence, Domain
from pepkit.kernel.ratio import (
    POWER,
    RING,
    SEQUENCE,
    STEP,
    SYMBOLS,
    Polynomial,
    Ratio,
    Scalar,
    coefficients,
    ratio,
    variables_of,
)
from pepkit.kernel.signs import Fact
from pepkit.rationals import exact_text

MAX_DEGREE = 64  # in each variable
MAX_REGION = 32  # inequalities
_MAX_MONOMIALS = 20_000
WORD = r"[^\W\d]\w{0,39}'?"
_POWER_NAME = "base^k"
_FACTOR = re.compile(rf"(base\^k|{WORD}(?:\[k(?:-[1-9])?\])?)(?:\^([1-9][0-9]?))?")
_RELATIONS = {"nonnegative": False, "positive": True}


class ForeignVariable(LookupError):
    """A coefficient has a variable that the spelling cannot write."""


def checked_word(text: str, place: Field) -> str:
    if not re.fullmatch(WORD, text):
        place.fail(f"has the name {excerpt(text)}, which is not a word of up to 40 characters")
    return text


@dataclass(frozen=True)
class Spelling:
    """How a file writes coefficients. With no arguments, they are plain numbers."""

    #: The variables' names, by their index, for polynomials that are written as sums.
    names: Mapping[int, str] = field(default_factory=dict)
    #: The one variable, if polynomials are lists from the constant term up, as in version 1.
    listed: int | None = None

    @staticmethod
    def of(domain: Domain) -> Spelling:
        names = {STEP: "k", **dict(zip(SYMBOLS, domain.symbols, strict=False))}
        if domain.base is not None:
            names[POWER] = _POWER_NAME
        if domain.sequence is not None:
            names |= {i: f"{domain.sequence.name}[k{-lag or ''}]" for lag, i in enumerate(SEQUENCE)}
        return Spelling(names)

    def encode(self, value: Scalar) -> Any:
        if not isinstance(value, Ratio):
            return exact_text(value)
        if not variables_of(value) <= {*self.names, self.listed}:
            raise ForeignVariable(value)
        if value.bottom.is_one():
            return self._encode_polynomial(value.top)
        whole = 1 if self.listed is not None else lcm(*(int(c.q) for c in value.bottom.coeffs()))
        over, under = (self._encode_polynomial(whole * p) for p in (value.top, value.bottom))
        return {"over": over, "under": under}

    def _encode_polynomial(self, polynomial: Polynomial) -> str | list[str]:
        if self.listed is not None:
            entries = coefficients(polynomial, self.listed)
            return [exact_text(entry.leading_coefficient()) for entry in entries]
        text = ""
        for powers, entry in polynomial.terms():
            factors = [
                self.names[i] + ("" if e == 1 else f"^{e}") for i, e in enumerate(powers) if e
            ]
            if abs(entry) != 1 or not factors:
                factors.insert(0, exact_text(abs(entry)))
            text += (" - " if entry < 0 else " + ") + "*".join(factors)
        return text[3:] if text.startswith(" + ") else f"-{text[3:]}"

    def decode(self, place: Field) -> Scalar:
        if not (self.names or (self.listed is not None and isinstance(place.value, list | dict))):
            return place.number()
        if not isinstance(place.value, dict):
            return ratio(self._decode_polynomial(place))
        if not (bottom := self._decode_polynomial(place.only("over", "under")["under"])):
            place.fail("divides by zero")
        return ratio(self._decode_polynomial(place["over"]), bottom)

    def _decode_polynomial(self, place: Field) -> Polynomial:
        if self.listed is not None:
            entries = enumerate(place.items(MAX_DEGREE + 1))
            terms = (item.number() * RING.gen(self.listed) ** i for i, item in entries)
            return sum(terms, RING.constant(0))
        if len(texts := place.text().replace(" - ", " + -").split(" + ")) > _MAX_MONOMIALS:
            raise LimitError(f"{place.path} is past the limit of {_MAX_MONOMIALS} terms")
        monomials: dict[tuple[int, ...], fmpq] = {}
        for text in texts:
            powers, entry = self._decode_monomial(text, place)
            monomials[powers] = monomials.get(powers, 0) + entry
        return RING.from_dict(monomials)

    def _decode_monomial(self, text: str, place: Field) -> tuple[tuple[int, ...], fmpq]:
        indices = {name: index for index, name in self.names.items()}
        powers, entry = [0] * RING.nvars(), fmpq(-1 if text.startswith("-") else 1)
        for position, factor in enumerate(text.removeprefix("-").split("*")):
            if (match := _FACTOR.fullmatch(factor)) is None and not position:
                entry *= replace(place, value=factor).number()
            elif match is None or match[1] not in indices:
                place.fail(f"has {excerpt(factor)}, which is no power of one of its variables")
            else:
                powers[indices[match[1]]] += int(match[2] or 1)
        if max(powers) > MAX_DEGREE:
            raise LimitError(f"{place.path} is past the limit of degree {MAX_DEGREE}")
        return tuple(powers), entry

    def encode_fact(self, fact: Fact) -> dict[str, Any]:
        return {"positive" if fact.strict else "nonnegative": self.encode(fact.polynomial)}

    def decode_fact(self, place: Field, *other_keys: str) -> Fact:
        stated = [key for key in _RELATIONS if key in place.only(*_RELATIONS, *other_keys)]
        if len(stated) != 1:
            place.fail("must have one of the keys nonnegative and positive")
        return Fact(self.decode_polynomial(place[stated[0]]), _RELATIONS[stated[0]])

    def decode_polynomial(self, place: Field) -> Scalar:
        return ratio(self._decode_polynomial(place))


def encode_domain(domain: Domain) -> dict[str, Any]:
    spelling, document = Spelling.of(domain), dict[str, Any]()
    if domain.symbols:
        document["symbols"] = list(domain.symbols)
        document["region"] = list(map(spelling.encode_fact, domain.region))
        document["example"] = list(map(exact_text, domain.example))
    if domain.base is not None:
        document["base"] = spelling.encode(domain.base)
    if (sequence := domain.sequence) is not None:
        document["sequence"] = {
            "name": sequence.name,
            "start": spelling.encode(sequence.start),
            "equation": spelling.encode(sequence.equation),
        }
    return document


def decode_domain(place: Field) -> Domain:
    domain = Domain()
    has_symbols = "symbols" in place
    place.only("base", "sequence", *(("symbols", "region", "example") if has_symbols else ()))
    if has_symbols:
        names = [checked_word(item.text(), item) for item in place["symbols"].items(len(SYMBOLS))]
        spelling = Spelling.of(Domain(tuple(names)))
        region = tuple(map(spelling.decode_fact, place["region"].items(MAX_REGION)))
        example = tuple(item.number() for item in place["example"].items(len(SYMBOLS)))
        domain = Domain(tuple(names), region, example)
    if "base" in place:
        domain = replace(domain, base=Spelling.of(domain).decode(place["base"]))
    if "sequence" in place:
        stated = place["sequence"].only("name", "start", "equation")
        name = checked_word(stated["name"].text(), stated)
        start = Spelling.of(domain).decode(stated["start"])
        spelling = Spelling.of(replace(domain, sequence=DefinedSequence(name, start, start)))
        equation = spelling.decode_polynomial(stated["equation"])
        domain = replace(domain, sequence=DefinedSequence(name, start, equation))
    words = [*domain.symbols, *([domain.sequence.name] if domain.sequence else [])]
    if len({"k", "n", *words}) != 2 + len(words):
        place.fail("uses a name twice, or the name k or n")
    return domain
