"""What the worst isometry proves about a chain: it is found in floats, then run exactly."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpq

from pepkit.certify import settings
from pepkit.certify.bounds import Bounds
from pepkit.certify.rounding.runs import reaching
from pepkit.certify.strategies import stationarity
from pepkit.certify.strategies.chain import Chain, Isometry, kinked_run, rotation, run, shift
from pepkit.certify.strategies.rotations import Rotations
from pepkit.clock import Heartbeat, Progress
from pepkit.kernel.linear import ONE, ZERO, Vector, apply, product
from pepkit.rationals import exact, exponent2, simplest_between
from pepkit.sdp.floats import Array

_STAGE = "trying linear operators"

#: The weights of a run's axes, its free vectors, and the force on each call if it is stationary.
Candidate = tuple[list[fmpq], list[Vector], list[Vector] | None]


def _length(found: stationarity.Stress) -> int:
    return sum(size.height_bits() for size in found.values())


class LinearRuns:
    def __init__(self, chain: Chain, progress: Progress) -> None:
        self._chain, self._report = chain, Heartbeat(progress, _STAGE)
        progress(_STAGE)
        self._rotations = Rotations(chain, self._report)
        self._angle = self._rotations.worst_angle()
        self._peak = self._rotations.measures(np.array([self._angle]))[0]

    def _ties(self, angles: Array) -> bool:
        return bool(self._rotations.measures(angles).min() >= self._peak * (1 - settings.TIE))

    def _on(self, Z: Isometry) -> Candidate:
        vectors = run(self._chain, Z, self._report)
        return Z.axes, vectors, stationarity.forces(self._chain, Z, vectors, self._report)

    def _kinked(self) -> Iterator[Candidate]:
        chain, report, first = self._chain, self._report, self._chain.calls[0]
        for sign in (ONE, -ONE):
            if (vectors := kinked_run(chain, sign, report)) is not None:
                query, answer = (
                    apply(v, vectors).get(0, ZERO) for v in (first.query, first.answer)
                )
                if abs(answer) <= chain.radius * abs(query):  # the wrong sign fails at once
                    yield [ONE], vectors, stationarity.kinked_forces(chain, sign, vectors, report)

    def _candidates(self, at_any_cost: bool) -> Iterator[Candidate]:
        """Rational runs that are as bad as the worst rotation, in a fixed order."""
        chain, count = self._chain, len(self._chain.calls)
        if self._ties(np.arange(1, count + 1, 2) * np.pi / count):  # as for every optimal method
            least = count & -count  # the order of the smallest rational Z with Z^count = -I
            if least > settings.QUICK_AXES:
                yield from self._kinked()
            for order in dict.fromkeys((least, count)):
                if at_any_cost or order <= settings.QUICK_CALLS:
                    yield self._on(shift(order))
        centre, window = Fraction(np.cos(self._angle)), Fraction(settings.COSINE_WINDOW)
        cosine = simplest_between(centre - window, centre + window)
        entries = sum(len(call.query) for call in chain.calls)
        quick = at_any_cost or entries <= settings.QUICK_CALLS**2 / 2
        for candidate in dict.fromkeys((Fraction(-1), Fraction(1), cosine)):
            longest = settings.COSINE_DENOMINATOR if quick else 1
            if candidate.denominator <= longest and self._ties(np.arccos([float(candidate)])):
                yield self._on(rotation(exact(candidate)))

    def close_gap(self, bounds: Bounds, at_any_cost: bool = False) -> bool:
        """Try for equal bounds. The proofs depend on no float, so they are the same everywhere.

        Unless `at_any_cost`, it leaves out attempts that take far longer than a rounded proof.
        """
        chain, report, witnesses = self._chain, self._report, []
        for axes, coordinates, loads in self._candidates(at_any_cost):
            if loads is None:
                continue
            weights = [chain.distance2 * weight for weight in axes]
            witnesses.append(reaching(chain.program, weights, coordinates, {}, exactly=True))
            rate = witnesses[-1].bound
            points = product([call.query for call in chain.calls], coordinates, len(axes), report)
            found = sorted(stationarity.sparse_stresses(points, loads, report), key=_length)
            if not found and len(axes) == len(points):
                found = list(stationarity.full_stress(points, loads, report))
            for i, stress in enumerate(found):  # the shortest is the likeliest
                if stress in found[:i] or self._rotations.refutes(stress, rate):
                    continue
                if bounds.offer(stationarity.upper_proof(chain, stress, rate)):
                    if any(bounds.offer(known) for known in witnesses if known.bound == rate):
                        return True
                    break
        return False

    def bound_above(self, bounds: Bounds, tol: float) -> None:
        """A rounded proof that the worst rotation is a worst case, to within `tol`."""
        with np.errstate(all="ignore"):
            for found in self._rotations.rounded_stresses(tol):
                if not self._rotations.refutes(*found):
                    bounds.offer(stationarity.upper_proof(self._chain, *found))
                    return

    def bound_below(self, bounds: Bounds, tol: float) -> None:
        """A slightly damped rotation, whose damping leaves room to round its numbers."""
        chain = self._chain
        damping = 1 - exact(float(np.clip(tol / 100, *settings.DAMPING))) / len(chain.calls)
        Z = rotation(exact(f"{np.cos(self._angle):.15f}"))
        axes = [chain.distance2 * weight for weight in Z.axes]
        for bits in settings.WITNESS_BITS:

            def adjust(image: Vector, bits: int = bits) -> Vector:
                size = max(map(exponent2, image.values()), default=0)
                unit = fmpq(10) ** ((size - bits) * 3 // 10)
                short = {a: (damping * entry / unit).floor() for a, entry in image.items()}
                return {a: entry * unit for a, entry in short.items() if entry}

            coordinates = run(chain, Z, self._report, adjust)
            if bounds.offer(reaching(chain.program, axes, coordinates, {})):
                return
