"""The look of every figure: Okabe and Ito's colour-blind-safe palette, sized for a paper."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hiv2sim.report.axes import borrowed_panels

BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#777777"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P")

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Left to itself, each drawing would measure the axes to place it.
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,
    "svg.hashsalt": "hiv2sim",
    "text.parse_math": False,  # A dollar sign in a user's scenario name is just that.
}


@contextmanager
def house_style(*, over_users: bool = False) -> Iterator[None]:
    """Draw and save in our style, laid over Matplotlib's defaults or the user's own style."""
    with matplotlib.style.context([_SETTINGS] if over_users else ["default", _SETTINGS]):
        yield


class _ShownOnce(Figure):
    """A notebook shows a cell's value, and then every open figure. This one is not shown twice."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        if self.canvas.manager is not None and "inline" in matplotlib.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 3.0, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a journal's page, and its axes in reading order."""
    if borrowed := borrowed_panels(rows, columns, shared):
        return borrowed
    figure = _ShownOnce(figsize=(7.2, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def band(
    axes: Axes,
    rows: pd.DataFrame,
    measure: str,
    *,
    scale: float = 1.0,
    colour: str = BLUE,
    dashes: str = "-",
    label: str | None = None,
    centre: str = "median",
) -> None:
    """One group's rows of `yearly.csv` as a line within its 95% band."""
    low, high = rows[f"{measure}_low"] * scale, rows[f"{measure}_high"] * scale
    axes.fill_between(rows["year"], low, high, color=colour, alpha=0.2, linewidth=0)
    middle = rows[f"{measure}_{centre}"] * scale
    axes.plot(rows["year"], middle, color=colour, linestyle=dashes, label=label)


def observed(
    axes: Axes, x: ArrayLike, value: ArrayLike, low: ArrayLike, high: ArrayLike, **look: Any
) -> None:
    """Survey estimates with their intervals."""
    usual: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 4}
    look = usual | look
    axes.vlines(x, low, high, color=look["color"], linewidth=1, zorder=3)
    axes.plot(x, value, linestyle="none", zorder=4, **look)
