"""One proof for every value of the symbols in a region.

Floats at a few points of the region choose a family of Lyapunov functions, and the few of its terms
and inequalities that serve at all of them. Their coefficients are then interpolated, or sought as
polynomials in the symbols, of rising degree. Points only steer: the proof is one identity on the
whole region. Where none is found, the region is cut in two.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from flint import fmpq

from pepkit.clock import Effort, Progress, within
from pepkit.errors import InvalidCertificate
from pepkit.kernel.domain import Domain
from pepkit.kernel.linear import ONE, ZERO
from pepkit.kernel.lyapunov import Bound, Cases, Proof, Theorem
from pepkit.kernel.ratio import SYMBOLS, Ratio, Scalar, parts, ratio, variable
from pepkit.kernel.recurrence import Recurrence
from pepkit.kernel.signs import Fact
from pepkit.lyapunov.ansatz import Ansatz
from pepkit.lyapunov.completion import completed
from pepkit.lyapunov.degrees import Signed
from pepkit.lyapunov.equations import Tie
from pepkit.lyapunov.interpolation import interpolated
from pepkit.lyapunov.ladder import ladder
from pepkit.lyapunov.orthant import at_example, grid, region_of
from pepkit.lyapunov.program import Program
from pepkit.lyapunov.shortening import exact_proof, thinned
from pepkit.lyapunov.sketch import Sketches
from pepkit.lyapunov.solving import Solution
from pepkit.rationals import exact, simplest_between, to_fraction
from pepkit.signs import with_lemmas
from pepkit.signs.cells import at_shares, sample_points

Distances = Mapping[int, fmpq]
Support = Collection[Signed]

#: Work, as `clock.Effort` counts it: in all; to climb the ladder; for all degrees of one family;
#: and to thin or to simplify one program.
_WORK, _LADDER_WORK, _FAMILY_WORK, _SHORTENING_WORK = 40e6, 12e6, 20e6, 4e6
#: The work to state and reduce a program, for each entry of its equations.
_STATING_WORK = 30
#: Along a bounded axis, and along another: the middle, then near each end. None is a simple value,
#: at which a proof might be special.
_SHARES, _LENGTHS = (fmpq(3, 7), fmpq(1, 11), fmpq(12, 13)), (fmpq(5, 7), fmpq(2, 11), fmpq(7, 3))
_MOST_DEGREE, _MOST_FAMILIES, _MOST_CUTS = 24, 3, 2
_MOST_EXACT_TRIES = 3  # floats that were wrong so often are wrong at higher degrees too
_LOW_DEGREES = 5  # so many are quick to try
_SIZES = "probing", "memory", "lead", "rational", "degree"


def _points(domain: Domain) -> list[Distances]:
    """The middle of the region, the middles of its closed faces, and points near its corners."""
    faces = grid(domain, (_SHARES[0], ZERO, ONE), (_LENGTHS[0], ZERO))
    points: list[Distances] = [p for p in faces if sum(d in (0, 1) for d in p.values()) <= 1]
    points += grid(domain, _SHARES[1:], _LENGTHS[1:])
    if (region := region_of(domain)).further:  # a curved side may cut off all of those
        for point in islice(_inside(domain, _SHARES[0], _SHARES[2]), 2 ** len(region.axes)):
            points.append({axis.index: at_example(axis.distance, point) for axis in region.axes})
    return points


def _inside(domain: Domain, *shares: fmpq) -> Iterator[Domain]:
    """The domain with other examples, inner ones first."""
    indices = SYMBOLS[: len(domain.symbols)]
    for point in sample_points(domain.region, indices, spread=at_shares(*shares)):
        yield replace(domain, example=tuple(point[index] for index in indices))


@dataclass(frozen=True)
class _Family:
    """Some Lyapunov functions for one theorem; or, if `scalable`, for a multiple of its bound."""

    ansatz: Ansatz
    theorem: Theorem
    scalable: bool
    #: Where floats look at it. The middle of the region comes first.
    points: Sequence[Distances]

    def sketched(
        self, degree: int, fixed: Distances, support: Support | None, progress: Progress
    ) -> tuple[Program, Sketches] | None:
        program = Program(
            self.ansatz,
            self.theorem.bound,
            scalable=self.scalable,
            horizon=self.theorem.horizon,
            degrees=dict.fromkeys(SYMBOLS, degree),
            fixed=fixed,
            support=support,
        )
        entries = sum(map(len, program.equations.rows.values()))
        stage = "trying a point" if fixed else f"trying degree {degree} in the symbols"
        progress(Effort(stage, _STATING_WORK * entries))
        lenient = bool(fixed) and fixed != self.points[0]
        sketches = (Sketches.of(own, progress, lenient=lenient) for own in program.variants())
        return next(((program, own) for own in sketches if own), None)

    def at_points(self, progress: Progress) -> _Sampled | None:
        """None unless it seems to hold a proof at each point."""
        program, sketches = None, Sketches(())
        for point in self.points:
            try:
                found = self.sketched(0, point, None, progress)
            except ZeroDivisionError:  # on a face of the region our vectors may be dependent
                continue
            if found is None:
                return None
            program, sketches = found[0], Sketches(sketches.parts + found[1].parts)
        return None if program is None else _Sampled(self, program, sketches)

    def _interpolated(
        self, program: Program, support: Support, progress: Progress
    ) -> tuple[Theorem, Proof] | None:
        """`program` is that of any one point."""
        kept = set(support)

        def solution_at(point: Distances) -> Solution | None:
            if (sketched := self.sketched(0, point, kept, progress)) is None:
                return None
            solution: Solution = {}
            for part in sketched[1].parts:
                if (own := part.solved(progress, _SHORTENING_WORK)) is None:
                    return None
                solution |= {x: value for x, value in own.items() if not isinstance(x, Tie)}
                # A term that is exactly 0 and that floats kept makes each later solve slow.
                kept.difference_update(x for x in part.open if not own.get(x))
            return solution

        with within(progress, _FAMILY_WORK) as progress, suppress(ZeroDivisionError):
            if (numbers := interpolated(self.ansatz.recurrence.domain, solution_at)) is not None:
                return completed(program, numbers, progress, by_elimination=True)
        return None

    def _in_polynomials(
        self, degrees: Iterable[int], support: Support, progress: Progress
    ) -> tuple[Theorem, Proof] | None:
        with within(progress, _FAMILY_WORK) as budget:
            hopeful = filter(None, (self.sketched(d, {}, support, budget) for d in degrees))
            for sketched in islice(hopeful, _MOST_EXACT_TRIES):
                if found := exact_proof(*sketched, budget, _SHORTENING_WORK):
                    return found
        return None

    def proof(self, support: Support, progress: Progress) -> tuple[Theorem, Proof] | None:
        """Interpolation needs a unique proof, but floats may see room where there is none."""
        degrees, middle = range(_MOST_DEGREE + 1), None
        with suppress(ZeroDivisionError):
            middle = self.sketched(0, self.points[0], support, progress)
        if middle is None or self.scalable:
            return self._in_polynomials(degrees, support, progress)
        first = 0 if all(part.is_unique(progress) for part in middle[1].parts) else _LOW_DEGREES
        return (
            self._in_polynomials(degrees[:first], support, progress)
            or self._interpolated(middle[0], support, progress)
            or self._in_polynomials(degrees[first:], support, progress)
        )


@dataclass(frozen=True)
class _Sampled:
    """A family that seems to hold a proof at each point."""

    family: _Family
    program: Program
    sketches: Sketches

    def smallest(self, progress: Progress) -> _Sampled:
        """The ladder skips small families, but with symbols each needless vector is dear."""
        best = self
        for size in _SIZES if self.family.ansatz.anchor is None else ():
            while value := getattr(best.family.ansatz, size):
                ansatz = replace(best.family.ansatz, **{size: value - 1})
                if (smaller := replace(self.family, ansatz=ansatz).at_points(progress)) is None:
                    break
                best = smaller
        return best

    def supports(self, progress: Progress) -> Iterator[Support]:
        """The unknowns that serve at all points: as few as may be, and then all that are of use."""
        thin = thinned(self.program, self.sketches, progress, _SHORTENING_WORK).used
        yield thin
        if (useful := self.sketches.used - self.sketches.vanishing) != thin:
            yield useful


def _hopeful(theorem: Theorem, scalable: bool, progress: Progress) -> Iterator[_Sampled]:
    """The families that seem to hold a proof at each point, from the least."""
    recurrence, points = theorem.recurrence, _points(theorem.recurrence.domain)
    if theorem.horizon is not None:
        whole = _Family(Ansatz(recurrence), theorem, scalable, points).at_points(progress)
        yield from filter(None, [whole])
        return
    is_first = True
    with within(progress, _LADDER_WORK) as budget:
        for ansatz in ladder(recurrence, theorem.bound, False if scalable else None):
            if sampled := _Family(ansatz, theorem, scalable, points).at_points(budget):
                yield sampled.smallest(progress) if is_first else sampled
                is_first = False


def _first_proof(families: Iterator[_Sampled], progress: Progress) -> tuple[Theorem, Proof] | None:
    attempts = (s.family.proof(own, progress) for s in families for own in s.supports(progress))
    return next(filter(None, attempts), None)


def _cut(domain: Domain, turn: int) -> Scalar:
    """A polynomial that halves the region along one axis, at a simple value."""
    axes = region_of(domain).axes
    axis = axes[turn % len(axes)]
    ends = axis.origin, axis.origin + axis.unit
    middle = ends[0] + axis.unit / 2 if axis.bounded else ends[1]
    if axis.bounded and all(isinstance(end, fmpq) for end in ends):
        low, high = (to_fraction(end + (middle - end) / 2) for end in ends)
        middle = exact(simplest_between(low, high))
    return ratio(parts(middle - variable(axis.index))[0])


def _on(theorem: Theorem, *facts: Fact) -> Theorem | None:
    """The theorem where these facts hold too, with an inner example. None if they hold nowhere."""
    domain = theorem.recurrence.domain
    inner = next(_inside(replace(domain, region=(*domain.region, *facts)), ONE / 2), None)
    if inner is None:
        return None
    return replace(theorem, recurrence=replace(theorem.recurrence, domain=inner))


def _by_cases(theorem: Theorem, cut: Scalar, cuts: int, progress: Progress) -> Proof | Cases | None:
    proofs = []
    for fact in (Fact(cut), Fact(-cut, strict=True)):
        part = _on(theorem, fact)
        if part is None or (proof := _proved(part, cuts, progress)) is None:
            return None
        proofs.append(proof)
    return Cases(cut, *proofs)


def _proved(theorem: Theorem, cuts: int, progress: Progress) -> Proof | Cases | None:
    domain = theorem.recurrence.domain
    placed = {axis.index for axis in region_of(domain).axes}
    for index, value in zip(SYMBOLS, domain.example, strict=False):
        if index not in placed:  # it has no bound, and each half gives it one
            return _by_cases(theorem, variable(index) - value, cuts, progress)
    families = _hopeful(theorem, False, progress)
    if (first := next(families, None)) is None:
        return None
    if found := _first_proof(iter([first]), progress):
        return found[1]
    if cuts < _MOST_CUTS:
        with within(progress, _FAMILY_WORK) as budget:
            if cases := _by_cases(theorem, _cut(domain, cuts), cuts + 1, budget):
                return cases
    found = None if cuts else _first_proof(islice(families, _MOST_FAMILIES - 1), progress)
    return None if found is None else found[1]


def _from_small_powers(theorem: Theorem, progress: Progress) -> Proof | None:
    """Floats fail on the powers of a large base. So a proof is found where the base lies between 1
    and 2, in the region or not, and its signs are then proved on the region."""
    recurrence, domain = theorem.recurrence, theorem.recurrence.domain
    if not isinstance(domain.base, Ratio) or len(domain.symbols) > 1:
        return None
    top, bottom = map(ratio, parts(domain.base))
    sides = [(x * at_example(bottom, domain)) for x in (top - bottom, 2 * bottom - top)]
    anywhere = replace(recurrence, domain=replace(domain, region=()))
    near = _on(replace(theorem, recurrence=anywhere), *(Fact(x, strict=True) for x in sides))
    with within(progress, _FAMILY_WORK) as budget, suppress(InvalidCertificate):
        if near is None or not region_of(near.recurrence.domain).axes:
            return None
        if (found := _first_proof(islice(_hopeful(near, False, budget), 1), budget)) is None:
            return None
        arguments = {name: replace(own, lemmas=()) for name, own in found[1].arguments.items()}
        if isinstance(proof := with_lemmas(theorem, replace(found[1], arguments=arguments)), Proof):
            return proof
    return None


def prove_on_region(theorem: Theorem, progress: Progress) -> Proof | Cases | None:
    """A proof that the kernel accepts, or None if none is found within a fixed amount of work."""
    with within(progress, _WORK) as budget:
        return _from_small_powers(theorem, budget) or _proved(_on(theorem) or theorem, 0, budget)
    return None


def prove_multiple_on_region(
    recurrence: Recurrence, bound: Bound, progress: Progress
) -> tuple[Theorem, Proof] | None:
    """The theorem with this bound times some function of the symbols, and its proof."""
    shape = Theorem(recurrence, bound)
    if len(region_of(recurrence.domain).axes) < len(recurrence.domain.symbols):
        return None  # each case would have its own constant
    with within(progress, _WORK) as budget:
        families = islice(_hopeful(_on(shape) or shape, True, budget), _MOST_FAMILIES)
        if found := _first_proof(families, budget):
            return replace(shape, bound=found[0].bound), found[1]
    return None
