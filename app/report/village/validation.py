"""The verdict table and the overlays of a validation."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hiv2sim.aggregate.village.counts import AGE_GROUPS
from hiv2sim.report.page import Block, Bullets, Heading, Page, Plot, Table, Text
from hiv2sim.report.style import BLUE, GREEN, INK, VERMILION, panels
from hiv2sim.report.village.epidemic import year_axis
from hiv2sim.report.wording import counted
from hiv2sim.scenarios.summaries.equivalence import overall
from hiv2sim.scenarios.village.expectations import ENOUGH_CARRIERS, SHARES
from hiv2sim.scenarios.village.validation import Validated

_LOOKS: dict[str, dict[str, Any]] = {
    "people": {"color": BLUE, "linewidth": 3.5, "alpha": 0.5},
    "deterministic": {"color": INK, "linewidth": 1},
    "cohort": {"color": VERMILION, "linestyle": "--", "linewidth": 1.2},
    "branching": {"color": GREEN, "linestyle": ":", "linewidth": 1.8},
}
_UNITS = {
    "relative": (100, ".1f", "%"),
    "points": (100, ".2f", " pt"),
    "years": (1, ".0f", " y"),
    "distance": (1, ".3f", ""),
}
_ANSWERS = {
    "agree": "The people agree with the models of counts, within the stated margins.",
    "disagree": "The people disagree with the models of counts, beyond the stated margins.",
    "inconclusive": "Inconclusive: no disagreement is shown, but neither is agreement.",
}


def title(validated: Validated) -> str:
    job = validated.job
    replicates = counted(validated.replicates, "replicate")
    return f"{job.scenario.name}: {replicates}, {job.engine} engine, seed {job.seed}"


def answer(validated: Validated) -> str:
    return _ANSWERS[overall(validated.checks)]


def verdict_table(validated: Validated) -> pd.DataFrame:
    rows = []
    for check in validated.checks:
        scale, style, unit = _UNITS[check.unit]
        error = f"{scale * check.error:{style}}" if check.error < 1e6 else "?"
        found = (
            ""
            if np.isnan(check.difference)
            else f"{scale * check.difference:{style}} ± {error}{unit}"
        )
        margin = f"{scale * check.margin:g}{unit}"
        rows.append((check.quantity, check.against, margin, found, check.verdict, check.where))
    names = ["Quantity", "Against", "Margin", "Largest difference", "Verdict", "Where"]
    return pd.DataFrame(rows, columns=names)


def _overlay(axes: Axes, curves: dict[str, pd.Series], title: str) -> None:
    for source, curve in curves.items():
        if curve.notna().any():
            axes.plot(curve.index, curve, label=source, **_LOOKS[source])
    axes.set_title(title)
    axes.set_ylim(bottom=0)
    year_axis(axes, 5)


def _totals(counts: pd.DataFrame, least: float) -> dict[str, pd.DataFrame]:
    """Each source's counts by year, for as long as `least` carriers are expected."""
    sums = counts.drop(columns="age_group").groupby(["source", "year"]).sum(min_count=1)
    by_source = {source: pd.DataFrame(sums.loc[source]) for source in counts["source"].unique()}
    carriers = by_source["deterministic"]["infected"]
    last_year = max([carriers.index[1], *carriers.index[carriers >= least]])
    return {source: table.loc[:last_year] for source, table in by_source.items()}


def _infections(counts: pd.DataFrame) -> Figure:
    figure, both = panels(1, 2)
    totals = _totals(counts, 0.2)
    for axes, count, name in zip(
        both, ("infected", "new_infections"), ("a  Infected", "b  New infections"), strict=True
    ):
        _overlay(axes, {source: table[count] for source, table in totals.items()}, name)
    both[0].set_ylabel("Mean number")
    both[0].legend()
    return figure


def _ages(counts: pd.DataFrame) -> Figure:
    figure, each = panels(2, 3, height=4)
    for axes, ages in zip(each, AGE_GROUPS, strict=False):
        totals = _totals(counts[counts["age_group"] == ages], 0.05)
        _overlay(
            axes, {source: table["infected"] for source, table in totals.items()}, f"Ages {ages}"
        )
    each[-1].axis("off")
    each[-1].legend(*each[0].get_legend_handles_labels(), loc="center")
    figure.supylabel("Mean number infected", fontsize=9)
    return figure


def _shares(counts: pd.DataFrame) -> Figure:
    figure, each = panels(2, 2, height=4.2)
    totals = _totals(counts, ENOUGH_CARRIERS)
    del totals["cohort"]
    for axes, (name, (part, whole)) in zip(each, SHARES.items(), strict=True):
        _overlay(
            axes, {source: 100 * t[part] / t[whole] for source, t in totals.items()}, f"{name} (%)"
        )
        axes.set_ylim(top=1.25 * axes.get_ylim()[1])
    each[0].legend(loc="lower right")
    return figure


def _distributions(distributions: pd.DataFrame) -> Figure:
    figure, each = panels(1, distributions["milestone"].nunique(), height=2.7, sharey=True)
    for axes, (label, rows) in zip(
        each, distributions.groupby("milestone", sort=False), strict=True
    ):
        curves = rows.set_index("year").drop(columns="milestone").dropna(axis=1, how="all")
        curves = curves.iloc[: int((curves["people"] < 0.999).sum()) + 5]
        _overlay(axes, {str(source): 100 * curve for source, curve in curves.items()}, str(label))
    each[0].set(ylabel="Reached by then (%)", ylim=(0, 103))
    each[0].legend(loc="lower right")
    return figure


def page(validated: Validated) -> Page:
    blocks: list[Block] = [
        Table(verdict_table(validated)),
        Text(
            "A check agrees only if the difference, with its allowance for Monte Carlo error (±), "
            "is inside the margin everywhere, and disagrees only if it is clearly outside. Counts "
            f"are judged while the deterministic model has {ENOUGH_CARRIERS} or more carriers. A "
            "distribution's difference is the Kolmogorov distance."
        ),
    ]
    if validated.notes:
        blocks += [Heading("Where the comparison has limits"), Bullets(validated.notes)]
    blocks += [
        Heading("Overlays"),
        Plot("infections", partial(_infections, validated.counts), "Means over all replicates."),
        Plot("infected-by-age", partial(_ages, validated.counts), "The infected, by age group."),
        Plot(
            "shares",
            partial(_shares, validated.counts),
            "Lasting states against imposed fractions.",
        ),
        Plot(
            "distributions",
            partial(_distributions, validated.distributions),
            "The chance that each milestone has come. A censored one has not.",
        ),
    ]
    return Page(f"Validation of {title(validated)}", answer(validated), blocks)
