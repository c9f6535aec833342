import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.api.validations import Validation

MILESTONES = ["extinction_year", "last_infection_year", "below_threshold_year"]


def text_of(path):
    return re.sub(
        r"<(script|style).*?</\1>|<[^>]*>", " ", Path(path).read_text("utf-8"), flags=re.S
    )


def test_help_imports_nothing_heavy():
    code = "import sys, hiv2sim.cli.main as m; m.main([]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "reproduce" in loaded.stdout
    assert not {"numpy", "pandas", "pydantic", "numba", "matplotlib"} & set(loaded.stdout.split())


def test_every_public_name_can_be_imported():
    assert [getattr(hiv2sim, name).__name__ for name in hiv2sim.__all__] == hiv2sim.__all__


def test_run_prints_the_milestones_and_last_tells_the_lives(cli):
    ran = cli("run", "--replicates", 50, "--set", "transmission.beta=0.03", "--population", 2000)
    folder = Path("results/caio")
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    assert (ran.status, summary["format_version"], list(summary["milestones"])) == (
        0,
        2,
        MILESTONES,
    )
    for spread in summary["milestones"].values():
        assert re.search(rf"{spread['median']} +{spread['low']} to {spread['high']}", ran.out)
    assert "replicates/s" in ran.err
    stored = tomllib.loads((folder / "scenario.toml").read_text("utf-8"))
    assert (stored["transmission"]["beta"], stored["population"]["births"]) == (0.03, 76)
    replicates = pd.read_csv(folder / "replicates.csv")
    assert list(replicates)[:5] == ["replicate", *MILESTONES, "censored"]
    assert replicates["censored"].dtype == bool
    page = text_of(folder / "report.html")
    for phrase in (
        "HIV-2 dies out around",
        "research model",
        "chance alone",
        "is reconstructed",
        "R = 0.41",
    ):
        assert phrase in page

    told = cli("last", folder, "--replicate", 4, "--count", 2, "--out", "lives")
    persons = pd.read_csv("lives/persons.csv")
    assert f"In replicate 4 HIV-2 dies out in {replicates['extinction_year'][4]}" in told.out
    assert "The last to carry HIV-2" in told.out
    assert "The last to catch HIV-2" in told.out
    assert list(pd.read_csv("lives/events.csv")) == ["replicate", "person", "year", "age", "event"]
    tree = networkx.read_graphml("lives/tree.graphml", node_type=int)
    assert set(tree.edges) == set(
        persons.dropna(subset="infector")[["infector", "person"]].itertuples(False)
    )
    assert "already holds persons.csv" in cli("last", folder, "--out", "lives").err


def test_without_out_a_new_job_gets_a_new_folder_and_the_same_job_its_own(cli, monkeypatch):
    monkeypatch.setattr("hiv2sim.report.frame.save_figures", lambda *_: {})
    for seed in (1, 2, 1):
        assert cli("run", "--replicates", 3, "--seed", seed).status == 0
    assert [
        hiv2sim.load(folder).summary["seed"] for folder in sorted(Path("results").iterdir())
    ] == [1, 2]


EDGES = {
    "no one infected": (["population.hiv2_prevalence=0"], "No one has HIV-2 at the start", 1990),
    "an empty age group": (
        ["population.age_shares.35-44=0", "stochastic_from=1990"],
        "dies out around",
        None,
    ),
    "20 adults": (["population.adults=20", "population.births=0.76"], "dies out around", None),
    "never ends": (
        ["transmission.late_contact_ratio=2.5", "horizon=2080"],
        "HIV-2 has not died out by 2080 in 30 of 30 replicates",
        "after 2080",
    ),
}


@pytest.mark.parametrize("edge", EDGES)
def test_an_edge_case_gives_a_readable_answer_with_no_nan(cli, edge):
    settings, answer, extinction = EDGES[edge]
    flags = [part for setting in settings for part in ("--set", setting)]
    ran, told = (
        cli("run", "--replicates", 30, "--quiet", "--out", "r", *flags),
        cli("last", "r", "--out", "l"),
    )
    assert (ran.status, ran.err, told.status, told.err) == (0, "", 0, "")
    assert answer in text_of("r/report.html")
    results = hiv2sim.load("r")
    assert extinction in (None, results.milestones["median"]["extinction_year"])
    assert results.yearly.notna().all(axis=None)
    assert results.replicates["extinction_year"].isna().equals(results.replicates["censored"])
    shown = " ".join([ran.out, told.out, text_of("r/report.html"), text_of("l/last.html")])
    assert not re.search(r"\b(nan|inf|NA|NaN|None)\b(?![:;])", shown)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "cayo"], "Did you mean 'caio'?"),
        (["run", "--set", "transmission.beta"], "write KEY=VALUE"),
        (["run", "--set", "transmission.bta=1"], "Did you mean 'transmission.beta'?"),
        (["run", "--set", "therapy.effectiveness=1.2"], "must be at most 1"),
        (["run", "--replicates", "many"], "invalid int value"),
        (["last", "nowhere"], "not a results folder"),
        (["fit", "missing.csv"], "missing.csv: cannot be read"),
        (["validate", "--engine", "cohort"], "Use the compiled or mesa engine"),
        (["validate", "caio-war"], "works on the village model"),
        (
            ["sensitivity", "--set", "population.hiv2_prevalence=0.01"],
            "Give its own with --surveys",
        ),
        (["fit", "--out", "x" * 300], "cannot be used as a folder"),
        (["run", "x" * 300], "neither a built-in scenario nor a file"),
        (["reproduce", "schmidt2008", "--replicates", 0], "replicates must be"),
        (["reproduce", "fryer"], "Did you mean 'fryer2015'?"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, arguments, message):
    refused = cli(*arguments)
    assert (refused.status, refused.out, refused.err.count("\n")) == (2, "", 1)
    assert message in refused.err
    assert not Path("results").exists()


def test_a_replay_that_cannot_be_trusted_is_refused(cli, simulate, tmp_path):
    simulate(3, engine="cohort", out=tmp_path / "cohort")
    assert "cohort engine keeps counts, not people" in cli("last", "cohort").err
    simulate(3, adults=300, person=type("Mine", (hiv2sim.Person,), {}), out=tmp_path / "own")
    assert "your own class Mine" in cli("last", "own").err
    simulate(3, adults=300, out=tmp_path / "edited")
    assert (
        "replicate must be a whole number from 0 to 2"
        in cli("last", "edited", "--replicate", 3).err
    )
    table = pd.read_csv("edited/replicates.csv")
    table.assign(extinction_year=table["extinction_year"] + 1).to_csv(
        "edited/replicates.csv", index=False
    )
    assert "does not match the stored run: extinction_year" in cli("last", "edited").err


def test_scenarios_lists_them_and_prints_one_that_runs(cli):
    assert {"caio", "caio-refit", "guinea-bissau"} <= {
        line.split()[0] for line in cli("scenarios").out.splitlines()
    }
    Path("copy.toml").write_text(cli("scenarios", "caio-refit").out, encoding="utf-8")
    assert hiv2sim.scenario("copy.toml").transmission == hiv2sim.scenario("caio-refit").transmission


def test_validate_writes_a_page_and_exits_with_1_on_disagreement(cli, monkeypatch):
    checked = cli("validate", "--replicates", 40, "--out", "v")
    assert (checked.status, "Inconclusive" in checked.out) == (0, True)
    assert "Overlays" in text_of("v/report.html")
    monkeypatch.setattr(Validation, "verdict", "disagree")
    assert cli("validate", "--replicates", 2).status == 1


def test_a_fit_can_be_loaded_and_its_scenarios_run(cli):
    fitted = cli(
        "fit", "--replicates", 60, "--survey-year", 2030, "--survey-size", 2500, "--out", "f"
    )
    estimates = json.loads(Path("f/fit.json").read_text("utf-8"))["estimates"]
    assert all(each["low"] < each["value"] < each["high"] for each in estimates.values())
    assert (
        hiv2sim.scenario("f/scenario.toml").transmission.beta
        == estimates["transmission.beta"]["value"]
    )
    assert "A survey of 2,500 adults of all ages in 2030" in fitted.out
    loaded = hiv2sim.load("f")
    assert str(loaded) in fitted.out
    rerun = hiv2sim.run("f/scenario-uncertain.toml", replicates=60)
    assert rerun.summary["milestones"] == loaded.summary["milestones"]["with_uncertainty"]


def test_sensitivity_refits_every_row_and_combines_the_extremes(cli):
    assert cli("sensitivity", "--replicates", 150, "--out", "s").status == 0
    table = pd.read_csv("s/sensitivity.csv").set_index(["factor", "level"])
    assert len(table) == 18
    assert (
        table["beta"]["HIV-related mortality", "1.5 times"]
        > table["beta"]["HIV-related mortality", "half"]
    )
    assert table["extinction_year_mean_shift"].idxmax() == ("All together", "upper limit")
    assert table["extinction_year_mean_shift"].idxmin() == ("All together", "lower limit")
    assert Path("s/figures/tornado.pdf").exists()


def test_a_fit_never_replaces_the_users_scenario_and_a_run_never_a_fit(cli):
    Path("scenario.toml").write_text("horizon = 2150")
    assert "already holds scenario.toml" in cli("fit", "--out", ".", "--overwrite").err
    Path("fit.json").write_text("{}")
    assert "already holds scenario.toml" in cli("run", "--out", ".", "--overwrite").err
    assert Path("scenario.toml").read_text() == "horizon = 2150"


def test_sensitivity_leaves_out_a_row_that_cannot_run(monkeypatch):
    rows = {
        ("Therapy", level): {"therapy.coverage_scale": float(level)} for level in ("0.5", "1.5")
    }
    monkeypatch.setattr("hiv2sim.calibration.village.sensitivity.sensitivity_changes", lambda: rows)
    with pytest.warns(hiv2sim.InputWarning, match=r"left out\. Therapy: 1\.5"):
        table = hiv2sim.sensitivity("caio-treat-90", replicates=5).table
    assert list(table["level"]) == ["", "0.5", "lower limit", "upper limit"]


def test_a_users_text_stays_text_in_pages_figures_and_tables(cli):
    name = "=1+1 <script>alert(1)</script> $\\frac$"
    Path("odd.toml").write_text(f"name = '{name}'\ndescription = '{name}'\n", encoding="utf-8")
    assert cli("compare", "caio", "odd.toml", "--replicates", 5, "--out", "c").status == 0
    assert set(pd.read_csv("c/comparison.csv")["scenario"]) == {f"'{name}"}
    pages = list(Path("c").rglob("report.html"))
    assert len(pages) == 3
    assert not any("<script>alert" in page.read_text("utf-8") for page in pages)
    assert "&lt;script&gt;alert" in Path("c/report.html").read_text("utf-8")


def test_results_plot_and_save_from_python(tmp_path):
    results = hiv2sim.run(replicates=20)
    assert results.plot("milestones").axes[0].get_title("left") == "a  HIV-2 dies out"
    with pytest.raises(hiv2sim.InputError, match="Did you mean 'course'"):
        results.plot("cours")
    results.save(tmp_path)
    assert hiv2sim.load(tmp_path).replicates.equals(results.replicates)
    assert len(hiv2sim.run(replicates=25, out=tmp_path).replicates) == 25
