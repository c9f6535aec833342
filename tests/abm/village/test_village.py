import gc
import weakref

import numpy as np
import pytest

import hiv2sim
from hiv2sim.abm.village import compiled
from hiv2sim.abm.village.compiled import log_compiled
from hiv2sim.abm.village.plan import plan_for
from hiv2sim.aggregate.village.deterministic import solve


def test_the_village_behaves_as_a_mesa_model():
    village = hiv2sim.Village(hiv2sim.scenario(population=500), seed=3)
    for _ in range(5):
        village.step()
    table = village.datacollector.get_model_vars_dataframe()
    assert list(table["year"]) == list(range(2007, 2013))
    assert table["adults"].iloc[-1] == len(village.agents)
    assert table["infected"].iloc[-1] == len(village.agents.select(lambda person: person.hiv2))
    assert len(set(village.agents.get("unique_id"))) == len(village.agents)
    village.run_model()
    assert not village.running
    assert not any(village.agents.get("hiv2"))


def test_a_finished_village_is_freed():
    village = hiv2sim.Village(hiv2sim.scenario(population=100))
    village.step()
    watcher = weakref.ref(village)
    del village
    gc.collect()
    assert watcher() is None


def test_ones_own_person_runs_over_replicates_on_any_number_of_workers(simulate):
    class HalfAreProtected(hiv2sim.Person):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.protected = self.draw("protected") < 0.5

        def infection_probability(self, rates):
            return 0 if self.protected else super().infection_probability(rates)

    settings = {"stochastic_from": 1990, "horizon": 1995}
    one, two = (
        simulate(160, settings, adults=600, person=HalfAreProtected, jobs=n) for n in (1, 2)
    )
    usual = simulate(160, settings, adults=600)
    assert one.replicates.equals(two.replicates)
    ratio = one.replicates["new_infections"].sum() / usual.replicates["new_infections"].sum()
    assert ratio == pytest.approx(0.5, abs=0.07)


def test_two_scenarios_share_every_history_until_they_differ(caio):
    logs = [
        log_compiled(plan_for(scenario), 5, 0, everyone=True)[1]
        for scenario in (caio, hiv2sim.scenario("caio-treat-90"))
    ]
    before, same_before = (log[log[:, 2] < 2030] for log in logs)
    assert len(before) > 3000
    assert np.array_equal(before, same_before)
    assert len({(log[:, 2] == 2030).sum() for log in logs}) == 2


def test_lasting_states_keep_the_expected_number_infected(caio):
    expected = plan_for(caio).turnover.expected[:54, :, 2:].sum(axis=(1, 2, 3))
    assert expected == pytest.approx(solve(caio, 2060).infected[17:].sum(axis=1), rel=0.001)


def test_an_infector_is_drawn_by_their_share_of_the_risk(simulate):
    # Equal numbers of carriers aged 20 and 60 change partners 3.7 and 1.3 times a year.
    settings = {
        "stochastic_from": 1990,
        "horizon": 1991,
        "transmission.age_mixing": 0,
        "population.age_shares": {
            "15-19": 0,
            "20": 1,
            "21-39": 0,
            "40": 1,
            "41-59": 0,
            "60": 1,
            "61+": 0,
        },
        "population.hiv2_prevalence": {"15-39": 0.1, "40-59": 0, "60+": 0.1},
        "mortality.background": 0,
        "mortality.hiv_scale": 0,
    }
    table = simulate(500, settings).tables["transmissions"]
    infections = table.groupby("infector_age_group")["infections"].sum()
    assert infections["55+"] / (infections["15-24"] + infections["55+"]) == pytest.approx(
        0.26, abs=0.02
    )


def test_the_second_core_compiles_the_engine_that_a_run_then_uses():
    compiled.compile_engine()
    hiv2sim.run(replicates=1)
    hiv2sim.last(
        hiv2sim.run(replicates=1, settings={"importation.cases_per_year": 1}), engine="compiled"
    )
    assert len(compiled._run.signatures) == 1
