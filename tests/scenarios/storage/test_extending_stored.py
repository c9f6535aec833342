"""Folders of every model and engine in format 1, beside that release's own longer runs of them."""

import json
import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.scenarios.running.replay import replay
from hiv2sim.scenarios.running.runner import make_job, run_job
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.village.model import MODEL

SAMPLES = Path(__file__).parents[2] / "stored" / "extending-1.tar.xz"
WITH_LIVES = ["village-compiled", "village-mesa", "village-person", "partnerships"]

pytestmark = pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")


class Careful(hiv2sim.Person):
    risk = 0.5

    def infection_probability(self, rates):
        return self.risk * super().infection_probability(rates)


@pytest.fixture
def begun(tmp_path):
    with tarfile.open(SAMPLES) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "begun"


def job_of(folder):
    """The job as a user would ask for it again."""
    stored = json.loads((folder / "chunks" / "run.json").read_text())
    scenario = hiv2sim.scenario(folder / "scenario.toml")
    return make_job(scenario, stored["engine"], stored["seed"], stored["person"] and Careful)


def assert_same_tables(folder):
    expected = list((folder.parents[1] / "longer" / folder.name).glob("*.csv"))
    assert len(expected) > 1
    for path in expected:
        then = pd.read_csv(path)
        pd.testing.assert_frame_equal(
            pd.read_csv(folder / path.name)[then.columns], then, rtol=1e-9
        )


@pytest.mark.parametrize("name", [*WITH_LIVES, "village-cohort", "risk_groups"])
def test_a_folder_opens_replays_and_extends_from_its_own_chunks(begun, name):
    folder = begun / name
    stored, job = Results.read(folder), job_of(folder)
    if name in WITH_LIVES:
        lives = replay(stored, 1, person=job.person)
        assert lives.outcomes["new_infections"] == stored.replicates["new_infections"][1]
    (chunk,) = folder.glob("chunks/*.npz")
    content = chunk.read_bytes()
    more = len(pd.read_csv(begun.parent / "longer" / name / "replicates.csv"))
    extended = run_job(job, more, jobs=1, out=folder)
    # The partnership model counts more than it did, so its chunks are computed again.
    assert (chunk.read_bytes() == content) == (name != "partnerships")
    assert (extended.summary["format_version"], extended.summary["random_scheme"]) == (2, 1)
    assert len(Results.read(folder).replicates) == more > len(stored.replicates)
    assert_same_tables(folder)


def test_an_extension_that_is_stopped_as_its_files_arrive_goes_on(begun, monkeypatch):
    folder, rename = begun / "village-compiled", Path.replace

    def stopping(path, target):
        if target.name == "yearly.csv":
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Path, "replace", stopping)
        run_job(job_of(folder), 8, out=folder)
    monkeypatch.setattr(MODEL, "simulate", None)  # Every chunk is there.
    run_job(job_of(folder), 8, out=folder)
    assert_same_tables(folder)


def test_chunks_with_other_columns_are_computed_again_with_a_warning(begun, monkeypatch):
    folder, simulate = begun / "village-compiled", MODEL.simulate

    def with_another_count(job, chunk):
        batch = simulate(job, chunk)
        return replace(batch, counts={"new": batch.counts["adults"]} | batch.counts)

    monkeypatch.setattr(MODEL, "simulate", with_another_count)
    with pytest.warns(hiv2sim.InputWarning, match="computed again"):
        run_job(job_of(folder), 8, out=folder)
    assert_same_tables(folder)


def test_a_class_that_has_changed_since_the_release_is_refused(begun, monkeypatch):
    monkeypatch.setattr(Careful, "risk", 1)
    with pytest.raises(hiv2sim.InputError, match="person differs"):
        run_job(job_of(begun / "village-person"), 6, out=begun / "village-person")


def test_a_cohort_folder_is_not_extended_if_numpy_gives_one_replicate_otherwise(begun, monkeypatch):
    folder, generator = begun / "village-cohort", np.random.default_rng
    before = {path: path.read_bytes() for path in folder.glob("*.csv")}
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed: generator(0 if seed.spawn_key == (5,) else seed)
    )
    with pytest.raises(hiv2sim.InputError, match="install the NumPy that began it"):
        run_job(job_of(folder), 8, out=folder)
    assert len(run_job(job_of(folder), 6, out=folder).replicates) == 6
    assert before == {path: path.read_bytes() for path in folder.glob("*.csv")}
    assert run_job(job_of(folder), 8, out=folder, overwrite=True).summary["random_scheme"] == 2


@pytest.mark.parametrize("name", [*WITH_LIVES, "village-cohort", "risk_groups"])
def test_no_new_run_draws_from_numpy(begun, name, monkeypatch):
    job = job_of(begun / name)
    expected = job.model.simulate(job, range(1)).columns
    if job.engine != "mesa":  # Mesa makes a generator for every model, which ours leaves unused.
        monkeypatch.setattr(np.random, "default_rng", None)
    else:
        monkeypatch.setattr(
            np.random, "default_rng", lambda *_: np.random.Generator(np.random.SFC64())
        )
    np.testing.assert_equal(job.model.simulate(job, range(1)).columns, expected)


def test_a_handwritten_file_of_format_1_means_what_it_did(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('format_version = 1\nbase = "caio"\n[transmission]\nbeta = 0.03\n')
    expected = hiv2sim.scenario("caio", settings={"transmission.beta": 0.03})
    assert list(hiv2sim.scenario(path).parameters()) == list(expected.parameters())
