"""Judging agreement by equivalence: a difference must be shown to lie within a margin.

A check agrees when every 90% interval lies inside the margin (two one-sided tests at 5%). It
disagrees when one lies wholly outside at the 0.1% level, shared over all that the check looks at.
Anything between is inconclusive, and more replicates will settle it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import bdtr, ndtri, stdtrit

from hiv2sim.data.arrays import FloatArray

Verdict = Literal["agree", "disagree", "inconclusive", "not applicable"]

FEWEST_REPLICATES = 30
_AGREEING, _DISAGREEING = 0.05, 0.001


@dataclass(frozen=True)
class Check:
    """`difference` is the largest found, at `where`; `error` is its Monte Carlo allowance."""

    quantity: str
    against: str
    unit: Literal["relative", "points", "years", "distance"]
    margin: float
    verdict: Verdict
    difference: float = np.nan
    error: float = np.nan
    where: str = ""


def overall(checks: list[Check]) -> Verdict:
    verdicts = {check.verdict for check in checks}
    order: tuple[Verdict, ...] = ("disagree", "inconclusive", "agree")
    return next((verdict for verdict in order if verdict in verdicts), "inconclusive")


def _verdict(agrees: bool, disagrees: bool, replicates: int) -> Verdict:
    if replicates < FEWEST_REPLICATES:
        return "inconclusive"
    return "disagree" if disagrees else "agree" if agrees else "inconclusive"


def judge_means(
    means: FloatArray, variances: FloatArray, replicates: int, margin: float
) -> tuple[Verdict, int, float]:
    """The verdict on differences that should be 0, with the worst one's index and allowance."""
    errors = np.sqrt(variances / replicates)
    freedom = max(replicates - 1, 1)
    allowance = stdtrit(freedom, 1 - _AGREEING) * errors
    beyond = np.abs(means) - stdtrit(freedom, 1 - _DISAGREEING / len(means)) * errors
    verdict = _verdict(
        (np.abs(means) + allowance).max() <= margin, beyond.max() > margin, replicates
    )
    worst = int(np.argmax(beyond if verdict == "disagree" else np.abs(means)))
    return verdict, worst, float(allowance[worst])


def judge_distance(distance: float, sizes: tuple[int, ...], margin: float) -> tuple[Verdict, float]:
    """The verdict on a Kolmogorov distance between samples of these sizes, and its allowance.

    Agreement must hold in every year, so each year's own interval serves, taken at its widest.
    Disagreement in any year would count, so it needs the Dvoretzky-Kiefer-Wolfowitz bound.
    """
    spread = float(np.sqrt(sum(1 / size for size in sizes)))
    allowance = float(ndtri(1 - _AGREEING)) * spread / 2
    beyond = distance - np.sqrt(np.log(2 / _DISAGREEING) / 2) * spread
    return _verdict(distance + allowance <= margin, beyond > margin, min(sizes)), allowance


def judge_medians(ours: FloatArray, theirs: FloatArray, margin: float) -> tuple[Verdict, float]:
    """The verdict on two samples' medians, and the furthest apart that they may well be."""

    def gaps(level: float) -> tuple[float, float]:
        (low, high), (their_low, their_high) = (_median_interval(s, level) for s in (ours, theirs))
        with np.errstate(invalid="ignore"):
            least, most = np.array([low - their_high, high - their_low])
        return float(np.nan_to_num(least, nan=-np.inf)), float(np.nan_to_num(most, nan=np.inf))

    widest = max(map(abs, gaps(_AGREEING)))
    least, most = gaps(_DISAGREEING)
    return _verdict(
        widest <= margin, least > margin or most < -margin, min(len(ours), len(theirs))
    ), widest


def _median_interval(sample: FloatArray, level: float) -> tuple[float, float]:
    size = len(sample)
    rank = int(np.searchsorted(bdtr(np.arange(size // 2 + 1), size, 0.5), level, side="right"))
    ordered = np.concatenate([[-np.inf], np.sort(sample), [np.inf]])
    return ordered[rank], ordered[-1 - rank]
