"""A sweep for all n: the proved factor where the method converges, and how it fails elsewhere."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from pepkit.inputs.formula import Formula
from pepkit.plot._canvas import colour_bar, log10
from pepkit.plot._maps import Plane, cell_edges
from pepkit.plot._series import Entry, curves, label
from pepkit.rationals import decimal_text, exact

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 100  # bounds with no factor are compared at this n
_MOST_LABELLED = 24  # cells along an axis, up to which a period fits into one
#: The legend's text and the colour of each kind of row that has no value. Pale, unlike the values.
_KINDS = {
    "converges": ("converges, with no factor proved", "#bfe3f2"),
    "cycle": ("cycles", "#f6b99a"),
    "growth": ("grows", "#cfcfcf"),
    "unknown": ("unknown", "white"),
}


def _bound_at_steps(row: Any) -> float:
    if row.bound is None:
        return math.nan
    value, _ = Formula(row.bound, ["n"]).evaluate({"n": exact(_STEPS)})
    return float(10 ** log10(value))


def _values(entries: Sequence[Entry]) -> tuple[str, dict[int, float]]:
    """What is drawn, and its value by the `id` of each entry: NaN if it has none."""
    rows: dict[int, Any] = {id(entry): entry.result for entry in entries}
    if any(row.factor is not None for row in rows.values()) or not any(
        row.bound for row in rows.values()
    ):
        factors = {
            i: math.nan if row.factor is None else float(row.factor) for i, row in rows.items()
        }
        return r"proved factor $\rho$", factors
    return f"proved bound at $n = {_STEPS}$", {i: _bound_at_steps(row) for i, row in rows.items()}


def _patches(outcomes: set[str], with_periods: bool = False) -> list[Any]:
    from matplotlib.patches import Patch

    notes = {"cycle": ", with the period shown" * with_periods}
    return [
        Patch(facecolor=colour, edgecolor="0.4", lw=0.5, label=text + notes.get(kind, ""))
        for kind, (text, colour) in _KINDS.items()
        if kind in outcomes
    ]


def outcome_map(ax: Axes, entries: Sequence[Entry], x: str, y: str) -> None:
    from matplotlib.colors import ListedColormap

    plane, (quantity, values) = Plane(ax, entries, x, y), _values(entries)
    shown = plane.array(lambda entry: values[id(entry)])
    rest: list[Any] = [entry for entry in entries if math.isnan(values[id(entry)])]
    kinds = plane.array(lambda entry: list(_KINDS).index(entry.result.outcome))
    palette = ListedColormap([colour for _, colour in _KINDS.values()])
    ax.pcolormesh(*plane.edges, kinds, cmap=palette, vmin=-0.5, vmax=len(_KINDS) - 0.5)
    with_periods = max(shown.shape) <= _MOST_LABELLED
    for entry in rest:
        mark = "?" if entry.result.outcome == "unknown" else entry.result.period
        if mark and with_periods:
            place = float(entry.at[x]), float(entry.at[y])
            ax.text(*place, str(mark), ha="center", va="center_baseline", size="x-small")
    handles = _patches({entry.result.outcome for entry in rest}, with_periods)
    if len(rest) < len(entries):
        colour_bar(ax.pcolormesh(*plane.edges, shown), quantity)
        least = decimal_text(Fraction(str(np.nanmin(shown))), 4, "up")
        handles.insert(0, plane.star(shown, f"least: {least}"))
    style: dict[str, Any] = {"fontsize": "small", "frameon": False, "columnspacing": 1.2}
    ax.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3 if len(handles) < 4 else 2,
        **style,
    )
    rows = 1 if len(handles) < 4 else -(-len(handles) // 2)
    ax.set_title(label(entries[0], [], [x, y]), fontsize="medium", pad=10 + 14 * rows)


def outcome_lines(ax: Axes, entries: Sequence[Entry], x: str, is_logarithmic: bool) -> None:
    """With one line, a band shows each kind of failure. Several lines just have gaps."""
    found, (quantity, values), bands = curves(entries, x), _values(entries), set()
    for curve in found:
        xs = np.array([entry.at[x] for entry in curve], float)
        ys = np.array([values[id(entry)] for entry in curve])
        rows: list[Any] = [entry.result for entry in curve]
        text = label(curve[0], [other[0] for other in found], [x])
        if len(found) == 1:  # a long name in the legend would hide the lines
            ax.set_title(text, fontsize="medium")
            text = "proved"
        (line,) = ax.plot(xs, ys, "o-", ms=4, lw=1.3, label=text)
        least = [row.factor_at_least if row.factor else None for row in rows]
        if any(least):
            text = "_" * (curve is not found[0]) + "lower bound, from linear operators"
            ax.plot(xs, np.array(least, float), "--", lw=1, color=line.get_color(), label=text)
        edges = cell_edges(xs, is_logarithmic)
        for i in np.flatnonzero(np.isnan(ys)) if len(found) == 1 else ():
            bands.add(kind := rows[i].outcome)
            ax.axvspan(edges[i], edges[i + 1], color=_KINDS[kind][1], lw=0, zorder=0)
    ax.set_ylabel(quantity)
    ax.grid(alpha=0.25)
    ax.legend(handles=[*ax.get_legend_handles_labels()[0], *_patches(bands)], fontsize="small")
