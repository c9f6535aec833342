"""Figures S4-S6 of Maheu-Giroux et al. 2017, redrawn, and the tables behind the claims."""

from functools import partial

import pandas as pd

from hiv2sim.calibration.claims import Reproduction
from hiv2sim.report.page import Block, Heading, Plot, Table, Text
from hiv2sim.report.risk_groups import contributions, figures
from hiv2sim.report.wording import estimate, interval
from hiv2sim.scenarios.summaries.milestones import QUANTILES


def _estimates(table: pd.DataFrame, *columns: str) -> list[str]:
    """Columns of a middle value, a low and a high, as text."""
    rows = table[list(columns)].to_numpy()
    return [estimate(dict(zip(QUANTILES, row, strict=True)), "share") for row in rows]


def _fit_blocks(fit: pd.DataFrame) -> list[Block]:
    surveys = fit[fit["effective_size"] > 0]
    apart = (surveys["model_high"] < surveys["low"]) | (surveys["high"] < surveys["model_low"])
    observed = pd.Series(_estimates(fit, "value", "low", "high")).where(fit["value"].notna(), "")
    limits = zip(fit["lower_limit"], fit["upper_limit"], strict=True)
    table = pd.DataFrame(
        {
            "Target": (fit["measure"] + ", " + fit["population"]).str.replace("_", " "),
            "Ages": fit["age_group"],
            "Year": fit["year"],
            "Observed": observed,
            "Model": _estimates(fit, "model_median", "model_low", "model_high"),
            "Limits": [interval({"low": low, "high": high}, "share") for low, high in limits],
            "Effective size": [f"{size:,.0f}" if size else "" for size in fit["effective_size"]],
        }
    )
    return [
        Text(
            f"The limits are wide, and meeting them is not a close fit: the model's 95% interval "
            f"misses the survey's for {apart.sum()} of {len(surveys)} prevalence estimates."
        ),
        Table(table, "Every target beside the model", folded=True),
    ]


def _assay_table(assays: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Survey": assays["survey"],
            "Unadjusted": _estimates(assays, "value", "low", "high"),
            "Adjusted, published": _estimates(assays, "adjusted", "adjusted_low", "adjusted_high"),
            "Adjusted, ours": _estimates(assays, "ours_median", "ours_low", "ours_high"),
        }
    )


def blocks(reproduction: Reproduction) -> list[Block]:
    tables = reproduction.tables
    drawn = (tables["yearly"], tables["fit"])
    return [
        Heading("What was fitted"),
        Text(
            "The model was calibrated to the points in these figures, and to a cap of 20% on "
            "the share of men who are clients. Infections averted, the groups' contributions and "
            "the care cascade are predictions."
        ),
        Plot(
            "figure-s4",
            partial(figures.general_population, *drawn),
            "Figure S4. Prevalence by sex and age, without sex workers.",
        ),
        Plot(
            "figure-s5",
            partial(figures.msm, *drawn),
            "Figure S5. Prevalence among men who have sex with men (MSM).",
        ),
        Plot(
            "figure-s6",
            partial(figures.care, *drawn),
            "Figure S6. (a) ART coverage, fitted only through wide limits. (b) The cascade, which "
            "the paper's figure does not show.",
        ),
        Plot(
            "sex-work",
            partial(figures.sex_work, *drawn),
            "Prevalence among sex workers and their clients, the other targets of Table S9.",
        ),
        *_fit_blocks(tables["fit"]),
        *contributions.blocks(tables["shares"]),
        Heading("Early surveys, adjusted for their assays"),
        Table(_assay_table(tables["assays"]), "Table A of Text S6: medians and 95% intervals."),
    ]
