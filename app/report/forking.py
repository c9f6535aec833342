"""Sharing work that holds the GIL with a copy of this process."""

import gc
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hiv2sim.report import memory

Work = Callable[[Iterable[int]], None]

MAY_FORK = ContextVar("may_fork", default=False)
"""The command line sets this. In a notebook or a server, other threads make a fork unsafe."""

_TASKS_WORTH_A_COPY = 4  # With fewer, it would cost 40 MB to save the time of one task at most.


def can_share(tasks: int) -> bool:
    return MAY_FORK.get() and sys.platform == "linux" and 0 < tasks < 256


def share_out(work: Work, tasks: int) -> None:
    """Have `work` do each numbered task once or more. It must leave its results in files."""
    if tasks < _TASKS_WORTH_A_COPY or not can_share(tasks):
        work(range(tasks))
        return
    with begun_by_a_copy(work, tasks) as finish:
        finish()


@contextmanager
def begun_by_a_copy(work: Work, tasks: int) -> Iterator[Callable[[], None]]:
    """The copy starts at once. What this gives joins in, and returns when every task is done."""
    queue, inlet = os.pipe()
    os.write(inlet, bytes(range(tasks)))
    os.close(inlet)
    taken: list[int] = []
    original = os.getpid()

    def take() -> Iterator[int]:
        # A copy whose original was killed takes no more.
        while original in (os.getpid(), os.getppid()) and (task := os.read(queue, 1)):
            taken.append(task[0])
            yield task[0]

    def copy_succeeded() -> bool:
        return not children or os.waitpid(children.pop(), 0)[1] == 0

    def finish() -> None:
        work(take())
        if not copy_succeeded():  # Doing its share again here raises whatever stopped it.
            work(task for task in range(tasks) if task not in taken)

    children = [child] if (child := _start(lambda: work(take()))) else []
    try:
        yield finish
    finally:
        os.read(queue, tasks)  # After a fault here, the copy stops at its next task.
        os.close(queue)
        gc.unfreeze()
        copy_succeeded()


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
