"""Lowering a parameter moves the result that it governs the right way."""

from functools import cache

import pytest

from hiv2sim.data.risk_groups.posterior import SHIPPED_POSTERIOR, as_text, posterior_table
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.risk_groups.model import MODEL
from hiv2sim.scenarios.running.runner import make_job

DRAW = posterior_table(SHIPPED_POSTERIOR).iloc[:1]
BASE = load_scenario("cote-divoire", {"counting.periods": [], "posterior": as_text(DRAW)})
KEYS = {key: value for key, value, _ in BASE.parameters()}
FALLS = {
    "infections": [
        "population.adults",
        "population.growth",
        *(key for key in KEYS if key.startswith("transmission.")),
        *("female_to_male", "male_to_female", "acute_ratio", "receptive_anal_ratio"),
        *("young_women_ratio", "unsuppressed_ratio", "suppressed_ratio", "acts_sex_work"),
        *("seed_sex_workers", "seed_clients", "seed_msm", "care.years_to_suppression"),
    ],
    "art_coverage": ["care.testing_scale", "care.art_scale", "art_recruitment"],
    "infant_infections": [
        *(key for key in KEYS if key.startswith("infants.")),
        *DRAW.filter(regex="^birth_risk|months_breastfed|fertility_ratio"),
    ],
}
RISES = {
    "infections": [*(key for key in KEYS if key.startswith("condoms.")), "condom_efficacy"],
    "art_coverage": ["care.stopping_scale", "art_stopping"],
    "infant_infections": ["care.pmtct_scale", "never_breastfed"],
    "hiv_deaths": ["art_survival_ratio"],
}


@cache
def results(scenario):
    return MODEL.simulate(make_job(scenario), range(1)).columns


@pytest.mark.parametrize(
    ("key", "result", "rises"),
    [
        (key, result, table is RISES)
        for table in (FALLS, RISES)
        for result, keys in table.items()
        for key in keys
    ],
)
def test_a_parameter_acts_in_the_direction_of_its_meaning(key, result, rises):
    if key in KEYS:
        lowered = BASE.changed({key: 0.8 * KEYS[key]})
    else:
        lowered = BASE.changed({"posterior": as_text(DRAW.assign(**{key: 0.8 * DRAW[key]}))})
    change = results(lowered)[result][0] - results(BASE)[result][0]
    assert change > 0 if rises else change < 0
