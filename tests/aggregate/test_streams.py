import numpy as np
from scipy import stats

from hiv2sim.aggregate.streams import replicate_key, subkey, uniform


def test_branches_are_the_outputs_of_splitmix64():
    # The reference outputs for seed 1234567
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [subkey(1234567, branch) % 2**64 for branch in range(3)] == expected


def test_neighbouring_seeds_and_replicates_share_no_key():
    keys = {replicate_key(seed, replicate) for seed in range(100) for replicate in range(1000)}
    assert len(keys) == 100_000


def test_draws_of_neighbouring_people_and_decisions_are_uniform_and_unrelated():
    draws = np.array(
        [[uniform(subkey(7, person), kind) for kind in range(3)] for person in range(20_000)]
    )
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    correlations = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T) - np.eye(6)
    assert np.abs(correlations).max() < 4 / 20_000**0.5
