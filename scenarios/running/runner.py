"""Running a job: what is missing is computed in chunks, each saved as it finishes."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.errors import InputError, suggest
from hiv2sim.data.schema import Scenario
from hiv2sim.scenarios.model import Job, model_named
from hiv2sim.scenarios.running.limits import (
    MAX_REPLICATES,
    MAX_SEED,
    check_summary_fits,
    whole_number,
)
from hiv2sim.scenarios.running.parallel import Workers, map_chunks
from hiv2sim.scenarios.running.reuse import check_reuse
from hiv2sim.scenarios.storage.atomic import locked
from hiv2sim.scenarios.storage.chunks import ChunkStore, encode
from hiv2sim.scenarios.storage.results import Results, with_whole_numbers
from hiv2sim.scenarios.storage.run_folder import claim_folder
from hiv2sim.scenarios.summaries.summary import summarise
from hiv2sim.scenarios.summaries.yearly import yearly_table

DEFAULT_SEED = 1

Report = Callable[[Results, Path], AbstractContextManager[Callable[[Results], None]]]
"""It is entered with results that lack their yearly table, and what it gives gets them whole."""


def make_job(
    scenario: Scenario,
    engine: str | None = None,
    seed: int = DEFAULT_SEED,
    person: type | None = None,
) -> Job[Any]:
    """A job that is known to be able to run."""
    job = unchecked_job(scenario, engine, seed, person)
    job.model.check(job)
    return job


def unchecked_job(
    scenario: Scenario, engine: str | None, seed: int, person: type | None = None
) -> Job[Any]:
    """Enough to tell one job from another, without the model's own check, which runs it."""
    model = model_named(scenario.model)
    engine = engine or ("mesa" if person else model.engines[0])
    if engine not in model.engines:
        raise InputError(
            f"The {model.name} model has no engine '{engine}'. {suggest(engine, model.engines)}"
        )
    if person and engine != "mesa":
        raise InputError(f"Your own Person class needs the mesa engine, not {engine}.")
    return Job(scenario, engine, whole_number("seed", seed, 0, MAX_SEED), person)


def how_many(replicates: int | None, default: int) -> int:
    wanted = default if replicates is None else replicates
    return whole_number("replicates", wanted, 1, MAX_REPLICATES)


def run_job(
    job: Job[Any],
    replicates: int | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    out: Path | None = None,
    overwrite: bool = False,
    report: Report | None = None,
    meanwhile: Callable[[], object] | None = None,
) -> Results:
    """Run replicates 0 to `replicates` - 1. With `out`, go on from what that folder holds.

    `meanwhile` is called once the first chunk is in, while the workers go on.
    """
    replicates = how_many(replicates, job.model.default_replicates)
    workers = Workers(jobs, scheduler, progress)
    size = job.model.chunk_size(job)
    check_summary_fits(job, replicates, workers.cores)
    if scheduler is None:
        workers.count(job, -(-replicates // size))
    with ExitStack() as stack:
        path = out or Path(
            stack.enter_context(TemporaryDirectory(prefix="hiv2sim-", ignore_cleanup_errors=True))
        )
        stack.enter_context(locked(path))
        folder = claim_folder(path, job, replicates, overwrite)
        job, stored = folder.job, _finished(path)
        table = stored.replicates if stored else None
        reported = report is None or (path / "report.html").exists()
        complete = stored is not None and len(stored.replicates) == replicates and reported
        if job.person or not complete:
            folder = folder.adopted(keep_chunks=check_reuse(job, folder, table, workers))
        if stored and complete:
            return replace(stored, job=job)
        store = folder.chunks
        chunks, missing = store.divide(replicates, size)
        done, errands = replicates - sum(map(len, missing)), [meanwhile] if meanwhile else []
        for chunk, content in map_chunks(partial(_simulate, store), job, missing, workers, done):
            store.save(chunk, content)
            while errands:
                errands.pop()()
        so_far, whole = _collect(job, store, chunks, workers.cores)
        if out:
            folder.publish(partial(_write, so_far, whole, report))
        return whole()


def _write(
    so_far: Results, whole: Callable[[], Results], report: Report | None, folder: Path
) -> None:
    with report(so_far, folder) if report else nullcontext() as finish:
        whole().write(folder, finish)


def _finished(folder: Path) -> Results | None:
    try:
        return Results.read(folder)
    except InputError:  # Unfinished or damaged, and so to be rebuilt
        return None


def _simulate(store: ChunkStore, job: Job[Any], chunk: range) -> bytes:
    """A worker's task. It touches no file, so a cluster needs no shared disk."""
    return encode(job.model.simulate(job, chunk), store.stamp(chunk))


def _collect(
    job: Job[Any], store: ChunkStore, chunks: list[range], threads: int
) -> tuple[Results, Callable[[], Results]]:
    """The results with an empty yearly table, and a function that gives them with it."""
    columns, years_run = [], []
    totals: dict[str, AnyArray] = {}
    for head in store.heads(chunks):
        columns.append(head.pop("columns"))
        years_run.append(head.pop("years_run"))
        names = head.pop("count_names").tolist()
        for member, values in head.items():
            name = member.removeprefix("total_")
            earlier = totals.get(name, np.zeros(values.shape[1:], np.int64))
            # Added one replicate at a time, so that chunking cannot change the rounding.
            totals[name] = np.concatenate([earlier[None], values]).cumsum(axis=0)[-1]
    table = pd.DataFrame(np.concatenate(columns))
    table.insert(0, "replicate", range(len(table)))
    table = with_whole_numbers(table)
    years = np.concatenate(years_run)
    tables = job.model.tables(
        job, totals, job.model.first_year(job.scenario) + int(years.max()) - 1
    )
    so_far = Results(job, summarise(job, table), table, pd.DataFrame(), tables)
    yearly = partial(yearly_table, job, store, chunks, names, years, threads)
    return so_far, cache(lambda: replace(so_far, yearly=yearly()))
