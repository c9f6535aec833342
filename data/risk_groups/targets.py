"""What the model is calibrated to (Table S9): estimates with intervals, and hard limits."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.data.published import published_table
from hiv2sim.data.risk_groups.scenario import LAST_HORIZON
from hiv2sim.data.risk_groups.strata import AGE_GROUPS, FIRST_YEAR, POPULATIONS
from hiv2sim.data.tables.files import grids_of
from hiv2sim.data.tables.layouts import SURVEYS, Layout
from hiv2sim.data.tables.outcomes import size_from_interval
from hiv2sim.data.tables.picking import read_plain_table
from hiv2sim.data.tables.rows import Row

MEASURES = ("prevalence", "art_coverage", "share_of_men")
"""Only prevalence is in the likelihood. The others count through their limits alone."""
LABELS = ["measure", "population", "age_group", "year"]
SHARES = ["value", "low", "high", "lower_limit", "upper_limit"]
_SIZES = ["design_effect", "sample_size"]
_LAYOUT = Layout(
    "targets",
    {name: SURVEYS.headers.get(name, "").partition("|")[0] for name in (*LABELS, *SHARES, *_SIZES)}
    | {"sample_size": "tested n"},
)


def _with_effective_size(targets: pd.DataFrame) -> pd.DataFrame:
    implied = size_from_interval(targets["value"], targets["low"], targets["high"])
    size = targets["sample_size"].fillna(pd.Series(implied, index=targets.index))
    observed = (targets["measure"] == "prevalence") & targets["value"].notna()
    size = (size / targets["design_effect"].fillna(1)).where(observed)
    return targets.assign(effective_size=size.fillna(0)).reset_index(drop=True)


def published_targets() -> pd.DataFrame:
    """The rows of `targets.csv`, with the `effective_size` that each has in the likelihood."""
    return _with_effective_size(published_table("risk_groups", "targets"))


def read_targets(path: Path) -> pd.DataFrame:
    """A user's table in the form of `targets.csv`. It takes the place of the whole of Table S9."""
    rows = read_plain_table(grids_of(path), _LAYOUT, LABELS)
    targets = pd.DataFrame(map(_target, rows)).fillna({"lower_limit": 0.0, "upper_limit": 1.0})
    for row, (_, target) in zip(rows, targets.iterrows(), strict=True):
        if problem := _problem(target):
            raise row.error(problem)
    return _with_effective_size(targets.astype({"year": int}))


def _target(row: Row) -> dict[str, Any]:
    choices = {"measure": MEASURES, "population": POPULATIONS, "age_group": AGE_GROUPS}
    return {
        **{column: row.word(column, valid) for column, valid in choices.items()},
        "year": row.value("year", "people"),
        **{column: row.optional(column, "small") for column in (*SHARES, "design_effect")},
        "sample_size": row.optional("sample_size", "people"),
    }


def _problem(row: "pd.Series[Any]") -> str:
    if row["year"] % 1 or not FIRST_YEAR <= row["year"] <= LAST_HORIZON:
        return f"the year must be a whole number from {FIRST_YEAR} to {LAST_HORIZON}."
    for column in SHARES:
        if row[column] < 0 or row[column] > 1:
            return f"{column} is {row[column]:g}. Write a share as a fraction: 0.05, not 5."
    for column in _SIZES:
        if row[column] <= 0:
            return f"{column} must be above 0."
    if row["lower_limit"] >= row["upper_limit"]:
        return "lower_limit must be below upper_limit."
    if row["measure"] != "prevalence" or np.isnan(row["value"]):
        unlimited = (row["lower_limit"], row["upper_limit"]) == (0, 1)
        return "only prevalence has a likelihood, so this row needs limits." if unlimited else ""
    has_interval = row["low"] <= row["value"] <= row["high"] and row["low"] < row["high"]
    if np.isnan(row["sample_size"]) and not (has_interval and 0 < row["value"] < 1):
        return "give a sample_size, or a low and high around a value between 0 and 1."
    return ""
