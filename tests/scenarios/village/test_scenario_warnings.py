import pytest

import hiv2sim
from hiv2sim.calibration.village.sensitivity import sensitivity_changes
from hiv2sim.scenarios.village.scenario_warnings import scenario_warnings


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"hiv1.prevalence": {2007: 0.036, 2012: 0}}, "People cannot lose HIV-1"),
        ({"stochastic_from": 2100}, "when chance takes over in 2100"),
        ({"population.adults": 40_000}, "--population scales both"),
        ({"therapy.hiv2": {2000: 0.5}}, "therapy.hiv2 changes before therapy.start_year"),
    ],
)
def test_a_setting_that_may_mislead_runs_with_a_warning(settings, warning):
    with pytest.warns(hiv2sim.InputWarning, match=warning):
        hiv2sim.run(settings=settings, replicates=1)


@pytest.mark.parametrize("name", ["caio", "caio-refit"])
def test_a_core_group_on_a_beta_that_was_fitted_without_one_is_warned_of(name):
    core = hiv2sim.scenario(name, settings={"risk.high_share": 0.05, "risk.high_activity": 3})
    assert "fitted without a core group" in scenario_warnings(core, with_people=True)[0]


def test_the_papers_own_settings_raise_no_doubt(caio):
    for change in ({}, {"stochastic_from": 1990}, *sensitivity_changes().values()):
        assert scenario_warnings(caio.changed(change), with_people=True) == []
