import numpy as np
import pytest

from hiv2sim.scenarios.partnerships.monte_carlo import difference, mean_of, median_of, share_of


def test_a_difference_of_shares_has_newcombes_interval():
    # His first example (Stat Med 1998, 17:873): 56 of 70 against 48 of 80.
    first, second = share_of(np.arange(70) < 56), share_of(np.arange(80) < 48)
    assert difference(first, second) == pytest.approx((0.2, 0.0524, 0.3339), abs=1e-4)


def test_the_median_of_100_lies_between_the_40th_and_the_61st():
    assert median_of(np.arange(1.0, 101)) == (50, 40, 61)


def test_a_median_of_few_or_of_censored_years_has_open_ends():
    assert median_of(np.array([1.0, 2, 3])) == (2, -np.inf, np.inf)
    assert median_of(np.array([*range(55), *[np.inf] * 45])) == (49, 39, np.inf)


def test_the_mean_of_two_has_students_wide_interval():
    assert mean_of(np.array([0.0, 2])) == pytest.approx((1, 1 - 12.706, 1 + 12.706), abs=1e-3)
