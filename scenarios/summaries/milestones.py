"""The milestones of an epidemic's end, and honest quantiles of years that may be censored."""

from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.data.arrays import AnyArray, BoolArray, FloatArray
from hiv2sim.scenarios.model import Outcome

QUANTILES = {"median": 0.5, "low": 0.025, "high": 0.975}
NEVER = "none"


def milestone_outcomes(threshold: float) -> tuple[Outcome, ...]:
    return (
        Outcome("extinction_year", "HIV-2 dies out", "milestone"),
        Outcome("last_infection_year", "Last new infection", "milestone", "latest_infection_year"),
        Outcome("below_threshold_year", f"Prevalence under {threshold * 100:g}%", "milestone"),
    )


def milestone_columns(
    first_year: int,
    adults: AnyArray,
    infected: AnyArray,
    new_infections: AnyArray,
    threshold: float | FloatArray,
) -> dict[str, AnyArray]:
    """The milestones from counts by (replicate, year), which end at extinction or the horizon."""
    extinction = first_year + _first(infected == 0)
    censored = np.isnan(extinction)
    last_year = first_year + infected.shape[1] - 1
    latest_infection = last_year - _first(new_infections[:, ::-1] > 0)
    rare = (infected < np.reshape(threshold, (-1, 1)) * adults) | (infected == 0)
    return {
        "extinction_year": extinction,
        "last_infection_year": np.where(censored, np.nan, latest_infection),
        "below_threshold_year": first_year + _first(rare),
        "censored": censored,
        "latest_infection_year": latest_infection,
    }


def _first(holds: BoolArray) -> FloatArray:
    return np.where(holds.any(axis=1), holds.argmax(axis=1), np.nan)


def numbers(column: pd.Series) -> FloatArray:
    """A column as floats, NaN where it is empty."""
    return column.to_numpy(dtype=float, na_value=np.nan)


def bounds(outcome: Outcome, table: pd.DataFrame, horizon: int) -> tuple[FloatArray, FloatArray]:
    """The earliest and latest that each replicate's milestone can be. -inf is "it never came"."""
    years = numbers(table[outcome.column])
    censored = np.isnan(years) & table["censored"].to_numpy(dtype=bool)
    so_far = numbers(table[outcome.so_far]) if outcome.so_far else horizon + 1.0
    earliest = np.where(censored, so_far, years)
    earliest = np.where(np.isnan(earliest), -np.inf, earliest)
    return earliest, np.where(censored, np.inf, earliest)


def quantile(values: FloatArray, level: float) -> float:
    """The least value that at least this share of the values do not exceed."""
    return float(np.quantile(values, level, method="inverted_cdf"))


def describe(outcome: Outcome, table: pd.DataFrame, horizon: int) -> dict[str, Any]:
    """The median and 95% interval of an outcome, as `summary.json` holds them.

    A milestone's quantile is a year only where it is the same however the censored replicates
    would end. Otherwise it is "after YEAR", with the latest year for which that is certain.
    """
    if outcome.kind != "milestone":
        return _describe_numbers(outcome, numbers(table[outcome.column]))
    earliest, latest = bounds(outcome, table, horizon)
    summary: dict[str, Any] = {}
    for name, level in QUANTILES.items():
        first, last = quantile(earliest, level), quantile(latest, level)
        if first == -np.inf:
            summary[name] = NEVER if first == last else f"{NEVER} by {horizon}"
        else:
            summary[name] = int(first) if first == last else f"after {int(first) - 1}"
    return summary | {
        "censored": int(np.isposinf(latest).sum()),
        NEVER: int(np.isneginf(latest).sum()),
    }


def _describe_numbers(outcome: Outcome, values: FloatArray) -> dict[str, Any]:
    known = values[np.isfinite(values)]
    missing = {NEVER: len(values) - len(known)}
    if len(known) == 0:
        return dict.fromkeys([*QUANTILES, "mean"], NEVER) | missing
    kind = int if outcome.kind == "year" else float
    spread = {name: kind(quantile(known, level)) for name, level in QUANTILES.items()}
    return spread | {"mean": float(known.mean())} | missing
