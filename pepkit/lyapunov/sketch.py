"""A program that floats find solvable, which is thinned and simplified before anything is exact.

A tight proof has no room for rounding. But once its few free numbers are fixed at simple values the
rest are simple fractions too, and can be read off the floats. Whoever uses them must check them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from flint import fmpq

from pepkit.certify.shortening import with_simpler_numbers
from pepkit.clock import Effort, Progress
from pepkit.kernel.linear import ONE, ZERO, combine
from pepkit.lyapunov import degrees
from pepkit.lyapunov.degrees import Signed
from pepkit.lyapunov.equations import UNIT, Coefficient, Equations, Scale, Tie, Unknown, in_step
from pepkit.lyapunov.screening import Centre
from pepkit.lyapunov.solving import ONE_COLUMN, Solution, independent_parts, posed, solve
from pepkit.rationals import exact, simplest_between

#: Where there is no room, floats leave a violation of about the first, and seldom of the second. A
#: change may multiply a violation by the third.
_NOISE, _MOST_NOISE, _NOISE_GROWTH = 1e-7, 3e-6, 10
#: Where there is no room, a number is off by about the root of the violation.
_BLUR = 1e-5
#: How far a number may move to become simple, as a share of itself.
_MOVES = Fraction(1, 3), Fraction(1, 20), Fraction(1, 300)
#: A number that can move by a share between these is not forced.
_NUDGE = Fraction(1, 40), Fraction(1, 30)
#: Any number is within 1/q^2 of some p/q, so only a fit this much closer is evidence.
_COINCIDENCE = Fraction(1, 200)
#: The work of one trial: in any case, for each entry of its rows, and for its dense algebra.
_FIXED_WORK, _ENTRY_WORK, _SOLVING_WORK = 1e4, 4, 1e-3
_STAGE = "looking for a short proof"


def substituted_in(equations: Equations, values: Mapping[Unknown, fmpq]) -> Equations:
    """With these unknowns replaced by their values."""
    rows = dict(equations.rows)
    for place, row in rows.items():
        if not values.keys().isdisjoint(row):
            own: list[tuple[fmpq, Solution]] = [
                (e, {UNIT: values[x]} if x in values else {x: ONE}) for x, e in row.items()
            ]
            rows[place] = {x: entry for x, entry in combine(own).items() if entry}
    return Equations({place: row for place, row in rows.items() if row}, equations.monomials)


def _recognised(number: float) -> fmpq | None:
    if abs(number) < _BLUR:
        return ZERO
    for fraction in _simple_near(number):
        if abs(fraction - Fraction(number)) * fraction.denominator**2 < _COINCIDENCE:
            return exact(fraction)
    return None


def _simple_near(number: float) -> Iterator[Fraction]:
    for move in _MOVES:
        yield simplest_between(*sorted(Fraction(number) * (1 + side * move) for side in (-1, 1)))


@dataclass(frozen=True)
class Sketch:
    """Equations, and about the point that lies deepest among their solutions."""

    equations: Equations
    #: The unknowns that are fixed, or that linear equations determine.
    known: Solution = field(default_factory=dict)
    near: Mapping[Unknown, float] = field(default_factory=dict)
    #: The unknowns that have to stay positive.
    kept: frozenset[Unknown] = frozenset()
    #: The violation that still counts as none.
    noise: float = _MOST_NOISE

    def changed(self, equations: Equations, fixed: Solution, progress: Progress) -> Sketch | None:
        known, near, noise = self.known | fixed, {}, self.noise
        if any(UNIT in row for row in equations.rows.values()):
            entries = sum(map(len, equations.rows.values()))
            progress(Effort(_STAGE, _FIXED_WORK + _ENTRY_WORK * entries))
            equations = degrees.reduced(equations)
            if (stated := posed(equations, {})) is None:
                return None
            cubes = sum(n**6 for n in stated[0].blocks) + len(equations.rows) ** 3
            progress(Effort(_STAGE, _SOLVING_WORK * cubes))
            centre = Centre.of(stated[0])
            if not centre.violation < noise:
                return None
            noise = min(noise, max(_NOISE, _NOISE_GROWTH * centre.violation))
            values = centre.values
            for x, vector in stated[1].items():
                if vector.keys() <= {ONE_COLUMN}:
                    known[x] = vector.get(ONE_COLUMN, ZERO)
                else:
                    terms = (float(e) * values.get(j, j == ONE_COLUMN) for j, e in vector.items())
                    near[x] = sum(terms)
        else:  # zero solves what is left
            equations = Equations()
        if any(not known.get(x) and near.get(x, 0) < _BLUR for x in self.kept):
            return None
        return Sketch(substituted_in(equations, known), known, near, self.kept, noise)

    @cached_property
    def used(self) -> set[Signed]:
        known = (x for x, value in self.known.items() if value and x != UNIT)
        return {*known, *self.near, *self.equations.monomials}

    @property
    def vanishing(self) -> set[Signed]:
        """The unknowns that seem to be zero in every solution."""
        return {x for x, value in self.near.items() if abs(value) < _BLUR}

    def without(self, unknowns: Collection[Signed], progress: Progress) -> Sketch | None:
        if any(value and x in unknowns for x, value in self.known.items()):
            return None
        return self.changed(degrees.without(self.equations, unknowns), {}, progress)

    @property
    def open(self) -> list[Unknown]:
        """The numbers of the proof that are not known yet, those that a reader sees most first."""
        unknowns = (x for x in self.near if not isinstance(x, Tie))
        return sorted(
            unknowns, key=lambda x: (not isinstance(x, Scale | str), not isinstance(x, Coefficient))
        )

    def simpler_values(self, unknown: Unknown) -> list[fmpq]:
        if unknown not in self.near:
            return []
        if abs(self.near[unknown]) < _BLUR:
            return [ZERO]
        return list(dict.fromkeys([ZERO, *map(exact, _simple_near(self.near[unknown]))]))

    def fixing(self, unknown: Unknown, value: fmpq, progress: Progress) -> Sketch | None:
        return self._with({unknown: value}, progress)

    def _with(self, values: Solution, progress: Progress) -> Sketch | None:
        return self.changed(substituted_in(self.equations, values), values, progress)

    def is_unique(self, progress: Progress) -> bool:
        """Whether none of its numbers seems to have room to move."""
        moves = (
            (x, simplest_between(*sorted(Fraction(self.near[x]) * (1 + s * m) for m in _NUDGE)))
            for x in self.open
            for s in (1, -1)
            if abs(self.near[x]) > _BLUR
        )
        return not any(self.fixing(x, exact(value), progress) for x, value in moves)

    def solved(self, progress: Progress, patience: float) -> Solution | None:
        """All its numbers by an exact solve, however long they are."""
        rest = solve(self.equations, progress, patience=patience) if self.open else {}
        return None if rest is None else self.known | rest

    def simplified(self, progress: Progress) -> Sketch | None:
        """With all its numbers known. None if one of them can take no simple value.

        One that already looks like a simple fraction is probably forced, so the others move first.
        """
        sketch: Sketch | None = self
        while sketch is not None and (unknowns := sketch.open):
            seen = {x: _recognised(sketch.near[x]) for x in unknowns}
            values = {x: value for x, value in seen.items() if value is not None}
            if len(values) == len(seen) and (whole := sketch._with(values, progress)):
                return whole
            unknown = next((x for x in unknowns if x not in values), unknowns[0])
            sketch = next(with_simpler_numbers(sketch, [unknown], progress), None)
        return sketch


@dataclass(frozen=True)
class Sketches:
    """Sketches that are thinned together: the independent parts of a program, at several points.

    They name each unknown by `in_step`, so that one name stands for all its shapes.
    """

    parts: tuple[Sketch, ...]

    @staticmethod
    def of(equations: Equations, progress: Progress, *, lenient: bool = False) -> Sketches | None:
        """To be `lenient` is for equations that are likely to be solvable, but badly scaled."""
        parts, noise = [], _MOST_NOISE * (_NOISE_GROWTH if lenient else 1)
        for part in independent_parts(equations):
            if (sketch := Sketch(part, noise=noise).changed(part, {}, progress)) is None:
                return None
            parts.append(sketch)
        return Sketches(tuple(parts)) if parts else None

    @cached_property
    def used(self) -> set[Signed]:
        return {in_step(x) for part in self.parts for x in part.used}

    @property
    def vanishing(self) -> set[Signed]:
        return self.used - {in_step(x) for part in self.parts for x in part.used - part.vanishing}

    def without(self, unknowns: set[Signed], progress: Progress) -> Sketches | None:
        parts = []
        for part in self.parts:
            own = {x for x in part.used if in_step(x) in unknowns}
            if (thinner := part.without(own, progress) if own else part) is None:
                return None
            parts.append(thinner)
        return replace(self, parts=tuple(parts))
