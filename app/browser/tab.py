"""What one browser tab holds. No two share any of it."""

import shutil
import tempfile
from pathlib import Path

from shiny import Session, reactive

from hiv2sim.browser import desk
from hiv2sim.browser.questions import Forecast, WhatIf


class Tab:
    def __init__(self, session: Session) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="hiv2sim-app-"))
        self.what_if: reactive.Value[WhatIf | None] = reactive.Value(None)
        """The question whose answer is showing."""
        self.stale = reactive.Value(True)
        """Whether a newer question is waiting for its first answer."""
        self.forecast: reactive.Value[Forecast | None] = reactive.Value(None)
        """The last forecast that was made from the user's surveys."""
        self._lines: list[desk.Latest] = []
        session.on_ended(self._close)

    def line_of_work(self) -> desk.Latest:
        self._lines.append(desk.Latest())
        return self._lines[-1]

    def _close(self) -> None:
        for line in self._lines:
            line.cancel()
        desk.after_the_work(lambda: shutil.rmtree(self.folder, ignore_errors=True))
