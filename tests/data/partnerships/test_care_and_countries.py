import numpy as np
import pytest

from hiv2sim.data.errors import InputError
from hiv2sim.data.partnerships.care import Art, RollOut
from hiv2sim.data.partnerships.countries import rates
from hiv2sim.data.partnerships.countries.derive import without_aids
from hiv2sim.data.partnerships.countries.published import countries
from hiv2sim.data.partnerships.countries.settings import country_settings
from hiv2sim.data.partnerships.scenario import PartnershipScenario


def test_the_slowing_gives_those_who_start_at_200_the_death_rate_of_the_cohort():
    art, weeks = Art(), PartnershipScenario().hiv1.stage_weeks
    initial = np.random.default_rng(1).lognormal(7.0175, 0.303, 100_000)
    weeks_to_live = np.interp(200 / initial, art.cd4_left[::-1], np.cumsum([0, *weeks[:0:-1]]))
    years_on_art = art.hiv1.slowing * weeks_to_live.mean() * 7 / 365.25
    assert 100 / years_on_art == pytest.approx(6.6, abs=0.1)


@pytest.mark.parametrize(
    ("inputs", "shares"),
    [
        ({"factor": 0.3}, [0, 0.3, 0.6, 0.9, 1]),
        ({"factor": 0.1, "shape": "quadratic"}, [0, 0.1, 0.4, 0.9, 1]),
        ({"factor": 0.01, "shape": "square-root"}, [0, 0.1, 0.02**0.5, 0.03**0.5, 0.2]),
        ({"factor": 0.3, "last_year": 2004}, [0, 0.3, 0.6, 0.6, 0.6]),
        ({"factor": 0.1, "complete_year": 2005}, [0, 0.1, 0.2, 1, 1]),
        ({}, [0] * 5),
    ],
)
def test_the_roll_out_serves_the_share_worked_out_by_hand(inputs, shares):
    assert RollOut(**inputs).served(range(2002, 2007)) == pytest.approx(shares)


def test_all_43_countries_make_a_scenario_and_have_their_rates():
    assert len(countries()) == 43
    for code, country in countries().items():
        assert PartnershipScenario().changed(country_settings(country)).demography.country == code
        assert 2 < rates.fertility(code, [1980]).sum() < 9
        hazard = rates.cohort_mortality(code, [2010])
        lifespans = np.exp(-hazard.cumsum(axis=2)).sum(axis=2)
        assert 45 < lifespans.min() < lifespans.max() < 85
    # The UN counted about 850 million in sub-Saharan Africa in 2010, and 35 million in north Sudan.
    total = sum(rates.population(code, 2010).sum() for code in countries())
    assert total == pytest.approx(870e6, rel=0.03)


def test_aids_is_taken_out_of_mortality_and_a_faster_fall_is_left_alone():
    steady = 0.008 * 0.9 ** np.arange(16.0)
    bulging, falling = steady.copy(), steady.copy()
    bulging[[1, 5, 6]] *= 5
    falling[6] /= 2
    assert without_aids(bulging) == pytest.approx(np.where(np.arange(16) == 1, bulging, steady))
    assert without_aids(falling) == pytest.approx(falling)
    # The UN has 0.0037 for Zimbabwean women of 30-34 in 1980, and 0.0201 in 2000.
    in_1980, in_2000 = rates.cohort_mortality("ZWE", [1948, 1968])[:, 0, 32]
    assert in_1980 == pytest.approx(0.0037, abs=0.0001)
    assert 0.002 < in_2000 < in_1980


@pytest.mark.parametrize("name", ["civ", "Côte d’Ivoire", "COTE DIVOIRE", "Ivory Coast"])
def test_a_country_is_known_by_its_code_and_its_names(name):
    assert PartnershipScenario().changed({"demography.country": name}).demography.country == "CIV"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demography.country": "Kenia"}, r"country: 'Kenia' .* Did you mean Kenya \(KEN\)\?$"),
        ({"demography.country": "123"}, "Give one of: AGO, BDI"),
        ({"demography": {"country": "KEN", "growth_rate": 0.0}}, "growth_rate has no effect"),
        ({"art.coverage": {"2010": 80}}, "art.coverage: 80.0 is too high"),
        ({"art.hiv1.slowing": 0.5}, "must be at least 1"),
        ({"art.roll_out.shape": "cubic"}, "'cubic' is not 'linear', 'quadratic' or 'square-root'"),
        ({"art.cd4_left": [0.3, 0.5, 0.1, 0]}, "cd4_left must not rise"),
        ({"art.seek_years": [1]}, "seek_years has 1 numbers, but needs 5"),
        ({"partnerships.men.debut_ages": [21, 15]}, "the first age and then the last"),
    ],
)
def test_inputs_that_cannot_hold_are_refused_with_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        PartnershipScenario().changed(changes)
