"""Refusing at once what would fail later for want of memory."""

from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import Any

import psutil

from hiv2sim.data.errors import InputError
from hiv2sim.data.plain import plain
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.storage.chunks import BLOCK_YEARS
from hiv2sim.scenarios.summaries.yearly import MOST_THREADS

MAX_REPLICATES = 10_000_000
MAX_SEED = 2**63 - 1
MAX_JOBS = 4096

_PROCESS_BYTES = 300_000_000
_OWN_GROUPS = Path("/proc/self/cgroup")
_ALL_GROUPS = Path("/sys/fs/cgroup")


def whole_number(name: str, value: object, low: int, high: int, remedy: str = "") -> int:
    value = plain(value, name)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        rule = f"{name} must be a whole number from {low:,} to {high:,}"
        raise InputError(f"{rule}, not {value!r}. {remedy}".strip())
    return int(value)


def free_memory() -> int:
    limits = [int(psutil.virtual_memory().available)]
    for path in _limit_files():
        with suppress(OSError, ValueError):  # No such group, or "max"
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Of our control group and each above it: SLURM limits a job, which holds steps and tasks."""
    groups = ["/"]
    with suppress(OSError):
        lines = (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines())
        groups += [group for _, kinds, group in lines if not kinds or "memory" in kinds.split(",")]
    for own in (Path(group.lstrip("/")) for group in groups):
        for group in (own, *own.parents):
            yield _ALL_GROUPS / group / "memory.max"
            yield _ALL_GROUPS / "memory" / group / "memory.limit_in_bytes"


def workers_that_fit(job: Job[Any], workers: int, *, insist: bool) -> int:
    """As many of these workers as memory allows. With `insist`, all of them or an error."""
    each = job.model.worker_bytes(job) + _PROCESS_BYTES * job.model.holds_gil(job.engine)
    free = free_memory()
    fitting = (free - _PROCESS_BYTES) // max(each, 1)
    if fitting < (workers if insist else 1):
        wanted = workers if insist else 1
        remedy = f"Use --jobs {fitting}" if fitting > 0 else "Use a smaller population"
        if "cohort" in job.model.engines and job.engine != "cohort":
            remedy += ", or --engine cohort, which keeps counts and not people"
        raise InputError(
            f"This needs about {(_PROCESS_BYTES + wanted * each) / 1e9:,.1f} GB of memory with "
            f"{wanted} worker(s) of the {job.engine} engine, and {free / 1e9:,.1f} GB is free. "
            f"{remedy}."
        )
    return min(workers, fitting)


def check_summary_fits(job: Job[Any], replicates: int, threads: int) -> None:
    model = job.model
    counts = {name for measure in model.measures for name in (measure.count, measure.per) if name}
    parts = 1 + max(part for group in model.groups for part in group.parts)
    each = 500 + min(threads, MOST_THREADS) * 2 * 4 * BLOCK_YEARS * len(counts) * parts
    needed, free = _PROCESS_BYTES + replicates * each, free_memory()
    if needed > free:
        raise InputError(
            f"Summarising {replicates:,} replicates needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. Ask for at most "
            f"{max(free - _PROCESS_BYTES, 0) // each:,} replicates."
        )
