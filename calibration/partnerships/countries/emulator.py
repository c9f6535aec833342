"""A smooth stand-in for the simulator, learnt from the runs of all the countries of a profile.

It is a Gaussian process for the log of each figure's mean. Countries share its slopes and bends,
and each has a small offset of its own for what the features leave out, such as demography.
"""

import numpy as np
from scipy.linalg import solve
from scipy.spatial.distance import cdist

from hiv2sim.data.arrays import AnyArray, FloatArray

# Prior variances of the log mean. Features come in units of about one prior deviation.
_LEVEL, _SLOPES, _BENDS, _OWN = 4.0, 0.25, 0.3, 0.01
_BEND_LENGTH = 2.5
_RUN_TO_RUN = 0.03  # The relative variance of one run that does not shrink as the figure grows.
_PASSES = 6


def _covariance(one: FloatArray, ones: AnyArray, other: FloatArray, others: AnyArray) -> FloatArray:
    bends = np.exp(-cdist(one, other, "sqeuclidean") / (2 * _BEND_LENGTH**2))
    own = ones[:, np.newaxis] == others
    return np.asarray(_LEVEL + _SLOPES * one @ other.T + _BENDS * bends + _OWN * own)


class Emulator:
    """`figures` are positive, by (run, figure). `grain` is the variance of each at a mean of 1."""

    def __init__(
        self, features: FloatArray, groups: AnyArray, figures: FloatArray, grain: FloatArray
    ) -> None:
        self._centre = features.mean(axis=0)
        self._features, self._groups = features - self._centre, groups
        prior = _covariance(self._features, groups, self._features, groups)
        self._weights = np.zeros(figures.shape)
        for column, seen in enumerate(figures.T):
            # Reweighted least squares fits the log of the mean, not the mean of the log.
            logs = np.log((seen + seen.mean()) / 2)
            for _ in range(_PASSES):
                mean = np.exp(logs)
                noise = np.diag(_RUN_TO_RUN + grain[:, column] / mean)
                weights = solve(prior + noise, logs + seen / mean - 1, assume_a="pos")
                logs = prior @ weights
            self._weights[:, column] = weights

    def logs(self, features: FloatArray, group: str) -> FloatArray:
        """The log of each figure's mean at one point."""
        point = (features - self._centre)[np.newaxis]
        near = _covariance(point, np.array([group]), self._features, self._groups)
        return np.asarray(near[0] @ self._weights)
