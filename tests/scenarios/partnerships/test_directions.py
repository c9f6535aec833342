"""A large change to a parameter moves the figure that it governs, the right way, beyond chance."""

from functools import cache

import pytest

from hiv2sim.abm.partnerships.engine import Villages
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.partnerships.tables import pooled_tables, totals_of

BASE = load_scenario(
    "caio-war",
    {
        "start_year": 1960,
        "horizon": 1975,
        "demography.population": 6000,
        "hiv2": {"arrival_year": 1962, "introduced_share": 1.0, "transmission": [0.01] * 4},
        "hiv1": {"arrival_year": 1962, "introduced_share": 1.0},
        "infections.imported_rate": 0.02,
    },
)
COFACTORS = ("chancroid", "gonorrhoea", "chlamydia", "trichomoniasis", "syphilis", "herpes")
# The key, its factor, the figure, and whether that rises.
EFFECTS = [
    ("demography.population", 2, "people", True),
    ("demography.growth_rate", 0, "people", True),  # The size is fixed for 1997, after the run.
    ("demography.life_expectancy", 1.6, "other_deaths", False),
    ("demography.adult_sex_ratio", 0.8, "emigrants", True),
    ("demography.fertility_change", 2, "births", True),
    ("partnerships.debut_age", 1.7, "steady_women", False),
    ("partnerships.partner_change", 0.3, "several_partners_men", False),
    ("partnerships.age_gap", 0, "age_gap", False),
    ("partnerships.steady_chance", 0.2, "steady_women", False),
    ("partnerships.polygamy_chance", 4, "polygamous_men", True),
    ("partnerships.steady_years", 0.05, "steady_men", False),
    ("partnerships.casual_years", 10, "several_partners_women", True),
    ("partnerships.days_between_contacts", 10, "hiv2", False),
    ("partnerships.casual_contact_ratio", 0.05, "casual_partner", False),
    ("partnerships.contact_scale", 0.1, "hiv2", False),
    ("partnerships.men.wait_in_steady", 0.1, "polygamous_men", True),
    ("partnerships.women.wait_in_steady", 0.05, "several_partners_women", True),
    ("partnerships.men.activity", 0.1, "several_partners_men", False),
    ("partnerships.women.activity", 0.1, "several_partners_women", False),
    ("sex_work.occasional_clients", 0, "sex_workers", False),
    ("sex_work.frequent_clients", 0, "sex_workers", False),
    ("sex_work.occasional_visits", 3, "sex_workers", True),
    ("sex_work.frequent_visits", 2, "sex_workers", True),
    ("sex_work.clients_per_week", 3, "sex_workers", False),
    ("sex_work.willing_women", 0.02, "sex_workers", False),
    ("war.partner_change", 0.2, "several_partners_men", False),
    ("war.frequent_client_ratio", 3, "sex_workers", True),
    ("war.occasional_client_ratio", 0, "sex_workers", False),
    ("war.visit_ratio", 2, "sex_workers", True),
    ("hiv1.introduced_share", 0, "hiv1", False),
    ("hiv2.introduced_share", 0.3, "outside", False),
    *((f"{virus}.transmission", 0.1, virus, False) for virus in ("hiv1", "hiv2")),
    *((f"{virus}.stage_weeks", 0.02, virus, False) for virus in ("hiv1", "hiv2")),
    ("infections.female_to_male", 0.1, "hiv2", False),
    ("infections.imported_rate", 0, "herpes", False),
    *((f"infections.{name}.transmission", 0.05, name, False) for name in COFACTORS[:-1]),
    *((f"infections.{name}.weeks_in_women", 0.1, name, False) for name in COFACTORS[:4]),
    ("infections.chlamydia.immune_weeks", 20, "chlamydia", False),
    ("interventions.partner_change", 0.3, "several_partners_women", False),
]


def scaled(value, factor):
    if isinstance(value, list):
        return [scaled(each, factor) for each in value]
    if isinstance(value, dict):
        return {key: scaled(each, factor) for key, each in value.items()}
    return value * factor


@cache
def figures(scenario):
    tables = pooled_tables(scenario, totals_of(Villages(scenario, 1, 0).finish()))
    tables["standardised"] = tables["standardised"].query("sex == age_group == 'all'")
    return {
        name: table[name].mean()
        for table in tables.values()
        for name in table.select_dtypes("number")
    }


@pytest.mark.parametrize(("key", "factor", "figure", "rises"), EFFECTS)
def test_a_parameter_acts_in_the_direction_of_its_meaning(key, factor, figure, rises):
    value = next(value for name, value, _ in BASE.parameters() if name == key)
    ratio = figures(BASE.changed({key: scaled(value, factor)}))[figure] / figures(BASE)[figure]
    assert ratio > 1.1 if rises else ratio < 0.9


@pytest.mark.parametrize(
    ("kind", "route"),
    [("steady", "steady_partner"), ("casual", "casual_partner"), ("commercial", "sex_work")],
)
def test_perfect_condoms_close_their_own_route_and_no_other(kind, route):
    condoms = {f"condoms_{kind}": 1.0, "condom_efficacy": 1.0}
    found = figures(BASE.changed({"interventions": condoms}))
    routes = ("steady_partner", "casual_partner", "sex_work")
    assert [each for each in routes if found[each] == 0] == [route]
