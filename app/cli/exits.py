"""How every command ends: one line on standard error and an exit code, with no traceback."""

import os
import sys
import warnings
from collections.abc import Callable

from hiv2sim.data.errors import InputError, InputWarning, RunError

DISAGREEMENT, BAD_INPUT, COULD_NOT_FINISH, INTERRUPTED = 1, 2, 3, 130


def exit_code(command: Callable[[], int | None], *, resumes: bool, overwrite: bool) -> int:
    """Run a command, and tell its warnings and any failure."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            return command() or 0
    except InputError as error:
        _say(f"error: {error}")
        return BAD_INPUT
    except (RunError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory. Use fewer --jobs, or a smaller population.'}")
        return COULD_NOT_FINISH
    except KeyboardInterrupt:
        same = "Without --overwrite, the same" if overwrite else "The same"
        _say("interrupted." + f" {same} command goes on from where this stopped." * resumes)
        return INTERRUPTED
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _say(message: str) -> None:
    print(f"hiv2sim: {message}", file=sys.stderr)
