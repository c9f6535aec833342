"""The table and the figure of the structural sensitivity analysis."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from hiv2sim.data.published import published_table
from hiv2sim.data.village.openings import CARRIER_FREE_IN
from hiv2sim.report.page import Block, Bullets, Heading, Page, Plot, Table, Text
from hiv2sim.report.style import BLUE, GREY, INK, VERMILION, panels
from hiv2sim.report.wording import estimate

STILL_LEFT_OUT = (
    "mother-to-child transmission",
    "sexes and lasting partnerships",
    "people who never progress",
    "life past 85",
    "any later change in behaviour",
)
_MARK = "* No lasting end: the first year with no carrier, and the last local infection before it."


def _dates(table: pd.DataFrame, column: str) -> list[str]:
    return [
        estimate(
            {"median": row[column], "low": row[f"{column}_low"], "high": row[f"{column}_high"]}
        )
        + ("" if row["lasting_end"] else "*")
        for row in table.to_dict("records")
    ]


def structures_table(table: pd.DataFrame) -> pd.DataFrame:
    shown = {
        "Structure": table["structure"],
        "β": table["beta"].map("{:.4f}".format),
        "c̃": table["late_contact_ratio"].map("{:.2f}".format),
        "Deviance": table["deviance"].map("{:.1f}".format),
        "Dies out": _dates(table, "extinction_year"),
        "Last infection": _dates(table, "last_infection_year"),
    }
    for year in CARRIER_FREE_IN:
        chances = table[f"carrier_free_{year}"]
        if chances.notna().all():
            shown[f"No carrier in {year}"] = chances.map("{:.0%}".format)
    return pd.DataFrame(shown)


def _span(years: pd.Series) -> str:
    """A median that is text, such as "after 2200", is later than any year."""
    ordered = sorted(years, key=lambda year: (not str(year).isdigit(), str(year)))
    return str(ordered[0]) if ordered[0] == ordered[-1] else f"{ordered[0]} to {ordered[-1]}"


def answer(table: pd.DataFrame) -> str:
    closed, open_ = (table[table["lasting_end"] == value] for value in (True, False))
    sentences = []
    if len(closed):
        sentences.append(
            f"Over these structures the median year of extinction is "
            f"{_span(closed['extinction_year'])}."
        )
    if len(open_):
        sentences.append(
            "Where cases keep coming in there is no lasting end, and the first year with no "
            f"carrier is {_span(open_['extinction_year'])}."
        )
    return " ".join(sentences)


def text(table: pd.DataFrame) -> list[str]:
    """What follows the table in a terminal."""
    left_out = f"Still left out: {', '.join(STILL_LEFT_OUT)}."
    return [*[_MARK] * (not table["lasting_end"].all()), answer(table), left_out]


def _dates_figure(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=1.2 + 0.3 * len(table))
    ends = [f"extinction_year{end}" for end in ("", "_low", "_high")]
    years = table[ends].apply(pd.to_numeric, errors="coerce")
    edge = years.max().max() + 10
    for lasting, colour, marker, label in (
        (True, BLUE, "o", "Dies out"),
        (False, VERMILION, "s", "First year with no carrier"),
    ):
        rows = years[table["lasting_end"] == lasting]
        median, low, high = (rows[end] for end in ends)
        axes.hlines(rows.index, low, high.fillna(edge), color=colour)
        axes.plot(median, rows.index, marker, color=colour, label=label)
        axes.plot([edge] * high.isna().sum(), rows.index[high.isna()], ">", color=colour)
    axes.axvline(years[ends[0]].iloc[0], color=INK, linewidth=0.8, linestyle=":")
    axes.set_yticks(table.index, table["structure"])
    axes.set(xlabel="Year", ylim=(len(table) - 0.5, -0.5))
    axes.grid(axis="x", color=GREY, alpha=0.2)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def page(table: pd.DataFrame, title: str) -> Page:
    freedom = table["degrees_of_freedom"].iloc[0]
    sizes = published_table("village", "structures").rename(columns=str.capitalize)
    blocks: list[Block] = [
        Plot(
            "structures",
            partial(_dates_figure, table),
            "The median and 95% interval. An arrow runs past the horizon.",
        ),
        Table(
            structures_table(table),
            f"Each row is refitted; its deviance has {freedom} degrees of freedom. Intervals show "
            f"chance alone. 'None' is the chance that the year starts with no carrier. {_MARK}",
        ),
        Heading("The sizes"),
        Text("The surveys cannot tell these, and the assumed ones are no estimates.", caution=True),
        Table(sizes, "The last two rows of the results combine these."),
        Heading("Still left out"),
        Bullets(STILL_LEFT_OUT),
    ]
    return Page(title, answer(table), blocks)
