"""A chain's runs on plane rotations, in floats: the worst angle, and multipliers that match it.

A rotation is a complex number of modulus one, and the measure's vector is a polynomial in it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from flint import fmpq
from numpy.polynomial.polynomial import polyval

from pepkit.certify import settings
from pepkit.certify.strategies.chain import Chain
from pepkit.certify.strategies.stationarity import SOLUTION, Stress, sparse_patterns
from pepkit.kernel.linear import Report
from pepkit.rationals import rounded
from pepkit.sdp.floats import (
    NOTHING,
    TINY,
    Array,
    Rows,
    power2,
    split,
    to_decimals,
    to_exact,
    to_float,
)

_SAMPLES_PER_DEGREE = 16  # of the circle; a peak is then within reach of Newton's method
_NEWTON_STEPS = 5
_SIZING_ANGLES = 24


class Rotations:
    """Free vector j is 2^exponents[j] values[j], and values[j] = turn (query . values) - rest."""

    def __init__(self, chain: Chain, report: Report) -> None:
        self._chain, self._report = chain, report
        self._exponents = [NOTHING] + [0] * (len(chain.calls) + 1)
        self._rows: list[Array] = []
        self._scale_calls()
        measure = Rows.of([chain.measure], self._exponents)
        self._measure, self._measure_exponent = measure.mantissa[0], int(measure.exponent[0])
        degree = len(chain.calls) + len(chain.calls) % 2 + 2
        turns = np.exp(-2j * np.pi * np.arange(degree // 2 + 1) / degree)
        self._polynomial = np.fft.irfft(self._measure @ self._run(turns))

    def _scale_calls(self) -> None:
        """A first run finds the size of each vector, which may be beyond the range of floats."""
        exponents, (radius, radius_exponent) = self._exponents, split(self._chain.radius)
        turns = np.exp(1j * np.linspace(0, np.pi, _SIZING_ANGLES))
        values = np.ones((len(exponents), len(turns)), complex)
        for j, call in enumerate(self._chain.calls, 2):
            rest = {i: entry for i, entry in call.answer.items() if i != j}
            parts = Rows.of([call.query, rest], exponents)
            parts.mantissa[0] *= radius
            parts.exponent[0] += radius_exponent
            self._rows.append(parts.at(top := parts.exponent.max()))
            self._answer(j, turns, values)
            size = math.frexp(np.abs(values[j]).max() + settings.NOISE)[1]
            exponents[j] = max(int(top) + size, NOTHING // 4)
            self._rows[-1] *= 2.0**-size
            values[j] *= 2.0**-size

    def _answer(self, j: int, turns: Array, values: Array) -> None:
        self._report()
        query, rest = (self._rows[j - 2][:, :j] @ values[:j].view(float)).view(complex)
        values[j] = turns * query - rest

    def _run(self, turns: Array) -> Array:
        values = np.ones((len(self._exponents), len(turns)), complex)
        for j in range(2, len(values)):
            self._answer(j, turns, values)
        return values

    def measures(self, angles: Array) -> Array:
        """The measure on these rotations, up to a constant factor."""
        return np.asarray(np.abs(polyval(np.exp(1j * angles), self._polynomial)) ** 2)

    def worst_angle(self, modulus: float = 1.0) -> float:
        """The angle in [0, pi] with the largest measure, for rotations times `modulus`."""
        powers = np.arange(len(self._polynomial))
        polynomial = self._polynomial * modulus**powers
        values = np.abs(np.fft.rfft(polynomial, _SAMPLES_PER_DEGREE * len(powers)))
        width, mirrored = np.pi / (len(values) - 1), np.r_[values[1], values, values[-2]]
        is_peak = (values >= mirrored[:-2]) & (values >= mirrored[2:])
        angles = width * np.flatnonzero(is_peak & (values >= settings.PEAK_SHARE * values.max()))
        derivatives = polynomial[:, None] * (1j * powers[:, None]) ** [0, 1, 2]
        for _ in range(_NEWTON_STEPS):
            value, slope, bend = polyval(np.exp(1j * angles), derivatives)
            curvature = np.minimum(np.abs(slope) ** 2 + (value.conj() * bend).real, -TINY)
            rise = np.clip((value.conj() * slope).real, curvature * width, -curvature * width)
            angles = angles - rise / curvature
        return float(angles[np.abs(polyval(np.exp(1j * angles), polynomial)).argmax()])

    def rounded_stresses(self, tol: float) -> Iterator[tuple[Stress, fmpq]]:
        """Multipliers and the rate that they may prove, within `tol` of the worst rotation's.

        They make the worst rotation stationary for a slightly larger radius. For the true radius
        their slack matrix then has room for rounding. By Bernstein's inequality, the measure
        grows with the radius no faster than its power 2 n.
        """
        chain, count = self._chain, len(self._rows)
        modulus = 1 + tol / (8 * count)
        turn = modulus * np.exp(1j * self.worst_angle(modulus))
        values = self._run(np.array([turn]))[:, 0]
        residual, rows = self._measure @ values, np.array(self._rows)
        gradient = self._measure * residual
        for j in reversed(range(2, count + 2)):
            gradient[:j] += gradient[j] * (turn.conjugate() * rows[j - 2, 0] - rows[j - 2, 1])[:j]
        if not np.isfinite(residual):
            return
        unit = chain.weight * to_exact(1.0, 2 * self._measure_exponent)
        rate = rounded(chain.distance2 * unit * to_exact(abs(residual) ** 2), settings.DIGITS, "up")
        weight, exponent = split(unit / chain.strength)
        samples, exponents = self._samples
        points = samples[0] @ values * power2(exponents)
        forces = gradient[2:] / power2(exponents[:-1]) / turn
        for pattern in sparse_patterns(count):
            self._report()
            if found := _balanced(points, forces, *pattern):
                sizes = weight * np.array(list(found.values()))
                decimals = to_decimals(sizes, np.full(len(found), exponent))
                yield dict(zip(found, decimals, strict=True)), rate

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """The queries times the radius, and the answers, over 2^exponent. The solution is last."""
        count = len(self._rows)
        samples = np.zeros((2, count + 1, count + 2))
        samples[:, :count] = np.swapaxes(self._rows, 0, 1)
        samples[1, :count] += np.eye(count, count + 2, 2)
        return samples, np.array([*self._exponents[2:], NOTHING])

    def refutes(self, stress: Stress, rate: fmpq) -> bool:
        """Whether floats show that this is no proof. The exact check could take far longer."""
        if not stress:
            return False
        chain, (samples, exponents) = self._chain, self._samples
        unit = chain.weight * to_exact(1.0, 2 * self._measure_exponent)
        mantissas, own = np.array([split(y * chain.strength / unit) for y in stress.values()]).T
        with np.errstate(all="ignore"):
            first, second = (
                samples[:, end] * np.sqrt(mantissas * power2(own + 2 * exponents[end]))[:, None]
                for end in np.array(list(stress)).T
            )
            minus, plus = first - second
            gain, loss = plus.T @ plus, minus.T @ minus + np.outer(self._measure, self._measure)
            gain[1, 1] += to_float(rate / chain.distance2 / unit)
            sizes = np.sqrt((gain + loss).diagonal() + settings.NOISE)
            slack = (gain - loss) / np.outer(sizes, sizes)
        return bool(np.isfinite(slack).all() and np.linalg.eigvalsh(slack)[0] < -settings.IMBALANCE)


def _balanced(
    points: Array, forces: Array, order: range, partners: Callable[[int], list[int]]
) -> dict[tuple[int, int], float] | None:
    """`stationarity.sparse_stresses` in the complex plane, up to rounding."""
    loads = np.append(forces, 0)
    stress: dict[tuple[int, int], float] = {}
    for i in order:
        others = [SOLUTION] if i == order[-1] else list(dict.fromkeys(partners(i)))
        edges = points[i] - points[others]
        if not np.isfinite([*edges, loads[i]]).all():
            return None
        sizes = np.linalg.lstsq([edges.real, edges.imag], [loads[i].real, loads[i].imag])[0]
        sizes = np.maximum(sizes, 0)
        if abs(sizes @ edges - loads[i]) > settings.IMBALANCE * abs(loads[i]):
            return None
        loads[others] += sizes * edges
        stress |= {(i, j): size for j, size in zip(others, sizes, strict=True) if size}
    return stress
