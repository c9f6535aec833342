"""How whole jobs scale with workers, adults and replicates, and what each command takes.

    python benchmarks/scaling.py [commands] [memory] [workers] [short] [sizes]

Times are wall-clock, on a warm compile cache. The exit status is 1 if a target is missed.
"""

import gc
import os
import subprocess
import sys
import tempfile
import time

import psutil

from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.running.runner import make_job, run_job

MISSES = []


def show(what, figure, target, holds):
    print(f"| {what} | {figure} | {target} |{'' if holds else ' MISS'}", flush=True)
    if not holds:
        MISSES.append(what)


def batch_seconds(replicates, jobs, adults=4000, engine="compiled", repeats=3):
    """The best time to simulate, store and summarise a batch."""
    job, times = make_job(load_scenario(population=adults), engine), []
    for _ in range(repeats):
        start = time.perf_counter()
        run_job(job, replicates, jobs=jobs)
        times.append(time.perf_counter() - start)
    return min(times)


def command_cost(*arguments):
    """The seconds and the peak megabytes of a command, run in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "hiv2sim", *arguments]
        quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        process = subprocess.Popen(command, cwd=folder, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"hiv2sim {' '.join(arguments)} failed")
        return time.perf_counter() - start, usage.ru_maxrss / 1024


def commands():
    for arguments in (
        "--help",
        "run --replicates 100000",
        "run guinea-bissau --replicates 100",
    ):
        seconds, megabytes = command_cost(*arguments.split())
        figure = f"{seconds:.2f} s, {megabytes:.0f} MB"
        show(f"`hiv2sim {arguments}`", figure, "under 1 GB", megabytes < 1000)


def workers():
    for engine, replicates, repeats in (("compiled", 30_000, 3), ("mesa", 160, 1)):
        one, two = (
            batch_seconds(replicates, jobs, engine=engine, repeats=repeats) for jobs in (1, 2)
        )
        what = f"Two workers against one, {replicates:,} `{engine}` replicates"
        show(what, f"{one / two:.2f} times as fast", "1.7 or more", one / two >= 1.7)


def short():
    for engine, replicates in (("compiled", 100), ("mesa", 5)):
        one, two = (batch_seconds(replicates, jobs, engine=engine, repeats=5) for jobs in (1, 2))
        what = f"Two workers against one, {replicates} `{engine}` replicates"
        show(what, f"{one / two:.2f} times as fast", "not slowed", one / two >= 0.9)


def sizes():
    ratio = batch_seconds(20_000, 1) / batch_seconds(2000, 1)
    show("20,000 replicates against 2,000", f"{ratio:.1f} times as long", "12 or less", ratio <= 12)
    for adults, replicates in ((4000, 500), (100_000, 15)):
        ratio = batch_seconds(replicates, 1, 10 * adults) / batch_seconds(replicates, 1, adults)
        what = f"{10 * adults:,} adults against {adults:,}, to extinction"
        show(what, f"{ratio:.1f} times as long", "12 or less", ratio <= 12)


def memory():
    job, resident = make_job(load_scenario(), "mesa"), []
    gc.collect()
    for replicate in range(200):
        job.model.simulate(job, range(replicate, replicate + 1))
        resident.append(psutil.Process().memory_info().rss / 2**20)
    early, late = max(resident[:50]), max(resident[150:])
    what = "Memory over Mesa replicates 1-50 and 151-200"
    show(what, f"{early:.0f} and {late:.0f} MB", "flat", late < 1.05 * early)


if __name__ == "__main__":
    print("| What | Measured | Target |\n|---|---|---|")
    for part in (commands, memory, workers, short, sizes):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    sys.exit(1 if MISSES else 0)
