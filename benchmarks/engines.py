"""Our engines beside Starsim, LASER and plain Mesa, on the same epidemic, one core each.

    python benchmarks/engines.py [ADULTS ...]

Each measurement has a process of its own. Speed is simulated person-years per second of CPU time,
set-up of each replicate included. The exit status is 1 if an epidemic differs from the
deterministic model's, or a target is missed.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

SIZES = (4_000, 1_000_000)
ENGINES = ("compiled", "mesa", "plain_mesa", "starsim", "laser", "bare_loop")
HORIZON, CHECKED_YEAR = 2066, 2027
SECONDS, TURNS = 8, 16
TARGETS = {
    ("compiled", "starsim", 4_000): 300,
    ("compiled", "starsim", 1_000_000): 80,
    **{("compiled", "laser", adults): 1 for adults in SIZES},
    **{("compiled", "bare_loop", adults): 0 for adults in SIZES},
    **{("mesa", "plain_mesa", adults): 0.5 for adults in SIZES},
}


def runner(engine, adults):
    """A function from a call's number to counts by (replicate, adults or infected, year)."""
    import peers

    import hiv2sim
    from hiv2sim.abm.village.plan import plan_for
    from hiv2sim.aggregate.village.counts import sum_of_groups
    from hiv2sim.scenarios.running.runner import make_job

    scenario = hiv2sim.scenario(settings={"horizon": HORIZON}, population=adults)
    if hasattr(peers, engine):
        run, plan = getattr(peers, engine)(), plan_for(scenario)
        return scenario, lambda call: run(plan, call)[None]

    job = make_job(scenario, engine)

    def ours(call):
        size = job.model.chunk_size(job) if engine == "compiled" and call else 1
        counts = job.model.simulate(job, range(call * size, (call + 1) * size)).counts
        return peers.np.stack([sum_of_groups(counts[name]) for name in ("adults", "infected")], 1)

    return scenario, ours


def measure(engine, adults):
    """Work for one turn at each line of input, and give the figures when the input ends."""
    import numpy as np

    from hiv2sim.aggregate.village.deterministic import solve

    runner(engine, SIZES[0])[1](0)
    scenario, run = runner(engine, adults)
    batches, seconds = [], 0.0
    print("ready", flush=True)
    for turn, _ in enumerate(sys.stdin, 1):
        while seconds < turn * SECONDS / TURNS:
            start = time.process_time()
            batches.append(run(len(batches) + 1))
            seconds += time.process_time() - start
        print("ready", flush=True)
    counts = np.concatenate(batches)
    expected = solve(scenario, CHECKED_YEAR).infected[-1].sum()
    infected = counts[:, 1, CHECKED_YEAR - scenario.stochastic_from].mean()
    # A count of survivors and their offspring varies about as a Poisson one does.
    allowed = 0.005 * expected + 4 * (expected / len(counts)) ** 0.5
    return {
        "person_years": float(counts[:, 0].sum() / seconds),
        "replicates": len(counts) / seconds,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "against_deterministic": float(infected / expected),
        "same_epidemic": bool(abs(infected - expected) <= allowed),
    }


def start(caches, task, engine, *arguments):
    threads = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
    environment = (
        os.environ | dict.fromkeys(threads, "1") | {"NUMBA_CACHE_DIR": f"{caches}/{engine}"}
    )
    command = [sys.executable, __file__, task, engine, *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    return subprocess.Popen(command, env=environment, text=True, bufsize=1, **pipes)


def start_up_seconds(caches, engine):
    began = time.perf_counter()
    start(caches, "first", engine).communicate()
    return time.perf_counter() - began


def in_turns(caches, adults):
    """The engines take short turns, so that a machine whose speed drifts treats them alike."""

    def wait(worker):
        if not any(line == "ready\n" for line in worker.stdout):
            raise RuntimeError(f"{worker.args} failed")

    workers = [start(caches, "measure", engine, adults) for engine in ENGINES]
    for worker in workers:
        wait(worker)
    for worker in workers * TURNS:
        worker.stdin.write("go\n")
        wait(worker)
    return [json.loads(worker.communicate()[0].splitlines()[-1]) for worker in workers]


def main(sizes):
    figures = {}
    with tempfile.TemporaryDirectory() as caches:
        print("| Engine | Start-up, cold (s) | Start-up, warm (s) |\n|---|---|---|")
        for engine in ENGINES:
            cold, warm = (start_up_seconds(caches, engine) for _ in range(2))
            print(f"| {engine} | {cold:.1f} | {warm:.1f} |", flush=True)
        print("\n| Adults | Engine | Million person-years/s | Replicates/s | Peak MB ", end="")
        print(f"| Infected in {CHECKED_YEAR} / deterministic |\n|---|---|---|---|---|---|")
        for adults in sizes:
            for engine, row in zip(ENGINES, in_turns(caches, adults), strict=True):
                figures[engine, adults] = row
                checked = f"{row['against_deterministic']:.3f}" * (engine != "bare_loop")
                print(
                    f"| {adults:,} | {engine} | {row['person_years'] / 1e6:,.2f} "
                    f"| {row['replicates']:,.4g} | {row['megabytes']:,.0f} "
                    f"| {checked}{' MISS' * (not row['same_epidemic'])} |",
                    flush=True,
                )
    print()
    passed = all(row["same_epidemic"] for row in figures.values())
    for (ours, peer, adults), target in TARGETS.items():
        if adults in sizes:
            ratio = figures[ours, adults]["person_years"] / figures[peer, adults]["person_years"]
            passed &= ratio >= target
            print(
                f"{ours} / {peer} at {adults:,} adults: {ratio:.2f}"
                + f" (target {target})" * bool(target)
            )
    return 0 if passed else 1


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["first", engine]:
            runner(engine, SIZES[0])[1](0)
        case ["measure", engine, adults]:
            print(json.dumps(measure(engine, int(adults))))
        case sizes:
            sys.exit(main([int(size) for size in sizes] or SIZES))
