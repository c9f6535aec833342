"""The partnership model's speed, and how much its time step and its seed matter.

python benchmarks/partnerships.py speed   adults' person-years a second beside STIsim's HIV model
python benchmarks/partnerships.py batch   wall time and memory of the default job
python benchmarks/partnerships.py step    the headlines at the default step and at half of it
python benchmarks/partnerships.py seeds   the fitted and predicted figures on several seeds
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

from hiv2sim.abm.partnerships.engine import Villages
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.partnerships.tables import standardised_percent
from hiv2sim.scenarios.running.runner import make_job, run_job

REPEATS = 3
PEER_YEARS = 20
SEEDS = range(1, 7)
YEARS = (1990, 1997, 2010)


def our_person_years(replicate: int) -> float:
    course = Villages(load_scenario("caio-war"), 1, replicate).finish()
    return float(course.census["adults"].sum())


def peer_person_years(replicate: int) -> float:
    """STIsim's HIV on its structured sexual network, with births and deaths, in monthly steps.

    It has one infection where we have eight, and no testing or therapy, as we have none.
    """
    import starsim
    import stisim

    class Adults(starsim.Analyzer):
        def step(self):
            self.counts = [
                *getattr(self, "counts", ()),
                np.count_nonzero(self.sim.people.age.values >= 15),
            ]

    sim = stisim.Sim(
        n_agents=22_000,
        start=1990,
        stop=1990 + PEER_YEARS,
        diseases=stisim.HIV(init_prev=0.05),
        networks=stisim.StructuredSexual(),
        demographics=[starsim.Pregnancy(), starsim.Deaths()],
        analyzers=Adults(),
        rand_seed=replicate,
        verbose=0,
    )
    sim.run(verbose=0)
    return float(np.mean(sim.analyzers[0].counts)) * PEER_YEARS


def per_second(simulate: Callable[[int], float]) -> float:
    """Person-years in a second of processor time: the median of a few runs, after a warm-up."""
    simulate(0)
    rates = []
    for replicate in range(1, REPEATS + 1):
        start = time.process_time()
        rates.append(simulate(replicate) / (time.process_time() - start))
    return float(np.median(rates))


def speed(_: argparse.Namespace) -> None:
    ours, peer = per_second(our_person_years), per_second(peer_person_years)
    print(f"Adults' person-years a second on one core: ours {ours:,.0f}, STIsim {peer:,.0f}")
    print(f"Ratio: {ours / peer:.1f}")


def batch(options: argparse.Namespace) -> None:
    our_person_years(0)  # Fills the compile cache.
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "hiv2sim", "run", "caio-war", "--out", f"{folder}/run"]
        command += ["--replicates", str(options.runs), "--jobs", str(options.jobs)]
        start, memory, processor = time.perf_counter(), 0, 0.0
        child = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while child.poll() is None:
            memory, processor = max(memory, child.memory_info().rss), sum(child.cpu_times()[:2])
            time.sleep(0.05)
        if child.returncode:
            sys.exit("The run failed.")
    print(
        f"{options.runs} runs with the report, on {options.jobs} core(s): "
        f"{time.perf_counter() - start:.0f} s, {processor:.0f} s of processor time, "
        f"{memory / 1e6:.0f} MB at most"
    )


def step(options: argparse.Namespace) -> None:
    """The seeds differ, so the two batches are independent and their errors add in squares."""
    usual = load_scenario("caio-war").steps_per_year
    headlines = ["peak_year", "peak_prevalence", "final_prevalence", "final_hiv1_prevalence"]
    means, errors = {}, []
    for seed, steps in enumerate((usual, 2 * usual), 1):
        job = make_job(load_scenario("caio-war", {"steps_per_year": steps}), seed=seed)
        table = run_job(job, options.runs, jobs=options.jobs).replicates
        table = table[[*headlines, "new_infections"]].astype(float)
        means[f"{steps} steps"] = table.mean()
        errors.append(table.sem())
    result = pd.DataFrame(means)
    result["difference"] = result.iloc[:, 1] - result.iloc[:, 0]
    result["standard error"] = np.hypot(*errors)
    result["in errors"] = result["difference"] / result["standard error"]
    print(result.to_string(float_format="{:.4f}".format))


def seeds(options: argparse.Namespace) -> None:
    """Standardised means, as `reproduce` judges them on seed 1 alone."""
    curves = {}
    for seed in SEEDS:
        job = make_job(load_scenario("caio-war"), seed=seed)
        tables = run_job(job, options.runs, jobs=options.jobs).tables
        curves[f"seed {seed}"] = pd.DataFrame(
            {virus: standardised_percent(tables, virus) for virus in ("hiv1", "hiv2")}
        )
    curves["mean curve"] = pd.concat(curves.values()).groupby("year").mean()
    rows = {
        name: {f"{virus} {year}": curve[virus][year] for year in YEARS for virus in curve}
        | {"peak": curve["hiv2"].max(), "peak year": curve["hiv2"].idxmax()}
        for name, curve in curves.items()
    }
    print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = {"speed": speed, "batch": batch, "step": step, "seeds": seeds}
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=150)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
