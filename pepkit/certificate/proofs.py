"""A Lyapunov proof to and from JSON. docs/rate-certificates.md describes the format."""

from __future__ import annotations

from typing import Any

from pepkit.certificate.coefficients import Spelling
from pepkit.certificate.fields import Field
from pepkit.certificate.recurrences import (
    MAX_TERMS,
    Reader,
    Writer,
    decode_name,
    members,
    without_empty,
)
from pepkit.errors import LimitError, excerpt
from pepkit.kernel.inequalities import Inequality
from pepkit.kernel.lyapunov import Argument, Cases, Proof
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import Call
from pepkit.kernel.signs import Derivation, Identity, Lemma, Split, Term

MAX_START = 32
MAX_HISTORY = 3
_MAX_CONDITIONS = MAX_START + 8
_MAX_SAMPLES = 64  # that one inequality is about
_MAX_INVARIANTS = 16
_MAX_FACTORS = 32  # of one term of a lemma
_MAX_EXPONENT = 200
_MAX_NESTING = 80  # of cases within cases
_BRANCHES = "split", "nonnegative", "negative"


def _encode_term(term: Term, spelling: Spelling) -> list[Any]:
    return [spelling.encode(f) if e == 1 else [spelling.encode(f), e] for f, e in term]


def _encode_derivation(derivation: Derivation, spelling: Spelling) -> dict[str, Any]:
    if isinstance(derivation, Split):
        return {
            "split": spelling.encode(derivation.polynomial),
            "nonnegative": _encode_derivation(derivation.nonnegative, spelling),
            "negative": _encode_derivation(derivation.negative, spelling),
        }
    terms, divisor = (
        [_encode_term(term, spelling) for term in side]
        for side in (derivation.terms, derivation.divisor)
    )
    return {"terms": terms} if divisor == [[]] else {"terms": terms, "divisor": divisor}


def _key(inequality: Inequality) -> str:
    return ", ".join([*map(str, inequality.about), inequality.rule]).removesuffix(", ")


def _encode_argument(argument: Argument, writer: Writer) -> dict[str, Any]:
    spelling = writer.spelling
    multipliers = [
        {"about": list(map(str, about))}
        | without_empty({"rule": rule, "direction": list(map(spelling.encode, direction))})
        | {"weight": spelling.encode(weight)}
        for (about, rule, direction), weight in argument.multipliers
    ]
    squares = [
        {"weight": spelling.encode(weight), "vector": writer.combination(vector)}
        for weight, vector in argument.squares
    ]
    lemmas = [
        spelling.encode_fact(lemma.fact) | {"by": _encode_derivation(lemma.derivation, spelling)}
        for lemma in argument.lemmas
    ]
    return without_empty({"multipliers": multipliers, "squares": squares, "lemmas": lemmas})


def _encode_listed(argument: Argument, spelling: Spelling) -> dict[str, Any]:
    """Version 1 has one weight for each inequality, and its checker finds the squares."""
    weights: dict[str, Scalar] = {}
    for inequality, weight in argument.multipliers:
        weights[_key(inequality)] = weights.get(_key(inequality), 0) + weight
    return {key: spelling.encode(weight) for key, weight in weights.items()}


def encode_proof(proof: Proof | Cases, writer: Writer) -> dict[str, Any]:
    spelling = writer.spelling
    if isinstance(proof, Cases):
        return {
            "split": spelling.encode(proof.polynomial),
            "nonnegative": encode_proof(proof.nonnegative, writer),
            "negative": encode_proof(proof.negative, writer),
        }
    document = {
        "start": proof.start,
        "history": proof.history,
        "constant": spelling.encode(proof.constant),
        **{name: writer.quadratic(function) for name, function in proof.functions.items()},
        **({} if proof.weight is None else {"w": spelling.encode(proof.weight)}),
    }
    named = proof.arguments.items()
    if writer.listed:
        return document | {"multipliers": {name: _encode_listed(a, spelling) for name, a in named}}
    invariants = list(map(spelling.encode_fact, proof.invariants))
    document |= without_empty({"probes": writer.calls(proof.probes), "invariants": invariants})
    return document | {"arguments": {name: _encode_argument(a, writer) for name, a in named}}


def _optional(field: Field, key: str, most: int = MAX_TERMS) -> list[Field]:
    return field[key].items(most) if key in field else []


def _decode_term(field: Field, spelling: Spelling) -> Term:
    factors = []
    for item in field.items(_MAX_FACTORS):
        if not isinstance(item.value, list):
            factors.append((spelling.decode_polynomial(item), 1))
        elif len(pair := item.items(2)) == 2:
            factors.append((spelling.decode_polynomial(pair[0]), pair[1].count(_MAX_EXPONENT)))
        else:
            item.fail("must be a polynomial, or a polynomial and its exponent")
    return factors


def _branches(field: Field, spelling: Spelling, depth: int) -> tuple[Scalar, Field, Field]:
    if depth > _MAX_NESTING:
        raise LimitError(f"cases are nested past the limit of {_MAX_NESTING} levels")
    polynomial = spelling.decode_polynomial(field.only(*_BRANCHES)["split"])
    return polynomial, field["nonnegative"], field["negative"]


def _decode_derivation(field: Field, spelling: Spelling, depth: int = 0) -> Derivation:
    if "split" in field:
        polynomial, *cases = _branches(field, spelling, depth)
        return Split(polynomial, *(_decode_derivation(c, spelling, depth + 1) for c in cases))
    sides = [key for key in ("terms", "divisor") if key == "terms" or key in field]
    sums = [field.only(*sides)[key].items(MAX_TERMS) for key in sides]
    return Identity(*([_decode_term(term, spelling) for term in terms] for terms in sums))


def _decode_argument(field: Field, reader: Reader) -> Argument:
    spelling, multipliers = reader.spelling, []
    for item in _optional(field.only("multipliers", "squares", "lemmas"), "multipliers"):
        about = item.only("about", "rule", "direction", "weight")["about"].items(_MAX_SAMPLES)
        inequality = Inequality(
            tuple(decode_name(name.text(), name) for name in about),
            item["rule"].text() if "rule" in item else "",
            tuple(map(spelling.decode, _optional(item, "direction", _MAX_SAMPLES))),
        )
        multipliers.append((inequality, spelling.decode(item["weight"])))
    squares = [
        (
            spelling.decode(item.only("weight", "vector")["weight"]),
            reader.combination(item["vector"]),
        )
        for item in _optional(field, "squares")
    ]
    lemmas = [
        Lemma(spelling.decode_fact(item, "by"), _decode_derivation(item["by"], spelling))
        for item in _optional(field, "lemmas")
    ]
    return Argument(multipliers, squares, lemmas)


def _decode_listed(field: Field, reader: Reader) -> Argument:
    multipliers = []
    for key, member in members(field, MAX_TERMS):
        if len(parts := key.split(", ")) not in (2, 3) or not all(parts):
            field.fail(f"has {excerpt(key)}, which does not name two samples")
        about = decode_name(parts[0], field), decode_name(parts[1], field)
        multipliers.append((Inequality(about, "".join(parts[2:])), reader.spelling.decode(member)))
    return Argument(multipliers)


def decode_proof(field: Field, reader: Reader, has_horizon: bool, depth: int = 0) -> Proof | Cases:
    spelling = reader.spelling
    listed = spelling.listed is not None
    if "split" in field and not listed:
        polynomial, *cases = _branches(field, spelling, depth)
        return Cases(polynomial, *(decode_proof(c, reader, has_horizon, depth + 1) for c in cases))
    functions = [] if has_horizon else ["V", "U"] if "U" in field else ["V"]
    keys = ["multipliers"] if listed else ["arguments", "probes", "invariants"]
    field.only("start", "history", "constant", *keys, *functions, *(["w"] if "U" in field else []))
    decode_argument = _decode_listed if listed else _decode_argument
    # Each case has its own probes, so their names mean one thing within it only.
    own = reader.branch()
    probes = own.calls(field["probes"], "probe") if "probes" in field else []
    if not all(isinstance(probe, Call) for probe in probes):
        field["probes"].fail("must be calls")
    return Proof(
        field["start"].count(MAX_START),
        field["history"].count(MAX_HISTORY),
        spelling.decode(field["constant"]),
        {name: reader.quadratic(field[name]) for name in functions},
        spelling.decode(field["w"]) if "U" in field else None,
        {name: decode_argument(a, reader) for name, a in members(field[keys[0]], _MAX_CONDITIONS)},
        probes,
        list(map(spelling.decode_fact, _optional(field, "invariants", _MAX_INVARIANTS))),
    )
