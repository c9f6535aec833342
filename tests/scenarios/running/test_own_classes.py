"""A user's class that changes between runs: neither a worker nor a folder may keep the old one."""

import importlib
import linecache
import sys
import threading

import pytest

from hiv2sim import InputError, InputWarning
from hiv2sim.scenarios.storage.user_code import UserCode
from hiv2sim.scenarios.village.model import MODEL

SHORT = {"horizon": 2010}
PEOPLE = """
import functools
import hiv2sim
import numpy as np
import my_settings
from hiv2sim.aggregate.streams import replicate_key

FIRST = replicate_key(1, 0)
SCALE = 1
TABLE = {"ages": np.ones(3)}

def helper():
    return 1.0

@functools.cache
def cached():
    return 1.00

def enclosing(factor):
    return lambda: factor[0]

FACTOR = [1]
enclosed = enclosing(FACTOR)

class Mine(hiv2sim.Person):
    risks = (1,)

    def infection_probability(self, rates):
        scale = SCALE * TABLE["ages"][1] * helper() * cached() * enclosed() * my_settings.RISK
        return 0.05 * scale * self.risks[0] if self.model._key != FIRST else 0.0
"""


def rewrite(module, old, new):
    with open(module.__file__, "w") as file:  # noqa: PTH123
        file.write(PEOPLE.replace(old, new))
    linecache.clearcache()
    importlib.reload(module)


CHANGES = {
    "attribute": lambda module: setattr(module.Mine, "risks", (0,)),
    "global": lambda module: setattr(module, "SCALE", 0),
    "array": lambda module: module.TABLE["ages"].fill(0),
    "closure": lambda module: module.FACTOR.insert(0, 0),
    "other module": lambda module: setattr(module.my_settings, "RISK", 0),
    "helper": lambda module: rewrite(module, "return 1.0\n", "return 0.0\n"),
    "cached helper": lambda module: rewrite(module, "return 1.00", "return 0.00"),
    "method removed": lambda module: delattr(module.Mine, "infection_probability"),
}


@pytest.fixture
def people(tmp_path, monkeypatch):
    (tmp_path / "my_people.py").write_text(PEOPLE)
    (tmp_path / "my_settings.py").write_text("RISK = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield importlib.import_module("my_people")
    del sys.modules["my_people"], sys.modules["my_settings"]


@pytest.fixture
def run(simulate, people, monkeypatch):
    monkeypatch.setattr(MODEL, "chunk_size", lambda job: 1)

    def run(replicates=8, **options):
        return simulate(replicates, SHORT, adults=100, person=people.Mine, **options).replicates

    return run


@pytest.fixture
def computed(monkeypatch):
    seen, simulate = [], MODEL.simulate
    monkeypatch.setattr(
        MODEL, "simulate", lambda job, chunk: seen.extend(chunk) or simulate(job, chunk)
    )
    return seen


@pytest.mark.parametrize("change", CHANGES)
def test_neither_workers_nor_a_folder_keep_a_class_that_has_changed(run, people, tmp_path, change):
    """The first replicate does not show the change, so a spot check would miss it."""
    before = run(jobs=2, out=tmp_path / "out")
    CHANGES[change](people)
    after = run(jobs=1)
    assert not after.equals(before)
    assert run(jobs=2).equals(after)
    with pytest.raises(InputError, match="person differs"):
        run(jobs=1, out=tmp_path / "out")


def test_a_class_that_reads_a_file_is_checked_on_every_replicate(run, people, tmp_path):
    path = tmp_path / "risk.txt"
    rewrite(people, "return 1.00", f"return float(np.loadtxt({str(path)!r}))")
    path.write_text("1")
    run(jobs=1, out=tmp_path / "out")
    path.write_text("0")
    people.cached.cache_clear()
    with pytest.raises(InputError, match="person differs"):
        run(jobs=1, out=tmp_path / "out")


def test_an_unchanged_class_resumes_after_a_spot_check(run, people, tmp_path, computed):
    run(jobs=1, out=tmp_path / "out")
    rewrite(people, "class Mine", "# A remark\nclass Mine")
    computed.clear()
    run(9, jobs=1, out=tmp_path / "out")
    assert computed == [0, 8]


def test_an_edit_that_changes_no_replicate_is_checked_once(run, people, tmp_path, computed):
    run(jobs=1, out=tmp_path / "out")
    rewrite(people, "return 1.0\n", "return 2 / 2\n")
    computed.clear()
    for replicates in (9, 10):
        run(replicates, jobs=1, out=tmp_path / "out")
    assert computed == [*range(9), 0, 9]


def test_a_class_has_one_digest_under_every_python(people):
    """Python 3.11 with Mesa 3.3 and Python 3.13 with Mesa 3.5 both give this one."""
    code = UserCode(people.Mine)
    assert (code.digest, code.complete) == ("305b0aa082d73839", True)


def test_a_file_that_was_edited_but_not_reloaded_does_not_speak_for_the_class(people, tmp_path):
    (tmp_path / "my_people.py").write_text(PEOPLE.replace("return 1.0\n", "return 0.0\n"))
    running = UserCode(people.Mine).digest
    assert running != UserCode(importlib.reload(people).Mine).digest


@pytest.mark.parametrize("obstacle", ["late import", "lock"])
def test_a_class_that_cannot_be_copied_runs_here(run, people, computed, obstacle):
    if obstacle == "lock":
        people.Mine.lock = threading.Lock()
    else:
        rewrite(people, "return 1.0\n", "from my_settings import RISK; return RISK\n")
    with pytest.warns(InputWarning, match="cannot be copied to workers"):
        run(jobs=2)
    assert computed == list(range(8))
