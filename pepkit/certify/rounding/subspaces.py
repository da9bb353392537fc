"""Recognising the exact subspace that a solver's range approximates.

Most faces are spanned by vectors that the problem already has, such as the difference of two
gradients, and those may have long coefficients. What they leave is read as simple fractions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq
from scipy.linalg import qr

from pepkit.certify import settings
from pepkit.kernel import linear
from pepkit.kernel.linear import ONE, Vector
from pepkit.rationals import exact, simplest_between, to_fraction
from pepkit.sdp.blocks import Scaling
from pepkit.sdp.conic import Conic
from pepkit.sdp.floats import Array, Rows
from pepkit.sdp.precision import exact_value, floats
from pepkit.sdp.subspace import Subspace
from pepkit.solvers.estimates import Range


def null_spaces(
    scaling: Scaling, ranges: Sequence[Range], places: Sequence[int]
) -> Iterator[Subspace]:
    """Candidates for the kernel of X, from its range."""
    return spans(scaling, [_complement(part) for part in ranges], places)


def spans(scaling: Scaling, ranges: Sequence[Range], places: Sequence[int]) -> Iterator[Subspace]:
    """Candidates for the range of S. It is made of vectors a that make a' X vanish."""
    known: list[Subspace] = []
    proper = any(0 < len(part.pivots) < part.echelon.shape[1] for part in ranges)
    vectors = _dictionary(scaling.conic) if proper else []
    table = Rows.of(vectors, scaling.units.coordinates).mantissa
    for accuracy in places:
        for useful in (len(vectors), 0):
            basis: dict[int, Vector] = {}
            for span, part in zip(scaling.spans, ranges, strict=True):
                block = table[:useful, span.start : span.stop]
                members = [vectors[i] for i in _members(block, part, accuracy)]
                if (found := _completed(scaling, span, part, members, accuracy)) is None:
                    break
                basis |= found
            else:
                candidate = Subspace(dict(sorted(basis.items())), scaling.conic.order)
                if candidate not in known:
                    known.append(candidate)
                    yield candidate


def _complement(part: Range) -> Range:
    order = part.echelon.shape[1]
    others = [j for j in range(order) if j not in part.pivots]
    echelon = np.eye(order, dtype=part.echelon.dtype)[others]
    rest = part.echelon[:, others].T
    # Through exact numbers, since negating a long number rounds it to the working precision.
    negated = [-exact_value(entry) for entry in rest.ravel().tolist()]
    echelon = echelon.astype(object)
    echelon[:, part.pivots] = np.array(negated, object).reshape(rest.shape)
    return Range(others, echelon)


def _dictionary(conic: Conic) -> list[Vector]:
    """The factors, and for a row that is written out in many products, the rows of its matrix."""
    vectors = [{j: ONE} for j in range(conic.order)] + conic.factors
    for form in conic.rows:
        if len(form.products) > 2:
            vectors += filter(None, conic.slack(form))
    return vectors


def _members(table: Array, part: Range, places: int) -> list[int]:
    """Independent rows of the table that lie in the range."""
    rank, order = part.echelon.shape
    norms = np.linalg.norm(table, axis=1)
    if not (0 < rank < order and norms.any()):
        return []
    present, noise = np.flatnonzero(norms), 10.0 ** -min(places, settings.MEMBERSHIP_PLACES)
    units = table[present] / norms[present, None]
    echelon = np.array([[float(_fraction(x)) for x in row] for row in part.echelon.tolist()])
    inside = np.abs(units - units[:, part.pivots] @ floats(echelon)).max(axis=1) < noise
    if not inside.any():
        return []
    R, chosen = qr(units[inside].T, mode="r", pivoting=True)
    count = int(np.sum(np.abs(R.diagonal()) > 10 * noise))
    return [int(i) for i in present[inside][chosen[:count]]]


def _fraction(number: object) -> Fraction:
    return to_fraction(number if isinstance(number, fmpq) else exact_value(number))


def _completed(
    scaling: Scaling, span: range, part: Range, members: list[Vector], places: int
) -> dict[int, Vector] | None:
    pivots = [span[j] for j in part.pivots]
    preference = pivots + [j for j in range(scaling.conic.order) if j not in pivots]
    known = Subspace.spanned(members, preference).basis if members else {}
    if not known.keys() <= set(pivots):
        return None
    sizes, noise = scaling.units.coordinates, Fraction(1, 10**places)
    missing: dict[int, Vector] = {}
    for pivot, row in zip(pivots, part.echelon.tolist(), strict=True):
        if pivot not in known:
            missing[pivot] = {pivot: ONE}
            for j, entry in zip(span, row, strict=True):
                if j not in pivots and abs(value := _fraction(entry)) > noise:
                    unit = Fraction(2) ** (sizes[pivot] - sizes[j])
                    simple = simplest_between((value - noise) * unit, (value + noise) * unit)
                    if simple.denominator**2 * noise * unit > settings.COINCIDENCE:
                        return None
                    missing[pivot][j] = exact(simple)
    for vector in known.values():
        for pivot in vector.keys() & missing.keys():
            linear.add_multiple(vector, -vector[pivot], missing[pivot])
    return known | missing
