"""Running every point of a sweep in one pool of workers, with each chunk saved as it finishes."""

import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.schema import Scenario
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.running.limits import workers_that_fit
from hiv2sim.scenarios.running.parallel import Workers, map_chunks
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.storage.chunks import ChunkStore, encode
from hiv2sim.scenarios.storage.results import digest, identity
from hiv2sim.scenarios.sweeps.design import POPULATION

_POINTS_SENT_TOGETHER = 512
"""A task for another process carries the scenarios of all points in its round."""


@dataclass(frozen=True)
class Point:
    """Values of the varied keys, and their `job`, or else the `reason` that there is none."""

    values: Mapping[str, Any]
    job: Job[Any] | None = None
    fingerprint: str = ""
    reason: str = ""
    warning: str = ""


def check_points(
    base: Job[Any], values: Sequence[Mapping[str, Any]], workers: Workers
) -> list[Point]:
    """Each point with its job. If none can run, the mistake is in the request."""
    shown = tqdm(
        values, "checking", unit=" points", file=sys.stderr, delay=3, disable=not workers.progress
    )
    ours = version("hiv2sim")
    points = [_checked(base, each, ours, local=workers.scheduler is None) for each in shown]
    if not any(point.job for point in points):
        raise InputError(f"No point can run. The first: {points[0].reason}")
    return points


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """The list is filled on leaving."""
    told: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield told
    told += [str(each.message) for each in caught if issubclass(each.category, InputWarning)]


def _checked(base: Job[Any], values: Mapping[str, Any], ours: str, *, local: bool) -> Point:
    with _noting_warnings() as told:
        try:
            sized = load_scenario(base.scenario, population=values.get(POPULATION))
            changes = {key: value for key, value in values.items() if key != POPULATION}
            job = make_job(sized.changed(changes), base.engine, base.seed)
            if local:
                workers_that_fit(job, 1, insist=True)
        except InputError as error:
            return Point(values, reason=str(error))
    return Point(values, job, digest([identity(job), ours]), warning=" ".join(told))


def run_points(
    points: Sequence[Point], replicates: int, folder: Path, workers: Workers
) -> Iterator[tuple[Point, pd.DataFrame | None]]:
    """Compute what `folder` lacks. Then yield each point with its `replicates.csv`, if it ran."""
    jobs = {point.fingerprint: point.job for point in points if point.job}
    stores = {name: ChunkStore(folder / name, name) for name in jobs}
    chunks, missing = {}, {}
    for name, job in jobs.items():
        stores[name].folder.mkdir(exist_ok=True)
        chunks[name], missing[name] = stores[name].divide(replicates, job.model.chunk_size(job))
    refusals = _compute(jobs, stores, missing, replicates, workers)
    for point in points:
        name = point.fingerprint
        if name in refusals:
            yield replace(point, job=None, reason=min(refusals[name])[1]), None
        elif point.job is None:
            yield point, None
        else:
            table, told = _collect(point.job, stores[name], chunks[name])
            yield replace(point, warning=" ".join([point.warning, *told]).strip()), table


def _collect(
    job: Job[Any], store: ChunkStore, chunks: list[range]
) -> tuple[pd.DataFrame, list[str]]:
    """A point's replicates, and the warnings that a model can give only once it has run."""
    columns = []
    totals: dict[str, Any] = {}
    for head in store.heads(chunks):
        columns.append(head["columns"])
        for member, values in head.items():
            if (name := member.removeprefix("total_")) != member:
                totals[name] = totals.get(name, 0) + values.sum(axis=0, dtype=float)
    with _noting_warnings() as told:
        job.model.tables(job, totals, job.scenario.horizon)
    return pd.DataFrame(np.concatenate(columns)), told


def _compute(
    jobs: Mapping[str, Job[Any]],
    stores: Mapping[str, ChunkStore],
    missing: Mapping[str, list[range]],
    replicates: int,
    workers: Workers,
) -> dict[str, list[tuple[int, str]]]:
    """Save the missing chunks, and return the first replicate and the reason of each refused one.

    The runner sees one long job, in which the replicates of each point follow those of the last.
    """
    largest = max(jobs.values(), key=lambda job: job.model.worker_bytes(job))
    names = [name for name in jobs if missing[name]]
    on_threads = workers.scheduler is None and not largest.model.holds_gil(largest.engine)
    together = len(jobs) if on_threads else _POINTS_SENT_TOGETHER
    done = replicates * len(jobs) - sum(len(chunk) for name in names for chunk in missing[name])
    refusals: dict[str, list[tuple[int, str]]] = {}
    for first in range(0, len(names), together):
        some = names[first : first + together]
        task = partial(_simulate, [(jobs[n].scenario, stores[n]) for n in some], replicates, {})
        in_line = {
            range(place * replicates + chunk.start, place * replicates + chunk.stop): (name, chunk)
            for place, name in enumerate(some)
            for chunk in missing[name]
        }
        for span, content in map_chunks(task, largest, list(in_line), workers, done):
            name, chunk = in_line[span]
            if isinstance(content, str):
                refusals.setdefault(name, []).append((chunk.start, content))
            else:
                stores[name].save(chunk, content)
        done += sum(map(len, in_line))
    return refusals


def _simulate(
    points: Sequence[tuple[Scenario, ChunkStore]],
    replicates: int,
    refused: dict[int, int],
    job: Job[Any],
    span: range,
) -> bytes | str:
    """A worker's task: a chunk's contents, or why it cannot run. Threads share `refused`."""
    place, start = divmod(span.start, replicates)
    (scenario, store), chunk = points[place], range(start, start + len(span))
    if refused.get(place, start) < start:
        return ""  # Finding out again can be slow, and only the first reason is told.
    try:
        batch = job.model.simulate(replace(job, scenario=scenario), chunk)
    except InputError as error:
        refused[place] = min(start, refused.get(place, start))
        return str(error)
    # A sweep has no use for yearly counts, which are most of a chunk.
    one_year = np.ones((len(chunk), 1, 1), np.uint8)
    return encode(
        replace(batch, counts={"kept": one_year}, years_run=one_year.ravel()), store.stamp(chunk)
    )
