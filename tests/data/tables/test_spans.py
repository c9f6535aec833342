import datetime

import pytest

from hiv2sim.data.curves import parse_ages
from hiv2sim.data.tables.spans import read_ages, read_years

AGES = {
    "15-19": "[15:20)|[15, 20)|[15,19]|(14,19]|15_19|Y015_019|Y15-19|15 a 19|de 15 à 19 ans|15-<20"
    "|Age 15-19|(15-19)|15–19 years old",
    "80+": "80+|Y080_999|≥80|>79|80 et plus|80 anos ou mais|[80,Inf)|80-99|80 years and over",
    "0-14": "<15|under 15|0-14|≤14|moins de 15 ans",
    "34": "34|34.0|34 years",
    "None": "all|Total|All ages|Todas as idades|Ensemble",
}


@pytest.mark.parametrize("meaning", AGES)
def test_each_way_to_write_an_age_group_gives_the_same_ages(meaning):
    assert {str(read_ages(text)) for text in AGES[meaning].split("|")} == {meaning}


@pytest.mark.parametrize("text", ["[15:20)", "Y015_019", "0-14", "80-89"])
def test_a_scenario_takes_none_of_the_further_forms(text):
    with pytest.raises(ValueError, match="age group"):
        parse_ages(text)


@pytest.mark.parametrize(
    ("cell", "year"),
    [
        ("2014-2016", 2015),
        ("2014–16", 2015),
        ("2004-07", 2006),
        ("1998/02", 2000),
        ("2015.5", 2015),
        (2015.9, 2015),
        (2012.0, 2012),
        ("CY2008Q2", 2008),
        ("2015-06", 2015),
        ("30/06/2015", 2015),
        (datetime.datetime(2015, 6, 30), 2015),
    ],
)
def test_a_date_or_a_span_is_the_year_that_holds_its_middle(cell, year):
    assert read_years(cell).middle == year


@pytest.mark.parametrize("cell", ["90", "2016-2014", "42185", "soon"])
def test_what_is_no_year_is_refused(cell):
    with pytest.raises(ValueError, match=cell):
        read_years(cell)
