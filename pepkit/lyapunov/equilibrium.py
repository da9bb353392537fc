"""Where a method's vectors come to rest, and their offsets from there.

A Lyapunov function is 0 at rest, so it is sought in these offsets. For Douglas-Rachford, for one,
z rests at x* + step A(x*) and not at x*. With two runs, the offsets are their differences.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from pepkit.kernel.linear import ONE, Span, Vector, combine
from pepkit.kernel.ratio import SYMBOLS, variables_of
from pepkit.kernel.recurrence import SOLUTION, Call, Combination, Name, Recurrence
from pepkit.kernel.run import Owner, Run


def difference(first: Combination, second: Combination) -> Combination:
    return combine([(ONE, first), (-ONE, second)])


def earlier(combination: Combination, lag: int) -> Combination:
    return {name.earlier(lag): entry for name, entry in combination.items()}


def twin(name: Name) -> Name:
    """The same thing in the other run."""
    word, dot, part = name.text.partition(".")
    return Name((word[:-1] if word.endswith("'") else f"{word}'") + dot + part, name.lag)


def plain_offsets(run: Run) -> Iterator[Combination]:
    """For steps that need not come to rest: the start and the answers, less the solution's."""
    stars = {owner: name for name, owner in run.samples.items() if name.lag is None}
    pairs = [(Name(point, run.k), SOLUTION) for point in run.recurrence.state]
    pairs += [(p.part("u"), stars.get(own, p).part("u")) for p, own in run.samples.items()]
    for name, rest in pairs:
        other = twin(name) if run.recurrence.solution == "none" else rest
        if other in run.vectors:
            yield difference({name: ONE}, {other: ONE})


class Equilibrium:
    """Solves the linear equations of a step that stays put and samples only the solution."""

    def __init__(self, recurrence: Recurrence, history: int = 0) -> None:
        self.recurrence = recurrence
        window = history + 1
        self._run = run = Run(recurrence, len(recurrence.first_steps) + window + 1, window)
        #: Each operator's sample at the solution.
        self.stars: dict[Owner, Name] = {}
        for name, owner in run.samples.items():
            if name.lag is None:
                self.stars.setdefault(owner, name)
        self._span = Span()
        fixed = (name for name in run.vectors if name.lag is None)
        #: Independent vectors of the solution.
        self.solution = [name for name in fixed if self._span.add(run.vectors[name])]
        demands = list(self._demands())
        for vector in (*demands, *self._defaults()):
            self._span.add(vector)
        #: False if the method moves on even from the solution, as a subgradient method may.
        self.rests = not any(map(self._at_rest, demands))

    def _demands(self) -> Iterator[Vector]:
        """What is 0 at rest."""
        run, recurrence = self._run, self.recurrence
        assert recurrence.step is not None
        for call in recurrence.step.calls:
            if isinstance(call, Call) and (star := self.stars.get(run.samples[Name(call.name)])):
                for letter in "xu":
                    yield run.vector({Name(call.name).part(letter): ONE, star.part(letter): -ONE})
        for point in recurrence.state:
            yield run.vector({Name(point): ONE, Name(point, 1): -ONE})

    def _defaults(self) -> Iterator[Vector]:
        """What is taken to be 0 at rest, where the step leaves a choice."""
        run, recurrence = self._run, self.recurrence
        for point, start in recurrence.start.items():
            yield run.vector(difference({Name(point): ONE}, start))
        for point in recurrence.state if SOLUTION in run.vectors else ():
            yield run.vector({Name(point): ONE, SOLUTION: -ONE})
        for name, owner in run.samples.items():
            for letter in "xu" if owner in self.stars else "":
                yield run.vector(
                    difference({name.part(letter): ONE}, {self.stars[owner].part(letter): ONE})
                )
        yield from run.vectors.values()

    def _at_rest(self, vector: Vector) -> Combination:
        weights = self._span.weights(vector) or {}
        return {name: weights[i] for i, name in enumerate(self.solution) if i in weights}

    def rest(self, combination: Combination) -> Combination:
        """Its value at rest, in the solution's vectors, as far as that is the same at every k."""
        found = self._at_rest(self._run.vector(combination))
        return {name: w for name, w in found.items() if variables_of(w) <= set(SYMBOLS)}

    def _in_other_run(self, name: Name) -> Combination:
        """A call of the measure has no twin, and is compared with its others of that operator."""
        word, _, letter = name.text.partition(".")
        own = {c.name: c.operator for c in self.recurrence.measure.calls if isinstance(c, Call)}
        if word not in own:
            return {twin(name): ONE} if Name(twin(name).text) in self._run.vectors else {}
        others = [other for other in own if other != word and own[other] == own[word]]
        return {Name(other, name.lag).part(letter): ONE for other in others[:1]}

    def offset(self, name: Name) -> Combination:
        """The vector of this name, less its value at rest."""
        if self.recurrence.solution == "none":
            return difference({name: ONE}, self._in_other_run(name))
        now = Name(name.text)
        return difference({name: ONE}, self.rest({now: ONE}) if now in self._run.vectors else {})

    def answer_offsets(self, run: Run, samples: Iterable[Name]) -> Iterator[Combination]:
        """The offset of each answer; or, at a fixed point, the residual."""
        for sample in samples:
            x, u, star = sample.part("x"), sample.part("u"), self.stars.get(run.samples[sample])
            if star is None:
                yield self.offset(u)
            elif self.recurrence.solution == "fixed-point":
                yield {x: ONE, u: -ONE}
            else:
                yield {u: ONE, star.part("u"): -ONE} if run.vectors[star.part("u")] else {u: ONE}

    def point_offsets(self, run: Run, samples: Iterable[Name]) -> Iterator[Combination]:
        for sample in samples:
            x, star = sample.part("x"), self.stars.get(run.samples[sample])
            yield self.offset(x) if star is None else {x: ONE, star.part("x"): -ONE}

    def state_offsets(self, lag: int = 0) -> Sequence[Combination]:
        """Points that rest together are measured from the first of them, as a momentum is."""
        offsets = [self.offset(Name(point, lag)) for point in self.recurrence.state]
        if self.recurrence.solution == "none":
            return offsets
        rests = [self.rest({Name(point): ONE}) for point in self.recurrence.state]
        firsts = [rests.index(rest) if rest else i for i, rest in enumerate(rests)]
        return [
            offset if first == i else difference(offset, offsets[first])
            for i, (offset, first) in enumerate(zip(offsets, firsts, strict=True))
        ]
