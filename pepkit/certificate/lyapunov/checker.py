"""The exact check of `measure_n <= bound(n) * initial` for every n >= 1.

With bound(k) = decay^k b(k), a constant C > 0 and a Lyapunov function V, the conditions are

    V base        V_start <= C decay^start initial
    V decrease    V_k <= decay V_(k-1)                        for every k > start
    measure       (C / b(k)) measure_k <= V_k + w(k) U_k      for every k >= start, k >= 1
    n=1, ...      (C / b(n)) measure_n <= C decay^n initial   for each 1 <= n < start

U may be left out. If it is not, w(k) >= 0, and U_k <= 0 follows from

    U base        U_start <= 0
    U decrease    U_k <= decay U_(k-1)                        for every k > start

Each holds if its two sides differ by weighted inequalities of the classes, plus a sum of squares.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from flint import fmpq

from pepkit.certificate.lyapunov.ratio import ONE, ZERO, Ratio, Variable, power
from pepkit.certificate.lyapunov.recurrence import Bound, Quadratic, Recurrence
from pepkit.certificate.lyapunov.run import Form, Inequality, Run, Vector, combine
from pepkit.errors import InvalidCertificate
from pepkit.kernel.semidefinite import is_semidefinite

Multipliers = Mapping[Inequality, Ratio]


@dataclass(frozen=True)
class Proof:
    start: int
    #: How many of the latest steps' calls V_k may look back on.
    history: int
    constant: fmpq
    #: "V", and perhaps "U".
    functions: Mapping[str, Quadratic]
    #: w, if there is a U.
    weight: Ratio | None
    #: By the name of the condition. Those left out are zero.
    multipliers: Mapping[str, Multipliers]


@dataclass(frozen=True)
class Condition:
    """`C (initial - measure) + sum of factor * function_(k - lag) >= 0`, for the k of `run`."""

    name: str
    run: Run
    #: By the function's name and the lag.
    factors: Mapping[tuple[str, int], Ratio]
    initial: Form = field(default_factory=Form)
    measure: Form = field(default_factory=Form)

    def form(self, proof: Proof) -> Form:
        total = Form().plus(Ratio(proof.constant), self.initial.plus(-ONE, self.measure))
        for (name, lag), factor in self.factors.items():
            total = total.plus(factor, self.run.form(proof.functions[name], lag))
        return total


def conditions(
    recurrence: Recurrence, bound: Bound, start: int, history: int, weight: Ratio | None
) -> Iterator[Condition]:
    if bound.decay <= 0 or start < history:
        raise InvalidCertificate("the decay must be positive, and the start at least the history")

    def initial(run: Run) -> Form:
        form = run.form(recurrence.initial.value, run.k)
        return Form().plus(Ratio(power(bound.decay, run.k)), form)

    def measure(run: Run) -> Form:
        run.require_positive(ratio := run.scalar(bound.ratio), "the bound")
        return Form().plus(ONE / ratio, run.form(recurrence.measure.value))

    first, window = Run(recurrence, start), Run(recurrence, start + 1, history + 1)
    for name in "V" if weight is None else "VU":
        allowed = initial(first) if name == "V" else Form()
        yield Condition(f"{name} base", first, {(name, 0): -ONE}, allowed)
        factors = {(name, 1): Ratio(bound.decay), (name, 0): -ONE}
        yield Condition(f"{name} decrease", window, factors)
    run, factors = Run(recurrence, max(start, 1), history), {("V", 0): ONE}
    if weight is not None:
        factors["U", 0] = run.scalar(weight)
        run.require_positive(factors["U", 0], "the weight of U", or_zero=True)
    yield Condition("measure", run, factors, measure=measure(run))
    for n in range(1, start):
        run = Run(recurrence, n)
        yield Condition(f"n={n}", run, {}, initial(run), measure(run))


def slack(condition: Condition, proof: Proof) -> Form:
    """The condition, less the weighted inequalities, whose weights must not be negative."""
    run, total = condition.run, condition.form(proof)
    for inequality, multiplier in proof.multipliers.get(condition.name, {}).items():
        weight = run.scalar(multiplier)
        what = f"the multiplier of {inequality.p}, {inequality.q}"
        run.require_positive(weight, what, or_zero=True)
        total = total.plus(-weight, run.form(run.inequality(inequality)))
    return total


def squares(matrix: Mapping[int, Vector]) -> list[tuple[Ratio, Vector]]:
    """The symmetric matrix as a sum of weight * v v', by elimination from the shortest pivot."""
    rows, found = dict(matrix), []
    while rows:
        if any(i not in row for i, row in rows.items()):
            raise InvalidCertificate("what is left is not a sum of squares")
        pivot = min(rows, key=lambda i: (rows[i][i].bits, len(rows[i]), i))
        weight = rows[pivot][pivot]
        vector = combine([(ONE / weight, rows[pivot])])
        found.append((weight, vector))
        rows = {
            i: rest
            for i, row in rows.items()
            if (rest := combine([(ONE, row), (-row.get(pivot, ZERO), vector)]))
        }
    return found


def _require_semidefinite(matrix: Mapping[int, Vector], variable: Variable, first: int) -> None:
    """At every k >= first, where the matrix has no pole.

    Where all weights of the squares are finite and positive, so are the minors that elimination
    divided by. At any other step the matrix is tested as it stands.
    """
    places = {index: place for place, index in enumerate(matrix)}

    def require_at(k: int) -> None:
        t = variable.at(k)
        rows = [{places[j]: v for j, e in row.items() if (v := e(t))} for row in matrix.values()]
        if not is_semidefinite(rows):
            raise InvalidCertificate(f"what is left is not a sum of squares at k = {k}")

    if all(entry.is_constant for row in matrix.values() for entry in row.values()):
        require_at(first)
        return
    for weight, _ in squares(matrix):
        k = first
        while (found := variable.first_not_positive(weight.top * weight.bottom, k)) is not None:
            require_at(found)
            k = found + 1


def check_proof(recurrence: Recurrence, bound: Bound, proof: Proof) -> None:
    """Raise `InvalidCertificate` unless the proof shows the bound for every n >= 1."""
    if proof.constant <= 0:
        raise InvalidCertificate("the constant of the proof must be positive")
    required = list(conditions(recurrence, bound, proof.start, proof.history, proof.weight))
    if proof.multipliers.keys() - {condition.name for condition in required}:
        raise InvalidCertificate("it has multipliers for a condition that the proof does not have")
    for condition in required:
        try:
            rest = slack(condition, proof)
            if rest.values:
                raise InvalidCertificate("the function values do not cancel")
            _require_semidefinite(rest.matrix(), recurrence.variable, condition.run.k)
        except InvalidCertificate as error:
            raise InvalidCertificate(f"the condition {condition.name!r} fails: {error}") from None
