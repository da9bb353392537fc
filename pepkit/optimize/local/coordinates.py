"""Coordinates in which a method's points are as near to affine in its parameters as can be.

An oracle's answer is a free vector, so we may say what stays fixed while the parameters move.
Halpern's iterates are affine in the weights if T y stays fixed, KM's if y - T y does, and those of
a proximal method if the subgradient does. Each choice is tried against a program far off.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from pepkit.kernel.program import Graph
from pepkit.sdp.balls import is_solution, newest
from pepkit.sdp.floats import Array

_MULTIPLES = 0, 1  # u - multiple * x stays fixed
_CLEARLY = 0.5  # a choice must cut the error by this factor, or it only adds rounding
_EXACT = 1e-6  # an error this small is the finite difference's own


def _fixed_vectors(points: Mapping[Graph, Array], multiple: int, shape: tuple[int, ...]) -> Array:
    """Row i is what stays fixed for coordinate i, laid out like the points."""
    rows = np.zeros((shape[0], shape[-1], shape[-1]))
    rows[0], taken = np.eye(shape[-1]), set()
    for graph, array in points.items():
        for i, sample in enumerate(graph.samples):
            index = newest(sample)
            is_new = sample.u.vector.get(index, 0) != multiple * sample.x.vector.get(index, 0)
            if is_new and index not in taken and not is_solution(sample):
                rows[:, index] = array[:, 2 * i + 1] - multiple * array[:, 2 * i]
                taken.add(index)
    return rows


def _error(points: Array, drift: Array, far_move: Array) -> float:
    """By how much the slopes miss the far program, beside the points' own sizes."""
    centre, far = points[0], points[0] + points[-1]
    predicted = centre + np.tensordot(far_move, points[1:-1] - centre @ drift[1:-1], 1)
    actual = np.linalg.solve((np.eye(len(drift[0])) + drift[-1]).T, far.T).T
    sizes = np.linalg.norm(centre, axis=1) + np.linalg.norm(far, axis=1) + 1e-300
    return float(np.linalg.norm((actual - predicted) / sizes[:, None]))


def drift(points: Mapping[Graph, Array], far_move: Array) -> Array | None:
    """Matrices K, such that the change of a point v is best taken as its own less v K.

    On its first axis each graph's array has the samples' x and u, their change to each nearby
    program, and last their change to a program as far off as `far_move` times each of those.
    """
    if not points:
        return None
    every = np.concatenate(list(points.values()), axis=1)
    best, least = None, _error(every, np.zeros((len(every), *every.shape[-1:] * 2)), far_move)
    for multiple in _MULTIPLES:
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            if least > _EXACT:
                rows = _fixed_vectors(points, multiple, every.shape)
                trial = np.linalg.inv(rows[0]) @ rows
                if (error := _error(every, trial, far_move)) < _CLEARLY * least:
                    best, least = trial, error
    return best
