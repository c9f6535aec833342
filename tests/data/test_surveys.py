import datetime
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.data.surveys import read_surveys

CLEAN = """\
measure,year,end_year,age_group,positive,tested,person_years
prevalence,1990,,all,230,2770,
prevalence,1997,,15-24,12,900,
prevalence,1997,,55+,80,600,
incidence,1990,1997,all,51,,10653.5
"""
MEANING = [
    ("prevalence", 1990, 1990, "all", 230, 2770, False),
    ("prevalence", 1997, 1997, "15-24", 12, 900, False),
    ("prevalence", 1997, 1997, "55+", 80, 600, False),
    ("incidence", 1990, 1997, "all", 51, 10653.5, True),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def meaning(source):
    return [
        (r.measure, r.year, r.end_year, r.age_group, r.positive, r.size, r.per_person_year)
        for r in read_surveys(source)
    ]


def saved(folder, content):
    path = folder / "survey.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(folder, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(folder / "survey.xlsx")
    return folder / "survey.xlsx"


def typed_rows():
    header, *lines = (line.split(",") for line in CLEAN.splitlines())
    numbers = [[float(c) if c.replace(".", "").isdigit() else c or None for c in r] for r in lines]
    return [header, *numbers]


VARIANTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": EUROPEAN,
    "thousands and decimals": EUROPEAN.replace("10653,5", "10.653,5").replace("2770", "2\u202f770"),
    "quoted thousands": CLEAN.replace("10653.5", '"10,653.5"'),
    "a thousands comma": CLEAN.replace("2770", '"2,770"').replace("10653.5", '"10,653.5"'),
    "a thousands point": EUROPEAN.replace("2770", "2.770"),
    "no measure": "".join(line.partition(",")[2] + "\n" for line in CLEAN.splitlines()),
    "portuguese": "Medida,Ano,Ano final,Faixa etária,Positivos,Nº de testados,Pessoas-ano\n"
    + CLEAN.partition("\n")[2].replace("15-24", "15 a 24 anos").replace("55+", "55 e mais"),
    "french": "Mesure;Année;Année de fin;Tranche d'âge;Positifs;Nombre testés;Personnes-années\n"
    + EUROPEAN.partition("\n")[2].replace("15-24", "15 à 24 ans").replace("all", "Ensemble"),
    "a period in one cell": CLEAN.replace("1990,1997,all", "1990-1997,,all"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("55+", "≥55").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Inquérito de Caió\n" + EUROPEAN.replace("15-24", "15–24")).encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "upper case": CLEAN.upper(),
    "spaced header": CLEAN.replace("age_group", " Age Group ").replace("person_y", "Person-Y"),
    "title and empty rows": "Table 1, surveys;;\n\n" + CLEAN.replace("\nprev", "\n,,,,,,\n\nprev"),
    "excel's sep line": "sep=;\n" + EUROPEAN,
    "words for ages": CLEAN.replace("15-24", "15 to 24 years").replace("55+", ">= 55"),
    "guarded text": CLEAN.replace("15-24", "'15-24"),
    "missing as NA": CLEAN.replace(",,", ",NA,"),
    "floats from pandas": CLEAN.replace("2770", "2770.0").replace("1997,all", "1997.0,all"),
    "french measures": CLEAN.replace("prevalence", "Prévalence"),
    "extra columns": "".join(f"x,{line},note\n" for line in CLEAN.splitlines()),
    "repeated header": CLEAN + CLEAN.splitlines()[0],
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.filterwarnings("ignore:.*1990-1997 is read from the start of 1990")
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, variant):
    assert meaning(saved(tmp_path, VARIANTS[variant])) == MEANING


def test_a_workbook_and_a_data_frame_read_as_the_clean_file(tmp_path):
    assert meaning(workbook(tmp_path, [["Title"], [], *typed_rows()])) == MEANING
    assert meaning(pd.read_csv(saved(tmp_path, CLEAN))) == MEANING


def test_a_footnote_is_skipped_with_a_warning(tmp_path):
    with pytest.warns(hiv2sim.InputWarning, match="row 6: skipped as a note"):
        assert meaning(saved(tmp_path, CLEAN + "Source: the field team")) == MEANING


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10653.5", "10.653", "row 5: person_years is '10.653', which is ambiguous"),
        ("10653.5", "10653,5", "row 5: 8 cells stand under a header of 7"),
        ("2770", "2,770", "row 2: a prevalence row has one year and a number tested"),
        ("12,900", "912,900", "row 3: more positives (912) than tested (900)"),
        ("12,900", "1.3%,900", "row 3: positive is '1.3%', which is not a number"),
        ("12,900", "0.13,900", "row 3: positive is 0.13, which is not a whole number"),
        ("12,900", "-12,900", "row 3: positive is -12"),
        ("15-24", "15-Jan", "row 3: age_group is '15-Jan': Excel seems"),
        ("15-24", "01/05/2024", "Excel seems to have turned the age group into a date"),
        ("15-24", "24-15", "row 3: age_group: the age group '24-15' must run upwards"),
        ("15-24", "young", "'young' is not an age group"),
        ("incidence", "incidense", "row 5: unknown measure 'incidense'. Did you mean 'incidence'"),
        ("1990,1997", "1997,1990", "row 5: end_year, 1990, must come after year, 1997"),
        ("1990,,", "90,,", "row 2: year is 90, which is not a year"),
        ("positive", "found", "no column was found for positive"),
        ("end_year", "Year", "row 1: two columns are 'year'"),
        (
            "prevalence,1997,,55+,80,600,",
            "prevalence;1997;;55+;80;600;",
            "row 4: its cells are separated",
        ),
        (CLEAN, "", "no header was found"),
        (CLEAN, CLEAN.splitlines()[0], "there are no rows under the header"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_row(tmp_path, old, new, message):
    with pytest.raises(hiv2sim.InputError) as refusal:
        read_surveys(saved(tmp_path, CLEAN.replace(old, new)))
    assert message in str(refusal.value)
    assert "survey.csv" in str(refusal.value)


def test_a_date_cell_and_two_tables_in_a_workbook_are_refused(tmp_path):
    rows = typed_rows()
    with pytest.raises(hiv2sim.InputError, match="each hold such a table"):
        read_surveys(workbook(tmp_path, rows, rows))
    rows[2][3] = datetime.datetime(2024, 1, 15)
    with pytest.raises(hiv2sim.InputError, match=r"row 3: .* into a date"):
        read_surveys(workbook(tmp_path, rows))


def test_inputs_past_the_limits_are_refused_with_their_size(tmp_path):
    path = workbook(tmp_path, typed_rows())
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(120_000_000))
    with pytest.raises(hiv2sim.InputError, match="expands to 120 MB, and the limit is 100 MB"):
        read_surveys(path)
    with pytest.raises(hiv2sim.InputError, match="more than 10,000 rows"):
        read_surveys(saved(tmp_path, CLEAN * 2600))
    with pytest.raises(hiv2sim.InputError, match="is 51 MB, and the limit is 50 MB"):
        read_surveys(saved(tmp_path, bytes(51_000_000)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0 old", "If it has a password"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        (b"\x89PNG\0\0\0\0\x81", "not text"),
    ],
)
def test_a_file_of_another_kind_is_refused(tmp_path, content, message):
    with pytest.raises(hiv2sim.InputError, match=message):
        read_surveys(saved(tmp_path, content))


def test_survey_intervals_are_the_exact_ones():
    prevalence, *_, incidence, _ = read_surveys()
    # Clopper-Pearson for 0 of 10, and the exact Poisson limits for 51 events, from tables.
    assert replace(prevalence, positive=0, size=10).estimate() == pytest.approx(
        (0, 0, 0.3085), abs=1e-4
    )
    assert [10653 * x for x in incidence.estimate()] == pytest.approx([51, 37.97, 67.06], abs=0.01)


def test_a_damaged_workbook_is_not_taken_for_text(tmp_path):
    (path := tmp_path / "surveys.xlsx").write_bytes(b"\x89\0\0\0\xff\xd8\x01")
    with pytest.raises(hiv2sim.InputError, match="workbook is damaged"):
        read_surveys(path)
