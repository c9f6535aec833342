import numpy as np
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.scenarios.running import limits
from hiv2sim.scenarios.storage.results import Results


def tables_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def test_mesa_and_compiled_write_identical_tables(simulate, tmp_path):
    for engine in ("mesa", "compiled"):
        simulate(5, engine=engine, seed=7, out=tmp_path / engine)
    assert len(tables_in(tmp_path / "mesa")) == 4
    assert tables_in(tmp_path / "mesa") == tables_in(tmp_path / "compiled")


@pytest.mark.parametrize("engine", ["compiled", "cohort"])
def test_the_number_of_workers_changes_no_table(simulate, tmp_path, engine):
    for jobs in (1, 2):
        simulate(800, engine=engine, jobs=jobs, out=tmp_path / str(jobs))
    assert tables_in(tmp_path / "1") == tables_in(tmp_path / "2")


def test_a_replicate_is_the_same_in_a_batch_of_10_and_of_5000(simulate):
    assert simulate(10).replicates.equals(simulate(5000).replicates.head(10))


@pytest.mark.parametrize("engine", ["compiled", "cohort"])
def test_neighbouring_seeds_share_no_replicate(simulate, engine):
    runs = [simulate(60, engine=engine, seed=seed).replicates for seed in (0, 1, 2)]
    assert not pd.concat(runs).drop(columns="replicate").duplicated().any()


def test_yearly_statistics_are_those_of_the_replicates(simulate):
    results = simulate(300)
    counts = results.job.model.simulate(results.job, range(300)).counts
    for year in (2010, 2075):
        infected, adults = (counts[name][:, year - 2007, 4] for name in ("infected", "adults"))
        prevalence = infected / np.maximum(adults, 1)
        row = results.rows(age_group="55+").set_index("year").loc[year]
        assert row["prevalence_mean"] == pytest.approx(prevalence.mean())
        spread = row[["prevalence_low", "prevalence_median", "prevalence_high"]]
        assert list(spread) == pytest.approx(np.percentile(prevalence, [2.5, 50, 97.5]))
        assert row["adults_mean"] == pytest.approx(adults[adults > 0].mean())


def test_a_folder_opens_as_it_was_written(simulate, tmp_path):
    ran, read = simulate(40, {"horizon": 2070}, out=tmp_path), Results.read(tmp_path)
    assert (read.job, read.summary) == (ran.job, ran.summary)
    for name in ("replicates", "yearly"):
        pd.testing.assert_frame_equal(getattr(read, name), getattr(ran, name))
    assert list(read.tables["deterministic"]["year"].unique()) == list(range(1990, 2071))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicates": 0}, "replicates must be a whole number from 1 to 10,000,000, not 0"),
        ({"replicates": 10**9}, "from 1 to 10,000,000"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"population": 10**10}, "population must be a whole number from 1 to 100,000,000"),
        ({"engine": "messa"}, "Did you mean 'mesa'"),
        ({"person": dict}, "must be a subclass of hiv2sim.Person"),
        (
            {"settings": {"transmission.beta": 0.9}},
            "yearly probability of HIV-2 infection comes to",
        ),
        (
            {"settings": {"transmission.beta": 0.2, "transmission.late_contact_ratio": 1}},
            "most at risk",
        ),
        ({"settings": {"hiv1.prevalence": 0.6}}, "also has HIV-1 comes to"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(hiv2sim.InputError) as refusal:
        hiv2sim.run(out=tmp_path / "results", **options)
    assert message in str(refusal.value)
    assert not (tmp_path / "results").exists()


def test_a_job_past_the_machines_memory_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 2 * 10**9)
    with pytest.raises(
        hiv2sim.InputError, match=r"about \d.\d GB .* 2.0 GB is free.*--engine cohort"
    ):
        hiv2sim.run(population=50_000_000)
    with pytest.raises(hiv2sim.InputError, match=r"Summarising 9,000,000 .* Ask for at most"):
        hiv2sim.run(replicates=9_000_000)
