"""What became of every row of a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, Self

import pandas as pd

_MOST_RUNS = 6
_MOST_NOTES = 8
_NUMBERS = ("positive", "tested", "person_years", "adults")


def name_rows(rows: Iterable[int]) -> str:
    """As in `rows 2-15, 20`."""
    ordered = sorted(set(rows))
    runs = [
        [row for _, row in run] for _, run in groupby(enumerate(ordered), lambda p: p[1] - p[0])
    ]
    names = [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs[:_MOST_RUNS]]
    return f"row{'s' * (len(ordered) > 1)} {', '.join(names)}{', …' * (len(runs) > _MOST_RUNS)}"


@dataclass
class Entry:
    """A data row: what was read from it, and why it is not used if it is not."""

    row: int
    read: dict[str, Any] = field(default_factory=dict)
    left_out: str = ""
    notes: list[str] = field(default_factory=list)
    """How it was read, where the user may have meant otherwise. These become warnings."""
    details: list[str] = field(default_factory=list)
    """For the table alone."""

    @property
    def reason(self) -> str:
        parts = [self.left_out] if self.left_out else self.notes
        return "; ".join(dict.fromkeys([*parts, *self.details]))


@dataclass(frozen=True)
class Ledger:
    """One entry for every data row, by its number in the file."""

    name: str
    columns: tuple[str, ...]
    entries: Mapping[int, Entry]

    def __getitem__(self, row: int) -> Entry:
        return self.entries[row]

    def without(self, rows: Iterable[int], reason: str) -> Self:
        """With these rows of the file marked as unused."""
        unused = {row: replace(self[row], left_out=reason, details=[]) for row in rows}
        return replace(self, entries={**self.entries, **unused})

    def table(self) -> pd.DataFrame:
        lines = [
            {"row": entry.row, **entry.read, "used": not entry.left_out, "reason": entry.reason}
            for entry in self.entries.values()
        ]
        table = pd.DataFrame(lines, columns=["row", *self.columns, "used", "reason"])
        for column in self.columns:
            if column.endswith("year") or column in _NUMBERS:
                numbers = table[column].astype(float)
                is_whole = (numbers.dropna() % 1 == 0).all()
                table[column] = numbers.astype("Int64") if is_whole else numbers
            else:
                table[column] = table[column].fillna("").astype(str)
        return table

    def warnings(self) -> list[str]:
        """One that counts the rows left out, and one for each way in which rows were read."""
        reasons: dict[str, list[int]] = {}
        notes: dict[str, list[int]] = {}
        for entry in self.entries.values():
            if entry.left_out:
                reasons.setdefault(entry.left_out, []).append(entry.row)
            else:
                for note in entry.notes:
                    notes.setdefault(note, []).append(entry.row)
        found = [f"{self.name}, {name_rows(rows)}: {note}." for note, rows in notes.items()]
        if len(found) > _MOST_NOTES:
            more = len(found) - _MOST_NOTES
            found[_MOST_NOTES:] = [f"{self.name}: the list of its rows has {more} more such notes."]
        if reasons:
            count = sum(map(len, reasons.values()))
            causes = "; ".join(f"{reason} ({name_rows(rows)})" for reason, rows in reasons.items())
            verb = "is" if count == 1 else "are"
            found.insert(
                0,
                f"{self.name}: {count:,} of {len(self.entries):,} rows {verb} left out: {causes}.",
            )
        return found
