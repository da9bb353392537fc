"""The linear operators on which a method is slowest. Floats pick them, and the kernel decides."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from pepkit.clock import Effort, Progress
from pepkit.divergence.periodic import filled, nullspace
from pepkit.divergence.slopes import Arc, Slopes
from pepkit.errors import InvalidCertificate
from pepkit.kernel.divergence import (
    CheckedLinearRun,
    Cycle,
    LinearRun,
    Response,
    cycle_steps,
    free_index,
    one_step,
)
from pepkit.kernel.linear import ONE, ZERO, Vector, sparse
from pepkit.kernel.members import identity
from pepkit.kernel.recurrence import Call, Combination, Free, Name, Recurrence
from pepkit.kernel.run import Run
from pepkit.rationals import exact, rounded
from pepkit.sdp.floats import Array, to_float

_GRID = 32  # pieces of an arc, at first
_NEAR_ENDS = 2.0**-10, 2.0**-17, 1 - 2.0**-10  # where a factor may rise steeply to 1
_MOVES, _MOST_TURNS = np.geomspace(1 / _GRID, 1e-10, 40), 12  # along an arc, to a better slope
_MOST_TRIALS = 600  # of several operators' slopes together
_MOST_CORNERS = 4  # that are tried exactly
#: A double eigenvalue is only known to the square root of the floats' precision.
_NOISE = 1e-7
#: A mode counts if the run starts with this share of it, and if the measure sees this share.
_EXCITED, _SEEN = 1e-9, 1e-12
_PLAIN_GROWTH = 4  # past this factor, a slope is not improved: the worst may be infinite
_DIGITS = 9  # of a factor that is rounded down
_LONG = 1000  # a place with a longer denominator was only approached, so its factor is rounded
_LONGEST_PERIOD = 60


class Place(NamedTuple):
    """One operator's slope."""

    arc: Arc
    t: float

    @property
    def is_corner(self) -> bool:
        return self.t in (0, 0.5, 1)


Choices = Mapping[str, Combination]


def errors_of(recurrence: Recurrence) -> dict[str, Call]:
    """Each free vector of the step that comes just after a call, as a gradient's error does."""
    assert recurrence.step is not None
    pairs = pairwise(recurrence.step.calls)
    return {e.name: call for call, e in pairs if isinstance(e, Free) and isinstance(call, Call)}


def _choices(recurrence: Recurrence) -> Iterator[Choices]:
    """An error is tried as plus or minus that call's answer, and as 0."""
    errors = errors_of(recurrence)
    for sign in (ONE, -ONE) if errors else ():
        yield {name: {Name(call.name).part("u"): sign} for name, call in errors.items()}
    yield {}


def _start(recurrence: Recurrence) -> dict[str, int]:
    """The points that begin anywhere, in no special position. A second run rests at 0."""
    free = (point for point in recurrence.state if point not in recurrence.start)
    return {point: (-1) ** i * (i * i + i + 1) * ("'" not in point) for i, point in enumerate(free)}


class _Floats:
    """The kernel's `Response`, for many choices of slopes at once."""

    def __init__(
        self,
        run: Run,
        slopes: Mapping[str, tuple[Array, Array]],
        choices: Choices,
        given: Mapping[Name, Array],
    ) -> None:
        self.run, self._zero = run, 0 * next(iter(given.values()))
        self._free = {free_index(run.vectors[name]): rows for name, rows in given.items()}
        for name, vector in run.vectors.items():
            if name.lag is None or (index := free_index(vector)) is None or index in self._free:
                continue
            sample = Name(name.text.removesuffix(".u"), name.lag)
            if name.text in choices:
                self._free[index] = self.of(run.vector(choices[name.text], name.lag))
            elif (owner := run.samples.get(sample)) is not None:
                p, q = (part.conj() if owner.adjoint else part for part in slopes[owner.operator])
                x = run.vectors[sample.part("x")]
                self._free[index] = (q / (p - to_float(x.get(index, ZERO)) * q))[:, None] * self.of(
                    x
                )

    def of(self, vector: Vector) -> Array:
        terms = (to_float(w) * self._free[i] for i, w in vector.items() if i in self._free)
        return sum(terms, self._zero)

    @property
    def state(self) -> Array:
        points = self.run.recurrence.state
        return np.stack([self.of(self.run.vectors[Name(point)]) for point in points], axis=1)

    def sees(self, modes: Array) -> Array:
        """Whether the measure is positive on each mode, beyond the rounding of its terms."""
        run, value = self.run, self.run.recurrence.measure.value
        terms = [(weight, run.vector(a), run.vector(b)) for weight, a, b in value.products]
        for name, weight in value.values.items():
            sample = Name(name.text.removesuffix(".f"), name.lag)
            terms.append((weight / 2, run.vectors[sample.part("x")], run.vectors[sample.part("u")]))
        total = size = np.zeros(modes.shape[::2])
        for weight, *pair in terms:
            rows = [self.of(vector)[:, None] for vector in pair]
            left, right = ((row @ modes)[:, 0] for row in rows)
            most_left, most_right = ((abs(row) @ abs(modes))[:, 0] for row in rows)
            total = total + to_float(weight) * (left.conj() * right).real
            size = size + abs(to_float(weight)) * most_left * most_right
        return np.asarray(total > _SEEN * size)


class _Search:
    def __init__(self, recurrence: Recurrence, choices: Choices, progress: Progress) -> None:
        self.recurrence, self.choices, self.progress = recurrence, choices, progress
        self.step, self.opening = one_step(recurrence), Run(recurrence, len(recurrence.first_steps))
        self.slopes = {A: Slopes.of(recurrence, A) for A in recurrence.operators}
        self.grids = [self._grid(own) for own in self.slopes.values()]

    @staticmethod
    def _grid(slopes: Slopes) -> list[Place]:
        """Each slope once, with the real ones and the corners first."""
        places, t = dict[complex, Place](), np.append(np.linspace(0, 1, _GRID + 1), _NEAR_ENDS)
        for arc in slopes.arcs:
            x, u = arc.at(t)
            for i in np.flatnonzero(slopes.allows(x, u)):
                places.setdefault(u[i] / x[i] if x[i] else math.inf, Place(arc, float(t[i])))
        return sorted(places.values(), key=lambda place: place.t not in (0, 1))

    def factors(self, trials: Sequence[Sequence[Place]]) -> Array:
        """For each trial, the largest |z|^2 of a mode that the run has and the measure sees."""
        recurrence, count, size = self.recurrence, len(trials), len(self.recurrence.state)
        self.progress(Effort("looking for the worst linear operator", 300 + count * size**2))
        slopes, allowed = {}, np.ones(count, bool)
        for (A, own), places in zip(self.slopes.items(), zip(*trials, strict=True), strict=True):
            x, u = slopes[A] = np.zeros(count, complex), np.zeros(count, complex)
            t, arcs = np.array([p.t for p in places]), np.array([id(p.arc) for p in places])
            for arc in own.arcs:
                if (on := arcs == id(arc)).any():
                    x[on], u[on] = arc.at(t[on])
            allowed &= own.allows(x, u)
        ones, k = np.ones((count, 1), complex), self.opening.k
        start = {Name(point, k): x * ones for point, x in _start(recurrence).items()}
        anywhere = {Name(p, 1): ones * np.eye(size)[i] for i, p in enumerate(recurrence.state)}
        first = _Floats(self.opening, slopes, self.choices, start).state
        step = _Floats(self.step, slopes, self.choices, anywhere)
        allowed &= np.isfinite((transition := step.state) @ first).all(axis=(1, 2))
        z, modes = np.linalg.eig(np.where(allowed[:, None, None], transition, 0))
        shares = abs(np.linalg.solve(modes + _SEEN * np.eye(size), np.nan_to_num(first)))[..., 0]
        counts = step.sees(modes) & (shares > _EXCITED * shares.max(axis=1, keepdims=True))
        # Of equal factors, one that turns may make a cycle, and one that does not makes none.
        squares = abs(z) ** 2 * (1 - _SEEN * (abs(z - 1) < _NOISE))
        return np.where(allowed, np.where(counts, squares, 0).max(axis=1), -1)

    def _some(self, grids: Sequence[Sequence[Place]]) -> list[tuple[Place, ...]]:
        """Every combination, or else a fixed sample of them."""
        if math.prod(map(len, grids)) <= _MOST_TRIALS:
            return list(product(*grids))
        picks = np.random.default_rng(0).integers(
            list(map(len, grids)), size=(_MOST_TRIALS, len(grids))
        )
        return [tuple(grid[i] for grid, i in zip(grids, row, strict=True)) for row in picks]

    def _around(self, slopes: Slopes, place: Place) -> list[Place]:
        """Along its arc; or from an end, along each arc that ends there."""
        arc, t = place
        starts = [place]
        if t in (0, 1):
            end = arc.last if t else arc.first
            starts = [Place(a, e) for a in slopes.arcs for e in (0, 1) if a[e] == end]
        moved = ((a, s) for a, t in starts for s in np.append(t - _MOVES, t + _MOVES).tolist())
        return [Place(a, s) for a, s in moved if 0 <= s <= 1]

    def _climb(self, best: tuple[Place, ...], value: float) -> tuple[tuple[Place, ...], float]:
        """One operator at a time, by moves of every size, until none gains."""
        for turn in range(_MOST_TURNS):
            before = value
            for i, slopes in enumerate(self.slopes.values()):
                near = self._around(slopes, best[i]) + self.grids[i] * (turn < 2)
                found = self.factors(trials := [(*best[:i], p, *best[i + 1 :]) for p in near])
                if found.max() > value * (1 + _SEEN):
                    best, value = trials[found.argmax()], float(found.max())
            if value == before or value > _PLAIN_GROWTH:
                break
        return best, value

    def candidates(self) -> Iterator[tuple[float, Sequence[Place]]]:
        """With their factors in floats: the worst corners, and then the worst slopes of all."""
        corners = self._some([[p for p in grid if p.is_corner] for grid in self.grids])
        if not (trials := corners + self._some(self.grids)):
            return
        found = self.factors(trials)
        order = np.argsort(-found[: len(corners)].round(13), kind="stable")[:_MOST_CORNERS]
        yield from ((found[i], trials[i]) for i in order)
        best, value = trials[found.argmax()], float(found.max())
        yield value, best
        if 0 < value <= _PLAIN_GROWTH:
            best, value = self._climb(best, value)
            yield value, best

    def _short(self, places: Sequence[Place], value: float) -> list[fmpq]:
        """The simplest places that lose next to nothing."""
        limits = [10**digits for digits in (1, 2, 3, 4, 6, 9)]
        options = [[Fraction(p.t).limit_denominator(most) for p in places] for most in limits]
        if all(p.is_corner for p in places):
            return list(map(exact, options[0]))
        trials = [
            [p._replace(t=float(t)) for p, t in zip(places, own, strict=True)] for own in options
        ]
        is_close = self.factors(trials) >= value - _NOISE**1.5 * min(value, abs(value - 1))
        return list(map(exact, options[is_close.argmax() if is_close.any() else -1]))

    def run(self, places: Sequence[Place], value: float) -> CheckedLinearRun:
        """With the largest factor that it shows, or with 0."""
        arcs, short = [place.arc for place in places], self._short(places, value)
        d = 1 if all(map(Arc.is_real, arcs, short)) else 2
        members = {A: arc.member(t, d) for A, arc, t in zip(self.slopes, arcs, short, strict=True)}
        start = {point: sparse([fmpq(x)]) for point, x in _start(self.recurrence).items()}
        run = CheckedLinearRun(self.recurrence, LinearRun(ZERO, d, members, start, self.choices))
        factors = _factors(run.characteristic, all(t.q <= _LONG for t in short))
        factor = next(filter(run.shows, sorted({*factors}, reverse=True)), ZERO)
        run.proof = replace(run.proof, factor=factor)
        return run


def _factors(polynomial: fmpq_poly, exactly: bool) -> Iterator[fmpq]:
    """Numbers at or just below the largest |z|^2 of a root, or `exactly` that if it is rational."""
    for part, _ in polynomial.factor()[1]:
        (constant, *_, lead), degree = part.coeffs(), part.degree()
        product_of_squares = (constant / lead) ** 2  # they may all be equal
        mean = fmpq(product_of_squares.p.root(degree), product_of_squares.q.root(degree))
        if mean**degree == product_of_squares and exactly:
            yield mean
        largest = max(abs(root) ** 2 for root, _ in part.numer().complex_roots())
        mantissa, exponent = largest.lower().man_exp()
        if (lower := mantissa * fmpq(2) ** int(exponent)) > 1 and lower < 2:
            yield 1 + rounded(lower - 1, _DIGITS - 1, "down")
        elif lower > 0:
            yield rounded(lower, _DIGITS, "down")


def slowest_runs(recurrence: Recurrence, progress: Progress) -> list[CheckedLinearRun]:
    """The runs with the largest factor that was found, the simplest first. Each has that factor."""
    found, best = list[CheckedLinearRun](), ZERO
    for choices in _choices(recurrence) if _start(recurrence) else ():
        search, tried = _Search(recurrence, choices, progress), []
        for value, places in search.candidates():
            # At the factor 1, another run of the same factor may be the one that closes.
            gain = value / to_float(best) - 1 if best else value
            if places in tried or gain <= (-_NOISE if abs(value - 1) < _NOISE else _SEEN):
                continue
            tried.append(places)
            with suppress(InvalidCertificate):
                run = search.run(places, value)
                if (factor := run.proof.factor) and factor >= best:
                    found, best = [*found * (factor == best), run], factor
    return found


def _closing(run: CheckedLinearRun) -> Iterator[tuple[int, int | None, fmpq_mat]]:
    """A period, a lead and a state from which the run comes back, if its modes are roots of 1."""
    size, first = run.transition.nrows(), len(run.recurrence.first_steps)
    whole, elsewhere = run.transition.charpoly(), list[tuple[int, list[fmpq]]]()
    for period in range(1, _LONGEST_PERIOD + 1):
        if whole % fmpq_poly(fmpz_poly.cyclotomic(period)) == 0 or elsewhere:
            change = run.transition**period - identity(size)
            leads = [j for j in range(size + 1) if not (change * run.states[j]).rank()]
            if leads:
                yield period, first + leads[0], run.states[0]
                break
            states = run.span * nullspace(change * run.span)
            elsewhere += [(period, column) for column in states.transpose().tolist() if any(column)]
    for period, column in elsewhere[: _MOST_CORNERS * size]:
        yield period, None, fmpq_mat(size, 1, column)


def linear_cycles(run: CheckedLinearRun) -> Iterator[Cycle]:
    """Cycles on the same operators, for the kernel to check. One from the start comes first."""
    recurrence, proof, d = run.recurrence, run.proof, run.proof.dimension
    for period, lead, state in _closing(run):
        steps = cycle_steps(recurrence, period, lead)
        given = run.points(state, period) if lead is None else proof.given(period + lead)
        response = Response(steps, proof, given)
        vectors = {name: sparse(response.of(v).entries()) for name, v in steps.vectors.items()}
        yield filled(Cycle(period, lead, d, vectors, {}, proof.members), steps)
