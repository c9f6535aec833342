"""Real Dask schedulers and workers, all on loopback."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import dask
import distributed
import pytest

import hiv2sim
from hiv2sim.scenarios.running import cluster as dask_cluster
from hiv2sim.scenarios.running import runner
from hiv2sim.scenarios.running.parallel import Workers, map_chunks
from hiv2sim.scenarios.running.runner import make_job

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def cluster(tmp_path):
    address = free_address()
    with ExitStack() as stack:

        def start(program, *arguments):
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.dask_{program}",
                *LOOPBACK,
                *arguments,
            ]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", address.rpartition(":")[2])
        workers = [start("worker", address, "--no-nanny", "--nthreads", "1") for _ in range(2)]
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_tables(simulate, cluster, tmp_path):
    (address, workers), folder = cluster, tmp_path / "cluster"
    local = simulate(8000, out=tmp_path / "local")
    saved_at_the_kill = []

    def kill_one_mid_run():
        deadline = time.monotonic() + 300
        while len(list(folder.glob("chunks/*.npz"))) < 6 and time.monotonic() < deadline:
            time.sleep(0.01)
        workers[0].kill()
        saved_at_the_kill.append(len(list(folder.glob("chunks/*.npz"))))

    killer = threading.Thread(target=kill_one_mid_run, daemon=True)
    killer.start()
    remote = simulate(8000, scheduler=address, out=folder)
    killer.join()

    assert 6 <= saved_at_the_kill[0] < 32
    assert remote.summary == local.summary
    for name in ("replicates.csv", "yearly.csv", "transmissions.csv"):
        assert (folder / name).read_bytes() == (tmp_path / "local" / name).read_bytes()


def one_thread(**options):
    return distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        **options,
    )


def test_a_cluster_of_one_thread_does_the_work_and_not_the_client(caio):
    def place(job, chunk):
        return distributed.get_worker().address

    with one_thread(processes=False) as small:
        workers = Workers(scheduler=small.scheduler_address)
        places = dict(map_chunks(place, make_job(caio), [range(1), range(1, 2)], workers))
        assert set(places.values()) == set(small.scheduler.workers)


def test_a_chunk_that_keeps_killing_its_worker_ends_the_command(cli, monkeypatch):
    def deadly(store, job, chunk, simulate=runner._simulate):
        if chunk.start == 250:
            while not list(store.folder.glob("*.npz")):
                time.sleep(0.01)
            os._exit(1)
        return simulate(store, job, chunk)

    monkeypatch.setattr(runner, "_simulate", deadly)
    out = Path("out").absolute()
    with dask.config.set({"distributed.scheduler.allowed-failures": 1}), one_thread() as small:
        ran = cli("run", "--replicates", 500, "--scheduler", small.scheduler_address, "--out", out)
    assert ran.status == 3
    assert "Every worker that took replicates 250 to 499 died" in ran.err
    assert [path.name for path in out.glob("chunks/*.npz")] == ["00000000-00000250.npz"]


def test_a_cluster_that_is_left_with_no_worker_ends_the_run(caio, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_SECONDS_WITHOUT_WORKERS", 1)
    with one_thread(processes=False) as small:
        workers, chunks = Workers(scheduler=small.scheduler_address), [range(n) for n in range(50)]
        outputs = map_chunks(lambda *_: time.sleep(0.2), make_job(caio), chunks, workers)
        next(outputs)
        small.scale(0)
        with pytest.raises(hiv2sim.RunError, match="lost all its workers"):
            list(outputs)


def test_an_address_with_no_scheduler_is_refused(simulate, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_CONNECT_SECONDS", 1)
    with pytest.raises(hiv2sim.InputError, match="no Dask scheduler answers there"):
        simulate(10, scheduler=free_address())
