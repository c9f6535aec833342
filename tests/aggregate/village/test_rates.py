import numpy as np
import pytest

from hiv2sim.aggregate.village.deterministic import iterate, solve
from hiv2sim.aggregate.village.inputs import build_inputs, starting_adults


def by_age(counts):
    return np.array([counts.get(age, 0) for age in range(15, 85)], dtype=float)


def test_one_year_matches_a_hand_calculation(caio):
    susceptible = {20: 300, 30: 200, 40: 150, 50: 100, 60: 80, 80: 20}
    infected = {20: 3, 30: 10, 40: 12, 50: 20, 60: 15, 80: 4}
    path = iterate(build_inputs(caio, 2007, 2008), by_age(susceptible), by_age(infected))

    # Table S2 for those aged 40 in 2007. Ages 15-74 hold 830 without HIV-2 and 60 with it.
    u = 10 ** (1.57 - 24.1 * 0.036)
    dual = 0.036 * u * 890 / (u * 60 + 830)
    hiv1 = (0.245 * 0.036 * 890 - dual * 12) / 150
    removal = 0.010 + hiv1 * (0.69 * 0.077 + 0.31 * 0.53 * 0.077)
    carrier_removal = (
        0.010
        + (1 - dual) * (0.86 * 0.031 + 0.14 * 0.13 * 0.031)
        + dual * (0.5 * 0.077 + 0.5 * 0.53 * 0.077)
    )
    protection = (1 - hiv1 + 4 * hiv1 * (0.69 + 0.31 * 0.21)) / (1 - hiv1 + 4 * hiv1)
    infectious = 1 - 0.79 * (0.14 * (1 - dual) + 0.5 * dual)
    ages_35_54 = (2.1 * 12 + 1.9 * 20) / (2.1 * 162 + 1.9 * 120)
    ages_25_44 = (2.5 * 10 + 2.1 * 12) / (2.5 * 210 + 2.1 * 162)
    everyone = (3.7 * 3 + 2.5 * 10 + 2.1 * 12 + 1.9 * 20 + 1.3 * 15) / (
        3.7 * 303 + 2.5 * 210 + 2.1 * 162 + 1.9 * 120 + 1.3 * 95
    )
    risk = 0.0279 * protection * 2.1 * 0.38 * infectious * (ages_35_54 + ages_25_44 + everyone) / 3

    assert path.dual[0] == pytest.approx(dual)
    assert path.strata.infection[0, 40 - 15] == pytest.approx(risk)
    assert path.susceptible[1, 41 - 15] == pytest.approx((1 - risk) * (1 - removal) * 150)
    assert path.infected[1, 41 - 15] == pytest.approx(
        (1 - removal) * risk * 150 + (1 - carrier_removal) * 12
    )
    assert (path.susceptible[1, 0], path.infected[1, 0]) == (152, 0)
    assert path.susceptible[1, 81 - 15] == pytest.approx(20 * (1 - 0.123))


@pytest.mark.parametrize(
    ("carriers_age", "reached"),
    [
        (20, (15, 34)),
        (30, (15, 44)),
        (40, (25, 54)),
        (50, (35, 64)),
        (60, (45, 74)),
        (70, (55, 74)),
    ],
)
def test_with_no_mixing_at_large_infection_stays_in_the_two_pools(caio, carriers_age, reached):
    inputs = build_inputs(caio.changed({"transmission.age_mixing": 0.5}), 1990, 1990)
    path = iterate(inputs, np.full(70, 50.0), by_age({carriers_age: 5}))
    assert list(15 + np.flatnonzero(path.strata.infection[0])) == list(
        range(reached[0], reached[1] + 1)
    )


def test_with_no_removal_people_only_enter_and_age_out(caio):
    path = solve(caio.changed({"mortality.background": 0, "mortality.hiv_scale": 0}), 2100)
    adults = path.susceptible + path.infected
    assert np.diff(adults.sum(axis=1)) == pytest.approx(152 - adults[:-1, -1], abs=1e-8)


def test_the_starting_population_has_the_published_age_shares(caio):
    groups = np.add.reduceat(starting_adults(caio), [0, 10, 20, 30, 40])
    assert groups == pytest.approx(4000 * np.array([31, 20, 15, 12, 23]) / 101)


@pytest.mark.parametrize(
    ("slope", "intercept"), [(-3.56e-5, 1173e-5), (6.44e-5, 833e-5), (1.85e-4, 41e-4)]
)
def test_the_age_dependent_lines_of_table_s2_can_be_set(caio, slope, intercept):
    line = slope * np.arange(15, 75) + intercept
    settings = {"beta": line[35 - 15], "susceptibility_ratio": line[-1] / line[0]}
    assert build_inputs(caio.changed({"transmission": settings}), 1990, 1990).beta[
        :60
    ] == pytest.approx(line)


def test_in_the_variant_only_those_born_from_1952_change_from_1998(caio):
    variant = caio.changed({"transmission": {"late_born_from": 1952, "late_contact_ratio": 0.24}})
    contacts = build_inputs(variant, 1997, 1998).contacts[:, [46 - 15, 47 - 15]]
    assert contacts.ravel() == pytest.approx([2.1, 2.1, 2.1 * 0.24, 2.1])


def test_therapy_starts_in_2007_and_hiv1_is_never_negative(caio):
    path = solve(caio, 2010)
    assert not path.inputs.coverage[:17].any()
    assert list(path.inputs.coverage[17]) == [0, 0.31, 0.14, 0.5]
    assert path.hiv1.min() == 0
