import pytest

import hiv2sim
from hiv2sim.calibration.village.sensitivity import refit_to_caio
from hiv2sim.calibration.village.structures import structure_changes

pytestmark = pytest.mark.long


def test_caio_gives_the_papers_milestones():
    results = hiv2sim.run("caio")
    print(results)
    published = {
        "extinction_year": (2068, 2053, 2099, 5),
        "last_infection_year": (2043, 2027, 2075, 5),
        "below_threshold_year": (2050, 2042, 2065, 7),
    }
    for name, (median, low, high, margin) in published.items():
        ours = results.milestones.loc[name]
        assert abs(ours["median"] - median) <= margin
        assert max(abs(ours["low"] - low), abs(ours["high"] - high)) <= 10


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"therapy.coverage_scale": 1.5},
        {"transmission.age_mixing": 0.5},
        {"stochastic_from": 1990},
    ],
    ids=str,
)
def test_people_and_counts_agree(settings):
    validation = hiv2sim.validate("caio", settings=settings)
    print(validation)
    assert set(validation.table["verdict"]) == {"agree"}


def validate_structure(caio, structure, **settings):
    # An open village runs to its horizon, and a growing one gets slow.
    change = structure_changes()[structure] | {"horizon": 2130}
    scenario = refit_to_caio(caio.changed(change)).scenario
    validation = hiv2sim.validate(scenario, settings=settings, replicates=60_000)
    print(validation)
    return validation.table


@pytest.mark.parametrize("structure", ["Importation: 1 in 50 years", "Growth"])
def test_people_and_counts_agree_in_the_open_village(caio, structure):
    assert set(validate_structure(caio, structure)["verdict"]) == {"agree"}


@pytest.mark.parametrize("structure", ["Core group, 30% assortative", "All three"])
def test_a_core_group_leaves_two_known_differences_at_their_margins(caio, structure):
    table = validate_structure(caio, structure)
    known = table["quantity"].str.contains("^Infected, by year$|^Last .*infection")
    assert set(table.loc[~known, "verdict"]) == {"agree"}
    assert "disagree" not in set(table["verdict"])


def test_without_therapy_a_core_groups_last_infection_agrees(caio):
    table = validate_structure(caio, "Core group, 30% assortative", **{"therapy.coverage_scale": 0})
    assert set(table.loc[table["quantity"].str.startswith("Last"), "verdict"]) == {"agree"}
