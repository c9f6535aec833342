"""The posterior of a few non-negative parameters, by adaptive importance sampling.

A grid costs too much beyond two parameters. Sampling is on their square roots, where a likelihood
of counts is nearly normal. Each round proposes from a t distribution fitted to the rounds before,
and all are weighted against the mixture of the proposals (Cornuet et al. 2012).
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri

from hiv2sim.calibration.estimation import Estimate, Surface
from hiv2sim.data.arrays import FloatArray

_ROUND, _MOST_ROUNDS, _ENOUGH = 400, 16, 1200
_TAILS = 5  # The proposals' degrees of freedom
_BINS = 16


@dataclass(frozen=True, eq=False)
class _Proposal:
    centre: FloatArray
    covariance: FloatArray

    def sample(self, random: np.random.Generator) -> FloatArray:
        # From uniform draws alone, whose stream is the same in every NumPy.
        normal, tails = np.hsplit(
            ndtri(random.random((_ROUND, len(self.centre) + _TAILS))), [-_TAILS]
        )
        stretch = 1 / np.sqrt((tails**2).mean(axis=1, keepdims=True))
        return np.asarray(self.centre + stretch * normal @ np.linalg.cholesky(self.covariance).T)

    def log_density(self, points: FloatArray) -> FloatArray:
        """Up to a constant that all proposals share."""
        root = np.linalg.cholesky(self.covariance)
        distance = (np.linalg.solve(root, (points - self.centre).T) ** 2).sum(axis=0)
        power = (_TAILS + len(self.centre)) / 2
        return np.asarray(-power * np.log1p(distance / _TAILS) - np.log(root.diagonal()).sum())

    def moved_to(self, points: FloatArray, weights: FloatArray) -> "_Proposal":
        """Part of the way, as few effective points say little about a covariance."""
        trust = 1 / (1 + 10 * (weights**2).sum())
        centre = weights @ points
        covariance = (weights * (points - centre).T) @ (points - centre)
        return _Proposal(centre, trust * covariance + (1 - trust) * self.covariance)


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """Points by (point, parameter), whose `weights` sum to 1."""

    keys: list[str]
    points: FloatArray
    weights: FloatArray

    @classmethod
    def of(
        cls, surface: Surface, estimates: Mapping[str, Estimate], rates: Collection[str] = ()
    ) -> "WeightedSample":
        """Priors are flat within the bounds, but Jeffreys's (1/√x) for the keys in `rates`."""
        keys = list(surface.bounds)
        low, high = np.sqrt([surface.bounds[key] for key in keys]).T
        flat = np.array([key not in rates for key in keys])

        def log_posterior(root: FloatArray) -> float:
            if (root <= low).any() or (root >= high).any():
                return -np.inf
            values = dict(zip(keys, (root**2).tolist(), strict=True))
            return float(np.log(root[flat]).sum() - surface.deviance(values) / 2)

        random = np.random.default_rng(0)  # The posterior is one thing, whatever the run's seed.
        proposals = [_first_proposal(surface, [estimates[key] for key in keys])]
        roots, heights = np.empty((0, len(keys))), np.empty(0)
        for _ in range(_MOST_ROUNDS):
            new = proposals[-1].sample(random)
            roots, heights = np.vstack([roots, new]), np.append(heights, [*map(log_posterior, new)])
            ratios = heights - logsumexp([each.log_density(roots) for each in proposals], axis=0)
            weights = np.exp(ratios - logsumexp(ratios))
            if 1 / (weights**2).sum() >= _ENOUGH:
                break
            proposals.append(proposals[-1].moved_to(roots, weights))
        return cls(keys, roots[weights > 0] ** 2, weights[weights > 0])

    @property
    def effective_size(self) -> float:
        return float(1 / (self.weights**2).sum())

    def draws(self, count: int, seed: int) -> FloatArray:
        """By (draw, parameter). The first draws are the same however many are asked for."""
        cumulative = self.weights.cumsum()
        choice = np.random.default_rng(seed).random(count) * cumulative[-1]
        return np.asarray(self.points[np.searchsorted(cumulative, choice, side="right")])

    def curves(self) -> pd.DataFrame:
        """Each parameter's posterior density, relative to its peak."""
        curves = []
        for key, values in zip(self.keys, self.points.T, strict=True):
            ends = np.quantile(values, [0.001, 0.999], weights=self.weights, method="inverted_cdf")
            mass, edges = np.histogram(values, _BINS, tuple(ends), weights=self.weights)
            curve = {"key": key, "value": (edges[1:] + edges[:-1]) / 2}
            curve["log_likelihood"] = np.log(np.maximum(mass / mass.max(), 1e-12))
            curves.append(pd.DataFrame(curve))
        return pd.concat(curves, ignore_index=True)


def _first_proposal(surface: Surface, estimates: list[Estimate]) -> _Proposal:
    """As wide as the profile intervals, with the correlations of the deviance's curvature."""
    low, high = np.sqrt([(each.low, each.high) for each in estimates]).T
    centre, spread = (low + high) / 2, np.maximum(high - low, 1e-9) / 4
    slopes = surface.slopes(dict(zip(surface.bounds, (centre**2).tolist(), strict=True)))
    slopes *= 2 * centre * spread
    covariance = np.linalg.inv(slopes.T @ slopes + 0.1 * np.eye(len(centre)))
    scale = spread / np.sqrt(covariance.diagonal())
    return _Proposal(centre, covariance * np.outer(scale, scale))
