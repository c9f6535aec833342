"""Showing that a folder's replicates are those that the job gives now, before any is reused."""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.running.parallel import Workers, map_chunks
from hiv2sim.scenarios.running.replay import first_mismatch
from hiv2sim.scenarios.storage.chunks import encode, members
from hiv2sim.scenarios.storage.run_folder import RunFolder, another_run

_SPOT_CHECKS = 4


def check_reuse(
    job: Job[Any], folder: RunFolder, table: pd.DataFrame | None, workers: Workers
) -> bool:
    """Run stored replicates again, and refuse the folder if one differs.

    A few serve where nothing that can be seen has changed, and else it takes them all. `table` is
    the folder's `replicates.csv`. Returns whether its chunks can stand beside new ones.
    """
    if folder.same_version and not (job.person or job.earlier_scheme):
        return True
    store, size = folder.chunks, job.model.chunk_size(job)
    kept = store.kept()
    in_table = range(0 if table is None else len(table))
    if folder.same_person and not job.earlier_scheme:
        first = kept[0] if kept else in_table
        again = [first[: min(size, _SPOT_CHECKS)]] if first else []
        workers = Workers(jobs=1) if workers.scheduler is None else Workers(None, workers.scheduler)
    else:
        chunks = store.divide(len(in_table), size)[0]
        again = list(dict.fromkeys([*kept, *chunks]))
    alike = True
    for chunk, content in map_chunks(_simulate, job, again, workers):
        now = members(io.BytesIO(content))
        columns = {name: now["columns"][name] for name in now["columns"].dtype.names or ()}
        name = None
        if table is not None and chunk.stop <= len(table):
            name = first_mismatch(table.iloc[chunk.start : chunk.stop], columns)
        if holder := next((each for each in kept if each.start == chunk.start), None):
            then = members(store.path(holder))
            rows = pd.DataFrame(then["columns"][: len(chunk)])
            name = name or first_mismatch(rows, {k: v[: len(rows)] for k, v in columns.items()})
            alike &= _layout(then) == _layout(now)
            if alike and holder == chunk and not name and not _same_counts(then, now):
                name = "the yearly counts"
        if name:
            raise _refusal(job, folder, name)
    if not alike:
        warnings.warn(
            f"{folder.path} was begun by a hiv2sim that kept other columns, so its replicates are "
            "computed again.",
            InputWarning,
            stacklevel=1,
        )
    return alike


def _simulate(job: Job[Any], chunk: range) -> bytes:
    return encode(job.model.simulate(job, chunk), "")


def _layout(chunk: dict[str, AnyArray]) -> tuple[object, ...]:
    totals = {name: array.shape[1:] for name, array in chunk.items() if name.startswith("total_")}
    counts = chunk["count_names"].tolist(), chunk["block_0"].shape[1:3]
    return chunk["columns"].dtype.names, counts, totals


def _same_counts(then: dict[str, AnyArray], now: dict[str, AnyArray]) -> bool:
    counts = (then.keys() | now.keys()) - {"columns", "count_names"}
    return then.keys() == now.keys() and all(np.array_equal(then[n], now[n]) for n in counts)


def _refusal(job: Job[Any], folder: RunFolder, name: str) -> InputError:
    if job.earlier_scheme:
        return InputError(
            f"{folder.path} was begun with NumPy's own random numbers, and NumPy {np.__version__} "
            f"gives other values of {name}. Its results still open. To go on, install the NumPy "
            "that began it (summary.json names it), or start again with --overwrite or another "
            "--out: new runs do not depend on NumPy's version."
        )
    cause = "person differs: " if job.person else ""
    return another_run(folder.path, f"{cause}the code now gives other values of {name}")
