"""Whom each row of a survey or census counts: their ages and their sex."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from hiv2sim.data.errors import InputError
from hiv2sim.data.tables.cells import as_text, folded, is_number, plain_number
from hiv2sim.data.tables.headers import listed
from hiv2sim.data.tables.ledger import Entry, Ledger
from hiv2sim.data.tables.records import BOTH_SEXES
from hiv2sim.data.tables.rows import Row, Table, UnusableRowError
from hiv2sim.data.tables.spans import OLDEST, Ages, ages_between, read_ages, read_years
from hiv2sim.data.tables.words import is_total, is_unknown, sex_named

Place = tuple[str | None, ...]
"""A row's value in each column that splits the table; `None` stands for all of them."""

_USUAL_WIDTH = 5


@dataclass(eq=False)
class Tally:
    """The people of one row. Only tallies of the same `survey` can be parts of each other."""

    row: Row
    survey: tuple[Any, ...]
    ages: frozenset[int]
    sex: str
    size: float
    positive: float = 0
    is_headcount: bool = True
    """False if `size` is an effective one, from which no subgroup can be taken."""
    place: Place = ()
    is_remainder: bool = False


def open_ledger(table: Table, columns: tuple[str, ...]) -> Ledger:
    """Every row with whatever can be read from it at a glance."""
    reasons = dict.fromkeys(table.rows, "") | dict(table.set_aside)
    entries = {
        row.number: Entry(row.number, _glance(row, columns), reasons[row])
        for row in sorted(reasons, key=lambda row: row.number)
    }
    for row in table.rows:
        if as_text(row.line[0]).startswith("#"):
            entries[row.number].notes.append("read as data, though it starts with #")
    return Ledger(table.name, columns, entries)


def _glance(row: Row, columns: tuple[str, ...]) -> dict[str, Any]:
    read: dict[str, Any] = {}
    for column in filter(row.has, columns):
        with suppress(ValueError):
            if column.endswith("year"):
                read[column] = read_years(row.get(column)).middle
            elif column in ("positive", "tested", "person_years", "adults"):
                read[column] = row.amount(column, "people")
            else:
                read[column] = as_text(row.get(column))
    return read


@contextmanager
def listed_if_unusable(entry: Entry) -> Iterator[None]:
    try:
        yield
    except UnusableRowError as error:
        entry.left_out = error.reason


def check_labels(row: Row) -> None:
    """An empty year or age beside a count is a merged cell, which would lose most of a table."""
    counted = ("positive", "tested", "adults", "percent", "share", "prevalence")
    ages = "age_group" if row.table.has("age_group") else "age_min"
    if is_total(row.get("year")) or (not row.has("year") and any(map(is_total, row.line))):
        raise UnusableRowError(row.where, "a total with no year")
    if is_unknown(row.get(ages)):
        raise UnusableRowError(row.where, "their age is not known")
    for column in ("year", ages):
        if not row.has(column) and any(is_number(row.get(each)) for each in counted):
            raise row.error(f"{column} is empty. Fill it in, on every row.")


def sexes_of(table: Table) -> dict[Row, str]:
    """Codes such as 0 and 1 stay as they are: the model needs only to tell them apart."""
    words = {folded(row.get("sex")) for row in table.rows}
    m_is_for_mulher = "h" in words and "f" not in words
    sexes = {
        row: "female"
        if m_is_for_mulher and folded(row.get("sex")) == "m"
        else sex_named(row.get("sex")) or as_text(row.get("sex")).lower().removesuffix(".0")
        for row in table.rows
    }
    named = set(sexes.values()) - {BOTH_SEXES, "unknown"}
    if len(named) == 2 and named not in ({"female", "male"}, {"0", "1"}, {"1", "2"}):
        table.warnings.append(
            f"{table.name}: {listed(sorted(named))} in '{table.header('sex')}' are read as the two "
            "sexes. If one is a total, pick it with --where."
        )
    return sexes


def ages_of(
    table: Table, years: Mapping[Row, int], ledger: Ledger, *, last_is_open: bool
) -> dict[Row, Ages | None]:
    """The ages of these rows, each read beside the others of its year. `None` is a total."""
    by_year: dict[int, dict[Row, Ages | None]] = {}
    for row, year in years.items():
        with listed_if_unusable(ledger[row.number]):
            by_year.setdefault(year, {})[row] = _written_ages(row)
    found: dict[Row, Ages | None] = {}
    for written in by_year.values():
        groups = {ages for ages in written.values() if ages}
        if not table.has("age_group", "age_max"):
            meant, note = _from_starts(groups, last_is_open)
        else:
            meant, note = _without_shared_ends(groups)
        for row, ages in written.items():
            found[row] = ages and meant.get(ages, ages)
            ledger[row.number].read["age_group"] = str(found[row] or "all")
            if note and ages:
                ledger[row.number].notes.append(note.format(header=table.header("age_group")))
    return found


def _written_ages(row: Row) -> Ages | None:
    if row.table.has("age_group"):
        return row.parsed("age_group", read_ages)
    first = row.parsed("age_min", read_ages)
    if first is None or not row.table.has("age_max"):
        return first

    def until(cell: Any) -> Ages:
        if folded(cell) in ("inf", "") or (is_number(cell) and plain_number(cell) > OLDEST):
            return Ages(first.first, OLDEST)
        last = read_ages(cell)
        return ages_between(first.first, last.last if last else OLDEST)

    return row.parsed("age_max", until) if row.has("age_max") else Ages(first.first, OLDEST)


def _from_starts(groups: set[Ages], last_is_open: bool) -> tuple[dict[Ages, Ages], str]:
    starts = sorted(ages.first for ages in groups)
    widths = [later - start for start, later in pairwise(starts)] or [OLDEST]
    if min(widths) == 1 and widths.count(1) > len(widths) / 2:
        return {}, ""
    last = OLDEST if last_is_open else min(starts[-1] + widths[-1] - 1, OLDEST) if starts else 0
    ends = dict(zip(starts, [*(start - 1 for start in starts[1:]), last], strict=False))
    meant = {ages: Ages(ages.first, ends[ages.first]) for ages in groups if ages.first == ages.last}
    oldest = f", and the last as {max(meant.values())}" if meant else ""
    return meant, f"each age is read as the start of a group that runs to the next{oldest}"


def _without_shared_ends(groups: set[Ages]) -> tuple[dict[Ages, Ages], str]:
    firsts = {ages.first for ages in groups}
    closed = [ages for ages in groups if ages.first < ages.last < OLDEST]
    if not closed and len(firsts) > 2 and math.gcd(*firsts) % _USUAL_WIDTH == 0:
        return {}, (
            "each is read as a single year of age. If they are the starts of groups, give "
            "--column 'age_min={header}'"
        )
    shared = [ages for ages in closed if ages.last in firsts]
    if not shared or any(ages.last + 1 in firsts for ages in closed):
        return {}, ""
    ending = (ages for ages in closed if ages in shared or ages.last % _USUAL_WIDTH == 0)
    example = min(shared)
    return {ages: Ages(ages.first, ages.last - 1) for ages in ending}, (
        f"age groups share their ends, so {example} is read as ending at {example.last - 1}"
    )


def single_sex_warning(table: Table, years: Mapping[int, set[str]]) -> list[str]:
    lone = [str(year) for year, sexes in years.items() if len(sexes) == 1 and {BOTH_SEXES} != sexes]
    message = (
        f"{table.name}: the rows of {', '.join(lone)} are of one sex alone. The model has no "
        "sexes, so they stand for all adults."
    )
    return [message] if lone else []


def nothing_to_use(ledger: Ledger, what: str) -> InputError:
    causes = " ".join(ledger.warnings()[:1]).removeprefix(f"{ledger.name}: ")
    return InputError(
        f"{ledger.name}: no row gives {what}. Add one, or check --where. {causes}".strip()
    )
