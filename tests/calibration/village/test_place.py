"""A user's own surveys: few, late, of some ages, and of another size than Caió's."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hiv2sim
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.calibration.village.borrowing import caios_prior
from hiv2sim.calibration.village.community import fit_community
from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO, LEVEL
from hiv2sim.data.curves import age_slice, parse_ages
from hiv2sim.data.surveys import read_community

CHECKOUT = Path(__file__).parents[3]
EXAMPLE = CHECKOUT / "docs" / "example"
RECENT = (2024, "15+", 4, 2000)

pytestmark = pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")


def table(*rows):
    columns = ["year", "age_group", "positive", "tested", "virus"][: len(rows[0])]
    return pd.DataFrame(rows, columns=columns).assign(measure="prevalence")


def community(*rows, census=None, settings=None, **options):
    scenario = hiv2sim.scenario(settings=settings)
    return fit_community(scenario, *read_community(table(*rows), census), **options)


def expected_rows(scenario, years, groups, tested):
    path = solve(scenario, max(years))
    for year in years:
        for group in groups:
            cell = year - scenario.start_year, age_slice(*parse_ages(group))
            share = path.infected[cell].sum() / (path.infected + path.susceptible)[cell].sum()
            yield year, group, round(tested * share), tested


def carriers(found, ages="all"):
    year = found.scenario.stochastic_from
    return solve(found.scenario, year).infected[-1, age_slice(*parse_ages(ages))].sum()


@pytest.mark.parametrize(
    ("start", "years"),
    [(1990, (1990, 1997, 2007)), (1985, (1985, 1995, 2010)), (1990, (1993, 1998, 2020))],
)
def test_surveys_of_ages_15_to_49_give_back_the_parameters(caio, start, years):
    truth = {BETA: 0.035, LATE_RATIO: 0.6, LEVEL: 0.7}
    rows = expected_rows(caio.changed(truth | {"start_year": start}), years, ["15-49"], 300_000)
    found = community(*rows, population=10**6)
    assert found.fitted.best == pytest.approx(truth, rel=0.01)
    assert (found.borrowed, found.scenario.stochastic_from) == ((), years[-1])
    assert "of ages that its survey did not test" in found.warnings[0]


def test_one_recent_survey_gives_the_beta_binomial_count_and_says_what_is_caios():
    fit = hiv2sim.fit(table(RECENT), population=30_000, replicates=400, settings={"horizon": 2051})
    now = fit.tables["outlook"].iloc[0]
    by_hand = 4 + stats.betabinom(28_000, 4.5, 1996.5).ppf([0.025, 0.5, 0.975])
    ours = now[["carriers_low", "carriers_median", "carriers_high"]].tolist()
    assert (now["year"], ours) == (2024, pytest.approx(by_hand, rel=0.2))
    assert fit.summary["borrowed"] == [BETA, LATE_RATIO]
    assert fit.estimates.loc[BETA].tolist() == pytest.approx([0.0279, 0.0229, 0.0331], rel=0.01)
    first, _, header, *years = str(fit).splitlines()[:7]
    assert first == "For 30,000 adults in 2024 (as given)"
    assert "Aged 50 or over" in header
    assert [line[:4] for line in years] == ["2024", "2030", "2040", "2050"]
    # Carriers are left at this horizon, so they may yet infect someone.
    assert " to " in years[-1].split(")")[-1]
    assert "(β), which these surveys cannot tell" in str(fit)


def test_a_saved_fit_runs_and_replays_with_nothing_else(tmp_path):
    fit = hiv2sim.fit(table((2020, "all", 3, 500)), population=500, replicates=20, out=tmp_path)
    assert str(hiv2sim.load(tmp_path)) == str(fit)
    results = hiv2sim.run(tmp_path / "scenario-uncertain.toml", replicates=20)
    assert results.summary["milestones"] == fit.summary["milestones"]["with_uncertainty"]
    then = results.yearly.query("year == 2020 and age_group == 'all'").iloc[0]
    assert (then["infected_low"], then["infected_high"]) == (3, 3)
    assert hiv2sim.last(results, replicate=7).persons["hiv2_year"].isna().sum() == 3


def test_the_prior_has_the_profile_intervals_of_caios_own_fit(caio):
    for key, ends in {BETA: (0.02293, 0.03313), LATE_RATIO: (0.164, 0.672)}.items():
        prior = caios_prior(caio, [key])
        assert [prior({key: end})[0] for end in ends] == pytest.approx([-1.96, 1.96], rel=0.04)


def test_the_scenarios_own_value_moves_the_prior():
    found = community(RECENT, settings={LATE_RATIO: 0.76})
    assert found.fitted.best[LATE_RATIO] == pytest.approx(0.76, rel=0.01)
    assert "around the scenario's own value" in found.still_caios[2]


def test_counts_that_contradict_caio_free_the_parameter():
    falling, rising = (community((2016, "all", 30, 1500), (2024, "all", k, 1500)) for k in (20, 60))
    assert (falling.borrowed, rising.borrowed) == ((BETA, LATE_RATIO), (BETA,))
    assert rising.fitted.estimates[LATE_RATIO].low > 1


def test_the_forecast_agrees_with_a_last_survey_that_the_course_cannot_reach():
    caio = (1990, "all", 230, 2770), (1997, "all", 247, 3127), (2007, "all", 135, 2872)
    found = community(*caio, RECENT, population=30_000)
    assert "does not fit these surveys" in " ".join(found.fitted.warnings())
    assert 60 < carriers(found) < 154  # The survey's upper 95% limit


def test_a_tiny_last_survey_does_not_overrule_a_large_one_just_before():
    found = community((2019, "all", 30, 1000), (2020, "all", 0, 60), population=1000)
    assert 23 < carriers(found) < 30


def test_one_years_young_carriers_are_not_taken_for_growth():
    found = community((2020, "15-34", 70, 1800), (2020, "35+", 23, 1000), population=20_000)
    assert found.borrowed == (BETA, LATE_RATIO)
    assert found.fitted.best[LATE_RATIO] == pytest.approx(0.372, rel=0.01)
    assert found.fitted.against_data()["fitted"].tolist() == pytest.approx(
        [70 / 1800, 0.023], rel=0.15
    )


@pytest.mark.parametrize("header", ["region", "population"])
def test_surveys_of_different_people_and_the_growth_that_they_imply_are_named(header):
    rows = table((2000, "all", 20, 2000), (2020, "all", 80, 2000)).assign(**{header: ["A", "B"]})
    found = fit_community(hiv2sim.scenario(), *read_community(rows), population=20_000)
    assert f"its surveys differ in '{header}' (A" in found.surveys.warnings[0].replace("('A", "(A")
    assert "the carriers grow" in found.warnings[0]


def test_a_year_to_come_and_a_much_later_census_are_named():
    assert "2161 is in the future" in community((2161, "all", 0, 99), population=999).warnings[0]
    census = pd.DataFrame({"year": [2023], "age_group": "15+", "adults": 10_000})
    assert "taken for 2005 too" in community((2005, "all", 80, 2000), census=census).warnings[0]


def test_two_coarse_censuses_fit_one_rate_of_removal_and_show_their_growth():
    adults = [2000, 2250, 750, 4000, 4500, 1500]
    census = pd.DataFrame(
        {
            "year": [1991] * 3 + [2009] * 3,
            "age_group": ["15-24", "25-49", "50+"] * 2,
            "adults": adults,
        }
    )
    fitted = community((2020, "all", 40, 2000), census=census).fitted
    assert list(fitted.demography.best) == ["population.births", "mortality.background.15-69"]
    assert "--set population.births_growth=0.039" in fitted.demography.warnings()[0]


def test_more_hiv2_than_any_start_in_1990_leaves_is_not_taken_for_faster_spread():
    found = community((2024, "all", 300, 2000), population=10_000)
    assert found.borrowed == (BETA, LATE_RATIO)
    assert carriers(found) == pytest.approx(1500, rel=0.01)


def test_a_first_survey_with_another_age_profile_keeps_the_shape_within_its_groups(caio):
    later = (2015, "15-34", 60, 2000), (2015, "35+", 90, 2000)
    found = community((2005, "15-34", 120, 2000), (2005, "35+", 60, 2000), *later)
    assert found.scenario.start_year == 2005
    path, usual = solve(found.scenario, 2005), solve(caio, 2005)
    ratio = (path.infected / (path.infected + path.susceptible))[-1, 20:] / (
        usual.infected / (usual.infected + usual.susceptible)
    )[-1, 20:]
    assert np.ptp(ratio) < 0.1 * ratio.mean()
    assert found.fitted.against_data()["fitted"][:2].tolist() == pytest.approx(
        [0.06, 0.03], rel=0.25
    )
    assert "the age profile of HIV-2 at the start" not in found.still_caios


@pytest.mark.parametrize(
    ("tested", "words"),
    [(2000, "(Caió's size, not yours"), (20_000, "20,000 adults in 2024 (the fewest")],
)
def test_without_a_population_the_result_says_whose_size_it_is(tested, words):
    with pytest.warns(hiv2sim.InputWarning, match="give your own with --population"):
        fit = hiv2sim.fit(table((2024, "all", 4, tested)), replicates=0)
    assert words in str(fit).splitlines()[0]


def test_a_population_smaller_than_the_survey_is_refused():
    with pytest.raises(hiv2sim.InputError, match="2,000 adults were tested in 2024"):
        community(RECENT, population=1999)


def test_hiv1_rows_set_the_schedule_at_their_own_ages():
    hiv1 = (2010, "15-74", 20, 1000, "HIV-1"), (2020, "15-24", 10, 1000, "HIV-1")
    found = community((*RECENT, "HIV-2"), *hiv1)
    assert found.scenario.hiv1.prevalence.at([1990, 2010]) == pytest.approx(
        [0.005 * 0.02 / 0.036, 0.02], rel=1e-3
    )
    path = solve(found.scenario, 2020)
    young = sum(path.counts()[name][-1, 0] for name in ("hiv1_alone", "dual"))
    # The schedule is set before the fit, on the age structure that Caió's own epidemic leaves.
    assert young / path.counts()["adults"][-1, 0] == pytest.approx(0.01, rel=0.05)
    assert "HIV-1 prevalence" not in found.still_caios


def test_only_incidence_keeps_the_first_survey_for_the_level_and_the_last_for_the_start():
    found = fit_community(hiv2sim.scenario(), *read_community(None), only="incidence")
    assert [(row.measure[0], row.year) for row in found.fitted.rows] == [
        ("p", 1990),
        ("i", 1990),
        ("i", 1997),
    ]
    assert found.surveys.ledger.table()["used"].tolist() == [True, False, True, True, True]


def test_one_late_census_gives_the_size_and_the_ages():
    census = pd.DataFrame(
        {"year": 2024, "age_group": ["15-24", "25-44", "45+"], "adults": [5000, 4000, 1000]}
    )
    found = community((2010, "all", 40, 2000), (2024, "all", 20, 2000), census=census)
    path = solve(found.scenario, 2024)
    assert found.size == {"adults": 10_000, "year": 2024, "source": "census"}
    assert (path.susceptible + path.infected)[-1, 30:].sum() == pytest.approx(1000, rel=1e-3)
    assert "One census cannot tell deaths and migration" in " ".join(found.fitted.warnings())


def example(census):
    scenario = hiv2sim.scenario(EXAMPLE / "community.toml")
    return fit_community(scenario, *read_community(EXAMPLE / "surveys.csv", census)).fitted


def test_the_synthetic_community_is_recovered_from_its_own_tables():
    fitted = example(EXAMPLE / "census.csv")
    removal = {"15-24": 0.03, "25-34": 0.03, "35-44": 0.02, "45-54": 0.025, "55-69": 0.025}
    truth = {BETA: 0.035, LATE_RATIO: 0.5, "population.births": 420}
    truth |= {f"mortality.background.{ages}": rate for ages, rate in removal.items()}
    assert set(fitted.estimates) == {*truth, LEVEL}
    for key, value in truth.items():
        estimate = fitted.estimates[key]
        # A 95% interval's width is about four standard errors.
        assert abs(estimate.value - value) < estimate.high - estimate.low < 1.5 * value, key
    assert fitted.warnings() == []


def test_a_census_cell_that_lost_a_digit_is_named():
    census = pd.read_csv(EXAMPLE / "census.csv", skiprows=1)
    census.loc[(census["year"] == 2011) & (census["age_group"] == "15-24"), "adults"] //= 10
    assert "row 14, with 367 aged 15-24 in 2011" in " ".join(example(census).warnings())


def test_a_few_communities_of_people_lie_within_their_forecasts_intervals():
    shares = runpy.run_path(str(CHECKOUT / "benchmarks" / "intervals.py"))["coverage"](
        4, 60, jobs=1
    )
    assert shares["held"].mean() >= 0.8
    assert 0.2 < shares["held by 50%"].mean() < 0.85
