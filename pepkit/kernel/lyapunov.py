"""The exact check of `measure_n <= bound(n) * initial`, for every n >= 1 and on a whole region.

With bound(k) = decay^k b(k), a constant C > 0 and a Lyapunov function V, the conditions are

    V base        V_start <= C decay^start initial
    V decrease    V_k <= decay V_(k-1)                        for every k > start
    measure       (C / b(k)) measure_k <= V_k + w(k) U_k      for every k >= start, k >= 1
    n=1, ...      (C / b(n)) measure_n <= C decay^n initial   for each 1 <= n < start

U may be left out. If it is not, w(k) >= 0, and U_k <= 0 follows from

    U base        U_start <= 0
    U decrease    U_k <= decay U_(k-1)                        for every k > start

A theorem about one n has the one condition C measure_n <= C bound(n) initial. Each condition holds
if its two sides differ by weighted inequalities of the run, plus a sum of squares.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from pepkit.errors import InvalidCertificate
from pepkit.kernel.algebra import NOTHING, Expression, gram_matrix
from pepkit.kernel.domain import Domain
from pepkit.kernel.inequalities import Inequality, statement
from pepkit.kernel.linear import ONE, ZERO, Vector, combine
from pepkit.kernel.ratio import SEQUENCE, Scalar, parts, power, substituted, variables_of
from pepkit.kernel.recurrence import Call, Combination, Quadratic, Recurrence
from pepkit.kernel.run import Run
from pepkit.kernel.semidefinite import is_semidefinite
from pepkit.kernel.signs import ANY, NONNEGATIVE, POSITIVE, Fact, Facts, Lemma, Requirement


@dataclass(frozen=True)
class Bound:
    """decay^n * ratio, with the ratio taken at step n. The decay may have symbols."""

    ratio: Scalar
    decay: Scalar = ONE

    def at(self, n: int, domain: Domain) -> Scalar:
        return power(self.decay, n) * domain.at(self.ratio, n)


@dataclass(frozen=True)
class Theorem:
    recurrence: Recurrence
    bound: Bound
    #: The one n that it is about; None if it is about every n >= 1.
    horizon: int | None = None


@dataclass(frozen=True)
class Argument:
    """Why one condition holds."""

    #: An inequality may come several times. The weight of an equality may have either sign.
    multipliers: Sequence[tuple[Inequality, Scalar]] = ()
    #: weight * |vector|^2. They may be left out if the coefficients have one variable, k or t.
    squares: Sequence[tuple[Scalar, Combination]] = ()
    #: For the signs that factoring does not show.
    lemmas: Sequence[Lemma] = ()


@dataclass(frozen=True)
class Proof:
    start: int
    #: How many of the latest steps' calls V_k may look back on.
    history: int
    constant: Scalar
    #: "V", and perhaps "U". None at all for a theorem about one n.
    functions: Mapping[str, Quadratic]
    #: w, if there is a U.
    weight: Scalar | None
    #: By the name of the condition. One that is left out is empty.
    arguments: Mapping[str, Argument]
    #: Calls at points that the method never visits, for V and the inequalities to use.
    probes: Sequence[Call] = ()
    #: What holds for every term s_k of the sequence, by induction.
    invariants: Sequence[Fact] = ()


@dataclass(frozen=True)
class Cases:
    """One proof for where a polynomial in the symbols is at least 0, and one for the rest."""

    polynomial: Scalar
    nonnegative: Proof | Cases
    negative: Proof | Cases

    def branches(self, theorem: Theorem) -> Iterator[tuple[Theorem, Proof | Cases]]:
        domain = theorem.recurrence.domain
        facts = Fact(self.polynomial), Fact(-self.polynomial, strict=True)
        for fact, proof in zip(facts, (self.nonnegative, self.negative), strict=True):
            part = replace(domain, region=(*domain.region, fact))
            yield replace(theorem, recurrence=replace(theorem.recurrence, domain=part)), proof


@dataclass(frozen=True)
class Condition:
    """`C (initial - measure) + sum of factor * function_(k - lag) >= 0`, for the k of `run`."""

    name: str
    run: Run
    #: By the function's name and the lag.
    factors: Mapping[tuple[str, int], Scalar]
    initial: Expression = NOTHING
    measure: Expression = NOTHING

    def form(self, proof: Proof) -> Expression:
        total = (self.initial - self.measure) * proof.constant
        for (name, lag), factor in self.factors.items():
            total += self.run.form(proof.functions[name], lag) * factor
        return total


def conditions(
    theorem: Theorem, start: int, history: int, weight: Scalar | None, probes: Sequence[Call] = ()
) -> Iterator[Condition]:
    recurrence, bound = theorem.recurrence, theorem.bound
    if start < history:
        raise InvalidCertificate("the start must be at least the history")

    def initial(run: Run) -> Expression:
        return run.form(recurrence.initial.value, run.k) * power(bound.decay, run.k)

    def measure(run: Run) -> Expression:
        if not (ratio := run.scalar(bound.ratio)):
            raise InvalidCertificate(f"the bound is not positive at k = {run.k}")
        run.require(ratio, POSITIVE, "the bound")
        return run.form(recurrence.bounded) * (1 / ratio)

    if (n := theorem.horizon) is not None:
        run = Run(recurrence, n, None, probes)
        allowed = initial(run) * run.scalar(bound.ratio)
        yield Condition(f"n={n}", run, {}, allowed, run.form(recurrence.bounded))
        return
    first = Run(recurrence, start, None, probes)
    window = Run(recurrence, start + 1, history + 1, probes)
    for name in "V" if weight is None else "VU":
        allowed = initial(first) if name == "V" else NOTHING
        yield Condition(f"{name} base", first, {(name, 0): -ONE}, allowed)
        yield Condition(f"{name} decrease", window, {(name, 1): bound.decay, (name, 0): -ONE})
    run, factors = Run(recurrence, max(start, 1), history, probes), {("V", 0): ONE}
    if weight is not None:
        factors["U", 0] = run.scalar(weight)
        run.require(factors["U", 0], NONNEGATIVE, "the weight of U")
    yield Condition("measure", run, factors, measure=measure(run))
    for n in range(1, start):
        run = Run(recurrence, n, None, probes)
        yield Condition(f"n={n}", run, {}, initial(run), measure(run))


def slack(condition: Condition, proof: Proof) -> Expression:
    """The condition, less the weighted inequalities and squares, whose signs it requires."""
    run, total = condition.run, condition.form(proof)
    argument = proof.arguments.get(condition.name, Argument())
    for inequality, multiplier in argument.multipliers:
        stated, lag = statement(run, inequality)
        weight, what = run.scalar(multiplier), ", ".join(map(str, inequality.about))
        run.require(weight, ANY if stated.equality else NONNEGATIVE, f"the multiplier of {what}")
        for entry in inequality.direction:
            run.scalar(entry)
        total -= run.form(stated.value, lag) * weight
    for weight, vector in argument.squares:
        run.require(run.scalar(weight), NONNEGATIVE, "the weight of a square")
        total -= run.form(Quadratic([(weight, vector, vector)]))
    return total


def squares(matrix: Mapping[int, Vector]) -> list[tuple[Scalar, Vector]]:
    """The symmetric matrix as a sum of weight * v v', by elimination from the shortest pivot."""
    rows, found = dict(matrix), []
    while rows:
        if any(i not in row for i, row in rows.items()):
            raise InvalidCertificate("what is left is not a sum of squares")
        pivot = min(rows, key=lambda i: (rows[i][i].height_bits(), len(rows[i]), i))
        weight = rows[pivot][pivot]
        vector = combine([(1 / weight, rows[pivot])])
        found.append((weight, vector))
        rows = {
            i: rest
            for i, row in rows.items()
            if (rest := combine([(ONE, row), (-row.get(pivot, ZERO), vector)]))
        }
    return found


def _require_semidefinite(matrix: Mapping[int, Vector], facts: Facts) -> None:
    """For a matrix of numbers, or of functions of one variable that runs through whole steps.

    Where all weights of the squares are finite and positive, so are the minors that elimination
    divided by. At any other step the matrix is tested as it stands.
    """
    places = {index: place for place, index in enumerate(matrix)}

    def require_at(values: Mapping[int, Scalar], where: str) -> None:
        rows = [
            {places[j]: v for j, e in row.items() if (v := substituted(e, values))}
            for row in matrix.values()
        ]
        if not is_semidefinite(rows):
            raise InvalidCertificate(f"what is left is not a sum of squares{where}")

    used = {i for row in matrix.values() for entry in row.values() for i in variables_of(entry)}
    if not used:
        require_at({}, "")
        return
    if (steps := next((s for s in facts.steps if used == {s.index}), None)) is None:
        raise InvalidCertificate("the multipliers and squares do not add up to it")
    for weight, _ in squares(matrix):
        top, bottom = parts(weight)
        for k, _ in steps.not_positive(top * bottom):
            require_at({steps.index: steps.at(k)}, f" at k = {k}")


class Obligation(NamedTuple):
    """Signs that must follow from the facts, with the lemmas of the argument of this name."""

    name: str
    facts: Facts
    requirements: Sequence[Requirement]


def _premises(theorem: Theorem, proof: Proof) -> Iterator[Obligation]:
    """That the classes, the bound and the sequence are defined on the whole region."""
    domain, invariants = theorem.recurrence.domain, proof.invariants
    required = list(domain.is_defined())

    def require(value: Scalar, signs: frozenset[int], what: str) -> None:
        required.append(Requirement(domain.parameter(value, what), signs, what))

    require(theorem.bound.decay, NONNEGATIVE, "the decay")
    require(proof.constant, POSITIVE, "the constant of the proof")
    for name, kind in theorem.recurrence.operators.items():
        for value in kind.parameters.values():
            require(value, ANY, f"a parameter of the class of {name}")
        for value, strict in kind.requirements:
            require(value, POSITIVE if strict else NONNEGATIVE, f"what the class of {name} needs")
    if domain.sequence is None:
        if invariants:
            raise InvalidCertificate("it has invariants, but no sequence")
        yield Obligation("region", Facts().given(domain.region), required)
        return
    kept = [Requirement(fact.polynomial, fact.signs, "an invariant") for fact in invariants]
    if any(variables_of(fact.polynomial) & set(SEQUENCE[1:]) for fact in invariants):
        raise InvalidCertificate("an invariant may speak of one term of the sequence only")
    required += [item._replace(value=domain.at(item.value, 0)) for item in kept]
    yield Obligation("region", Facts().given(domain.region), required)
    exists = list(domain.sequence.has_root())
    yield Obligation("sequence", domain.facts(1, True, invariants, unsettled=2), exists)
    yield Obligation("invariants", domain.facts(1, True, invariants, unsettled=1), kept)


def obligations(theorem: Theorem, proof: Proof) -> Iterator[Obligation]:
    """All signs that the proof rests on. Raises `InvalidCertificate` if its algebra is wrong.

    The algebra is in rational functions, so it holds wherever none of them has a pole.
    """
    yield from _premises(theorem, proof)
    domain = theorem.recurrence.domain
    for condition in conditions(theorem, proof.start, proof.history, proof.weight, proof.probes):
        run = condition.run
        facts = domain.facts(run.k, run.window is not None, proof.invariants)
        with _blamed(condition.name):
            rest = slack(condition, proof)
            run.require(rest.constant, NONNEGATIVE, "the constant that is left")
        yield Obligation(condition.name, facts, list(run.requirements))
        with _blamed(condition.name):
            if not all(map(facts.is_zero, rest.values.values())):
                raise InvalidCertificate("the function values do not cancel")
            matrix = gram_matrix(rest)
            if not all(facts.is_zero(entry) for row in matrix.values() for entry in row.values()):
                _require_semidefinite(matrix, facts)


@contextmanager
def _blamed(name: str) -> Iterator[None]:
    try:
        yield
    except InvalidCertificate as error:
        raise InvalidCertificate(f"the condition {name!r} fails: {error}") from None


def check_theorem(theorem: Theorem, proof: Proof | Cases) -> None:
    """Raise `InvalidCertificate` unless the region has a point, and the proof holds on all."""
    domain = theorem.recurrence.domain
    Facts().given(domain.region)  # they must be polynomials
    if not domain.contains(domain.example):
        raise InvalidCertificate("the example is not a point of the region")
    _check(theorem, proof)


def _check(theorem: Theorem, proof: Proof | Cases) -> None:
    if isinstance(proof, Cases):
        for part, own in proof.branches(theorem):
            _check(part, own)
        return
    unused = set(proof.arguments)
    for name, facts, requirements in obligations(theorem, proof):
        unused.discard(name)
        with _blamed(name):
            facts = facts.with_lemmas(proof.arguments.get(name, Argument()).lemmas)
            for requirement in requirements:
                facts.require(requirement)
    if unused:
        raise InvalidCertificate("it has multipliers for a condition that the proof does not have")
