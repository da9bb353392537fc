"""From the n steps of a recurrence to their performance estimation problem.

Stored certificates depend on the order of the calls here, and on their labels: see
docs/statements.md.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pepkit.errors import InputError, LimitError
from pepkit.kernel.linear import ONE, Vector, combine
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import (
    SOLUTION,
    Assumption,
    Call,
    Combination,
    Free,
    Name,
    Quadratic,
    Quantity,
    Recurrence,
)
from pepkit.limits import MAX_CERTIFICATE_DIGITS, MAX_TOTAL_DIGITS
from pepkit.methods.settings import Notation
from pepkit.methods.tracing.calls import combinations_of
from pepkit.model.algebra import Constraint, Expression, Point
from pepkit.model.oracles import Operator
from pepkit.model.problem import Problem

#: Oracles watch the digits of what they are asked. A state that they never see is watched here.
_CHECK_EVERY = 8
_SMOOTH_CLASSES = ("Smooth", "SmoothConvex")


def _index(whole: int, earlier_calls: int) -> str:
    """k for a step's first call, then k+1/2, k+2/3 and so on."""
    return f"{whole}+{earlier_calls}/{earlier_calls + 1}" if earlier_calls else str(whole)


def _lone(combination: Combination) -> Name | None:
    """The name that the combination just copies, if it does."""
    return next(iter(combination)) if list(combination.values()) == [1] else None


def queried_point(recurrence: Recurrence) -> str | None:
    """The point of the state at which every step first evaluates its oracles, if there is one."""
    names = set()
    for step in recurrence.first_steps:
        calls = (c for c in reversed(step.calls) if isinstance(c, Call) and c.step is None)
        names |= {_lone(call.argument) for call in {c.operator: c for c in calls}.values()}
    name = names.pop() if len(names) == 1 else None
    return name.text if name is not None and name.text in recurrence.state else None


@dataclass
class _Labels:
    """The labels of one oracle's samples, by the step that asks for them."""

    taken: set[str] = field(default_factory=lambda: {"*"})
    #: In the current step: the labels that were tried, and the evaluations that were made.
    tried: int = 0
    evaluations: int = 0

    def next(self, whole: int, mark: str) -> str:
        while True:
            label = _index(whole, self.tried) + mark
            self.tried += 1
            if label not in self.taken:
                return label


class _Unrolling:
    def __init__(self, recurrence: Recurrence, notation: Notation) -> None:
        self.recurrence, self.notation, self.pep = recurrence, notation, Problem()
        self.operators = {A: self.pep.declare(kind, A) for A, kind in recurrence.operators.items()}
        self.space = self.pep._space
        self.is_paired = recurrence.solution == "none"
        #: By a name's text and the step that made it, which is None for the solution.
        self.vectors: dict[tuple[str, int | None], Vector | Callable[[], Vector]] = {}
        self.samples: dict[tuple[str, int | None], tuple[Any, Point]] = {}
        self.labels: dict[Operator, _Labels] = {}
        self.origins: dict[tuple[str, str], tuple[str, int | None]] = {}
        self.value_only = self._value_only()
        self.selected: tuple[str, int] | None = None
        self.bits = 0

    def _value_only(self) -> set[str]:
        """The calls that are made for a function's value, for which any sample at x will do."""
        used = {
            name.text for part in self.recurrence.parts for c in combinations_of(part) for name in c
        }
        return {text[:-2] for text in used if text.endswith(".f") and f"{text[:-1]}u" not in used}

    def _find(self, table: dict[tuple[str, int | None], Any], text: str, lag: Any, k: Any) -> Any:
        key = text, None if lag is None or k is None else k - lag
        if key not in table:
            raise InputError(f"{Name(text, lag)} is used where it is not defined")
        return table[key]

    def _scalar(self, value: Scalar, k: int | None) -> Scalar:
        try:
            return self.recurrence.domain.at(value, k or 0)
        except ZeroDivisionError:
            raise InputError(f"a coefficient has a pole at k = {k}") from None

    def point(self, combination: Combination, k: int | None) -> Point:
        terms = []
        for name, weight in combination.items():
            vector = self._find(self.vectors, name.text, name.lag, k)
            terms.append((self._scalar(weight, k), vector() if callable(vector) else vector))
        is_copy = len(terms) == 1 and terms[0][0] == 1
        return Point(terms[0][1] if is_copy else combine(terms), self.space)

    def expression(self, quadratic: Quadratic, k: int) -> Expression:
        products = [
            (self._scalar(weight, k), self.point(a, k).vector, self.point(b, k).vector)
            for weight, a, b in quadratic.products
        ]
        kept = tuple(product for product in products if all(product))
        total = Expression(kept, {}, self._scalar(quadratic.constant, k), self.space)
        for name, weight in quadratic.values.items():
            f, x = self._find(self.samples, name.text.removesuffix(".f"), name.lag, k)
            if not (f.kind.is_function and name.text.endswith(".f")):
                raise InputError(f"{name} is not the value of a function")
            total = total + self._scalar(weight, k) * f.value(x)
        return total

    def _define(self, text: str, k: int | None, vector: Vector | Callable[[], Vector]) -> None:
        if (text, k) in self.vectors:
            raise InputError(f"{text} is defined twice")
        self.vectors[text, k] = vector

    def _keep(self, name: str, k: int | None, A: Operator, x: Point, u: Any) -> None:
        self._define(f"{name}.x", k, x.vector)
        self._define(f"{name}.u", k, u)
        self.samples[name, k] = A, x

    def _oracle(self, call: Call) -> Any:
        A: Any = self.operators[call.operator]
        if call.adjoint and (A.kind.linearity != "linear" or A.kind.adjoint_sign is not None):
            raise InputError(f"{call.operator} has no adjoint of its own")
        return A.adjoint if call.adjoint else A

    def calls(
        self, calls: Sequence[Call | Free], k: int | None, step: int, letter: str | None = None
    ) -> None:
        """Make the calls whose names count from k, and label them as those of this `step`."""
        for labels in self.labels.values():
            labels.tried = labels.evaluations = 0
        for call in calls:
            if isinstance(call, Free):
                if k is not None:  # the solution's own come before the start
                    self._define(call.name, k, self.space.new_vector().vector)
                continue
            A = self._oracle(call)
            labels, count = self.labels.setdefault(A, _Labels()), len(A.samples)
            if k is None:
                label = f"*{count + 1}" if count else "*"
            elif self.is_paired:
                label = labels.next(step, "'" if call.name.endswith("'") else "")
            elif self.recurrence.solution == "stated":
                label = self._last_label(step, labels) or labels.next(step, "")
            else:
                is_implicit = call.step is not None or call.answer is not None
                label = labels.next(step if is_implicit else step - 1, "")
            self._call(call, k, A, label)
            if len(A.samples) > count:
                labels.taken.add(label)
                self.origins[A.name, label] = call.name, k
            if letter and k is not None and self._is_named(call, letter, k < step):
                self._name_answer(call, k, letter, _index(step - 1, labels.evaluations))
                labels.evaluations += 1

    def _last_label(self, step: int, labels: _Labels) -> str | None:
        is_last = step > len(self.recurrence.first_steps)
        return (
            self.notation.last_label
            if is_last and self.notation.last_label not in labels.taken
            else None
        )

    def _call(self, call: Call, k: int | None, A: Any, label: str) -> None:
        x = y = self.point(call.argument, k)
        if call.step is not None:
            size = self._scalar(call.step, k)
            x = A.resolvent(y, size, label=label)
            self._keep(call.name, k, A, x, lambda: ((y - x) / size).vector)
            self.selected = None if k is None else (call.name, k)
        elif call.answer is not None:
            u = self.point(call.answer, k)
            if not (A.is_sampled_at(x) and A.sample_at(x).u == u):
                A.record(x, u, label)
            self._keep(call.name, k, A, x, u.vector)
        elif call.name in self.value_only:
            self._keep(call.name, k, A, x, A.sample_at(x, label).u.vector)
        else:
            self._keep(call.name, k, A, x, A(x, label=label).vector)

    def _is_named(self, call: Call, letter: str, in_quantity: bool) -> bool:
        is_evaluation = call.step is None and call.answer is None and not call.adjoint
        if self.is_paired or not is_evaluation or call.name in self.value_only:
            return False
        if self.recurrence.solution == "stated":
            return False
        return not in_quantity or _lone(call.argument) == Name(letter)

    def _name_answer(self, call: Call, k: int, letter: str, index: str) -> None:
        if index.isdigit() or self.notation.half_steps:
            A, x = self.samples[call.name, k]
            name = f"{letter}_{index}" if index.isdigit() else f"{letter}_{{{index}}}"
            image = f"grad {A.name}({name})" if A.kind.is_function else f"{A.name} {name}"
            answer = self.point({Name(call.name).part("u"): ONE}, k)
            self.pep.points |= {name: x, image: answer}

    def assume(self, assumptions: Sequence[Assumption], k: int, where: str) -> None:
        for item in assumptions:
            value = self.expression(item.value, k)
            if value.products or value.values or value.constant:
                constraint = Constraint(value, item.equality)
                self.pep.assume(
                    constraint, f"{item.name} {where}", necessary_only=item.necessary_only
                )
            elif item.necessary_only:
                self.space.assumptions.necessary_only |= dict.fromkeys(self.operators)

    def quantity(self, quantity: Quantity, k: int, where: str) -> Expression:
        self.calls(quantity.calls, k, k + 1, self.recurrence.state[0])
        self.assume(quantity.assumptions, k, where)
        return self.expression(quantity.value, k)

    def solve(self) -> None:
        pep, solution, operators = self.pep, self.recurrence.solution, self.operators.values()
        if solution == "stated":
            free = {c.name: c.name for c in self.recurrence.optimality if isinstance(c, Free)}
            for name, shown in {SOLUTION.text: self.notation.solution, **free}.items():
                pep.points[shown] = pep.point()
                self._define(name, None, pep.points[shown].vector)
        elif solution != "none":
            is_map = solution == "fixed-point"
            x = (
                pep.fixed_point(*operators)
                if is_map
                else pep.zero_of(*operators, each=solution == "each")
            )
            pep.points[self.notation.solution] = x
            self._define(SOLUTION.text, None, x.vector)
            for name, A in self.operators.items():
                self._keep(f"{name}*", None, A, x, A.sample_at(x).u.vector)

    def begin(self) -> None:
        recurrence = self.recurrence
        for point in recurrence.state:
            if point not in recurrence.start:
                self._define(point, 0, self.pep.point().vector)
        for point, combination in recurrence.start.items():
            self._define(point, 0, self.point(combination, 0).vector)
        self._name_iterates(recurrence.state, 0)

    def _name_iterates(self, points: Sequence[str], k: int) -> None:
        """Those that began anywhere, and the element that a lone operator's resolvent selected."""
        (A, kind), *others = self.recurrence.operators.items()
        for point in points:
            if point not in self.recurrence.start or point == self.recurrence.state[0]:
                self.pep.points[f"{point}_{k}"] = self.point({Name(point): ONE}, k)
            elif k == len(self.recurrence.first_steps) and self.recurrence.solution == "stated":
                source, label = _lone(self.recurrence.start[point]), self.notation.last_label
                name = f"{source.text}_{label}" if source and label else f"{point}_{k}"
                self.pep.points[name] = self.point({Name(point): ONE}, k)
        if self.selected is not None and not (others or kind.is_function or self.is_paired):
            name, made = self.selected
            element = self.point({Name(name).part("u"): ONE}, made)
            self.pep.points[f"{A}~{self.recurrence.state[0]}_{k}"] = element

    def step(self, k: int, run: str | None) -> None:
        """Step k. Of two runs, only that whose names end in `run`, which is "" or "'"."""

        def is_ours(name: str) -> bool:
            return run is None or name.endswith("'") == bool(run)

        step = self.recurrence.step_at(k)
        self.calls([call for call in step.calls if is_ours(call.name)], k, k, self.notation.query)
        self.assume([item for item in step.assumptions if is_ours(item.name)], k, f"at {k}")
        points = list(filter(is_ours, self.recurrence.state))
        state = [self.point(step.state[point], k).vector for point in points]
        for point, vector in zip(points, state, strict=True):
            self._define(point, k, vector)
        self._name_iterates(points, k)
        if k % _CHECK_EVERY == 1:
            self._require_short(state)

    def _require_short(self, state: Sequence[Vector]) -> None:
        heights = [entry.height_bits() for vector in state for entry in vector.values()]
        self.bits += sum(heights)
        if max(heights, default=0) > 3 * MAX_CERTIFICATE_DIGITS or self.bits > 3 * MAX_TOTAL_DIGITS:
            raise LimitError("the algorithm's coefficients grow past the limit on digits")

    def stay_above_minimum(self) -> None:
        """Without convexity, a global minimiser is more than a zero of the gradient."""
        kinds = self.recurrence.operators.values()
        if all(kind.modulus is not None for kind in kinds):
            return
        first, *_ = functions = list(self.operators.values())
        # Samples of one smooth function that meet these have an interpolant with that minimum.
        is_exact = len(functions) == 1 and first.kind.name in _SMOOTH_CLASSES
        for sample in first.samples[1:]:
            if all(f.is_sampled_at(sample.x) for f in functions):
                names = [Name(f"{A} at {sample.label}", None) for A in self.operators]
                for name, f in zip(names, functions, strict=True):
                    self._keep(name.text, None, f, sample.x, f.sample_at(sample.x).u.vector)
                gap = self.expression(self.recurrence.above_minimum(names), 0)
                self.pep.assume(gap >= 0, f"minimum at {sample.label}")
        if not is_exact:
            self.space.assumptions.necessary_only[first.name] = None


def unrolled(recurrence: Recurrence, notation: Notation) -> Problem:
    """The problem of the largest measure after the steps, from an initial error of at most 1."""
    return _unrolling(recurrence, notation).pep


def origins(
    recurrence: Recurrence, notation: Notation
) -> dict[tuple[str, str], tuple[str, int | None]]:
    """By its operator and label, the call that made a sample of that problem, and at which step."""
    return _unrolling(recurrence, notation).origins


def _unrolling(recurrence: Recurrence, notation: Notation) -> _Unrolling:
    run, n = _Unrolling(recurrence, notation), len(recurrence.first_steps)
    is_best, measures = recurrence.iterate == "best", []
    measured = range(min(recurrence.measured_from, n) if is_best else n, n + 1)

    def measure(k: int) -> None:
        if k in measured:
            measures.append(run.quantity(recurrence.measure, k, f"in the measure at {k}"))

    run.solve()
    run.begin()
    run.calls(recurrence.optimality if recurrence.solution == "stated" else (), None, 0)
    run.pep.assume(run.quantity(recurrence.initial, 0, "at the start") <= 1, "initial")
    for k in range(1, n + 1) if run.is_paired else ():
        run.step(k, "")
    measure(0)
    for k in range(1, n + 1):
        run.step(k, "'" if run.is_paired else None)
        measure(k)
    if recurrence.solution == "minimiser":
        run.stay_above_minimum()
    run.pep.maximize(*measures)
    return run
