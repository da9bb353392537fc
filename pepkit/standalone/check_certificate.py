#!/usr/bin/env python3
"""Check a pepkit certificate whose statement is written out in full.

    python3 check_certificate.py [--quiet] FILE

It prints the theorem that the file proves; with --quiet, only the bounds. The exit status is 0 if
the proofs hold, 1 if one fails, and 2 if the file is malformed. It needs Python 3.9 and nothing
else, and uses no floating point. `pepkit standalone CERTIFICATE --out FILE` writes such a file.

The statement. A *run* gives each of some free vectors a place in a real inner-product space of any
dimension, and each of some free values a real number. An *expression* is a constant, plus multiples
of the values, plus multiples of inner products of combinations of the vectors. A run is *feasible*
if it meets the *conditions*: the operators' inequalities on their samples, the assumptions, and
that some matrices of expressions are positive semidefinite. tau is the supremum, over the feasible
runs, of the least of some expressions, the *measures*.

An upper bound on tau is proved by a weighted sum of the conditions, and a lower bound by a feasible
run. Those two arguments are part 3. Part 1 is linear algebra, 2 reads the file, and 4 prints it.
"""

# ruff: noqa: T201
from __future__ import annotations

import json
import re
import signal
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from functools import cache, partial
from itertools import permutations
from math import isqrt, lcm
from operator import mul
from typing import Any, NamedTuple

Vector = dict[int, Fraction]  # entries that are left out are 0
Matrix = list[Vector]  # by rows

ZERO, ONE = Fraction(0), Fraction(1)
MAX_SIZE, MAX_DIGITS, MAX_BITS = 10_000, 100_000, 2**16  # of a count, a number, a rounded factor
PRIME = 2**521 - 1


class Malformed(Exception):
    """The file is no certificate of this kind."""


class Rejected(Exception):
    """The file's proof does not hold."""


def require(holds: object, otherwise: str, error: type[Exception] = Malformed) -> None:
    if not holds:
        raise error(otherwise)


# Part 1. Exact linear algebra.


def combine(terms: Iterable[tuple[Fraction, Vector]]) -> Vector:
    total: Vector = {}
    for factor, vector in terms:
        for i, entry in vector.items():
            total[i] = total.get(i, ZERO) + factor * entry
    return {i: entry for i, entry in total.items() if entry}


def in_integers(vector: Vector) -> tuple[dict[int, int], int]:
    """The numerators over a common denominator. Sums of integers are far quicker."""
    common = lcm(*(entry.denominator for entry in vector.values()))
    return {i: x.numerator * (common // x.denominator) for i, x in vector.items()}, common


def product(A: Matrix, B: Matrix) -> Matrix:
    rows, result = [in_integers(row) for row in B], []
    for row in A:
        factors, common = in_integers({k: entry / rows[k][1] for k, entry in row.items()})
        total: dict[int, int] = defaultdict(int)
        for k, factor in factors.items():
            for j, entry in rows[k][0].items():
                total[j] += factor * entry
        result.append({j: Fraction(entry, common) for j, entry in total.items() if entry})
    return result


def transpose(A: Matrix, width: int) -> Matrix:
    columns: Matrix = [{} for _ in range(width)]
    for i, row in enumerate(A):
        for j, entry in row.items():
            columns[j][i] = entry
    return columns


def symmetric(triangle: Matrix) -> Matrix:
    return [triangle[i] | column for i, column in enumerate(transpose(triangle, len(triangle)))]


def congruent(B: Matrix, S: Matrix) -> Matrix:
    """B S B', for a symmetric S."""
    return product(B, transpose(product(B, S), len(S)))


def semidefinite_kernel(S: Matrix) -> Matrix | None:
    """A basis of the kernel of the symmetric S, if S is shown to be positive semidefinite.

    Let S k_j = 0 for each j in a set J, where k_j is 1 at j and 0 elsewhere in J. Any x is then a
    combination of the k_j plus a y that is 0 on J, and x'Sx = y'Sy. So it is enough that S, without
    the rows and columns J, is positive definite. It does not matter how the k_j were found.
    """
    for exactly in (False, True):
        guess = guess_kernel(S, exactly)
        rest = [i for i in range(len(S)) if i not in guess]
        kernel = [{i: k[i] for i in rest if i in k} | {j: ONE} for j, k in guess.items()]
        if not any(product(kernel, S)):
            core = [[S[i].get(j, ZERO) for j in rest] for i in rest]
            return kernel if is_definite(core) else None
    return None


def is_definite(S: list[list[Fraction]]) -> bool:
    """True if D S D = L L' + R for a positive diagonal D, any L and a diagonally dominant R.

    Exact elimination would take hours on a large matrix, since its numbers grow with each step.
    """
    size, bits = len(S), 64
    while bits <= MAX_BITS and all(S[i][i] > 0 for i in range(size)):
        lengths = [
            r[i].numerator.bit_length() - r[i].denominator.bit_length() for i, r in enumerate(S)
        ]
        D = [Fraction(2) ** (bits - length // 2) for length in lengths]
        A = [[(D[i] * x * D[j]) // 1 for j, x in enumerate(row)] for i, row in enumerate(S)]
        margin = 4 * size << bits  # more than the rounding of L can take away
        if (L := guess_factor(A, -margin)) is not None:
            R = [[x - sum(map(mul, L[i], L[j])) for j, x in enumerate(A[i])] for i in range(size)]
            # Each entry of A is less than 1 below that of D S D: `size` makes up for a row of them.
            return all(2 * row[i] > size + sum(map(abs, row)) for i, row in enumerate(R))
        if guess_factor(A, margin) is None:
            break
        bits *= 2
    return size == 0


# Nothing rests on the next three functions: what they guess is tested above.


def guess_factor(A: list[list[int]], shift: int) -> list[list[int]] | None:
    """The rows of a Cholesky factor of A + shift I, rounded to integers."""
    L: list[list[int]] = []
    for i, entries in enumerate(A):
        row: list[int] = []
        for j, above in enumerate(L):
            row.append((entries[j] - sum(map(mul, row, above))) // above[j])
        if (pivot := entries[i] + shift - sum(map(mul, row, row))) <= 0:
            return None
        L.append([*row, isqrt(pivot)])
    return L


def guess_kernel(S: Matrix, exactly: bool) -> dict[int, Vector]:
    """Gauss-Jordan elimination, in fractions or, far quicker, modulo a prime."""
    size, pivots = len(S), dict[int, list[Any]]()

    def minus(row: list[Any], factor: Any, other: list[Any]) -> list[Any]:
        if factor:
            row = [x - factor * other[j] if other[j] else x for j, x in enumerate(row)]
        return row if exactly or not factor else [x % PRIME for x in row]

    for numerators, _ in map(in_integers, S):
        row = [
            numerators.get(j, 0) if exactly else numerators.get(j, 0) % PRIME for j in range(size)
        ]
        for j, other in pivots.items():
            row = minus(row, row[j], other)
        if (lead := next((j for j in range(size) if row[j]), None)) is not None:
            row = minus(
                [0] * size, -ONE / row[lead] if exactly else -pow(row[lead], -1, PRIME), row
            )
            pivots = {j: minus(other, other[lead], row) for j, other in pivots.items()}
            pivots[lead] = row
    lift: Any = Fraction if exactly else guess_fraction
    free = (j for j in range(size) if j not in pivots)
    return {j: {i: -lift(row[j]) for i, row in pivots.items() if row[j]} for j in free}


def guess_fraction(residue: int) -> Fraction:
    """A short fraction that equals the residue modulo the prime, by Euclid's algorithm."""
    a, b, s, t = PRIME, residue, 0, 1
    while b * b > PRIME:
        a, b, s, t = b, a % b, t, s - a // b * t
    return Fraction(b, t)


# Part 2. The file. Unknown and repeated keys are refused: they might pass for something checked.


class Expression(NamedTuple):
    """constant + values . F + the sum of weight <vectors[a], vectors[b]> over the products."""

    constant: Fraction
    values: Vector
    products: list[tuple[Fraction, int, int]]


class Sample(NamedTuple):
    """A point x, the operator's answer u there, and a function's value f."""

    x: int
    u: int
    f: Vector


def typed(value: Any, kind: type) -> Any:
    nouns = {
        dict: "an object",
        list: "a list",
        str: "a string",
        int: "a count",
        bool: "true or false",
    }
    if type(value) is not kind:
        raise Malformed(f"expected {nouns[kind]}, not {json.dumps(value)[:40]}")
    return value


def members(value: Any, required: str, **optional: Any) -> list[Any]:
    """The values of the required keys, then those of the optional keys or their defaults."""
    keys, given = [*required.split(), *optional], {**optional, **typed(value, dict)}
    for key in [*keys, *given]:
        require(key in given, f"the key {key!r} is missing")
        require(key in keys, f"the key {key[:40]!r} is unknown")
    return [given[key] for key in keys]


def entries(value: Any, least: int, most: int) -> list[Any]:
    require(
        least <= len(typed(value, list)) <= most, f"expected a list of {least} to {most} entries"
    )
    return list(value)


def number(text: Any) -> Fraction:
    parts, values = typed(text, str).split("/", 1), []
    for part in parts:
        match = re.fullmatch(
            r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]([+-]?[0-9]{1,9}))?", part.strip()
        )
        if match is None or len(part) + abs(int(match[1] or 0)) > MAX_DIGITS + 12:
            raise Malformed(f"{text[:40]!r} is not a number of at most {MAX_DIGITS} digits")
        values.append(Fraction(part))
    require(all(values[1:]), f"{text[:40]!r} divides by zero")
    return values[0] / values[1] if values[1:] else values[0]


def row_of(value: Any, length: int) -> Vector:
    return {i: x for i, x in enumerate(map(number, entries(value, 0, length))) if x}


def combination(value: Any, length: int) -> Vector:
    for key in typed(value, dict):
        is_index = re.fullmatch("0|[1-9][0-9]{0,8}", key) and int(key) < length
        require(is_index, f"{key[:40]!r} is not an index below {length}")
    return {int(key): x for key, text in value.items() if (x := number(text))}


def name_of(text: Any) -> str:
    """Without these marks in their parts, no two conditions have the same name."""
    is_name = typed(text, str).isprintable() and re.fullmatch(r"[^][,.]{1,60}", text)
    require(is_name, f"{text[:40]!r} is no name: 1 to 60 characters, none of [ ] , .")
    return str(text)


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a key or a sample's label is repeated")
    return dict(pairs)


def read_expression(value: Any, dimension: int, value_count: int, vectors: Matrix) -> Expression:
    """The factors of its products are appended to `vectors`."""
    constant, values, listed = members(value, "constant values products")
    products = []
    for weight, a, b in (entries(item, 3, 3) for item in typed(listed, list)):
        products.append((number(weight), len(vectors), len(vectors) + 1))
        vectors += [combination(a, dimension), combination(b, dimension)]
    return Expression(number(constant), combination(values, value_count), products)


class Rule:
    """A class's inequality. Its vectors 0 to 3 are p.x, p.u, q.x, q.u; its values p.f, q.f."""

    def __init__(self, value: Any) -> None:
        self.factors: Matrix = []
        self.stated = read_expression(value, 4, 2, self.factors)
        weights: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
        for weight, a, b in self.stated.products:
            for i, x in self.factors[a].items():
                for j, y in self.factors[b].items():
                    weights[min(i, j), max(i, j)] += weight * x * y
        self.expanded = [(weight, i, j) for (i, j), weight in weights.items() if weight]
        self.uses_q = 1 in self.stated.values or any(j >= 2 for _, _, j in self.expanded)

    def on(self, p: Sample, q: Sample) -> Expression:
        places = p.x, p.u, q.x, q.u
        products = [(weight, places[i], places[j]) for weight, i, j in self.expanded]
        values = combine((factor, (p, q)[i].f) for i, factor in self.stated.values.items())
        return Expression(self.stated.constant, values, products)


class Statement:
    def __init__(self, value: Any) -> None:
        advice = "the statement is not written out in full; `pepkit standalone` does that"
        require("operators" in typed(value, dict), advice)
        d, m, operators, assumptions, measures, matrices, points, rounded, necessary = members(
            value, "vectors values operators assumptions measures",
            matrices={}, points={}, rounded=[], necessary_only=[],
        )  # fmt: skip
        for count in (d, m):
            require(0 <= typed(count, int) <= MAX_SIZE, f"a count is not between 0 and {MAX_SIZE}")
        self.dimension: int = d
        self.value_count: int = m
        self.vectors: Matrix = []  # each combination of the free vectors that the statement uses
        read = partial(read_expression, dimension=d, value_count=m, vectors=self.vectors)

        self.operators: dict[str, tuple[dict[str, Rule], dict[str, Sample]]] = {}
        for name, operator in typed(operators, dict).items():
            given = typed(typed(operator, dict).get("class", {}), dict)
            require(given.keys().isdisjoint({"name", "all"}), advice)
            kind, listed = members(operator, "class samples")
            rules = {
                name_of(name) + (key and f".{name_of(key)}"): Rule(rule)
                for key, rule in typed(members(kind, "inequalities")[0], dict).items()
            }
            samples = []
            for label, x, u, f in (members(p, "label x u f") for p in entries(listed, 0, MAX_SIZE)):
                place = len(self.vectors)
                samples.append((name_of(label), Sample(place, place + 1, combination(f, m))))
                self.vectors += [combination(x, d), combination(u, d)]
            self.operators[name_of(name)] = rules, without_repeats(samples)

        self.assumptions: dict[str, Expression] = {}
        self.equalities = set()
        for name, assumption in typed(assumptions, dict).items():
            is_equality, expression = members(assumption, "equality expression")
            self.assumptions[name_of(name)] = read(expression)
            if typed(is_equality, bool):
                self.equalities.add(name)
        self.matrices = {
            name_of(name): [
                [read(entry) for entry in entries(row, length, length)]
                for length, row in enumerate(entries(rows, 1, MAX_SIZE), 1)
            ]
            for name, rows in typed(matrices, dict).items()
        }
        self.measures = [read(measure) for measure in entries(measures, 1, MAX_SIZE)]

        # The rest constrains nothing, and is only printed.
        self.points = {name: combination(point, d) for name, point in typed(points, dict).items()}
        self.rounded = [[*map(number, entries(pair, 2, 2))] for pair in typed(rounded, list)]
        self.necessary_only = [name_of(name) for name in typed(necessary, list)]
        is_near = all(32 * abs(a - b) <= abs(a) for a, b in self.rounded if a and b)
        require(is_near, "a pair under 'rounded' is no rounding", Rejected)
        names = [*operators, *assumptions, *matrices]
        require(set(necessary) <= set(names), "'necessary_only' names what is not there")
        require(not set(assumptions) & set(matrices), "a matrix has the name of an assumption")

    def conditions(self) -> Iterator[tuple[str, Callable[[], Expression]]]:
        """Each scalar condition's name, and how to get the expression that is >= 0, or = 0."""
        for name in self.assumptions:
            yield name, partial(self.assumptions.__getitem__, name)
        for rules, samples in self.operators.values():
            for name, rule in rules.items():
                for labels in permutations(samples, 2 if rule.uses_q else 1):
                    p, q = samples[labels[0]], samples[labels[-1]]
                    yield f"{name}[{','.join(labels)}]", partial(rule.on, p, q)


# Part 3. The two proofs.


def expand(
    statement: Statement, terms: list[tuple[Fraction, Expression]]
) -> tuple[Fraction, Matrix]:
    """c and the symmetric S for which the sum, but for values, is c - sum S_ij <v_i, v_j>."""
    C: Matrix = [defaultdict(Fraction) for _ in statement.vectors]
    for factor, expression in terms:
        for weight, a, b in expression.products:
            C[a][b] -= factor * weight / 2
            C[b][a] -= factor * weight / 2
    V = statement.vectors
    S = product(transpose(V, statement.dimension), product(C, V))
    return sum((factor * expression.constant for factor, expression in terms), ZERO), S


def check_upper(statement: Statement, value: Any) -> Fraction:
    """Weighted measures + weighted conditions = c - (a nonnegative form), so tau <= c.

    Lemmas come first. A lemma is such a sum without the measures, and with c <= 0. Its nonnegative
    parts then add up to at most 0, so each is 0 in every feasible run. Later sums may use that.
    """
    bound, weights, *main, lemmas = members(
        value, "bound weights multipliers", matrices={}, lemmas=[]
    )
    weights = [number(weight) for weight in typed(weights, list)]
    is_mean = len(weights) == len(statement.measures) and min(weights) >= 0 and sum(weights) == 1
    require(is_mean, "the measures' weights must be nonnegative and sum to 1", Rejected)

    zero = set(statement.equalities)  # the conditions that are known to hold with equality
    # For the Gram matrix (None) or an assumed matrix M, rows B whose span holds the range of M.
    # Then M = B'NB for a semidefinite N, so <W, M> >= 0 whenever B W B' is semidefinite.
    ranges: dict[str | None, Matrix] = {}

    sums = [members(lemma, "multipliers", matrices={}) for lemma in typed(lemmas, list)] + [main]
    for place, (scalars, matrices) in enumerate(sums, 1):
        is_lemma = place < len(sums)
        what = f"lemma {place}" if is_lemma else "the upper bound's proof"
        terms = [] if is_lemma else [(w, statement.measures[i]) for i, w in enumerate(weights)]
        multipliers = {name: number(text) for name, text in typed(scalars, dict).items()}
        used = {name: get() for name, get in statement.conditions() if name in multipliers}
        for name, y in multipliers.items():
            require(name in used, f"the statement has no condition {name[:40]!r}", Rejected)
            require(y >= 0 or name in zero, f"the multiplier of {name!r} is negative", Rejected)
            terms.append((y, used[name]))
        semidefinite: dict[str | None, Matrix] = {}
        for name, rows in typed(matrices, dict).items():
            W = [row_of(row, length) for length, row in enumerate(typed(rows, list), 1)]
            M = statement.matrices.get(name, [])
            require(0 < len(M) == len(W), f"no matrix {name[:40]!r} has order {len(W)}", Rejected)
            for i, row in enumerate(W):
                terms += [(x if i == j else 2 * x, M[i][j]) for j, x in row.items()]
            semidefinite[name] = symmetric(W)
        values = combine((factor, expression.values) for factor, expression in terms)
        require(not values, f"the free values do not cancel in {what}", Rejected)
        c, semidefinite[None] = expand(statement, terms)
        require(
            c <= (0 if is_lemma else number(bound)), f"{what} has too large a constant", Rejected
        )
        for key, W in semidefinite.items():
            B = ranges.get(key)
            kernel = semidefinite_kernel(W if B is None else congruent(B, W))
            if kernel is None:
                matrix = "the slack matrix" if key is None else f"the multiplier of {key!r}"
                raise Rejected(f"in {what}, {matrix} is not shown to be positive semidefinite")
            if is_lemma:  # <W, M> = 0, so the range of M lies in the kernel
                ranges[key] = kernel if B is None else product(kernel, B)
        if is_lemma:
            zero |= {name for name, y in multipliers.items() if y}
    return number(bound)


def check_lower(statement: Statement, value: Any) -> Fraction:
    """A feasible run, in the inner product sum_k axes[k] u_k v_k, that reaches the bound."""
    bound, axes, vectors, values = members(value, "bound axes vectors values")
    axes = [number(weight) for weight in typed(axes, list)]
    coordinates = [row_of(row, len(axes)) for row in typed(vectors, list)]
    F = row_of(values, MAX_SIZE)
    require(all(weight >= 0 for weight in axes), "an axis has a negative weight", Rejected)
    require(
        len(coordinates) == statement.dimension, "the run has the wrong number of vectors", Rejected
    )
    places = product(statement.vectors, coordinates)
    plain = [in_integers(place) for place in places]
    weighted = [in_integers({k: axes[k] * x for k, x in place.items()}) for place in places]

    @cache
    def inner(a: int, b: int) -> Fraction:
        (u, below_u), (v, below_v) = weighted[a], plain[b]
        return Fraction(sum(x * v.get(k, 0) for k, x in u.items()), below_u * below_v)

    def evaluate(expression: Expression) -> Fraction:
        terms = [x * F.get(i, ZERO) for i, x in expression.values.items()]
        terms += [weight * inner(min(a, b), max(a, b)) for weight, a, b in expression.products]
        return sum(terms, expression.constant)

    for name, get in statement.conditions():
        left = evaluate(get())
        holds = left == 0 if name in statement.equalities else left >= 0
        require(holds, f"the run breaks the condition {name!r}", Rejected)
    for name, rows in statement.matrices.items():
        M = symmetric([dict(enumerate(map(evaluate, row))) for row in rows])
        require(semidefinite_kernel(M) is not None, f"the run breaks the matrix {name!r}", Rejected)
    reached = min(map(evaluate, statement.measures))
    require(reached >= number(bound), "the run does not reach the lower bound", Rejected)
    return number(bound)


def check(content: bytes) -> tuple[Statement, Fraction | None, Fraction | None]:
    """The statement, and the lower and the upper bound that the file proves."""
    try:
        document = json.loads(content, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise Malformed(f"it is not valid JSON: {error}") from None
    is_ours = typed(document, dict).get("format") == "pepkit-certificate"
    require(is_ours, "it is not a pepkit certificate for one number of steps")
    _, version, stated, lower, upper = members(
        document, "format version statement", lower={}, upper={}
    )
    require(typed(version, int) in (1, 2, 3), "its format version is not 1, 2 or 3")
    statement = Statement(stated)
    added = {"matrices", "lemmas", "points", "rounded", "necessary_only"}
    require(version > 1 or added.isdisjoint([*stated, *typed(upper, dict)]), "it needs version 2")
    require("lower" in document or "upper" in document, "it proves no bound", Rejected)
    upper = check_upper(statement, upper) if "upper" in document else None
    lower = check_lower(statement, lower) if "lower" in document else None
    return statement, lower, upper


# Part 4. The theorem in words.


def sum_text(terms: Iterable[tuple[Fraction, str]]) -> str:
    parts = [
        ("- " if x < 0 else "+ ") + (name if abs(x) == 1 and name else f"{abs(x)} {name}".strip())
        for x, name in sorted(terms, key=lambda term: term[0] < 0)
        if x
    ]
    return " ".join(parts).removeprefix("+ ") or "0"


def expression_text(expression: Expression, vector: Callable[[int], str], values: list[str]) -> str:
    terms = [(expression.constant, ""), *((x, values[i]) for i, x in expression.values.items())]
    for weight, a, b in expression.products:
        u, v = vector(a), vector(b)
        terms.append((weight, f"|{u}|^2" if u == v else f"<{u}, {v}>"))
    return sum_text(terms)


def rule_text(rule: Rule) -> str:
    def vector(place: int) -> str:
        symbols = "p.x", "p.u", "q.x", "q.u"
        return sum_text((x, symbols[i]) for i, x in rule.factors[place].items())

    return expression_text(rule.stated, vector, ["p.f", "q.f"])


def theorem(statement: Statement) -> Iterator[str]:
    """In ASCII, so that no character of a name can pose as another."""
    return (line.encode("ascii", "backslashreplace").decode() for line in theorem_lines(statement))


def theorem_lines(statement: Statement) -> Iterator[str]:
    """The names of points are the file's own. One that could be misread is put in quotes."""
    symbol = re.compile(r"[^\W\d](?:[\w'*~]|\{[\w+/]+\}|\([\w'*~]+\))*")
    points = {n if symbol.fullmatch(n) else ascii(n): v for n, v in statement.points.items()}
    known = {frozenset(vector.items()): name for name, vector in reversed(points.items())}
    free = [known.get(frozenset({(i, ONE)}), f"v[{i}]") for i in range(statement.dimension)]

    def expanded(vector: Vector) -> str:
        return sum_text((x, free[i]) for i, x in sorted(vector.items()))

    def named(place: int) -> str:
        """A named point, a difference of two, or else a combination of the free vectors."""
        vector = statement.vectors[place]
        for name, other in [("", {}), *points.items()] if len(vector) > 1 else []:
            if first := known.get(frozenset(combine([(ONE, vector), (ONE, other)]).items())):
                return f"{first} - {name}" if name else first
        return expanded(vector)

    values = [f"F[{i}]" for i in range(statement.value_count)]
    text = partial(expression_text, vector=named, values=values)
    yield f"In any dimension, take any vectors {', '.join(free)}"
    if values:
        yield f"and any numbers {', '.join(values)}"
    yield from (f"    and write {n} = {expanded(v)}" for n, v in points.items() if n not in free)
    for operator, (rules, samples) in statement.operators.items():
        yield f"Suppose that the samples (x, u, f) of {operator},"
        for label, p in samples.items():
            value = text(Expression(ZERO, p.f, []))
            yield f"    {label}: ({named(p.x)}, {named(p.u)}, {value}),"
        for name, rule in rules.items():
            which = "any two distinct p, q" if rule.uses_q else "each p"
            yield f"  satisfy, for {which} ({name}),\n    {rule_text(rule)} >= 0"
    for name, expression in statement.assumptions.items():
        relation = "=" if name in statement.equalities else ">="
        yield f"Suppose ({name}) that\n    {text(expression)} {relation} 0"
    for name, rows in statement.matrices.items():
        yield f"Suppose ({name}) that the symmetric matrix with this lower triangle is >= 0:"
        yield from (f"    [{'; '.join(map(text, row))}]" for row in rows)
    least = "the least of " if statement.measures[1:] else ""
    yield f"Let tau be the supremum, under these conditions and no others, of {least}".strip()
    yield from (f"    {text(measure)}" for measure in statement.measures)
    for given, used in statement.rounded:
        yield f"The file remarks that {used} stands for the float {decimal(given, ROUND_FLOOR)}."
    for name in statement.necessary_only:
        yield f"The file remarks that {name} stands for more than it states."


def decimal(value: Fraction, rounding: str) -> str:
    return str(Context(prec=10, rounding=rounding).divide(value.numerator, value.denominator))


def bounds_text(lower: Fraction | None, upper: Fraction | None) -> str:
    """Decimals are rounded outward."""
    if lower == upper and len(str(upper)) <= 80:
        return f"tau = {upper}"
    left = "" if lower is None else f"{decimal(lower, ROUND_FLOOR)} <= "
    right = "" if upper is None else f" <= {decimal(upper, ROUND_CEILING)}"
    return f"{left}tau{right}" + ", and the two bounds are equal" * (lower == upper)


def main(arguments: list[str]) -> int:
    paths = [argument for argument in arguments if argument != "--quiet"]
    if len(paths) != 1 or paths[0].startswith("-"):
        print("usage: python3 check_certificate.py [--quiet] FILE", file=sys.stderr)
        return 0 if paths in (["-h"], ["--help"]) else 2
    try:
        with open(paths[0], "rb") as file:
            statement, lower, upper = check(file.read())
    except (OSError, Malformed, Rejected) as error:
        is_false = isinstance(error, Rejected)
        print(f"{'rejected' if is_false else 'error'}: {paths[0]}: {error}", file=sys.stderr)
        return 1 if is_false else 2
    for line in () if "--quiet" in arguments else theorem(statement):
        print(line)
    print(f"Verified in exact arithmetic: {bounds_text(lower, upper)}")
    return 0


if __name__ == "__main__":
    getattr(sys, "set_int_max_str_digits", int)(0)  # by default Python reads only 4300 digits
    if hasattr(signal, "SIGPIPE"):  # end quietly if the reader leaves, as `head` does
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    sys.exit(main(sys.argv[1:]))
