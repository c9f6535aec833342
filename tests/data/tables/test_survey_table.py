import zipfile
from itertools import product

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hiv2sim
from hiv2sim.data.surveys import distinct_people, read_community

HEADER = "year,age_group,positive,tested\n"


def counts(rows):
    return [(r.age_group, round(r.positive, 3), round(r.size, 3)) for r in rows]


def unused(found):
    table = found.ledger.table()
    return dict(table.loc[~table["used"], ["row", "reason"]].to_numpy().tolist())


def told(found):
    return " ".join(found.warnings)


def test_ages_in_two_columns_lose_the_children_and_the_very_old_by_name(surveys):
    found = surveys("""
        survey_year,n_sample,n_seropositive,age_min,age_max
        2012.0,34.0,1.0,1.0,9.0
        2012.0,50.0,2.0,10.0,19.0
        2012.0,60.0,3.0,20.0,79.0
        2012.0,9.0,4.0,80.0,89.0
        2012.0,2.0,1.0,90.0,
    """)
    assert counts(found.hiv2) == [("20-79", 3, 60), ("80+", 4, 9)]
    assert unused(found) == {
        2: "younger than 15",
        3: "children are counted with the adults",
        6: "older than 84",
    }
    assert "3 of 5 rows are left out" in told(found)
    assert "row 5: the age group is cut at 84" in told(found)


def test_a_group_that_starts_just_before_15_is_used_with_a_warning(surveys):
    found = surveys(HEADER + "2000,13-49,5,100")
    assert counts(found.hiv2) == [("15-49", 5, 100)]
    assert "cut to start at 15" in told(found)


def test_groups_that_share_their_ends_do_not_overlap(surveys):
    found = surveys(HEADER + "2000,15-25,1,10\n2000,25-35,2,20")
    assert counts(found.hiv2) == [("15-24", 1, 10), ("25-34", 2, 20)]
    assert "15-25 is read as ending at 24" in told(found)


def test_starts_of_groups_are_not_taken_for_single_ages_in_silence(surveys):
    text = "year,age,positive,tested\n2000,15,1,10\n2000,25,2,20\n2000,35,3,30"
    assert "--column 'age_min=age'" in told(surveys(text))
    rows = surveys(text, columns={"age_min": "age"}).hiv2
    assert [row.age_group for row in rows] == ["15-24", "25-34", "35-44"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("share,tested", "0.005,2000"),
        ("percent,tested", "0.5,2000"),
        ("Prevalence (%),Sample size", '0.5,"2,000"'),
        ("HIV-2 %,tested", "0.5,2000"),
        ("prevalence,tested", "0.5%,2000"),
        ("percent,tested,effective_size", "0.5,5000,2000"),
        ("percent,tested,deff", "0.5,5000,2.5"),
        ("positive,negative", "10,1990"),
        # The standard error of 10 in 2,000 is 0.0015772.
        ("share,se", "0.005,0.0015772"),
        ("percent,low,high", "0.5,0.19088,0.80912"),
        ("percent,95% CI", "0.5,(0.19088–0.80912)"),
        ("prevalence,Count,lb,ub", "0.005,2000,0.0024,0.0092"),
        ("prevalence,Count,lb,ub", "0.5,2000,0.24,0.92"),
    ],
)
def test_each_way_to_give_ten_in_two_thousand_gives_that(surveys, header, cells):
    (row,) = surveys(f"year,age_group,{header}\n2016,15+,{cells}").hiv2
    assert (row.positive, row.size) == pytest.approx((10, 2000), rel=1e-4)


def test_none_positive_with_an_upper_limit_gives_the_size_of_the_exact_interval(surveys):
    (row,) = surveys("year,age_group,share,low,high\n2016,all,0,0,0.3085").hiv2
    assert (row.positive, row.size) == pytest.approx((0, 10), rel=1e-3)


def test_a_prevalence_that_may_be_a_share_or_a_percent_is_refused(surveys):
    text = "year,age_group,prevalence,tested\n2016,15-34,0.4,1000\n2016,35+,{},1000"
    with pytest.raises(hiv2sim.InputError, match=r"is 0\.9 90% or 0\.9%"):
        surveys(text.format(0.9))
    assert counts(surveys(text.format(1.9)).hiv2) == [("15-34", 4, 1000), ("35+", 19, 1000)]


def test_a_size_far_above_what_its_limits_imply_gets_a_warning(surveys):
    text = "year,age_group,percent,low,high,tested\n2016,all,0.5,0.19088,0.80912,4000"
    assert "about 2 times what the limits imply" in told(surveys(text))
    assert surveys(text, columns={"tested": ""}).hiv2[0].size == pytest.approx(2000, rel=1e-4)


@pytest.mark.parametrize(
    ("cells", "sizes"),
    [
        (('"2,260"', "900"), [2260, 900]),
        (("2.260", "2.000"), [2260, 2000]),
        (('"2,000"', '"3,000"'), [2000, 3000]),
        (("900.000", "2260.000"), [900, 2260]),
        (("210.00000000000003", "1 480"), [210, 1480]),
    ],
)
def test_a_number_of_people_is_read_beside_the_rest_of_its_column(surveys, cells, sizes):
    found = surveys(HEADER + "2000,all,5,{}\n2001,all,5,{}".format(*cells))
    assert [row.size for row in found.hiv2] == sizes


def test_a_column_of_three_zeros_may_mean_two_things(surveys):
    with pytest.raises(hiv2sim.InputError, match="ambiguous: 900000 or 900"):
        surveys(HEADER + "2000,all,5,900.000\n2001,all,5,800.000")


@pytest.mark.parametrize("sexes", ["f m both", "0 1 total", "H M HM", "1 2 3", "Femmes Hommes "])
def test_sexes_are_different_people_and_their_total_is_not_counted_again(surveys, sexes):
    lines = zip(sexes.split(" "), ("15,180", "9,130", "24,310"), strict=True)
    found = surveys("sex," + HEADER + "\n".join(f"{sex},1997,all,{cells}" for sex, cells in lines))
    assert counts(found.hiv2) == [("all", 15, 180), ("all", 9, 130)]
    assert distinct_people(found.hiv2) == found.hiv2
    assert list(unused(found)) == [4]
    assert "cover the same" not in told(found)


def test_a_third_code_for_sex_that_is_no_sum_is_refused(surveys):
    with pytest.raises(hiv2sim.InputError, match="'1', '2', '3', and one may be a total"):
        surveys("sex," + HEADER + "1,1997,all,1,10\n2,1997,all,2,20\n3,1997,all,2,25")


def test_a_table_by_age_and_again_by_sex_counts_everyone_once(surveys):
    found = surveys("""
        year,age_group,sex,positive,tested
        2000,all,both,30,1000
        2000,all,f,20,600
        2000,all,m,10,400
        2000,15-34,both,5,700
        2000,35+,both,25,300
    """)
    assert counts(found.hiv2) == [("15-34", 5, 700), ("35+", 25, 300)]


def test_a_total_beside_some_of_its_parts_gives_the_rest(surveys):
    found = surveys("sex," + HEADER + "both,2000,all,30,1000\nf,2000,all,20,600")
    assert [(r.sex, r.positive, r.size) for r in found.hiv2] == [
        ("male", 10, 400),
        ("female", 20, 600),
    ]
    found = surveys(HEADER + "2000,all,30,1500\n2000,0-14,1,500\n2000,15-34,4,700")
    assert counts(found.hiv2) == [("35+", 25, 300), ("15-34", 4, 700)]
    assert "row 2: it is a total that holds other rows" in told(found)
    assert distinct_people(found.hiv2) == found.hiv2


@settings(max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.randoms(use_true_random=True))
def test_any_totals_in_any_order_leave_each_person_counted_once(surveys, random):
    ages = {"15-24": [0], "25-49": [1], "50+": [2], "15-49": [0, 1], "all": [0, 1, 2]}
    sexes, sites = ({a: [0], b: [1], "Total": [0, 1]} for a, b in ("fm", "AB"))
    tested = np.array([random.randint(50, 900) for _ in range(12)]).reshape(3, 2, 2)
    lines = [
        f"{site},{sex},2000,{age},{(cells // 9).sum()},{cells.sum()}"
        for age, sex, site in product(ages, sexes, sites)
        if (cells := tested[np.ix_(ages[age], sexes[sex], sites[site])]).size == 1
        or random.random() < 0.5
    ]
    random.shuffle(lines)
    rows = surveys(f"site,sex,{HEADER}" + "\n".join(lines)).hiv2
    assert sum(row.size for row in rows) == tested.sum()
    assert sum(row.positive for row in rows) == (tested // 9).sum()


def test_a_total_that_its_parts_use_up_leaves_no_rest(surveys):
    found = surveys(HEADER + "2000,15-24,1,100\n2000,25-49,2,200\n2000,all,3,300")
    assert unused(found) == {4: "a total of other rows; the same people as rows 2-3"}


@pytest.mark.parametrize("whole", ["Total", "", "Guinea-Bissau"])
def test_areas_are_named_and_their_total_is_not_counted_again(surveys, whole):
    found = surveys(
        f"region,{HEADER}{whole},2000,all,9,300\nOio,2000,all,4,100\nGabú,2000,all,5,200"
    )
    assert counts(distinct_people(found.hiv2)) == [("all", 4, 100), ("all", 5, 200)]
    assert list(unused(found)) == [2]
    assert "'region' ('Oio', 'Gabú')" in told(found)


def test_another_column_that_tells_rows_apart_is_named_with_its_values(surveys):
    text = f"kit,{HEADER}rapid,2000,all,14,300\nblot,2000,all,9,290"
    found = surveys(text)
    assert "differ in 'kit' ('rapid', 'blot')" in told(found)
    assert [row.shares_people_with for row in found.hiv2] == [(3,), (2,)]
    assert counts(distinct_people(found.hiv2)) == [("all", 14, 300)]
    assert len(distinct_people(surveys(text, columns={"area": "kit"}).hiv2)) == 2


def test_a_row_of_another_study_is_not_taken_out_of_a_total(surveys):
    found = surveys(f"study,{HEADER}clinic,2000,15-24,4,100\nhomes,2000,all,9,300")
    assert counts(found.hiv2) == [("15-24", 4, 100), ("all", 9, 300)]
    assert "'study' ('clinic', 'homes')" in told(found)


@pytest.mark.parametrize(
    "text",
    [
        f"virus,{HEADER}HIV-2,2000,all,23,277\nHIV-1,2000,all,14,277\nHTLV-1,2000,all,9,277",
        f"kind,{HEADER}VIH 2,2000,all,23,277\nVIH1,2000,all,14,277",
        f"HIV,{HEADER}2,2000,all,23,277\n1,2000,all,14,277",
        f"measure,{HEADER}HIV-2 prevalence,2000,all,23,277\nHIV-1 prevalence,2000,all,14,277",
        f"virus,{HEADER}HIV-2,2000,all,20,277\nHIV-1,2000,all,11,277\nHIV-1+2,2000,all,3,277",
        f"virus,{HEADER}HIV-2,2000,all,23,277\nHIV-1,2000,all,14,277\nHIV-1/2,2000,all,34,277",
        f"virus,{HEADER}HIV-2 (incl. dual),2000,all,23,277\nHIV-1 only,2000,all,11,277\n"
        "dual,2000,all,3,277",
        "year,age_group,HIV-1,HIV-2,tested\n2000,all,14,23,277",
        "year,age_group,hiv1_positive,positive,tested\n2000,all,14,23,277",
        "year,age,HIV positive,HIV-1 only,HIV-2 only,Dual,N\n2000,all,34,11,20,3,277",
    ],
)
def test_each_virus_has_its_own_rows_and_dual_infections_count_for_both(surveys, text):
    found = surveys(text)
    assert (counts(found.hiv2), counts(found.hiv1)) == ([("all", 23, 277)], [("all", 14, 277)])


def test_a_file_of_hiv1_alone_is_never_fitted_as_hiv2(surveys):
    with pytest.raises(hiv2sim.InputError, match="only HIV-1"):
        surveys(f"virus,{HEADER}HIV-1,2000,all,14,277")
    with pytest.raises(hiv2sim.InputError, match="no column was found for positive") as refusal:
        surveys("year,age_group,HIV-1 positive,tested\n2000,all,14,277")
    assert "positive=HIV-1" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"HIV-1 in the capital\n{HEADER}2000,all,5,100", "speaks of HIV-1"),
        ("year,age,HIV positive,tested\n2000,all,5,100", "names no type of HIV"),
        ("year,age,n,%\n2000,all,100,5", "'n' is read as the number tested"),
        (
            f"sex,{HEADER}1,2000,all,5,100\n3,2000,all,9,300",
            "'1', '3' in 'sex' are read as the two",
        ),
        (f"sex,{HEADER}f,2000,all,5,100", "of one sex alone"),
        (f"virus,{HEADER}HIV-2 only,2000,all,5,100", "it lacks dual infections"),
        (f"{HEADER}2000,all,5,100\nTotal,,5,100", "a total with no year (row 3)"),
        (f"{HEADER}2000,15+,5,100\n2000,Unknown,1,7", "their age is not known (row 3)"),
        (f"{HEADER}2014-2016,all,5,100", "2014-2016 is read at its middle, as the year 2015"),
        (
            f"arm,{HEADER}"
            + "".join(f"{arm},{year},all,1,9\n" for arm in "12" for year in (2000, 2001)),
            "differ in 'arm' ('1', '2')",
        ),
    ],
)
def test_a_reading_that_the_user_may_not_mean_gets_a_warning(surveys, text, warning):
    assert warning in told(surveys(text))


def test_no_row_vanishes(surveys):
    found = surveys("""
        site,year,age_group,positive,tested
        #2,1997,all,21,148
        #REF!,2007,all,13,287
        # a comment
        # B,2008,all,13,287
        B,2009,all,#DIV/0!,287
        B,2010,all,NA,287
        B,2011,all,0,0
        #REF!,#REF!,#REF!,#REF!,#REF!
        #2,1997,all,21,148
    """)
    assert counts(found.hiv2) == [("all", 21, 148), ("all", 13, 287)]
    assert unused(found) == {
        5: "commented out with #",
        6: "positive is #DIV/0!",
        7: "positive is empty",
        8: "tested is 0",
        9: "year is #REF!",
        10: "a repeat of another row; the same people as row 2",
    }
    assert "6 of 8 rows are left out" in told(found)


def test_the_caller_can_leave_out_more_rows(surveys):
    found = surveys("year,age_group,HIV-1,HIV-2,tested\n2000,all,14,23,277\n2001,all,14,23,277")
    assert unused(found.without(found.hiv1, "too early")) == {}
    fewer = found.without(found.hiv2[:1], "too early")
    assert (len(fewer.hiv2), len(fewer.hiv1), unused(fewer)) == (1, 2, {2: "too early"})
    assert "1 of 2 rows is left out: too early (row 2)" in told(fewer)


def test_a_workbook_shows_its_unsaved_formulas_and_its_percent_signs(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["year", "age_group", "percent", "tested"])
    book.active.append([2000, "all", 0.074, 1000])
    book.active["C2"].number_format = "0.0%"
    book.active.append([2001, "all", "=C2", 1000])
    book.active.append(["=A3+1", "=B3", "=C3", "=D3"])
    book.save(tmp_path / "book.xlsx")
    found, _ = read_community(tmp_path / "book.xlsx")
    assert counts(found.hiv2) == [("all", 74, 1000)]
    assert unused(found) == {
        3: "percent is a formula with no saved value",
        4: "year is a formula with no saved value",
    }


def test_an_ods_file_reads_with_the_sheets_own_row_numbers(tmp_path):
    def row(*cells):
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        number = '<table:table-cell office:value-type="float" office:value="{}"/>'
        written = ((text if isinstance(cell, str) else number).format(cell) for cell in cells)
        return f"<table:table-row>{''.join(written) or '<table:table-cell/>'}</table:table-row>"

    rows = row() + row(*HEADER.strip().split(",")) + row(2000, "15-49", 7, 1200)
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    (found,) = read_community(tmp_path / "book.ods")[0].hiv2
    assert (found.row, *counts([found])) == (3, ("15-49", 7, 1200))
