"""A country's demography, and the behaviour that differs by sex and marriage."""

import math

import numpy as np
import pandas as pd
import pytest

from hiv2sim.abm.partnerships import state
from hiv2sim.abm.partnerships.engine import Villages
from hiv2sim.data.partnerships.countries.published import countries, shipped_rows
from hiv2sim.data.partnerships.countries.settings import country_settings
from hiv2sim.data.partnerships.scenario import PartnershipScenario

HEALTHY = {"hiv1.introduced_share": 0.0, "infections.imported_rate": 0.0}
ALONE = {
    "partnerships.partner_change": 0.0,
    "sex_work.occasional_clients": 0.0,
    "sex_work.frequent_clients": 0.0,
    "steps_per_year": 4,
}


def kenya(changes):
    return PartnershipScenario().changed(country_settings(countries()["KEN"]) | HEALTHY | changes)


def shipped(name, **labels):
    table = pd.DataFrame(shipped_rows(f"{name}.csv"))
    for column, value in {"code": "KEN", **labels}.items():
        table = table[table.pop(column) == value]
    return table.astype(int).set_index("year").rename(columns=int)


@pytest.fixture(scope="module")
def unpartnered(diary_of):
    return diary_of(kenya(ALONE | {"demography.population": 60_000, "horizon": 2020}))


@pytest.mark.parametrize("sex", [state.WOMAN, state.MAN])
@pytest.mark.parametrize("years", [(1955, 1975), (2000, 2020)])
@pytest.mark.parametrize("ages", [(15, 40), (40, 65), (65, 90)])
def test_with_no_hiv_deaths_follow_the_life_table(unpartnered, sex, years, ages):
    _, diary = unpartnered
    born = diary[(diary["event"] == state.BORN) & (diary["what"] == sex)].set_index("person")[
        "time"
    ]
    died = diary[diary["event"] == state.LEFT].set_index("person")["time"].reindex(born.index)
    rates, expected = shipped("mortality", sex=state.SEXES[sex]), 0.0
    for time in np.arange(*years, 0.5) + 0.25:
        age = (time - born[~(died < time)]).loc[lambda age: age.between(*ages)]
        now = rates.apply(lambda by_year, time=time: np.interp(time, rates.index + 0.5, by_year))
        expected += 0.5 * now[age // 5 * 5].sum() / 100_000
    seen = (died.between(*years) & (died - born).between(*ages)).sum()
    assert expected > 150
    assert abs(seen - expected) < 3.5 * math.sqrt(expected)


def test_births_follow_the_fertility_of_their_own_years(unpartnered):
    course, _ = unpartnered
    for year in (1970, 2015):
        span = slice(year - 1950 - 2, year - 1950 + 3)
        women = course.by_age["people"][:, state.WOMAN, :7]
        mid_year = (women[:-1] + women[1:]) / 2
        expected = (mid_year[span] @ shipped("fertility").loc[year]).sum() / 1000
        assert course.births[span].sum() == pytest.approx(expected, rel=0.05)


def test_the_founders_have_the_ages_of_their_year_and_no_one_emigrates(unpartnered):
    course, _ = unpartnered
    people = shipped("population").loc[1950]
    children = course.children[0] / (course.children[0] + course.by_age["people"][0].sum())
    assert children == pytest.approx(people[:3].sum() / people.sum(), abs=0.02)
    assert not course.tally["exits"][:, state.EMIGRATED].any()


def test_five_year_groups_add_up_to_the_ten_year_ones(small):
    course = Villages(small(), 1, 0).finish()
    infected = course.census["infected"]
    either = infected[:, state.HIV1] + infected[:, state.HIV2] - course.census["dual"]
    for name, wanted in (("people", course.census["adults"]), ("people_with_hiv", either)):
        joined = np.add.reduceat(course.by_age[name], [0, 2, 4, 6, 8, 10], axis=2)
        assert (joined.reshape(len(wanted), -1) == wanted).all()
        assert wanted.any()


def test_debut_is_spread_over_each_sexs_own_ages_but_never_before_15():
    villages = Villages(kenya({"demography.population": 60_000}), 1, 0)
    villages.step()
    people = villages.world.people[villages.world.people["present"]]
    for sex, last, at_15 in ((state.WOMAN, 21, 2 / 8), (state.MAN, 20, 1 / 6)):
        ages = (people["debut_at"] - people["born"])[people["sex"] == sex]
        assert (ages.min(), ages.max()) == pytest.approx((15, last), abs=0.03)
        assert np.mean(ages < 15 + 1e-9) == pytest.approx(at_15, abs=0.03)


def test_married_and_unmarried_men_visit_as_often_as_table_s1_says(diary_of):
    # With no link to the propensity for partners, marriage does not select among clients.
    scenario = kenya({"sex_work.propensity_link": 0.0, "start_year": 1995, "horizon": 2010})
    _, diary = diary_of(scenario)
    born = diary[(diary["event"] == state.BORN) & (diary["what"] == state.MAN)]
    men = set(born[born["time"] < 1975]["person"]) - set(diary.query("event == @state.LEFT").person)
    wives, since = dict.fromkeys(men, 0), dict.fromkeys(men, 1995.0)
    years, visits = [0.0, 0.0], [0, 0]
    for row in diary[diary["person"].isin(men)].itertuples():
        if row.event == state.VISITED:
            visits[wives[row.person] > 0] += 1
        elif row.event in (state.PAIRED, state.PARTED) and row.what == state.STEADY:
            years[wives[row.person] > 0] += row.time - since[row.person]
            since[row.person] = row.time
            wives[row.person] += 1 if row.event == state.PAIRED else -1
    for man in men:
        years[wives[man] > 0] += 2011 - since[man]
    assert visits[0] / years[0] == pytest.approx(0.60 * 4 + 0.11 * 24, rel=0.12)
    assert visits[1] / years[1] == pytest.approx(0.29 * 4 + 0.05 * 24, rel=0.15)
