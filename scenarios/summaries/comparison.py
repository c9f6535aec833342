"""Paired differences between runs that shared their random numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hiv2sim.data.arrays import FloatArray
from hiv2sim.scenarios.model import Outcome
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import QUANTILES, bounds, numbers, quantile


def paired_table(runs: Mapping[str, Results]) -> pd.DataFrame:
    """Each later run against the first, one row an outcome."""
    (baseline_name, baseline), *others = runs.items()
    rows = [
        {"scenario": name, "baseline": baseline_name} | paired_difference(outcome, baseline, run)
        for name, run in others
        for outcome in baseline.outcomes
        if outcome.column in run.replicates
    ]
    return pd.DataFrame(rows)


def paired_difference(outcome: Outcome, baseline: Results, run: Results) -> dict[str, Any]:
    """The run less the baseline, or for infections the other way round: those averted.

    A pair with a censored or missing value is `undetermined`, and is never dropped: it leaves the
    mean empty, and any quantile that depends on it.
    """
    before, after = (_range(outcome, each) for each in (baseline, run))
    averted = outcome.kind == "infections"
    if averted:
        before, after = after, before
    with np.errstate(invalid="ignore"):
        least, most = after[0] - before[1], after[1] - before[0]
    known = np.isfinite(least) & (least == most)
    unbounded = np.isnan(least) | np.isnan(most) | (least == most) & ~known
    least, most = np.where(unbounded, -np.inf, least), np.where(unbounded, np.inf, most)
    row: dict[str, Any] = {"outcome": f"{outcome.column}_averted" if averted else outcome.column}
    row |= _mean_with_interval(least if known.all() else np.array([np.nan]))
    for name, level in QUANTILES.items():
        low, high = quantile(least, level), quantile(most, level)
        row[name] = low if low == high else np.nan
    mean_of_the_rest = float(least[known].mean()) if known.any() else np.nan
    return row | {"undetermined": int((~known).sum()), "mean_of_determined": mean_of_the_rest}


def _range(outcome: Outcome, run: Results) -> tuple[FloatArray, FloatArray]:
    if outcome.kind == "milestone":
        return bounds(outcome, run.replicates, run.scenario.horizon)
    values = numbers(run.replicates[outcome.column])
    return values, values


def _mean_with_interval(differences: FloatArray) -> dict[str, float]:
    size, mean = len(differences), float(differences.mean())
    error = stdtrit(size - 1, 0.975) * differences.std(ddof=1) / size**0.5 if size > 1 else np.nan
    return {"mean": mean, "mean_low": float(mean - error), "mean_high": float(mean + error)}
