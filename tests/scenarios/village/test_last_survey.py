import numpy as np
import pytest
from scipy import stats

import hiv2sim
from hiv2sim.abm.village.plan import plan_for
from hiv2sim.aggregate.streams import replicate_key
from hiv2sim.aggregate.village.counts import INFECTED, INFECTED_50_PLUS
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.scenarios.files.toml_files import to_toml
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.village.engines import run_replicates

pytestmark = pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")


def surveyed(*rows, adults=4000, **keys):
    ages, positive, tested = zip(*rows, strict=True)
    survey = {"year": 2024, "adults": adults, "ages": ages, "positive": positive, "tested": tested}
    return hiv2sim.scenario(settings={"stochastic_from": 2024, "last_survey": survey | keys})


def starts(scenario, replicates=2000):
    plan = plan_for(scenario)
    return np.array([plan.start(replicate_key(1, k))[1] for k in range(replicates)])


@pytest.mark.parametrize("engine", ["compiled", "mesa", "cohort"])
def test_a_whole_village_with_three_positives_has_three_carriers_in_every_replicate(engine):
    scenario = surveyed(("15-49", 1, 300), ("50+", 2, 100), adults=400, level_variance=2)
    tally, _ = run_replicates(make_job(scenario.changed({"horizon": 2026}), engine), range(20))
    assert set(tally.counts[:, 0, INFECTED].sum(axis=1)) == {3}
    assert set(tally.counts[:, 0, INFECTED_50_PLUS].sum(axis=1)) == {2}


def test_the_untested_are_a_binomial_draw_at_the_deterministic_prevalence(caio):
    path = solve(caio, 2024)
    prevalence = path.infected[-1].sum() / (path.infected + path.susceptible)[-1].sum()
    carriers = starts(surveyed(("all", 20, 1000))).sum(axis=1)
    assert carriers.mean() == pytest.approx(20 + 3000 * prevalence, rel=0.01)
    assert carriers.var() == pytest.approx(3000 * prevalence, rel=0.12)


def test_with_no_trust_in_the_model_the_untested_follow_the_survey_alone():
    scenario = surveyed(("all", 4, 2000), adults=30_000, level_variance=1e6)
    untested = starts(scenario).sum(axis=1) - 4
    # Poisson counts on a gamma rate
    expected = stats.nbinom(4, 2000 / 30_000)
    assert np.quantile(untested, [0.1, 0.5, 0.9]) == pytest.approx(
        expected.ppf([0.1, 0.5, 0.9]), rel=0.08
    )
    assert solve(scenario, 2024).infected[-1].sum() == pytest.approx(60, rel=1e-3)


def test_rows_that_contradict_the_models_age_profile_move_it():
    rows = ("15-34", 60, 1000), ("35+", 5, 1000)
    _, by_age = solve(surveyed(*rows), 2024).surveyed.variances(0.05)
    young = [
        starts(surveyed(*rows, adults=40_000, age_variance=variance), 50)[:, :20].sum(axis=1).mean()
        for variance in (0, by_age)
    ]
    assert young[1] > 5 * young[0]


def test_a_census_sets_the_ages_of_the_adults():
    scenario = surveyed(("all", 5, 100), adults=1000, age_shares={"15-44": 9, "45+": 1})
    path = solve(scenario, 2024)
    assert (path.susceptible + path.infected)[-1, :30].sum() == pytest.approx(900)


def test_such_a_scenario_survives_a_file_and_replays_in_mesa(tmp_path):
    scenario = surveyed(
        ("15-24 and 55+", 3.5, 200.5), ("25-54", 9, 300), adults=900, age_variance=1
    )
    (tmp_path / "own.toml").write_text(to_toml(scenario), encoding="utf-8")
    assert hiv2sim.scenario(tmp_path / "own.toml") == scenario
    compiled, mesa = (
        run_replicates(make_job(scenario, engine), range(3))[0] for engine in ("compiled", "mesa")
    )
    assert np.array_equal(compiled.counts, mesa.counts)


def test_population_sets_the_adults_at_the_survey_and_cannot_be_fewer_than_were_tested():
    larger = hiv2sim.scenario(surveyed(("all", 4, 2000)), population=8000)
    assert (larger.last_survey.adults, larger.population.births) == (8000, 304)
    with pytest.raises(hiv2sim.InputError, match="2,000 were tested in 2024"):
        hiv2sim.scenario(larger, population=1000)
    with pytest.raises(hiv2sim.InputError, match="stochastic_from must be that year"):
        larger.changed({"stochastic_from": 2007})
