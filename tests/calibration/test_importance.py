import numpy as np
import pytest
from scipy import stats

from hiv2sim.calibration.estimation import Surface, deviance_residuals
from hiv2sim.calibration.importance import WeightedSample


def sample_of(residuals, bounds, rates=()):
    surface = Surface(residuals, bounds)
    best = surface.best(dict.fromkeys(bounds, 1.0))
    return WeightedSample.of(surface, {key: surface.profile(best, key) for key in bounds}, rates)


@pytest.mark.parametrize("seen", [0, 4, 400])
@pytest.mark.parametrize(("rates", "prior_shape"), [((), 1), (("mean",), 0.5)])
def test_a_poisson_count_gives_its_gamma_posterior(seen, rates, prior_shape):
    def residuals(at):
        return deviance_residuals(np.array([seen]), np.array([at["mean"]]), np.array([np.inf]))

    draws = sample_of(residuals, {"mean": (0, 1000)}, rates).draws(20_000, seed=1)[:, 0]
    assert stats.kstest(draws, stats.gamma(seen + prior_shape).cdf).statistic < 0.04


def test_draws_follow_a_narrow_ridge():
    def residuals(at):
        return np.array(
            [(at["x"] * at["y"] - 1) / 0.01, (at["y"] - 2) / 0.2, (at["z"] - at["y"]) / 0.1]
        )

    x, y, z = sample_of(residuals, dict.fromkeys("xyz", (0, 10))).draws(20_000, seed=1).T
    assert [(x * y).std(), y.std(), (z - y).std()] == pytest.approx([0.01, 0.2, 0.1], rel=0.1)
