import numpy as np
import pytest
from scipy import stats

from hiv2sim.aggregate.sampling import binomial


@pytest.mark.parametrize(
    ("trials", "probability"), [(1, 0.3), (5, 0.97), (40, 0.001), (60, 0.5), (20_000, 0.02)]
)
def test_each_count_takes_its_binomial_share_of_the_draws(trials, probability):
    draws = (np.arange(20_000) + 0.5) / 20_000
    counts = np.bincount([binomial(trials, probability, draw) for draw in draws])
    expected = stats.binom.pmf(np.arange(len(counts)), trials, probability)
    assert counts / len(draws) == pytest.approx(expected, abs=1 / len(draws))
