"""Chunks on a Dask cluster, through Dask's own futures.

joblib's Dask backend never reports a task whose workers died, and keeps the work on the client
when the cluster has a single thread.
"""

import sys
import time
from collections.abc import Callable, Generator, Sequence
from queue import Empty, SimpleQueue
from typing import Any, TypeVar
from uuid import uuid4

from hiv2sim.data.errors import InputError, RunError

Output = TypeVar("Output")

_CONNECT_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 120
_KEPT = "Finished chunks are kept: mend that, then run the same command again."


def on_cluster(
    scheduler: str, do: Callable[[range], Output], chunks: Sequence[range]
) -> Generator[tuple[range, Output], None, None]:
    """Each chunk's output as it finishes. The scheduler itself reruns what a lost worker held."""
    with _connect(scheduler) as client:
        from distributed import CancelledError, KilledWorker

        if not client.nthreads():
            print("Waiting for the scheduler's first worker...", file=sys.stderr)
            client.wait_for_workers(1)
        # The priority keeps chunks in order, so that an interrupted run has its first replicates.
        waiting = {
            client.submit(do, chunk, key=f"hiv2sim-{uuid4().hex}", priority=-chunk.start): chunk
            for chunk in chunks
        }
        finished: SimpleQueue[Any] = SimpleQueue()
        for future in waiting:
            future.add_done_callback(finished.put)
        try:
            while waiting:
                future = _next_finished(client, finished)
                chunk = waiting.pop(future)
                yield chunk, future.result()
                future.release()
        except KilledWorker as error:
            raise RunError(
                f"Every worker that took replicates {chunk.start} to {chunk.stop - 1} died, "
                f"perhaps for want of memory: see the log of {error.last_worker.address}. {_KEPT}"
            ) from error
        except (CancelledError, OSError) as error:
            raise RunError(f"The work on {scheduler} broke off ({error}). {_KEPT}") from error


def _connect(scheduler: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the extra: pip install '.[dask]' in the checkout."
        ) from None
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {scheduler}: no Dask scheduler answers there ({error}). "
            "Check the address, and that the scheduler is running."
        ) from None


def _next_finished(client: Any, finished: SimpleQueue[Any]) -> Any:
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < _SECONDS_WITHOUT_WORKERS:
        try:
            return finished.get(timeout=1)
        except Empty:
            if client.status == "running" and client.nthreads():
                last_seen = time.monotonic()
    raise RunError(
        f"The cluster lost all its workers, perhaps for want of memory, and none came in "
        f"{_SECONDS_WITHOUT_WORKERS} seconds. {_KEPT}"
    )
