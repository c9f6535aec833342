"""Spreading chunks of replicates over threads, processes or a Dask cluster, through joblib."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

import joblib
from tqdm import tqdm

from hiv2sim.data.errors import InputError, RunError
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.running.limits import MAX_JOBS, whole_number, workers_that_fit

Output = TypeVar("Output")

_TRIES = 3
_CHUNKS_WORTH_A_PROCESS = 4
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """Where to compute. None of this can change a result."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: bool = False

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
    waiting = dict.fromkeys(chunks)
    total = already_done + sum(map(len, chunks))
    with (
        _backend(job, len(chunks), workers) as (options, worker_died),
        tqdm(
            total=total,
            initial=already_done,
            desc=f"{job.scenario.name} ({job.engine})",
            unit=" replicates",
            file=sys.stderr,
            disable=not workers.progress,
            mininterval=0.2 if sys.stderr and sys.stderr.isatty() else 30,
        ) as bar,
    ):
        fruitless = 0
        while waiting:
            parallel = joblib.Parallel(**options, batch_size=1, return_as="generator_unordered")
            ours = version("hiv2sim")
            outputs = None
            try:
                outputs = parallel([joblib.delayed(_do)(task, job, c, ours) for c in waiting])
                for chunk, output in outputs:
                    del waiting[chunk]
                    fruitless = 0
                    bar.update(len(chunk))
                    yield chunk, output
            except worker_died as error:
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


def map_in_order(
    task: Callable[[Job[Any], range], Output], job: Job[Any], replicates: int, workers: Workers
) -> list[Output]:
    """Each chunk's output in order of replicates, for work that needs no results folder."""
    size = job.model.chunk_size(job)
    chunks = [range(replicates)[start : start + size] for start in range(0, replicates, size)]
    outputs = dict(map_chunks(task, job, chunks, workers))
    return [outputs[chunk] for chunk in chunks]


def _do(
    task: Callable[[Job[Any], range], Output], job: Job[Any], chunk: range, client_version: str
) -> tuple[range, Output]:
    if version("hiv2sim") != client_version:
        raise InputError(
            f"A worker has hiv2sim {version('hiv2sim')}, and this machine {client_version}. "
            "Install the same version on both."
        )
    return chunk, task(job, chunk)


@contextmanager
def _backend(
    job: Job[Any], chunks: int, workers: Workers
) -> Iterator[tuple[dict[str, Any], tuple[type[BaseException], ...]]]:
    """Options for `joblib.Parallel`, and the errors that mean a worker has died."""
    if workers.scheduler is None:
        backend = "loky" if job.model.holds_gil(job.engine) else "threading"
        yield {"n_jobs": workers.count(job, chunks), "backend": backend}, (BrokenProcessPool,)
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the extra: pip install '.[dask]' in the checkout."
        ) from None
    with ExitStack() as stack:
        try:
            client = distributed.Client(workers.scheduler, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {workers.scheduler}: no Dask scheduler answers there ({error}). "
                "Check the address, and that the scheduler is running."
            ) from None
        stack.enter_context(client)
        if not client.ncores():
            print("Waiting for the scheduler's first worker...", file=sys.stderr)
            client.wait_for_workers(1)
        stack.enter_context(joblib.parallel_config(backend="dask", client=client))
        lost = (distributed.KilledWorker, distributed.CancelledError, OSError)
        yield {"n_jobs": -1, "pre_dispatch": "all"}, lost
