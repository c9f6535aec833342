"""What shortens the wait must change no result."""

import io
import logging
import os
import subprocess
import sys

import matplotlib
import numpy as np
import psutil
import pytest
from matplotlib.textpath import TextPath

import hiv2sim
from hiv2sim.data.published import published_table
from hiv2sim.data.surveys import read_surveys
from hiv2sim.report import fonts, forking
from hiv2sim.scenarios.model import Batch
from hiv2sim.scenarios.running import runner, wait
from hiv2sim.scenarios.storage import chunks
from hiv2sim.scenarios.storage.atomic import files_in


@pytest.fixture
def may_fork():
    token = forking.MAY_FORK.set(True)
    yield
    forking.MAY_FORK.reset(token)


def test_the_answer_is_printed_once_and_before_the_report_is_drawn(cli, capsys, monkeypatch):
    before = []
    monkeypatch.setattr(
        "hiv2sim.report.frame.save_figures", lambda *_: before.append(capsys.readouterr().out) or {}
    )
    for command, answer in (("run", "HIV-2 dies out"), ("fit", "transmission.beta")):
        after = cli(command, "--replicates", 3).out
        assert (answer in before[-1], answer in after, "Report:" in after) == (True, False, True)


def test_compiling_is_told_unless_quiet(cli, monkeypatch):
    monkeypatch.setattr("hiv2sim.next_survey", lambda **_: logging.getLogger("hiv2sim").info("Now"))
    command = ("next-survey", "--year", 2030, "--size", 9)
    assert [cli(*command).err, cli(*command, "--quiet").err] == ["hiv2sim: Now\n", ""]


def test_a_long_job_tells_its_length_once_and_the_quicker_way(cli, monkeypatch):
    clock = iter(range(0, 10_000, 100))
    monkeypatch.setattr(wait, "monotonic", lambda: next(clock))
    monkeypatch.setattr("hiv2sim.report.frame.save_figures", lambda *_: {})
    err = cli("run", "guinea-bissau", "--replicates", 5, "--jobs", 1, "--set", "horizon=2009").err
    # One chunk took 100 s by this clock, and three were left.
    assert err.count("This will take about 5 minutes. --engine cohort") == 1


def test_a_fit_tells_its_two_projections_apart_and_counts_both_in_the_wait(cli, monkeypatch):
    clock = iter(range(0, 10_000, 100))
    monkeypatch.setattr(wait, "monotonic", lambda: next(clock))
    monkeypatch.setattr("hiv2sim.report.frame.save_figures", lambda *_: {})
    monkeypatch.setattr("hiv2sim.scenarios.village.model._LARGEST_CHUNK", 1)
    err = cli("fit", "--replicates", 4, "--jobs", 1).err
    # At 100 s a replicate, two were left of the first projection, and four of the second.
    told = ("With uncertainty (compiled)", "take up to 10 minutes", "Chance alone (compiled)")
    assert sorted(told, key=err.index) == list(told)


def test_compiling_is_left_out_of_the_estimate(monkeypatch):
    waiting = wait.Wait(1000, workers=2)
    told = []
    for now in (500, 500, 504, 504, 600, 600):
        monkeypatch.setattr(wait, "monotonic", lambda now=now: now)
        told.append(waiting.length_if_long(10))
    assert told == ["", "", "", "3 minutes", "", ""]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize("child_dies", [False, True])
def test_every_shared_task_is_done_even_if_the_other_process_dies(may_fork, tmp_path, child_dies):
    parent, (signal, sign) = os.getpid(), os.pipe()

    def work(tasks):
        for task in tasks:
            if os.getpid() != parent:
                os.write(sign, b"x" * 9)
                if child_dies:
                    os._exit(9)
            else:
                os.read(signal, 1)  # So that the other process has taken a task
            (tmp_path / str(task)).write_text(str(os.getpid()))

    forking.share_out(work, 6)
    doers = {(tmp_path / str(task)).read_text() for task in range(6)}
    assert (doers == {str(parent)}) == child_dies


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(
    ("options", "early"),
    [({}, 4), ({"engine": "cohort"}, 2), ({"settings": {"importation.cases_per_year": 0.1}}, 3)],
)
def test_figures_begun_before_the_yearly_table_make_the_same_folder(
    may_fork, tmp_path, monkeypatch, options, early
):
    def files(folder):
        hiv2sim.run(replicates=4, out=folder, **options)
        return {name: (folder / name).read_bytes() for name in files_in(folder)}

    def after_the_early_figures(*arguments):
        os.waitid(os.P_PID, copies[0], os.WEXITED | os.WNOWAIT)
        assert len(list(tmp_path.glob("early/.staging/figures/*"))) == 3 * early
        return yearly_table(*arguments)

    copies, start, yearly_table = [], forking._start, runner.yearly_table
    with monkeypatch.context() as patch:
        patch.setattr(forking, "_start", lambda work: copies.append(start(work)) or copies[-1])
        patch.setattr(runner, "yearly_table", after_the_early_figures)
        begun_early = files(tmp_path / "early")
    forking.MAY_FORK.set(False)
    assert begun_early == files(tmp_path / "late")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_fault_in_the_summary_leaves_no_process_and_no_half_report(
    may_fork, tmp_path, monkeypatch
):
    monkeypatch.setattr(runner, "yearly_table", lambda *_: 1 / 0)
    before = set(psutil.Process().children())
    with pytest.raises(ZeroDivisionError):
        hiv2sim.run(replicates=4, out=tmp_path / "run")
    assert set(psutil.Process().children()) <= before
    assert {each.name for each in tmp_path.glob("run/*")} <= {".lock", "chunks", "scenario.toml"}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_copy_takes_no_further_task_once_its_original_is_killed():
    code = """
import os, time
from hiv2sim.report.forking import begun_by_a_copy

def work(tasks):
    for task in tasks:
        print(task, flush=True)
        while os.getppid() == original:
            os.kill(original, 15)
            time.sleep(0.01)

original = os.getpid()
with begun_by_a_copy(work, 3):
    time.sleep(60)
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stdout == b"0\n"


def test_a_chunk_holds_the_same_arrays_with_either_compressor(monkeypatch):
    pytest.importorskip("isal")
    job = runner.make_job(hiv2sim.scenario())
    batch = job.model.simulate(job, range(3))
    fast = chunks.encode(batch, "")
    monkeypatch.setattr(chunks, "isal_zlib", None)
    plain = chunks.encode(batch, "")
    assert fast != plain
    fast, plain = (chunks.members(io.BytesIO(each)) for each in (fast, plain))
    assert {k: v.tobytes() for k, v in fast.items()} == {k: v.tobytes() for k, v in plain.items()}


def test_a_block_is_as_wide_as_its_widest_chunk(tmp_path):
    store, values = chunks.ChunkStore(tmp_path, ""), (200, 70_000, 3)
    parts = [range(number, number + 1) for number in range(3)]
    for part, value in zip(parts, values, strict=True):
        batch = Batch(
            {"any": np.ones(1)}, {"adults": np.full((1, 1, 1), value)}, np.ones(1, int), {}
        )
        store.save(part, chunks.encode(batch, ""))
    assert store.block(parts, 0)[0, 0, 0].tolist() == list(values)


def test_the_short_font_draws_the_same_letters_and_a_damaged_one_is_passed_over(
    monkeypatch, tmp_path
):
    def outline(families):
        with matplotlib.rc_context({"font.family": families}):
            return TextPath((0, 0), "AVfi Caió 95% Ж").vertices

    assert outline(fonts.font_families()) == pytest.approx(outline(["DejaVu Sans"]))
    assert len(fonts.font_families()) == 2
    monkeypatch.setattr(matplotlib, "get_cachedir", lambda: tmp_path)
    fonts._short_copy("DejaVuSans.ttf").write_bytes(b"cut")
    assert fonts.font_families.__wrapped__() == ["DejaVu Sans"]


def test_the_shipped_intervals_are_those_of_caios_surveys():
    shipped = published_table("village", "survey_intervals")
    for row, point in zip(read_surveys(), shipped.itertuples(), strict=True):
        assert (point.measure, point.year) == (row.measure, (row.year + row.end_year) / 2)
        assert (point.value, point.low, point.high) == pytest.approx(row.estimate(), rel=1e-5)
