"""Spreading chunks of replicates over threads, processes or a Dask cluster."""

import sys
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import version
from threading import Event
from typing import Any, TypeVar

import joblib
from tqdm import tqdm

from hiv2sim.data.errors import InputError, InputWarning, RunError
from hiv2sim.data.relay import holding_warnings
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.running.cluster import on_cluster
from hiv2sim.scenarios.running.limits import MAX_JOBS, whole_number, workers_that_fit
from hiv2sim.scenarios.running.shipping import CannotShipError, pack, unpack
from hiv2sim.scenarios.running.wait import Wait

Output = TypeVar("Output")

_TRIES = 3
_CHUNKS_WORTH_A_PROCESS = 4

STOP: ContextVar[Event | None] = ContextVar("stop", default=None)
"""Whoever runs a job on another thread can set this event to end it at its next chunk."""


class StoppedError(Exception):
    """The answer is no longer wanted."""


def raise_if_stopped() -> None:
    if (stop := STOP.get()) and stop.is_set():
        raise StoppedError


@dataclass(frozen=True)
class Workers:
    """Where to compute. None of this can change a result."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: bool = False
    to_follow: int = 0
    """Replicates, no slower, that the same command runs next. The wait includes them."""

    @property
    def cores(self) -> int:
        if self.jobs in (None, -1):
            return int(joblib.cpu_count())
        return whole_number("jobs", self.jobs, 1, MAX_JOBS, "Leave it out to use every core.")

    def count(self, job: Job[Any], chunks: int) -> int:
        """How many local workers are worth starting, and fit in memory."""
        useful = chunks // _CHUNKS_WORTH_A_PROCESS if job.model.holds_gil(job.engine) else chunks
        wanted = max(1, min(self.cores, useful))
        return workers_that_fit(job, wanted, insist=self.jobs not in (None, -1))


def map_chunks(
    task: Callable[[Job[Any], range], Output],
    job: Job[Any],
    chunks: Sequence[range],
    workers: Workers,
    already_done: int = 0,
) -> Iterator[tuple[range, Output]]:
    """Yield each chunk's output as it finishes. What a dead worker held is run again."""
    if not chunks:
        return
    with (
        closing(_outputs(task, job, chunks, workers)) as outputs,
        tqdm(
            total=already_done + sum(map(len, chunks)),
            initial=already_done,
            desc=f"{job.scenario.name} ({job.engine})",
            unit=" replicates",
            file=sys.stderr,
            disable=not workers.progress,
            mininterval=0.2 if sys.stderr and sys.stderr.isatty() else 30,
        ) as bar,
    ):
        wait = Wait(sum(map(len, chunks)) + workers.to_follow, workers.cores)
        told: set[str] = set()
        for chunk, (output, held) in outputs:
            raise_if_stopped()
            for message in held:
                if message not in told:
                    warnings.warn(message, InputWarning, stacklevel=1)
            told.update(held)
            bar.update(len(chunk))
            if workers.progress and (length := wait.length_if_long(len(chunk))):
                about = "up to" if workers.to_follow else "about"
                notice = f"hiv2sim: This will take {about} {length}. {job.model.quicker_way(job)}"
                bar.write(notice, file=sys.stderr)
            yield chunk, output


def map_in_order(
    task: Callable[[Job[Any], range], Output], job: Job[Any], replicates: int, workers: Workers
) -> list[Output]:
    """Each chunk's output in order of replicates, for work that needs no results folder."""
    size = job.model.chunk_size(job)
    chunks = [range(replicates)[start : start + size] for start in range(0, replicates, size)]
    outputs = dict(map_chunks(task, job, chunks, workers))
    return [outputs[chunk] for chunk in chunks]


def _outputs(
    task: Callable[[Job[Any], range], Output],
    job: Job[Any],
    chunks: Sequence[range],
    workers: Workers,
) -> Generator[tuple[range, tuple[Output, list[str]]], None, None]:
    remote, person = workers.scheduler is not None, None
    count = 0 if remote else workers.count(job, len(chunks))
    if job.person and count != 1:
        try:
            person, job = pack(job.person), replace(job, person=None)
        except CannotShipError as reason:
            count = 1
            instead = "Each uses the copy that it has imported" if remote else "It runs on one core"
            message = f"Your class cannot be copied to workers ({reason}). {instead}."
            warnings.warn(message, InputWarning, stacklevel=1)
    do = partial(_do, task, job, person, version("hiv2sim"))
    if workers.scheduler is not None:
        return on_cluster(workers.scheduler, do, chunks)
    return _on_this_machine(
        do, chunks, count, "loky" if job.model.holds_gil(job.engine) else "threading"
    )


@cache
def _own_version() -> str:
    return version("hiv2sim")


def _do(
    task: Callable[[Job[Any], range], Output],
    job: Job[Any],
    person: bytes | None,
    client_version: str,
    chunk: range,
) -> tuple[Output, list[str]]:
    if _own_version() != client_version:
        raise InputError(
            f"A worker has hiv2sim {version('hiv2sim')}, and this machine {client_version}. "
            "Install the same version on both."
        )
    with holding_warnings() as held:
        return task(replace(job, person=unpack(person)) if person else job, chunk), held


def _labelled(do: Callable[[range], Output], chunk: range) -> tuple[range, Output]:
    return chunk, do(chunk)


def _on_this_machine(
    do: Callable[[range], Output], chunks: Sequence[range], count: int, backend: str
) -> Generator[tuple[range, Output], None, None]:
    waiting, fruitless = dict.fromkeys(chunks), 0
    while waiting:
        parallel = joblib.Parallel(count, backend, batch_size=1, return_as="generator_unordered")
        outputs = None
        try:
            outputs = parallel([joblib.delayed(_labelled)(do, chunk) for chunk in waiting])
            for chunk, output in outputs:
                del waiting[chunk]
                fruitless = 0
                yield chunk, output
        except BrokenProcessPool as error:
            fruitless += 1
            if fruitless == _TRIES:
                raise RunError(
                    f"Workers were lost {_TRIES} times running ({type(error).__name__}), "
                    "perhaps for want of memory. Finished chunks are kept: run the same "
                    "command again, with fewer --jobs if need be."
                ) from error
        finally:
            if outputs is not None:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # joblib's remark on cancelled tasks
                    outputs.close()
