"""The paper's headlines, at full size."""

import pytest

from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.partnerships.tables import standardised_percent
from hiv2sim.scenarios.running.runner import make_job, run_job

pytestmark = pytest.mark.long


def test_the_war_explains_the_surveys_and_hiv1_hastens_the_decline():
    war, no_war, no_hiv1 = (
        run_job(make_job(load_scenario(name)), 150).tables
        for name in ("caio-war", "caio-no-war", "caio-war-no-hiv1")
    )
    hiv1, hiv2 = (standardised_percent(war, virus) for virus in ("hiv1", "hiv2"))
    assert 0.2 <= hiv1[1990] <= 0.8
    assert 2.1 <= hiv1[1997] <= 3.3
    assert 6.5 <= hiv2[1990] <= 8.5
    assert 6.3 <= hiv2[1997] <= 8.1
    assert hiv2.idxmax() == pytest.approx(1979, abs=5)
    assert hiv2.max() == pytest.approx(8.7, abs=1.5)
    assert hiv2[2010] == pytest.approx(4.3, abs=1.2)
    assert standardised_percent(no_hiv1, "hiv2")[2010] > hiv2[2010]
    assert standardised_percent(no_war, "hiv2")[1997] < 3
