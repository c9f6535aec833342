import numpy as np
import pandas as pd

from hiv2sim.scenarios.summaries.milestones import describe, milestone_columns, milestone_outcomes

EXTINCTION, LAST_INFECTION, _ = milestone_outcomes(0.001)
NAN = np.nan


def test_milestones_follow_their_definitions():
    infected = np.array([[3, 2, 1, 0, 0], [3, 3, 2, 2, 2], [1, 0, 0, 0, 0]])
    new = np.array([[0, 1, 0, 0, 0], [1, 0, 1, 0, 0], [0, 0, 0, 0, 0]])
    columns = milestone_columns(2000, np.full((3, 5), 100), infected, new, threshold=0.02)
    np.testing.assert_equal(columns["extinction_year"], [2003, NAN, 2001])
    np.testing.assert_equal(columns["last_infection_year"], [2001, NAN, NAN])
    np.testing.assert_equal(columns["below_threshold_year"], [2002, NAN, 2000])
    assert list(columns["censored"]) == [False, True, False]


def test_censored_replicates_are_counted_and_never_dropped_or_dated():
    table = pd.DataFrame(
        {"extinction_year": [2050, 2060, 2070, NAN, NAN], "censored": [False] * 3 + [True] * 2}
    )
    assert describe(EXTINCTION, table, 2100) == {
        **{"median": 2070, "low": 2050, "high": "after 2100"},
        **{"censored": 2, "none": 0},
    }


def test_a_censored_last_infection_may_already_have_happened():
    # The censored replicate's last infection is in 2020 or any later year, so the median is too.
    table = pd.DataFrame(
        {
            "last_infection_year": [2010, 2040, NAN],
            "latest_infection_year": [2010, 2040, 2020],
            "censored": [False, False, True],
        }
    )
    summary = describe(LAST_INFECTION, table, 2100)
    assert (summary["low"], summary["median"], summary["high"]) == (
        2010,
        "after 2019",
        "after 2039",
    )


def test_no_infection_at_all_is_told_from_a_censored_one():
    table = pd.DataFrame(
        {"last_infection_year": NAN, "latest_infection_year": NAN, "censored": [False]}
    )
    assert describe(LAST_INFECTION, table, 2100)["median"] == "none"
    assert describe(LAST_INFECTION, table.assign(censored=True), 2100)["median"] == "none by 2100"
