import pytest

import hiv2sim

HEADER = "year,sex,age_group,adults\n"


def totals(found):
    return [(h.year, h.first_age, h.last_age, h.adults) for h in found.headcounts]


def told(found):
    return " ".join(found.warnings)


def by_area(areas, more=""):
    """Each area's people in three age groups."""
    lines = [
        f"{name},2000,{ages},{count}{more}"
        for name, counts in areas.items()
        for ages, count in zip(("15-24", "25-49", "50+"), counts, strict=True)
    ]
    return "area,year,age_group,population\n" + "\n".join(lines)


def test_sexes_are_summed_and_other_ages_and_totals_are_listed(census):
    found = census("""
        calendar_quarter,sex,age_group,population
        CY2008Q2,female,Y000_014,1700
        CY2008Q2,female,Y015_044,1400
        CY2008Q2,male,Y015_044,1250.5
        CY2008Q2,both,Y015_044,2650.5
        CY2008Q2,female,Y045_084,700
        CY2008Q2,male,Y045_084,650
        CY2008Q2,female,Y085_999,12
        CY2008Q2,both,Total,5712.5
    """)
    assert totals(found) == [(2008, 15, 44, 2650.5), (2008, 45, 84, 1350)]
    assert found.ledger.table().query("used")["row"].tolist() == [3, 4, 6, 7]
    assert "4 of 8 rows are left out" in told(found)


def test_single_ages_and_starts_of_groups_are_told_apart(census):
    lines = [f"{age},1990,Both sexes,{age},{1000 - age}.5" for age in range(101)]
    found = census(",Time,Sex,AgeStart,Value\n" + "\n".join(lines))
    assert totals(found) == [(1990, age, age, 1000.5 - age) for age in range(15, 85)]
    found = census("Time,AgeStart,Value\n1990,0,900\n1990,15,500\n1990,50,200")
    assert totals(found) == [(1990, 15, 49, 500), (1990, 50, 84, 200)]


def test_a_group_across_15_or_85_gives_its_share_of_years_with_a_warning(census):
    found = census(HEADER + "2000,,10-19,1000\n2000,,20-79,3000\n2000,,80-89,60")
    assert totals(found) == [(2000, 15, 19, 500), (2000, 20, 79, 3000), (2000, 80, 84, 30)]
    assert "of ages 10-19, 5 in 10 are counted" in told(found)


def test_sexes_in_columns_or_in_different_age_groups_are_summed(census):
    assert totals(census("Ano;Idade;Homens;Mulheres\n2009;15+;1.200;1.350")) == [
        (2009, 15, 84, 2550)
    ]
    found = census(HEADER + "2000,f,15-29,1\n2000,f,30-49,2\n2000,m,15-49,4\n2000,both,50+,8")
    assert totals(found) == [(2000, 15, 49, 7), (2000, 50, 84, 8)]


@pytest.mark.parametrize(("header", "adults"), [("Pop ('000)", 12_500), ("Pop 2000", 12.5)])
def test_a_header_may_say_that_its_counts_are_thousands(census, header, adults):
    found = census(f"year,age,{header}\n2000,15+,12.5", columns={"adults": header})
    assert totals(found) == [(2000, 15, 84, adults)]


DISTRICTS = {"a": (110, 90, 31), "b": (205, 170, 44), "c": (330, 310, 75), "d": (57, 41, 12)}
REGIONS = {"North": (315, 260, 75), "South": (387, 351, 87)}
COUNTRY = {"Land": (702, 611, 162)}


@pytest.mark.parametrize(
    "areas",
    [
        DISTRICTS,
        DISTRICTS | {"Total": COUNTRY["Land"]},
        COUNTRY | DISTRICTS,
        COUNTRY | REGIONS | DISTRICTS,
        REGIONS | DISTRICTS,
        COUNTRY | REGIONS | {name: DISTRICTS[name] for name in "acbd"},
        {"Total": COUNTRY["Land"]} | REGIONS | DISTRICTS,
    ],
)
def test_areas_within_areas_are_counted_once(census, areas):
    assert [each.adults for each in census(by_area(areas)).headcounts] == [702, 611, 162]


def test_areas_of_one_size_are_all_counted_and_named(census):
    found = census(by_area(dict.fromkeys("abc", (100, 100, 100))))
    assert [each.adults for each in found.headcounts] == [300, 300, 300]
    assert "'area' ('a', 'b', 'c')" in told(found)


def test_rows_that_may_be_the_same_people_are_refused_with_the_column_and_its_values(census):
    text = f"variant,{HEADER}low,2000,,15+,900\nhigh,2000,,15+,1100"
    with pytest.raises(hiv2sim.InputError, match=r"differ in 'variant' \('low', 'high'\)"):
        census(text)
    assert totals(census(text, where={"variant": "High"})) == [(2000, 15, 84, 1100)]
    assert totals(census(text, columns={"area": "variant"})) == [(2000, 15, 84, 2000)]
    with pytest.raises(hiv2sim.InputError, match="row 3: these ages are counted twice in 2000"):
        census(HEADER + "2000,,15-34,900\n2000,,25-44,800")


def test_a_lost_count_never_leaves_a_sum_short(census):
    text = HEADER + "2000,f,15-49,500\n2000,m,15-49,#REF!\n2000,f,50+,90\n2000,m,50+,80\n"
    assert totals(census(text)) == [(2000, 50, 84, 170)]
    assert totals(census(text + "2000,both,15-49,950"))[0] == (2000, 15, 49, 950)
    assert "has no row of these ages" in told(census(text.replace("2000,m,15-49,#REF!\n", "")))


def test_a_lost_area_is_not_taken_for_a_total(census):
    lines = "A,2000,f,15+,5\nA,2000,m,15+,4\nB,2000,both,15+,#REF!\nA,2010,both,15+,9"
    assert totals(census(f"area,{HEADER}{lines}")) == [(2010, 15, 84, 9)]


def test_the_row_limit_comes_after_where(census):
    text = "place,year,age_group,adults\n" + "".join(f"p{n},2000,15+,{n}\n" for n in range(10_001))
    with pytest.raises(hiv2sim.InputError, match="more than 10,000 rows"):
        census(text)
    found = census(text, where={"place": ["p7", "p9"]})
    assert totals(found) == [(2000, 15, 84, 16)]
    assert len(found.ledger.table()) == 10_001
