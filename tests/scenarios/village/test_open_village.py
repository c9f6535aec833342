"""Importation, a core group and growth. test_people.py holds the two engines of people equal."""

import numpy as np
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.aggregate.village.branching import branching_process
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.aggregate.village.inputs import build_inputs
from hiv2sim.aggregate.village.rates import mix, new_partnerships
from hiv2sim.calibration.village.community import fit_community
from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO
from hiv2sim.calibration.village.sensitivity import refit_to_caio
from hiv2sim.calibration.village.structures import structure_changes
from hiv2sim.data.published import published_table
from hiv2sim.data.surveys import read_community

pytestmark = pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")

CORE = {"risk.high_share": 0.05, "risk.high_activity": 10, "risk.assortativity": 0.3}
# No one has HIV-2 or passes it on, and everyone leaves at 20% a year.
IMPORTS_ALONE = {
    "transmission.beta": 0,
    "transmission.partner_change": {"15-44": 2, "45+": 0},
    "population.hiv2_prevalence": 0,
    "population.adults": 500,
    "population.births": 100,
    "mortality.background": 0.2,
    "mortality.hiv_scale": 0,
    "importation.cases_per_year": 0.15,
    "horizon": 2045,
}


@pytest.mark.parametrize("engine", ["compiled", "cohort", "branching"])
def test_with_imports_alone_the_chance_of_no_carrier_has_its_closed_form(simulate, engine):
    # Carriers are Poisson, with a mean of 0.15 (1 + 0.8 + 0.8² + ...) over the years so far.
    years = np.arange(2046 - 2007)
    expected = np.exp(-0.15 * (1 - 0.8**years) / 0.2)
    settings = IMPORTS_ALONE | {"importation.cases_per_year": {"before": 0, 2007: 0.15}}
    if engine == "branching":
        found = branching_process(solve(hiv2sim.scenario(settings=settings), 2045), 2007)
        assert found.carrier_free == pytest.approx(expected, abs=1e-3)
        return
    results = simulate(4000, settings, engine=engine)
    free = results.rows().query("year >= 2007")["carrier_free"]
    assert free.to_numpy() == pytest.approx(expected, abs=4 * 0.5 / 4000**0.5)
    assert results.replicates["imported_infections"].mean() == pytest.approx(0.15 * 39, rel=0.03)
    assert results.replicates["latest_infection_year"].isna().all()


def test_a_year_with_no_carrier_is_not_called_the_end_while_cases_come_in():
    settings = {"importation.cases_per_year": 0.1, "horizon": 2150}
    results = hiv2sim.run(settings=settings, population=300, replicates=30)
    assert "First year with no carrier" in str(results)
    assert "dies out" not in str(results)
    rows = results.replicates.query("last_carrier_imported == 1")
    lives = hiv2sim.last(results, replicate=rows["replicate"].iloc[0])
    last = lives.persons.set_index("person").loc[lives.last_carriers[0]]
    assert last["exit_year"] + 1 == rows["extinction_year"].iloc[0]
    assert pd.isna(last["infector"])
    assert "an imported case, with no infector here" in str(lives)
    assert lives.persons["hiv2_year"].count() == rows["new_infections"].iloc[0]


def test_once_imports_stop_the_end_is_the_last_carriers_exit(simulate):
    results = simulate(
        200,
        IMPORTS_ALONE
        | {"importation.cases_per_year": {"before": 0, 2010: 3, 2012: 3, 2013: 0}, "horizon": 2100},
    )
    assert next(iter(results.outcomes)).label == "HIV-2 dies out"
    # The village is free of carriers in 2007 too, and that is no end.
    assert results.replicates["extinction_year"].median() > 2015
    ended = results.replicates["extinction_year"].le(2025).mean()
    assert ended == pytest.approx(results.rows().set_index("year")["carrier_free"][2025])


def test_entrants_grow_from_the_start_year(caio):
    path = solve(caio.changed({"population.births_growth": 0.024}), 2020)
    assert path.susceptible[-1, 0] == pytest.approx(152 * 1.024**30)
    with pytest.raises(hiv2sim.InputError, match="births_growth takes the entrants to"):
        caio.changed({"population.births_growth": 0.1})


def test_the_core_group_keeps_the_means_and_takes_its_share_of_the_start(caio):
    plain, path = solve(caio, 1990), solve(caio.changed(CORE), 1990)
    contacts = path.inputs.contacts[0]
    assert contacts[70:] == pytest.approx(10 * contacts[:70])
    assert 0.95 * contacts[:70] + 0.05 * contacts[70:] == pytest.approx(plain.inputs.contacts[0])
    assert path.infected == pytest.approx(plain.infected)
    escaped = path.strata.susceptible[0] / (path.strata.susceptible + path.strata.infected)[0]
    assert escaped[70:] == pytest.approx(escaped[:70] ** 10)


def test_assortativity_keeps_its_share_of_partnerships_within_the_group(caio):
    inputs, partnerships = build_inputs(caio.changed(CORE), 1990, 1990), new_partnerships(2)
    adults = np.repeat([95.0, 5.0], 70)
    # If all the core group's partnerships, and no others, are infectious
    partnerships.infectious[7:] = (inputs.contacts[0] * adults).reshape(14, 10).sum(axis=1)[7:]
    mix(inputs, 0, adults, partnerships)
    offered = 50 / (50 + 95)
    assert partnerships.exposure[:6] == pytest.approx(0.7 * offered)
    assert partnerships.exposure[7:13] == pytest.approx(0.3 + 0.7 * offered)


def test_a_core_group_like_the_rest_changes_nothing(caio):
    alike = solve(caio.changed(CORE | {"risk.high_activity": 1}), 2050)
    assert alike.infected == pytest.approx(solve(caio, 2050).infected)
    with pytest.warns(hiv2sim.InputWarning, match="needs both risk.high_share"):
        hiv2sim.run(settings={"risk.high_activity": 10}, replicates=1)


def test_the_last_carrier_is_in_the_core_group_more_often_than_people_are():
    results = hiv2sim.run(settings=CORE | {BETA: 0.006}, replicates=60)
    rows = results.replicates.query("last_carrier_core_group == 1")
    assert len(rows) > 0.15 * 60
    lives = hiv2sim.last(results, replicate=rows["replicate"].iloc[0], engine="compiled")
    assert lives.persons.set_index("person")["core_group"][lives.last_carriers[0]]
    assert "in the core group" in str(lives)


def test_a_users_fit_borrows_caios_transmission_under_the_same_core_group(caio):
    survey = pd.DataFrame({"year": [2024], "age_group": "all", "positive": 3, "tested": 500})
    found = fit_community(caio.changed(CORE), *read_community(survey), population=500)
    assert found.fitted.best[BETA] == pytest.approx(
        refit_to_caio(caio.changed(CORE)).fitted.best[BETA], rel=0.01
    )
    for engine in ("compiled", "cohort"):
        then = hiv2sim.run(found.scenario, engine=engine, replicates=10).yearly.query(
            "year == 2024"
        )
        assert then[["infected_low", "infected_high"]].iloc[0].tolist() == [3, 3]


@pytest.mark.parametrize(("name", "change"), structure_changes().items())
def test_the_table_that_reports_quote_is_what_the_model_gives(caio, name, change):
    row = published_table("village", "structures_caio").set_index("structure").loc[name]
    scenario = refit_to_caio(caio.changed(change)).scenario
    assert [scenario.value_of(key) for key in (BETA, LATE_RATIO)] == pytest.approx(
        [row["beta"], row["late_contact_ratio"]], rel=1e-3
    )
    free = branching_process(solve(scenario, 2101), 2007).carrier_free
    assert free[[63, 93]] == pytest.approx(
        [row["carrier_free_2070"], row["carrier_free_2100"]], abs=0.05
    )
