"""Statistics of replicates, each with the 95% interval that their finite number leaves."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from hiv2sim.data.arrays import BoolArray, FloatArray
from hiv2sim.scenarios.summaries.milestones import quantile


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def share_of(holds: BoolArray) -> Estimate:
    """With Wilson's interval."""
    if not len(holds):
        return UNKNOWN
    ends = stats.binomtest(int(holds.sum()), len(holds)).proportion_ci(method="wilson")
    return Estimate(float(holds.mean()), float(ends.low), float(ends.high))


def median_of(values: FloatArray) -> Estimate:
    """With the interval between two order statistics, so that a value may be infinite."""
    if not len(values):
        return UNKNOWN
    ordered = np.concatenate([[-np.inf], np.sort(values), [np.inf]])
    rank = int(stats.binom.ppf(0.025, len(values), 0.5))
    return Estimate(quantile(values, 0.5), float(ordered[rank]), float(ordered[-1 - rank]))


def mean_of(values: FloatArray) -> Estimate:
    """With Student's interval."""
    if len(values) < 2:
        return UNKNOWN._replace(value=float(values[0])) if len(values) else UNKNOWN
    mean, margin = values.mean(), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return Estimate(float(mean), float(mean - margin), float(mean + margin))


def difference(ours: Estimate, other: Estimate) -> Estimate:
    """Of independent estimates, by adding their margins in squares (Newcombe's, for shares)."""
    gap = ours.value - other.value
    below = np.hypot(ours.value - ours.low, other.high - other.value)
    above = np.hypot(ours.high - ours.value, other.value - other.low)
    return Estimate(gap, gap - float(below), gap + float(above))
