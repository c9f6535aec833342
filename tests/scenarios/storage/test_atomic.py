import errno
import os
import shutil
from pathlib import Path

import pytest

import hiv2sim
from hiv2sim.scenarios.storage.atomic import locked

FIT = Path(__file__).parents[2] / "stored" / "fit-1"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path: path.read_bytes() for path in files}


def hold_open(patch, held, error=None):
    """As on Windows, where an open file can be neither replaced, renamed nor removed."""
    for name in ("replace", "rename", "unlink"):

        def refusing(*paths, act=getattr(os, name), **options):  # noqa: B008
            if held in map(Path, paths):
                raise error or PermissionError(errno.EACCES, "Access is denied", str(held))
            return act(*paths, **options)

        patch.setattr(os, name, refusing)


@pytest.fixture
def old_fit(tmp_path, monkeypatch):
    def write_page(page, folder, name):
        (folder / name).write_text("page")

    monkeypatch.setattr("hiv2sim.report.frame.write_page", write_page)
    monkeypatch.setattr(hiv2sim.Fit, "_make_page", lambda _: None)
    return shutil.copytree(FIT, tmp_path / "fit")


@pytest.mark.parametrize("name", ["fitted.csv", "scenario.toml", "fit.json"])
def test_a_file_that_is_held_open_leaves_the_old_fit_whole(old_fit, monkeypatch, name):
    fit, before = hiv2sim.load(FIT), contents(old_fit)
    with monkeypatch.context() as patch:
        hold_open(patch, old_fit / name)
        with pytest.raises(hiv2sim.RunError, match=f"close {name}"):
            fit.save(old_fit, overwrite=True)
    assert contents(old_fit) == before
    fit.save(old_fit, overwrite=True)
    assert set(contents(old_fit)) == {*before, old_fit / "report.html"}


def test_a_save_that_is_cut_short_can_be_made_again(old_fit, monkeypatch):
    fit = hiv2sim.load(FIT)
    with monkeypatch.context() as patch:
        hold_open(patch, old_fit / "scenario.toml", KeyboardInterrupt())
        with pytest.raises(KeyboardInterrupt):
            fit.save(old_fit, overwrite=True)
    assert not (old_fit / "fit.json").exists()
    fit.save(old_fit, overwrite=True)
    assert hiv2sim.load(old_fit).summary == fit.summary


def test_a_file_that_is_held_open_leaves_the_old_run_whole(simulate, tmp_path, monkeypatch):
    simulate(3, adults=200, out=tmp_path)
    before = contents(tmp_path)
    with monkeypatch.context() as patch:
        hold_open(patch, tmp_path / "yearly.csv")
        with pytest.raises(hiv2sim.RunError, match=r"close yearly\.csv"):
            simulate(3, adults=200, seed=2, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before
    assert simulate(3, adults=200, seed=2, out=tmp_path, overwrite=True).summary["seed"] == 2


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_with_no_locks_still_has_one_writer(tmp_path, monkeypatch, number):
    def unsupported(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    for _ in range(2):
        refused = pytest.raises(hiv2sim.InputError, match=r"another run is writing.*\.in-use")
        with locked(tmp_path), refused, locked(tmp_path):
            pass
