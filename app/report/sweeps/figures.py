"""Curves, a heat map and Sobol indices, each with a panel for every outcome."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from string import ascii_lowercase
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hiv2sim.report.style import BLUE, COLOURS, DASHES, GREY, INK, ORANGE, SKY, panels
from hiv2sim.report.sweeps import words
from hiv2sim.report.wording import number
from hiv2sim.scenarios.sweeps.folder import Swept
from hiv2sim.scenarios.sweeps.tables import CHANCE

_MOST_BANDS, _MOST_LABELLED, _MOST_TICKS = 3, 6, 7
_STEPS = [1, 2, 5, 10]
_OPEN: dict[str, Any] = {"marker": "^", "markerfacecolor": "white", "linestyle": "none"}


def _each_outcome(
    names: dict[str, str], table: pd.DataFrame, row_height: float = 2.4
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    figure, every = panels(rows, columns, height=0.4 + row_height * rows)
    for spare in every[len(names) :]:
        spare.set_axis_off()
    for axes, title, letter in zip(every, names.values(), ascii_lowercase, strict=False):
        axes.set_title(fill(f"{letter}  {title}", 40))
    return figure, [(a, table[table["outcome"] == o]) for a, o in zip(every, names, strict=False)]


def _scale(rows: pd.DataFrame) -> tuple[int, str]:
    kind = rows["kind"].iloc[0]
    units = {"share": "%", "milestone": "Year", "year": "Year"}
    return 100 if kind == "share" else 1, units.get(kind, "Number")


def _levels(table: pd.DataFrame, key: str) -> list[Any]:
    values = list(table[key].unique())
    return values if isinstance(values[0], str) else sorted(values)


def _mixes(table: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[str, pd.Index]]:
    if not keys:
        yield "", table.index
        return
    for _, rows in table.groupby(list(keys), sort=False):
        yield words.mix_text(rows.iloc[0].to_dict(), keys), rows.index


def _ticks(levels: list[Any]) -> tuple[range, list[str]]:
    step = -(-len(levels) // _MOST_TICKS)
    texts = [v if isinstance(v, str) else float(f"{v:.4g}") for v in levels[::step]]
    return range(0, len(levels), step), [fill(words.value_text(text), 14) for text in texts]


def against(table: pd.DataFrame, key: str, lines_by: Sequence[str] | None) -> Figure:
    """Medians against one key: a curve for each mix of `lines_by`, or else a dot for each point."""
    levels = _levels(table, key)
    named = isinstance(levels[0], str)
    table = table.assign(x=table[key].map(levels.index) if named else table[key])
    mixes = list(_mixes(table, lines_by or ()))
    looks: list[dict[str, Any]] = [
        {"color": colour, "linestyle": "none" if named else dashes, "marker": "."}
        for _, colour, dashes in zip(mixes, COLOURS, cycle(DASHES))
    ]
    if lines_by is None:
        looks[0] |= {"linestyle": "none", "markersize": 3, "rasterized": True}
    failed = table.loc[table["outcome"].isna(), "x"]
    figure, each = _each_outcome(words.titles(table), table)
    for axes, found in each:
        scale, unit = _scale(found)
        series = []
        for place, ((_, members), look) in enumerate(zip(mixes, looks, strict=True)):
            # Points that cannot run stay in as gaps, so that no line crosses them.
            rows = table.loc[members.intersection(found.index.union(failed.index))].sort_values("x")
            rows["x"] = rows["x"] + named * 0.1 * (place - (len(mixes) - 1) / 2)
            axes.plot(rows["x"], scale * rows["median"], **look)
            axes.plot(rows["x"], rows["median_after"], color=look["color"], markersize=5, **_OPEN)
            series.append((rows, look["color"]))
        if lines_by is not None and len(mixes) <= _MOST_BANDS:
            _bands(axes, series, scale, as_bars=named or len(levels) == 1)
        foot = axes.get_xaxis_transform()
        axes.plot(failed, [0.03] * len(failed), "x", color=GREY, markersize=4, transform=foot)
        axes.set(xlabel=key, ylabel=unit)
        if unit == "Year":
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=_STEPS))
        if named:
            axes.set_xticks(*_ticks(levels), fontsize=7.5)
            axes.set_xlim(-0.5, len(levels) - 0.5)
        else:
            whole = pd.api.types.is_integer_dtype(table[key])
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=_STEPS))
    labelled = zip(mixes, looks, strict=True)
    keys = [Line2D([], [], label=fill(label, 50), **look) for (label, _), look in labelled if label]
    if table["median_after"].notna().any():
        keys.append(Line2D([], [], color=INK, label="Median is later than this", **_OPEN))
    if len(failed):
        keys.append(Line2D([], [], color=GREY, marker="x", linestyle="none", label="Cannot run"))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return figure


def _bands(axes: Axes, series: list[tuple[pd.DataFrame, str]], scale: int, as_bars: bool) -> None:
    """95% bands. One whose upper end is censored runs off the top of the panel."""
    every = pd.concat(rows for rows, _ in series)
    known = scale * every[["low", "median", "high", "low_after", "high_after"]]
    top = known.max().max() + max(0.12 * (known.max().max() - known.min().min()), 1)
    for rows, colour in series:
        low = scale * rows["low"].fillna(rows["low_after"])
        high = (scale * rows["high"]).mask(rows["high_after"].notna(), top)
        band = axes.vlines if as_bars else axes.fill_between
        band(rows["x"], low, high, color=colour, alpha=0.2, linewidth=8 * as_bars)
    if every["high_after"].notna().any():
        axes.set_ylim(top=top)


def heat_map(table: pd.DataFrame, across: str, up: str) -> Figure:
    xs, ys = _levels(table, across), _levels(table, up)
    table = table.assign(x=table[across].map(xs.index), y=table[up].map(ys.index))
    failed = table[table["outcome"].isna()]
    figure, each = _each_outcome(words.titles(table), table, 2.6)
    for axes, rows in each:
        scale, unit = _scale(rows)
        cells = np.full((len(ys), len(xs)), np.nan)
        cells[rows["y"], rows["x"]] = scale * rows["median"]
        mesh = axes.pcolormesh(range(len(xs)), range(len(ys)), cells, cmap="viridis")
        if np.isfinite(cells).any():
            ticks = MaxNLocator(5, integer=unit == "Year", steps=_STEPS, min_n_ticks=1)
            figure.colorbar(mesh, ax=axes, label=unit, ticks=ticks)
        if max(cells.shape) <= _MOST_LABELLED:
            for row in rows.to_dict("records"):
                text = number(words.spread_of(row)["median"], row["kind"]).replace(" ", "\n", 1)
                dark = np.less(mesh.norm(scale * row["median"]), 0.6) and pd.notna(row["median"])
                colour = "white" if dark else INK
                size = 7.5 if len(xs) < 5 else 6
                axes.text(row["x"], row["y"], text, ha="center", va="center", c=colour, size=size)
        else:
            later = rows[rows["median_after"].notna()]
            axes.plot(later["x"], later["y"], color=INK, markersize=3, **_OPEN)
        axes.plot(failed["x"], failed["y"], "x", color=GREY, markersize=4)
        axes.set_xticks(*_ticks(xs), fontsize=7.5)
        axes.set_yticks(*_ticks(ys), fontsize=7.5)
        axes.set(xlabel=across, ylabel=up)
    return figure


def sobol(swept: Swept, indices: pd.DataFrame) -> Figure:
    """The indices at one mix of the listed values."""
    titles, capped = words.titles(swept.tables["sweep"]), indices.groupby("outcome", sort=False)
    names = {
        str(outcome): words.indexed_title(titles[str(outcome)], share)
        for outcome, share in capped["capped"].first().items()
    }
    figure, each = _each_outcome(names, indices, 0.9 + 0.36 * indices["source"].nunique())
    for place, (axes, rows) in enumerate(each):
        y, chance = np.arange(len(rows)), rows["source"] == CHANCE
        for name, shown, shift, colour, label in (
            ("first_order", ~chance, -0.19, BLUE, "Alone (first order)"),
            ("total", ~chance, 0.19, SKY, "With other keys (total)"),
            ("total", chance, 0, ORANGE, "Left between replicates"),
        ):
            at, some = y[shown] + shift, rows[shown]
            axes.barh(at, 100 * some[name], 0.36, color=colour, label=label)
            axes.hlines(at, 100 * some[f"{name}_low"], 100 * some[f"{name}_high"], INK, lw=0.8)
        sources = [words.source_name(swept, s).replace(".", ".\n", 1) for s in rows["source"]]
        axes.set_yticks(y, sources if place % 2 == 0 else [""] * len(y), fontsize=8)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel="Share of variance (%)", ylim=(len(y) - 0.5, -0.5))
        axes.set_xlim(right=max(100, axes.get_xlim()[1]))
    figure.legend(*each[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
