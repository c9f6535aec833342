from pathlib import Path

import pytest

from hiv2sim.data.errors import InputError
from hiv2sim.data.partnerships.fitted import shipped_calibration
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.files.catalogue import load_scenario


def test_hiv2_has_three_quarters_of_hiv1s_lifetime_infectiousness_as_the_paper_says():
    scenario = PartnershipScenario()
    hiv2, hiv1 = (
        sum(weeks * chance for weeks, chance in zip(v.stage_weeks, v.transmission, strict=True))
        for v in (scenario.hiv2, scenario.hiv1)
    )
    assert hiv2 / hiv1 == pytest.approx(0.75, abs=0.03)


def test_exactly_the_calibrated_inputs_are_marked_as_fitted():
    marked = {
        key: value
        for key, value, about in PartnershipScenario().parameters()
        if about.status == "fitted"
    }
    assert marked == shipped_calibration()["values"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hiv2.transmission": [0.1, 0.1]}, "transmission has 2 numbers, but needs 4"),
        ({"hiv1.transmission": [2, 0, 0, 0]}, "hiv1.transmission: 2.0 is too high"),
        ({"infections.syphilis.cofactor": [2]}, "cofactor has 1 numbers, but needs 3"),
        ({"infections.herpes.ulcer_days": 200}, "longer than the time from one ulcer to the next"),
        ({"sex_work.frequent_clients": 0.8}, "make 111% of men clients"),
        ({"war.occasional_client_ratio": 4}, "war.occasional_client_ratio and"),
        ({"war.last_year": 1950}, r"last_year \(1950\) is before first_year"),
        ({"start_year": 1960}, "hiv2.arrival_year .* would never arrive"),
        ({"horizon": 1900}, "must be after start_year"),
        ({"war.partner_chang": 2}, "Did you mean 'war.partner_change'"),
    ],
)
def test_inputs_that_cannot_hold_are_refused_with_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        PartnershipScenario().changed(changes)


def test_the_scenario_file_in_the_docs_loads(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "partnerships.md").read_text("utf-8")
    (tmp_path / "example.toml").write_text(page.split("```toml")[1].split("```")[0], "utf-8")
    condoms = load_scenario(tmp_path / "example.toml").interventions.condoms_commercial
    assert list(condoms.at([1997, 1998])) == [0, 0.5]
