"""A bound that is proved for all n, beside the true rate at some n."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pepkit.errors import InputError
from pepkit.plot._canvas import FLOAT_DECADES, axes, log10, plain, powers_of_ten, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pepkit.lyapunov.result import Rate

_LONGEST_LABEL = 48


def theorem(rate: Rate, ax: Axes | None = None) -> Axes:
    """The bound of `pk.rate` as a line, and as dots the true rates that it computed on the way."""
    from pepkit.lyapunov.result import Rate
    from pepkit.plot._region import over_region
    from pepkit.regions.result import RegionRate

    if not isinstance(rate, Rate):
        raise InputError(f"theorem takes the result of rate, not {type(rate).__name__}")
    if rate.formula is None and not rate.results:
        raise InputError("there is neither a bound nor a true rate to plot")
    ax = axes(ax)
    if isinstance(rate, RegionRate):
        return over_region(rate, ax)
    steps = range(1, 2 * max(rate.results, default=8) + 1) if rate.formula else ()
    bound = np.array([log10(rate.bound(n)) for n in steps])
    true = np.array([log10(result.lower) for result in rate.results.values()])
    if (np.abs([*bound, *true]) > FLOAT_DECADES).any():
        ax.yaxis.set_major_formatter(powers_of_ten())
    else:
        bound, true = 10**bound, 10**true
        ax.set_yscale("log")
    if (formula := rate.formula) is not None:
        label = "proved for all n" + f": {plain(formula)}" * (len(formula) <= _LONGEST_LABEL)
        ax.plot(steps, bound, label=label)
    relaxed = any(result.relaxed for result in rate.results.values())
    ax.plot(
        list(rate.results), true, "o", label="rate of the relaxation" if relaxed else "true rate"
    )
    ax.set(xlabel="n", ylabel="measure / initial")
    whole_ticks(ax.xaxis)
    ax.legend()
    return ax
