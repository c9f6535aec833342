"""How the command line hears of a result before its report is drawn."""

from collections.abc import Callable
from contextvars import ContextVar

ANSWER_LISTENER: ContextVar[Callable[[object], None] | None] = ContextVar("listener", default=None)
