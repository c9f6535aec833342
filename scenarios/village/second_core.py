"""Compiling the engine in a second process, while this one compiles the deterministic model."""

import atexit
import subprocess
import sys
from contextlib import suppress

from hiv2sim.abm.village import compiled
from hiv2sim.aggregate.kernels import say_compiling

# The process is short-lived, so it neither collects garbage often nor tidies up at its end.
_COMMAND = (
    "import gc, os; gc.set_threshold(100_000); "
    f"from {compiled.__name__} import compile_engine; compile_engine(); os._exit(0)"
)
_helpers: list[subprocess.Popen[bytes]] = []


def start_compiling() -> None:
    """If the helper fails, the cache stays empty, and this process compiles as usual."""
    if _helpers or compiled.is_ready() or not sys.executable or getattr(sys, "frozen", False):
        return
    say_compiling()
    silent = subprocess.DEVNULL
    with suppress(OSError):
        command = [sys.executable, "-P", "-c", _COMMAND]
        _helpers.append(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent))
        atexit.register(_stop)


def wait_for_compiling() -> None:
    for helper in _helpers:
        helper.wait()


def _stop() -> None:
    for helper in _helpers:
        helper.kill()
        helper.wait()
