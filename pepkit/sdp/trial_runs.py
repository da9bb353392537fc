"""Runs of a method on linear operators, in floats. They show how large each vector can get.

A plane rotation is a complex number, and each trial gives every operator one of them.
"""

from __future__ import annotations

import math

import numpy as np

from pepkit.kernel.program import Graph
from pepkit.sdp import settings
from pepkit.sdp.balls import Ball
from pepkit.sdp.floats import NOTHING, TINY, Array, Rows, power2, split, to_float


def trial_turns(graphs: tuple[Graph, ...], random: np.random.Generator) -> dict[Graph, Array]:
    """For each operator, where in its ball it answers in each trial. Each turns its own way."""
    turns = {}
    for position, graph in enumerate(graphs):
        angles = np.linspace(0, np.pi, settings.TRIALS)
        if position:
            angles = random.permutation(angles) * random.choice([-1, 1], settings.TRIALS)
        if len(graphs) > 1:
            corners = np.arange(settings.CORNER_TRIALS)
            angles[corners] = np.pi * (corners >> position % 3 & 1)
        turns[graph] = np.exp(1j * angles)
    return turns


def admissible(turns: Array, graph: Graph, disc: Ball) -> Array:
    """The nearest trial operators that are in the class. Others may diverge where it cannot.

    A function's are convex too. A run on a concave one explodes, and so is seldom a worst case.
    """
    rules = [rule for rule in graph.kind.rules if rule.pairwise]
    if graph.kind.is_function:
        turns, tests = turns.real, [np.array([[0.0, 1], [1, 0]])]  # a Hessian is symmetric
    elif len(rules) > 1:
        tests = [
            np.array([[to_float(r.entry(i, j)) for j in (0, 1)] for i in (0, 1)]) for r in rules
        ]
    else:
        return turns
    forms = np.array([[to_float(entry) for entry in form] for form in (disc.query, disc.answer)])
    answers = math.sqrt(to_float(disc.radius2)) * turns
    differences = np.linalg.pinv(forms) @ np.array([np.ones_like(turns), answers])
    inside = np.ones(len(turns), bool)
    for Q in tests:
        values = np.einsum("ik,ij,jk->k", differences.conj(), Q, differences).real
        inside &= values >= -settings.CLASS_SLACK * np.abs(Q).max() * np.abs(differences).max() ** 2
    if not inside.any():
        return turns
    return np.asarray(turns[inside][np.abs(turns[:, None] - turns[inside]).argmin(axis=1)])


class TrialSamples:
    """The values of one operator's samples (x, u) in every trial."""

    def __init__(self, capacity: int) -> None:
        self._count = 0
        self._values = np.zeros((2, capacity, settings.TRIALS), complex)
        self._exponents = np.zeros((2, capacity), int)

    def add(self, values: Rows) -> None:
        self._values[:, self._count] = values.mantissa
        self._exponents[:, self._count] = values.exponent
        self._count += 1

    def distances(self, disc: Ball, query: Rows) -> tuple[Array, Array]:
        """log2 of each sample's distance from the query, and whether floats could resolve it."""
        factors = [split(factor) if factor else (0.0, NOTHING) for factor in disc.query]
        exponents = [self._exponents[i, : self._count] + factors[i][1] for i in (0, 1)]
        top = np.maximum(np.maximum(*exponents), query.exponent[0])
        difference = query.mantissa * power2(query.exponent - top)[:, None]
        for i in (0, 1):
            scale = factors[i][0] * power2(exponents[i] - top)
            difference = difference - scale[:, None] * self._values[i, : self._count]
        relative = np.log2(np.linalg.norm(difference.view(float), axis=1) + TINY)
        return relative + top, relative > -settings.RESOLUTION_BITS
