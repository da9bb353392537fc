"""A bound that is proved on a region, along one of its symbols, beside true rates."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from flint import fmpq

from pepkit.clock import Clock
from pepkit.errors import InputError
from pepkit.kernel.ratio import SYMBOLS, substituted
from pepkit.kernel.signs import Fact
from pepkit.plot._canvas import plain, symbol
from pepkit.rationals import exact, exact_text
from pepkit.regions.points import Point, named, values_at
from pepkit.regions.rates import TrueRates
from pepkit.signs.cells import between, sample_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pepkit.regions.result import RegionRate

_STEPS = 1, 3, 10
_LINE, _DOTS = 160, 9  # points along the axis
_REACH = fmpq(4, 5)  # of a half-line, as `between` counts: to about five times its start
_LONGEST_TITLE = 60


def _along_last_symbol(rate: RegionRate, through: Point, count: int) -> list[Point]:
    region, index = rate._rates.domain.region, SYMBOLS[len(through) - 1]
    line = [Fact(substituted(f.polynomial, values_at(through[:-1])), f.strict) for f in region]

    def evenly(low: fmpq | None, high: fmpq | None) -> list[fmpq]:
        start = between(low, high, 1 - _REACH) if low is None else low
        stop = between(low, high, _REACH) if high is None else high
        shares = [fmpq(2 * i + 1, 2 * count) for i in range(count)]
        if count == _DOTS:  # a true rate is quick to find at short numbers only
            return [between(start, stop, share) for share in shares]
        return [start + share * (stop - start) for share in shares]

    values = (point[index] for point in sample_points(line, [index], (), evenly))
    return [(*through[:-1], value) for value in sorted(values)]


def _height(rate: RegionRate, n: int, point: Point) -> float:
    """Of the proved bound, or else of the claim."""
    values = named(rate._rates.domain, point)
    with suppress(InputError):  # outside the parts that are proved
        if rate.pieces:
            return float(rate.bound(n, **values))
        if rate.claim is not None:
            return float(rate._rates.scheme.claim_at(rate.claim, n, values)[1])
    return float("nan")


def over_region(rate: RegionRate, ax: Axes) -> Axes:
    """The other symbols, if there are any, stay at the values that the axis's label gives."""
    rates, domain = TrueRates(rate._rates.scheme, Clock()), rate._rates.domain
    excess = rate.counterexample_at
    through = domain.example if excess is None else tuple(map(exact, excess.values()))
    line, dots = (_along_last_symbol(rate, through, count) for count in (_LINE, _DOTS))
    relaxed = False
    steps = list(_STEPS) if rate.n is None else [rate.n]
    if rate.counterexample is not None:
        steps = sorted({*steps, rate.counterexample})
        ax.axvline(float(through[-1]), color="grey", linestyle=":", label="counterexample")
    for i, n in enumerate(steps):
        heights = [_height(rate, n, point) for point in line]
        style = "-" if rate.pieces else "--"
        ax.plot([float(p[-1]) for p in line], heights, style, color=f"C{i}", label=f"n = {n}")
        found = [(point, result) for point in dots if (result := rates.at(n, point))]
        relaxed = relaxed or any(result.relaxed for _, result in found)
        true = [float(result.lower or "nan") for _, result in found]
        ax.plot([float(point[-1]) for point, _ in found], true, "o", color=f"C{i}", markersize=4)
    dotted = "rate of the relaxation" if relaxed else "true rate"
    ax.plot([], [], "o", color="grey", markersize=4, label=dotted)
    others = list(named(domain, through).items())[:-1]
    held = "".join(f", at {symbol(name)} = {exact_text(value)}" for name, value in others)
    ax.set(xlabel=symbol(domain.symbols[-1]) + held, ylabel="measure / initial", yscale="log")
    what, formula = ("proved", rate.formula) if rate.pieces else (rate.verdict, rate.claim)
    if formula is not None and len(formula) <= _LONGEST_TITLE:
        ax.set_title(f"{what}: {plain(formula)}", fontsize="medium")
    ax.legend()
    return ax
