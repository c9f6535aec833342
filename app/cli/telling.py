"""What a command says while it works."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from hiv2sim.api.listening import ANSWER_LISTENER


@contextmanager
def telling(notices: bool) -> Iterator[Callable[[object], None]]:
    """Print the answer as soon as it is known. What this gives prints one that was not yet."""
    told = False

    def tell(result: object) -> None:
        nonlocal told
        if not told:
            told = True
            with suppress(BrokenPipeError):  # The folder is still to be written.
                print(result, flush=True)

    logger, handler = logging.getLogger("hiv2sim"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("hiv2sim: %(message)s"))
    level, token = logger.level, ANSWER_LISTENER.set(tell)
    logger.setLevel(logging.INFO if notices else logging.WARNING)
    logger.addHandler(handler)
    try:
        yield tell
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        ANSWER_LISTENER.reset(token)
