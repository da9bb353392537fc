"""The two exact checks. Each rebuilds every inequality it needs from the program."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from flint import fmpq, fmpz, fmpz_mat

from pepkit.errors import InvalidCertificate, excerpt
from pepkit.kernel import linear
from pepkit.kernel.algebra import Expression, Matrix
from pepkit.kernel.linear import (
    ONE,
    ZERO,
    Report,
    Vector,
    add_multiple,
    apply,
    dot,
    product,
    silent,
)
from pepkit.kernel.program import Family, Pair, Program
from pepkit.kernel.semidefinite import Face, is_semidefinite
from pepkit.rationals import short_text

_ROWS_AT_ONCE = 64


Triangle = Sequence[Vector]  # a symmetric matrix; what lies above the diagonal is not read


@dataclass(frozen=True)
class Lemma:
    """Weighted inequalities that add up to a constant <= 0 minus squares.

    Each of them is then tight in every run, and each square is zero.
    """

    multipliers: Mapping[str, fmpq]
    matrices: Mapping[str, Triangle] = field(default_factory=dict)


@dataclass(frozen=True)
class UpperProof:
    """Weights of the measures, and multipliers by inequality name. Those left out are zero."""

    bound: fmpq
    multipliers: Mapping[str, fmpq]
    weights: Sequence[fmpq] = (ONE,)
    #: The multiplier W of each matrix inequality M >= 0, which adds <W, M>.
    matrices: Mapping[str, Triangle] = field(default_factory=dict)
    lemmas: Sequence[Lemma] = ()


@dataclass(frozen=True)
class LowerProof:
    """A run: coordinates of each free vector, in the inner product sum_a axes[a] u_a v_a."""

    bound: fmpq
    axes: Sequence[fmpq]
    coordinates: Sequence[Vector]
    values: Vector

    def weighted(self, coordinates: Vector) -> Vector:
        return {axis: self.axes[axis] * entry for axis, entry in coordinates.items()}

    def evaluate(self, expression: Expression) -> fmpq:
        total = expression.constant + dot(expression.values, self.values)
        for weight, a, b in expression.products:
            left, right = apply(a, self.coordinates), apply(b, self.coordinates)
            total += weight * dot(self.weighted(left), right)
        return total


@dataclass(frozen=True)
class Lagrangian:
    """weighted measures + weighted inequalities = constant + values . F - <slack, Gram>."""

    constant: fmpq
    values: Vector
    slack: list[Vector]


def symmetric(triangle: Triangle) -> list[Vector]:
    lower = [{j: x for j, x in row.items() if j <= i and x} for i, row in enumerate(triangle)]
    return [a | b for a, b in zip(lower, linear.transpose(lower, len(lower)), strict=True)]


def lagrangian(program: Program, proof: UpperProof, report: Report = silent) -> Lagrangian:
    """The weighted sum, after making sure that its scalar weights have the right signs."""
    weights = proof.weights
    if len(weights) != len(program.measures) or min(weights) < 0 or sum(weights) != 1:
        raise InvalidCertificate("the measures' weights must be nonnegative and sum to 1")
    tight = {name for lemma in proof.lemmas for name, y in lemma.multipliers.items() if y}
    terms = list(zip(weights, program.measures, strict=True))
    return _weighted_sum(program, proof, terms, tight, report)


def _weighted_sum(
    program: Program,
    proof: UpperProof | Lemma,
    terms: list[tuple[fmpq, Expression]],
    tight: Collection[str],
    report: Report,
) -> Lagrangian:
    for name, triangle in proof.matrices.items():
        if len(matrix := program.matrices.get(name, ())) != len(triangle) or not matrix:
            raise InvalidCertificate(
                f"the statement has no matrix of order {len(triangle)} named {excerpt(name)}"
            )
        for i, row in enumerate(symmetric(triangle)):
            terms += [(x * (1 if i == j else 2), matrix[i][j]) for j, x in row.items() if j <= i]
    multipliers = dict(enumerate([*proof.multipliers.values(), *(y for y, _ in terms)]))
    linear.require_room(len(multipliers), linear.common_denominator(multipliers).bit_length())

    # The quadratic part is vectors' C vectors, with C sparse; the samples' x and u come first.
    vectors: list[Vector] = []
    start = {}
    for graph in program.graphs:
        start[graph] = len(vectors)
        vectors += graph.vectors
    C: list[Vector] = [{} for _ in vectors]
    constant = ZERO
    values: Vector = {}
    for name, multiplier in proof.multipliers.items():
        report()
        assumption = program.conditions.get(name)
        is_zero = name in tight or (assumption is not None and assumption.equality)
        if multiplier < 0 and not is_zero:
            raise InvalidCertificate(f"the multiplier of {excerpt(name)} is negative")
        if assumption is not None:
            terms.append((multiplier, assumption.expression))
            continue
        if (found := program.find(name)) is None:
            raise InvalidCertificate(f"the statement has no inequality named {excerpt(name)}")
        family, pair = found
        places = [start[family.graph] + 2 * i + part for i in pair for part in (0, 1)]
        for place, row in zip(places, family.rule.matrix, strict=True):
            target = C[place]
            for column, entry in row.items():
                target[places[column]] = target.get(places[column], ZERO) - multiplier * entry
        constant += multiplier * family.rule.template.constant
        for side, entry in family.rule.template.values.items():
            add_multiple(values, multiplier * entry, family.graph.samples[pair[side]].f.values)
    for multiplier, expression in terms:
        constant += multiplier * expression.constant
        add_multiple(values, multiplier, expression.values)
        for weight, a, b in expression.products:
            half = -multiplier * weight / 2
            C += [{len(vectors) + 1: half}, {len(vectors): half}]
            vectors += [a, b]
    d, C = program.dimension, [{j: entry for j, entry in row.items() if entry} for row in C]
    slack = product(linear.transpose(vectors, d), product(C, vectors, d, report), d, report)
    return Lagrangian(constant, values, slack)


def check_upper(program: Program, proof: UpperProof, report: Report = silent) -> None:
    """Raise unless least measure <= weighted measures <= Lagrangian <= constant <= bound."""
    gram, faces, tight = Face(), {name: Face() for name in program.matrices}, set[str]()
    for number, lemma in enumerate(proof.lemmas, 1):
        total = _weighted_sum(program, lemma, [], tight, report)
        parts = [(faces[name], symmetric(W)) for name, W in lemma.matrices.items()]
        parts.append((gram, total.slack))
        if total.constant > 0 or total.values or not all(f.narrow(W) for f, W in parts):
            raise InvalidCertificate(f"lemma {number} is not a constant <= 0 minus squares")
        tight |= {name for name, multiplier in lemma.multipliers.items() if multiplier}
    total = lagrangian(program, proof, report)
    for name, W in proof.matrices.items():
        if not is_semidefinite(faces[name].restricted(symmetric(W))):
            raise InvalidCertificate(f"the multiplier of {name!r} is not positive semidefinite")
    if total.constant > proof.bound:
        raise InvalidCertificate(
            f"the multipliers prove {short_text(total.constant)} at best, "
            f"which is above the stated upper bound {short_text(proof.bound)}"
        )
    if total.values:
        raise InvalidCertificate("the function values do not cancel in the weighted inequalities")
    if not is_semidefinite(gram.restricted(total.slack), report):
        raise InvalidCertificate(
            "the multipliers do not prove the upper bound for this statement: "
            "their slack matrix is not positive semidefinite"
        )


def check_lower(program: Program, proof: LowerProof, report: Report = silent) -> None:
    """Raise unless the run meets every inequality and every measure reaches the bound."""
    if len(proof.coordinates) != program.dimension:
        raise InvalidCertificate(
            f"the witness has {len(proof.coordinates)} vectors; "
            f"the statement needs {program.dimension}"
        )
    if any(weight < 0 for weight in proof.axes):
        raise InvalidCertificate("an axis of the witness has a negative weight")
    for name, assumption in program.conditions.items():
        value = proof.evaluate(assumption.expression)
        if value < 0 or (assumption.equality and value):
            raise InvalidCertificate(
                f"the witness is infeasible: it breaks the assumption {name!r}"
            )
    for name, matrix in program.matrices.items():
        if not is_semidefinite(_matrix_at(matrix, proof)):
            raise InvalidCertificate(
                f"the witness is infeasible: the matrix {name!r} is not positive semidefinite"
            )
    for family in program.families:
        if (pair := _violation(family, proof, report)) is not None:
            raise InvalidCertificate(
                f"the witness is infeasible: it breaks the inequality {family.name_of(pair)}"
            )
    reached = min(proof.evaluate(measure) for measure in program.measures)
    if reached < proof.bound:
        raise InvalidCertificate(
            f"the witness reaches {short_text(reached)}, "
            f"which is below the stated lower bound {short_text(proof.bound)}"
        )


def _matrix_at(matrix: Matrix, proof: LowerProof) -> list[Vector]:
    return symmetric([linear.sparse(map(proof.evaluate, row)) for row in matrix])


def _violation(family: Family, proof: LowerProof, report: Report) -> Pair | None:
    """A pair whose inequality fails. The value at (i, j) is left[i] . right[j]; signs suffice."""
    r, Q, template = len(proof.axes), family.rule.entry, family.rule.template
    linear.require_room(max(len(family), len(family.graph.vectors) * r), 0)
    points = product(family.graph.vectors, proof.coordinates, r, report)
    left, right = [], []
    for i, sample in enumerate(family.graph.samples):
        report()
        x, u, f = points[2 * i], points[2 * i + 1], dot(sample.f.values, proof.values)
        wx, wu = proof.weighted(x), proof.weighted(u)
        xx, xu, uu = dot(wx, x), dot(wx, u), dot(wu, u)
        as_p, as_q = (
            Q(a, a) * xx
            + 2 * Q(a, a + 1) * xu
            + Q(a + 1, a + 1) * uu
            + template.values.get(a // 2, ZERO) * f
            for a in (0, 2)
        )
        cross = [linear.combine([(2 * Q(0, b), wx), (2 * Q(1, b), wu)]) for b in (2, 3)]
        left.append(_integer_row(cross, r, as_p + template.constant, ONE))
        right.append(_integer_row([x, u], r, ONE, as_q))
    bits = max((entry.bit_length() for row in left + right for entry in row), default=0)
    linear.require_room(len(right) * max(2 * r + 2, _ROWS_AT_ONCE), bits)
    columns = fmpz_mat(right).transpose()
    first = 0
    block: list[list[fmpz]] = []
    for i, j in family.pairs():  # in increasing order of i
        if i >= first + len(block):
            report()
            first, block = i, (fmpz_mat(left[i : i + _ROWS_AT_ONCE]) * columns).tolist()
        if block[i - first][j] < 0:
            return i, j
    return None


def _integer_row(vectors: Sequence[Vector], length: int, *tail: fmpq) -> list[fmpz]:
    """The vectors, then the tail, times a positive integer that clears their denominators."""
    row = [vector.get(axis, ZERO) for vector in vectors for axis in range(length)] + list(tail)
    denominator = linear.common_denominator(linear.sparse(row))
    return [entry.p * (denominator // entry.q) for entry in row]
