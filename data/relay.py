"""Warnings that arise inside a replicate, where a worker's own would never reach the user."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hiv2sim.data.errors import InputWarning

_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn_or_hold(message: str) -> None:
    if (held := _HELD.get()) is None:
        warnings.warn(message, InputWarning, stacklevel=2)
    elif message not in held:
        held.append(message)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Gather this thread's, to be sent back with its result."""
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)
