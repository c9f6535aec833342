import os
import subprocess
import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.scenarios.sweeps import points
from hiv2sim.scenarios.village.model import MODEL

BETA = "transmission.beta"
SMALL = {"population": 400, "replicates": 20, "jobs": 1}
pytestmark = pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("hiv2sim.report.frame.save_figures", lambda *_: {})


@pytest.fixture
def computed(monkeypatch):
    """The β and the replicates that get simulated from here on."""
    seen, simulate = [], MODEL.simulate

    def noted(job, chunk):
        seen.extend((job.scenario.transmission.beta, replicate) for replicate in chunk)
        return simulate(job, chunk)

    monkeypatch.setattr(MODEL, "simulate", noted)
    return seen


def test_the_command_writes_a_folder_that_opens_whole(cli, no_figures):
    vary = {BETA: "0.02:0.04", "population": "300:600"}
    flags = [f"--vary={key}={ends}" for key, ends in vary.items()]
    done = cli("sweep", *flags, "--points", 32, "--replicates", 4, "--set", "name=$a<b$")
    folder = Path("results/sweep-a-b")
    opened, fresh = hiv2sim.load(folder), hiv2sim.sweep(vary=vary, points=32, replicates=4)
    assert done.out.startswith(str(opened))
    pd.testing.assert_frame_equal(opened.table, fresh.table)
    pd.testing.assert_frame_equal(opened.sobol, fresh.sobol)
    assert opened.figures == ["by-transmission-beta", "by-population", "sobol"]
    assert opened.plot("by-population").axes[0].get_xlabel() == "population"
    bars = [bar.get_width() for bar in opened.plot("sobol").axes[0].patches]
    assert bars[2:] == pytest.approx(list(100 * opened.sobol["total"][:3]))
    plt.close("all")
    assert "$a&lt;b$" in (folder / "report.html").read_text("utf-8")
    assert "<td" in opened._repr_html_()


def test_a_larger_sweep_computes_only_what_is_new(tmp_path, computed, no_figures):
    hiv2sim.sweep(vary={BETA: [0.03]}, out=tmp_path, **SMALL)
    computed.clear()
    larger = {"vary": {BETA: [0.02, 0.03]}, **SMALL, "replicates": 30}
    for _ in range(2):
        extended = hiv2sim.sweep(out=tmp_path, **larger)
    assert computed == [(0.02, k) for k in range(30)] + [(0.03, k) for k in range(20, 30)]
    pd.testing.assert_frame_equal(extended.table, hiv2sim.sweep(**larger).table)


def test_damage_is_mended_and_another_versions_chunks_are_not_used(
    tmp_path, computed, no_figures, monkeypatch
):
    asked = {"vary": {BETA: [0.02, 0.03]}, "out": tmp_path, **SMALL}
    hiv2sim.sweep(**asked)
    table = (tmp_path / "sweep.csv").read_bytes()
    next(tmp_path.glob("points/*/*.npz")).write_bytes(b"PK")
    for version, replicates, damaged in (
        (points.version, 20, b"point\n0\n"),
        (lambda _: "99", 40, table.replace(b"HIV-2 dies out", b"", 1)),
    ):
        monkeypatch.setattr(points, "version", version)
        (tmp_path / "sweep.csv").write_bytes(damaged)
        with pytest.raises(hiv2sim.InputError, match="again to rebuild"):
            hiv2sim.load(tmp_path)
        computed.clear()
        hiv2sim.sweep(**asked)
        assert (len(computed), (tmp_path / "sweep.csv").read_bytes()) == (replicates, table)


def test_a_folder_with_anything_else_is_left_alone(cli, no_figures):
    sweep = ("sweep", "--population", 400, "--replicates", 4, "--jobs", 1)
    mine, folder = ("--vary", f"{BETA}=0.02:0.03", "--points", 4), Path("results/sweep-caio")
    assert cli(*sweep, *mine).status == 0
    (folder / "notes.txt").write_text("mine")
    before = (folder / "sweep.csv").read_bytes()
    for flags, cause in {
        (*mine, "--seed", 2): "seed differs",
        (*mine, "--set", "horizon=2100"): "horizon differs",
        (*mine, "--replicates", 3): "4 replicates, more than",
        (*mine, "--points", 3): "4 points, more than",
        ("--vary", f"{BETA}=0.02:0.04"): "other ranges",
        ("--vary", f"{BETA}=0.02"): "other keys",
    }.items():
        assert cause in cli(*sweep, *flags, "--out", folder).err
    assert cli("run", "--out", folder, "--overwrite").status == 2
    assert "sweep-caio-2" in cli(*sweep, *mine, "--seed", 2).out
    assert (folder / "sweep.csv").read_bytes() == before

    assert cli(*sweep, "--vary", f"{BETA}=0.02", "--overwrite").status == 0
    assert [(folder / name).exists() for name in ("notes.txt", "sobol.csv")] == [True, False]
    assert len(list(folder.glob("points/*/"))) == 1
    Path("sweep.csv").write_text("mine")
    assert "not from an earlier run" in cli(*sweep, *mine, "--out", ".", "--overwrite").err


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_a_killed_sweep_goes_on_to_the_same_tables(cli, computed, no_figures):
    asked = f"sweep --vary {BETA}=0.02:0.04 --vary therapy.hiv2=0:1 --points 32 --replicates 150"
    asked = [*asked.split(), "--population", "400", "--quiet", "--out"]
    with subprocess.Popen([sys.executable, "-m", "hiv2sim", *asked, "killed"]) as process:
        while len(list(Path("killed").glob("points/*/*.npz"))) < 5 and process.poll() is None:
            time.sleep(0.002)
        process.kill()
    with pytest.raises(hiv2sim.InputError, match="unfinished"):
        hiv2sim.load("killed")
    assert cli(*asked, "killed").status == 0
    assert len(computed) <= (32 - 5) * 150
    assert cli(*asked, "unbroken", "--jobs", 1).status == 0
    for name in ("sweep.csv", "sobol.csv", "sweep.json"):
        assert Path("killed", name).read_bytes() == Path("unbroken", name).read_bytes()
