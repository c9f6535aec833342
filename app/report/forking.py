"""Sharing work that holds the GIL with a copy of this process."""

import gc
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar

from hiv2sim.report import memory

MAY_FORK = ContextVar("may_fork", default=False)
"""The command line sets this. In a notebook or a server, other threads make a fork unsafe."""

_TASKS_WORTH_A_COPY = 4  # With fewer, it would cost 40 MB to save the time of one task at most.


def share_out(work: Callable[[Iterable[int]], None], tasks: int) -> None:
    """Have `work` do each numbered task once or more. It must leave its results in files."""
    if not (MAY_FORK.get() and sys.platform == "linux" and _TASKS_WORTH_A_COPY <= tasks < 256):
        work(range(tasks))
        return
    queue, inlet = os.pipe()
    os.write(inlet, bytes(range(tasks)))
    os.close(inlet)
    taken: list[int] = []

    def take() -> Iterator[int]:
        while task := os.read(queue, 1):
            taken.append(task[0])
            yield task[0]

    child = _start(lambda: work(take()))
    try:
        work(take())
    finally:
        os.read(queue, tasks)  # After a fault here, the child stops at its next task.
        os.close(queue)
        gc.unfreeze()
        failed = child is not None and os.waitpid(child, 0)[1] != 0
    if failed:  # Doing its share again here raises whatever stopped it.
        work(task for task in range(tasks) if task not in taken)


def _start(work: Callable[[], None]) -> int | None:
    gc.freeze()  # A collection would write to every object, and so copy the pages that both share.
    memory.give_back()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Of our threads, all idle by now
            child = os.fork()
    except OSError:
        return None
    if child:
        return child
    status = 1
    try:
        work()
        status = 0
    finally:
        os._exit(status)
