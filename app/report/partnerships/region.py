"""The figures of Hontelez et al. 2012, and how its forecast fared."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hiv2sim.calibration.claims import Reproduction
from hiv2sim.data.partnerships.countries.published import countries
from hiv2sim.data.partnerships.countries.rates import AGE_COUNT, cohort_mortality
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.report.page import Block, Heading, Plot
from hiv2sim.report.style import BLUE, GREEN, GREY, INK, VERMILION, panels

_GROUPS = (("15-49", BLUE), ("50+", VERMILION))
_COLUMNS = 7
_COHORT = 1990


def older(region: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=3.0)
    for group, colour in _GROUPS:
        rows = region[(region["age_group"] == group) & (region["year"] >= 1980)]
        axes.plot(rows["year"], rows["people_with_hiv"] / 1e6, color=colour, label=f"Aged {group}")
    axes.plot([2011, 2040], [3.1, 9.1], "o", color=INK, label="The paper, aged 50+")
    axes.set(ylabel="People with HIV (millions)", ylim=(0, None))
    axes.legend()
    return figure


def every_country(national: pd.DataFrame, estimates: pd.DataFrame | None) -> Figure:
    codes = sorted(national["country"].unique(), key=lambda code: countries()[code].name)
    figure, all_axes = panels(-(-len(codes) // _COLUMNS), _COLUMNS, height=7.6)
    for axes, code in zip(all_axes, codes, strict=False):
        for group, colour in _GROUPS:
            rows = national[(national["country"] == code) & (national["age_group"] == group)]
            percent = 100 * rows["people_with_hiv"] / rows["people"]
            axes.plot(rows["year"], percent, color=colour, linewidth=1)
        if estimates is not None:
            own = estimates[estimates["country"] == code]
            axes.plot(own["year"], own["estimate"], "o", color=INK, markersize=2.5)
        axes.set_title(
            countries()[code].name.replace("Central African Republic", "C. Afr. Rep."), fontsize=6
        )
        axes.set(xlim=(1980, 2040), xticks=[1990, 2030], ylim=(0, None))
        axes.tick_params(labelsize=6, length=2, pad=1)
    for axes in all_axes[len(codes) :]:
        axes.set_axis_off()
    figure.supylabel("Prevalence (%)", fontsize=9)
    labels = ["Aged 15-49", "Aged 50+", "Estimates at 15-49"][: len(all_axes[0].lines)]
    figure.legend(all_axes[0].lines, labels, loc="outside lower center", ncols=3)
    return figure


def against_observed(growth: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=3.2)
    rows = growth.sort_values("observed")
    seen = rows["observed"]
    axes.bar(rows["country"], seen / 2, bottom=0.75 * seen, color="0.9", label="Observed ±25%")
    for column, label, colour, marker in (
        ("roll_out", "2011's roll-out", BLUE, "o"),
        ("coverage", "Observed coverage", GREEN, "s"),
        ("long_survival", "Longer life on ART (no prediction)", VERMILION, "^"),
        ("straight_line", "Straight line", GREY, "x"),
    ):
        if column in rows:
            axes.plot(rows["country"], rows[column], marker, color=colour, ms=4, label=label)
    axes.set(ylabel="Aged 50+ with HIV: 2020 over 2011", ylim=(0, None))
    axes.tick_params(axis="x", rotation=90)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def survival_on_art() -> Figure:
    figure, (axes,) = panels(height=2.8)
    scenario, counts = PartnershipScenario(), np.arange(10, 501)
    art, weeks = scenario.art, np.cumsum([0, *scenario.hiv1.stage_weeks[:0:-1]])
    years = np.interp(counts / art.initial_cd4, art.cd4_left[::-1], weeks) * 7 / 365.25
    axes.plot(counts, art.hiv1.slowing * years, color=BLUE, label="On ART")
    axes.plot(counts, years, color=VERMILION, linestyle="--", label="Untreated")
    axes.plot(
        [200], [100 / 6.6], "o", color=INK, label="6.6 deaths per 100 person-years (an input)"
    )
    axes.set(xlabel="CD4 count at the start", ylabel="Mean years to death from AIDS")
    axes.legend()
    return figure


def survival_without_hiv() -> Figure:
    figure, both = panels(1, 2, height=2.8, sharey=True)
    for code in countries():
        hazards = cohort_mortality(code, [_COHORT])[0]
        for axes, alive in zip(both, np.exp(-hazards.cumsum(axis=1)), strict=True):
            axes.plot(range(AGE_COUNT + 1), [1, *alive], color=BLUE, linewidth=0.5, alpha=0.6)
    both[0].set(title="(a) Women", xlabel="Age", ylabel="Share alive")
    both[1].set(title="(b) Men", xlabel="Age")
    return figure


def population(region: pd.DataFrame) -> Figure:
    figure, both = panels(1, 2, height=2.8)
    for axes, (group, colour) in zip(both, _GROUPS, strict=True):
        rows = region[region["age_group"] == group]
        axes.plot(rows["year"], rows["people"] / 1e6, color=colour, label="Model")
        axes.plot(rows["year"], rows["un_people"] / 1e6, color=INK, linestyle=":", label="UN")
        axes.set(title=f"Aged {group}", ylabel="Millions", ylim=(0, None))
        axes.legend()
    return figure


def blocks(reproduction: Reproduction) -> list[Block]:
    tables = reproduction.tables
    found: list[Block] = [
        Heading("The ageing epidemic"),
        Plot("region", partial(older, tables["region"]), "The sum of the countries' means."),
        Plot(
            "countries",
            partial(every_country, tables["national"], tables.get("prevalence")),
            "Each country's mean prevalence, on its own scale.",
        ),
    ]
    if "growth" in tables:
        caption = "The line runs through the estimates for 2006 and 2011."
        found += [
            Heading("Against what happened"),
            Plot("growth", partial(against_observed, tables["growth"]), caption),
        ]
    return [
        *found,
        Heading("The supplement's figures"),
        Plot(
            "figure-s1",
            survival_on_art,
            "Figure S1: time left by CD4 count, at the median count before HIV, with no dropout "
            "and no other cause of death. The paper's data points were not available.",
        ),
        Plot(
            "figure-s2",
            survival_without_hiv,
            f"Figure S2: survival without AIDS of those born in {_COHORT}, one line a country.",
        ),
        Plot(
            "figure-s3",
            partial(population, tables["region"]),
            "Figure S3: the region's people, beside the UN's World Population Prospects 2022.",
        ),
    ]
