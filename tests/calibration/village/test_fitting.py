from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hiv2sim
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.calibration.estimation import Surface
from hiv2sim.calibration.posterior import Posterior
from hiv2sim.calibration.village.fitting import fit_village
from hiv2sim.calibration.village.likelihood import AGE_SLOPE, BETA, LATE_RATIO, Likelihood
from hiv2sim.calibration.village.profile import reconstruct_profile
from hiv2sim.data.surveys import read_surveys

COLUMNS = ["measure", "year", "end_year", "age_group", "positive", "tested", "person_years"]
START = ("prevalence", 1990, None, "all", 230, 2770, None)
LATER = [
    ("prevalence", 1997, None, "all", 247, 3127, None),
    ("prevalence", 2007, None, "all", 135, 2872, None),
]


def rows_of(*rows):
    return read_surveys(pd.DataFrame(rows, columns=COLUMNS))


def test_the_likelihood_is_equations_14_to_16_with_a_poisson_term(caio):
    rows = rows_of(
        ("prevalence", 1997, None, "15-24", 9, 800, None),
        ("incidence", 1997, 2007, "15-24", 7, 400, None),
        ("incidence", 1990, 1997, "55+", 3, None, 2000),
    )
    path = solve(caio, 2007)

    def closed_cohort(first_year, years, ages):
        cells = [(first_year + t, age + t) for t in range(years) for age in ages if age + t < 70]
        return sum(path.new_infections[c] for c in cells) / sum(path.at_risk[c] for c in cells)

    prevalence = path.infected[7, :10].sum() / (path.infected + path.susceptible)[7, :10].sum()
    expected = (
        stats.binom.logpmf(9, 800, prevalence)
        + stats.binom.logpmf(7, 400, 10 * closed_cohort(7, 10, range(10)))
        + stats.poisson.logpmf(3, 2000 * closed_cohort(0, 7, range(40, 70)))
    )
    assert Likelihood(caio, rows).log_likelihood({}) == pytest.approx(expected)


def test_intervals_and_draws_match_a_known_normal_likelihood():
    # x is N(1, 0.1²), and y - x is N(2, 0.2²), so y has a standard deviation of √0.05.
    def residuals(at):
        return np.array([(at["x"] - 1) / 0.1, (at["y"] - at["x"] - 2) / 0.2])

    surface = Surface(residuals, {"x": (0, 10), "y": (0, 10)})
    best = surface.best({"x": 5, "y": 5})
    interval = surface.profile(best, "y")
    assert (interval.low, interval.high) == pytest.approx(
        3 + 1.96 * 0.05**0.5 * np.array([-1, 1]), abs=1e-3
    )
    draws = Posterior.on_grid(surface, best).draws(40_000, seed=1)
    assert draws.mean(axis=0) == pytest.approx([1, 3], abs=0.005)
    assert np.cov(draws.T).ravel() == pytest.approx([0.01, 0.01, 0.01, 0.05], rel=0.05)


def test_draws_follow_a_ridge_far_narrower_than_either_parameters_range():
    def residuals(at):
        return np.array([(at["x"] * at["y"] - 1) / 0.002, (at["y"] - 2) / 0.3])

    surface = Surface(residuals, {"x": (0, 10), "y": (0, 10)})
    draws = Posterior.on_grid(surface, surface.best({"x": 1, "y": 1})).draws(20_000, seed=1)
    assert (draws.prod(axis=1).mean(), draws.prod(axis=1).std()) == pytest.approx(
        (1, 0.002), rel=0.05
    )


def test_a_community_first_surveyed_after_the_change_fits_beta_alone(caio):
    late = caio.changed({"start_year": 2000, "stochastic_from": 2010})
    rows = rows_of(
        ("prevalence", 2000, None, "all", 210, 3000, None),
        ("prevalence", 2010, None, "all", 140, 3000, None),
    )
    fitted = fit_village(late, rows)
    assert (list(fitted.estimates), fitted.tests()) == ([BETA], [])
    assert "only β·c̃ shows, so it stays at 0.38" in fitted.warnings()[0]
    assert np.quantile(fitted.posterior.draws(5000, 1), [0.025, 0.975]) == pytest.approx(
        [fitted.estimates[BETA].low, fitted.estimates[BETA].high], rel=0.05
    )


def test_subgroups_that_overlap_are_not_taken_out_of_their_total(caio):
    parts = [("prevalence", 2007, None, ages, 22, 1200, None) for ages in ("15-34", "25-44")]
    fitted = fit_village(caio, rows_of(START, *LATER, *parts))
    assert [row.age_group for row in fitted.rows] == ["all", "all", "15-34", "25-44"]
    assert [row.shares_people_with for row in fitted.rows] == [(), (5, 6), (4, 6), (4, 5)]


def test_caio_refit_is_the_fit_to_the_published_figures(caio):
    fitted, shipped = fit_village(caio, read_surveys()), hiv2sim.scenario("caio-refit")
    for key in (BETA, LATE_RATIO):
        assert shipped.value_of(key) == pytest.approx(fitted.best[key], rel=1e-3)
    assert shipped.population == fitted.scenario.population
    assert 0.23 < fitted.best[LATE_RATIO] < 0.56
    assert fitted.warnings() == []


def test_the_1990_profile_follows_from_its_rule_and_gives_the_surveys_total(caio):
    assert caio.population.hiv2_prevalence.written() == reconstruct_profile()
    assert solve(caio, 1990).infected.sum() / 4000 == pytest.approx(230 / 2770, abs=5e-5)


def test_a_few_synthetic_surveys_give_back_their_parameters(recover):
    for bias, coverage in recover(20).values():
        assert abs(bias) < 3.3
        assert coverage >= 0.8


@pytest.mark.long
def test_200_synthetic_surveys_give_unbiased_estimates_and_honest_intervals(recover):
    for bias, coverage in recover(200).values():
        assert abs(bias) < 2.58
        assert 0.91 <= coverage <= 0.99


@pytest.mark.parametrize("born_from", [0, 1952])
def test_exact_data_give_back_the_age_slope_and_reject_the_simpler_models(caio, design, born_from):
    truth = {BETA: 0.03, LATE_RATIO: 0.3, AGE_SLOPE: 2.2}
    scenario = caio.changed({"transmission.late_born_from": born_from})
    rows = [
        replace(row, size=100 * row.size, positive=100 * row.exposure * rate)
        for row, rate in zip(design, Likelihood(scenario, design).predicted(truth), strict=True)
    ]
    fitted = fit_village(scenario, rows, age_slope=True)
    assert fitted.best == pytest.approx(truth, rel=1e-3)
    assert [test["p_value"] < 1e-6 for test in fitted.tests()] == [True] * (3 if born_from else 2)


@pytest.mark.parametrize("kind", ["prevalence", "incidence"])
def test_one_kind_of_row_alone_is_met_exactly_with_a_wider_interval(caio, kind):
    both, alone = (fit_village(caio, read_surveys(), only=only) for only in (None, kind))
    table = alone.against_data()
    assert list(table["measure"]) == [kind] * 2
    assert list(table["fitted"]) == pytest.approx(list(table["observed"]), rel=1e-3)
    narrow, wide = (fit.estimates[LATE_RATIO] for fit in (both, alone))
    assert wide.high - wide.low > narrow.high - narrow.low


def test_the_start_year_sets_the_starting_state_and_stays_out_of_the_likelihood(caio):
    doubled = fit_village(caio, rows_of(("prevalence", 1990, None, "all", 460, 2770, None), *LATER))
    assert [row.year for row in doubled.rows] == [1997, 2007]
    assert solve(doubled.scenario, 1990).infected == pytest.approx(
        2 * solve(caio, 1990).infected, rel=1e-3
    )


def test_no_one_is_counted_twice(caio):
    young, old = (
        ("prevalence", 2007, None, *cells, None)
        for cells in (("15-34", 13, 1400), ("35+", 122, 1472))
    )
    plain = fit_village(caio, rows_of(START, LATER[0], young, old))
    for rows in ((young, old), (young,)):
        fitted = fit_village(caio, rows_of(START, *LATER, *rows))
        assert fitted.best == pytest.approx(plain.best, rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "options", "warning"),
    [
        ([START, LATER[0]], {}, "cannot identify transmission.late_contact_ratio: no row depends"),
        ([START, LATER[1]], {}, "1 row(s) cannot identify 2 parameters"),
        ([START, *LATER], {"age_slope": True}, "cannot identify transmission.susceptibility_ratio"),
        (
            [START, LATER[0], ("prevalence", 2007, None, "all", 40, 2872, None)],
            {},
            "sits on a bound, 0,",
        ),
        (
            [
                START,
                (*LATER[0][:4], 24, 3127, None),
                LATER[1],
                ("prevalence", 2005, *LATER[1][2:]),
            ],
            {},
            "does not fit",
        ),
    ],
)
def test_a_doubtful_fit_comes_with_a_warning(caio, rows, options, warning):
    assert warning in " ".join(fit_village(caio, rows_of(*rows), **options).warnings())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("prevalence", 1987, None, "all", 9, 99, None)], "reach outside this scenario's years"),
        (
            [("prevalence", 1990, None, "all", 0, 99, None), *LATER],
            "No row depends on transmission",
        ),
        ([("prevalence", 1990, None, "all", 80, 99, None), *LATER], "cannot be above 1"),
    ],
)
def test_surveys_that_cannot_be_fitted_are_refused(caio, rows, message):
    with pytest.raises(hiv2sim.InputError, match=message):
        fit_village(caio, rows_of(*rows))


def test_parameter_uncertainty_widens_the_interval_and_still_replays(caio):
    fitted = fit_village(caio, read_surveys())
    uncertain = fitted.scenario.changed(fitted.uncertainty(500, seed=1))
    assert uncertain.for_replicate(501).transmission.beta == uncertain.uncertainty.draws[1][0]
    with pytest.raises(hiv2sim.InputError, match="setting it would change nothing"):
        uncertain.changed({BETA: 0})
    with_it, without = (hiv2sim.run(each, replicates=300) for each in (uncertain, "caio-refit"))
    assert (
        with_it.replicates["new_infections"].std()
        > 1.3 * without.replicates["new_infections"].std()
    )
    lives = hiv2sim.last(with_it, replicate=7)
    assert lives.persons["exit_year"].max() + 1 == with_it.replicates["extinction_year"][7]
