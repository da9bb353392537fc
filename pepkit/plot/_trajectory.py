"""The proof of the lower bound: the worst-case run."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pepkit.certify.result import Result
from pepkit.certify.witness import Witness
from pepkit.errors import InputError
from pepkit.kernel.algebra import Point
from pepkit.plot._canvas import axes, plain, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pepkit.sdp.floats import Array

_ITERATE = re.compile(r"(\w+?'?)_([0-9]+)")
_MARGIN = 0.15  # of the run's extent, for the words at its ends
_FLAT = 0.02  # width over length, below which a run would be drawn on top of itself


def _indexed(name: str) -> str:
    """`x_k` as mathematics, for a name of any length."""
    letters, prime = name.removesuffix("'").replace("_", r"\_"), "'" * name.endswith("'")
    return f"{letters}{prime}_k" if len(letters) == 1 else rf"\mathrm{{{letters}}}{prime}_k"


def _paths(witness: Witness) -> dict[str, list[Point]]:
    """The points named y_0, y_1, ... by their letter; failing that, each operator's queries."""
    paths: dict[str, list[Point]] = {}
    named = [
        (m, point) for name, point in witness.points.items() if (m := _ITERATE.fullmatch(name))
    ]
    for match, point in sorted(named, key=lambda entry: int(entry[0][2])):
        paths.setdefault(match[1], []).append(point)
    for name in paths:  # two runs can drift together at will: only their difference counts
        if len(paths.get(primed := f"{name}'", [])) == len(paths[name]):
            pairs = zip(paths[name], paths[primed], strict=True)
            return {f"${_indexed(name)} - {_indexed(primed)}$": [a - b for a, b in pairs]}
    return {f"${_indexed(name)}$": path for name, path in paths.items()} or {
        f"queries of {plain(graph.name)}": queries
        for graph in witness._program.graphs
        if (queries := [p.x for p in graph.samples if not p.label.startswith("*")])
    }


def trajectory(
    result: Result, ax: Axes | None = None, *, points: Iterable[Point | str] | None = None
) -> Axes:
    """The iterates of the worst-case run, or the given `points`, around the solution.

    Above two dimensions they are projected on the plane through the solution that is nearest to
    them in least squares, and the title says how much of their squared distance that keeps.
    A run along one line is drawn as its position against k.
    """
    if not isinstance(witness := getattr(result, "witness", result), Witness):
        raise InputError("trajectory takes a result with a witness, that is with a lower bound")
    paths = _paths(witness) if points is None else {"points": list(points)}
    if not paths or not all(paths.values()):
        raise InputError("there are no points to plot")
    solutions = [p.x for graph in witness._program.graphs for p in graph.samples if p.label == "*"]
    centre = witness(solutions[0]) if solutions else 0
    padding = (0, 0), (0, max(2 - witness.dimension, 0))
    runs = {
        label: np.pad(np.array([witness(point) for point in path]) - centre, padding)
        for label, path in paths.items()
    }
    everything = np.vstack(list(runs.values()))
    _, sizes, directions = np.linalg.svd(everything, full_matrices=len(everything) < 2)
    ax = axes(ax)
    if max(map(len, runs.values())) > 2 and sizes[1] <= _FLAT * sizes[0]:
        forward = directions[0] * (-1 if everything[0] @ directions[0] < 0 else 1)
        _draw_along_line(ax, {label: run @ forward for label, run in runs.items()}, bool(solutions))
    else:
        if witness.dimension > 2:
            runs = {label: run @ directions[:2].T for label, run in runs.items()}
            shares = (sizes / sizes[0]) ** 2 if sizes[0] else np.ones(1)
            kept = (
                f"this plane holds {shares[:2].sum() / shares.sum():.0%} of the squared distances"
            )
            ax.set_title(f"dimension {witness.dimension}; {kept}", fontsize="small")
        _draw_in_plane(ax, runs, bool(solutions))
    ax.grid(alpha=0.25)
    ax.legend(fontsize="small")
    return ax


def _draw_along_line(ax: Axes, runs: Mapping[str, Array], has_solution: bool) -> None:
    for label, run in runs.items():
        ax.plot(run, "o-", ms=4, lw=1.2, label=label)
    if has_solution:
        ax.axhline(0, color="k", lw=1, ls="--", label="solution", zorder=1.5)
    ax.set(xlabel="step $k$", ylabel="position on the run's line")
    whole_ticks(ax.xaxis)


def _draw_in_plane(ax: Axes, runs: Mapping[str, Array], has_solution: bool) -> None:
    for label, run in runs.items():
        (line,) = ax.plot(*run.T, "o-", ms=4, lw=1.2, label=label)
        for text, at, neighbour in (("start", 0, 1), ("end", -1, -2)) if len(run) > 1 else ():
            away = run[at] - run[neighbour]  # from the path, so that the word does not cover it
            shift = away / (np.linalg.norm(away) or 1) * (18, 11)
            style: dict[str, Any] = {"ha": "center", "va": "center", "color": line.get_color()}
            ax.annotate(text, run[at], shift, textcoords="offset points", **style)
    if has_solution:
        ax.plot(0, 0, "k*", ms=11, label="solution", zorder=1.5)
    points = np.vstack([(0, 0), *runs.values()])
    room = _MARGIN * np.ptp(points, axis=0).max()  # with an equal aspect, `margins` is overruled
    ax.update_datalim([points.min(axis=0) - room, points.max(axis=0) + room])
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="first coordinate", ylabel="second coordinate")
    ax.locator_params(nbins=6)
