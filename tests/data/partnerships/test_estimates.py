"""Files laid out as their publishers give them. The figures are made up."""

import pytest

from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.partnerships.countries.estimates import read_estimates

WORLD_BANK = """"Data Source","World Development Indicators",

"Country Name","Country Code","Indicator Name","Indicator Code","2000","2010","2015",
"Congo, Rep.","COG","Prevalence of HIV, total (% of population ages 15-49)","SH","4.5","","3.25",
"Congo, Rep.","COG","Prevalence of HIV, female (% ages 15-24)","SH","9","9","9",
"France","FRA","Prevalence of HIV, total (% of population ages 15-49)","SH","0.2","0.2","0.2",
"""
AIDSINFO = """Country,2010,2010_lower, 2010_upper, 2010_Footnote, 2011,2011_lower, 2012
United Republic of Tanzania,30 000,25 000,35 000,,1 200 000,900 000,...
Côte d'Ivoire,<100,<100,<200,,2300,1900,"1,500"
Global,5,5,5,,5,5,5
"""


@pytest.fixture
def file(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def test_the_world_banks_indicator_picks_the_rows(file):
    assert read_estimates([file("API.csv", WORLD_BANK)]) == {
        ("prevalence", "COG"): {2000: 4.5, 2015: 3.25}
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_aidsinfos_spaces_bounds_and_gaps_are_read(file, encoding):
    path = file("People living with HIV - People aged 50 and over.csv", AIDSINFO, encoding)
    assert read_estimates([path]) == {
        ("older", "TZA"): {2010: 30_000, 2011: 1_200_000},
        ("older", "CIV"): {2010: 50, 2011: 2300, 2012: 1500},
    }


def test_the_longer_series_wins_and_later_years_can_be_kept_out(file):
    long = file("prevalence.csv", "iso3;year;value\ncog;2000;5,5\ncog;2010;6\ncog;2012;7\n")
    found = read_estimates([file("API.csv", WORLD_BANK), long], until=2011)
    assert found == {("prevalence", "COG"): {2000: 5.5, 2010: 6}}


def test_figures_that_look_like_shares_get_a_warning(file):
    with pytest.warns(InputWarning, match="read as percent"):
        read_estimates([file("coverage.csv", "country,2010\nKenya,0.31\n")])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("data.csv", "country,2010\nKenya,6\n", "Put one of 'prevalence'"),
        ("prevalence_women.csv", "country,2010\nKenya,6\n", "for both sexes"),
        ("coverage (advanced HIV infection).csv", "country,2010\nKenya,60\n", "no narrower"),
        ("prevalence_50plus.csv", "country,2010\nKenya,6\n", "no usable figure"),
        ("prevalence.csv", "place,when\nKenya,6\n", "no row of headers"),
        ("prevalence.csv", "country,2010\nKenya,6\nKEN,7\n", "row 3: KEN has a second figure"),
        ("prevalence.csv", "country,2010\nKenya,six\n", "row 2: the figure for 2010 is 'six'"),
        ("prevalence.csv", "country,2010\nKenya,1400000\n", "out of range"),
        ("prevalence.csv", "country,year,value\nKenya,10,6\n", "year is not four digits"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(file, name, text, message):
    with pytest.raises(InputError, match=message):
        read_estimates([file(name, text)])


def test_rows_of_one_sex_or_other_ages_are_passed_over(file):
    rows = "KEN,2010,Both sexes,15-49,6\nKEN,2010,Female,15-49,8\nKEN,2005,Total,15-24,3\n"
    path = file("prevalence.csv", f"country,year,sex,age,value\n{rows}")
    assert read_estimates([path]) == {("prevalence", "KEN"): {2010: 6}}


def test_a_misspelt_country_is_named_and_its_neighbours_are_not(file):
    text = "country,2010\nKenya,6\nZimbabe,15\nAlgeria,1\nMauritius,1\nSouth Asia,1\n"
    with pytest.warns(InputWarning, match="'Zimbabe' are passed over. Is it Zimbabwe") as caught:
        read_estimates([file("prevalence.csv", text)])
    assert len(caught) == 1
