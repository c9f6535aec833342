"""The compile cache, on a small package of kernels that is imported afresh as by a new process."""

import errno
import importlib
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from hiv2sim.aggregate import kernels

KERNEL = """
from hiv2sim.aggregate.kernels import kernel
{imports}

@kernel
def answer():
    return {value}
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "toy"
    folder.mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(kernels.numba.config, "CACHE_DIR", "")
    for name, text in {"__init__": "", "draws": "", "records": "SIZE = 1"}.items():
        (folder / f"{name}.py").write_text(text)
    (folder / "relay.py").write_text("from toy.records import SIZE")
    (folder / "engine.py").write_text(KERNEL.format(imports="", value=1))
    yield folder
    forget()


def forget():
    for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
        del sys.modules[name]
    kernels._read.cache_clear()
    kernels._fingerprint.cache_clear()
    importlib.invalidate_caches()


def call():
    """The kernel's answer, and whether it came from the cache."""
    forget()
    answer = importlib.import_module("toy.engine").answer
    return answer(), bool(answer.stats.cache_hits)


@pytest.mark.parametrize(
    ("imports", "value"),
    [
        ("from toy import draws, records", "records.SIZE"),
        ("from toy import (\n    draws,\n    records as kept,\n)", "kept.SIZE"),
        ("import toy.draws, toy.records", "toy.records.SIZE"),
        ("from . import records", "records.SIZE"),
        ("from toy.relay import SIZE", "SIZE"),
        ("def first(): pass\n\ndef second(): pass\n\nfrom toy.relay import SIZE", "SIZE"),
        ("from toy.relay import SIZE\nTEXT = '''\n\ndef '''", "SIZE"),
    ],
)
def test_an_edit_to_any_imported_module_compiles_again(package, imports, value):
    (package / "engine.py").write_text(KERNEL.format(imports=imports, value=value))
    assert [call(), call()] == [(1, False), (1, True)]
    (package / "records.py").write_text("SIZE = 2")
    assert call() == (2, False)


def test_a_kernel_awaits_compiling_only_until_some_process_has_cached_it(package):
    def awaits():
        forget()
        return kernels.awaits_compiling(importlib.import_module("toy.engine").answer)

    assert [awaits(), call(), awaits()] == [True, (1, False), False]


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_an_empty_or_cut_cache_file_is_compiled_again_and_mended(package, kind, kept):
    call()
    (path,) = package.glob(f"__pycache__/*.{kind}")
    path.write_bytes(path.read_bytes()[:kept])
    assert [call(), call()] == [(1, False), (1, True)]


@pytest.mark.parametrize("number", [errno.EACCES, errno.ENOSPC])
def test_a_cache_that_cannot_be_written_stops_nothing(package, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "cannot write")

    call()
    next(package.glob("__pycache__/*.nbi")).write_bytes(b"")
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert [call(), call()] == [(1, False), (1, False)]
