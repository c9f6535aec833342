import shlex

import pandas as pd
import pytest

import hiv2sim
from hiv2sim.cli.main import main
from hiv2sim.data.surveys import Choices, read_community

SURVEY = "Site,year,age_group,positive,tested\nA,1997,all,9,100\nB,1997,all,7,200\nC,1997,all,1,50"
CENSUS = "Zone,Site,age_group,Heads\nN,A,15+,1000\nS,B,15+,3000"
NAMED = {"columns": {"adults": "heads"}, "values": {"year": 1990}}


@pytest.fixture
def both(save):
    def read(**choices):
        files = save(SURVEY, "survey.csv"), save(CENSUS, "census.csv")
        found, counted = read_community(*files, Choices(**NAMED | choices))
        return sum(row.size for row in found.hiv2), counted.headcounts[0].adults

    return read


def test_a_choice_goes_to_each_file_that_has_the_header_unless_it_is_aimed(both):
    assert both() == (350, 4000)
    assert both(where={"zone": "s"}) == (350, 3000)
    assert both(where={"SITE": "a"}) == (100, 1000)
    assert both(where={"census:site": "A", "surveys:site": ["B", "C"]}) == (250, 1000)
    assert both(where={"year": 1997.0, "zone": "N"}) == (350, 1000)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"where": {"town": "A"}}, "survey.csv has no column 'town'.*census.csv has no column"),
        ({"where": {"site": "C"}}, "census.csv: no row meets --where site=C.*holds 'A', 'B'"),
        ({"where": {"zone": "N", "site": "B"}}, "no row meets every --where"),
        ({"columns": {"adults": "Folk"}}, "has no column 'Folk'"),
        ({"columns": {"adult": "Heads"}}, "Did you mean 'adults'"),
        ({"values": {"surveys:year": 2000}}, "year is given already"),
        ({"values": {"sex": "f"}}, "both files lack sex"),
        ({"where": ["site=A"]}, "where must be a dict"),
    ],
)
def test_a_choice_that_meets_nothing_is_refused(both, choices, message):
    with pytest.raises(hiv2sim.InputError, match=message):
        both(**choices)


def test_a_choice_with_no_file_is_refused():
    with pytest.raises(hiv2sim.InputError, match="no such file was given"):
        read_community(None, None, Choices(where={"year": 1997}))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("my survey.csv", "Round,Who,Seen,Found\n1997,15-49,3000,240"),
        ("survey_1997.csv", "Who,Level (pct. of all),Seen\n15-49,8.0001,3000"),
        ("survey.csv", "Survey of 1997\nage,prevalence,n\n15-49,8,3000"),
        ("survey.csv", "year,age,prevalence,tested\n1997,15-49,0.08,3000"),
        ("survey.csv", "year,age,n,N\n1997,15-49,240,3000"),
        ("survey.csv", "year,age,positive,Seen\n1997,15-49,240,3000"),
    ],
)
def test_the_command_that_an_error_suggests_works(save, tmp_path, capsys, monkeypatch, name, text):
    def read_only(surveys, columns=None, where=None, values=None, **_):
        rows.extend(read_community(surveys, None, Choices(columns, where, values))[0].hiv2)
        raise SystemExit

    rows = []
    monkeypatch.chdir(tmp_path)
    assert main(["fit", str(save(text, name))]) == 2
    program, *arguments = shlex.split(capsys.readouterr().err.splitlines()[-1])
    assert program == "hiv2sim"
    monkeypatch.setattr(hiv2sim, "fit", read_only)
    with pytest.raises(SystemExit):
        main(arguments)
    assert [(r.year, r.age_group, round(r.positive), r.size) for r in rows] == [
        (1997, "15-49", 240, 3000)
    ]


def test_an_error_lists_the_headers_found_and_missing_for_both_files(save):
    with pytest.raises(hiv2sim.InputError) as refusal:
        read_community(
            save("age,positive,tested\nall,1,9", "s_1997.csv"), save(CENSUS, "c_1990.csv")
        )
    message = str(refusal.value)
    assert "no column was found for year, adults" in message
    assert "'Zone', 'Site', 'age_group', 'Heads'" in message
    assert message.endswith(
        "--value surveys:year=1997 --value census:year=1990 --column census:adults=Heads"
    )


def test_a_data_frame_is_told_its_keywords():
    frame = pd.DataFrame({"year": [1997], "age": ["all"], "Found": [9], "tested": [100]})
    with pytest.raises(hiv2sim.InputError, match=r"columns=\{'positive': 'Found'\}"):
        read_community(frame)


def test_a_fit_lists_every_row_and_keeps_its_text_from_running_as_a_formula(save, tmp_path):
    path = save("""
        Site,year,age_group,sex,positive,tested
        A,1990,all,,230,2770
        A,1997,all,,247,3127
        A,2007,all,,135,2872
        B,2007,+cmd,@SUM(A1),1,10
    """)
    out = tmp_path / "fit"
    assert (
        main(["fit", str(path), "--where", "site=a", "--replicates", "0", "--out", str(out)]) == 0
    )
    table = pd.read_csv(out / "observations.csv")
    assert table[["row", "tested", "used"]].to_numpy().tolist() == [
        [2, 2770, True],
        [3, 3127, True],
        [4, 2872, True],
        [5, 10, False],
    ]
    assert table.loc[3, ["age_group", "sex"]].tolist() == ["'+cmd", "'@SUM(A1)"]
    assert len(hiv2sim.load(out).tables["observations"]) == 4


def test_sensitivity_takes_the_same_flags(save, capsys):
    path = save(SURVEY.replace("tested", "Seen"))
    assert main(["sensitivity", "--surveys", str(path), "--where", "site=A"]) == 2
    command = f"hiv2sim sensitivity --surveys {path} --where site=A --column tested=Seen"
    assert command in capsys.readouterr().err
