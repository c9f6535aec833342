"""The second opinion on the village model, in the page of `hiv2sim reproduce schmidt2008`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hiv2sim.calibration.partnerships.second_opinion import (
    DIFFERENCE,
    HIV1_FACTOR,
    PARTNERSHIPS,
    TREATED,
    USUAL_HIV1,
    VILLAGE,
)
from hiv2sim.report.page import Block, Heading, Plot, Table, Text
from hiv2sim.report.style import BLUE, GREEN, band, panels
from hiv2sim.report.wording import number

_SOURCES = {
    TREATED: "Village, with therapy",
    VILLAGE: "Village",
    PARTNERSHIPS: "Partnerships",
    DIFFERENCE: "Partnerships less village",
    USUAL_HIV1: "Partnerships, HIV-1 near the survey",
}
_YEARS_DRAWN = (1990, 2150)


def blocks(tables: Mapping[str, pd.DataFrame]) -> list[Block]:
    results, surveys = tables["second_opinion"], tables["second_opinion_agreement"]
    tried, kept = surveys["tried"].iloc[0], surveys["agreed"].iloc[-1]
    runs = results.groupby("source")["runs"].first()
    alike = tables["second_opinion_alike"].set_index("figure")
    shown = alike.map(lambda value: "" if pd.isna(value) else number(value))
    return [
        Heading("A second opinion on the village model"),
        Text(
            f"Here both models have Caió's size, no growth, no therapy, and a fall in risk from "
            f"1998 that was fitted to the 2007 survey. The partnership model ({PARTNERSHIPS}) "
            f"keeps only runs whose HIV-2 lies in the 95% interval of all three surveys: {kept:,} "
            f"of {tried:,} ({kept / tried:.1%}). {_verdict(results)}"
        ),
        Table(
            _results(results),
            f"With 95% Monte Carlo intervals, from {runs[VILLAGE]:,.0f} runs of the village. The "
            f"last column has the {runs[USUAL_HIV1]:,.0f} kept runs whose HIV-1 in 2007 is within "
            f"a factor of {HIV1_FACTOR} of the survey's.",
        ),
        Plot(
            "second-opinion",
            partial(figure, tables["forecast"]),
            "(a) Crude HIV-2: the mean, within the band that holds 95% of runs. (b) The share of "
            "runs in which it has died out. Neither model has therapy.",
        ),
        Table(
            shown.rename_axis("Figure").rename(columns=str.capitalize).reset_index(),
            "How alike the two are, as means. The models still differ in sexes, partnerships, "
            "core groups, carriers' survival, migration and HIV-1 after 2007, and these runs do "
            "not say which of those makes a difference.",
        ),
    ]


def _cell(row: Mapping[Any, Any]) -> str:
    def one(value: float) -> str:
        if not np.isfinite(value):
            return "?"
        value = 100 * value if row["kind"] == "share" else value
        return f"{round(value):+d}" if row["source"] == DIFFERENCE else f"{value:.0f}"

    if not np.isfinite(row["value"]):
        return "past the horizon" if row["value"] == np.inf else "unknown"
    unit = "" if row["kind"] != "share" else " points" if row["source"] == DIFFERENCE else "%"
    return f"{one(row['value'])}{unit} ({one(row['low'])} to {one(row['high'])})"


def _results(table: pd.DataFrame) -> pd.DataFrame:
    cells = table.assign(cell=[_cell(row) for row in table.to_dict("records")])
    wide = cells.pivot(index="result", columns="source", values="cell")
    wide = wide.reindex(index=table["result"].unique(), columns=list(_SOURCES))
    wide = wide.rename(columns=_SOURCES)
    return wide.rename_axis(index="Result", columns=None).reset_index()


def _verdict(table: pd.DataFrame) -> str:
    gaps = table[table["source"] == DIFFERENCE]
    apart = gaps.loc[(gaps["low"] > 0) | (gaps["high"] < 0), "result"]
    if apart.empty:
        return "With this many runs, no result tells the two models apart."
    return f"They differ beyond Monte Carlo error in: {'; '.join(apart)}."


def figure(forecast: pd.DataFrame) -> Figure:
    drawn, (prevalence, ended) = panels(1, 2, height=3.4)
    for scenario, colour, dashes in ((PARTNERSHIPS, BLUE, "-"), (VILLAGE, GREEN, "--")):
        rows = forecast[
            (forecast["scenario"] == scenario) & forecast["year"].between(*_YEARS_DRAWN)
        ]
        look: dict[str, Any] = {"dashes": dashes, "label": _SOURCES[scenario], "centre": "mean"}
        band(prevalence, rows, "prevalence", scale=100, colour=colour, **look)
        ended.plot(rows["year"], 100 * rows["share_extinct"], color=colour, linestyle=dashes)
    prevalence.set(title="(a) HIV-2 prevalence", ylabel="Adults infected (%)", ylim=(0, None))
    ended.set(title="(b) No carrier left", ylabel="Runs (%)", ylim=(0, 101))
    for axes in (prevalence, ended):
        axes.set_xlim(*_YEARS_DRAWN)
    prevalence.legend()
    return drawn
