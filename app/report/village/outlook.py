"""A forecast as a planner reads it: the carriers to come, and when transmission stops."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hiv2sim.report.style import GREEN, GREY, INK, VERMILION, band, panels
from hiv2sim.report.village.epidemic import year_axis

_FIRST_DECADE, _DECADES = 2030, 3
_WHOSE_SIZE = {
    "given": "as given",
    "census": "from the census",
    "scenario": "the scenario's size",
    "caio": "Caió's size, not yours: give --population",
    "survey": "the fewest that the survey allows, not your size: give --population",
}


def size_line(size: Mapping[str, Any], is_caio: bool) -> str:
    whose = "Caió's size" if is_caio and size["source"] == "caio" else _WHOSE_SIZE[size["source"]]
    return f"For {size['adults']:,} adults in {size['year']} ({whose})"


def planning_rows(outlook: pd.DataFrame) -> list[dict[Any, Any]]:
    """The first year, and the next three ends of decades from 2030."""
    start = int(outlook["year"].iloc[0])
    first = max(_FIRST_DECADE, start // 10 * 10 + 10)
    years = [start, *range(first, first + 10 * _DECADES, 10)]
    return outlook[outlook["year"].isin(years)].to_dict("records")


def count(row: Mapping[str, Any], name: str) -> str:
    median, low, high = (row[f"{name}_{label}"] for label in ("median", "low", "high"))
    return f"{median:,.0f}" + ("" if low == high else f" ({low:,.0f} to {high:,.0f})")


def _percent(chance: float) -> str:
    """Some replicates cannot show a chance to be none, or certain."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def chance_of_the_end(row: Mapping[str, Any]) -> tuple[str, str]:
    """What can end, and its chance. While cases are imported, transmission never stops for good."""
    least, most = row["stopped"], row["stopped_at_most"]
    if pd.isna(least):
        return "there is no carrier", _percent(row["no_carrier"])
    chance = _percent(least) + ("" if most - least < 0.01 else f" to {_percent(most)}")
    return "transmission has stopped", chance


def planning_table(outlook: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for row in planning_rows(outlook):
        event, chance = chance_of_the_end(row)
        rows.append(
            {
                "Year": row["year"],
                "Carriers, median (95%)": count(row, "carriers"),
                "Aged 50 or over": count(row, "carriers_50_plus"),
                f"Chance that {event}": chance,
            }
        )
    return pd.DataFrame(rows)


def forecast(outlook: pd.DataFrame) -> Figure:
    figure, (carriers, chances) = panels(1, 2, height=3.3)
    going_on = outlook["year"][outlook["no_carrier"] < 0.995]
    rows = outlook[outlook["year"] <= max(going_on, default=outlook["year"].iloc[0]) + 5]
    seen = rows["year"][rows["carriers_high"] > 0.02 * rows["carriers_high"].max()]
    early = rows[rows["year"] <= max(seen, default=rows["year"].iloc[-1]) + 2]
    band(carriers, early, "carriers", label="All adults")
    band(carriers, early, "carriers_50_plus", colour=VERMILION, dashes="--", label="50 or over")
    carriers.set(title="a  Carriers", ylabel="People with HIV-2", ylim=(0, None))
    least, most = 100 * rows["stopped"], 100 * rows["stopped_at_most"]
    if least.notna().all():
        chances.fill_between(rows["year"], least, most, color=GREEN, alpha=0.2, linewidth=0)
        chances.plot(rows["year"], least, color=GREEN, label="Transmission has stopped")
    chances.plot(rows["year"], 100 * rows["no_carrier"], "-.", color=INK, label="No carrier")
    chances.set(title="b  The end", ylabel="Chance (%)", ylim=(-2, 102))
    chances.grid(color=GREY, alpha=0.2)
    for axes in (carriers, chances):
        year_axis(axes)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    return figure
