"""Points that the method never visits, at which a proof may still evaluate an operator.

The optimistic gradient method needs one: what falls is the residual at x_k + step F(x_(k-1)).
"""

from __future__ import annotations

from itertools import count

from pepkit.kernel.linear import ONE, combine
from pepkit.kernel.ratio import SEQUENCE, variables_of
from pepkit.kernel.recurrence import Call, Combination, Name, Step
from pepkit.kernel.run import Owner, Run
from pepkit.lyapunov.equilibrium import Equilibrium, difference, earlier

#: How far a proof looks: at the method's own calls, also at the points of the state, or also at
#: the partial sums of the next step.
NOWHERE, STATE, PARTIAL_SUMS = range(3)
_MOST_PROBES = 6  # each adds two vectors to every condition


class _Probes:
    """Collects calls at new points that come to rest where the operator's solution is."""

    def __init__(self, equilibrium: Equilibrium, history: int) -> None:
        self.equilibrium, self.history = equilibrium, history
        self.recurrence = recurrence = equilibrium.recurrence
        self.calls: list[Call] = []
        self.run = self._run()
        taken = {call.name for part in recurrence.parts for call in part.calls}
        taken |= {*recurrence.state, *recurrence.operators}
        self._names = (name for i in count(1) if (name := f"probe{i}") not in taken)

    def _run(self) -> Run:
        k = len(self.recurrence.first_steps) + self.history + 1
        return Run(self.recurrence, k, self.history, self.calls)

    def sample(self, owner: Owner, point: Combination) -> Name | None:
        """The operator's sample at the point: one that there is, or a new probe."""
        run, rest = self.run, self.equilibrium.rest
        if not self.recurrence.operators[owner.operator].is_total:
            return None
        for name, own in run.samples.items():
            if own == owner and run.vectors[name.part("x")] == run.vector(point):
                return name
        star = self.equilibrium.stars.get(owner)
        if star is None or len(self.calls) >= _MOST_PROBES:
            return None
        # An answer rests where the operator's answer at the solution is.
        resting = combine((entry, {self._at_solution(name): ONE}) for name, entry in point.items())
        if rest(difference(resting, {star.part("x"): ONE})):
            return None
        self.calls.append(Call(next(self._names), owner.operator, point, adjoint=owner.adjoint))
        self.run = self._run()
        return Name(self.calls[-1].name)

    def _at_solution(self, name: Name) -> Name:
        sample, _, letter = name.text.partition(".")
        owner = self.run.samples.get(Name(sample, name.lag))
        return name if owner is None else self.equilibrium.stars.get(owner, name).part(letter)

    def everywhere(self, point: Combination) -> None:
        for owner in self.equilibrium.stars:
            self.sample(owner, point)


def _next_point(probes: _Probes) -> Combination:
    """The first point after step k + 1, as far as evaluations after step k give it."""
    recurrence = probes.recurrence
    assert recurrence.step is not None
    known = {Name(point, 1): Name(point) for point in recurrence.state}

    def ahead(combination: Combination) -> Combination:
        return combine(
            (recurrence.domain.earlier(entry, -1), {known[name]: ONE})
            for name, entry in combination.items()
            if name in known and variables_of(entry).isdisjoint(SEQUENCE)
        )

    for call in recurrence.step.calls:
        if not isinstance(call, Call) or call.step is not None or call.answer is not None:
            continue
        if call.argument.keys() <= known.keys():
            sample = probes.sample(Owner(call.operator, call.adjoint), ahead(call.argument))
            if sample is not None:
                known |= {Name(call.name).part(letter): sample.part(letter) for letter in "xu"}
    return ahead(recurrence.step.state[recurrence.state[0]])


def _steering(step: Step) -> list[str]:
    """The points of the state that later calls depend on. A mean of the iterates is none."""
    calls = [call for call in step.calls if isinstance(call, Call)]
    used = {name.text for call in calls for name in (*call.argument, *(call.answer or ()))}
    for _ in step.state:
        used |= {name.text for point in used & step.state.keys() for name in step.state[point]}
    return [point for point in step.state if point in used]


def chosen_probes(equilibrium: Equilibrium, history: int, reach: int) -> list[Call]:
    """The calls that a proof of this reach makes after each step."""
    recurrence = equilibrium.recurrence
    if reach == NOWHERE or recurrence.step is None:
        return []
    probes = _Probes(equilibrium, history)
    for point in _steering(recurrence.step):
        here = {Name(point): ONE}
        if recurrence.step.state[point] != earlier(here, 1):  # an anchor tells nothing new
            probes.everywhere(here)
    total = _next_point(probes) if reach == PARTIAL_SUMS else {}
    for answer in (name for name in total if name.text.endswith(".u")):
        probes.everywhere({name: entry for name, entry in total.items() if name != answer})
    return probes.calls
