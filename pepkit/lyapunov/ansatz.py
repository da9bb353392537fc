"""The Lyapunov functions that one attempt searches among, and the inequalities that it may use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

from pepkit.kernel.classes import Stated
from pepkit.kernel.linear import ONE, combine
from pepkit.kernel.lyapunov import Bound, Condition, Theorem, conditions
from pepkit.kernel.ratio import Scalar
from pepkit.kernel.recurrence import (
    LEAST,
    Call,
    Combination,
    Name,
    Quadratic,
    Recurrence,
    Step,
)
from pepkit.kernel.run import Run
from pepkit.lyapunov.basis import Basis
from pepkit.lyapunov.equilibrium import Equilibrium, difference, earlier, plain_offsets
from pepkit.lyapunov.premises import Premise, premises
from pepkit.lyapunov.probes import NOWHERE, chosen_probes


def _whole(name: Name) -> Name:
    """The sample that this is a part of, or else the name itself."""
    return Name(name.text.partition(".")[0], name.lag)


@dataclass(frozen=True)
class Ansatz:
    """V_k is a quadratic form in the state and in some samples, plus multiples of their values."""

    recurrence: Recurrence
    #: Of the coefficients of V, and of the multipliers, as polynomials in k or in t = base^k.
    degree: int = 0
    #: How many steps' calls V may look back on, beyond the samples of the measure.
    memory: int = 0
    #: The steps that are taken together, with all their inequalities, before the induction starts.
    lead: int = 0
    #: The power of 1/t that the coefficients may reach.
    depth: int = 0
    #: Whether the multipliers may have the denominators of the step's coefficients.
    rational: bool = False
    #: How far the proof samples beyond the method's own points; see `probes.py`.
    probing: int = NOWHERE
    #: The initial error, in what V_k may use. If it is given it is V, and the search is for U.
    anchor: Quadratic | None = None

    @property
    def step(self) -> Step:
        assert self.recurrence.step is not None
        return self.recurrence.step

    @cached_property
    def _measured(self) -> list[Name]:
        """The vectors and values that the measure and its calls are written in."""
        measure = self.recurrence.measure
        calls = [call for call in measure.calls if isinstance(call, Call)]
        names = [
            *measure.value.names,
            *(n for c in calls for n in (*c.argument, *(c.answer or ()))),
        ]
        names += [name for item in measure.assumptions for name in item.value.names]
        return [name for name in names if name.lag is not None]

    @cached_property
    def history(self) -> int:
        calls = {call.name for call in self.step.calls} if self.recurrence.step else set()
        lags = [(name.lag or 0) + (_whole(name).text in calls) for name in self._measured]
        return max([self.memory, *lags])

    @property
    def start(self) -> int:
        first = self.history + len(self.recurrence.first_steps)
        return max(first, self.recurrence.measured_from) + self.lead

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return Equilibrium(self.recurrence, self.history)

    @cached_property
    def probes(self) -> Sequence[Call]:
        return chosen_probes(self.equilibrium, self.history, self.probing) if self.probing else ()

    @cached_property
    def window(self) -> Run:
        """The steps that V_k looks back on."""
        return Run(self.recurrence, max(self.start, 1), self.history, self.probes)

    @cached_property
    def _remembered(self) -> list[Name]:
        """The samples and free vectors that V_k may use."""
        names = [
            *map(_whole, self._measured),
            *(Name(c.name) for c in self.recurrence.measure.calls),
        ]
        names += [Name(call.name, lag) for lag in range(self.memory) for call in self.step.calls]
        return list(dict.fromkeys([*names, *(Name(probe.name) for probe in self.probes)]))

    @cached_property
    def kept(self) -> list[Name]:
        """The samples that V_k may use."""
        return [name for name in self._remembered if name in self.window.samples]

    def _is_arbitrary(self, sample: Name) -> bool:
        """Whether its answer is any subgradient, which is there only so that the value is."""
        return sample.part("u") not in self._measured and any(
            isinstance(call, Call)
            and (call.name, call.step, call.answer) == (sample.text, None, None)
            and not self.recurrence.operators[call.operator].single_valued
            for call in self.recurrence.measure.calls
        )

    @cached_property
    def features(self) -> list[Combination]:
        """Independent vectors, of which V_k is a quadratic form."""
        run, equilibrium = self.window, self.equilibrium
        state = list(equilibrium.state_offsets())
        if self.anchor is not None:  # it takes the place of the momentum, in lower degrees
            anchors = [a for _, a, _ in self.anchor.products]
            state = [*anchors, difference(state[0], anchors[0]), *state]
            state = state if self.memory or self.probing else state[: 2 * len(anchors)]
        candidates = [
            *state,
            *equilibrium.answer_offsets(run, [p for p in self.kept if not self._is_arbitrary(p)]),
            *(() if self.anchor else equilibrium.state_offsets()),
            *equilibrium.point_offsets(run, self.kept),
            *(equilibrium.offset(name) for name in self._remembered if name in run.vectors),
        ]
        # A built-in class is the same around every solution, and a user's own may not be.
        is_own = any(isinstance(kind, Stated) for kind in self.recurrence.operators.values())
        if is_own or not equilibrium.rests:
            candidates += [{name: ONE} for name in equilibrium.solution[1:]]
        return Basis().extended(run, candidates)

    def _gap(self, sample: Name) -> Quadratic:
        """How far the function lies above its tangent at the solution."""
        run, star = self.window, self.equilibrium.stars[self.window.samples[sample]]
        values = {sample.part("f"): ONE, star.part("f"): -ONE}
        slope, move = {star.part("u"): ONE}, {sample.part("x"): ONE, star.part("x"): -ONE}
        return Quadratic([(-ONE, slope, move)] if run.vector(slope) else [], values)

    def _gaps(self) -> Iterator[Quadratic]:
        """Where slopes cancel, as in f + h at one point, the sum replaces its last term."""
        run, operators = self.window, self.recurrence.operators
        by_point: list[list[Name]] = []
        for p in _distinct(run, self.kept, "f"):
            if (
                run.samples[p] in self.equilibrium.stars
                and operators[run.samples[p][0]].is_function
            ):
                x = run.vectors[p.part("x")]
                same = (group for group in by_point if run.vectors[group[0].part("x")] == x)
                if (group := next(same, None)) is None:
                    by_point.append(group := [])
                group.append(p)
        for group in by_point:
            gaps = list(map(self._gap, group))
            slopes = combine((ONE, run.vector(a)) for gap in gaps for _, a, _ in gap.products)
            if not slopes:
                total = Quadratic((), combine((ONE, gap.values) for gap in gaps))
                gaps = [total, *gaps[:-1]]
            yield from (gap for gap in gaps if gap.products or run.form(gap).values)

    def terms(self) -> Iterator[Quadratic]:
        """V_k is a combination of these."""
        for a, b in combinations_with_replacement(self.features, 2):
            yield Quadratic([(ONE, a, b)])
        yield from self._gaps()
        if self.recurrence.iterate == "best":
            yield Quadratic((), {LEAST: ONE})

    def conditions(self, bound: Bound, weight: Scalar | None = None) -> Iterator[Condition]:
        theorem = Theorem(self.recurrence, bound)
        return conditions(theorem, self.start, self.history, weight, self.probes)

    def samples(self, condition: Condition) -> list[Name]:
        """Those between which the condition may use inequalities, the latest first."""
        run = condition.run
        if run.window is None:
            return _distinct(run, reversed(run.samples))
        names = list(self.kept)
        if run.window > self.history:
            names += [name.earlier(1) for name in self.kept]
            names += [Name(call.name) for call in self.step.calls if isinstance(call, Call)]
        return _distinct(run, [*names, *(name for name in run.samples if name.lag is None)])

    def premises(self, condition: Condition) -> Iterator[Premise]:
        return premises(condition.run, self.samples(condition))

    def basis(self, condition: Condition) -> Basis:
        """A basis of the condition's vectors in which coefficients stay simple."""
        basis, run = Basis(), condition.run
        if self.recurrence.step is None:  # a theorem about one n
            basis.extended(run, plain_offsets(run))
            return basis
        equilibrium = self.equilibrium
        samples = [name for name in reversed(self.samples(condition)) if name.lag is not None]
        if run.window is None:
            basis.extended(run, equilibrium.state_offsets(run.k))
        else:
            basis.extended(run, [earlier(v, run.window - self.history) for v in self.features])
        basis.extended(run, equilibrium.answer_offsets(run, samples))
        basis.extended(run, equilibrium.state_offsets())
        basis.extended(run, equilibrium.point_offsets(run, samples))
        return basis


def _distinct(run: Run, samples: Iterable[Name], parts: str = "u") -> list[Name]:
    """One name for each sample, or with "f" for each point: calls may coincide."""
    seen, names = [], []
    for p in samples:
        answer = run.vectors[p.part("u")] if parts == "u" else None
        if (key := (run.samples[p], run.vectors[p.part("x")], answer)) not in seen:
            seen.append(key)
            names.append(p)
    return names
