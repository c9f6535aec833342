"""A real Dask scheduler and two worker processes, all on loopback."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import distributed
import pytest

import hiv2sim
from hiv2sim.scenarios.running import parallel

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


def test_an_address_with_no_scheduler_is_refused(simulate, monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 1)
    with pytest.raises(hiv2sim.InputError, match="no Dask scheduler answers there"):
        simulate(10, scheduler=free_address())
