"""Which of a sheet's lines are data, and which of those the user has picked."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.tables import cells
from hiv2sim.data.tables.cells import Broken, as_text, folded, is_number
from hiv2sim.data.tables.choices import ChoiceNeededError, Flag
from hiv2sim.data.tables.files import Grid
from hiv2sim.data.tables.headers import Sheet, find_header, listed, match_columns
from hiv2sim.data.tables.layouts import Layout
from hiv2sim.data.tables.rows import Row, Table


def read_rows(sheet: Sheet, flags: Sequence[Flag] = ()) -> Table:
    """Every line under the header is a row, a row set aside, or words that hold no data."""
    values = {flag.key: flag.value for flag in flags if flag.option == "value" and flag.value}
    table = Table(sheet, match_columns(sheet, flags), values)
    every = [row for line in sheet.body() if _is_data(row := Row(table, *line))]
    wanted = _wanted(table, every, flags)
    for row in every:
        missed = (at for at, keys in wanted.items() if _key(row.at(at)) not in keys)
        if _is_commented_out(row):
            table.set_aside.append((row, "commented out with #"))
        elif (position := next(missed, None)) is not None:
            table.set_aside.append((row, f"not picked by --where {sheet.headers[position]}"))
        else:
            _check_width(row)
            table.rows.append(row)
    if not table.rows:
        cause = "no row meets every --where" if wanted else "there are no rows under the header"
        raise InputError(f"{table.name}: {cause}. It needs at least one row.")
    if (limit := sheet.layout.max_rows) and len(table.rows) > limit:
        raise InputError(
            f"{table.name}: there are more than {limit:,} rows, which is the limit. Pick some with "
            "--where, and give counts by year and age group, not individual records."
        )
    return table


def read_plain_table(grids: Sequence[Grid], layout: Layout, needed: Sequence[str]) -> list[Row]:
    """The rows of a table that takes no choices. What is passed over gets a warning."""
    sheet = find_header(grids, layout)
    present = match_columns(sheet)
    if missing := [column for column in needed if column not in present]:
        raise InputError(f"{sheet.name}: it lacks {listed(missing, 8)}. {sheet.found()}")
    table = read_rows(sheet)
    for message in (
        *table.warnings,
        *(f"{r.where}: left out: {why}." for r, why in table.set_aside),
    ):
        warnings.warn(message, InputWarning, stacklevel=2)
    return table.rows


def _key(cell: Any) -> str | float:
    text = cells.unaccented(as_text(cell))
    return float(text) if re.fullmatch(r"-?\d+(\.\d*)?", text) else text


def _wanted(table: Table, rows: Sequence[Row], flags: Sequence[Flag]) -> dict[int, set[Any]]:
    wanted: dict[int, set[Any]] = {}
    for flag in flags:
        if flag.option != "where" or table.sheet.is_picked_by(flag):
            continue
        position, *more = table.sheet.positions(flag.key)
        if more:
            raise InputError(f"{table.name}: {flag} names two columns. Rename one.")
        seen = list(dict.fromkeys(as_text(row.at(position)) for row in rows))
        key = _key(cells.tidy(flag.value))
        if key not in map(_key, seen):
            raise ChoiceNeededError(
                f"{table.name}: no row meets {flag}. That column holds {listed(seen)}. To pick "
                "rows of one file alone, put surveys: or census: before the column."
            )
        wanted.setdefault(position, set()).add(key)
    return wanted


def _is_data(row: Row) -> bool:
    """False for a ruled line, a repeated header, a comment and a footnote."""
    filled = [cell for cell in row.line if cell is not None]
    is_rule = len(filled) == 1 and not folded(filled[0]) and not isinstance(filled[0], Broken)
    if is_rule or row.line == [header or None for header in row.table.sheet.headers]:
        return False
    if _starts_with_hash(row) and not any(map(is_number, filled)):
        return False
    if len(filled) == 1 and _is_a_note(filled[0]):
        row.table.warnings.append(f"{row.where}: skipped as a note: {filled[0][:60]!r}.")
        return False
    return True


def _starts_with_hash(row: Row) -> bool:
    return as_text(row.line[0]).startswith("#") and not isinstance(row.line[0], Broken)


def _is_commented_out(row: Row) -> bool:
    """`#2` may be the name of a site, but not a year or a count."""
    return _starts_with_hash(row) and (0 in row.table.columns.values() or row.line[0][1:2] == " ")


def _is_a_note(cell: object) -> bool:
    """Words, as against a number or a row that was saved with another delimiter."""
    if not isinstance(cell, str) or isinstance(cell, Broken):
        return False
    return bool(re.match(r"\W*[^\W\d]", cell)) and not _splits_otherwise(cell)


def _splits_otherwise(cell: Any) -> bool:
    return len(re.findall(r"[,;|]\d+(?![\d)])", as_text(cell))) > 1


def _check_width(row: Row) -> None:
    width = len(row.table.sheet.headers)
    if len(row.line) == 1 and _splits_otherwise(row.line[0]):
        raise row.error("its cells are separated otherwise than the header's. Save it all one way.")
    if len(row.line) > width and not _is_a_note(row.line[width] or "note"):
        raise row.error(
            f"{len(row.line)} cells stand under a header of {width}. A comma inside a number "
            "splits it in two: write 2770 or 10653.5."
        )
