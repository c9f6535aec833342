import errno
import os
import signal
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import pytest

import hiv2sim
from hiv2sim.scenarios.storage.atomic import locked
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.village.model import MODEL

SHORT = {"horizon": 2030}
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def tables_in(folder):
    return {
        path.name: path.read_bytes() for path in [*folder.glob("*.csv"), folder / "summary.json"]
    }


@pytest.fixture(scope="module")
def unbroken(simulate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    simulate(600, SHORT, adults=400, out=folder)
    return tables_in(folder)


@pytest.fixture
def computed(monkeypatch):
    """The replicates that get simulated from here on."""
    seen, simulate = [], MODEL.simulate
    monkeypatch.setattr(
        MODEL, "simulate", lambda job, chunk: seen.extend(chunk) or simulate(job, chunk)
    )
    return seen


@pytest.mark.parametrize(
    ("fault", "seen_as"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space"), hiv2sim.RunError),
    ],
)
def test_a_run_stopped_at_any_write_goes_on_to_the_same_tables(
    simulate, unbroken, tmp_path, monkeypatch, fault, seen_as
):
    rename = Path.replace
    for point in count():
        folder, calls = tmp_path / str(point), count()

        def failing(path, target, point=point, calls=calls):
            if next(calls) == point:
                raise fault
            return rename(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing)
            try:
                simulate(600, SHORT, adults=400, out=folder)
                break
            except seen_as:
                pass
        with pytest.raises(hiv2sim.InputError, match="unfinished"):
            Results.read(folder)
        simulate(600, SHORT, adults=400, out=folder)
        assert tables_in(folder) == unbroken
    assert point > 10


@posix_only
@pytest.mark.parametrize(
    ("name", "chunks", "status"), [("SIGKILL", 1, -9), ("SIGKILL", 9, -9), ("SIGINT", 4, 130)]
)
def test_a_killed_command_goes_on_to_the_same_tables(
    simulate, tmp_path, computed, name, chunks, status
):
    folder = tmp_path / "killed"
    command = [sys.executable, "-m", "hiv2sim", "run", "--jobs", "1", "--out", folder]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(list(folder.glob("chunks/*.npz"))) < chunks and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    assert not (folder / "summary.json").exists()

    simulate(5000, out=folder)
    assert len(computed) <= 5000 - 250 * chunks
    simulate(5000, out=tmp_path / "unbroken")
    assert tables_in(folder) == tables_in(tmp_path / "unbroken")


def test_a_dead_worker_loses_nothing(simulate, tmp_path):
    parent, grave = os.getpid(), tmp_path / "died"

    class KillsItsWorkerOnce(hiv2sim.Person):
        def catch_hiv2(self):
            if os.getpid() != parent and not grave.exists():
                grave.touch()
                os._exit(1)
            super().catch_hiv2()

    survived = simulate(160, SHORT, adults=100, person=KillsItsWorkerOnce, jobs=2)
    assert grave.exists()
    assert survived.replicates.equals(simulate(160, SHORT, adults=100).replicates)


def test_asking_for_more_replicates_extends_a_run(simulate, unbroken, tmp_path, computed):
    for replicates in (10, 300, 600, 600):
        simulate(replicates, SHORT, adults=400, out=tmp_path)
    assert sorted(computed) == list(range(600))
    assert tables_in(tmp_path) == unbroken


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: own[:-4000] + bytes(8) + own[-3992:],
        lambda own, other: other,
    ],
    ids=["empty", "cut short", "a few bytes", "another chunk"],
)
def test_a_damaged_chunk_is_recomputed(simulate, unbroken, tmp_path, computed, damage):
    simulate(500, SHORT, adults=400, out=tmp_path)
    first, second = sorted(tmp_path.glob("chunks/*.npz"))
    first.write_bytes(damage(first.read_bytes(), second.read_bytes()))
    computed.clear()
    simulate(600, SHORT, adults=400, out=tmp_path)
    assert sorted(computed) == [*range(250), *range(500, 600)]
    assert tables_in(tmp_path) == unbroken


def test_a_damaged_table_is_noticed_and_rebuilt(simulate, unbroken, tmp_path):
    simulate(600, SHORT, adults=400, out=tmp_path)
    (tmp_path / "replicates.csv").write_bytes(unbroken["replicates.csv"][:2000])
    with pytest.raises(hiv2sim.InputError, match="where 600 were written"):
        Results.read(tmp_path)
    simulate(600, SHORT, adults=400, out=tmp_path)
    assert tables_in(tmp_path) == unbroken


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 2}, "seed differs: 1 there, 2 here"),
        ({"engine": "cohort"}, "engine differs"),
        ({"settings": {"horizon": 2031}}, "horizon differs: 2030 there, 2031 here"),
        ({"replicates": 5}, "10 replicates, more than the 5"),
    ],
)
def test_another_run_is_refused_until_asked_to_overwrite(simulate, tmp_path, change, reason):
    (tmp_path / "notes.txt").write_text("mine")
    simulate(10, SHORT, out=tmp_path)
    before, other = tables_in(tmp_path), {"replicates": 10, "settings": SHORT} | change
    with pytest.raises(hiv2sim.InputError, match=reason):
        simulate(**other, out=tmp_path)
    assert tables_in(tmp_path) == before
    simulate(**other, out=tmp_path, overwrite=True)
    assert Results.read(tmp_path).replicates.equals(simulate(**other).replicates)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_an_edited_person_class_is_another_run(simulate, tmp_path):
    def person_with(body):
        return type("Mine", (hiv2sim.Person,), {"infection_probability": body})

    simulate(1, SHORT, adults=50, person=person_with(lambda self, rates: 0.1), out=tmp_path)
    simulate(2, SHORT, adults=50, person=person_with(lambda self, rates: 0.1), out=tmp_path)
    with pytest.raises(hiv2sim.InputError, match="person differs"):
        simulate(3, SHORT, adults=50, person=person_with(lambda self, rates: 0.2), out=tmp_path)


@pytest.mark.parametrize("finished", [True, False])
def test_a_person_class_that_now_behaves_otherwise_is_another_run(simulate, tmp_path, finished):
    risk = [0.01]
    person = type("Mine", (hiv2sim.Person,), {"infection_probability": lambda *_: risk[0]})
    simulate(2, SHORT, adults=200, person=person, out=tmp_path)
    if not finished:
        (tmp_path / "summary.json").unlink()
    risk[0] = 0.05
    with pytest.raises(hiv2sim.InputError, match="the code now gives other values"):
        simulate(2, SHORT, adults=200, person=person, out=tmp_path)


def test_a_users_file_with_one_of_our_names_is_never_replaced(simulate, tmp_path, computed):
    (tmp_path / "transmissions.csv").write_text("mine")
    for overwrite in (True, True, False):
        with pytest.raises(hiv2sim.InputError, match=r"already holds transmissions\.csv"):
            simulate(10, SHORT, out=tmp_path, overwrite=overwrite)
    (tmp_path / "transmissions.csv").rename(tmp_path / "mine.csv")
    computed.clear()
    simulate(10, SHORT, out=tmp_path)
    assert (computed, (tmp_path / "mine.csv").read_text()) == ([], "mine")


def test_a_table_saved_again_by_a_spreadsheet_is_read_rightly_or_refused(simulate, tmp_path):
    ran, path = simulate(30, out=tmp_path), tmp_path / "replicates.csv"
    ran.replicates.sort_values("extinction_year").to_csv(path, index=False)
    assert Results.read(tmp_path).replicates.equals(ran.replicates)
    for text in (
        ran.replicates.to_csv(index=False, sep=";"),
        path.read_text().replace("False", "FAUX"),
    ):
        path.write_text(text)
        with pytest.raises(hiv2sim.InputError, match="is missing or changed"):
            Results.read(tmp_path)


def test_a_folder_in_use_or_with_the_users_own_file_is_refused(simulate, tmp_path):
    with locked(tmp_path), pytest.raises(hiv2sim.InputError, match="another run is writing"):
        simulate(10, out=tmp_path, overwrite=True)
    (tmp_path / "scenario.toml").write_text("horizon = 2100")
    with pytest.raises(hiv2sim.InputError, match=r"already holds scenario\.toml"):
        simulate(10, out=tmp_path, overwrite=True)
    with pytest.raises(hiv2sim.InputError, match="cannot be used as a folder"):
        simulate(10, out=tmp_path / "scenario.toml")


def test_a_scenario_edited_in_its_results_folder_is_noticed(simulate, tmp_path):
    simulate(10, SHORT, out=tmp_path)
    path = tmp_path / "scenario.toml"
    path.write_text(path.read_text("utf-8").replace("beta = 0.0279", "beta = 0.03"), "utf-8")
    with pytest.raises(hiv2sim.InputError, match="was edited after the run"):
        Results.read(tmp_path)
    with pytest.raises(hiv2sim.InputError, match="was edited after the run"):
        hiv2sim.run(path, replicates=10, out=tmp_path)
