"""The exact checks that a method with constant steps does not converge, or no faster than so.

Each follows one run for ever on true members of the classes: round a cycle, or on linear operators.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from flint import fmpq, fmpq_mat, fmpq_poly

from pepkit.errors import InvalidCertificate
from pepkit.kernel.algebra import NOTHING, Constraint, Expression, Point, Sample, norm2
from pepkit.kernel.bounds import LowerProof, check_lower
from pepkit.kernel.classes.functions import Smooth
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE, ZERO, Span, Vector, apply, dense, dot, require_room, sparse
from pepkit.kernel.members import (
    LinearMember,
    Members,
    always_holds,
    block,
    form,
    identity,
    interpolable,
    is_nonnegative,
)
from pepkit.kernel.program import Graph, Program
from pepkit.kernel.ratio import Ratio
from pepkit.kernel.recurrence import Combination, Name, Quadratic, Recurrence
from pepkit.kernel.run import Run
from pepkit.kernel.signs import Facts


@dataclass(frozen=True)
class Cycle:
    """A run whose state comes back. Its names count back from its last step."""

    period: int
    #: The steps from the method's own start to the cycle. None if the run begins on the cycle.
    lead: int | None
    dimension: int
    #: The free vectors and values of the run. Those that are left out are 0.
    vectors: Mapping[Name, Vector]
    values: Mapping[Name, fmpq]
    #: The operators that are linear. Any other is known only by its samples.
    members: Members = field(default_factory=dict)


@dataclass(frozen=True)
class LinearRun:
    """A run from the method's own start, in which measure_n / factor^n does not tend to 0.

    The solution is 0. So is each free vector, such as an error, that has no choice.
    """

    factor: fmpq
    dimension: int
    members: Members
    #: The points of the state that begin anywhere.
    start: Mapping[str, Vector]
    #: By a free vector's name, the earlier vectors of its step that it is made of.
    choices: Mapping[str, Combination] = field(default_factory=dict)

    def given(self, lag: int) -> dict[Name, fmpq_mat]:
        """The start, as columns, for a run of so many steps."""
        return {Name(p, lag): dense([x], self.dimension).transpose() for p, x in self.start.items()}


class _Steady(Run):
    """A run whose coefficients must not depend on the step."""

    def scalar(self, value: fmpq, lag: int | None = 0) -> fmpq:
        if isinstance(value, Ratio):
            raise InvalidCertificate("a coefficient is not constant")
        return value


def one_step(recurrence: Recurrence) -> Run:
    """Any later step, from any state. Raises unless all those steps are alike."""
    if recurrence.domain != Domain() or any(k.is_undefined for k in recurrence.operators.values()):
        raise InvalidCertificate("the parameters must be numbers, and must make the classes")
    if any(item.necessary_only for part in recurrence.parts for item in part.assumptions):
        raise InvalidCertificate("a step is only known by necessary conditions")
    k = len(recurrence.first_steps) + 1
    run = _Steady(replace(recurrence, measured_from=k), k, 1)  # so only the state comes before it
    dict(_assumptions(run)), _measures(run)
    if not all(Name(c.name) in run.vectors | run.samples for c in recurrence.measure.calls):
        raise InvalidCertificate("the measure looks back on more than one step")
    return run


def _form(run: Run, quadratic: Quadratic, lag: int = 0) -> Expression:
    """A run has a value for every sample, but only that of a function means anything."""
    for name in quadratic.values:
        owner = run.samples.get(Name(name.text.removesuffix(".f"), name.lag).earlier(lag))
        if owner is None or not run.recurrence.operators[owner.operator].is_function:
            raise InvalidCertificate(f"{name} is not the value of a function")
    return run.form(quadratic, lag)


def _assumptions(run: Run) -> Iterator[tuple[str, Constraint]]:
    """Raises unless the run is defined. A window's first measure is also that of a later step."""
    for name, item in run.assumptions.items():
        if name.lag != run.window or run.defines(item.value.names, name.lag or 0):
            yield str(name), Constraint(_form(run, item.value, name.lag or 0), item.equality)
    for requirement in run.requirements:
        Facts().require(requirement)


def _measures(run: Run) -> list[Expression]:
    """After each step; and at the start too, if that counts for the best iterate."""
    recurrence, steps = run.recurrence, run.window or run.k
    counts_start = recurrence.iterate == "best" and not (run.window or recurrence.measured_from)
    return [_form(run, recurrence.measure.value, lag) for lag in range(steps + counts_start)][::-1]


def _require_members(recurrence: Recurrence, members: Members) -> None:
    for name, member in members.items():
        if not member.is_in(kind := recurrence.operators[name]):
            raise InvalidCertificate(f"the linear operator given for {name} is not in {kind}")
        pairing = member.points.transpose() * member.answers
        if recurrence.solution == "minimiser" and not is_nonnegative(pairing):
            raise InvalidCertificate(f"0 is no minimiser of the function given for {name}")


def free_index(vector: Vector) -> int | None:
    """The free vector or value that this is, if it is one."""
    return next(iter(vector)) if list(vector.values()) == [ONE] else None


def cycle_steps(recurrence: Recurrence, period: int, lead: int | None) -> Run:
    first = len(recurrence.first_steps)
    if period < 1 or (lead is not None and lead < first):
        raise InvalidCertificate("a cycle takes at least one step, and none of the first steps")
    return (
        Run(recurrence, first + period, period) if lead is None else Run(recurrence, lead + period)
    )


class CheckedCycle:
    """A finite run that closes can be repeated for ever, with no new sample."""

    def __init__(self, recurrence: Recurrence, cycle: Cycle) -> None:
        one_step(recurrence)
        _require_members(recurrence, cycle.members)
        self.recurrence, self.cycle = recurrence, cycle
        self.run = run = cycle_steps(recurrence, cycle.period, cycle.lead)
        vectors = {free_index(run.vectors.get(name, {})): x for name, x in cycle.vectors.items()}
        values = {free_index(run.values.get(name, {})): f for name, f in cycle.values.items()}
        if None in vectors or None in values:
            raise InvalidCertificate("the cycle gives something that is not free in its run")
        size = len(run.vectors) + len(run.values)
        coordinates = [vectors.get(i, {}) for i in range(size)]
        self.witness = LowerProof(ZERO, [ONE] * cycle.dimension, coordinates, values)  # type: ignore[arg-type]

        measures, assumed = _measures(run), dict(self._above_minimum())
        initial = None if cycle.lead is None else _form(run, recurrence.initial.value, run.k)
        assumed |= _assumptions(run)
        for point in recurrence.state:
            gap = run.vector({Name(point): ONE, Name(point, cycle.period): -ONE})
            assumed[f"{point} comes back"] = norm2(Point(gap)).equals(0)
        graphs = tuple(self._graph(A) for A in recurrence.operators if A not in cycle.members)
        check_lower(Program(size, size, graphs, assumed, tuple(measures)), self.witness)
        for name, owner in run.samples.items():
            if (member := cycle.members.get(owner.operator)) is not None:
                self._require_sample(name, member.adjoint if owner.adjoint else member)

        self.measures = [self.witness.evaluate(measure) for measure in measures]
        self.initial = None if initial is None else self.witness.evaluate(initial)
        if min(self.measures) <= 0:
            raise InvalidCertificate("the measure is not positive all along the cycle")

    def point(self, name: Name) -> Vector:
        return apply(self.run.vectors[name], self.witness.coordinates)

    def value(self, sample: Name) -> fmpq:
        return dot(self.run.values[sample.part("f")], self.witness.values)

    def measure(self, n: int) -> fmpq:
        """After n >= 1 steps. For the best iterate, a lower bound."""
        if self.run.recurrence.iterate == "best":
            return min(self.measures)
        lead = self.cycle.lead or 0
        return self.measures[min(n - 1, lead + (n - 1 - lead) % self.cycle.period)]

    def _graph(self, operator: str) -> Graph:
        run, given = self.run, self.run.recurrence.operators[operator]
        if (kind := interpolable(given)) is None:
            raise InvalidCertificate(f"samples alone do not show that {operator} is in {given}")
        samples = []
        for p in (p for p, owner in run.samples.items() if owner.operator == operator):
            if run.samples[p].adjoint:
                raise InvalidCertificate(f"the adjoint of {operator} needs its matrix")
            x, u = (Point(run.vectors[p.part(letter)]) for letter in "xu")
            f = Expression((), run.values[p.part("f")], ZERO) if kind.has_values else NOTHING
            samples.append(Sample(x, u, f, str(p)))
        return Graph(operator, kind, tuple(samples))

    def _above_minimum(self) -> Iterator[tuple[str, Constraint]]:
        """A zero of convex functions is their minimiser. For `Smooth`, see docs/classes.md."""
        recurrence = self.run.recurrence
        kinds = [
            interpolable(k) for A, k in recurrence.operators.items() if A not in self.cycle.members
        ]
        if recurrence.solution != "minimiser" or all(k and k.modulus is not None for k in kinds):
            return
        if len(recurrence.operators) > 1 or not isinstance(kinds[0], Smooth):
            raise InvalidCertificate("samples alone do not show that the solution is a minimiser")
        for p in self.run.samples:
            yield f"{p} is above the minimum", self.run.form(recurrence.above_minimum([p])) >= 0

    def _require_sample(self, name: Name, member: LinearMember) -> None:
        x, u = (self.point(name.part(letter)) for letter in "xu")
        has_value = self.run.recurrence.operators[self.run.samples[name].operator].is_function
        columns = (dense([vector], self.cycle.dimension).transpose() for vector in (x, u))
        if not member.has(*columns) or (has_value and self.value(name) != dot(x, u) / 2):
            raise InvalidCertificate(f"the sample {name} is not one of the linear operator")


class Response:
    """Each vector of a run on linear operators, as the matrix that maps its start to it."""

    def __init__(self, run: Run, proof: LinearRun, given: Mapping[Name, fmpq_mat]) -> None:
        self.run, self._members = run, proof.members
        self._zero = 0 * next(iter(given.values()))
        self._free = {free_index(run.vectors[name]): matrix for name, matrix in given.items()}
        for name, vector in run.vectors.items():
            if (index := free_index(vector)) is None or index in self._free:
                continue
            sample, answer = Name(name.text.removesuffix(".u"), name.lag), self._zero
            if name.text in proof.choices:
                answer = self.of(run.vector(proof.choices[name.text], name.lag))
            elif sample in run.samples:  # its point is a known part, less step * answer
                (P, Q), x = self._member(sample), run.vectors[sample.part("x")]
                if (system := P - x.get(index, ZERO) * Q).det():
                    answer = Q * system.solve(self.of(x))
            self._free[index] = answer

    def _member(self, sample: Name) -> LinearMember:
        operator, is_adjoint = self.run.samples[sample]
        return self._members[operator].adjoint if is_adjoint else self._members[operator]

    def of(self, vector: Vector) -> fmpq_mat:
        return sum((w * self._free[i] for i, w in vector.items() if i in self._free), self._zero)

    def sample(self, name: Name) -> list[fmpq_mat]:
        return [self.of(self.run.vectors[name.part(letter)]) for letter in "xu"]

    @property
    def state(self) -> fmpq_mat:
        """The last one, with its points stacked."""
        return block([[self.of(self.run.vectors[Name(p)])] for p in self.run.recurrence.state])

    def form(self, expression: Expression) -> fmpq_mat:
        run = self.run

        def value(index: int) -> fmpq_mat:
            x, u = self.sample(next(p for p in run.samples if index in run.values[p.part("f")]))
            return x.transpose() * u / 2

        return form(expression, self.of, value)

    def require_valid(self) -> None:
        """Whatever the run is given."""
        for name in self.run.samples:
            if not self._member(name).has(*self.sample(name)):
                raise InvalidCertificate(f"the linear operator has no answer for the call {name}")
        for label, item in _assumptions(self.run):
            if not always_holds(self.form(item.expression), item):
                raise InvalidCertificate(f"the run breaks the assumption {label}")


class CheckedLinearRun:
    """After the first steps, s_(j+1) = M s_j for the state, and the measure is a form in it.

    If that form is not negative on the span of the run, it is |e_j|^2 for a linear image e_j of
    s_j. Each root z of the least recurrence that e_j meets puts a term z^j into e_j, which nothing
    cancels.
    """

    def __init__(self, recurrence: Recurrence, proof: LinearRun) -> None:
        step, d, state = one_step(recurrence), proof.dimension, recurrence.state
        if proof.members.keys() != recurrence.operators.keys():
            raise InvalidCertificate("a linear run needs a matrix for each operator")
        if not proof.start or proof.start.keys() != set(state) - recurrence.start.keys():
            raise InvalidCertificate("a linear run needs each point that begins anywhere")
        _require_members(recurrence, proof.members)
        self.recurrence, self.proof = recurrence, proof

        run = Run(recurrence, len(recurrence.first_steps))
        opening = Response(run, proof, proof.given(run.k))
        stated = [_form(run, recurrence.initial.value, run.k), *_measures(run)]
        self.initial, *self._first_measures = (opening.form(e)[0, 0] + e.constant for e in stated)
        opening.require_valid()

        size = d * len(state)
        anywhere, (measure,) = Response(step, proof, self.points(identity(size))), _measures(step)
        self.transition, self._form = anywhere.state, anywhere.form(measure)
        bits = max(x.height_bits() for x in (proof.factor, *self.transition.entries()))
        require_room(size**3, 4 * size * bits)
        self.states = [opening.state]
        for _ in range(2 * size):
            self.states.append(self.transition * self.states[-1])
        self.span = span = block([self.states[:size]])
        Response(step, proof, self.points(span)).require_valid()
        if measure.constant or not is_nonnegative(span.transpose() * self._form * span):
            raise InvalidCertificate("the measure is not a sum of squares along the run")

    def points(self, states: fmpq_mat, lag: int = 1) -> dict[Name, fmpq_mat]:
        """Stacked states, taken apart."""
        rows, d, state = states.tolist(), self.proof.dimension, self.recurrence.state
        return {Name(p, lag): fmpq_mat(rows[i * d : (i + 1) * d]) for i, p in enumerate(state)}

    @cached_property
    def characteristic(self) -> fmpq_poly:
        """The polynomial of the least recurrence that e_j meets."""
        seen = self.span.transpose() * self._form
        images, size, known = [(seen * s).entries() for s in self.states], seen.nrows(), Span()
        while True:
            terms = sparse(x for image in images[known.size : known.size + size] for x in image)
            if (weights := known.weights(terms)) is not None:
                return fmpq_poly([*(-weights.get(j, ZERO) for j in range(known.size)), 1])
            known.add(terms)

    def shows(self, factor: fmpq) -> bool:
        """Whether measure_n / factor^n does not tend to 0.

        For the best iterate, each measure must be positive, and at least `factor` times the last.
        """
        if factor <= 0 or self.recurrence.iterate == "last":
            return factor > 0 and has_large_root(self.characteristic, factor)
        now, later = (
            s.transpose() * self._form * s for s in (self.span, self.transition * self.span)
        )
        return min([now[0, 0], *self._first_measures]) > 0 and is_nonnegative(later - factor * now)

    def last_measure(self, n: int) -> fmpq:
        """At the iterate n >= 1."""
        if (later := n - 1 - len(self.recurrence.first_steps)) < 0:
            return self._first_measures[later]
        state = self.transition**later * self.states[0]
        return (state.transpose() * self._form * state)[0, 0]

    def measure(self, n: int) -> fmpq:
        """After n >= 1 steps. For the best iterate, a lower bound if `shows(1)`."""
        if self.recurrence.iterate == "last":
            return self.last_measure(n)
        return min([*self._first_measures, self.last_measure(len(self.recurrence.first_steps) + 1)])


def has_large_root(polynomial: fmpq_poly, square: fmpq) -> bool:
    """Whether some root has |z|^2 >= square, by Schur and Cohn's test for the unit disc."""
    even = polynomial * polynomial(fmpq_poly([0, -1]))  # a polynomial in z^2
    a: Sequence[fmpq] = [c * square**i for i, c in enumerate(even.coeffs()[::2])]
    while len(a) > 1:
        if abs(reflection := a[0] / a[-1]) >= 1:
            return True
        a = [a[i] - reflection * a[-1 - i] for i in range(1, len(a))]
    return False


def check_divergence(
    recurrence: Recurrence, proof: Cycle | LinearRun
) -> CheckedCycle | CheckedLinearRun:
    """Raise `InvalidCertificate` unless the proof holds."""
    if isinstance(proof, Cycle):
        return CheckedCycle(recurrence, proof)
    if not (checked := CheckedLinearRun(recurrence, proof)).shows(proof.factor):
        raise InvalidCertificate("the measure falls faster than the stated factor")
    return checked
