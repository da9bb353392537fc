"""A run that does not converge: its cycle, or its measure step by step."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.errors import InputError
from pepkit.kernel.algebra import added
from pepkit.kernel.divergence import CheckedCycle
from pepkit.kernel.linear import ONE
from pepkit.kernel.recurrence import SOLUTION, Name
from pepkit.plot._canvas import axes, log10, plain, powers_of_ten, whole_ticks
from pepkit.rationals import decimal_text, to_fraction
from pepkit.sdp.floats import Array, to_float

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pepkit.lyapunov.result import Rate

_STEPS = 30  # of a run on linear operators
_MOST_LABELS = 12


def _subscript(point: str, k: object) -> str:
    return f"${point}_{{{k}}}$" if len(point) == 1 and point.isascii() else plain(f"{point}_{k}")


def _on_a_line(checked: CheckedCycle, ax: Axes, path: Array, point: str) -> None:
    lead, period = checked.cycle.lead or 0, checked.cycle.period
    steps = range(lead + max(3 * period, 6) + 1)
    ax.plot(steps, [path[min(k, lead + (k - lead) % period)] for k in steps], "o-", label="the run")
    ax.set(xlabel="k", ylabel=_subscript(point, "k"))
    whole_ticks(ax.xaxis)


def _in_a_plane(checked: CheckedCycle, ax: Axes, path: Array, point: str) -> None:
    (line,) = ax.plot(*path.T, "o", label="the run")
    arrow = {"arrowstyle": "-|>", "color": line.get_color(), "shrinkA": 4, "shrinkB": 4}
    for k, (start, end) in enumerate(pairwise(path)):
        ax.annotate("", end, start, arrowprops=arrow)
        if k == 0 or len(path) - 1 <= _MOST_LABELS:
            away = start - path[:-1].mean(axis=0)
            offset = 13 * away / (np.linalg.norm(away) or 1)
            place = {"textcoords": "offset points", "ha": "center", "va": "center"}
            ax.annotate(_subscript(point, k), start, offset, **place)  # type: ignore[arg-type]
    which = "coordinate" if checked.cycle.dimension == 2 else "principal axis"
    ax.set(xlabel=f"first {which}", ylabel=f"second {which}")
    ax.set_aspect("equal", "datalim")
    ax.margins(0.15)


def _cycle(checked: CheckedCycle, ax: Axes) -> None:
    """The first point of the state, as seen from the solution or from the other run."""
    cycle, point = checked.cycle, checked.recurrence.state[0]
    has_solution = checked.recurrence.solution != "none"
    centre = (
        SOLUTION
        if has_solution
        else Name(checked.recurrence.state[len(checked.recurrence.state) // 2])
    )
    path = np.zeros((cycle.period + (cycle.lead or 0) + 1, cycle.dimension))
    for lag, row in enumerate(path[::-1]):
        offset = added(checked.point(Name(point, lag)), -ONE, checked.point(centre.earlier(lag)))
        row[list(offset)] = list(map(to_float, offset.values()))
    if cycle.dimension > 2:
        path = path @ np.linalg.svd(path)[2][:2].T
    label = "solution" if has_solution else "the other run"
    if cycle.dimension == 1:
        _on_a_line(checked, ax, path[:, 0], point)
        ax.axhline(0, color="black", linestyle=":", label=label)
    else:
        _in_a_plane(checked, ax, path, point)
        ax.plot(0, 0, "k*", markersize=10, label=label)
    ax.legend()
    start = "not from the start" if cycle.lead is None else "from the start"
    ax.set_title(f"A cycle of period {cycle.period}, {start}")


def divergence(found: Rate | DivergenceCertificate, ax: Axes | None = None) -> Axes:
    """The cycle that `pk.rate` proved; or the measure along a run on linear operators."""
    certificate = (
        found if isinstance(found, DivergenceCertificate) else getattr(found, "_lasting", None)
    )
    if certificate is None:
        raise InputError("divergence takes a result of rate that proves one, or its certificate")
    ax, checked = axes(ax), certificate._checked
    if isinstance(checked, CheckedCycle):
        _cycle(checked, ax)
        return ax
    steps, factor = np.arange(1, _STEPS + 1), to_fraction(checked.proof.factor)
    measures = np.array([log10(to_fraction(checked.last_measure(int(n)))) for n in steps])
    ax.plot(steps, measures, "o-", label="on a linear operator, from the start")
    slope = log10(factor) * steps
    label = f"factor {decimal_text(factor, 6, 'down')} at each step"
    ax.plot(steps, slope + np.nanmax((measures - slope)[_STEPS // 2 :]), "k:", label=label)
    ax.set(xlabel="n", ylabel="measure")
    ax.yaxis.set_major_formatter(powers_of_ten())
    whole_ticks(ax.xaxis)
    if np.nanmax(measures) - np.nanmin(measures) > 2:
        whole_ticks(ax.yaxis)
    ax.legend()
    return ax
