"""A method as data: its classes, calls, state, measure and initial error.

Every theorem about a method, at one n or for all n, is about one `Recurrence`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from flint import fmpq

from pepkit.errors import InvalidCertificate
from pepkit.kernel.classes.kind import Kind
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE, combine
from pepkit.kernel.ratio import Scalar


class Name(NamedTuple):
    """Something of step k - lag: a point of the state, a free vector, a sample, or a part of one.

    The parts of the sample `w` are its point `w.x`, its answer `w.u` and its value `w.f`. What
    belongs to the solution has no lag: the point `*`, and the sample `A*` of each operator A.
    """

    text: str
    lag: int | None = 0

    def part(self, letter: str) -> Name:
        return Name(f"{self.text}.{letter}", self.lag)

    def earlier(self, lag: int) -> Name:
        return self if self.lag is None else Name(self.text, self.lag + lag)

    def __str__(self) -> str:
        return self.text if self.lag is None else f"{self.text}[k{-self.lag or ''}]"


SOLUTION = Name("*", None)
#: The least measure up to step k: a value that a run has if the best iterate is asked for.
LEAST = Name("min")

Combination = Mapping[Name, Scalar]


@dataclass(frozen=True)
class Quadratic:
    """The sum of weight * <left, right> over the products, plus values, plus a constant."""

    products: Sequence[tuple[Scalar, Combination, Combination]] = ()
    values: Combination = field(default_factory=dict)
    constant: Scalar = field(default_factory=fmpq)

    @property
    def names(self) -> Iterator[Name]:
        yield from (name for _, a, b in self.products for name in (*a, *b))
        yield from self.values


@dataclass(frozen=True)
class Call:
    """A sample (x, u) of an operator: u is in A(x), or is a subgradient at x.

    With a `step` it is a resolvent: x + step * u = argument. Otherwise x = argument, and u is any
    answer there, or is the given `answer`.
    """

    name: str
    operator: str
    argument: Combination
    step: Scalar | None = None
    answer: Combination | None = None
    #: Whether it is the adjoint of a linear operator that is called.
    adjoint: bool = False


@dataclass(frozen=True)
class Free:
    """Any vector, of which only later calls and assumptions say more."""

    name: str


@dataclass(frozen=True)
class Assumption:
    """`value >= 0`, or `value == 0`: all that is known of a line search or of an error."""

    name: str
    value: Quadratic
    equality: bool = False
    #: Whether it stands for something stronger, so that a run that meets it may be no real one.
    necessary_only: bool = False


@dataclass(frozen=True)
class Step:
    """The calls of one step, in order, and then the new state."""

    calls: Sequence[Call | Free]
    state: Mapping[str, Combination]
    assumptions: Sequence[Assumption] = ()


@dataclass(frozen=True)
class Quantity:
    """The measure or the initial error, and the calls that it takes to write it down."""

    calls: Sequence[Call | Free]
    value: Quadratic
    assumptions: Sequence[Assumption] = ()


#: "zero": the operators' answers at `*` add up to 0. "minimiser": they do, and the sum of the
#: functions is least there. "each": every answer is 0. "fixed-point": the one operator maps `*` to
#: itself. "stated": the recurrence's `optimality` says what holds. "none": there is no `*`, and
#: the state holds two runs.
Solution = Literal["zero", "minimiser", "each", "fixed-point", "stated", "none"]


@dataclass(frozen=True)
class Recurrence:
    domain: Domain
    operators: Mapping[str, Kind]
    solution: Solution
    #: The names of its points. One that is not in `start` begins anywhere.
    state: Sequence[str]
    start: Mapping[str, Combination]
    #: Steps 1, 2, ..., as far as they differ from `step`.
    first_steps: Sequence[Step]
    #: Every later step. None if the method ends with its first steps.
    step: Step | None
    #: Taken after every step from `measured_from` on.
    measure: Quantity
    #: Taken at k = 0.
    initial: Quantity
    #: For a "stated" solution. The names of these calls end in `*`, and have no lag.
    optimality: Sequence[Call | Free] = ()
    #: "best" bounds the least measure over k = measured_from, ..., n.
    iterate: Literal["last", "best"] = "last"
    #: 0; or 1, if the measure has no meaning before the first step.
    measured_from: int = 0

    def step_at(self, k: int) -> Step:
        step = self.first_steps[k - 1] if k <= len(self.first_steps) else self.step
        if step is None:
            raise InvalidCertificate(f"the method has no step {k}")
        return step

    @property
    def solution_calls(self) -> Sequence[Call | Free]:
        """What is known of the operators at the solution."""
        if self.solution in ("stated", "none"):
            return self.optimality if self.solution == "stated" else ()
        star, (*others, last) = {SOLUTION: ONE}, self.operators
        if self.solution in ("each", "fixed-point"):
            answer = star if self.solution == "fixed-point" else {}
            return [Call(f"{A}*", A, star, answer=answer) for A in self.operators]
        rest = {Name(f"{A}*.u", None): -ONE for A in others}
        return [*(Call(f"{A}*", A, star) for A in others), Call(f"{last}*", last, star, None, rest)]

    @property
    def parts(self) -> list[Step | Quantity]:
        """All that makes calls along a run."""
        steps = self.first_steps if self.step is None else [*self.first_steps, self.step]
        return [*steps, self.measure, self.initial]

    @property
    def bounded(self) -> Quadratic:
        """What a theorem bounds at step k."""
        return Quadratic((), {LEAST: ONE}) if self.iterate == "best" else self.measure.value

    def above_minimum(self, samples: Sequence[Name]) -> Quadratic:
        """What is at least 0 if `*` is a minimiser, given each function's sample at one point x.

        That is F(x) - F(*) for their sum F. If F is L-smooth, a gradient step from x gains
        |grad F(x)|^2 / (2 L), and stays above the minimum too.
        """
        gaps = [{p.part("f"): ONE} for p in samples]
        gaps += [{Name(f"{A}*.f", None): -ONE} for A in self.operators]
        gradient = {p.part("u"): ONE for p in samples}
        curvatures: list[Scalar] = [kind.smoothness for kind in self.operators.values()]
        L = fmpq(0) if None in curvatures else sum(curvatures)
        products = [(-1 / (2 * L), gradient, gradient)] if L else []
        return Quadratic(products, combine((ONE, gap) for gap in gaps))
