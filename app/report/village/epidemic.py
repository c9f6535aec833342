"""Figures of the epidemic's course and end."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hiv2sim.aggregate.village.counts import AGE_GROUPS
from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.published import published_table
from hiv2sim.report.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    MARKERS,
    band,
    observed,
    panels,
)
from hiv2sim.report.wording import estimate
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import bounds, numbers, quantile

SCALES = {"prevalence": 100, "incidence": 1000}
AXIS_LABELS = {"prevalence": "HIV-2 prevalence (%)", "incidence": "New infections per 1,000 a year"}


def _show_caio(axes: Axes, measure: str) -> None:
    """Worked out beforehand, to spare every report the import of SciPy."""
    table = published_table("village", "survey_intervals")
    rows = table[table["measure"] == measure]
    estimates = SCALES[measure] * rows[["value", "low", "high"]].to_numpy()
    observed(axes, rows["year"], *estimates.T, label="Caió surveys, 95% CI")


def until_rare(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the long tail in which the upper band has fallen to nothing."""
    visible = rows["year"][rows["prevalence_high"] > 0.002 * rows["prevalence_high"].max()]
    return rows[rows["year"] <= visible.max() + 5] if len(visible) else rows


def year_axis(axes: Axes, ticks: int = 6) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel("Year")


def draw_course(axes: Axes, rows: pd.DataFrame, measure: str, with_surveys: bool) -> None:
    centre = "median" if measure == "prevalence" else "mean"
    label = f"Model: {centre}, 95% band"
    band(axes, rows, measure, scale=SCALES[measure], centre=centre, label=label)
    if with_surveys:
        _show_caio(axes, measure)
    axes.set_ylabel(AXIS_LABELS[measure])
    axes.set_ylim(bottom=0)
    year_axis(axes)
    axes.legend()


def course(results: Results) -> Figure:
    figure, both = panels(1, 2)
    rows = until_rare(results.rows())
    for axes, measure, letter in zip(both, SCALES, "ab", strict=True):
        draw_course(axes, rows, measure, results.scenario.starts_as_caio)
        axes.set_title(f"{letter}  {measure.capitalize()}")
    return figure


def draw_age_profiles(axes: Axes, yearly: pd.DataFrame, years: Sequence[int]) -> None:
    for index, year in enumerate(years):
        rows = yearly[(yearly["year"] == year) & (yearly["age_group"] != "all")]
        x = np.arange(len(rows)) + 0.06 * (index - (len(years) - 1) / 2)
        spread = (100 * rows[f"prevalence_{name}"] for name in ("median", "low", "high"))
        observed(axes, x, *spread, color=COLOURS[index], marker=MARKERS[index], label=str(year))
        axes.plot(x, 100 * rows["prevalence_median"], color=COLOURS[index], linewidth=0.8)
    axes.set_xticks(range(len(AGE_GROUPS)), AGE_GROUPS)
    axes.set(xlabel="Age group", ylabel=AXIS_LABELS["prevalence"])
    bottom, top = axes.get_ylim()
    # Values all 0 would be given negative ticks. Whatever is drawn here later must still fit.
    axes.set_ylim(bottom=max(bottom, -0.05 * top), auto=None)
    axes.legend()


def by_age(results: Results) -> Figure:
    figure, (over_time, profiles) = panels(1, 2)
    last_year = until_rare(results.rows())["year"].max()
    for index, ages in enumerate(AGE_GROUPS):
        rows = results.rows(age_group=ages).query(f"year <= {last_year}")
        look: dict[str, Any] = {
            "color": COLOURS[index],
            "linestyle": (*DASHES, (0, (6, 1, 1, 1, 1, 1)))[index],
        }
        over_time.plot(rows["year"], 100 * rows["prevalence_mean"], label=ages, **look)
    over_time.set(ylabel=AXIS_LABELS["prevalence"], title="a  Each age group over time")
    over_time.set_ylim(bottom=0)
    year_axis(over_time)
    over_time.legend(title="Age", handlelength=3)
    start = results.scenario.stochastic_from
    years = sorted({results.scenario.start_year, start, start + 10, start + 20})
    draw_age_profiles(profiles, results.yearly, [year for year in years if year <= last_year])
    profiles.set_title("b  The age profile")
    return figure


def milestones(results: Results) -> Figure:
    figure, each = panels(1, 3, height=2.6)
    outcomes = {o: spread for o, spread in results.outcomes.items() if o.kind == "milestone"}
    total = len(results.replicates)
    for axes, (outcome, spread), letter in zip(each, outcomes.items(), "abc", strict=True):
        years = numbers(results.replicates[outcome.column])
        years = years[~np.isnan(years)]
        axes.set_title(textwrap.fill(f"{letter}  {outcome.label}", 28, subsequent_indent="    "))
        year_axis(axes, 4)
        axes.set_xlabel(f"Year\n{estimate(spread)}")
        if len(years):
            heights, edges = np.histogram(years, np.arange(years.min() - 1.5, years.max() + 2))
            axes.stairs(100 * heights / total, edges, fill=True, color=BLUE, alpha=0.6)
        else:
            axes.set(xticks=[], yticks=[])
        for name, dashes in (("median", "-"), ("low", ":"), ("high", ":")):
            if not isinstance(spread[name], str):
                axes.axvline(spread[name], color=INK, linestyle=dashes, linewidth=1)
        if undated := total - len(years):
            note = f"{undated:,} of {total:,}\nhave no date"
            axes.text(0.98, 0.95, note, transform=axes.transAxes, ha="right", va="top", fontsize=8)
    each[0].set_ylabel("Replicates (%)")
    return figure


def _chance_by_year(results: Results) -> tuple[AnyArray, AnyArray]:
    """Years, and the percent of replicates that have had a year with no carrier by each."""
    scenario = results.scenario
    _, years = bounds(next(iter(results.outcomes)), results.replicates, scenario.horizon)
    end = min(quantile(years, 0.999) + 5, scenario.horizon)
    span = np.arange(min(scenario.stochastic_from, years.min() - 1), end + 1)
    return span, 100 * np.searchsorted(np.sort(years), span, side="right") / len(years)


def extinction_chances(runs: Mapping[str, Results]) -> Figure:
    figure, (axes,) = panels(height=2.6)
    for results, colour, dashes in zip(runs.values(), cycle(COLOURS), cycle(DASHES)):
        years, chance = _chance_by_year(results)
        if results.scenario.imports_to_the_end:
            rows = results.rows().query(f"year >= {results.scenario.stochastic_from}")
            years, chance = rows["year"].to_numpy(), 100 * rows["carrier_free"].to_numpy()
        axes.step(years, chance, linestyle=dashes, where="post", color=colour)
    axes.legend(axes.lines, [name[:40] for name in runs])
    axes.set(ylabel="Chance of no carrier (%)", ylim=(-2, 102))
    axes.grid(color=GREY, alpha=0.2)
    year_axis(axes, 12)
    return figure


def extinction_chance(results: Results) -> Figure:
    figure, (axes,) = panels(height=2.6)
    scenario, (span, chance) = results.scenario, _chance_by_year(results)
    if scenario.imports_to_the_end:
        rows = results.rows().query(f"year >= {scenario.stochastic_from}")
        axes.plot(
            rows["year"], 100 * rows["carrier_free"], color=BLUE, label="No carrier that year"
        )
        axes.step(span, chance, "--", where="post", color=GREY, label="Some such year by then")
        axes.legend()
    else:
        axes.step(span, chance, where="post", color=BLUE)
    ylabel = "Chance (%)" if scenario.imports_to_the_end else "Chance that HIV-2 is gone (%)"
    axes.set(ylabel=ylabel, ylim=(-2, 102))
    axes.grid(color=GREY, alpha=0.2)
    year_axis(axes, 12)
    return figure
