"""A sweep of 100 points of 500 Caió replicates, against 50,000 replicates of one scenario.

    python benchmarks/sweeps.py [--jobs N] [--repeats N]

Both are whole commands, reports included, on a warm compile cache. The ranges centre on Caió's own
values, so that a replicate is as much work in both. The exit status is 1 if the target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

TARGET = 1.3
ONE = "run --replicates 50000"
SWEEPS = {
    "ranges": "--vary transmission.beta=0.0229:0.0329 --vary mortality.hiv_scale=0.8:1.2 "
    "--points 100",
    "grid": f"--vary transmission.beta={','.join(f'{0.0234 + n / 1000:.4f}' for n in range(10))} "
    f"--vary mortality.hiv_scale={','.join(f'{0.82 + n / 25:.2f}' for n in range(10))}",
}


def seconds(arguments):
    """The wall-clock and the CPU seconds of a command, run in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        start, before = time.perf_counter(), sum(os.times()[2:4])
        command = [sys.executable, "-m", "hiv2sim", *arguments.split()]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - start, sum(os.times()[2:4]) - before


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    seconds("run --replicates 2")
    commands = {"one": ONE} | {n: f"sweep {vary} --replicates 500" for n, vary in SWEEPS.items()}
    rounds = [
        {name: seconds(f"{command} --jobs {options.jobs}") for name, command in commands.items()}
        for _ in range(options.repeats)
    ]
    best = {name: min(each[name] for each in rounds) for name in commands}
    (wall, cpu), missed = best["one"], False
    print(f"`hiv2sim {ONE}`: {wall:.1f} s, and {cpu:.1f} s of CPU\n")
    print("| 100 points of 500 | Time against that | CPU time | Target |\n|---|---|---|---|")
    for name in SWEEPS:
        ratio = best[name][0] / wall
        missed |= ratio > TARGET
        print(
            f"| {name} | {ratio:.2f} | {best[name][1] / cpu:.2f} | {TARGET} or less |"
            f"{' MISS' * (ratio > TARGET)}"
        )
    sys.exit(int(missed))
