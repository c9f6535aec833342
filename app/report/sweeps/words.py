"""A sweep's outcomes, values and indices in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hiv2sim.report.wording import estimate
from hiv2sim.scenarios.summaries.milestones import NEVER, QUANTILES
from hiv2sim.scenarios.sweeps.folder import Swept
from hiv2sim.scenarios.sweeps.tables import CHANCE

Row = Mapping[Any, Any]

MOST_LABELS = 2
"""An outcome with more labels than this, over the points, goes by its column's name."""
_LONGEST_VALUE = 40


def titles(table: pd.DataFrame) -> dict[str, str]:
    """A name for each outcome that is true at every point, where their labels may differ."""
    names = {}
    for outcome, labels in table.groupby("outcome", sort=False)["label"].unique().items():
        names[str(outcome)] = " / ".join(labels) if len(labels) <= MOST_LABELS else str(outcome)
    return names


def value_text(value: Any) -> str:
    if not isinstance(value, str):
        return f"{value:.10g}"
    text = value.replace('"', "")
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 1]}…"


def mix_text(row: Row, keys: Sequence[str]) -> str:
    return ", ".join(f"{key} = {value_text(row[key])}" for key in keys)


def spread_of(row: Row) -> dict[str, Any]:
    """A row's quantiles as a run's summary has them: numbers, or text where there is none."""

    def quantile(name: str) -> Any:
        if pd.notna(row[name]):
            return row[name]
        if pd.notna(after := row[f"{name}_after"]):
            return f"after {after:.0f}"
        return f"{NEVER} so far" if row["censored"] else NEVER

    return {name: quantile(name) for name in QUANTILES}


def estimate_text(row: Row) -> str:
    return estimate(spread_of(row), row["kind"])


def source_name(swept: Swept, source: str) -> str:
    """Where replicates are draws from a posterior, what varies among them is not chance."""
    draws = swept.request.job.model.replicates_are_draws
    uncertainty = getattr(swept.request.job.scenario, "uncertainty", None)
    if source == CHANCE and draws:
        return "posterior draws"
    if source == CHANCE and uncertainty and uncertainty.varied:
        return "chance and posterior draws"
    return source


def share_text(row: Row, name: str) -> str:
    if pd.isna(row[name]):
        return ""
    share, low, high = (round(100 * row[name + end]) for end in ("", "_low", "_high"))
    return f"{share}% ({low} to {high})"


def indexed_title(title: str, capped: float) -> str:
    """Indices of a milestone that some replicates lack are those of another outcome."""
    return f"{title}, capped" if capped else title
