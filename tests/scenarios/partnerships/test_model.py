"""The partnership model in the shared runner, results folder and replay."""

import statistics
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.partnerships.model import MODEL
from hiv2sim.scenarios.partnerships.shortage import shortage_warning
from hiv2sim.scenarios.partnerships.tables import parts_of, pooled_tables, standardised_percent
from hiv2sim.scenarios.running.replay import replay
from hiv2sim.scenarios.running.runner import make_job, run_job
from hiv2sim.scenarios.storage.results import Results

SMALL = {
    "start_year": 1945,
    "demography.population": 2500,
    "hiv2.introduced_share": 1.0,
    "hiv2.transmission": [0.02, 0.002, 0.004, 0.01],
}
ENDING = SMALL | {"hiv2.stage_weeks": [30, 150, 100, 20], "hiv2.transmission": [0.002] * 4}


def run(changes, replicates=4, name="caio-war", seed=1, **options):
    return run_job(make_job(load_scenario(name, changes), seed=seed), replicates, **options)


@pytest.fixture(scope="module")
def results():
    return run(SMALL, jobs=1)


def test_a_replicate_depends_on_neither_the_batch_nor_the_workers(results, monkeypatch):
    monkeypatch.setattr(MODEL, "chunk_size", lambda job: 1)
    again = run(SMALL, jobs=2)
    assert again.yearly.equals(results.yearly)
    assert all(table.equals(results.tables[name]) for name, table in again.tables.items())
    assert list(run(SMALL, 2).replicates["new_infections"]) == list(
        results.replicates["new_infections"][:2]
    )


def test_the_error_of_the_mean_is_the_spread_of_replicates_over_the_root_of_their_number(results):
    last = results.rows().iloc[-1]
    for virus in ("prevalence", "hiv1_prevalence"):
        finals = list(results.replicates[f"final_{virus}"])
        assert last[f"{virus}_error"] == pytest.approx(statistics.stdev(finals) / 2)
    assert last["prevalence_error"] > 0
    assert run(SMALL, 1).yearly["prevalence_error"].isna().all()


def test_neighbouring_seeds_share_no_replicate(results):
    peaks = [
        *results.replicates["peak_prevalence"],
        *run(SMALL, seed=2).replicates["peak_prevalence"],
    ]
    assert len(set(peaks)) == 8


@pytest.mark.parametrize(("name", "year"), [("caio-no-war", 1963), ("caio-war-no-hiv1", 1987)])
def test_the_built_in_scenarios_agree_until_the_year_they_differ(results, name, year):
    ours, other = results.yearly, run(SMALL, name=name).yearly
    assert ours[ours["year"] < year].equals(other[other["year"] < year])
    assert not ours[ours["year"] <= year + 1].equals(other[other["year"] <= year + 1])


def nudged(value, about):
    if isinstance(value, list):
        return [nudged(each, about) for each in value]
    if isinstance(value, dict):
        return {key: nudged(each, about) for key, each in value.items()}
    if about.unit == "year":
        return value - 1
    lower = type(value)(value * 0.7)
    return lower if about.low <= lower < value else min(value * 1.2 + 0.3, about.high)


def test_every_parameter_changes_some_output():
    base = load_scenario(
        "caio-war",
        {
            "start_year": 1960,
            "horizon": 1984,
            "threshold": 0.5,
            "demography.population": 2500,
            "hiv2": {"arrival_year": 1962, "introduced_share": 1.0, "transmission": [0.03] * 4},
            "hiv1": {"arrival_year": 1970, "introduced_share": 1.0},
            "infections.imported_rate": 0.05,
            "interventions.condoms_commercial": 0.2,
            "interventions.circumcised": 0.7,
            "art.roll_out": {"first_year": 1972, "factor": 0.1, "last_year": 1976},
            "art.roll_out.complete_year": 1981,
            "art.eligible_cd4": 600,
            "art.dropout": 0.3,
        },
    )

    def output(scenario):
        batch = MODEL.simulate(make_job(scenario), range(1))
        arrays = (*batch.columns.values(), *batch.counts.values(), *batch.totals.values())
        return b"".join(array.tobytes() for array in arrays)

    usual = output(base)
    chosen = {
        "threshold": 1.0,
        "demography.country": "GNB",
        "art.roll_out.shape": "quadratic",
        **{f"partnerships.{sex}.debut_ages": [16, 22] for sex in ("men", "women")},
    }
    changes = {
        key: chosen.get(key) or nudged(value, about)
        for key, value, about in base.parameters()
        if not key.startswith("agreement.")  # These act only together: see test_agreement.py.
    }
    assert len(changes) > 80
    assert [key for key, new in changes.items() if output(base.changed({key: new})) == usual] == []


def test_a_replay_tells_lives_that_add_up_to_the_stored_counts():
    one = run(SMALL, 1)
    history = replay(one, 0)
    persons, rows = history.persons.set_index("person"), one.rows().set_index("year")
    assert len(persons) == one.replicates["new_infections"][0] > 50
    caught = persons["hiv2_year"].value_counts().reindex(rows.index, fill_value=0)
    assert list(caught) == list(rows["new_infections_mean"])

    passed = persons.dropna(subset="infector")
    infectors = persons.loc[passed["infector"]].set_index(passed.index)
    assert (infectors["sex"] != passed["sex"]).all()
    assert (infectors["hiv2_time"] <= passed["hiv2_time"]).all()
    assert (infectors["exit_year"].fillna(9999) >= passed["hiv2_year"]).all()
    assert set(persons.loc[persons["infector"].isna(), "hiv2_year"]) == {1950}

    still_here = persons[persons["exit_year"].isna()]["birth_year"]
    assert list(still_here[history.last_carriers(3)]) == list(still_here.nlargest(3))

    events = history.events.groupby("person")["event"]
    assert set(events.first()) == {"entered"}
    assert ((events.last() == "exit") == persons["exit_year"].notna()).all()
    assert {"developed AIDS from HIV-2", "began sex work"} <= set(history.events["event"])


def test_the_year_after_the_last_carrier_leaves_is_the_extinction_year():
    ended = run(ENDING, 2)
    for row in ended.replicates.itertuples():
        history = replay(ended, row.replicate)
        last = history.persons.set_index("person").loc[row.last_carrier]
        assert (
            last["exit_year"] + 1 == row.extinction_year == history.persons["exit_year"].max() + 1
        )
        assert row.last_infection_year == history.persons["hiv2_year"].max()
        assert row.peak_year < row.below_threshold_year <= row.extinction_year


def test_an_epidemic_that_has_not_ended_is_censored(results):
    going = results.replicates["final_prevalence"] > 0
    assert going.any()
    assert (results.replicates["censored"] == going).all()
    assert results.replicates["extinction_year"][going].isna().all()


@pytest.mark.filterwarnings("ignore:Too few women")
@pytest.mark.parametrize("changes", [{"demography.population": 1}, {"hiv2.introduced_share": 0.0}])
def test_villages_with_no_one_or_no_virus_give_plain_zeros(changes):
    empty = run(SMALL | changes, 2)
    assert not empty.yearly["infected_high"].any()
    assert not any(t.isna().any(axis=None) for t in (empty.yearly, *empty.tables.values()))


def test_standardising_weights_each_age_by_its_share_in_the_standard_year():
    scenario = load_scenario("caio-war", {"start_year": 1949, "horizon": 1950})
    totals = {k: v[0] for k, v in MODEL.simulate(make_job(scenario), range(1)).totals.items()}
    totals["adults"], totals["hiv2"] = np.zeros((2, 2, 12))
    totals["adults"][:, :2], totals["hiv2"][0, :2] = [[100, 100], [300, 100]], [10, 30]
    percent = standardised_percent(pooled_tables(scenario, totals), "hiv2")
    assert percent[1949] == pytest.approx(0.75 * 10 + 0.25 * 30)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sex_work.willing_women": 0.0}, "arrives through sex workers in 1950"),
        ({"horizon": 2200, "demography.population": 1_000_000}, "the limit is 20,000,000"),
    ],
)
def test_settings_that_cannot_run_together_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        make_job(load_scenario("caio-war", changes))


@pytest.mark.parametrize("ages", ["15-49", "20-24", "65-74", "50+"])
def test_ages_that_split_an_age_group_are_refused(ages):
    with pytest.raises(InputError, match="cannot count ages"):
        parts_of("all", ages)


def test_a_group_holds_just_its_own_sex_and_ages():
    assert parts_of("men", "25-44") == (7, 8)
    assert parts_of("all", "55+") == (4, 5, 10, 11)


@pytest.mark.parametrize(("willing", "missing"), [(0.002, r"\d\d%"), (1e-9, "100%")])
def test_too_few_sex_workers_give_a_warning(willing, missing):
    changes = SMALL | {"horizon": 1960, "sex_work.willing_women": willing}
    with pytest.warns(InputWarning, match=f"up to {missing} of those wanted were missing"):
        run(changes | {"demography.population": 15_000}, 1)


def test_with_enough_willing_women_the_demand_for_sex_workers_is_met(results):
    assert results.tables["behaviour"]["sex_worker_shortage"].mean() < 0.02
    assert shortage_warning(results.tables["behaviour"]) == ""


def test_a_stored_run_still_replays_and_reruns():
    stored = Results.read(Path(__file__).parents[2] / "stored" / "partnerships-1")
    assert len(replay(stored, 1).persons) == stored.replicates["new_infections"][1]
    again = run_job(stored.job, len(stored.replicates))
    pd.testing.assert_frame_equal(
        again.yearly[stored.yearly.columns], stored.yearly, check_dtype=False
    )
