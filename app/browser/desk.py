"""The one thread on which every tab's work is done, so that the server stays free to listen.

One is enough, as a run uses every core. More would mix up Python's warnings and Matplotlib's
settings, which are the whole process's.
"""

import asyncio
import logging
import warnings
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any, Generic, TypeVar

from shiny import reactive

from hiv2sim.data.errors import InputError, InputWarning, RunError
from hiv2sim.scenarios.running.parallel import STOP, StoppedError

Value = TypeVar("Value")

_THREAD = ThreadPoolExecutor(1, "hiv2sim")


@dataclass(frozen=True)
class Done(Generic[Value]):
    """A value or else an error, with the warnings that the command line would have given."""

    value: Value | None
    warnings: tuple[str, ...] = ()
    error: str = ""


def start(work: Callable[[], object]) -> None:
    _THREAD.submit(_do, work, Path.cwd(), Event())


async def do(work: Callable[[], Value], folder: Path) -> Done[Value]:
    """Work in a tab's folder, so that messages name files as the user does. It can be cancelled."""
    stop = Event()
    try:
        return await asyncio.wrap_future(_THREAD.submit(_do, work, folder, stop))
    finally:
        stop.set()


def after_the_work(tidy: Callable[[], object]) -> None:
    _THREAD.submit(tidy)


def _do(work: Callable[[], Value], folder: Path, stop: Event) -> Done[Value]:
    value, error = None, ""
    STOP.set(stop)
    with warnings.catch_warnings(record=True) as caught, chdir(folder):
        warnings.simplefilter("always", InputWarning)
        try:
            value = work()
        except (InputError, RunError, StoppedError, MemoryError) as refusal:
            error = str(refusal) or "Out of memory. Use a smaller population."
        except Exception as fault:  # The tab must stay usable, even after a fault of ours.
            logging.getLogger("hiv2sim").exception("A fault in hiv2sim")
            error = f"A fault in hiv2sim: {fault!r}. The terminal has the details."
    ours = (str(each.message) for each in caught if issubclass(each.category, InputWarning))
    return Done(value, tuple(dict.fromkeys(ours)), error)


class Latest:
    """One line of a tab's work. To start anew cancels what was going on."""

    def __init__(self) -> None:
        self._task: asyncio.Task[None] | None = None

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        self.cancel()
        self._task = asyncio.create_task(work)
        self._task.add_done_callback(lambda _: work.close())

    def cancel(self) -> None:
        if self._task:
            self._task.cancel()


async def show(*changes: tuple["reactive.Value[Any]", object]) -> None:
    """Set reactive values from outside Shiny's own turn."""

    async def flush() -> None:
        async with reactive.lock():
            await reactive.flush()

    async with reactive.lock():
        for value, new in changes:
            value.set(new)
    await asyncio.shield(flush())  # A flush that was cut short would leave outputs waiting.
