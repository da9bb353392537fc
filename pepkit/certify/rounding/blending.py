"""From a solver's hints to proofs.

A proof needs a strictly feasible point. The last hint often is one. If it is not, it is blended
with an earlier hint that is, just as far as needed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.linalg import eigh

from pepkit.certify.bounds import Bounds
from pepkit.certify.rounding.multipliers import upper_proof
from pepkit.certify.rounding.runs import lower_proofs
from pepkit.certify.settings import BLEND_SURPLUS, RECENT_HINTS, ROUNDING_ROOM
from pepkit.clock import Heartbeat
from pepkit.sdp.floats import TINY, Array
from pepkit.sdp.low_rank import Hint, Sdp
from pepkit.sdp.scaling import Scaled


def balanced(sdp: Sdp, y: Array) -> Array:
    """The multipliers, each changed by a small factor so that the free variables cancel."""
    if not (len(sdp.c) and len(y) and np.isfinite(y @ y)):
        return y
    weighted = sdp.E * y[:, None]
    norms = np.linalg.norm(weighted, axis=0) + TINY
    change = np.linalg.lstsq((weighted / norms).T, (-sdp.c - sdp.E.T @ y) / norms, rcond=None)[0]
    return np.asarray(y + y * change)


def _blends(
    count: int, value: Callable[[int], float], share: Callable[[int, int], float | None]
) -> Iterator[tuple[int, int, float]]:
    """(near, safe, safe's share), for a few hints `safe` in turn, each with its best `near`.

    `value` is to be minimised. `share(i, i)` is None unless hint i is strictly feasible.
    """
    safe, stride = count - 1, 1
    while safe >= 0:
        if share(safe, safe) is None:
            safe -= 1
            continue
        options = [(value(safe), safe, 1.0)]
        for near in range(max(safe + 1, count - RECENT_HINTS), count) or range(
            max(0, count - 3), safe
        ):
            if value(near) < value(safe) and (part := share(near, safe)) is not None:
                part = min(1.0, BLEND_SURPLUS * stride * part)
                options.append(((1 - part) * value(near) + part * value(safe), near, part))
        _, near, part = min(options)
        yield near, safe, part
        safe, stride = safe - stride, 3 * stride


def prove_upper(bounds: Bounds, scaled: Scaled, hints: Sequence[Hint], attempts: int) -> bool:
    sdp, signed = scaled.sdp, ~scaled.sdp.equality
    points: dict[int, tuple[Array, Array]] = {}

    def point(i: int) -> tuple[Array, Array]:
        if i not in points:
            y = balanced(sdp, hints[i].y)
            room = ROUNDING_ROOM * (1 + np.abs(y).max(initial=0))
            points[i] = y, sdp.slack(y) - room * np.eye(sdp.A.dimension)
        return points[i]

    def share(near: int, safe: int) -> float | None:
        (y, slack), (safe_y, safe_slack) = point(near), point(safe)
        if not (np.isfinite(slack).all() and (safe_y[signed] > 0).all()):
            return None
        try:
            least = eigh(slack, safe_slack, eigvals_only=True)[0]
        except np.linalg.LinAlgError:
            return None
        least = min(least, (y / safe_y)[signed].min(initial=0))
        return float(-least / (1 - least))

    blends = _blends(len(hints), lambda i: hints[i].dual, share)
    for _, (near, safe, part) in zip(range(attempts), blends, strict=False):
        y = (1 - part) * point(near)[0] + part * point(safe)[0]
        if bounds.offer(upper_proof(scaled, y)):
            return True
    return False


def prove_lower(
    bounds: Bounds, scaled: Scaled, hints: Sequence[Hint], attempts: int, needed: float = -np.inf
) -> bool:
    """A run whose scaled measure is below `needed` is not worth its exact check."""
    sdp = scaled.sdp
    points: dict[int, Array] = {}

    def rows(i: int) -> Array:
        if i not in points:
            room = ROUNDING_ROOM * np.einsum("ij,ij->i", hints[i].X, hints[i].X).max()
            values = sdp.rows_at(hints[i].X, hints[i].F)
            # Mending an equality afterwards moves the other rows about as far as it is off.
            points[i] = values[~sdp.equality] - room - np.abs(values[sdp.equality]).max(initial=0)
        return points[i]

    def share(near: int, safe: int) -> float | None:
        if not (rows(safe) > 0).all():
            return None
        least = (rows(near) / rows(safe)).min(initial=0)
        return float(-least / (1 - least))

    blends = _blends(len(hints), lambda i: -hints[i].primal, share)
    for _, (near, safe, part) in zip(range(attempts), blends, strict=False):
        if (1 - part) * hints[near].primal + part * hints[safe].primal < needed:
            return False
        X = np.hstack([np.sqrt(1 - part) * hints[near].X, np.sqrt(part) * hints[safe].X])
        F = (1 - part) * hints[near].F + part * hints[safe].F
        report = Heartbeat(bounds.progress, "rounding the witness")
        if any(map(bounds.offer, lower_proofs(scaled, X, F, report))):
            return True
    return False
