"""The page and the text of a fit, from what its folder holds."""

from collections.abc import Mapping
from functools import partial
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hiv2sim.calibration.village.likelihood import AGE_SLOPE, BETA, LATE_RATIO, LEVEL
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.report.page import Block, Bullets, Heading, Page, Plot, Table, Text
from hiv2sim.report.style import BLUE, VERMILION, observed, panels
from hiv2sim.report.village import outlook
from hiv2sim.report.village.epidemic import AXIS_LABELS, SCALES
from hiv2sim.report.wording import as_text, estimate, parameter_table
from hiv2sim.scenarios.village.outcomes import village_milestones

Summary = Mapping[str, Any]
Tables = Mapping[str, pd.DataFrame]

_SYMBOLS = {BETA: "β", LATE_RATIO: "c̃", AGE_SLOPE: "β74/β15"}
_AXES = {
    BETA: "Transmission (β)",
    LATE_RATIO: "Late partner change (c̃)",
    AGE_SLOPE: "Susceptibility, 74 to 15",
    LEVEL: "Factor on starting HIV-2",
}
_PROJECTIONS = {"chance_alone": "Chance alone", "with_uncertainty": "With parameter uncertainty"}
_MOST_LABELS = 30
_WIDTH = 100


def _with_interval(each: Mapping[str, float]) -> str:
    return f"{each['value']:.3g} ({each['low']:.3g} to {each['high']:.3g})"


def _size_line(summary: Summary) -> str:
    return outlook.size_line(summary["size"], is_caio=not summary["own_place"])


def answer(summary: Summary, tables: Tables) -> str:
    if "outlook" in tables:
        now, *later = outlook.planning_rows(tables["outlook"])
        sentence = f"{_size_line(summary)}: {outlook.count(now, 'carriers')} carriers then"
        if not later:
            return f"{sentence}."
        event, chance = outlook.chance_of_the_end(later[-1])
        return (
            f"{sentence}, and {outlook.count(later[-1], 'carriers')} in {later[-1]['year']}. The "
            f"chance that {event} by then is {chance}."
        )
    estimates = summary["estimates"]
    found = [
        f"{symbol} = {_with_interval(estimates[key])}"
        for key, symbol in _SYMBOLS.items()
        if key in estimates and key not in summary.get("borrowed", ())
    ]
    if not found:
        return "These surveys tell how much HIV-2 there is, but not how fast it spreads."
    sentence = f"The surveys give {' and '.join(found)}."
    if uncertain := summary["milestones"].get("with_uncertainty"):
        year = estimate(uncertain["extinction_year"])
        sentence += f" With that uncertainty, HIV-2's year of extinction is {year}."
    return sentence


def survey_sentence(survey: Mapping[str, Any]) -> str:
    too_few = {0: "", 1: "none, or "}.get(survey["low"], f"{survey['low'] - 1:,} or fewer, or ")
    return (
        f"A survey of {survey['size']:,} adults of all ages in {survey['year']} should find "
        f"about {survey['median']:,} with HIV-2 (95% interval: {survey['low']:,} to "
        f"{survey['high']:,}). "
        f"Finding {too_few}{survey['high'] + 1:,} or more would contradict the forecast."
    )


def _forecast_tables(
    summary: Summary, scenario: VillageScenario, tables: Tables
) -> list[pd.DataFrame]:
    outcomes = village_milestones(scenario)
    projections = {
        _PROJECTIONS[name]: [estimate(spreads[outcome.column]) for outcome in outcomes]
        for name, spreads in reversed(summary["milestones"].items())
    }
    labels = {f"Median (95%) of {summary['replicates']:,}": [outcome.label for outcome in outcomes]}
    planning = [outlook.planning_table(tables["outlook"])] if "outlook" in tables else []
    return [*planning, pd.DataFrame(labels | projections)] if projections else []


def _fit_tables(summary: Summary) -> list[pd.DataFrame]:
    borrowed = summary.get("borrowed", ())
    estimates = pd.DataFrame(
        [
            (key, _with_interval(each), "Caió's surveys" if key in borrowed else "your data")
            for key, each in summary["estimates"].items()
        ],
        columns=["Parameter", "Estimate (95% profile interval)", "Mainly from"],
    )
    tests = [
        (t["hypothesis"], f"{t['statistic']:.2f}", f"{t['p_value']:.2g}") for t in summary["tests"]
    ]
    tables = [
        estimates if borrowed else estimates.iloc[:, :-1],
        pd.DataFrame(tests, columns=["Likelihood-ratio test of", "χ² (1 df)", "P"]),
    ]
    return [table for table in tables if len(table)]


def _starting_sentence(summary: Summary, scenario: VillageScenario) -> list[str]:
    if not (start := summary.get("starting_prevalence")):
        return []
    percent = _with_interval({name: 100 * value for name, value in start.items()})
    return [f"That factor means a prevalence in {scenario.start_year} of {percent} percent."]


def text(summary: Summary, scenario: VillageScenario, tables: Tables) -> str:
    parts = [_size_line(summary)] if "size" in summary else []
    parts += map(as_text, [*_forecast_tables(summary, scenario, tables), *_fit_tables(summary)])
    if summary["next_survey"]:
        parts.append(fill(survey_sentence(summary["next_survey"]), _WIDTH))
    if items := summary.get("still_caios"):
        parts.append("\n".join(["Still Caió's:", *(f"- {item}" for item in items)]))
    return "\n\n".join(parts)


def _label_rows(axes: Axes, labels: pd.Series) -> None:
    step = -(-len(labels) // _MOST_LABELS)
    slanted: dict[str, Any] = {"rotation": 60, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(
        range(0, len(labels), step), labels[::step], **slanted if len(labels) > 3 else {}
    )
    axes.set_xlim(-0.6, len(labels) - 0.4)
    axes.set_ylim(bottom=0)


def _fitted_marks(axes: Axes, values: pd.Series) -> None:
    axes.plot(
        np.arange(len(values)) + 0.15,
        values,
        "x",
        color=VERMILION,
        markeredgewidth=1.8,
        label="Fitted",
    )


def against_data(fitted: pd.DataFrame) -> Figure:
    by_measure = list(fitted.groupby("measure", sort=False))
    figure, each = panels(1, len(by_measure), height=3.4)
    for axes, (measure, rows) in zip(each, by_measure, strict=True):
        scaled = SCALES[str(measure)] * rows[["observed", "low", "high", "fitted"]]
        observed(
            axes,
            range(len(rows)),
            scaled["observed"],
            scaled["low"],
            scaled["high"],
            label="Observed, 95% CI",
        )
        _fitted_marks(axes, scaled["fitted"])
        until = ("-" + rows["end_year"].astype(str)).where(rows["end_year"] > rows["year"], "")
        sex = (", " + rows["sex"]).replace(", both", "") if "sex" in rows else ""
        ages = rows["age_group"].astype(str)
        _label_rows(axes, rows["year"].astype(str) + until + ", " + ages + sex)
        axes.set(title=str(measure).capitalize(), ylabel=AXIS_LABELS[str(measure)])
    figure.legend(*each[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _against_census(census: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=3.2)
    axes.bar(range(len(census)), census["observed"], color=BLUE, alpha=0.5, label="Counted")
    _fitted_marks(axes, census["fitted"])
    _label_rows(axes, census["year"].astype(str) + ", " + census["age_group"].astype(str))
    axes.set_ylabel("Adults")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def marginal_curves(curves: pd.DataFrame) -> Figure:
    by_key = list(curves.groupby("key", sort=False))
    figure, each = panels(1, len(by_key), height=2.7, sharey=True)
    for axes, (key, rows) in zip(each, by_key, strict=True):
        axes.plot(rows["value"], rows["log_likelihood"], color=BLUE)
        weights = np.exp(rows["log_likelihood"].to_numpy())
        below = (weights.cumsum() - weights / 2) / weights.sum()
        for end in np.interp([0.025, 0.975], below, rows["value"]):
            axes.axvline(end, color=VERMILION, linestyle="--", linewidth=1)
        axes.set(xlabel=_AXES[str(key)], ylim=(-8, 0.4))
    each[0].set_ylabel("Log marginal posterior")
    return figure


def _method(summary: Summary, scenario: VillageScenario) -> str:
    start = (
        f"Every replicate starts from the survey of {scenario.last_survey.year}: those found "
        "positive are carriers, and the untested are drawn. "
        if scenario.last_survey.year
        else f"Chance takes over from the deterministic model in {scenario.stochastic_from}. "
    )
    return (
        f"The estimates are fitted, and the forecast is predicted from them. {start}With "
        "uncertainty, each replicate also draws the parameters fitted to the surveys from their "
        "posterior; all other inputs stay fixed. Rows are taken as independent, so the intervals "
        "are somewhat narrow if the surveys test many of the same people."
    )


def page(summary: Summary, scenario: VillageScenario, tables: Tables) -> Page:
    blocks: list[Block] = [Text(warning, caution=True) for warning in summary["warnings"]]
    blocks += map(Table, _forecast_tables(summary, scenario, tables))
    if "outlook" in tables:
        caption = "(a) The median and 95% band. (b) The share of replicates."
        blocks.append(Plot("forecast", partial(outlook.forecast, tables["outlook"]), caption))
    blocks.append(Text(_method(summary, scenario)))
    if items := summary.get("still_caios"):
        advice = (
            "The intervals take these as right for your place. A --scenario or --set changes them."
        )
        blocks += [Heading("What is still Caió's"), Text(advice), Bullets(items)]
    if summary["next_survey"]:
        blocks += [
            Heading("The next survey"),
            Text(survey_sentence(summary["next_survey"])),
            Text("This allows for chance, parameter uncertainty and sampling, but not test error."),
        ]
    only_starts = f" Prevalence in {scenario.start_year} only sets the starting state."
    blocks += [
        Heading("The fit"),
        *map(Table, _fit_tables(summary)),
        *map(Text, _starting_sentence(summary, scenario)),
        Text(
            f"The deviance is {summary['deviance']:.1f}, on "
            f"{summary['degrees_of_freedom']} degrees of freedom."
        ),
        Plot(
            "observed-and-fitted",
            partial(against_data, tables["fitted"]),
            "The fitted rows." + ("" if summary.get("own_place") else only_starts),
        ),
        Plot(
            "marginal-likelihood",
            partial(marginal_curves, tables["likelihood"]),
            "Each parameter's posterior, relative to its peak. Dashed lines hold 95% of it.",
        ),
    ]
    if "fitted_census" in tables:
        caption = "Adults by year and age. The first census sets the starting state."
        blocks.append(Plot("census", partial(_against_census, tables["fitted_census"]), caption))
    blocks.append(
        Table(parameter_table(scenario), "Every parameter of the fitted scenario", folded=True)
    )
    return Page(f"{scenario.name}: fitted to {summary['surveys']}", answer(summary, tables), blocks)
