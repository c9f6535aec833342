"""What became of every row of a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd


@dataclass(frozen=True)
class Entry:
    row: int
    read: Mapping[str, Any]
    used: bool = True
    reason: str = ""


@dataclass(frozen=True)
class Ledger:
    """One entry for every data row."""

    columns: tuple[str, ...]
    entries: tuple[Entry, ...]

    def without(self, rows: Iterable[int], reason: str) -> Self:
        """With these rows of the file marked as unused."""
        unused = set(rows)
        entries = (
            replace(entry, used=False, reason=reason) if entry.row in unused else entry
            for entry in self.entries
        )
        return replace(self, entries=tuple(entries))

    def table(self) -> pd.DataFrame:
        lines = [{"row": e.row, **e.read, "used": e.used, "reason": e.reason} for e in self.entries]
        return pd.DataFrame(lines, columns=["row", *self.columns, "used", "reason"])
