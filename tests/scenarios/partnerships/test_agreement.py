"""Runs that are kept only if they agree with surveys."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import hiv2sim
from hiv2sim.abm.partnerships.engine import Villages
from hiv2sim.data.errors import InputError
from hiv2sim.data.published import published_table
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.partnerships.agreement import first_that_agrees
from hiv2sim.scenarios.running.runner import make_job, run_job

RULE = {"years": [1965, 1975], "low": [0.06, 0.15], "high": [0.12, 0.4]}
SMALL = {
    "start_year": 1945,
    "horizon": 1980,
    "demography.population": 2500,
    "hiv2.introduced_share": 1.0,
    "hiv2.transmission": [0.02, 0.002, 0.004, 0.01],
}
SCENARIO = load_scenario("caio-war", SMALL | {"agreement": RULE})


@pytest.fixture(scope="module")
def results():
    return run_job(make_job(SCENARIO), 4, jobs=1)


def by_hand(course, year):
    census = course.census[year - 1945]
    carriers, adults = (
        counts.reshape(2, 6).sum(axis=0) for counts in (census["infected"][0], census["adults"])
    )
    by_age = [*carriers[:4] / adults[:4], carriers[4:].sum() / adults[4:].sum()]
    return np.dot(by_age, [31, 20, 15, 12, 23]) / 101


def test_a_replicate_is_the_first_whole_run_that_agrees_at_the_surveys_ages(results):
    dropped = [0, 0]
    for row in results.replicates.itertuples():
        for attempt in range(row.tries):
            course = Villages(SCENARIO, 1, row.replicate + attempt * 2**32).finish()
            seen = [by_hand(course, year) for year in RULE["years"]]
            agrees = [RULE["low"][at] <= seen[at] <= RULE["high"][at] for at in (0, 1)]
            assert all(agrees) == (attempt == row.tries - 1)
            if not all(agrees):
                dropped[agrees.index(False)] += 1
        assert [row.prevalence_1965, row.prevalence_1975] == pytest.approx(seen)
        assert row.infections_since_survey == course.tally["new_infections"][30:, 0].sum()
    table = results.tables["agreement"]
    assert list(table["tried"] - table["agreed"]) == dropped
    assert table["tried"][0] == results.replicates["tries"].sum() > 4 == table["agreed"][1]


def test_a_run_that_fails_is_not_followed_further(monkeypatch):
    step, years = Villages.step, []
    monkeypatch.setattr(Villages, "step", lambda self: (years.append(self.year), step(self)))
    never = SCENARIO.changed({"agreement": {"low": [0.9, 0], "high": [1, 1], "most_tries": 2}})
    with pytest.raises(InputError, match=r"None of 2 runs .* \(dropped: 2 in 1965, 0 in 1975\)"):
        first_that_agrees(never, 1, 0)
    assert max(years) == 1965

    years.clear()
    with pytest.raises(InputError):
        first_that_agrees(never.changed({"hiv2.introduced_share": 0.0}), 1, 0)
    assert max(years) == 1951


def test_a_rule_that_all_runs_meet_keeps_the_runs_of_no_rule():
    lenient = SCENARIO.changed({"agreement": {"low": [0, 0], "high": [1, 1]}})
    kept, plain = (
        run_job(make_job(each), 2, jobs=1)
        for each in (lenient, SCENARIO.changed({"agreement.years": []}))
    )
    pd.testing.assert_frame_equal(kept.yearly, plain.yearly)
    assert "tries" not in plain.replicates


def test_scenarios_that_differ_after_the_last_survey_keep_the_same_runs(results):
    later = SCENARIO.changed({"interventions.condoms_steady": {1976: 1.0}})
    other = run_job(make_job(later), 4, jobs=1).replicates
    assert other["tries"].equals(results.replicates["tries"])
    assert other["new_infections"].sum() < results.replicates["new_infections"].sum()


def test_a_kept_run_replays_from_its_folder(results, tmp_path):
    results.write(tmp_path)
    row = results.replicates.sort_values("tries").iloc[-1]
    assert row["tries"] > 1
    assert len(hiv2sim.last(tmp_path, replicate=row["replicate"]).persons) == row["new_infections"]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"years": [1965]}, "same length"),
        ({"years": [1975, 1965]}, "rising order"),
        ({"low": [0.5, 0.1]}, r"low \(0.5\) is above high \(0.12\) in 1965"),
        ({"high": [12, 40]}, "at most 1"),
        ({"years": [1965, 1990]}, "1990 is outside the years simulated"),
        ({"age_shares": {"15-49": 7, "50+": 3}}, "age_shares: .* cannot count ages 15-49"),
    ],
)
def test_a_rule_that_cannot_be_applied_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        make_job(SCENARIO.changed({"agreement": rule}))


def test_the_second_opinion_keeps_runs_within_the_surveys_95_percent_intervals():
    rule = load_scenario("caio-second-opinion").agreement
    surveys = published_table("village", "surveys").query("measure == 'prevalence'")
    assert list(rule.years) == list(surveys["year"])
    for survey, *ours in zip(surveys.itertuples(), rule.low, rule.high, strict=True):
        interval = binomtest(survey.positive, int(survey.tested)).proportion_ci(method="wilson")
        assert ours == pytest.approx(interval, abs=5e-5)
