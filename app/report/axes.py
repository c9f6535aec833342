"""Drawing one of our figures into a user's own axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hiv2sim.data.errors import InputError

_GIVEN: ContextVar[list[Axes] | None] = ContextVar("given_axes", default=None)
_SPLIT: WeakKeyDictionary[Axes, list[ref[Axes]]] = WeakKeyDictionary()
"""The panels that an axes was split into, so that a second plot lies over the first."""


@contextmanager
def drawing_into(ax: object) -> Iterator[None]:
    """Within this, `style.panels` hands out these axes in place of new ones."""
    given = list(np.asarray(ax, dtype=object).flat)
    if not given or not all(isinstance(each, Axes) for each in given):
        raise InputError(
            f"ax must be Matplotlib axes, as from pyplot.subplots(), not a {type(ax).__name__}."
        )
    token = _GIVEN.set(given)
    try:
        yield
    finally:
        _GIVEN.reset(token)


def borrowed_panels(
    rows: int, columns: int, shared: dict[str, Any]
) -> tuple[Figure, list[Axes]] | None:
    """The user's axes as the panels of a figure. One alone is split into as many as are needed."""
    if (given := _GIVEN.get()) is None:
        return None
    if len(given) == 1 < rows * columns:
        given = _split(given[0], rows, columns)
    if len(given) != rows * columns:
        raise InputError(
            f"This figure has {rows * columns} panel(s), and ax holds {len(given)}. Give the axes "
            f"of pyplot.subplots({rows}, {columns})."
        )
    first, *others = given
    for axes in others:
        if shared.get("sharex") and len(axes.get_shared_x_axes().get_siblings(axes)) == 1:
            axes.sharex(first)
        if shared.get("sharey") and len(axes.get_shared_y_axes().get_siblings(axes)) == 1:
            axes.sharey(first)
            axes.tick_params(labelleft=given.index(axes) % columns == 0)
    return _Guest(given, columns), given


def _split(axes: Axes, rows: int, columns: int) -> list[Axes]:
    if axes in _SPLIT:
        return [axes, *(other for each in _SPLIT[axes] if (other := each()))]
    if (place := axes.get_subplotspec()) is None:
        return [axes]
    grid = place.subgridspec(rows, columns)
    if axes.figure.get_layout_engine() is None:
        grid = place.subgridspec(rows, columns, wspace=0.35, hspace=0.5)
    axes.set_subplotspec(grid[0])
    others = [axes.figure.add_subplot(grid[cell]) for cell in range(1, rows * columns)]
    _SPLIT[axes] = [ref(other) for other in others]
    return [axes, *others]


class _Guest(Figure):
    """Stands in for the user's figure, of which only the given axes are ours to draw on."""

    def __init__(self, panels: list[Axes], columns: int) -> None:
        super().__init__()
        self._panels, self._columns = panels, columns

    def legend(self, *entries: Any, **options: Any) -> Any:
        kept = {name: options[name] for name in ("handles", "labels", "title") if name in options}
        return self._panels[0].legend(*entries, **kept)

    def supxlabel(self, t: str, **_: Any) -> Any:
        return [axes.set_xlabel(t) for axes in self._panels[-self._columns :]]

    def supylabel(self, t: str, **_: Any) -> Any:
        return [axes.set_ylabel(t) for axes in self._panels[:: self._columns]]

    def colorbar(self, *arguments: Any, **options: Any) -> Any:
        return self._panels[0].figure.colorbar(*arguments, **options)
