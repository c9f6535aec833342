import shutil
from pathlib import Path

import pandas as pd
import pytest

from hiv2sim.calibration.partnerships import claims
from hiv2sim.calibration.partnerships import reproduction as running
from hiv2sim.calibration.runs import Runs
from hiv2sim.data.partnerships.fitted import shipped_calibration
from hiv2sim.data.partnerships.published import TABLE_2, TABLE_2_COLUMNS
from hiv2sim.report.frame import write_page
from hiv2sim.report.page import Explorer, Plot, Table
from hiv2sim.report.partnerships import reproduction, run
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.partnerships.model import MODEL
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import make_job, run_job
from hiv2sim.scenarios.storage.results import Results

pytestmark = pytest.mark.filterwarnings("ignore:Too few women")  # The villages are tiny.

SMALL = {"start_year": 1945, "demography.population": 2000, "hiv2.introduced_share": 1.0}


def results_of(changes):
    return run_job(make_job(load_scenario("caio-war", SMALL | changes)), 2, jobs=1)


def test_the_report_opens_with_the_peak_and_the_last_year_of_the_mean_curve(tmp_path):
    results = results_of({})
    curve = results.rows().set_index("year")["prevalence_mean"]
    write_page(run.page(results), tmp_path)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"peaks at {curve.max():.1%} of adults in {curve.idxmax()}" in html
    assert f"is at {curve[2010]:.1%} in 2010" in html
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {
        "course",
        "by-age",
        "drivers",
    }


def test_a_run_that_ends_before_the_virus_arrives_says_so():
    page = run.page(results_of({"horizon": 1947}))
    assert page.answer.startswith("No year up to 1947 starts with anyone infected with HIV-2")
    assert all(plot.draw().axes for plot in page.plots.values())


def test_introductions_that_die_out_are_counted_and_their_lives_shown():
    page = run.page(results_of({"hiv2.transmission": [0.0] * 4, "hiv2.stage_weeks": [50] * 4}))
    assert any("HIV-2 in 2 of 2" in getattr(block, "text", "") for block in page.blocks)
    (explorer,) = (block for block in page.blocks if isinstance(block, Explorer))
    assert [state for state, _ in explorer.data[0]["legend"]] == ["uninfected", "infected"]


def test_a_forecast_from_kept_runs_opens_with_its_end_and_gives_the_share_kept():
    ending = {"hiv2.stage_weeks": [30, 150, 100, 20], "hiv2.transmission": [0.002] * 4}
    rule = {"years": [1955], "low": [0.006], "high": [1]}
    results = results_of(ending | {"agreement": rule, "horizon": 2050, "demography.growth_rate": 0})
    page, tries = run.page(results), results.replicates["tries"].sum()
    assert f"dies out is {results.replicates['extinction_year'].min()} (" in page.answer
    assert f"2 replicates kept of {tries} tried ({2 / tries:.1%})" in page.title
    assert page.plots["course"].draw().axes


def test_a_stored_run_still_gives_its_report():
    stored = Results.read(Path(__file__).parents[2] / "stored" / "partnerships-1")
    assert all(plot.draw().axes for plot in run.page(stored).plots.values())


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    return Runs(2, Workers(1), tmp_path_factory.mktemp("runs"))


@pytest.fixture(scope="module")
def tiny_reproduction(asked):
    def lenient(name, settings=None, population=None):
        """Hardly any village of 500 agrees with the surveys."""
        if name == "caio-second-opinion":
            settings = {"horizon": 2100, "agreement": {"low": [0, 0, 0], "high": [1, 1, 1]}}
        return load_scenario(name, settings, population)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "load_scenario", lenient)
        yield running.reproduce(asked, population=500)


def test_a_second_reproduction_goes_on_from_the_runs_that_were_kept(
    tiny_reproduction, asked, monkeypatch
):
    shutil.rmtree(asked.folder / "caio-war-longer")
    simulate, simulated = MODEL.simulate, []

    def counting(job, replicates):
        simulated.append(job.scenario.name)
        return simulate(job, replicates)

    monkeypatch.setattr(MODEL, "simulate", counting)
    again = running.reproduce(asked, population=500)
    assert simulated == ["caio-war-longer"]
    for name, table in tiny_reproduction.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, check_dtype=False)


def test_each_row_of_table_2_runs_with_its_own_change_and_refit(tiny_reproduction, asked):
    refit = shipped_calibration()["refits"]["narrower_core"]["values"]
    both, alone = (
        Results.read(asked.folder / f"{base}-narrower-core").scenario
        for base in ("caio-war", "caio-war-no-hiv1")
    )
    for scenario in (both, alone):
        assert (scenario.sex_work.frequent_clients, scenario.sex_work.frequent_visits) == (0.02, 12)
        assert {key: scenario.value_of(key) for key in refit} == refit
    assert alone.hiv1.introduced_share == 0 < both.hiv1.introduced_share


def test_the_reproduction_judges_every_cell_of_table_2(tiny_reproduction):
    judged = tiny_reproduction.table.set_index("claim")
    assert judged.index.is_unique
    assert (
        judged.index.str.contains(
            "kills in|a fifth as|third as infectious as HIV-1:|visits a"
        ).sum()
        == 48
    )
    assert judged.loc["8% of men make 6 visits a year: HIV-1 in 2010 (%)", "published"] == 13.0
    assert list(judged.loc["People of all ages in 1997", ["within", "role"]]) == [False, "input"]
    later = judged.index.str.contains("2007|2010|[Pp]eak|without the war")
    assert set(judged["role"][later]) == {"predicted"}


def test_the_reproduction_draws_the_four_figures_and_the_forecast(tiny_reproduction):
    blocks = reproduction.blocks(tiny_reproduction)
    panels = {b.name: len(b.draw().axes) for b in blocks if isinstance(b, Plot)}
    assert panels == {
        "figure-1": 2,
        "figure-2": 4,
        "figure-3": 2,
        "figure-4": 4,
        "second-opinion": 2,
    }
    _, table_2, forecast, opinion, _ = (b.frame for b in blocks if isinstance(b, Table))
    assert len(table_2) == 1 + 7
    assert table_2["HIV-1 in 2010"].iloc[-1].startswith("4.9\n")
    assert "Without HIV-1" in list(forecast["Scenario"])
    assert opinion["Result"][0] == "No carrier by 2070"
    assert "nan" not in opinion.to_string()


def test_the_2007_survey_is_scored_at_its_own_ages(tiny_reproduction, asked):
    rows = Results.read(asked.folder / "caio-war").yearly.query("year == 2007 and sex == 'all'")
    counts = rows.set_index("age_group")[["infected_mean", "adults_mean"]]
    counts.loc["55+"] = counts.loc[["55-64", "65+"]].sum()
    by_age = counts["infected_mean"] / counts["adults_mean"]
    expected = by_age[["15-24", "25-34", "35-44", "45-54", "55+"]] @ [31, 20, 15, 12, 23] / 1.01
    later = tiny_reproduction.table.set_index("claim").filter(like="after the paper", axis=0)
    assert later["ours"].iloc[1] == pytest.approx(expected, abs=0.005)
    assert expected > 0
    assert list(later["published"]) == [3.6, 4.7, 0.9, 1.76]
    assert not later["baseline_within"].any()


@pytest.mark.parametrize(("error", "by_chance"), [(0.11, True), (0.09, False)])
def test_a_miss_is_put_down_to_chance_only_within_two_standard_errors(error, by_chance):
    rows = {name: dict(zip(TABLE_2_COLUMNS, v.results, strict=True)) for name, v in TABLE_2.items()}
    rows["longer"] |= {"hiv2_2010": 5.3 + 1.2 + 0.2, "hiv2_2010_error": error}
    (miss,) = (claim for claim in claims.sensitivity(rows) if not claim.within)
    assert ("Monte Carlo" in miss.note) == by_chance == bool(miss.note)


def test_guessing_that_no_row_of_table_2_differs_from_the_first_passes_19_of_24():
    rows = {name: dict.fromkeys(TABLE_2_COLUMNS, 0.0) for name in TABLE_2}
    guesses = [c.baseline_within for c in claims.sensitivity(rows) if c.role == "predicted"]
    assert (sum(guesses), len(guesses)) == (19, 24)
