"""What the plots share."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pepkit.errors import InputError
from pepkit.files import require_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.ticker import Formatter

#: A figure that fills the width of a paper's text, at a resolution fit for print.
FOR_PRINT: dict[str, Any] = {"figsize": (5.5, 3.8), "dpi": 250, "layout": "constrained"}
FLOAT_DECADES = 250  # with the axis's margins, this stays inside the range of floats
RATE_LABEL = r"worst-case rate $\tau$"

_GREEK = (
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda", "mu",
    "nu", "xi", "rho", "sigma", "tau", "phi", "psi", "omega",
)  # fmt: skip
_PICTURES = ".png", ".pdf", ".svg"
_LOG_SPAN = 30  # the ratio of the ends, from which values that bunch up get a logarithmic axis


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError('plots need matplotlib, from the plot extra: pip install ".[plot]"')


def require_picture(path: str) -> None:
    """That a command can draw into this file, before it does any work."""
    if Path(path).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {path} must end in one of {', '.join(_PICTURES)}")
    require_writable(path)
    require_matplotlib()


def save_picture(draw: Callable[[Axes], object], path: str) -> None:
    from matplotlib.figure import Figure

    figure, content = Figure(**FOR_PRINT), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi="figure")
    write_atomically(path, content.getvalue())


def axes(ax: Axes | None) -> Axes:
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(**FOR_PRINT).add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def log10(value: Fraction | None) -> float:
    """The logarithm at any magnitude; NaN, which is not drawn, if there is none."""
    if value is None or value <= 0:
        return math.nan
    return math.log10(value.numerator) - math.log10(value.denominator)


def powers_of_ten() -> Formatter:
    """Labels for an axis that holds logarithms."""
    from matplotlib.ticker import FuncFormatter

    return FuncFormatter(lambda power, _: f"$10^{{{round(power, 6) + 0:g}}}$")


def whole_ticks(axis: Axis) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def plain(text: object) -> str:
    """A user's name, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def symbol(name: str) -> str:
    """A parameter's name as a paper would print it."""
    if (bare := name.removesuffix("_")) in _GREEK:
        return f"$\\{bare}$"
    return f"${name}$" if len(name) == 1 and name.isascii() and name.isalpha() else plain(name)


def axis_of(ax: Axes, side: str, name: str, values: Sequence[Fraction]) -> bool:
    """Label the x or y axis for these sorted values. Returns whether it is made logarithmic."""
    if any(abs(log10(abs(value))) > FLOAT_DECADES for value in values):
        raise InputError(f"the values of {name} are out of the range that an axis can show")
    ax.set(**{f"{side}label": symbol(name)})
    if name == "n":
        whole_ticks(getattr(ax, f"{side}axis"))
        return False
    first, middle, last = values[0], values[len(values) // 2], values[-1]
    if is_logarithmic := first > 0 and last >= _LOG_SPAN * first and 4 * middle < last:
        ax.set(**{f"{side}scale": "log"})
    return is_logarithmic


def colour_bar(image: Any, label: str, beside: Sequence[Axes] = (), **style: Any) -> None:
    """With a `format`, the image holds logarithms. Its id tells `share_scale` what it shows."""
    bar = image.axes.figure.colorbar(image, ax=list(beside) or image.axes, label=label, **style)
    image.set_gid(f"log10 of {label}" if "format" in style else label)
    if "format" in style:
        whole_ticks(bar.ax.yaxis)


def thinned(labels: Sequence[str], most: int = 14) -> tuple[list[int], list[str]]:
    """Tick positions and labels: evenly spaced ones, and always the last."""
    stride, last = -(-len(labels) // most), len(labels) - 1
    positions = [*range(0, last - stride + 1, stride), last]
    return positions, [plain(labels[i]) for i in positions]
