"""`yearly.csv`: the spread over replicates of every measure, by year and group."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from hiv2sim.data.arrays import AnyArray, BoolArray, FloatArray, share
from hiv2sim.scenarios.model import Group, Job
from hiv2sim.scenarios.storage.chunks import BLOCK_YEARS, ChunkStore
from hiv2sim.scenarios.summaries.milestones import QUANTILES

_STATISTICS = ("mean", *QUANTILES)
_LEVELS = np.array(list(QUANTILES.values()))
MOST_THREADS = 4
_REPLICATES_WORTH_A_THREAD = 10_000  # With fewer, threads only wait for the GIL.


def yearly_table(
    job: Job[Any],
    store: ChunkStore,
    chunks: list[range],
    names: list[str],
    years_run: AnyArray,
    threads: int,
) -> pd.DataFrame:
    model = job.model
    n_years = int(years_run.max())

    def summarise_block(block: int) -> list[FloatArray]:
        years = range(block * BLOCK_YEARS, min((block + 1) * BLOCK_YEARS, n_years))
        return [
            _one_year(job, dict(zip(names, counts, strict=True)), years_run > year)
            for year, counts in zip(years, store.block(chunks, block), strict=False)
        ]

    earlier = model.earlier_counts(job.scenario)
    n_earlier = len(next(iter(earlier.values()), ()))
    rows = [
        _one_year(job, {name: count[year, :, None] for name, count in earlier.items()}, _ONE)
        for year in range(n_earlier)
    ]
    useful = 1 + len(years_run) // _REPLICATES_WORTH_A_THREAD
    parallel = Parallel(min(threads, useful, MOST_THREADS), backend="threading")
    blocks = parallel(delayed(summarise_block)(b) for b in range(-(-n_years // BLOCK_YEARS)))
    rows += [year for block in blocks for year in block]

    first_year = model.first_year(job.scenario)
    labels = [
        {"year": year, **group.labels}
        for year in range(first_year - n_earlier, first_year + n_years)
        for group in model.groups
    ]
    columns = [
        f"{measure.name}_{name}"
        for measure in model.measures
        for name in (*_STATISTICS, *["error"] * measure.error)
    ] + list(model.none_of(job.scenario))
    return pd.concat([pd.DataFrame(labels), pd.DataFrame(np.vstack(rows), columns=columns)], axis=1)


_ONE = np.ones(1, dtype=bool)


def _one_year(job: Job[Any], counts: Mapping[str, AnyArray], running: BoolArray) -> FloatArray:
    """Statistics by (group, column) from counts by (part, replicate)."""
    model = job.model
    needed = {name for measure in model.measures for name in (measure.count, measure.per) if name}
    sums = {
        name: _by_group(counts[name].compress(running, axis=1), model.groups) for name in needed
    }
    statistics = []
    for measure in model.measures:
        values = sums[measure.count]
        values = share(values, sums[measure.per]) if measure.per else values
        stopped = 0 if measure.while_running else len(running) - values.shape[1]
        statistics.append(_spread(values, stopped, measure.error))
    for count in model.none_of(job.scenario).values():
        statistics.append(1 - (sums[count] > 0).sum(axis=1, keepdims=True) / len(running))
    return np.hstack(statistics)


def _by_group(parts: AnyArray, groups: Sequence[Group]) -> AnyArray:
    """Where they fit, whole numbers stay short, as that halves the time to sort them."""
    short = parts.dtype.kind == "u" and parts.itemsize <= 2
    parts = parts.astype(np.int32 if short else float, order="C")
    return np.array([parts[list(group.parts)].sum(axis=0, dtype=parts.dtype) for group in groups])


def _spread(values: AnyArray, zeros: int, error: bool) -> FloatArray:
    """Each row's mean, quantiles and any error, as if it held this many further zeros."""
    size = values.shape[1] + zeros
    ordered = np.zeros((len(values), size))
    ordered[:, zeros:] = np.sort(values, axis=1)  # No measure is negative.
    position = _LEVELS * (size - 1)
    below = ordered[:, np.floor(position).astype(int)]
    above = ordered[:, np.ceil(position).astype(int)]
    columns = [ordered.mean(axis=1), below + (above - below) * (position % 1)]
    if error:
        unknown = np.full(len(values), np.nan)
        columns.append(ordered.std(axis=1, ddof=1) / np.sqrt(size) if size > 1 else unknown)
    return np.column_stack(columns)
