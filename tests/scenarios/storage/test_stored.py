"""What users stored with each format version must keep working. Never regenerate these samples."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import hiv2sim
from hiv2sim.scenarios.village.model import MODEL

STORED = Path(__file__).parents[2] / "stored"
VERSIONS = [1, 2]

pytestmark = pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("engine", ["mesa", "compiled"])
def test_a_stored_run_opens_and_every_replicate_replays(version, engine):
    results = hiv2sim.load(STORED / f"village-{version}")
    assert (results.summary["seed"], len(results.replicates)) == (11, 6)
    assert results.deterministic["year"].min() == results.yearly["year"].min() == 2000
    for replicate, infections in enumerate(results.replicates["new_infections"]):
        lives = hiv2sim.last(results, replicate=replicate, engine=engine)
        assert lives.persons["hiv2_year"].count() == infections
    assert results.replicates["new_infections"].sum() > 0


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_scenario_file_gives_the_stored_results(version):
    ran = hiv2sim.run(STORED / f"scenario-{version}.toml", seed=11, replicates=6)
    stored = hiv2sim.load(STORED / f"village-{version}")
    for name in ("replicates", "yearly", "deterministic"):
        then = getattr(stored, name)
        pd.testing.assert_frame_equal(getattr(ran, name)[then.columns], then)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_unfinished_run_goes_on_from_its_chunks(version, tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / f"village-unfinished-{version}", tmp_path / "run")
    chunks, simulate = [], MODEL.simulate
    monkeypatch.setattr(
        MODEL, "simulate", lambda job, chunk: chunks.append(chunk) or simulate(job, chunk)
    )
    finished = hiv2sim.run(folder / "scenario.toml", seed=11, replicates=8, out=folder)
    assert range(6, 8) in chunks
    assert finished.replicates.head(6).equals(
        hiv2sim.load(STORED / f"village-{version}").replicates
    )


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_fit_opens_whole(version):
    fit = hiv2sim.load(STORED / f"fit-{version}")
    assert fit.estimates["value"]["transmission.beta"] == fit.scenario.transmission.beta
    assert fit.figures == ["forecast"] * (version > 1) + [
        "observed-and-fitted",
        "marginal-likelihood",
    ]
    again = hiv2sim.run(fit.uncertain_scenario, replicates=fit.summary["replicates"])
    assert again.summary["milestones"] == fit.summary["milestones"]["with_uncertainty"]
