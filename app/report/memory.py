"""Asking glibc to keep less freed memory. With any other C library, these do nothing."""

import os
from contextlib import suppress

_ARENA_MAX = -8
_CORES_TO_AN_ARENA = 4


def _call(function: str, *arguments: int) -> None:
    import ctypes

    with suppress(AttributeError, OSError, TypeError):
        getattr(ctypes.CDLL(None), function)(*arguments)


def share_heaps() -> None:
    """Otherwise what the workers have freed stays in a heap for each, of no use to the report."""
    _call("mallopt", _ARENA_MAX, max(1, (os.cpu_count() or 1) // _CORES_TO_AN_ARENA))


def give_back() -> None:
    _call("malloc_trim", 0)
