"""The figures and text of `hiv2sim reproduce schmidt2008`."""

from functools import partial

import pandas as pd

from hiv2sim.calibration.claims import Reproduction
from hiv2sim.calibration.partnerships.claims import PLATEAU_POINTS
from hiv2sim.data.partnerships import published
from hiv2sim.data.partnerships.published import TABLE_2_COLUMNS
from hiv2sim.report.page import Block, Heading, Plot, Table, Text
from hiv2sim.report.partnerships import paper_figures, second_opinion
from hiv2sim.report.wording import counted, number

_MODELS = {
    "caio-war": "With HIV-1",
    "caio-war-no-hiv1": "Without HIV-1",
}
_FORECAST_YEARS = (2007, 2010, 2030, 2050, 2070)
_WILKINS = "the 1990 survey (HIV-2 alone; Wilkins et al. 1993)"


def blocks(reproduction: Reproduction) -> list[Block]:
    tables = reproduction.tables
    runs = int(tables["table_2"]["runs"].iloc[-1])
    figures = (
        (
            paper_figures.figure_1,
            "Adult prevalence without and with the war, at the 1997 age and sex mix. The filled "
            "points were fitted, in (b). The open ones, which are crude, were not.",
        ),
        (
            paper_figures.figure_2,
            f"With the war, by (a) sex and (b) age. The points are from {_WILKINS} and that of "
            "2007 (Fryer et al. 2015). They are crude, and were not fitted.",
        ),
        (paper_figures.figure_3, "HIV-1 by age in 1997. No observed values are in print."),
        (
            paper_figures.figure_4,
            "HIV-2 by age in 1990 and 1997. The points mark the highest age group of each sex in "
            f"{_WILKINS}. They were not fitted.",
        ),
    )
    return [
        Text(
            "This is a model of the same structure as the paper's, not STDSIM itself. Its "
            "unpublished inputs were fitted to the surveys of 1990 and 1997 and to the paper's "
            "figures for behaviour. The peak, the years after 1997 and the runs with no war or no "
            "HIV-1 are predictions.",
            caution=True,
        ),
        Heading("The population"),
        Table(_population(tables["population"]), "Peacetime figures are means of 1990 to 1997."),
        Heading("Figures 1 to 4"),
        *(
            Plot(f"figure-{index}", partial(draw, reproduction), f"Figure {index}. {caption}")
            for index, (draw, caption) in enumerate(figures, 1)
        ),
        Heading("Why HIV-2 declines"),
        Text(_decline(tables["decline"].iloc[0])),
        Heading("Table 2"),
        Table(
            _table_2(tables["table_2"]),
            f"Standardised adult prevalence (%). Ours are means of {counted(runs, 'run')}, with "
            "their Monte Carlo standard error; the paper's are of 150. In each row after the "
            "first, partner change in peace and the strength of the war were refitted to the "
            "surveys of 1990 and 1997.",
        ),
        Heading("After 2010"),
        Table(
            _forecast(tables["forecast"]),
            "Mean crude HIV-2 among adults, in the paper's growing population and with no fall in "
            "risk. The gap between the rows is the work of HIV-1, of which the model has too much.",
        ),
        *second_opinion.blocks(tables),
    ]


def _population(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.set_index("figure").map(lambda value: "" if pd.isna(value) else number(value))
    shown.columns = pd.Index(["Reported in the villages", "The paper's model", "Ours"])
    return shown.rename_axis("Figure").reset_index()


def _decline(row: pd.Series) -> str:
    if pd.isna(behaviour := row["behaviour_share"]):
        return "In these runs HIV-2 has not declined by 2010."
    paper = published.BEHAVIOUR_SHARE_OF_DECLINE
    return (
        f"HIV-2 falls from {row['peak']:.1f}% in {row['peak_year']:.0f} to {row['hiv2_2010']:.1f}% "
        f"in 2010. Without HIV-1 it would fall to {row['hiv2_2010_alone']:.1f}%. So "
        f"{behaviour:.0f}% of the decline comes from the return to peacetime behaviour, and "
        f"{100 - behaviour:.0f}% from HIV-1. The paper found {paper}% and {100 - paper}%. "
        f"The curve is within {PLATEAU_POINTS} point of its peak from {row['plateau_from']:.0f} "
        f"to {row['plateau_to']:.0f}, so the peak's year is loosely determined."
    )


def _table_2(table: pd.DataFrame) -> pd.DataFrame:
    """One line for the surveys, then one for each scenario, with the paper's value above ours."""

    def cell(row: pd.Series, column: str) -> str:
        if column == "peak_year":
            return f"{row[column]:.0f}"
        error = row[f"{column}_error"]
        return f"{row[column]:.1f}" + ("" if pd.isna(error) else f" ±{error:.1g}")

    data = {f"{s.virus}_{s.year}": f"{s.percent}\n{s.low}-{s.high}" for s in published.SURVEYS}
    lines = [{"Scenario": "Surveys, with their 95% interval", "Source": "Data", **data}]
    for label, both in table.groupby("row", sort=False):
        cells = {c: "\n".join(cell(row, c) for _, row in both.iterrows()) for c in TABLE_2_COLUMNS}
        lines.append({"Scenario": str(label), "Source": "Paper\nOurs", **cells})
    shown = pd.DataFrame(lines, columns=["Scenario", "Source", *TABLE_2_COLUMNS])
    return shown.fillna("").rename(columns=TABLE_2_COLUMNS)


def _forecast(table: pd.DataFrame) -> pd.DataFrame:
    means = table.pivot(index="scenario", columns="year", values="prevalence_mean")
    means = means.reindex(index=list(_MODELS), columns=list(_FORECAST_YEARS))
    shown = means.map("{:.2%}".format).rename(index=_MODELS, columns=str)
    return shown.rename_axis(index="Scenario", columns=None).reset_index()
