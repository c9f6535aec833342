"""Our versions of the figures of Fryer et al. 2015."""

from functools import partial
from string import ascii_lowercase

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hiv2sim.aggregate.village.counts import AGE_GROUPS
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.aggregate.village.inputs import DUAL, HIV1, HIV2, dual_ratio
from hiv2sim.calibration.claims import Reproduction
from hiv2sim.calibration.village import quantities
from hiv2sim.calibration.village.reproduction import YOUNGER_COHORTS
from hiv2sim.calibration.village.sensitivity import sensitivity_changes
from hiv2sim.calibration.village.shift_claims import MILESTONES
from hiv2sim.data.curves import age_label
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.report.page import Block, Heading, Plot, Table, Text
from hiv2sim.report.style import BLUE, COLOURS, DASHES, GREY, INK, MARKERS, panels
from hiv2sim.report.village import epidemic, fit, sensitivity

_CAIO = VillageScenario()


def _lettered(each: list[Axes], titles: tuple[str, ...]) -> None:
    for axes, letter, title in zip(each, ascii_lowercase, titles, strict=False):
        axes.set_title(f"{letter}  {title}")
        axes.set_ylim(bottom=0)
    for axes in each[len(titles) :]:
        axes.axis("off")


def _course(axes: Axes, yearly: pd.DataFrame, measure: str) -> None:
    rows = epidemic.until_rare(yearly[yearly["age_group"] == "all"])
    epidemic.draw_course(axes, rows, measure, with_surveys=True)


def _incidence_by_age(axes: Axes, scenario: VillageScenario) -> None:
    for index, (period, rates) in enumerate(quantities.incidence_by_age(scenario).items()):
        axes.plot(
            AGE_GROUPS, 1000 * rates, color=COLOURS[index], marker=MARKERS[index], label=period
        )
    axes.set(xlabel="Age group at the period's start", ylabel=epidemic.AXIS_LABELS["incidence"])
    axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
    axes.legend(loc="upper center", ncols=2)


def _assumed_hiv1(axes: Axes) -> None:
    years = np.arange(1990, 2041)
    axes.plot(years, 100 * _CAIO.hiv1.prevalence.at(years), color=INK, label="Primary", zorder=3)
    others = (change for change in sensitivity_changes().values() if "hiv1.prevalence" in change)
    for change, dashes in zip(others, DASHES[1:], strict=False):
        prevalence = 100 * _CAIO.changed(change).hiv1.prevalence.at(years)
        axes.plot(
            years, prevalence, color=GREY, linestyle=dashes, label=f"To {prevalence[-1]:.1f}%"
        )
    axes.set(xlabel="Year", ylabel="HIV-1 prevalence (%)")
    axes.legend()


def _without_hiv1(axes: Axes) -> None:
    years = range(1990, 2061)
    for label, change, look in (
        ("With HIV-1", {}, (BLUE, "-")),
        ("Without", quantities.WITHOUT_HIV1, (GREY, "--")),
    ):
        path = solve(_CAIO.changed(change), years[-1])
        axes.plot(
            years,
            [quantities.prevalence(path, y) for y in years],
            color=look[0],
            linestyle=look[1],
            label=label,
        )
    axes.set(xlabel="Year", ylabel=epidemic.AXIS_LABELS["prevalence"])
    axes.legend()


def _figure_1(yearly: pd.DataFrame) -> Figure:
    figure, each = panels(4, 2, height=9.6)
    _course(each[0], yearly, "prevalence")
    epidemic.draw_age_profiles(each[1], yearly, (1990, 1997, 2007))
    _incidence_by_age(each[2], _CAIO)
    _assumed_hiv1(each[3])
    _course(each[4], yearly, "incidence")
    epidemic.draw_age_profiles(each[5], yearly, (2007, 2017, 2027))
    _without_hiv1(each[6])
    titles = (
        "Prevalence",
        "Prevalence by age",
        "Incidence by age",
        "HIV-1, as assumed",
        "Incidence",
    )
    _lettered(each, (*titles, "Projected prevalence by age", "Competition from HIV-1"))
    return figure


def _figure_s1() -> Figure:
    figure, each = panels(2, 2, height=5)
    path, years = solve(_CAIO, 2007), range(1990, 2008)
    without = (path.hiv1 * path.susceptible).sum(axis=1) / path.susceptible.sum(axis=1)
    shares = {
        "With HIV-2": path.dual,
        "Everyone": path.inputs.hiv1_prevalence,
        "Without HIV-2": without,
    }
    for index, (label, share) in enumerate(shares.items()):
        each[0].plot(years, 100 * share, color=COLOURS[index], linestyle=DASHES[index], label=label)
    each[0].set_ylabel("HIV-1 prevalence (%)")
    epidemic.year_axis(each[0])
    each[0].legend()
    prevalence = np.linspace(0.004, 0.06, 100)
    each[1].plot(100 * prevalence, dual_ratio(_CAIO.hiv1, prevalence), color=BLUE)
    each[1].set(xlabel="HIV-1 prevalence (%)", ylabel="With HIV-2 against without (u)")
    brackets = _CAIO.hiv1.age_shares
    each[2].bar(
        [age_label(*band[:2]) for band in brackets.bands], 100 * brackets.normalised(), color=BLUE
    )
    each[2].set(xlabel="Age group", ylabel="HIV-1 infections (%)")
    coverage = 100 * path.inputs.coverage[-1, [HIV2, HIV1, DUAL]]
    each[3].bar(
        ["HIV-2 alone", "HIV-1 alone", "Both"], coverage, yerr=coverage / 2, color=BLUE, capsize=4
    )
    each[3].set_ylabel("On therapy (%), and ± half")
    _lettered(each, ("HIV-1 by HIV-2 status", "Their ratio", "HIV-1 by age", "Therapy from 2007"))
    return figure


def _figure_s3(yearly: pd.DataFrame) -> Figure:
    figure, each = panels(3, 2, height=7.2)
    epidemic.draw_age_profiles(each[0], yearly, (1990, 1997, 2007))
    _incidence_by_age(each[1], _CAIO.changed(YOUNGER_COHORTS))
    _course(each[2], yearly, "prevalence")
    _course(each[3], yearly, "incidence")
    epidemic.draw_age_profiles(each[4], yearly, (2007, 2017, 2027))
    titles = ("Prevalence by age", "Incidence by age", "Prevalence", "Incidence")
    _lettered(each, (*titles, "Projected prevalence by age"))
    return figure


def _figure_s4(yearly: pd.DataFrame) -> Figure:
    figure, each = panels(1, 2)
    _course(each[0], yearly, "prevalence")
    _course(each[1], yearly, "incidence")
    _lettered(each, ("Prevalence", "Incidence"))
    return figure


def blocks(reproduction: Reproduction) -> list[Block]:
    tables = reproduction.tables
    caio, younger, million = (rows for _, rows in tables["yearly"].groupby("run", sort=False))
    names = [
        "Reading",
        "Incidence 1990-97, per 1,000",
        "Prevalence 2007, %",
        "Dies out",
        "Last infection",
        "Under 0.1%",
    ]
    return [
        Heading("The paper's figures, redrawn"),
        Text(
            "The projections are predicted with one caveat: Table S2's β is read as the product "
            "β·c̃, and the paper's own projections helped to choose that reading. The 1990 age "
            "profile is reconstructed from 1990 observations alone."
        ),
        Plot(
            "figure-1", partial(_figure_1, caio), "Figure 1. By age, only the model can be shown."
        ),
        Plot("figure-s1", _figure_s1, "Figure S1. HIV-1 and therapy, as the model imposes them."),
        Plot(
            "figure-s2",
            partial(fit.marginal_curves, tables["likelihood"]),
            "Figure S2. Marginal likelihoods from the survey totals; dashed lines hold 95%.",
        ),
        Plot(
            "figure-s3",
            partial(_figure_s3, younger),
            "Figure S3. Only those born from 1952 lower their partner change.",
        ),
        Plot("figure-s4", partial(_figure_s4, million), "Figure S4. One million adults."),
        Plot(
            "table-s4",
            partial(sensitivity.tornado, tables["sensitivity"]),
            "Table S4. Each row is refitted, and set against caio-refit.",
        ),
        Table(
            tables["refit_check"]
            .replace(MILESTONES)
            .set_axis(
                ["Change", "Published", "Refitted to totals", "Refitted by age", "In"], axis=1
            ),
            "Shifts of the medians in years, without sampling noise. The refit by age is to the "
            "model's own expected counts, which are not data.",
        ),
        Heading("How far other readings move the answer"),
        Table(
            tables["readings"].set_axis(names, axis=1),
            "Medians. Observed: 4.8 per 1,000, and 4.7%.",
        ),
    ]
