import numpy as np
import pytest

from hiv2sim.aggregate.village.branching import branching_process, is_declining
from hiv2sim.aggregate.village.deterministic import solve

# Six carriers aged 60 and two aged 50, who infect no one and have neither HIV-1 nor therapy.
NO_TRANSMISSION = {
    "stochastic_from": 1990,
    "transmission.beta": 0,
    "hiv1.prevalence": 0,
    "therapy.coverage_scale": 0,
    "population.adults": 8,
    "population.births": 0,
    "population.hiv2_prevalence": 1,
    "population.age_shares": {"15-49": 0, "50": 2, "51-59": 0, "60": 6, "61+": 0},
}
YEARS = np.arange(1990, 2030)


def life_table():
    """The chance that all eight are gone as each year starts."""
    removal = [0.061] * 5 + [0.032] * 10 + [0.010] * 5 + [0.085] * 5 + [0.132] * 9 + [1.0] * 20
    aged_50, aged_60 = (np.cumprod([1, *(1 - np.array(removal[age:]))])[:40] for age in (0, 10))
    return (1 - aged_50) ** 2 * (1 - aged_60) ** 6


@pytest.mark.parametrize(
    ("engine", "replicates"), [("compiled", 10_000), ("cohort", 10_000), ("mesa", 300)]
)
def test_without_transmission_the_last_survivor_follows_the_life_table(
    simulate, engine, replicates
):
    years = simulate(replicates, NO_TRANSMISSION, engine=engine, jobs=1).replicates[
        "extinction_year"
    ]
    reached = np.array([(years <= year).mean() for year in YEARS])
    # The Kolmogorov-Smirnov critical value at the 0.1% level
    assert np.abs(reached - life_table()).max() < 1.95 / replicates**0.5


def test_without_transmission_the_branching_process_is_the_life_table(caio):
    process = branching_process(solve(caio.changed(NO_TRANSMISSION), 2029), 1990)
    assert process.extinct == pytest.approx(life_table())
    assert process.no_later_infection == pytest.approx(1)


def test_the_branching_process_matches_the_cohort_model(caio, simulate):
    table = simulate(4000, engine="cohort").replicates
    process = branching_process(solve(caio, 2200), 2007)
    for column, chances in (
        ("extinction_year", process.extinct),
        ("last_infection_year", process.no_later_infection),
    ):
        reached = np.array([(table[column] <= year).mean() for year in range(2007, 2201)])
        assert np.abs(reached - chances).max() < 1.95 / 4000**0.5


def test_the_branching_process_is_not_offered_for_a_growing_epidemic(caio):
    assert is_declining(solve(caio, 2200), 1990)
    assert not is_declining(solve(caio.changed({"transmission.late_contact_ratio": 2}), 2200), 2007)


@pytest.mark.parametrize("engine", ["compiled", "cohort"])
def test_the_mean_number_infected_follows_the_deterministic_model(simulate, engine):
    results = simulate(20, {"horizon": 2030}, engine=engine, adults=200_000)
    expected = results.tables["deterministic"].groupby("year")["infected"].sum()
    assert results.rows()["infected_mean"].to_numpy() == pytest.approx(
        expected.to_numpy(), rel=0.015
    )
