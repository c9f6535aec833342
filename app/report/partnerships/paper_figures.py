"""Our versions of Figures 1 to 4 of Schmidt et al. 2008."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hiv2sim.calibration.claims import Reproduction
from hiv2sim.data.partnerships.behaviour import War
from hiv2sim.data.partnerships.published import LAST_YEAR, SURVEYS, SURVEYS_2007, VIRUS_NAMES
from hiv2sim.data.published import published_table
from hiv2sim.report.partnerships.figures import VIRUS_COLOURS, mark_surveys, shade_war
from hiv2sim.report.style import BLUE, INK, panels
from hiv2sim.scenarios.partnerships.tables import AGE_GROUPS, standardised_percent

_SEXES = ("women", "men")
_SEX_IN_PRINT = {"women": "female", "men": "male", "all": "both"}
_NOT_FITTED: dict[str, Any] = {
    "color": INK,
    "marker": "D",
    "markersize": 4,
    "markerfacecolor": "white",
    "linestyle": "none",
    "label": "HIV-2, observed",
}


def _percent(
    reproduction: Reproduction, scenario: str, virus: str, **group: str
) -> "pd.Series[float]":
    table = reproduction.tables["standardised"]
    own = {"standardised": table[table["scenario"] == scenario]}
    return standardised_percent(own, virus, **group).loc[:LAST_YEAR]


def _seen(sex: str = "all", age_group: str | None = None) -> pd.DataFrame:
    """The few figures for HIV-2 by sex and age that are in print, with `percent`."""
    rows = published_table("village", "prevalence_by_age")
    wanted = rows["sex"] == _SEX_IN_PRINT[sex]
    if age_group:
        wanted &= rows["age_group"] == age_group
    return rows[wanted].assign(percent=100 * rows["prevalence"])


def _trends(
    axes: Axes, reproduction: Reproduction, scenario: str, title: str, **group: str
) -> None:
    for virus, dashes in (("hiv2", "-"), ("hiv1", "-.")):
        curve = _percent(reproduction, scenario, virus, **group)
        axes.plot(curve, color=VIRUS_COLOURS[virus], linestyle=dashes, label=VIRUS_NAMES[virus])
    if scenario == "caio-war":
        alone = _percent(reproduction, "caio-war-no-hiv1", "hiv2", **group).loc[1987:]
        axes.plot(alone, color=BLUE, linestyle="--", label="HIV-2 without HIV-1")
        shade_war(axes, War())
    axes.set(title=title, xlim=(1950, LAST_YEAR))


def _finish(figure: Figure, last: Axes, columns: int = 4) -> Figure:
    last.set_ylim(bottom=0)
    figure.supylabel("Prevalence (%)", fontsize="medium")
    figure.legend(*last.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    return figure


def figure_1(reproduction: Reproduction) -> Figure:
    figure, (peace, war) = panels(1, 2, height=3.6, sharey=True)
    _trends(peace, reproduction, "caio-no-war", "(a) Constant behaviour")
    _trends(war, reproduction, "caio-war", "(b) Higher risk in 1963-74")
    for axes in (peace, war):
        mark_surveys(axes, SURVEYS, "observed")
        mark_surveys(axes, SURVEYS_2007, "observed later", filled=False)
    return _finish(figure, war)


def figure_2(reproduction: Reproduction) -> Figure:
    figure, every = panels(2, 2, height=5, sharex=True, sharey=True)
    for axes, (title, group) in zip(
        every,
        (
            ("(a) Women", {"sex": "women"}),
            ("(a) Men", {"sex": "men"}),
            ("(b) Ages 15-44", {"age_group": "15-44"}),
            ("(b) Ages 45 and over", {"age_group": "45+"}),
        ),
        strict=True,
    ):
        _trends(axes, reproduction, "caio-war", title, **group)
        seen = _seen(**{"age_group": "all"} | group)
        axes.plot(seen["year"], seen["percent"], **_NOT_FITTED)
    return _finish(figure, every[-1], columns=5)


def _age_bars(reproduction: Reproduction, virus: str, years: tuple[int, ...]) -> Figure:
    """Women, then men, in each of these years."""
    cells = [(sex, year) for sex in _SEXES for year in years]
    figure, every = panels(len(years), 2, height=0.6 + 2 * len(years), sharey=True)
    for axes, (sex, year) in zip(every, cells, strict=True):
        heights = [
            _percent(reproduction, "caio-war", virus, sex=sex, age_group=ages)[year]
            for ages in AGE_GROUPS
        ]
        axes.bar(AGE_GROUPS, heights, color=VIRUS_COLOURS[virus], width=0.65)
        axes.set_title(f"{sex.capitalize()}, {year}")
        if virus == "hiv2":
            seen = _seen(sex)
            seen = seen[seen["peak"] & (seen["year"] == year)]
            axes.plot(seen["age_group"], seen["percent"], **_NOT_FITTED)
    figure.supxlabel("Age", fontsize="medium")
    figure.supylabel(f"{VIRUS_NAMES[virus]} prevalence (%)", fontsize="medium")
    return figure


def figure_3(reproduction: Reproduction) -> Figure:
    return _age_bars(reproduction, "hiv1", (1997,))


def figure_4(reproduction: Reproduction) -> Figure:
    return _age_bars(reproduction, "hiv2", (1990, 1997))
