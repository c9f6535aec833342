"""A community's survey file and census. `tables/` does the reading."""

import shlex
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.published import published_table
from hiv2sim.data.tables.census_table import Census, census_in
from hiv2sim.data.tables.choices import (
    UNKNOWN,
    Choice,
    ChoiceNeededError,
    Choices,
    Flag,
    as_keywords,
)
from hiv2sim.data.tables.files import TableSource, grids_of
from hiv2sim.data.tables.guesses import check_columns
from hiv2sim.data.tables.headers import find_header, share_out
from hiv2sim.data.tables.layouts import CENSUS, SURVEYS
from hiv2sim.data.tables.picking import read_rows
from hiv2sim.data.tables.records import Headcount, Observation
from hiv2sim.data.tables.rows import Table
from hiv2sim.data.tables.survey_table import Surveys, surveys_in

__all__ = [
    "Census",
    "Choice",
    "Choices",
    "Headcount",
    "Observation",
    "Surveys",
    "TableSource",
    "distinct_people",
    "name_of_surveys",
    "read_census",
    "read_community",
    "read_surveys",
]

_LAYOUTS = {layout.kind: layout for layout in (SURVEYS, CENSUS)}


def read_community(
    surveys: TableSource | None,
    census: TableSource | None = None,
    choices: Choices | None = None,
    command: Sequence[str] = ("fit",),
) -> tuple[Surveys, Census | None]:
    """A survey file, by default the published figures from Caió, and a census if there is one.

    An error that further flags would mend ends with them, after `hiv2sim`, `command` and the files.
    """
    given = {"surveys": surveys, "census": census}
    sources = {kind: source for kind, source in given.items() if source is not None}
    flags = (choices or Choices()).flags()
    try:
        tables = _tables(sources, flags)
        if surveys is None:
            tables |= _tables({"surveys": published_table("village", "surveys")}, [])
        return surveys_in(tables["surveys"]), None if census is None else census_in(
            tables["census"]
        )
    except ChoiceNeededError as error:
        raise InputError(f"{error}{_remedy(error.flags, flags, sources, command)}") from None


def read_surveys(source: TableSource | None = None) -> list[Observation]:
    """A survey file's observations of HIV-2; by default the published ones from Caió."""
    found, _ = read_community(source)
    _warn(found.warnings)
    return found.hiv2


def read_census(source: TableSource) -> list[Headcount]:
    _, found = read_community(None, source)
    assert found is not None
    _warn(found.warnings)
    return found.headcounts


def distinct_people(rows: Iterable[Observation]) -> list[Observation]:
    """Rows of which no two may count the same people. Of those that may, the largest stays."""
    kept: dict[int, Observation] = {}
    for position, row in sorted(enumerate(rows), key=lambda pair: -pair[1].size):
        if not any(other.row in row.shares_people_with for other in kept.values()):
            kept[position] = row
    return [kept[position] for position in sorted(kept)]


def name_of_surveys(source: TableSource | None) -> str:
    if source is None:
        return "Caió's published surveys"
    return Path(source).name if isinstance(source, str | Path) else "a table"


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)


def _tables(sources: dict[str, TableSource], flags: Sequence[Flag]) -> dict[str, Table]:
    sheets = [
        find_header(grids_of(source), _LAYOUTS[kind], [f for f in flags if f.file in ("", kind)])
        for kind, source in sources.items()
    ]
    tables = map(read_rows, sheets, share_out(flags, sheets))
    found, failures = dict(zip(sources, tables, strict=True)), []
    for table in found.values():
        try:
            check_columns(table)
        except ChoiceNeededError as error:
            failures.append(error)
    if failures:
        needed = (flag for error in failures for flag in error.flags)
        raise ChoiceNeededError(" ".join(map(str, failures)), needed)
    return found


def _remedy(
    needed: Sequence[Flag],
    given: Sequence[Flag],
    sources: dict[str, TableSource],
    command: Sequence[str],
) -> str:
    if not needed:
        return ""
    if len(sources) == 1:
        needed = [flag._replace(file="") for flag in needed]

    def is_replaced(old: Flag) -> bool:
        return any(
            old.option == new.option
            and old.file in ("", new.file)
            and (old.value == new.value if old.option == "column" else old.key == new.key)
            for new in needed
        )

    flags = [*(flag for flag in given if not is_replaced(flag)), *needed]
    is_whole = all(flag.value != UNKNOWN for flag in flags)
    condition = "If this guess is right," if is_whole else f"Replace {UNKNOWN}, and"
    if not all(isinstance(source, str | Path) for source in sources.values()):
        return f" {condition} pass:\n  {as_keywords(flags)}"
    words = ["hiv2sim", *command]
    for kind, source in sources.items():
        words += [*(["--census"] if kind == "census" else []), str(source)]
    line = " ".join([shlex.join(words), *map(str, flags)])
    return f" {condition} run it with your other options:\n  {line}"
