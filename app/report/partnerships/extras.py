"""The parts of a run's report that only some have: ART, and a country's people by age."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter

from hiv2sim.data.partnerships.countries.published import countries
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.report.page import Block, Heading, Plot, Text
from hiv2sim.report.style import BLUE, GREY, INK, VERMILION, panels
from hiv2sim.scenarios.partnerships.national import FIVE_YEAR_GROUPS, is_national, scaling_year
from hiv2sim.scenarios.partnerships.treatment import art_warning
from hiv2sim.scenarios.storage.results import Results

_PYRAMID_YEARS = (2011, 2025, 2040)
_LEAD_IN_YEARS = 3
_PEOPLE = EngFormatter(sep="")


def therapy(results: Results) -> Figure:
    figure, (counts, shares) = panels(1, 2, height=3.0)
    scenario, table = results.scenario, results.tables["art"]
    table = table[table["year"] >= scenario.art_years()[0] - _LEAD_IN_YEARS]
    for column, label, colour, dashes in (
        ("people_with_hiv", "With HIV", INK, ":"),
        ("hiv2_on_art", "On ART, with HIV-2", BLUE, "-"),
        ("hiv1_on_art", "On ART, with HIV-1", VERMILION, "--"),
    ):
        if table[column].any():
            counts.plot(table["year"], table[column], color=colour, linestyle=dashes, label=label)
    shares.plot(table["year"], 100 * table["coverage"], color=INK, label="Reached")
    if (asked := scenario.art.coverage.at(table["year"] - 1)).any():
        asked = np.where(asked > 0, 100 * asked, np.nan)
        shares.plot(table["year"], asked, color=GREY, linestyle="--", label="Asked for")
        shares.legend()
    counts.set(title="(a) Adults", ylabel="Simulated people", ylim=(0, None))
    shares.set(title="(b) Coverage", ylabel="Adults with HIV on ART (%)", ylim=(0, 100))
    if counts.lines:
        counts.legend()
    for axes in (counts, shares):
        axes.locator_params(axis="x", integer=True, nbins=6)
    return figure


def people_by_age(results: Results) -> Figure:
    figure, (counts, shares) = panels(1, 2, height=3.0)
    table = results.tables["national"].pivot(index="year", columns="age_group")
    with_hiv = table["people_with_hiv"]
    total = with_hiv["15-49"] + with_hiv["50+"]
    shown = total.index >= total.gt(0).idxmax() - _LEAD_IN_YEARS
    for group, colour, dashes in (("15-49", BLUE, "-"), ("50+", VERMILION, "--")):
        counts.plot(with_hiv[group][shown], color=colour, linestyle=dashes, label=f"Aged {group}")
    shares.plot((100 * with_hiv["50+"] / total)[shown], color=VERMILION, linestyle="--")
    counts.set(title="(a) Adults with HIV", ylabel="People", ylim=(0, None))
    counts.yaxis.set_major_formatter(_PEOPLE)
    counts.legend()
    shares.set(title="(b) The share aged 50 and over", ylabel="Percent", ylim=(0, None))
    for axes in (counts, shares):
        axes.locator_params(axis="x", integer=True, nbins=6)
    return figure


def pyramids(results: Results) -> Figure:
    scenario, table = results.scenario, results.tables["national_by_age"]
    years = np.unique(np.clip(_PYRAMID_YEARS, scenario.start_year, scenario.horizon))
    figure, all_axes = panels(1, len(years), height=3.4, sharex=True, sharey=True)
    for axes, year in zip(all_axes, years, strict=True):
        for sex, side in (("men", -1), ("women", 1)):
            rows = table[(table["year"] == year) & (table["sex"] == sex)]
            for column, colour in (("people_with_hiv", VERMILION), ("on_art", BLUE)):
                axes.barh(FIVE_YEAR_GROUPS, side * rows[column], color=colour)
        axes.axvline(0, color="white", linewidth=1)
        axes.set(title=str(year), xlabel="Men | Women")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda people, _: _PEOPLE(abs(people))))
        axes.locator_params(axis="x", nbins=4)
    widest = max(map(abs, all_axes[0].get_xlim()))
    all_axes[0].set(xlim=(-widest, widest), ylabel="Age")
    bars = [container[0] for container in all_axes[0].containers[:2]]
    figure.legend(bars, ["Untreated", "On ART"], loc="outside lower center", ncols=2)
    return figure


def treatment(scenario: PartnershipScenario) -> str:
    """What the scenario assumes of ART, in a sentence."""
    if not len(years := scenario.art_years()):
        return "No one is treated."
    return (
        f"ART is offered from {years[0]:.0f}. It slows the course of each virus and cuts its "
        "infectiousness by fixed factors, from the first day, and with no resistance."
    )


def blocks(results: Results) -> list[Block]:
    scenario, found = results.scenario, list[Block]()
    if "national" in results.tables:
        found += [
            Heading(f"Scaled to {countries()[scenario.demography.country].name}"),
            Plot(
                "people-by-age",
                partial(people_by_age, results),
                "Adults with HIV: means, scaled so that the people of all ages in "
                f"{scaling_year(scenario)} match the UN's count.",
            ),
            Plot("pyramids", partial(pyramids, results), "The same, by sex and five years of age."),
            Text(
                "Births and deaths without AIDS are derived from the United Nations' World "
                "Population Prospects 2022 and 2024 (CC BY 3.0 IGO). No one migrates."
            ),
        ]
    if "art" in results.tables:
        found += [
            Heading("Antiretroviral therapy"),
            Plot(
                "art",
                partial(therapy, results),
                "Means on the first day of each year, among the simulated people."
                + " Those with both viruses are in both lines." * (not is_national(scenario)),
            ),
        ]
    if message := art_warning(scenario, results.tables):
        found.append(Text(message, caution=True))
    return found
