"""The rate over two parameters, and one colour scale for several heat maps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pepkit.errors import InputError
from pepkit.plot._canvas import (
    FLOAT_DECADES,
    RATE_LABEL,
    axis_of,
    colour_bar,
    log10,
    powers_of_ten,
)
from pepkit.plot._series import Entry, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECADES_SHOWN = 2  # above the best rate, where the method diverges; more would hide the valley


def cell_edges(centres: Any, is_logarithmic: bool) -> Any:
    """The borders of cells around these values."""
    if is_logarithmic:
        return np.exp(cell_edges(np.log(centres), False))
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.r_[centres[0] - gaps[0] / 2, centres + np.append(gaps, gaps[-1])[: len(centres)] / 2]


class Plane:
    """The entries as cells over two of their parameters. It labels the axes."""

    def __init__(self, ax: Axes, entries: Sequence[Entry], x: str, y: str) -> None:
        self._ax, self._entries = ax, {(entry.at[x], entry.at[y]): entry for entry in entries}
        self._xs, self._ys = (sorted({entry.at[name] for entry in entries}) for name in (x, y))
        self.edges = [
            cell_edges(np.array(centres, float), axis_of(ax, side, name, centres))
            for side, name, centres in (("x", x, self._xs), ("y", y, self._ys))
        ]

    def array(self, value: Callable[[Any], float]) -> Any:
        """NaN where there is no entry."""
        cells = ([self._entries.get((x, y)) for x in self._xs] for y in self._ys)
        return np.array([[value(entry) if entry else np.nan for entry in row] for row in cells])

    def star(self, values: Any, text: str | None = None) -> Any:
        """Mark the least."""
        j, i = np.unravel_index(np.nanargmin(values), values.shape)
        place = float(self._xs[i]), float(self._ys[j])
        return self._ax.plot(*place, "w*", ms=11, mec="k", mew=0.6, label=text)[0]


def draw_map(ax: Axes, entries: Sequence[Entry], x: str, y: str) -> None:
    """A cell for each upper bound, blank where there is none. A star marks the least."""
    from matplotlib.colors import LogNorm, Normalize

    plane = Plane(ax, entries, x, y)
    powers = plane.array(lambda entry: log10(entry.result.upper))
    if np.isnan(powers).all():
        raise InputError("there are no positive upper bounds to plot")
    low, highest = np.nanmin(powers), np.nanmax(powers)
    high = min(highest, max(low + _DECADES_SHOWN, 0))
    as_powers = max(abs(low), abs(high)) > FLOAT_DECADES
    if as_powers:
        values, norm = powers, Normalize(low, high)
    else:
        values = 10 ** np.minimum(powers, FLOAT_DECADES)
        norm = (LogNorm if high - low >= 1 else Normalize)(10**low, 10**high)
    mesh = ax.pcolormesh(*plane.edges, values, norm=norm)
    style: dict[str, Any] = {"format": powers_of_ten()} if as_powers else {}
    colour_bar(mesh, RATE_LABEL, extend="max" if highest > high else "neither", **style)
    plane.star(powers)
    ax.set_title(f"{label(entries[0], [], [x, y])} (\N{WHITE STAR} least bound)", fontsize="medium")


def share_scale(axes: Iterable[Axes]) -> None:
    """Give the heat maps on these Axes one colour scale, and one colour bar beside them all."""
    from matplotlib.axes import Axes
    from matplotlib.colors import LogNorm, Normalize

    panels = list(np.ravel(np.array(list(axes) if isinstance(axes, Iterable) else axes, object)))
    if not panels or not all(isinstance(ax, Axes) for ax in panels):
        raise InputError("share_scale takes a list of matplotlib Axes")
    maps = [image for ax in panels for image in (*ax.images, *ax.collections) if image.colorbar]
    if len({image.get_gid() for image in maps}) != 1 or len({ax.figure for ax in panels}) > 1:
        raise InputError("share_scale takes heat maps of one quantity, in one figure")
    kind = LogNorm if any(isinstance(image.norm, LogNorm) for image in maps) else Normalize
    norm = kind(min(image.norm.vmin for image in maps), max(image.norm.vmax for image in maps))
    first = maps[0].colorbar
    text, is_cut = first.ax.get_ylabel(), any(np.nanmax(m.get_array()) > norm.vmax for m in maps)
    style: dict[str, Any] = (
        {"format": powers_of_ten()} if maps[0].get_gid().startswith("log10") else {}
    )
    for image in maps:
        image.colorbar.remove()
        image.set_norm(norm)
    colour_bar(maps[0], text, panels, extend="max" if is_cut else "neither", **style)
