"""Sobol indices of an outcome that also varies by chance.

The variance of one replicate at a random point is Var(E[Y | keys]) + E[Var(Y | keys)]. The second
term is chance's share. The first is divided among the keys, by Saltelli's estimators in SALib.

A point's mean is itself noisy, and squaring it would credit that noise to the keys. Every estimator
here is quadratic in the means, so its value on the gap between two halves of the replicates
estimates the noise, and is taken off.
"""

from typing import NamedTuple

import numpy as np

from hiv2sim.data.arrays import AnyArray, FloatArray
from hiv2sim.scenarios.summaries.milestones import QUANTILES
from hiv2sim.scenarios.sweeps.design import block_size

FEWEST_BLOCKS = 8

_RESAMPLES, _RESAMPLES_AT_ONCE = 400, 50


class Shares(NamedTuple):
    """Shares of the variance: rows for the estimate, and the low and high of its 95% interval."""

    first_order: FloatArray  # by key
    total: FloatArray  # by key
    chance: FloatArray


def variance_shares(outcomes: FloatArray, keys: int, seed: int) -> Shares:
    """From `outcomes` by (point of `unit_sample`, replicate). A last, partial block is left out.

    The intervals resample both the blocks and the replicates, as all points share their chance.
    """
    size, replicates = block_size(keys), outcomes.shape[1]
    blocks = len(outcomes) // size
    used = outcomes[: blocks * size]
    standard = ((used - used.mean()) / used.std()).reshape(blocks, size, replicates)
    halves = np.array_split(standard, 2, axis=2)
    whole = [np.full((half.shape[2], 1), 1 / half.shape[2]) for half in halves]
    estimate = _shares(halves, whole, np.arange(blocks)[:, None])[:, 0]

    random, resampled = np.random.default_rng(seed), []
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        weights = [
            random.multinomial(len(even), even[:, 0], _RESAMPLES_AT_ONCE).T / len(even)
            for even in whole
        ]
        chosen = random.integers(blocks, size=(blocks, _RESAMPLES_AT_ONCE))
        resampled.append(_shares(halves, weights, chosen))
    ends = np.nanquantile(np.hstack(resampled), [QUANTILES["low"], QUANTILES["high"]], axis=1)
    rows = np.vstack([estimate, ends])
    return Shares(rows[:, :keys], rows[:, keys:-1], rows[:, -1])


def _shares(halves: list[FloatArray], weights: list[FloatArray], chosen: AnyArray) -> FloatArray:
    """First-order indices, total ones and chance's share, with a column for each resample."""

    def means(power: int) -> list[FloatArray]:
        # Not BLAS, whose rounding depends on its threads.
        pairs = zip(halves, weights, strict=True)
        each = (np.einsum("bpr,rs->bps", half**power, w) for half, w in pairs)
        return [np.take_along_axis(mean, chosen[:, None], axis=0) for mean in each]

    (one, other), squares = means(1), means(2)
    chance = ((squares[0] + squares[1]) / 2 - one * other)[:, [0, -1]].mean(axis=(0, 1))
    *by_key, between = _variances((one + other) / 2) - _variances((one - other) / 2)
    total = np.where(between + chance > 0, between + chance, np.nan)
    return np.asarray(np.array([*by_key, chance]) / total)


def _variances(means: FloatArray) -> FloatArray:
    """Each key's first-order and total variance, and the whole, from (block, place, resample)."""
    from SALib.analyze.sobol import first_order, total_order

    ends = means[:, [0, -1]]
    means, whole = means - ends.mean(axis=(0, 1)), ends.var(axis=(0, 1))
    if means.shape[1] == 1:
        return np.array([whole] * 3)
    a, *swapped, b = means.swapaxes(0, 1)
    if whole.max() < 1e-15:  # SALib would warn of a constant, and the noise may rightly be none.
        return np.zeros((2 * len(swapped) + 1, len(whole)))
    indices = [index(a, ab, b) for index in (first_order, total_order) for ab in swapped]
    return np.asarray(np.array([*indices, np.ones_like(whole)]) * whole)
