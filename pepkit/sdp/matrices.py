"""Matrix inequalities for the low-rank solver, which has one semidefinite block.

M >= 0 says that M is the Gram matrix of further vectors. Those become coordinates of the block, and
each entry of M is one equality. A witness need not meet these exactly: it only needs M >= 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pepkit.sdp.floats import NOTHING, Array, exponent_of, power2
from pepkit.sdp.low_rank import Block, LowRank, Sdp
from pepkit.sdp.rows import Entry, Row

#: log2 of the length of each further vector, by its matrix and its index.
Sizes = dict[tuple[str, int], int]


def _entries(rows: Sequence[Row]) -> dict[int, Entry]:
    return {k: row.origin for k, row in enumerate(rows) if isinstance(row.origin, Entry)}


def diagonal_sizes(rows: Sequence[Row], exponents: Array) -> Sizes:
    """A vector is as long as the root of its entry on the diagonal."""
    sizes = {}
    for k, (name, i, j) in _entries(rows).items():
        if i == j:
            size = max(int(exponents[k]), exponent_of(rows[k].constant))
            sizes[name, i] = 0 if size == NOTHING else size // 2
    return sizes


def row_sizes(rows: Sequence[Row], exponents: Array, sizes: Sizes) -> Array:
    """The exponents, with one for each entry that is a mere constant too."""
    complete = exponents.copy()
    for k, (name, i, j) in _entries(rows).items():
        if complete[k] == NOTHING:
            complete[k] = sizes[name, i] + sizes[name, j]
    return complete


def with_slack_matrices(sdp: Sdp, rows: Sequence[Row], exponents: Array, sizes: Sizes) -> Sdp:
    """The SDP with the further coordinates, whose products are taken from the entries' rows."""
    if not sizes:
        return sdp
    d, place = sdp.A.dimension, {key: position for position, key in enumerate(sizes)}
    A = sdp.A.congruent(np.eye(d, d + len(sizes)))
    entries, blocks = _entries(rows), []
    for block in A.blocks:
        left, right = np.zeros((2, block.rows.stop - block.rows.start, A.dimension))
        for position, k in enumerate(range(A.count)[block.rows]):
            if k in entries:
                name, i, j = entries[k]
                scale = power2(sizes[name, i] + sizes[name, j] - exponents[k])
                left[position, d + place[name, i]] = -scale
                right[position, d + place[name, j]] = 1
        blocks.append(Block(block.rows, [*block.terms, (left, right)]) if left.any() else block)
    return replace(sdp, A=LowRank(blocks, A.count, A.dimension), C=np.pad(sdp.C, (0, len(sizes))))
