from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.abm.partnerships.life_table import life_table
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.calibration.partnerships import second_opinion_fit
from hiv2sim.calibration.partnerships.second_opinion import forecast_table
from hiv2sim.calibration.partnerships.second_opinion_fit import likeliest_use
from hiv2sim.scenarios.summaries.milestones import milestone_outcomes


def test_the_two_scenarios_have_the_same_size_horizon_and_therapy():
    village, partnerships = map(hiv2sim.scenario, ("caio-no-therapy", "caio-second-opinion"))
    path, demography = solve(village, 2070), partnerships.demography
    adults = demography.population * life_table(demography).stable[:, 15:].sum()
    assert (path.susceptible + path.infected).sum(axis=1) == pytest.approx(adults, rel=0.06)
    assert demography.growth_rate == village.therapy.coverage_scale == 0
    assert village.horizon == partnerships.horizon


def test_the_likeliest_use_of_condoms_is_the_one_that_gives_the_2007_survey():
    survey = np.array([135 / 2872, 21 / 11934])
    assert likeliest_use(np.outer([1.3, 1.1, 0.9, 0.7], survey)) == pytest.approx(0.3)


def test_calibrate_fits_the_arrival_and_the_fall_and_keeps_an_earlier_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(second_opinion_fit, "ARRIVAL_RUNS", 2)
    monkeypatch.setattr(second_opinion_fit, "FALL_RUNS", 2)
    small = {
        "start_year": 1960,
        "demography.population": 2000,
        "hiv2": {"arrival_year": 1975, "introduced_share": 1.0, "transmission": [0.003] * 4},
        "agreement": {"low": [0.02, 0, 0], "high": [1, 1, 1]},
    }
    with pytest.warns(hiv2sim.InputWarning, match="leave too much HIV-2"):
        fitted = hiv2sim.calibrate("caio-second-opinion", settings=small, jobs=1, out=tmp_path)
    incidence = fitted.tables["fit"]["incidence_1997_2007"]
    assert incidence.iloc[-1] < incidence.iloc[0]
    stored = hiv2sim.scenario(tmp_path / "scenario.toml")
    assert list(stored.interventions.condoms_casual.at([1997, 1998])) == [0, 0.6]
    with pytest.raises(hiv2sim.InputError, match="holds a calibration"):
        hiv2sim.calibrate("caio-second-opinion", out=tmp_path)


def ending_in(years, **columns):
    outcomes = milestone_outcomes(0.001)
    names = [*(outcome.column for outcome in outcomes), "latest_infection_year"]
    table = pd.DataFrame(dict.fromkeys(names, years) | {"new_infections": 9} | columns)
    table["censored"] = table["extinction_year"].isna()
    scenario = SimpleNamespace(horizon=2200)
    return SimpleNamespace(replicates=table, outcomes=outcomes, scenario=scenario)


def test_the_comparison_counts_censored_runs_and_only_infections_since_the_survey():
    village = ending_in([2060, 2070, 2071, 2080])
    partnerships = ending_in(
        [2070, 2090, np.nan, np.nan],
        hiv1_prevalence_2007=[0.02, 0.07, 0.01, 0.08],
        infections_since_survey=[1, 2, 3, 6],
    )
    found = forecast_table(village, village, partnerships).set_index(["source", "result"])["value"]
    assert list(found["caio-second-opinion"]) == [0.25, 0.5, 2090, 2090, 2090, 3]
    assert list(found["difference"]) == [-0.25, -0.5, 20, 20, 20, -6]
    assert list(found["usual-hiv1"][:2]) == [0.5, 1]
