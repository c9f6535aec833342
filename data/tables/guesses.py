"""What a table lacks, and the flags that would probably make it read. Nothing here is acted on."""

import re
from collections.abc import Callable
from itertools import permutations
from typing import Any

from hiv2sim.data.tables.cells import Broken, is_ambiguous, is_number, plain_number
from hiv2sim.data.tables.choices import UNKNOWN, ChoiceNeededError, Flag, Option
from hiv2sim.data.tables.layouts import OUTCOMES, SURVEYS
from hiv2sim.data.tables.rows import Table
from hiv2sim.data.tables.spans import read_ages, read_years
from hiv2sim.data.tables.words import HIV1, split_virus

_SIZES = (
    "tested",
    "person_years",
    "negative",
    "effective_size",
    "standard_error",
    "high",
    "limits",
)
_YEARS = range(1900, 2101)
_SAMPLE = 200
_PER_THOUSAND = re.compile(r"‰|(?<!\d)10{0,2}[ ,.]?000|\bmil(?:le)?\b")


def check_columns(table: Table) -> None:
    """Refuse a table that lacks what every row needs."""
    lacking = {"year": not table.has("year"), "age_group": not table.has("age_group", "age_min")}
    if table.sheet.layout is SURVEYS:
        lacking["positive (or share, or percent)"] = not table.has(*OUTCOMES)
        sizes = _SIZES if table.has(*OUTCOMES[1:]) else _SIZES[:3]
        lacking["tested (or person_years, or low and high)"] = not table.has(*sizes)
    else:
        lacking["adults"] = not (table.has("adults") or (table.has("women") and table.has("men")))
    if missing := [name for name, lacks in lacking.items() if lacks]:
        read = [
            f"'{table.header(c)}' as {c}"
            for c in sorted(table.columns, key=table.columns.__getitem__)
        ]
        raise ChoiceNeededError(
            f"{table.name}: no column was found for {', '.join(missing)}. {table.sheet.found()} "
            + (f"Understood: {', '.join(read)}. " if read else "")
            + "Name a column with --column OURS=THEIRS, or give what the file lacks with "
            "--value OURS=VALUE.",
            _Guesser(table).flags([name.split()[0] for name in missing]),
        )


class _Guesser:
    def __init__(self, table: Table) -> None:
        self.table = table
        columns = {
            header: [row.at(position) for row in table.rows[:_SAMPLE]]
            for position, header in table.others().items()
            if header and table.sheet.headers.count(header) == 1
        }
        self.free = {header: cells for header, cells in columns.items() if _filled(cells)}
        self.found: list[Flag] = []

    def flags(self, missing: list[str]) -> list[Flag]:
        if "year" in missing:
            self._year()
        if "age_group" in missing:
            self._ages()
        if "adults" in missing:
            numbers = self._numbers()
            self._take(
                "adults", max(numbers, key=lambda h: sum(_filled(numbers[h])), default=UNKNOWN)
            )
        if "positive" in missing or "tested" in missing:
            self._counts("positive" in missing, "tested" in missing)
        return self.found

    def _take(self, ours: str, theirs: str, option: Option = "column") -> None:
        self.found.append(self.table.flag(option, ours, theirs))
        self.free.pop(theirs, None)

    def _all(self, test: Callable[[Any], object]) -> list[str]:
        def passes(cells: list[Any]) -> bool:
            try:
                return all(map(test, _filled(cells)))
            except ValueError:
                return False

        return [header for header, cells in self.free.items() if passes(cells)]

    def _year(self) -> None:
        if columns := self._all(lambda cell: read_years(cell).first in _YEARS):
            self._take("year", min(columns, key=lambda header: len(set(self.free[header]))))
            return
        year = re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", " ".join(self.table.sheet.titles()))
        self._take("year", year[0] if year else UNKNOWN, "value")

    def _ages(self) -> None:
        columns = self._all(lambda cell: read_ages(cell) or True)
        groups = [h for h in columns if not all(map(is_number, _filled(self.free[h])))]
        named = [h for h in columns if re.search(r"ag|idad|eta", h.lower())]
        if groups or len(named) == 1:
            self._take("age_group", (groups or named)[0])
        elif named:
            self._take("age_min", named[0])
            self._take("age_max", named[1])
        else:
            self._take("age_group", "15+", "value")

    def _numbers(self) -> dict[str, list[Any]]:
        headers = [h for h in self._all(is_number) if split_virus(h)[0] != HIV1]
        headers = [header for header in headers if not _PER_THOUSAND.search(header)]
        return {header: list(map(_rough, self.free[header])) for header in headers}

    def _counts(self, needs_positive: bool, needs_tested: bool) -> None:
        numbers = self._numbers()
        for ours in ("positive", "tested"):
            if self.table.has(ours):
                numbers[f"\0{ours}"] = [_rough(row.get(ours)) for row in self.table.rows[:_SAMPLE]]
        whole = [h for h in numbers if all(n % 1 == 0 for n in _filled(numbers[h]))]
        sizes = sorted(whole or numbers, key=lambda header: -sum(_filled(numbers[header])))
        if not needs_positive:
            self._take("tested", next((h for h in sizes if h in self.free), UNKNOWN))
            return
        for size, positive in permutations(sizes, 2):
            pairs = zip(numbers[positive], numbers[size], strict=True)
            fits = all(a is None or b is None or a <= b for a, b in pairs)
            if fits and positive in self.free and (needs_tested or size == "\0tested") and whole:
                self._take("positive", positive)
                if needs_tested:
                    self._take("tested", size)
                return
        shares = [h for h in numbers if h not in whole and max(_filled(numbers[h])) <= 100]
        share = next((header for header in shares if header in self.free), None)
        if share:
            self._take("share" if max(_filled(numbers[share])) <= 1 else "percent", share)
        else:
            self._take("positive", UNKNOWN)
        if needs_tested and not (share and self.table.has(*_SIZES)):
            self._take("tested", next((h for h in sizes if h in self.free), UNKNOWN))


def _filled(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None and not isinstance(cell, Broken)]


def _rough(cell: Any) -> float | None:
    if not is_number(cell):
        return None
    value = plain_number(cell)
    return round(1000 * value) if is_ambiguous(cell) and "," in cell else value
