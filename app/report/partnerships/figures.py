"""The figures of a run of the partnership model."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hiv2sim.data.partnerships.behaviour import War
from hiv2sim.data.partnerships.published import SURVEYS, SURVEYS_2007, VIRUS_NAMES, Survey
from hiv2sim.report.style import BLUE, COLOURS, DASHES, INK, VERMILION, band, observed, panels
from hiv2sim.scenarios.partnerships.tables import AGE_GROUPS
from hiv2sim.scenarios.storage.results import Results

VIRUS_COLOURS = {"hiv2": BLUE, "hiv1": VERMILION}
_VIRUS_MARKERS = {"hiv2": "D", "hiv1": "^"}
_LEAD_IN_YEARS = 5


def _look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index], "linestyle": DASHES[index % len(DASHES)]}


def shade_war(axes: Axes, war: War) -> None:
    """Mark the years of raised risk, if the scenario has any."""
    if war.changes_behaviour:
        axes.axvspan(war.first_year, war.last_year + 1, color="0.92", zorder=0, label="War")


def mark_surveys(axes: Axes, surveys: Iterable[Survey], label: str, *, filled: bool = True) -> None:
    """Observed prevalence: diamonds for HIV-2 and triangles for HIV-1, as in the paper."""
    named = set()
    for survey in surveys:
        observed(
            axes,
            [survey.year],
            [survey.percent],
            [survey.low],
            [survey.high],
            marker=_VIRUS_MARKERS[survey.virus],
            markerfacecolor=INK if filled else "white",
            label=None if survey.virus in named else f"{VIRUS_NAMES[survey.virus]}, {label}",
        )
        named.add(survey.virus)


def _frame_years(axes: Axes, results: Results, *, whole: bool = False) -> None:
    """Show the years from just before the first virus, or all of them."""
    scenario = results.scenario
    arrival = min(scenario.hiv2.arrival_year, scenario.hiv1.arrival_year) - _LEAD_IN_YEARS
    late = not whole and scenario.start_year < arrival < scenario.horizon
    shade_war(axes, scenario.war)
    axes.set_xlim(arrival if late else scenario.start_year, scenario.horizon)
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True, nbins=6)


def course(results: Results) -> Figure:
    figure, (prevalence, incidence) = panels(1, 2, height=3.7)
    rows = results.rows()
    for virus, prefix, dashes in (("hiv2", "", "-"), ("hiv1", "hiv1_", "--")):
        for axes, measure, scale in (
            (prevalence, "prevalence", 100),
            (incidence, "incidence", 1000),
        ):
            colour, name = VIRUS_COLOURS[virus], VIRUS_NAMES[virus]
            band(
                axes,
                rows,
                prefix + measure,
                scale=scale,
                colour=colour,
                dashes=dashes,
                label=name,
                centre="mean",
            )
    if (rule := results.scenario.agreement).years:
        low, high = 100 * np.array([rule.low, rule.high])
        label = "HIV-2 that agrees, at the surveys' ages"
        prevalence.vlines(rule.years, low, high, color=INK, zorder=3, label=label)
    else:
        mark_surveys(prevalence, SURVEYS, "Caió (fitted)")
        mark_surveys(prevalence, SURVEYS_2007, "Caió (not fitted)", filled=False)
    prevalence.set(title="(a) Prevalence", ylabel="Adults infected (%)")
    incidence.set(title="(b) Incidence", ylabel="New infections per 1,000 a year")
    for axes in (prevalence, incidence):
        _frame_years(axes, results)
    figure.legend(*prevalence.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def by_age(results: Results) -> Figure:
    figure, both = panels(1, 2, height=3.3, sharey=True)
    for axes, sex, title in zip(both, ("women", "men"), ("(a) Women", "(b) Men"), strict=True):
        for index, ages in enumerate(AGE_GROUPS):
            rows = results.rows(sex=sex, age_group=ages)
            axes.plot(rows["year"], 100 * rows["prevalence_mean"], label=ages, **_look(index))
        axes.set_title(title)
    for axes in both:
        _frame_years(axes, results)
    both[0].set_ylabel("HIV-2 prevalence (%)")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    return figure


def drivers(results: Results) -> Figure:
    figure, every = panels(2, 2, height=5.6)
    tables = {name: table.set_index("year") for name, table in results.tables.items()}
    habits = {
        "several_partners_men": "Men with several partners",
        "several_partners_women": "Women with several partners",
        "sex_workers": "Women in sex work",
    }
    people = tables["population"][["children", "women", "men"]] / 1000
    cofactors = 100 * tables["cofactors"].drop(columns="herpes")
    for axes, table, title, unit in zip(
        every,
        (100 * tables["behaviour"][list(habits)].iloc[1:], cofactors, tables["routes"], people),
        ("(a) Behaviour", "(b) Cofactor infections", "(c) How HIV-2 is caught", "(d) Population"),
        ("Share (%)", "Adults infected (%)", "Infections a year", "Thousands"),
        strict=True,
    ):
        for index, name in enumerate(table):
            label = habits.get(str(name), str(name).replace("_", " ").capitalize())
            axes.plot(table.index, table[name], label=label, **_look(index))
        axes.legend(loc="upper left")
        axes.set(title=title, ylabel=unit)
        axes.set_ylim(top=1.5 * axes.get_ylim()[1])  # Room for the legend.
        _frame_years(axes, results, whole=True)
    return figure
