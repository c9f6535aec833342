"""The wait for whole commands, against an earlier commit of this checkout.

    python benchmarks/waiting.py [--against COMMIT] [--repeats N]

The two take turns, each with a compile cache of its own. Memory is the peak of a command and its
children together. The exit status is 1 if a target is missed.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

CHECKOUT = Path(__file__).parents[1]
RELEASED = "2c30dad"
BISSAU = ["fit", str(CHECKOUT / "docs/example/bissau.csv"), "--population", "30000"]
# Our arguments, the earlier commit's, and how many times as fast ours should be
FIRST = {"`hiv2sim run`, the first time": (["run"], ["run"], 1.7)}
WARM = {
    "`hiv2sim run`": (["run"], ["run"], 2),
    "`hiv2sim fit`": (["fit"], ["fit"], 1.5),
    "Bissau's fit, against the earlier `hiv2sim fit`": (BISSAU, ["fit"], 1),
}


def install(commit, into):
    """A commit's package in a folder of its own, on this environment's libraries."""
    source, archive = into / "source", into / "source.tar"
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=CHECKOUT, check=True)
    shutil.unpack_archive(archive, source)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
    subprocess.run([*pip, into / "site", source], check=True)
    return {"PYTHONPATH": str(into / "site")}


def megabytes(process):
    """Where the system tells, a page that several processes share counts once."""
    total = 0
    with suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            memory = each.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 2**20


def cost(arguments, environment, weigh=False):
    """Seconds to the end and to the first line of the answer. To `weigh` gives the peak memory."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        start, peak, answered = time.perf_counter(), 0, None
        command = [sys.executable, "-m", "hiv2sim", *arguments]
        process = psutil.Popen(
            command, cwd=folder, env=environment, stdout=output, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            peak = max(peak, megabytes(process) if weigh else 0)
            if answered is None and os.fstat(output.fileno()).st_size:
                answered = time.perf_counter() - start
            time.sleep(0.05 if weigh else 0.02)
        if process.returncode:
            raise RuntimeError(f"hiv2sim {' '.join(arguments)} failed")
        seconds = time.perf_counter() - start
        return peak if weigh else (seconds, answered or seconds)


def stolen_since(before):
    """The share of the CPU time asked for that a virtual machine's host gave to others."""
    now = psutil.cpu_times()
    user, system, steal = (
        getattr(now, kind, 0) - getattr(before, kind, 0) for kind in ("user", "system", "steal")
    )
    return steal / (user + system + steal)


def compare(name, commands, environments, repeats, first=False):
    *arguments, target = commands

    def both(weigh):
        for environment in environments if first else ():
            shutil.rmtree(environment["NUMBA_CACHE_DIR"], ignore_errors=True)
        return [cost(*each, weigh) for each in zip(arguments, environments, strict=True)]

    memory, their_memory = both(weigh=True)  # Apart, as weighing takes time
    before = psutil.cpu_times()
    turns = [both(weigh=False) for _ in range(repeats)]
    stolen = stolen_since(before)
    (ours, answer), (theirs, _) = (
        map(statistics.median, zip(*side, strict=True)) for side in zip(*turns, strict=True)
    )
    # Each turn's own ratio, as the machine's speed drifts less within a turn than between them
    ratios = [earlier / own for (own, _), (earlier, _) in turns]
    met = min(statistics.median(ratios), theirs / ours) >= target
    print(
        f"| {name} | {answer:.1f} | {ours:.1f} | {theirs:.1f} "
        f"| {statistics.median(ratios):.2f} ({min(ratios):.2f}-{max(ratios):.2f}) | {target}"
        f"{' MISS' * (not met)} | {memory:.0f}; {their_memory:.0f} | {stolen:.0%} |",
        flush=True,
    )
    return met


def main(commit, repeats):
    # pip leaves the earlier commit's bytecode ready, so this checkout must write its own.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:
        place = Path(folder)
        environments = [
            os.environ | own | {"NUMBA_CACHE_DIR": str(place / f"cache-{number}")}
            for number, own in enumerate(({}, install(commit, place)))
        ]
        print("| Command | Answer (s) | End (s) | Earlier (s) | Times as fast | Target ", end="")
        print("| Peak MB; earlier | Stolen |\n|---|---|---|---|---|---|---|---|")
        met = [compare(*each, environments, -(-repeats // 2), True) for each in FIRST.items()]
        cost([*BISSAU, "--replicates", "2"], environments[0])
        cost(["fit", "--replicates", "2"], environments[1])
        met += [compare(*each, environments, repeats) for each in WARM.items()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASED, metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    sys.exit(main(options.against, options.repeats))
