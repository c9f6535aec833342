"""How long a job will take, from its first chunks."""

from time import monotonic

_SECONDS_TO_JUDGE = 3
_LONG_SECONDS = 60


class Wait:
    """The clock starts when every worker's first chunk is in, as those may include compiling."""

    def __init__(self, replicates: int, workers: int) -> None:
        self._left, self._workers, self._chunks = replicates, workers, 0
        self._began: tuple[float, int] | None = None
        self._judged = False

    def length_if_long(self, finished: int) -> str:
        """Note a finished chunk. Once, for a long job, give the time left in words."""
        self._left, self._chunks = self._left - finished, self._chunks + 1
        if self._judged or self._chunks % self._workers:
            return ""
        now = monotonic()
        self._began = began, left_then = self._began or (now, self._left)
        if (elapsed := now - began) < _SECONDS_TO_JUDGE:
            return ""
        self._judged, seconds = True, elapsed * self._left / (left_then - self._left)
        if seconds < _LONG_SECONDS:
            return ""
        if seconds > 5400:
            return f"{seconds / 3600:.1f} hours"
        return "a minute" if seconds < 90 else f"{seconds / 60:.0f} minutes"
