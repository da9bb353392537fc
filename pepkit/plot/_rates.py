"""The rate against what was swept."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pepkit.plot._canvas import FLOAT_DECADES, RATE_LABEL, axes, axis_of, log10, powers_of_ten
from pepkit.plot._maps import draw_map
from pepkit.plot._outcomes import outcome_lines, outcome_map
from pepkit.plot._series import Bounded, Entry, chosen_axes, curves, entries_of, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RATE, _MINIMAX, _LOWER = "pepkit-rate", "pepkit-minimax", "lower bound"
_VISIBLE_GAP = 1e-3  # decades between the two bounds
_MOST_MARKERS = 60  # on one line; more are drawn small


def _choose_scale(ax: Axes, powers: list[float]) -> bool:
    """Whether the axis holds log10 of the rates. It does once one is out of the floats' range."""
    earlier = [line for line in ax.lines if line.get_gid() in (_RATE, _MINIMAX)]
    if earlier and ax.get_yscale() == "linear":
        return True
    if not any(abs(power) > FLOAT_DECADES for power in powers):
        ax.set_yscale("log")
        return False
    ax.set_yscale("linear")
    for line in earlier:
        line.set_ydata(np.log10(np.asarray(line.get_ydata(), float)))
    ax.relim()
    ax.yaxis.set_major_formatter(powers_of_ten())
    return True


def rates(
    results: Bounded | Iterable[Bounded] | Mapping[str, Iterable[Bounded]],
    ax: Axes | None = None,
    *,
    minimax: bool = True,
    x: str | None = None,
    y: str | None = None,
) -> Axes:
    """The proved upper bound against what was swept: lines, or for two parameters a heat map.

    `results` are results, certificates or the rows of a sweep; a dict of such lists names its own
    lines. `x` chooses the axis, such as "n" or "step", and with `y` a heat map.

    A lower bound that is visibly smaller shows as a triangle. The minimax bound is dashed.
    If a rate is out of the range of floats, the figure holds log10 of the rates.

    Rows of a sweep with `rate=True` show the proved factor, and each kind of divergence.
    """
    entries = entries_of(results)
    names = chosen_axes(entries, x, y)
    ax = axes(ax)
    is_for_all_n = "n" not in entries[0].at
    if len(names) == 2:
        (outcome_map if is_for_all_n else draw_map)(ax, entries, *names)
        return ax
    is_logarithmic = axis_of(ax, "x", names[0], sorted({entry.at[names[0]] for entry in entries}))
    if is_for_all_n:
        outcome_lines(ax, entries, names[0], is_logarithmic)
    else:
        _draw_lines(ax, entries, names[0], minimax)
    return ax


def _draw_lines(ax: Axes, entries: Sequence[Entry], x: str, minimax: bool) -> None:
    drawn, found = [], curves(entries, x)
    for curve in found:
        bounds = [
            (e.result.lower, e.result.upper, e.method.minimax if minimax else None) for e in curve
        ]
        powers = np.array([[log10(bound) for bound in row] for row in bounds])
        text = label(curve[0], [other[0] for other in found], [x])
        drawn.append((text, np.array([entry.at[x] for entry in curve], float), powers))
    as_powers = _choose_scale(ax, [power for *_, powers in drawn for power in powers.flat])
    for text, xs, powers in drawn:
        lower, upper, best = (powers if as_powers else 10**powers).T
        size = 4 if len(xs) <= _MOST_MARKERS else 1.5
        (line,) = ax.plot(xs, upper, "o-", ms=size, lw=1.3, label=text, gid=_RATE)
        if (apart := np.isfinite(lower) & ~(powers[:, 1] - powers[:, 0] < _VISIBLE_GAP)).any():
            hidden = "_" * any(other.get_label() == _LOWER for other in ax.lines)
            style: dict[str, Any] = {
                "color": line.get_color(),
                "label": hidden + _LOWER,
                "gid": _RATE,
            }
            ax.plot(xs[apart], lower[apart], "^", ms=5, **style)
        if np.isfinite(best).any():
            _draw_minimax(ax, xs, best, line.get_color())
    ax.set_ylabel(RATE_LABEL)
    ax.grid(alpha=0.25)
    legend = sorted(
        zip(*ax.get_legend_handles_labels(), strict=True),
        key=lambda item: (item[0].get_gid() == _MINIMAX, item[1] == _LOWER),
    )
    if legend:
        ax.legend(*zip(*legend, strict=True), fontsize="small")


def _draw_minimax(ax: Axes, xs: Any, best: Any, colour: Any) -> None:
    """One bound is black. Of several, each has a dark shade of its first curve's colour."""
    from matplotlib.colors import to_rgb

    earlier = [line for line in ax.lines if line.get_gid() == _MINIMAX]
    if not any(np.array_equal(line.get_xydata(), np.c_[xs, best]) for line in earlier):
        text = "_minimax" if earlier else "minimax bound"
        marker = "_" if len(xs) == 1 else ""
        shade = tuple(0.7 * part for part in to_rgb(colour))
        added = ax.plot(
            xs, best, "k--", marker=marker, mfc=shade, lw=1, zorder=3, label=text, gid=_MINIMAX
        )
        for line in [*earlier, *added] if earlier else []:
            line.set_color(line.get_markerfacecolor())
