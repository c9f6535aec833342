"""The tables, warnings and report of runs with ART or a country."""

import warnings

import pandas as pd
import pytest

from hiv2sim.data.errors import InputWarning
from hiv2sim.report.partnerships.run import page
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.running.runner import make_job, run_job

SMALL = {
    "start_year": 1980,
    "horizon": 2012,
    "demography.population": 2500,
    "hiv2.arrival_year": 1982,
    "hiv2.introduced_share": 1.0,
    "hiv2.transmission": [0.02, 0.004, 0.004, 0.01],
    "hiv1.introduced_share": 1.0,
}


def run(changes):
    return run_job(make_job(load_scenario("caio-war", SMALL | changes)), 2, jobs=1)


@pytest.fixture(scope="module")
def treated_country():
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        return run({"demography.country": "Kenya", "art.roll_out.factor": 1.0})


def test_a_country_is_scaled_to_the_uns_count_of_2010(treated_country):
    tables = treated_country.tables
    simulated = tables["population"].set_index("year")
    scale = 40.95e6 / simulated["people"][2010]  # 41.5 million at mid-year, growing by 2.8%.
    national = tables["national"].groupby("year")[["people", "people_with_hiv", "on_art"]].sum()
    adults = simulated["women"] + simulated["men"]
    assert national["people"].to_numpy() == pytest.approx(scale * adults, rel=0.005)
    for name in ("people_with_hiv", "on_art"):
        assert national[name].to_numpy() == pytest.approx(scale * tables["art"][name], rel=0.005)
    by_age = tables["national_by_age"]
    older = by_age[by_age["age_group"] >= "50"].groupby("year")["people_with_hiv"].sum()
    wide = tables["national"].query("age_group == '50+'").set_index("year")["people_with_hiv"]
    pd.testing.assert_series_equal(older, wide)


def test_both_viruses_are_treated_from_the_first_year(treated_country):
    art = treated_country.tables["art"].set_index("year")
    assert art["started"].gt(0).idxmax() == 2003
    assert art.loc[2012, ["hiv1_on_art", "hiv2_on_art"]].between(1, art["on_art"][2012]).all()


def test_the_report_draws_art_and_ages_and_does_not_say_that_no_one_is_treated(treated_country):
    report = page(treated_country)
    for name in ("art", "people-by-age", "pyramids"):
        assert all(axes.has_data() for axes in report.plots[name].draw().axes)
    assert "No one is treated" not in str(report.blocks)


def test_a_run_with_neither_has_no_such_tables():
    assert not {"art", "national"} & set(run({}).tables)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"art.coverage": {"2005": 0.9}}, "against 90%. Only the eligible"),
        ({"art.roll_out.factor": 1.0, "art.coverage": {"2009": 0.01}}, "No one is taken off"),
        ({"art.roll_out.first_year": 2005}, "No one is offered ART by 2012"),
        ({"art.coverage": {"2015": 0.5}}, "No one is offered ART by 2012"),
    ],
)
def test_art_that_is_not_what_was_asked_for_gets_a_warning(changes, message):
    with pytest.warns(InputWarning, match=message):
        run(changes)
