"""From a sheet's lines to rows under our own column names."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from hiv2sim.data.errors import InputError, InputWarning, suggest
from hiv2sim.data.tables import cells
from hiv2sim.data.tables.cells import Broken, Notation, Quantity, as_text, folded, is_number
from hiv2sim.data.tables.choices import ChoiceNeededError, Flag
from hiv2sim.data.tables.files import Grid
from hiv2sim.data.tables.headers import Sheet, find_header, listed, match_columns
from hiv2sim.data.tables.layouts import Layout

_LARGEST = 1e12
_ROUNDING_ERROR = 1e-9
_Parsed = TypeVar("_Parsed")


class UnusableRowError(InputError):
    """A row that lacks a value. A table that can do without the row lists it with this reason."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(eq=False)
class Table:
    """The data rows of a sheet. `rows` are to be read; `set_aside` are not, each for its reason."""

    sheet: Sheet
    columns: dict[str, int]
    values: dict[str, str]
    rows: list["Row"] = field(default_factory=list)
    set_aside: list[tuple["Row", str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _notations: dict[int, Notation] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.sheet.name

    def has(self, *columns: str) -> bool:
        """Whether it has any of these."""
        return any(column in self.columns or column in self.values for column in columns)

    def header(self, column: str) -> str:
        return self.sheet.headers[self.columns[column]] if column in self.columns else column

    def others(self) -> dict[int, str]:
        """The headers that are none of our columns, by position."""
        taken = set(self.columns.values())
        return {at: name for at, name in enumerate(self.sheet.headers) if at not in taken}

    def flag(self, option: Any, key: str, value: str) -> Flag:
        return Flag(option, key, value, self.sheet.layout.kind)

    def notation(self, position: int) -> Notation:
        if position not in self._notations:
            every = [*self.rows, *(row for row, _ in self.set_aside)]
            self._notations[position] = Notation.of(row.at(position) for row in every)
        return self._notations[position]

    @cached_property
    def overall_notation(self) -> Notation:
        marks = (self.notation(position).decimal_marks for position in self.columns.values())
        return Notation(frozenset().union(*marks))


@dataclass(frozen=True, eq=False)
class Row:
    table: Table
    number: int
    line: list[Any]

    @property
    def where(self) -> str:
        return f"{self.table.name}, row {self.number}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def at(self, position: int) -> Any:
        return self.line[position] if position < len(self.line) else None

    def get(self, column: str) -> Any:
        position = self.table.columns.get(column)
        return self.table.values.get(column) if position is None else self.at(position)

    def has(self, column: str) -> bool:
        return self.get(column) is not None

    def cell(self, column: str) -> Any:
        cell = self.get(column)
        if not self.table.has(column):
            raise self.error(f"this row needs {column}, and the header has no such column.")
        if cell is None:
            reason, remedy = f"{column} is empty", "Fill it in, on every row"
        elif not isinstance(cell, Broken):
            return cell
        elif cell.startswith("="):
            reason = f"{column} is a formula with no saved value"
            remedy = "Open the file in a spreadsheet, and save it again"
        else:
            reason, remedy = f"{column} is {cell}", "Mend the formula"
        raise UnusableRowError(f"{self.where}: {reason}. {remedy}.", reason)

    def parsed(self, column: str, parse: Callable[[Any], _Parsed]) -> _Parsed:
        cell = self.cell(column)
        try:
            return parse(cell)
        except ValueError as error:
            joint = " " if str(error).startswith("is ") else ": "
            raise self.error(f"{column}{joint}{error}.") from None

    def word(self, column: str, valid: Iterable[str]) -> str:
        """One of these words, in any case."""
        text, words = as_text(self.cell(column)), {folded(word): word for word in valid}
        if folded(text) not in words:
            raise self.error(f"unknown {column} '{text}'. {suggest(text, words.values())}")
        return words[folded(text)]

    def is_percent(self, column: str) -> bool:
        return as_text(self.get(column)).endswith("%")

    def value(self, column: str, quantity: Quantity = "number") -> float:
        """A finite number. With a percent sign, it is so many hundredths."""

        def parse(cell: Any) -> float:
            if quantity in ("people", "person_years") and self.is_percent(column):
                raise ValueError(
                    f"is '{cell}', which is not a number of people. If the column holds percents, "
                    "name it with --column percent=…"
                )
            if not cells.is_ambiguous(cell) or self.is_percent(column):
                return cells.plain_number(cell)
            table = self.table
            own = table.notation(table.columns[column]) if column in table.columns else Notation()
            delimiter = table.sheet.grid.delimiter
            return cells.settled_number(cell, quantity, own, table.overall_notation, delimiter)

        value = self.parsed(column, parse)
        if not math.isfinite(value):
            raise self.error(f"{column} is '{self.get(column)}', which is not a number.")
        return value / 100 if self.is_percent(column) else value

    def optional(self, column: str, quantity: Quantity = "number") -> float:
        return self.value(column, quantity) if self.has(column) else math.nan

    def amount(self, column: str, quantity: Quantity) -> float:
        value = self.value(column, quantity)
        if not 0 <= value <= _LARGEST:
            raise self.error(f"{column} is {value:g}, and must be from 0 to {_LARGEST:.0e}.")
        return value

    def count(self, column: str) -> int:
        value = self.amount(column, "people")
        if abs(value - round(value)) > _ROUNDING_ERROR * max(value, 1):
            raise self.error(
                f"{column} is {value:.12g}, which is not a whole number. Give a count, or name "
                "the column as a share or a percent with --column."
            )
        return round(value)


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
    """False for a repeated header, a comment and a footnote."""
    filled = [cell for cell in row.line if cell is not None]
    if list(map(as_text, row.line)) == row.table.sheet.headers:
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
